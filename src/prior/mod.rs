//! The spike-and-slab prior of `select`. See "The prior" in docs/method.md.
//!
//! p(M, β) = Pr(M) p(β | M). [`Inclusion`] gives Pr(M), and the [`Slab`] gives p(β | M). A model
//! has no probability if it has too many columns, or a variable without its parents.

mod inclusion;
mod slab;

use serde::Deserialize;

use crate::data::Layout;
use crate::error::Result;
pub use slab::{Grids, Slab, Square, precision};

/// The log odds of a variable whose prior odds are zero. No evidence outweighs them.
const RULED_OUT: f64 = -1e10;

/// A prior on which variables are signals.
pub trait Inclusion: Sync {
    /// For each variable j, adds ln Pr(M ∪ j) − ln Pr(M) to its place in `out`. M is `members`.
    /// The value for a variable that is itself a member is not used.
    fn add_log_odds(&self, variables: &[u32], members: &[u32], out: &mut [f64]);
}

pub struct Prior<'a> {
    /// Each variable's columns and parents.
    pub layout: &'a Layout,
    pub inclusion: Box<dyn Inclusion + 'a>,
    pub slab: Slab,
    pub most_columns: usize,
}

impl Prior<'_> {
    pub fn rules_out(&self, variable: u32) -> bool {
        let mut log_odds = [0.0];
        self.inclusion.add_log_odds(&[variable], &[], &mut log_odds);
        log_odds[0] < RULED_OUT / 2.0
    }
}

/// The prior as a plan states it.
#[derive(Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    #[serde(flatten)]
    inclusion: inclusion::Settings,
    #[serde(flatten)]
    slab: Slab,
    most_columns: usize,
}

impl Settings {
    pub fn on<'a>(&self, layout: &'a Layout) -> Result<Prior<'a>> {
        let inclusion = Box::new(self.inclusion.on(layout, self.most_columns)?);
        Ok(Prior { layout, inclusion, slab: self.slab.checked()?, most_columns: self.most_columns })
    }
}
