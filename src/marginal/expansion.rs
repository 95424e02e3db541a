//! One quadratic expansion of a likelihood, which stands in for it in every model of tall data.
//!
//! It is made at the fit of a reference model, and each variable's evidence is then corrected to
//! Laplace's for a step from that model. A chain on it never reads a row.

use super::{Gaussian, Regression};
use super::{Laplace, MarginalLikelihood, NullInformation};
use crate::linalg::vector::add_scaled;
use crate::linalg::{Matrix, UpdatedCholesky, substitute};
use crate::model::likelihood::{Fit, Newton, Observations};
use crate::random::Stream;

/// The reference model is chosen on an expansion at the last one, at most so many times.
const MOST_ROUNDS: usize = 6;
/// A variable whose log Bayes factor is over this is in every model, and needs no correction.
const DECISIVE: f64 = 20.0;
/// The likelihood is not quadratic if a correction is over this, plus that share of the evidence.
const MOST_CORRECTION: (f64, f64) = (1.0, 0.05);
/// The columns of the data that are weighed at a time, and that are multiplied by those.
const BLOCK: usize = 24;

/// For columns that are standardised by their null information, given the base columns.
pub struct Expansion {
    information: Matrix,
    scores: Vec<f64>,
    corrections: Vec<f64>,
    /// With L the factor of the base columns' information: L⁻¹ times their products with each of
    /// the others, and then with the response.
    base: UpdatedCholesky,
    on_base: Matrix,
}

impl Expansion {
    /// None if one variable's step already shows that the likelihood is far from quadratic.
    pub fn new(sample: &Observations, null: &NullInformation) -> Option<Self> {
        if !sample.null().divergence.is_empty() {
            return None;
        }
        let variance = sample.size.informative as f64;
        let (mut exact, mut reference) = (Laplace::new(sample, null), Vec::new());
        let mut expansion = Self::at(&exact, sample, null);
        for _ in 0..MOST_ROUNDS {
            let better = stepwise(expansion.regression(sample, null), &reference, variance);
            if better == reference {
                break;
            }
            reference = better;
            exact.move_to(&reference, &|_| variance);
            expansion = Self::at(&exact, sample, null);
        }
        let mut model = with(expansion.regression(sample, null), &reference, variance);
        let correction = |variable: u32| {
            let sign = if reference.contains(&variable) { -1.0 } else { 1.0 };
            if sample.layout.columns(variable).is_empty() {
                return Some(0.0);
            }
            let [fitted, expanded] =
                [&mut exact as &mut dyn MarginalLikelihood, &mut model].map(|evidence| {
                    let change = evidence.toggle(variable, variance);
                    evidence.undo(variable, variance);
                    sign * change
                });
            if fitted > DECISIVE && expanded > DECISIVE {
                return Some(0.0);
            }
            let most = MOST_CORRECTION.0 + MOST_CORRECTION.1 * fitted.abs();
            Some(fitted - expanded).filter(|correction| correction.abs() < most)
        };
        let corrections = (0..sample.layout.variables() as u32).map(correction);
        let corrections = corrections.collect::<Option<_>>()?;
        drop(model);
        Some(Self { corrections, ..expansion })
    }

    pub fn regression<'a>(
        &'a self,
        sample: &'a Observations,
        null: &'a NullInformation,
    ) -> Regression<'a> {
        let (Self { scores, corrections, base, on_base, .. }, layout) = (self, &sample.layout);
        let complete = Box::new(move |_, stream: &mut Stream, drawn: &mut Vec<(u32, f64)>| {
            let mut given = |row: &[f64]| {
                let taken: f64 = drawn.iter().map(|&(c, beta)| row[c as usize] * beta).sum();
                row[row.len() - 1] - taken + stream.normal()
            };
            let mut own: Vec<f64> = (0..base.size()).map(|k| given(&on_base[k])).collect();
            base.backward(&mut own);
            let owner = |&(column, _): &(u32, f64)| layout.variable_of(column);
            for slopes in drawn.chunk_by_mut(|a, b| owner(a) == owner(b)) {
                null.restore(owner(&slopes[0]), slopes);
            }
            drawn.iter_mut().for_each(|(column, _)| *column += sample.base as u32);
            drawn.extend(sample.null().numbered(&own));
        });
        let products = Box::new(&self.information);
        Regression { layout, products, scores, df: None, corrections, condensation: None, complete }
    }

    fn at(model: &Laplace, sample: &Observations, null: &NullInformation) -> Self {
        let (layout, size) = (&sample.layout, sample.null().columns.len());
        let total = layout.total_columns();
        let mut all = information_and_scores(sample, model.fit());
        // Standardising the rows, and then those of the transpose, does so for both sides.
        for _ in 0..2 {
            for row in 0..all.rows() {
                for variable in 0..layout.variables() as u32 {
                    let columns = layout.columns(variable);
                    let own = &mut all[row][size + columns.start as usize..][..columns.len()];
                    null.standardise(variable, own);
                }
            }
            all = Matrix::from_fn(all.rows(), all.cols(), |i, j| all[j][i]);
        }
        let (mut base, flat) = (UpdatedCholesky::default(), model.base_precision());
        base.factorise(size, 1e-6 * flat, |i, j| all[i][j] + flat * f64::from(i == j));
        let mut on_base = Matrix::from_fn(size, total + 1, |i, j| all[i][size + j]);
        substitute(&base, &mut on_base);
        let mut information = Matrix::from_fn(total, total + 1, |i, j| all[size + i][size + j]);
        for (i, k) in (0..total).flat_map(|i| (0..size).map(move |k| (i, k))) {
            add_scaled(&mut information[i], -on_base[k][i], &on_base[k]);
        }
        let scores = information.column(total).collect();
        Self { information, scores, corrections: vec![0.0; layout.variables()], base, on_base }
    }
}

/// The information of the null model's columns and then the searched ones at this fit, bordered by
/// the expansion's scores where all coefficients are zero.
fn information_and_scores(sample: &Observations, fit: &Fit) -> Matrix {
    let searched = sample.base as u32..sample.columns.width() as u32;
    let columns: Vec<u32> = sample.null().columns.iter().copied().chain(searched).collect();
    let (size, block) = (columns.len(), BLOCK * sample.likelihood().predictors());
    let (mut all, mut part) = (Matrix::zeros(size + 1, size + 1), Matrix::default());
    let mut newton = Newton::default();
    for (left, first) in columns.chunks(block).zip((0..).step_by(block)) {
        newton.prepare(sample, &fit.at, left);
        for (right, start) in columns[first..].chunks(block).zip((first..).step_by(block)) {
            part.reshape(left.len() + 1, right.len());
            newton.products(sample, right, &mut part);
            for (k, row) in (first..first + left.len()).chain([size]).enumerate() {
                all[row][start..][..right.len()].copy_from_slice(&part[k]);
            }
        }
    }
    let mut scores = all[size][..size].to_vec();
    all.mirror();
    for (column, &beta) in fit.columns.iter().zip(&fit.beta) {
        add_scaled(&mut scores, beta, &all[columns.partition_point(|other| other < column)]);
    }
    for (k, score) in scores.into_iter().enumerate() {
        (all[k][size], all[size][k]) = (score, score);
    }
    all
}

fn with<'a>(data: Regression<'a>, members: &[u32], variance: f64) -> Gaussian<'a> {
    let mut model = Gaussian::new(data);
    for &member in members {
        model.toggle(member, variance);
    }
    model
}

/// Takes the best step while any raises the evidence. Returns the members in order.
fn stepwise(data: Regression, start: &[u32], variance: f64) -> Vec<u32> {
    let (layout, mut model) = (data.layout, with(data, start, variance));
    let all = (0..layout.variables() as u32).filter(|&v| !layout.columns(v).is_empty());
    let (all, mut members): (Vec<u32>, _) = (all.collect(), start.to_vec());
    let mut gains = vec![0.0; all.len()];
    for _ in 0..2 * all.len() {
        model.for_entering(&all, variance, &mut gains);
        for &member in &members {
            gains[all.partition_point(|&v| v < member)] = -model.for_staying(member);
        }
        let steps = gains.iter().zip(&all).filter(|(gain, _)| **gain > 0.01);
        let Some((_, &best)) = steps.max_by(|a, b| a.0.total_cmp(b.0)) else { break };
        model.toggle(best, variance);
        match members.binary_search(&best) {
            Ok(place) => drop(members.remove(place)),
            Err(place) => members.insert(place, best),
        }
    }
    members
}
