//! Counts, with a logarithmic link.

use super::likelihood::ln_factorial;
use super::{Derivatives, Family, Fitting, Likelihood, Response};
use crate::linalg::vector::{dot, exp};

pub struct Poisson;

impl Family for Poisson {
    fn fitting(&self) -> Fitting {
        Fitting::Newton(|response| {
            Box::new(PoissonLikelihood::new(response.y.clone(), response.all_weights()))
        })
    }

    fn resampling_classes(&self, response: &Response) -> Vec<usize> {
        response.y.iter().map(|&y| usize::from(y > 0.0)).collect()
    }

    fn trials(&self, response: &Response) -> f64 {
        dot(&response.y, &response.all_weights())
    }
}

struct PoissonLikelihood {
    y: Vec<f64>,
    /// ln y, or zero where y is.
    ln_y: Vec<f64>,
    weights: Vec<f64>,
    /// The deviance of a perfect fit. Measuring from it keeps large counts from cancelling.
    saturated: f64,
}

impl PoissonLikelihood {
    fn new(y: Vec<f64>, weights: Vec<f64>) -> Self {
        let ln_y: Vec<f64> = y.iter().map(|&y| if y > 0.0 { y.ln() } else { 0.0 }).collect();
        let loss: Vec<f64> =
            y.iter().zip(&ln_y).map(|(&y, ln_y)| ln_factorial(y) + y - y * ln_y).collect();
        Self { saturated: 2.0 * dot(&loss, &weights), y, ln_y, weights }
    }
}

impl Likelihood for PoissonLikelihood {
    fn evaluate(&self, eta: &[f64], out: &mut Derivatives, _: &mut Vec<f64>) -> f64 {
        let inputs = [eta, &self.y, &self.ln_y, &self.weights];
        let loss = out.fill(
            inputs,
            #[inline(always)]
            |[eta, y, ln_y, weight]| {
                let mean = exp(eta);
                [weight * (y - mean), weight * mean, weight * (y * (ln_y - eta) - (y - mean))]
            },
        );
        2.0 * loss + self.saturated
    }

    fn saturated(&self) -> Option<f64> {
        Some(self.saturated)
    }

    fn start(&self, offset: &[f64]) -> Vec<f64> {
        vec![log_rate(&self.y, &self.weights, offset)]
    }
}

/// The intercept of the Poisson model that has no other term.
pub(super) fn log_rate(y: &[f64], weights: &[f64], offset: &[f64]) -> f64 {
    let top = offset.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let exposure: f64 =
        offset.iter().zip(weights).map(|(offset, weight)| weight * exp(offset - top)).sum();
    (dot(y, weights) / exposure).max(1e-10).ln() - top
}
