//! The careful linear model: QR updates, for dependent columns and near-perfect fits.

use super::{Direction, LeastSquares, Model, ScoreTests};
use crate::linalg::UpdatedQr;

/// A fit is called perfect under this share of the variance: six digits, as in a rounded file.
pub(super) const PERFECT: f64 = 1e-11;
/// With fewer residual degrees of freedom than this, a search can fit noise as closely.
const FEWEST_SPARE: usize = 3;

pub struct QrModel<'a> {
    sample: &'a LeastSquares,
    factor: UpdatedQr,
    inside: Vec<u32>,
}

impl<'a> QrModel<'a> {
    pub fn new(sample: &'a LeastSquares) -> Self {
        let sample = sample.condensed();
        let columns = sample.with_response(&sample.columns.every_column());
        Self { sample, factor: UpdatedQr::new(&columns), inside: Vec::new() }
    }

    fn rss_after(&mut self, direction: Direction, group: &[u32]) -> f64 {
        let columns: Vec<u32> = self.sample.layout.columns_of(group).collect();
        match direction {
            Direction::Forward => self.factor.rss_with(&columns),
            Direction::Backward => self.factor.rss_without(&columns),
        }
    }
}

impl Model for QrModel<'_> {
    fn deviance(&self) -> f64 {
        self.sample.deviance(self.factor.rss())
    }

    fn score(&mut self, direction: Direction, groups: &[&[u32]], deviances: &mut [f64]) {
        for (group, deviance) in groups.iter().zip(deviances) {
            *deviance = self.sample.deviance(self.rss_after(direction, group));
        }
    }

    fn apply(&mut self, direction: Direction, group: &[u32]) {
        let columns: Vec<u32> = self.sample.layout.columns_of(group).collect();
        match direction {
            Direction::Forward => {
                self.factor.add(&columns);
                self.inside.extend_from_slice(group);
            }
            Direction::Backward => {
                self.factor.remove(&columns);
                self.inside.retain(|variable| !group.contains(variable));
            }
        }
    }

    fn test_moves(&mut self, tests: &mut ScoreTests) {
        self.sample.test_moves(&self.factor.columns().collect::<Vec<_>>(), tests);
    }

    fn conclude(&mut self, degenerate: &mut Vec<u32>) -> f64 {
        let limit = PERFECT / self.sample.unforced;
        if self.factor.rss() < limit
            && self.factor.rank() + FEWEST_SPARE <= self.sample.size.room + 1
        {
            for variable in self.inside.clone() {
                if self.rss_after(Direction::Backward, &[variable]) > 100.0 * limit {
                    degenerate.push(variable);
                }
            }
        }
        self.deviance()
    }
}
