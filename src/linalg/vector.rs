//! Loops over vectors, written without branches so that `vectorised!` can widen them.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

use super::matrix::LINE;

/// Σ term(a, b), added in a fixed order whatever the instruction set.
#[inline(always)]
pub fn sum_of(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let (a_lines, a_rest) = a.as_chunks::<LINE>();
    let (b_lines, b_rest) = b[..a.len()].as_chunks::<LINE>();
    let mut sums = [0.0; LINE];
    for (a, b) in a_lines.iter().zip(b_lines) {
        for lane in 0..LINE {
            sums[lane] += term(a[lane], b[lane]);
        }
    }
    let mut total = 0.0;
    for sum in sums {
        total += sum;
    }
    for (&a, &b) in a_rest.iter().zip(b_rest) {
        total += term(a, b);
    }
    total
}

#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_of(a, b, |a, b| a * b)
}

/// target += factor × source
#[inline(always)]
pub fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}

/// Visits whole lines. A loop over the values would be compiled for long vectors, and take short
/// ones a value at a time.
#[inline(always)]
pub fn map_lines(target: &mut [f64], source: &[f64], new: impl Fn(f64, f64) -> f64) {
    for (target, source) in
        target.as_chunks_mut::<LINE>().0.iter_mut().zip(source.as_chunks::<LINE>().0)
    {
        let (mut line, source) = (*target, *source);
        for lane in 0..LINE {
            line[lane] = new(line[lane], source[lane]);
        }
        // Keeps the compiler from vectorising across lines.
        *std::hint::black_box(target) = line;
    }
}

#[inline(always)]
pub fn scale(target: &mut [f64], factor: f64) {
    for value in target {
        *value *= factor;
    }
}

/// Removes from `target` its component along the unit vector `direction`, and returns it.
#[inline(always)]
pub fn project_out(target: &mut [f64], direction: &[f64]) -> f64 {
    let component = dot(target, direction);
    add_scaled(target, -component, direction);
    component
}

// ln 2 in two parts, the first short enough that its product with an exponent is exact.
const LN_2_HIGH: f64 = f64::from_bits(0x3FE6_2E42_FEE0_0000);
const LN_2_LOW: f64 = f64::from_bits(0x3DEA_39EF_3579_3C76);
const TWO_TO_52: f64 = (1u64 << 52) as f64;

/// eˣ to a few units in the last place, with x clamped to ±700.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    const INVERSE_FACTORIALS: [f64; 13] = {
        let (mut terms, mut k) = ([1.0; 13], 1);
        while k < 13 {
            terms[k] = terms[k - 1] / k as f64;
            k += 1;
        }
        terms
    };
    let x = x.clamp(-700.0, 700.0);
    // Adding 1.5 × 2⁵² rounds to an integer and leaves that integer in the low bits.
    let shifted = x * LOG2_E + 1.5 * TWO_TO_52;
    let power = shifted - 1.5 * TWO_TO_52;
    let rest = x - power * LN_2_HIGH - power * LN_2_LOW;
    // In pairs of terms, so that few products wait for each other.
    let square = rest * rest;
    let fourth = square * square;
    let pair = |k: usize| INVERSE_FACTORIALS[k] + INVERSE_FACTORIALS[k + 1] * rest;
    let four = |k: usize| pair(k) + square * pair(k + 2);
    let series = 1.0 + rest * ((four(1) + fourth * four(5)) + (fourth * fourth) * four(9));
    series * f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52)
}

/// ln x for a positive, finite, normal x, to a few units in the last place.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    // Split x into 2^power × mantissa, with the mantissa between √½ and √2.
    let lowest = FRAC_1_SQRT_2.to_bits();
    let bits = x.to_bits().wrapping_add(1f64.to_bits() - lowest);
    let power = f64::from_bits(bits >> 52 | TWO_TO_52.to_bits()) - (TWO_TO_52 + 1023.0);
    let mantissa = f64::from_bits((bits & ((1 << 52) - 1)) + lowest);
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    // Σ 2 r²ᵏ / (2k + 1) from k = 1, in pairs of terms so that few products wait for each other.
    let square = ratio * ratio;
    let fourth = square * square;
    let pair = |k: usize| 2.0 / (2 * k + 1) as f64 + 2.0 / (2 * k + 3) as f64 * square;
    let high = pair(5) + fourth * (pair(7) + fourth * pair(9));
    let series = (pair(1) + fourth * pair(3)) + (fourth * fourth) * high;
    power * LN_2_HIGH + (2.0 * ratio + (ratio * square * series + power * LN_2_LOW))
}

/// Turns log weights into weights whose largest is one, and returns their sum.
pub fn exponentiate(weights: &mut [f64]) -> f64 {
    super::simd::vectorised!({
        let mut tops = [f64::NEG_INFINITY; 8];
        for weights in weights.chunks(8) {
            for (top, &weight) in tops.iter_mut().zip(weights) {
                *top = if weight > *top { weight } else { *top };
            }
        }
        let top = tops.into_iter().fold(f64::NEG_INFINITY, f64::max);
        for weight in weights.iter_mut() {
            *weight = if *weight > top - 100.0 { exp(*weight - top) } else { 0.0 };
        }
        sum_of(weights, weights, |weight, _| weight)
    })
}
