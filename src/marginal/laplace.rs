//! Laplace's approximation to the evidence of a likelihood model.
//!
//! Score and Wald statistics at the current fit propose moves, and only those are fitted.

use super::gaussian::placed;
use super::{Draw, MarginalLikelihood, NullInformation};
use crate::interrupt;
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{add_scaled, dot, ln, sum_of};
use crate::linalg::{Matrix, UpdatedCholesky, substitute};
use crate::model::likelihood::{Fit, Newton, Observations};
use crate::prior::precision;
use crate::random::Stream;

/// A fit stops at this Newton decrement, which the evidence then allows for.
const CONVERGED: f64 = 1e-4;
const MOST_STEPS: usize = 200;
/// A step keeps the last Hessian if its decrement is under this share of the one before.
const FAST: f64 = 0.15;
/// The same for a fit's first step, as a decrement.
const NEAR: f64 = 10.0;
/// This pass over all the variables is never rough, so that each one's information is known.
const CAREFUL_PASS: usize = 3;
/// The prior standard deviation of a base column's effect on the linear predictor. It is flat for
/// all purposes but keeping the fit finite when the forced columns separate the outcomes.
const BASE_SD: f64 = 100.0;
/// No column's information is taken to be under this share of a typical one's.
const LEAST_INFORMATION: f64 = 1e-6;
/// A draw stands if its deviance is no further than this above the normal approximation's.
const ALLOWED_EXCESS: f64 = 4.0;
/// After so many draws that do not, they are drawn closer to the mode.
const FULL_DRAWS: i32 = 4;

/// A model at its posterior mode.
#[derive(Clone, Default)]
struct Mode {
    fit: Fit,
    members: Vec<Member>,
    /// Of the log posterior's negated Hessian.
    factor: UpdatedCholesky,
    /// The penalised deviance.
    objective: f64,
    log_marginal: f64,
}

#[derive(Clone, Copy)]
struct Member {
    variable: u32,
    /// Where its columns start in the fit, and how many there are.
    position: usize,
    width: usize,
    precision: f64,
}

pub struct Laplace<'a> {
    sample: &'a Observations,
    null_information: &'a NullInformation,
    mode: Mode,
    drawn: Fit,
    /// The first `unconfirmed` are the modes before each toggle that may be undone.
    earlier: Vec<Mode>,
    unconfirmed: usize,
    /// It is prepared for the fit, unless `stale`.
    newton: Newton,
    stale: bool,
    /// For the columns last tested: L⁻¹ times their weighted products with the fit's, then scores.
    products: Matrix,
    information: Matrix,
    block: UpdatedCholesky,
    work: Matrix,
    columns: Vec<u32>,
    values: Vec<f64>,
    step: Vec<f64>,
    /// A rough test takes only the score from the data. For the information it takes the null
    /// model's, times the rows' total curvature, times what that fell short by in the warm-up.
    is_rough: bool,
    passes: usize,
    adapting: bool,
    shares: Vec<f64>,
    null_curvature: f64,
    promising: Vec<u32>,
    log_factors: Vec<f64>,
}

impl<'a> Laplace<'a> {
    pub fn new(sample: &'a Observations, null_information: &'a NullInformation) -> Self {
        let mut model = Self {
            sample,
            null_information,
            mode: Mode { fit: sample.null().clone(), ..Mode::default() },
            drawn: Fit::default(),
            earlier: Vec::new(),
            unconfirmed: 0,
            newton: Newton::default(),
            stale: true,
            products: Matrix::default(),
            information: Matrix::default(),
            block: UpdatedCholesky::default(),
            work: Matrix::default(),
            columns: Vec::new(),
            values: Vec::new(),
            step: Vec::new(),
            is_rough: false,
            passes: 0,
            adapting: true,
            shares: vec![1.0; sample.layout.variables()],
            null_curvature: 1.0,
            promising: Vec::new(),
            log_factors: Vec::new(),
        };
        model.maximise(f64::INFINITY);
        model.null_curvature = model.curvature().max(1e-100);
        model
    }

    pub fn null_information(sample: &Observations) -> NullInformation {
        let (none, mut all) = (NullInformation::default(), NullInformation::default());
        let mut null = Laplace::new(sample, &none);
        let typical = null.null_curvature / null.mode.fit.at.curvature.len() as f64;
        let least = (LEAST_INFORMATION * typical).max(1e-100);
        for variable in 0..sample.layout.variables() as u32 {
            null.test(&[variable]);
            let width = null.score_test(variable, 0);
            all.push(width, least, |i, j| null.information[i][j]);
        }
        all
    }

    /// Up to a constant.
    pub fn log_marginal(&self) -> f64 {
        self.mode.log_marginal
    }

    pub(super) fn fit(&self) -> &Fit {
        &self.mode.fit
    }

    /// Fits the model of these members, and none on the way to it.
    pub fn move_to(&mut self, members: &[u32], variance_of: &dyn Fn(u32) -> f64) {
        for place in (0..self.mode.members.len()).rev() {
            if !members.contains(&self.mode.members[place].variable) {
                self.drop_member(place);
            }
        }
        for &member in members {
            if self.place_of(member).is_none() {
                self.add(member, variance_of(member));
            }
        }
        self.set_variances(variance_of);
    }

    fn curvature(&self) -> f64 {
        let curvature = &self.mode.fit.at.curvature;
        vectorised!(sum_of(curvature, curvature, |value, _| value))
    }

    pub(super) fn base_precision(&self) -> f64 {
        1.0 / (BASE_SD * BASE_SD * self.sample.columns.observations() as f64)
    }

    /// Brings the fit up to date with its coefficients, and returns the penalised deviance.
    fn evaluate(&mut self) -> f64 {
        self.newton.evaluate(self.sample, &mut self.mode.fit);
        self.penalised(&self.mode.fit)
    }

    /// The deviance of a fit that has the members' columns, plus the prior's penalty.
    fn penalised(&self, fit: &Fit) -> f64 {
        let base = &fit.beta[..self.sample.null().columns.len()];
        let penalties = self.mode.members.iter().map(|m| {
            m.precision * self.null_information.form(m.variable, &fit.beta[m.position..][..m.width])
        });
        fit.deviance + self.base_precision() * dot(base, base) + penalties.sum::<f64>()
    }

    /// Draws `drawn` from the normal approximation, but seldom where the posterior is far lower.
    /// Under separation it would otherwise give a sure effect the wrong sign.
    fn draw_coefficients(&mut self, stream: &mut Stream) {
        self.drawn.columns.clone_from(&self.mode.fit.columns);
        for attempt in 0.. {
            let beta = &mut self.drawn.beta;
            beta.clear();
            beta.resize(self.mode.fit.beta.len(), 0.0);
            // With many separated directions no full draw may ever pass.
            stream.add_normals(beta, 0.8f64.powi(attempt / FULL_DRAWS));
            let expected = self.mode.objective + dot(beta, beta);
            self.mode.factor.backward(beta);
            add_scaled(beta, 1.0, &self.mode.fit.beta);
            self.newton.evaluate(self.sample, &mut self.drawn);
            let excess = self.penalised(&self.drawn) - expected - ALLOWED_EXCESS;
            if excess < -2.0 * ln(stream.uniform()) || attempt > 50 * FULL_DRAWS {
                return;
            }
        }
    }

    /// Newton's method, from the fit's coefficients unless their penalised deviance is over `bar`.
    fn maximise(&mut self, bar: f64) {
        let (mut objective, mut allowed) = (self.evaluate(), NEAR);
        if objective.is_nan() || objective > bar {
            let (beta, null) = (&mut self.mode.fit.beta, &self.sample.null().beta);
            beta.fill(0.0);
            beta[..null.len()].copy_from_slice(null);
            (objective, allowed) = (self.evaluate(), 0.0);
        }
        if self.mode.factor.size() != self.mode.fit.beta.len() {
            allowed = 0.0;
        }
        let (mut decrement, mut is_stuck) = (0.0, false);
        for step in 1..=MOST_STEPS {
            // The evidence needs the Hessian at the mode, but the steps to it need none of their own.
            let may_keep = allowed > CONVERGED && step < MOST_STEPS;
            decrement = if may_keep { self.propose() } else { f64::NAN };
            let renews = !(CONVERGED..allowed).contains(&decrement);
            if renews {
                decrement = self.newton_step();
                if decrement.is_nan() || decrement < CONVERGED || is_stuck || step == MOST_STEPS {
                    break;
                }
            }
            let (before, mut length) = (objective, 1.0);
            add_scaled(&mut self.mode.fit.beta, 1.0, &self.step);
            objective = self.evaluate();
            while (objective.is_nan() || objective > before) && length > 1e-12 {
                length /= 2.0;
                add_scaled(&mut self.mode.fit.beta, -length, &self.step);
                objective = self.evaluate();
            }
            is_stuck = renews && objective >= before;
            allowed = if length == 1.0 && objective < before { FAST * decrement } else { 0.0 };
        }
        self.mode.objective = objective;
        let Mode { members, factor, log_marginal, .. } = &mut self.mode;
        let prior = members
            .iter()
            .map(|m| self.null_information.log_prior_determinant(m.variable, m.width, m.precision));
        *log_marginal = 0.5
            * (prior.sum::<f64>() - factor.log_determinant() - objective
                + decrement.min(CONVERGED));
    }

    /// Factorises the Hessian, sets `step`, and returns the decrement.
    fn newton_step(&mut self) -> f64 {
        let (base, base_precision) = (self.sample.null().columns.len(), self.base_precision());
        let Self { mode: Mode { fit, members, factor, .. }, newton, work, step, .. } = self;
        let size = fit.columns.len();
        work.reshape_dirty(size, size + 1);
        self.stale = !newton.expand(self.sample, &fit.at, &fit.columns, work);
        (0..base).for_each(|k| work[k][k] += base_precision);
        for &Member { variable, position, width, precision } in members.iter() {
            for i in 0..width {
                let prior = self.null_information.row(variable, width, i);
                add_scaled(&mut work[position + i][position..], precision, prior);
            }
        }
        step.clear();
        step.extend((0..size).map(|k| work[k][size]));
        vectorised!(factor.factorise(
            size,
            1e-6 * base_precision,
            #[inline(always)]
            |i, j| work[j][i]
        ));
        self.solve()
    }

    /// As `newton_step`, with the factor as it is.
    fn propose(&mut self) -> f64 {
        let Self { mode: Mode { fit, .. }, newton, step, .. } = self;
        step.resize(fit.columns.len(), 0.0);
        self.sample.columns.scores(&fit.columns, &fit.at.residual, step, &mut newton.buffer);
        self.solve()
    }

    /// Turns the likelihood's scores in `step` into the step, and returns its decrement.
    fn solve(&mut self) -> f64 {
        interrupt::check();
        let (base, base_precision) = (self.sample.null().columns.len(), self.base_precision());
        let Self { mode: Mode { fit, members, factor, .. }, step, .. } = self;
        vectorised!({
            add_scaled(step, -base_precision, &fit.beta[..base]);
            for &Member { variable, position, width, precision } in members.iter() {
                for i in 0..width {
                    let prior = self.null_information.row(variable, width, i);
                    step[position + i] -= precision * dot(prior, &fit.beta[position..]);
                }
            }
            factor.forward(step);
            let decrement = dot(step, step);
            factor.backward(step);
            decrement
        })
    }

    /// Fills `products` for the sample's `columns`.
    fn multiply(&mut self) {
        let Self { mode: Mode { fit, factor, .. }, newton, products, columns, .. } = self;
        if std::mem::take(&mut self.stale) {
            newton.prepare(self.sample, &fit.at, &fit.columns);
        }
        products.reshape(fit.columns.len() + 1, columns.len());
        newton.products(self.sample, columns, products);
        substitute(factor, products);
    }

    /// Fills `columns` and `products` for these variables.
    fn test(&mut self, variables: &[u32]) {
        self.columns.clear();
        self.columns.extend(self.sample.columns_of(variables));
        self.multiply();
    }

    /// Fills the upper triangle of `information`, given the fit, for a variable whose columns start
    /// at `first` among those last tested. Returns its width.
    fn score_test(&mut self, variable: u32, first: usize) -> usize {
        let Self { mode, newton, products, information, work, columns, .. } = self;
        let width = self.sample.layout.columns(variable).len();
        information.reshape(width, width);
        newton.own_information(
            self.sample,
            &mode.fit.at,
            &columns[first..][..width],
            work,
            information,
        );
        for k in 0..mode.factor.size() {
            let row = &products[k][first..];
            (0..width).for_each(|i| add_scaled(&mut information[i], -row[i], row));
        }
        width
    }

    /// The approximate log Bayes factor for adding a variable. Leaves its coefficients in `values`.
    fn for_entering_block(&mut self, variable: u32, first: usize, variance: f64) -> f64 {
        let width = self.score_test(variable, first);
        let (prior, precision) = (self.null_information, precision(variance, width));
        let Self { block, information, products, values, .. } = self;
        let entry = |i, j| information[j][i] + precision * prior.row(variable, width, i)[j];
        let log_prior = prior.log_prior_determinant(variable, width, precision);
        block.factorise(width, 1e-6 * libm::exp(log_prior / width as f64), entry);
        values.clear();
        values.extend_from_slice(&products[products.rows() - 1][first..][..width]);
        block.forward(values);
        let statistic = dot(values, values);
        block.backward(values);
        0.5 * (statistic + log_prior - block.log_determinant())
    }

    /// Factorises a member's block of the inverse Hessian, from its columns of L⁻¹ in `work`.
    /// Returns Wald's statistic, and leaves that block's inverse times the coefficients in `values`.
    fn wald_test(&mut self, Member { position, width, .. }: Member) -> f64 {
        let Self { mode, block, work, values, .. } = self;
        mode.factor.inverse_block(position, width, work, block);
        values.clear();
        values.extend_from_slice(&mode.fit.beta[position..][..width]);
        block.forward(values);
        let statistic = dot(values, values);
        block.backward(values);
        statistic
    }

    /// Moves the fit's coefficients by -L⁻ᵀ `step`.
    fn compensate(&mut self) {
        self.mode.factor.backward(&mut self.step);
        add_scaled(&mut self.mode.fit.beta, -1.0, &self.step);
    }

    fn add(&mut self, variable: u32, variance: f64) {
        self.test(&[variable]);
        self.for_entering_block(variable, 0, variance);
        let (position, width) = (self.mode.factor.size(), self.columns.len());
        self.step.clear();
        self.step.extend((0..position).map(|k| dot(&self.products[k], &self.values)));
        self.compensate();
        let Mode { fit, members, factor, .. } = &mut self.mode;
        for i in 0..width {
            let (entries, inverse) = self.block.row(i);
            self.step.clear();
            self.step.extend(self.products.column(i).take(position).chain(entries.iter().copied()));
            factor.push(&self.step, 1.0 / (inverse * inverse));
        }
        self.stale = true;
        members.push(Member { variable, position, width, precision: precision(variance, width) });
        fit.columns.extend_from_slice(&self.columns);
        fit.beta.extend_from_slice(&self.values);
    }

    fn drop_member(&mut self, place: usize) {
        let member = self.mode.members.remove(place);
        self.wald_test(member);
        self.step.clear();
        self.step.resize(self.mode.factor.size(), 0.0);
        (0..member.width).for_each(|i| {
            add_scaled(&mut self.step[member.position..], self.values[i], &self.work[i])
        });
        self.compensate();
        let Mode { fit, members, factor, .. } = &mut self.mode;
        (member.position..member.position + member.width).rev().for_each(|k| factor.remove(k));
        self.stale = true;
        members[place..].iter_mut().for_each(|later| later.position -= member.width);
        fit.columns.drain(member.position..member.position + member.width);
        fit.beta.drain(member.position..member.position + member.width);
    }

    fn place_of(&self, variable: u32) -> Option<usize> {
        self.mode.members.iter().position(|member| member.variable == variable)
    }
}

impl Laplace<'_> {
    /// Score tests, given the members.
    fn test_carefully(&mut self, variables: &[u32], variance: f64, out: &mut [f64]) {
        let (layout, null) = (&self.sample.layout, self.null_information);
        let level = self.adapting.then(|| self.curvature() / self.null_curvature);
        self.test(variables);
        let Self { mode, newton, products, columns, values: explained, shares, .. } = self;
        let (size, ridge) = (mode.factor.size(), precision(variance, 1));
        explained.clear();
        explained.resize(columns.len(), 0.0);
        let each = || variables.iter().copied().zip(placed(layout, variables)).enumerate();
        vectorised!({
            for k in 0..size {
                explained.iter_mut().zip(&products[k]).for_each(|(sum, part)| *sum += part * part);
            }
            for (place, (variable, (k, _))) in each().filter(|(_, (_, (_, width)))| *width == 1) {
                let values = self.sample.columns.read(&columns[k..=k], &mut newton.buffer);
                let square = sum_of(&mode.fit.at.curvature, values.row(0), |w, x| w * x * x);
                let (own, unit) = ((square - explained[k]).max(0.0), null.row(variable, 1, 0)[0]);
                let statistic = products[size][k].powi(2) / (own + ridge * unit);
                out[place] = 0.5 * (statistic - ln(1.0 + own / (ridge * unit)));
                if let Some(level) = level {
                    shares[variable as usize] = own / (unit * level);
                }
            }
        });
        for (place, (variable, (first, width))) in each().filter(|(_, (_, (_, width)))| *width > 1)
        {
            out[place] = self.for_entering_block(variable, first, variance);
            if let Some(level) = level {
                let ratios =
                    (0..width).map(|i| self.information[i][i] / null.row(variable, width, i)[i]);
                self.shares[variable as usize] =
                    ratios.sum::<f64>().max(0.0) / (width as f64 * level);
            }
        }
    }

    /// Tests carefully only those whose scores stand out.
    fn test_roughly(&mut self, variables: &[u32], variance: f64, out: &mut [f64]) {
        let (layout, level) = (&self.sample.layout, self.curvature() / self.null_curvature);
        let Self { mode, newton, columns, values: scores, shares, promising, .. } = self;
        columns.clear();
        columns.extend(self.sample.columns_of(variables));
        scores.resize(columns.len(), 0.0);
        self.sample.columns.scores(columns, &mode.fit.at.residual, scores, &mut newton.buffer);
        promising.clear();
        for ((out, &variable), (first, width)) in
            out.iter_mut().zip(variables).zip(placed(layout, variables))
        {
            let (scores, columns) = (&mut scores[first..][..width], width as f64);
            self.null_information.standardise(variable, scores);
            let (ridge, own) = (precision(variance, width), level * shares[variable as usize]);
            let statistic = scores.iter().map(|score| score * score).sum::<f64>() / (own + ridge);
            *out = 0.5 * (statistic - columns * ln(1.0 + own / ridge));
            // Two standard deviations above its mean for noise.
            if statistic > columns && (statistic - columns).powi(2) > 8.0 * columns {
                promising.push(variable);
            }
        }
        let promising = std::mem::take(&mut self.promising);
        let mut found = std::mem::take(&mut self.log_factors);
        found.resize(promising.len(), 0.0);
        if !promising.is_empty() {
            self.test_carefully(&promising, variance, &mut found);
        }
        for (variable, &found) in promising.iter().zip(&found) {
            out[variables.partition_point(|other| other < variable)] = found;
        }
        (self.promising, self.log_factors) = (promising, found);
    }
}

impl MarginalLikelihood for Laplace<'_> {
    fn tests_are_exact(&self) -> bool {
        false
    }

    fn allow_rough_tests(&mut self, allowed: bool) {
        self.passes += usize::from(allowed);
        self.is_rough = allowed && self.passes != CAREFUL_PASS;
    }

    fn stop_adapting(&mut self) {
        self.adapting = false;
    }

    fn for_entering(&mut self, variables: &[u32], variance: f64, out: &mut [f64]) {
        if self.is_rough {
            self.test_roughly(variables, variance, out)
        } else {
            self.test_carefully(variables, variance, out)
        }
    }

    fn for_staying(&mut self, variable: u32) -> f64 {
        let member = self.mode.members[self.place_of(variable).expect("it is a member")];
        let log_prior =
            self.null_information.log_prior_determinant(variable, member.width, member.precision);
        0.5 * (self.wald_test(member) + log_prior + self.block.log_determinant())
    }

    fn toggle(&mut self, variable: u32, variance: f64) -> f64 {
        let before = self.mode.log_marginal;
        self.earlier.resize_with(self.earlier.len().max(self.unconfirmed + 1), Mode::default);
        self.earlier[self.unconfirmed].clone_from(&self.mode);
        self.unconfirmed += 1;
        match self.place_of(variable) {
            Some(place) => self.drop_member(place),
            None => self.add(variable, variance),
        }
        self.maximise(self.sample.null().deviance + 10.0);
        self.mode.log_marginal - before
    }

    fn undo(&mut self, _: u32, _: f64) {
        self.unconfirmed -= 1;
        std::mem::swap(&mut self.mode, &mut self.earlier[self.unconfirmed]);
        self.stale = true;
    }

    fn confirm(&mut self) {
        self.unconfirmed = 0;
    }

    fn set_variances(&mut self, variance_of: &dyn Fn(u32) -> f64) {
        for member in &mut self.mode.members {
            member.precision = precision(variance_of(member.variable), member.width);
        }
        self.maximise(self.sample.null().deviance + 10.0);
    }

    fn draw(&mut self, stream: &mut Stream, out: &mut Draw) {
        self.draw_coefficients(stream);
        let (Mode { fit, members, .. }, beta) = (&self.mode, &self.drawn.beta);
        out.coefficients.clear();
        // A family without an intercept leaves out the first base column.
        out.coefficients.extend((fit.columns.first() != Some(&0)).then_some((0, 0.0)));
        out.coefficients.extend(fit.columns.iter().copied().zip(beta.iter().copied()));
        out.squares.clear();
        out.squares.extend(members.iter().map(|m| {
            (m.variable, self.null_information.form(m.variable, &beta[m.position..][..m.width]))
        }));
    }
}
