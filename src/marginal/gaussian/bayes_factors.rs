//! Each variable's log Bayes factor, given the other members.
//!
//! One outside has the scores s and the information V that the model leaves of it. It would explain
//! sᵀ(V + Λ)⁻¹s more, and multiply the determinant by |V + Λ|. A member has the coefficients β and the
//! posterior covariance C. It explains βᵀC⁻¹β, and multiplies the determinant by 1 / |C|.

use super::{Gaussian, LEAST_SHARE, log_likelihood_ratio};
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{dot, ln};
use crate::linalg::{LINE, Matrix, Rows, UpdatedCholesky, cross_products, take_explained};
use crate::prior::precision;

#[derive(Default)]
pub struct TestSpace {
    /// The columns that are out of focus.
    tested: Vec<u32>,
    /// A row of their scores, and one of their information.
    unfocused: Matrix,
    /// A variable's columns, one to a row.
    columns: Matrix,
    gram: Matrix,
    block: UpdatedCholesky,
    values: Vec<f64>,
}

impl Gaussian<'_> {
    pub(super) fn test_each(&mut self, variables: &[u32], variance: f64, out: &mut [f64]) {
        let (layout, precision) = (self.data.layout, precision(variance, 1));
        let is_known = |v: u32| self.places[layout.columns(v).start as usize].is_some();
        self.space.tested.clear();
        if self.whole.focus.columns.len() < layout.total_columns() {
            if layout.is_one_to_one()
                && 2 * variables.iter().filter(|&&v| is_known(v)).count() < variables.len()
            {
                self.space.tested.extend_from_slice(variables);
            } else {
                let unknown = variables.iter().filter(|&&v| !is_known(v));
                self.space.tested.extend(unknown.flat_map(|&v| layout.columns(v)));
            }
        }
        if !self.space.tested.is_empty() {
            self.test_unfocused();
        }
        self.test_singles(variables, precision, out);
        if !self.data.corrections.is_empty() {
            let outside = ln(precision);
            for (out, &variable) in out.iter_mut().zip(variables) {
                let own = self.precisions[variable as usize];
                let is_other = self.is_member[variable as usize] && own != precision;
                *out += self.data.correction(variable).at(if is_other { ln(own) } else { outside });
            }
        }
        if !layout.is_one_to_one() {
            let mut first = 0;
            for (out, &variable) in out.iter_mut().zip(variables) {
                let columns = layout.columns(variable);
                if columns.len() + self.data.inert(variable) > 1 {
                    *out = self.test_block(variable, first, variance);
                }
                first += columns.len() * usize::from(self.places[columns.start as usize].is_none());
            }
        }
    }

    /// Fills `unfocused` with each tested column's score and information.
    fn test_unfocused(&mut self) {
        if self.is_rough && std::mem::take(&mut self.rough_is_stale) {
            let with_rows = self.whole.columns.iter().filter(|column| column.row.is_some());
            self.rough.columns = with_rows.cloned().collect();
            self.rough.renew(&mut self.data, &self.diagonal);
        }
        let given = if self.is_rough { &mut self.rough } else { &mut self.whole };
        let TestSpace { tested, unfocused, values, .. } = &mut self.space;
        given.reduce(&mut self.data, tested);
        unfocused.reshape(2, tested.len());
        let stride = unfocused.stride();
        let (scores, information) = unfocused.values_mut().split_at_mut(stride);
        for ((score, own), &column) in scores.iter_mut().zip(&mut *information).zip(&*tested) {
            (*score, *own) = (self.data.scores[column as usize], self.diagonal[column as usize]);
        }
        values.clear();
        values.extend(given.factor.last_column().map(|value| -value));
        take_explained(&given.reduced, values, scores, information);
    }

    /// As if each variable had only its first column.
    fn test_singles(&self, variables: &[u32], precision: f64, out: &mut [f64]) {
        let Self { space: TestSpace { unfocused, tested, .. }, whole, data, .. } = self;
        let is_all = data.layout.is_one_to_one() && tested.len() == variables.len();
        let (squares, crossed) = (whole.factor.squares(), whole.factor.crossed());
        let left = |explained: f64| data.df.map_or(1.0, |_| (1.0 - explained).max(LEAST_SHARE));
        let (rss, mut next) = (left(whole.factor.explained()), 0);
        // A rough test has its own RSS, which rescaling its scores allows for.
        let rough =
            if self.is_rough { (rss / left(self.rough.factor.explained())).sqrt() } else { 1.0 };
        let lines = variables.chunks(LINE).zip(out.chunks_mut(LINE));
        vectorised!(for (first, (variables, out)) in (0..).step_by(LINE).zip(lines) {
            // The score or coefficient, the pivot or variance, and a member's precision.
            let (mut scores, mut pivots, mut own) = ([0.0; LINE], [1.0; LINE], [0.0; LINE]);
            if is_all {
                scores.copy_from_slice(&unfocused.padded_row(0)[first..][..LINE]);
                pivots.copy_from_slice(&unfocused.padded_row(1)[first..][..LINE]);
                scores.iter_mut().for_each(|score| *score *= rough);
            }
            for (k, &variable) in variables.iter().enumerate().take(LINE) {
                let column =
                    if is_all { variable } else { data.layout.columns(variable).start } as usize;
                match self.places[column].map(|at| at as usize) {
                    Some(at) if self.is_member[variable as usize] => {
                        (scores[k], pivots[k]) = (crossed[at], squares[at]);
                        own[k] = self.precisions[variable as usize];
                    }
                    Some(at) => {
                        scores[k] = data.scores[column] - crossed[at];
                        pivots[k] = self.diagonal[column] - squares[at];
                    }
                    None if is_all => {}
                    None => {
                        (scores[k], pivots[k]) = (rough * unfocused[0][next], unfocused[1][next]);
                        next += data.layout.columns(variable).len();
                    }
                }
            }
            let found = of_singles(data.df, rss, precision, [scores, pivots, own]);
            out.iter_mut().zip(found).for_each(|(out, found)| *out = found);
        });
    }

    /// If the variable is out of focus, its columns start at `first` among those tested.
    fn test_block(&mut self, variable: u32, first: usize, variance: f64) -> f64 {
        let (own, is_member) =
            (self.data.layout.columns(variable), self.is_member[variable as usize]);
        let (width, is_known) = (own.len(), self.places[own.start as usize].is_some());
        let precision = match is_member {
            true => self.precisions[variable as usize],
            false => self.precision(variable, variance, width),
        };
        let log_prior = self.log_prior(variable, width, precision);
        let Self { space, data, places, .. } = self;
        let TestSpace { columns, gram, block, values, unfocused, .. } = space;
        let given = if self.is_rough && !is_known { &self.rough } else { &self.whole };
        columns.reshape(width, given.factor.size());
        values.clear();
        for (i, column) in own.clone().enumerate() {
            let out = columns[i].iter_mut();
            if let Some(at) = places[column as usize].map(|at| at as usize) {
                out.zip(given.factor.column(at)).for_each(|(out, value)| *out = value);
                let crossed = given.factor.crossed()[at];
                values.push(if is_member {
                    crossed
                } else {
                    data.scores[column as usize] - crossed
                });
            } else {
                out.zip(given.reduced.column(first + i)).for_each(|(out, value)| *out = value);
                values.push(unfocused[0][first + i]);
            }
        }
        gram.reshape_dirty(width, width);
        cross_products(Rows::all(columns), Rows::all(columns), true, gram);
        if !is_member {
            columns.reshape_dirty(1, width);
            for (j, column) in own.clone().enumerate() {
                let products = &mut columns[0][..=j];
                data.products.within(column, own.start, products);
                products[j] += precision;
                products.iter().enumerate().for_each(|(i, own)| gram[i][j] = own - gram[i][j]);
            }
        }
        block.factorise_upper(gram, width, if is_member { f64::MIN_POSITIVE } else { precision });
        let (explained, sign) = (given.factor.explained(), if is_member { -1.0 } else { 1.0 });
        vectorised!({
            block.forward(values);
            let gain = dot(values, values);
            log_likelihood_ratio(data.df, explained - f64::from(is_member) * gain, gain)
                - 0.5 * sign * block.log_determinant()
                + log_prior
        })
    }
}

/// The compiler vectorises these loops only when they are apart.
#[inline(always)]
fn of_singles(df: Option<f64>, rss: f64, precision: f64, given: [[f64; LINE]; 3]) -> [f64; LINE] {
    let ([mut gains, mut ratios, own], mut signs) = (given, [1.0; LINE]);
    for k in 0..LINE {
        let pivot = if ratios[k] > 0.0 { ratios[k] } else { f64::MIN_POSITIVE };
        let (pivot, unit) =
            if own[k] > 0.0 { (pivot, own[k]) } else { (pivot + precision, 1.0 / precision) };
        signs[k] = if own[k] > 0.0 { -1.0 } else { 1.0 };
        (gains[k], ratios[k]) = (gains[k] * gains[k] / (pivot * rss), pivot * unit);
    }
    if let Some(df) = df {
        for k in 0..LINE {
            let share = 1.0 - signs[k] * gains[k];
            gains[k] = -signs[k] * df * ln(if share > LEAST_SHARE { share } else { LEAST_SHARE });
        }
    }
    for k in 0..LINE {
        gains[k] = 0.5 * (gains[k] - signs[k] * ln(ratios[k]));
    }
    gains
}
