//! Whether cross products can tell a linear sample's dependent columns from its independent ones.
//!
//! They can if each dependence is exact, as between nested factors, and no model comes near one
//! that it does not have. Paths then need no QR updates.

use super::LeastSquares;
use crate::interrupt;
use crate::linalg::vector::dot;
use crate::linalg::{ALIAS_NORM, Aliasing, Matrix, Swept};

/// For such a sample.
pub const ALIASING: Aliasing = Aliasing { negligible: 1e-10, reordered_under: 1e-5 };
/// The full model must suggest no true pivot under this.
const LEAST_PIVOT: f64 = 1e-7;

/// False if no column is dependent. Which are taken to be depends on their order, so two are tried.
pub(super) fn is_exact(sample: &LeastSquares) -> bool {
    let mut order = sample.columns.every_column();
    is_exact_in(sample, &order) && {
        order.reverse();
        is_exact_in(sample, &order)
    }
}

fn is_exact_in(sample: &LeastSquares, order: &[u32]) -> bool {
    let (gram, width, mut full) = (sample.gram(), order.len(), Swept::default());
    let column = |k: usize| order.get(k).map_or(width, |&column| column as usize);
    let product = |a: usize, b: usize| gram[a.min(b)][a.max(b)];
    full.matrix = Matrix::from_fn(width + 1, width + 1, |i, j| product(column(i), column(j)));
    full.begin(Some(ALIASING));
    let pivot = full.sweep(&sample.columns.every_column(), 1.0);
    full.matrix.mirror();
    let (mut residual, buffer) = (vec![0.0; sample.columns.observations()], &mut Matrix::default());
    let swept: Vec<usize> = (0..width).filter(|&k| !full.aliased().contains(&(k as u32))).collect();
    let variable = |k: usize| sample.layout.variable_of(order[k]);
    let mut is_combination = |aliased: u32| {
        interrupt::check();
        let row = &full.matrix[aliased as usize];
        let (mut columns, mut slopes) = (vec![order[aliased as usize]], vec![-1.0]);
        // Without column k, so much of the aliased one would be left.
        let left = |k: usize| row[k] * row[k] / -full.matrix[k][k];
        for places in swept.chunk_by(|&a, &b| variable(a) == variable(b)) {
            let is_own = variable(places[0]) == variable(aliased as usize);
            if is_own || places.iter().any(|&k| left(k) > LEAST_PIVOT) {
                columns.extend(places.iter().map(|&k| order[k]));
                slopes.extend(places.iter().map(|&k| row[k]));
            }
        }
        residual.fill(0.0);
        sample.columns.add_combination(&columns, &slopes, &mut residual, buffer);
        dot(&residual, &residual).sqrt() < 0.1 * ALIAS_NORM
    };
    pivot > LEAST_PIVOT
        && !full.aliased().is_empty()
        && full.aliased().iter().all(|&aliased| is_combination(aliased))
}
