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
    /// infinity for one that may not enter, and mean nothing for a member.
    pub fn test_entering(&mut self, variables: &[u32], variance: f64, out: &mut [f64]) {
        let Prior { layout, inclusion, most_columns, .. } = self.prior;
        if layout.is_one_to_one() && !layout.has_parents() && self.columns < *most_columns {
            self.marginal.for_entering(variables, variance, out);
        } else {
            let open = |&(_, v): &(usize, u32)| !self.is_member[v as usize] && self.may_enter(v);
            let (places, open): (Vec<_>, Vec<_>) =
                variables.iter().copied().enumerate().filter(open).unzip();
            let mut found = vec![0.0; open.len()];
            if !open.is_empty() {
                self.marginal.for_entering(&open, variance, &mut found);
            }
            out.fill(f64::NEG_INFINITY);
            places.into_iter().zip(found).for_each(|(place, found)| out[place] = found);
        }
        out.iter_mut().for_each(|out| *out += self.log_ordinary);
        inclusion.add_log_odds(variables, &self.members, out);
    }

    /// The log odds of a member, by the marginal likelihood's test.
    pub fn test_staying(&mut self, member: u32) -> f64 {
        self.marginal.for_staying(member) + self.log_prior_odds(member)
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
