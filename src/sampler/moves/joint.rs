//! A Metropolis-Hastings move of a variable together with its parents.
//!
//! A variable with k parents enters with those that it lacks, or leaves with each of them with
//! probability ½. So q(out | in) = 2⁻ᵏ and q(in | out) = 1, and entering is accepted with
//! α = min(1, 2⁻ᵏ π(M′) / π(M)). Flips would never reach an interaction whose main effects have no
//! effect of their own. See "Joint moves" in docs/method.md.

use super::Chain;
use crate::marginal::MarginalLikelihood;

impl<M: MarginalLikelihood> Chain<'_, M> {
    /// For a random one of the variables that have parents. There must be one.
    pub fn move_with_parents(&mut self) {
        let Self { state, stream, children, .. } = self;
        let child = children[stream.below(children.len())];
        let (parents, enters) =
            (state.prior.layout.parents(child), !state.is_member[child as usize]);
        let moves =
            |&v: &u32| if enters { !state.is_member[v as usize] } else { stream.below(2) == 0 };
        let mut group: Vec<u32> = parents.iter().copied().filter(moves).chain([child]).collect();
        if group.len() == 1 {
            return;
        }
        let (mut log_ratio, mut moved) = (-(parents.len() as f64) * std::f64::consts::LN_2, 0);
        if !enters {
            group.reverse();
            log_ratio = -log_ratio;
        }
        for &variable in &group {
            if !if enters { state.may_enter(variable) } else { state.may_leave(variable) } {
                log_ratio = f64::NEG_INFINITY;
                break;
            }
            log_ratio += state.toggle(variable, state.variance);
            moved += 1;
        }
        self.settle(&group[..moved], self.state.variance, log_ratio);
    }
}
