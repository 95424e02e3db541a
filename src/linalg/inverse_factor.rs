//! A square root W of an inverse, WᵀW = A⁻¹, as A gains and loses columns.
//!
//! It carries W B along, for a matrix B with a row for each column of A. The sum of squares of each
//! column of [W B, W] is kept too, and its product with the last column of W B. If A is a model's
//! XᵀX and B is Xᵀ[Z y], those are all that a test of a column of X or of Z needs.

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::simd::{arch, vectorised};
use super::vector::{dot, ln, map_lines, scale};
use super::{LINE, Matrix, padded, subtract_from};
use crate::interrupt;

/// Taking a larger diagonal entry of A⁻¹ off the sums would leave too few of their digits.
const CANCELS: f64 = 1e8;
/// So many rows of a product share each pass, and do not wait for each other.
const TOGETHER: usize = 4;

#[derive(Default)]
pub struct InverseFactor {
    /// [W B, W], with room to grow. A column of A is known by its place here.
    rows: Matrix,
    size: usize,
    /// For each row, a place from which it is zero. W is triangular until a column leaves.
    ends: Vec<usize>,
    /// The place of B's last column, that of W's first, and one past W's last so far.
    last: usize,
    first: usize,
    end: usize,
    free: Vec<usize>,
    /// The columns that can still be restored, with what each took off the log determinant.
    removed: Vec<(usize, f64)>,
    /// The sums of squares, the products with the last column, and a row to work in.
    sums: Matrix,
    log_determinant: f64,
    /// 0, 1, 2 and so on.
    picks: Vec<u32>,
    /// A value for each row.
    values: Vec<f64>,
}

impl InverseFactor {
    /// Starts afresh, with so many columns of B before its last.
    pub fn clear(&mut self, carried: usize) {
        if self.picks.is_empty() || self.last != carried {
            *self = Self { last: carried, first: padded(carried + 1), ..Self::default() };
            self.grow();
        }
        (self.size, self.end, self.log_determinant) = (0, self.first, 0.0);
        self.free.clear();
        self.removed.clear();
        self.sums.values_mut().fill(0.0);
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// ln det A
    pub fn log_determinant(&self) -> f64 {
        self.log_determinant
    }

    /// By place.
    pub fn squares(&self) -> &[f64] {
        &self.sums[0]
    }

    /// By place: the product with the last column of W B.
    pub fn crossed(&self) -> &[f64] {
        &self.sums[1]
    }

    /// The sum of squares of the last column of W B.
    pub fn explained(&self) -> f64 {
        self.sums[0][self.last]
    }

    /// The entries at this place, a row at a time.
    #[inline(always)]
    pub fn column(&self, place: usize) -> impl Iterator<Item = f64> {
        self.rows.column(place).take(self.size)
    }

    pub fn last_column(&self) -> impl Iterator<Item = f64> {
        self.column(self.last)
    }

    /// Appends W times a vector, whose values come with their places.
    pub fn product(&mut self, vector: impl Iterator<Item = (usize, f64)>, out: &mut Vec<f64>) {
        let (range, by_place) = (self.first..padded(self.end), self.sums.padded_row_mut(2));
        by_place[range.clone()].fill(0.0);
        vector.for_each(|(place, value)| by_place[place] = value);
        let rows = self.rows.values().chunks_exact(self.rows.stride()).take(self.size);
        vectorised!(for (row, &end) in rows.zip(&self.ends) {
            out.push(dot(&row[self.first..padded(end)], &by_place[self.first..]));
        });
    }

    /// The row that stands for this place in a matrix that W multiplies, and their number.
    pub fn row_of(&self, place: usize) -> usize {
        place - self.first
    }

    pub fn rows_multiplied(&self) -> usize {
        self.end - self.first
    }

    /// Sets `out` to −W times a matrix, whose other rows and padding must be finite.
    pub fn negated_product(&self, matrix: &Matrix, out: &mut Matrix) {
        interrupt::check_if_large(self.size);
        out.reshape_dirty(self.size.next_multiple_of(TOGETHER), matrix.cols());
        arch().dispatch(Product { factor: self, matrix, out });
        out.truncate(self.size);
    }

    /// −Wᵀ times these values, by place.
    pub fn negated_transposed(&mut self, values: &[f64]) -> &[f64] {
        let out = &mut self.sums.padded_row_mut(2)[self.first..padded(self.end)];
        let source = (&self.rows.values()[self.first..], self.rows.stride());
        out.fill(0.0);
        subtract_from(out, source, &self.picks[..self.size], values);
        &self.sums[2]
    }

    /// Adds a column a to A, and returns its place. `reduced` is W a, and `pivot` is its diagonal
    /// entry less ‖W a‖². `fill` writes its row of B.
    pub fn push(&mut self, reduced: &[f64], pivot: f64, fill: impl FnOnce(&mut [f64])) -> usize {
        self.free.extend(self.removed.drain(..).map(|(place, _)| place));
        if self.size == self.picks.len() {
            self.grow();
        }
        let place = self.free.pop().unwrap_or(self.end);
        let (stride, size, width) =
            (self.rows.stride(), self.size, padded(self.end.max(place + 1)));
        let (earlier, rest) = self.rows.values_mut().split_at_mut(size * stride);
        if place == self.end && place.is_multiple_of(LINE) {
            earlier.chunks_exact_mut(stride).for_each(|row| row[place..width].fill(0.0));
        }
        let row = &mut rest[..width];
        row[self.last..].fill(0.0);
        fill(&mut row[..=self.last]);
        row[place] = 1.0;
        subtract_from(row, (earlier, stride), &self.picks[..size], reduced);
        (self.size, self.end) = (size + 1, self.end.max(place + 1));
        self.ends[size] = self.end;
        self.log_determinant += ln(pivot);
        vectorised!({
            scale(&mut self.rows[size][..width], 1.0 / pivot.sqrt());
            self.count_row(size, 1.0);
        });
        place
    }

    /// A Householder reflection moves all of the column into the last row, which is set aside.
    pub fn remove(&mut self, place: usize) {
        let Self { rows, values, sums, picks, .. } = self;
        let (stride, last, width) = (rows.stride(), self.size - 1, padded(self.end));
        values.clear();
        values.extend(rows.column(place).take(self.size).skip_while(|&value| value == 0.0));
        let (from, square) = (self.size - values.len(), dot(values, values));
        if from < last || values[0] < 0.0 {
            self.ends[from..=last].fill(self.end);
            scale(values, -1.0 / square.sqrt());
            let along = &mut sums.padded_row_mut(2)[..width];
            along.fill(0.0);
            subtract_from(along, (rows.values(), stride), &picks[from..=last], values);
            let (earlier, rest) = rows.values_mut().split_at_mut(last * stride);
            let own = -values[last - from];
            // Orthogonal columns put it at zero, where rounding must not decide the rows' signs.
            let sign = if own < -0.01 { -1.0 } else { 1.0 };
            let share = 1.0 / (1.0 + sign * own);
            vectorised!({
                for (old, along) in rest[..width].iter_mut().zip(&mut *along) {
                    (*old, *along) = (*along, share * (*along + sign * *old));
                }
                // So that the column is left with exact zeros.
                along[place] = 0.0;
                for (row, &value) in earlier[from * stride..].chunks_exact_mut(stride).zip(&*values)
                {
                    map_lines(&mut row[..width], along, |old, along| old + value * along);
                    row[place] = 0.0;
                }
            });
        }
        self.size = last;
        self.log_determinant += ln(square);
        self.removed.push((place, ln(square)));
        vectorised!(if square < CANCELS {
            self.count_row(last, -1.0);
            (self.sums[0][place], self.sums[1][place]) = (0.0, 0.0);
        } else {
            self.sums.values_mut().fill(0.0);
            (0..last).for_each(|row| self.count_row(row, 1.0));
        });
    }

    /// Takes back the last `remove`, if that was of this place and no `push` has followed.
    pub fn restore(&mut self, place: usize) -> bool {
        let Some((_, log_square)) = self.removed.pop_if(|last| last.0 == place) else {
            return false;
        };
        self.log_determinant -= log_square;
        vectorised!(self.count_row(self.size, 1.0));
        self.size += 1;
        true
    }

    /// Adds a row to the sums, or takes it off.
    #[inline(always)]
    fn count_row(&mut self, row: usize, sign: f64) {
        let (row, stride) = (&self.rows[row][..padded(self.end)], self.sums.stride());
        let (squares, crossed) = self.sums.values_mut().split_at_mut(stride);
        let last = sign * row[self.last];
        map_lines(squares, row, |sum, value| sum + sign * value * value);
        map_lines(crossed, row, |sum, value| sum + last * value);
    }

    fn grow(&mut self) {
        let room = padded(self.size + self.size / 2 + LINE);
        let enlarged = |old: &Matrix, rows: usize| {
            let mut new = Matrix::zeros(rows, self.first + room);
            (0..old.rows()).for_each(|row| new[row][..old.cols()].copy_from_slice(&old[row]));
            new
        };
        (self.rows, self.sums) = (enlarged(&self.rows, room), enlarged(&self.sums, 3));
        self.picks = (0..room as u32).collect();
        self.ends.resize(room, 0);
    }
}

struct Product<'a> {
    factor: &'a InverseFactor,
    matrix: &'a Matrix,
    out: &'a mut Matrix,
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let length = padded(self.matrix.cols()) / S::F64_LANES;
        for top in (0..self.factor.size).step_by(TOGETHER) {
            for pair in 0..length / 2 {
                self.tile::<S, 2>(simd, top, 2 * pair);
            }
            if length % 2 == 1 {
                self.tile::<S, 1>(simd, top, length - 1);
            }
        }
    }
}

impl Product<'_> {
    #[inline(always)]
    fn tile<S: Simd, const N: usize>(&mut self, simd: S, top: usize, at: usize) {
        let InverseFactor { rows, ends, size, first, .. } = self.factor;
        // Past the end the last row stands in.
        let own: [usize; TOGETHER] = std::array::from_fn(|k| (top + k).min(size - 1));
        let count = own.iter().map(|&row| ends[row]).max().unwrap_or(0) - first;
        let factors = own.map(|row| &rows[row][*first..][..count]);
        let values: &[S::f64s] = cast_slice(self.matrix.values());
        let (stride, mut sums) =
            (self.matrix.stride() / S::F64_LANES, [[simd.splat_f64s(0.0); N]; TOGETHER]);
        for k in 0..count {
            let parts = &values[k * stride + at..][..N];
            for (sums, factors) in sums.iter_mut().zip(factors) {
                for (sum, &part) in sums.iter_mut().zip(parts) {
                    *sum = simd.negate_mul_add_e_f64s(simd.splat_f64s(factors[k]), part, *sum);
                }
            }
        }
        for (row, sums) in (top..).zip(sums) {
            cast_slice_mut::<_, S::f64s>(self.out.padded_row_mut(row))[at..][..N]
                .copy_from_slice(&sums);
        }
    }
}
