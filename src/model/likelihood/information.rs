//! Information and scores at a fit, by the quickest way that the columns allow.

use super::{Fit, Newton, Observations};
use crate::interrupt;
use crate::linalg::{Matrix, Rows, cross_products};

/// The columns of the data that are weighed at a time, where weighing all would take much memory.
const BLOCK: usize = 48;

impl Newton {
    /// Fills the upper triangle of `out` with these columns' information, and the column to the
    /// right of that with their scores. Where that does the work of `prepare`, it sets `is_prepared`.
    pub fn expand(&mut self, data: &Observations, fit: &Fit, columns: &[u32], out: &mut Matrix) {
        self.is_prepared = !self.structured_information(data, fit, columns, out);
        if self.is_prepared {
            self.weigh(data, fit, columns);
            let values = data.columns.read(columns, &mut self.buffer);
            return cross_products(values, Rows::all(&self.weighted), true, out);
        }
        self.scratch.resize(columns.len(), 0.0);
        data.columns.scores(columns, &fit.at.residual, &mut self.scratch, &mut self.buffer);
        self.scratch.iter().enumerate().for_each(|(k, &score)| out[k][columns.len()] = score);
    }

    /// Fills the upper triangle of `out` with these columns' information, if they are stacked or
    /// hold a large factor.
    pub(super) fn structured_information(
        &mut self,
        data: &Observations,
        fit: &Fit,
        columns: &[u32],
        out: &mut Matrix,
    ) -> bool {
        if let Some(stacked) = data.columns.as_stacked() {
            let weights = |ab, out: &mut [f64]| data.likelihood().cross_curvature(&fit.at, ab, out);
            stacked.weighted_gram(columns, &weights, &mut self.stacked, out);
        } else if !data.columns.has_large_factor(columns) {
            return false;
        } else if self.is_diagonal(data, fit) {
            data.columns.weighted_gram(columns, &fit.at.curvature, out);
        } else {
            expand_in_blocks(data, fit, columns, out);
        }
        true
    }

    /// Whether weighing multiplies each row by its own curvature, as it does unless rows are linked.
    fn is_diagonal(&mut self, data: &Observations, fit: &Fit) -> bool {
        let probe: Vec<f64> = (1..=data.columns.observations()).map(|i| i as f64).collect();
        let mut weighed = vec![0.0; probe.len()];
        data.likelihood().weigh(&fit.at, &probe, &mut weighed, &mut self.scratch);
        probe.iter().zip(&fit.at.curvature).map(|(x, curvature)| x * curvature).eq(weighed)
    }

    /// Fills `weighted` with these columns times the second derivative, and then the residuals.
    pub fn weigh(&mut self, data: &Observations, fit: &Fit, columns: &[u32]) {
        self.weighted.reshape_dirty(columns.len() + 1, data.columns.observations());
        let values = data.columns.read(columns, &mut self.buffer);
        for k in 0..=columns.len() {
            interrupt::check();
            let (row, padding) =
                self.weighted.padded_row_mut(k).split_at_mut(data.columns.observations());
            padding.fill(0.0);
            if k < columns.len() {
                data.likelihood().weigh(&fit.at, values.row(k), row, &mut self.scratch);
            } else {
                row.copy_from_slice(&fit.at.residual);
            }
        }
    }

    /// Readies the two methods below for a fit with these columns.
    pub fn prepare(&mut self, data: &Observations, fit: &Fit, columns: &[u32]) {
        self.is_prepared = true;
        let Some(stacked) = data.columns.as_stacked() else {
            return self.weigh(data, fit, columns);
        };
        let weights = |ab, out: &mut [f64]| data.likelihood().cross_curvature(&fit.at, ab, out);
        stacked.weigh(columns, &weights, &fit.at.residual, &mut self.stacked);
    }

    /// Fills a row of `out` for each of the fit's columns with its information with these, and a
    /// last row with their scores.
    pub fn products(&mut self, data: &Observations, columns: &[u32], out: &mut Matrix) {
        match data.columns.as_stacked() {
            Some(stacked) => stacked.weighed_products(columns, &mut self.stacked, out),
            None => {
                data.columns.products_of(columns, Rows::all(&self.weighted), out, &mut self.buffer)
            }
        }
    }

    /// Fills the upper triangle of `out` with the information of one variable's columns.
    pub fn own_information(
        &mut self,
        data: &Observations,
        fit: &Fit,
        columns: &[u32],
        work: &mut Matrix,
        out: &mut Matrix,
    ) {
        if data.columns.has_large_factor(columns) {
            self.structured_information(data, fit, columns, out);
            return;
        }
        if let Some(stacked) = data.columns.as_stacked() {
            return stacked.weighed_gram(columns, &mut self.stacked, out);
        }
        let values = data.columns.read(columns, &mut self.buffer);
        work.reshape(columns.len(), data.columns.observations());
        for i in 0..columns.len() {
            data.likelihood().weigh(&fit.at, values.row(i), &mut work[i], &mut self.scratch);
        }
        cross_products(Rows::all(work), values, true, out);
    }
}

/// As `Newton::expand`, without writing all the columns out. `out` need have no room for the scores.
pub(super) fn expand_in_blocks(data: &Observations, fit: &Fit, columns: &[u32], out: &mut Matrix) {
    let (mut newton, mut products) = (Newton::default(), Matrix::default());
    let size = BLOCK * data.likelihood().predictors();
    for (block, first) in columns.chunks(size).zip((0..).step_by(size)) {
        // A factor's early columns are made of few levels, and so are the quicker to multiply.
        let earlier = &columns[..first + block.len()];
        products.reshape(block.len() + 1, earlier.len());
        newton.prepare(data, fit, block);
        newton.products(data, earlier, &mut products);
        // The scores go in the next block's first column, which that block then overwrites.
        for (k, j) in (first..out.cols().min(earlier.len() + 1)).enumerate() {
            (0..earlier.len().min(j + 1)).for_each(|i| out[i][j] = products[k][i]);
        }
    }
}
