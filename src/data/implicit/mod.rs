//! Orthonormal columns that are never formed together.
//!
//! Each is a combination of its variable's raw columns, which stay where the user has them, and of
//! the few that are in every model. So a pass multiplies the raw columns and then corrects the
//! products, and a column is written out only when a model asks for it.

mod build;
mod cache;
mod levels;
mod passes;
mod raw;

use std::ops::Range;
use std::sync::Arc;

pub(super) use build::orthonormalise_in_place;
use cache::ColumnCache;
use raw::RawColumns;

use super::DesignMatrix;
use crate::interrupt;
use crate::linalg::simd::vectorised;
use crate::linalg::vector::add_scaled;
use crate::linalg::{Matrix, Rows};

/// Fewer columns than this are read, and so are likely to be in the cache, rather than passed over.
const FEWEST_IN_A_PASS: usize = 32;
/// A selection with fewer columns of large factors than this is written out.
const FEWEST_LEVELS: usize = 128;

#[derive(Clone, Copy)]
enum Column {
    /// A row of `dense`.
    Dense(u32),
    /// From `start` in `coefficients`: one for each base part, then `count` for the raw columns
    /// from `first`.
    Combined { start: usize, first: u32, count: u32 },
}

pub struct ImplicitColumns {
    raw: Arc<RawColumns>,
    /// The first `dense_base` rows are in every model. The others cannot be left implicit.
    dense: Matrix,
    dense_base: usize,
    /// The raw columns of each large factor in every model. They and the dense base rows are the
    /// base parts.
    absorbed: Vec<Range<u32>>,
    columns: Vec<Column>,
    coefficients: Vec<f64>,
    cache: ColumnCache,
}

impl ImplicitColumns {
    pub fn remove_first(&mut self, columns: usize) {
        self.columns.drain(..columns);
        self.cache = ColumnCache::new(self.observations());
    }

    pub fn remove_last(&mut self) -> Matrix {
        let last = self.gather(&[self.width() as u32 - 1]);
        self.columns.pop();
        last
    }

    fn base_parts(&self) -> usize {
        self.dense_base + self.absorbed.iter().map(Range::len).sum::<usize>()
    }

    /// A combined column's coefficients: of the base parts, and of its own raw columns.
    #[inline(always)]
    fn parts(&self, start: usize, count: u32, base_parts: usize) -> (&[f64], &[f64]) {
        self.coefficients[start..][..base_parts + count as usize].split_at(base_parts)
    }

    /// Adds a combination of the base parts to `sum`.
    fn add_base(&self, coefficients: &[f64], sum: &mut [f64]) {
        let (dense, mut rest) = coefficients.split_at(self.dense_base);
        vectorised!(for (row, &coefficient) in dense.iter().enumerate() {
            add_scaled(sum, coefficient, &self.dense[row]);
        });
        for factor in &self.absorbed {
            let effects;
            (effects, rest) = rest.split_at(factor.len());
            self.raw.add(factor.start, effects, sum, &mut raw::Held::default());
        }
    }

    /// Whether it is a column of a large factor, and so costs one look-up for each row.
    fn is_level(&self, column: u32) -> bool {
        let Column::Combined { first, count, .. } = self.columns[column as usize] else {
            return false;
        };
        count == 0 || self.raw.is_factor(&(first..first + count))
    }

    /// Whether these columns are better multiplied where they lie.
    fn suits_a_pass(&self, columns: &[u32]) -> bool {
        columns.len() >= FEWEST_IN_A_PASS
    }
}

impl DesignMatrix for ImplicitColumns {
    fn width(&self) -> usize {
        self.columns.len()
    }

    fn observations(&self) -> usize {
        self.dense.cols()
    }

    fn read<'a>(&'a self, columns: &'a [u32], buffer: &'a mut Matrix) -> Rows<'a> {
        buffer.reshape_dirty(columns.len(), self.observations());
        let (mut held, base_parts) = (raw::Held::default(), self.base_parts());
        for (k, &column) in columns.iter().enumerate() {
            interrupt::check();
            let (out, padding) = buffer.padded_row_mut(k).split_at_mut(self.observations());
            padding.fill(0.0);
            match self.columns[column as usize] {
                Column::Dense(row) => out.copy_from_slice(&self.dense[row as usize]),
                Column::Combined { start, first, count } => {
                    let (on_base, own) = self.parts(start, count, base_parts);
                    self.cache.read(column, columns.len(), out, |out| {
                        out.fill(0.0);
                        self.raw.add(first, own, out, &mut held);
                        self.add_base(on_base, out);
                    })
                }
            }
        }
        Rows::all(buffer)
    }

    fn has_large_factor(&self, columns: &[u32]) -> bool {
        columns.iter().filter(|&&column| self.is_level(column)).count() >= FEWEST_LEVELS
    }

    /// Large factors stay implicit, and the other columns are written out.
    fn select(&self, columns: &[u32]) -> Box<dyn DesignMatrix> {
        if !self.has_large_factor(columns) {
            return Box::new(self.gather(columns));
        }
        let (mut dense, mut coefficients) = (self.dense.pick_rows(0..self.dense_base), Vec::new());
        let (base_parts, mut buffer) = (self.base_parts(), Matrix::default());
        let select = |column: &u32| match self.columns[*column as usize] {
            Column::Dense(row) if (row as usize) < self.dense_base => Column::Dense(row),
            Column::Combined { start, first, count } if self.is_level(*column) => {
                let kept = Column::Combined { start: coefficients.len(), first, count };
                coefficients.extend(&self.coefficients[start..][..base_parts + count as usize]);
                kept
            }
            _ => {
                let row = dense.rows();
                dense.reshape_dirty(row + 1, self.observations());
                dense[row].copy_from_slice(self.read(&[*column], &mut buffer).row(0));
                Column::Dense(row as u32)
            }
        };
        let columns = columns.iter().map(select).collect();
        Box::new(Self {
            raw: Arc::clone(&self.raw),
            dense,
            absorbed: self.absorbed.clone(),
            columns,
            coefficients,
            cache: ColumnCache::new(self.observations()),
            ..*self
        })
    }

    fn add_combination(
        &self,
        columns: &[u32],
        coefficients: &[f64],
        sum: &mut [f64],
        buffer: &mut Matrix,
    ) {
        self.combine(columns, coefficients, sum, buffer)
    }

    fn scores(&self, columns: &[u32], vector: &[f64], out: &mut [f64], buffer: &mut Matrix) {
        let vector = Matrix::from_fn(1, self.observations(), |_, i| vector[i]);
        let mut products = Matrix::zeros(1, columns.len());
        self.products_of(columns, Rows::all(&vector), &mut products, buffer);
        out.copy_from_slice(&products[0]);
    }

    fn products_of(&self, columns: &[u32], vectors: Rows, out: &mut Matrix, buffer: &mut Matrix) {
        if self.suits_a_pass(columns) {
            self.pass(columns, vectors, out)
        } else {
            crate::linalg::cross_products(vectors, self.read(columns, buffer), false, out)
        }
    }

    fn products(&self, vectors: Rows, out: &mut Matrix) {
        self.pass(&self.every_column(), vectors, out)
    }

    fn weighted_squares_of(&self, columns: &[u32], weights: &[f64], out: &mut [f64]) {
        self.squares(columns, weights, out)
    }

    fn weighted_gram(&self, columns: &[u32], weights: &[f64], out: &mut Matrix) {
        self.gram_by_levels(columns, weights, out)
    }

    fn upper_gram(&self, columns: &[u32]) -> Matrix {
        if !self.has_large_factor(columns) {
            return self.gram(columns);
        }
        let mut gram = Matrix::zeros(columns.len(), columns.len());
        self.gram_by_levels(columns, &vec![1.0; self.observations()], &mut gram);
        gram
    }
}
