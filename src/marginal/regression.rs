//! What a Gaussian marginal likelihood is computed from.

use crate::data::Layout;
use crate::model::{Condensation, LeastSquares};
use crate::products::CrossProducts;
use crate::random::Stream;

/// Takes a draw of σ and of the members' coefficients, and adds a draw of the base columns'.
type Completion<'a> = dyn Fn(f64, &mut Stream, &mut Vec<(u32, f64)>) + 'a;

/// A function of a variable's prior precision λ: a constant, plus a slope times ln λ.
#[derive(Clone, Copy, Default)]
pub struct Correction {
    pub constant: f64,
    pub slope: f64,
}

impl Correction {
    pub fn at(self, log_precision: f64) -> f64 {
        self.constant + self.slope * log_precision
    }
}

/// X and y are adjusted for the base columns, which are in every model. Each variable's columns
/// are in the units of the slab: orthonormal, or of unit information in the null model.
pub struct Regression<'a> {
    pub layout: &'a Layout,
    /// XᵀX and Xᵀy.
    pub products: Box<dyn CrossProducts<'a> + 'a>,
    pub scores: &'a [f64],
    /// If σ is unknown and y has unit length, the null model's residual degrees of freedom.
    /// None if σ is one.
    pub df: Option<f64>,
    /// What each variable adds to the log marginal likelihood of any model that has it, if anything.
    pub corrections: &'a [Correction],
    /// Where a large factor has further, inert columns, which are orthogonal to all else.
    pub condensation: Option<&'a Condensation>,
    pub complete: Box<Completion<'a>>,
}

impl<'a> Regression<'a> {
    /// With `defer`, it forms no p × p matrix.
    pub fn linear(sample: &'a LeastSquares, defer: bool) -> Self {
        let (sample, (length, on_base)) = (sample.condensed(), sample.loadings.of_last());
        let (layout, condensation) = (&sample.layout, sample.condensation.as_deref());
        let products: Box<dyn CrossProducts> = match defer && condensation.is_none() {
            true => Box::new(sample.products()),
            false => Box::new(sample.gram()),
        };
        let complete = Box::new(move |sigma, stream: &mut Stream, drawn: &mut Vec<(u32, f64)>| {
            for (column, value) in drawn.iter_mut() {
                (*column, *value) = (*column + on_base.len() as u32, *value * length);
            }
            drawn.extend((0..).zip(on_base.iter().map(|b| b + length * sigma * stream.normal())));
        });
        let (scores, df) =
            (sample.scores(), Some((sample.size.informative - on_base.len()) as f64));
        Self { layout, products, scores, df, corrections: &[], condensation, complete }
    }

    /// How many inert columns a variable has.
    pub(super) fn inert(&self, variable: u32) -> usize {
        self.condensation.filter(|of| of.variable == variable).map_or(0, Condensation::inert)
    }

    pub(super) fn correction(&self, variable: u32) -> Correction {
        self.corrections.get(variable as usize).copied().unwrap_or_default()
    }
}
