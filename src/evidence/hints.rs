//! Where a sampler should look, besides the models that are one variable away from its own.

use super::backward::survivors;
use super::candidates::Candidates;
use super::masked::far_valued;
use crate::linalg::{UpdatedCholesky, put_best_first};
use crate::model::{Sample, ScoreTests};

/// Two members need each other if their coefficients have this correlation, in the direction in
/// which either would shrink without the other.
const TIED: f64 = 0.5;
/// So many variables with parents are hinted at, if their χ² exceeds its mean by this much.
const MOST_CHILDREN: usize = 8;
const PROMISING: f64 = 4.0;

#[derive(Clone, Default)]
pub struct Hints {
    /// The reference model.
    pub model: Vec<u32>,
    /// Variables that gain far more together than a test of each suggests. Each group is in
    /// order, and has its members' parents.
    pub groups: Vec<Vec<u32>>,
    /// Variables that might be worth their parents' entering too.
    pub children: Vec<u32>,
}

impl Hints {
    pub fn of(whole: &Sample) -> Self {
        let (found, layout) = (Candidates::of(whole), whole.layout());
        let (model, mut groups) = (found.chosen(), found.masked);
        groups.extend(tied(whole, &model, &found.tests));
        groups.extend(survivors(whole, &model));
        groups.extend(far_valued(whole, model.iter().copied()).into_iter().map(|v| vec![v]));
        groups.iter_mut().for_each(|group| *group = layout.with_all_parents(group));
        groups.sort_unstable();
        groups.dedup();
        let excess = |v: u32| match model.contains(&v) {
            true => (f64::INFINITY, v),
            false => (found.tests.gain(layout, v) - layout.cost(&[v]) as f64, v),
        };
        let children = (0..layout.variables() as u32).filter(|&v| !layout.parents(v).is_empty());
        let mut children: Vec<_> = children.map(excess).filter(|one| one.0 > PROMISING).collect();
        let count = MOST_CHILDREN + children.iter().filter(|one| one.0.is_infinite()).count();
        let children = put_best_first(&mut children, count).iter().map(|one| one.1).collect();
        Self { model, groups, children }
    }
}

/// The sets of the model's variables that need each other.
fn tied(whole: &Sample, model: &[u32], tests: &ScoreTests) -> Vec<Vec<u32>> {
    let (layout, (design, base)) = (whole.layout(), whole.columns());
    if model.len() < 2 {
        return Vec::new();
    }
    let columns: Vec<u32> = layout.columns_of(model).collect();
    let gram = design.upper_gram(&columns.iter().map(|c| base as u32 + c).collect::<Vec<_>>());
    let mut factor = UpdatedCholesky::default();
    factor.factorise(columns.len(), 1e-12, |i, j| gram[i.min(j)][i.max(j)]);
    let solved = |i: usize| {
        let mut row: Vec<f64> = (0..columns.len()).map(|j| f64::from(i == j)).collect();
        factor.solve(&mut row);
        row
    };
    let covariance: Vec<Vec<f64>> = (0..columns.len()).map(solved).collect();
    let signs: Vec<f64> = columns.iter().map(|&c| tests.sign(c as usize).into()).collect();
    let mut sets: Vec<Vec<u32>> = Vec::new();
    for (i, j) in (0..columns.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
        let mut set = vec![layout.variable_of(columns[i]), layout.variable_of(columns[j])];
        let spread = (covariance[i][i] * covariance[j][j]).sqrt();
        if set[0] != set[1] && signs[i] * signs[j] * covariance[i][j] > TIED * spread {
            let pair = set.clone();
            let overlaps = |other: &mut Vec<u32>| pair.iter().any(|v| other.contains(v));
            set.extend(sets.extract_if(.., overlaps).flatten());
            set.sort_unstable();
            set.dedup();
            sets.push(set);
        }
    }
    sets
}
