//! The slab: a mixture of g-priors, in the manner of Zellner's, on each signal's coefficients.
//!
//! βⱼ ~ N(0, gⱼ Iⱼ⁻¹), where Iⱼ is the information of the variable's d columns in the null model,
//! gⱼ = (cⱼ g + 4 (d − 1)) / d, and ln g is uniform. So a factor is expected to explain what a number
//! does. cⱼ is one but for a few dominant signals, whose level says how many times over they are
//! so. One huge effect then does not raise the bar for all the others.
//! See "The prior" in docs/method.md.

use serde::Deserialize;

use crate::data::Layout;
use crate::error::{Result, require};
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{exp, exponentiate, ln};
use crate::random::Stream;

/// The values of g that a chain draws from, evenly spaced in ln g.
const GRID: usize = 64;
/// Without it a factor of many levels would have effects too small for any data to rule out.
const LEVEL_VARIANCE: f64 = 4.0;
/// The most levels of dominance.
const MOST_LEVELS: usize = 8;

#[derive(Clone, Copy, PartialEq, Deserialize)]
pub struct Slab {
    /// The range of g. Without a floor, models with every variable and tiny effects get in.
    pub least_variance: f64,
    pub most_variance: f64,
    /// The probability that a signal is dominant, or that a dominant one is so once more.
    pub dominant_share: f64,
    /// What each level multiplies cⱼ by, and the highest level.
    pub dominant_factor: f64,
    #[serde(default = "one_level")]
    pub dominant_levels: u8,
    /// No cⱼ g exceeds this, since cross products could not tell it from no prior at all.
    #[serde(default = "ceiling_of_one_level")]
    pub ceiling: f64,
    /// Outside the linear family, whether Iⱼ leaves out a few values that would make up most of it.
    #[serde(default)]
    pub trims_far_values: bool,
}

fn one_level() -> u8 {
    1
}

fn ceiling_of_one_level() -> f64 {
    1e10
}

impl Slab {
    pub(super) fn checked(self) -> Result<Self> {
        let range = 0.0 < self.least_variance && self.least_variance <= self.most_variance;
        let dominant = (0.0..1.0).contains(&self.dominant_share) && self.dominant_factor >= 1.0;
        let levels = (1..=MOST_LEVELS).contains(&self.dominant_levels.into()) && self.ceiling > 0.0;
        require(range && dominant && levels, "the prior on coefficients is not a distribution")
            .map(|_| self)
    }

    /// cⱼ g
    #[inline(always)]
    pub fn variance(&self, g: f64, level: u8) -> f64 {
        (0..level).fold(g, |variance, _| variance * self.dominant_factor).min(self.ceiling)
    }

    /// ln Pr(level) / Pr(0)
    pub fn log_odds_of(&self, level: u8) -> f64 {
        let share = self.dominant_share.max(f64::MIN_POSITIVE);
        let last = if level == self.dominant_levels { ln(1.0 - share) } else { 0.0 };
        f64::from(level) * ln(share) - last
    }

    /// Draws g, and then each member's level, given the squares of their coefficients.
    pub fn draw_variances(
        &self,
        squares: &[Square],
        layout: &Layout,
        grids: &mut Grids,
        stream: &mut Stream,
        levels: &mut [u8],
    ) -> f64 {
        let odds: [f64; MOST_LEVELS + 1] = grids.prepare(self, squares, layout);
        let grids = |of: &Square| {
            let columns = layout.columns(of.variable).len();
            (
                &grids.by_width[columns][..self.levels_for(of.sum) as usize],
                0.5 * columns as f64 + of.power,
            )
        };
        let (mut weights, mut mixtures) = ([0.0; GRID], [1.0; GRID]);
        vectorised!(for (count, square) in (1..).zip(squares) {
            let ((grids, power), half) = (grids(square), 0.5 * square.sum);
            let (mut highest, mut sums) = ([0.0; GRID], [1.0; GRID]);
            (0..GRID).for_each(|k| highest[k] = power * grids[0][1][k] - half * grids[0][0][k]);
            for ([precisions, logs], odds) in grids.iter().zip(odds).skip(1) {
                for k in 0..GRID {
                    let (a, b) = (highest[k], odds + power * logs[k] - half * precisions[k]);
                    let ratio = exp(-(a - b).abs());
                    highest[k] = if a > b { a } else { b };
                    sums[k] = if a > b { sums[k] + ratio } else { sums[k] * ratio + 1.0 };
                }
            }
            for k in 0..GRID {
                weights[k] += highest[k];
                mixtures[k] *= sums[k];
            }
            // One logarithm serves as many factors, each under ten, as cannot overflow.
            if count % 300 == 0 || count == squares.len() {
                for k in 0..GRID {
                    weights[k] += ln(std::mem::replace(&mut mixtures[k], 1.0));
                }
            }
        });
        let total = exponentiate(&mut weights);
        let drawn = stream.weighted(&weights, total);
        for square in squares {
            let ((grids, power), half) = (grids(square), 0.5 * square.sum);
            let weights = &mut weights[..grids.len()];
            for ((weight, [precisions, logs]), odds) in weights.iter_mut().zip(grids).zip(odds) {
                *weight = odds + power * logs[drawn] - half * precisions[drawn];
            }
            let top = weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            weights.iter_mut().for_each(|w| *w = if *w < top { exp(*w - top) } else { 1.0 });
            levels[square.variable as usize] = stream.weighted(weights, weights.iter().sum()) as u8;
        }
        self.on_grid(drawn)
    }

    fn on_grid(&self, point: usize) -> f64 {
        let (low, high) = (ln(self.least_variance), ln(self.most_variance));
        exp(low + (high - low) * (point as f64 + 0.5) / GRID as f64)
    }

    /// How many levels are weighed. Past the first that is wide enough for any g, the next would
    /// have under 1 in 300 of its probability.
    #[inline(always)]
    fn levels_for(&self, square: f64) -> u8 {
        let is_narrow = |&level: &u8| self.variance(self.least_variance, level) < square;
        2 + (1..self.dominant_levels).take_while(is_narrow).count() as u8
    }
}

/// A member's drawn coefficients.
#[derive(Clone, Copy)]
pub struct Square {
    pub variable: u32,
    /// The sum of their squares, in the units of a variance.
    pub sum: f64,
    /// Their density has this further power of their prior precision.
    pub power: f64,
}

/// What draws of the variances share, for one slab.
#[derive(Default)]
pub struct Grids {
    /// By a variable's number of columns, and then by level: its precision at each g, and the log.
    by_width: Vec<Vec<[[f64; GRID]; 2]>>,
    odds: Option<[f64; MOST_LEVELS + 1]>,
}

impl Grids {
    /// For these members. Returns each level's log odds.
    fn prepare(
        &mut self,
        slab: &Slab,
        squares: &[Square],
        layout: &Layout,
    ) -> [f64; MOST_LEVELS + 1] {
        for square in squares {
            let columns = layout.columns(square.variable).len();
            self.by_width.resize(self.by_width.len().max(columns + 1), Vec::new());
            let known = &mut self.by_width[columns];
            for level in known.len() as u8..slab.levels_for(square.sum) {
                let precisions = std::array::from_fn(|k| {
                    precision(slab.variance(slab.on_grid(k), level), columns)
                });
                known.push([precisions, precisions.map(ln)]);
            }
        }
        *self.odds.get_or_insert_with(|| std::array::from_fn(|level| slab.log_odds_of(level as u8)))
    }
}

/// One over the prior variance of each coefficient of a variable with so many columns.
#[inline(always)]
pub fn precision(variance: f64, columns: usize) -> f64 {
    columns as f64 / (variance + LEVEL_VARIANCE * (columns as f64 - 1.0))
}
