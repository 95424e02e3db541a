//! Classical stepwise selection, as in R's `step`.

use serde::Deserialize;

use super::Walk;
use crate::error::{Result, require};
use crate::model::Direction::{Backward, Forward};
use crate::model::{Criterion, Model, Penalty, Sample};

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Moves {
    Both,
    Forward,
    /// Starts from all the variables. The others start from none.
    Backward,
}

/// The variable moved, whether it entered, and the criterion after.
pub type Step = (u32, bool, f64);

/// Returns the starting criterion, the steps, and the variables behind a degenerate fit.
pub fn stepwise(
    sample: &Sample,
    criterion: Criterion,
    ebic_gamma: f64,
    moves: Moves,
) -> Result<(f64, Vec<Step>, Vec<u32>)> {
    let penalty = Penalty::new(criterion, ebic_gamma, sample);
    let all_fit = sample.layout().total_cost() <= penalty.room();
    require(
        all_fit || moves != Moves::Backward,
        "backward elimination needs more rows than columns; use direction='both'",
    )?;
    let search = |model: &mut dyn Model| {
        let mut walk = Walk::new(model, sample.layout(), &penalty);
        if moves == Moves::Backward {
            walk.make(Forward, &walk.outside.clone());
        }
        let (start, steps, mut degenerate) =
            (walk.criterion(), descend(&mut walk, moves), Vec::new());
        walk.conclude(&mut degenerate);
        (start, steps, degenerate)
    };
    Ok(sample.search_once(search))
}

/// Makes the best single move until none helps.
fn descend(walk: &mut Walk, moves: Moves) -> Vec<Step> {
    let mut trace = Vec::new();
    loop {
        let drops = if moves == Moves::Forward { 0 } else { walk.inside.len() };
        let adds = if moves == Moves::Backward { 0 } else { walk.outside.len() };
        let drop = walk.best_single(Backward, drops, 0.0);
        let add = walk.best_single(Forward, adds, drop.map_or(-1e-7, |(_, change)| change));
        let (direction, variable) = match (add, drop) {
            (Some((variable, _)), _) => (Forward, variable),
            (None, Some((variable, _))) => (Backward, variable),
            (None, None) => return trace,
        };
        walk.make(direction, &[variable]);
        trace.push((variable, direction == Forward, walk.criterion()));
    }
}
