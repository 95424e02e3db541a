//! Tests of the crate on its own. Run them again under `ST2E_SIMD` for each instruction set.

mod design_matrix;
mod ensembles;
mod expansions;
mod families;
mod kernels;
mod lasso;
mod layers;
mod lower_bounds;
mod marginality;
mod posterior;
mod reference;
mod updates;
