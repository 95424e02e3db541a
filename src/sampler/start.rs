//! Where chains start. Their agreement says little unless they come from different places.

use super::Chain;
use crate::marginal::MarginalLikelihood;

/// A random start has up to so many variables.
const RANDOM_VARIABLES: usize = 12;

impl<M: MarginalLikelihood> Chain<'_, M> {
    /// Chains take turns at the empty model, the reference model, a random one, and the reference
    /// model with every hinted group.
    pub fn start(&mut self, index: u64) {
        let (layout, slab) = (self.state.prior.layout, self.state.prior.slab);
        let (variables, level) = match index % 4 {
            0 => return,
            1 => (self.hints.model.clone(), 1),
            2 => {
                let mut draw = || self.stream.below(layout.variables()) as u32;
                // A large factor would only take time.
                let is_small = |&v: &u32| layout.columns(v).len() <= RANDOM_VARIABLES;
                ((0..RANDOM_VARIABLES).map(|_| draw()).filter(is_small).collect(), 0)
            }
            _ => ([self.hints.model.clone(), self.hints.groups.concat()].concat(), 1),
        };
        let state = &mut self.state;
        state.variance = (slab.least_variance * slab.most_variance).sqrt();
        for variable in layout.with_all_parents(&variables) {
            if state.may_enter(variable) && !state.prior.rules_out(variable) {
                state.level[variable as usize] = level;
                state.toggle(variable, state.variance_of(variable));
                state.marginal.confirm();
            }
        }
        self.draw_variances();
    }
}
