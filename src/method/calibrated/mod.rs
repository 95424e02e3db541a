//! The calibrated ensemble: each member is a chain on the posterior over models, and votes with its
//! estimate of every variable's probability of inclusion.

mod cliques;
mod data;
mod summaries;
mod totals;

use std::sync::OnceLock;

use data::Data;
use serde::Deserialize;
pub use summaries::{Locus, Summaries};
use totals::{ChainResult, Totals};

use crate::ensemble::{Ensemble, Member};
use crate::error::{Result, require};
use crate::evidence::Hints;
use crate::marginal::{
    Expanded, Gaussian, Laplace, MarginalLikelihood, NullInformation, Regression,
};
use crate::model::likelihood::Observations;
use crate::model::{Problem, Sample};
use crate::prior::{self, Prior};
use crate::random::{Purpose, Stream};
use crate::sampler::{Chain, Schedule};

/// A probability is tallied as a whole number of these parts of one.
const VOTE_UNITS: f64 = (1 << 20) as f64;
/// The prior variances are drawn anew after this many sweeps, since that costs as much as one.
const SWEEPS_PER_VARIANCE: usize = 2;
/// An expansion is checked on so many models, this many sweeps apart.
const CHECKED_MODELS: usize = 48;
const SWEEPS_PER_CHECK: usize = 4;
/// Even where every variable is sure, the effects need an expansion that is nearly right.
const LEAST_VARIANCE: f64 = 0.04;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Calibrated {
    pub prior: prior::Settings,
    #[serde(flatten)]
    pub schedule: Schedule,
    /// The sweeps that a chain averages, after its warm-up.
    pub sweeps: usize,
    /// For a linear model, whether only strong members get their correlations with all columns.
    pub defer: bool,
    /// For the other families, whether one quadratic expansion stands in for the likelihood.
    /// If the data have none, as may happen to an older plan, every model is fitted.
    #[serde(default)]
    pub expand: bool,
    /// The lowest-numbered `drawing_chains` each keep so many `draws` of the coefficients.
    pub drawing_chains: usize,
    pub draws: usize,
    /// They also list cliques of variables with this correlation, unless `most_neighbours` is zero.
    pub least_correlation: f64,
    pub most_neighbours: usize,
    /// Whether chains get `Hints`, start from different places, and treat copies alike.
    #[serde(default)]
    pub informed: bool,
    #[serde(default)]
    pub purpose: Purpose,
}

pub struct Chains<'a, D = Problem> {
    plan: &'a Calibrated,
    problem: &'a D,
    prior: Prior<'a>,
    seed: u64,
}

/// What the chains share.
#[derive(Default)]
struct Prepared {
    hints: OnceLock<Hints>,
    copies: OnceLock<Vec<Vec<u32>>>,
    null: OnceLock<NullInformation>,
    expansion: OnceLock<Option<Expanded>>,
}

impl Calibrated {
    pub fn on<'a, D: Data>(&'a self, problem: &'a D, seed: u64) -> Result<Chains<'a, D>> {
        let layout = problem.layout();
        require(
            self.sweeps > 0 && self.schedule.full_sweep_interval > 0 && layout.variables() > 0,
            "a chain needs a sweep and a variable",
        )?;
        let prior = self.prior.on(layout)?;
        Ok(Chains { plan: self, problem, prior, seed })
    }
}

impl<D: Data> Ensemble for Chains<'_, D>
where
    for<'b> &'b Self: Member<ChainResult>,
{
    type Totals = Totals;

    fn totals(&self, keep_members: bool) -> Totals {
        Totals::new(self.prior.layout.variables(), self.plan.drawing_chains, keep_members)
    }

    fn member(&self) -> impl Member<ChainResult> {
        self
    }
}

impl Member<ChainResult> for &Chains<'_> {
    fn run(&mut self, index: u64, result: &mut ChainResult) {
        match (self.problem.whole(), self.plan.expand.then(|| self.expanded()).flatten()) {
            (_, Some(expanded)) => self.sample(Gaussian::new(expanded), index, result),
            (Sample::Linear(sample), _) => {
                let regression = Regression::linear(sample, self.plan.defer);
                self.sample(Gaussian::new(regression), index, result)
            }
            (Sample::Likelihood(sample), _) => {
                self.sample(Laplace::new(sample, self.null(sample)), index, result)
            }
        }
    }
}

impl<'a> Chains<'a> {
    /// The most that any probability could move if each model were fitted, and not taken from the
    /// expansion. None if there is no expansion.
    ///
    /// Weighting the models by their errors moves a probability by its covariance with the weight,
    /// which is at most the product of their standard deviations. One chain estimates those.
    pub fn expansion_error(&self) -> Option<f64> {
        let Sample::Likelihood(sample) = self.problem.whole() else { return None };
        let mut chain = self.warmed_up(Gaussian::new(self.expanded()?), 0);
        let mut laplace = Laplace::new(sample, self.null(sample));
        let errors: [f64; CHECKED_MODELS] = std::array::from_fn(|_| {
            for to_come in (0..SWEEPS_PER_CHECK).rev() {
                chain.draw_variances();
                self.plan.schedule.advance(&mut chain, to_come);
            }
            laplace.move_to(&chain.state.members, &|member| chain.state.variance_of(member));
            laplace.log_marginal() - chain.state.marginal.log_marginal()
        });
        let mean = errors.iter().sum::<f64>() / CHECKED_MODELS as f64;
        let squares: f64 = errors.iter().map(|error| (error - mean).powi(2)).sum();
        let variances = chain.estimator.probabilities().into_iter().map(|p| p * (1.0 - p));
        let variance = variances.fold(LEAST_VARIANCE, f64::max);
        Some((variance * squares / (CHECKED_MODELS - 1) as f64).sqrt()).filter(|e| e.is_finite())
    }

    fn prepared(&self) -> &'a Prepared {
        self.problem.prepared(Prepared::default)
    }

    fn null(&self, sample: &Observations) -> &'a NullInformation {
        let trims = self.prior.slab.trims_far_values;
        self.prepared().null.get_or_init(|| Laplace::null_information(sample, trims))
    }

    fn expanded(&self) -> Option<Regression<'a>> {
        let Sample::Likelihood(sample) = self.problem.whole() else { return None };
        let (null, expansion) = (self.null(sample), &self.prepared().expansion);
        let expanded = expansion.get_or_init(|| Expanded::new(sample, null)).as_ref()?;
        Some(expanded.regression(sample, null))
    }
}

impl<D: Data> Chains<'_, D> {
    fn warmed_up<M: MarginalLikelihood>(&self, marginal: M, index: u64) -> Chain<'_, M> {
        let stream = Stream::new(self.seed, self.plan.purpose, index);
        let mut chain = Chain::new(&self.prior, marginal, stream);
        if self.plan.informed {
            chain.hints = self.problem.hints().clone();
            chain.start(index);
        }
        self.plan.schedule.warm(&mut chain, &self.problem.neighbours());
        chain
    }

    fn sample(&self, marginal: impl MarginalLikelihood, index: u64, result: &mut ChainResult) {
        let plan = self.plan;
        let mut chain = self.warmed_up(marginal, index);
        let mut columns = 0;
        for sweep in 1..=plan.sweeps {
            plan.schedule.advance(&mut chain, plan.sweeps - sweep);
            if sweep % SWEEPS_PER_VARIANCE == 0 {
                chain.draw_variances();
            }
            columns += chain.state.columns;
            while result.draws.count() < sweep * plan.draws / plan.sweeps {
                chain.draw_coefficients();
                let coefficients = &mut chain.draw.coefficients;
                coefficients.sort_unstable_by_key(|&(column, _)| column);
                self.problem.report(coefficients);
                result.draws.push(&chain.state.members, coefficients);
            }
        }
        let mut probabilities = chain.estimator.probabilities();
        if plan.informed {
            self.share_among_copies(&mut probabilities);
        }
        let votes =
            probabilities.iter().map(|probability| (probability * VOTE_UNITS).round() as i32);
        result.selection.votes.extend((0..).zip(votes));
        result.selection.objective = columns as f64 / plan.sweeps as f64;
        result.selection.gain = result.selection.objective;
        result.selection.degenerate = self.problem.degenerate(&chain.state.members);
        if plan.most_neighbours > 0 {
            let (near, members) = (&mut self.problem.neighbours(), &chain.state.members);
            result.draws.neighbours =
                cliques::cliques(near, &probabilities, members, plan.least_correlation);
        }
    }

    /// Copies with the same prior odds have the same probability, so each gets their mean.
    fn share_among_copies(&self, probabilities: &mut [f64]) {
        for set in self.problem.copies() {
            let mut odds = vec![0.0; set.len()];
            self.prior.inclusion.add_log_odds(set, &[], &mut odds);
            if odds.iter().all(|&own| own == odds[0]) {
                let sum: f64 = set.iter().map(|&v| probabilities[v as usize]).sum();
                set.iter().for_each(|&v| probabilities[v as usize] = sum / set.len() as f64);
            }
        }
    }
}
