//! The rows and columns that a likelihood model is fitted on.

use std::sync::Arc;

use super::newton::{Fit, Newton};
use super::repeats::Repeats;
use crate::data::{
    Columns, Dataset, DesignMatrix, Layout, Levelled, Loadings, Resampler, Stacked, WithParameters,
};
use crate::family::{Fitting, Likelihood, NewLikelihood};
use crate::linalg::Matrix;
use crate::model::sample::{ScreeningTest, Size};

/// The distinct rows are copied only if they hold at most so many values.
const MOST_COPIED: usize = 1 << 24;

/// What all selections of variables from one set of rows have in common.
struct Shared {
    likelihood: Box<dyn Likelihood>,
    offset: Vec<f64>,
    classes: Vec<usize>,
}

pub struct Observations {
    /// Of unit length: the family's own, the forced columns, then from `base` the searched ones.
    /// Each column of the data stands once for every linear predictor, and so it does in `layout`.
    pub columns: Box<dyn DesignMatrix>,
    pub base: usize,
    pub layout: Layout,
    pub size: Size,
    /// Of the sample that this was selected from, if it was.
    pub loadings: Arc<Loadings>,
    shared: Arc<Shared>,
    null: Arc<Fit>,
}

impl Observations {
    pub fn new(dataset: &Dataset, likelihood: NewLikelihood, rows: Option<&[u32]>) -> Self {
        let rows = dataset.response.in_order(rows);
        let basis = dataset.basis(Some(&rows));
        let sample =
            Self::assemble(dataset, likelihood, &rows, basis.table, basis.base, basis.layout);
        Self { loadings: Arc::new(basis.loadings), ..sample }
    }

    /// Fits the `chosen` rows of `columns`, the first of which is the intercept, on these `rows`.
    pub(in crate::model) fn fitted(
        dataset: &Dataset,
        likelihood: NewLikelihood,
        columns: &Matrix,
        chosen: &[u32],
        rows: &[u32],
    ) -> (Self, Fit) {
        let table = Matrix::from_fn(chosen.len(), rows.len(), |k, i| {
            columns[chosen[k] as usize][rows[i] as usize]
        });
        let table = Columns::Dense(table);
        let data = Self::assemble(dataset, likelihood, rows, table, chosen.len(), Layout::new([]));
        let mut fit = data.null().clone();
        // Each step gains digits in proportion only, where a family leaves out cross derivatives.
        for _ in 0..1 + 4 * data.likelihood().parameters().min(1) {
            Newton::default().polish(&data, &mut fit);
        }
        (data, fit)
    }

    /// From the plain columns, of which `base` are in every model.
    fn assemble(
        dataset: &Dataset,
        likelihood: NewLikelihood,
        rows: &[u32],
        plain: Columns,
        base: usize,
        layout: Layout,
    ) -> Self {
        let response = dataset.response.of_rows(rows);
        let (likelihood, classes) = (likelihood(&response), response.resampling_classes());
        let (m, parameters) = (likelihood.predictors(), likelihood.parameters());
        let informative = response.family().effective_size(&response);
        let (trials, few) = (response.family().trials(&response) as usize, (rows.len() / 2).max(8));
        let cases = response.weighted_cases().max(informative as f64);
        let mut offset = response.offset.unwrap_or_else(|| vec![0.0; rows.len()]);
        if let Some(centring) = dataset.response.centring() {
            offset.resize(m * rows.len(), 0.0);
            centring.add_offsets(rows, &mut offset);
        }
        let mut null = Fit { beta: likelihood.start(&offset), ..Fit::default() };
        let size = Size::new(rows.len(), informative, dataset.forced, m, null.beta.len());
        let mut size = Size { cases, ..size };
        // A few rows of counts stand for many trials, so a model may fit each row exactly.
        let is_table = rows.len() == dataset.rows && layout.variables() <= few;
        if is_table && m * layout.total_cost() > size.room {
            let worth = trials.min(2 * rows.len() + 8).saturating_sub(dataset.forced + 2);
            size.room = size.room.max(m * worth);
        }
        let levelled = |table: Matrix| levelled(table, base + parameters, &layout, 1);
        let (base, layout) = (m * base + parameters, layout.repeated(m));
        let intercept = plain.intercept();
        let height = match dataset.response.whitening {
            Some(_) => intercept.iter().sum::<f64>() / rows.len() as f64,
            None => intercept[0],
        };
        null.beta.iter_mut().take(m).for_each(|intercept| *intercept /= height);
        null.columns.extend(u32::from(null.beta.is_empty())..base as u32);
        null.beta.resize(null.columns.len(), 0.0);
        let columns: Box<dyn DesignMatrix> = match (m, parameters, plain) {
            (1, 0, Columns::Dense(plain)) => levelled(plain),
            (1, 0, plain) => plain.boxed(),
            (1, _, Columns::Dense(plain)) => levelled(with_parameters(&plain, parameters)),
            (1, _, plain) => Box::new(WithParameters::new(plain.boxed(), parameters)),
            (_, _, Columns::Dense(plain)) => Box::new(Stacked::new(levelled(plain), m)),
            (_, _, plain) => Box::new(Stacked::new(plain.boxed(), m)),
        };
        offset.resize(columns.observations(), 0.0);
        let shared = Arc::new(Shared { likelihood, offset, classes });
        let mut observations = Self {
            columns,
            base,
            layout,
            size,
            loadings: Arc::default(),
            shared,
            null: Arc::default(),
        };
        Newton::default().fit(&observations, &mut null);
        observations.null = Arc::new(null);
        observations
    }

    pub fn select(&self, variables: &[u32]) -> Self {
        let picks: Vec<u32> = (0..self.base as u32).chain(self.columns_of(variables)).collect();
        Self {
            columns: self.columns.select(&picks),
            layout: self.layout.select(variables),
            loadings: Arc::clone(&self.loadings),
            shared: Arc::clone(&self.shared),
            null: Arc::clone(&self.null),
            ..*self
        }
    }

    /// For a sample of all the rows: one with the same fits and far fewer rows, if there is one.
    /// It cannot be resampled.
    pub fn without_repeats(&self, dataset: &Dataset) -> Option<Self> {
        if dataset.response.whitening.is_some() {
            return None;
        }
        let response = dataset.response.of_rows(&dataset.response.in_order(None));
        let Fitting::Newton(likelihood) = response.family().fitting() else { return None };
        let (m, n) = (self.likelihood().predictors(), response.y.len());
        let plain: Vec<u32> = (0..self.columns.width() as u32).step_by(m).collect();
        let (mut repeats, buffer) = (Repeats::of(&response)?, &mut Matrix::default());
        for &column in &plain {
            repeats = repeats.split(&self.columns.read(&[column], buffer).row(0)[..n])?;
        }
        let places = repeats.firsts.iter().map(|&row| row as usize);
        let places: Vec<usize> = places.chain(n..n + self.likelihood().parameters()).collect();
        if plain.len() * places.len() > MOST_COPIED {
            return None;
        }
        let mut table = Matrix::zeros(plain.len(), places.len());
        for (k, column) in plain.chunks(1).enumerate() {
            let values = self.columns.read(column, buffer).row(0);
            table[k].iter_mut().zip(&places).for_each(|(out, &place)| *out = values[place]);
        }
        let table = levelled(table, self.base / m, &self.layout, m);
        let columns = if m == 1 { table } else { Box::new(Stacked::new(table, m)) };
        let response = repeats.response(&response);
        let mut offset = response.offset.clone().unwrap_or_default();
        offset.resize(columns.observations(), 0.0);
        let shared = Shared { likelihood: likelihood(&response), offset, classes: Vec::new() };
        let distinct = Self {
            columns,
            layout: self.layout.clone(),
            loadings: Arc::clone(&self.loadings),
            shared: Arc::new(shared),
            null: Arc::default(),
            ..*self
        };
        let mut null = self.null().clone();
        Newton::default().evaluate(&distinct, &mut null);
        Some(Self { null: Arc::new(null), ..distinct })
    }

    pub fn likelihood(&self) -> &dyn Likelihood {
        self.shared.likelihood.as_ref()
    }

    /// How many columns come before the forced ones: the intercepts, and the family's parameters.
    pub fn own(&self) -> usize {
        self.likelihood().predictors() + self.likelihood().parameters()
    }

    /// Turns coefficients, in order of column and with all the base ones, into those that a user
    /// knows: the family's own, then for each of the data's columns one for every linear predictor.
    /// `to_data` does that for one predictor's coefficients of the plain columns.
    pub fn report(&self, coefficients: &mut [(u32, f64)], to_data: impl Fn(&mut [(u32, f64)])) {
        let (likelihood, own) = (self.likelihood(), self.own());
        let (m, parameters) = (likelihood.predictors(), likelihood.parameters() as u32);
        for a in 0..m {
            let places = || [a].into_iter().chain((own + a..coefficients.len()).step_by(m));
            let places: Vec<usize> = places().collect();
            let unstack =
                |(column, value): (u32, f64)| (column.saturating_sub(parameters) / m as u32, value);
            let mut plain: Vec<_> =
                places.iter().map(|&place| unstack(coefficients[place])).collect();
            to_data(&mut plain);
            for (place, (column, value)) in places.into_iter().zip(plain) {
                let skipped = if column > 0 { parameters } else { 0 };
                coefficients[place] = (column * m as u32 + a as u32 + skipped, value);
            }
        }
        let mut values: Vec<f64> = coefficients.iter().map(|&(_, value)| value).collect();
        likelihood.report_own(&mut values[..own]);
        values[own..].chunks_exact_mut(m).for_each(|slopes| likelihood.report_slopes(slopes));
        coefficients.iter_mut().zip(values).for_each(|((_, old), new)| *old = new);
    }

    pub(super) fn offset(&self) -> &[f64] {
        &self.shared.offset
    }

    /// The columns that make up these variables.
    pub fn columns_of<'a>(&'a self, group: &'a [u32]) -> impl Iterator<Item = u32> + 'a {
        self.layout.columns_of(group).map(|column| self.base as u32 + column)
    }

    pub fn null(&self) -> &Fit {
        &self.null
    }

    pub(in crate::model) fn screening_test(&self) -> ScreeningTest {
        let (predictors, rows) = (self.likelihood().predictors(), self.shared.classes.len());
        ScreeningTest {
            predictors,
            weight: self.null.at.curvature[..predictors * rows].to_vec(),
            intercept: self.columns.gather(&[0])[0][..rows].repeat(predictors),
            residual: self.null.at.residual[..predictors * rows].to_vec(),
            strata: Resampler::new(self.shared.classes.iter().copied()),
        }
    }
}

/// For a table whose searched columns start at `base`, and a layout that has each so many `times`.
fn levelled(table: Matrix, base: usize, layout: &Layout, times: usize) -> Box<dyn DesignMatrix> {
    let place = |column: u32| base + column as usize / times;
    let variables = (0..layout.variables() as u32).map(|variable| layout.columns(variable));
    Levelled::boxed(table, variables.map(|columns| place(columns.start)..place(columns.end)))
}

/// With a column for each parameter after the intercept, which picks out its place after the rows.
fn with_parameters(plain: &Matrix, parameters: usize) -> Matrix {
    let n = plain.cols();
    let mut columns = Matrix::zeros(plain.rows() + parameters, n + parameters);
    columns[0][..n].copy_from_slice(&plain[0]);
    (0..parameters).for_each(|k| columns[1 + k][n + k] = 1.0);
    (1..plain.rows()).for_each(|j| columns[parameters + j][..n].copy_from_slice(&plain[j]));
    columns
}
