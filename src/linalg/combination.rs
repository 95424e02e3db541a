//! Linear combinations of a matrix's rows, in double or single precision.

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::Matrix;
use super::simd::arch;

/// What the places of a matrix hold: one double, or two singles.
pub trait Precision: Copy {
    type Vector<S: Simd>: Pod;

    /// from - self × values
    fn subtract<S: Simd>(
        self,
        simd: S,
        values: Self::Vector<S>,
        from: Self::Vector<S>,
    ) -> Self::Vector<S>;
}

impl Precision for f64 {
    type Vector<S: Simd> = S::f64s;

    #[inline(always)]
    fn subtract<S: Simd>(self, simd: S, values: S::f64s, from: S::f64s) -> S::f64s {
        simd.negate_mul_add_e_f64s(simd.splat_f64s(self), values, from)
    }
}

impl Precision for f32 {
    type Vector<S: Simd> = S::f32s;

    #[inline(always)]
    fn subtract<S: Simd>(self, simd: S, values: S::f32s, from: S::f32s) -> S::f32s {
        simd.negate_mul_add_e_f32s(simd.splat_f32s(self), values, from)
    }
}

/// Takes Σ factors[k] × matrix[picks[k]] from `target`, which has one row and may be narrower.
pub fn subtract_rows<T: Precision>(
    target: &mut Matrix,
    matrix: &Matrix,
    picks: &[u32],
    factors: &[T],
) {
    arch().dispatch(Combination { target, matrix, picks, factors });
}

struct Combination<'a, T> {
    target: &'a mut Matrix,
    matrix: &'a Matrix,
    picks: &'a [u32],
    factors: &'a [T],
}

impl<T: Precision> WithSimd for Combination<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let length = cast_slice::<_, T::Vector<S>>(self.target.padded_row(0)).len();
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

impl<T: Precision> Combination<'_, T> {
    /// N vectors stay in registers while all the rows pass.
    #[inline(always)]
    fn tile<S: Simd, const N: usize>(&mut self, simd: S, at: usize) -> usize {
        let target: &mut [T::Vector<S>] = cast_slice_mut(self.target.padded_row_mut(0));
        let values: &[T::Vector<S>] = cast_slice(self.matrix.values());
        let stride = self.matrix.stride() * size_of::<f64>() / size_of::<T::Vector<S>>();
        let mut tile = [target[at]; N];
        tile.copy_from_slice(&target[at..][..N]);
        for (&pick, factor) in self.picks.iter().zip(self.factors) {
            for (sum, &part) in tile.iter_mut().zip(&values[pick as usize * stride + at..][..N]) {
                *sum = factor.subtract(simd, part, *sum);
            }
        }
        target[at..][..N].copy_from_slice(&tile);
        N
    }
}
