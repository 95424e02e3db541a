//! The posterior mode of one model, and Laplace's approximation there.
//!
//! The mode minimises D(β) + βᵀΛβ, where D is the deviance and Λ the prior precision. With H the
//! information there, 2 ln p(y | M) ≈ ln |Λ| − ln |H + Λ| − D(β) − βᵀΛβ.

use super::NullInformation;
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{add_scaled, dot, ln};
use crate::linalg::{Matrix, UpdatedCholesky};
use crate::model::likelihood::{Expansion, Fit, Newton, Observations, Solver};
use crate::random::Stream;

/// A fit's first step keeps the last Hessian if its decrement is under this.
const NEAR: f64 = 10.0;
/// A start whose penalised deviance is so far over the null model's is given up for that model's.
const POOR_START: f64 = 10.0;
/// The prior standard deviation of a base column's effect on the linear predictor. It is flat for
/// all purposes but keeping the fit finite when the forced columns separate the outcomes.
const BASE_SD: f64 = 100.0;
/// A draw stands if its deviance is no further than this above the normal approximation's.
const ALLOWED_EXCESS: f64 = 4.0;
/// After so many draws that do not, they are drawn closer to the mode.
const FULL_DRAWS: i32 = 4;

#[derive(Clone, Copy)]
pub(super) struct Member {
    pub variable: u32,
    /// Where its columns start in the fit, and how many there are.
    pub position: usize,
    pub width: usize,
    /// Its block of Λ is this multiple of its null information.
    pub precision: f64,
}

/// The penalty βᵀΛβ.
#[derive(Clone)]
pub(super) struct Ridge<'a> {
    pub sample: &'a Observations,
    pub null: &'a NullInformation,
    pub members: Vec<Member>,
    /// The Cholesky factor of H + Λ.
    pub factor: UpdatedCholesky,
}

#[derive(Clone)]
pub(super) struct Mode<'a> {
    pub fit: Fit,
    pub ridge: Ridge<'a>,
    pub log_marginal: f64,
}

pub fn base_precision(sample: &Observations) -> f64 {
    1.0 / (BASE_SD * BASE_SD * sample.columns.observations() as f64)
}

impl Ridge<'_> {
    /// Visits each row of Λ: its index, the first column of its block, and that block's row as a
    /// multiple of some values.
    #[inline(always)]
    fn each_row(&self, mut visit: impl FnMut(usize, usize, f64, &[f64])) {
        let flat = base_precision(self.sample);
        (0..self.sample.null().columns.len()).for_each(|k| visit(k, k, flat, &[1.0]));
        for &Member { variable, position, width, precision } in &self.members {
            for i in 0..width {
                visit(position + i, position, precision, self.null.row(variable, width, i));
            }
        }
    }

    /// Factorises H + Λ, given the upper triangle of H, which it overwrites.
    fn take_information(&mut self, information: &mut Matrix) {
        self.each_row(|k, first, times, row| add_scaled(&mut information[k][first..], times, row));
        let (size, least) = (information.rows(), 1e-6 * base_precision(self.sample));
        self.factor.factorise_upper(information, size, least);
    }
}

impl Solver for Ridge<'_> {
    /// The approximation allows for the fall that is still to be expected.
    const CONVERGED: f64 = 1e-4;
    const RENEWED_UNDER: f64 = Self::CONVERGED;
    const FAST: f64 = 0.15;
    /// A smaller step is within one posterior standard deviation, which the prior keeps finite.
    const CAPPED_OVER: f64 = 1.0;

    fn penalty(&self, beta: &[f64]) -> f64 {
        let mut sum = 0.0;
        vectorised!(self.each_row(
            #[inline(always)]
            |k, first, times, row| sum += times * beta[k] * dot(row, &beta[first..])
        ));
        sum
    }

    fn factorise(&mut self, newton: &mut Newton, data: &Observations, fit: &Fit) {
        let (size, mut work) = (fit.columns.len(), std::mem::take(&mut newton.information));
        work.reshape_dirty(size, size + 1);
        newton.expand(data, fit, &fit.columns, &mut work);
        newton.step.clear();
        newton.step.extend(work.column(size));
        self.take_information(&mut work);
        newton.information = work;
    }

    fn solve(&self, beta: &[f64], step: &mut [f64]) -> f64 {
        vectorised!({
            self.each_row(
                #[inline(always)]
                |k, first, times, row| step[k] -= times * dot(row, &beta[first..]),
            );
            self.factor.solve(step)
        })
    }
}

impl Mode<'_> {
    /// Takes the expansion's mode and its H, for the fit's columns.
    pub fn start_from(&mut self, expansion: &Expansion, newton: &mut Newton) {
        let (Self { fit: Fit { columns, beta, .. }, ridge, .. }, work) =
            (self, &mut newton.information);
        work.reshape_dirty(columns.len(), columns.len());
        for (k, &row) in columns.iter().enumerate() {
            let entries = work[k].iter_mut().zip(&*columns).skip(k);
            entries
                .for_each(|(out, &column)| *out = expansion.entry(row as usize, column as usize));
        }
        ridge.take_information(work);
        beta.clear();
        beta.extend(columns.iter().map(|&c| expansion.entry(c as usize, expansion.response())));
        vectorised!(ridge.factor.solve(beta));
    }

    /// Finds the mode, starting from the fit's coefficients.
    pub fn maximise(&mut self, newton: &mut Newton) {
        let (sample, Self { fit, ridge, .. }) = (self.ridge.sample, &mut *self);
        newton.evaluate(sample, fit);
        let excess = fit.deviance + ridge.penalty(&fit.beta) - sample.null().deviance;
        let mut allowed = if ridge.factor.size() == fit.beta.len() { NEAR } else { 0.0 };
        if excess.is_nan() || excess > POOR_START {
            fit.beta.clone_from(&sample.null().beta);
            fit.beta.resize(fit.columns.len(), 0.0);
            newton.evaluate(sample, fit);
            allowed = 0.0;
        }
        let decrement = newton.minimise(sample, fit, ridge, allowed).unwrap_or_else(|| {
            ridge.factorise(newton, sample, fit);
            0.0
        });
        let own = |m: &Member| ridge.null.log_prior_determinant(m.variable, m.width, m.precision);
        let ratio = ridge.members.iter().map(own).sum::<f64>() - ridge.factor.log_determinant();
        self.log_marginal = 0.5 * (ratio - fit.deviance - ridge.penalty(&fit.beta) + decrement);
    }

    /// Draws from the normal approximation, but seldom where the posterior is far lower. Under
    /// separation it would otherwise give a sure effect the wrong sign.
    pub fn draw(&self, newton: &mut Newton, stream: &mut Stream, drawn: &mut Fit) {
        let Self { fit, ridge, .. } = self;
        drawn.columns.clone_from(&fit.columns);
        let least = fit.deviance + ridge.penalty(&fit.beta);
        for attempt in 0..=50 * FULL_DRAWS {
            drawn.beta.clear();
            drawn.beta.resize(fit.beta.len(), 0.0);
            // With many separated directions no full draw may ever pass.
            stream.add_normals(&mut drawn.beta, 0.8f64.powi(attempt / FULL_DRAWS));
            let allowed = least + dot(&drawn.beta, &drawn.beta) + ALLOWED_EXCESS;
            ridge.factor.backward(&mut drawn.beta);
            add_scaled(&mut drawn.beta, 1.0, &fit.beta);
            newton.evaluate(ridge.sample, drawn);
            if drawn.deviance + ridge.penalty(&drawn.beta) - allowed < -2.0 * ln(stream.uniform()) {
                return;
            }
        }
    }
}
