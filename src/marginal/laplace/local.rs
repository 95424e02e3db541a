//! Rao's score test and Wald's test: Bayes factors from the quadratic approximation at one mode.
//!
//! For a variable outside, with scores s, information V given the members, and prior precision Λ,
//! 2 ln BF ≈ sᵀ(V + Λ)⁻¹s + ln |Λ| − ln |V + Λ|. For a member with coefficients β and posterior
//! covariance C, 2 ln BF ≈ βᵀC⁻¹β + ln |Λ| + ln |C|, which is the Savage-Dickey ratio. The same
//! approximation says where the fit of the next model should start.

use super::mode::{Member, Mode, Ridge};
use crate::linalg::vector::{add_scaled, dot};
use crate::linalg::{Matrix, Rows, UpdatedCholesky, cross_products, substitute};
use crate::model::likelihood::Newton;
use crate::prior::precision;

#[derive(Default)]
pub(super) struct LocalTests {
    pub newton: Newton,
    /// The columns last tested. For those: L⁻¹ times their information with the fit's, then s.
    pub columns: Vec<u32>,
    pub products: Matrix,
    /// The upper triangle of the last V.
    pub information: Matrix,
    pub values: Vec<f64>,
    block: UpdatedCholesky,
    work: Matrix,
    explained: Matrix,
}

impl LocalTests {
    /// Fills `columns` and `products` for these variables.
    pub fn multiply(&mut self, Mode { fit, ridge, .. }: &Mode, variables: &[u32]) {
        self.columns.clear();
        self.columns.extend(ridge.sample.columns_of(variables));
        if !self.newton.is_prepared {
            self.newton.prepare(ridge.sample, fit, &fit.columns);
        }
        self.products.reshape(fit.columns.len() + 1, self.columns.len());
        self.newton.products(ridge.sample, &self.columns, &mut self.products);
        substitute(&ridge.factor, &mut self.products);
    }

    /// Fills `information` for so many of the columns last tested, from the `first`.
    pub fn inform(&mut self, Mode { fit, ridge, .. }: &Mode, first: usize, width: usize) {
        let Self { newton, products, information, work, columns, .. } = self;
        information.reshape(width, width);
        newton.own_information(ridge.sample, fit, &columns[first..][..width], work, information);
        work.reshape(width, ridge.factor.size());
        for i in 0..width {
            work[i]
                .iter_mut()
                .zip(products.column(first + i))
                .for_each(|(out, value)| *out = value);
        }
        self.explained.reshape_dirty(width, width);
        cross_products(Rows::all(work), Rows::all(work), true, &mut self.explained);
        (0..width)
            .for_each(|i| add_scaled(&mut information[i][i..], -1.0, &self.explained[i][i..]));
    }

    /// The log Bayes factor of a variable whose columns start at `first` among those last tested.
    /// Leaves its coefficients in `values`.
    pub fn score_test(&mut self, mode: &Mode, variable: u32, first: usize, variance: f64) -> f64 {
        let width = mode.ridge.sample.layout.columns(variable).len();
        self.inform(mode, first, width);
        let (null, precision) = (mode.ridge.null, precision(variance, width));
        let Self { block, information, products, values, work, .. } = self;
        work.copy_from(information);
        (0..width).for_each(|i| add_scaled(&mut work[i], precision, null.row(variable, width, i)));
        let log_prior = null.log_prior_determinant(variable, width, precision);
        block.factorise_upper(work, width, 1e-6 * libm::exp(log_prior / width as f64));
        products[products.rows() - 1][first..][..width].clone_into(values);
        0.5 * (block.solve(values) + log_prior - block.log_determinant())
    }

    /// A member's log Bayes factor. Leaves its columns of L⁻¹ in `work`, and C⁻¹β in `values`.
    pub fn wald_test(&mut self, Mode { fit, ridge, .. }: &Mode, place: usize) -> f64 {
        let Member { variable, position, width, precision } = ridge.members[place];
        ridge.factor.inverse_block(position, width, &mut self.work, &mut self.block);
        fit.beta[position..][..width].clone_into(&mut self.values);
        let log_prior = ridge.null.log_prior_determinant(variable, width, precision);
        0.5 * (self.block.solve(&mut self.values) + log_prior + self.block.log_determinant())
    }

    /// Moves to where the approximation puts the mode with this variable added.
    pub fn add(&mut self, mode: &mut Mode, variable: u32, variance: f64) {
        self.multiply(mode, &[variable]);
        self.score_test(mode, variable, 0, variance);
        let (position, width) = (mode.fit.beta.len(), self.columns.len());
        self.newton.step.clear();
        self.newton.step.extend((0..position).map(|k| dot(&self.products[k], &self.values)));
        self.compensate(mode);
        let Mode { fit, ridge: Ridge { members, factor, .. }, .. } = mode;
        factor.extend(&self.products, &self.block);
        members.push(Member { variable, position, width, precision: precision(variance, width) });
        fit.columns.extend_from_slice(&self.columns);
        fit.beta.extend_from_slice(&self.values);
    }

    /// The same with this member dropped.
    pub fn remove(&mut self, mode: &mut Mode, place: usize) {
        self.wald_test(mode, place);
        let (Member { position, width, .. }, step) =
            (mode.ridge.members.remove(place), &mut self.newton.step);
        step.clear();
        step.resize(mode.fit.beta.len(), 0.0);
        (0..width).for_each(|i| add_scaled(&mut step[position..], self.values[i], &self.work[i]));
        self.compensate(mode);
        (position..position + width).rev().for_each(|k| mode.ridge.factor.remove(k));
        mode.ridge.members[place..].iter_mut().for_each(|later| later.position -= width);
        mode.fit.columns.drain(position..position + width);
        mode.fit.beta.drain(position..position + width);
    }

    /// Moves the fit's coefficients by −L⁻ᵀ times Newton's `step`.
    fn compensate(&mut self, mode: &mut Mode) {
        mode.ridge.factor.backward(&mut self.newton.step);
        add_scaled(&mut mode.fit.beta, -1.0, &self.newton.step);
        self.newton.is_prepared = false;
    }
}
