//! A linear regression dataset, with the intercept and the forced columns projected out.

use std::f64::consts::TAU;
use std::sync::{Arc, OnceLock};

use super::lower_bounds::LowerBounds;
use super::sample::{ScreeningTest, Size};
use super::{Condensation, ScoreTests, exact_dependence};
use crate::data::{Dataset, DesignMatrix, Layout, Loadings, Resampler};
use crate::linalg::vector::{dot, ln};
use crate::linalg::{Matrix, Rows, upper_gram};
use crate::products::{Columns, RowCache, bordered};

/// An RSS under this share of the total is rounding error. Flooring it lets the penalty decide.
const RSS_FLOOR: f64 = 1e-22;

pub struct LeastSquares {
    /// X: the searched columns, of unit length.
    pub columns: Box<dyn DesignMatrix>,
    /// y, as one row. It has unit length too, so an RSS is a share of the null model's.
    pub response: Arc<Matrix>,
    pub layout: Layout,
    pub size: Size,
    /// Of the sample that this was selected from, if it was. The response comes last.
    pub loadings: Arc<Loadings>,
    /// The unit vector of root weights.
    pub intercept: Vec<f64>,
    /// The share of the response's variance that the forced columns leave.
    pub unforced: f64,
    /// The standard deviation of the response given the forced columns, in its own units.
    pub response_sd: f64,
    /// If it is the condensed form of another sample.
    pub condensation: Option<Box<Condensation>>,
    condensed: OnceLock<Option<Box<Self>>>,
    /// The deviance at an RSS of one.
    constant: f64,
    floor: f64,
    scores: OnceLock<Box<Matrix>>,
    gram: OnceLock<Box<Matrix>>,
    /// Worth their cost only for the whole sample, which all paths share.
    lower_bounds: OnceLock<Option<Box<LowerBounds>>>,
    exact_dependence: OnceLock<bool>,
    pub(super) rows: Option<RowCache>,
}

impl LeastSquares {
    pub fn new(dataset: &Dataset, rows: Option<&[u32]>) -> Self {
        let count = rows.map_or(dataset.rows, <[u32]>::len);
        let roots = dataset.intercept(rows);
        let log_weights = match rows {
            Some(_) => roots.iter().map(|root| 2.0 * root.ln()).sum(),
            None => dataset.log_weights,
        };
        let (total_weight, mut basis) = (dot(&roots, &roots), dataset.basis(rows));
        let intercept = basis.table.intercept();
        basis.table.remove_first(basis.base);
        let response = Arc::new(basis.table.remove_last());
        let (centred, share) = basis.response_norms;
        let unforced = (share * share).max(RSS_FLOOR);
        let half_range = dataset.scales.last().map_or(1.0, |scale| scale.half_range);
        let log_rss = 2.0 * (half_range.ln() + centred.max(f64::EPSILON).ln()) + unforced.ln();
        let informative = dataset.response.informative(count, basis.base + 3);
        let n = informative as f64;
        Self {
            columns: basis.table.boxed(),
            response,
            layout: basis.layout,
            loadings: Arc::new(basis.loadings),
            size: Size { informative, cases: n, ..Size::linear(count, dataset.forced) },
            intercept,
            unforced,
            response_sd: half_range * (centred * share / total_weight.sqrt()),
            constant: n * ((TAU / n).ln() + log_rss + 1.0) - log_weights,
            floor: RSS_FLOOR / unforced,
            scores: OnceLock::new(),
            gram: OnceLock::new(),
            lower_bounds: if rows.is_none() { OnceLock::new() } else { OnceLock::from(None) },
            exact_dependence: OnceLock::new(),
            rows: rows.is_none().then(RowCache::default),
            condensation: None,
            condensed: OnceLock::new(),
        }
    }

    pub fn select(&self, variables: &[u32]) -> Self {
        let picks: Vec<u32> = self.layout.columns_of(variables).collect();
        self.with_columns(self.columns.select(&picks), self.layout.select(variables))
    }

    /// What searches run on: this sample, or one with the same fits and far fewer columns.
    pub fn condensed(&self) -> &Self {
        let condense = || {
            let (condensation, table) = Condensation::of(self)?;
            let layout = self.layout.narrowed(condensation.variable, condensation.kept());
            let mut sample = self.with_columns(Box::new(table), layout);
            if self.rows.is_some() {
                sample.lower_bounds = OnceLock::new();
            }
            Some(Box::new(Self {
                condensation: Some(Box::new(condensation)),
                condensed: None.into(),
                ..sample
            }))
        };
        self.condensed.get_or_init(condense).as_deref().unwrap_or(self)
    }

    fn with_columns(&self, columns: Box<dyn DesignMatrix>, layout: Layout) -> Self {
        Self {
            columns,
            layout,
            response: Arc::clone(&self.response),
            loadings: Arc::clone(&self.loadings),
            intercept: self.intercept.clone(),
            condensation: None,
            condensed: OnceLock::new(),
            scores: OnceLock::new(),
            gram: OnceLock::new(),
            lower_bounds: OnceLock::from(None),
            exact_dependence: OnceLock::new(),
            rows: None,
            ..*self
        }
    }

    /// The number of columns, which is also the response's place in `gram`.
    pub fn width(&self) -> usize {
        self.columns.width()
    }

    /// A dense copy of these columns, followed by the response.
    pub(super) fn with_response(&self, columns: &[u32]) -> Matrix {
        let mut table = self.columns.gather(columns);
        table.reshape_dirty(columns.len() + 1, table.cols());
        table.padded_row_mut(columns.len()).copy_from_slice(self.response.padded_row(0));
        table
    }

    /// XᵀX, a row at a time.
    pub fn products(&self) -> Columns<'_> {
        Columns::new(self.columns.as_ref(), self.rows.as_ref())
    }

    /// Xᵀy.
    pub fn scores(&self) -> &[f64] {
        &self.scores.get_or_init(|| {
            let mut scores = Matrix::zeros(1, self.width());
            self.columns.products(Rows::all(&self.response), &mut scores);
            Box::new(scores)
        })[0]
    }

    /// All of XᵀX, bordered by Xᵀy and yᵀy.
    pub fn gram(&self) -> &Matrix {
        let total = || upper_gram(Rows::all(&self.response))[0][0];
        self.gram.get_or_init(|| bordered(self.columns.as_ref(), self.scores(), total()).into())
    }

    pub(super) fn lower_bounds(&self) -> Option<&LowerBounds> {
        self.lower_bounds.get_or_init(|| LowerBounds::new(self).map(Box::new)).as_deref()
    }

    /// Whether some columns depend on others, and cross products can tell which.
    pub(super) fn has_exact_dependence(&self) -> bool {
        *self.exact_dependence.get_or_init(|| exact_dependence::is_exact(self))
    }

    /// The penalty from which the lasso selects nothing.
    pub fn largest_correlation(&self) -> f64 {
        let columns = self.columns.every_column();
        let mut scores = vec![0.0; columns.len()];
        self.columns.scores(&columns, &self.response[0], &mut scores, &mut Matrix::default());
        scores.into_iter().fold(0.0, |largest, score| score.abs().max(largest))
    }

    /// The null model's RSS: one, unless the forced columns explain everything.
    pub fn total(&self) -> f64 {
        f64::from(self.floor < 1.0)
    }

    #[inline(always)]
    pub fn deviance(&self, rss: f64) -> f64 {
        self.size.informative as f64 * ln(if rss > self.floor { rss } else { self.floor })
            + self.constant
    }

    pub(super) fn rss_at(&self, deviance: f64) -> f64 {
        libm::exp((deviance - self.constant) / self.size.informative as f64)
    }

    /// The fall in deviance for a small fall in RSS.
    pub(super) fn slope(&self, rss: f64) -> f64 {
        self.size.informative as f64 / rss.max(self.floor).max(1e-14)
    }

    pub(super) fn screening_test(&self) -> ScreeningTest {
        let rows = self.columns.observations();
        // Dividing by the null variance makes the score statistic a χ².
        let residual = self.response[0].iter().map(|y| y * (rows as f64).sqrt()).collect();
        ScreeningTest {
            predictors: 1,
            weight: vec![1.0; rows],
            intercept: self.intercept.clone(),
            residual,
            strata: Resampler::new(std::iter::repeat_n(0, rows)),
        }
    }

    pub(super) fn test_moves(&self, inside: &[u32], tests: &mut ScoreTests) {
        tests.products.reshape(inside.len() + 1, self.width());
        let rows = self.products().kept_rows(inside);
        let rows = rows.iter().map(|row| &row[..]).chain([self.scores()]);
        rows.enumerate().for_each(|(k, row)| tests.products[k].copy_from_slice(row));
        tests.information.clear();
        tests.information.resize(self.columns.width(), 1.0);
        let explained = tests.complete(inside, &vec![0.0; inside.len()], 0);
        tests.slope = self.slope(self.total() - explained);
        self.condensation.iter().for_each(|condensation| condensation.expand_tests(tests));
    }
}
