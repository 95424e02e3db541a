//! One model's deviance, narrowed by a pass over the rows at a time.
//!
//! The expansion gives the first coefficients, and stands in for the Hessian under BFGS updates.
//! Every estimate depends on the model alone, and not on the search that asks for it.

use super::Expansions;
use crate::interrupt;
use crate::linalg::Elimination;
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{add_scaled, dot, scale};
use crate::model::Estimate;
use crate::model::likelihood::newton::ALIASED;
use crate::model::likelihood::{Expansion, Fit, Newton, Observations};

/// A fit stops when the fall in deviance to be expected is under this share of the deviance, kept
/// within these limits. That fall is taken off too, so what is left is far smaller.
const CONVERGED: (f64, [f64; 2]) = (1e-9, [1e-7, 1e-4]);
/// The true fall is at most this many times the expected one. It comes near under separation.
const MOST_FALL: f64 = 8.0;
/// That holds only if the next step moves the linear predictor by a smaller mean square than this.
const NEAR: f64 = 0.02;
/// Newton's method takes over when a pass leaves more than this share of the expected fall.
const SLOW: f64 = 0.3;
const MOST_PASSES: usize = 15;
/// A column with this share of remainder that moves some row by so many logits may have separated
/// the outcomes.
const RUN_OFF: (f64, f64) = (0.03, 8.0);
/// Rounding, in an estimate from the expansion alone.
const LEAST_ERROR: f64 = 1e-5;

#[derive(Clone, Default)]
pub struct Progress {
    /// From the expansion alone, and then after each pass. Only the last can be exact.
    estimates: Vec<Estimate>,
    /// From the expansion's fit, in standard errors.
    pub distance: f64,
    /// These may only have far values, unless the fit `is_separated`.
    pub separating: Vec<u32>,
    pub is_separated: bool,
    needed_newton: bool,
}

#[derive(Default)]
pub struct TrialSpace {
    newton: Newton,
    fit: Fit,
    values: Vec<f64>,
}

#[derive(Default)]
pub struct Trial {
    /// In order.
    pub variables: Vec<u32>,
    pub columns: Vec<u32>,
    pub subset: usize,
    /// It may be another search's, and so further on than the rest of this.
    pub progress: Progress,
    /// How many estimates the fields below have given.
    made: usize,
    factor: Elimination,
    /// Where the last pass was, its deviance, scores and decrement, and the step from there.
    coefficients: Vec<f64>,
    deviance: f64,
    scores: Vec<f64>,
    decrement: f64,
    step: Vec<f64>,
    /// The rows' total curvature, over the expansion's.
    weight: f64,
    /// Each earlier step, followed by the fall in the scores over it.
    secants: Vec<f64>,
}

impl Trial {
    /// For variables that are in order.
    pub fn begin(&mut self, shared: &Expansions, data: &Observations, variables: &[u32]) {
        variables.clone_into(&mut self.variables);
        self.columns.clone_from(&data.null().columns);
        self.columns.extend(data.columns_of(variables));
        (self.subset, self.made) = (shared.subset(variables), 0);
        match shared.fitted.get(variables) {
            Some(progress) => self.progress = progress,
            None => {
                self.progress.estimates.clear();
                self.progress.separating.clear();
                self.progress.needed_newton = false;
            }
        }
    }

    /// After so many passes, or exact if fewer make it so.
    pub fn estimate(
        &mut self,
        shared: &Expansions,
        data: &Observations,
        space: &mut TrialSpace,
        passes: usize,
    ) -> Estimate {
        let known = self.progress.estimates.len();
        while self.progress.estimates.len() <= passes && !self.is_exact() {
            let at = shared.of(data, self.subset);
            let estimate = match self.made {
                0 => self.start(shared, at, &mut space.values),
                _ => self.pass(shared, at, data, space),
            };
            self.made += 1;
            if self.made > self.progress.estimates.len() {
                self.progress.estimates.push(estimate);
            }
        }
        let estimates = &self.progress.estimates;
        if estimates.len() > known.max(1) {
            shared.fitted.insert(&self.variables, self.progress.clone(), 2 * MOST_PASSES);
        }
        estimates[passes.min(estimates.len() - 1)]
    }

    /// How many it has taken. One that needed Newton's method counts as the most.
    pub fn passes(&self) -> usize {
        if self.progress.needed_newton { MOST_PASSES } else { self.progress.estimates.len() - 1 }
    }

    fn is_exact(&self) -> bool {
        self.progress.estimates.last().is_some_and(|last| last.error == 0.0)
    }

    fn start(&mut self, shared: &Expansions, at: &Expansion, moves: &mut Vec<f64>) -> Estimate {
        let Self { columns, factor, coefficients, .. } = self;
        let rows = factor.start(columns.len(), columns.len());
        coefficients.clear();
        for (k, &column) in columns.iter().enumerate() {
            let source = &at.matrix[column as usize];
            let entries = rows[k][k..].iter_mut().zip(&columns[k..]);
            entries.for_each(|(entry, &other)| *entry = source[other as usize]);
            coefficients.push(source[at.response()]);
        }
        factor.run(1.0, ALIASED);
        let explained = vectorised!(factor.solve(coefficients));
        moves.clone_from(&at.centre);
        let mut square = explained + at.centre_square;
        for (&column, coefficient) in columns.iter().zip(&*coefficients) {
            moves[column as usize] -= coefficient;
            square -= 2.0 * coefficient * at.weighted_centre[column as usize];
        }
        self.progress.distance = square.max(0.0).sqrt();
        self.secants.clear();
        let error = LEAST_ERROR + shared.remainder.bound(moves, self.progress.distance);
        Estimate { deviance: at.constant - explained, error }
    }

    fn pass(
        &mut self,
        shared: &Expansions,
        at: &Expansion,
        data: &Observations,
        space: &mut TrialSpace,
    ) -> Estimate {
        interrupt::check();
        let (TrialSpace { newton, fit, values: scores }, is_first) = (&mut *space, self.made == 1);
        if !is_first {
            add_scaled(&mut self.coefficients, 1.0, &self.step);
        }
        let scales = || self.columns.iter().map(|&column| at.scales[column as usize]);
        fit.columns.clone_from(&self.columns);
        fit.beta.clear();
        fit.beta.extend(scales().zip(&self.coefficients).map(|(scale, value)| scale * value));
        newton.evaluate(data, fit);
        let highest = if is_first { 2.0 * data.null().deviance.abs() + 1e3 } else { self.deviance };
        if fit.deviance.is_nan() || fit.deviance > highest {
            return self.by_newton(data, space);
        }
        scores.resize(self.columns.len(), 0.0);
        data.columns.scores(&self.columns, &fit.at.residual, scores, &mut newton.buffer);
        scores.iter_mut().zip(scales()).for_each(|(score, scale)| *score *= scale);
        if is_first {
            (self.weight, self.decrement) = (fit.curvature() / at.weight, f64::INFINITY);
        } else {
            self.secants.extend_from_slice(&self.step);
            self.secants.extend(self.scores.iter().zip(&*scores).map(|(old, new)| old - new));
        }
        self.scores.clone_from(scores);
        let (before, decrement) = (self.decrement, self.propose());
        (self.deviance, self.decrement) = (fit.deviance, decrement);
        let (share, [least, most]) = CONVERGED;
        let deviance = fit.deviance - decrement;
        let is_converged = (0.0..(share * deviance.abs()).clamp(least, most)).contains(&decrement);
        if is_converged && !self.may_have_run_off(shared, at) {
            Estimate::exact(deviance)
        } else if !is_converged
            && decrement > 0.0
            && decrement < SLOW * before
            && self.made < MOST_PASSES
        {
            let is_near = decrement < NEAR * self.weight * at.unit_rise();
            Estimate {
                deviance,
                error: if is_near { (MOST_FALL - 1.0) * decrement } else { f64::INFINITY },
            }
        } else {
            self.by_newton(data, space)
        }
    }

    /// Sets the step by the two loops of limited-memory BFGS, and returns its decrement.
    fn propose(&mut self) -> f64 {
        let Self { factor, scores, step, secants, weight, .. } = self;
        let pairs = secants.chunks_exact((2 * scores.len()).max(1));
        let pairs = pairs.map(|pair| pair.split_at(scores.len())).enumerate();
        let mut parts = [0.0; MOST_PASSES];
        step.clone_from(scores);
        vectorised!({
            for (k, (moved, fall)) in pairs.clone().rev() {
                parts[k] = dot(moved, step) / dot(moved, fall);
                add_scaled(step, -parts[k], fall);
            }
            factor.solve(step);
            scale(step, 1.0 / *weight);
            for (k, (moved, fall)) in pairs {
                let part = parts[k] - dot(fall, step) / dot(moved, fall);
                add_scaled(step, part, moved);
            }
            dot(step, scores)
        })
    }

    /// One long step can carry a separating column so far that its scores vanish, unnoticed.
    fn may_have_run_off(&self, shared: &Expansions, at: &Expansion) -> bool {
        self.columns.iter().zip(&self.coefficients).any(|(&column, coefficient)| {
            let shift = (coefficient - at.centre[column as usize]) * at.scales[column as usize];
            shared.remainder.share(column) > RUN_OFF.0
                && shared.remainder.largest_move(column, shift) > RUN_OFF.1
        })
    }

    /// From the null model's fit, since this one may be where the information vanishes.
    fn by_newton(&mut self, data: &Observations, space: &mut TrialSpace) -> Estimate {
        let fit = space.newton.fit_of(data, &self.variables);
        fit.separating(data, &mut self.progress.separating);
        self.progress.is_separated = fit.is_separated;
        self.progress.needed_newton = true;
        Estimate::exact(fit.deviance)
    }
}
