//! Laplace's approximation to the marginal likelihood, for any family but the Gaussian.
//!
//! ln p(y | M) ≈ ℓ(β) − ½ βᵀΛβ + ½ ln |Λ| − ½ ln |H + Λ| at the posterior `mode` β. `local` tests
//! at the current mode give the `proposals`, and only a model that is proposed is fitted.

mod far_values;
mod local;
mod mode;
mod null_information;
mod proposals;
mod rough_scores;

use super::{Draw, MarginalLikelihood};
use crate::linalg::vector::add_scaled;
use crate::model::likelihood::{Expansion, Fit, Observations};
use crate::prior::{Square, precision};
use crate::random::Stream;
use {local::LocalTests, mode::Member, mode::Mode, mode::Ridge, proposals::Proposals};
pub use {mode::base_precision, null_information::NullInformation};

/// This pass over all the variables is never rough, so that each one's information is known.
const CAREFUL_PASS: usize = 3;
/// No column's information is taken to be under this share of a typical one's.
const LEAST_INFORMATION: f64 = 1e-6;

pub struct Laplace<'a> {
    mode: Mode<'a>,
    /// The modes before each toggle that may be undone.
    earlier: Vec<Mode<'a>>,
    tests: LocalTests,
    proposals: Proposals,
    drawn: Fit,
}

impl<'a> Laplace<'a> {
    pub fn new(sample: &'a Observations, null: &'a NullInformation) -> Self {
        let ridge = Ridge { sample, null, members: Vec::new(), factor: Default::default() };
        let mut mode = Mode { fit: sample.null().clone(), ridge, log_marginal: 0.0 };
        let (mut tests, shares) = (LocalTests::default(), vec![1.0; sample.layout.variables()]);
        mode.maximise(&mut tests.newton);
        let null_curvature = mode.fit.curvature().max(1e-100);
        let proposals =
            Proposals { is_adapting: true, shares, null_curvature, ..Default::default() };
        Self { mode, earlier: Vec::new(), tests, proposals, drawn: Fit::default() }
    }

    pub fn null_information(sample: &Observations, trims_far_values: bool) -> NullInformation {
        let (none, mut all) = (NullInformation::default(), NullInformation::default());
        let Laplace { mode, mut tests, proposals, .. } = Laplace::new(sample, &none);
        let typical = proposals.null_curvature / mode.fit.at.curvature.len() as f64;
        let least = (LEAST_INFORMATION * typical).max(1e-100);
        let mut trimming = far_values::Trimming::new(sample);
        for variable in 0..sample.layout.variables() as u32 {
            tests.multiply(&mode, &[variable]);
            tests.inform(&mode, 0, tests.columns.len());
            let kept = if trims_far_values { trimming.kept_share(variable) } else { 1.0 };
            all.push(tests.columns.len(), kept * least, |i, j| kept * tests.information[i][j]);
        }
        all
    }

    /// Up to a constant.
    pub fn log_marginal(&self) -> f64 {
        self.mode.log_marginal
    }

    /// Fits the model of these members, and none on the way to it.
    pub fn move_to(&mut self, members: &[u32], variance_of: &dyn Fn(u32) -> f64) {
        for place in (0..self.mode.ridge.members.len()).rev() {
            if !members.contains(&self.mode.ridge.members[place].variable) {
                self.tests.remove(&mut self.mode, place);
            }
        }
        for &member in members {
            if self.place_of(member).is_none() {
                self.tests.add(&mut self.mode, member, variance_of(member));
            }
        }
        self.set_variances(variance_of);
    }

    /// The same for members with these precisions, starting from where an expansion puts the mode.
    /// Returns the squared distance from there, in standard errors.
    pub fn jump_to(
        &mut self,
        members: impl Iterator<Item = (u32, f64)>,
        expansion: &Expansion,
    ) -> f64 {
        let Mode { fit, ridge, .. } = &mut self.mode;
        fit.columns.clone_from(&ridge.sample.null().columns);
        ridge.members.clear();
        for (variable, precision) in members {
            let (position, width) =
                (fit.columns.len(), ridge.sample.layout.columns(variable).len());
            ridge.members.push(Member { variable, position, width, precision });
            fit.columns.extend(ridge.sample.columns_of(&[variable]));
        }
        self.mode.start_from(expansion, &mut self.tests.newton);
        let mut start = self.mode.fit.beta.clone();
        self.mode.maximise(&mut self.tests.newton);
        add_scaled(&mut start, -1.0, &self.mode.fit.beta);
        self.mode.ridge.factor.form(&start)
    }

    pub fn members(&self) -> impl Iterator<Item = u32> {
        self.mode.ridge.members.iter().map(|member| member.variable)
    }

    pub fn fit(&self) -> &Fit {
        &self.mode.fit
    }

    fn place_of(&self, variable: u32) -> Option<usize> {
        self.mode.ridge.members.iter().position(|member| member.variable == variable)
    }
}

impl MarginalLikelihood for Laplace<'_> {
    fn tests_are_exact(&self) -> bool {
        false
    }

    fn allow_rough_tests(&mut self, allowed: bool) {
        self.proposals.passes += usize::from(allowed);
        self.proposals.is_rough = allowed && self.proposals.passes != CAREFUL_PASS;
    }

    fn stop_adapting(&mut self) {
        self.proposals.is_adapting = false;
    }

    fn test(&mut self, variables: &[u32], is_member: &[bool], variance: f64, mut out: &mut [f64]) {
        let test = if self.proposals.is_rough { Self::test_roughly } else { Self::test_outside };
        for run in variables.chunk_by(|&a, &b| !is_member[a as usize] && !is_member[b as usize]) {
            let found;
            (found, out) = out.split_at_mut(run.len());
            match self.place_of(run[0]) {
                Some(place) => found[0] = self.tests.wald_test(&self.mode, place),
                None => test(self, run, variance, found),
            }
        }
    }

    fn toggle(&mut self, variable: u32, variance: f64) -> f64 {
        let before = self.mode.log_marginal;
        self.earlier.push(self.mode.clone());
        match self.place_of(variable) {
            Some(place) => self.tests.remove(&mut self.mode, place),
            None => self.tests.add(&mut self.mode, variable, variance),
        }
        self.mode.maximise(&mut self.tests.newton);
        self.mode.log_marginal - before
    }

    fn undo(&mut self, _: u32, _: f64) {
        self.mode = self.earlier.pop().expect("a toggle came first");
        self.tests.newton.is_prepared = false;
    }

    fn confirm(&mut self) {
        self.earlier.clear();
    }

    fn set_variances(&mut self, variance_of: &dyn Fn(u32) -> f64) {
        for member in &mut self.mode.ridge.members {
            member.precision = precision(variance_of(member.variable), member.width);
        }
        self.mode.maximise(&mut self.tests.newton);
    }

    fn draw(&mut self, stream: &mut Stream, out: &mut Draw) {
        self.mode.draw(&mut self.tests.newton, stream, &mut self.drawn);
        let (Ridge { null, members, .. }, beta) = (&self.mode.ridge, &self.drawn.beta);
        out.coefficients.clear();
        out.coefficients.extend(self.drawn.numbered(beta));
        out.squares.clear();
        for m in members {
            let sum = null.form(m.variable, &beta[m.position..][..m.width]);
            out.squares.push(Square { variable: m.variable, sum, power: 0.0 });
        }
    }
}
