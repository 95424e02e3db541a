//! A data set, with what all the members of a run share.

use std::any::Any;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::{Sample, Scope, ScreeningTest, Searched};
use crate::data::{Dataset, Resampler};
use crate::products::{Columns, NeighbourCache, Neighbours};

pub struct Problem {
    pub data: Dataset,
    whole: OnceLock<Sample>,
    strata: OnceLock<Resampler>,
    neighbours: OnceLock<NeighbourCache>,
    screening_test: OnceLock<ScreeningTest>,
    searched: Mutex<Option<Arc<Searched>>>,
    prepared: OnceLock<Box<dyn Any + Send + Sync>>,
}

impl Problem {
    pub fn new(data: Dataset) -> Self {
        Self {
            data,
            whole: OnceLock::new(),
            strata: OnceLock::new(),
            neighbours: OnceLock::new(),
            screening_test: OnceLock::new(),
            searched: Mutex::default(),
            prepared: OnceLock::new(),
        }
    }

    /// With the sample of all the rows already made, as for columns that are stored otherwise.
    pub fn with_whole(data: Dataset, whole: Sample) -> Self {
        Self { whole: whole.into(), ..Self::new(data) }
    }

    /// The sample of all the rows.
    pub fn whole(&self) -> &Sample {
        self.whole.get_or_init(|| Sample::new(&self.data, None))
    }

    pub fn strata(&self) -> &Resampler {
        self.strata.get_or_init(|| Resampler::of(&self.data.response))
    }

    /// For the whole sample.
    pub fn screening_test(&self) -> &ScreeningTest {
        self.screening_test.get_or_init(|| self.whole().screening_test())
    }

    /// The last is kept, since a run and its tuning ask for the same one many times.
    pub fn searched(&self, scope: Scope) -> Arc<Searched> {
        let last = || self.searched.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = last().clone().filter(|searched| searched.scope == scope);
        kept.unwrap_or_else(|| {
            let searched = Arc::new(Searched::new(&self.data, self.whole(), scope));
            *last() = Some(Arc::clone(&searched));
            searched
        })
    }

    /// In the whole sample, given the intercept and the forced columns.
    pub fn neighbours(&self) -> Neighbours<'_> {
        let (layout, (design, base)) = (self.whole().layout(), self.whole().columns());
        let rows = if let Sample::Linear(of) = self.whole() { of.rows.as_ref() } else { None };
        let cache = self.neighbours.get_or_init(|| vec![OnceLock::new(); layout.variables()]);
        Neighbours { products: Box::new(Columns::new(design, rows)), base, layout, cache }
    }

    /// What a method works out from the data alone, kept from one job to the next. A problem
    /// serves only one type of it.
    pub fn prepared<T: Any + Send + Sync>(&self, prepare: impl FnOnce() -> T) -> &T {
        let kept = self.prepared.get_or_init(|| Box::new(prepare()));
        kept.downcast_ref().expect("no other method prepared this problem")
    }

    pub fn variables(&self) -> usize {
        self.data.layout.variables()
    }
}
