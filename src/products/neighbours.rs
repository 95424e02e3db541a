//! Each variable's most correlated others, found when first wanted and shared by all threads.

use std::sync::OnceLock;

use super::CrossProducts;
use crate::data::Layout;
use crate::linalg::put_best_first;

/// One pass over the data serves up to this many rows.
const BATCH: usize = 16;
/// No variable has more neighbours than this, nor any with a lower correlation.
const MOST_NEIGHBOURS: usize = 128;
const LEAST_CORRELATION: f64 = 0.3;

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
        put_best_first(&mut close, MOST_NEIGHBOURS).to_vec()
    }
}
