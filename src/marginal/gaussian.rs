//! The conjugate marginal likelihood of a Gaussian linear model, with Λ the slab's precision.
//!
//! ln p(y | M) = ½ ln |Λ| − ½ ln |XᵀX + Λ| + f(e), where e = yᵀX (XᵀX + Λ)⁻¹ Xᵀy. With σ integrated
//! out f(e) = −(df / 2) ln(1 − e), and with σ = 1 it is e / 2.
//!
//! It keeps only L, the Cholesky factor of the members' XᵀX + Λ. So neither a move nor the test of
//! a variable costs more when there are more variables.

use super::{Draw, MarginalLikelihood, Regression};
use crate::data::Layout;
use crate::interrupt;
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{add_scaled, dot, ln, scale};
use crate::linalg::{Matrix, UpdatedCholesky, padded, substitute, take_explained};
use crate::model::Condensation;
use crate::prior::precision;
use crate::products::Row;
use crate::random::Stream;

/// What rounding leaves of an RSS, as a share of the one before.
const LEAST_SHARE: f64 = 1e-14;
/// A variable is worth a row if its Bayes factor is above this share of the number of variables.
const WORTH_A_ROW: f64 = 0.1;

struct Member {
    variable: u32,
    /// Where its columns start in the factor, and how many there are.
    position: usize,
    width: usize,
    /// Its part of the log marginal likelihood.
    log_prior: f64,
}

struct Column<'a> {
    index: u32,
    precision: f64,
    row: Option<Row<'a>>,
}

/// The posterior of some columns' coefficients.
#[derive(Default)]
struct Solution {
    factor: UpdatedCholesky,
    /// L⁻¹ times their scores.
    scores: Vec<f64>,
    explained: f64,
}

pub struct Gaussian<'a> {
    data: Regression<'a>,
    /// That of XᵀX.
    diagonal: Vec<f64>,
    members: Vec<Member>,
    columns: Vec<Column<'a>>,
    whole: Solution,
    log_marginal: f64,
    /// A rough test ignores the members without rows, which are mostly noise that soon leaves.
    is_rough: bool,
    rough: Solution,
    rough_is_stale: bool,
    /// Whether each variable gets a row when it enters. Empty if all do.
    gets_row: Vec<bool>,
    adapting: bool,
    /// The columns last tested, and L⁻¹ times their products with the members'.
    tested: Vec<u32>,
    reduced: Matrix,
    block: UpdatedCholesky,
    work: Matrix,
    values: Vec<f64>,
    rowless: Vec<u32>,
}

impl<'a> Gaussian<'a> {
    pub fn new(data: Regression<'a>) -> Self {
        let mut diagonal = vec![0.0; data.layout.total_columns()];
        (0..).zip(diagonal.chunks_mut(1)).for_each(|(c, out)| data.products.within(c, c, out));
        let variables = data.layout.variables();
        Self {
            gets_row: vec![false; if data.products.defers_rows() { variables } else { 0 }],
            data,
            diagonal,
            members: Vec::new(),
            columns: Vec::new(),
            whole: Solution::default(),
            log_marginal: 0.0,
            is_rough: false,
            rough: Solution::default(),
            rough_is_stale: false,
            adapting: true,
            tested: Vec::new(),
            reduced: Matrix::default(),
            block: UpdatedCholesky::default(),
            work: Matrix::default(),
            values: Vec::new(),
            rowless: Vec::new(),
        }
    }

    /// Against the null model.
    pub fn log_marginal(&self) -> f64 {
        self.log_marginal
    }

    /// Brings the log marginal likelihood up to date, and returns its change.
    fn refresh(&mut self) -> f64 {
        let prior: f64 = self.members.iter().map(|member| member.log_prior).sum();
        let Solution { factor, scores, explained } = &mut self.whole;
        let before = self.log_marginal;
        vectorised!({
            *explained = dot(scores, scores);
            let fit = log_likelihood_ratio(self.data.df, 0.0, *explained);
            self.log_marginal = prior + fit - 0.5 * factor.log_determinant();
        });
        self.log_marginal - before
    }

    /// Fills `reduced` with the products of the members' columns and those `tested`. If `rough`,
    /// only members with rows count.
    fn multiply(&mut self, rough: bool) {
        let Self { columns, tested, reduced, rowless, work, .. } = self;
        rowless.clear();
        rowless.extend(columns.iter().filter(|c| c.row.is_none()).map(|column| column.index));
        reduced.reshape_dirty(columns.len() - usize::from(rough) * rowless.len(), tested.len());
        if !rough && !rowless.is_empty() {
            work.reshape_dirty(rowless.len(), tested.len());
            self.data.products.between(rowless, tested, work);
        }
        let (first, mut computed) = (tested.first().map_or(0, |&first| first as usize), 0);
        let is_run = tested.len() >= 8 && tested.iter().zip(first as u32..).all(|(&a, b)| a == b);
        for (k, column) in columns.iter().filter(|c| !rough || c.row.is_some()).enumerate() {
            let out = reduced.padded_row_mut(k);
            if let Some(last) = out.last_chunk_mut::<8>() {
                *last = [0.0; 8];
            }
            let out = &mut out[..tested.len()];
            match column.row.as_deref() {
                Some(row) if is_run => out.copy_from_slice(&row[first..][..tested.len()]),
                Some(row) => out.iter_mut().zip(&*tested).for_each(|(o, &c)| *o = row[c as usize]),
                None => {
                    out.copy_from_slice(&work[computed]);
                    computed += 1;
                }
            }
        }
    }

    /// Factorises afresh, which also clears the rounding errors of the moves so far.
    fn solve(&mut self, rough: bool) {
        let counted = |column: &&Column| !rough || column.row.is_some();
        self.tested.clear();
        self.tested.extend(self.columns.iter().filter(counted).map(|column| column.index));
        self.multiply(rough);
        let Self { columns, reduced, tested, data, .. } = self;
        let mut least = 1f64;
        for (k, column) in columns.iter().filter(counted).enumerate() {
            reduced[k][k] += column.precision;
            least = least.min(column.precision);
        }
        let Solution { factor, scores, explained } =
            if rough { &mut self.rough } else { &mut self.whole };
        scores.clear();
        scores.extend(tested.iter().map(|&column| data.scores[column as usize]));
        interrupt::check();
        vectorised!({
            factor.factorise(
                tested.len(),
                least,
                #[inline(always)]
                |i, j| reduced[i][j],
            );
            factor.forward(scores);
            *explained = dot(scores, scores);
        });
    }

    /// Fills `tested` and `reduced` for these variables.
    fn test(&mut self, variables: &[u32], rough: bool) {
        if rough && std::mem::take(&mut self.rough_is_stale) {
            self.solve(true);
        }
        let layout = self.data.layout;
        self.tested.clear();
        if layout.is_one_to_one() {
            self.tested.extend_from_slice(variables);
        } else {
            self.tested.extend(layout.columns_of(variables));
        }
        self.multiply(rough);
        substitute(if rough { &self.rough.factor } else { &self.whole.factor }, &mut self.reduced);
    }

    /// The log Bayes factor for adding `width` of the tested columns, from the `first`. Leaves their
    /// part of the factor in `block`, and of its scores in `values`.
    fn for_block(&mut self, first: usize, width: usize, precision: f64, rough: bool) -> f64 {
        let Self { work, block, reduced, values, data, tested, .. } = self;
        let (given, columns) = (if rough { &self.rough } else { &self.whole }, &tested[first..]);
        work.reshape_dirty(width, width);
        values.clear();
        vectorised!({
            for (i, &column) in columns[..width].iter().enumerate() {
                interrupt::check();
                let (own, mut score) = (&mut work[i][..=i], data.scores[column as usize]);
                data.products.within(column, columns[0], own);
                for (k, on_response) in given.scores.iter().enumerate() {
                    let row = &reduced[k][first..][..=i];
                    add_scaled(own, -row[i], row);
                    score -= row[i] * on_response;
                }
                own[i] += precision;
                values.push(score);
            }
            block.factorise(width, precision, |i, j| work[i][j]);
            block.forward(values);
            log_likelihood_ratio(data.df, given.explained, dot(values, values))
                - 0.5 * (block.log_determinant() - width as f64 * ln(precision))
        })
    }

    /// The log Bayes factor for adding each tested column alone, in the first row of `work`.
    fn for_each_column(&mut self, precision: f64, rough: bool) {
        let Self { work, reduced, data, diagonal, tested, .. } = self;
        let given = if rough { &self.rough } else { &self.whole };
        work.reshape_dirty(2, tested.len());
        let (stride, length) = (work.stride(), padded(tested.len()));
        let (scores, information) = work.values_mut().split_at_mut(stride);
        for ((score, information), &column) in
            scores.iter_mut().zip(&mut *information).zip(&*tested)
        {
            (*score, *information) = (data.scores[column as usize], diagonal[column as usize]);
        }
        for k in tested.len()..length {
            (scores[k], information[k]) = (0.0, 1.0);
        }
        take_explained(reduced, &given.scores, scores, information);
        let (scores, information) = (&mut scores[..length], &mut information[..length]);
        let (df, variance, explained) = (data.df, 1.0 / precision, given.explained);
        // The compiler vectorises these loops only when they are apart.
        vectorised!({
            for (score, own) in scores.iter_mut().zip(&mut *information) {
                let pivot = precision + if *own > 0.0 { *own } else { 0.0 };
                (*score, *own) = (*score * *score / pivot, pivot * variance);
            }
            match df {
                None => scale(scores, 0.5),
                Some(df) => {
                    let inverse = 1.0 / (1.0 - explained).max(LEAST_SHARE);
                    for gain in &mut *scores {
                        let share = 1.0 - *gain * inverse;
                        *gain = if share > LEAST_SHARE { share } else { LEAST_SHARE };
                    }
                    for share in &mut *scores {
                        *share = -0.5 * df * ln(*share);
                    }
                }
            }
            for (score, &ratio) in scores.iter_mut().zip(&*information) {
                *score -= 0.5 * ln(ratio);
            }
        });
    }

    fn log_prior(&self, variable: u32, width: usize, precision: f64) -> f64 {
        0.5 * width as f64 * ln(precision)
            + self.data.correction(variable)
            + self.for_inert(variable, precision)
    }

    fn precision(&self, variable: u32, variance: f64, width: usize) -> f64 {
        precision(variance, width + self.data.inert(variable))
    }

    /// The log Bayes factor of a variable's inert columns, which explain nothing.
    fn for_inert(&self, variable: u32, precision: f64) -> f64 {
        match self.data.inert(variable) {
            0 => 0.0,
            count => -0.5 * count as f64 * ln(1.0 + 1.0 / precision),
        }
    }

    fn add(&mut self, variable: u32, variance: f64) {
        self.test(&[variable], false);
        let (position, width) = (self.columns.len(), self.tested.len());
        let precision = self.precision(variable, variance, width);
        let log_factor = self.for_block(0, width, precision, false);
        let variables = self.gets_row.len() as f64;
        let has_row = self.gets_row.get_mut(variable as usize).is_none_or(|gets_row| {
            *gets_row |= self.adapting && log_factor > ln(WORTH_A_ROW * variables);
            *gets_row
        });
        self.rough_is_stale |= has_row;
        self.whole.scores.extend_from_slice(&self.values);
        self.whole.factor.extend(&self.reduced, &self.block);
        for &index in &self.tested {
            let row = has_row.then(|| self.data.products.row(index));
            self.columns.push(Column { index, precision, row });
        }
        let log_prior = self.log_prior(variable, width, precision);
        self.members.push(Member { variable, position, width, log_prior });
    }

    fn drop_member(&mut self, place: usize) {
        let Member { position, width, .. } = self.members.remove(place);
        self.members[place..].iter_mut().for_each(|member| member.position -= width);
        let Solution { factor, scores, .. } = &mut self.whole;
        for position in (position..position + width).rev() {
            interrupt::check();
            self.rough_is_stale |= self.columns.remove(position).row.is_some();
            factor.remove(position);
            for (k, &(cos, sin)) in (position..).zip(factor.rotations()) {
                let (a, b) = (scores[k], scores[k + 1]);
                (scores[k], scores[k + 1]) = (cos * a + sin * b, cos * b - sin * a);
            }
            scores.pop();
        }
    }

    fn place_of(&self, variable: u32) -> Option<usize> {
        self.members.iter().position(|member| member.variable == variable)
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

    fn for_entering(&mut self, variables: &[u32], variance: f64, out: &mut [f64]) {
        let (layout, rough) = (self.data.layout, self.is_rough);
        self.test(variables, rough);
        self.for_each_column(precision(variance, 1), rough);
        if layout.is_one_to_one() {
            out.copy_from_slice(&self.work[0]);
        } else {
            let placed = placed(layout, variables);
            for (out, (first, _)) in out.iter_mut().zip(placed.clone()) {
                *out = self.work[0][first];
            }
            for ((out, (first, width)), &variable) in out.iter_mut().zip(placed).zip(variables) {
                if width + self.data.inert(variable) > 1 {
                    let precision = self.precision(variable, variance, width);
                    *out = self.for_block(first, width, precision, rough)
                        + self.for_inert(variable, precision);
                }
            }
        }
        out.iter_mut().zip(variables).for_each(|(out, &v)| *out += self.data.correction(v));
    }

    fn for_staying(&mut self, variable: u32) -> f64 {
        let place = self.place_of(variable).expect("it is a member");
        let Member { position, width, log_prior, .. } = self.members[place];
        let Self { work, block, values, whole, data, .. } = self;
        let later = &whole.scores[position..];
        vectorised!({
            whole.factor.inverse_block(position, width, work, block);
            values.clear();
            values.extend((0..width).map(|i| dot(&work[i], later)));
            block.forward(values);
            let gain = dot(values, values);
            log_likelihood_ratio(data.df, whole.explained - gain, gain)
                + 0.5 * block.log_determinant()
                + log_prior
        })
    }

    fn toggle(&mut self, variable: u32, variance: f64) -> f64 {
        match self.place_of(variable) {
            Some(place) => self.drop_member(place),
            None => self.add(variable, variance),
        }
        self.refresh()
    }

    fn set_variances(&mut self, variance_of: &dyn Fn(u32) -> f64) {
        for place in 0..self.members.len() {
            let Member { variable, position, width, .. } = self.members[place];
            let precision = self.precision(variable, variance_of(variable), width);
            self.members[place].log_prior = self.log_prior(variable, width, precision);
            self.columns[position..][..width].iter_mut().for_each(|c| c.precision = precision);
        }
        self.solve(false);
        self.rough_is_stale = true;
        self.refresh();
    }

    fn draw(&mut self, stream: &mut Stream, out: &mut Draw) {
        let Self { whole, values, .. } = self;
        let rss = (1.0 - whole.explained).max(LEAST_SHARE);
        let sigma = self.data.df.map_or(1.0, |df| (rss / stream.chi_squared(df)).sqrt());
        values.clone_from(&whole.scores);
        stream.add_normals(values, sigma);
        whole.factor.backward(values);
        out.squares.clear();
        out.squares.extend(self.members.iter().map(|member| {
            let beta = &values[member.position..][..member.width];
            (member.variable, dot(beta, beta) / (sigma * sigma))
        }));
        out.coefficients.clear();
        out.coefficients.extend(self.columns.iter().map(|c| c.index).zip(values.iter().copied()));
        let condensed = self.members.iter().position(|one| self.data.inert(one.variable) > 0);
        let precision = |place: usize| self.columns[self.members[place].position].precision;
        let sd = condensed.map_or(0.0, |place| sigma / (1.0 + precision(place)).sqrt());
        let expand =
            |of: &Condensation| of.expand_draw(&mut out.coefficients, || sd * stream.normal());
        let square = self.data.condensation.map_or(0.0, expand);
        condensed.into_iter().for_each(|place| out.squares[place].1 += square / (sigma * sigma));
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
