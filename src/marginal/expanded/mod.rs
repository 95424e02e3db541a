//! One quadratic expansion of a likelihood, which stands in for it in every model of tall data.
//!
//! At a reference fit β₀, ℓ(β) ≈ constant + βᵀb − ½ βᵀHβ, with H the information and b the scores
//! plus Hβ₀. That is a Gaussian likelihood with XᵀX = H, Xᵀy = b and σ = 1, so a chain on it never
//! reads a row. See "The expansion" in docs/method.md.

mod corrections;

pub use corrections::Comparison;

use super::laplace::{NullInformation, base_precision};
use super::{Correction, Regression};
use crate::linalg::vector::add_scaled;
use crate::linalg::{Matrix, UpdatedCholesky, substitute};
use crate::model::likelihood::{Expansion, Fit, Newton, Observations};
use crate::random::Stream;

/// For columns that are standardised by their null information, given the base columns.
pub struct Expanded {
    expansion: Expansion,
    information: Matrix,
    scores: Vec<f64>,
    /// By variable: its correction, and the part of that which its own step gave.
    corrections: Vec<Correction>,
    steps: Vec<f64>,
    /// With L the factor of the base columns' information: L⁻¹ times their products with each of
    /// the others, and then with the response.
    base: UpdatedCholesky,
    on_base: Matrix,
}

impl Expanded {
    /// None if the fit is not finite.
    pub fn new(
        sample: &Observations,
        null: &NullInformation,
        newton: &mut Newton,
        centre: &Fit,
    ) -> Option<Self> {
        let expansion = Expansion::new(sample, newton, centre);
        expansion.constant.is_finite().then(|| Self::standardised(expansion, sample, null))
    }

    pub fn regression<'a>(
        &'a self,
        sample: &'a Observations,
        null: &'a NullInformation,
    ) -> Regression<'a> {
        let (Self { scores, corrections, base, on_base, .. }, layout) = (self, &sample.layout);
        let complete = Box::new(move |_, stream: &mut Stream, drawn: &mut Vec<(u32, f64)>| {
            let mut given = |row: &[f64]| {
                let taken: f64 = drawn.iter().map(|&(c, beta)| row[c as usize] * beta).sum();
                row[row.len() - 1] - taken + stream.normal()
            };
            let mut own: Vec<f64> = (0..base.size()).map(|k| given(&on_base[k])).collect();
            base.backward(&mut own);
            let owner = |&(column, _): &(u32, f64)| layout.variable_of(column);
            for slopes in drawn.chunk_by_mut(|a, b| owner(a) == owner(b)) {
                null.restore(owner(&slopes[0]), slopes);
            }
            drawn.iter_mut().for_each(|(column, _)| *column += sample.base as u32);
            drawn.extend(sample.null().numbered(&own));
        });
        let products = Box::new(&self.information);
        Regression { layout, products, scores, df: None, corrections, condensation: None, complete }
    }

    fn standardised(expansion: Expansion, sample: &Observations, null: &NullInformation) -> Self {
        let (layout, size) = (&sample.layout, sample.null().columns.len());
        // Without any intercept that the family lacks.
        let (total, first) = (layout.total_columns(), sample.base - size);
        let entry = |i: usize, j: usize| expansion.entry(first + i, first + j);
        let mut all = Matrix::from_fn(size + total + 1, size + total + 1, entry);
        // Standardising the rows, and then those of the transpose, does so for both sides.
        for _ in 0..2 {
            for row in 0..all.rows() {
                crate::interrupt::check();
                for variable in 0..layout.variables() as u32 {
                    let columns = layout.columns(variable);
                    let own = &mut all[row][size + columns.start as usize..][..columns.len()];
                    null.standardise(variable, own);
                }
            }
            all = Matrix::from_fn(all.rows(), all.cols(), |i, j| all[j][i]);
        }
        let (mut base, flat) = (UpdatedCholesky::default(), base_precision(sample));
        base.factorise(size, 1e-6 * flat, |i, j| all[i][j] + flat * f64::from(i == j));
        let mut on_base = Matrix::from_fn(size, total + 1, |i, j| all[i][size + j]);
        substitute(&base, &mut on_base);
        let mut information = Matrix::from_fn(total, total + 1, |i, j| all[size + i][size + j]);
        for (i, k) in (0..total).flat_map(|i| (0..size).map(move |k| (i, k))) {
            add_scaled(&mut information[i], -on_base[k][i], &on_base[k]);
        }
        let scores = information.column(total).collect();
        let (corrections, steps) = (vec![Correction::default(); layout.variables()], Vec::new());
        Self { expansion, information, scores, corrections, steps, base, on_base }
    }
}
