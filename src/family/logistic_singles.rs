//! The logistic likelihood in single precision.

use std::f32::consts::{LN_2, LOG2_E};
use std::ops::Range;

use bytemuck::{cast, cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::SingleLikelihood;
use crate::linalg::SingleBlock;
use crate::linalg::simd::arch;

/// Other weights could overflow or vanish.
const USUAL_WEIGHTS: Range<f64> = 1e-9..1e9;
/// A row that is further out has no weight to speak of.
const FURTHEST: f32 = 30.0;

pub struct LogisticSingles {
    /// The shares of successes and of failures, and the weights.
    blocks: Vec<[SingleBlock; 3]>,
    constant: f64,
}

impl LogisticSingles {
    /// `constant` is the deviance less twice the sum of the losses.
    pub fn new(y: &[f64], weights: &[f64], constant: f64) -> Option<Self> {
        let failures: Vec<f64> = y.iter().map(|y| 1.0 - y).collect();
        let shares = SingleBlock::split(y).zip(SingleBlock::split(&failures));
        let blocks = shares.zip(SingleBlock::split(weights)).map(|((a, b), c)| [a, b, c]).collect();
        let are_usual = weights.iter().all(|weight| USUAL_WEIGHTS.contains(weight));
        are_usual.then_some(Self { blocks, constant })
    }
}

impl SingleLikelihood for LogisticSingles {
    fn constant(&self) -> f64 {
        self.constant
    }

    fn evaluate(&self, block: usize, values: &mut SingleBlock) -> [f64; 2] {
        arch().dispatch(Evaluation { data: &self.blocks[block], values })
    }
}

struct Evaluation<'a> {
    data: &'a [SingleBlock; 3],
    values: &'a mut SingleBlock,
}

impl WithSimd for Evaluation<'_> {
    type Output = [f64; 2];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; 2] {
        let [successes, failures, weights] = self.data;
        let (successes, failures): (&[S::f32s], &[S::f32s]) =
            (cast_slice(&successes.0), cast_slice(&failures.0));
        let (zero, one) = (simd.splat_f32s(0.0), simd.splat_f32s(1.0));
        let (mut loss, mut curvature) = (zero, zero);
        let values: &mut [S::f32s] = cast_slice_mut(&mut self.values.0);
        for (i, (value, &weight)) in values.iter_mut().zip(cast_slice(&weights.0)).enumerate() {
            let (size, is_positive) = (simd.abs_f32s(*value), simd.greater_than_f32s(*value, zero));
            let surprise = simd.select_f32s(is_positive, failures[i], successes[i]);
            let odds = exp_of_minus(simd, simd.min_f32s(size, simd.splat_f32s(FURTHEST)));
            let smaller = simd.div_f32s(odds, simd.add_f32s(one, odds));
            let signed = simd.select_f32s(is_positive, simd.neg_f32s(weight), weight);
            *value = simd.mul_f32s(signed, simd.sub_f32s(surprise, smaller));
            let own = simd.mul_add_e_f32s(surprise, size, ln_of_one_plus(simd, odds));
            loss = simd.mul_add_e_f32s(weight, own, loss);
            let variance = simd.mul_f32s(smaller, simd.sub_f32s(one, smaller));
            curvature = simd.mul_add_e_f32s(weight, variance, curvature);
        }
        [2.0 * f64::from(simd.reduce_sum_f32s(loss)), f64::from(simd.reduce_sum_f32s(curvature))]
    }
}

/// The highest power comes first.
#[inline(always)]
fn polynomial<S: Simd, const N: usize>(simd: S, terms: [f32; N], x: S::f32s) -> S::f32s {
    let mut sum = simd.splat_f32s(terms[0]);
    for &term in &terms[1..] {
        sum = simd.mul_add_e_f32s(sum, x, simd.splat_f32s(term));
    }
    sum
}

/// For x from 0 to `FURTHEST`, in the way of [`crate::linalg::vector::exp`].
#[inline(always)]
fn exp_of_minus<S: Simd>(simd: S, x: S::f32s) -> S::f32s {
    const TERMS: [f32; 7] = [1.0 / 720.0, 1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0];
    // It has the bias of a single's exponent in its low bits.
    let rounder = simd.splat_f32s(1.5 * (1 << 23) as f32 + 127.0);
    let shifted = simd.mul_add_e_f32s(x, simd.splat_f32s(-LOG2_E), rounder);
    let power = simd.sub_f32s(rounder, shifted);
    let rest = simd.mul_add_e_f32s(power, simd.splat_f32s(LN_2), simd.neg_f32s(x));
    let scale = simd.wrapping_dyn_shl_u32s(cast(shifted), simd.splat_u32s(23));
    simd.mul_f32s(polynomial(simd, TERMS, rest), cast(scale))
}

/// For x from 0 to 1, as 2 artanh(x / (2 + x)).
#[inline(always)]
fn ln_of_one_plus<S: Simd>(simd: S, x: S::f32s) -> S::f32s {
    const TERMS: [f32; 6] = [2.0 / 11.0, 2.0 / 9.0, 2.0 / 7.0, 2.0 / 5.0, 2.0 / 3.0, 2.0];
    let ratio = simd.div_f32s(x, simd.add_f32s(simd.splat_f32s(2.0), x));
    simd.mul_f32s(ratio, polynomial(simd, TERMS, simd.mul_f32s(ratio, ratio)))
}
