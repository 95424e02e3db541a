//! Each likelihood's derivatives against differences, and its value against its definition.

use st2e::data::{DesignMatrix, Stacked, StackedSpace};
use st2e::family::{Derivatives, FamilyKind, Fitting, Likelihood, Response};
use st2e::linalg::vector::dot;
use st2e::linalg::{Matrix, Rows};
use st2e::random::Stream;

use crate::reference::{random_columns, stream};

const ROWS: usize = 61;

fn drawn(stream: &mut Stream, value: impl Fn(&mut Stream) -> f64) -> Vec<f64> {
    (0..ROWS).map(|_| value(stream)).collect()
}

/// Weighted, and in the family's order.
fn response(kind: FamilyKind, values: usize, stream: &mut Stream) -> Response {
    let mut response = Response::new(kind, drawn(stream, |s| s.below(values) as f64));
    response.weights = Some(drawn(stream, |s| 0.5 + s.uniform()));
    if kind == FamilyKind::Cox {
        response.event = Some(drawn(stream, |s| f64::from(s.below(3) > 0)));
        response.strata = Some(drawn(stream, |s| s.below(2) as f64));
        response.start =
            Some(response.y.iter().map(|y| y - 1.0 - stream.below(9) as f64).collect());
    }
    response.of_rows(&response.in_order(None))
}

fn likelihood(response: &Response) -> Box<dyn Likelihood> {
    let Fitting::Newton(new) = response.family().fitting() else { unreachable!() };
    new(response)
}

fn evaluated(likelihood: &dyn Likelihood, eta: &[f64]) -> (f64, Derivatives) {
    let mut at = Derivatives::default();
    (likelihood.evaluate(eta, &mut at, &mut Vec::new()), at)
}

/// Near the family's first guess.
fn some_eta(likelihood: &dyn Likelihood, stream: &mut Stream) -> Vec<f64> {
    let (start, m) = (likelihood.start(&[0.0; ROWS]), likelihood.predictors());
    let intercept = |place: usize| start.get(place / ROWS).copied().unwrap_or(0.0);
    let mut eta: Vec<f64> = (0..m * ROWS).map(|i| intercept(i) + stream.uniform() - 0.5).collect();
    eta.extend(start.iter().skip(m));
    eta
}

fn is_close(a: f64, b: f64, tolerance: f64) -> bool {
    (a - b).abs() <= tolerance * (1.0 + b.abs())
}

#[test]
fn derivatives_are_those_of_the_deviance() {
    use FamilyKind::{Cox, Multinomial, NegBinomial, Ordinal};
    let cases = [
        (Multinomial, 2),
        (Multinomial, 5),
        (Ordinal, 2),
        (Ordinal, 6),
        (NegBinomial, 12),
        (NegBinomial, 300),
        (Cox, 25),
    ];
    for (kind, values) in cases {
        let mut stream = stream(values as u64);
        let likelihood = likelihood(&response(kind, values, &mut stream));
        let eta = some_eta(&*likelihood, &mut stream);
        let at = evaluated(&*likelihood, &eta).1;
        for place in 0..eta.len() {
            let unit: Vec<f64> = (0..eta.len()).map(|i| f64::from(i == place)).collect();
            let [up, down] = [1e-4, -1e-4].map(|step| {
                let moved: Vec<f64> =
                    eta.iter().zip(&unit).map(|(eta, unit)| eta + step * unit).collect();
                evaluated(&*likelihood, &moved)
            });
            assert!(is_close((down.0 - up.0) / 4e-4, at.residual[place], 1e-5), "{kind:?} {place}");
            let mut weighed = vec![f64::NAN; eta.len()];
            likelihood.weigh(&at, &unit, &mut weighed, &mut Vec::new());
            // The negative binomial leaves out the terms between the mean and the dispersion.
            for i in (0..eta.len()).filter(|&i| kind != NegBinomial || i == place) {
                let expected = (down.1.residual[i] - up.1.residual[i]) / 2e-4;
                assert!(is_close(weighed[i], expected, 1e-4), "{kind:?} {place} {i}");
            }
            assert!(kind == Cox || is_close(at.curvature[place], weighed[place], 1e-12));
        }
    }
}

#[test]
fn the_first_guess_is_the_null_fit_for_classes() {
    for kind in [FamilyKind::Multinomial, FamilyKind::Ordinal] {
        let likelihood = likelihood(&response(kind, 4, &mut stream(1)));
        let (start, m) = (likelihood.start(&[0.0; ROWS]), likelihood.predictors());
        let eta: Vec<f64> =
            (0..m * ROWS).map(|i| start[i / ROWS]).chain(start[m..].to_vec()).collect();
        let residual = evaluated(&*likelihood, &eta).1.residual;
        let (rows, parameters) = residual.split_at(m * ROWS);
        let scores = rows.chunks(ROWS).map(|block| block.iter().sum()).chain(parameters.to_vec());
        assert!(scores.into_iter().all(|score: f64| score.abs() < 1e-10), "{kind:?}");
    }
}

#[test]
fn the_negative_binomial_is_its_definition_down_to_the_poisson() {
    let mut stream = stream(2);
    let response = response(FamilyKind::NegBinomial, 200, &mut stream);
    let likelihood = likelihood(&response);
    let mut eta = some_eta(&*likelihood, &mut stream);
    for parameter in [1e-12, 1e-4, 0.05, 0.2, 3.0, 9.0] {
        let mut own = [0.0, parameter];
        likelihood.report_own(&mut own);
        eta[ROWS] = parameter;
        let of_row = |row: usize| {
            let (y, alpha) = (response.y[row], own[1]);
            let rising =
                (0..y as usize).map(|j| (alpha * j as f64).ln_1p() - (1.0 + j as f64).ln());
            let rest = y * eta[row] - (y + 1.0 / alpha) * (alpha * eta[row].exp()).ln_1p();
            -2.0 * response.weight(row) * (rising.sum::<f64>() + rest)
        };
        assert!(is_close(evaluated(&*likelihood, &eta).0, (0..ROWS).map(of_row).sum(), 1e-11));
    }
}

/// Risks that span e²⁰⁰ would leave nothing of a sum that rows were subtracted from.
#[test]
fn risk_sets_are_exact_however_much_the_risks_differ() {
    for (seed, spread) in (0..20).zip([1.0, 200.0].into_iter().cycle()) {
        let mut stream = stream(seed);
        let r = response(FamilyKind::Cox, 5 + 4 * seed as usize, &mut stream);
        let eta = drawn(&mut stream, |s| spread * s.uniform());
        let of_event = |i: usize| {
            let with = (0..ROWS).filter(|&j| r.stratum(j) == r.stratum(i));
            let at_risk =
                with.filter(|&j| r.start.as_ref().unwrap()[j] < r.y[i] && r.y[i] <= r.y[j]);
            let (tied, others): (Vec<_>, Vec<_>) =
                at_risk.partition(|&j| r.is_event(j) && r.y[j] == r.y[i]);
            let risk =
                |rows: &[usize]| rows.iter().map(|&j| r.weight(j) * eta[j].exp()).sum::<f64>();
            let count = tied.len() as f64;
            let share = tied.iter().filter(|&&j| j >= i).count() as f64 / count;
            let mean_weight = tied.iter().map(|&j| r.weight(j)).sum::<f64>() / count;
            2.0 * (mean_weight * (risk(&others) + share * risk(&tied)).ln() - r.weight(i) * eta[i])
        };
        let expected = (0..ROWS).filter(|&i| r.is_event(i)).map(of_event).sum();
        assert!(is_close(evaluated(&*likelihood(&r), &eta).0, expected, 1e-12), "{seed}");
    }
}

#[test]
fn stacked_columns_act_as_their_dense_form() {
    let mut stream = stream(3);
    let likelihood = likelihood(&response(FamilyKind::Multinomial, 4, &mut stream));
    let at = evaluated(&*likelihood, &some_eta(&*likelihood, &mut stream)).1;
    let stacked = Stacked::new(Box::new(random_columns(5, ROWS, &mut stream)), 3);
    let (dense, columns) = (stacked.gather(&stacked.every_column()), [9, 10, 11, 3, 4, 5]);
    let vectors = random_columns(2, 3 * ROWS, &mut stream);
    let [ours, theirs] = [&stacked as &dyn DesignMatrix, &dense].map(|design| {
        let (mut sum, mut scores, mut squares) = (vec![0.0; 3 * ROWS], vec![0.0; 6], vec![0.0; 15]);
        let (mut buffer, mut products) = (Matrix::default(), Matrix::zeros(2, 15));
        design.add_combination(&columns, &vectors[0][..6], &mut sum, &mut buffer);
        design.scores(&columns, &vectors[0], &mut scores, &mut buffer);
        design.weighted_squares(&at.curvature, &mut squares);
        design.products(Rows::all(&vectors), &mut products);
        let (gram, selected) = (design.upper_gram(&columns), design.select(&columns).gather(&[4]));
        [&sum, &scores, &squares, &products[1], &gram[1][1..], &selected[0]].concat()
    });
    assert!(ours.iter().zip(theirs).all(|(a, b)| is_close(*a, b, 1e-12)));

    let (mut gram, mut weighed) = (Matrix::zeros(6, 6), vec![0.0; 3 * ROWS]);
    let (mut space, mut kept, mut products) =
        (StackedSpace::default(), gram.clone(), Matrix::zeros(7, 6));
    let weigh = |pair, out: &mut [f64]| likelihood.cross_curvature(&at, pair, out);
    stacked.weighted_gram(&columns, &weigh, &mut space, &mut gram);
    stacked.weigh(&columns, &weigh, &at.residual, &mut space);
    stacked.weighed_gram(&columns, &mut space, &mut kept);
    stacked.weighed_products(&columns, &mut space, &mut products);
    for (i, j) in (0..6).flat_map(|i| (i..6).map(move |j| (i, j))) {
        likelihood.weigh(&at, &dense[columns[i] as usize], &mut weighed, &mut Vec::new());
        let expected = dot(&weighed, &dense[columns[j] as usize]);
        assert!([&gram, &kept, &products].iter().all(|found| is_close(
            found[i][j],
            expected,
            1e-12
        )));
        assert!(is_close(products[6][j], dot(&at.residual, &dense[columns[j] as usize]), 1e-12));
    }
}

/// A row's part of the score is the score's derivative with respect to the logarithm of its weight.
#[test]
fn row_scores_are_derivatives_by_weight() {
    use FamilyKind::{Cox, Ordinal, Poisson};
    // The Cox model has no ties, among which Efron's method would share each weight out.
    // The multinomial family is left out, since its contrasts change with the weights.
    for (kind, values) in [(Poisson, 9), (Ordinal, 5), (Cox, 1 << 20)] {
        let stream = &mut stream(5);
        let mut response = response(kind, values, stream);
        response.start.iter_mut().flatten().for_each(|start| *start /= 3.0);
        let whole = likelihood(&response);
        let eta = some_eta(&*whole, stream);
        let along: Vec<f64> = eta.iter().map(|_| stream.uniform() - 0.5).collect();
        let mut scores = vec![0.0; response.y.len()];
        whole.row_scores(&eta, &evaluated(whole.as_ref(), &eta).1, &along, &mut scores);
        for (row, found) in scores.into_iter().enumerate() {
            let [less, more] = [-1e-5, 1e-5].map(|step: f64| {
                let mut changed = response.clone();
                changed.weights.as_mut().unwrap()[row] *= step.exp();
                let at = evaluated(likelihood(&changed).as_ref(), &eta).1;
                at.residual.iter().zip(&along).map(|(r, x)| r * x).sum::<f64>()
            });
            assert!((found - (more - less) / 2e-5).abs() < 1e-6, "{kind:?}, row {row}");
        }
    }
}
