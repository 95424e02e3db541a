//! Stability selection with the randomised lasso (Meinshausen and Bühlmann 2010).

use serde::Deserialize;

use crate::data::Resampler;
use crate::ensemble::{Ensemble, Member, Selection, Tally};
use crate::error::{Result, require};
use crate::model::LeastSquares;
use crate::random::{Purpose, Stream};
use crate::search::lasso::Lasso;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Stability {
    /// Falling, for unit columns and a unit response. Each has a layer of the tally.
    pub penalties: Vec<f64>,
    /// Each variable's penalty is divided by a uniform draw between this and one.
    pub weakness: f64,
    /// A path stops once it holds this many variables, and keeps them for the remaining layers.
    pub enough: Option<usize>,
    #[serde(default)]
    pub purpose: Purpose,
}

pub struct HalfSamples<'a> {
    plan: &'a Stability,
    sample: &'a LeastSquares,
    strata: Resampler,
    columns: Vec<u32>,
    seed: u64,
}

impl Stability {
    pub fn on<'a>(&'a self, sample: &'a LeastSquares, seed: u64) -> Result<HalfSamples<'a>> {
        let positive =
            !self.penalties.is_empty() && self.penalties.iter().all(|&penalty| penalty > 0.0);
        require(
            positive && self.weakness > 0.0 && self.weakness <= 1.0,
            "penalties must be positive and weakness in (0, 1]",
        )?;
        let strata = Resampler::new(std::iter::repeat_n(0, sample.columns.observations()));
        Ok(HalfSamples {
            plan: self,
            sample,
            strata,
            columns: (0..sample.width() as u32).collect(),
            seed,
        })
    }
}

impl Ensemble for HalfSamples<'_> {
    type Totals = Tally;

    fn totals(&self, keep_members: bool) -> Tally {
        Tally::new(self.plan.penalties.len(), self.sample.layout.variables(), keep_members)
    }

    fn member(&self) -> impl Member<Selection> {
        (self, Lasso::new(self.sample))
    }
}

impl Member<Selection> for (&HalfSamples<'_>, Lasso<'_>) {
    fn run(&mut self, index: u64, selection: &mut Selection) {
        let (HalfSamples { plan, sample, strata, columns, seed }, lasso) = self;
        let (layout, mut stream) = (&sample.layout, Stream::new(*seed, plan.purpose, index));
        let (rows, mut weights) = (strata.half(false, &mut stream), Vec::new());
        for variable in 0..layout.variables() as u32 {
            let weight = 1.0 / (plan.weakness + (1.0 - plan.weakness) * stream.uniform());
            weights.extend(layout.columns(variable).map(|_| weight));
        }
        lasso.load(&rows, columns, weights);
        let mut selected = Vec::new();
        for (layer, &penalty) in plan.penalties.iter().enumerate() {
            if plan.enough.is_none_or(|enough| selected.len() < enough) {
                lasso.solve(penalty);
                selected.clear();
                selected.extend(
                    lasso.coefficients().map(|(column, _)| layout.variable_of(column as u32)),
                );
                selected.sort_unstable();
                selected.dedup();
            }
            selection.votes.extend(
                selected.iter().map(|variable| ((layer * layout.variables()) as u32 + variable, 1)),
            );
        }
        selection.objective = selected.len() as f64;
    }
}
