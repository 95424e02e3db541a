//! Maximum likelihood by Newton's method, with step halving.

use super::Observations;
use crate::data::StackedSpace;
use crate::family::Derivatives;
use crate::interrupt;
use crate::linalg::simd::vectorised;
use crate::linalg::vector::add_scaled;
use crate::linalg::{Elimination, Matrix, Rows, cross_products};

/// A fit stops when the Newton decrement, the fall in deviance to be expected, is under this.
const CONVERGED: f64 = 1e-8;
const MOST_STEPS: usize = 100;
const MOST_HALVINGS: usize = 40;
/// The Hessian is kept for as long as each decrement is under this share of the last.
const FAST: f64 = 0.03;
/// With several predictors or with parameters, the first step moves no row further than this, and each later one no
/// further than twice the last limit. For a rare class or an outlier a full step can be hundreds of logits, and would
/// end where the information vanishes although the scores do not.
const FIRST_REACH: f64 = 4.0;
/// A pivot under this share of its diagonal marks a column that depends on the others.
pub const ALIASED: f64 = 1e-12;

#[derive(Clone, Default)]
pub struct Fit {
    /// Among the observations' columns.
    pub columns: Vec<u32>,
    pub beta: Vec<f64>,
    pub deviance: f64,
    pub at: Derivatives,
    /// Under separation, the direction in which the coefficients run off. Otherwise empty.
    pub divergence: Vec<f64>,
}

impl Fit {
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

#[derive(Default)]
pub struct Newton {
    pub weighted: Matrix,
    pub scratch: Vec<f64>,
    pub buffer: Matrix,
    pub(super) stacked: StackedSpace,
    hessian: Elimination,
    scales: Vec<f64>,
    eta: Vec<f64>,
    shift: Vec<f64>,
    step: Vec<f64>,
}

impl Newton {
    /// Sets the fit's deviance and derivatives from its coefficients.
    pub fn evaluate(&mut self, data: &Observations, fit: &mut Fit) {
        self.eta.clear();
        self.eta.extend_from_slice(data.offset());
        data.columns.add_combination(&fit.columns, &fit.beta, &mut self.eta, &mut self.buffer);
        fit.deviance = data.likelihood().evaluate(&self.eta, &mut fit.at, &mut self.scratch);
    }

    /// Maximises the likelihood, starting from the fit's coefficients.
    pub fn fit(&mut self, data: &Observations, fit: &mut Fit) {
        self.evaluate(data, fit);
        self.descend(data, fit);
    }

    /// As `fit`, straight after `evaluate`.
    pub fn descend(&mut self, data: &Observations, fit: &mut Fit) {
        fit.divergence.clear();
        let (mut last_decrement, mut reach) = (0.0, FIRST_REACH);
        for _ in 0..MOST_STEPS {
            interrupt::check();
            let mut decrement =
                if last_decrement > 0.0 { self.propose(data, fit) } else { f64::INFINITY };
            if decrement > FAST * last_decrement {
                self.factorise(data, fit);
                decrement = self.propose(data, fit);
            }
            if decrement.is_nan() || decrement < CONVERGED {
                return;
            }
            self.shift.clear();
            self.shift.resize(self.eta.len(), 0.0);
            data.columns.add_combination(
                &fit.columns,
                &self.step,
                &mut self.shift,
                &mut self.buffer,
            );
            // Near a true maximum steps shrink with their decrement. Under separation they do not.
            if decrement < 1e-4 && data.likelihood().largest_move(&self.shift) > 0.3 {
                fit.divergence.clone_from(&self.step);
            }
            let mut longest = 1.0;
            if decrement > 1e-2 && data.own() > 1 {
                longest = (reach / data.likelihood().largest_move(&self.shift)).min(1.0);
                reach *= if longest < 1.0 { 2.0 } else { 1.0 };
            }
            match self.advance(data, fit, decrement, longest) {
                Some(length) => last_decrement = if length == 1.0 { decrement } else { 0.0 },
                None if decrement < 1e-3 => return,
                None => break,
            }
        }
        fit.divergence.clone_from(&self.step);
    }

    /// One more full step. The deviance converges long before the coefficients' last digits do.
    pub fn polish(&mut self, data: &Observations, fit: &mut Fit) {
        if fit.divergence.is_empty() {
            self.factorise(data, fit);
            self.propose(data, fit);
            add_scaled(&mut fit.beta, 1.0, &self.step);
            self.evaluate(data, fit);
        }
    }

    /// Takes this share of the step, halved until it does no harm, and returns the share taken.
    fn advance(
        &mut self,
        data: &Observations,
        fit: &mut Fit,
        decrement: f64,
        mut length: f64,
    ) -> Option<f64> {
        let before = fit.deviance;
        add_scaled(&mut self.eta, length, &self.shift);
        for _ in 0..MOST_HALVINGS {
            fit.deviance = data.likelihood().evaluate(&self.eta, &mut fit.at, &mut self.scratch);
            if fit.deviance < before {
                add_scaled(&mut fit.beta, length, &self.step);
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

    /// Fills `weighted` with these columns times the second derivative, and then the residuals.
    pub fn weigh(&mut self, data: &Observations, at: &Derivatives, columns: &[u32]) {
        self.weighted.reshape_dirty(columns.len() + 1, data.columns.observations());
        let values = data.columns.read(columns, &mut self.buffer);
        for k in 0..=columns.len() {
            interrupt::check();
            let (row, padding) =
                self.weighted.padded_row_mut(k).split_at_mut(data.columns.observations());
            padding.fill(0.0);
            if k < columns.len() {
                data.likelihood().weigh(at, values.row(k), row, &mut self.scratch);
            } else {
                row.copy_from_slice(&at.residual);
            }
        }
    }

    /// Factorises the Hessian, scaled to a unit diagonal so that one tolerance suits all columns.
    fn factorise(&mut self, data: &Observations, fit: &Fit) {
        let size = fit.columns.len();
        let mut hessian = std::mem::take(&mut self.hessian);
        let rows = hessian.start(size, size);
        if !self.structured_information(data, &fit.at, &fit.columns, rows) {
            self.weigh(data, &fit.at, &fit.columns);
            self.weighted.truncate(size);
            let columns = data.columns.read(&fit.columns, &mut self.buffer);
            cross_products(Rows::all(&self.weighted), columns, true, rows);
        }
        self.scales.clear();
        self.scales.extend((0..size).map(|k| unit_scale(rows[k][k])));
        for (k, scale) in self.scales.iter().enumerate() {
            rows[k][k..]
                .iter_mut()
                .zip(&self.scales[k..])
                .for_each(|(entry, other)| *entry *= scale * other);
        }
        hessian.run(1.0, ALIASED);
        self.hessian = hessian;
    }

    /// Sets the step, and returns its decrement.
    fn propose(&mut self, data: &Observations, fit: &Fit) -> f64 {
        self.step.resize(fit.columns.len(), 0.0);
        data.columns.scores(&fit.columns, &fit.at.residual, &mut self.step, &mut self.buffer);
        vectorised!({
            self.step.iter_mut().zip(&self.scales).for_each(|(step, scale)| *step *= scale);
            let decrement = self.hessian.solve(&mut self.step);
            self.step.iter_mut().zip(&self.scales).for_each(|(step, scale)| *step *= scale);
            decrement
        })
    }
}

pub fn unit_scale(diagonal: f64) -> f64 {
    if diagonal > 1e-200 { 1.0 / diagonal.sqrt() } else { 0.0 }
}
