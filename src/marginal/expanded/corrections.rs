//! What each member adds to the expansion's log marginal likelihood, to bring it near Laplace's.
//!
//! That is a + b ln λ, for its prior precision λ. A wider prior lets the coefficients go further, to
//! where the likelihood is less like the expansion.

use super::Expanded;
use crate::data::Layout;
use crate::linalg::vector::{dot, ln};
use crate::linalg::{Matrix, Rows, UpdatedCholesky, upper_gram};
use crate::marginal::{Correction, Gaussian, Laplace, MarginalLikelihood, NullInformation};
use crate::model::likelihood::Observations;
use crate::prior::precision;

/// A member whose log Bayes factor is over this is in every model, and needs no correction.
const DECISIVE: f64 = 40.0;
/// A correction that discourages a step is at most so large, and is made only if the step loses
/// under that much. Chains would otherwise never learn that a rival can take a member's place.
const MOST_AGAINST: f64 = 1.0;
const NEAR: f64 = 5.0;
/// The regression's ridge, in models.
const RIDGE: f64 = 0.5;
/// A column's own factor is λ^½. A correction takes at most so much of that power.
const MOST_SLOPE: f64 = 0.4;

/// A model under the expansion and as fitted.
pub struct Comparison {
    /// Each with its ln λ.
    pub members: Vec<(u32, f64)>,
    /// Laplace's log marginal likelihood less the uncorrected one, up to a constant.
    difference: f64,
    /// The squared distance between the two modes, in standard errors.
    pub square: f64,
}

impl Expanded {
    /// Fits the model that `gaussian` has, with the present corrections.
    pub fn compare(&self, laplace: &mut Laplace, gaussian: &Gaussian) -> Comparison {
        let square = laplace.jump_to(gaussian.members(), &self.expansion);
        self.comparison(laplace, gaussian, square)
    }

    /// The same for a model that is already fitted.
    pub fn compare_fitted(
        &self,
        laplace: &Laplace,
        mut empty: Gaussian,
        variance_of: &dyn Fn(u32) -> f64,
    ) -> Comparison {
        laplace.members().for_each(|member| _ = empty.toggle(member, variance_of(member)));
        self.comparison(laplace, &empty, 0.0)
    }

    fn comparison(&self, laplace: &Laplace, gaussian: &Gaussian, square: f64) -> Comparison {
        let members: Vec<_> = gaussian.members().map(|(v, precision)| (v, ln(precision))).collect();
        let difference = laplace.log_marginal() - gaussian.log_marginal() + self.added(&members);
        Comparison { members, difference, square }
    }

    /// What the corrections leave of the difference.
    pub fn error(&self, of: &Comparison) -> f64 {
        of.difference - self.added(&of.members)
    }

    fn added(&self, members: &[(u32, f64)]) -> f64 {
        members
            .iter()
            .map(|&(v, log_precision)| self.corrections[v as usize].at(log_precision))
            .sum()
    }

    /// Corrects each of these variables by the error of its step from the model of the `members`.
    pub fn correct_steps(
        &mut self,
        sample: &Observations,
        null: &NullInformation,
        members: &[u32],
        variables: &[u32],
        variance_of: &dyn Fn(u32) -> f64,
    ) {
        let (mut laplace, mut gaussian) =
            (Laplace::new(sample, null), Gaussian::new(self.regression(sample, null)));
        members.iter().for_each(|&member| _ = gaussian.toggle(member, variance_of(member)));
        let before = self.compare(&mut laplace, &gaussian).difference;
        let mut steps = vec![0.0; sample.layout.variables()];
        for &variable in variables.iter().filter(|&&v| !sample.layout.columns(v).is_empty()) {
            let sign = if members.contains(&variable) { -1.0 } else { 1.0 };
            let expanded = sign * gaussian.toggle(variable, variance_of(variable));
            if sign > 0.0 || expanded < DECISIVE {
                let error = self.compare(&mut laplace, &gaussian).difference - before;
                let is_near = sign * expanded > -NEAR;
                let least = if is_near { -MOST_AGAINST } else { 0.0 };
                steps[variable as usize] =
                    if error.is_finite() { sign * error.max(least) } else { 0.0 };
            }
            gaussian.undo(variable, variance_of(variable));
        }
        drop(gaussian);
        self.corrections =
            steps.iter().map(|&constant| Correction { constant, slope: 0.0 }).collect();
        self.steps = steps;
    }

    /// By ridge regression of what the steps leave, which were taken with these variances.
    pub fn regress(
        &mut self,
        layout: &Layout,
        models: &[Comparison],
        variance_of: &dyn Fn(u32) -> f64,
    ) {
        let mut seen: Vec<u32> = models.iter().flat_map(|m| &m.members).map(|one| one.0).collect();
        seen.sort_unstable();
        seen.dedup();
        let usual = |v: u32| ln(precision(variance_of(v), layout.columns(v).len()));
        let usual: Vec<f64> = seen.iter().copied().map(usual).collect();
        let (mut features, mut left) = (Matrix::zeros(models.len(), 2 * seen.len()), Vec::new());
        for (i, Comparison { members, difference, .. }) in models.iter().enumerate() {
            for &(variable, log_precision) in members {
                let k = seen.partition_point(|&other| other < variable);
                features[i][2 * k..][..2].copy_from_slice(&[1.0, log_precision - usual[k]]);
            }
            left.push(
                difference - members.iter().map(|one| self.steps[one.0 as usize]).sum::<f64>(),
            );
        }
        for (k, found) in ridge_regression(features, left).chunks_exact(2).enumerate() {
            let most = MOST_SLOPE * layout.columns(seen[k]).len() as f64;
            let slope = found[1].clamp(-most, most);
            let constant = self.steps[seen[k] as usize] + found[0] - slope * usual[k];
            self.corrections[seen[k] as usize] = Correction { constant, slope };
        }
    }
}

/// With an intercept, and a row of `features` for each value. It solves the smaller of the primal
/// and the dual equations.
fn ridge_regression(features: Matrix, mut values: Vec<f64>) -> Vec<f64> {
    let (count, width) = (values.len(), features.cols());
    let means: Vec<f64> =
        (0..width).map(|j| features.column(j).sum::<f64>() / count as f64).collect();
    let by_value = Matrix::from_fn(count, width, |i, j| features[i][j] - means[j]);
    let by_feature = Matrix::from_fn(width, count, |j, i| by_value[i][j]);
    let mut gram = upper_gram(Rows::all(if width < count { &by_feature } else { &by_value }));
    let (size, mut factor) = (gram.rows(), UpdatedCholesky::default());
    (0..size).for_each(|k| gram[k][k] += RIDGE);
    factor.factorise_upper(&mut gram, size, RIDGE);
    let mean = values.iter().sum::<f64>() / count as f64;
    values.iter_mut().for_each(|value| *value -= mean);
    if width >= count {
        factor.solve(&mut values);
    }
    let mut found: Vec<f64> = (0..width).map(|j| dot(&by_feature[j], &values)).collect();
    if width < count {
        factor.solve(&mut found);
    }
    found
}
