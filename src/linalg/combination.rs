//! Linear combinations of a matrix's rows.

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::Matrix;
use super::simd::arch;

/// Takes Σ factors[k] × matrix[picks[k]] from `target`, which has one row and may be narrower.
pub fn subtract_rows(target: &mut Matrix, matrix: &Matrix, picks: &[u32], factors: &[f64]) {
    subtract_from(target.padded_row_mut(0), (matrix.values(), matrix.stride()), picks, factors);
}

/// The same for whole lines, from rows that are given by their values and their stride.
#[inline]
pub(super) fn subtract_from(
    target: &mut [f64],
    (values, stride): (&[f64], usize),
    picks: &[u32],
    factors: &[f64],
) {
    arch().dispatch(Combination { target, values, stride, picks, factors });
}

struct Combination<'a> {
    target: &'a mut [f64],
    values: &'a [f64],
    stride: usize,
    picks: &'a [u32],
    factors: &'a [f64],
}

impl WithSimd for Combination<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let length = self.target.len() / S::F64_LANES;
        let mut at = 0;
        while at < length {
            at += match length - at {
                1 => self.tile::<S, 1>(simd, at),
                2 => self.tile::<S, 2>(simd, at),
                3 => self.tile::<S, 3>(simd, at),
                4 | 9 => self.tile::<S, 4>(simd, at),
                5 | 10 => self.tile::<S, 5>(simd, at),
                6 | 7 => self.tile::<S, 6>(simd, at),
                _ => self.tile::<S, 8>(simd, at),
            };
        }
    }
}

impl Combination<'_> {
    /// N vectors stay in registers while all the rows pass.
    #[inline(always)]
    fn tile<S: Simd, const N: usize>(&mut self, simd: S, at: usize) -> usize {
        let target: &mut [S::f64s] = cast_slice_mut(self.target);
        let values: &[S::f64s] = cast_slice(self.values);
        let stride = self.stride / S::F64_LANES;
        let mut tile = [target[at]; N];
        tile.copy_from_slice(&target[at..][..N]);
        for (&pick, &factor) in self.picks.iter().zip(self.factors) {
            for (sum, &part) in tile.iter_mut().zip(&values[pick as usize * stride + at..][..N]) {
                *sum = simd.negate_mul_add_e_f64s(simd.splat_f64s(factor), part, *sum);
            }
        }
        target[at..][..N].copy_from_slice(&tile);
        N
    }
}
