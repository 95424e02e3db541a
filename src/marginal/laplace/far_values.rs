//! How much of a column's information is left without its few farthest values.
//!
//! A far value that agrees with its outcome adds much to the null information, and nothing to that
//! of the fit. A slab on the scale of the null information would then be far too narrow.
//!
//! A unit column x that is orthogonal to the orthonormal base columns B has, without the rows D, the
//! residual sum of squares 1 − x_Dᵀ (I − B_D B_Dᵀ)⁻¹ x_D.

use crate::linalg::simd::vectorised;
use crate::linalg::vector::dot;
use crate::linalg::{Matrix, UpdatedCholesky, put_best_first};
use crate::model::likelihood::Observations;

/// So many rows are left out, if the rest have under this share of the sum of squares.
const FARTHEST: usize = 3;
const LITTLE: f64 = 0.25;
/// With less than this the rest are all alike, as for a rare marker, and give no scale.
const ROUNDING: f64 = 1e-13;

pub(super) struct Trimming<'a> {
    sample: &'a Observations,
    /// Read when first needed.
    base: Option<Matrix>,
    buffer: Matrix,
}

impl<'a> Trimming<'a> {
    pub fn new(sample: &'a Observations) -> Self {
        Self { sample, base: None, buffer: Matrix::default() }
    }

    /// The multiple of a variable's null information that its slab rests on.
    pub fn kept_share(&mut self, variable: u32) -> f64 {
        let (sample, columns) = (self.sample, self.sample.layout.columns(variable));
        if columns.len() != sample.likelihood().predictors() {
            return 1.0;
        }
        let first = [sample.base as u32 + columns.start];
        let x = sample.columns.read(&first, &mut self.buffer).row(0);
        let least = (1.0 - LITTLE) / FARTHEST as f64 / 2.0;
        if !vectorised!(x.iter().fold(false, |any, x| any | (x * x > least))) {
            return 1.0;
        }
        let all_base = || sample.columns.gather(&(0..sample.base as u32).collect::<Vec<_>>());
        let base = self.base.get_or_insert_with(all_base);
        let mut sizes: Vec<_> = x.iter().map(|x| x.abs()).zip(0..).collect();
        let rows = put_best_first(&mut sizes, FARTHEST).iter().map(|one| one.1 as usize);
        let (mut far, on_base): (Vec<f64>, Vec<Vec<f64>>) =
            rows.map(|row| (x[row], base.column(row).collect())).unzip();
        let mut factor = UpdatedCholesky::default();
        factor.factorise(far.len(), 1e-9, |i, j| f64::from(i == j) - dot(&on_base[i], &on_base[j]));
        let left = dot(x, x) - factor.solve(&mut far);
        if left > ROUNDING { (left / LITTLE).min(1.0) } else { 1.0 }
    }
}
