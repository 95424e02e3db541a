//! The marginal likelihood of a model: p(y | M) = ∫ p(y | β) p(β | M) dβ.
//!
//! It is exact for a [`Gaussian`] likelihood, and by [`Laplace`]'s approximation for any other. See
//! "The marginal likelihood" in docs/method.md.

mod expanded;
mod gaussian;
mod laplace;
mod regression;

pub use expanded::{Comparison, Expanded};
pub use gaussian::Gaussian;
pub use laplace::{Laplace, NullInformation};
pub use regression::{Correction, Regression};

use crate::prior::Square;
use crate::random::Stream;

/// The marginal likelihood of a model that variables enter and leave. It starts with none.
///
/// A `variance` is the prior variance of each of a variable's coefficients, in units of the
/// sampling variance that one would have in the null model.
pub trait MarginalLikelihood {
    /// Whether `test` is exact. If not, it only proposes moves.
    fn tests_are_exact(&self) -> bool;

    /// While this is allowed, `test` may be cruder, so as to be quick for many variables.
    fn allow_rough_tests(&mut self, allowed: bool);

    /// The warm-up is over, so how moves are proposed must not change again.
    fn stop_adapting(&mut self);

    /// These variables, which are in order, will be tested most often. It changes only the cost.
    fn focus(&mut self, _variables: &[u32]) {}

    /// The log Bayes factor for having each of these variables, given the other members. They are
    /// in order, and have columns. One that entered would get `variance`.
    fn test(&mut self, variables: &[u32], is_member: &[bool], variance: f64, out: &mut [f64]);

    /// Adds the variable or drops it, and returns the change in the log marginal likelihood.
    fn toggle(&mut self, variable: u32, variance: f64) -> f64;

    /// Takes back the last `toggle` that is not yet confirmed.
    fn undo(&mut self, variable: u32, variance: f64) {
        self.toggle(variable, variance);
    }

    /// No `toggle` so far will be taken back.
    fn confirm(&mut self) {}

    /// Gives the members other variances.
    fn set_variances(&mut self, variance_of: &dyn Fn(u32) -> f64);

    fn draw(&mut self, stream: &mut Stream, out: &mut Draw);
}

/// Coefficients drawn from their posterior in one model.
#[derive(Default)]
pub struct Draw {
    /// For the base columns and the members' columns of the sample's basis, in any order.
    pub coefficients: Vec<(u32, f64)>,
    /// One for each member.
    pub squares: Vec<Square>,
}
