//! The posterior of some columns' coefficients, with what it leaves of the columns in focus.

use super::Regression;
use crate::interrupt;
use crate::linalg::simd::vectorised;
use crate::linalg::vector::dot;
use crate::linalg::{InverseFactor, Matrix};
use crate::products::Row;

#[derive(Clone)]
pub struct Column<'a> {
    pub index: u32,
    pub precision: f64,
    pub row: Option<Row<'a>>,
}

/// The columns that are tested so often that every move brings them up to date. That takes a row
/// for every member.
#[derive(Default)]
pub struct Focus {
    pub columns: Vec<u32>,
    /// Each column's place among those, or `NOWHERE`.
    pub places: Vec<u32>,
}

pub const NOWHERE: u32 = u32::MAX;

impl Focus {
    #[inline(always)]
    pub fn place(&self, column: u32) -> Option<usize> {
        self.places.get(column as usize).filter(|&&place| place != NOWHERE).map(|&at| at as usize)
    }
}

/// The factor is that of XᵀX + Λ. It carries the products with the columns in focus, and Xᵀy.
#[derive(Default)]
pub struct Solution<'a> {
    pub factor: InverseFactor,
    pub focus: Focus,
    pub columns: Vec<Column<'a>>,
    /// In the factor, of as many of the columns as it has so far.
    pub places: Vec<usize>,
    /// From `reduce`.
    pub reduced: Matrix,
    products: Matrix,
    computed: Matrix,
    unfocused: Vec<u32>,
    rowless: Vec<u32>,
    values: Vec<f64>,
}

impl<'a> Solution<'a> {
    /// Factorises afresh, which also clears the rounding errors of the moves so far.
    pub fn renew(&mut self, data: &mut Regression<'a>, diagonal: &[f64]) {
        self.factor.clear(self.focus.columns.len());
        self.places.clear();
        self.extend(data, diagonal);
    }

    /// Takes in the columns that the factor lacks.
    pub fn extend(&mut self, data: &mut Regression<'a>, diagonal: &[f64]) {
        let (start, mut unfocused) = (self.places.len(), std::mem::take(&mut self.unfocused));
        unfocused.clear();
        let indices = self.columns[start..].iter().map(|column| column.index);
        unfocused.extend(indices.filter(|&column| self.focus.place(column).is_none()));
        if !unfocused.is_empty() {
            self.multiply(data, &unfocused, false);
        }
        self.unfocused = unfocused;
        let Self { factor, focus, columns, places, products, values, .. } = self;
        let mut unfocused = 0..;
        for Column { index, precision, row } in &columns[start..] {
            interrupt::check();
            values.clear();
            if let Some(place) = focus.place(*index) {
                values.extend(factor.column(place));
            } else {
                let products = products.column(next(&mut unfocused));
                factor.product(places.iter().copied().zip(products), values);
            }
            let left = diagonal[*index as usize] - vectorised!(dot(values, values));
            places.push(factor.push(values, precision + left.max(0.0), |out| {
                let (last, out) = out.split_last_mut().expect("the response is carried");
                *last = data.scores[*index as usize];
                row.iter().for_each(|row| pick(row, &focus.columns, out));
            }));
        }
    }

    /// Fills `reduced` with −W times these columns' products with the model's.
    pub fn reduce(&mut self, data: &mut Regression<'a>, tested: &[u32]) {
        self.multiply(data, tested, true);
        self.factor.negated_product(&self.products, &mut self.reduced);
    }

    /// Fills `products` with a row for each of the model's columns: in order, or as the factor has them.
    fn multiply(&mut self, data: &mut Regression<'a>, tested: &[u32], by_place: bool) {
        let Self { factor, columns, places, products, rowless, computed, .. } = self;
        rowless.clear();
        rowless.extend(columns.iter().filter(|c| c.row.is_none()).map(|column| column.index));
        if !rowless.is_empty() {
            computed.reshape_dirty(rowless.len(), tested.len());
            data.products.between(rowless, tested, computed);
        }
        products.reshape_dirty(
            if by_place { factor.rows_multiplied() } else { columns.len() },
            tested.len(),
        );
        let (mut rowless, is_run) = (0.., tested.windows(2).all(|pair| pair[0] + 1 == pair[1]));
        for (k, column) in columns.iter().enumerate() {
            let out = products.padded_row_mut(if by_place { factor.row_of(places[k]) } else { k });
            if let Some(last) = out.last_chunk_mut::<8>() {
                *last = [0.0; 8];
            }
            let out = &mut out[..tested.len()];
            match column.row.as_deref() {
                Some(row) if is_run => out.copy_from_slice(&row[tested[0] as usize..][..out.len()]),
                Some(row) => out.iter_mut().zip(tested).for_each(|(o, &c)| *o = row[c as usize]),
                None => out.copy_from_slice(&computed[next(&mut rowless)]),
            }
        }
    }
}

fn next(counter: &mut std::ops::RangeFrom<usize>) -> usize {
    counter.next().unwrap_or_default()
}

/// The `columns` are in order.
#[inline(always)]
fn pick(row: &[f64], columns: &[u32], out: &mut [f64]) {
    if columns.last().is_some_and(|&last| last as usize + 1 == columns.len()) {
        return out.copy_from_slice(&row[..out.len()]);
    }
    out.iter_mut().zip(columns).for_each(|(out, &column)| *out = row[column as usize]);
}
