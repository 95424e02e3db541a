//! One quadratic expansion of a likelihood, which stands in for it in every model of tall data.
//!
//! At a reference fit β₀, ℓ(β) ≈ constant + βᵀb − ½ βᵀHβ, with H the information and b the scores
//! plus Hβ₀. That is a Gaussian likelihood with XᵀX = H, Xᵀy = b and σ = 1, so a chain on it never
//! reads a row. Each variable's Bayes factor is corrected to Laplace's for a step from the reference
//! model. See "Tall data" in docs/method.md.

use super::laplace::{Laplace, NullInformation, base_precision};
use super::{Gaussian, MarginalLikelihood, Regression};
use crate::linalg::vector::{add_scaled, ln};
use crate::linalg::{Matrix, UpdatedCholesky, substitute};
use crate::model::likelihood::{Expansion, Newton, Observations, Reference};
use crate::prior::precision;
use crate::random::Stream;

/// A variable whose log Bayes factor is over this is in every model, and needs no correction.
const DECISIVE: f64 = 20.0;
/// The likelihood is not quadratic if a correction is over this, plus that share of the log Bayes factor.
const MOST_CORRECTION: (f64, f64) = (1.0, 0.05);

/// For columns that are standardised by their null information, given the base columns.
pub struct Expanded {
    information: Matrix,
    scores: Vec<f64>,
    corrections: Vec<f64>,
    /// With L the factor of the base columns' information: L⁻¹ times their products with each of
    /// the others, and then with the response.
    base: UpdatedCholesky,
    on_base: Matrix,
}

impl Expanded {
    /// None if one variable's step already shows that the likelihood is far from quadratic.
    pub fn new(sample: &Observations, null: &NullInformation) -> Option<Self> {
        if !sample.null().divergence.is_empty() {
            return None;
        }
        // A variable then enters the reference model if its Bayes factor is over one.
        let variance = sample.size.informative as f64;
        let price = |width: usize| width as f64 * ln(1.0 + 1.0 / precision(variance, width.max(1)));
        let reference = Reference::new(sample, &mut Newton::default(), price);
        let expanded = Self::standardised(reference.expansion, sample, null);
        let reference: Vec<u32> = reference.variables.iter().map(|member| member.1).collect();
        let (mut laplace, mut gaussian) =
            (Laplace::new(sample, null), Gaussian::new(expanded.regression(sample, null)));
        laplace.move_to(&reference, &|_| variance);
        reference.iter().for_each(|&member| _ = gaussian.toggle(member, variance));
        let correction = |variable: u32| {
            let sign = if reference.contains(&variable) { -1.0 } else { 1.0 };
            if sample.layout.columns(variable).is_empty() {
                return Some(0.0);
            }
            let step = |model: &mut dyn MarginalLikelihood| {
                let change = model.toggle(variable, variance);
                model.undo(variable, variance);
                sign * change
            };
            let (fitted, expanded) = (step(&mut laplace), step(&mut gaussian));
            // One that the reference lacks separates the outcomes, and its effect would be far off.
            if fitted > DECISIVE && expanded > DECISIVE {
                return (sign < 0.0).then_some(0.0);
            }
            let most = MOST_CORRECTION.0 + MOST_CORRECTION.1 * fitted.abs();
            Some(fitted - expanded).filter(|correction| correction.abs() < most)
        };
        let corrections = (0..sample.layout.variables() as u32).map(correction);
        let corrections = corrections.collect::<Option<_>>()?;
        drop(gaussian);
        Some(Self { corrections, ..expanded })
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

    fn standardised(
        Expansion { matrix, scales, .. }: Expansion,
        sample: &Observations,
        null: &NullInformation,
    ) -> Self {
        let (layout, size) = (&sample.layout, sample.null().columns.len());
        let (total, first) = (layout.total_columns(), sample.base - size);
        // In the data's units again, and without any intercept that the family lacks.
        let unit = |j: usize| scales.get(j).map_or(1.0, |&s| if s > 0.0 { 1.0 / s } else { 0.0 });
        let entry = |i: usize, j: usize| matrix[i.min(j)][i.max(j)] * unit(i) * unit(j);
        let mut all =
            Matrix::from_fn(size + total + 1, size + total + 1, |i, j| entry(first + i, first + j));
        // Standardising the rows, and then those of the transpose, does so for both sides.
        for _ in 0..2 {
            for row in 0..all.rows() {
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
        Self { information, scores, corrections: Vec::new(), base, on_base }
    }
}
