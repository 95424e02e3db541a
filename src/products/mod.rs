//! Cross products: all that a linear model needs of its data.
//!
//! A source supplies XᵀX, and Xᵀy is a plain vector beside it. So one source serves any response,
//! and need have no rows. A [`Matrix`] is a source that holds them all, as for narrow data or a
//! quadratic expansion. [`Columns`] computes them from any design matrix, whitened or not.
//! [`Correlations`] are those that come with summary statistics.

mod columns;
mod correlations;
mod neighbours;
mod projections;

use std::ops::Deref;
use std::sync::Arc;

use crate::linalg::Matrix;
pub use columns::{Columns, RowCache, bordered};
pub use correlations::Correlations;
pub use neighbours::{MOST_NEIGHBOURS, NeighbourCache, Neighbours};
pub use projections::{copies, random_projections};

/// XᵀX.
pub trait CrossProducts<'a> {
    /// A column's products with all the columns. Any values after those are ignored.
    fn row(&self, column: u32) -> Row<'a>;

    /// Several rows that are wanted only once.
    fn rows(&self, columns: &[u32]) -> Vec<Row<'a>> {
        columns.iter().map(|&column| self.row(column)).collect()
    }

    /// A column's products with those of its own variable, from the `first` on.
    fn within(&self, column: u32, first: u32, out: &mut [f64]) {
        out.copy_from_slice(&self.row(column)[first as usize..][..out.len()]);
    }

    /// Whether a row takes a pass over the data, so that it is put off until it is sure to be used.
    fn defers_rows(&self) -> bool {
        false
    }

    /// Sets `out[i][j]` to the product of `left[i]` and `right[j]`.
    fn between(&mut self, left: &[u32], right: &[u32], out: &mut Matrix) {
        for (i, row) in self.rows(left).iter().enumerate() {
            out[i].iter_mut().zip(right).for_each(|(out, &column)| *out = row[column as usize]);
        }
    }
}

#[derive(Clone)]
pub enum Row<'a> {
    Stored(&'a [f64]),
    Computed(Arc<[f64]>),
}

impl Deref for Row<'_> {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        match self {
            Self::Stored(values) => values,
            Self::Computed(values) => values,
        }
    }
}

impl<'a> CrossProducts<'a> for &'a Matrix {
    fn row(&self, column: u32) -> Row<'a> {
        Row::Stored(&self[column as usize])
    }
}
