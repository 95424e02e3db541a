//! A search's place among the models, scored on the expansion that is nearest to it.

use super::Expansions;
use super::trial::{Trial, TrialSpace};
use crate::linalg::{BATCH, Swept};
use crate::model::likelihood::model::{ALIASING, SAFE_PIVOT};
use crate::model::likelihood::{LikelihoodModel, LikelihoodSpace, Observations};
use crate::model::{Direction, Estimate, Model, SCORE_ERROR, ScoreTests};

/// Where the swept matrix is not trusted, each candidate is estimated on its own to within this.
const ALLOWED_ERROR: f64 = 0.2;
/// An error past its bound could lead a search in circles. After so many moves all is exact.
const MOST_ESTIMATED_MOVES: usize = 200;
/// With an outlier a score can be any fraction of the true change, so its error grows faster than
/// the column's remainder.
const OUTLYING: f64 = 4.0;
/// Past so many models in one step, each takes the last one's place.
const MOST_TRIALS: usize = 32;

#[derive(Default)]
pub struct ExpandedSpace {
    /// The current model, and then those met since it was taken.
    trials: Vec<Trial>,
    fitting: TrialSpace,
    local: LikelihoodSpace,
    swept: Swept,
    lists: [Vec<u32>; BATCH],
    variables: Vec<u32>,
}

pub struct ExpandedModel<'a> {
    data: &'a Observations,
    shared: &'a Expansions,
    space: &'a mut ExpandedSpace,
    trials: usize,
    moves: usize,
    is_swept: bool,
    /// Whether each model that is moved to is fitted. If not, `deviance` is only what scores are
    /// measured from.
    fits_each: bool,
    deviance: f64,
    /// The largest share of remainder among the columns that could move.
    roughness: f64,
}

impl<'a> ExpandedModel<'a> {
    pub fn new(
        data: &'a Observations,
        shared: &'a Expansions,
        space: &'a mut ExpandedSpace,
        fits_each: bool,
    ) -> Self {
        space.variables.clear();
        let mut model = Self {
            data,
            shared,
            space,
            trials: 0,
            moves: 0,
            is_swept: false,
            fits_each,
            deviance: data.null().deviance,
            roughness: 0.0,
        };
        model.listed_trial();
        model.sweep_afresh();
        model
    }

    fn sweep_afresh(&mut self) {
        let ExpandedSpace { trials, swept, .. } = &mut *self.space;
        swept.matrix.copy_upper_from(&self.shared.of(self.data, trials[0].subset).matrix);
        swept.begin(self.shared.may_alias.then_some(ALIASING));
        self.is_swept = swept.sweep(&trials[0].columns, 1.0) > SAFE_PIVOT;
    }

    /// The place in `trials` of the model after a move.
    fn trial(&mut self, direction: Direction, group: &[u32]) -> usize {
        let ExpandedSpace { trials, variables, .. } = &mut *self.space;
        variables.clone_from(&trials[0].variables);
        match direction {
            Direction::Forward => variables.extend_from_slice(group),
            Direction::Backward => variables.retain(|variable| !group.contains(variable)),
        }
        variables.sort_unstable();
        self.listed_trial()
    }

    fn listed_trial(&mut self) -> usize {
        let ExpandedSpace { trials, variables, .. } = &mut *self.space;
        if let Some(place) = trials[..self.trials].iter().position(|t| t.variables == *variables) {
            return place;
        }
        self.trials = (self.trials + 1).min(MOST_TRIALS);
        trials.resize_with(trials.len().max(self.trials), Trial::default);
        trials[self.trials - 1].begin(self.shared, self.data, variables);
        self.trials - 1
    }

    fn estimate_of(&mut self, place: usize, effort: usize) -> Estimate {
        let ExpandedSpace { trials, fitting, .. } = &mut *self.space;
        trials[place].estimate(self.shared, self.data, fitting, effort)
    }

    fn nearly_exact(&mut self, place: usize) -> f64 {
        let mut estimates = (0..).map(|effort| self.estimate_of(place, effort));
        estimates.find(|estimate| estimate.error < ALLOWED_ERROR).map_or(f64::NAN, |e| e.deviance)
    }
}

impl Model for ExpandedModel<'_> {
    fn deviance(&self) -> f64 {
        self.deviance
    }

    fn focus(&mut self, _direction: Direction, variables: &[u32]) {
        let shares = self.data.columns_of(variables).map(|j| self.shared.remainder.share(j));
        (self.trials, self.roughness) = (1, shares.fold(0.0, f64::max));
    }

    fn score(&mut self, direction: Direction, groups: &[&[u32]], deviances: &mut [f64]) {
        let (now, ExpandedSpace { swept, lists, .. }) = (self.deviance(), &mut *self.space);
        for (list, group) in lists.iter_mut().zip(groups) {
            list.clear();
            list.extend(self.data.columns_of(group));
        }
        let columns = &lists.each_ref().map(Vec::as_slice)[..groups.len()];
        if self.is_swept && swept.gains(columns, direction.sign(), deviances) > SAFE_PIVOT {
            return deviances.iter_mut().for_each(|gain| *gain = now - *gain);
        }
        for (group, deviance) in groups.iter().zip(deviances) {
            let place = self.trial(direction, group);
            *deviance = now + self.nearly_exact(place) - self.nearly_exact(0);
        }
    }

    /// Wider by the mean square distance of the linear predictor from the expansion's, here and
    /// after a move that brings in strong variables. Wider too where a column is rare or skewed.
    fn score_error(&mut self) -> Option<f64> {
        self.estimate_of(0, 0);
        let current = &self.space.trials[0];
        let weight = self.shared.of(self.data, current.subset).unit_rise();
        let unexplained = self.shared.unexplained(self.data, current.subset);
        let far = (current.progress.distance.powi(2) + unexplained / 2.0) / weight;
        Some(SCORE_ERROR + far * (0.5 + far) + self.roughness * (1.0 + OUTLYING * self.roughness))
    }

    fn estimate(&mut self, direction: Direction, group: &[u32], effort: usize) -> Estimate {
        let place = self.trial(direction, group);
        self.estimate_of(place, if self.moves < MOST_ESTIMATED_MOVES { effort } else { usize::MAX })
    }

    fn confirm(&mut self, direction: Direction, group: &[u32]) -> f64 {
        self.estimate(direction, group, usize::MAX).deviance
    }

    fn apply(&mut self, direction: Direction, group: &[u32]) {
        let place = self.trial(direction, group);
        let ExpandedSpace { trials, swept, lists: [columns, ..], .. } = &mut *self.space;
        let is_near = trials[0].subset == trials[place].subset;
        trials.swap(0, place);
        (self.trials, self.moves) = (1, self.moves + 1);
        columns.clear();
        columns.extend(self.data.columns_of(group));
        if !(is_near && self.is_swept && swept.sweep(columns, direction.sign()) > SAFE_PIVOT) {
            self.sweep_afresh();
        }
        if self.fits_each {
            self.deviance = self.estimate_of(0, usize::MAX).deviance;
        }
    }

    fn test_moves(&mut self, tests: &mut ScoreTests) {
        let ExpandedSpace { trials, swept, local, .. } = &mut *self.space;
        if self.is_swept && swept.aliased().is_empty() {
            let searched = &trials[0].columns[self.data.null().columns.len()..];
            tests.read_swept(&swept.matrix, searched, self.data.base);
            tests.slope = 1.0;
        } else {
            let mut model = LikelihoodModel::new(self.data, local, false);
            model.apply(Direction::Forward, &trials[0].variables);
            model.test_moves(tests);
        }
    }

    fn conclude(&mut self, degenerate: &mut Vec<u32>) -> f64 {
        let deviance = self.estimate_of(0, usize::MAX).deviance;
        let progress = &self.space.trials[0].progress;
        if progress.is_separated {
            degenerate.extend_from_slice(&progress.separating);
        }
        deviance
    }
}
