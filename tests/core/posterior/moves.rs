//! Each move must leave the posterior unchanged.
//!
//! Chains start from independent draws of the enumerated posterior, and make one kind of move.
//! Pearson's test then compares where they are with that posterior. Each case is run again with a
//! planted error, which the test must find.

use std::collections::BTreeMap;

use ndarray::Array2;
use st2e::data::{Dataset, Source};
use st2e::family::{FamilyKind, Response};
use st2e::linalg::vector::{dot, scale};
use st2e::linalg::{Matrix, Rows};
use st2e::marginal::{Gaussian, Laplace, MarginalLikelihood};
use st2e::model::Sample;
use st2e::prior::{Grids, Prior, Square};
use st2e::random::Stream;
use st2e::sampler::Chain;

use super::altered::Altered;
use super::enumeration::{Point, gaussian, members, posterior, regression};
use super::priors::{layout, log_prior, prior, settings};
use crate::reference::{gram, random_columns, stream};

const CHAINS: u64 = 8000;
const ALL: [u32; 6] = [0, 1, 2, 3, 4, 5];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Move {
    Flips,
    ThinnedFlips,
    Exchange,
    WithParents,
    Groups,
    Variances,
}

fn make(kind: Move, chain: &mut Chain<impl MarginalLikelihood>, stream: &mut Stream) {
    match kind {
        Move::Flips => chain.flip_each(&ALL, &|_| 1.0),
        Move::ThinnedFlips => {
            let rate = |variable: u32| [0.2, 1.0, 0.4][variable as usize % 3];
            let is_met = |&v: &u32| chain.state.is_member[v as usize] || stream.uniform() < rate(v);
            chain.flip_each(&ALL.into_iter().filter(is_met).collect::<Vec<_>>(), &rate)
        }
        Move::Exchange => [&ALL[..], &ALL[1..5]].into_iter().for_each(|set| chain.exchange(set)),
        Move::WithParents => {
            (0..3).for_each(|_| chain.move_with_parents(3 + stream.below(3) as u32))
        }
        Move::Groups => {
            [&ALL[..2], &[0, 1, 3], &[2]].into_iter().for_each(|of| chain.move_group(of))
        }
        Move::Variances => chain.draw_variances(),
    }
}

/// Pearson's statistic as a standard normal score, and the share of the chains that moved.
fn departure<M: MarginalLikelihood>(
    kind: Move,
    prior: &Prior,
    points: &[(Point, f64)],
    marginal: impl Fn() -> M,
) -> (f64, f64) {
    let cell = |Point { model, dominant, g }| (model, dominant, g > 10.0);
    let (mut cells, mut moved) = (BTreeMap::<_, [f64; 2]>::new(), 0.0);
    let weights: Vec<f64> = points.iter().map(|&(_, probability)| probability).collect();
    for &(point, probability) in points {
        cells.entry(cell(point)).or_default()[0] += probability * CHAINS as f64;
    }
    let mut own = stream(CHAINS);
    for seed in 0..CHAINS {
        let start = points[own.weighted(&weights, 1.0)].0;
        let mut chain = Chain::new(prior, marginal(), stream(seed));
        chain.state.marginal.focus(&ALL[..seed as usize % 7]);
        chain.state.variance = start.g;
        for member in members(start.model) {
            chain.state.level[member as usize] = start.level(member);
            chain.state.toggle(member, start.variance(member, prior));
        }
        chain.state.marginal.confirm();
        (0..2).for_each(|_| make(kind, &mut chain, &mut own));
        let set = |flags: &[bool]| flags.iter().rev().fold(0, |set, &is| set << 1 | u32::from(is));
        let levels = chain.state.level.iter().rev();
        let (model, dominant) =
            (set(&chain.state.is_member), levels.fold(0, |all, &own| all << 2 | u32::from(own)));
        let end = cell(Point { model, dominant, g: chain.state.variance });
        cells.get_mut(&end).expect("the prior allows it")[1] += 1.0;
        moved += f64::from(end != cell(start)) / CHAINS as f64;
    }
    let (mut counts, rare): (Vec<_>, Vec<_>) = cells.into_values().partition(|cell| cell[0] >= 8.0);
    counts.push(rare.iter().fold([1e-9, 0.0], |sum, cell| [sum[0] + cell[0], sum[1] + cell[1]]));
    let pearson: f64 = counts.iter().map(|[mean, seen]| (seen - mean).powi(2) / mean).sum();
    let df = counts.len() as f64 - 1.0;
    ((pearson - df) / (2.0 * df).sqrt(), moved)
}

fn assert_invariant<M: MarginalLikelihood>(
    kind: Move,
    prior: &Prior,
    points: &[(Point, f64)],
    marginal: impl Fn(f64) -> M,
) {
    let (score, moved) = departure(kind, prior, points, || marginal(0.0));
    assert!(score < 3.5 && moved > 0.15, "{kind:?}: z = {score}, and {moved} moved");
    let (score, _) = departure(kind, prior, points, || marginal(0.5));
    assert!(score > 7.0, "{kind:?}: a planted error gives only z = {score}");
}

fn in_a_linear_model(kind: Move, is_approximate: bool) {
    let (layout, mut given, df) = (layout(), settings(), Some(24.0));
    if kind == Move::Variances {
        (given["most_variance"], given["most_columns"]) = (40.into(), 3.into());
    }
    if kind == Move::Groups {
        given["dominant_levels"] = 2.into();
    }
    let (prior, noise) = (prior(given, &layout), random_columns(8, 24, &mut stream(3)));
    let mut table = Matrix::from_fn(8, 24, |j, i| match j {
        1 => 0.8 * noise[0][i] + 0.6 * noise[1][i],
        7 => 0.3 * noise[0][i] + 0.2 * noise[4][i] + noise[7][i],
        _ => noise[j][i],
    });
    let length = dot(&table[7], &table[7]).sqrt();
    scale(&mut table[7], 1.0 / length);
    let all = gram(Rows::all(&table));
    let points = posterior(&prior, log_prior, |point| gaussian(point, &prior, &all, &all[7], df));
    assert_invariant(kind, &prior, &points, |error| {
        Altered::new(Gaussian::new(regression(&layout, &all, &all[7], df)), is_approximate, error)
    });
}

#[test]
fn gibbs_flips() {
    in_a_linear_model(Move::Flips, false);
    in_a_linear_model(Move::ThinnedFlips, false);
}

#[test]
fn proposed_flips() {
    in_a_linear_model(Move::Flips, true);
    in_a_linear_model(Move::ThinnedFlips, true);
}

#[test]
fn gibbs_exchanges() {
    in_a_linear_model(Move::Exchange, false);
}

#[test]
fn proposed_exchanges() {
    in_a_linear_model(Move::Exchange, true);
}

#[test]
fn moves_with_parents() {
    in_a_linear_model(Move::WithParents, false);
}

#[test]
fn moves_of_groups() {
    in_a_linear_model(Move::Groups, false);
}

#[test]
fn draws_of_the_variances() {
    in_a_linear_model(Move::Variances, false);
}

/// Given a variable's squared coefficient, its level and g must follow Bayes' rule.
#[test]
fn draws_of_many_levels() {
    let (layout, mut given, square) = (layout(), settings(), 3000.0);
    (given["most_variance"], given["dominant_levels"]) = (400.into(), 4.into());
    let (slab, mut own) = (prior(given, &layout).slab, stream(5));
    let (mut expected, mut seen, mut levels) = ([[0.0; 5]; 2], [[0.0; 5]; 2], [0; 6]);
    for (step, level) in (0..64).flat_map(|step| (0..5).map(move |level| (step, level))) {
        let variance = 4.0 * 100f64.powf((step as f64 + 0.5) / 64.0) * 5f64.powi(level);
        let share = 0.2f64.powi(level) * if level < 4 { 0.8 } else { 1.0 };
        expected[step / 48][level as usize] +=
            share * (-square / variance / 2.0).exp() / variance.powf(0.6);
    }
    let (drawn, grids) = (Square { variable: 0, sum: square, power: 0.1 }, &mut Grids::default());
    for _ in 0..40_000 {
        let g = slab.draw_variances(&[drawn], &layout, grids, &mut own, &mut levels);
        seen[usize::from(g > 4.0 * 100f64.powf(0.75))][levels[0] as usize] += 1.0 / 40_000.0;
    }
    let total: f64 = expected.as_flattened().iter().sum();
    for (expected, seen) in expected.as_flattened().iter().zip(seen.as_flattened()) {
        assert!((expected / total - seen).abs() < 0.008, "{} and {seen}", expected / total);
    }
}

/// The Python tests hold Laplace's approximation itself to an independent one.
#[test]
fn moves_that_score_and_wald_tests_propose() {
    let mut own = stream(1);
    let x = Array2::from_shape_simple_fn((30, 7), || own.normal());
    let y = x.rows().into_iter().map(|x| f64::from(0.4 * x[0] > own.normal())).collect();
    let response = Response::new(FamilyKind::Binomial, y);
    let data = Dataset::new(&Source::of_matrix(x.view()), response, true).unwrap();
    let Sample::Likelihood(mut sample) = Sample::new(&data, None) else { unreachable!() };
    sample.layout = layout();
    let (null, prior) =
        (Laplace::null_information(&sample, true), prior(settings(), &sample.layout));
    let points = posterior(&prior, log_prior, |point| {
        let mut fresh = Laplace::new(&sample, &null);
        fresh.move_to(&members(point.model), &|member| point.variance(member, &prior));
        fresh.log_marginal()
    });
    for kind in [Move::Flips, Move::Exchange, Move::WithParents, Move::Groups] {
        assert_invariant(kind, &prior, &points, |error| {
            Altered::new(Laplace::new(&sample, &null), false, error)
        });
    }
}
