//! Dense kernels, with vector instructions chosen at run time.

mod cholesky;
mod coarse;
mod combination;
mod elimination;
mod gain_bounds;
mod gains;
mod inverse_factor;
mod lanes;
mod matrix;
mod matrix_vector;
mod order;
mod products;
mod qr;
mod qr_update;
pub mod simd;
mod singles;
mod substitution;
mod sweep;
mod swept;
mod tiles;
pub mod vector;

pub use cholesky::UpdatedCholesky;
pub use coarse::{CoarseColumns, STRIP};
use combination::subtract_from;
pub use combination::subtract_rows;
pub use elimination::Elimination;
pub use gain_bounds::GainBounds;
pub use gains::{BATCH, GroupScorer, best_batch};
pub use inverse_factor::InverseFactor;
pub use matrix::{LINE, Line, Matrix, padded};
pub use matrix_vector::{add_rows, row_products};
pub use order::put_best_first;
pub use products::{Rows, cross_products, upper_gram};
pub use qr::triangularise;
pub use qr_update::UpdatedQr;
pub use singles::{SingleBlock, SingleColumns, SingleSpace};
pub use substitution::{substitute, take_explained};
pub use sweep::{Sweeping, sweep};
pub use swept::{Aliasing, Swept};

/// A unit column whose remainder after projection is shorter than this adds nothing to a model.
pub const ALIAS_NORM: f64 = 1e-9;
