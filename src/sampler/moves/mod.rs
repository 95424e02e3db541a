//! The moves, each of which leaves the posterior π unchanged.
//!
//! Metropolis-Hastings: a proposal of M′ from M, made with probability q(M′ | M), is accepted with
//! probability α = min(1, π(M′) q(M | M′) / (π(M) q(M′ | M))). A Gibbs step is the case α = 1.

mod exchange;
mod flip;
mod group;
mod joint;
mod variances;

use super::Chain;
use crate::linalg::vector::exp;
use crate::marginal::MarginalLikelihood;

/// Variables outside the model are tested this many at a time.
const BLOCK: usize = 128;

impl<M: MarginalLikelihood> Chain<'_, M> {
    /// Keeps the variables just `moved` with probability α, or else takes them back. Returns α and
    /// whether they were kept. A `log_ratio` of NaN is a fit that failed.
    fn settle(&mut self, moved: &[u32], variance: f64, log_ratio: f64) -> (f64, bool) {
        let acceptance = if log_ratio > -100.0 { exp(log_ratio.min(0.0)) } else { 0.0 };
        let is_kept = acceptance > self.stream.uniform();
        if is_kept {
            self.state.marginal.confirm();
        } else {
            moved.iter().rev().for_each(|&variable| self.state.undo(variable, variance));
        }
        (acceptance, is_kept)
    }
}
