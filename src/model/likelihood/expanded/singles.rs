//! Passes over the rows in single precision, which is enough for all but a fit's last.

use crate::family::SingleLikelihood;
use crate::interrupt;
use crate::linalg::{Matrix, SingleColumns, SingleSpace};
use crate::model::likelihood::{Fit, Observations};

/// More values than this are not copied.
const MOST_COPIED: usize = 1 << 24;

pub struct Singles {
    columns: SingleColumns,
    likelihood: Box<dyn SingleLikelihood>,
}

impl Singles {
    /// None if the family has no such form, or if a large factor's levels make a pass as quick.
    pub fn new(data: &Observations) -> Option<Self> {
        let all = data.columns.every_column();
        if all.len() * data.offset().len() > MOST_COPIED || data.columns.has_large_factor(&all) {
            return None;
        }
        let likelihood = data.likelihood().singles()?;
        let (mut columns, buffer) =
            (SingleColumns::new(all.len(), data.offset()), &mut Matrix::default());
        for (place, column) in all.chunks(1).enumerate() {
            interrupt::check();
            columns.set(place, data.columns.read(column, buffer).row(0));
        }
        Some(Self { columns, likelihood })
    }

    /// Sets the scores at the fit's coefficients, and returns the deviance and the total curvature.
    pub fn pass(&self, fit: &Fit, scores: &mut [f64], space: &mut SingleSpace) -> [f64; 2] {
        let mut totals = [self.likelihood.constant(), 0.0];
        let mut residuals = |block: usize, values: &mut _| {
            let [deviance, curvature] = self.likelihood.evaluate(block, values);
            totals = [totals[0] + deviance, totals[1] + curvature];
        };
        self.columns.pass(&fit.columns, &fit.beta, &mut residuals, scores, space);
        totals
    }
}
