//! How far an expansion is from the deviance, as measured on the data.
//!
//! The remainder grows as the cube of the distance, and then as its fourth power. Its factor is
//! large along a rare or skewed column, so each column has its own.

use crate::model::likelihood::{Expansion, Fit, Newton, Observations};

/// Each column is probed at this many standard errors to either side.
const REACH: f64 = 3.0;
/// The measured remainder is multiplied by this.
const SAFETY: f64 = 2.0;
/// Where the remainder is large, the true maximum lies well beyond the expansion's, as far as
/// infinity under separation. So a column's factor also grows by this much times its share.
const OVERSHOOT: f64 = 12.0;

pub struct Remainder {
    by_column: Vec<f64>,
    /// Each column's largest effect on a row, for a coefficient of one.
    extents: Vec<f64>,
    /// The same for a move of many columns, and the distance up to which that was measured.
    joint: f64,
    reach: f64,
}

impl Remainder {
    /// Along each column, from the fit of the expansion.
    pub fn new(data: &Observations, newton: &mut Newton, fit: &Fit, at: &Expansion) -> Self {
        let (mut eta, mut derivatives) = (Vec::new(), fit.at.clone());
        let Newton { buffer, scratch, .. } = newton;
        let mut centre = data.offset().to_vec();
        data.columns.add_combination(&fit.columns, &fit.beta, &mut centre, buffer);
        let mut factor = |column: usize, distance: f64| {
            crate::interrupt::check();
            eta.clone_from(&centre);
            let shift = distance * at.scales[column];
            data.columns.add_combination(&[column as u32], &[shift], &mut eta, buffer);
            let rise = data.likelihood().evaluate(&eta, &mut derivatives, scratch) - fit.deviance;
            let score = at.matrix[column][at.response()] - at.weighted_centre[column];
            let factor = (rise - distance * (distance - 2.0 * score)).abs() / REACH.powi(3);
            if factor < 1.0 { factor } else { 1.0 }
        };
        let both_sides = |column: usize| factor(column, REACH).max(factor(column, -REACH));
        let by_column = (0..at.response()).map(both_sides).collect();
        let extent = |column: u32| {
            data.likelihood().largest_move(data.columns.read(&[column], buffer).row(0))
        };
        let extents = (0..at.response() as u32).map(extent).collect();
        Self { by_column, extents, joint: 0.0, reach: REACH }
    }

    /// The remainder where a column was probed, as a share of the change in deviance.
    pub fn share(&self, column: u32) -> f64 {
        self.by_column[column as usize] * REACH
    }

    /// The most that this change in a column's coefficient moves any row.
    pub fn largest_move(&self, column: u32, change: f64) -> f64 {
        self.extents[column as usize] * change.abs()
    }

    /// Takes in the error that was found at this distance.
    pub fn observe(&mut self, distance: f64, error: f64) {
        self.joint = self.joint.max(error.abs() / distance.max(1.0).powi(3));
        self.reach = self.reach.max(distance);
    }

    /// For a move of each column by so many of its standard errors, over this distance in all.
    pub fn bound(&self, moves: &[f64], distance: f64) -> f64 {
        let growth = |length: f64, reach: f64| length.powi(3) * (length / reach).max(1.0);
        let columns = self.by_column.iter().zip(moves);
        let alone: f64 = columns
            .map(|(factor, shift)| {
                factor * (1.0 + OVERSHOOT * REACH * factor) * growth(shift.abs(), REACH)
            })
            .sum();
        SAFETY * (alone + self.joint * growth(distance, self.reach))
    }
}
