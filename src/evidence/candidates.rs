//! The variables worth testing, and the reference model among them. No p × p matrix is formed.

use super::masked::{self, HIDDEN};
use super::reference::{LEVEL, Reference};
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
/// How often masked variables may join the model.
const MOST_UNMASKINGS: usize = 4;

pub(super) struct Candidates {
    /// In rising order.
    pub variables: Vec<u32>,
    /// The reference model, as positions in `variables`.
    pub inside: Vec<u32>,
    /// A sample of these variables, unless they are all there are.
    pub selected: Option<Sample>,
    /// Of all the variables, from the reference model.
    pub tests: ScoreTests,
    /// Variables that gain more together than their tests suggest, in the model or nearly so.
    pub masked: Vec<Vec<u32>>,
    /// The least of those that joined it, under Bonferroni's correction.
    pub masked_p_value: f64,
}

impl Candidates {
    pub fn of(whole: &Sample) -> Self {
        let (layout, space) = (whole.layout(), &mut Workspace::default());
        let mut alone: Vec<u32> = (0..layout.variables() as u32).collect();
        if layout.variables() > MOST_WHOLE {
            let mut tests = ScoreTests::default();
            whole.test_moves(&[], space, &mut tests);
            alone = best_to_add(&tests, layout, &[]);
        }
        let mut found = Self::scanned(whole, &alone, &[], space);
        let (mut masked, mut masked_p_value) = (Vec::new(), 1f64);
        for _ in 0..MOST_UNMASKINGS {
            let (before, mut start) = (found.chosen(), found.chosen());
            for (group, p_value) in found.masked_groups(whole, space) {
                // Of rival pairs, only the best joins.
                let is_new = group.iter().all(|v| !start.contains(v));
                if p_value < LEVEL && is_new && start.len() < before.len() + 8 {
                    masked_p_value = masked_p_value.min(p_value);
                    start.extend(&group);
                }
                masked.push(group);
            }
            if start == before {
                break;
            }
            found = Self::scanned(whole, &alone, &layout.with_all_parents(&start), space);
        }
        Self { masked, masked_p_value, ..found }
    }

    /// Settles the model from `start`, and tests all the variables from it until none joins.
    fn scanned(whole: &Sample, alone: &[u32], start: &[u32], space: &mut Workspace) -> Self {
        let (layout, mut tests) = (whole.layout(), ScoreTests::default());
        let mut found = Self::settled(whole, &[alone, start].concat(), start, space);
        let mut scanned = Vec::new();
        for _ in 0..MOST_SCANS {
            if found.chosen() == scanned || found.selected.is_none() {
                break;
            }
            scanned = found.chosen();
            whole.test_moves(&scanned, space, &mut tests);
            let mut variables = [&scanned, alone, &best_to_add(&tests, layout, &scanned)].concat();
            variables.extend(replacements(&mut tests, layout, scanned.len()));
            found = Self::settled(whole, &variables, &scanned, space);
        }
        if scanned.is_empty() || found.chosen() != scanned {
            whole.test_moves(&found.chosen(), space, &mut tests);
        }
        Self { tests, ..found }
    }

    /// Those that a fit bears out, each with its p-value under Bonferroni's correction.
    fn masked_groups(&self, whole: &Sample, space: &mut Workspace) -> Vec<(Vec<u32>, f64)> {
        let (layout, tests, inside) = (whole.layout(), &self.tests, self.chosen());
        let (total, mut groups) = (layout.variables() as f64, masked::pairs(whole, tests, &inside));
        // A group that gains less than this for each variable has next to no posterior probability.
        let least = 2.0 * (total / (1.0 + inside.len() as f64)).ln() - 2.0;
        groups.extend(masked::far_outside(whole, tests, &inside).into_iter().map(|v| vec![v]));
        if groups.is_empty() {
            return Vec::new();
        }
        let variables = layout.with_all_parents(&[groups.concat(), inside.clone()].concat());
        let sample = whole.select(&variables);
        sample.search(space, |model| {
            let mut reference = Reference::new(model, &sample);
            reference.make(Forward, &places(&variables, &inside));
            let confirmed = |group: &Vec<u32>| {
                let with_parents = places(&variables, &layout.with_all_parents(group));
                // The test of counts allows for overdispersion, which the scores and chains do not.
                let (test, gain) = reference.test_together(&with_parents)?;
                let size = group.len() as f64;
                let apart: f64 = group.iter().map(|&v| tests.gain(layout, v)).sum();
                let is_masked = gain > apart + HIDDEN && gain > size * least + test.df as f64;
                is_masked.then(|| (group.clone(), test.p_value * total.powf(size)))
            };
            groups.iter().filter_map(confirmed).collect()
        })
    }

    /// The reference model's variables, in rising order.
    pub fn chosen(&self) -> Vec<u32> {
        self.inside.iter().map(|&position| self.variables[position as usize]).collect()
    }

    fn settled(whole: &Sample, variables: &[u32], start: &[u32], space: &mut Workspace) -> Self {
        let (layout, total) = (whole.layout(), whole.layout().variables());
        let variables = layout.with_all_parents(variables);
        let selected = (variables.len() < total).then(|| whole.select(&variables));
        let start = places(&variables, start);
        let sample = selected.as_ref().unwrap_or(whole);
        let mut inside = sample.search(space, |model| {
            let mut reference = Reference::new(model, sample);
            reference.make(Forward, &start);
            reference.settle(total);
            reference.inside
        });
        inside.sort_unstable();
        let (tests, masked) = Default::default();
        Self { variables, inside, selected, tests, masked, masked_p_value: 1.0 }
    }
}

/// Where some variables are among `all`, which are in order.
fn places(all: &[u32], some: &[u32]) -> Vec<u32> {
    some.iter().map(|v| all.partition_point(|other| other < v) as u32).collect()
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
