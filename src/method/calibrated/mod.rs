//! The calibrated ensemble: each member is a chain on the posterior over models, and votes with its
//! estimate of every variable's probability of inclusion.

mod totals;

use std::sync::OnceLock;

use serde::Deserialize;
use totals::{ChainResult, Totals};

use crate::ensemble::{Ensemble, Member};
use crate::error::{Result, require};
use crate::marginal::{
    Expanded, Gaussian, Laplace, MarginalLikelihood, NullInformation, Regression,
};
use crate::model::likelihood::Observations;
use crate::model::{Direction, Problem, Sample};
use crate::prior::{self, Prior};
use crate::random::{Purpose, Stream};
use crate::sampler::{Chain, Schedule};

/// A probability is tallied as a whole number of these parts of one.
const VOTE_UNITS: f64 = (1 << 20) as f64;
/// The prior variances are drawn anew after this many sweeps, since that costs as much as one.
const SWEEPS_PER_VARIANCE: usize = 2;
/// A variable that is less probable than this leads no credible set, and needs no neighbours.
const LEAST_LEADER: f64 = 0.02;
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
    #[serde(default)]
    pub expand: bool,
    /// The lowest-numbered `drawing_chains` each keep so many `draws` of the coefficients.
    pub drawing_chains: usize,
    pub draws: usize,
    /// They also list up to `most_neighbours` of each likely variable, at this correlation.
    pub least_correlation: f64,
    pub most_neighbours: usize,
    #[serde(default)]
    pub purpose: Purpose,
}

pub struct Chains<'a> {
    plan: &'a Calibrated,
    problem: &'a Problem,
    prior: Prior<'a>,
    seed: u64,
}

/// What the chains on a likelihood share.
struct Prepared {
    null: NullInformation,
    expansion: OnceLock<Option<Expanded>>,
}

impl Calibrated {
    pub fn on<'a>(&'a self, problem: &'a Problem, seed: u64) -> Result<Chains<'a>> {
        require(
            self.sweeps > 0 && self.schedule.full_sweep_interval > 0 && problem.variables() > 0,
            "a chain needs a sweep and a variable",
        )?;
        let prior = self.prior.on(problem.whole().layout())?;
        let chains = Chains { plan: self, problem, prior, seed };
        require(!self.expand || chains.expanded().is_some(), "these data have no expansion")?;
        Ok(chains)
    }
}

impl Ensemble for Chains<'_> {
    type Totals = Totals;

    fn totals(&self, keep_members: bool) -> Totals {
        Totals::new(self.problem.variables(), self.plan.drawing_chains, keep_members)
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
                self.sample(Laplace::new(sample, &self.prepared(sample).null), index, result)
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
        let mut laplace = Laplace::new(sample, &self.prepared(sample).null);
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

    fn prepared(&self, sample: &Observations) -> &'a Prepared {
        let null = || Laplace::null_information(sample);
        self.problem.prepared(|| Prepared { null: null(), expansion: OnceLock::new() })
    }

    fn expanded(&self) -> Option<Regression<'a>> {
        let Sample::Likelihood(sample) = self.problem.whole() else { return None };
        let Prepared { null, expansion } = self.prepared(sample);
        let expanded = expansion.get_or_init(|| Expanded::new(sample, null)).as_ref()?;
        Some(expanded.regression(sample, null))
    }

    fn warmed_up<M: MarginalLikelihood>(&self, marginal: M, index: u64) -> Chain<'_, M> {
        let stream = Stream::new(self.seed, self.plan.purpose, index);
        let mut chain = Chain::new(&self.prior, marginal, stream);
        self.plan.schedule.warm(&mut chain, &self.problem.neighbours());
        chain
    }

    fn sample(&self, marginal: impl MarginalLikelihood, index: u64, result: &mut ChainResult) {
        let (plan, sample) = (self.plan, self.problem.whole());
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
                sample.report(coefficients, |plain| {
                    sample.loadings().to_table(plain);
                    self.problem.data.to_own_units(plain);
                });
                result.draws.push(&chain.state.members, coefficients);
            }
        }
        let probabilities = chain.estimator.probabilities();
        let votes =
            probabilities.iter().map(|probability| (probability * VOTE_UNITS).round() as i32);
        result.selection.votes.extend((0..).zip(votes));
        result.selection.objective = columns as f64 / plan.sweeps as f64;
        result.selection.gain = result.selection.objective;
        result.selection.degenerate = self.degenerate(&chain.state.members);
        if plan.most_neighbours > 0 {
            result.draws.neighbours = self.neighbours(&probabilities);
        }
    }

    /// The members behind a perfect fit or separation, which only the prior keeps finite.
    fn degenerate(&self, members: &[u32]) -> Vec<u32> {
        let (all, mut found) = ((0..members.len() as u32).collect::<Vec<_>>(), Vec::new());
        self.problem.whole().select(members).search_once(|model| {
            model.apply(Direction::Forward, &all);
            model.conclude(&mut found);
        });
        found.into_iter().map(|place| members[place as usize]).collect()
    }

    /// Each variable that could lead a credible set, with each that could join it.
    fn neighbours(&self, probabilities: &[f64]) -> Vec<[u32; 2]> {
        let could_lead =
            |(variable, probability)| (probability >= LEAST_LEADER).then_some(variable);
        let leaders: Vec<u32> =
            (0..).zip(probabilities.iter().copied()).filter_map(could_lead).collect();
        let (least, most) = (self.plan.least_correlation.powi(2), self.plan.most_neighbours);
        let mut pairs = Vec::new();
        for (&leader, others) in leaders.iter().zip(self.problem.neighbours().of(&leaders)) {
            let close = others.iter().take(most).take_while(|&&(square, _)| square >= least);
            pairs.extend(close.map(|&(_, other)| [leader, other]));
        }
        pairs
    }
}
