//! Dense columns, among which a factor's are also kept by level.
//!
//! Such columns are C times the indicators of the rows' levels. So a pass over all of them is one
//! look-up for each row, and their weighted cross products are C G Cᵀ, where G has the levels' weights.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::DesignMatrix;
use crate::interrupt;
use crate::linalg::simd::vectorised;
use crate::linalg::{Matrix, Rows, add_rows, cross_products, row_products};

/// Fewer columns are as quickly read in a pass. Cross products are quicker, and so need more.
const FEWEST_IN_A_PASS: usize = 6;
const FEWEST_CROSSED: usize = 24;
const LEAST_ROWS_FOR_A_LEVEL: usize = 8;
/// Sums by level are taken so many at a time.
const TOGETHER: usize = 4;

struct Factor {
    /// Each row's.
    levels: Vec<u32>,
    /// Each column's value at each level.
    contrasts: Matrix,
}

pub struct Levelled {
    dense: Matrix,
    /// The factor that starts at each column, if one does.
    factors: Vec<Option<Arc<Factor>>>,
}

/// A list of columns, as whole factors and the rest, each with its place in the list.
#[derive(Default)]
struct Parts<'a> {
    factors: Vec<(usize, &'a Factor)>,
    places: Vec<usize>,
    others: Vec<u32>,
}

impl Factor {
    /// None unless the columns take about as few sets of values as a factor's.
    fn of(dense: &Matrix, columns: Range<usize>) -> Option<Self> {
        // There is also the first level, and one for any rows that hold parameters.
        let most = columns.len() + 2;
        if columns.len() < FEWEST_IN_A_PASS || most * LEAST_ROWS_FOR_A_LEVEL > dense.cols() {
            return None;
        }
        let (mut levels, mut firsts) = (vec![0u32; dense.cols()], vec![0]);
        for column in columns.clone() {
            interrupt::check();
            let (values, mut split) = (&dense[column], HashMap::new());
            for (row, level) in levels.iter_mut().enumerate() {
                if values[row] != values[firsts[*level as usize]] {
                    *level = *split.entry((*level, values[row].to_bits())).or_insert_with(|| {
                        firsts.push(row);
                        firsts.len() as u32 - 1
                    });
                    if firsts.len() > most {
                        return None;
                    }
                }
            }
        }
        let value = |k: usize, level: usize| dense[columns.start + k][firsts[level]];
        Some(Self { levels, contrasts: Matrix::from_fn(columns.len(), firsts.len(), value) })
    }

    fn width(&self) -> usize {
        self.contrasts.rows()
    }

    /// The sum of the values at each level.
    fn sums(&self, values: &[f64]) -> Vec<f64> {
        // Neighbouring rows often share a level, and would wait for each other's sums.
        let mut sums = vec![[0.0; TOGETHER]; self.contrasts.cols()];
        let ((levels, last_levels), (values, last_values)) =
            (self.levels.as_chunks::<TOGETHER>(), values.as_chunks::<TOGETHER>());
        for (levels, values) in levels.iter().zip(values) {
            (0..TOGETHER).for_each(|k| sums[levels[k] as usize][k] += values[k]);
        }
        last_levels.iter().zip(last_values).for_each(|(&level, x)| sums[level as usize][0] += x);
        sums.into_iter().map(|parts| parts.into_iter().sum()).collect()
    }

    /// A row for each vector, of its products with the columns.
    fn products(&self, vectors: Rows) -> Matrix {
        let mut by_level = Matrix::zeros(vectors.count(), self.contrasts.cols());
        for first in (0..vectors.count()).step_by(TOGETHER) {
            interrupt::check();
            let [a, b, c, d]: [&[f64]; TOGETHER] =
                std::array::from_fn(|k| vectors.row((first + k).min(vectors.count() - 1)));
            let mut sums = vec![[0.0; TOGETHER]; self.contrasts.cols()];
            vectorised!(for ((((&level, a), b), c), d) in
                self.levels.iter().zip(a).zip(b).zip(c).zip(d)
            {
                let sum = &mut sums[level as usize];
                *sum = [sum[0] + a, sum[1] + b, sum[2] + c, sum[3] + d];
            });
            for k in first..vectors.count().min(first + TOGETHER) {
                by_level[k].iter_mut().zip(&sums).for_each(|(out, sum)| *out = sum[k - first]);
            }
        }
        self.contrasted(&by_level)
    }

    fn contrasted(&self, by_level: &Matrix) -> Matrix {
        let mut out = Matrix::zeros(by_level.rows(), self.width());
        cross_products(Rows::all(by_level), Rows::all(&self.contrasts), false, &mut out);
        out
    }

    /// A row for each of this one's columns, of Σ w x x' with the other's.
    fn crossed(&self, other: &Self, weights: &[f64]) -> Matrix {
        let (width, count) = (self.width(), other.contrasts.cols());
        if std::ptr::eq(self, other) {
            let sums = self.sums(weights);
            let weighted = |k: usize, level: usize| self.contrasts[k][level] * sums[level];
            return self.contrasted(&Matrix::from_fn(width, count, weighted));
        }
        let mut cells = Matrix::zeros(count, self.contrasts.cols());
        let (stride, values) = (cells.stride(), cells.values_mut());
        for ((&own, &level), weight) in self.levels.iter().zip(&other.levels).zip(weights) {
            values[level as usize * stride + own as usize] += weight;
        }
        let mut by_level = Matrix::zeros(width, count);
        cross_products(Rows::all(&self.contrasts), Rows::all(&cells), false, &mut by_level);
        other.contrasted(&by_level)
    }
}

impl Levelled {
    /// Given each variable's columns. It is the plain matrix if none is a factor of many levels.
    pub fn boxed(
        dense: Matrix,
        variables: impl Iterator<Item = Range<usize>>,
    ) -> Box<dyn DesignMatrix> {
        let mut factors = vec![None; dense.rows()];
        for columns in variables {
            if let Some(factor) = Factor::of(&dense, columns.clone()) {
                factors[columns.start] = Some(Arc::new(factor));
            }
        }
        Self { dense, factors }.simplest()
    }

    fn simplest(self) -> Box<dyn DesignMatrix> {
        if self.factors.iter().any(Option::is_some) { Box::new(self) } else { Box::new(self.dense) }
    }

    /// The factor whose columns this list starts with.
    fn factor_at(&self, columns: &[u32]) -> Option<&Arc<Factor>> {
        let factor = self.factors[columns[0] as usize].as_ref()?;
        let own = columns.get(..factor.width())?;
        own.iter().zip(columns[0]..).all(|(&column, next)| column == next).then_some(factor)
    }

    /// Factors of under `fewest` columns count among the rest.
    fn parts(&self, columns: &[u32], fewest: usize) -> Parts<'_> {
        let (mut parts, mut place) = (Parts::default(), 0);
        while place < columns.len() {
            if let Some(factor) = self.factor_at(&columns[place..]).filter(|f| f.width() >= fewest)
            {
                parts.factors.push((place, factor));
                place += factor.width();
            } else {
                parts.places.push(place);
                parts.others.push(columns[place]);
                place += 1;
            }
        }
        parts
    }
}

impl DesignMatrix for Levelled {
    fn width(&self) -> usize {
        self.dense.rows()
    }

    fn observations(&self) -> usize {
        self.dense.cols()
    }

    fn read<'a>(&'a self, columns: &'a [u32], _: &'a mut Matrix) -> Rows<'a> {
        Rows::picked(&self.dense, columns)
    }

    fn select(&self, columns: &[u32]) -> Box<dyn DesignMatrix> {
        let factors = (0..columns.len()).map(|k| self.factor_at(&columns[k..]).cloned()).collect();
        Self { dense: self.gather(columns), factors }.simplest()
    }

    fn has_large_factor(&self, columns: &[u32]) -> bool {
        let is_large = |factor: &Arc<Factor>| factor.width() >= FEWEST_CROSSED;
        (0..columns.len()).any(|k| self.factor_at(&columns[k..]).is_some_and(is_large))
    }

    fn add_combination(
        &self,
        columns: &[u32],
        coefficients: &[f64],
        sum: &mut [f64],
        _: &mut Matrix,
    ) {
        let Parts { factors, places, others } = self.parts(columns, FEWEST_IN_A_PASS);
        let slopes: Vec<f64> = places.into_iter().map(|place| coefficients[place]).collect();
        add_rows(sum, Rows::picked(&self.dense, &others), &slopes);
        for (first, factor) in factors {
            let mut effects = vec![0.0; factor.contrasts.cols()];
            let slopes = &coefficients[first..][..factor.width()];
            add_rows(&mut effects, Rows::all(&factor.contrasts), slopes);
            sum.iter_mut().zip(&factor.levels).for_each(|(sum, &k)| *sum += effects[k as usize]);
        }
    }

    fn scores(&self, columns: &[u32], vector: &[f64], out: &mut [f64], _: &mut Matrix) {
        let Parts { factors, places, others } = self.parts(columns, FEWEST_IN_A_PASS);
        let mut scores = vec![0.0; others.len()];
        row_products(Rows::picked(&self.dense, &others), vector, &mut scores);
        places.into_iter().zip(scores).for_each(|(place, score)| out[place] = score);
        for (first, factor) in factors {
            let out = &mut out[first..][..factor.width()];
            row_products(Rows::all(&factor.contrasts), &factor.sums(vector), out);
        }
    }

    fn weighted_gram(&self, columns: &[u32], weights: &[f64], out: &mut Matrix) {
        let Parts { factors, places, others } = self.parts(columns, FEWEST_CROSSED / 2);
        let mut weighted = self.gather(&others);
        vectorised!(for k in 0..others.len() {
            weighted[k].iter_mut().zip(weights).for_each(|(value, weight)| *value *= weight);
        });
        let mut among = Matrix::zeros(others.len(), others.len());
        cross_products(Rows::all(&weighted), Rows::picked(&self.dense, &others), true, &mut among);
        for (k, &i) in places.iter().enumerate() {
            places[k..].iter().zip(&among[k][k..]).for_each(|(&j, &sum)| out[i][j] = sum);
        }
        for (rank, &(first, factor)) in factors.iter().enumerate() {
            let products = factor.products(Rows::all(&weighted));
            for (k, &i) in places.iter().enumerate() {
                (first..).zip(&products[k]).for_each(|(j, &sum)| out[i.min(j)][i.max(j)] = sum);
            }
            for &(second, other) in &factors[rank..] {
                let block = factor.crossed(other, weights);
                for k in 0..factor.width() {
                    out[first + k][second..][..other.width()].copy_from_slice(&block[k]);
                }
            }
        }
    }

    fn products(&self, vectors: Rows, out: &mut Matrix) {
        self.products_of(&self.every_column(), vectors, out, &mut Matrix::default());
    }

    fn products_of(&self, columns: &[u32], vectors: Rows, out: &mut Matrix, buffer: &mut Matrix) {
        if !self.has_large_factor(columns) {
            return self.dense.products_of(columns, vectors, out, buffer);
        }
        let Parts { factors, places, others } = self.parts(columns, FEWEST_CROSSED / 2);
        buffer.reshape_dirty(vectors.count(), others.len());
        cross_products(vectors, Rows::picked(&self.dense, &others), false, buffer);
        for k in 0..vectors.count() {
            places.iter().zip(&buffer[k]).for_each(|(&j, &sum)| out[k][j] = sum);
        }
        for (first, factor) in factors {
            let block = factor.products(vectors);
            for k in 0..vectors.count() {
                out[k][first..][..factor.width()].copy_from_slice(&block[k]);
            }
        }
    }
}
