//! What one fit says of each row, from which the Python layer estimates a model of the noise.

use super::{Fit, Observations};
use crate::interrupt;
use crate::linalg::vector::dot;
use crate::linalg::{Matrix, UpdatedCholesky};

/// Each vector has all the rows, in the data's order, for each linear predictor in turn.
#[derive(Default)]
pub struct RowFit {
    /// With any offset.
    pub link: Vec<f64>,
    pub residual: Vec<f64>,
    pub curvature: Vec<f64>,
}

/// For each of some linear functions of the coefficients.
#[derive(Default)]
pub struct Influence {
    /// From the information.
    pub variances: Vec<f64>,
    /// How much each row moves it, to first order: R's `dfbeta`, one function after another.
    pub of_rows: Vec<f64>,
}

impl Observations {
    /// `rows` are the data's rows in the order of this sample.
    pub(in crate::model) fn row_fit(&self, fit: &Fit, rows: &[u32]) -> RowFit {
        let length = rows.len() * self.likelihood().predictors();
        let [link, residual, curvature] = [&self.eta(fit), &fit.at.residual, &fit.at.curvature]
            .map(|values| in_data_order(&values[..length], rows));
        RowFit { link, residual, curvature }
    }

    /// Each row of `functions` has a factor for each of the fit's coefficients.
    pub(in crate::model) fn influence(
        &self,
        fit: &Fit,
        rows: &[u32],
        functions: &Matrix,
    ) -> Influence {
        let (size, eta, likelihood) = (fit.columns.len(), self.eta(fit), self.likelihood());
        let (mut along, mut weighed) = (vec![0.0; eta.len()], vec![0.0; eta.len()]);
        let (scratch, buffer) = (&mut Vec::new(), &mut Matrix::default());
        let mut information = Matrix::zeros(size, size);
        for (k, column) in fit.columns.chunks(1).enumerate() {
            interrupt::check();
            likelihood.weigh(
                &fit.at,
                self.columns.read(column, buffer).row(0),
                &mut weighed,
                scratch,
            );
            self.columns.scores(&fit.columns, &weighed, &mut information[k], buffer);
        }
        let largest = (0..size).map(|k| information[k][k]).fold(1e-100, f64::max);
        let (mut factor, mut found) = (UpdatedCholesky::default(), Influence::default());
        factor.factorise(size, 1e-12 * largest, |i, j| information[i][j]);
        for k in 0..functions.rows() {
            interrupt::check();
            let mut direction = functions[k].to_vec();
            factor.forward(&mut direction);
            found.variances.push(dot(&direction, &direction));
            factor.backward(&mut direction);
            along.fill(0.0);
            self.columns.add_combination(&fit.columns, &direction, &mut along, buffer);
            let scores = &mut weighed[..rows.len()];
            likelihood.row_scores(&eta, &fit.at, &along, scores);
            found.of_rows.extend(in_data_order(scores, rows));
        }
        found
    }

    fn eta(&self, fit: &Fit) -> Vec<f64> {
        let mut eta = self.offset().to_vec();
        self.columns.add_combination(&fit.columns, &fit.beta, &mut eta, &mut Matrix::default());
        eta
    }
}

fn in_data_order(values: &[f64], rows: &[u32]) -> Vec<f64> {
    let mut ordered = vec![0.0; values.len()];
    for (ordered, values) in ordered.chunks_mut(rows.len()).zip(values.chunks(rows.len())) {
        rows.iter().zip(values).for_each(|(&row, &value)| ordered[row as usize] = value);
    }
    ordered
}
