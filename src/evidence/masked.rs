//! Signals that no step of one variable finds: pairs that mask each other, and far values.
//!
//! Two columns with the scores z₁ and z₂ and the correlation r together gain
//! (z₁² + z₂² − 2 r z₁ z₂) / (1 − r²), which can be large when neither score is. Close pairs are
//! found without forming all the correlations, by Charikar's random hyperplanes: two columns at the
//! angle θ fall on different sides of one with probability θ / π.

use std::f64::consts::PI;

use crate::data::{DesignMatrix, Layout};
use crate::interrupt;
use crate::linalg::simd::vectorised;
use crate::linalg::vector::dot;
use crate::linalg::{Matrix, put_best_first};
use crate::model::{Sample, ScoreTests};
use crate::products::random_projections;

/// Every pair of so many columns with the highest scores is looked at, whatever its correlation.
const BEST: usize = 64;
/// Of 64 hyperplanes, at most so many part a close pair. That misses 1 in 100 at r = 0.9.
const MOST_APART: u32 = 16;
/// A close pair is passed over if it can hardly gain this much.
const LEAST_GAIN: f64 = 16.0;
/// The columns with the highest scores are compared with all others, as far as this many
/// comparisons allow. Each of the rest is compared with so many that follow it in the table.
const MOST_COMPARED: usize = 100_000_000;
const ADJACENT: usize = 64;
/// The most close pairs whose correlation is computed, and the most pairs that are returned.
const MOST_CLOSE: usize = 2000;
const MOST_PAIRS: usize = 16;
/// A pair is masked if it gains this much more than its two variables do alone.
pub(super) const HIDDEN: f64 = 4.0;
/// One column says little about a variable with more than this.
const WIDEST: usize = 16;
/// A far value has this share of its column's sum of squares. So many such variables are returned.
const FAR: f64 = 0.25;
const MOST_FAR: usize = 24;

/// A column, its variable, and its score as a standard normal.
#[derive(Clone, Copy)]
struct Scored {
    column: u32,
    variable: u32,
    z: f64,
}

/// Pairs of variables outside the model that look masked, the best first. `tests` are from that model.
pub(super) fn pairs(whole: &Sample, tests: &ScoreTests, inside: &[u32]) -> Vec<Vec<u32>> {
    let (layout, (design, base)) = (whole.layout(), whole.columns());
    let mut scored = Vec::new();
    for variable in outside(layout, inside) {
        let score = |c: u32| Scored { column: base as u32 + c, variable, z: tests.z(c as usize) };
        scored.extend(layout.columns(variable).map(score));
    }
    let mut order: Vec<_> = scored.iter().map(|one| one.z.abs()).zip(0..).collect();
    let order: Vec<u32> = put_best_first(&mut order, usize::MAX).iter().map(|one| one.1).collect();
    let best: Vec<Scored> = order.iter().take(BEST).map(|&k| scored[k as usize]).collect();
    let (mut found, mut buffer) = (Vec::new(), Matrix::default());
    let mut judge = |a: Scored, b: Scored, r: f64| {
        let gain = (a.z * a.z + b.z * b.z - 2.0 * r * a.z * b.z) / (1.0 - r * r).max(1e-10);
        if a.variable != b.variable && gain > a.z * a.z + b.z * b.z + HIDDEN / 2.0 {
            found.push((gain, [a.variable.min(b.variable), a.variable.max(b.variable)]));
        }
    };
    if best.len() > 1 {
        let gram = design.upper_gram(&best.iter().map(|one| one.column).collect::<Vec<_>>());
        for (j, &b) in best.iter().enumerate() {
            best[..j].iter().enumerate().for_each(|(i, &a)| judge(a, b, gram[i][j]));
        }
    }
    if scored.len() > BEST {
        for (_, [a, b]) in close_pairs(design, &scored, &order) {
            let (a, b) = (scored[a as usize], scored[b as usize]);
            let columns = [a.column, b.column];
            let values = design.read(&columns, &mut buffer);
            judge(a, b, dot(values.row(0), values.row(1)));
        }
    }
    keep_best(&mut found, 4 * MOST_PAIRS);
    let mut pairs: Vec<Vec<u32>> = Vec::new();
    for (_, pair) in found {
        if pairs.len() < MOST_PAIRS && !pairs.iter().any(|other| other[..] == pair) {
            pairs.push(pair.to_vec());
        }
    }
    pairs
}

/// Those of these variables with a value so far out that their score test says nothing.
pub(super) fn far_valued(whole: &Sample, variables: impl Iterator<Item = u32>) -> Vec<u32> {
    let (Sample::Likelihood(sample), mut buffer) = (whole, Matrix::default()) else {
        return Vec::new();
    };
    let has_one = |&variable: &u32| {
        interrupt::check();
        let columns = sample.layout.columns(variable);
        let first = [sample.base as u32 + columns.start];
        (1..=WIDEST).contains(&columns.len()) && {
            let values = sample.columns.read(&first, &mut buffer).row(0);
            vectorised!(values.iter().fold(false, |any, x| any | (x * x > FAR)))
        }
    };
    variables.filter(has_one).collect()
}

/// The most promising of those outside the model.
pub(super) fn far_outside(whole: &Sample, tests: &ScoreTests, inside: &[u32]) -> Vec<u32> {
    let found = far_valued(whole, outside(whole.layout(), inside));
    let mut scored: Vec<_> = found.iter().map(|&v| (tests.gain(whole.layout(), v), v)).collect();
    put_best_first(&mut scored, MOST_FAR).iter().map(|one| one.1).collect()
}

fn outside(layout: &Layout, inside: &[u32]) -> impl Iterator<Item = u32> {
    let is_open = |v: &u32| layout.columns(*v).len() <= WIDEST && inside.binary_search(v).is_err();
    (0..layout.variables() as u32).filter(is_open)
}

/// As places in `scored`, each with a rough gain. `order` has those places by falling score.
fn close_pairs(
    design: &dyn DesignMatrix,
    scored: &[Scored],
    order: &[u32],
) -> Vec<(f64, [u32; 2])> {
    let mut sides = vec![0u64; scored.len()];
    random_projections(design, 64, |projection| {
        for (sides, one) in sides.iter_mut().zip(scored) {
            *sides = *sides << 1 | u64::from(projection[one.column as usize] > 0.0);
        }
    });
    // The variance of z₁ − z₂, if so many hyperplanes part them: at the least, and most likely.
    let variance = |apart: f64| 2.0 - 2.0 * libm::cos(PI * apart.max(0.0) / 64.0);
    let variances: [[f64; 2]; MOST_APART as usize + 1] = std::array::from_fn(|apart| {
        let apart = apart as f64;
        [variance(apart - 2.0 * apart.sqrt()).max(1e-12), variance(apart + 1.0)]
    });
    let mut found = Vec::new();
    let mut compare = |a: u32, others: &mut dyn Iterator<Item = u32>| {
        for b in others {
            let apart = (sides[a as usize] ^ sides[b as usize]).count_ones();
            let Some([least, likely]) = variances.get(apart.min(64 - apart) as usize) else {
                continue;
            };
            let sign = if apart < 32 { 1.0 } else { -1.0 };
            let square = (scored[a as usize].z - sign * scored[b as usize].z).powi(2);
            if square > LEAST_GAIN * least {
                found.push((square / likely, [a, b]));
            }
        }
        if found.len() > 8 * MOST_CLOSE {
            keep_best(&mut found, MOST_CLOSE);
        }
    };
    let in_order: Vec<u64> = order.iter().map(|&k| sides[k as usize]).collect();
    let (mut near, leading) = (Vec::new(), 2 * MOST_COMPARED / scored.len());
    for (place, &own) in in_order.iter().enumerate().take(leading) {
        interrupt::check();
        vectorised!(for (&other, &b) in in_order[place + 1..].iter().zip(&order[place + 1..]) {
            if (own ^ other).count_ones().wrapping_sub(MOST_APART + 1) >= 63 - 2 * MOST_APART {
                near.push(b);
            }
        });
        compare(order[place], &mut near.drain(..));
    }
    for &a in order.iter().skip(leading) {
        compare(a, &mut (a + 1..scored.len() as u32).take(ADJACENT));
    }
    keep_best(&mut found, MOST_CLOSE);
    found
}

fn keep_best(pairs: &mut Vec<(f64, [u32; 2])>, count: usize) {
    let better = |a: &(f64, [u32; 2]), b: &(f64, [u32; 2])| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1));
    if pairs.len() > count {
        pairs.select_nth_unstable_by(count, better);
        pairs.truncate(count);
    }
    pairs.sort_unstable_by(better);
}
