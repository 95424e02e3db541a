//! Logistic regression.

use super::likelihood::{ln_factorial, map_rows};
use super::logistic_singles::LogisticSingles;
use super::{Derivatives, Family, Fitting, Likelihood, Response, SingleLikelihood};
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{dot, exp, ln, sum_of};

pub struct Binomial;

impl Family for Binomial {
    fn fitting(&self) -> Fitting {
        Fitting::Newton(|response| {
            Box::new(BinomialLikelihood::new(response.y.clone(), response.all_weights()))
        })
    }

    fn resampling_classes(&self, response: &Response) -> Vec<usize> {
        response.y.iter().map(|&y| usize::from(y > 0.0)).collect()
    }

    /// A proportion's binomial coefficient is not in proportion to its trials.
    fn counts_repeats(&self, response: &Response) -> bool {
        response.y.iter().all(|&y| y == 0.0 || y == 1.0)
    }
}

/// The response is the proportion of successes in `weights` trials.
struct BinomialLikelihood {
    y: Vec<f64>,
    weights: Vec<f64>,
    constant: f64,
    is_unweighted: bool,
}

impl BinomialLikelihood {
    fn new(y: Vec<f64>, weights: Vec<f64>) -> Self {
        let ln_choose = |(y, n): (&f64, &f64)| {
            ln_factorial(*n) - ln_factorial(n * y) - ln_factorial(n * (1.0 - y))
        };
        let mixed = y.iter().zip(&weights).filter(|(y, _)| 0.0 < **y && **y < 1.0);
        let is_unweighted = weights.iter().all(|&weight| weight == 1.0);
        Self { constant: mixed.map(ln_choose).sum(), is_unweighted, y, weights }
    }
}

impl Likelihood for BinomialLikelihood {
    fn evaluate(&self, eta: &[f64], out: &mut Derivatives, _: &mut Vec<f64>) -> f64 {
        let loss = if self.is_unweighted {
            // One logarithm serves many rows.
            let (residual, curvature, factors) = out.resize(self.y.len());
            vectorised!({
                map_rows(
                    [eta, &self.y],
                    [residual, curvature, &mut *factors],
                    #[inline(always)]
                    |[eta, y]| of_row(eta, y),
                );
                let linear = sum_of(&self.y, eta, |y, eta| surprise(eta, y) * eta.abs());
                ln_product(factors) + linear
            })
        } else {
            out.fill(
                [eta, &self.y, &self.weights],
                #[inline(always)]
                |[eta, y, weight]| {
                    let [residual, curvature, factor] = of_row(eta, y);
                    let loss = ln(factor) + surprise(eta, y) * eta.abs();
                    [weight * residual, weight * curvature, weight * loss]
                },
            )
        };
        2.0 * (loss - self.constant)
    }

    fn singles(&self) -> Option<Box<dyn SingleLikelihood>> {
        Some(Box::new(LogisticSingles::new(&self.y, &self.weights, -2.0 * self.constant)?))
    }

    fn start(&self, offset: &[f64]) -> Vec<f64> {
        let trials: f64 = self.weights.iter().sum();
        let share = (dot(&self.y, &self.weights) / trials).clamp(1e-10, 1.0 - 1e-10);
        vec![(share / (1.0 - share)).ln() - dot(offset, &self.weights) / trials]
    }
}

/// The share of a row's trials that had the less likely outcome.
#[inline(always)]
fn surprise(eta: f64, y: f64) -> f64 {
    if eta > 0.0 { 1.0 - y } else { y }
}

/// One trial's residual and curvature, and one over the larger probability. They come from the
/// smaller one, which keeps its digits.
#[inline(always)]
fn of_row(eta: f64, y: f64) -> [f64; 3] {
    let odds = exp(-eta.abs());
    let (smaller, sign) = (odds / (1.0 + odds), if eta > 0.0 { -1.0 } else { 1.0 });
    [sign * (surprise(eta, y) - smaller), smaller * (1.0 - smaller), 1.0 + odds]
}

/// Σ ln x for values from 1 to 2, of which no 1,000 overflow.
#[inline(always)]
fn ln_product(values: &[f64]) -> f64 {
    const LANES: usize = 16;
    let mut sum = 0.0;
    for block in values.chunks(1000 / LANES * LANES) {
        let ((lines, rest), mut products) = (block.as_chunks::<LANES>(), [1.0; LANES]);
        for line in lines {
            products.iter_mut().zip(line).for_each(|(product, value)| *product *= value);
        }
        sum += ln(products.iter().chain(rest).product());
    }
    sum
}
