//! A linear sample in which a factor of many levels has few columns.
//!
//! Of all the directions that such a factor spans, the other columns and the response lean on at
//! most one each. The rest are orthogonal to everything, and so change no residual sum of squares.
//! A search can leave them out, while the factor still pays for them.

use std::ops::Range;

use super::{LeastSquares, ScoreTests};
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{add_scaled, dot, project_out, scale};
use crate::linalg::{Matrix, Rows};

/// A variable is condensed if it has so many columns, and at least twice as many as all the others.
const FEWEST_CONDENSED: usize = 16;
/// What is left of a unit column's part in the factor, beyond the earlier ones', if nothing is.
const ROUNDING: f64 = 1e-15;

/// How the columns of a condensed sample come from those of the full one.
pub struct Condensation {
    pub variable: u32,
    /// The variable's, in the full sample.
    columns: Range<usize>,
    /// Orthonormal: each of its new columns, as a combination of the old ones.
    directions: Matrix,
    /// Each other column's and the response's products with the old ones.
    crossed: Matrix,
}

impl Condensation {
    /// With the new sample's columns. None if no variable is wide enough.
    pub(super) fn of(sample: &LeastSquares) -> Option<(Self, Matrix)> {
        let (layout, design) = (&sample.layout, &sample.columns);
        let variable = (0..layout.variables() as u32).max_by_key(|&v| layout.columns(v).len())?;
        let own = layout.columns(variable);
        if own.len() < FEWEST_CONDENSED.max(2 * (design.width() + 1 - own.len())) {
            return None;
        }
        let (first, columns) = (own.start as usize, own.start as usize..own.end as usize);
        let others: Vec<u32> = (0..own.start).chain(own.end..design.width() as u32).collect();
        let (own, mut buffer) = (own.collect::<Vec<_>>(), Matrix::default());
        let (values, mut crossed) =
            (sample.with_response(&others), Matrix::zeros(others.len() + 1, own.len()));
        design.products_of(&own, Rows::all(&values), &mut crossed, &mut buffer);
        let directions = orthonormal_rows(crossed.clone());
        let mut table = Matrix::zeros(others.len() + directions.rows(), design.observations());
        for k in 0..others.len() {
            table[if k < first { k } else { k + directions.rows() }].copy_from_slice(&values[k]);
        }
        for k in 0..directions.rows() {
            design.add_combination(&own, &directions[k], &mut table[first + k], &mut buffer);
        }
        Some((Self { variable, columns, directions, crossed }, table))
    }

    /// How many columns the variable keeps.
    pub fn kept(&self) -> usize {
        self.directions.rows()
    }

    /// How many it leaves out.
    pub fn inert(&self) -> usize {
        self.columns.len() - self.kept()
    }

    /// A column of another variable, in the full sample.
    fn full_column(&self, column: u32) -> u32 {
        if (column as usize) < self.columns.start { column } else { column + self.inert() as u32 }
    }

    /// The variable's columns in the condensed sample.
    fn kept_columns(&self) -> Range<usize> {
        self.columns.start..self.columns.start + self.kept()
    }

    /// From a value for each column that is linear in it, such as a score, to those of the full
    /// sample.
    fn expand(&self, values: &[f64], out: &mut [f64]) {
        let (kept, Range { start, end }) = (self.kept_columns(), self.columns.clone());
        out[..start].copy_from_slice(&values[..start]);
        out[end..].copy_from_slice(&values[kept.end..]);
        out[start..end].fill(0.0);
        vectorised!(for (k, &value) in values[kept].iter().enumerate() {
            add_scaled(&mut out[start..end], value, &self.directions[k]);
        });
    }

    /// Turns drawn coefficients into those of the full sample. If they have the variable's, those
    /// of its inert directions are independent `draw`s. Returns the sum of their squares.
    pub fn expand_draw(
        &self,
        coefficients: &mut Vec<(u32, f64)>,
        draw: impl FnMut() -> f64,
    ) -> f64 {
        let kept = self.kept_columns();
        let own: Vec<_> =
            coefficients.extract_if(.., |(column, _)| kept.contains(&(*column as usize))).collect();
        coefficients.iter_mut().for_each(|(column, _)| *column = self.full_column(*column));
        if own.is_empty() {
            return 0.0;
        }
        let mut values: Vec<f64> = std::iter::repeat_with(draw).take(self.columns.len()).collect();
        let square = vectorised!({
            for k in 0..kept.len() {
                project_out(&mut values, &self.directions[k]);
            }
            let square = dot(&values, &values);
            for &(column, value) in &own {
                add_scaled(&mut values, value, &self.directions[column as usize - kept.start]);
            }
            square
        });
        coefficients.extend((self.columns.start as u32..).zip(values));
        square
    }

    /// Turns tests of the condensed sample's columns into those of the full one's.
    pub(super) fn expand_tests(&self, tests: &mut ScoreTests) {
        let (kept, width) = (self.kept_columns(), tests.information.len() + self.inert());
        // Nothing asks for the columns of a factor that is in the model.
        let is_own = |column: u32| kept.contains(&(column as usize));
        let others: Vec<usize> =
            (0..tests.inside.len()).filter(|&k| !is_own(tests.inside[k].0)).collect();
        let (mut products, mut score) = (Matrix::zeros(others.len(), width), vec![0.0; width]);
        let mut information = vec![1.0; self.columns.len()];
        self.expand(&tests.score, &mut score);
        for (row, &k) in others.iter().enumerate() {
            self.expand(&tests.products[k], &mut products[row]);
            let column = tests.inside[k].0 as usize;
            let crossed =
                &self.crossed[if column < kept.start { column } else { column - kept.len() }];
            let parts = products[row][self.columns.clone()].iter().zip(crossed);
            information.iter_mut().zip(parts).for_each(|(left, (a, b))| *left -= a * b);
        }
        tests.inside.retain(|&(column, ..)| !is_own(column));
        tests.inside.iter_mut().for_each(|(column, ..)| *column = self.full_column(*column));
        tests.information.splice(kept, information.into_iter().map(|left| left.max(1e-9)));
        (tests.products, tests.score) = (products, score);
    }
}

/// A basis for the rows, of at least one direction.
fn orthonormal_rows(mut rows: Matrix) -> Matrix {
    let mut kept = 0;
    vectorised!(for from in 0..rows.rows() {
        let stride = rows.stride();
        rows.values_mut().copy_within(from * stride..(from + 1) * stride, kept * stride);
        // A second pass restores the orthogonality that cancellation cost the first.
        let is_new = [ROUNDING, 0.5].into_iter().all(|least| {
            for earlier in 0..kept {
                let (direction, row) = rows.row_pair(earlier, kept);
                project_out(row, direction);
            }
            let length = dot(&rows[kept], &rows[kept]).sqrt();
            scale(&mut rows[kept], 1.0 / length.max(least));
            length > least
        });
        kept += usize::from(is_new);
    });
    if kept == 0 {
        return Matrix::from_fn(1, rows.cols(), |_, j| f64::from(j == 0));
    }
    rows.truncate(kept);
    rows
}
