//! The design of a family with several linear predictors: a copy of the columns for each.

mod weighted;

pub use weighted::StackedSpace;
use weighted::spread;

use super::DesignMatrix;
use crate::interrupt;
use crate::linalg::{Matrix, Rows};

/// With m predictors, column j × m + a is plain column j in the a-th of m blocks of observations,
/// and zero in the others. Only `read` writes those zeros out.
pub struct Stacked {
    plain: Box<dyn DesignMatrix>,
    predictors: usize,
}

impl Stacked {
    pub fn new(plain: Box<dyn DesignMatrix>, predictors: usize) -> Self {
        Self { plain, predictors }
    }

    /// The plain columns of some that come in whole sets, one for each predictor.
    fn plain_columns(&self, columns: &[u32]) -> impl Iterator<Item = u32> {
        columns.iter().step_by(self.predictors).map(|column| column / self.predictors as u32)
    }

    /// The places among `columns` of one predictor's, and their plain columns.
    fn of_predictor(&self, columns: &[u32], predictor: usize) -> (Vec<usize>, Vec<u32>) {
        let m = self.predictors as u32;
        let own = columns.iter().enumerate().filter(|(_, column)| *column % m == predictor as u32);
        own.map(|(place, column)| (place, column / m)).unzip()
    }
}

impl DesignMatrix for Stacked {
    fn width(&self) -> usize {
        self.plain.width() * self.predictors
    }

    fn observations(&self) -> usize {
        self.plain.observations() * self.predictors
    }

    fn read<'a>(&'a self, columns: &'a [u32], buffer: &'a mut Matrix) -> Rows<'a> {
        buffer.reshape(columns.len(), self.observations());
        let (m, n, plain) =
            (self.predictors as u32, self.plain.observations(), &mut Matrix::default());
        for (k, column) in columns.iter().enumerate() {
            interrupt::check_if_large(columns.len());
            let out = &mut buffer[k][(column % m) as usize * n..][..n];
            out.copy_from_slice(self.plain.read(&[column / m], plain).row(0));
        }
        Rows::all(buffer)
    }

    fn select(&self, columns: &[u32]) -> Box<dyn DesignMatrix> {
        let picks: Vec<u32> = self.plain_columns(columns).collect();
        Box::new(Self::new(self.plain.select(&picks), self.predictors))
    }

    fn has_large_factor(&self, columns: &[u32]) -> bool {
        self.plain.has_large_factor(&self.plain_columns(columns).collect::<Vec<_>>())
    }

    fn as_stacked(&self) -> Option<&Stacked> {
        Some(self)
    }

    fn add_combination(
        &self,
        columns: &[u32],
        coefficients: &[f64],
        sum: &mut [f64],
        buffer: &mut Matrix,
    ) {
        for (predictor, sum) in sum.chunks_exact_mut(self.plain.observations()).enumerate() {
            let (places, plain) = self.of_predictor(columns, predictor);
            let factors: Vec<f64> = places.into_iter().map(|place| coefficients[place]).collect();
            self.plain.add_combination(&plain, &factors, sum, buffer);
        }
    }

    fn scores(&self, columns: &[u32], vector: &[f64], out: &mut [f64], buffer: &mut Matrix) {
        for (predictor, block) in vector.chunks_exact(self.plain.observations()).enumerate() {
            let (places, plain) = self.of_predictor(columns, predictor);
            let mut scores = vec![0.0; plain.len()];
            self.plain.scores(&plain, block, &mut scores, buffer);
            places.into_iter().zip(scores).for_each(|(place, score)| out[place] = score);
        }
    }

    fn upper_gram(&self, columns: &[u32]) -> Matrix {
        let (m, picks) = (self.predictors, self.plain_columns(columns).collect::<Vec<_>>());
        let gram = self.plain.upper_gram(&picks);
        let entry = |i: usize, j: usize| if i % m == j % m { gram[i / m][j / m] } else { 0.0 };
        Matrix::from_fn(columns.len(), columns.len(), entry)
    }

    fn products(&self, vectors: Rows, out: &mut Matrix) {
        let (m, n) = (self.predictors, self.plain.observations());
        let mut blocks = Matrix::zeros(vectors.count(), n);
        let mut products = Matrix::zeros(vectors.count(), self.plain.width());
        for a in 0..m {
            (0..vectors.count())
                .for_each(|k| blocks[k].copy_from_slice(&vectors.row(k)[a * n..][..n]));
            self.plain.products(Rows::all(&blocks), &mut products);
            for k in 0..vectors.count() {
                spread(&products[k], &mut out[k][a..], m);
            }
        }
    }

    fn weighted_squares(&self, weights: &[f64], out: &mut [f64]) {
        let mut squares = vec![0.0; self.plain.width()];
        for (a, weights) in weights.chunks_exact(self.plain.observations()).enumerate() {
            self.plain.weighted_squares(weights, &mut squares);
            spread(&squares, &mut out[a..], self.predictors);
        }
    }
}
