//! Chains on summary statistics: each variant's score, and the variants' correlations.
//!
//! They stand for Xᵀy and XᵀX in the Gaussian marginal likelihood. The Python layer has already
//! allowed for an outside panel in both. See "Summary statistics" in docs/method.md.

use std::sync::OnceLock;

use super::totals::ChainResult;
use super::{Calibrated, Chains, Data};
use crate::data::Layout;
use crate::ensemble::{self, Accumulator, Fields, Job, Member};
use crate::error::{Result, require};
use crate::evidence::Hints;
use crate::marginal::{Gaussian, Regression};
use crate::prior::{Inclusion, Prior};
use crate::products::{Correlations, NeighbourCache, Neighbours};
use crate::random::Stream;

/// The log odds against two close variants. They are finite, since a chain may start with a pair.
const AGAINST_A_PAIR: f64 = 1e6;

/// All but the correlations, which stay in the caller's memory.
pub struct Locus {
    pub scores: Vec<f64>,
    /// As in [`Regression`].
    pub df: Option<f64>,
    /// What takes each coefficient to the units of the study's estimates.
    pub units: Vec<f64>,
    /// No model has two variants whose absolute correlation is above this.
    pub closest: f64,
    pub hints: Hints,
    pub copies: Vec<Vec<u32>>,
}

pub struct Summaries {
    locus: Locus,
    layout: Layout,
    neighbours: NeighbourCache,
}

impl Summaries {
    pub fn new(locus: Locus) -> Result<Self> {
        let (Locus { scores, units, hints, copies, .. }, size) = (&locus, locus.scores.len());
        let highest = hints.groups.iter().chain(copies).flatten().chain(&hints.model).max();
        require(
            highest.is_none_or(|&variant| (variant as usize) < size),
            "there is no such variant",
        )?;
        require(
            units.len() == size && scores.iter().chain(units).all(|value| value.is_finite()),
            "each variant needs a finite score and unit",
        )?;
        let (layout, neighbours) = (Layout::of_widths(&vec![1; size]), vec![OnceLock::new(); size]);
        Ok(Self { locus, layout, neighbours })
    }

    /// Every call must give the same correlations.
    pub fn run(&self, values: &[f64], plan: &Calibrated, seed: u64, job: &Job) -> Result<Fields> {
        let correlations = Correlations::new(values, self.layout.variables())?;
        let data = WithCorrelations { of: self, correlations };
        let mut chains = plan.on(&data, seed)?;
        if self.locus.closest < 1.0 {
            let (others, closest) = (chains.prior.inclusion, self.locus.closest);
            let inclusion = Box::new(Apart { others, correlations, closest });
            chains.prior = Prior { inclusion, ..chains.prior };
        }
        Ok(ensemble::run(&chains, job).into_fields())
    }
}

struct WithCorrelations<'a> {
    of: &'a Summaries,
    correlations: Correlations<'a>,
}

impl Data for WithCorrelations<'_> {
    fn layout(&self) -> &Layout {
        &self.of.layout
    }

    fn neighbours(&self) -> Neighbours<'_> {
        let Summaries { layout, neighbours: cache, .. } = self.of;
        Neighbours { products: Box::new(self.correlations), base: 0, layout, cache }
    }

    fn hints(&self) -> &Hints {
        &self.of.locus.hints
    }

    fn copies(&self) -> &[Vec<u32>] {
        &self.of.locus.copies
    }

    fn report(&self, coefficients: &mut [(u32, f64)]) {
        // The first is the intercept's.
        for (column, value) in &mut coefficients[1..] {
            *value *= self.of.locus.units[*column as usize - 1];
        }
    }

    fn degenerate(&self, _: &[u32]) -> Vec<u32> {
        Vec::new()
    }
}

impl Member<ChainResult> for &Chains<'_, WithCorrelations<'_>> {
    fn run(&mut self, index: u64, result: &mut ChainResult) {
        let WithCorrelations { of: Summaries { locus, layout, .. }, correlations } = self.problem;
        // Summaries say nothing of the intercept, which is drawn as zero.
        let complete = |_, _: &mut Stream, drawn: &mut Vec<(u32, f64)>| {
            drawn.iter_mut().for_each(|(column, _)| *column += 1);
            drawn.push((0, 0.0));
        };
        let regression = Regression {
            layout,
            products: Box::new(*correlations),
            scores: &locus.scores,
            df: locus.df,
            corrections: &[],
            condensation: None,
            complete: Box::new(complete),
        };
        self.sample(Gaussian::new(regression), index, result);
    }
}

/// A prior without the models that hold two close variants. With an outside panel, a difference
/// between their scores is more likely the panel's error than two large, opposite effects.
struct Apart<'a> {
    others: Box<dyn Inclusion + 'a>,
    correlations: Correlations<'a>,
    closest: f64,
}

impl Inclusion for Apart<'_> {
    fn add_log_odds(&self, variables: &[u32], members: &[u32], out: &mut [f64]) {
        self.others.add_log_odds(variables, members, out);
        for row in members.iter().map(|&member| self.correlations.of(member)) {
            for (out, &variable) in out.iter_mut().zip(variables) {
                *out -= AGAINST_A_PAIR * f64::from(row[variable as usize].abs() > self.closest);
            }
        }
    }
}
