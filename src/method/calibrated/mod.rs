//! The calibrated ensemble: each member is a chain on the posterior over models, and votes with its
//! estimate of every variable's probability of inclusion.

mod cliques;
mod data;
mod expansion;
mod summaries;
mod totals;
mod weights;

use std::sync::{Arc, Mutex, OnceLock};

use data::Data;
use expansion::Checked;
use serde::Deserialize;
pub use summaries::{Locus, Summaries};
use totals::{ChainResult, Draws, Totals};
use weights::{Fitted, has_strayed, reweigh};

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
    /// So many of each such chain's models are fitted, to correct it. With none it stands as it is.
    #[serde(default)]
    pub fitted_models: usize,
    /// For pilots: whether the expansion is that at the reference model, unchecked.
    #[serde(default)]
    pub rough: bool,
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
    first_expansion: OnceLock<Option<Expanded>>,
    expansion: Mutex<Option<(prior::Settings, Option<Arc<Checked>>)>>,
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
        if let (Sample::Likelihood(sample), true) =
            (self.problem.whole(), self.plan.expand && self.plan.rough)
            && let Some(expanded) = self.first_expansion(sample)
        {
            return self.sample(
                Gaussian::new(expanded.regression(sample, self.null(sample))),
                index,
                result,
            );
        }
        match (self.problem.whole(), self.plan.expand.then(|| self.expansion()).flatten()) {
            (Sample::Likelihood(sample), Some(checked)) => {
                self.sample_expansion(sample, &checked, index, result)
            }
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
    fn prepared(&self) -> &'a Prepared {
        self.problem.prepared(Prepared::default)
    }

    fn null(&self, sample: &Observations) -> &'a NullInformation {
        let trims = self.prior.slab.trims_far_values;
        self.prepared().null.get_or_init(|| Laplace::null_information(sample, trims))
    }

    fn sample_expansion(
        &self,
        sample: &Observations,
        Checked { expanded, usual, .. }: &Checked,
        index: u64,
        result: &mut ChainResult,
    ) {
        let (plan, null) = (self.plan, self.null(sample));
        let marginal = Gaussian::new(expanded.regression(sample, null));
        if plan.fitted_models == 0 {
            return self.sample(marginal, index, result);
        }
        let (mut chain, mut laplace) =
            (self.warmed_up(marginal, index), Laplace::new(sample, null));
        let (mut models, each) = (Vec::new(), plan.draws.div_ceil(plan.fitted_models));
        self.run(
            &mut chain,
            plan.fitted_models,
            |Chain { state, stream, draw, .. }| {
                let error =
                    expanded.error(&expanded.compare(&mut laplace, &state.marginal)) - usual;
                let draws = (0..each).map(|_| {
                    laplace.draw(stream, draw);
                    self.report(&mut draw.coefficients);
                    draw.coefficients.clone()
                });
                models.push(Fitted {
                    members: state.members.clone(),
                    error,
                    draws: draws.collect(),
                });
            },
            result,
        );
        if has_strayed(&models) {
            return self.sample(Laplace::new(sample, null), index, result);
        }
        let mut probabilities = chain.estimator.probabilities();
        result.draws = reweigh(&models, &mut probabilities, plan.draws, &mut chain.stream);
        self.conclude(probabilities, &chain.state.members, result);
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
        let (mut chain, mut draws) = (self.warmed_up(marginal, index), Draws::default());
        self.run(
            &mut chain,
            self.plan.draws,
            |chain| {
                chain.draw_coefficients();
                self.report(&mut chain.draw.coefficients);
                draws.push(&chain.state.members, &chain.draw.coefficients);
            },
            result,
        );
        result.draws = draws;
        self.conclude(chain.estimator.probabilities(), &chain.state.members, result);
    }

    /// The sweeps after the warm-up, with so many `visits` spread evenly among them.
    fn run<M: MarginalLikelihood>(
        &self,
        chain: &mut Chain<M>,
        visits: usize,
        mut visit: impl FnMut(&mut Chain<M>),
        result: &mut ChainResult,
    ) {
        let (plan, interval, mut columns) = (self.plan, chain.sweeps_per_variance(), 0);
        for sweep in 1..=plan.sweeps {
            plan.schedule.advance(chain, plan.sweeps - sweep);
            if sweep % interval == 0 {
                chain.draw_variances();
            }
            columns += chain.state.columns;
            let due = |sweep: usize| sweep * visits / plan.sweeps;
            (due(sweep - 1)..due(sweep)).for_each(|_| visit(chain));
        }
        result.selection.objective = columns as f64 / plan.sweeps as f64;
        result.selection.gain = result.selection.objective;
    }

    fn report(&self, coefficients: &mut [(u32, f64)]) {
        coefficients.sort_unstable_by_key(|&(column, _)| column);
        self.problem.report(coefficients);
    }

    /// From the chain's estimates and its last model.
    fn conclude(&self, mut probabilities: Vec<f64>, members: &[u32], result: &mut ChainResult) {
        let plan = self.plan;
        if plan.informed {
            self.share_among_copies(&mut probabilities);
        }
        let votes =
            probabilities.iter().map(|probability| (probability * VOTE_UNITS).round() as i32);
        result.selection.votes.extend((0..).zip(votes));
        result.selection.degenerate = self.problem.degenerate(members);
        if plan.most_neighbours > 0 {
            let near = &mut self.problem.neighbours();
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
