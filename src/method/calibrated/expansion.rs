//! The quadratic expansion that chains run on: where it is centred, and how it is corrected.
//!
//! Short chains on it give the posterior mean, where it is then centred again. Further chains have
//! their models fitted, and a regression of the errors on the members corrects it. See "The
//! expansion" in docs/method.md.

use std::sync::{Arc, PoisonError};

use super::{Chains, Data};
use crate::linalg::vector::{exp, ln};
use crate::marginal::{Comparison, Expanded, Gaussian, Laplace, MarginalLikelihood};
use crate::model::Sample;
use crate::model::likelihood::{Fit, Newton, Observations};
use crate::random::{Purpose, Stream};
use crate::sampler::{Chain, Schedule};

/// The expansion moves so many times to the posterior mean of so many sweeps.
const CENTRINGS: usize = 2;
const CENTRING_SWEEPS: usize = 32;
/// With more than this it moves only once, since that takes the products of all pairs.
const MANY_COLUMNS: usize = 300;
const WARM_UP: usize = 16;
/// A round fits so many models, this many sweeps apart, and one more for each variable in doubt.
const CHECKED_MODELS: usize = 48;
const SWEEPS_PER_CHECK: usize = 2;
const MOST_ROUNDS: u64 = 5;
/// The rounds end at once with a bound under the first. After one correction, they end with errors
/// whose standard deviation and excess are under the others.
const SMALL_BOUND: f64 = 0.005;
const SMALL_SD: f64 = 0.25;
const SMALL_EXCESS: f64 = 1.0;
/// Two rounds in turn with standard deviations over this show that no correction will do.
const HOPELESS_SD: f64 = 1.5;
/// Over this one, a round also takes so many models of a chain that fits them all.
const QUADRATIC_SD: f64 = 0.1;
const EXACT_SWEEPS: usize = 8;
const EXACT_WARM_UP: usize = 4;
/// Even where every variable is sure, the effects need an expansion that is nearly right.
const LEAST_VARIANCE: f64 = 0.04;
/// A variable under these log odds is left uncorrected.
const NEGLIGIBLE: f64 = -10.0;

/// An expansion, with its errors on the models of the last round, before it learnt from them.
pub struct Checked {
    pub expanded: Expanded,
    /// The mean error in log evidence, which is a constant that all models share.
    pub usual: f64,
    /// The standard deviation of the errors in log evidence, and how far the largest is over their mean.
    pub sd: f64,
    pub excess: f64,
    /// The most that they could move a probability.
    pub bound: f64,
    /// The root mean square distance of its coefficients from the fitted ones, in standard errors.
    pub distance: f64,
}

/// What a short chain finds.
struct Typical {
    centre: Fit,
    /// The model that is nearest to the probabilities.
    members: Vec<u32>,
    /// For each variable, its mean on the log scale.
    variances: Vec<f64>,
    probabilities: Vec<f64>,
}

impl Chains<'_> {
    /// None if there is none. It depends on the data and the prior alone, and the last is kept.
    pub fn expansion(&self) -> Option<Arc<Checked>> {
        let Sample::Likelihood(sample) = self.problem.whole() else { return None };
        let mut kept = self.prepared().expansion.lock().unwrap_or_else(PoisonError::into_inner);
        if kept.as_ref().is_none_or(|(prior, _)| *prior != self.plan.prior) {
            *kept = Some((self.plan.prior.clone(), self.expand(sample).map(Arc::new)));
        }
        kept.as_ref()?.1.clone()
    }

    fn expand(&self, sample: &Observations) -> Option<Checked> {
        let (mut expanded, typical) = self.centred(sample)?;
        let (null, variance_of) = (self.null(sample), |v: u32| typical.variances[v as usize]);
        let mut worth = self.problem.hints().groups.concat();
        let is_worth = |&v: &u32| typical.probabilities[v as usize] > exp(NEGLIGIBLE);
        worth.extend((0..sample.layout.variables() as u32).filter(is_worth));
        worth.sort_unstable();
        worth.dedup();
        expanded.correct_steps(sample, null, &typical.members, &worth, &variance_of);
        let doubts = typical.probabilities.iter().map(|p| p * (1.0 - p));
        let count = CHECKED_MODELS + doubts.clone().filter(|&d| d > LEAST_VARIANCE).count();
        let (spread, mut all) = (doubts.fold(LEAST_VARIANCE, f64::max).sqrt(), Vec::new());
        let (mut exact, mut before) = (None, f64::INFINITY);
        for round in 0.. {
            let mut found = self.compare(sample, &expanded, round, count);
            let errors: Vec<f64> = found.iter().map(|one| expanded.error(one)).collect();
            let mean = errors.iter().sum::<f64>() / count as f64;
            let squares: f64 = errors.iter().map(|error| (error - mean).powi(2)).sum();
            let sd = Some((squares / (count - 1) as f64).sqrt()).filter(|sd| sd.is_finite())?;
            let distance = (found.iter().map(|one| one.square).sum::<f64>() / count as f64).sqrt();
            if round > 0 && sd.min(before) > HOPELESS_SD {
                return None;
            }
            // Chains on the expansion cannot show that it underrates the models that they avoid.
            if round > 0 && sd.max(before) > QUADRATIC_SD {
                let chain = exact.get_or_insert_with(|| self.exact_chain(sample));
                found.extend(self.compare_exact(sample, &expanded, chain));
            }
            let excess =
                found.iter().fold(0.0, |most, one| f64::max(most, expanded.error(one) - mean));
            all.extend(found);
            expanded.regress(&sample.layout, &all, &variance_of);
            // Weighting the models by their errors would move a probability by its covariance with
            // the weight, which is at most the product of their standard deviations.
            let bound = sd * spread;
            let is_good =
                bound < SMALL_BOUND || round > 0 && sd < SMALL_SD && excess < SMALL_EXCESS;
            if is_good || round + 1 == MOST_ROUNDS {
                let usual =
                    all.iter().map(|one| expanded.error(one)).sum::<f64>() / all.len() as f64;
                // One round alone might pass by luck.
                let sd = if is_good { sd } else { sd.max(before) };
                return Some(Checked { expanded, usual, sd, excess, bound, distance });
            }
            before = sd;
        }
        unreachable!("the last round returns")
    }

    /// At the fit of the reference model.
    pub(super) fn first_expansion(&self, sample: &Observations) -> Option<&Expanded> {
        let expand = || {
            let (null, start) = (self.null(sample), &self.problem.hints().model);
            let mut laplace = Laplace::new(sample, null);
            laplace.move_to(start, &|_| sample.size.informative as f64);
            Expanded::new(sample, null, &mut Newton::default(), laplace.fit())
        };
        self.prepared().first_expansion.get_or_init(expand).as_ref()
    }

    fn centred(&self, sample: &Observations) -> Option<(Expanded, Typical)> {
        let (mut newton, mut expanded) = (Newton::default(), None);
        let mut typical = self.typical(sample, self.first_expansion(sample)?);
        for _ in 0..if sample.columns.width() > MANY_COLUMNS { 1 } else { CENTRINGS } {
            newton.evaluate(sample, &mut typical.centre);
            let next = Expanded::new(sample, self.null(sample), &mut newton, &typical.centre)?;
            typical = self.typical(sample, expanded.insert(next));
        }
        Some((expanded?, typical))
    }

    fn typical(&self, sample: &Observations, expanded: &Expanded) -> Typical {
        let mut chain = self.short_chain(sample, expanded, 0);
        let (variables, mut models) = (sample.layout.variables(), Vec::new());
        let (mut means, mut logs) = (vec![0.0; sample.columns.width()], vec![[0.0; 2]; variables]);
        let mut common = 0.0;
        for to_come in (0..CENTRING_SWEEPS).rev() {
            self.plan.schedule.advance(&mut chain, to_come);
            chain.draw_variances();
            for &(column, value) in &chain.draw.coefficients {
                means[column as usize] += value / CENTRING_SWEEPS as f64;
            }
            for &member in &chain.state.members {
                let [sum, count] = &mut logs[member as usize];
                (*sum, *count) = (*sum + ln(chain.state.variance_of(member)), *count + 1.0);
            }
            common += ln(chain.state.variance) / CENTRING_SWEEPS as f64;
            models.push(chain.state.members.clone());
        }
        let probabilities = chain.estimator.probabilities();
        let nearness =
            |model: &Vec<u32>| model.iter().map(|&v| probabilities[v as usize] - 0.5).sum();
        let nearest = models.into_iter().max_by(|a, b| f64::total_cmp(&nearness(a), &nearness(b)));
        let (columns, beta) = (0..).zip(means).filter(|&(_, mean)| mean != 0.0).unzip();
        let variance =
            |&[sum, count]: &[f64; 2]| exp(if count > 0.0 { sum / count } else { common });
        Typical {
            centre: Fit { columns, beta, ..Fit::default() },
            members: nearest.unwrap_or_default(),
            variances: logs.iter().map(variance).collect(),
            probabilities,
        }
    }

    /// Fits so many models of a new chain.
    fn compare(
        &self,
        sample: &Observations,
        expanded: &Expanded,
        round: u64,
        count: usize,
    ) -> Vec<Comparison> {
        let mut chain = self.short_chain(sample, expanded, round + 1);
        let mut laplace = Laplace::new(sample, self.null(sample));
        let compare = |turn: usize| {
            for sweep in (0..SWEEPS_PER_CHECK).rev() {
                self.plan.schedule.advance(&mut chain, turn * SWEEPS_PER_CHECK + sweep);
            }
            chain.draw_variances();
            expanded.compare(&mut laplace, &chain.state.marginal)
        };
        (0..count).rev().map(compare).collect()
    }

    fn exact_chain<'a>(&'a self, sample: &'a Observations) -> Chain<'a, Laplace<'a>> {
        self.started(Laplace::new(sample, self.null(sample)), 0, EXACT_WARM_UP)
    }

    /// The next models of a chain that fits every one.
    fn compare_exact(
        &self,
        sample: &Observations,
        expanded: &Expanded,
        chain: &mut Chain<Laplace>,
    ) -> Vec<Comparison> {
        let compare = |to_come: usize| {
            chain.draw_variances();
            self.plan.schedule.advance(chain, to_come);
            let (empty, state) =
                (Gaussian::new(expanded.regression(sample, self.null(sample))), &chain.state);
            expanded.compare_fitted(&state.marginal, empty, &|member| state.variance_of(member))
        };
        (0..EXACT_SWEEPS).rev().map(compare).collect()
    }

    fn short_chain<'a>(
        &'a self,
        sample: &'a Observations,
        expanded: &'a Expanded,
        index: u64,
    ) -> Chain<'a, Gaussian<'a>> {
        self.started(Gaussian::new(expanded.regression(sample, self.null(sample))), index, WARM_UP)
    }

    /// Warmed up, on a stream that no seed moves. The first starts with every hinted group.
    fn started<M: MarginalLikelihood>(
        &self,
        marginal: M,
        index: u64,
        warm_up: usize,
    ) -> Chain<'_, M> {
        let mut chain = Chain::new(&self.prior, marginal, Stream::new(0, Purpose::Tuning, index));
        chain.hints = self.problem.hints().clone();
        chain.start(index + 3);
        Schedule { warm_up, ..self.plan.schedule }.warm(&mut chain, &self.problem.neighbours());
        chain
    }
}
