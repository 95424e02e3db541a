//! Linear combinations of a matrix's rows.

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::Matrix;
use super::simd::arch;

/// Takes Σ factors[k] × matrix[picks[k]] from `target`, which has one row and may be narrower.
pub fn subtract_rows(target: &mut Matrix, matrix: &Matrix, picks: &[u32], factors: &[f64]) {
    arch().dispatch(Combination { target, matrix, picks, factors });
}

struct Combination<'a> {
    target: &'a mut Matrix,
    matrix: &'a Matrix,
    picks: &'a [u32],
    factors: &'a [f64],
}

impl WithSimd for Combination<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let length = cast_slice::<_, S::f64s>(self.target.padded_row(0)).len();
        let mut at = 0;
        while at < length {
            at += match length - at {
                1 => self.tile::<S, 1>(simd, at),
                2..4 => self.tile::<S, 2>(simd, at),
                4..8 => self.tile::<S, 4>(simd, at),
                _ => self.tile::<S, 8>(simd, at),
            };
        }
    }
}

impl Combination<'_> {
    /// N vectors stay in registers while all the rows pass.
    #[inline(always)]
    fn tile<S: Simd, const N: usize>(&mut self, simd: S, at: usize) -> usize {
        let target: &mut [S::f64s] = cast_slice_mut(self.target.padded_row_mut(0));
        let values: &[S::f64s] = cast_slice(self.matrix.values());
        let stride = self.matrix.stride() / S::F64_LANES;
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
