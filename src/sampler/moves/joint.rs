//! A Metropolis-Hastings move of a variable together with its parents.
//!
//! A variable with k parents enters with those that it lacks, or leaves with each of them with
//! probability ½. So q(out | in) = 2⁻ᵏ and q(in | out) = 1, and entering is accepted with
//! α = min(1, 2⁻ᵏ π(M′) / π(M)). Flips would never reach an interaction whose main effects have no
//! effect of their own. See "Joint moves" in docs/method.md.

use super::Chain;
use crate::marginal::MarginalLikelihood;

impl<M: MarginalLikelihood> Chain<'_, M> {
    /// For a variable that has parents, which must not depend on the state.
    pub fn move_with_parents(&mut self, child: u32) {
        let Self { state, stream, .. } = self;
        let (parents, enters) =
            (state.prior.layout.parents(child), !state.is_member[child as usize]);
        let moves =
            |&v: &u32| if enters { !state.is_member[v as usize] } else { stream.below(2) == 0 };
        let mut group: Vec<u32> = parents.iter().copied().filter(moves).chain([child]).collect();
        if group.len() == 1 {
            return;
        }
        let mut log_ratio = -(parents.len() as f64) * std::f64::consts::LN_2;
        if !enters {
            group.reverse();
            log_ratio = -log_ratio;
        }
        self.move_together(&group, 0, log_ratio);
    }
}
