//! Each variable's most correlated others, found when first wanted and shared by all threads.

use std::sync::OnceLock;

use super::CrossProducts;
use crate::data::Layout;
use crate::linalg::{Matrix, put_best_first};

/// One pass over the data serves up to this many rows.
const BATCH: usize = 16;
/// A variable's neighbours are so many of the closest that have the first correlation, and all
/// that have the second.
pub const MOST_NEIGHBOURS: usize = 128;
const LEAST_CORRELATION: f64 = 0.3;
const HIGH_CORRELATION: f64 = 0.5;

/// For each variable, once known: its neighbours, as `Neighbours::of` gives them.
pub type NeighbourCache = Vec<OnceLock<Vec<(f64, u32)>>>;

pub struct Neighbours<'a> {
    /// Of columns that are orthonormal within each variable. The layout's start at `base`.
    pub products: Box<dyn CrossProducts<'a> + 'a>,
    pub base: usize,
    pub layout: &'a Layout,
    pub cache: &'a NeighbourCache,
}

impl<'a> Neighbours<'a> {
    /// For each of these variables, its closest others with their squared correlations, the closest
    /// first. For factors that is the mean squared canonical correlation.
    pub fn of(&self, variables: &[u32]) -> Vec<&'a [(f64, u32)]> {
        let (layout, known) = (self.layout, |&variable: &u32| self.cache[variable as usize].get());
        let unknown: Vec<u32> = variables.iter().copied().filter(|v| known(v).is_none()).collect();
        let columns: Vec<u32> = layout.columns_of(&unknown).map(|c| self.base as u32 + c).collect();
        let mut rows = columns.chunks(BATCH).flat_map(|batch| self.products.rows(batch));
        for &variable in &unknown {
            let mut squares = vec![0.0; layout.total_columns()];
            for row in rows.by_ref().take(layout.columns(variable).len()) {
                squares.iter_mut().zip(&row[self.base..]).for_each(|(sum, r)| *sum += r * r);
            }
            self.cache[variable as usize].get_or_init(|| self.closest(variable, &squares));
        }
        variables.iter().map(|variable| known(variable).map_or(&[][..], |found| found)).collect()
    }

    /// Whether a variable has at least this squared correlation with each of the others.
    pub fn is_close_to_all(&mut self, variable: u32, others: &[u32], least: f64) -> bool {
        let (layout, base, mut products) = (self.layout, self.base as u32, Matrix::default());
        let columns = |of: &[u32]| layout.columns_of(of).map(|c| base + c).collect::<Vec<_>>();
        let own = columns(&[variable]);
        others.chunks(BATCH).all(|others| {
            let (theirs, mut next) = (columns(others), 0);
            products.reshape_dirty(theirs.len(), own.len());
            self.products.between(&theirs, &own, &mut products);
            others.iter().map(|&other| layout.columns(other).len()).all(|width| {
                next += width;
                let sum: f64 = (next - width..next).flat_map(|k| &products[k]).map(|r| r * r).sum();
                sum >= least * width.min(own.len()) as f64
            })
        })
    }

    /// From each column's sum of squared correlations with the variable's columns.
    fn closest(&self, variable: u32, squares: &[f64]) -> Vec<(f64, u32)> {
        let layout = self.layout;
        let size = |other: u32| {
            let columns = layout.columns(other);
            let sum: f64 = squares[columns.start as usize..columns.end as usize].iter().sum();
            (sum / columns.len().min(layout.columns(variable).len()) as f64, other)
        };
        let is_close = |&(square, other): &(f64, u32)| {
            square >= LEAST_CORRELATION * LEAST_CORRELATION && other != variable
        };
        let mut close: Vec<_> = (0..layout.variables() as u32).map(size).filter(is_close).collect();
        let high = close.iter().filter(|one| one.0 >= HIGH_CORRELATION * HIGH_CORRELATION).count();
        put_best_first(&mut close, high.max(MOST_NEIGHBOURS)).to_vec()
    }
}
