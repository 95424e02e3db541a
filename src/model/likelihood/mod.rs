//! Models that are fitted by Newton's method.

mod cache;
mod expanded;
mod expansion;
mod information;
mod model;
mod newton;
mod observations;
mod reference;
mod repeats;
mod row_fit;
mod tabulated;

pub use expanded::{ExpandedModel, ExpandedSpace, Expansions};
pub use model::{LikelihoodModel, LikelihoodSpace};
pub use newton::{Fit, Newton, Solver};
pub use observations::Observations;
pub use row_fit::{Influence, RowFit};
pub use tabulated::{Table, TabulatedModel};
pub use {expansion::Expansion, reference::Reference};
