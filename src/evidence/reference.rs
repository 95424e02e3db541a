//! The reference model: a stepwise search by significance, under Bonferroni's correction.

use super::Test;
use crate::interrupt;
use crate::model::Direction::{self, Backward, Forward};
use crate::model::{Model, Sample, ScoreTests};

/// The chance that any variable unrelated to the response gets in.
pub(super) const LEVEL: f64 = 0.05;
/// No model here is larger.
pub(super) const MOST_COLUMNS: usize = 500;
/// How often the search may go forward again after dropping something.
const MOST_ROUNDS: usize = 3;

pub(super) struct Reference<'a> {
    model: &'a mut dyn Model,
    pub sample: &'a Sample,
    pub inside: Vec<u32>,
}

impl<'a> Reference<'a> {
    pub fn new(model: &'a mut dyn Model, sample: &'a Sample) -> Self {
        Self { model, sample, inside: Vec::new() }
    }

    /// A variable, with the parents that must enter with it or the children that must leave.
    pub fn group(&self, direction: Direction, variable: u32) -> Vec<u32> {
        let layout = self.sample.layout();
        let relatives = match direction {
            Forward => layout.parents(variable),
            Backward => layout.children(variable),
        };
        let moves = |other: &u32| self.inside.contains(other) == (direction == Backward);
        relatives.iter().copied().filter(moves).chain([variable]).collect()
    }

    pub fn make(&mut self, direction: Direction, group: &[u32]) {
        if !group.is_empty() {
            self.model.apply(direction, group);
            self.inside.retain(|variable| !group.contains(variable));
            self.inside.extend(group.iter().filter(|_| direction == Forward));
        }
    }

    pub fn return_to(&mut self, variables: &[u32]) {
        let lacking = |all: &[u32], held: &[u32]| -> Vec<u32> {
            all.iter().copied().filter(|variable| !held.contains(variable)).collect()
        };
        self.make(Backward, &lacking(&self.inside, variables));
        self.make(Forward, &lacking(variables, &self.inside));
    }

    /// The likelihood ratio test of one variable's move.
    pub fn test(&mut self, direction: Direction, variable: u32) -> Test {
        let group = self.group(direction, variable);
        let after = self.model.confirm(direction, &group);
        self.judge(direction, &group, after)
    }

    /// The same for adding several, which must have their parents among them or in the model.
    /// With the fall in deviance. None if there is no room.
    pub fn test_together(&mut self, variables: &[u32]) -> Option<(Test, f64)> {
        let group: Vec<u32> =
            variables.iter().copied().filter(|v| !self.inside.contains(v)).collect();
        (self.columns() + self.sample.layout().cost(&group) <= self.most_columns()).then(|| {
            let after = self.model.confirm(Forward, &group);
            (self.judge(Forward, &group, after), self.model.deviance() - after)
        })
    }

    /// Score or Wald tests of every variable that could move. They are exact in a linear model.
    pub fn estimates(&mut self, direction: Direction) -> Vec<(u32, Test)> {
        let movable = if direction == Forward { self.outside() } else { self.inside.clone() };
        self.model.focus(direction, &movable);
        let estimate = |v| (v, self.estimate(direction, &self.group(direction, v)));
        movable.into_iter().map(estimate).collect()
    }

    /// The sign of each variable's coefficient here, or once it is added. Zero if it has several.
    pub fn signs(&mut self) -> Vec<i8> {
        let (layout, mut tests) = (self.sample.layout(), ScoreTests::default());
        self.model.test_moves(&mut tests);
        let sign = |variable| layout.only_column(variable).map_or(0, |column| tests.sign(column));
        (0..layout.variables() as u32).map(sign).collect()
    }

    /// From the null model, a p-value for all `total` variables at once, and each one's own.
    /// The best single variable shows a few effects, and the joint test many small or hidden ones.
    pub fn test_null(&mut self, total: usize) -> (f64, Vec<f64>) {
        let mut marginal = self.estimates(Forward);
        let p_values = marginal.iter().map(|(_, test)| test.p_value).collect();
        let joint = (self.fits_all(total)).then(|| self.estimate(Forward, &self.outside()).p_value);
        marginal.sort_by(|a, b| a.1.order(&b.1));
        // In small samples the score test and the likelihood ratio each go wrong in their own way.
        let mut best = 1f64;
        for (variable, score) in marginal {
            if score.p_value < best {
                best = best.min(score.p_value.max(self.test(Forward, variable).p_value));
            }
        }
        let best = best * total as f64;
        (joint.map_or(best, |joint| 2.0 * joint.min(best)).min(1.0), p_values)
    }

    /// Moves until each variable inside is significant among `total`, and none outside would be.
    pub fn settle(&mut self, total: usize) {
        let level = LEVEL / total as f64;
        if self.inside.is_empty() && self.fits_all(total) {
            self.start_from_all(level);
        }
        for _ in 0..MOST_ROUNDS {
            while self.step(Forward, level) {}
            let size = self.inside.len();
            while self.step(Backward, level) {}
            if self.inside.len() == size {
                return;
            }
        }
    }

    /// Variables that matter only together are missed by forward steps.
    fn start_from_all(&mut self, level: f64) {
        self.make(Forward, &self.outside());
        let mut degenerate = Vec::new();
        self.model.conclude(&mut degenerate);
        let tests = if degenerate.is_empty() { self.estimates(Backward) } else { Vec::new() };
        let layout = self.sample.layout();
        let significant = tests.into_iter().filter(|(_, test)| test.p_value < level);
        let kept = significant.flat_map(|(v, _)| layout.parents(v).iter().copied().chain([v]));
        self.return_to(&kept.collect::<Vec<_>>());
    }

    fn step(&mut self, direction: Direction, level: f64) -> bool {
        let mut tests = self.estimates(direction);
        let room = self.most_columns().saturating_sub(self.columns());
        tests.retain(|(_, test)| direction == Backward || test.df <= room);
        tests.sort_by(|a, b| a.1.order(&b.1));
        let next = if direction == Forward { tests.first() } else { tests.last() };
        let Some(&(variable, _)) = next else { return false };
        let moves = (self.test(direction, variable).p_value < level) == (direction == Forward);
        if moves {
            self.make(direction, &self.group(direction, variable));
        }
        moves
    }

    fn estimate(&mut self, direction: Direction, group: &[u32]) -> Test {
        interrupt::check();
        let mut after = [0.0];
        self.model.score(direction, &[group], &mut after);
        self.judge(direction, group, after[0])
    }

    fn judge(&self, direction: Direction, group: &[u32], after: f64) -> Test {
        let (now, df) = (self.model.deviance(), self.sample.layout().cost(group));
        match direction {
            Forward => Test::between(self.sample, [now, after], df, self.columns() + df),
            Backward => Test::between(self.sample, [after, now], df, self.columns()),
        }
    }

    /// Whether these are all the variables, and the rows can bear a model with them all.
    fn fits_all(&self, total: usize) -> bool {
        let layout = self.sample.layout();
        let caution = if matches!(self.sample, Sample::Linear(_)) { 1 } else { 2 };
        layout.variables() == total && caution * layout.total_cost() <= self.most_columns()
    }

    fn most_columns(&self) -> usize {
        let size = self.sample.size();
        (size.room.min(size.informative).div_ceil(2)).min(MOST_COLUMNS)
    }

    fn columns(&self) -> usize {
        self.sample.layout().cost(&self.inside)
    }

    fn outside(&self) -> Vec<u32> {
        let all = 0..self.sample.layout().variables() as u32;
        all.filter(|variable| !self.inside.contains(variable)).collect()
    }
}
