//! What all the searches of a sample share: the expansions, and the models fitted so far.

use std::sync::OnceLock;

use super::remainder::Remainder;
use super::singles::Singles;
use super::trial::{Progress, Trial, TrialSpace};
use crate::linalg::GroupScorer;
use crate::model::likelihood::cache::ModelCache;
use crate::model::likelihood::{Expansion, Newton, Observations, Reference};
use crate::random::{Purpose, Stream};

/// With fewer values in the columns, a pass over them is too quick to be worth saving.
const LEAST_VALUES: usize = 20_000;
/// The random models take no column whose remainder is a larger share: it has a factor of its own.
const ROUGH: f64 = 0.15;
/// The reference model has the variables that lower the deviance by this much for each column.
const LEAST_GAIN: f64 = 4.0;
/// A variable that is worth this much deviance changes the rows' weights.
const STRONG: f64 = 12.0;
/// If a variable that the reference lacks moves the linear predictor by a larger mean square, the
/// good models are far from every expansion.
const MOST_WITHHELD: f64 = 0.2;
const MOST_STRONG: u32 = 8;
/// The expansions together may cost as much as this many passes over the rows.
const BUDGET: usize = 4000;
/// So many random models are fitted, to measure the remainder and the speed of convergence.
const PROBES: u64 = 12;
/// If most take more passes than this, the expansions do not describe them.
const MOST_PASSES: usize = 9;
/// With no smaller pivot in the full model, no model has a dependent column.
const INDEPENDENT: f64 = 1e-6;

pub struct Expansions {
    /// Those of the reference model, the strong ones first.
    variables: Vec<u32>,
    /// For each variable, its bit if it is strong.
    bits: Vec<usize>,
    /// For each subset of the strong variables: at the reference model less the others.
    by_subset: Vec<OnceLock<Expansion>>,
    pub(super) remainder: Remainder,
    /// Whether some columns nearly depend on others. Sweeps are quicker if they need not look.
    pub(super) may_alias: bool,
    pub(super) singles: Option<Singles>,
    pub(super) fitted: ModelCache<Progress>,
}

impl Expansions {
    /// None if they would not be accurate, as with under `least_rows` informative rows to a column.
    pub fn new(data: &Observations, least_rows: usize) -> Option<Self> {
        let width = data.columns.width();
        let rows = data.size.informative * data.likelihood().predictors();
        let is_small = data.size.room * width < LEAST_VALUES;
        if is_small || rows < least_rows * width || !data.null().divergence.is_empty() {
            return None;
        }
        let newton = &mut Newton::default();
        let Reference { variables, fit, expansion, withheld } =
            Reference::new(data, newton, |columns| LEAST_GAIN * columns as f64);
        if withheld > MOST_WITHHELD * expansion.unit_rise() {
            return None;
        }
        let affordable = (BUDGET / (10 + width * width / 200)).max(1).ilog2().min(MOST_STRONG);
        let strong = variables.iter().take(affordable as usize).filter(|(loss, _)| *loss > STRONG);
        let mut bits = vec![0; data.layout.variables()];
        strong.zip(0..).for_each(|(&(_, variable), place)| bits[variable as usize] = 1 << place);
        let remainder = Remainder::new(data, newton, &fit, &expansion);
        let all = data.columns.every_column();
        let pivot = GroupScorer::default().gains(&expansion.matrix, &[&all], 1.0, &mut [0.0]);
        let may_alias = pivot < INDEPENDENT;
        let mut by_subset: Vec<_> =
            (0..bits.iter().sum()).map(|_: usize| OnceLock::new()).collect();
        by_subset.push(expansion.into());
        let variables = variables.into_iter().map(|(_, variable)| variable).collect();
        let (singles, fitted) = (Singles::new(data), ModelCache::default());
        Self { variables, bits, by_subset, remainder, may_alias, singles, fitted }.probed(data)
    }

    fn probed(mut self, data: &Observations) -> Option<Self> {
        let (mut trial, space, mut slow) = (Trial::default(), &mut TrialSpace::default(), 0);
        let is_smooth = |v: u32| data.columns_of(&[v]).all(|j| self.remainder.share(j) < ROUGH);
        let usual: Vec<bool> =
            (0..self.bits.len() as u32).map(|v| self.variables.contains(&v)).collect();
        let mut errors = Vec::new();
        for probe in 0..PROBES {
            let mut stream = Stream::new(0, Purpose::Pilot, probe);
            let share = 0.4 * (probe + 1) as f64 / PROBES as f64;
            // None leaves, since the errors of far models would hide the near ones'.
            let mut is_in = |v: u32| usual[v as usize] || stream.uniform() < share && is_smooth(v);
            let variables: Vec<u32> = (0..usual.len() as u32).filter(|&v| is_in(v)).collect();
            trial.begin(&self, data, &variables);
            let first = trial.estimate(&self, data, space, 0).deviance;
            let last = trial.estimate(&self, data, space, usize::MAX).deviance;
            // Separation slows a fit however good the expansion is, and the columns' probes see it.
            if trial.progress.separating.is_empty() {
                errors.push((trial.progress.distance, first - last));
                slow += u64::from(trial.passes() > MOST_PASSES);
            }
        }
        errors.iter().for_each(|&(distance, error)| self.remainder.observe(distance, error));
        // Their first errors were stated before the remainder was known.
        self.fitted = ModelCache::default();
        (2 * slow < errors.len() as u64 && errors.len() > 2).then_some(self)
    }

    /// How much the strong variables outside a subset would lower the deviance.
    pub(super) fn unexplained(&self, data: &Observations, subset: usize) -> f64 {
        self.of(data, subset).deviance - self.of(data, self.by_subset.len() - 1).deviance
    }

    /// Which of the strong variables are among these.
    pub(super) fn subset(&self, variables: &[u32]) -> usize {
        variables.iter().map(|&variable| self.bits[variable as usize]).sum()
    }

    pub(super) fn of(&self, data: &Observations, subset: usize) -> &Expansion {
        self.by_subset[subset].get_or_init(|| {
            let (mut variables, newton) = (self.variables.clone(), &mut Newton::default());
            variables.retain(|&variable| self.bits[variable as usize] & !subset == 0);
            let fit = newton.fit_of(data, &variables);
            Expansion::new(data, newton, &fit)
        })
    }
}
