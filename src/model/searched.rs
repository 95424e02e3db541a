//! The one sample that all the paths of a run search, in the form that is quickest to fit.

use super::Sample;
use super::likelihood::{Expansions, Observations, Table};
use crate::data::Dataset;

#[derive(Clone, PartialEq)]
pub struct Scope {
    /// None for all of them.
    pub variables: Option<Vec<u32>>,
    /// Expansions are used with at least so many informative rows for each column.
    pub expanded_from: Option<usize>,
}

pub struct Searched {
    pub(super) scope: Scope,
    /// None where the whole sample serves.
    own: Option<Sample>,
    expansions: Option<Expansions>,
    /// Where there are no expansions, and few models.
    table: Option<Table>,
}

impl Searched {
    pub(super) fn new(dataset: &Dataset, whole: &Sample, scope: Scope) -> Self {
        let mut own = scope.variables.as_ref().map(|variables| whole.select(variables));
        if let Sample::Likelihood(data) = own.as_ref().unwrap_or(whole)
            && let Some(distinct) = data.without_repeats(dataset)
        {
            own = Some(Sample::Likelihood(distinct));
        }
        let (mut expansions, mut table) = (None, None);
        if let Sample::Likelihood(data) = own.as_ref().unwrap_or(whole)
            && let Some(least_rows) = scope.expanded_from
        {
            expansions = Expansions::new(data, least_rows);
            table = Table::new(data).filter(|_| expansions.is_none());
        }
        Self { scope, own, expansions, table }
    }

    pub fn sample<'a>(&'a self, whole: &'a Sample) -> &'a Sample {
        self.own.as_ref().unwrap_or(whole)
    }

    pub fn table(&self) -> Option<&Table> {
        self.table.as_ref()
    }

    pub fn expanded<'a>(&'a self, whole: &'a Sample) -> Option<(&'a Observations, &'a Expansions)> {
        match self.sample(whole) {
            Sample::Likelihood(data) => Some((data, self.expansions.as_ref()?)),
            Sample::Linear(_) => None,
        }
    }
}
