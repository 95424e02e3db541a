//! Stochastic stepwise ensembles for variable selection (Xin and Zhu 2012).
//!
//! [`data`] reads the user's arrays, and [`family`] describes the response. A [`model`] scores
//! adding and dropping variables, from cross [`products`] and the kernels in [`linalg`].
//! A [`search`] is one
//! member of a [`method`]. So is a chain of the [`sampler`], which takes a [`prior`] and a
//! [`marginal`] likelihood. [`ensemble`] runs many members into that method's accumulator. Classical
//! tests, in [`evidence`], check what it concludes.

#![deny(unsafe_code)]

#[cfg(feature = "python")]
mod bindings;
pub mod data;
pub mod ensemble;
mod error;
pub mod evidence;
pub mod family;
pub mod interrupt;
pub mod linalg;
pub mod marginal;
pub mod method;
pub mod model;
pub mod prior;
pub mod products;
pub mod random;
pub mod sampler;
pub mod search;

pub use error::{Error, Result};
