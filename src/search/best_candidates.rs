//! The best candidates of a step so far.

use crate::model::{Direction, Estimate, Model};

/// When scores are estimates, this many of the best are kept for an exact fit.
const SHORTLIST: usize = 8;
/// And this many when a score may be off by more than this share.
const LONG_LIST: (usize, f64) = (48, 0.5);
/// One of them is fitted if it would win, were its change in deviance off by this much, beyond the
/// model's own share.
const MARGIN: f64 = 0.5;
/// Changes this close are a tie, or one group drawn twice. The earlier draw stands for both.
const SAME: f64 = 1e-10;

#[derive(Clone, Default)]
pub struct Candidate {
    pub group: Vec<u32>,
    pub deviance: f64,
    /// In the criterion.
    pub change: f64,
    draw: usize,
}

/// In order, best first.
#[derive(Default)]
pub struct BestCandidates(Vec<Candidate>);

impl BestCandidates {
    pub fn reset(&mut self, score_error: Option<f64>) {
        let length = |share| if share > LONG_LIST.1 { LONG_LIST.0 } else { SHORTLIST };
        self.0.resize_with(score_error.map_or(1, length), Candidate::default);
        self.0.iter_mut().for_each(|candidate| candidate.change = f64::INFINITY);
    }

    pub fn were_estimates(&self) -> bool {
        self.0.len() > 1
    }

    pub fn first(&self) -> &Candidate {
        &self.0[0]
    }

    /// The change that a candidate must be under to matter.
    pub fn bar(&self) -> f64 {
        self.0[self.0.len() - 1].change + SAME
    }

    #[inline]
    pub fn consider(&mut self, draw: usize, group: &[u32], deviance: f64, change: f64) {
        let Some(place) = self.0.iter().position(|candidate| change < candidate.change + SAME)
        else {
            return;
        };
        if change <= self.0[place].change - SAME {
            self.0[place..].rotate_right(1);
        } else if draw > self.0[place].draw {
            return;
        }
        let candidate = &mut self.0[place];
        candidate.group.clear();
        candidate.group.extend_from_slice(group);
        (candidate.deviance, candidate.change, candidate.draw) = (deviance, change, draw);
    }

    /// Puts first the best that is under `ceiling`, and says whether there is one. Those that might
    /// win, given the `score_error`, are fitted as far as it takes to tell.
    pub fn confirm(
        &mut self,
        model: &mut dyn Model,
        direction: Direction,
        ceiling: f64,
        score_error: f64,
    ) -> bool {
        let now = model.deviance();
        let margin =
            |candidate: &Candidate| MARGIN + score_error * (candidate.deviance - now).abs();
        let staying = Candidate { deviance: now, change: ceiling, ..Candidate::default() };
        let mut stay = Rival::new(&staying, model, direction);
        let (mut leader, mut highest): (Option<(usize, Rival)>, _) = (None, ceiling);
        for (place, candidate) in self.0.iter().enumerate() {
            if candidate.change - margin(candidate) < highest {
                let mut rival = Rival::new(candidate, model, direction);
                let other = leader.as_mut().map_or(&mut stay, |(_, leader)| leader);
                if rival.beats(other, model, direction) {
                    leader = Some((place, rival));
                }
            }
            if let Some((_, leader)) = &leader {
                highest = leader.change() - stay.correction();
                let error = leader.estimate.excess + stay.estimate.error;
                if error > 0.0 {
                    let by_score = leader.candidate.change + margin(leader.candidate);
                    highest = (highest + error).min(by_score).min(ceiling);
                }
            }
        }
        let Some((place, leader)) = leader else { return false };
        let (deviance, change) = (leader.estimate.deviance, leader.change() - stay.correction());
        self.0.swap(0, place);
        (self.0[0].deviance, self.0[0].change) = (deviance, change);
        true
    }
}

/// A candidate, with what has been learnt of its deviance since it was scored.
struct Rival<'a> {
    candidate: &'a Candidate,
    estimate: Estimate,
    effort: usize,
}

impl<'a> Rival<'a> {
    fn new(candidate: &'a Candidate, model: &mut dyn Model, direction: Direction) -> Self {
        Self { candidate, estimate: model.estimate(direction, &candidate.group, 0), effort: 0 }
    }

    fn correction(&self) -> f64 {
        self.estimate.deviance - self.candidate.deviance
    }

    fn change(&self) -> f64 {
        self.candidate.change + self.correction()
    }

    /// Narrows the larger of the errors that could change their order, until the two are apart or exact.
    fn beats(&mut self, other: &mut Self, model: &mut dyn Model, direction: Direction) -> bool {
        loop {
            let is_ahead = self.change() < other.change();
            let (first, second) =
                if is_ahead { (&mut *self, &mut *other) } else { (&mut *other, &mut *self) };
            let (excess, error) = (first.estimate.excess, second.estimate.error);
            let is_open = second.change() - first.change() < excess + error;
            if !is_open {
                return is_ahead;
            }
            let vaguer = if excess > error { first } else { second };
            vaguer.effort += 1;
            vaguer.estimate = model.estimate(direction, &vaguer.candidate.group, vaguer.effort);
        }
    }
}
