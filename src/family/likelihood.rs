//! A likelihood as a function of one vector, `eta`.
//!
//! That is each row's linear predictor. A family with several lays them end to end, and a family
//! with parameters of its own, such as cut points, appends those. So one Newton's method fits all.

use crate::linalg::SingleBlock;
use crate::linalg::simd::vectorised;
use crate::linalg::vector::sum_of;

/// The first two derivatives of a log-likelihood with respect to `eta`.
#[derive(Clone, Default)]
pub struct Derivatives {
    pub residual: Vec<f64>,
    /// The negated second derivative's diagonal, or for Cox its leading term.
    pub curvature: Vec<f64>,
    /// Whatever else the family needs for `weigh`.
    pub by_row: Vec<f64>,
    pub by_event: Vec<f64>,
}

pub trait Likelihood: Send + Sync {
    /// How many linear predictors each row has.
    fn predictors(&self) -> usize {
        1
    }

    /// How many parameters follow the linear predictor. Only a family with one predictor has any.
    fn parameters(&self) -> usize {
        0
    }

    /// The deviance at `eta`, offset included.
    fn evaluate(&self, eta: &[f64], out: &mut Derivatives, scratch: &mut Vec<f64>) -> f64;

    /// The same in single precision, if that is worth having.
    fn singles(&self) -> Option<Box<dyn SingleLikelihood>> {
        None
    }

    /// Multiplies `x` by the negated second derivative.
    fn weigh(&self, at: &Derivatives, x: &[f64], out: &mut [f64], _scratch: &mut Vec<f64>) {
        vectorised!(for ((out, x), curvature) in out.iter_mut().zip(x).zip(&at.curvature) {
            *out = x * curvature;
        });
    }

    /// Each row's part of the score along `x`, at `eta`. Sandwich variances are made of these.
    fn row_scores(&self, _eta: &[f64], at: &Derivatives, x: &[f64], out: &mut [f64]) {
        let n = out.len();
        out.fill(0.0);
        (0..n * self.predictors()).for_each(|i| out[i % n] += at.residual[i] * x[i]);
    }

    /// The deviance of a model that fits every row exactly, where that is finite.
    fn saturated(&self) -> Option<f64> {
        None
    }

    /// Each row's negated second derivative with respect to two of its predictors.
    fn cross_curvature(&self, at: &Derivatives, _pair: [usize; 2], out: &mut [f64]) {
        out.copy_from_slice(&at.curvature[..out.len()]);
    }

    /// First guesses at each predictor's intercept, if it has one, and then at the parameters.
    fn start(&self, offset: &[f64]) -> Vec<f64>;

    /// Turns estimates of what `start` guesses into as many values that a user knows.
    fn report_own(&self, _own: &mut [f64]) {}

    /// The same for one column's coefficients in each predictor. It must be a linear map.
    fn report_slopes(&self, _slopes: &mut [f64]) {}

    /// The most that a change in `eta` moves any row, on the scale of a logit or a logarithm.
    fn largest_move(&self, change: &[f64]) -> f64 {
        change.iter().fold(0.0, |largest, change| change.abs().max(largest))
    }
}

/// For independent rows with one linear predictor. A row's deviance is right to six digits.
pub trait SingleLikelihood: Send + Sync {
    /// The part of the deviance that is no row's.
    fn constant(&self) -> f64;

    /// Turns a block of `eta` into its residuals, and returns its deviance and its total curvature.
    fn evaluate(&self, block: usize, values: &mut SingleBlock) -> [f64; 2];
}

impl Derivatives {
    /// Sets each row's residual and curvature from its inputs, and returns the sum of the losses
    /// that come third.
    #[inline(always)]
    pub(super) fn fill<const N: usize>(
        &mut self,
        inputs: [&[f64]; N],
        of_row: impl Fn([f64; N]) -> [f64; 3],
    ) -> f64 {
        let (residual, curvature, loss) = self.resize(inputs[N - 1].len());
        vectorised!({
            map_rows(inputs, [residual, curvature, &mut *loss], of_row);
            total(loss)
        })
    }

    /// The residuals, the curvatures and `by_row`, each of length `n`.
    #[inline(always)]
    pub(super) fn resize(&mut self, n: usize) -> (&mut [f64], &mut [f64], &mut [f64]) {
        [&mut self.residual, &mut self.curvature, &mut self.by_row]
            .into_iter()
            .for_each(|part| part.resize(n, 0.0));
        (&mut self.residual[..n], &mut self.curvature[..n], &mut self.by_row[..n])
    }
}

/// Sets each row of the outputs from that row of the inputs, which may be longer.
#[inline(always)]
pub(super) fn map_rows<const N: usize, const M: usize>(
    inputs: [&[f64]; N],
    mut outputs: [&mut [f64]; M],
    of_row: impl Fn([f64; N]) -> [f64; M],
) {
    const BLOCK: usize = 128;
    let n = outputs[0].len();
    // The compiler vectorises the loop only if it can see that outputs overlap no input.
    let mut block = [[0.0; BLOCK]; M];
    for start in (0..n).step_by(BLOCK) {
        let length = BLOCK.min(n - start);
        let inputs = inputs.map(|input| &input[start..][..length]);
        for i in 0..length {
            let mut row = [0.0; N];
            row.iter_mut().zip(inputs).for_each(|(value, input)| *value = input[i]);
            block.iter_mut().zip(of_row(row)).for_each(|(block, value)| block[i] = value);
        }
        for (out, block) in outputs.iter_mut().zip(&block) {
            out[start..][..length].copy_from_slice(&block[..length]);
        }
    }
}

#[inline(always)]
pub(super) fn total(values: &[f64]) -> f64 {
    sum_of(values, values, |value, _| value)
}

/// Cuts `values` into N vectors of this length.
#[inline(always)]
pub(super) fn parts<const N: usize>(values: &mut Vec<f64>, length: usize) -> [&mut [f64]; N] {
    values.resize(N * length, 0.0);
    let mut chunks = values.chunks_exact_mut(length.max(1));
    std::array::from_fn(|_| chunks.next().unwrap_or_default())
}

pub(super) fn ln_factorial(x: f64) -> f64 {
    libm::lgamma(x + 1.0)
}
