//! Score tests of many variables at once, which a chain proposes its moves from.
//!
//! A rough test takes only the score from the data. For V it takes the null information, times the
//! rise in the rows' total curvature, times a share for each variable that the warm-up learns.

use super::Laplace;
use super::local::LocalTests;
use super::mode::{Mode, Ridge};
use super::rough_scores::RoughScores;
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{ln, sum_of};
use crate::marginal::gaussian::placed;
use crate::prior::precision;

/// What the tests adapt.
#[derive(Default)]
pub(super) struct Proposals {
    pub is_rough: bool,
    /// How many passes over all the variables were allowed to be rough.
    pub passes: usize,
    pub is_adapting: bool,
    pub shares: Vec<f64>,
    pub null_curvature: f64,
    pub scores: RoughScores,
}

impl Laplace<'_> {
    pub(super) fn test_outside(&mut self, variables: &[u32], variance: f64, out: &mut [f64]) {
        let Self { tests, mode, proposals, .. } = self;
        let Mode { fit, ridge: Ridge { sample, null, factor, .. }, .. } = &*mode;
        let level = proposals.is_adapting.then(|| fit.curvature() / proposals.null_curvature);
        tests.multiply(mode, variables);
        let LocalTests { newton, products, columns, values: explained, .. } = tests;
        let (size, ridge) = (factor.size(), precision(variance, 1));
        explained.clear();
        explained.resize(columns.len(), 0.0);
        let each = || variables.iter().copied().zip(placed(&sample.layout, variables)).enumerate();
        vectorised!({
            for k in 0..size {
                explained.iter_mut().zip(&products[k]).for_each(|(sum, part)| *sum += part * part);
            }
            for (place, (variable, (k, _))) in each().filter(|(_, (_, (_, width)))| *width == 1) {
                let values = sample.columns.read(&columns[k..=k], &mut newton.buffer);
                let square = sum_of(&fit.at.curvature, values.row(0), |w, x| w * x * x);
                let (own, unit) = ((square - explained[k]).max(0.0), null.row(variable, 1, 0)[0]);
                let statistic = products[size][k].powi(2) / (own + ridge * unit);
                out[place] = 0.5 * (statistic - ln(1.0 + own / (ridge * unit)));
                level.inspect(|level| proposals.shares[variable as usize] = own / (unit * level));
            }
        });
        for (place, (v, (first, width))) in each().filter(|(_, (_, (_, width)))| *width > 1) {
            out[place] = tests.score_test(mode, v, first, variance);
            let ratios = (0..width).map(|i| tests.information[i][i] / null.row(v, width, i)[i]);
            let mean = ratios.sum::<f64>().max(0.0) / width as f64;
            level.inspect(|level| proposals.shares[v as usize] = mean / level);
        }
    }

    /// Tests in full only those whose scores stand out.
    pub(super) fn test_roughly(&mut self, variables: &[u32], variance: f64, out: &mut [f64]) {
        let Self { tests, mode, proposals, .. } = self;
        let Mode { fit, ridge: Ridge { sample, null, .. }, .. } = &*mode;
        let LocalTests { newton, columns, values: scores, .. } = tests;
        columns.clear();
        columns.extend(sample.columns_of(variables));
        scores.resize(columns.len(), 0.0);
        if !proposals.scores.fill((sample, null), fit, columns, scores) {
            sample.columns.scores(columns, &fit.at.residual, scores, &mut newton.buffer);
        }
        let (level, mut promising) = (fit.curvature() / proposals.null_curvature, Vec::new());
        let each = variables.iter().zip(placed(&sample.layout, variables));
        for (out, (&variable, (first, width))) in out.iter_mut().zip(each) {
            let (scores, columns) = (&mut scores[first..][..width], width as f64);
            null.standardise(variable, scores);
            let (ridge, own) =
                (precision(variance, width), level * proposals.shares[variable as usize]);
            let statistic = scores.iter().map(|score| score * score).sum::<f64>() / (own + ridge);
            *out = 0.5 * (statistic - columns * ln(1.0 + own / ridge));
            // Two standard deviations above its mean for noise.
            if statistic > columns && (statistic - columns).powi(2) > 8.0 * columns {
                promising.push(variable);
            }
        }
        let mut found = vec![0.0; promising.len()];
        if !promising.is_empty() {
            self.test_outside(&promising, variance, &mut found);
        }
        for (variable, found) in promising.iter().zip(found) {
            out[variables.partition_point(|other| other < variable)] = found;
        }
    }
}
