//! Flips of one variable at a time: a Gibbs sweep, or Metropolis-within-Gibbs.
//!
//! Let P be a variable's probability given the others, and r the chance that the sweep meets it
//! while it is outside the model. It enters with probability min(P, r), and leaves with probability
//! min(P, r) (1 − P) / P. With r = 1 that is Gibbs' rule. Where the tests only approximate P, these
//! are proposals for a Metropolis-Hastings step. See "Flips" in docs/method.md.

use super::{BLOCK, Chain};
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{exp, ln};
use crate::marginal::MarginalLikelihood;

/// An approximate test can overrate a member by far. If its leaving were then never proposed, its
/// entering could never be accepted.
const LEAST_PROPOSED: f64 = 0.01;

impl<M: MarginalLikelihood> Chain<'_, M> {
    /// Offers each of these variables its flip, from a random one on. They are in order, and have
    /// every member, and each other variable with the chance `rate`.
    pub fn flip_each(&mut self, variables: &[u32], rate: &impl Fn(u32) -> f64) {
        let start = self.stream.below(self.log_odds.len()) as u32;
        let (earlier, later) = variables.split_at(variables.partition_point(|&v| v < start));
        for mut rest in [later, earlier] {
            while !rest.is_empty() {
                crate::interrupt::check();
                let ahead = &rest[..rest.len().min(BLOCK)];
                let member = ahead.iter().position(|&v| self.state.is_member[v as usize]);
                let offered = match member.unwrap_or(ahead.len()) {
                    0 => self.offer_leaving(rest[0], rate(rest[0])),
                    outside => self.offer_entering(&rest[..outside], rate),
                };
                rest = &rest[offered..];
            }
        }
    }

    /// Goes through variables outside the model until one is proposed. Returns how many that took.
    fn offer_entering(&mut self, variables: &[u32], rate: &impl Fn(u32) -> f64) -> usize {
        let (variance, chances) = (self.state.variance, &mut self.weights[..variables.len()]);
        self.state.test_entering(variables, variance, &mut self.log_odds[..variables.len()]);
        vectorised!(for (chance, &log_odds) in chances.iter_mut().zip(&self.log_odds) {
            *chance = logistic(log_odds);
        });
        // One draw serves them all: the first is proposed whose cumulative chance exceeds it.
        let (uniform, mut none_yet) = (self.stream.uniform(), 1.0);
        let proposed = variables.iter().zip(&*chances).position(|(&variable, &chance)| {
            self.estimator.predict(variable, rate(variable), chance);
            none_yet *= (1.0 - chance / rate(variable)).max(0.0);
            none_yet < uniform
        });
        let Some(place) = proposed else { return variables.len() };
        let (variable, rate) = (variables[place], rate(variables[place]));
        let gained = self.state.toggle(variable, variance);
        if self.state.marginal.tests_are_exact() {
            self.state.marginal.confirm();
        } else {
            let back = leaving_chance(self.state.test_staying(variable), rate).max(LEAST_PROPOSED);
            let log_ratio = gained + ln(back) - log_entering_chance(self.log_odds[place], rate);
            let (acceptance, _) = self.settle(&[variable], variance, log_ratio);
            self.estimator.correct_entering(variable, rate, acceptance);
        }
        place + 1
    }

    /// Returns how many variables it offered a flip, as `offer_entering` does.
    fn offer_leaving(&mut self, member: u32, rate: f64) -> usize {
        if !self.state.may_leave(member) {
            self.estimator.predict(member, rate, 1.0);
            return 1;
        }
        let tested = leaving_chance(self.state.test_staying(member), rate);
        let (variance, is_exact) = (self.state.variance, self.state.marginal.tests_are_exact());
        let chance = if is_exact { tested } else { tested.max(LEAST_PROPOSED) };
        let predicted = if is_exact { tested } else { self.estimator.leaving(member, tested) };
        self.estimator.predict(member, rate, 1.0 - predicted);
        if self.stream.uniform() < chance {
            let gained = self.state.toggle(member, variance);
            if is_exact {
                self.state.marginal.confirm();
            } else {
                self.state.test_entering(&[member], variance, &mut self.log_odds[..1]);
                let log_ratio = gained + log_entering_chance(self.log_odds[0], rate) - ln(chance);
                let (acceptance, _) = self.settle(&[member], variance, log_ratio);
                self.estimator.correct_leaving(member, rate, predicted / chance, acceptance);
            }
        }
        1
    }
}

/// ln min(P, r)
fn log_entering_chance(log_odds: f64, rate: f64) -> f64 {
    (log_odds.min(0.0) - ln(1.0 + exp(-log_odds.abs()))).min(ln(rate))
}

/// min(P, r) (1 − P) / P
fn leaving_chance(log_odds: f64, rate: f64) -> f64 {
    let outside = logistic(-log_odds);
    if 1.0 - outside > rate { outside * rate / (1.0 - outside) } else { outside }
}

/// Zero for NaN, and where it would be negligible.
#[inline(always)]
fn logistic(x: f64) -> f64 {
    if x > -100.0 { 1.0 / (1.0 + exp(-x)) } else { 0.0 }
}
