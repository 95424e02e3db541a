//! The symmetric sweep operator, a block of columns at a time.
//!
//! Sweep the cross products of [X y] on a model's columns M, and the matrix holds -(XₘᵀXₘ)⁻¹ in
//! the block M × M, regression coefficients in M × rest, and residual cross products elsewhere.
//! Only the upper triangle is read or kept up to date.

use super::matrix::LINE;
use super::order::Sorter;
use super::{Elimination, Matrix, padded};
use crate::interrupt;

#[derive(Default)]
pub struct Sweeping {
    pub(super) elimination: Elimination,
    pub(super) sorter: Sorter,
}

/// Sweeps `columns` in (`sign` 1) or out (-1), and returns the smallest pivot met.
pub fn sweep(matrix: &mut Matrix, columns: &[u32], sign: f64, space: &mut Sweeping) -> f64 {
    let (size, offset) = (matrix.rows(), padded(columns.len()));
    if columns.is_empty() {
        return f64::INFINITY;
    }
    let Sweeping { elimination: work, sorter } = space;
    let columns = sorter.sorted(columns, size);
    let rows = work.start(columns.len(), offset + size);
    // In order, so that an entry which two of the columns share goes to the earlier one's row.
    for (k, &column) in columns.iter().enumerate() {
        interrupt::check_if_large(size);
        let (block, right) = rows[k].split_at_mut(offset);
        matrix.take_symmetric_row(column as usize, right);
        block[offset - LINE..].fill(0.0);
        for (entry, &other) in block[k..].iter_mut().zip(&columns[k..]) {
            *entry = std::mem::take(&mut right[other as usize]);
        }
        right[column as usize] = -sign;
    }
    let smallest = work.run(sign, 0.0);
    work.subtract_from(matrix, offset);
    smallest
}
