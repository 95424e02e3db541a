//! One model's deviance, narrowed by a pass over the rows at a time.
//!
//! The expansion gives the first coefficients, and stands in for the Hessian under BFGS updates.
//! Every estimate depends on the model alone, and not on the search that asks for it.

use super::Expansions;
use crate::interrupt;
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{add_scaled, dot, scale, sum_of};
use crate::linalg::{Elimination, SingleSpace};
use crate::model::Estimate;
use crate::model::likelihood::newton::ALIASED;
use crate::model::likelihood::{Expansion, Fit, Newton, Observations};

/// A fit stops when the fall in deviance to be expected is under this share of the deviance, kept
/// within these limits. That fall is taken off too, so what is left is far smaller.
const CONVERGED: (f64, [f64; 2]) = (1e-9, [1e-7, 1e-4]);
/// The true fall is at most this many times the expected one. It comes near under separation,
/// where each slow pass can add two.
const MOST_FALL: f64 = 8.0;
/// That holds only if the next step moves the linear predictor by a smaller mean square than this.
const NEAR: f64 = 0.02;
/// A pass is slow if it leaves more than this share of the expected fall, and then bounds nothing.
const SLOW: f64 = 0.3;
/// Newton's method takes over after more such passes than this, or than the second if passes are cheap.
const MOST_SLOW_PASSES: [usize; 2] = [3, 9];
/// A deviance in single precision is right to this share of its terms' sizes.
const SINGLE_ROUNDING: f64 = 1e-6;
/// That serves if it comes to less than this, until the expected fall is this share of it.
const MOST_ROUNDING: f64 = 0.25;
const LAST_IN_SINGLES: f64 = 0.002;
/// It first stops at this decrement, where the true fall is at most so many times as large.
const APPROACHED: (f64, f64) = (0.02, 12.0);
const MOST_PASSES: usize = 30;
/// A column with this share of remainder that moves some row by so many logits may have separated
/// the outcomes.
const RUN_OFF: (f64, f64) = (0.03, 8.0);
/// It has not if it keeps this share of the information that it has in the expansion.
const HELD: f64 = 0.1;
/// Newton's method may not see that it has, if it keeps less than this share given the others.
const LEAST_INFORMATION: f64 = 1e-4;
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

/// How the next estimate is made.
#[derive(Default, PartialEq)]
enum Stage {
    #[default]
    Passes,
    Approach,
    Finish,
}

#[derive(Default)]
pub struct TrialSpace {
    newton: Newton,
    fit: Fit,
    values: Vec<f64>,
    singles: SingleSpace,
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
    stage: Stage,
    slow_passes: usize,
    /// Whether Newton's method began where a column may have run off.
    is_suspect: bool,
    /// The least that the deviance could be.
    lowest: f64,
    /// Where the best pass was, its deviance, scores and decrement, and the step from there. The
    /// coefficients are in standard units until Newton's method takes over.
    coefficients: Vec<f64>,
    deviance: f64,
    rounding: f64,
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
            shared.fitted.insert(&self.variables, self.progress.clone(), 3 * estimates.len());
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
            interrupt::check_if_large(columns.len());
            let source = &at.matrix[column as usize];
            let entries = rows[k][k..].iter_mut().zip(&columns[k..]);
            entries.for_each(|(entry, &other)| *entry = source[other as usize]);
            coefficients.push(source[at.response()]);
        }
        factor.run(1.0, ALIASED);
        factor.rows.mirror();
        let explained = vectorised!(factor.solve_mirrored(coefficients));
        moves.clone_from(&at.centre);
        let mut square = explained + at.centre_square;
        for (&column, coefficient) in columns.iter().zip(&*coefficients) {
            moves[column as usize] -= coefficient;
            square -= 2.0 * coefficient * at.weighted_centre[column as usize];
        }
        self.progress.distance = square.max(0.0).sqrt();
        self.secants.clear();
        self.step.clear();
        self.step.resize(self.columns.len(), 0.0);
        (self.stage, self.slow_passes, self.lowest) = (Stage::Passes, 0, f64::NEG_INFINITY);
        (self.deviance, self.decrement, self.rounding) = (f64::INFINITY, f64::INFINITY, 0.0);
        let error = LEAST_ERROR + shared.remainder.bound(moves, self.progress.distance);
        Estimate { deviance: at.constant - explained, error, excess: error }
    }

    fn pass(
        &mut self,
        shared: &Expansions,
        at: &Expansion,
        data: &Observations,
        space: &mut TrialSpace,
    ) -> Estimate {
        interrupt::check();
        if self.stage != Stage::Passes {
            return self.by_newton(shared, at, data, space);
        }
        let (TrialSpace { newton, fit, values: scores, singles: work }, is_first) =
            (&mut *space, self.made == 1);
        self.place(at, fit);
        scores.resize(self.columns.len(), 0.0);
        let sizes = vectorised!(sum_of(&self.coefficients, &self.step, |z, step| (z + step).abs()));
        let rounding = SINGLE_ROUNDING * (at.deviance.abs() + 8.0 * at.weight + sizes);
        let is_rough = rounding < MOST_ROUNDING && self.decrement > LAST_IN_SINGLES * rounding;
        let ([reached, curvature], rounding) = match &shared.singles {
            Some(singles) if is_rough => (singles.pass(fit, scores, work), rounding),
            _ => {
                newton.evaluate(data, fit);
                data.columns.scores(&self.columns, &fit.at.residual, scores, &mut newton.buffer);
                ([fit.deviance, if is_first { fit.curvature() } else { 0.0 }], 0.0)
            }
        };
        let highest = 2.0 * data.null().deviance.abs() + 1e3;
        if reached.is_nan() || reached > highest {
            return self.by_newton(shared, at, data, space);
        }
        scores
            .iter_mut()
            .zip(&self.columns)
            .for_each(|(score, &j)| *score *= at.scales[j as usize]);
        if is_first {
            self.weight = curvature / at.weight;
        } else if self.decrement > 0.01 * LAST_IN_SINGLES * self.rounding {
            // Over a shorter step, the fall in the scores would be their rounding.
            self.secants.extend_from_slice(&self.step);
            self.secants.extend(self.scores.iter().zip(&*scores).map(|(old, new)| old - new));
        }
        // A step that went too far still shows the curvature along it.
        let before = self.decrement;
        let has_fallen = reached - rounding <= self.deviance + self.rounding;
        if has_fallen {
            add_scaled(&mut self.coefficients, 1.0, &self.step);
            self.scores.clone_from(scores);
            (self.deviance, self.rounding) = (reached, rounding);
        }
        self.decrement = self.propose();
        let (decrement, deviance) = (self.decrement, self.deviance - self.decrement);
        let (share, [least, most]) = CONVERGED;
        let is_converged = self.rounding == 0.0
            && (0.0..(share * deviance.abs()).clamp(least, most)).contains(&decrement);
        if is_converged
            && self.far_columns(shared, at).all(|j| has_fallen && is_held(j, at, data, space))
        {
            return Estimate::exact(deviance);
        }
        let is_fast = has_fallen && decrement < SLOW * before;
        self.slow_passes += usize::from(!is_fast);
        if is_converged || decrement.is_nan() || decrement <= 0.0 {
            return self.by_newton(shared, at, data, space);
        }
        if self.slow_passes > MOST_SLOW_PASSES[usize::from(shared.singles.is_some())]
            || self.made + 1 >= MOST_PASSES
        {
            self.stage = Stage::Approach;
        }
        if is_fast && decrement < NEAR * self.weight * at.unit_rise() {
            let fall = MOST_FALL + 2.0 * self.slow_passes as f64;
            self.lowest = self.deviance - self.rounding - fall * decrement;
        }
        let excess = decrement + self.rounding;
        Estimate { deviance, error: (deviance - self.lowest).max(excess), excess }
    }

    /// Gives the fit the coefficients after the step.
    fn place(&self, at: &Expansion, fit: &mut Fit) {
        fit.columns.clone_from(&self.columns);
        fit.beta.clone_from(&self.coefficients);
        for ((beta, step), &column) in fit.beta.iter_mut().zip(&self.step).zip(&self.columns) {
            *beta = (*beta + step) * at.scales[column as usize];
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
            factor.solve_mirrored(step);
            scale(step, 1.0 / *weight);
            for (k, (moved, fall)) in pairs {
                let part = parts[k] - dot(fall, step) / dot(moved, fall);
                add_scaled(step, part, moved);
            }
            dot(step, scores)
        })
    }

    /// One long step can carry a separating column so far that its scores vanish, unnoticed.
    fn far_columns(&self, shared: &Expansions, at: &Expansion) -> impl Iterator<Item = u32> {
        self.columns.iter().zip(&self.coefficients).filter_map(|(&column, coefficient)| {
            let shift = (coefficient - at.centre[column as usize]) * at.scales[column as usize];
            let is_rough = shared.remainder.share(column) > RUN_OFF.0;
            (is_rough && shared.remainder.largest_move(column, shift) > RUN_OFF.1).then_some(column)
        })
    }

    /// Whether the fit that just ended is so far out that separation would no longer show.
    fn has_lost_information(&self, at: &Expansion, newton: &Newton) -> bool {
        let expected = self.factor.inverse_pivots.iter().zip(&self.columns);
        newton.pivots().zip(expected).any(|(pivot, (&inverse, &column))| {
            inverse > 0.0
                && pivot * inverse * at.scales[column as usize].powi(2) < LEAST_INFORMATION
        })
    }

    /// First to within `APPROACHED`, which settles most comparisons, and the next time exactly.
    fn by_newton(
        &mut self,
        shared: &Expansions,
        at: &Expansion,
        data: &Observations,
        space: &mut TrialSpace,
    ) -> Estimate {
        let (TrialSpace { newton, fit, .. }, null) = (space, data.null());
        let is_last = self.stage == Stage::Finish;
        fit.columns.clone_from(&self.columns);
        if is_last {
            fit.beta.clone_from(&self.coefficients);
        } else if self.deviance < null.deviance {
            self.is_suspect = self.far_columns(shared, at).count() > 0;
            self.step.fill(0.0);
            self.place(at, fit);
        } else {
            self.is_suspect = false;
            fit.beta.clone_from(&null.beta);
            fit.beta.resize(self.columns.len(), 0.0);
        }
        newton.evaluate(data, fit);
        self.progress.needed_newton = true;
        let (enough, fall) = APPROACHED;
        if let Some(decrement) = newton.approach(data, fit, if is_last { 0.0 } else { enough }) {
            self.coefficients.clone_from(&fit.beta);
            self.stage = Stage::Finish;
            let error = fall * decrement.max(0.1 * enough);
            return Estimate { deviance: fit.deviance - decrement, error, excess: decrement };
        }
        if self.is_suspect && (!fit.divergence.is_empty() || self.has_lost_information(at, newton))
        {
            *fit = newton.fit_of(data, &self.variables);
        }
        fit.separating(data, &mut self.progress.separating);
        self.progress.is_separated = fit.is_separated;
        Estimate::exact(fit.deviance)
    }
}

/// Whether the rows that still have weight hold a column's coefficient, at the last pass. A variable
/// of several columns could run off along any combination of them.
fn is_held(column: u32, at: &Expansion, data: &Observations, space: &mut TrialSpace) -> bool {
    let Some(searched) = column.checked_sub(data.base as u32) else { return false };
    let (columns, weights) = ([column], &space.fit.at.curvature);
    let values = data.columns.read(&columns, &mut space.newton.buffer).row(0);
    let information = vectorised!({
        let mean = dot(weights, values) / space.fit.curvature();
        sum_of(weights, values, |weight, x| weight * (x - mean) * (x - mean))
    });
    data.layout.columns(data.layout.variable_of(searched)).len() == 1
        && information * at.scales[column as usize].powi(2) > HELD
}
