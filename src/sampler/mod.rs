//! A Markov chain on the posterior over models, Pr(M | y) ∝ Pr(M) p(y | M).
//!
//! It is a Metropolis-within-Gibbs sampler, with the coefficients integrated out of every move
//! between models. The [`State`] gives ratios of posterior probabilities, `moves` propose and accept,
//! `adaptation` and `schedule` choose the moves, and the [`Estimator`] averages. See "The sampler" in
//! docs/method.md.

mod adaptation;
mod estimator;
mod moves;
mod schedule;
mod start;
mod state;

use crate::evidence::Hints;
use crate::linalg::padded;
use crate::marginal::{Draw, MarginalLikelihood};
use crate::prior::{Grids, Prior};
use crate::random::Stream;
pub use {estimator::Estimator, schedule::Schedule, state::State};

pub struct Chain<'a, M> {
    pub state: State<'a, M>,
    pub estimator: Estimator,
    /// The last coefficients drawn.
    pub draw: Draw,
    /// What the data suggest beforehand. They must not change after the warm-up has begun.
    pub hints: Hints,
    pub stream: Stream,
    scan: adaptation::Scan,
    grids: Grids,
    /// The variables that have parents.
    children: Vec<u32>,
    /// By place among the variables last tested.
    log_odds: Vec<f64>,
    weights: Vec<f64>,
}

impl<'a, M: MarginalLikelihood> Chain<'a, M> {
    /// It starts from the empty model.
    pub fn new(prior: &'a Prior, marginal: M, stream: Stream) -> Self {
        let (layout, variables) = (prior.layout, prior.layout.variables());
        Self {
            state: State::new(prior, marginal),
            estimator: Estimator::new(variables),
            draw: Draw::default(),
            hints: Hints::default(),
            stream,
            scan: Default::default(),
            grids: Grids::default(),
            children: (0..variables as u32).filter(|&v| !layout.parents(v).is_empty()).collect(),
            log_odds: vec![0.0; padded(variables)],
            weights: vec![0.0; padded(variables)],
        }
    }
}
