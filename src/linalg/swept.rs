//! A swept matrix whose model may hold columns that depend on its others.
//!
//! Such a column is *aliased*: it is in the model but is not swept, and so adds nothing to the fit.
//! When a column that it leans on leaves, it takes that one's place.

use super::simd::vectorised;
use super::vector::add_scaled;
use super::{BATCH, GroupScorer, Matrix, sweep};
use crate::interrupt;

/// An aliased column leans on another if its coefficient there is larger than this.
const LEANS: f64 = 1e-8;
/// Smaller pivots are swept last, the largest first. Each would magnify the rounding in a later one
/// that should be zero.
const DEFERRED: f64 = 1e-3;

#[derive(Clone, Copy, Default)]
pub struct Aliasing {
    /// A pivot nearer to zero than this marks an aliased column.
    pub negligible: f64,
    /// A group that has a pivot between the two is scored again, the largest pivot first.
    pub reordered_under: f64,
}

#[derive(Default)]
pub struct Swept {
    /// The response is its last column.
    pub matrix: Matrix,
    aliasing: Option<Aliasing>,
    scorer: GroupScorer,
    aliased: Vec<u32>,
    lists: [Vec<u32>; BATCH],
    entering: Vec<u32>,
    block: Matrix,
}

impl Swept {
    /// Starts on `matrix` as it stands.
    pub fn begin(&mut self, aliasing: Option<Aliasing>) {
        self.aliased.clear();
        self.aliasing = aliasing;
        self.scorer.negligible = aliasing.unwrap_or_default().negligible;
    }

    pub fn aliased(&self) -> &[u32] {
        &self.aliased
    }

    /// As [`sweep`]. The smallest pivot leaves out those of aliased columns.
    pub fn sweep(&mut self, columns: &[u32], sign: f64) -> f64 {
        let Self { matrix, aliasing, scorer, aliased, entering, lists: [moved, ..], .. } = self;
        let Some(Aliasing { negligible, .. }) = *aliasing else {
            return sweep(matrix, columns, sign, &mut scorer.sweeping);
        };
        moved.clear();
        if sign > 0.0 {
            entering.clear();
            entering.extend_from_slice(columns);
            entering.sort_unstable();
            scorer.eliminate(matrix, entering, &[], sign, DEFERRED);
            for (&column, &inverse) in entering.iter().zip(&scorer.eliminated().inverse_pivots) {
                if inverse == 0.0 { &mut *aliased } else { &mut *moved }.push(column);
            }
        } else {
            moved.extend(columns.iter().filter(|column| !aliased.contains(column)));
            aliased.retain(|column| !columns.contains(column));
        }
        let mut smallest = sweep(matrix, moved, sign, &mut scorer.sweeping);
        loop {
            let pivots = aliased.iter().map(|&column| entry(matrix, column, column));
            interrupt::check_if_large(matrix.rows());
            let Some(place) = next_pivot(pivots, negligible, &mut smallest) else {
                return smallest;
            };
            sweep(matrix, &[aliased.remove(place)], 1.0, &mut scorer.sweeping);
        }
    }

    /// As [`GroupScorer::gains`].
    #[inline]
    pub fn gains(&mut self, groups: &[&[u32]], sign: f64, gains: &mut [f64]) -> f64 {
        if sign < 0.0 && !self.aliased.is_empty() {
            return self.gains_of_leaving(groups, gains);
        }
        let mut smallest = self.scorer.gains(&self.matrix, groups, sign, gains);
        if sign > 0.0 && self.aliasing.is_some_and(|aliasing| smallest < aliasing.reordered_under) {
            smallest = f64::INFINITY;
            for (group, gain) in groups.iter().zip(gains) {
                self.entering.clear();
                self.entering.extend_from_slice(group);
                self.entering.sort_unstable();
                *gain = self.gain_of_exchange(&[], &mut smallest);
            }
        }
        smallest
    }

    fn gains_of_leaving(&mut self, groups: &[&[u32]], gains: &mut [f64]) -> f64 {
        let (mut lists, mut smallest) = (std::mem::take(&mut self.lists), f64::INFINITY);
        let mut exchanged = [0.0; BATCH];
        for ((list, group), gain) in lists.iter_mut().zip(groups).zip(&mut exchanged) {
            let Self { matrix, aliased, entering, .. } = self;
            list.clear();
            list.extend(group.iter().filter(|column| !aliased.contains(column)));
            let leans = |a: u32| list.iter().any(|&b| entry(matrix, a, b).abs() > LEANS);
            entering.clear();
            entering.extend(aliased.iter().filter(|&&a| !group.contains(&a) && leans(a)));
            if !entering.is_empty() {
                *gain = self.gain_of_exchange(list, &mut smallest);
                list.clear();
            }
        }
        let others = &lists.each_ref().map(Vec::as_slice)[..groups.len()];
        smallest = smallest.min(self.scorer.gains(&self.matrix, others, -1.0, gains));
        gains.iter_mut().zip(exchanged).for_each(|(gain, exchanged)| *gain += exchanged);
        self.lists = lists;
        smallest
    }

    /// From sweeping these columns out, and then those of `entering` in, the largest pivot first.
    fn gain_of_exchange(&mut self, leaving: &[u32], smallest: &mut f64) -> f64 {
        let Self { matrix, scorer, entering, block, .. } = self;
        let (first, count) = (leaving.len(), entering.len());
        *smallest = smallest.min(scorer.eliminate(matrix, leaving, entering, -1.0, 0.0));
        entering.push(matrix.cols() as u32 - 1);
        let left = scorer.eliminated();
        block.reshape_dirty(count + 1, count + 1);
        for (i, &column) in entering.iter().enumerate() {
            interrupt::check_if_large(count + first);
            for j in i..=count {
                block[i][j] = entry(matrix, column, entering[j]) - left.inner(first + i, first + j);
            }
        }
        block.mirror();
        let (mut gain, mut row) = (left.inner(first + count, first + count), Vec::new());
        while let Some(k) = next_pivot((0..count).map(|k| block[k][k]), scorer.negligible, smallest)
        {
            interrupt::check();
            block[k].clone_into(&mut row);
            gain += row[count] * row[count] / row[k];
            vectorised!((0..count).for_each(|i| add_scaled(&mut block[i], -row[i] / row[k], &row)));
            block[k][k] = 0.0;
        }
        gain
    }
}

fn entry(upper: &Matrix, a: u32, b: u32) -> f64 {
    upper[a.min(b) as usize][a.max(b) as usize]
}

/// The place of the largest, unless it is negligible. One that is well under zero is no sign of
/// dependence but of lost digits, and so it counts as the `smallest`.
fn next_pivot(
    pivots: impl Iterator<Item = f64> + Clone,
    negligible: f64,
    smallest: &mut f64,
) -> Option<usize> {
    let (place, pivot) = pivots.clone().enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
    let is_kept = pivot >= negligible;
    let lost = pivots.filter(|&pivot| pivot <= -negligible);
    *smallest = lost.chain(is_kept.then_some(pivot)).fold(*smallest, f64::min);
    is_kept.then_some(place)
}
