//! What a search needs of a regression model, and the models that provide it.

mod coefficients;
mod condensed;
mod criterion;
mod dependence;
mod exact_dependence;
mod least_squares;
pub mod likelihood;
mod linear_qr;
mod linear_swept;
mod lower_bounds;
mod problem;
mod sample;
mod score_tests;
mod searched;

pub use coefficients::{Coefficients, Detail, fit_all};
pub use condensed::Condensation;
pub use criterion::{Criterion, Penalty};
pub use dependence::dependent_variables;
pub use least_squares::LeastSquares;
pub use linear_qr::QrModel;
pub use linear_swept::{SweptModel, SweptSpace};
pub use problem::Problem;
pub use sample::{Sample, ScreeningTest, Size, Workspace};
pub use score_tests::ScoreTests;
pub use searched::{Scope, Searched};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    Forward,
    Backward,
}

impl Direction {
    pub fn sign(self) -> f64 {
        if self == Self::Forward { 1.0 } else { -1.0 }
    }
}

/// The share by which a score or Wald statistic is taken to differ from the change in deviance.
const SCORE_ERROR: f64 = 0.25;

/// A deviance, and how far off it may be.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub deviance: f64,
    pub error: f64,
    /// How far above it the true one may be. That is less, once a fit has reached some deviance.
    pub excess: f64,
}

impl Estimate {
    pub fn exact(deviance: f64) -> Self {
        Self { deviance, error: 0.0, excess: 0.0 }
    }
}

/// A fitted model that groups of variables enter and leave. It starts with none of them.
///
/// A deviance here is -2 ln L with all its constants, so that adding a penalty gives R's AIC.
pub trait Model {
    fn deviance(&self) -> f64;

    /// Announces the variables that the next groups to be scored are drawn from.
    fn focus(&mut self, _direction: Direction, _variables: &[u32]) {}

    /// For groups of `size` laid end to end, writes a deviance that each one's move cannot go
    /// below, at far less cost than scoring it. False if there are no such bounds.
    fn lower_bounds(
        &mut self,
        _direction: Direction,
        _groups: &[u32],
        _size: usize,
        _floors: &mut [f64],
    ) -> bool {
        false
    }

    /// Whether a large group's move would certainly leave the deviance above this, at more cost
    /// than `lower_bounds` and less than scoring it.
    fn rules_out(&mut self, _direction: Direction, _group: &[u32], _deviance: f64) -> bool {
        false
    }

    /// Writes the deviance that each group's move would give, for at most `BATCH` groups.
    fn score(&mut self, direction: Direction, groups: &[&[u32]], deviances: &mut [f64]);

    /// If scores are approximations, which a move must not be accepted on: the share of a change in
    /// deviance by which one may be off.
    fn score_error(&mut self) -> Option<f64> {
        None
    }

    /// The deviance that one move would give, or with no group the model's own. More `effort`
    /// narrows the error, to zero in the end.
    fn estimate(&mut self, direction: Direction, group: &[u32], _effort: usize) -> Estimate {
        Estimate::exact(if group.is_empty() {
            self.deviance()
        } else {
            self.confirm(direction, group)
        })
    }

    /// The exact deviance that one move would give.
    fn confirm(&mut self, direction: Direction, group: &[u32]) -> f64 {
        let mut deviance = [0.0];
        self.score(direction, &[group], &mut deviance);
        deviance[0]
    }

    fn apply(&mut self, direction: Direction, group: &[u32]);

    /// Describes every move of a single variable at once.
    fn test_moves(&mut self, tests: &mut ScoreTests);

    /// The deviance to report. Appends the variables behind a perfect fit or separation, if any.
    fn conclude(&mut self, degenerate: &mut Vec<u32>) -> f64;
}
