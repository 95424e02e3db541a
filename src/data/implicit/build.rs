//! Finds the coefficients of implicit columns: the same basis as `orthonormalise` writes out.

use std::ops::Range;
use std::sync::Arc;

use super::{Column, ColumnCache, ImplicitColumns, RawColumns};
use crate::data::basis::{Basis, move_up};
use crate::data::lent::Lent;
use crate::data::margins::Margins;
use crate::data::{Dataset, DesignMatrix, Layout, Loadings};
use crate::interrupt;
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{add_scaled, dot, scale};
use crate::linalg::{ALIAS_NORM, Elimination, Matrix, Rows, upper_gram};

/// A length is found from sums alone if the base leaves this share of the raw column's square.
const SAFE_SHARE: f64 = 1e-3;
/// The same for a level given the earlier ones. One that keeps under `NO_SHARE` depends on them.
const SAFE_LEVEL_SHARE: f64 = 1e-6;
const NO_SHARE: f64 = 1e-9;
/// A column is written out if its raw parts are this many times as long as it is, since so many
/// digits would cancel in each product.
const MOST_CANCELLATION: f64 = 1e4;
/// So it is if the squares of its raw values could overflow or vanish.
const USUAL_SIZES: Range<f64> = 1e-100..1e100;
/// So is a variable of more columns than this, other than a factor, since each is made of them all.
const WIDEST: usize = 64;
/// The columns whose sums are taken in one pass.
const SUMMED_TOGETHER: usize = 1 << 13;

/// A column of the dataset's table, as a new basis column and multiples of earlier ones.
struct Split {
    /// Among the raw columns.
    column: u32,
    length: f64,
    /// Of the base columns, then of the variable's earlier ones.
    multiples: Vec<f64>,
    on_parents: Vec<(u32, f64)>,
}

struct Builder<'a> {
    dataset: &'a Dataset,
    rows: Option<&'a [u32]>,
    made: ImplicitColumns,
    loadings: Loadings,
    /// How many of the columns are in every model.
    base: usize,
    /// The length of the vector of root weights.
    root_weight: f64,
    /// The column that each row of `made.dense` is.
    dense_columns: Vec<u32>,
    /// For the raw columns from `summed`: their products with the base, then their squares.
    summed: u32,
    sums: [Matrix; 2],
}

pub(in crate::data) fn orthonormalise_in_place(
    dataset: &Dataset,
    lent: &Arc<Lent>,
    rows: Option<&[u32]>,
) -> Basis<ImplicitColumns> {
    let (mut builder, layout) = (Builder::new(dataset, lent, rows), &dataset.layout);
    builder.add_forced(lent);
    let mut placed: Vec<Range<u32>> = Vec::with_capacity(layout.variables());
    let mut widths = Vec::with_capacity(layout.variables());
    for variable in 0..layout.variables() as u32 {
        let (Range { start, end }, forced) = (layout.columns(variable), dataset.forced as u32);
        let (before, first_row) = (builder.made.width(), builder.made.dense.rows() as u32);
        let parents = layout.parents(variable).iter().flat_map(|&v| placed[v as usize].clone());
        let related = !layout.parents(variable).is_empty() || !layout.children(variable).is_empty();
        builder.add_variable(forced + start..forced + end, related.then(|| parents.collect()));
        placed.push(first_row..builder.made.dense.rows() as u32);
        widths.push((builder.made.width() - before, layout.cost(&[variable])));
    }
    let response_norms = if lent.target.is_some() { builder.add_response() } else { (0.0, 0.0) };
    let Builder { made, base, loadings, .. } = builder;
    let layout = Layout::new(widths).with_parents_of(layout);
    Basis { table: made, base, layout, loadings, response_norms }
}

impl<'a> Builder<'a> {
    fn new(dataset: &'a Dataset, lent: &Arc<Lent>, rows: Option<&'a [u32]>) -> Self {
        let raw = Arc::new(RawColumns::new(lent, rows));
        let mut dense = Matrix::zeros(1, raw.observations());
        dataset.read_column(0, rows, &mut dense[0]);
        let root_weight = dot(&dense[0], &dense[0]).sqrt();
        scale(&mut dense[0], 1.0 / root_weight);
        let mut loadings = Loadings::default();
        loadings.push(0, root_weight, 0, &[], Vec::new());
        let made = ImplicitColumns {
            cache: ColumnCache::new(raw.observations()),
            raw,
            dense,
            dense_base: 1,
            absorbed: Vec::new(),
            columns: vec![Column::Dense(0)],
            coefficients: Vec::new(),
        };
        let (dense_columns, sums) = (vec![0], Default::default());
        Self { dataset, rows, made, loadings, base: 1, root_weight, dense_columns, summed: 0, sums }
    }

    /// The numbers first, and then each large factor, which is never written out.
    fn add_forced(&mut self, lent: &Arc<Lent>) {
        let forced = self.dataset.forced as u32;
        let mut factors: Vec<_> = self.made.raw.factors().filter(|f| f.end <= forced).collect();
        loop {
            let numbers = (0..forced).filter(|c| !factors.iter().any(|factor| factor.contains(c)));
            for column in numbers {
                let splits = self.split_exactly(column..column + 1, Vec::new());
                self.keep_dense(splits);
                (self.base, self.made.dense_base) = (self.made.width(), self.made.width());
            }
            let Some(doubtful) = factors.iter().position(|factor| !self.absorb(factor)) else {
                return;
            };
            factors.remove(doubtful);
            *self = Self::new(self.dataset, lent, self.rows);
        }
    }

    /// Makes a factor part of the base, unless it is too close to depending on it.
    fn absorb(&mut self, factor: &Range<u32>) -> bool {
        let Some(splits) = self.split_factor(factor.clone()) else { return false };
        let (before, mut coefficients) = (self.made.base_parts(), Vec::new());
        let (start, added) =
            (self.made.coefficients.len(), self.combinations(factor.start, &splits));
        let kept =
            (0..start).step_by(before).map(|start| &self.made.coefficients[start..][..before]);
        // With the factor's levels as more base parts, every base column has a coefficient for each.
        let (parts, mut columns) = (before + factor.len(), Vec::new());
        for of_column in kept.chain(added.iter().map(Vec::as_slice)) {
            columns.push(Column::Combined { start: coefficients.len(), first: 0, count: 0 });
            coefficients.extend_from_slice(of_column);
            coefficients.resize(columns.len() * parts, 0.0);
        }
        self.made.columns.splice(self.made.dense_base.., columns);
        self.made.coefficients = coefficients;
        self.made.absorbed.push(factor.clone());
        for Split { column, length, multiples, .. } in splits {
            self.loadings.push(
                1 + column as usize,
                length,
                multiples.len(),
                &multiples,
                Vec::new(),
            );
        }
        self.base = self.made.width();
        true
    }

    /// One that has parents or children comes with the dense rows of its parents.
    fn add_variable(&mut self, columns: Range<u32>, parents: Option<Vec<u32>>) {
        interrupt::check();
        let scales = &self.dataset.scales[columns.start as usize..columns.end as usize];
        let usual = scales.iter().all(|scale| USUAL_SIZES.contains(&scale.half_range));
        if parents.is_some() || !usual {
            let splits = self.split_exactly(columns, parents.unwrap_or_default());
            return self.keep_dense(splits);
        }
        let quickly = match columns.len() {
            1 => self.split_by_sums(columns.start),
            _ if self.made.raw.is_factor(&columns) => self.split_factor(columns.clone()),
            _ => None,
        };
        let (rows, is_written) = (self.made.dense.rows(), quickly.is_none());
        let splits = quickly.unwrap_or_else(|| self.split_exactly(columns.clone(), Vec::new()));
        if is_written && columns.len() > WIDEST {
            return self.keep_dense(splits);
        }
        let (combinations, parts) =
            (self.combinations(columns.start, &splits), self.made.base_parts());
        let cancels = |coefficients: &Vec<f64>| {
            let sizes = scales.iter().map(|scale| scale.centre.abs() + scale.half_range);
            let longest: f64 =
                coefficients[parts..].iter().zip(sizes).map(|(a, x)| a.abs() * x).sum();
            longest * self.root_weight > MOST_CANCELLATION
        };
        if is_written && combinations.iter().any(cancels) {
            return self.keep_dense(splits);
        }
        self.made.dense.truncate(rows);
        for (split, coefficients) in splits.into_iter().zip(combinations) {
            let (start, count) =
                (self.made.coefficients.len(), (coefficients.len() - parts) as u32);
            self.made.columns.push(Column::Combined { start, first: columns.start, count });
            self.made.coefficients.extend(coefficients);
            self.record(split);
        }
    }

    /// As `Basis::response_norms`.
    fn add_response(&mut self) -> (f64, f64) {
        let (column, mut multiples) = (self.dataset.scales.len() as u32 - 1, Vec::new());
        let row = self.made.dense.rows();
        let (centred, share) = self.write(column, row, &mut multiples);
        let share = if share > ALIAS_NORM { share } else { 0.0 };
        let length = centred * share;
        self.keep_dense(vec![Split { column, length, multiples, on_parents: Vec::new() }]);
        (centred, share)
    }

    fn record(&mut self, Split { column, length, multiples, on_parents }: Split) {
        self.loadings.push(1 + column as usize, length, self.base, &multiples, on_parents);
    }

    /// Makes columns of the last rows that were written.
    fn keep_dense(&mut self, splits: Vec<Split>) {
        for split in splits {
            self.made.columns.push(Column::Dense(self.dense_columns.len() as u32));
            self.dense_columns.push(self.made.width() as u32 - 1);
            self.record(split);
        }
    }

    /// Writes out a variable's basis columns, after the dense rows.
    fn split_exactly(&mut self, columns: Range<u32>, parents: Vec<u32>) -> Vec<Split> {
        let (first, margins) = (self.made.dense.rows(), Margins::new(&self.made.dense, parents));
        let mut splits = Vec::new();
        for column in columns {
            let mut multiples = Vec::new();
            let (centred, with_parents) = self.write(column, first, &mut multiples);
            let (left, mut on_parents) =
                margins.remove_from(&mut self.made.dense[first + splits.len()]);
            for (parent, multiple) in &mut on_parents {
                *parent = self.dense_columns[*parent as usize];
                *multiple *= centred * with_parents;
            }
            if with_parents * left > ALIAS_NORM {
                let length = centred * with_parents * left;
                splits.push(Split { column, length, multiples, on_parents });
            }
            self.made.dense.truncate(first + splits.len());
        }
        splits
    }

    /// Adds a dense row as `move_up` does, whose siblings are the rows from `first`.
    fn write(&mut self, column: u32, first: usize, multiples: &mut Vec<f64>) -> (f64, f64) {
        let (row, size) = (self.made.dense.rows(), self.made.dense_base);
        self.made.dense.reshape_dirty(row + 1, self.made.observations());
        self.dataset.read_column(1 + column as usize, self.rows, &mut self.made.dense[row]);
        if self.base == size {
            return move_up(&mut self.made.dense, row, row, size, first..row, multiples);
        }
        // The factors' columns are orthogonal to the dense base, and so can be taken off first.
        let mut values = self.made.dense.pick_rows([row].into_iter());
        let (mut on_factors, mut step) =
            (vec![0.0; self.base - size], Matrix::zeros(1, self.base - size));
        let factors: Vec<u32> = (size as u32..self.base as u32).collect();
        for _ in 0..2 {
            self.made.pass(&factors, Rows::all(&values), &mut step);
            add_scaled(&mut on_factors, 1.0, &step[0]);
            scale(&mut step[0], -1.0);
            self.made.combine(&factors, &step[0], &mut values[0], &mut Matrix::default());
        }
        self.made.dense[row].copy_from_slice(&values[0]);
        let (rest, share) = move_up(&mut self.made.dense, row, row, size, first..row, multiples);
        let centred = (rest * rest + dot(&on_factors, &on_factors)).sqrt();
        multiples.splice(size..size, on_factors);
        let share = if rest * share > ALIAS_NORM * centred { rest * share / centred } else { 0.0 };
        if share == 0.0 {
            self.made.dense[row].fill(0.0);
        }
        (centred, share)
    }

    /// One column, from a pass that serves many. None if too many digits would cancel.
    fn split_by_sums(&mut self, column: u32) -> Option<Vec<Split>> {
        let ImplicitColumns { raw, dense, absorbed, .. } = &self.made;
        if !(raw.sums_squares() && absorbed.is_empty()) {
            return None;
        }
        if (column - self.summed) as usize >= self.sums[0].cols() {
            let total = self.dataset.forced + self.dataset.layout.total_columns();
            let columns: Vec<u32> = (column..total as u32).take(SUMMED_TOGETHER).collect();
            let base: Vec<u32> = (0..self.base as u32).collect();
            let ones = Matrix::from_fn(1, dense.cols(), |_, _| 1.0);
            self.summed = column;
            self.sums = [
                raw.multiply(&columns, Rows::picked(dense, &base), false),
                raw.multiply(&columns, Rows::all(&ones), true),
            ];
        }
        let place = (column - self.summed) as usize;
        let multiples: Vec<f64> = self.sums[0].column(place).collect();
        let square = self.sums[1][0][place];
        let left = square - dot(&multiples, &multiples);
        if square == 0.0 {
            return Some(Vec::new());
        }
        (left > SAFE_SHARE * square).then(|| vec![self.of_raw(column, left.sqrt(), multiples)])
    }

    /// A factor's indicators share no row, so their cross products given the base are a diagonal
    /// less those of their multiples of it. None if a level is close to depending on the others.
    fn split_factor(&self, columns: Range<u32>) -> Option<Vec<Split>> {
        let (levels, base) =
            (columns.collect::<Vec<_>>(), (0..self.base as u32).collect::<Vec<_>>());
        let (mut on_base, mut buffer) = (Matrix::zeros(levels.len(), self.base), Matrix::default());
        for (block, first) in base.chunks(16).zip((0..).step_by(16)) {
            let sums = self.made.raw.multiply(&levels, self.made.read(block, &mut buffer), false);
            for k in 0..levels.len() {
                on_base[k][first..].iter_mut().zip(sums.column(k)).for_each(|(to, sum)| *to = sum);
            }
        }
        let ones = Matrix::from_fn(1, self.made.observations(), |_, _| 1.0);
        let weights = self.made.raw.multiply(&levels, Rows::all(&ones), true);
        let lengths: Vec<f64> = weights[0].iter().map(|weight| weight.sqrt().max(1e-150)).collect();
        let (explained, mut work) = (upper_gram(Rows::all(&on_base)), Elimination::default());
        let rows = work.start(levels.len(), levels.len());
        for i in 0..levels.len() {
            for j in i..levels.len() {
                let own = if i == j { weights[0][i] } else { 0.0 };
                rows[i][j] = (own - explained[i][j]) / lengths[i] / lengths[j];
            }
        }
        work.run(1.0, NO_SHARE);
        let (mut splits, mut earlier) = (Vec::new(), Vec::<(usize, f64)>::new());
        for k in (0..levels.len()).filter(|&k| work.inverse_pivots[k] > 0.0) {
            let pivot = work.rows[k][k];
            if pivot < SAFE_LEVEL_SHARE {
                return None;
            }
            let on_earlier = earlier.iter().map(|&(i, root)| work.rows[i][k] / root * lengths[k]);
            let multiples = on_base[k].iter().copied().chain(on_earlier).collect();
            splits.push(self.of_raw(levels[k], pivot.sqrt() * lengths[k], multiples));
            earlier.push((k, pivot.sqrt()));
        }
        Some(splits)
    }

    /// A column of the table is its raw column less this multiple of the first base column, over
    /// its half range.
    fn shift(&self, column: u32) -> (f64, f64) {
        let scale = self.dataset.scales[column as usize];
        let centre = if self.made.raw.is_uncentred() { scale.centre } else { 0.0 };
        (centre * self.root_weight, scale.half_range)
    }

    /// From the length and the multiples of a raw column.
    fn of_raw(&self, column: u32, length: f64, mut multiples: Vec<f64>) -> Split {
        let (shift, half_range) = self.shift(column);
        multiples[0] -= shift;
        scale(&mut multiples, 1.0 / half_range);
        Split { column, length: length / half_range, multiples, on_parents: Vec::new() }
    }

    /// For each of a variable's basis columns, its coefficients of the base parts, and then of the
    /// raw columns from `first` to its own.
    fn combinations(&self, first: u32, splits: &[Split]) -> Vec<Vec<f64>> {
        let (parts, size) = (self.made.base_parts(), self.made.dense_base);
        let mut found: Vec<Vec<f64>> = Vec::with_capacity(splits.len());
        for Split { column, length, multiples, .. } in splits {
            interrupt::check();
            let (shift, half_range) = self.shift(*column);
            let mut sum = vec![0.0; parts + (column - first) as usize];
            sum.push(1.0 / half_range);
            sum[0] = -shift / half_range;
            let (on_dense, rest) = multiples.split_at(size);
            let factors = self.made.coefficients.chunks_exact(parts).take(self.base - size);
            vectorised!({
                add_scaled(&mut sum, -1.0, on_dense);
                for (other, multiple) in factors.chain(found.iter().map(Vec::as_slice)).zip(rest) {
                    add_scaled(&mut sum, -multiple, other);
                }
                scale(&mut sum, 1.0 / length);
            });
            found.push(sum);
        }
        found
    }
}
