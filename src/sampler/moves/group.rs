//! A Metropolis-Hastings move of a group of variables that mask each other.
//!
//! If the model lacks some of the group, they all enter. If it has them all, each stays with
//! probability ρ. So with i that move and k that do not, q(out | in) = (1 − ρ)ⁱ ρᵏ and q(in | out) = 1.
//! Such signals have large coefficients, so the move first draws a level of dominance, which those
//! that enter get and those that leave must have. See "Group moves" in docs/method.md.

use super::Chain;
use crate::linalg::vector::ln;
use crate::marginal::MarginalLikelihood;

/// ρ
const STAYING: f64 = 0.25;

impl<M: MarginalLikelihood> Chain<'_, M> {
    /// The group is in order, and must not depend on the state.
    pub fn move_group(&mut self, group: &[u32]) {
        let Self { state, stream, .. } = self;
        let slab = state.prior.slab;
        let level = (0..slab.dominant_levels).take_while(|_| stream.below(2) == 0).count() as u8;
        let enters = group.iter().any(|&v| !state.is_member[v as usize]);
        let moves = |&v: &u32| {
            if enters { !state.is_member[v as usize] } else { stream.uniform() > STAYING }
        };
        let mut moving: Vec<u32> = group.iter().copied().filter(moves).collect();
        let (moved, kept) = (moving.len() as f64, (group.len() - moving.len()) as f64);
        let mut log_ratio =
            moved * (slab.log_odds_of(level) + ln(1.0 - STAYING)) + kept * ln(STAYING);
        if !enters {
            moving.reverse();
            log_ratio = -log_ratio;
        }
        self.move_together(&moving, level, log_ratio);
    }

    /// Proposes that these variables, which are all members or none, change sides in this order.
    /// `log_ratio` has all but their odds as ordinary signals.
    pub(super) fn move_together(&mut self, moving: &[u32], level: u8, mut log_ratio: f64) {
        let state = &mut self.state;
        let is_at_level =
            |&v: &u32| !state.is_member[v as usize] || state.level[v as usize] == level;
        if moving.is_empty() || !moving.iter().all(is_at_level) {
            return;
        }
        let (variance, mut moved) = (state.prior.slab.variance(state.variance, level), 0);
        for &v in moving {
            if if state.is_member[v as usize] { state.is_needed(v) } else { !state.may_enter(v) } {
                log_ratio = f64::NEG_INFINITY;
                break;
            }
            log_ratio += state.toggle(v, variance);
            moved += 1;
        }
        self.settle(&moving[..moved], variance, log_ratio);
        for v in moving.iter().map(|&v| v as usize) {
            self.state.level[v] = level * u8::from(self.state.is_member[v]);
        }
    }
}
