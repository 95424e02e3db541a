//! A likelihood model for many searches among so few variables that they keep meeting the same models.
//!
//! Each model is fitted once, from the null model's fit, and so its deviance is the same for whichever
//! search asks first. Separation and dependent columns then cost a run little.

use std::sync::OnceLock;

use super::{LikelihoodModel, LikelihoodSpace, Newton, Observations};
use crate::model::{Direction, Model, ScoreTests};

/// With more, a tuned run would fit most of its models only once.
const MOST_VARIABLES: usize = 13;

struct Outcome {
    deviance: f64,
    separating: Vec<u32>,
}

/// For each subset of the variables, by its bits.
pub struct Table(Vec<OnceLock<Outcome>>);

impl Table {
    /// None if there are too many models.
    pub fn new(data: &Observations) -> Option<Self> {
        let variables = data.layout.variables();
        (variables <= MOST_VARIABLES)
            .then(|| Self((0..1 << variables).map(|_| OnceLock::new()).collect()))
    }
}

pub struct TabulatedModel<'a> {
    data: &'a Observations,
    table: &'a Table,
    newton: &'a mut Newton,
    inside: usize,
}

impl<'a> TabulatedModel<'a> {
    pub fn new(data: &'a Observations, table: &'a Table, newton: &'a mut Newton) -> Self {
        Self { data, table, newton, inside: 0 }
    }

    fn outcome(&mut self, subset: usize) -> &'a Outcome {
        self.table.0[subset].get_or_init(|| {
            let (fit, mut separating) =
                (self.newton.fit_of(self.data, &listed(subset)), Vec::new());
            if fit.is_separated {
                fit.separating(self.data, &mut separating);
            }
            Outcome { deviance: fit.deviance, separating }
        })
    }

    fn after(&self, group: &[u32]) -> usize {
        group.iter().fold(self.inside, |subset, variable| subset ^ 1 << variable)
    }
}

fn listed(subset: usize) -> Vec<u32> {
    (0..MOST_VARIABLES as u32).filter(|variable| subset >> variable & 1 == 1).collect()
}

impl Model for TabulatedModel<'_> {
    fn deviance(&self) -> f64 {
        self.table.0[self.inside]
            .get()
            .filter(|_| self.inside > 0)
            .map_or(self.data.null().deviance, |outcome| outcome.deviance)
    }

    fn score(&mut self, _: Direction, groups: &[&[u32]], deviances: &mut [f64]) {
        for (group, deviance) in groups.iter().zip(deviances) {
            *deviance = self.outcome(self.after(group)).deviance;
        }
    }

    fn apply(&mut self, _: Direction, group: &[u32]) {
        self.inside = self.after(group);
        self.outcome(self.inside);
    }

    fn test_moves(&mut self, tests: &mut ScoreTests) {
        let space = &mut LikelihoodSpace::default();
        let mut model = LikelihoodModel::new(self.data, space, false);
        model.apply(Direction::Forward, &listed(self.inside));
        model.test_moves(tests);
    }

    fn conclude(&mut self, degenerate: &mut Vec<u32>) -> f64 {
        degenerate.extend_from_slice(&self.outcome(self.inside).separating);
        self.deviance()
    }
}
