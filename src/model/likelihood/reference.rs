//! The reference model: one like those that paths and chains end at, to expand the deviance around.

use super::{Expansion, Fit, Newton, Observations};
use crate::linalg::{GroupScorer, Matrix, Sweeping, sweep};

const SAFE_PIVOT: f64 = 1e-6;
const MOST_ROUNDS: usize = 4;

pub struct Reference {
    /// Each variable with the rise in deviance that its leaving would bring, the largest first.
    pub variables: Vec<(f64, u32)>,
    pub fit: Fit,
    pub expansion: Expansion,
    /// The most that any variable outside would still lower the deviance, beyond the price of its
    /// further columns. Only one that separates the outcomes can have much to give.
    pub withheld: f64,
}

impl Reference {
    /// By forward selection on the expansion at the last round's fit, until that adds nothing.
    /// A variable enters if it lowers the deviance by the `price` of its number of columns.
    pub fn new(data: &Observations, newton: &mut Newton, price: impl Fn(usize) -> f64) -> Self {
        let (mut fit, mut chosen) = (data.null().clone(), Vec::new());
        let mut untried: Vec<u32> = (0..data.layout.variables() as u32).collect();
        let (mut scorer, mut space) = (GroupScorer::default(), Sweeping::default());
        let columns = |variable: u32| data.columns_of(&[variable]).collect::<Vec<_>>();
        // Zero for a variable that the others nearly determine.
        let mut gain = |swept: &Matrix, variable: u32, sign: f64| {
            let mut gain = [0.0];
            let pivot = scorer.gains(swept, &[&columns(variable)], sign, &mut gain);
            if pivot > SAFE_PIVOT { gain[0] } else { 0.0 }
        };
        for round in 0.. {
            let expansion = Expansion::new(data, newton, &fit);
            let mut swept = expansion.matrix.clone();
            sweep(&mut swept, &fit.columns, 1.0, &mut space);
            let losses = chosen.iter().map(|&v| (-gain(&swept, v, -1.0), v));
            let mut variables: Vec<_> = losses.collect();
            for _ in 0..if round < MOST_ROUNDS { untried.len() } else { 0 } {
                let price = |v: u32| price(data.layout.cost(&[v]));
                let surpluses = untried.iter().map(|&v| (gain(&swept, v, 1.0) - price(v), v));
                let best = surpluses.max_by(|a, b| a.0.total_cmp(&b.0));
                let Some((_, best)) = best.filter(|best| best.0 > 0.0) else { break };
                sweep(&mut swept, &columns(best), 1.0, &mut space);
                untried.retain(|&variable| variable != best);
                chosen.push(best);
            }
            if chosen.len() == variables.len() {
                variables.sort_by(|a, b| b.0.total_cmp(&a.0));
                let outside = (0..data.layout.variables() as u32).filter(|v| !chosen.contains(v));
                let further = |v: u32| price(data.layout.cost(&[v])) - price(1);
                let withheld =
                    outside.map(|v| gain(&swept, v, 1.0) - further(v)).fold(0.0, f64::max);
                return Self { withheld, variables, fit, expansion };
            }
            fit = fit_finite(data, newton, &mut chosen);
        }
        unreachable!("the last round adds nothing")
    }
}

/// Leaves out those that separate the outcomes, where the information would vanish.
fn fit_finite(data: &Observations, newton: &mut Newton, variables: &mut Vec<u32>) -> Fit {
    loop {
        let (fit, mut separating) = (newton.fit_of(data, variables), Vec::new());
        if fit.divergence.is_empty() || variables.is_empty() {
            return fit;
        }
        fit.separating(data, &mut separating);
        variables.retain(|variable| !separating.is_empty() && !separating.contains(variable));
    }
}
