//! The random lasso (Wang, Nan, Rosset and Zhu 2011): lassos on bootstrap samples and random
//! subsets of the variables, whose coefficients are averaged.

use serde::Deserialize;

use crate::ensemble::{Ensemble, Member, Selection, Tally};
use crate::error::{Result, require};
use crate::linalg::put_best_first;
use crate::linalg::vector::{add_scaled, dot, ln, project_out, scale};
use crate::model::LeastSquares;
use crate::random::{Purpose, Stream};
use crate::search::lasso::Lasso;

/// A standardised coefficient is tallied as a whole number of these parts of one.
const VOTE_UNITS: f64 = 65_536.0;

/// One of the two steps. Votes are for columns, not for variables.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RandomLasso {
    pub draws: usize,
    /// For unit columns and a unit response.
    pub penalty: f64,
    /// The first step's result, in proportion to which the second draws its variables.
    pub importance: Option<Vec<f64>>,
    /// Whether the second step also divides each penalty by the importance.
    #[serde(default)]
    pub adaptive: bool,
    #[serde(default)]
    pub purpose: Purpose,
}

impl RandomLasso {
    pub fn on<'a>(&'a self, sample: &'a LeastSquares, seed: u64) -> Result<Step<'a>> {
        let weighs_all = self
            .importance
            .as_ref()
            .is_none_or(|importance| importance.len() == sample.layout.variables());
        require(
            self.penalty > 0.0 && weighs_all,
            "the penalty must be positive, with an importance for each variable",
        )?;
        Ok(Step {
            plan: self,
            sample,
            seed,
            rows: (0..sample.columns.observations() as u32).collect(),
        })
    }

    /// Fits one member on a bootstrap sample of `rows`, and visits its non-zero coefficients.
    fn fit(
        &self,
        sample: &LeastSquares,
        rows: &[u32],
        lasso: &mut Lasso,
        stream: &mut Stream,
        mut visit: impl FnMut(u32, f64),
    ) {
        let layout = &sample.layout;
        let top =
            self.importance.iter().flatten().fold(f64::MIN_POSITIVE, |top, &value| value.max(top));
        // A variable that the first step never chose keeps a small chance.
        let weight = |variable: u32| {
            self.importance.as_ref().map_or(1.0, |all| (all[variable as usize] / top).max(1e-6))
        };
        // The largest keys ln(u)/w are a weighted sample without replacement.
        let mut keys: Vec<_> =
            (0..layout.variables() as u32).map(|v| (ln(stream.uniform()) / weight(v), v)).collect();
        let drawn: Vec<u32> =
            put_best_first(&mut keys, self.draws).iter().map(|&(_, variable)| variable).collect();
        let columns: Vec<u32> = layout.columns_of(&drawn).collect();
        let resampled: Vec<u32> = rows.iter().map(|_| rows[stream.below(rows.len())]).collect();
        let penalty = |&column: &u32| {
            if self.adaptive { 1.0 / weight(layout.variable_of(column)) } else { 1.0 }
        };
        lasso.load(&resampled, &columns, columns.iter().map(penalty).collect());
        // Coming down from larger penalties keeps the active set small.
        [16.0, 4.0, 1.0].into_iter().for_each(|multiple| lasso.solve(multiple * self.penalty));
        lasso.coefficients().for_each(|(position, beta)| visit(columns[position], beta));
    }
}

pub struct Step<'a> {
    plan: &'a RandomLasso,
    sample: &'a LeastSquares,
    rows: Vec<u32>,
    seed: u64,
}

impl Ensemble for Step<'_> {
    type Totals = Tally;

    fn totals(&self, keep_members: bool) -> Tally {
        Tally::new(1, self.sample.layout.total_columns(), keep_members)
    }

    fn member(&self) -> impl Member<Selection> {
        (self, Lasso::new(self.sample))
    }
}

impl Member<Selection> for (&Step<'_>, Lasso<'_>) {
    fn run(&mut self, index: u64, selection: &mut Selection) {
        let (Step { plan, sample, rows, seed }, lasso) = self;
        let mut stream = Stream::new(*seed, plan.purpose, index);
        plan.fit(sample, rows, lasso, &mut stream, |column, beta| {
            selection.votes.push((column, (beta * VOTE_UNITS).round() as i32));
        });
        selection.objective = selection.votes.len() as f64;
    }
}

/// Cross-validation. Member i runs both steps for candidate i / folds without fold i % folds,
/// and its objective is the squared error on that fold.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Validation {
    /// The draws of each step, and the penalty.
    pub candidates: Vec<(usize, usize, f64)>,
    pub adaptive: bool,
    pub folds: usize,
    /// The bootstrap samples in each step.
    pub samples: usize,
}

pub struct Folds<'a> {
    plan: &'a Validation,
    sample: &'a LeastSquares,
    shuffled: Vec<u32>,
    seed: u64,
}

impl Validation {
    pub fn on<'a>(&'a self, sample: &'a LeastSquares, seed: u64) -> Result<Folds<'a>> {
        let rows = sample.columns.observations();
        require(
            (2..=rows).contains(&self.folds) && !self.candidates.is_empty(),
            "validation needs candidates and folds of rows",
        )?;
        let mut shuffled = vec![0; rows];
        Stream::new(seed, Purpose::Splits, 0)
            .choose(&mut (0..rows as u32).collect::<Vec<_>>(), &mut shuffled);
        Ok(Folds { plan: self, sample, shuffled, seed })
    }
}

impl Ensemble for Folds<'_> {
    type Totals = Tally;

    fn totals(&self, keep_members: bool) -> Tally {
        Tally::new(1, self.sample.layout.variables(), keep_members)
    }

    fn member(&self) -> impl Member<Selection> {
        (self, Lasso::new(self.sample))
    }
}

impl Member<Selection> for (&Folds<'_>, Lasso<'_>) {
    fn run(&mut self, index: u64, selection: &mut Selection) {
        let (Folds { plan, sample, shuffled, seed }, lasso) = self;
        let (fold, rows) = (index as usize % plan.folds, shuffled.len());
        let (first_draws, second_draws, penalty) =
            plan.candidates[index as usize / plan.folds % plan.candidates.len()];
        let held_out = fold * rows / plan.folds..(fold + 1) * rows / plan.folds;
        let training = [&shuffled[..held_out.start], &shuffled[held_out.end..]].concat();
        // Candidates share a fold's stream, so that they differ by their settings more than by luck.
        let mut stream = Stream::new(*seed, Purpose::Tuning, fold as u64);
        let mut average = |draws: usize, importance: Option<Vec<f64>>| {
            let step = RandomLasso {
                draws,
                penalty,
                importance,
                adaptive: plan.adaptive,
                purpose: Purpose::Tuning,
            };
            let mut mean = vec![0.0; sample.width()];
            for _ in 0..plan.samples {
                step.fit(sample, &training, lasso, &mut stream, |column, beta| {
                    mean[column as usize] += beta / plan.samples as f64
                });
            }
            mean
        };
        let first = average(first_draws, None);
        let largest = |variable| {
            sample
                .layout
                .columns(variable)
                .map(|column| first[column as usize].abs())
                .fold(0.0, f64::max)
        };
        let beta = average(
            second_draws,
            Some((0..sample.layout.variables() as u32).map(largest).collect()),
        );

        let mut residual = sample.response[0].to_vec();
        sample.columns.in_blocks(0..beta.len(), &mut |first, block| {
            (0..block.count())
                .for_each(|k| add_scaled(&mut residual, -beta[first + k], block.row(k)));
        });
        let pick = |values: &[f64], rows: &[u32]| {
            rows.iter().map(|&row| values[row as usize]).collect::<Vec<_>>()
        };
        let mut intercept = pick(&sample.intercept, &training);
        let norm = dot(&intercept, &intercept).sqrt();
        scale(&mut intercept, 1.0 / norm);
        let level = project_out(&mut pick(&residual, &training), &intercept) / norm;
        add_scaled(&mut residual, -level, &sample.intercept);
        let errors = pick(&residual, &shuffled[held_out]);
        selection.objective = dot(&errors, &errors);
    }
}
