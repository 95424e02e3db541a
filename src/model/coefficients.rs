//! One fit of all of a dataset's columns, on their original scale.

use serde::Deserialize;

use super::likelihood::{Influence, Observations, RowFit};
use crate::data::Dataset;
use crate::family::Fitting;
use crate::linalg::vector::{dot, project_out, scale};
use crate::linalg::{Matrix, UpdatedQr};

/// How much is wanted of a likelihood's fit. A linear one gives only its coefficients.
#[derive(Clone, Copy, PartialEq, PartialOrd, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Detail {
    Coefficients,
    Rows,
    Influence,
}

#[derive(Default)]
pub struct Coefficients {
    /// The intercepts (zero if the family has none) and the family's parameters, as it reports them.
    pub own: Vec<f64>,
    /// For each column, one for every linear predictor. NaN where the column is aliased.
    pub slopes: Vec<f64>,
    /// Whether the columns separate the outcomes.
    pub diverges: bool,
    pub rows: RowFit,
    /// On the slopes.
    pub influence: Influence,
}

impl Coefficients {
    fn new(beta: Vec<(u32, f64)>, own: usize, slopes: usize) -> Self {
        let mut values = vec![f64::NAN; own + slopes];
        beta.into_iter().for_each(|(column, value)| values[column as usize] = value);
        Self { slopes: values.split_off(own), own: values, ..Self::default() }
    }
}

pub fn fit_all(dataset: &Dataset, detail: Detail) -> Coefficients {
    let count = dataset.forced + dataset.layout.total_columns();
    let (columns, shifts) = unit_columns(dataset.table_of(None));
    let mut factor = UpdatedQr::new(&columns);
    factor.add(&(0..=count as u32).collect::<Vec<_>>());
    let mut beta: Vec<_> =
        (0..).zip(factor.coefficients()).take(count + 1).filter(|(_, b)| !b.is_nan()).collect();
    let to_data = |beta: &mut [(u32, f64)], (y_centre, y_scale): (f64, f64)| {
        let mut intercept = y_centre + y_scale * beta[0].1 / shifts[0].1;
        for (column, slope) in &mut beta[1..] {
            let ((mean, norm), scale) =
                (shifts[*column as usize], dataset.scales[*column as usize - 1]);
            *slope = *slope / norm * y_scale;
            intercept -= *slope * (mean + scale.centre / scale.half_range);
            *slope /= scale.half_range;
        }
        beta[0].1 = intercept;
    };
    let Fitting::Newton(likelihood) = dataset.response.family().fitting() else {
        let ((mean, norm), scale) = (shifts[count + 1], dataset.scales[count]);
        to_data(&mut beta, (scale.centre + scale.half_range * mean, scale.half_range * norm));
        return Coefficients::new(beta, 1, count);
    };
    let chosen: Vec<u32> = beta.iter().map(|&(column, _)| column).collect();
    let rows = dataset.response.in_order(None);
    let (sample, fit) = Observations::fitted(dataset, likelihood, &columns, &chosen, &rows);
    let absent = (fit.columns.first() != Some(&0)).then_some((0, 0.0));
    let reported = |values: &[f64]| {
        let fitted = fit.columns.iter().copied().zip(values.iter().copied());
        let mut beta: Vec<_> = absent.into_iter().chain(fitted).collect();
        sample.report(&mut beta, |beta| {
            beta.iter_mut().for_each(|(column, _)| *column = chosen[*column as usize]);
            to_data(beta, (0.0, 1.0))
        });
        beta.splice(..absent.iter().len(), absent);
        Coefficients::new(beta, sample.own(), count * sample.likelihood().predictors())
    };
    let mut found = reported(&fit.beta);
    found.diverges = fit.is_separated;
    if detail >= Detail::Rows {
        found.rows = sample.row_fit(&fit, &rows);
    }
    if detail == Detail::Influence {
        // The slopes are linear in the fit's coefficients, so unit vectors give that map.
        let size = fit.beta.len();
        let unit = |k: usize| (0..size).map(|j| f64::from(j == k)).collect::<Vec<_>>();
        let images: Vec<_> = (0..size).map(|k| reported(&unit(k)).slopes).collect();
        let map = Matrix::from_fn(found.slopes.len(), size, |slope, k| images[k][slope]);
        found.influence = sample.influence(&fit, &rows, &map);
    }
    found
}

/// Centred unit columns, with each one's mean and length.
fn unit_columns(mut columns: Matrix) -> (Matrix, Vec<(f64, f64)>) {
    let root_n = dot(&columns[0], &columns[0]).sqrt();
    scale(&mut columns[0], 1.0 / root_n);
    let mut shifts = vec![(0.0, root_n)];
    for column in 1..columns.rows() {
        let (intercept, row) = columns.row_pair(0, column);
        let mean = project_out(row, intercept) / root_n;
        let norm = dot(row, row).sqrt().max(f64::MIN_POSITIVE);
        scale(row, 1.0 / norm);
        shifts.push((mean, norm));
    }
    (columns, shifts)
}
