//! Blocked LDLᵀ elimination of a symmetric block, carried through any columns to its right.

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::matrix::{LINE, Line, Matrix, padded};
use super::simd::arch;
use super::tiles::{Source, pack, subtract};
use super::vector::{add_scaled, dot, scale};
use crate::interrupt;

/// Smaller eliminations end before anyone could stop them.
const CHECKED_FROM: usize = 64;
/// A downdate by more values than this packs them, as many at a time as the level-2 cache holds.
const PACKED_FROM: usize = 1 << 12;
const PACKED_VALUES: usize = 1 << 15;

/// Rows [A B], with A symmetric and definite, that become [DLᵀ L⁻¹B]. Only A's upper half is read.
#[derive(Default)]
pub struct Elimination {
    pub rows: Matrix,
    /// Zero for a pivot that was skipped as negligible.
    pub inverse_pivots: Vec<f64>,
    panel: Vec<f64>,
    packed: Vec<Line>,
}

impl Elimination {
    /// Makes room for the caller to fill each row from its diagonal on.
    pub fn start(&mut self, pivots: usize, cols: usize) -> &mut Matrix {
        self.rows.reshape_dirty(pivots, cols);
        self.inverse_pivots.resize(pivots, 0.0);
        // Vectors also touch these unused places, where stale values could decay into slow denormals.
        for i in 0..pivots {
            let row = &mut self.rows.padded_row_mut(i)[i - i % LINE..];
            let last = row.len() - LINE;
            row[..LINE].fill(0.0);
            row[last..].fill(0.0);
        }
        &mut self.rows
    }

    /// Eliminates, skipping pivots under `tolerance`, and returns the smallest pivot.
    /// `sign` is -1 for a negative definite block; pivots are compared after multiplying by it.
    pub fn run(&mut self, sign: f64, tolerance: f64) -> f64 {
        arch().dispatch(Forward { work: self, sign, tolerance })
    }

    /// After `run`: Σ z_a z_b / d over the pivots, which is bᵀA⁻¹b for two right-hand columns.
    pub fn inner(&self, a: usize, b: usize) -> f64 {
        let terms = self.inverse_pivots.iter().enumerate();
        terms.map(|(k, inverse)| self.rows[k][a] * self.rows[k][b] * inverse).sum()
    }

    /// After `run`: turns `b` into A⁻¹b, and returns bᵀA⁻¹b.
    #[inline(always)]
    pub fn solve(&self, b: &mut [f64]) -> f64 {
        let (size, mut form) = (self.inverse_pivots.len(), 0.0);
        for (k, inverse) in self.inverse_pivots.iter().enumerate() {
            let value = b[k];
            form += value * value * inverse;
            add_scaled(&mut b[k + 1..], -value * inverse, &self.rows[k][k + 1..size]);
        }
        for (k, inverse) in self.inverse_pivots.iter().enumerate().rev() {
            b[k] = (b[k] - dot(&b[k + 1..size], &self.rows[k][k + 1..size])) * inverse;
        }
        form
    }

    /// As `solve`, once `rows` is mirrored. That repays several solutions: a line of `b` stays in
    /// registers, and no sum runs across lanes.
    #[inline(always)]
    pub fn solve_mirrored(&self, b: &mut Vec<f64>) -> f64 {
        let (size, mut form) = (self.inverse_pivots.len(), 0.0);
        b.resize(padded(size), 0.0);
        let (values, stride) =
            (self.rows.values().as_chunks::<LINE>().0, self.rows.stride() / LINE);
        for (at, first) in (0..size).step_by(LINE).enumerate() {
            let mut line = b.as_chunks::<LINE>().0[at];
            for (k, value) in b[..first].iter().enumerate() {
                add_scaled(&mut line, -value, &values[k * stride + at]);
            }
            for (lane, k) in (0..LINE).zip(first..size) {
                b[k] = line[lane] * self.inverse_pivots[k];
                form += line[lane] * b[k];
                add_scaled(&mut line, -b[k], &values[k * stride + at]);
            }
        }
        b.truncate(size);
        for (at, first) in (0..size).step_by(LINE).enumerate().rev() {
            let mut line = [0.0; LINE];
            let end = size.min(first + LINE);
            for (k, &value) in (end..).zip(&b[end..]) {
                add_scaled(&mut line, value, &values[k * stride + at]);
            }
            for (lane, k) in (0..LINE).zip(first..end).rev() {
                b[k] -= line[lane] * self.inverse_pivots[k];
                add_scaled(&mut line, b[k], &values[k * stride + at]);
            }
        }
        form
    }

    /// After `run`: turns the right-hand columns, which start on a line at `offset`, into A⁻¹B.
    pub fn solve_right_side(&mut self, offset: usize) {
        arch().dispatch(Backward { work: self, offset });
    }

    /// After `run`: subtracts BᵀA⁻¹B from the upper triangle of `target`.
    pub(super) fn subtract_from(&mut self, target: &mut Matrix, offset: usize) {
        arch().dispatch(Downdate { work: self, target, offset });
    }
}

struct Forward<'a> {
    work: &'a mut Elimination,
    sign: f64,
    tolerance: f64,
}

impl WithSimd for Forward<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        if S::REGISTER_COUNT >= 32 { self.run::<S, 8>(simd) } else { self.run::<S, 4>(simd) }
    }
}

impl Forward<'_> {
    #[inline(always)]
    fn run<S: Simd, const R: usize>(mut self, simd: S) -> f64 {
        let (pivots, mut first, mut smallest) = (self.work.inverse_pivots.len(), 0, f64::INFINITY);
        while first < pivots {
            if first >= CHECKED_FROM {
                interrupt::check();
            }
            first += match pivots - first {
                1 => self.strip::<S, 1>(simd, first, &mut smallest),
                2 | 3 => self.strip::<S, 2>(simd, first, &mut smallest),
                left if left < R => self.strip::<S, 4>(simd, first, &mut smallest),
                _ => self.strip::<S, R>(simd, first, &mut smallest),
            };
        }
        smallest
    }

    /// Finishes R rows: first the columns that hold their pivots, and then the rest in one pass.
    #[inline(always)]
    fn strip<S: Simd, const R: usize>(
        &mut self,
        simd: S,
        first: usize,
        smallest: &mut f64,
    ) -> usize {
        let Elimination { rows, inverse_pivots, panel, .. } = &mut *self.work;
        let (lanes, stride, cols) = (S::F64_LANES, rows.stride(), rows.cols());
        let head = first / lanes..(first + R).div_ceil(lanes);
        let (done, strip) = rows.values_mut().split_at_mut(first * stride);
        let factors = pack::<R>(panel, done, stride, first, &inverse_pivots[..first]);
        let source = Source::new(done, stride);
        let strip: &mut [S::f64s] = cast_slice_mut(&mut strip[..R * stride]);
        let stride = stride / lanes;
        let mut within = [[0.0; R]; R];
        subtract::<S, R, 3>(simd, (strip, stride), factors, source, None, head.clone());
        for r in 0..R {
            let entry = |strip: &[S::f64s], k: usize| {
                cast_slice::<_, f64>(strip)[k * stride * lanes + first + r]
            };
            for k in 0..r {
                within[r][k] = entry(strip, k) * inverse_pivots[first + k];
                for at in head.clone() {
                    let (factor, above) = (simd.splat_f64s(within[r][k]), strip[k * stride + at]);
                    strip[r * stride + at] =
                        simd.negate_mul_add_e_f64s(factor, above, strip[r * stride + at]);
                }
            }
            let pivot = entry(strip, r);
            *smallest = smallest.min(self.sign * pivot);
            inverse_pivots[first + r] =
                if self.sign * pivot > self.tolerance { 1.0 / pivot } else { 0.0 };
        }
        let tail = head.end..cols.div_ceil(lanes);
        subtract::<S, R, 3>(simd, (strip, stride), factors, source, Some(&within), tail);
        R
    }
}

struct Backward<'a> {
    work: &'a mut Elimination,
    offset: usize,
}

impl WithSimd for Backward<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Elimination { rows, inverse_pivots, panel, .. } = self.work;
        let (stride, span) = (rows.stride(), self.offset..padded(rows.cols()));
        let vectors = span.start / S::F64_LANES..span.end / S::F64_LANES;
        for (k, &inverse) in inverse_pivots.iter().enumerate().rev() {
            interrupt::check();
            let (row, below) = rows.values_mut()[k * stride..].split_at_mut(stride);
            panel.clear();
            panel.extend_from_slice(&row[k + 1..inverse_pivots.len()]);
            let (target, source) = ((cast_slice_mut(row), 0), Source::new(below, stride));
            subtract::<S, 1, 4>(simd, target, panel.as_chunks().0, source, None, vectors.clone());
            scale(&mut row[span.clone()], inverse);
        }
    }
}

struct Downdate<'a> {
    work: &'a mut Elimination,
    target: &'a mut Matrix,
    offset: usize,
}

impl WithSimd for Downdate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if S::REGISTER_COUNT >= 32 { self.run::<S, 8>(simd) } else { self.run::<S, 4>(simd) }
    }
}

impl Downdate<'_> {
    #[inline(always)]
    fn run<S: Simd, const R: usize>(self, simd: S) {
        let Elimination { rows, inverse_pivots, panel, packed } = self.work;
        let (lanes, size, pivots) = (S::F64_LANES, self.target.rows(), inverse_pivots.len());
        let (values, stride) = (&rows.values()[self.offset..], self.target.stride() / lanes);
        let target: &mut [S::f64s] = cast_slice_mut(self.target.values_mut());
        let (width, is_large) = (size.div_ceil(lanes), pivots * size > PACKED_FROM);
        let block = if is_large {
            (PACKED_VALUES / (pivots * lanes)).max(1).next_multiple_of(3)
        } else {
            width
        };
        let mut end = width;
        while end > 0 {
            let start = end.saturating_sub(block);
            let mut source = Source::new(values, rows.stride());
            if is_large {
                source = source.packed(packed, pivots, start..end);
            }
            let mut first = 0;
            while first < size.min(end * lanes) {
                if is_large {
                    interrupt::check();
                }
                let (target, span) =
                    ((&mut target[first * stride..], stride), start.max(first / lanes)..end);
                if first + R <= size {
                    let factors = pack::<R>(panel, values, rows.stride(), first, inverse_pivots);
                    subtract::<S, R, 3>(simd, target, factors, source, None, span);
                    first += R;
                } else {
                    let factors = pack::<1>(panel, values, rows.stride(), first, inverse_pivots);
                    subtract::<S, 1, 3>(simd, target, factors, source, None, span);
                    first += 1;
                }
            }
            end = start;
        }
    }
}
