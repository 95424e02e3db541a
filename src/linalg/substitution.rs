//! Forward substitution on many right-hand sides at once.

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::simd::arch;
use super::{Matrix, UpdatedCholesky, padded};
use crate::interrupt;

/// Multiplies the first rows of `columns` by the factor's L⁻¹. Their padding must be finite.
pub fn substitute(factor: &UpdatedCholesky, columns: &mut Matrix) {
    arch().dispatch(Substitution { factor, columns });
}

struct Substitution<'a> {
    factor: &'a UpdatedCholesky,
    columns: &'a mut Matrix,
}

impl WithSimd for Substitution<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let length = self.columns.cols().div_ceil(S::F64_LANES);
        debug_assert!(length * S::F64_LANES <= padded(self.columns.cols()));
        let mut at = 0;
        while at < length {
            interrupt::check_if_large(self.factor.size());
            at += match length - at {
                1 => self.tile::<S, 1>(simd, at),
                2 => self.tile::<S, 2>(simd, at),
                3 => self.tile::<S, 3>(simd, at),
                4..8 => self.tile::<S, 4>(simd, at),
                _ => self.tile::<S, 8>(simd, at),
            };
        }
    }
}

impl Substitution<'_> {
    /// N vectors of a row stay in registers while the earlier rows pass.
    #[inline(always)]
    fn tile<S: Simd, const N: usize>(&mut self, simd: S, at: usize) -> usize {
        let stride = self.columns.stride() / S::F64_LANES;
        let values: &mut [S::f64s] = cast_slice_mut(self.columns.values_mut());
        for row in 0..self.factor.size() {
            let (entries, inverse) = self.factor.row(row);
            let (earlier, own) = values.split_at_mut(row * stride + at);
            let own = &mut own[..N];
            let mut tile = [own[0]; N];
            tile.copy_from_slice(own);
            for (k, &entry) in entries.iter().enumerate() {
                for (sum, &part) in tile.iter_mut().zip(&earlier[k * stride + at..][..N]) {
                    *sum = simd.negate_mul_add_e_f64s(simd.splat_f64s(entry), part, *sum);
                }
            }
            for (own, sum) in own.iter_mut().zip(tile) {
                *own = simd.mul_f64s(sum, simd.splat_f64s(inverse));
            }
        }
        N
    }
}

/// For each of the columns, takes its product with `response` from its score, and its sum of squares
/// from its information. Both must have room for the columns' padding, and start on a line.
pub fn take_explained(
    columns: &Matrix,
    response: &[f64],
    scores: &mut [f64],
    information: &mut [f64],
) {
    arch().dispatch(Explained { columns, response, scores, information });
}

struct Explained<'a> {
    columns: &'a Matrix,
    response: &'a [f64],
    scores: &'a mut [f64],
    information: &'a mut [f64],
}

impl WithSimd for Explained<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { columns, response, scores, information } = self;
        let (length, stride) = (padded(columns.cols()), columns.stride() / S::F64_LANES);
        let values: &[S::f64s] = cast_slice(columns.values());
        let scores: &mut [S::f64s] = cast_slice_mut(&mut scores[..length]);
        let information: &mut [S::f64s] = cast_slice_mut(&mut information[..length]);
        for at in 0..columns.cols().div_ceil(S::F64_LANES) {
            let (mut score, mut own) = (scores[at], information[at]);
            for (&part, &factor) in values.iter().skip(at).step_by(stride).zip(response) {
                score = simd.negate_mul_add_e_f64s(part, simd.splat_f64s(factor), score);
                own = simd.negate_mul_add_e_f64s(part, part, own);
            }
            (scores[at], information[at]) = (score, own);
        }
    }
}
