//! A linear map of the rows, after which a family's own likelihood can take them as independent.
//!
//! The Python layer estimates it: see "Rows that are not independent" in docs/method.md. Every
//! column goes through it, the intercept too, and so does a linear model's response.

use serde::{Deserialize, Serialize};

use crate::error::{Result, require};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Whitening {
    pub differences: Option<Differences>,
    /// After the differences.
    pub centring: Option<Centring>,
}

/// Prais and Winsten's transformation: row i becomes `own[i]` x[i] − `lag[i]` x[`previous[i]`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Differences {
    pub own: Vec<f64>,
    pub lag: Vec<f64>,
    pub previous: Vec<u32>,
}

/// Partial centring: row i loses `left[i]` times its cluster's sum of `right[j]` x[j].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Centring {
    pub cluster: Vec<u32>,
    pub left: Vec<f64>,
    pub right: Vec<f64>,
    /// What each linear predictor gains in each cluster, predictor by predictor. A linear model
    /// needs none, since its response is centred.
    pub offsets: Vec<f64>,
}

impl Whitening {
    pub fn apply(&self, values: &mut [f64]) {
        if let Some(Differences { own, lag, previous }) = &self.differences {
            let before = values.to_vec();
            for (i, value) in values.iter_mut().enumerate() {
                *value = own[i] * before[i] - lag[i] * before[previous[i] as usize];
            }
        }
        self.centring.iter().for_each(|of| of.subtract(&of.left, &of.right, values));
    }

    pub fn apply_transposed(&self, values: &mut [f64]) {
        self.centring.iter().for_each(|of| of.subtract(&of.right, &of.left, values));
        if let Some(Differences { own, lag, previous }) = &self.differences {
            let before = values.to_vec();
            values.iter_mut().zip(own).for_each(|(value, own)| *value *= own);
            for (i, before) in before.iter().enumerate() {
                values[previous[i] as usize] -= lag[i] * before;
            }
        }
    }

    pub(super) fn check(&self, rows: usize) -> Result<()> {
        let fit = |places: &[u32], vectors: [&[f64]; 2]| {
            let is_usable = |v: &&[f64]| v.len() == rows && v.iter().all(|x| x.is_finite());
            let are_rows = places.len() == rows && places.iter().all(|&i| (i as usize) < rows);
            are_rows && vectors.iter().all(is_usable)
        };
        require(
            self.differences.iter().all(|of| fit(&of.previous, [&of.own, &of.lag]))
                && self.centring.iter().all(|of| fit(&of.cluster, [&of.left, &of.right])),
            "the whitening must be finite, and match the rows",
        )
    }
}

impl Centring {
    pub fn clusters(&self) -> usize {
        self.cluster.iter().max().map_or(0, |&last| last as usize + 1)
    }

    /// Adds the offsets to the linear predictors of these rows, which lie end to end.
    pub fn add_offsets(&self, rows: &[u32], eta: &mut [f64]) {
        for (eta, offsets) in eta.chunks_mut(rows.len()).zip(self.offsets.chunks(self.clusters())) {
            for (eta, &row) in eta.iter_mut().zip(rows) {
                *eta += offsets[self.cluster[row as usize] as usize];
            }
        }
    }

    fn subtract(&self, left: &[f64], right: &[f64], values: &mut [f64]) {
        let mut sums = vec![0.0; self.clusters()];
        for ((&cluster, right), value) in self.cluster.iter().zip(right).zip(&*values) {
            sums[cluster as usize] += right * value;
        }
        for ((&cluster, left), value) in self.cluster.iter().zip(left).zip(values) {
            *value -= left * sums[cluster as usize];
        }
    }
}
