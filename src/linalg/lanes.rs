//! Factorises several small groups at once, one in each vector lane.

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::matrix::{LINE, Line, Matrix};
use super::order::Sorter;

/// Rows are updated this many at a time, so the workspace has that many spare.
const ROW_TILE: usize = 4;

/// Writes each group's gain, and returns the smallest pivot. See `GroupScorer::gains`.
pub struct LaneGains<'a> {
    pub swept: &'a Matrix,
    pub groups: &'a [&'a [u32]],
    pub sign: f64,
    pub negligible: f64,
    pub workspace: &'a mut Vec<Line>,
    pub columns: &'a mut Vec<[u32; LINE]>,
    pub sorter: &'a mut Sorter,
    pub gains: &'a mut [f64],
}

impl WithSimd for LaneGains<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let size = self.groups.iter().map(|group| group.len()).max().unwrap_or(0);
        let stride = (size + 1) | 1;
        let lines = ((size + ROW_TILE + 3) * stride * S::F64_LANES).div_ceil(LINE);
        if self.workspace.len() < lines {
            self.workspace.resize(lines, Line::default());
        }
        let workspace: &mut [S::f64s] = cast_slice_mut(self.workspace);
        let (scratch, blocks) = workspace.split_at_mut(3 * stride);
        let mut smallest = f64::INFINITY;
        for (groups, gains) in
            self.groups.chunks(S::F64_LANES).zip(self.gains.chunks_mut(S::F64_LANES))
        {
            interleave(groups, self.swept.cols(), size, self.sorter, self.columns);
            let values = cast_slice_mut(blocks);
            match groups.len() {
                1 => gather::<S, 1>(self.swept, self.columns, values, stride),
                2 => gather::<S, 2>(self.swept, self.columns, values, stride),
                3 | 4 => gather::<S, 4>(self.swept, self.columns, values, stride),
                _ => gather::<S, LINE>(self.swept, self.columns, values, stride),
            }
            complete::<S>(groups, values, stride, size, self.sign);
            let mut pivots = Pivots::new(simd, self.sign, self.negligible);
            let gain = factorise(simd, blocks, scratch, stride, size, &mut pivots);
            for (out, &gain) in gains.iter_mut().zip(cast_slice::<_, f64>(&[gain])) {
                *out = gain;
            }
            smallest = smallest.min(simd.reduce_min_f64s(pivots.smallest));
        }
        smallest
    }
}

/// The group that a lane holds. Spare lanes repeat earlier ones.
#[inline(always)]
fn group_in(lane: usize, groups: usize) -> usize {
    (lane & (groups.next_power_of_two() - 1)).min(groups - 1)
}

/// Writes each group's columns down its lane in order, and fills the lane out with the response.
#[inline(always)]
fn interleave(
    groups: &[&[u32]],
    width: usize,
    size: usize,
    sorter: &mut Sorter,
    columns: &mut Vec<[u32; LINE]>,
) {
    columns.clear();
    columns.resize(size + 1, [width as u32 - 1; LINE]);
    for (lane, group) in groups.iter().enumerate() {
        sorter.visit(group, width, |place, column| columns[place][lane] = column);
    }
    for lane in groups.len()..groups.len().next_power_of_two() {
        columns.iter_mut().for_each(|columns| columns[lane] = columns[groups.len() - 1]);
    }
}

/// Copies the lower triangles of the first `USED` lanes, and repeats them across the rest.
#[inline(always)]
#[allow(unsafe_code)]
fn gather<S: Simd, const USED: usize>(
    swept: &Matrix,
    columns: &[[u32; LINE]],
    blocks: &mut [f64],
    stride: usize,
) {
    let largest = columns.as_flattened().iter().fold(0, |largest, &column| column.max(largest));
    assert!((largest as usize) < swept.rows().min(swept.cols()));
    let (values, lanes) = (swept.values(), S::F64_LANES);
    for (j, rows) in columns[..columns.len() - 1].iter().enumerate() {
        let starts = rows.map(|row| row as usize * swept.stride());
        let mut place = j * (stride + 1) * lanes;
        for columns in &columns[j..] {
            let mut entry = [0.0; USED];
            for lane in 0..USED.min(lanes) {
                // SAFETY: every row and column was asserted above to lie within `swept`.
                // This is the hottest loop of all, and a check would double its work.
                entry[lane] =
                    unsafe { *values.get_unchecked(starts[lane] + columns[lane] as usize) };
            }
            for (lane, out) in blocks[place..place + lanes].iter_mut().enumerate() {
                *out = entry[lane % USED];
            }
            place += stride * lanes;
        }
    }
}

/// Zeroes the unused places that whole tiles touch, and gives short groups an identity to end on.
#[inline(always)]
fn complete<S: Simd>(groups: &[&[u32]], blocks: &mut [f64], stride: usize, size: usize, sign: f64) {
    let place = |i: usize, j: usize| (i * stride + j) * S::F64_LANES;
    for i in (size % 2..size).step_by(2) {
        blocks[place(i, i + 1)..][..S::F64_LANES].fill(0.0);
    }
    blocks[place(size + 1, 0)..place(size + ROW_TILE, 0)].fill(0.0);
    if groups.iter().all(|group| group.len() == size) {
        return;
    }
    for lane in 0..S::F64_LANES {
        for i in groups[group_in(lane, groups.len())].len()..size {
            (0..i).for_each(|j| blocks[place(i, j) + lane] = 0.0);
            (blocks[place(i, i) + lane], blocks[place(size, i) + lane]) = (sign, 0.0);
        }
    }
}

/// The smallest pivot so far in each lane, of those that were not negligible.
struct Pivots<S: Simd> {
    sign: S::f64s,
    negligible: S::f64s,
    smallest: S::f64s,
}

impl<S: Simd> Pivots<S> {
    #[inline(always)]
    fn new(simd: S, sign: f64, negligible: f64) -> Self {
        let (sign, negligible) = (simd.splat_f64s(sign), simd.splat_f64s(negligible));
        Self { sign, negligible, smallest: simd.splat_f64s(f64::INFINITY) }
    }

    /// Zero for a negligible pivot.
    #[inline(always)]
    fn invert(&mut self, simd: S, pivot: S::f64s) -> S::f64s {
        let skipped = simd.less_than_f64s(simd.abs_f64s(pivot), self.negligible);
        let smaller = simd.min_f64s(simd.mul_f64s(self.sign, pivot), self.smallest);
        self.smallest = simd.select_f64s(skipped, self.smallest, smaller);
        simd.select_f64s(skipped, simd.splat_f64s(0.0), simd.div_f64s(simd.splat_f64s(1.0), pivot))
    }
}

/// LDLᵀ, two columns at a time. Returns zᵀD⁻¹z for the response's row z.
#[inline(always)]
fn factorise<S: Simd>(
    simd: S,
    blocks: &mut [S::f64s],
    scratch: &mut [S::f64s],
    stride: usize,
    size: usize,
    pivots: &mut Pivots<S>,
) -> S::f64s {
    let (inverses, scaled) = scratch.split_at_mut(stride);
    let scaled = scaled.as_chunks_mut::<2>().0;
    if size % 2 == 1 {
        inverses[0] = pivots.invert(simd, blocks[0]);
    }
    for j in (size % 2..size).step_by(2) {
        let (upper, lower) = (&blocks[j * stride..][..j], &blocks[(j + 1) * stride..][..j]);
        let scaled = &mut scaled[..j];
        for (k, &inverse) in inverses[..j].iter().enumerate() {
            scaled[k] = [simd.mul_f64s(upper[k], inverse), simd.mul_f64s(lower[k], inverse)];
        }
        let mut multiplier = simd.splat_f64s(1.0);
        for i in (j..=size).step_by(ROW_TILE) {
            let tile = &mut blocks[i * stride..][..ROW_TILE * stride];
            let pairs = reduce_tile(simd, tile, stride, scaled);
            if i == j {
                inverses[j] = pivots.invert(simd, pairs[0][0]);
                multiplier = simd.mul_f64s(pairs[1][0], inverses[j]);
            }
            for (r, [first, second]) in pairs.into_iter().enumerate() {
                let second = simd.negate_mul_add_e_f64s(first, multiplier, second);
                tile[r * stride + j..][..2].copy_from_slice(&[first, second]);
            }
        }
        inverses[j + 1] = pivots.invert(simd, blocks[(j + 1) * stride + j + 1]);
    }
    let mut gain = simd.splat_f64s(0.0);
    for (&z, &inverse) in blocks[size * stride..][..size].iter().zip(&*inverses) {
        gain = simd.mul_add_e_f64s(simd.mul_f64s(z, inverse), z, gain);
    }
    gain
}

/// The next two columns of a tile's rows, less the contributions of all the earlier columns.
#[inline(always)]
fn reduce_tile<S: Simd>(
    simd: S,
    tile: &[S::f64s],
    stride: usize,
    scaled: &[[S::f64s; 2]],
) -> [[S::f64s; 2]; ROW_TILE] {
    let j = scaled.len();
    let mut pairs = [[simd.splat_f64s(0.0); 2]; ROW_TILE];
    let mut rows: [&[S::f64s]; ROW_TILE] = [&[]; ROW_TILE];
    for r in 0..ROW_TILE {
        let (done, next) = tile[r * stride..][..j + 2].split_at(j);
        (rows[r], pairs[r]) = (done, [next[0], next[1]]);
    }
    for (k, &[first, second]) in scaled.iter().enumerate() {
        for (pair, row) in pairs.iter_mut().zip(rows) {
            pair[0] = simd.negate_mul_add_e_f64s(row[k], first, pair[0]);
            pair[1] = simd.negate_mul_add_e_f64s(row[k], second, pair[1]);
        }
    }
    pairs
}
