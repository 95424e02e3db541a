//! What each candidate group would do to the residual sum of squares.

use super::lanes::LaneGains;
use super::matrix::{LINE, Line, Matrix};
use super::simd::arch;
use super::{Elimination, Sweeping};
use crate::interrupt;

/// Candidates are scored this many at a time: the lanes of the widest vector.
pub const BATCH: usize = 8;
/// Past this size a batch's blocks outgrow the cache, and groups are factorised one by one.
const LARGEST_IN_LANES: usize = 80;

#[derive(Default)]
pub struct GroupScorer {
    lanes: Vec<Line>,
    columns: Vec<[u32; LINE]>,
    pub sweeping: Sweeping,
    /// A column whose pivot is nearer to zero than this is passed over, and so is that pivot.
    pub(super) negligible: f64,
}

/// How many groups of this size it pays to score together.
pub fn best_batch(size: usize) -> usize {
    if size <= LARGEST_IN_LANES { BATCH } else { 1 }
}

impl GroupScorer {
    /// Writes the fall in RSS from sweeping each group of columns in (`sign` 1) or out (-1), where
    /// the response is the last column of `swept`. Returns the smallest pivot: gains are only as good
    /// as it is large.
    pub fn gains(
        &mut self,
        swept: &Matrix,
        groups: &[&[u32]],
        sign: f64,
        gains: &mut [f64],
    ) -> f64 {
        let size = groups.iter().map(|group| group.len()).max().unwrap_or(0);
        if size <= 2 {
            let mut smallest = f64::INFINITY;
            for (group, gain) in groups.iter().zip(gains) {
                *gain = closed_form(swept, group, |pivot| {
                    let is_negligible = pivot.abs() < self.negligible;
                    smallest = if is_negligible { smallest } else { smallest.min(sign * pivot) };
                    !is_negligible
                });
            }
            return smallest;
        }
        // Lanes cost the same however many are used, so a few large groups do better one by one.
        if size <= LARGEST_IN_LANES.min(16 * groups.len()) {
            return arch().dispatch(LaneGains {
                swept,
                groups,
                sign,
                negligible: self.negligible,
                workspace: &mut self.lanes,
                columns: &mut self.columns,
                sorter: &mut self.sweeping.sorter,
                gains,
            });
        }
        let mut smallest = f64::INFINITY;
        for (group, gain) in groups.iter().zip(gains) {
            smallest = smallest.min(self.eliminate(swept, group, &[], sign, self.negligible));
            *gain = self.sweeping.elimination.inner(group.len(), group.len());
        }
        smallest
    }

    /// Eliminates a group's block, with the columns `beside` it and then the response to its right.
    /// Pivots under `tolerance` are skipped. Returns the smallest that is not negligible.
    pub(super) fn eliminate(
        &mut self,
        swept: &Matrix,
        group: &[u32],
        beside: &[u32],
        sign: f64,
        tolerance: f64,
    ) -> f64 {
        let Sweeping { elimination, sorter } = &mut self.sweeping;
        let (sorted, size) = (sorter.sorted(group, swept.cols()), group.len());
        let rows = elimination.start(size, size + beside.len() + 1);
        for (i, &own) in sorted.iter().enumerate() {
            interrupt::check_if_large(size);
            let (source, row) = (&swept[own as usize], &mut rows[i]);
            for (entry, &column) in row[i..].iter_mut().zip(&sorted[i..]) {
                *entry = source[column as usize];
            }
            for (entry, &column) in row[size..].iter_mut().zip(beside) {
                *entry = swept[own.min(column) as usize][own.max(column) as usize];
            }
            row[size + beside.len()] = source[source.len() - 1];
        }
        elimination.run(sign, tolerance);
        let pivots = (0..size).map(|k| sign * elimination.rows[k][k]);
        pivots.filter(|pivot| pivot.abs() >= self.negligible).fold(f64::INFINITY, f64::min)
    }

    pub(super) fn eliminated(&self) -> &Elimination {
        &self.sweeping.elimination
    }
}

/// The gain of at most two columns. `is_kept` is asked of each pivot.
#[inline]
fn closed_form(swept: &Matrix, group: &[u32], mut is_kept: impl FnMut(f64) -> bool) -> f64 {
    let (Some(&a), Some(&b)) = (group.first(), group.last()) else { return 0.0 };
    let (first, second, response) = (a.min(b) as usize, a.max(b) as usize, swept.cols() - 1);
    let (row, other) = (&swept[first], &swept[second]);
    let divisor = if is_kept(row[first]) { row[first] } else { f64::INFINITY };
    let slope = row[response] / divisor;
    let pivot = other[second] - row[second] * row[second] / divisor;
    if first == second || !is_kept(pivot) {
        return slope * row[response];
    }
    slope * row[response] + (other[response] - slope * row[second]).powi(2) / pivot
}
