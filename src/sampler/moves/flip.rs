//! Flips of one variable at a time: a Gibbs sweep, or Metropolis-within-Gibbs.
//!
//! Let P be a variable's probability given the others, and r the chance that the sweep meets it
//! while it is outside the model. It enters with probability min(P, r), and leaves with probability
//! min(P, r) (1 − P) / P. With r = 1 that is Gibbs' rule. Where the tests only approximate P, these
//! are proposals for a Metropolis-Hastings step. See "Flips" in docs/method.md.

use super::{BLOCK, Chain};
use crate::linalg::padded;
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{exp, ln, map_lines};
use crate::marginal::MarginalLikelihood;

/// An approximate test can overrate a member by far. If its leaving were then never proposed, its
/// entering could never be accepted.
const LEAST_PROPOSED: f64 = 0.01;
/// A sweep tests at least so many variables at a time, but none after one with more columns than that.
const SHORT_BLOCK: usize = 8;
const WIDE: usize = 8;

impl<M: MarginalLikelihood> Chain<'_, M> {
    /// Offers each of these variables its flip, from a random one on. They are in order, and have
    /// every member, and each other variable with the chance `rate`.
    pub fn flip_each(&mut self, variables: &[u32], rate: &impl Fn(u32) -> f64) {
        let start = self.stream.below(self.state.is_member.len()) as u32;
        let (earlier, later) = variables.split_at(variables.partition_point(|&v| v < start));
        // There are about as many flips as members.
        let most =
            padded(variables.len() / (self.state.members.len() + 1)).clamp(SHORT_BLOCK, BLOCK);
        let most =
            if self.state.marginal.tests_are_exact() { most } else { most.max(4 * SHORT_BLOCK) };
        for mut rest in [later, earlier] {
            while !rest.is_empty() {
                crate::interrupt::check();
                rest = &rest[self.offer(&rest[..self.tested_together(rest, most)], rate)..];
            }
        }
    }

    /// How many of these to test at once. A flip makes the tests after it a waste.
    fn tested_together(&self, variables: &[u32], most: usize) -> usize {
        let (state, most) = (&self.state, variables.len().min(most));
        let (layout, is_exact) = (state.prior.layout, state.marginal.tests_are_exact());
        if is_exact && layout.is_one_to_one() {
            return most;
        }
        let is_last =
            |&v: &u32| layout.columns(v).len() > WIDE || !is_exact && state.is_member[v as usize];
        variables[..most].iter().position(is_last).map_or(most, |place| place + 1)
    }

    /// Goes through these variables until one has flipped. Returns how many that took.
    fn offer(&mut self, variables: &[u32], rate: &impl Fn(u32) -> f64) -> usize {
        let (variance, chances) =
            (self.state.variance, &mut self.weights[..padded(variables.len())]);
        self.state.test(variables, variance, &mut self.log_odds[..variables.len()]);
        vectorised!(map_lines(
            chances,
            &self.log_odds,
            #[inline(always)]
            |_, log_odds| logistic(log_odds)
        ));
        let is_exact = self.state.marginal.tests_are_exact();
        // One draw serves them all: the first is proposed whose cumulative chance exceeds it.
        let (mut uniform, mut none_yet) = (self.stream.uniform(), 1.0);
        for (place, &variable) in variables.iter().enumerate() {
            let (inside, rate) = (self.weights[place], rate(variable));
            let (chance, predicted) = if !self.state.is_member[variable as usize] {
                self.estimator.predict(variable, rate, inside);
                (if rate < 1.0 { (inside / rate).min(1.0) } else { inside }, inside)
            } else {
                let tested = leaving_chance(inside, rate);
                let is_sure = is_exact || self.log_odds[place] == f64::INFINITY;
                let predicted =
                    if is_sure { tested } else { self.estimator.leaving(variable, tested) };
                self.estimator.predict(variable, rate, 1.0 - predicted);
                (if is_sure { tested } else { tested.max(LEAST_PROPOSED) }, predicted)
            };
            none_yet *= 1.0 - chance;
            if none_yet < uniform {
                if self.propose(variable, rate, self.log_odds[place], chance, predicted) {
                    return place + 1;
                }
                // The state is as it was, so the other tests still hold.
                (uniform, none_yet) = (self.stream.uniform(), 1.0);
            }
        }
        variables.len()
    }

    /// With the variable's log odds, the chance that it was proposed, and the predicted chance that
    /// it flips. Returns whether it did.
    fn propose(
        &mut self,
        variable: u32,
        rate: f64,
        log_odds: f64,
        chance: f64,
        predicted: f64,
    ) -> bool {
        let (variance, mut after) = (self.state.variance, [0.0]);
        let gained = self.state.toggle(variable, variance);
        if self.state.marginal.tests_are_exact() {
            self.state.marginal.confirm();
            return true;
        }
        self.state.test(&[variable], variance, &mut after);
        if self.state.is_member[variable as usize] {
            let back = leaving_chance(logistic(after[0]), rate).max(LEAST_PROPOSED);
            let log_ratio = gained + ln(back) - log_entering_chance(log_odds, rate);
            let (acceptance, is_kept) = self.settle(&[variable], variance, log_ratio);
            self.estimator.correct_entering(variable, rate, acceptance);
            is_kept
        } else {
            let log_ratio = gained + log_entering_chance(after[0], rate) - ln(chance);
            let (acceptance, is_kept) = self.settle(&[variable], variance, log_ratio);
            self.estimator.correct_leaving(variable, rate, predicted / chance, acceptance);
            is_kept
        }
    }
}

/// ln min(P, r)
fn log_entering_chance(log_odds: f64, rate: f64) -> f64 {
    (log_odds.min(0.0) - ln(1.0 + exp(-log_odds.abs()))).min(ln(rate))
}

/// min(P, r) (1 − P) / P
fn leaving_chance(inside: f64, rate: f64) -> f64 {
    (1.0 - inside) * if inside > rate { rate / inside } else { 1.0 }
}

/// Zero for NaN, and where it would be negligible.
#[inline(always)]
fn logistic(x: f64) -> f64 {
    if x > -100.0 { 1.0 / (1.0 + exp(-x)) } else { 0.0 }
}
