//! Tests of the crate on its own. Run them again under `ST2E_SIMD` for each instruction set.

mod ensembles;
mod floors;
mod kernels;
mod lasso;
mod reference;
mod updates;
