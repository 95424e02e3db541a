//! A copy of some columns in 16 bits a value, for products that are bound by memory.

use bytemuck::{Pod, Zeroable, cast, cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::Matrix;
use super::simd::arch;
use crate::interrupt;

const WORDS: usize = 32;
/// The columns whose sums stay in registers while the rows pass.
pub const STRIP: usize = 2 * WORDS;
/// The rows of a strip that stay in the level-1 cache while it is filled.
const BLOCK: usize = 128;
const UPPER: u32 = 0xFFFF_0000;

/// One row of a strip. A value is the upper half of a single, and column k shares a word with
/// column `WORDS` + k.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Words([u32; WORDS]);

#[derive(Default)]
pub struct CoarseColumns {
    /// Strip by strip, each with all `height` rows.
    whole: Vec<Words>,
    height: usize,
    /// The same for the picked rows, so that a product reads memory in order.
    picked: Vec<Words>,
    factors: Vec<f32>,
    sums: Vec<[Words; 2]>,
}

impl CoarseColumns {
    /// `gather` gives some of the `columns`, one to a row of this `height`.
    pub fn copy(
        &mut self,
        columns: &[u32],
        height: usize,
        mut gather: impl FnMut(&[u32]) -> Matrix,
    ) {
        self.height = height;
        self.whole.clear();
        self.whole.resize(columns.len().div_ceil(STRIP) * self.height, Words::zeroed());
        for (strip, rows) in columns.chunks(STRIP).zip(self.whole.chunks_mut(self.height)) {
            let source = gather(strip);
            for (block, first) in rows.chunks_mut(BLOCK).zip((0..).step_by(BLOCK)) {
                interrupt::check();
                for k in 0..strip.len() {
                    for (words, &value) in block.iter_mut().zip(&source[k][first..]) {
                        let rounded = (value as f32).to_bits().wrapping_add(1 << 15) & UPPER;
                        words.0[k % WORDS] |= rounded >> (16 * (k / WORDS));
                    }
                }
            }
        }
    }

    /// Picks rows, which may repeat. Returns a bound on the error in the product of a unit vector
    /// with a column that was of unit length.
    pub fn pick(&mut self, rows: &[u32]) -> f64 {
        self.picked.clear();
        for strip in self.whole.chunks(self.height) {
            self.picked.extend(rows.iter().map(|&row| strip[row as usize]));
        }
        let mut repeats = vec![0u32; self.height];
        rows.iter().for_each(|&row| repeats[row as usize] += 1);
        let longest = f64::from(repeats.into_iter().fold(0, u32::max)).sqrt();
        (1.0 / 256.0 + (rows.len() + 8) as f64 * f64::from(f32::EPSILON)) * longest
    }

    /// Each column's product with `values` on the picked rows, followed by padding.
    #[inline(always)]
    pub fn products(&mut self, values: &[f64]) -> &[f32] {
        self.factors.resize(values.len(), 0.0);
        self.factors.iter_mut().zip(values).for_each(|(to, &value)| *to = value as f32);
        self.sums.clear();
        arch().dispatch(Pass { rows: &self.picked, factors: &self.factors, sums: &mut self.sums });
        cast_slice(&self.sums)
    }

    /// The products of one strip's columns with a vector of all the rows.
    pub fn strip_products(&self, strip: usize, factors: &[f32]) -> [f32; STRIP] {
        let (rows, sums) = (&self.whole[strip * self.height..][..self.height], &mut Vec::new());
        arch().dispatch(Pass { rows, factors, sums });
        cast(sums[0])
    }
}

struct Pass<'a> {
    rows: &'a [Words],
    factors: &'a [f32],
    sums: &'a mut Vec<[Words; 2]>,
}

impl WithSimd for Pass<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { rows, factors, sums } = self;
        let (mask, shift) = (simd.splat_u32s(UPPER), simd.splat_u32s(16));
        for strip in rows.chunks(factors.len()) {
            let mut totals = [Words::zeroed(); 2];
            let [first, second] = &mut totals;
            let first: &mut [S::f32s] = cast_slice_mut(&mut first.0);
            let second: &mut [S::f32s] = cast_slice_mut(&mut second.0);
            for (words, &factor) in strip.iter().zip(factors) {
                let factor = simd.splat_f32s(factor);
                for (k, &pairs) in cast_slice::<_, S::u32s>(&words.0).iter().enumerate() {
                    let lower = simd.wrapping_dyn_shl_u32s(pairs, shift);
                    let upper = simd.and_u32s(pairs, mask);
                    first[k] = simd.mul_add_e_f32s(factor, cast(upper), first[k]);
                    second[k] = simd.mul_add_e_f32s(factor, cast(lower), second[k]);
                }
            }
            sums.push(totals);
        }
    }
}
