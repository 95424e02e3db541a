//! What classical tests say of each variable, as a check on what an ensemble makes of it.
//!
//! All of it depends on the data alone, so it holds for any seed, any shard and any cut.

mod backward;
mod candidates;
mod hints;
mod masked;
mod reference;
mod significance;
mod stand_ins;

use serde::Serialize;

use crate::model::Direction::{Backward, Forward};
use crate::model::likelihood::{LikelihoodModel, LikelihoodSpace};
use crate::model::{Model, Sample, Workspace};
use candidates::Candidates;
pub use hints::Hints;
use reference::Reference;
pub use significance::Test;
use significance::q_values;
pub use stand_ins::{Needed, StandIn};

#[derive(Serialize)]
pub struct Evidence {
    /// For the hypothesis that no variable is related to the response.
    pub p_value: f64,
    /// Every variable, or on wide data the candidates.
    pub effects: Vec<Effect>,
    /// The reference model: the variables that stay significant under Bonferroni's correction.
    pub needed: Vec<Needed>,
}

#[derive(Serialize)]
pub struct Effect {
    pub variable: u32,
    /// Of dropping it from the reference model, or of adding it.
    pub test: Test,
    /// Benjamini and Hochberg's, among the variables outside that model. Zero inside.
    pub q_value: f64,
    /// With no other searched variable in the model.
    pub marginal_p_value: f64,
    /// Its coefficient's, or for a stand-in that in the other's place. Zero if it has several.
    pub sign: i8,
}

pub fn weigh(whole: &Sample) -> Evidence {
    let (candidates, total) = (Candidates::of(whole), whole.layout().variables());
    let sample = candidates.selected.as_ref().unwrap_or(whole);
    let mut evidence = sample.search(&mut Workspace::default(), |model| {
        let mut reference = Reference::new(model, sample);
        let (p_value, marginal) = reference.test_null(total);
        reference.make(Forward, &candidates.inside);
        let mut effects = effects(&mut reference, &marginal, total);
        let needed = stand_ins::find(&mut reference, &mut effects);
        Evidence { p_value: p_value.min(candidates.masked_p_value), effects, needed }
    });
    let rename = |variable: &mut u32| *variable = candidates.variables[*variable as usize];
    evidence.effects.iter_mut().for_each(|effect| rename(&mut effect.variable));
    for needed in &mut evidence.needed {
        rename(&mut needed.variable);
        needed.stand_ins.iter_mut().for_each(|stand_in| rename(&mut stand_in.variable));
    }
    evidence
}

fn effects(reference: &mut Reference, marginal: &[f64], total: usize) -> Vec<Effect> {
    let (outside, signs) = (reference.estimates(Forward), reference.signs());
    let p_values: Vec<f64> = outside.iter().map(|(_, test)| test.p_value).collect();
    let q_values = q_values(&p_values, total - reference.inside.len());
    let inside: Vec<_> =
        reference.inside.clone().into_iter().map(|v| (v, reference.test(Backward, v))).collect();
    let tested = outside.into_iter().zip(q_values).chain(inside.into_iter().map(|one| (one, 0.0)));
    let mut effects: Vec<Effect> = tested
        .map(|((variable, test), q_value)| Effect {
            variable,
            test,
            q_value,
            marginal_p_value: marginal[variable as usize],
            sign: signs[variable as usize],
        })
        .collect();
    effects.sort_by_key(|effect| effect.variable);
    effects
}

/// Pearson's estimate of the dispersion, and its standard error if that is 1. None for a family
/// that does not fix it.
///
/// A model chosen by a criterion would absorb much of the excess, so this fits all the variables
/// where the rows allow, and otherwise those that quasi-likelihood tests keep.
pub fn dispersion(whole: &Sample) -> Option<(f64, f64)> {
    let Sample::Likelihood(observations) = whole else { return None };
    observations.likelihood().saturated()?;
    let (layout, size) = (whole.layout(), whole.size());
    let variables: Vec<u32> = if layout.total_cost() <= (size.room / 2).min(reference::MOST_COLUMNS)
    {
        (0..layout.variables() as u32).collect()
    } else {
        Candidates::of(whole).chosen()
    };
    let mut space = LikelihoodSpace::default();
    let mut model = LikelihoodModel::new(observations, &mut space, true);
    model.apply(Forward, &variables);
    let (mut pearson, mut excess_variance) = (0.0, 0.0);
    for (residual, mean) in model.derivatives().residual.iter().zip(&model.derivatives().curvature)
    {
        // One count where next to none is expected must not decide the matter.
        let floored = mean.max(0.2);
        pearson += residual * residual / floored;
        excess_variance += mean / (floored * floored);
    }
    let df = significance::residual_cases(size, layout.cost(&variables));
    Some((pearson / df, (2.0 * df + excess_variance).sqrt() / df))
}
