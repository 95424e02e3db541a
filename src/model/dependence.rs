//! Finds variables that repeat others, so that the user can be told.

use std::ops::Range;

use super::{Problem, Sample};
use crate::data::{DesignMatrix, Layout};
use crate::interrupt;
use crate::linalg::vector::dot;
use crate::linalg::{Elimination, Matrix, Rows, padded};
use crate::random::{Purpose, Stream};

/// Past this many columns only duplicates are sought, since the full check takes cubic time.
const MOST_COLUMNS: usize = 2000;
/// The share of its variance that a dependent column has left, as far as cross products can tell.
const DEPENDENT: f64 = 1e-12;

/// Each variable that depends linearly on earlier ones, with those. The list is empty for one
/// that depends on the forced columns, or whose own columns depend on each other.
pub fn dependent_variables(problem: &Problem) -> Vec<(u32, Vec<u32>)> {
    let sample = problem.whole();
    let (layout, (table, base)) = (sample.layout(), sample.columns());
    let columns: Vec<u32> = (base as u32..(base + layout.total_columns()) as u32).collect();
    let incomplete =
        (0..layout.variables() as u32).filter(|&v| layout.columns(v).len() < layout.cost(&[v]));
    let mut found: Vec<_> = incomplete.map(|variable| (variable, Vec::new())).collect();
    let observations = table.observations().max(problem.data.rows);
    let by_column = if columns.len() > MOST_COLUMNS || base + columns.len() >= observations {
        duplicates(table, base..base + columns.len())
    } else if let Sample::Linear(linear) = sample {
        combinations(linear.gram(), columns.len())
    } else {
        combinations(&table.upper_gram(&columns), columns.len())
    };
    found.extend(
        by_column.into_iter().map(|(column, others)| in_variables(layout, column, &others)),
    );
    found.sort();
    found.dedup_by_key(|(variable, _)| *variable);
    found
}

fn in_variables(layout: &Layout, column: u32, others: &[u32]) -> (u32, Vec<u32>) {
    let variable = layout.variable_of(column);
    let mut others: Vec<u32> = others.iter().map(|&other| layout.variable_of(other)).collect();
    others.dedup();
    others.retain(|&other| other != variable);
    (variable, others)
}

/// Reads only the upper triangle.
fn combinations(gram: &Matrix, size: usize) -> Vec<(u32, Vec<u32>)> {
    let mut work = Elimination::default();
    let rows = work.start(size, padded(size));
    (0..size).for_each(|i| rows[i][i..size].copy_from_slice(&gram[i][i..size]));
    work.run(1.0, DEPENDENT);
    let dependent = (0..size).filter(|&column| work.inverse_pivots[column] == 0.0);
    let with_others = |column: usize| {
        interrupt::check();
        let mut slopes: Vec<f64> = (0..size).map(|j| gram[j.min(column)][j.max(column)]).collect();
        work.solve(&mut slopes);
        (
            column as u32,
            (0..column as u32).filter(|&other| slopes[other as usize].abs() > 1e-5).collect(),
        )
    };
    dependent.map(with_others).collect()
}

/// Copies of a unit column have the same projection on a random direction, and so sort together.
fn duplicates(table: &dyn DesignMatrix, columns: Range<usize>) -> Vec<(u32, Vec<u32>)> {
    let mut stream = Stream::new(0, Purpose::Pilot, 0);
    let direction = Matrix::from_fn(1, table.observations(), |_, _| stream.uniform());
    let mut projections = Matrix::zeros(1, table.width());
    table.products(Rows::all(&direction), &mut projections);
    let mut order: Vec<(f64, u32)> =
        projections[0][columns.clone()].iter().map(|value| value.abs()).zip(0..).collect();
    let correlation = |a: u32, b: u32| {
        let pair = table.gather(&[a, b].map(|column| columns.start as u32 + column));
        dot(&pair[0], &pair[1])
    };
    order.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut found = Vec::new();
    for run in order.chunk_by(|a, b| b.0 - a.0 < 1e-10) {
        let first = run.iter().map(|&(_, column)| column).min().unwrap_or(0);
        let copies = run.iter().filter(|&&(_, column)| {
            column != first && correlation(first, column).abs() > 1.0 - DEPENDENT
        });
        found.extend(copies.map(|&(_, column)| (column, vec![first])));
    }
    found
}
