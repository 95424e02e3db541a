//! The slab: a mixture of g-priors, in the manner of Zellner's, on each signal's coefficients.
//!
//! βⱼ ~ N(0, gⱼ Iⱼ⁻¹), where Iⱼ is the information of the variable's d columns in the null model,
//! gⱼ = (cⱼ g + 4 (d − 1)) / d, and ln g is uniform. So a factor is expected to explain what a number
//! does. cⱼ is one but for a few dominant signals, so that one huge effect does not raise the bar
//! for all the others. See "The prior" in docs/method.md.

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
/// Cross products cannot tell a larger variance from no prior at all.
const MOST_VARIANCE: f64 = 1e10;

#[derive(Clone, Copy, Deserialize)]
pub struct Slab {
    /// The range of g. Without a floor, models with every variable and tiny effects get in.
    pub least_variance: f64,
    pub most_variance: f64,
    /// The probability that a signal is dominant, and its cⱼ if it is.
    pub dominant_share: f64,
    pub dominant_factor: f64,
}

impl Slab {
    pub(super) fn checked(self) -> Result<Self> {
        let range = 0.0 < self.least_variance && self.least_variance <= self.most_variance;
        let dominant = (0.0..1.0).contains(&self.dominant_share) && self.dominant_factor >= 1.0;
        require(range && dominant, "the prior on coefficients is not a distribution").map(|_| self)
    }

    /// cⱼ g
    pub fn variance(&self, g: f64, is_dominant: bool) -> f64 {
        if is_dominant { g * self.dominant_factor } else { g }
    }

    /// Draws g, and then which members are dominant, given the squares of their coefficients.
    pub fn draw_variances(
        &self,
        squares: &[(u32, f64)],
        layout: &Layout,
        stream: &mut Stream,
        dominant: &mut [bool],
    ) -> f64 {
        let (low, high) = (ln(self.least_variance), ln(self.most_variance));
        let (step, mut grid) = (exp((high - low) / GRID as f64), [0.0; GRID]);
        grid[0] = self.least_variance * step.sqrt();
        (1..GRID).for_each(|k| grid[k] = grid[k - 1] * step);
        let (mut weights, mut mixtures) = ([0.0; GRID], [1.0; GRID]);
        let (mut terms, mut width) = ([[0.0; GRID]; 4], 0);
        vectorised!(for (count, &(variable, square)) in (1..).zip(squares) {
            let columns = layout.columns(variable).len();
            if std::mem::replace(&mut width, columns) != columns {
                for (k, &g) in grid.iter().enumerate() {
                    let [[a, b], [c, d]] = self.log_densities(g, columns);
                    (terms[0][k], terms[1][k], terms[2][k], terms[3][k]) = (a, b, c, d);
                }
            }
            for k in 0..GRID {
                let (a, b) =
                    (terms[0][k] - square * terms[1][k], terms[2][k] - square * terms[3][k]);
                weights[k] += if a > b { a } else { b };
                mixtures[k] *= 1.0 + exp(-(a - b).abs());
            }
            // One logarithm serves as many factors, each under two, as cannot overflow.
            if count % 1000 == 0 || count == squares.len() {
                for k in 0..GRID {
                    weights[k] += ln(std::mem::replace(&mut mixtures[k], 1.0));
                }
            }
        });
        let total = exponentiate(&mut weights);
        let g = grid[stream.weighted(&weights, total)];
        for &(variable, square) in squares {
            let densities = self.log_densities(g, layout.columns(variable).len());
            let [a, b] = densities.map(|[constant, slope]| constant - square * slope);
            dominant[variable as usize] = stream.uniform() * (1.0 + exp(a - b)) < 1.0;
        }
        g
    }

    /// The joint log density of a variable's coefficients and of its being ordinary, and the same for
    /// dominant. Each is a constant, less a slope times the sum of their squares.
    #[inline(always)]
    fn log_densities(&self, g: f64, columns: usize) -> [[f64; 2]; 2] {
        let share = self.dominant_share.max(f64::MIN_POSITIVE);
        let (ordinary, dominant) =
            (precision(g, columns), precision(g * self.dominant_factor, columns));
        [
            [0.5 * columns as f64 * ln(ordinary), 0.5 * ordinary],
            [0.5 * columns as f64 * ln(dominant) + ln(share / (1.0 - share)), 0.5 * dominant],
        ]
    }
}

/// One over the prior variance of each coefficient of a variable with so many columns.
#[inline(always)]
pub fn precision(variance: f64, columns: usize) -> f64 {
    columns as f64 / (variance.min(MOST_VARIANCE) + LEVEL_VARIANCE * (columns as f64 - 1.0))
}
