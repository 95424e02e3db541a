//! The quadratic expansion of the deviance, in all the columns, at one fit.

use super::information::expand_in_blocks;
use super::newton::unit_scale;
use super::{Fit, Newton, Observations};
use crate::interrupt;
use crate::linalg::Matrix;
use crate::linalg::vector::dot;

/// Past so many columns and values, they are weighed a block at a time. That saves memory, but
/// would cost fewer columns time.
const MOST_WEIGHED: (usize, usize) = (96, 1 << 23);

/// Coefficients here are in standard units: those of the data, over `scales`. At coefficients z the
/// deviance is about `constant` − 2 zᵀb + zᵀHz, so its least is found as in a linear model.
pub struct Expansion {
    /// The information H, with a unit diagonal, and b as the last column.
    pub matrix: Matrix,
    pub scales: Vec<f64>,
    pub constant: f64,
    /// The fit's coefficients, H times those, and the product of the two.
    pub centre: Vec<f64>,
    pub weighted_centre: Vec<f64>,
    pub centre_square: f64,
    /// The fit's deviance, and the sum of its rows' curvatures.
    pub deviance: f64,
    pub weight: f64,
}

impl Expansion {
    pub fn new(data: &Observations, newton: &mut Newton, fit: &Fit) -> Self {
        let (width, all) = (data.columns.width(), data.columns.every_column());
        let mut matrix = Matrix::zeros(width + 1, width + 1);
        let is_large = width > MOST_WEIGHED.0 && width * fit.at.residual.len() > MOST_WEIGHED.1;
        match is_large && !data.columns.has_large_factor(&all) {
            true => expand_in_blocks(data, fit, &all, &mut matrix),
            false => newton.expand(data, fit, &all, &mut matrix),
        }
        matrix.mirror();
        let scales: Vec<f64> = (0..width).map(|j| unit_scale(matrix[j][j])).collect();
        let mut centre = vec![0.0; width];
        for (&column, beta) in fit.columns.iter().zip(&fit.beta) {
            let scale = scales[column as usize];
            centre[column as usize] = if scale > 0.0 { beta / scale } else { 0.0 };
        }
        let (mut weighted_centre, mut slope) = (Vec::with_capacity(width), 0.0);
        for (j, scale) in scales.iter().enumerate() {
            interrupt::check_if_large(width);
            let row = &mut matrix[j];
            row.iter_mut().zip(&scales).for_each(|(entry, other)| *entry *= scale * other);
            weighted_centre.push(dot(&centre, row));
            slope += scale * row[width] * centre[j];
            row[width] = scale * row[width] + weighted_centre[j];
        }
        let centre_square = dot(&centre, &weighted_centre);
        Self {
            matrix,
            scales,
            constant: fit.deviance + 2.0 * slope + centre_square,
            centre,
            weighted_centre,
            centre_square,
            deviance: fit.deviance,
            weight: fit.curvature(),
        }
    }

    /// The rise in deviance from moving every row by about one logit. Multinomial curvatures are on
    /// another scale, so it is held to what a logistic model with this deviance could have.
    pub fn unit_rise(&self) -> f64 {
        self.weight.min(self.deviance.abs() / 5.0)
    }

    /// An entry of H, or of b, in the data's units.
    pub fn entry(&self, i: usize, j: usize) -> f64 {
        let unit =
            |j: usize| self.scales.get(j).map_or(1.0, |&s| if s > 0.0 { 1.0 / s } else { 0.0 });
        self.matrix[i.min(j)][i.max(j)] * unit(i) * unit(j)
    }

    /// The column of `matrix` that holds b.
    pub fn response(&self) -> usize {
        self.scales.len()
    }
}
