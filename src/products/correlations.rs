//! Cross products that come with no rows: a matrix of correlations, read where it lies.

use super::{CrossProducts, Row};
use crate::error::{Result, require};

#[derive(Clone, Copy)]
pub struct Correlations<'a> {
    values: &'a [f64],
    size: usize,
}

impl<'a> Correlations<'a> {
    /// The rows of a symmetric matrix, end to end.
    pub fn new(values: &'a [f64], size: usize) -> Result<Self> {
        require(size.checked_mul(size) == Some(values.len()), "the correlations are not square")?;
        Ok(Self { values, size })
    }

    pub fn of(&self, column: u32) -> &'a [f64] {
        &self.values[column as usize * self.size..][..self.size]
    }
}

impl<'a> CrossProducts<'a> for Correlations<'a> {
    fn row(&self, column: u32) -> Row<'a> {
        Row::Stored(self.of(column))
    }
}
