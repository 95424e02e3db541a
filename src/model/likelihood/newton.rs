//! Newton's method with step halving, for a deviance plus any penalty.
//!
//! A step solves H δ = s, for the scores s and the information H. Its decrement sᵀH⁻¹s is the fall
//! in deviance to be expected. H is kept from step to step for as long as that falls quickly.

use std::mem::swap;

use super::Observations;
use crate::data::StackedSpace;
use crate::family::Derivatives;
use crate::interrupt;
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{add_scaled, sum_of};
use crate::linalg::{Elimination, Matrix, Rows, cross_products};

const MOST_STEPS: usize = 100;
const MOST_HALVINGS: usize = 40;
/// With several predictors or with parameters, the first step moves no row further than this, and
/// each later one no further than twice the last limit. For a rare class or an outlier a full step
/// can be hundreds of logits, and would end where the information vanishes but the scores do not.
const FIRST_REACH: f64 = 4.0;
/// Under separation, the rows that still have weight move by at least this on average.
const LEAST_TYPICAL_MOVE: f64 = 0.01;
/// A full step gains its decrement near a maximum, and 1.26 times that where rows run off. Past this
/// ratio it is doubled while that helps, but to no more than this length.
const RUNNING_OFF: (f64, f64) = (1.15, 8.0);
/// Separation shows at a decrement under this.
const TELLING: f64 = 1e-4;
/// A pivot under this share of its diagonal marks a column that depends on the others.
pub const ALIASED: f64 = 1e-12;

#[derive(Clone, Default)]
pub struct Fit {
    /// Among the observations' columns.
    pub columns: Vec<u32>,
    pub beta: Vec<f64>,
    pub deviance: f64,
    pub at: Derivatives,
    /// The last step that gained little and yet moved a row far, if there was one. Such a fit is
    /// neither a good start nor nearly quadratic.
    pub divergence: Vec<f64>,
    /// Whether the coefficients run off in that direction. A far value alone also makes such steps.
    pub is_separated: bool,
}

impl Fit {
    /// The sum of the rows' curvatures.
    pub fn curvature(&self) -> f64 {
        vectorised!(sum_of(&self.at.curvature, &self.at.curvature, |curvature, _| curvature))
    }

    /// These coefficients with the fit's columns, and a zero for any intercept that it lacks.
    pub fn numbered(&self, beta: &[f64]) -> impl Iterator<Item = (u32, f64)> {
        let absent = (self.columns.first() != Some(&0)).then_some((0, 0.0));
        absent.into_iter().chain(self.columns.iter().copied().zip(beta.iter().copied()))
    }

    /// Appends the variables whose coefficients run off.
    pub fn separating(&self, data: &Observations, variables: &mut Vec<u32>) {
        let speeds = || self.columns.iter().zip(self.divergence.iter().map(|speed| speed.abs()));
        // Judged against all but the family's own, so that a forced column's separation blames no other.
        let others = speeds().filter(|(column, _)| **column as usize >= data.own());
        let fastest = others.fold(0.0, |top, (_, speed)| speed.max(top));
        let searched = speeds().skip(data.null().columns.len());
        let blamed = searched.filter(|&(_, speed)| speed > 0.3 * fastest);
        variables
            .extend(blamed.map(|(column, _)| data.layout.variable_of(column - data.base as u32)));
        variables.dedup();
    }
}

/// A penalty on the coefficients, with a way to solve for steps under it.
pub trait Solver {
    /// A fit stops at a decrement under this.
    const CONVERGED: f64;
    /// H is renewed if a decrement is under this, as it is if the fit must end with its own H.
    const RENEWED_UNDER: f64;
    /// It is also renewed if a decrement is over this share of the last.
    const FAST: f64;
    /// A step with a decrement over this is held to `FIRST_REACH`, which takes a pass over the rows.
    const CAPPED_OVER: f64;

    /// Whether coefficients can run off, as they cannot under a penalty.
    const RUNS_OFF: bool = false;

    fn has_converged(&self, decrement: f64) -> bool {
        decrement < Self::CONVERGED
    }

    fn penalty(&self, beta: &[f64]) -> f64;

    /// Renews H at this fit, and leaves the likelihood's scores in the `step` of `newton`.
    fn factorise(&mut self, newton: &mut Newton, data: &Observations, fit: &Fit);

    /// Turns the likelihood's scores at `beta` into the step, and returns its decrement.
    fn solve(&self, beta: &[f64], scores: &mut [f64]) -> f64;
}

#[derive(Default)]
pub struct Newton {
    pub weighted: Matrix,
    /// Whether `products` can be called for the last fit that was expanded.
    pub is_prepared: bool,
    pub scratch: Vec<f64>,
    pub buffer: Matrix,
    pub information: Matrix,
    pub step: Vec<f64>,
    pub(super) stacked: StackedSpace,
    unpenalised: Unpenalised,
    eta: Vec<f64>,
    shift: Vec<f64>,
    tried: Vec<f64>,
    spare: Derivatives,
}

impl Newton {
    /// Sets the fit's deviance and derivatives from its coefficients.
    pub fn evaluate(&mut self, data: &Observations, fit: &mut Fit) {
        self.eta.clear();
        self.eta.extend_from_slice(data.offset());
        data.columns.add_combination(&fit.columns, &fit.beta, &mut self.eta, &mut self.buffer);
        fit.deviance = data.likelihood().evaluate(&self.eta, &mut fit.at, &mut self.scratch);
    }

    /// The fit of these variables, from the null model's.
    pub fn fit_of(&mut self, data: &Observations, variables: &[u32]) -> Fit {
        let mut fit = data.null().clone();
        fit.columns.extend(data.columns_of(variables));
        fit.beta.resize(fit.columns.len(), 0.0);
        self.fit(data, &mut fit);
        fit
    }

    /// Maximises the likelihood, starting from the fit's coefficients.
    pub fn fit(&mut self, data: &Observations, fit: &mut Fit) {
        self.evaluate(data, fit);
        self.descend(data, fit);
    }

    /// As `fit`, straight after `evaluate`.
    pub fn descend(&mut self, data: &Observations, fit: &mut Fit) {
        self.approach(data, fit, 0.0);
    }

    /// As `descend`, but it may stop at a decrement under `enough`. It returns that, if it did.
    pub fn approach(&mut self, data: &Observations, fit: &mut Fit, enough: f64) -> Option<f64> {
        let mut solver = Unpenalised { enough, ..std::mem::take(&mut self.unpenalised) };
        let decrement = self.minimise(data, fit, &mut solver, 0.0);
        self.unpenalised = solver;
        decrement.filter(|&decrement| decrement >= Unpenalised::CONVERGED)
    }

    /// After `descend` or `approach`: each column's information given the earlier ones, near the end.
    pub fn pivots(&self) -> impl Iterator<Item = f64> {
        let Unpenalised { hessian, scales, .. } = &self.unpenalised;
        let pivot = |(&inverse, scale): (&f64, &f64)| {
            if inverse > 0.0 { 1.0 / (inverse * scale * scale) } else { 0.0 }
        };
        hessian.inverse_pivots.iter().zip(scales).map(pivot)
    }

    /// Minimises the penalised deviance, straight after `evaluate`. The first step keeps the
    /// solver's H if its decrement is at most `allowed`. Returns the last decrement, if it converged.
    pub fn minimise<S: Solver>(
        &mut self,
        data: &Observations,
        fit: &mut Fit,
        solver: &mut S,
        mut allowed: f64,
    ) -> Option<f64> {
        fit.divergence.clear();
        fit.is_separated = false;
        let mut reach = FIRST_REACH;
        for _ in 0..MOST_STEPS {
            interrupt::check();
            let mut decrement = f64::INFINITY;
            if allowed > S::RENEWED_UNDER {
                self.take_scores(data, fit);
                decrement = solver.solve(&fit.beta, &mut self.step);
            }
            let is_renewed = !(S::RENEWED_UNDER..=allowed).contains(&decrement);
            if is_renewed {
                solver.factorise(self, data, fit);
                decrement = solver.solve(&fit.beta, &mut self.step);
            }
            if decrement.is_nan() || solver.has_converged(decrement) {
                return Some(decrement);
            }
            let Self { step, shift, buffer, .. } = self;
            shift.clear();
            shift.resize(self.eta.len(), 0.0);
            data.columns.add_combination(&fit.columns, step, shift, buffer);
            // Near a true maximum steps shrink with their decrement. Under separation they do not.
            if decrement < TELLING && data.likelihood().largest_move(shift) > 0.3 {
                // A far value moves its row a long way too, but that row has no weight left.
                let mut weighed = vec![0.0; shift.len()];
                data.likelihood().weigh(&fit.at, shift, &mut weighed, &mut self.scratch);
                let moved = sum_of(&weighed, &weighed, |x, _| x.abs());
                fit.is_separated |= decrement > LEAST_TYPICAL_MOVE * moved;
                fit.divergence.clone_from(step);
            } else if decrement > 1e-2 {
                fit.is_separated = false;
            }
            let mut longest = 1.0;
            if decrement > S::CAPPED_OVER && data.own() > 1 {
                longest = (reach / data.likelihood().largest_move(shift)).min(1.0);
                reach *= if longest < 1.0 { 2.0 } else { 1.0 };
            }
            let before = fit.deviance;
            let mut taken = self.advance(data, fit, solver, decrement, longest);
            let gain = before - fit.deviance;
            if S::RUNS_OFF && is_renewed && taken == Some(1.0) && gain > RUNNING_OFF.0 * decrement {
                // Each unit of length divides the decrement by e. No step may skip those that tell.
                let floor = if decrement < TELLING { 0.1 * S::CONVERGED } else { 0.02 * TELLING };
                let most = (decrement / floor).ln().min(RUNNING_OFF.1);
                taken = Some(self.lengthen(data, fit, if decrement < 1.0 { most } else { 2.0 }));
            }
            match taken {
                Some(length) => allowed = if length == 1.0 { S::FAST * decrement } else { 0.0 },
                None if decrement < 1e-3 => return None,
                None => break,
            }
        }
        fit.divergence.clone_from(&self.step);
        fit.is_separated = true;
        None
    }

    /// One more full step. The deviance converges long before the coefficients' last digits do.
    pub fn polish(&mut self, data: &Observations, fit: &mut Fit) {
        if fit.divergence.is_empty() {
            let mut solver = Unpenalised::default();
            solver.factorise(self, data, fit);
            solver.solve(&fit.beta, &mut self.step);
            add_scaled(&mut fit.beta, 1.0, &self.step);
            self.evaluate(data, fit);
        }
    }

    /// Takes this share of the step, halved until it does no harm, and returns the share taken.
    fn advance(
        &mut self,
        data: &Observations,
        fit: &mut Fit,
        solver: &impl Solver,
        decrement: f64,
        mut length: f64,
    ) -> Option<f64> {
        let before = fit.deviance + solver.penalty(&fit.beta);
        vectorised!(add_scaled(&mut self.eta, length, &self.shift));
        for _ in 0..MOST_HALVINGS {
            interrupt::check();
            fit.deviance = data.likelihood().evaluate(&self.eta, &mut fit.at, &mut self.scratch);
            self.tried.clone_from(&fit.beta);
            add_scaled(&mut self.tried, length, &self.step);
            if fit.deviance + solver.penalty(&self.tried) < before {
                swap(&mut fit.beta, &mut self.tried);
                return Some(length);
            }
            // A gain this small is lost in the rounding of the deviance.
            if decrement * length < 1e-13 * before.abs() {
                break;
            }
            length /= 2.0;
            add_scaled(&mut self.eta, -length, &self.shift);
        }
        self.evaluate(data, fit);
        None
    }

    /// Doubles a full step that was just taken, for as long as the deviance falls. Returns its length.
    fn lengthen(&mut self, data: &Observations, fit: &mut Fit, most: f64) -> f64 {
        let mut length = 1.0;
        while 2.0 * length <= most {
            self.tried.clone_from(&self.eta);
            vectorised!(add_scaled(&mut self.tried, length, &self.shift));
            let deviance =
                data.likelihood().evaluate(&self.tried, &mut self.spare, &mut self.scratch);
            if deviance.is_nan() || deviance >= fit.deviance {
                break;
            }
            swap(&mut self.eta, &mut self.tried);
            swap(&mut fit.at, &mut self.spare);
            add_scaled(&mut fit.beta, length, &self.step);
            (fit.deviance, length) = (deviance, 2.0 * length);
        }
        length
    }

    /// Sets `step` to the fit's scores.
    fn take_scores(&mut self, data: &Observations, fit: &Fit) {
        self.step.resize(fit.columns.len(), 0.0);
        data.columns.scores(&fit.columns, &fit.at.residual, &mut self.step, &mut self.buffer);
    }
}

/// For maximum likelihood. H is scaled to a unit diagonal, so that one tolerance finds any column
/// that depends on the others.
#[derive(Default)]
struct Unpenalised {
    hessian: Elimination,
    scales: Vec<f64>,
    enough: f64,
}

impl Solver for Unpenalised {
    const CONVERGED: f64 = 1e-8;
    const RENEWED_UNDER: f64 = 0.0;
    const FAST: f64 = 0.03;
    const CAPPED_OVER: f64 = 1e-2;
    const RUNS_OFF: bool = true;

    fn has_converged(&self, decrement: f64) -> bool {
        decrement < Self::CONVERGED.max(self.enough)
    }

    fn penalty(&self, _: &[f64]) -> f64 {
        0.0
    }

    fn factorise(&mut self, newton: &mut Newton, data: &Observations, fit: &Fit) {
        let (size, Self { hessian, scales, .. }) = (fit.columns.len(), self);
        let rows = hessian.start(size, size);
        if !newton.structured_information(data, fit, &fit.columns, rows) {
            newton.weigh(data, fit, &fit.columns);
            newton.weighted.truncate(size);
            let columns = data.columns.read(&fit.columns, &mut newton.buffer);
            cross_products(Rows::all(&newton.weighted), columns, true, rows);
        }
        scales.clear();
        scales.extend((0..size).map(|k| unit_scale(rows[k][k])));
        for (k, scale) in scales.iter().enumerate() {
            interrupt::check_if_large(size);
            rows[k][k..].iter_mut().zip(&scales[k..]).for_each(|(h, other)| *h *= scale * other);
        }
        hessian.run(1.0, ALIASED);
        newton.take_scores(data, fit);
    }

    fn solve(&self, _: &[f64], step: &mut [f64]) -> f64 {
        vectorised!({
            step.iter_mut().zip(&self.scales).for_each(|(step, scale)| *step *= scale);
            let decrement = self.hessian.solve(step);
            step.iter_mut().zip(&self.scales).for_each(|(step, scale)| *step *= scale);
            decrement
        })
    }
}

pub fn unit_scale(diagonal: f64) -> f64 {
    if diagonal > 1e-200 { 1.0 / diagonal.sqrt() } else { 0.0 }
}
