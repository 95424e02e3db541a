//! The swap move, as a Gibbs step on which variable fills one place in the model.
//!
//! A random member i of a set is dropped, which leaves M. Then j of that set is added with
//! probability in proportion to its odds oⱼ = π(M ∪ j) / π(M). Where the tests give only õⱼ, the swap
//! is accepted with α = min(1, (oⱼ / õⱼ) / (oᵢ / õᵢ)). Without this move a chain would stay with
//! whichever of some near-copies it met first. See "Exchanges" in docs/method.md.

use super::{BLOCK, Chain};
use crate::linalg::padded;
use crate::linalg::vector::exponentiate;
use crate::marginal::MarginalLikelihood;

impl<M: MarginalLikelihood> Chain<'_, M> {
    /// Among these variables, which are in order. The one that enters takes the other's level.
    pub fn exchange(&mut self, variables: &[u32]) {
        let Self { state, stream, log_odds, weights, .. } = self;
        let mut inside = (0..variables.len()).filter(|&k| state.is_member[variables[k] as usize]);
        let count = inside.clone().count();
        let Some(own) = inside.nth(stream.below(count)) else { return };
        let (leaving, variance) = (variables[own], state.variance_of(variables[own]));
        if count == variables.len() || state.is_needed(leaving) {
            return;
        }
        let (lost, log_odds) = (-state.toggle(leaving, variance), &mut log_odds[..variables.len()]);
        for (some, out) in variables.chunks(BLOCK).zip(log_odds.chunks_mut(BLOCK)) {
            state.test_entering(some, variance, out);
        }
        let weights = &mut weights[..padded(variables.len())];
        weights.fill(f64::NEG_INFINITY);
        weights[..variables.len()].copy_from_slice(log_odds);
        let total = exponentiate(weights);
        let place = stream.weighted(weights, total);
        if place == own || total <= 0.0 {
            return state.undo(leaving, variance);
        }
        let entering = variables[place];
        let gained = state.toggle(entering, variance);
        let log_ratio = (gained - log_odds[place]) - (lost - log_odds[own]);
        if state.marginal.tests_are_exact() {
            state.marginal.confirm();
        } else if !self.settle(&[leaving, entering], variance, log_ratio).1 {
            return;
        }
        self.state.level.swap(leaving as usize, entering as usize);
    }
}
