//! The fast linear model: a swept matrix of cross products.
//!
//! Cross products square the condition number. So this model watches its pivots, and checks its
//! final RSS against the residuals; when in doubt it gives up, and `QrModel` repeats the search.

use super::exact_dependence::ALIASING;
use super::lower_bounds::RSS_MARGIN;
use super::{Direction, LeastSquares, Model, ScoreTests};
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{add_scaled, dot};
use crate::linalg::{BATCH, GainBounds, Matrix, Swept};

/// Pivots above this keep at least nine digits.
const SAFE_PIVOT: f64 = 1e-7;
const SAFE_RSS: f64 = 1e-11;
/// How far, in deviance, the swept RSS may have drifted from that of the residuals.
const SAFE_DRIFT: f64 = 1e-4;

/// Smaller groups that leave are too quick to score, and too seldom ruled out, to be worth bounding.
const SMALLEST_BOUNDED_DROP: usize = 10;

#[derive(Default)]
pub struct SweptSpace {
    swept: Swept,
    bounds: GainBounds,
    inside: Vec<u32>,
    /// For each variable inside, the most that the RSS rises when one of its columns leaves.
    losses: Vec<f64>,
    expanded: [Vec<u32>; BATCH],
    residual: Vec<f64>,
    buffer: Matrix,
}

pub struct SweptModel<'a> {
    sample: &'a LeastSquares,
    space: &'a mut SweptSpace,
    in_doubt: bool,
}

impl<'a> SweptModel<'a> {
    /// With `aliasing`, a column whose pivot is next to zero is taken to depend on the others.
    pub fn new(sample: &'a LeastSquares, space: &'a mut SweptSpace, aliasing: bool) -> Self {
        space.swept.matrix.copy_upper_from(sample.gram());
        space.swept.begin(aliasing.then_some(ALIASING));
        space.inside.clear();
        Self { sample, space, in_doubt: sample.unforced < SAFE_RSS }
    }

    pub fn is_in_doubt(&self) -> bool {
        self.in_doubt
    }

    fn rss(&self) -> f64 {
        self.space.swept.matrix[self.sample.width()][self.sample.width()]
    }

    fn expect(&mut self, safe: bool) {
        self.in_doubt |= !safe;
    }
}

impl Model for SweptModel<'_> {
    fn deviance(&self) -> f64 {
        self.sample.deviance(self.rss())
    }

    fn lower_bounds(
        &mut self,
        direction: Direction,
        groups: &[u32],
        size: usize,
        lower_bounds: &mut [f64],
    ) -> bool {
        let (sample, rss, groups) = (self.sample, self.rss(), groups.chunks_exact(size));
        let SweptSpace { swept, inside, losses, .. } = &mut *self.space;
        if direction == Direction::Forward {
            let Some(table) = sample.lower_bounds() else { return false };
            let held =
                table.keys_of(inside.iter().map(|&column| sample.layout.variable_of(column)));
            for (bound, group) in lower_bounds.iter_mut().zip(groups) {
                *bound = table.deviance(held | table.keys_of(group.iter().copied()));
            }
            return true;
        }
        if size < SMALLEST_BOUNDED_DROP || !swept.aliased().is_empty() {
            return false;
        }
        losses.clear();
        losses.resize(sample.layout.variables(), 0.0);
        for &column in inside.iter() {
            let row = &swept.matrix[column as usize];
            let loss = &mut losses[sample.layout.variable_of(column) as usize];
            *loss = loss.max(row[sample.width()].powi(2) / -row[column as usize]);
        }
        for (bound, group) in lower_bounds.iter_mut().zip(groups) {
            let larger = |a: f64, b: f64| if a > b { a } else { b };
            let loss = group.iter().map(|&variable| losses[variable as usize]).fold(0.0, larger);
            *bound = rss + loss - RSS_MARGIN;
        }
        vectorised!(lower_bounds.iter_mut().for_each(|bound| *bound = sample.deviance(*bound)));
        true
    }

    fn rules_out(&mut self, direction: Direction, group: &[u32], deviance: f64) -> bool {
        let (sample, rss) = (self.sample, self.rss());
        let Some(table) = sample.lower_bounds().filter(|_| !self.in_doubt) else { return false };
        let SweptSpace { swept, bounds, expanded: [columns, ..], .. } = &mut *self.space;
        columns.clear();
        columns.extend(sample.layout.columns_of(group));
        let limit = rss - sample.rss_at(deviance) - RSS_MARGIN;
        bounds.is_under(&swept.matrix, columns, direction.sign(), table.least_eigenvalue, limit)
    }

    fn score(&mut self, direction: Direction, groups: &[&[u32]], deviances: &mut [f64]) {
        if self.in_doubt {
            return deviances.fill(f64::INFINITY);
        }
        let (sample, rss) = (self.sample, self.rss());
        let SweptSpace { swept, expanded, .. } = &mut *self.space;
        let mut columns: [&[u32]; BATCH] = [&[]; BATCH];
        for ((columns, expanded), &group) in columns.iter_mut().zip(expanded).zip(groups) {
            *columns = if sample.layout.is_one_to_one() {
                group
            } else {
                expanded.clear();
                expanded.extend(sample.layout.columns_of(group));
                expanded
            };
        }
        let mut values = [0.0; BATCH];
        let pivot = swept.gains(&columns[..groups.len()], direction.sign(), &mut values);
        self.expect(
            pivot > SAFE_PIVOT
                && values.iter().all(|gain| (rss - gain) * sample.unforced > SAFE_RSS),
        );
        vectorised!(for value in &mut values {
            *value = sample.deviance(rss - *value);
        });
        deviances.copy_from_slice(&values[..groups.len()]);
    }

    fn apply(&mut self, direction: Direction, group: &[u32]) {
        let SweptSpace { swept, inside, expanded: [columns, ..], .. } = &mut *self.space;
        columns.clear();
        columns.extend(self.sample.layout.columns_of(group));
        let pivot = swept.sweep(columns, direction.sign());
        match direction {
            Direction::Forward => inside.extend_from_slice(columns),
            Direction::Backward => inside.retain(|column| !columns.contains(column)),
        }
        self.expect(pivot > SAFE_PIVOT);
    }

    fn test_moves(&mut self, tests: &mut ScoreTests) {
        if !self.space.swept.aliased().is_empty() {
            return self.sample.test_moves(&self.space.inside, tests);
        }
        tests.read_swept(&self.space.swept.matrix, &self.space.inside, 0);
        tests.slope = self.sample.slope(self.rss());
        self.sample.condensation.iter().for_each(|condensation| condensation.expand_tests(tests));
    }

    /// An error in the coefficients moves the RSS of their residuals only to second order, so
    /// that RSS is as accurate as a QR factorisation's.
    fn conclude(&mut self, _degenerate: &mut Vec<u32>) -> f64 {
        let SweptSpace { swept, inside, residual, buffer, .. } = &mut *self.space;
        let (columns, response) = (&self.sample.columns, self.sample.width());
        residual.clear();
        residual.extend_from_slice(self.sample.response.padded_row(0));
        let columns = columns.read(inside, buffer);
        let rss = vectorised!({
            for (k, &column) in inside.iter().enumerate() {
                if !swept.aliased().contains(&column) {
                    let slope = swept.matrix[column as usize][response];
                    add_scaled(residual, -slope, columns.padded_row(k));
                }
            }
            dot(residual, residual)
        });
        let deviance = self.sample.deviance(rss);
        self.expect((deviance - self.deviance()).abs() < SAFE_DRIFT);
        deviance
    }
}
