//! The target, with its weights and offset.

use serde::{Deserialize, Serialize};

use super::{Centring, Family, FamilyKind, Whitening};
use crate::error::{Result, require};

/// For a censored family `y` is the time, and `event` is 1 where it was not censored.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Response {
    pub kind: FamilyKind,
    pub y: Vec<f64>,
    pub event: Option<Vec<f64>>,
    pub weights: Option<Vec<f64>>,
    pub offset: Option<Vec<f64>>,
    /// The time after which a row is at risk, if not from the outset.
    pub start: Option<Vec<f64>>,
    /// Rows are at risk together only if these are equal.
    pub strata: Option<Vec<f64>>,
    /// Of all the rows. A linear model's includes any weights.
    pub whitening: Option<Whitening>,
    /// How many rows of a linear model count as one. The other families scale their weights.
    pub design_effect: f64,
}

impl Response {
    pub fn new(kind: FamilyKind, y: Vec<f64>) -> Self {
        let [event, weights, offset, start, strata] = Default::default();
        Self { kind, y, event, weights, offset, start, strata, whitening: None, design_effect: 1.0 }
    }

    pub fn centring(&self) -> Option<&Centring> {
        self.whitening.as_ref()?.centring.as_ref()
    }

    /// The independent rows that so many of a linear model's are worth, if that is `fewest` or more.
    pub fn informative(&self, rows: usize, fewest: usize) -> usize {
        ((rows as f64 / self.design_effect).round() as usize).max(fewest.min(rows))
    }

    pub fn weight(&self, row: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[row])
    }

    pub fn offset(&self, row: usize) -> f64 {
        self.offset.as_ref().map_or(0.0, |offset| offset[row])
    }

    pub fn family(&self) -> &'static dyn Family {
        self.kind.family()
    }

    pub fn all_weights(&self) -> Vec<f64> {
        self.weights.clone().unwrap_or_else(|| vec![1.0; self.y.len()])
    }

    /// The total weight of the rows, or under censoring of the events.
    pub fn weighted_cases(&self) -> f64 {
        let counted = (0..self.y.len()).filter(|&row| self.event.is_none() || self.is_event(row));
        counted.map(|row| self.weight(row)).sum()
    }

    pub fn is_event(&self, row: usize) -> bool {
        self.event.as_ref().is_some_and(|event| event[row] > 0.0)
    }

    pub fn stratum(&self, row: usize) -> f64 {
        self.strata.as_ref().map_or(0.0, |strata| strata[row])
    }

    pub fn resampling_classes(&self) -> Vec<usize> {
        self.family().resampling_classes(self)
    }

    /// Each row's rank among the distinct values of `y`, and how many those are.
    pub(super) fn classes(&self) -> (Vec<usize>, usize) {
        let mut distinct = self.y.clone();
        distinct.sort_unstable_by(f64::total_cmp);
        distinct.dedup();
        let rank = |y: &f64| distinct.partition_point(|value| value < y);
        (self.y.iter().map(rank).collect(), distinct.len())
    }

    /// The given rows, or all of them, in the order that the family needs.
    pub fn in_order(&self, rows: Option<&[u32]>) -> Vec<u32> {
        let mut rows = rows.map_or_else(|| (0..self.y.len() as u32).collect(), <[u32]>::to_vec);
        self.family().order(self, &mut rows);
        rows
    }

    pub fn of_rows(&self, rows: &[u32]) -> Self {
        let pick = |values: &Vec<f64>| rows.iter().map(|&row| values[row as usize]).collect();
        Self {
            kind: self.kind,
            y: pick(&self.y),
            event: self.event.as_ref().map(pick),
            weights: self.weights.as_ref().map(pick),
            offset: self.offset.as_ref().map(pick),
            start: self.start.as_ref().map(pick),
            strata: self.strata.as_ref().map(pick),
            whitening: None,
            design_effect: self.design_effect,
        }
    }

    /// These make up a fingerprint, so the last two are listed only if either is present.
    pub(crate) fn vectors(&self) -> impl Iterator<Item = Option<&Vec<f64>>> {
        let optional = [&self.event, &self.weights, &self.offset, &self.start, &self.strata];
        let count = if self.has_intervals() { 5 } else { 3 };
        [Some(&self.y)].into_iter().chain(optional.into_iter().take(count).map(Option::as_ref))
    }

    /// Whether a row can be missing from the risk set of an event that it outlives.
    pub(super) fn has_intervals(&self) -> bool {
        self.start.is_some() || self.strata.is_some()
    }

    pub(crate) fn check(&self, rows: usize) -> Result<()> {
        for vector in self.vectors().flatten() {
            require(vector.len() == rows, "the response and the predictors differ in length")?;
            require(vector.iter().all(|value| value.is_finite()), "the response must be finite")?;
        }
        require((0..rows).all(|row| self.weight(row) > 0.0), "weights must be positive")?;
        require(self.design_effect > 0.0, "the design effect must be positive")?;
        self.whitening.iter().try_for_each(|whitening| whitening.check(rows))?;
        let censored = self.family().is_censored();
        require(
            self.event.is_some() == censored && (censored || !self.has_intervals()),
            "events, starts and strata go with a censored family",
        )?;
        self.family().check(self)
    }
}
