//! Each variable's information matrix in the null model, given the base columns.
//!
//! A variable's prior precision is in proportion to it, and so depends on no unit, reference level
//! or way of counting cases.

use std::sync::OnceLock;

use crate::linalg::vector::{dot, ln};
use crate::linalg::{CoarseColumns, Matrix, UpdatedCholesky};

#[derive(Default)]
pub struct NullInformation {
    entries: Vec<f64>,
    /// Their Cholesky factors L, laid out alike, with one over each entry of the diagonal.
    roots: Vec<f64>,
    starts: Vec<usize>,
    log_determinants: Vec<f64>,
    /// The columns for rough scores, which all chains share too.
    pub(super) coarse: OnceLock<Option<CoarseColumns>>,
}

impl NullInformation {
    /// Appends the next variable's matrix, with `least` added to its diagonal.
    pub(super) fn push(&mut self, width: usize, least: f64, upper: impl Fn(usize, usize) -> f64) {
        let entry = |i: usize, j: usize| upper(i.min(j), i.max(j)) + least * f64::from(i == j);
        let mut factor = UpdatedCholesky::default();
        factor.factorise_upper(&mut Matrix::from_fn(width, width, entry), width, least);
        self.starts.push(self.entries.len());
        self.log_determinants.push(factor.log_determinant());
        for i in 0..width {
            crate::interrupt::check_if_large(width);
            let (left, inverse) = factor.row(i);
            self.entries.extend((0..width).map(|j| entry(i, j)));
            self.roots.extend(left.iter().chain([&inverse]));
            self.roots.resize(self.entries.len(), 0.0);
        }
    }

    /// Row i of a variable's matrix.
    #[inline(always)]
    pub(super) fn row(&self, variable: u32, width: usize, i: usize) -> &[f64] {
        &self.entries[self.starts[variable as usize] + i * width..][..width]
    }

    pub(super) fn form(&self, variable: u32, beta: &[f64]) -> f64 {
        (0..beta.len()).map(|i| beta[i] * dot(self.row(variable, beta.len(), i), beta)).sum()
    }

    pub(super) fn log_prior_determinant(&self, variable: u32, width: usize, precision: f64) -> f64 {
        self.log_determinants[variable as usize] + width as f64 * ln(precision)
    }

    /// Multiplies a variable's scores by L⁻¹, so that each has unit information.
    #[inline(always)]
    pub fn standardise(&self, variable: u32, scores: &mut [f64]) {
        let (root, width) = (&self.roots[self.starts[variable as usize]..], scores.len());
        for i in 0..width {
            let row = &root[i * width..][..=i];
            let earlier: f64 = row[..i].iter().zip(&*scores).map(|(a, b)| a * b).sum();
            scores[i] = (scores[i] - earlier) * row[i];
        }
    }

    /// Multiplies the coefficients of standardised columns by L⁻ᵀ, to give those of its own.
    pub fn restore(&self, variable: u32, coefficients: &mut [(u32, f64)]) {
        let (root, width) = (&self.roots[self.starts[variable as usize]..], coefficients.len());
        for i in (0..width).rev() {
            let row = &root[i * width..][..=i];
            let value = coefficients[i].1 * row[i];
            coefficients[i].1 = value;
            coefficients[..i].iter_mut().zip(row).for_each(|((_, c), entry)| *c -= entry * value);
        }
    }
}
