//! The columns outside the lasso's working set, and how near each is to entering.
//!
//! Scans are bound by memory, so they run in single precision and allow for its rounding. That can
//! admit a column needlessly, but never overlook one.

use bytemuck::{cast_slice, cast_slice_mut};

use crate::interrupt;
use crate::linalg::simd::vectorised;
use crate::linalg::vector::dot;
use crate::linalg::{Matrix, put_best_first, subtract_rows};

/// The columns whose singles fill a cache line.
const STRIP: usize = 16;

#[derive(Default)]
pub struct Waiting {
    /// A row for each of the sample's rows, with two singles in each place.
    transposed: Matrix,
    /// For each column, one over its weight, or zero once it has been released.
    ease: Vec<f64>,
    /// For each column, the most that λ could be for the last residual to draw it in.
    entries: Vec<f64>,
    count: usize,
    /// Bounds the error of a column's product with a unit residual.
    rounding: f64,
    factors: Vec<f32>,
    pulls: Matrix,
}

impl Waiting {
    /// The source's columns are its rows, and are of unit length.
    pub fn copy(&mut self, source: &Matrix, columns: &[u32]) {
        self.transposed.reshape(source.cols(), columns.len().div_ceil(2));
        for (strip, first) in columns.chunks(STRIP).zip((0..).step_by(STRIP)) {
            interrupt::check();
            let strip: Vec<&[f64]> = strip.iter().map(|&column| &source[column as usize]).collect();
            for row in 0..source.cols() {
                let to: &mut [f32] = cast_slice_mut(self.transposed.padded_row_mut(row));
                to[first..].iter_mut().zip(&strip).for_each(|(to, from)| *to = from[row] as f32);
            }
        }
    }

    pub fn start(&mut self, rows: &[u32], weights: &[f64]) {
        let mut repeats = vec![0u32; self.transposed.rows()];
        rows.iter().for_each(|&row| repeats[row as usize] += 1);
        let longest = f64::from(repeats.into_iter().fold(0, u32::max)).sqrt();
        self.rounding = (rows.len() + 8) as f64 * f64::from(f32::EPSILON) * longest;
        self.count = weights.len();
        self.ease.clear();
        self.ease.extend(weights.iter().map(|weight| 1.0 / weight));
        self.entries.clear();
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// Brings the entries up to date, and says whether any is above `lambda`. The columns need no
    /// centring, since the residual has had it.
    pub fn scan(&mut self, rows: &[u32], residual: &[f64], lambda: f64) -> bool {
        interrupt::check();
        let Self { transposed, ease, entries, factors, pulls, .. } = self;
        factors.resize(residual.len(), 0.0);
        pulls.reshape(1, transposed.cols());
        entries.resize(ease.len(), 0.0);
        vectorised!({
            factors.iter_mut().zip(residual).for_each(|(to, &value)| *to = value as f32);
            subtract_rows(pulls, transposed, rows, factors);
            let pulls: &[f32] = cast_slice(&pulls[0]);
            let margin = self.rounding * dot(residual, residual).sqrt();
            let mut any = false;
            for ((entry, pull), ease) in entries.iter_mut().zip(pulls).zip(&*ease) {
                *entry = (f64::from(pull.abs()) + margin) * ease;
                any |= *entry > lambda;
            }
            any
        })
    }

    /// Gives up the columns that would enter above `lambda`: the nearest, if there are over `most`.
    pub fn release(&mut self, lambda: f64, most: usize) -> Vec<u32> {
        let entries = self.entries.iter().copied().zip(0..);
        let mut near: Vec<(f64, u32)> = entries.filter(|&(entry, _)| entry > lambda).collect();
        let released: Vec<u32> = put_best_first(&mut near, most).iter().map(|e| e.1).collect();
        for &column in &released {
            (self.ease[column as usize], self.entries[column as usize]) = (0.0, 0.0);
        }
        self.count -= released.len();
        released
    }
}
