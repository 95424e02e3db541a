//! The variables worth testing, and the reference model among them. No p × p matrix is formed.

use super::reference::Reference;
use crate::data::Layout;
use crate::linalg::put_best_first;
use crate::model::Direction::Forward;
use crate::model::{Sample, ScoreTests, Workspace};

/// Up to this many variables, all are candidates.
const MOST_WHOLE: usize = 150;
/// Otherwise so many that do best alone, and so many that do best beside the model.
const BEST: usize = 40;
/// For the model's variables together, so many more that could take their places.
const MOST_REPLACEMENTS: usize = 200;
const MOST_SCANS: usize = 6;

pub(super) struct Candidates {
    /// In rising order.
    pub variables: Vec<u32>,
    /// The reference model, as positions in `variables`.
    pub inside: Vec<u32>,
    /// A sample of these variables, unless they are all there are.
    pub selected: Option<Sample>,
}

impl Candidates {
    pub fn of(whole: &Sample) -> Self {
        let (layout, space) = (whole.layout(), &mut Workspace::default());
        if layout.variables() <= MOST_WHOLE {
            return Self::settled(whole, (0..layout.variables() as u32).collect(), &[], space);
        }
        let mut tests = ScoreTests::default();
        whole.test_moves(&[], space, &mut tests);
        let alone = best_to_add(&tests, layout, &[]);
        let (mut found, mut scanned) =
            (Self::settled(whole, alone.clone(), &[], space), Vec::new());
        for _ in 0..MOST_SCANS {
            if found.chosen() == scanned {
                break;
            }
            scanned = found.chosen();
            whole.test_moves(&scanned, space, &mut tests);
            let mut variables =
                [&scanned[..], &alone, &best_to_add(&tests, layout, &scanned)].concat();
            variables.extend(replacements(&mut tests, layout, scanned.len()));
            found = Self::settled(whole, variables, &scanned, space);
        }
        found
    }

    /// The reference model's variables, in rising order.
    pub fn chosen(&self) -> Vec<u32> {
        self.inside.iter().map(|&position| self.variables[position as usize]).collect()
    }

    fn settled(whole: &Sample, variables: Vec<u32>, start: &[u32], space: &mut Workspace) -> Self {
        let (layout, total) = (whole.layout(), whole.layout().variables());
        let parents = variables.iter().flat_map(|&variable| layout.parents(variable));
        let mut variables: Vec<u32> = parents.chain(&variables).copied().collect();
        variables.sort_unstable();
        variables.dedup();
        let selected = (variables.len() < total).then(|| whole.select(&variables));
        let start: Vec<u32> =
            start.iter().map(|v| variables.partition_point(|other| other < v) as u32).collect();
        let sample = selected.as_ref().unwrap_or(whole);
        let mut inside = sample.search(space, |model| {
            let mut reference = Reference::new(model, sample);
            reference.make(Forward, &start);
            reference.settle(total);
            reference.inside
        });
        inside.sort_unstable();
        Self { variables, inside, selected }
    }
}

fn best_to_add(tests: &ScoreTests, layout: &Layout, inside: &[u32]) -> Vec<u32> {
    // The root of a χ² less the root of its mean is on much the same scale for any df.
    let strength = |v: u32| tests.gain(layout, v).sqrt() - (layout.cost(&[v]) as f64).sqrt();
    let outside = (0..layout.variables() as u32).filter(|v| inside.binary_search(v).is_err());
    let mut scored: Vec<_> = outside.map(|variable| (strength(variable), variable)).collect();
    put_best_first(&mut scored, BEST).iter().map(|&(_, variable)| variable).collect()
}

/// The variables that would make up for half or more of the loss of one of the model's.
fn replacements(tests: &mut ScoreTests, layout: &Layout, inside: usize) -> Vec<u32> {
    let (mut found, columns) = (Vec::new(), layout.total_columns());
    tests.exchanges(layout, |leaving, rises| {
        let loss = rises[..columns].iter().fold(0f64, |most, &rise| most.max(rise));
        let close = rises.iter().zip(0..columns as u32).filter(|(rise, _)| **rise < loss / 2.0);
        let mut close: Vec<_> = close.map(|(rise, c)| (-rise, layout.variable_of(c))).collect();
        close.retain(|&(_, variable)| variable != leaving);
        let best = put_best_first(&mut close, MOST_REPLACEMENTS.div_ceil(inside.max(2)));
        found.extend(best.iter().map(|&(_, variable)| variable));
    });
    found
}
