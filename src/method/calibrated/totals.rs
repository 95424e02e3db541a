//! The accumulator of the calibrated ensemble.

use std::collections::BTreeMap;

use crate::ensemble::{Accumulator, Field, Fields, Selection, Tally};

/// One chain's draws of a model and of its coefficients, laid end to end.
#[derive(Default)]
pub struct Draws {
    /// For each draw, its number of variables and then of coefficients.
    sizes: Vec<[i32; 2]>,
    variables: Vec<i32>,
    /// As `Observations::report` numbers them.
    columns: Vec<i32>,
    coefficients: Vec<f64>,
    /// Pairs of a clique's seed and one of its members.
    pub neighbours: Vec<[u32; 2]>,
}

impl Draws {
    pub fn count(&self) -> usize {
        self.sizes.len()
    }

    pub fn push(&mut self, variables: &[u32], coefficients: &[(u32, f64)]) {
        self.sizes.push([variables.len() as i32, coefficients.len() as i32]);
        self.variables.extend(variables.iter().map(|&variable| variable as i32));
        self.columns.extend(coefficients.iter().map(|&(column, _)| column as i32));
        self.coefficients.extend(coefficients.iter().map(|&(_, value)| value));
    }
}

#[derive(Default)]
pub struct ChainResult {
    /// Its objective and gain are the chain's mean number of columns.
    pub selection: Selection,
    pub draws: Draws,
}

pub struct Totals {
    tally: Tally,
    /// By chain. Keeping the lowest-numbered bounds the memory, however the run is split.
    draws: BTreeMap<u64, Draws>,
    drawing_chains: usize,
}

impl Totals {
    pub fn new(variables: usize, drawing_chains: usize, keep_members: bool) -> Self {
        Self {
            tally: Tally::new(1, variables, keep_members),
            draws: BTreeMap::new(),
            drawing_chains,
        }
    }

    fn keep(&mut self, draws: impl IntoIterator<Item = (u64, Draws)>) {
        self.draws.extend(draws);
        while self.draws.len() > self.drawing_chains {
            self.draws.pop_last();
        }
    }
}

impl Accumulator for Totals {
    type Outcome = ChainResult;

    fn record(&mut self, index: u64, result: &mut ChainResult) {
        self.tally.record(index, &mut result.selection);
        self.keep([(index, std::mem::take(&mut result.draws))]);
    }

    fn merge(mut self, other: Self) -> Self {
        self.keep(other.draws);
        Self { tally: self.tally.merge(other.tally), ..self }
    }

    fn into_fields(self) -> Fields {
        let all = || self.draws.values();
        let pairs = all().flat_map(|draws| draws.neighbours.as_flattened());
        let mut fields = self.tally.into_fields();
        fields.extend([
            ("draw_chains", Field::Int64(self.draws.keys().map(|&chain| chain as i64).collect())),
            ("draw_sizes", Field::Int32(all().flat_map(|d| d.sizes.concat()).collect())),
            ("draw_variables", Field::Int32(all().flat_map(|d| &d.variables).copied().collect())),
            ("draw_columns", Field::Int32(all().flat_map(|d| &d.columns).copied().collect())),
            ("draw_values", Field::Float64(all().flat_map(|d| &d.coefficients).copied().collect())),
            ("pair_counts", Field::Int64(all().map(|d| d.neighbours.len() as i64).collect())),
            ("pairs", Field::Int32(pairs.map(|&variable| variable as i32).collect())),
        ]);
        fields
    }
}
