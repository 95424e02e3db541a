//! The cross products of a linear model, whose evidence is exact.

use std::borrow::Cow;

use super::gaussian::Products;
use crate::data::Layout;
use crate::linalg::{Matrix, cross_products};
use crate::model::{Correlations, LeastSquares};
use crate::random::Stream;

pub struct Linear<'a> {
    sample: &'a LeastSquares,
    correlations: Correlations<'a>,
    scores: Cow<'a, [f64]>,
    defers_rows: bool,
    buffers: [Matrix; 2],
}

impl<'a> Linear<'a> {
    pub fn new(sample: &'a LeastSquares, correlations: Correlations<'a>, defer: bool) -> Self {
        let sample = sample.condensed();
        let scores = match sample.condensation {
            Some(_) => sample.gram()[sample.response()].into(),
            None => correlations.row(sample.response() as u32),
        };
        let defers_rows = defer && sample.condensation.is_none();
        Self { sample, correlations, scores, defers_rows, buffers: Default::default() }
    }
}

impl<'a> Products<'a> for Linear<'a> {
    fn layout(&self) -> &'a Layout {
        &self.sample.layout
    }

    #[inline(always)]
    fn scores(&self) -> &[f64] {
        &self.scores
    }

    fn df(&self) -> Option<f64> {
        Some((self.sample.size.informative - self.sample.loadings.of_last().1.len()) as f64)
    }

    #[inline(always)]
    fn within(&self, a: u32, b: u32) -> f64 {
        f64::from(a == b)
    }

    fn row(&self, column: u32) -> Cow<'a, [f64]> {
        if self.defers_rows {
            self.correlations.row(column)
        } else {
            self.sample.gram()[column as usize].into()
        }
    }

    fn defers_rows(&self) -> bool {
        self.defers_rows
    }

    fn between(&mut self, left: &[u32], right: &[u32], out: &mut Matrix) {
        let ([first, second], columns) = (&mut self.buffers, &self.sample.columns);
        cross_products(columns.read(left, first), columns.read(right, second), false, out);
    }

    fn inert(&self, variable: u32) -> usize {
        let condensation = self.sample.condensation.as_ref().filter(|of| of.variable == variable);
        condensation.map_or(0, |condensation| condensation.inert())
    }

    fn add_inert(&self, sd: f64, stream: &mut Stream, coefficients: &mut Vec<(u32, f64)>) -> f64 {
        let condensation = self.sample.condensation.as_ref();
        condensation.map_or(0.0, |of| of.expand_draw(coefficients, || sd * stream.normal()))
    }

    fn complete(&self, sigma: f64, stream: &mut Stream, coefficients: &mut Vec<(u32, f64)>) {
        let (length, on_base) = self.sample.loadings.of_last();
        for (column, value) in coefficients.iter_mut() {
            (*column, *value) = (*column + on_base.len() as u32, *value * length);
        }
        let base = on_base.iter().map(|value| value + length * sigma * stream.normal());
        coefficients.extend((0..).zip(base));
    }
}
