//! The order of a chain's moves, and its warm-up.
//!
//! If each kernel Kᵢ leaves the posterior unchanged, so does K₁K₂⋯Kₘ. The order never depends on the
//! state, and adaptation ends with the warm-up. See "The sampler" in docs/method.md.

use super::Chain;
use super::adaptation::Scan;
use crate::marginal::MarginalLikelihood;
use crate::products::Neighbours;

/// A chain starts with so many sweeps that meet every variable.
const OPENING_SWEEPS: usize = 3;
/// The most joint moves after a sweep.
const JOINT_MOVES: usize = 16;
/// The hinted variables with parents take turns, and so do the hinted groups.
const HINTED_CHILDREN: usize = 4;
const HINTED_GROUPS: usize = 2;
/// An exchange among all the variables costs as much as a full sweep, and seldom finds a rival
/// that is not among the likely ones.
const FULL_SWEEPS_PER_EXCHANGE: usize = 4;
/// The sets of rivals take turns, or else many would cost more than the sweep.
const RIVAL_SETS_PER_SWEEP: usize = 4;
/// A variable that the warm-up has settled is met by one sweep in so many.
const SETTLED_INTERVAL: usize = 8;
/// A variable with more than so many times the fewest columns is in fewer of the general exchanges.
const WIDE: f64 = 3.0;
/// In columns.
const LARGE_MODEL: usize = 40;

#[derive(serde::Deserialize)]
pub struct Schedule {
    /// The sweeps that a chain discards.
    pub warm_up: usize,
    /// The exchanges among all the likely variables, after each sweep.
    pub exchanges: usize,
    /// One sweep in so many meets every variable. The others meet those that look likely.
    pub full_sweep_interval: usize,
}

impl Schedule {
    /// Runs the warm-up, which learns what the later sweeps are to meet.
    pub fn warm<M: MarginalLikelihood>(&self, chain: &mut Chain<M>, near: &Neighbours) {
        let (last, interval) = (self.warm_up, self.full_sweep_interval);
        let learn = |chain: &mut Chain<M>, sweep: usize| {
            let probabilities = chain.estimator.probabilities();
            chain.scan = Scan::new(&probabilities, &chain.hints, near, interval > 1);
            if sweep > OPENING_SWEEPS {
                let tried = RIVAL_SETS_PER_SWEEP * (sweep - OPENING_SWEEPS);
                chain.scan.leave_out(&chain.settled(), &chain.state.is_member, tried);
            }
            chain.state.marginal.focus(&chain.scan.in_focus(chain.state.prior.layout));
        };
        learn(chain, 0);
        for sweep in 1..=last {
            // An opening sweep is full, whatever the interval.
            let to_come = if sweep <= OPENING_SWEEPS { sweep * interval } else { last - sweep };
            self.advance(chain, to_come);
            if sweep <= OPENING_SWEEPS || to_come.is_multiple_of(chain.sweeps_per_variance()) {
                chain.draw_variances();
            }
            if sweep == OPENING_SWEEPS || sweep == last || sweep >= 8 && sweep.is_power_of_two() {
                learn(chain, sweep);
            }
            if sweep == OPENING_SWEEPS {
                chain.estimator.mark();
            }
        }
        chain.estimator.restart();
        chain.state.marginal.stop_adapting();
    }

    /// A sweep with its joint moves and exchanges, with so many sweeps still to come.
    /// `warm` must come first.
    pub fn advance(&self, chain: &mut Chain<impl MarginalLikelihood>, to_come: usize) {
        let mut scan = std::mem::take(&mut chain.scan);
        let interval = self.full_sweep_interval;
        let between_full = interval.max(if scan.has_settled { SETTLED_INTERVAL } else { 1 });
        let is_full = to_come.is_multiple_of(between_full);
        if is_full {
            chain.state.marginal.allow_rough_tests(interval > 1);
            chain.flip_each(&scan.all, &|_| 1.0);
        } else {
            scan.choose(&chain.state.members, &mut chain.stream);
            chain.flip_each(&scan.chosen, &|variable| scan.rates[variable as usize]);
        }
        for _ in 0..chain.children.len().min(JOINT_MOVES) {
            let child = chain.children[chain.stream.below(chain.children.len())];
            chain.move_with_parents(child);
        }
        let hinted = std::mem::take(&mut chain.hints.children);
        in_turn(&hinted, HINTED_CHILDREN, to_come).for_each(|&v| chain.move_with_parents(v));
        chain.hints.children = hinted;
        let (sets, turn) = match is_full {
            true => (&scan.whole, to_come / between_full),
            false => (&scan.doubtful, to_come),
        };
        in_turn(&sets.groups, HINTED_GROUPS, turn).for_each(|group| chain.move_group(group));
        if is_full && to_come.is_multiple_of(interval * FULL_SWEEPS_PER_EXCHANGE) {
            chain.exchange_thinned(&scan.all, &mut scan.chosen);
        }
        chain.state.marginal.allow_rough_tests(false);
        (0..self.exchanges).for_each(|_| chain.exchange_thinned(&scan.likely, &mut scan.chosen));
        in_turn(&sets.rivals, RIVAL_SETS_PER_SWEEP, turn).for_each(|set| chain.exchange(set));
        chain.scan = scan;
    }
}

impl<M: MarginalLikelihood> Chain<'_, M> {
    /// A draw of the variances costs as much as a sweep, and more in a large model, which leaves
    /// them in less doubt. It must be settled before the sweeps that count.
    pub fn sweeps_per_variance(&self) -> usize {
        match self.state.columns {
            ..LARGE_MODEL => 2,
            LARGE_MODEL..160 => 4,
            _ => 8,
        }
    }

    /// Only where their moves are dear. Cheap ones may yet lead to a rival model.
    fn settled(&self) -> Vec<bool> {
        let (state, mut settled) = (&self.state, self.estimator.settled());
        if state.marginal.tests_are_exact() && state.columns < LARGE_MODEL {
            let is_wide = |variable: u32| state.prior.layout.columns(variable).len() > 1;
            (0..).zip(&mut settled).for_each(|(variable, settled)| *settled &= is_wide(variable));
        }
        settled
    }

    /// Among those under a random number of columns. A wide factor is dear to drop and to test, and
    /// its sets of rivals have those that could replace it.
    fn exchange_thinned(&mut self, variables: &[u32], kept: &mut Vec<u32>) {
        let layout = self.state.prior.layout;
        if layout.is_one_to_one() {
            return self.exchange(variables);
        }
        let width = |&variable: &u32| layout.columns(variable).len();
        let fewest = variables.iter().map(width).min().unwrap_or(0).max(1);
        let most = (WIDE * fewest as f64 / self.stream.uniform()) as usize;
        kept.clear();
        kept.extend(variables.iter().filter(|variable| width(variable) <= most));
        self.exchange(kept);
    }
}

/// Up to `count` of these, and the next ones at the next turn.
fn in_turn<T>(all: &[T], count: usize, turn: usize) -> impl Iterator<Item = &T> {
    let (earlier, later) = all.split_at(turn * count % all.len().max(1));
    later.iter().chain(earlier).take(count)
}
