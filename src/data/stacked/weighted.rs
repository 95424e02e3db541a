//! Products of stacked columns under weights W that link each row's predictors.
//!
//! W has a diagonal block for each pair of predictors, so plain columns serve, and take a share of
//! about 1 / m of the time that dense ones would. All columns here come in whole sets.

use super::Stacked;
use crate::data::DesignMatrix;
use crate::interrupt;
use crate::linalg::simd::vectorised;
use crate::linalg::vector::dot;
use crate::linalg::{Matrix, Rows, cross_products};

/// Writes the diagonal of W's block for a pair of predictors.
type Weights<'a> = &'a dyn Fn([usize; 2], &mut [f64]);

#[derive(Default)]
pub struct StackedSpace {
    /// From `weigh`: each pair's weights. Then for each pair the columns times those, followed by
    /// the blocks of the residual.
    weights: Matrix,
    weighed: Matrix,
    picks: Vec<u32>,
    values: Vec<f64>,
    buffer: Matrix,
    work: Matrix,
    products: Matrix,
}

impl Stacked {
    fn pairs(&self) -> impl Iterator<Item = [usize; 2]> + use<> {
        let m = self.predictors;
        (0..m).flat_map(move |a| (a..m).map(move |b| [a, b]))
    }

    fn read_plain<'a>(
        &'a self,
        columns: &[u32],
        picks: &'a mut Vec<u32>,
        buffer: &'a mut Matrix,
    ) -> Rows<'a> {
        picks.clear();
        picks.extend(self.plain_columns(columns));
        self.plain.read(picks, buffer)
    }

    /// Fills the upper triangle of `out` with XᵀWX.
    pub fn weighted_gram(
        &self,
        columns: &[u32],
        weights: Weights,
        space: &mut StackedSpace,
        out: &mut Matrix,
    ) {
        let StackedSpace { picks, values, buffer, work, products, .. } = space;
        let (m, n, by_levels) =
            (self.predictors, self.plain.observations(), self.has_large_factor(columns));
        picks.clear();
        picks.extend(self.plain_columns(columns));
        let (plain, size) = ((!by_levels).then(|| self.plain.read(picks, buffer)), picks.len());
        values.resize(n, 0.0);
        products.reshape_dirty(size, size);
        for [a, b] in self.pairs() {
            interrupt::check();
            weights([a, b], values);
            if let Some(plain) = plain {
                work.reshape_dirty(size, n);
                multiply(plain, values, work, 0);
                cross_products(Rows::all(work), plain, true, products);
            } else {
                self.plain.weighted_gram(picks, values, products);
            }
            for i in 0..size {
                for (row, across) in [(a, b), (b, a)] {
                    spread(&products[i][i..], &mut out[i * m + row][i * m + across..], m);
                }
            }
        }
    }

    /// Keeps W, these columns times it, and the residual, for the two methods below.
    pub fn weigh(
        &self,
        columns: &[u32],
        weights: Weights,
        residual: &[f64],
        space: &mut StackedSpace,
    ) {
        let plain = self.read_plain(columns, &mut space.picks, &mut space.buffer);
        let (n, size, pairs) = (self.plain.observations(), plain.count(), self.pairs().count());
        space.weights.reshape_dirty(pairs, n);
        space.weighed.reshape_dirty(pairs * size + self.predictors, n);
        for (k, pair) in self.pairs().enumerate() {
            interrupt::check();
            weights(pair, &mut space.weights[k]);
            multiply(plain, &space.weights[k], &mut space.weighed, k * size);
        }
        for (a, block) in residual.chunks_exact(n).enumerate() {
            let (row, padding) = space.weighed.padded_row_mut(pairs * size + a).split_at_mut(n);
            row.copy_from_slice(block);
            padding.fill(0.0);
        }
    }

    /// Fills a row of `out` for each weighed column, and then one for the residual, with its
    /// products with these columns.
    pub fn weighed_products(&self, columns: &[u32], space: &mut StackedSpace, out: &mut Matrix) {
        let StackedSpace { weights, weighed, picks, buffer, products, .. } = space;
        if columns.is_empty() {
            return;
        }
        picks.clear();
        picks.extend(self.plain_columns(columns));
        let m = self.predictors;
        let size = (weighed.rows() - m) / weights.rows();
        products.reshape_dirty(weighed.rows(), picks.len());
        self.plain.products_of(picks, Rows::all(weighed), products, buffer);
        for (k, [a, b]) in self.pairs().enumerate() {
            interrupt::check_if_large(columns.len());
            for i in 0..size {
                for (row, across) in [(a, b), (b, a)] {
                    spread(&products[k * size + i], &mut out[i * m + row][across..], m);
                }
            }
        }
        (0..m).for_each(|a| spread(&products[weighed.rows() - m + a], &mut out[size * m][a..], m));
    }

    /// As `weighted_gram` under the kept weights, and quicker for one variable's few columns.
    pub fn weighed_gram(&self, columns: &[u32], space: &mut StackedSpace, out: &mut Matrix) {
        let StackedSpace { weights, picks, values, buffer, .. } = space;
        let (plain, m) = (self.read_plain(columns, picks, buffer), self.predictors);
        values.resize(self.plain.observations(), 0.0);
        vectorised!(for i in 0..plain.count() {
            interrupt::check_if_large(columns.len());
            for j in i..plain.count() {
                for ((product, x), y) in values.iter_mut().zip(plain.row(i)).zip(plain.row(j)) {
                    *product = x * y;
                }
                for (k, [a, b]) in self.pairs().enumerate() {
                    let sum = dot(values, &weights[k]);
                    (out[i * m + a][j * m + b], out[i * m + b][j * m + a]) = (sum, sum);
                }
            }
        });
    }
}

/// Writes the columns times the weights to the rows of `out` from `first`.
fn multiply(columns: Rows, weights: &[f64], out: &mut Matrix, first: usize) {
    vectorised!(for k in 0..columns.count() {
        let (row, padding) = out.padded_row_mut(first + k).split_at_mut(weights.len());
        padding.fill(0.0);
        for ((out, x), weight) in row.iter_mut().zip(columns.row(k)).zip(weights) {
            *out = x * weight;
        }
    });
}

/// Writes the values to every `step`-th place of `out`.
pub(super) fn spread(values: &[f64], out: &mut [f64], step: usize) {
    out.iter_mut().step_by(step).zip(values).for_each(|(out, value)| *out = *value);
}
