//! Which columns belong to which variable, and which variables need which others.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::marginality::Marginality;
use crate::error::Result;
use crate::linalg::put_best_first;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Layout {
    starts: Vec<u32>,
    /// The columns that each variable pays for, including any that a sample has dropped as empty.
    costs: Vec<u32>,
    one_to_one: bool,
    marginality: Marginality,
}

impl Layout {
    /// From each variable's number of columns, and the number that it pays for.
    pub fn new(variables: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let mut layout = Self {
            starts: vec![0],
            costs: Vec::new(),
            one_to_one: true,
            marginality: Marginality::default(),
        };
        for (width, cost) in variables {
            layout.starts.push((layout.total_columns() + width) as u32);
            layout.costs.push(cost as u32);
            layout.one_to_one &= width == 1 && cost == 1;
        }
        layout
    }

    pub fn of_widths(widths: &[usize]) -> Self {
        Self::new(widths.iter().map(|&width| (width, width)))
    }

    /// Given for each variable the earlier ones that it needs. An empty list stands for no needs.
    pub fn with_parents(self, parents: &[Vec<u32>]) -> Result<Self> {
        Ok(Self { marginality: Marginality::new(parents, self.variables())?, ..self })
    }

    /// With the parents that another layout gives the same variables.
    pub(super) fn with_parents_of(self, other: &Self) -> Self {
        Self { marginality: other.marginality.clone(), ..self }
    }

    /// With so many columns for each that this has.
    pub fn repeated(&self, times: usize) -> Self {
        let sizes = |v: u32| (times * self.columns(v).len(), times * self.cost(&[v]));
        Self::new((0..self.variables() as u32).map(sizes)).with_parents_of(self)
    }

    /// With so many columns for this variable, which pays for as many as before.
    pub fn narrowed(&self, variable: u32, width: usize) -> Self {
        let sizes =
            |v| (if v == variable { width } else { self.columns(v).len() }, self.cost(&[v]));
        Self::new((0..self.variables() as u32).map(sizes)).with_parents_of(self)
    }

    /// These variables, which must include all their parents.
    pub fn select(&self, variables: &[u32]) -> Self {
        let sizes = variables.iter().map(|&v| (self.columns(v).len(), self.cost(&[v])));
        Self { marginality: self.marginality.select(variables), ..Self::new(sizes) }
    }

    /// Whether any variable needs another.
    #[inline]
    pub fn has_parents(&self) -> bool {
        !self.marginality.is_empty()
    }

    /// All the variables that must be in any model that has this one, its parents' parents included.
    #[inline]
    pub fn parents(&self, variable: u32) -> &[u32] {
        self.marginality.parents(variable)
    }

    /// All the variables that have this one among their parents.
    #[inline]
    pub fn children(&self, variable: u32) -> &[u32] {
        self.marginality.children(variable)
    }

    /// These variables and their parents, in order.
    pub fn with_all_parents(&self, variables: &[u32]) -> Vec<u32> {
        let parents = variables.iter().flat_map(|&variable| self.parents(variable));
        let mut all: Vec<u32> = parents.chain(variables).copied().collect();
        all.sort_unstable();
        all.dedup();
        all
    }

    /// Up to `count` variables to join those `held`, the highest scores first. Each comes after
    /// any parents that it lacks, and is passed over if there is no room for them.
    pub fn best(&self, scored: &mut [(f64, u32)], held: &[u32], count: usize) -> Vec<u32> {
        if !self.has_parents() {
            return put_best_first(scored, count).iter().map(|&(_, variable)| variable).collect();
        }
        let (mut best, mut taken) = (Vec::new(), vec![false; self.variables()]);
        held.iter().for_each(|&variable| taken[variable as usize] = true);
        for (_, variable) in put_best_first(scored, usize::MAX) {
            let before = best.len();
            let needed = self.parents(*variable).iter().chain([variable]);
            best.extend(needed.filter(|&&v| !taken[v as usize]));
            if best.len() > count {
                best.truncate(before);
            }
            best[before..].iter().for_each(|&v: &u32| taken[v as usize] = true);
        }
        best
    }

    pub fn variables(&self) -> usize {
        self.costs.len()
    }

    pub fn total_columns(&self) -> usize {
        self.starts[self.variables()] as usize
    }

    /// Whether every variable is one column, and so shares its index.
    pub fn is_one_to_one(&self) -> bool {
        self.one_to_one
    }

    pub fn columns(&self, variable: u32) -> Range<u32> {
        self.starts[variable as usize]..self.starts[variable as usize + 1]
    }

    /// The column of a variable that has exactly one.
    #[inline]
    pub fn only_column(&self, variable: u32) -> Option<usize> {
        if self.one_to_one {
            return Some(variable as usize);
        }
        let columns = self.columns(variable);
        (columns.len() == 1 && self.costs[variable as usize] == 1).then_some(columns.start as usize)
    }

    pub fn total_cost(&self) -> usize {
        self.costs.iter().map(|&cost| cost as usize).sum()
    }

    #[inline]
    pub fn variable_of(&self, column: u32) -> u32 {
        if self.one_to_one {
            return column;
        }
        self.starts.partition_point(|&start| start <= column) as u32 - 1
    }

    pub fn columns_of<'a>(&'a self, group: &'a [u32]) -> impl Iterator<Item = u32> + 'a {
        group.iter().flat_map(|&variable| self.columns(variable))
    }

    #[inline]
    pub fn cost(&self, group: &[u32]) -> usize {
        if self.one_to_one {
            return group.len();
        }
        group.iter().map(|&variable| self.costs[variable as usize] as usize).sum()
    }
}
