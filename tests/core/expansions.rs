//! The errors that estimates from shared expansions state, against fits by Newton's method.

use ndarray::Array2;
use proptest::prelude::*;
use st2e::data::{Dataset, Source};
use st2e::family::{FamilyKind, Response};
use st2e::model::Direction::Forward;
use st2e::model::likelihood::{ExpandedModel, ExpandedSpace};
use st2e::model::{Model, Problem, Scope, Workspace};

use crate::reference::{seeded, stream};

const ROWS: usize = 2000;
const COLUMNS: usize = 14;

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn estimates_are_within_their_errors(seed: u64, is_count: bool, intercept in -2.5..0.5) {
        let mut stream = stream(seed);
        let mut x = Array2::from_shape_fn((ROWS, COLUMNS), |(_, j)| match j {
            10 => stream.normal().exp(),
            11 => f64::from(stream.below(100) == 0),
            _ => stream.normal(),
        });
        let mut draw = |eta: f64| if is_count {
            let mut arrival = 0.0;
            let waits = std::iter::repeat_with(|| { arrival -= stream.uniform().ln(); arrival });
            waits.take_while(|&time| time < (eta / 2.0).exp()).count() as f64
        } else {
            f64::from(stream.uniform() < 1.0 / (1.0 + (-eta).exp()))
        };
        let y: Vec<f64> = x.rows().into_iter().map(|x| draw(intercept + x[0] - 0.5 * x[1] + 0.1 * x[2])).collect();
        // The last two columns separate the outcomes.
        for (column, count) in [(12, 2), (13, 25)] {
            x.column_mut(column).fill(0.0);
            (0..ROWS).filter(|&i| y[i] == 0.0).skip(count).take(count).for_each(|i| x[(i, column)] = 1.0);
        }
        let response = Response::new(if is_count { FamilyKind::Poisson } else { FamilyKind::Binomial }, y);
        let problem = Problem::new(Dataset::new(&Source::of_matrix(x.view()), response, true).unwrap());
        let searched = problem.searched(Scope { variables: None, expanded_from: Some(3) });
        let (data, shared) = searched.expanded(problem.whole()).expect("these data are tall");
        let space = &mut ExpandedSpace::default();
        let mut model = ExpandedModel::new(data, shared, space, false);
        for _ in 0..10 {
            let mut group = vec![0; 1 + stream.below(8)];
            stream.choose(&mut (0..COLUMNS as u32).collect::<Vec<_>>(), &mut group);
            let exact = problem.whole().search(&mut Workspace::new(true), |fit| fit.confirm(Forward, &group));
            for effort in [0, 1, 2, 3, 4, 6, 9, usize::MAX] {
                let estimate = model.estimate(Forward, &group, effort);
                prop_assert!((estimate.deviance - exact).abs() < estimate.error + 1e-6, "{group:?} {effort} {estimate:?} {exact}");
                prop_assert!(exact < estimate.deviance + estimate.excess + 1e-6, "{group:?} {effort} {estimate:?} {exact}");
            }
        }
    }
}
