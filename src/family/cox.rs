//! Cox's partial likelihood, with Efron's ties, case weights, strata and late entry as in R's
//! `coxph`.

use super::risk_sets::{Intervals, RiskSets, accumulate};
use super::{Derivatives, Family, Fitting, Likelihood, Response};
use crate::error::{Result, require};
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{add_scaled, dot, exp, ln, sum_of};

pub struct Cox;

impl Family for Cox {
    fn fitting(&self) -> Fitting {
        Fitting::Newton(|response| Box::new(PartialLikelihood::new(response)))
    }

    fn resampling_classes(&self, response: &Response) -> Vec<usize> {
        (0..response.y.len()).map(|row| usize::from(response.is_event(row))).collect()
    }

    fn check(&self, response: &Response) -> Result<()> {
        let mut intervals = response.start.iter().flatten().zip(&response.y);
        require(intervals.all(|(start, stop)| start < stop), "a start must come before its stop")
    }

    fn blocks(&self, response: &Response) -> Option<Vec<u32>> {
        response.has_intervals().then(|| Intervals::new(response).blocks())
    }

    fn effective_size(&self, response: &Response) -> usize {
        (0..response.y.len()).filter(|&row| response.is_event(row)).count().max(1)
    }

    fn is_censored(&self) -> bool {
        true
    }

    /// By stratum, and from the latest time to the earliest, with the censored first among equals.
    fn order(&self, response: &Response, rows: &mut [u32]) {
        // Adding zero turns -0 into 0, which `total_cmp` would tell apart.
        let key = |row: u32| (response.y[row as usize] + 0.0, response.is_event(row as usize));
        let stratum = |row: u32| response.stratum(row as usize) + 0.0;
        rows.sort_by(|&a, &b| {
            let by_time = key(b).0.total_cmp(&key(a).0).then(key(a).1.cmp(&key(b).1));
            stratum(a).total_cmp(&stratum(b)).then(by_time)
        });
    }
}

/// One of the events tied at a time, which are rows `start..end`. Its risk set has Efron's `share`
/// of those, and every earlier row unless there are strata or starts.
struct Event {
    start: u32,
    end: u32,
    share: f64,
}

struct PartialLikelihood {
    weights: Vec<f64>,
    weighted_events: Vec<f64>,
    events: Vec<Event>,
    /// For each event, the mean weight of those tied with it.
    tied_weights: Vec<f64>,
    /// For strata or starts.
    risk_sets: Option<RiskSets>,
}

impl PartialLikelihood {
    fn new(response: &Response) -> Self {
        let (time, weights) = (&response.y, response.all_weights());
        let (mut events, mut tied_weights) = (Vec::new(), Vec::new());
        let rows: Vec<usize> = (0..time.len()).filter(|&row| response.is_event(row)).collect();
        let key = |row: usize| (response.stratum(row), time[row]);
        for tied in rows.chunk_by(|&a, &b| key(a) == key(b)) {
            let (start, end, count) = (tied[0], tied[0] + tied.len(), tied.len() as f64);
            let mean_weight = weights[start..end].iter().sum::<f64>() / count;
            for k in 0..tied.len() {
                events.push(Event {
                    start: start as u32,
                    end: end as u32,
                    share: 1.0 - k as f64 / count,
                });
                tied_weights.push(mean_weight);
            }
        }
        let weighted_events =
            (0..time.len()).map(|row| weights[row] * f64::from(response.is_event(row))).collect();
        let risk_sets = response.has_intervals().then(|| RiskSets::new(&Intervals::new(response)));
        Self { weights, weighted_events, events, tied_weights, risk_sets }
    }

    /// Sums `values[1..]` over each event's risk set. `values[0]` must be zero; all are overwritten.
    #[inline(always)]
    fn sum_over_risk_sets(&self, values: &mut [f64], sums: &mut [f64], work: &mut [f64]) {
        if let Some(sets) = &self.risk_sets {
            return sets.sum_over_risk_sets(&values[1..], sums, work);
        }
        accumulate(values);
        for (event, sum) in self.events.iter().zip(sums) {
            *sum = (1.0 - event.share) * values[event.start as usize]
                + event.share * values[event.end as usize];
        }
    }

    /// The transpose: for each row, sums `values` over the events that it was at risk for.
    /// The result is in reverse order of rows, followed by one spare place.
    #[inline(always)]
    fn sum_over_events(&self, values: &[f64], sums: &mut [f64], work: &mut [f64]) {
        let n = self.weights.len();
        if let Some(sets) = &self.risk_sets {
            sets.sum_over_events(values, &mut sums[..n], work);
            return sums[..n].reverse();
        }
        sums.fill(0.0);
        for (event, value) in self.events.iter().zip(values) {
            sums[n - event.start as usize] += (1.0 - event.share) * value;
            sums[n - event.end as usize] += event.share * value;
        }
        accumulate(sums);
    }

    fn split<'a>(&self, scratch: &'a mut Vec<f64>) -> [&'a mut [f64]; 3] {
        let work = self.risk_sets.as_ref().map_or(0, RiskSets::work);
        scratch.resize(self.weights.len() + 1 + self.events.len() + work, 0.0);
        scratch[0] = 0.0;
        let (by_row, rest) = scratch.split_at_mut(self.weights.len() + 1);
        let (by_event, work) = rest.split_at_mut(self.events.len());
        [by_row, by_event, work]
    }
}

/// The linear predictors with each wide gap between them narrowed. None if there is no such gap.
///
/// A row on the far side of a gap has a share of 0 or 1 in a risk set either way. So the
/// derivatives stay as they are, and the deviance is linear in the change.
fn narrowed(eta: &[f64]) -> Option<Vec<f64>> {
    const WIDE: f64 = 40.0;
    let (mut order, mut out) = ((0..eta.len()).collect::<Vec<_>>(), eta.to_vec());
    order.sort_unstable_by(|&a, &b| eta[a].total_cmp(&eta[b]));
    let gap = |pair: &[usize]| eta[pair[1]] - eta[pair[0]];
    order.windows(2).any(|pair| gap(pair) > 2.0 * WIDE).then(|| {
        out[order[0]] = 0.0;
        order.windows(2).for_each(|pair| out[pair[1]] = out[pair[0]] + gap(pair).min(WIDE));
        out
    })
}

impl Likelihood for PartialLikelihood {
    fn evaluate(&self, eta: &[f64], out: &mut Derivatives, scratch: &mut Vec<f64>) -> f64 {
        let n = self.weights.len();
        let eta = &eta[..n];
        // Centring the range lets it span nearly twice what `exp` does before anything overflows.
        let (low, high) = eta.iter().fold((f64::MAX, f64::MIN), |(low, high), &eta| {
            (if eta < low { eta } else { low }, if eta > high { eta } else { high })
        });
        if let Some(near) = (high - low > 600.0).then(|| narrowed(eta)).flatten() {
            let deviance = self.evaluate(&near, out, scratch);
            return deviance
                - 2.0 * (0..n).map(|i| out.residual[i] * (eta[i] - near[i])).sum::<f64>();
        }
        let mut totals = std::mem::take(&mut out.by_event);
        totals.resize(self.events.len(), 0.0);
        let (residual, curvature, risk) = out.resize(n);
        let [by_row, hazards, work] = self.split(scratch);
        let shift = (low / 2.0 + high / 2.0).max(high - 300.0);
        let deviance = vectorised!({
            for ((risk, eta), weight) in risk.iter_mut().zip(eta).zip(&self.weights) {
                *risk = weight * exp((eta - shift).max(-300.0));
            }
            by_row[1..].copy_from_slice(risk);
            self.sum_over_risk_sets(by_row, &mut totals, work);
            for ((hazard, total), weight) in hazards.iter_mut().zip(&totals).zip(&self.tied_weights)
            {
                *hazard = weight / total;
            }
            self.sum_over_events(hazards, by_row, work);
            for (i, hazard) in by_row[..n].iter().rev().enumerate() {
                curvature[i] = risk[i] * hazard;
                residual[i] = self.weighted_events[i] - curvature[i];
            }
            for (total, hazard) in totals.iter_mut().zip(hazards.iter_mut()) {
                (*total, *hazard) = (*hazard / *total, ln(*total));
            }
            2.0 * (dot(hazards, &self.tied_weights)
                - sum_of(eta, &self.weighted_events, |eta, weight| (eta - shift) * weight))
        });
        out.by_event = totals;
        deviance
    }

    fn weigh(&self, at: &Derivatives, x: &[f64], out: &mut [f64], scratch: &mut Vec<f64>) {
        let n = self.weights.len();
        let [by_row, by_event, work] = self.split(scratch);
        let (x, out, risk, curvature) =
            (&x[..n], &mut out[..n], &at.by_row[..n], &at.curvature[..n]);
        vectorised!({
            for (i, value) in by_row[1..=n].iter_mut().enumerate() {
                *value = risk[i] * x[i];
            }
            self.sum_over_risk_sets(by_row, by_event, work);
            by_event.iter_mut().zip(&at.by_event).for_each(|(sum, factor)| *sum *= factor);
            self.sum_over_events(by_event, by_row, work);
            for (i, mean) in by_row[..n].iter().rev().enumerate() {
                out[i] = curvature[i] * x[i] - risk[i] * mean;
            }
        });
    }

    /// The score residuals of Lin and Wei, which compare each row with its risk sets.
    fn row_scores(&self, _eta: &[f64], at: &Derivatives, x: &[f64], out: &mut [f64]) {
        let scratch = &mut Vec::new();
        self.weigh(at, x, out, scratch);
        let [by_row, sums, work] = self.split(scratch);
        for (i, value) in by_row[1..].iter_mut().enumerate() {
            *value = at.by_row[i] * x[i];
            out[i] = self.weighted_events[i] * x[i] - out[i];
        }
        self.sum_over_risk_sets(by_row, sums, work);
        // `by_event` is a weight over the square of the total risk.
        let mean = |k: usize| sums[k] * (at.by_event[k] / self.tied_weights[k]).sqrt();
        let mut first = 0;
        for tied in self.events.chunk_by(|a, b| a.start == b.start) {
            let mean = (first..first + tied.len()).map(mean).sum::<f64>() / tied.len() as f64;
            let rows = tied[0].start as usize..tied[0].end as usize;
            add_scaled(&mut out[rows.clone()], -mean, &self.weighted_events[rows]);
            first += tied.len();
        }
    }

    fn start(&self, _offset: &[f64]) -> Vec<f64> {
        Vec::new()
    }
}
