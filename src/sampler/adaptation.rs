//! An adaptive random scan: how often a sweep meets each variable, learnt in the warm-up.
//!
//! A likely variable has the rate rⱼ = 1. Any other, with the probability Pⱼ so far, has
//! rⱼ = 1 − exp(−2 Pⱼ − 0.3 (1 + ΣP) / p). The flips allow for the rates, which therefore change how
//! fast a chain mixes and not what it tends to. See "Flips" in docs/method.md.

use crate::data::Layout;
use crate::evidence::Hints;
use crate::linalg::put_best_first;
use crate::linalg::vector::{exp, ln};
use crate::products::{MOST_NEIGHBOURS, Neighbours};
use crate::random::Stream;

/// So many variables count as likely, and so many more for each expected signal.
const FEWEST_LIKELY: f64 = 24.0;
const LIKELY_PER_SIGNAL: f64 = 1.5;
/// A variable that is more probable than the first has rivals sought. Under the second it is in doubt.
const PLAUSIBLE: f64 = 0.15;
const SURE: f64 = 0.9;
/// The squared correlation of a rival, and of one that is a rival only to a variable in doubt.
const CLOSE: f64 = 0.5;
const RELATED: f64 = 0.16;
/// The most rivals of the second kind, and the most of either that count as likely.
const NEAREST: usize = 8;
/// An unlikely variable is met at this multiple of its probability, plus that of the mean one.
const OWN_RATE: f64 = 2.0;
const COMMON_RATE: f64 = 0.3;

/// Sets of variables, each in order.
#[derive(Clone, Default)]
pub(super) struct Sets {
    /// Correlated variables, among which a member is offered an exchange.
    pub rivals: Vec<Vec<u32>>,
    /// Variables that mask each other.
    pub groups: Vec<Vec<u32>>,
}

#[derive(Default)]
pub(super) struct Scan {
    pub all: Vec<u32>,
    /// In order: the variables that the next short sweep meets.
    pub chosen: Vec<u32>,
    /// In order. Every sweep meets these.
    pub likely: Vec<u32>,
    /// For each variable, the chance that a sweep meets it while it is outside the model.
    pub rates: Vec<f64>,
    /// Whether some variables are so sure, one way or the other, that only full sweeps meet them.
    pub has_settled: bool,
    /// For a full sweep, and without such variables for the others.
    pub whole: Sets,
    pub doubtful: Sets,
    /// A sweep meets the others at the points of a Poisson process. This is its cumulative intensity.
    intensities: Vec<f64>,
}

impl Scan {
    /// From each variable's probability so far. Unless `is_thinned`, all count as likely.
    ///
    /// Rivals are also sought for the reference model's variables, since a signal with hundreds of
    /// proxies leaves each of them improbable.
    pub fn new(probabilities: &[f64], hints: &Hints, near: &Neighbours, is_thinned: bool) -> Self {
        let (variables, reference) = (probabilities.len(), &hints.model);
        let mut scored: Vec<(f64, u32)> = probabilities.iter().copied().zip(0..).collect();
        let expected: f64 = probabilities.iter().sum();
        let count = (FEWEST_LIKELY + LIKELY_PER_SIGNAL * expected) as usize;
        let best = put_best_first(&mut scored, if is_thinned { count } else { variables });
        let mut likely: Vec<u32> = best.iter().map(|&(_, variable)| variable).collect();
        let mut anchors: Vec<u32> =
            best.iter().filter(|one| one.0 > PLAUSIBLE).map(|one| one.1).collect();
        anchors.extend(reference.iter().filter(|&&v| probabilities[v as usize] <= PLAUSIBLE));
        let mut rivals: Vec<Vec<u32>> = Vec::new();
        for (&anchor, neighbours) in anchors.iter().zip(near.of(&anchors)) {
            let is_sure = probabilities[anchor as usize] > SURE;
            let is_rival = |&(place, &(square, _)): &(usize, &(f64, u32))| {
                square > CLOSE || !is_sure && place < NEAREST && square > RELATED
            };
            let found = neighbours.iter().enumerate().filter(is_rival).map(|(_, one)| one.1);
            let most = if reference.contains(&anchor) { usize::MAX } else { MOST_NEIGHBOURS };
            let mut set: Vec<u32> = found.take(most).collect();
            likely.extend(set.iter().take(NEAREST));
            set.push(anchor);
            set.sort_unstable();
            if set.len() > 1 && !rivals.contains(&set) {
                rivals.push(set);
            }
        }
        likely.sort_unstable();
        likely.dedup();
        let floor = COMMON_RATE * (1.0 + expected) / variables as f64;
        let mut intensities: Vec<f64> =
            probabilities.iter().map(|p| floor + OWN_RATE * p).collect();
        let mut rates: Vec<f64> = intensities.iter().map(|own| 1.0 - exp(-own)).collect();
        for &variable in &likely {
            (rates[variable as usize], intensities[variable as usize]) = (1.0, 0.0);
        }
        (1..variables).for_each(|k| intensities[k] += intensities[k - 1]);
        let all = (0..variables as u32).collect();
        let whole = Sets { rivals, groups: hints.groups.clone() };
        Self { all, likely, rates, doubtful: whole.clone(), whole, intensities, ..Self::default() }
    }

    /// In order: the variables that short sweeps and exchanges will test again and again.
    pub fn in_focus(&self, layout: &Layout) -> Vec<u32> {
        let mut found = [&self.likely[..], &self.doubtful.rivals.concat()].concat();
        found.sort_unstable();
        found.dedup();
        let columns = |variables: &[u32]| layout.columns_of(variables).count();
        if columns(&found) > 2 * columns(&self.likely) { self.likely.clone() } else { found }
    }

    /// Leaves the variables that are settled to the full sweeps. So many sets of rivals have been
    /// `tried`. A variable outside stays in its groups, since it may yet enter with them.
    pub fn leave_out(&mut self, is_settled: &[bool], is_member: &[bool], tried: usize) {
        let (before, is_open) = (self.likely.len(), |v: &u32| !is_settled[*v as usize]);
        self.likely.retain(is_open);
        self.has_settled = self.likely.len() < before;
        let Sets { rivals, groups } = &mut self.doubtful;
        if tried >= 2 * rivals.len() {
            narrow(rivals, is_open);
        }
        let is_single = |group: &mut Vec<u32>| group.len() == 1 && !is_member[group[0] as usize];
        let singles: Vec<_> = groups.extract_if(.., is_single).collect();
        narrow(groups, |v| is_open(v) || !is_member[*v as usize]);
        groups.extend(singles);
    }

    /// Draws `chosen`.
    pub fn choose(&mut self, members: &[u32], stream: &mut Stream) {
        let out = &mut self.chosen;
        out.clone_from(&self.likely);
        if self.intensities.last() == Some(&0.0) {
            return;
        }
        out.extend(members.iter().filter(|&&member| self.rates[member as usize] < 1.0));
        let mut reached = -ln(stream.uniform());
        while reached < self.intensities[self.intensities.len() - 1] {
            out.push(self.intensities.partition_point(|&sum| sum <= reached) as u32);
            reached -= ln(stream.uniform());
        }
        out.sort_unstable();
        out.dedup();
    }
}

/// Keeps what is left of each set, if that is several variables and no other set.
fn narrow(sets: &mut Vec<Vec<u32>>, is_kept: impl Fn(&u32) -> bool) {
    sets.iter_mut().for_each(|set| set.retain(&is_kept));
    sets.retain(|set| set.len() > 1);
    sets.sort_unstable();
    sets.dedup();
}
