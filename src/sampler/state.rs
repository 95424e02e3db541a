//! Where a chain is, and the posterior odds of the models next to it.
//!
//! The log odds of a variable j, given the other members M and the slab's variances, are
//! ln Pr(M ∪ j) / Pr(M) + ln Pr(j is not dominant) + ln p(y | M ∪ j) / p(y | M).
//! Every move gets them here, so none can leave out a part of the prior.

use crate::linalg::vector::ln;
use crate::marginal::MarginalLikelihood;
use crate::prior::Prior;

pub struct State<'a, M> {
    pub prior: &'a Prior<'a>,
    pub marginal: M,
    pub members: Vec<u32>,
    pub is_member: Vec<bool>,
    /// Of dominance. It is zero for an ordinary signal, and outside the model.
    pub level: Vec<u8>,
    /// The members' number of columns.
    pub columns: usize,
    /// The slab's g.
    pub variance: f64,
    log_ordinary: f64,
    /// Those that are being tested, and their prior odds.
    open: Vec<u32>,
    odds: Vec<f64>,
}

impl<'a, M: MarginalLikelihood> State<'a, M> {
    pub(super) fn new(prior: &'a Prior, marginal: M) -> Self {
        Self {
            prior,
            marginal,
            members: Vec::new(),
            is_member: vec![false; prior.layout.variables()],
            level: vec![0; prior.layout.variables()],
            columns: 0,
            variance: prior.slab.least_variance,
            log_ordinary: ln(1.0 - prior.slab.dominant_share),
            open: Vec::new(),
            odds: Vec::new(),
        }
    }

    pub fn variance_of(&self, member: u32) -> f64 {
        self.prior.slab.variance(self.variance, self.level[member as usize])
    }

    /// Whether the prior allows the model with this variable added.
    pub fn may_enter(&self, variable: u32) -> bool {
        let Prior { layout, most_columns, .. } = self.prior;
        (1..=most_columns.saturating_sub(self.columns)).contains(&layout.columns(variable).len())
            && layout.parents(variable).iter().all(|&parent| self.is_member[parent as usize])
    }

    /// Whether another member has this one as a parent.
    pub fn is_needed(&self, member: u32) -> bool {
        self.prior.layout.children(member).iter().any(|&child| self.is_member[child as usize])
    }

    /// Only an ordinary variable can flip in, so a dominant one must become ordinary to flip out.
    pub fn may_leave(&self, member: u32) -> bool {
        self.level[member as usize] == 0 && !self.is_needed(member)
    }

    /// The log odds of each of these variables, by the marginal likelihood's tests. They are minus
    /// infinity for one that may not enter, and infinity for a member that may not leave.
    pub fn test(&mut self, variables: &[u32], variance: f64, out: &mut [f64]) {
        let is_open = |of: &Self, v: u32| match of.is_member[v as usize] {
            true => of.may_leave(v),
            false => of.may_enter(v),
        };
        self.test_those(variables, is_open, variance, out);
        for (out, &variable) in out.iter_mut().zip(variables) {
            if self.is_member[variable as usize] {
                let is_open = self.may_leave(variable) && !out.is_nan();
                *out = if is_open { *out + self.log_prior_odds(variable) } else { f64::INFINITY };
            }
        }
    }

    /// The same, with minus infinity for every member.
    pub fn test_entering(&mut self, variables: &[u32], variance: f64, out: &mut [f64]) {
        let is_open = |of: &Self, v: u32| !of.is_member[v as usize] && of.may_enter(v);
        self.test_those(variables, is_open, variance, out);
        for (out, &variable) in out.iter_mut().zip(variables) {
            *out = if self.is_member[variable as usize] { f64::NEG_INFINITY } else { *out };
        }
    }

    /// Tests at least those that are open, and adds the prior odds of those outside the model.
    fn test_those(
        &mut self,
        variables: &[u32],
        is_open: impl Fn(&Self, u32) -> bool,
        variance: f64,
        out: &mut [f64],
    ) {
        let Prior { layout, inclusion, most_columns, .. } = self.prior;
        let is_plain = layout.is_one_to_one() && !layout.has_parents();
        if is_plain && self.columns < *most_columns && self.marginal.tests_are_exact() {
            self.marginal.test(variables, &self.is_member, variance, out);
        } else {
            let mut open = std::mem::take(&mut self.open);
            open.clear();
            open.extend(variables.iter().filter(|&&v| is_open(self, v)));
            if !open.is_empty() {
                self.marginal.test(&open, &self.is_member, variance, &mut out[..open.len()]);
            }
            for (place, variable) in variables.iter().enumerate().rev() {
                let found = open.pop_if(|last| last == variable).map(|_| out[open.len()]);
                out[place] = found.unwrap_or(f64::NEG_INFINITY);
            }
            self.open = open;
        }
        self.odds.clear();
        self.odds.resize(variables.len(), self.log_ordinary);
        inclusion.add_log_odds(variables, &self.members, &mut self.odds);
        for ((out, odds), &variable) in out.iter_mut().zip(&self.odds).zip(variables) {
            *out += if self.is_member[variable as usize] { 0.0 } else { *odds };
        }
    }

    /// Adds the variable or drops it, and returns the exact change in the log posterior.
    pub fn toggle(&mut self, variable: u32, variance: f64) -> f64 {
        let sign = if self.is_member[variable as usize] { -1.0 } else { 1.0 };
        self.move_variable(variable);
        self.marginal.toggle(variable, variance) + sign * self.log_prior_odds(variable)
    }

    /// Takes back the last `toggle`.
    pub fn undo(&mut self, variable: u32, variance: f64) {
        self.move_variable(variable);
        self.marginal.undo(variable, variance);
    }

    /// Given the other members. A member steps to the end of the list for that, and back again.
    fn log_prior_odds(&mut self, variable: u32) -> f64 {
        let (mut log_odds, Self { members, prior, .. }) = ([self.log_ordinary], self);
        let place = members.iter().position(|&member| member == variable);
        let others = members.len() - usize::from(place.is_some());
        place.inspect(|&place| members.swap(place, others));
        prior.inclusion.add_log_odds(&[variable], &members[..others], &mut log_odds);
        place.inspect(|&place| members.swap(place, others));
        log_odds[0]
    }

    fn move_variable(&mut self, variable: u32) {
        let width = self.prior.layout.columns(variable).len();
        self.is_member[variable as usize] ^= true;
        if self.is_member[variable as usize] {
            self.members.push(variable);
            self.columns += width;
        } else {
            self.members.retain(|&member| member != variable);
            self.columns -= width;
        }
    }
}
