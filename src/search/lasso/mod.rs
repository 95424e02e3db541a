//! The lasso on resampled rows, with a penalty of its own for each column.
//!
//! It is solved on the cross products of a working set of columns, which grows until no other
//! column's score, its product with the residual, exceeds its penalty.

mod active_set;
mod waiting;

use active_set::{ActiveSet, Quadratic};
use waiting::Waiting;

use crate::interrupt;
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{dot, project_out, scale};
use crate::linalg::{Matrix, Rows, cross_products, subtract_rows};
use crate::model::LeastSquares;

/// A column whose score is this share of its penalty may well enter at the next, smaller one.
const NEARLY: f64 = 0.95;
/// A scan admits up to this many columns, or as many as the support holds. So few need no scan.
const HANDFUL: usize = 40;

/// Minimises ½‖y - Xβ‖² + λ Σ wⱼ|βⱼ| on some rows and columns of a sample.
pub struct Lasso<'a> {
    weights: Vec<f64>,
    columns: Vec<u32>,
    resample: Resample<'a>,
    working: WorkingSet,
    waiting: Waiting,
    solution: ActiveSet,
    residual: Matrix,
}

struct Resample<'a> {
    sample: &'a LeastSquares,
    rows: Vec<u32>,
    /// Of unit length on these rows.
    intercept: Vec<f64>,
    /// Scales a sum of squares up to the whole sample's, so that λ means the same for any rows.
    inflation: f64,
}

#[derive(Default)]
struct WorkingSet {
    /// Among the loaded columns.
    positions: Vec<u32>,
    weights: Vec<f64>,
    response: Vec<f64>,
    table: Matrix,
    correlations: Vec<f64>,
    /// It has room to spare.
    gram: Matrix,
    products: Matrix,
}

impl Resample<'_> {
    fn gather(&self, from: &[f64], to: &mut [f64]) {
        to.iter_mut().zip(&self.rows).for_each(|(to, &row)| *to = from[row as usize]);
        to[self.rows.len()..].fill(0.0);
    }

    fn centred(&self, values: &[f64], to: &mut [f64]) {
        interrupt::check();
        self.gather(values, to);
        vectorised!({
            project_out(&mut to[..self.rows.len()], &self.intercept);
            scale(to, self.inflation);
        });
    }
}

impl<'a> Lasso<'a> {
    pub fn new(sample: &'a LeastSquares) -> Self {
        Self {
            weights: Vec::new(),
            columns: Vec::new(),
            resample: Resample { sample, rows: Vec::new(), intercept: Vec::new(), inflation: 1.0 },
            working: WorkingSet::default(),
            waiting: Waiting::default(),
            solution: ActiveSet::default(),
            residual: Matrix::default(),
        }
    }

    /// Starts from zero. Rows may repeat. Each column has a positive weight.
    pub fn load(&mut self, rows: &[u32], columns: &[u32], weights: Vec<f64>) {
        let Self { resample, working, .. } = self;
        let sample = resample.sample;
        rows.clone_into(&mut resample.rows);
        resample.intercept = rows.iter().map(|&row| sample.intercept[row as usize]).collect();
        resample.inflation = 1.0 / dot(&resample.intercept, &resample.intercept).sqrt();
        scale(&mut resample.intercept, resample.inflation);
        working.response.resize(rows.len(), 0.0);
        resample.centred(&sample.response[0], &mut working.response);
        working.positions.clear();
        working.weights.clear();
        working.correlations.clear();
        self.solution.clear();
        self.weights = weights;
        if self.columns != columns {
            columns.clone_into(&mut self.columns);
            if columns.len() > HANDFUL {
                let gather = |strip: &[u32]| sample.columns.gather(strip);
                self.waiting.columns.copy(columns, sample.columns.observations(), gather);
            }
        }
        if columns.len() > HANDFUL {
            self.waiting.start(rows, &self.weights);
        } else {
            self.waiting.start(&[], &[]);
            self.admit(&(0..columns.len() as u32).collect::<Vec<_>>());
        }
    }

    /// The non-zero coefficients, by position among the loaded columns.
    pub fn coefficients(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        let ActiveSet { support, beta, .. } = &self.solution;
        let positions = support.iter().map(|&k| self.working.positions[k as usize] as usize);
        positions.zip(beta.iter().copied()).filter(|&(_, beta)| beta != 0.0)
    }

    /// Solves for `lambda`, starting from the last solution.
    pub fn solve(&mut self, lambda: f64) {
        loop {
            let most = self.solution.support.len().max(HANDFUL);
            let near = self.waiting.release(NEARLY * lambda, most);
            self.admit(&near);
            let WorkingSet { gram, correlations, weights, .. } = &self.working;
            vectorised!(self.solution.solve(&Quadratic { gram, correlations, weights, lambda }));
            if self.waiting.is_empty() || !self.scan(lambda) {
                return;
            }
        }
    }

    /// Whether the residual may draw in a waiting column.
    fn scan(&mut self, lambda: f64) -> bool {
        let Self { working, solution, residual, resample, .. } = self;
        residual.reshape(1, resample.rows.len());
        residual[0].copy_from_slice(&working.response);
        subtract_rows(residual, &working.table, &solution.support, &solution.beta);
        vectorised!(scale(&mut residual[0], resample.inflation));
        self.waiting.scan(&residual[0], lambda)
    }

    fn admit(&mut self, positions: &[u32]) {
        if positions.is_empty() {
            return;
        }
        let working = &mut self.working;
        let before = working.positions.len();
        working.positions.extend_from_slice(positions);
        working.table.reshape_dirty(working.positions.len(), self.resample.rows.len());
        for (k, &position) in (before..).zip(positions) {
            let values = working.table.padded_row_mut(k);
            let (column, buffer) = ([self.columns[position as usize]], &mut Matrix::default());
            self.resample
                .centred(self.resample.sample.columns.read(&column, buffer).row(0), values);
            working.correlations.push(vectorised!(dot(&working.response, values)));
            working.weights.push(self.weights[position as usize]);
        }
        working.extend_gram(before, self.columns.len());
    }
}

impl WorkingSet {
    fn extend_gram(&mut self, before: usize, most: usize) {
        let size = self.positions.len();
        if self.gram.rows() < size {
            let room = (size + size / 4).min(most);
            let old = std::mem::replace(&mut self.gram, Matrix::zeros(room, room));
            (0..before).for_each(|i| self.gram[i][..before].copy_from_slice(&old[i][..before]));
        }
        let new: Vec<u32> = (before as u32..size as u32).collect();
        self.products.reshape_dirty(size, new.len());
        let (left, right) = (Rows::all(&self.table), Rows::picked(&self.table, &new));
        cross_products(left, right, before == 0, &mut self.products);
        let stride = self.gram.stride();
        let gram = self.gram.values_mut();
        for i in 0..size {
            let first = before.max(i);
            for (j, &product) in (first..).zip(&self.products[i][first - before..]) {
                (gram[i * stride + j], gram[j * stride + i]) = (product, product);
            }
        }
    }
}
