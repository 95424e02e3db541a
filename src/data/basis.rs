//! Unit columns, orthogonal to what is in every model, to their parents, and within each variable.

use std::ops::Range;

use super::margins::Margins;
use super::{DesignMatrix, ImplicitColumns, Layout, Loadings};
use crate::interrupt;
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{dot, project_out, scale};
use crate::linalg::{ALIAS_NORM, Matrix};

/// A column that keeps less than this share of its length on centring is constant.
const CONSTANT_SHARE: f64 = 1e-13;

/// The rows of `table` are the intercept, the forced columns that remain, then the searched
/// columns that remain, from row `base`. They span what the original columns did.
pub struct Basis<Table = Matrix> {
    pub table: Table,
    pub base: usize,
    pub layout: Layout,
    pub loadings: Loadings,
    /// The length of the response once centred, and the share of that left by the forced columns.
    pub response_norms: (f64, f64),
}

impl<Table> Basis<Table> {
    pub(super) fn map<Other>(self, convert: impl FnOnce(Table) -> Other) -> Basis<Other> {
        let Self { table, base, layout, loadings, response_norms } = self;
        Basis { table: convert(table), base, layout, loadings, response_norms }
    }
}

/// A sample's basis columns.
pub enum Columns {
    Dense(Matrix),
    Implicit(Box<ImplicitColumns>),
}

impl Columns {
    pub fn remove_first(&mut self, columns: usize) {
        match self {
            Self::Dense(table) => table.remove_first(columns),
            Self::Implicit(table) => table.remove_first(columns),
        }
    }

    /// Takes out the last column, which in a linear sample is the response.
    pub fn remove_last(&mut self) -> Matrix {
        match self {
            Self::Dense(table) => {
                let last = table.gather(&[table.rows() as u32 - 1]);
                table.truncate(table.rows() - 1);
                last
            }
            Self::Implicit(table) => table.remove_last(),
        }
    }

    pub fn intercept(&self) -> Vec<f64> {
        match self {
            Self::Dense(table) => table[0].to_vec(),
            Self::Implicit(table) => table.gather(&[0])[0].to_vec(),
        }
    }

    pub fn boxed(self) -> Box<dyn DesignMatrix> {
        match self {
            Self::Dense(table) => Box::new(table),
            Self::Implicit(table) => table,
        }
    }
}

/// `table` is laid out as in a `Dataset`. A response row, if there is one, stays last.
pub fn orthonormalise(mut table: Matrix, forced: usize, layout: &Layout) -> Basis {
    let norm = dot(&table[0], &table[0]).sqrt();
    scale(&mut table[0], 1.0 / norm);
    let (mut loadings, mut multiples) = (Loadings::default(), Vec::new());
    loadings.push(0, norm, 0, &[], Vec::new());
    let response = 1 + forced + layout.total_columns();
    let mut place =
        |table: &mut Matrix, from: usize, to: usize, base: usize, siblings, margins: &Margins| {
            let (centred, with_parents) = move_up(table, from, to, base, siblings, &mut multiples);
            let (left, mut on_parents) = margins.remove_from(&mut table[to]);
            let share = if with_parents * left > ALIAS_NORM { with_parents * left } else { 0.0 };
            on_parents.iter_mut().for_each(|(_, multiple)| *multiple *= centred * with_parents);
            if share > 0.0 || from == response {
                loadings.push(from, centred * share, base, &multiples, on_parents);
            }
            (centred, share)
        };
    let (mut next, none) = (1, Margins::new(&table, Vec::new()));
    for row in 1..=forced {
        next += usize::from(place(&mut table, row, next, next, 0..0, &none).1 > 0.0);
    }
    let (base, mut widths) = (next, Vec::with_capacity(layout.variables()));
    let mut placed: Vec<Range<u32>> = Vec::with_capacity(layout.variables());
    for variable in 0..layout.variables() as u32 {
        let parents = layout.parents(variable).iter().flat_map(|&v| placed[v as usize].clone());
        let (first, margins) = (next, Margins::new(&table, parents.collect()));
        for column in layout.columns(variable) {
            let row = 1 + forced + column as usize;
            next += usize::from(place(&mut table, row, next, base, first..next, &margins).1 > 0.0);
        }
        placed.push(first as u32..next as u32);
        widths.push((next - first, layout.cost(&[variable])));
    }
    let mut response_norms = (0.0, 0.0);
    if response < table.rows() {
        response_norms = place(&mut table, response, next, base, 0..0, &none);
        next += 1;
    }
    table.truncate(next);
    Basis {
        table,
        base,
        layout: Layout::new(widths).with_parents_of(layout),
        loadings,
        response_norms,
    }
}

/// Moves a row to `to`, made orthogonal to the first `base` rows and to `siblings`, and of unit
/// length or else zero. Returns its centred length, and the share of that which was left.
/// `multiples` gets what was taken off of each of those rows.
pub(super) fn move_up(
    table: &mut Matrix,
    from: usize,
    to: usize,
    base: usize,
    siblings: Range<usize>,
    multiples: &mut Vec<f64>,
) -> (f64, f64) {
    interrupt::check();
    let stride = table.stride();
    if from != to {
        table.values_mut().copy_within(from * stride..(from + 1) * stride, to * stride);
    }
    multiples.clear();
    multiples.resize(base + siblings.len(), 0.0);
    vectorised!({
        let (intercept, row) = table.row_pair(0, to);
        let mean = project_out(row, intercept);
        multiples[0] = mean;
        let centred = dot(row, row).sqrt();
        let mut length = centred;
        // A second pass restores the orthogonality that cancellation cost the first.
        if base > 1 || !siblings.is_empty() || mean.abs() > 100.0 * centred {
            for (k, earlier) in (0..2).flat_map(|_| (0..base).chain(siblings.clone()).enumerate()) {
                let (direction, row) = table.row_pair(earlier, to);
                multiples[k] += project_out(row, direction);
            }
            length = dot(&table[to], &table[to]).sqrt();
        }
        let alive = centred > CONSTANT_SHARE * mean.abs() && length > ALIAS_NORM * centred;
        scale(table.padded_row_mut(to), if alive { 1.0 / length } else { 0.0 });
        (centred, if alive { length / centred } else { 0.0 })
    })
}
