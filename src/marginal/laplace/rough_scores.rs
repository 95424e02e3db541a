//! Scores to two or three digits, which is all that a proposal needs, from a copy in 16 bits.

use super::NullInformation;
use crate::linalg::{CoarseColumns, STRIP};
use crate::model::likelihood::{Fit, Observations};

/// There is no copy of more values than this, since the data may take less room than it would.
const MOST_VALUES: usize = 1 << 26;

#[derive(Default)]
pub(super) struct RoughScores {
    /// The fit that these are of, known by its coefficients.
    beta: Vec<f64>,
    residual: Vec<f32>,
    /// The residual's multiple that keeps it within single precision.
    unit: f64,
    strips: Vec<Option<[f32; STRIP]>>,
}

impl RoughScores {
    /// False if there is no copy.
    pub fn fill(
        &mut self,
        (sample, null): (&Observations, &NullInformation),
        fit: &Fit,
        columns: &[u32],
        out: &mut [f64],
    ) -> bool {
        let Some(copy) = null.coarse.get_or_init(|| copy_of(sample)) else { return false };
        if self.strips.is_empty() || self.beta != fit.beta {
            self.beta.clone_from(&fit.beta);
            self.unit = fit.at.residual.iter().fold(1e-100, |most, value| value.abs().max(most));
            self.residual =
                fit.at.residual.iter().map(|value| (value / self.unit) as f32).collect();
            self.strips.resize(sample.columns.width().div_ceil(STRIP), None);
            self.strips.iter_mut().for_each(|strip| *strip = None);
        }
        for (out, &column) in out.iter_mut().zip(columns) {
            let (strip, place) = (column as usize / STRIP, column as usize % STRIP);
            let scores = self.strips[strip]
                .get_or_insert_with(|| copy.strip_products(strip, &self.residual));
            *out = self.unit * f64::from(scores[place]);
        }
        true
    }
}

fn copy_of(sample: &Observations) -> Option<CoarseColumns> {
    let (columns, mut copy) = (&sample.columns, CoarseColumns::default());
    let is_small = columns.width() * columns.observations() <= MOST_VALUES;
    (is_small && columns.as_stacked().is_none()).then(|| {
        copy.copy(&columns.every_column(), columns.observations(), |some| columns.gather(some));
        copy
    })
}
