//! Proportional odds: the odds of a class above the k-th are exp(η − cut k), as in R's `polr`.
//!
//! The first cut is held at zero, and the intercept stands in for it. A class's probability is
//! σ(upper − η) σ(η − lower) (1 − exp(lower − upper)), in which nothing cancels.

use std::ops::Range;

use super::likelihood::{map_rows, parts, total};
use super::{Derivatives, Family, Fitting, Likelihood, Response};
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{dot, exp, ln};

/// Past this, ln(1 + eˣ) is x or zero. Products of two such odds are still normal numbers.
const LARGEST_LOGIT: f64 = 300.0;

pub struct Ordinal;

impl Family for Ordinal {
    fn fitting(&self) -> Fitting {
        Fitting::Newton(|response| Box::new(ProportionalOdds::new(response)))
    }

    fn resampling_classes(&self, response: &Response) -> Vec<usize> {
        response.classes().0
    }

    fn order(&self, response: &Response, rows: &mut [u32]) {
        rows.sort_by(|&a, &b| response.y[a as usize].total_cmp(&response.y[b as usize]));
    }
}

struct ProportionalOdds {
    weights: Vec<f64>,
    /// Each class's rows, and their total weight.
    classes: Vec<(Range<usize>, f64)>,
}

impl ProportionalOdds {
    fn new(response: &Response) -> Self {
        let (weights, (ranks, count)) = (response.all_weights(), response.classes());
        // A half-sample can be left with one class, which is then fitted as separated.
        let class = |class: usize| {
            let [start, end] = [class, class + 1].map(|k| ranks.partition_point(|&rank| rank < k));
            (start..end, total(&weights[start..end]))
        };
        Self { classes: (0..count.max(2)).map(class).collect(), weights }
    }

    /// The places in `eta` of the cuts below and above a class, where those are parameters.
    fn places(&self, class: usize) -> [Option<usize>; 2] {
        let place = |cut: usize| {
            (2..self.classes.len()).contains(&cut).then(|| self.weights.len() + cut - 2)
        };
        [place(class), place(class + 1)]
    }

    fn cuts(&self, class: usize, eta: &[f64]) -> [f64; 2] {
        let [lower, upper] = self.places(class).map(|place| place.map_or(0.0, |place| eta[place]));
        let lower = if class == 0 { f64::NEG_INFINITY } else { lower };
        [lower, if class + 1 == self.classes.len() { f64::INFINITY } else { upper }]
    }

    fn is_between_cuts(&self, class: usize) -> bool {
        0 < class && class + 1 < self.classes.len()
    }
}

/// `by_row` has each row's curvature at its lower cut and then at its upper one, and `by_event`
/// has each class's in the gap between them.
impl Likelihood for ProportionalOdds {
    fn parameters(&self) -> usize {
        self.classes.len() - 2
    }

    fn evaluate(&self, eta: &[f64], out: &mut Derivatives, scratch: &mut Vec<f64>) -> f64 {
        let n = self.weights.len();
        let Derivatives { residual, curvature, by_row, by_event } = out;
        for part in [&mut *residual, curvature] {
            part.resize(n + self.parameters(), 0.0);
            part[n..].fill(0.0);
        }
        by_event.clear();
        by_event.resize(self.classes.len(), 0.0);
        let ([at_lower, at_upper], [too_low, too_high, loss]) =
            (parts(by_row, n), parts(scratch, n));
        let mut deviance = 0.0;
        vectorised!({
            for (class, (rows, weight)) in self.classes.iter().enumerate() {
                let places = self.places(class);
                let [lower, upper] = self.cuts(class, eta);
                map_rows(
                    [&eta[rows.clone()], &self.weights[rows.clone()]],
                    [&mut *too_low, too_high, at_lower, at_upper, loss]
                        .map(|part| &mut part[rows.clone()]),
                    #[inline(always)]
                    |[eta, weight]| of_row(lower - eta, eta - upper, weight),
                );
                let mut of_gap = 0.0;
                if self.is_between_cuts(class) {
                    let gap = (upper - lower).clamp(0.0, LARGEST_LOGIT);
                    let slope = 1.0 / libm::expm1(gap);
                    (of_gap, by_event[class]) = (weight * slope, weight * slope * (1.0 + slope));
                    deviance += 2.0 * weight * libm::log1p(slope);
                }
                let sides = [(-1.0, &*too_low, &*at_lower), (1.0, &*too_high, &*at_upper)];
                for (place, (sign, score, information)) in places.into_iter().zip(sides) {
                    let Some(place) = place else { continue };
                    residual[place] += sign * (total(&score[rows.clone()]) + of_gap);
                    curvature[place] += total(&information[rows.clone()]) + by_event[class];
                }
            }
            map_rows(
                [too_low, too_high, at_lower, at_upper],
                [&mut residual[..n], &mut curvature[..n]],
                #[inline(always)]
                |[low, high, lower, upper]| [low - high, lower + upper],
            );
            deviance + 2.0 * total(loss)
        })
    }

    fn weigh(&self, at: &Derivatives, x: &[f64], out: &mut [f64], _: &mut Vec<f64>) {
        let n = self.weights.len();
        vectorised!({
            for ((out, x), curvature) in out.iter_mut().zip(x).zip(&at.curvature) {
                *out = x * curvature;
            }
            for (class, (rows, _)) in self.classes.iter().enumerate() {
                let places = self.places(class);
                for (side, place) in places.into_iter().enumerate() {
                    let Some(place) = place else { continue };
                    let (cross, along) = (&at.by_row[side * n..][rows.clone()], x[place]);
                    out[place] -= dot(cross, &x[rows.clone()]);
                    if along != 0.0 {
                        out[rows.clone()]
                            .iter_mut()
                            .zip(cross)
                            .for_each(|(out, cross)| *out -= along * cross);
                    }
                }
                if let [Some(lower), Some(upper)] = places {
                    out[lower] -= at.by_event[class] * x[upper];
                    out[upper] -= at.by_event[class] * x[lower];
                }
            }
        });
    }

    fn row_scores(&self, eta: &[f64], _: &Derivatives, x: &[f64], out: &mut [f64]) {
        for (class, (rows, _)) in self.classes.iter().enumerate() {
            let [lower, upper] = self.cuts(class, eta);
            let [down, up] = self.places(class).map(|place| place.map_or(0.0, |place| x[place]));
            let of_gap = (up - down) / libm::expm1(upper - lower);
            for i in rows.clone() {
                let [low, high, ..] = of_row(lower - eta[i], eta[i] - upper, self.weights[i]);
                out[i] = low * (x[i] - down) - high * (x[i] - up) + self.weights[i] * of_gap;
            }
        }
    }

    fn start(&self, offset: &[f64]) -> Vec<f64> {
        let weight_of = |classes: &[(_, f64)]| classes.iter().map(|class| class.1).sum::<f64>();
        let cut = |k: usize| {
            let (below, above) = (weight_of(&self.classes[..k]), weight_of(&self.classes[k..]));
            (below / above.max(1e-10 * below)).ln()
        };
        let intercept = -cut(1) - dot(&self.weights, offset) / weight_of(&self.classes);
        [intercept].into_iter().chain((2..self.classes.len()).map(|k| cut(k) - cut(1))).collect()
    }

    /// The cuts, for a linear predictor without an intercept.
    fn report_own(&self, own: &mut [f64]) {
        let intercept = std::mem::take(&mut own[0]);
        own.iter_mut().for_each(|cut| *cut -= intercept);
    }
}

/// From the logits of falling below the row's class and above it: the weighted chance of each, the
/// curvature at each cut, and the loss.
#[inline(always)]
fn of_row(below: f64, above: f64, weight: f64) -> [f64; 5] {
    let low = exp(below.clamp(-LARGEST_LOGIT, LARGEST_LOGIT));
    let high = exp(above.clamp(-LARGEST_LOGIT, LARGEST_LOGIT));
    let both = (1.0 + low) * (1.0 + high);
    let inverse = 1.0 / both;
    let (not_low, not_high) = ((1.0 + high) * inverse, (1.0 + low) * inverse);
    let (low, high) = (weight * low * not_low, weight * high * not_high);
    let beyond = (below.max(above) - LARGEST_LOGIT).max(0.0);
    [low, high, low * not_low, high * not_high, weight * (ln(both) + beyond)]
}
