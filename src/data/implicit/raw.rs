//! The user's columns on a sample's rows: times the root weights, but neither centred nor scaled.

use std::mem::replace;
use std::ops::Range;
use std::sync::Arc;

use crate::data::lent::Lent;
use crate::data::storage::{Pass, Pick};
use crate::interrupt;
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{add_scaled, sum_of};
use crate::linalg::{Matrix, Rows};

/// From this many columns a factor is read by its rows' levels, rather than column by column.
const LARGE_FACTOR: usize = 16;

struct Factor {
    columns: Range<u32>,
    /// Each row's place among the columns, or their number if it is in none.
    places: Vec<u32>,
}

pub(super) struct RawColumns {
    lent: Arc<Lent>,
    /// Among the dataset's rows. None stands for all, in order.
    rows: Option<Vec<u32>>,
    roots: Option<Vec<f64>>,
    /// In order.
    factors: Vec<Factor>,
}

/// The raw columns of the variable that was last read, from the `first`.
#[derive(Default)]
pub(super) struct Held {
    first: u32,
    columns: Matrix,
}

impl RawColumns {
    pub fn new(lent: &Arc<Lent>, rows: Option<&[u32]>) -> Self {
        let rows = rows.filter(|rows| !rows.iter().copied().eq(0..lent.rows as u32));
        let mut raw = Self {
            lent: Arc::clone(lent),
            rows: rows.map(<[u32]>::to_vec),
            roots: None,
            factors: Vec::new(),
        };
        raw.roots = lent.roots.as_ref().map(|roots| raw.each_row().map(|i| roots[i]).collect());
        let next_level = |a: &Pick, b: &Pick| {
            (a.block, a.index) == (b.block, b.index)
                && a.level.is_some_and(|level| b.level == Some(level + 1.0))
        };
        let mut first = 0;
        for picks in lent.source.picks.chunk_by(next_level) {
            // Centring or whitening leaves no zeros to skip.
            if picks.len() >= LARGE_FACTOR && raw.sums_squares() {
                raw.factors.push(raw.factor(first, picks));
            }
            first += picks.len() as u32;
        }
        raw
    }

    fn factor(&self, first: u32, picks: &[Pick]) -> Factor {
        let (mut codes, count) = (vec![0.0; self.lent.rows], picks.len() as u32);
        self.lent.source.read_codes(first as usize, 0..self.lent.rows, &mut codes);
        let place = |row: usize| {
            let place = codes[row] - picks[0].level.unwrap_or(0.0);
            if place == f64::from(place as u32) { count.min(place as u32) } else { count }
        };
        Factor { columns: first..first + count, places: self.each_row().map(place).collect() }
    }

    fn each_row(&self) -> impl Iterator<Item = usize> {
        (0..self.observations()).map(|i| self.rows.as_ref().map_or(i, |rows| rows[i] as usize))
    }

    pub fn observations(&self) -> usize {
        self.rows.as_ref().map_or(self.lent.rows, Vec::len)
    }

    /// Whether a square, like a product, can be summed where the column lies.
    pub fn sums_squares(&self) -> bool {
        self.lent.blocks.is_none() && self.lent.whitening.is_none()
    }

    /// Whether a column's mean is still in it.
    pub fn is_uncentred(&self) -> bool {
        self.lent.blocks.is_none()
    }

    /// The columns of each large factor.
    pub fn factors(&self) -> impl Iterator<Item = Range<u32>> {
        self.factors.iter().map(|factor| factor.columns.clone())
    }

    fn factor_of(&self, column: u32) -> Option<&Factor> {
        let next = self.factors.partition_point(|factor| factor.columns.end <= column);
        self.factors.get(next).filter(|factor| factor.columns.start <= column)
    }

    /// Whether all these columns are levels of one large factor.
    pub fn is_factor(&self, columns: &Range<u32>) -> bool {
        self.factor_of(columns.start).is_some_and(|factor| columns.end <= factor.columns.end)
    }

    /// Σ w x x' for the pairs of indicators that share a row, by their places among these factors'.
    pub fn cells(&self, factors: &[Range<u32>], weights: &[f64]) -> Vec<([usize; 2], f64)> {
        let starts = factors.iter().scan(0, |next, of| Some(replace(next, *next + of.len())));
        let factors = factors.iter().filter_map(|columns| self.factor_of(columns.start));
        let (factors, mut cells): (Vec<_>, _) = (factors.zip(starts).collect(), Vec::new());
        for (&(one, first), &(other, second)) in
            factors.iter().flat_map(|one| factors.iter().map(move |other| (one, other)))
        {
            // A last row and column take the rows of no level.
            let (rows, columns) = (one.columns.len(), other.columns.len());
            let mut sums = Matrix::zeros(rows + 1, if first == second { 1 } else { columns + 1 });
            for (i, (&a, &b)) in one.places.iter().zip(&other.places).enumerate() {
                let b = if first == second { 0 } else { b as usize };
                sums[a as usize][b] += weights[i] * self.weight(i, true);
            }
            for a in 0..rows {
                let found =
                    sums[a].iter().take(columns).enumerate().filter(|(_, sum)| **sum != 0.0);
                let place = |b: usize| second + if first == second { a } else { b };
                cells.extend(found.map(|(b, &sum)| ([first + a, place(b)], sum)));
            }
        }
        cells
    }

    pub fn read(&self, column: u32, out: &mut [f64]) {
        let read_all = |values: &mut [f64]| {
            self.lent.source.read(column as usize, 0..self.lent.rows, values);
            self.lent.blocks.iter().for_each(|blocks| blocks.centre(values));
            self.lent.whitening.iter().for_each(|whitening| whitening.apply(values));
        };
        if let Some(rows) = &self.rows {
            let mut values = vec![0.0; self.lent.rows];
            read_all(&mut values);
            out.iter_mut().zip(rows).for_each(|(out, &row)| *out = values[row as usize]);
        } else {
            read_all(out);
        }
        out.iter_mut().zip(self.roots.iter().flatten()).for_each(|(out, root)| *out *= root);
    }

    /// Adds a combination of the columns from `first` to `sum`.
    pub fn add(&self, first: u32, coefficients: &[f64], sum: &mut [f64], held: &mut Held) {
        if coefficients.is_empty() {
            return;
        }
        let columns = first..first + coefficients.len() as u32;
        if let Some(factor) = self.factor_of(first).filter(|_| self.is_factor(&columns)) {
            let mut effects = vec![0.0; factor.columns.len() + 1];
            effects[(first - factor.columns.start) as usize..][..coefficients.len()]
                .copy_from_slice(coefficients);
            let rows = sum.iter_mut().zip(factor.places.iter().map(|&k| effects[k as usize]));
            return match &self.roots {
                Some(roots) => rows.zip(roots).for_each(|((sum, x), root)| *sum += x * root),
                None => rows.for_each(|(sum, x)| *sum += x),
            };
        }
        let ready = if held.first == first { held.columns.rows() } else { 0 };
        held.first = first;
        held.columns.reshape_dirty(ready.max(columns.len()), self.observations());
        (ready..columns.len()).for_each(|k| self.read(first + k as u32, &mut held.columns[k]));
        vectorised!(for (k, &coefficient) in coefficients.iter().enumerate() {
            add_scaled(sum, coefficient, &held.columns[k]);
        });
    }

    /// A row for each vector, of its products with these columns or with their squares.
    pub fn multiply(&self, columns: &[u32], vectors: Rows, squared: bool) -> Matrix {
        let (source, mut out) = (&self.lent.source, Matrix::zeros(vectors.count(), columns.len()));
        let kind = |column: u32| {
            let pick = &source.picks[column as usize];
            let factor = pick.level.map(|_| self.factor_of(column).map(|of| of.columns.start));
            (pick.block, factor)
        };
        let (mut first, mut spread) = (0, None);
        for run in columns.chunk_by(|&a, &b| kind(a) == kind(b)) {
            match kind(run[0]) {
                (block, None) => {
                    let spread = spread.get_or_insert_with(|| self.spread(vectors, squared));
                    let vectors = spread.as_ref().map_or(vectors, Rows::all);
                    let picks: Vec<Pick> = run.iter().map(|&c| source.picks[c as usize]).collect();
                    let is_filled = picks.iter().any(|pick| !pick.fill.is_nan());
                    let gaps = is_filled || source.kept_rows.is_some();
                    let pass = Pass { picks: &picks, vectors, squared, gaps, out: &mut out, first };
                    source.blocks[block].multiply(pass)
                }
                _ => self.multiply_levels(run, vectors, squared, &mut out, first),
            }
            first += run.len();
        }
        out
    }

    /// As `multiply`, for the indicators of small factors or of one large one.
    fn multiply_levels(
        &self,
        columns: &[u32],
        vectors: Rows,
        squared: bool,
        out: &mut Matrix,
        first: usize,
    ) {
        let Some(factor) = self.factor_of(columns[0]) else {
            let mut values = vec![0.0; self.observations()];
            let term = |x: f64, v: f64| if squared { v * x * x } else { v * x };
            for (j, &column) in columns.iter().enumerate() {
                interrupt::check();
                self.read(column, &mut values);
                vectorised!(for k in 0..vectors.count() {
                    out[k][first + j] = sum_of(&values, vectors.row(k), term);
                });
            }
            return;
        };
        let mut sums = vec![0.0; factor.columns.len() + 1];
        for k in 0..vectors.count() {
            interrupt::check();
            sums.fill(0.0);
            for (i, (&place, value)) in factor.places.iter().zip(vectors.row(k)).enumerate() {
                sums[place as usize] += value * self.weight(i, squared);
            }
            for (out, column) in out[k][first..].iter_mut().zip(columns) {
                *out = sums[(column - factor.columns.start) as usize];
            }
        }
    }

    #[inline(always)]
    fn weight(&self, row: usize, squared: bool) -> f64 {
        self.roots.as_ref().map_or(1.0, |roots| roots[row] * if squared { roots[row] } else { 1.0 })
    }

    /// The vectors whose products with the stored columns are these ones' with the raw columns,
    /// unless they are the same.
    fn spread(&self, vectors: Rows, squared: bool) -> Option<Matrix> {
        let Lent { source, blocks, whitening, rows, .. } = &*self.lent;
        let kept = source.kept_rows.as_deref();
        if self.rows.is_none() && self.roots.is_none() && self.sums_squares() && kept.is_none() {
            return None;
        }
        let mut spread = Matrix::zeros(vectors.count(), source.height());
        let mut values = vec![0.0; *rows];
        for k in 0..vectors.count() {
            values.fill(0.0);
            for (i, (row, value)) in self.each_row().zip(vectors.row(k)).enumerate() {
                values[row] += value * self.weight(i, squared);
            }
            whitening.iter().for_each(|whitening| whitening.apply_transposed(&mut values));
            blocks.iter().for_each(|blocks| blocks.centre(&mut values));
            let out = &mut spread[k];
            match kept {
                Some(kept) => kept.iter().zip(&values).for_each(|(&row, &value)| out[row] = value),
                None => out.copy_from_slice(&values),
            }
        }
        Some(spread)
    }
}
