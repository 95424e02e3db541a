//! Products of every column with random vectors, which show alike columns at little cost.

use crate::data::{DesignMatrix, Layout};
use crate::linalg::{Matrix, Rows};
use crate::random::{Purpose, Stream};

/// The random vectors that are held at a time have about so many values, and are at least so many.
const VALUES: usize = 1 << 20;
const FEWEST: usize = 4;
/// Two variables' signatures, which are near one in size, differ by less only if they are copies.
const ROUNDING: f64 = 1e-10;

/// Visits the products with each of so many vectors. They are the same in every run.
pub fn random_projections(design: &dyn DesignMatrix, count: usize, mut visit: impl FnMut(&[f64])) {
    let (mut stream, rows) = (Stream::new(0, Purpose::Projections, 0), design.observations());
    let batch = (VALUES / rows).max(FEWEST);
    for size in (0..count).step_by(batch).map(|first| batch.min(count - first)) {
        let (mut vectors, mut out) =
            (Matrix::zeros(size, rows), Matrix::zeros(size, design.width()));
        (0..size).for_each(|k| vectors[k].fill_with(|| 2.0 * stream.uniform() - 1.0));
        design.products(Rows::all(&vectors), &mut out);
        (0..size).for_each(|k| visit(&out[k]));
    }
}

/// The sets of variables whose orthonormal columns span the same space. Those with parents or
/// children are left out. The layout's columns start at `base`.
pub fn copies(design: &dyn DesignMatrix, base: usize, layout: &Layout) -> Vec<Vec<u32>> {
    let is_alone = |&v: &u32| layout.parents(v).is_empty() && layout.children(v).is_empty();
    let alone = (0..layout.variables() as u32).filter(is_alone);
    let mut signed: Vec<([f64; 2], u32)> = alone.map(|variable| ([0.0; 2], variable)).collect();
    random_projections(design, 2, |projection| {
        for (signature, variable) in &mut signed {
            let squares = layout.columns(*variable).map(|c| projection[base + c as usize].powi(2));
            *signature = [signature[1], squares.sum::<f64>().sqrt()];
        }
    });
    signed.sort_by(|a, b| a.0[0].total_cmp(&b.0[0]));
    let runs = signed.chunk_by(|a, b| (0..2).all(|k| (a.0[k] - b.0[k]).abs() < ROUNDING));
    runs.filter(|run| run.len() > 1).map(|run| run.iter().map(|one| one.1).collect()).collect()
}
