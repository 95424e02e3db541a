//! Lower bounds on the deviance of a sample's linear models, so that hopeless candidates need no
//! scoring.
//!
//! No model fits better than the full model less any columns that it lacks. That bound is tabulated
//! for every subset of a few key columns: those that the full model misses most.

use super::LeastSquares;
use crate::linalg::{BATCH, GroupScorer, put_best_first, sweep};

const KEYS: usize = 10;
/// With pivots above this, an RSS is right to far less than `RSS_MARGIN`.
const SAFE_PIVOT: f64 = 1e-4;
/// Comes off every bound, so that rounding never rules out a candidate that could win.
pub const RSS_MARGIN: f64 = 1e-7;

pub struct LowerBounds {
    /// For each variable, a bit for each key column that it has.
    keys: Vec<u16>,
    by_keys_held: Vec<f64>,
    /// The columns' cross products have none under this, and so neither has any block that is
    /// left after a sweep.
    pub least_eigenvalue: f64,
}

impl LowerBounds {
    /// None if the full model cannot be fitted accurately.
    pub fn new(sample: &LeastSquares) -> Option<Self> {
        let response = sample.width();
        if response > sample.size.room {
            return None;
        }
        let (mut full, mut scorer) = (sample.gram().clone(), GroupScorer::default());
        let all: Vec<u32> = (0..response as u32).collect();
        let pivot = sweep(&mut full, &all, 1.0, &mut scorer.sweeping);
        // A column's variance in the full model is the inverse of its smallest possible pivot.
        if !(pivot > SAFE_PIVOT && (0..response).all(|j| -full[j][j] < 1.0 / SAFE_PIVOT)) {
            return None;
        }
        let loss = |j: usize| full[j][response].powi(2) / -full[j][j];
        let mut losses: Vec<_> = all.iter().map(|&j| (loss(j as usize), j)).collect();
        let columns = put_best_first(&mut losses, KEYS);

        let mut keys = vec![0; sample.layout.variables()];
        for (bit, &(_, column)) in columns.iter().enumerate() {
            keys[sample.layout.variable_of(column) as usize] |= 1 << bit;
        }
        let lacked = |held: usize| -> Vec<u32> {
            (0..columns.len()).filter(|bit| held >> bit & 1 == 0).map(|k| columns[k].1).collect()
        };
        let subsets: Vec<_> = (0..1 << columns.len()).map(lacked).collect();
        let subsets: Vec<_> = subsets.iter().map(Vec::as_slice).collect();
        let mut gains = vec![0.0; subsets.len()];
        for (subsets, gains) in subsets.chunks(BATCH).zip(gains.chunks_mut(BATCH)) {
            scorer.gains(&full, subsets, -1.0, gains);
        }
        let bound = |gain: f64| sample.deviance(full[response][response] - gain - RSS_MARGIN);
        let by_keys_held = gains.into_iter().map(bound).collect();
        // No eigenvalue of the inverse is over its largest sum of a row.
        full.mirror();
        let row_sum = |j: usize| full[j][..response].iter().map(|entry| entry.abs()).sum::<f64>();
        let least_eigenvalue = 0.99 / (0..response).map(row_sum).fold(1.0, f64::max);
        Some(Self { keys, by_keys_held, least_eigenvalue })
    }

    #[inline]
    pub fn keys_of(&self, variables: impl Iterator<Item = u32>) -> u16 {
        variables.fold(0, |keys, variable| keys | self.keys[variable as usize])
    }

    /// For any model that has no key column but these.
    #[inline]
    pub fn deviance(&self, keys: u16) -> f64 {
        self.by_keys_held[keys as usize]
    }
}
