//! From the user's arrays to the samples that models are fitted on.

mod basis;
mod dataset;
mod design_matrix;
mod implicit;
mod layout;
mod lent;
mod levelled;
mod loadings;
mod marginality;
mod margins;
mod parameters;
mod resampler;
mod source;
mod stacked;
pub mod storage;
mod within;

pub use basis::{Basis, Columns, orthonormalise};
pub use dataset::{Dataset, Scale};
pub use design_matrix::DesignMatrix;
pub use implicit::ImplicitColumns;
pub use layout::Layout;
pub use levelled::Levelled;
pub use loadings::Loadings;
pub use parameters::WithParameters;
pub use resampler::Resampler;
pub use source::Source;
pub use stacked::{Stacked, StackedSpace};
