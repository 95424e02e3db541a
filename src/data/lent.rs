//! Data that stay in the user's arrays for as long as a run lasts.

use std::any::Any;

use super::Source;
use super::within::Blocks;
use crate::family::Whitening;

pub(super) struct Lent {
    pub source: Source<'static>,
    /// Whether samples leave the columns there too, or write them out.
    pub in_place: bool,
    pub rows: usize,
    /// For a linear model: the scaled response, and the root weights if there are any.
    pub target: Option<Vec<f64>>,
    pub roots: Option<Vec<f64>>,
    pub blocks: Option<Blocks>,
    pub whitening: Option<Whitening>,
    /// Keeps the arrays alive, and so is dropped after `source`.
    pub _owner: Box<dyn Any + Send + Sync>,
}
