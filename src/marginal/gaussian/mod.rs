//! The conjugate marginal likelihood of a Gaussian linear model, with Λ the slab's precision.
//!
//! ln p(y | M) = ½ ln |Λ| − ½ ln |XᵀX + Λ| + f(e), where e = yᵀX (XᵀX + Λ)⁻¹ Xᵀy. With σ integrated
//! out f(e) = −(df / 2) ln(1 − e), and with σ = 1 it is e / 2.
//!
//! It keeps a factor of the members' XᵀX + Λ, and with it what they leave of the columns in focus.
//! So neither a move nor the test of a variable costs more when there are more variables.

mod bayes_factors;
mod solution;

use bayes_factors::TestSpace;
use solution::{Column, Focus, NOWHERE, Solution};

use super::{Draw, MarginalLikelihood, Regression};
use crate::data::Layout;
use crate::interrupt;
use crate::linalg::vector::{dot, ln};
use crate::model::Condensation;
use crate::prior::{Square, precision};
use crate::random::Stream;

/// What rounding leaves of an RSS, as a share of the one before.
const LEAST_SHARE: f64 = 1e-14;
/// A variable is worth a row if its Bayes factor is above this share of the number of variables.
const WORTH_A_ROW: f64 = 0.1;

struct Member {
    variable: u32,
    /// Its part of the log marginal likelihood.
    log_prior: f64,
}

/// A member that has left, with all that it takes to put it back where it was.
struct Dropped<'a> {
    member: Member,
    order: usize,
    position: usize,
    columns: Vec<(Column<'a>, usize)>,
}

pub struct Gaussian<'a> {
    data: Regression<'a>,
    /// That of XᵀX.
    diagonal: Vec<f64>,
    /// In the order of their columns. Those that entered last come last, where leaving is cheap.
    members: Vec<Member>,
    /// By variable. A precision means nothing outside the model.
    is_member: Vec<bool>,
    precisions: Vec<f64>,
    /// By column: its place in the factor, if it is a member's or in focus.
    places: Vec<Option<u32>>,
    whole: Solution<'a>,
    log_marginal: f64,
    dropped: Dropped<'a>,
    /// A rough test ignores the members without rows, which are mostly noise that soon leaves.
    is_rough: bool,
    rough: Solution<'a>,
    rough_is_stale: bool,
    /// Whether each variable gets a row when it enters. Empty if all do.
    gets_row: Vec<bool>,
    adapting: bool,
    space: TestSpace,
    values: Vec<f64>,
}

impl<'a> Gaussian<'a> {
    pub fn new(mut data: Regression<'a>) -> Self {
        let mut diagonal = vec![0.0; data.layout.total_columns()];
        (0..).zip(diagonal.chunks_mut(1)).for_each(|(c, out)| data.products.within(c, c, out));
        let variables = data.layout.variables();
        let [whole, rough] = std::array::from_fn(|_| {
            let mut empty = Solution::default();
            empty.renew(&mut data, &diagonal);
            empty
        });
        let member = Member { variable: NOWHERE, log_prior: 0.0 };
        Self {
            gets_row: vec![false; if data.products.defers_rows() { variables } else { 0 }],
            data,
            members: Vec::new(),
            is_member: vec![false; variables],
            precisions: vec![0.0; variables],
            // One more, for a last variable that has no columns.
            places: vec![None; diagonal.len() + 1],
            diagonal,
            whole,
            log_marginal: 0.0,
            dropped: Dropped { member, order: 0, position: 0, columns: Vec::new() },
            is_rough: false,
            rough,
            rough_is_stale: false,
            adapting: true,
            space: TestSpace::default(),
            values: Vec::new(),
        }
    }

    /// Each with its prior precision.
    pub fn members(&self) -> impl Iterator<Item = (u32, f64)> {
        self.members
            .iter()
            .map(|member| (member.variable, self.precisions[member.variable as usize]))
    }

    /// Against the null model.
    pub fn log_marginal(&self) -> f64 {
        self.log_marginal
    }

    /// Brings the log marginal likelihood up to date, and returns its change.
    fn refresh(&mut self) -> f64 {
        let prior: f64 = self.members.iter().map(|member| member.log_prior).sum();
        let (factor, before) = (&self.whole.factor, self.log_marginal);
        let fit = log_likelihood_ratio(self.data.df, 0.0, factor.explained());
        self.log_marginal = prior + fit - 0.5 * factor.log_determinant();
        self.log_marginal - before
    }

    fn renew(&mut self) {
        self.whole.renew(&mut self.data, &self.diagonal);
        self.note_places(0);
        (self.dropped.member.variable, self.rough_is_stale) = (NOWHERE, true);
        self.refresh();
    }

    /// Of the members' columns, from this one on.
    fn note_places(&mut self, first: usize) {
        for (column, &place) in self.whole.columns.iter().zip(&self.whole.places).skip(first) {
            self.places[column.index as usize] = Some(place as u32);
        }
    }

    fn log_prior(&self, variable: u32, width: usize, precision: f64) -> f64 {
        // Inert columns explain nothing.
        let for_inert = match self.data.inert(variable) {
            0 => 0.0,
            count => -0.5 * count as f64 * ln(1.0 + 1.0 / precision),
        };
        let log_precision = ln(precision);
        0.5 * width as f64 * log_precision
            + self.data.correction(variable).at(log_precision)
            + for_inert
    }

    fn precision(&self, variable: u32, variance: f64, width: usize) -> f64 {
        precision(variance, width + self.data.inert(variable))
    }

    fn add(&mut self, variable: u32, variance: f64) {
        let (own, first) = (self.data.layout.columns(variable), self.whole.columns.len());
        let precision = self.precision(variable, variance, own.len());
        let mut has_row = self.gets_row.get(variable as usize).is_none_or(|&gets_row| gets_row);
        if !has_row && self.adapting {
            let (mut log_factor, was_rough) = ([0.0], std::mem::take(&mut self.is_rough));
            self.test_each(&[variable], variance, &mut log_factor);
            has_row = log_factor[0] > ln(WORTH_A_ROW * self.gets_row.len() as f64);
            (self.gets_row[variable as usize], self.is_rough) = (has_row, was_rough);
        }
        self.rough_is_stale |= has_row;
        for index in own.clone() {
            let row = has_row.then(|| self.data.products.row(index));
            self.whole.columns.push(Column { index, precision, row });
        }
        self.whole.extend(&mut self.data, &self.diagonal);
        self.note_places(first);
        let log_prior = self.log_prior(variable, own.len(), precision);
        self.members.push(Member { variable, log_prior });
        (self.is_member[variable as usize], self.precisions[variable as usize]) = (true, precision);
        self.dropped.member.variable = NOWHERE;
    }

    fn drop_member(&mut self, variable: u32) {
        let (own, Solution { factor, focus, columns, places, .. }) =
            (self.data.layout.columns(variable), &mut self.whole);
        let order = self.members.iter().rposition(|member| member.variable == variable);
        let position = columns.iter().rposition(|column| column.index == own.start).unwrap_or(0);
        let (order, dropped) = (order.expect("it is a member"), &mut self.dropped);
        (dropped.member, dropped.order, dropped.position) =
            (self.members.remove(order), order, position);
        dropped.columns.clear();
        let range = position..position + own.len();
        dropped.columns.extend(columns.drain(range.clone()).zip(places.drain(range)));
        for (column, place) in dropped.columns.iter().rev() {
            interrupt::check();
            factor.remove(*place);
            self.rough_is_stale |= column.row.is_some();
            self.places[column.index as usize] = focus.place(column.index).map(|at| at as u32);
        }
        self.is_member[variable as usize] = false;
    }

    /// Puts back the member that was dropped last, if nothing has happened since.
    fn restore(&mut self, variable: u32) -> bool {
        let Dropped { member, order, position, columns } = &mut self.dropped;
        if member.variable != variable {
            return false;
        }
        member.variable = NOWHERE;
        for (at, (column, place)) in (*position..).zip(columns.drain(..)) {
            assert!(self.whole.factor.restore(place), "nothing has entered since");
            self.rough_is_stale |= column.row.is_some();
            self.places[column.index as usize] = Some(place as u32);
            self.whole.columns.insert(at, column);
            self.whole.places.insert(at, place);
        }
        self.members.insert(*order, Member { variable, log_prior: member.log_prior });
        self.is_member[variable as usize] = true;
        true
    }
}

/// For columns that explain so much more than some that `explained` so much.
#[inline(always)]
fn log_likelihood_ratio(df: Option<f64>, explained: f64, gain: f64) -> f64 {
    let Some(df) = df else { return 0.5 * gain };
    -0.5 * df * ln((1.0 - gain / (1.0 - explained).max(LEAST_SHARE)).max(LEAST_SHARE))
}

impl MarginalLikelihood for Gaussian<'_> {
    fn tests_are_exact(&self) -> bool {
        !self.is_rough
    }

    fn allow_rough_tests(&mut self, allowed: bool) {
        self.is_rough = allowed && self.data.products.defers_rows();
    }

    fn stop_adapting(&mut self) {
        self.adapting = false;
    }

    fn focus(&mut self, variables: &[u32]) {
        let columns: Vec<u32> = self.data.layout.columns_of(variables).collect();
        if columns == self.whole.focus.columns || self.data.products.defers_rows() {
            return;
        }
        let mut places = vec![NOWHERE; self.diagonal.len()];
        self.places.fill(None);
        for (place, &column) in (0..).zip(&columns) {
            (places[column as usize], self.places[column as usize]) = (place, Some(place));
        }
        // The others are sure to stay, and at the front no move disturbs them.
        let is_tested = |column: u32| places[column as usize] != NOWHERE;
        self.members
            .sort_by_key(|member| is_tested(self.data.layout.columns(member.variable).start));
        self.whole.columns.sort_by_key(|column| is_tested(column.index));
        self.whole.focus = Focus { columns, places };
        self.renew();
    }

    fn test(&mut self, variables: &[u32], _: &[bool], variance: f64, out: &mut [f64]) {
        self.test_each(variables, variance, out);
    }

    fn toggle(&mut self, variable: u32, variance: f64) -> f64 {
        match self.is_member[variable as usize] {
            true => self.drop_member(variable),
            false => self.add(variable, variance),
        }
        self.refresh()
    }

    fn undo(&mut self, variable: u32, variance: f64) {
        _ = if self.restore(variable) { self.refresh() } else { self.toggle(variable, variance) };
    }

    fn set_variances(&mut self, variance_of: &dyn Fn(u32) -> f64) {
        let mut position = 0;
        for order in 0..self.members.len() {
            let variable = self.members[order].variable;
            let width = self.data.layout.columns(variable).len();
            let precision = self.precision(variable, variance_of(variable), width);
            self.members[order].log_prior = self.log_prior(variable, width, precision);
            self.precisions[variable as usize] = precision;
            self.whole.columns[position..][..width]
                .iter_mut()
                .for_each(|c| c.precision = precision);
            position += width;
        }
        self.renew();
    }

    fn draw(&mut self, stream: &mut Stream, out: &mut Draw) {
        let Self { whole: Solution { factor, columns, places, .. }, values, .. } = self;
        let rss = (1.0 - factor.explained()).max(LEAST_SHARE);
        let sigma = self.data.df.map_or(1.0, |df| (rss / stream.chi_squared(df)).sqrt());
        values.clear();
        values.extend(factor.last_column());
        stream.add_normals(values, sigma);
        let negated = factor.negated_transposed(values);
        values.iter_mut().zip(&*places).for_each(|(value, &place)| *value = -negated[place]);
        out.squares.clear();
        let mut rest = &values[..];
        out.squares.extend(self.members.iter().map(|&Member { variable, .. }| {
            let beta;
            (beta, rest) = rest.split_at(self.data.layout.columns(variable).len());
            let (sum, power) =
                (dot(beta, beta) / (sigma * sigma), self.data.correction(variable).slope);
            Square { variable, sum, power }
        }));
        out.coefficients.clear();
        out.coefficients.extend(columns.iter().map(|c| c.index).zip(values.iter().copied()));
        let condensed = self.members.iter().position(|one| self.data.inert(one.variable) > 0);
        let precision = |place: usize| self.precisions[self.members[place].variable as usize];
        let sd = condensed.map_or(0.0, |place| sigma / (1.0 + precision(place)).sqrt());
        let expand =
            |of: &Condensation| of.expand_draw(&mut out.coefficients, || sd * stream.normal());
        let square = self.data.condensation.map_or(0.0, expand);
        condensed.into_iter().for_each(|place| out.squares[place].sum += square / (sigma * sigma));
        (self.data.complete)(sigma, stream, &mut out.coefficients);
    }
}

/// For each variable, where its columns start among those of them all, and how many it has.
pub(super) fn placed<'a>(
    layout: &'a Layout,
    variables: &'a [u32],
) -> impl Iterator<Item = (usize, usize)> + Clone + 'a {
    variables.iter().scan(0, |next, &variable| {
        let width = layout.columns(variable).len();
        Some((std::mem::replace(next, *next + width), width))
    })
}
