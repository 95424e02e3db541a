//! A likelihood model for the searches. Candidates are ranked on the quadratic approximation at
//! the current fit (score and Wald statistics), and fitted exactly only on request.

use std::mem::swap;

use super::Observations;
use super::newton::{ALIASED, Fit, Newton, unit_scale};
use crate::family::Derivatives;
use crate::interrupt;
use crate::linalg::vector::sum_of;
use crate::linalg::{Aliasing, BATCH, Rows, Swept};
use crate::model::{Direction, Model, SCORE_ERROR, ScoreTests};

/// Under this pivot the approximation is not trusted, and candidates are fitted exactly.
pub const SAFE_PIVOT: f64 = 1e-9;
pub const ALIASING: Aliasing = Aliasing { negligible: ALIASED, reordered_under: SAFE_PIVOT };

#[derive(Default)]
pub struct LikelihoodSpace {
    newton: Newton,
    current: Fit,
    /// The last two candidates fitted, the better first, so that taking one needs no new fit.
    trials: [Fit; 2],
    quadratic: Swept,
    /// The columns in `quadratic`, and for each column of the table its place there.
    focused: Vec<u32>,
    places: Vec<u32>,
    expanded: [Vec<u32>; BATCH],
}

pub struct LikelihoodModel<'a> {
    data: &'a Observations,
    space: &'a mut LikelihoodSpace,
    all_exact: bool,
    approximating: bool,
}

impl<'a> LikelihoodModel<'a> {
    pub fn new(data: &'a Observations, space: &'a mut LikelihoodSpace, all_exact: bool) -> Self {
        space.current.clone_from(data.null());
        space.trials.iter_mut().for_each(|trial| trial.deviance = f64::INFINITY);
        space.places.resize(data.columns.width(), 0);
        Self { data, space, all_exact, approximating: false }
    }

    /// At the current fit.
    pub fn derivatives(&self) -> &Derivatives {
        &self.space.current.at
    }

    /// Fits the model after a move, unless it has just been, and returns its place in `trials`.
    fn fit_trial(&mut self, direction: Direction, group: &[u32]) -> usize {
        let LikelihoodSpace { newton, current, trials, expanded: [moved, columns, ..], .. } =
            &mut *self.space;
        moved.clear();
        moved.extend(self.data.columns_of(group));
        columns.clear();
        columns.extend(current.columns.iter().filter(|column| !moved.contains(column)));
        if direction == Direction::Forward {
            columns.extend_from_slice(moved);
        }
        if let Some(place) =
            trials.iter().position(|trial| trial.deviance.is_finite() && trial.columns == *columns)
        {
            return place;
        }
        if trials[1].deviance < trials[0].deviance {
            trials.swap(0, 1);
        }
        let (trial, null) = (&mut trials[1], self.data.null());
        trial.columns.clone_from(columns);
        let mut start_from = |start: &Fit| {
            let kept =
                start.columns.iter().zip(&start.beta).filter(|(column, _)| !moved.contains(column));
            trial.beta.clear();
            trial.beta.extend(kept.map(|(_, beta)| beta));
            trial.beta.resize(columns.len(), 0.0);
            newton.evaluate(self.data, trial);
            trial.deviance <= null.deviance
        };
        // Runaway coefficients, or those that a dropped column was balancing, are a poor start.
        if !(current.divergence.is_empty() && start_from(current)) {
            start_from(null);
        }
        newton.descend(self.data, trial);
        1
    }
}

impl Model for LikelihoodModel<'_> {
    fn deviance(&self) -> f64 {
        self.space.current.deviance
    }

    /// Builds the swept matrix of the weighted least-squares problem that Newton's step solves.
    fn focus(&mut self, direction: Direction, variables: &[u32]) {
        let LikelihoodSpace {
            newton,
            current,
            quadratic: swept,
            focused,
            places,
            expanded: [inside, ..],
            ..
        } = &mut *self.space;
        self.approximating = !self.all_exact && current.divergence.is_empty();
        if !self.approximating {
            return;
        }
        focused.clone_from(&current.columns);
        if direction == Direction::Forward {
            focused.extend(self.data.columns_of(variables));
        }
        let size = focused.len();
        focused
            .iter()
            .enumerate()
            .for_each(|(place, &column)| places[column as usize] = place as u32);
        let quadratic = &mut swept.matrix;
        quadratic.reshape(size + 1, size + 1);
        newton.expand(self.data, current, focused, quadratic);
        quadratic.mirror();
        let scales = &mut newton.scratch;
        scales.clear();
        scales.extend((0..size).map(|k| unit_scale(quadratic[k][k])).chain([1.0]));
        for k in 0..size {
            interrupt::check_if_large(size);
            let row = &mut quadratic[k];
            row[size] += sum_of(&current.beta, row, |beta, entry| beta * entry);
            row.iter_mut()
                .zip(scales.iter())
                .for_each(|(entry, other)| *entry *= scales[k] * other);
        }
        inside.clear();
        inside.extend(0..current.columns.len() as u32);
        swept.begin(Some(ALIASING));
        self.approximating = swept.sweep(inside, 1.0) > SAFE_PIVOT;
    }

    fn score(&mut self, direction: Direction, groups: &[&[u32]], deviances: &mut [f64]) {
        if self.approximating {
            let LikelihoodSpace { current, quadratic, places, expanded, .. } = &mut *self.space;
            for (expanded, group) in expanded.iter_mut().zip(groups) {
                expanded.clear();
                expanded.extend(self.data.columns_of(group).map(|column| places[column as usize]));
            }
            let columns = &expanded.each_ref().map(Vec::as_slice)[..groups.len()];
            if quadratic.gains(columns, direction.sign(), deviances) > SAFE_PIVOT {
                return deviances.iter_mut().for_each(|gain| *gain = current.deviance - *gain);
            }
        }
        for (group, deviance) in groups.iter().zip(deviances) {
            *deviance = self.confirm(direction, group);
        }
    }

    fn score_error(&mut self) -> Option<f64> {
        self.approximating.then_some(SCORE_ERROR)
    }

    fn confirm(&mut self, direction: Direction, group: &[u32]) -> f64 {
        let place = self.fit_trial(direction, group);
        self.space.trials[place].deviance
    }

    fn apply(&mut self, direction: Direction, group: &[u32]) {
        let place = self.fit_trial(direction, group);
        swap(&mut self.space.current, &mut self.space.trials[place]);
        self.space.trials.iter_mut().for_each(|trial| trial.deviance = f64::INFINITY);
        self.approximating = false;
    }

    fn test_moves(&mut self, tests: &mut ScoreTests) {
        let (LikelihoodSpace { newton, current, .. }, table) =
            (&mut *self.space, &self.data.columns);
        newton.weigh(self.data, current, &current.columns);
        tests.products.reshape_dirty(current.columns.len() + 1, table.width());
        table.products(Rows::all(&newton.weighted), &mut tests.products);
        tests.information.resize(table.width(), 0.0);
        table.weighted_squares(&current.at.curvature, &mut tests.information);
        tests.complete(&current.columns, &current.beta, self.data.base);
        tests.slope = 1.0;
    }

    fn conclude(&mut self, degenerate: &mut Vec<u32>) -> f64 {
        if self.space.current.is_separated {
            self.space.current.separating(self.data, degenerate);
        }
        self.deviance()
    }
}
