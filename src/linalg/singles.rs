//! A copy of some columns in single precision, for passes that need few digits.
//!
//! It is stored a block of rows at a time. So Xβ, a function of that, and the function's products
//! with the columns take one reading of memory.

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::simd::arch;

const SINGLE_ROWS: usize = 128;
/// Of the widest vector.
const LANES: usize = 16;

/// Some rows of one column. Those past the last are zero.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct SingleBlock(pub [f32; SINGLE_ROWS]);

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Sums([f32; LANES]);

#[derive(Default)]
pub struct SingleSpace {
    factors: Vec<f32>,
    sums: Vec<Sums>,
}

impl SingleBlock {
    pub fn split(values: &[f64]) -> impl Iterator<Item = Self> {
        let block = |values: &[f64]| {
            Self(std::array::from_fn(|i| values.get(i).map_or(0.0, |&value| value as f32)))
        };
        values.chunks(SINGLE_ROWS).map(block)
    }
}

pub struct SingleColumns {
    width: usize,
    /// For each block of rows, every column and then the offset.
    blocks: Vec<SingleBlock>,
}

impl SingleColumns {
    /// The columns are zero until they are `set`.
    pub fn new(width: usize, offset: &[f64]) -> Self {
        let count = offset.len().div_ceil(SINGLE_ROWS) * (width + 1);
        let mut columns = Self { width, blocks: vec![SingleBlock::zeroed(); count] };
        columns.set(width, offset);
        columns
    }

    pub fn set(&mut self, column: usize, values: &[f64]) {
        let places = self.blocks[column..].iter_mut().step_by(self.width + 1);
        places.zip(SingleBlock::split(values)).for_each(|(place, block)| *place = block);
    }

    /// Sets `products` to Xᵀf(offset + Xβ) for these columns. `map` applies f to a numbered block.
    pub fn pass(
        &self,
        columns: &[u32],
        coefficients: &[f64],
        map: &mut dyn FnMut(usize, &mut SingleBlock),
        products: &mut [f64],
        space: &mut SingleSpace,
    ) {
        arch().dispatch(Pass { table: self, columns, coefficients, map, products, space });
    }
}

struct Pass<'a> {
    table: &'a SingleColumns,
    columns: &'a [u32],
    coefficients: &'a [f64],
    map: &'a mut dyn FnMut(usize, &mut SingleBlock),
    products: &'a mut [f64],
    space: &'a mut SingleSpace,
}

impl WithSimd for Pass<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { table, columns, coefficients, map, products, space } = self;
        let SingleSpace { factors, sums } = space;
        factors.clear();
        factors.extend(coefficients.iter().map(|&value| value as f32));
        sums.clear();
        sums.resize(columns.len(), Sums::zeroed());
        for (number, blocks) in table.blocks.chunks_exact(table.width + 1).enumerate() {
            let mut combination = blocks[table.width];
            let totals: &mut [S::f32s] = cast_slice_mut(&mut combination.0);
            for (&column, &factor) in columns.iter().zip(&*factors) {
                let factor = simd.splat_f32s(factor);
                for (total, &x) in totals.iter_mut().zip(cast_slice(&blocks[column as usize].0)) {
                    *total = simd.mul_add_e_f32s(factor, x, *total);
                }
            }
            // The copies let both loops keep their block in registers.
            let mut mapped = combination;
            map(number, &mut mapped);
            let values = mapped;
            let values: &[S::f32s] = cast_slice(&values.0);
            for (&column, sums) in columns.iter().zip(&mut *sums) {
                let sum: &mut S::f32s = &mut cast_slice_mut(&mut sums.0)[0];
                let mut part = simd.splat_f32s(0.0);
                for (&value, &x) in values.iter().zip(cast_slice(&blocks[column as usize].0)) {
                    part = simd.mul_add_e_f32s(value, x, part);
                }
                *sum = simd.add_f32s(*sum, part);
            }
        }
        for (product, sums) in products.iter_mut().zip(&*sums) {
            *product = f64::from(simd.reduce_sum_f32s(cast_slice(&sums.0)[0]));
        }
    }
}
