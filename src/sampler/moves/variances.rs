//! A Gibbs step on the slab's variances, by data augmentation.
//!
//! It draws β from p(β | M, g, c, y), then g from p(g | β) with each cⱼ summed out, and then each cⱼ
//! from p(cⱼ | βⱼ, g). No other move conditions on β. See "The variances" in docs/method.md.

use super::Chain;
use crate::marginal::MarginalLikelihood;

impl<M: MarginalLikelihood> Chain<'_, M> {
    pub fn draw_coefficients(&mut self) {
        self.state.marginal.draw(&mut self.stream, &mut self.draw);
    }

    pub fn draw_variances(&mut self) {
        self.draw_coefficients();
        let Self { state, draw, grids, stream, .. } = self;
        let (slab, layout) = (state.prior.slab, state.prior.layout);
        state.variance =
            slab.draw_variances(&draw.squares, layout, grids, stream, &mut state.level);
        let variance_of = |v: u32| slab.variance(state.variance, state.level[v as usize]);
        state.marginal.set_variances(&variance_of);
    }
}
