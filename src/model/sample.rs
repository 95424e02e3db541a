//! Some rows and variables of a dataset, ready for a model of its family to be fitted.

use super::likelihood::{LikelihoodModel, LikelihoodSpace, Observations};
use super::linear_qr::PERFECT;
use super::{Direction, LeastSquares, Model, QrModel, ScoreTests, SweptModel, SweptSpace};
use crate::data::{Dataset, DesignMatrix, Layout, Loadings, Resampler};
use crate::family::Fitting;

pub enum Sample {
    Linear(LeastSquares),
    Likelihood(Observations),
}

#[derive(Clone, Copy)]
pub struct Size {
    /// The n of BIC and AICc: the rows, or a Cox model's events.
    pub informative: usize,
    /// The n of the extended BIC: the same, each counted by any case weight.
    pub cases: f64,
    /// The parameters that every model has.
    pub parameters: usize,
    /// The most searched columns that leave a residual degree of freedom.
    pub room: usize,
}

impl Size {
    /// Every model has the intercept and the variance.
    pub(super) fn linear(rows: usize, forced: usize) -> Self {
        Self::new(rows, rows, forced, 1, 2)
    }

    /// With so many linear `predictors`, and so many parameters that are the family's `own`.
    pub(super) fn new(
        rows: usize,
        informative: usize,
        forced: usize,
        predictors: usize,
        own: usize,
    ) -> Self {
        let room = predictors * rows.saturating_sub(forced + 2);
        Self { informative, cases: informative as f64, parameters: predictors * forced + own, room }
    }
}

/// What a marginal score test needs of each row. For a column x and bootstrap counts c, the score
/// is Σ c·residual·x and its variance Σ c·weight·x², once x is centred along `intercept`.
pub struct ScreeningTest {
    /// The vectors hold all the rows for each of so many linear predictors in turn.
    pub predictors: usize,
    pub weight: Vec<f64>,
    pub intercept: Vec<f64>,
    pub residual: Vec<f64>,
    pub strata: Resampler,
}

/// Memory that one thread reuses from path to path.
#[derive(Default)]
pub struct Workspace {
    swept: SweptSpace,
    likelihood: LikelihoodSpace,
    all_exact: bool,
}

impl Workspace {
    /// With `all_exact`, a likelihood model fits every candidate, not only the most promising.
    pub fn new(all_exact: bool) -> Self {
        Self { all_exact, ..Self::default() }
    }
}

impl Sample {
    pub fn new(dataset: &Dataset, rows: Option<&[u32]>) -> Self {
        match dataset.response.family().fitting() {
            Fitting::LeastSquares => Self::Linear(LeastSquares::new(dataset, rows)),
            Fitting::Newton(likelihood) => {
                Self::Likelihood(Observations::new(dataset, likelihood, rows))
            }
        }
    }

    pub fn select(&self, variables: &[u32]) -> Self {
        match self {
            Self::Linear(sample) => Self::Linear(sample.select(variables)),
            Self::Likelihood(sample) => Self::Likelihood(sample.select(variables)),
        }
    }

    pub fn layout(&self) -> &Layout {
        match self {
            Self::Linear(sample) => &sample.layout,
            Self::Likelihood(sample) => &sample.layout,
        }
    }

    pub fn size(&self) -> Size {
        match self {
            Self::Linear(sample) => sample.size,
            Self::Likelihood(sample) => sample.size,
        }
    }

    /// The columns, and where among them the searched ones start.
    pub fn columns(&self) -> (&dyn DesignMatrix, usize) {
        match self {
            Self::Linear(sample) => (sample.columns.as_ref(), 0),
            Self::Likelihood(sample) => (sample.columns.as_ref(), sample.base),
        }
    }

    pub fn loadings(&self) -> &Loadings {
        match self {
            Self::Linear(sample) => &sample.loadings,
            Self::Likelihood(sample) => &sample.loadings,
        }
    }

    /// As [`Observations::report`].
    pub fn report(&self, coefficients: &mut [(u32, f64)], to_data: impl Fn(&mut [(u32, f64)])) {
        match self {
            Self::Linear(_) => to_data(coefficients),
            Self::Likelihood(sample) => sample.report(coefficients, to_data),
        }
    }

    pub fn null_deviance(&self) -> f64 {
        match self {
            Self::Linear(sample) => sample.deviance(sample.total()),
            Self::Likelihood(sample) => sample.null().deviance,
        }
    }

    /// Whether the forced columns alone fit perfectly or separate the outcomes.
    pub fn null_is_degenerate(&self) -> bool {
        match self {
            Self::Linear(sample) => sample.unforced < PERFECT,
            Self::Likelihood(sample) => sample.null().is_separated,
        }
    }

    pub fn screening_test(&self) -> ScreeningTest {
        let test = match self {
            Self::Linear(sample) => sample.screening_test(),
            Self::Likelihood(sample) => sample.screening_test(),
        };
        ScreeningTest { strata: test.strata.ordered_by(&test.residual, self.columns().0), ..test }
    }

    /// Runs `search` on a new model. A linear search that meets a near-singular step is run
    /// again with more care, so `search` must start afresh, random stream included.
    pub fn search<T>(
        &self,
        space: &mut Workspace,
        mut search: impl FnMut(&mut dyn Model) -> T,
    ) -> T {
        match self {
            Self::Linear(sample) => {
                let sample = sample.condensed();
                let mut swept = |aliasing: bool| {
                    let mut model = SweptModel::new(sample, &mut space.swept, aliasing);
                    let result = search(&mut model);
                    (!model.is_in_doubt()).then_some(result)
                };
                // Only a sample that many paths share repays a check before there is any doubt.
                let is_known = sample.rows.is_some()
                    && sample.width() <= sample.size.room
                    && sample.lower_bounds().is_none()
                    && sample.has_exact_dependence();
                let mut result = swept(is_known);
                if result.is_none() && !is_known && sample.has_exact_dependence() {
                    result = swept(true);
                }
                result.unwrap_or_else(|| search(&mut QrModel::new(sample)))
            }
            Self::Likelihood(sample) => {
                search(&mut LikelihoodModel::new(sample, &mut space.likelihood, space.all_exact))
            }
        }
    }

    /// For a single search, which would not repay the cross products. Every score is exact.
    pub fn search_once<T>(&self, mut search: impl FnMut(&mut dyn Model) -> T) -> T {
        match self {
            Self::Linear(sample) => search(&mut QrModel::new(sample)),
            Self::Likelihood(_) => self.search(&mut Workspace::new(true), search),
        }
    }

    /// The deviance of these variables, which must include their parents, and those of them behind
    /// a perfect fit or separation.
    pub fn fit_of(&self, variables: &[u32]) -> (f64, Vec<u32>) {
        let (all, mut found) = ((0..variables.len() as u32).collect::<Vec<_>>(), Vec::new());
        let deviance = self.select(variables).search_once(|model| {
            model.apply(Direction::Forward, &all);
            model.conclude(&mut found)
        });
        (deviance, found.into_iter().map(|place| variables[place as usize]).collect())
    }

    /// Tests all the variables from the model `inside`, without forming their cross products.
    pub fn test_moves(&self, inside: &[u32], space: &mut Workspace, tests: &mut ScoreTests) {
        match self {
            Self::Linear(sample) => {
                sample.test_moves(&sample.layout.columns_of(inside).collect::<Vec<_>>(), tests)
            }
            Self::Likelihood(sample) => {
                let mut model = LikelihoodModel::new(sample, &mut space.likelihood, false);
                model.apply(Direction::Forward, inside);
                model.test_moves(tests);
            }
        }
    }
}
