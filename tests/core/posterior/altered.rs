//! A marginal likelihood with poor tests, or with a planted error.

use st2e::marginal::{Draw, MarginalLikelihood};
use st2e::random::Stream;

pub struct Altered<M> {
    inner: M,
    /// Its tests are then far off and say so, which a chain must make up for.
    is_approximate: bool,
    /// Added, as an odd or even variable's log Bayes factor, to what decides on a move. That is
    /// the acceptance ratio, or in a Gibbs step the conditional probability.
    error: f64,
    members: u32,
}

impl<M: MarginalLikelihood> Altered<M> {
    pub fn new(inner: M, is_approximate: bool, error: f64) -> Self {
        Self { inner, is_approximate, error, members: 0 }
    }

    fn error_of(&self, variable: u32) -> f64 {
        self.error * if variable.is_multiple_of(2) { 2.0 } else { 0.5 }
    }

    fn tested(&self, variable: u32, log_factor: f64, shift: f64) -> f64 {
        if self.is_approximate {
            0.5 * log_factor + shift * f64::from(variable % 3)
        } else {
            log_factor + f64::from(self.tests_are_exact()) * self.error_of(variable)
        }
    }
}

impl<M: MarginalLikelihood> MarginalLikelihood for Altered<M> {
    fn tests_are_exact(&self) -> bool {
        !self.is_approximate && self.inner.tests_are_exact()
    }

    fn allow_rough_tests(&mut self, allowed: bool) {
        self.inner.allow_rough_tests(allowed)
    }

    fn stop_adapting(&mut self) {
        self.inner.stop_adapting()
    }

    fn focus(&mut self, variables: &[u32]) {
        self.inner.focus(variables)
    }

    fn test(&mut self, variables: &[u32], is_member: &[bool], variance: f64, out: &mut [f64]) {
        self.inner.test(variables, is_member, variance, out);
        for (out, &v) in out.iter_mut().zip(variables) {
            *out = self.tested(v, *out, if is_member[v as usize] { -0.4 } else { 0.8 });
        }
    }

    fn toggle(&mut self, variable: u32, variance: f64) -> f64 {
        self.members ^= 1 << variable;
        let sign = if self.members >> variable & 1 == 1 { 1.0 } else { -1.0 };
        self.inner.toggle(variable, variance) + sign * self.error_of(variable)
    }

    fn undo(&mut self, variable: u32, variance: f64) {
        self.members ^= 1 << variable;
        self.inner.undo(variable, variance)
    }

    fn confirm(&mut self) {
        self.inner.confirm()
    }

    fn set_variances(&mut self, variance_of: &dyn Fn(u32) -> f64) {
        self.inner.set_variances(variance_of)
    }

    fn draw(&mut self, stream: &mut Stream, out: &mut Draw) {
        self.inner.draw(stream, out);
        out.squares.iter_mut().for_each(|square| square.sum *= self.error.exp());
    }
}
