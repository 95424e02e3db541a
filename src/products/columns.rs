//! Cross products from the columns of a design matrix.
//!
//! A row has the same bits whether it was kept, and whichever others it was computed with. So what
//! the cache holds cannot change a result.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::{CrossProducts, Row};
use crate::data::DesignMatrix;
use crate::linalg::{Matrix, cross_products};

/// A cache holds so many values, unless that is fewer rows than `FEWEST`.
const VALUES: usize = 1 << 22;
const FEWEST: usize = 64;

/// Paths and chains on wide data keep meeting the same few columns. The last wanted come last.
#[derive(Default)]
pub struct RowCache(Mutex<Vec<(u32, Row<'static>)>>);

/// Each variable's columns must be orthonormal, as a sample's are.
pub struct Columns<'a> {
    design: &'a dyn DesignMatrix,
    cache: Option<&'a RowCache>,
    buffers: [Matrix; 2],
}

impl<'a> Columns<'a> {
    pub fn new(design: &'a dyn DesignMatrix, cache: Option<&'a RowCache>) -> Self {
        Self { design, cache, buffers: Default::default() }
    }

    /// As `rows`, for those that are likely to be wanted again.
    pub fn kept_rows(&self, columns: &[u32]) -> Vec<Row<'static>> {
        let rows = self.find_or_compute(columns);
        let Some(mut kept) = self.kept() else { return rows };
        kept.retain(|row| !columns.contains(&row.0));
        kept.extend(columns.iter().copied().zip(rows.clone()));
        let excess = kept.len().saturating_sub((VALUES / self.design.width().max(1)).max(FEWEST));
        kept.drain(..excess);
        rows
    }

    /// One pass over the data serves all that are not kept.
    fn find_or_compute(&self, columns: &[u32]) -> Vec<Row<'static>> {
        let find =
            |&column: &u32| Some(self.kept()?.iter().rfind(|row| row.0 == column)?.1.clone());
        let found: Vec<_> = columns.iter().map(find).collect();
        let lacking = columns.iter().zip(&found).filter(|(_, row)| row.is_none());
        let lacking: Vec<u32> = lacking.map(|(&column, _)| column).collect();
        let mut computed = Matrix::zeros(lacking.len(), self.design.width());
        if !lacking.is_empty() {
            self.design.products(self.design.read(&lacking, &mut Matrix::default()), &mut computed);
        }
        let mut computed = (0..lacking.len()).map(|k| Row::Computed(computed[k].into()));
        found.into_iter().filter_map(|row| row.or_else(|| computed.next())).collect()
    }

    fn kept(&self) -> Option<MutexGuard<'_, Vec<(u32, Row<'static>)>>> {
        Some(self.cache?.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl<'a> CrossProducts<'a> for Columns<'a> {
    fn row(&self, column: u32) -> Row<'a> {
        self.kept_rows(&[column]).remove(0)
    }

    fn rows(&self, columns: &[u32]) -> Vec<Row<'a>> {
        self.find_or_compute(columns)
    }

    fn within(&self, column: u32, first: u32, out: &mut [f64]) {
        out.iter_mut().zip(first..).for_each(|(out, other)| *out = f64::from(other == column));
    }

    fn defers_rows(&self) -> bool {
        true
    }

    fn between(&mut self, left: &[u32], right: &[u32], out: &mut Matrix) {
        let [first, second] = &mut self.buffers;
        cross_products(self.design.read(left, first), self.design.read(right, second), false, out);
    }
}

/// XᵀX with Xᵀy as a last row and column, and yᵀy in the corner: what the sweep operator works on.
pub fn bordered(design: &dyn DesignMatrix, scores: &[f64], total: f64) -> Matrix {
    // Repeating the last column makes room for the border, and so saves a copy of the matrix.
    let (size, mut columns) = (design.width(), design.every_column());
    columns.extend(columns.last().copied());
    let mut all = design.upper_gram(&columns);
    all.reshape_dirty(size + 1, size + 1);
    scores.iter().chain([&total]).enumerate().for_each(|(i, &value)| all[i][size] = value);
    all.mirror();
    all
}
