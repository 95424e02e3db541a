//! The data, read once and kept in the smallest form that the job allows.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::implicit::orthonormalise_in_place;
use super::lent::Lent;
use super::source::{CHUNK_ROWS, extremes_of};
use super::within::Blocks;
use super::{Basis, Columns, Layout, Source, orthonormalise};
use crate::error::{Result, require};
use crate::family::{Fitting, Response, Whitening};
use crate::interrupt;
use crate::linalg::{Matrix, triangularise};

/// Threads reduce this many rows each. It is fixed, so the result is the same for any number of them.
const SEGMENT_ROWS: usize = 1 << 15;

/// Maps a column onto [-1, 1], where no square overflows and no large offset swamps the digits.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Scale {
    pub centre: f64,
    pub half_range: f64,
}

impl Scale {
    fn spanning((low, high): (f64, f64)) -> Self {
        let centre = low / 2.0 + high / 2.0;
        Self {
            centre,
            half_range: if high > low { (high - centre).max(centre - low) } else { 1.0 },
        }
    }

    fn apply(self, values: &mut [f64]) {
        values.iter_mut().for_each(|value| *value = (*value - self.centre) / self.half_range);
    }
}

#[derive(Serialize, Deserialize)]
pub struct Dataset {
    /// One row for each of the intercept, the forced columns, the searched columns and, for a
    /// linear model, the response. A linear model's rows are multiplied by the root weights.
    /// It is empty if the data are lent.
    table: Matrix,
    #[serde(skip)]
    lent: Option<Arc<Lent>>,
    /// Whether `table` is the R of a QR factorisation, and so has no individual observations.
    pub reduced: bool,
    /// For every row of `table` after the intercept.
    pub scales: Vec<Scale>,
    pub layout: Layout,
    pub forced: usize,
    pub rows: usize,
    /// Without its vectors when reduced.
    pub response: Response,
    /// Σ ln w over the weights as scaled in `table`.
    pub log_weights: f64,
    pub fingerprint: u128,
}

/// What the table's rows are made of, beside the source's columns.
struct Extras {
    target: Option<Vec<f64>>,
    roots: Option<Vec<f64>>,
    blocks: Option<Blocks>,
}

impl Dataset {
    /// Copies the data. Unless `keep_rows`, a tall linear problem is reduced by QR as it is read,
    /// after which neither memory nor a path's cost depends on the number of rows.
    pub fn new(source: &Source, response: Response, keep_rows: bool) -> Result<Self> {
        let (mut data, Extras { target, roots, blocks }) = Self::without_table(source, response)?;
        let (target, roots, blocks) = (target.as_deref(), roots.as_deref(), blocks.as_ref());
        let (scales, whitening) = (&data.scales, data.response.whitening.as_ref());
        let reader = Reader { source, scales, target, roots, blocks, whitening };
        data.reduced = target.is_some() && !keep_rows && data.rows > reader.size();
        data.table = if data.reduced { reader.reduce(data.rows) } else { reader.copy(data.rows) };
        if data.reduced {
            let Response { kind, design_effect, .. } = data.response;
            data.response = Response { design_effect, ..Response::new(kind, Vec::new()) };
        }
        Ok(data)
    }

    /// Leaves the data in the arrays that `owner` keeps alive. With `in_place`, so do the samples.
    pub fn borrowing(
        source: Source<'static>,
        owner: Box<dyn Any + Send + Sync>,
        response: Response,
        in_place: bool,
    ) -> Result<Self> {
        let (data, Extras { target, roots, blocks }) = Self::without_table(&source, response)?;
        let (rows, whitening) = (data.rows, data.response.whitening.clone());
        let lent = Lent { source, in_place, rows, target, roots, blocks, whitening, _owner: owner };
        Ok(Self { lent: Some(Arc::new(lent)), ..data })
    }

    fn without_table(source: &Source, response: Response) -> Result<(Self, Extras)> {
        let summary = source.summarise(&response)?;
        let rows = response.y.len();
        let mut scales: Vec<Scale> = summary.extremes.into_iter().map(Scale::spanning).collect();
        let (mut target, mut roots) = (None, None);
        if let Fitting::LeastSquares = response.family().fitting() {
            let mut y: Vec<f64> =
                (0..rows).map(|row| response.y[row] - response.offset(row)).collect();
            let (low, high) = extremes_of(&y);
            require(
                low < high && high.is_finite() && low.is_finite(),
                "the target, less any offset, must vary and be finite",
            )?;
            let scale = Scale::spanning((low, high));
            scale.apply(&mut y);
            scales.push(scale);
            target = Some(y);
            roots = response.weights.as_ref().map(|weights| {
                let largest = extremes_of(weights).1.sqrt();
                weights.iter().map(|weight| weight.sqrt() / largest).collect::<Vec<_>>()
            });
        }
        let blocks = response.family().blocks(&response).map(Blocks::new);
        let data = Self {
            table: Matrix::default(),
            lent: None,
            reduced: false,
            layout: Layout::of_widths(&source.widths).with_parents(&source.parents)?,
            forced: source.forced,
            rows,
            response,
            log_weights: roots.iter().flatten().map(|root| 2.0 * root.ln()).sum(),
            fingerprint: summary.fingerprint,
            scales,
        };
        Ok((data, Extras { target, roots, blocks }))
    }

    /// Whether it needs the user's arrays, and so cannot be serialised.
    pub fn is_lent(&self) -> bool {
        self.lent.is_some()
    }

    /// Whether the columns are too many to be written out together.
    pub fn is_in_place(&self) -> bool {
        self.lent.as_ref().is_some_and(|lent| lent.in_place)
    }

    /// Turns coefficients of the table's rows into those of the data's columns, in their units.
    /// The first is the intercept's.
    pub fn to_own_units(&self, coefficients: &mut [(u32, f64)]) {
        let target = match self.response.family().fitting() {
            Fitting::LeastSquares => self.scales[self.scales.len() - 1],
            Fitting::Newton(_) => Scale { centre: 0.0, half_range: 1.0 },
        };
        let Some(((_, intercept), slopes)) = coefficients.split_first_mut() else { return };
        *intercept = target.centre + target.half_range * *intercept;
        for (row, slope) in slopes {
            let scale = self.scales[*row as usize - 1];
            *intercept -= *slope * target.half_range * (scale.centre / scale.half_range);
            *slope *= target.half_range / scale.half_range;
        }
    }

    /// The orthonormal columns of these observations, or of all.
    pub fn basis(&self, rows: Option<&[u32]>) -> Basis<Columns> {
        match self.lent.as_ref().filter(|lent| lent.in_place) {
            Some(lent) => orthonormalise_in_place(self, lent, rows)
                .map(|columns| Columns::Implicit(Box::new(columns))),
            None => {
                orthonormalise(self.table_of(rows), self.forced, &self.layout).map(Columns::Dense)
            }
        }
    }

    /// The table, cut down to these observations if any are given.
    pub fn table_of(&self, rows: Option<&[u32]>) -> Matrix {
        let rows = rows.filter(|rows| !rows.iter().copied().eq(0..self.rows as u32));
        let Some(rows) = rows else {
            return self
                .reader()
                .map_or_else(|| self.table.clone(), |reader| reader.copy(self.rows));
        };
        if let Some(reader) = self.reader().filter(|_| rows.len() == self.rows) {
            // Reading all the columns at once suits arrays that are stored by rows.
            let mut table = reader.copy(self.rows);
            for column in 0..table.rows() {
                let values = table[column].to_vec();
                pick(&values, rows, &mut table[column]);
            }
            return table;
        }
        let mut table = Matrix::zeros(1 + self.scales.len(), rows.len());
        (0..table.rows()).for_each(|k| self.read_column(k, Some(rows), &mut table[k]));
        table
    }

    /// The root weights of these observations, or the intercept's row of a reduced table.
    pub fn intercept(&self, rows: Option<&[u32]>) -> Vec<f64> {
        let all = if self.reduced { self.table.cols() } else { self.rows };
        let mut values = vec![0.0; rows.map_or(all, <[u32]>::len)];
        self.read_column(0, rows, &mut values);
        values
    }

    /// One row of the table, cut down to these observations if any are given.
    pub(super) fn read_column(&self, column: usize, rows: Option<&[u32]>, out: &mut [f64]) {
        interrupt::check();
        let mut read = Vec::new();
        let values = self.reader().map_or_else(
            || &self.table[column],
            |reader| {
                read.resize(self.rows, 0.0);
                reader.write(column, 0..self.rows, &mut read);
                reader.centre(column, &mut read);
                &read[..]
            },
        );
        match rows {
            Some(rows) => pick(values, rows, out),
            None => out.copy_from_slice(values),
        }
    }

    fn reader(&self) -> Option<Reader<'_, 'static>> {
        let Lent { source, target, roots, blocks, .. } = self.lent.as_deref()?;
        let (target, roots, blocks) = (target.as_deref(), roots.as_deref(), blocks.as_ref());
        let whitening = self.response.whitening.as_ref();
        Some(Reader { source, scales: &self.scales, target, roots, blocks, whitening })
    }
}

fn pick(values: &[f64], rows: &[u32], out: &mut [f64]) {
    out.iter_mut().zip(rows).for_each(|(out, &row)| *out = values[row as usize]);
}

struct Reader<'a, 'data> {
    source: &'a Source<'data>,
    scales: &'a [Scale],
    target: Option<&'a [f64]>,
    roots: Option<&'a [f64]>,
    blocks: Option<&'a Blocks>,
    whitening: Option<&'a Whitening>,
}

impl Reader<'_, '_> {
    fn size(&self) -> usize {
        1 + self.scales.len()
    }

    /// Writes the observations `span` of one of the table's rows.
    fn write(&self, column: usize, span: Range<usize>, out: &mut [f64]) {
        match self.target {
            _ if column == 0 => out.fill(1.0),
            Some(target) if column + 1 == self.size() => out.copy_from_slice(&target[span.clone()]),
            _ => {
                self.source.read(column - 1, span.clone(), out);
                self.scales[column - 1].apply(out);
            }
        }
        if let Some(roots) = self.roots {
            out.iter_mut().zip(&roots[span]).for_each(|(value, root)| *value *= root);
        }
    }

    /// Finishes a row of the table that has all its observations.
    fn centre(&self, column: usize, values: &mut [f64]) {
        if let Some(blocks) = self.blocks.filter(|_| column > 0) {
            blocks.keep_variation(values);
        }
        self.whitening.iter().for_each(|whitening| whitening.apply(values));
    }

    /// Writes the observations `rows` into `table`, from position `at`.
    fn fill(&self, table: &mut Matrix, at: usize, rows: Range<usize>) {
        for start in rows.clone().step_by(CHUNK_ROWS) {
            let span = start..rows.end.min(start + CHUNK_ROWS);
            for column in 0..self.size() {
                interrupt::check();
                let out = &mut table[column][at + start - rows.start..][..span.len()];
                self.write(column, span.clone(), out);
            }
        }
    }

    fn copy(&self, rows: usize) -> Matrix {
        let mut table = Matrix::zeros(self.size(), rows);
        self.fill(&mut table, 0, 0..rows);
        (0..self.size()).for_each(|column| self.centre(column, &mut table[column]));
        table
    }

    /// The R of all the rows: the R of two stacked R factors is the R of all their rows.
    fn reduce(&self, rows: usize) -> Matrix {
        // Whitening links rows that may be far apart, so it cannot be done a chunk at a time.
        let whitened = self.whitening.map(|_| self.copy(rows));
        let fill = |stack: &mut Matrix, at: usize, span: Range<usize>| match &whitened {
            Some(table) => (0..table.rows()).for_each(|column| {
                stack[column][at..].copy_from_slice(&table[column][span.clone()])
            }),
            None => self.fill(stack, at, span),
        };
        let chunk = 1024.max(4 * self.size());
        let segment = SEGMENT_ROWS.max(4 * chunk);
        let factors = (0..rows.div_ceil(segment)).into_par_iter().map(|index| {
            let end = rows.min((index + 1) * segment);
            let (mut factor, mut stack) = (Matrix::zeros(self.size(), 0), Matrix::default());
            for start in (index * segment..end).step_by(chunk) {
                let span = start..end.min(start + chunk);
                absorb(&mut factor, &mut stack, span.len(), |stack, at| fill(stack, at, span));
            }
            factor
        });
        let merge = |mut factor: Matrix, next: Matrix| {
            absorb(&mut factor, &mut Matrix::default(), next.cols(), |stack, at| {
                (0..next.rows())
                    .for_each(|column| stack[column][at..].copy_from_slice(&next[column]));
            });
            factor
        };
        factors.collect::<Vec<_>>().into_iter().reduce(merge).unwrap_or_default()
    }
}

/// Stacks `count` more observations, written by `fill`, under a triangular factor and refactors.
fn absorb(
    factor: &mut Matrix,
    stack: &mut Matrix,
    count: usize,
    fill: impl FnOnce(&mut Matrix, usize),
) {
    let (size, height) = (factor.rows(), factor.cols());
    stack.reshape_dirty(size, height + count);
    (0..size).for_each(|column| stack[column][..height].copy_from_slice(&factor[column]));
    fill(stack, height);
    triangularise(stack);
    let height = size.min(height + count);
    factor.reshape(size, height);
    (0..size).for_each(|column| factor[column].copy_from_slice(&stack[column][..height]));
}
