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

#[derive(Clone, Copy, Deserialize)]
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
        squares: &[(u32, f64)],
        layout: &Layout,
        stream: &mut Stream,
        levels: &mut [u8],
    ) -> f64 {
        let (low, high) = (ln(self.least_variance), ln(self.most_variance));
        let (step, mut grid) = (exp((high - low) / GRID as f64), [0.0; GRID]);
        grid[0] = self.least_variance * step.sqrt();
        (1..GRID).for_each(|k| grid[k] = grid[k - 1] * step);
        let (mut weights, mut mixtures) = ([0.0; GRID], [1.0; GRID]);
        // For each level that is `known` for this width, the two parts of `log_density`.
        let (mut terms, mut width, mut known) = ([[[0.0; GRID]; 2]; MOST_LEVELS + 1], 0, 0);
        vectorised!(for (count, &(variable, square)) in (1..).zip(squares) {
            let (columns, used) = (layout.columns(variable).len(), self.levels_for(square));
            if std::mem::replace(&mut width, columns) != columns {
                known = 0;
            }
            for level in known..used {
                let ([constants, slopes], odds) =
                    (&mut terms[level as usize], self.log_odds_of(level));
                let multiple = self.variance(1.0, level);
                for k in 0..GRID {
                    [constants[k], slopes[k]] = self.log_density(grid[k] * multiple, columns, odds);
                }
            }
            known = known.max(used);
            let (mut highest, mut sums) = ([0.0; GRID], [1.0; GRID]);
            (0..GRID).for_each(|k| highest[k] = terms[0][0][k] - square * terms[0][1][k]);
            for [constants, slopes] in &terms[1..used as usize] {
                for k in 0..GRID {
                    let (a, b) = (highest[k], constants[k] - square * slopes[k]);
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
        let g = grid[stream.weighted(&weights, total)];
        for &(variable, square) in squares {
            let columns = layout.columns(variable).len();
            let weights = &mut weights[..self.levels_for(square) as usize];
            for (level, weight) in (0..).zip(weights.iter_mut().rev()) {
                let (variance, odds) = (self.variance(g, level), self.log_odds_of(level));
                let [constant, slope] = self.log_density(variance, columns, odds);
                *weight = constant - square * slope;
            }
            let total = exponentiate(weights);
            levels[variable as usize] = (weights.len() - 1 - stream.weighted(weights, total)) as u8;
        }
        g
    }

    /// How many levels are weighed. Past the first that is wide enough for any g, the next would
    /// have under 1 in 300 of its probability.
    #[inline(always)]
    fn levels_for(&self, square: f64) -> u8 {
        let is_narrow = |&level: &u8| self.variance(self.least_variance, level) < square;
        2 + (1..self.dominant_levels).take_while(is_narrow).count() as u8
    }

    /// The joint log density of a variable's coefficients and of a level with these log odds. It is
    /// a constant, less a slope times the sum of their squares.
    #[inline(always)]
    fn log_density(&self, variance: f64, columns: usize, log_odds: f64) -> [f64; 2] {
        let precision = precision(variance.min(self.ceiling), columns);
        [0.5 * columns as f64 * ln(precision) + log_odds, 0.5 * precision]
    }
}

/// One over the prior variance of each coefficient of a variable with so many columns.
#[inline(always)]
pub fn precision(variance: f64, columns: usize) -> f64 {
    columns as f64 / (variance + LEVEL_VARIANCE * (columns as f64 - 1.0))
}
