//! A row-major matrix whose rows start on cache lines, so that kernels need no remainder loops.

use std::ops::{Index, IndexMut};

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};
use serde::{Deserialize, Serialize};

use crate::interrupt;

pub const LINE: usize = 8;
/// Up to so many rows, one copy of everything is quicker than one for each row's part.
const COPIED_WHOLE: usize = 48;
/// Fresh memory is slow to fill, so Ctrl-C is heeded after so many lines of it.
const FILLED_TOGETHER: usize = 1 << 17;

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C, align(64))]
pub struct Line(pub [f64; LINE]);

/// `length` rounded up to whole lines.
pub fn padded(length: usize) -> usize {
    length.next_multiple_of(LINE)
}

/// The padding after each row is zero, except after `reshape_dirty`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Matrix {
    lines: Vec<Line>,
    rows: usize,
    cols: usize,
    stride: usize,
}

impl Matrix {
    pub fn zeros(rows: usize, cols: usize) -> Self {
        let mut matrix = Self::default();
        matrix.reshape(rows, cols);
        matrix
    }

    pub fn from_fn(rows: usize, cols: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Self {
        let mut matrix = Self::zeros(rows, cols);
        for i in 0..rows {
            interrupt::check_if_large(cols);
            matrix[i].iter_mut().enumerate().for_each(|(j, value)| *value = entry(i, j));
        }
        matrix
    }

    /// Becomes a zero matrix of this shape, reusing its memory.
    pub fn reshape(&mut self, rows: usize, cols: usize) {
        self.lines.clear();
        self.reshape_dirty(rows, cols);
    }

    /// Takes this shape, keeping whatever values its memory held.
    pub fn reshape_dirty(&mut self, rows: usize, cols: usize) {
        // An odd number of lines keeps a column's entries out of each other's cache sets.
        let lines = cols.div_ceil(LINE) | 1;
        if self.lines.len() < rows * lines {
            self.grow(rows * lines);
        }
        (self.rows, self.cols, self.stride) = (rows, cols, lines * LINE);
    }

    fn grow(&mut self, lines: usize) {
        self.lines.reserve(lines - self.lines.len());
        while self.lines.len() + FILLED_TOGETHER < lines {
            interrupt::check();
            self.lines.resize(self.lines.len() + FILLED_TOGETHER, Line::default());
        }
        self.lines.resize(lines, Line::default());
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.reshape_dirty(other.rows, other.cols);
        self.values_mut().copy_from_slice(other.values());
    }

    /// Copies at least the lines that hold a square matrix's upper triangle.
    #[inline(always)]
    pub fn copy_upper_from(&mut self, other: &Self) {
        if other.rows <= COPIED_WHOLE {
            return self.copy_from(other);
        }
        self.reshape_dirty(other.rows, other.cols);
        let (lines, used) = (self.stride / LINE, self.cols.div_ceil(LINE));
        let rows = self.lines.chunks_exact_mut(lines).zip(other.lines.chunks_exact(lines));
        for (row, (to, from)) in rows.take(other.rows).enumerate() {
            to[row / LINE..used].copy_from_slice(&from[row / LINE..used]);
        }
    }

    pub fn pick_rows(&self, picks: impl ExactSizeIterator<Item = usize>) -> Self {
        let lines = self.stride / LINE;
        let mut picked =
            Self { lines: Vec::with_capacity(picks.len() * lines), rows: picks.len(), ..*self };
        picks.for_each(|row| picked.lines.extend_from_slice(&self.lines[row * lines..][..lines]));
        picked
    }

    pub fn remove_first(&mut self, rows: usize) {
        self.lines.drain(..rows * self.stride / LINE);
        self.rows -= rows;
    }

    pub fn truncate(&mut self, rows: usize) {
        self.rows = self.rows.min(rows);
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn cols(&self) -> usize {
        self.cols
    }

    pub fn stride(&self) -> usize {
        self.stride
    }

    #[inline(always)]
    pub fn values(&self) -> &[f64] {
        &cast_slice(&self.lines)[..self.rows * self.stride]
    }

    #[inline(always)]
    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut cast_slice_mut(&mut self.lines)[..self.rows * self.stride]
    }

    #[inline(always)]
    pub fn padded_row(&self, row: usize) -> &[f64] {
        &self.values()[row * self.stride..][..padded(self.cols)]
    }

    #[inline(always)]
    pub fn padded_row_mut(&mut self, row: usize) -> &mut [f64] {
        let (start, length) = (row * self.stride, padded(self.cols));
        &mut self.values_mut()[start..][..length]
    }

    #[inline(always)]
    pub fn column(&self, column: usize) -> impl Iterator<Item = f64> + '_ {
        self.values().chunks_exact(self.stride).map(move |row| row[column])
    }

    /// Moves out a row of the symmetric matrix that the upper triangle stands for, leaving zeros.
    #[inline(always)]
    pub fn take_symmetric_row(&mut self, row: usize, out: &mut [f64]) {
        let stride = self.stride;
        let (above, own) = self.values_mut().split_at_mut(row * stride);
        let (left, right) = out.split_at_mut(row);
        let mut place = row;
        for out in left {
            *out = std::mem::take(&mut above[place]);
            place += stride;
        }
        right.iter_mut().zip(&mut own[row..]).for_each(|(out, own)| *out = std::mem::take(own));
    }

    /// An earlier row to read and a later one to write, both with their padding.
    #[inline(always)]
    pub fn row_pair(&mut self, earlier: usize, later: usize) -> (&[f64], &mut [f64]) {
        let (stride, length) = (self.stride, padded(self.cols));
        let (head, tail) = self.values_mut().split_at_mut(later * stride);
        (&head[earlier * stride..][..length], &mut tail[..length])
    }

    /// Copies the upper triangle of a square matrix to the lower.
    pub fn mirror(&mut self) {
        let (size, stride) = (self.rows, self.stride);
        let values = self.values_mut();
        for i in 0..size {
            interrupt::check_if_large(size);
            (0..i).for_each(|j| values[i * stride + j] = values[j * stride + i]);
        }
    }
}

impl Index<usize> for Matrix {
    type Output = [f64];

    #[inline(always)]
    fn index(&self, row: usize) -> &[f64] {
        &self.values()[row * self.stride..][..self.cols]
    }
}

impl IndexMut<usize> for Matrix {
    #[inline(always)]
    fn index_mut(&mut self, row: usize) -> &mut [f64] {
        let (start, length) = (row * self.stride, self.cols);
        &mut self.values_mut()[start..][..length]
    }
}
