use std::ops::Range;

use ndarray::Array2;
use st2e::data::{Dataset, Resampler, Source};
use st2e::ensemble::{self, Accumulator, Job, Tally};
use st2e::family::{FamilyKind, Response};
use st2e::method::Plan;
use st2e::model::Problem;
use st2e::random::{Purpose, Stream};
use st2e::search::{Schedule, Screen, StepLimits};
use st2e::{Error, interrupt};

use crate::reference::{linear_problem, stream};

const PLAN: &str = r#"{"kind": "paths", "criterion": "aic", "ebic_gamma": 0, "kappa": 6,
    "group_fraction": 0.5, "max_candidates": 100, "search": {"kind": "paper"},
    "variables": {"kind": "screened", "count": 15}, "rows": {"kind": "all"}}"#;

fn data() -> (Array2<f64>, Vec<f64>) {
    let mut stream = stream(5);
    let x = Array2::from_shape_simple_fn((40, 61), || stream.uniform());
    let y = x.rows().into_iter().map(|row| 2.0 * row[3] - row[7] + stream.uniform()).collect();
    (x, y)
}

fn problem() -> Problem {
    let (x, y) = data();
    linear_problem(&Source::of_matrix(x.view()), y, true)
}

fn run(members: Range<u64>, threads: usize, stop: bool) -> st2e::Result<Tally> {
    let job = Job { members, time_limit: None, keep_members: true };
    let Plan::Paths(plan) = Plan::parse(PLAN)? else { unreachable!() };
    interrupt::run(threads, || stop, || Ok(ensemble::run(&plan.on(&problem(), 1)?, &job)))
}

#[test]
fn a_tally_is_the_same_however_its_members_are_split() {
    let parts = run(0..13, 3, false).unwrap().merge(run(13..100, 2, false).unwrap());
    assert_eq!(parts.sums.iter().max(), Some(&parts.sums[3]));
    assert_eq!(parts.into_fields(), run(0..100, 1, false).unwrap().into_fields());
}

#[test]
fn a_run_can_be_stopped() {
    assert!(matches!(run(0..1 << 40, 2, true), Err(Error::Interrupted)));
}

#[test]
fn impossible_input_is_an_error_and_not_a_panic() {
    let (mut x, y) = data();
    let prepare = |x: &Array2<f64>, y: &[f64]| {
        Dataset::new(
            &Source::of_matrix(x.view()),
            Response::new(FamilyKind::Gaussian, y.to_vec()),
            false,
        )
    };
    assert!(prepare(&x, &y[1..]).is_err() && prepare(&x, &[1.0; 40]).is_err());
    for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        x[[9, 9]] = bad;
        assert!(prepare(&x, &y).is_err());
    }
}

/// Seeded results that users have published depend on these.
#[test]
fn the_draws_are_pinned() {
    let mut stream = Stream::new(1, Purpose::Members, 2);
    let mut chosen = [0; 5];
    stream.choose(&mut (0..100).collect::<Vec<_>>(), &mut chosen);
    assert_eq!((chosen, stream.below(1_000_000)), ([14, 27, 99, 88, 53], 176_523));
}

#[test]
fn every_group_is_equally_likely() {
    let (mut stream, mut counts) = (stream(2), [0.0f64; 64]);
    for _ in 0..200_000 {
        let mut group = [0; 3];
        stream.choose(&mut [0, 1, 2, 3, 4, 5], &mut group);
        counts[group.iter().map(|member| 1 << member).sum::<usize>()] += 1.0;
    }
    let seen: Vec<f64> = counts.into_iter().filter(|&count| count > 0.0).collect();
    assert_eq!(seen.len(), 20);
    assert!(seen.iter().all(|count| (count - 10_000.0).abs() < 450.0));
}

#[test]
fn the_schedule_is_the_papers() {
    let limits = StepLimits {
        variables: 100,
        group_fraction: 0.5,
        largest_group: usize::MAX,
        max_candidates: 10_000,
    };
    let schedule = Schedule::new(2.0, limits);
    assert_eq!([1, 2, 3, 10, 11].map(|m| schedule.widest(m)), [1, 1, 2, 5, 6]);
    // √252 is 15.9, √4950 is 70.4, and √C(100, 50) is 3e14.
    assert_eq!(
        [(10, 5), (100, 2), (100, 50), (1, 1)].map(|(m, g)| schedule.candidates(m, g)),
        [16, 70, 10_000, 1]
    );
}

#[test]
fn screening_keeps_the_largest_correlations_on_each_bootstrap_sample() {
    let ((x, y), problem) = (data(), problem());
    let mut screen = Screen::new(problem.whole(), problem.screening_test());
    screen.score(&mut (0..13).map(stream).collect::<Vec<_>>());
    let mut by_response: Vec<usize> = (0..40).collect();
    by_response.sort_by(|&a, &b| y[a].total_cmp(&y[b]));
    for lane in 0..13 {
        let mut rows = Vec::new();
        Resampler::new([0; 40].into_iter())
            .bootstrap(&mut stream(lane as u64), |row| rows.push(by_response[row]));
        let centred = |value: &dyn Fn(usize) -> f64| {
            let values: ndarray::Array1<f64> = rows.iter().map(|&row| value(row)).collect();
            &values - values.mean().unwrap()
        };
        let strength = |j: u32| {
            let column = centred(&|row| x[[row, j as usize]]);
            column.dot(&centred(&|row| y[row])).powi(2) / column.dot(&column)
        };
        let mut expected: Vec<u32> = (0..61).collect();
        expected.sort_by(|&a, &b| strength(b).total_cmp(&strength(a)));
        expected[..15].sort_unstable();
        assert_eq!(screen.best(lane, 15), expected[..15]);
    }
}

#[test]
fn halves_are_disjoint_and_keep_a_rare_stratum() {
    let strata = Resampler::new((0..101).map(|row| usize::from(row < 4)));
    let [first, second] = [false, true].map(|which| strata.half(which, &mut stream(3)));
    assert!(
        first.len() == 50 && second.len() == 50 && first.iter().all(|row| !second.contains(row))
    );
    assert!([first, second].iter().all(|half| half.iter().filter(|&&row| row < 4).count() == 2));
}
