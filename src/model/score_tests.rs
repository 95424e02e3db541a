//! Closed forms for adding, dropping or exchanging any one column of a model.
//!
//! They are exact in the RSS of a linear model and a quadratic approximation otherwise. A search
//! uses them to choose what to try, and never to accept a move.

use crate::data::Layout;
use crate::linalg::simd::vectorised;
use crate::linalg::{Elimination, Matrix, padded};

/// Keeps a column with next to no variance left from seeming to gain anything.
const LEAST_INFORMATION: f64 = 1e-9;

#[derive(Default)]
pub struct ScoreTests {
    /// The fall in deviance for each unit of RSS.
    pub(super) slope: f64,
    /// For every column: its sum of squares given the model, and its product with the residual.
    pub(super) information: Vec<f64>,
    pub(super) score: Vec<f64>,
    /// For the model's columns: coefficient and variance, and their part in fitting every column.
    pub(super) inside: Vec<(u32, f64, f64)>,
    pub(super) products: Matrix,
    work: Elimination,
    exchanges: Vec<f64>,
}

impl ScoreTests {
    /// The first `base` columns are not searched, and are left out. `inside` has none of them.
    pub(super) fn read_swept(&mut self, swept: &Matrix, inside: &[u32], base: usize) {
        let response = swept.rows() - 1;
        self.score.clear();
        self.score.extend(swept.column(response).skip(base));
        self.information.clear();
        self.information.extend((base..=response).map(|j| swept[j][j].max(LEAST_INFORMATION)));
        self.inside.clear();
        self.products.reshape_dirty(inside.len(), swept.cols() - base);
        for (k, &column) in inside.iter().enumerate() {
            let (row, place) = (&swept[column as usize], column as usize - base);
            self.inside.push((place as u32, row[response], -row[column as usize]));
            let (left, right) = self.products[k].split_at_mut(place);
            let above = swept.column(column as usize).skip(base);
            left.iter_mut().zip(above).for_each(|(to, from)| *to = from);
            right.copy_from_slice(&row[column as usize..]);
        }
    }

    /// Finishes the tests from raw parts: `information` holds each column's sum of squares, and
    /// `products` a row for each model column and a last one for the residual at `coefficients`.
    /// The first `base` columns are not searched, and are left out. Returns the fall in RSS from
    /// refitting the model's columns.
    pub(super) fn complete(&mut self, inside: &[u32], coefficients: &[f64], base: usize) -> f64 {
        let (count, width) = (inside.len(), self.information.len() - base);
        let (right, identity) = (padded(count), padded(count) + width);
        let residual = identity + count;
        let rows = self.work.start(count, residual + 1);
        let mut largest = 0f64;
        for (k, &column) in inside.iter().enumerate() {
            let (row, products) = (&mut rows[k], &self.products[k]);
            row[..right].fill(0.0);
            row.iter_mut()
                .zip(inside)
                .for_each(|(entry, &other)| *entry = products[other as usize]);
            row[right..identity].copy_from_slice(&products[base..]);
            row[identity..].fill(0.0);
            (row[identity + k], row[residual]) = (1.0, self.products[count][column as usize]);
            largest = largest.max(row[k]);
        }
        self.work.run(1.0, 1e-12 * largest);
        let explained = self.work.inner(residual, residual);
        self.information.drain(..base);
        self.score.clear();
        self.score.extend_from_slice(&self.products[count][base..]);
        let least = LEAST_INFORMATION * self.information.iter().sum::<f64>() / width.max(1) as f64
            + f64::MIN_POSITIVE;
        vectorised!({
            for (k, &inverse) in self.work.inverse_pivots.iter().enumerate() {
                let row = &self.work.rows[k];
                let fitted = row[residual] * inverse;
                for ((information, score), &z) in
                    self.information.iter_mut().zip(&mut self.score).zip(&row[right..])
                {
                    *information -= z * z * inverse;
                    *score -= z * fitted;
                }
            }
            self.information
                .iter_mut()
                .for_each(|information| *information = information.max(least));
        });
        self.work.solve_right_side(right);
        self.inside.clear();
        self.products.reshape_dirty(count, width);
        for (k, &column) in inside.iter().enumerate() {
            let row = &self.work.rows[k];
            if column as usize >= base && row[identity + k] > 0.0 {
                self.products[self.inside.len()].copy_from_slice(&row[right..identity]);
                self.inside.push((
                    column - base as u32,
                    coefficients[k] + row[residual],
                    row[identity + k],
                ));
            }
        }
        explained
    }

    /// Makes `gain` a marginal test against the residual with this share of the fit put back.
    /// A signal that the model's variables have partly absorbed then still stands out, as it does
    /// for the lasso.
    pub fn shrink(&mut self, null: &Self, share: f64) {
        for (score, marginal) in self.score.iter_mut().zip(&null.score) {
            *score += share * (marginal - *score);
        }
        self.information.clone_from(&null.information);
        self.inside.clear();
    }

    /// The fall in deviance from adding a variable, taking its columns as orthogonal.
    #[inline]
    pub fn gain(&self, layout: &Layout, variable: u32) -> f64 {
        let gain =
            |column: u32| self.score[column as usize].powi(2) / self.information[column as usize];
        self.slope * layout.columns(variable).map(gain).sum::<f64>()
    }

    /// The score of a column outside the model, as a standard normal.
    pub fn z(&self, column: usize) -> f64 {
        self.score[column] * (self.slope / self.information[column]).sqrt()
    }

    /// The sign of a column's coefficient in the model, or once it is added.
    pub fn sign(&self, column: usize) -> i8 {
        let held = self.inside.iter().find(|&&(inside, ..)| inside as usize == column);
        let value = held.map_or(self.score[column], |&(_, coefficient, _)| coefficient);
        i8::from(value > 0.0) - i8::from(value < 0.0)
    }

    /// For each one-column variable in the model, calls `visit` with it and with the rise in
    /// deviance from putting each column in its place.
    pub fn exchanges(&mut self, layout: &Layout, mut visit: impl FnMut(u32, &[f64])) {
        self.exchanges.resize(self.information.len(), 0.0);
        for (k, &(column, coefficient, variance)) in self.inside.iter().enumerate() {
            let variable = layout.variable_of(column);
            if layout.cost(&[variable]) > 1 {
                continue;
            }
            let (precision, slope) = (1.0 / variance, self.slope);
            let loss = coefficient * coefficient * precision;
            let columns = self.information.iter().zip(&self.score).zip(&self.products[k]);
            vectorised!(for (rise, ((information, score), part)) in
                self.exchanges.iter_mut().zip(columns)
            {
                let freed = score + part * coefficient * precision;
                *rise = slope * (loss - freed * freed / (information + part * part * precision));
            });
            visit(variable, &self.exchanges);
        }
    }
}
