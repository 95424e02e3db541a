//! The Rao-Blackwellised estimate of each variable's probability, with a control variate.
//!
//! A flip of variable j is proposed with probability q and then accepted with probability α, which
//! is known only if it is proposed. For any prediction a of qα, the chance of the flip has the
//! unbiased estimate a + 1{proposed} (α − a / q). That gives the chance that j is a member after the
//! move, whose mean over the sweeps tends to its posterior probability. See "The estimator" in
//! docs/method.md.

/// A probability under this is mostly that of noise.
const SMALL: f64 = 0.02;
/// A variable is settled if its probability is this near to zero or one.
const SETTLED: f64 = 0.002;

pub struct Estimator {
    /// For each variable, the sum of its estimates and their number.
    totals: Vec<f64>,
    visits: Vec<f64>,
    /// A running mean of α for each member's leaving. It only lowers the variance.
    acceptances: Vec<f64>,
    /// The totals and visits at the `mark`.
    marked: [Vec<f64>; 2],
}

impl Estimator {
    pub(super) fn new(variables: usize) -> Self {
        let zeros = vec![0.0; variables];
        let (acceptances, marked) = (vec![1.0; variables], Default::default());
        Self { totals: zeros.clone(), visits: zeros, acceptances, marked }
    }

    pub(super) fn mark(&mut self) {
        self.marked = [self.totals.clone(), self.visits.clone()];
    }

    /// Whether each variable has been left in no doubt since the `mark`.
    pub(super) fn settled(&self) -> Vec<bool> {
        let [totals, visits] = &self.marked;
        let is_settled = |k: usize| {
            let (total, visits) = (self.totals[k] - totals[k], self.visits[k] - visits[k]);
            visits > 1.0 && total.abs().min((visits - total).abs()) < SETTLED * visits
        };
        (0..totals.len()).map(is_settled).collect()
    }

    /// Forgets the estimates so far.
    pub(super) fn restart(&mut self) {
        self.totals.fill(0.0);
        self.visits.fill(0.0);
    }

    /// Records the predicted chance that the variable is a member after its flip.
    ///
    /// Whether a sweep meets a variable with a `rate` under one depends on whether it is a member.
    /// Such visits would bias the mean, so they are not counted.
    pub(super) fn predict(&mut self, variable: u32, rate: f64, chance: f64) {
        if rate == 1.0 {
            self.totals[variable as usize] += chance;
            self.visits[variable as usize] += 1.0;
        }
    }

    /// The correction for a proposal to enter, where a = q.
    pub(super) fn correct_entering(&mut self, variable: u32, rate: f64, acceptance: f64) {
        self.totals[variable as usize] += f64::from(rate == 1.0) * (acceptance - 1.0);
    }

    /// The prediction for a member's leaving, from the chance that an approximate test gives it.
    pub(super) fn leaving(&self, member: u32, tested: f64) -> f64 {
        tested * self.acceptances[member as usize]
    }

    /// The correction for a proposal to leave, where `ratio` is a / q.
    pub(super) fn correct_leaving(&mut self, member: u32, rate: f64, ratio: f64, acceptance: f64) {
        self.totals[member as usize] += f64::from(rate == 1.0) * (ratio - acceptance);
        self.acceptances[member as usize] = 0.5 * (self.acceptances[member as usize] + acceptance);
    }

    /// One rejected proposal can take a seldom met variable's mean below zero. Negative means are
    /// set to zero, and the other small ones scaled down, by at most half, to keep their sum.
    pub fn probabilities(&self) -> Vec<f64> {
        let means = self.totals.iter().zip(&self.visits).map(|(sum, visits)| sum / visits.max(1.0));
        let small = means.clone().filter(|&mean| mean < SMALL);
        let (net, gross) = small.fold((0.0, 0.0), |(net, gross), m| (net + m, gross + m.max(0.0)));
        let share = if gross > 0.0 { f64::max(net / gross, 0.5) } else { 1.0 };
        means.map(|mean| if mean < SMALL { share * mean.max(0.0) } else { mean.min(1.0) }).collect()
    }
}
