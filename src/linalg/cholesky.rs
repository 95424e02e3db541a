//! A Cholesky factor that gains a column at the end, and loses one anywhere.

use super::simd::vectorised;
use super::vector::{add_scaled, dot, ln, scale, sum_of};
use super::{LINE, Matrix, Rows, padded, subtract_from, upper_gram};
use crate::interrupt;

const FEWEST_BY_ROWS: usize = 10;

/// The L of A = LLᵀ.
#[derive(Clone, Default)]
pub struct UpdatedCholesky {
    /// The rows to the left of the diagonal, end to end.
    lower: Vec<f64>,
    inverse_diagonal: Vec<f64>,
    rotations: Vec<(f64, f64)>,
}

#[inline(always)]
fn start_of(row: usize) -> usize {
    (row * row - row) / 2
}

impl UpdatedCholesky {
    pub fn clear(&mut self) {
        self.lower.clear();
        self.inverse_diagonal.clear();
    }

    /// `reduced` is L⁻¹a for the new column a, and `pivot` its diagonal entry less ‖L⁻¹a‖².
    pub fn push(&mut self, reduced: &[f64], pivot: f64) {
        self.lower.extend_from_slice(reduced);
        self.inverse_diagonal.push(1.0 / pivot.sqrt());
    }

    /// The same for several columns, where `block` is the factor of what L leaves of their own.
    pub fn extend(&mut self, reduced: &Matrix, block: &Self) {
        for i in 0..block.size() {
            self.lower.extend(reduced.column(i).take(self.inverse_diagonal.len()));
            self.lower.extend_from_slice(block.row(i).0);
        }
        self.inverse_diagonal.extend_from_slice(&block.inverse_diagonal);
    }

    pub fn size(&self) -> usize {
        self.inverse_diagonal.len()
    }

    /// Starts afresh from the matrix with these entries, i ≥ j. No pivot is taken under `least`.
    #[inline(always)]
    pub fn factorise(&mut self, size: usize, least: f64, entry: impl Fn(usize, usize) -> f64) {
        self.clear();
        for i in 0..size {
            interrupt::check_if_large(size);
            let mut pivot = entry(i, i);
            for j in 0..i {
                let earlier = dot(&self.lower[start_of(i)..], &self.lower[start_of(j)..]);
                let value = (entry(i, j) - earlier) * self.inverse_diagonal[j];
                self.lower.push(value);
                pivot -= value * value;
            }
            self.inverse_diagonal.push(1.0 / pivot.max(least).sqrt());
        }
    }

    /// The same from the upper triangle of a matrix, which it overwrites. That is quicker for all
    /// but the smallest, since each row is then one combination of the earlier ones.
    pub fn factorise_upper(&mut self, matrix: &mut Matrix, size: usize, least: f64) {
        if size < FEWEST_BY_ROWS {
            return self.factorise(size, least, |i, j| matrix[j][i]);
        }
        self.clear();
        let (stride, picks) = (matrix.stride(), (0..size as u32).collect::<Vec<_>>());
        for i in 0..size {
            interrupt::check();
            let (earlier, rest) = matrix.values_mut().split_at_mut(i * stride);
            let (from, row) = (i - i % LINE, &mut rest[..padded(size)]);
            row[from..i].fill(0.0);
            row[size..].fill(0.0);
            self.lower.extend(earlier.chunks_exact(stride).map(|row| row[i]));
            let source = (earlier.get(from..).unwrap_or_default(), stride);
            subtract_from(&mut row[from..], source, &picks[..i], &self.lower[start_of(i)..]);
            let inverse = 1.0 / row[i].max(least).sqrt();
            vectorised!(scale(&mut row[from..], inverse));
            self.inverse_diagonal.push(inverse);
        }
    }

    /// ln det A
    #[inline(always)]
    pub fn log_determinant(&self) -> f64 {
        -2.0 * sum_of(&self.inverse_diagonal, &self.inverse_diagonal, |inverse, _| ln(inverse))
    }

    /// Row `row` of L, left of the diagonal, and one over its diagonal entry.
    #[inline(always)]
    pub fn row(&self, row: usize) -> (&[f64], f64) {
        (&self.lower[start_of(row)..][..row], self.inverse_diagonal[row])
    }

    /// Fills the rows of `columns` with so many columns of L⁻¹, each from row `first` down. `block`
    /// becomes the factor of their cross products, which are a diagonal block of A⁻¹.
    pub fn inverse_block(
        &self,
        first: usize,
        width: usize,
        columns: &mut Matrix,
        block: &mut Self,
    ) {
        columns.reshape(width, self.size() - first);
        vectorised!(for (k, row) in (first..self.size()).enumerate() {
            interrupt::check_if_large(width);
            let (entries, inverse) = self.row(row);
            // The columns do not wait for each other.
            for i in 0..width.min(k + 1) {
                let earlier = dot(&entries[first + i..], &columns[i][i..]);
                columns[i][k] = (f64::from(i == k) - earlier) * inverse;
            }
        });
        if width < FEWEST_BY_ROWS {
            return block.factorise(width, f64::MIN_POSITIVE, |i, j| dot(&columns[i], &columns[j]));
        }
        block.factorise_upper(&mut upper_gram(Rows::all(columns)), width, f64::MIN_POSITIVE);
    }

    /// Each later row moves up, and Givens rotations clear the entry that then juts out.
    pub fn remove(&mut self, position: usize) {
        interrupt::check_if_large(self.size());
        self.rotations.clear();
        for row in position + 1..self.inverse_diagonal.len() {
            let (from, to) = (start_of(row), start_of(row - 1));
            self.lower.copy_within(from..from + position, to);
            let mut carried = self.lower[from + position];
            for (column, &(cos, sin)) in (position..).zip(&self.rotations) {
                let next = self.lower[from + column + 1];
                self.lower[to + column] = cos * carried + sin * next;
                carried = cos * next - sin * carried;
            }
            let jutting = 1.0 / self.inverse_diagonal[row];
            let inverse = 1.0 / (carried * carried + jutting * jutting).sqrt();
            self.rotations.push((carried * inverse, jutting * inverse));
            self.inverse_diagonal[row - 1] = inverse;
        }
        self.inverse_diagonal.pop();
        self.lower.truncate(start_of(self.inverse_diagonal.len()));
    }

    /// xᵀAx
    pub fn form(&self, x: &[f64]) -> f64 {
        let mut product: Vec<f64> =
            x.iter().zip(&self.inverse_diagonal).map(|(x, d)| x / d).collect();
        (0..x.len()).for_each(|row| add_scaled(&mut product, x[row], self.row(row).0));
        dot(&product, &product)
    }

    /// Turns `b` into A⁻¹b, and returns bᵀA⁻¹b.
    #[inline(always)]
    pub fn solve(&self, b: &mut [f64]) -> f64 {
        self.forward(b);
        let form = dot(b, b);
        self.backward(b);
        form
    }

    /// Turns `b` into L⁻¹b.
    #[inline(always)]
    pub fn forward(&self, b: &mut [f64]) {
        for (row, inverse) in self.inverse_diagonal.iter().enumerate() {
            b[row] = (b[row] - dot(&self.lower[start_of(row)..][..row], b)) * inverse;
        }
    }

    /// Turns `b` into L⁻ᵀb.
    #[inline(always)]
    pub fn backward(&self, b: &mut [f64]) {
        for (row, inverse) in self.inverse_diagonal.iter().enumerate().rev() {
            let value = b[row] * inverse;
            b[row] = value;
            add_scaled(b, -value, &self.lower[start_of(row)..][..row]);
        }
    }
}
