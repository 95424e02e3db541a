//! The ensemble of stepwise paths: which rows and variables each one sees, and what it votes for.

mod plan;

use std::ops::Range;
use std::sync::Arc;

pub use plan::Paths;
use plan::{Rows, Search, Variables};

use crate::ensemble::{Ensemble, Member, Selection, Tally};
use crate::error::Result;
use crate::model::likelihood::{ExpandedModel, ExpandedSpace, Newton, TabulatedModel};
use crate::model::{Direction, Model, Penalty, Problem, Sample, ScoreTests, Searched, Workspace};
use crate::random::{Purpose, Stream};
use crate::search::sparse::nearest_to_entering;
use crate::search::{SCREENED_TOGETHER, Schedule, Screen, Walk, st2};

pub struct PathEnsemble<'a> {
    plan: &'a Paths,
    problem: &'a Problem,
    seed: u64,
    /// If all the paths search one sample.
    searched: Option<Arc<Searched>>,
    schedule: Schedule,
    /// For the whole sample.
    penalty: Penalty,
}

impl Paths {
    pub fn on<'a>(&'a self, problem: &'a Problem, seed: u64) -> Result<PathEnsemble<'a>> {
        let variables = problem.variables();
        self.check(&problem.data.layout, problem.data.reduced)?;
        Ok(PathEnsemble {
            plan: self,
            problem,
            seed,
            searched: self.scope(variables).map(|scope| problem.searched(scope)),
            schedule: self.schedule(variables),
            penalty: self.penalty(problem.whole()),
        })
    }
}

impl PathEnsemble<'_> {
    fn screens_whole(&self) -> bool {
        matches!((&self.plan.variables, self.plan.rows), (Variables::Screened { .. }, Rows::All))
    }

    fn stream(&self, index: u64) -> Stream {
        Stream::new(self.seed, self.plan.purpose, index)
    }

    fn half_sample(&self, index: u64) -> Sample {
        let mut split = Stream::new(self.seed, Purpose::Splits, index / 2);
        let rows = self.problem.strata().half(index % 2 == 1, &mut split);
        Sample::new(&self.problem.data, Some(&rows))
    }
}

impl Ensemble for PathEnsemble<'_> {
    type Totals = Tally;

    fn totals(&self, keep_members: bool) -> Tally {
        let layers = if self.plan.purpose == Purpose::Pilot { 2 } else { 1 };
        Tally::new(layers, self.problem.variables(), keep_members)
    }

    fn batch(&self) -> u64 {
        if self.screens_whole() { SCREENED_TOGETHER as u64 } else { 1 }
    }

    fn member(&self) -> impl Member<Selection> {
        Path {
            ensemble: self,
            space: Workspace::new(self.plan.all_exact),
            expanded: ExpandedSpace::default(),
            newton: Newton::default(),
            tests: ScoreTests::default(),
            screen: self
                .screens_whole()
                .then(|| Screen::new(self.problem.whole(), self.problem.screening_test())),
            streams: Vec::new(),
            first: 0,
        }
    }
}

struct Path<'a> {
    ensemble: &'a PathEnsemble<'a>,
    space: Workspace,
    expanded: ExpandedSpace,
    newton: Newton,
    tests: ScoreTests,
    screen: Option<Screen<'a>>,
    /// The streams of the prepared members, from index `first`.
    streams: Vec<Stream>,
    first: u64,
}

/// Where a search ended.
#[derive(Default)]
struct End {
    inside: Vec<u32>,
    criterion: f64,
    degenerate: Vec<u32>,
}

impl End {
    /// From positions in `variables` to the variables themselves.
    fn among(mut self, variables: &[u32]) -> Self {
        self.inside
            .iter_mut()
            .chain(&mut self.degenerate)
            .for_each(|v| *v = variables[*v as usize]);
        self
    }
}

impl Member<Selection> for Path<'_> {
    fn prepare(&mut self, indices: Range<u64>) {
        self.first = indices.start;
        self.streams.clear();
        self.streams.extend(indices.map(|index| self.ensemble.stream(index)));
        self.screen.iter_mut().for_each(|screen| screen.score(&mut self.streams));
    }

    fn run(&mut self, index: u64, selection: &mut Selection) {
        let PathEnsemble { plan, problem, penalty, .. } = self.ensemble;
        let lane = (index - self.first) as usize;
        let end = match plan.rows {
            Rows::All => {
                let end = self.run_on(problem.whole(), penalty, lane, selection);
                if let (Purpose::Pilot, Search::Sparse(sparse)) = (plan.purpose, &plan.search) {
                    let count = 2 * sparse.working_set;
                    let ranked =
                        self.runners_up(problem.whole(), penalty, &end.inside, count, None);
                    let layer = problem.variables() as u32;
                    let slots = ranked.into_iter().rev().map(|variable| layer + variable);
                    selection.votes.extend(slots.zip(1..));
                }
                end
            }
            Rows::Halves { budget } => {
                let sample = self.ensemble.half_sample(index);
                let (penalty, mut null) = (plan.penalty(&sample), ScoreTests::default());
                let end = self.run_on(&sample, &penalty, lane, selection);
                sample.test_moves(&[], &mut self.space, &mut null);
                let spare = budget - end.inside.len();
                let spare = self.runners_up(&sample, &penalty, &end.inside, spare, Some(&null));
                selection.votes.extend(spare.into_iter().map(|variable| (variable, 1)));
                end
            }
        };
        selection.degenerate = end.degenerate;
    }
}

impl Path<'_> {
    /// Runs the prepared path in this `lane`, and votes for where it ends.
    fn run_on(
        &mut self,
        sample: &Sample,
        penalty: &Penalty,
        lane: usize,
        selection: &mut Selection,
    ) -> End {
        let PathEnsemble { plan, searched, .. } = self.ensemble;
        let shared = searched.as_ref().map_or(sample, |searched| searched.sample(sample));
        let mut stream = self.streams[lane].clone();
        let end = match &plan.variables {
            Variables::All => self.explore(shared, penalty, &mut stream),
            &Variables::Screened { count } => {
                let kept = match &mut self.screen {
                    Some(screen) => screen.best(lane, count),
                    None => {
                        let test = sample.screening_test();
                        let mut screen = Screen::new(sample, &test);
                        screen.score(std::slice::from_mut(&mut stream));
                        screen.best(0, count)
                    }
                };
                self.explore(&sample.select(&kept), penalty, &mut stream).among(&kept)
            }
            Variables::Shortlist { members } => {
                self.search(shared, penalty, 0, &mut stream).among(members)
            }
        };
        selection.votes.extend(end.inside.iter().map(|&variable| (variable, 1)));
        selection.objective = end.criterion;
        selection.gain = end.criterion - (sample.null_deviance() + penalty.of(0, 0));
        end
    }

    /// Searches a sample. On wide data a sparse path alternates between scanning all the variables
    /// against its residual and searching the best of them, so no p × p matrix is formed.
    fn explore(&mut self, sample: &Sample, penalty: &Penalty, stream: &mut Stream) -> End {
        let sparse = match &self.ensemble.plan.search {
            Search::Sparse(sparse) if sample.layout().variables() > sparse.working_set => sparse,
            Search::Sparse(_) | Search::Paper => return self.search(sample, penalty, 0, stream),
        };
        let mut end = End::default();
        for _ in 0..sparse.scans.max(1) {
            let (mut working, size) = (end.inside, sparse.working_set);
            let held = working.len();
            working.extend(self.runners_up(sample, penalty, &working, size.max(2 * held), None));
            end = self.search(&sample.select(&working), penalty, held, stream);
            let settled = end.inside.iter().all(|&position| (position as usize) < held);
            end = end.among(&working);
            if settled {
                break;
            }
        }
        end
    }

    /// Runs one path, which starts with the sample's first `held` variables in the model.
    fn search(
        &mut self,
        sample: &Sample,
        penalty: &Penalty,
        held: usize,
        stream: &mut Stream,
    ) -> End {
        let (PathEnsemble { plan, problem, schedule, searched, .. }, start) =
            (self.ensemble, stream.clone());
        let mut search = |model: &mut dyn Model| {
            *stream = start.clone();
            let mut walk = Walk::new(model, sample.layout(), penalty);
            walk.interaction_penalty = plan.interaction_penalty;
            if held > 0 {
                walk.make(Direction::Forward, &(0..held as u32).collect::<Vec<_>>());
            }
            let least_worth = match &plan.search {
                Search::Paper => {
                    st2::path(&mut walk, schedule, stream);
                    // AIC keeps chance variables, which would take the places of better runners-up.
                    1.5 * (problem.variables() as f64).ln()
                }
                Search::Sparse(sparse) => {
                    sparse.path(&mut walk, schedule, &mut self.tests, stream);
                    0.0
                }
            };
            if plan.drops_redundant {
                walk.drop_redundant();
            }
            if let Rows::Halves { budget } = plan.rows {
                walk.trim(budget, least_worth);
            }
            let mut degenerate = Vec::new();
            let criterion = walk.conclude(&mut degenerate);
            End { inside: walk.inside, criterion, degenerate }
        };
        // A sparse path needs the scores of each fit, which a table does not keep.
        if let (Search::Paper, Sample::Likelihood(data)) = (&plan.search, sample)
            && let Some(table) = searched.as_ref().and_then(|searched| searched.table())
        {
            return search(&mut TabulatedModel::new(data, table, &mut self.newton));
        }
        match searched.as_ref().and_then(|searched| searched.expanded(problem.whole())) {
            Some((data, shared)) => {
                // A sparse path compares the criteria of models that are many moves apart.
                let fits_each = matches!(plan.search, Search::Sparse(_));
                search(&mut ExpandedModel::new(data, shared, &mut self.expanded, fits_each))
            }
            None => sample.search(&mut self.space, search),
        }
    }

    fn runners_up(
        &mut self,
        sample: &Sample,
        penalty: &Penalty,
        inside: &[u32],
        count: usize,
        null: Option<&ScoreTests>,
    ) -> Vec<u32> {
        sample.test_moves(inside, &mut self.space, &mut self.tests);
        nearest_to_entering(&mut self.tests, null, sample.layout(), penalty, inside, count)
    }
}
