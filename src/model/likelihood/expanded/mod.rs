//! A likelihood model for many searches of one sample, which seldom visits the rows.
//!
//! Quadratic expansions at a few fits are shared by all the searches. They score every candidate,
//! and give each model's deviance to within a measured error. Only where that leaves a comparison
//! open is a model fitted, and only until it is settled.

mod expansions;
mod model;
mod remainder;
mod singles;
mod trial;

pub use expansions::Expansions;
pub use model::{ExpandedModel, ExpandedSpace};
