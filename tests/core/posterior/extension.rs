//! Whole chains on a source of cross products and a prior that the crate does not know.

use std::sync::OnceLock;

use st2e::data::Layout;
use st2e::linalg::Matrix;
use st2e::marginal::Gaussian;
use st2e::prior::{Prior, Slab};
use st2e::products::Neighbours;
use st2e::sampler::{Chain, Schedule};

use super::altered::Altered;
use super::enumeration::{gaussian, members, posterior, regression};
use super::toy_prior::Ising;
use super::toy_products::Decaying;
use crate::reference::stream;

const Z_SCORES: [f64; 6] = [0.4, 1.9, 2.9, 2.6, 0.9, -0.6];
const FIELDS: [f64; 6] = [-1.0, -0.5, -2.0, -1.0, 0.0, -1.5];
const CHAINS: u64 = 20;

#[test]
fn a_toy_source_and_a_toy_prior_match_enumeration() {
    let layout = Layout::of_widths(&[1; 6]);
    let prior = Prior {
        layout: &layout,
        inclusion: Box::new(Ising { fields: FIELDS.to_vec(), coupling: 0.8 }),
        slab: Slab {
            least_variance: 2.0,
            most_variance: 50.0,
            dominant_share: 0.0,
            dominant_factor: 1.0,
            dominant_levels: 1,
            ceiling: 1e10,
            trims_far_values: false,
        },
        most_columns: 6,
    };
    let log_prior = |model: u32| {
        let fields: f64 = members(model).iter().map(|&j| FIELDS[j as usize]).sum();
        fields + 0.8 * f64::from((model & model >> 1).count_ones())
    };
    let xx = Matrix::from_fn(6, 6, |i, j| 0.8f64.powi(i.abs_diff(j) as i32));
    let points = posterior(&prior, log_prior, |at| gaussian(at, &prior, &xx, &Z_SCORES, None));

    // The last two need the estimator's correction: for rough tests, and for poor ones.
    for (defers_rows, is_approximate) in [(false, false), (true, false), (false, true)] {
        let source = Decaying { markers: 6, correlation: 0.8, defers_rows };
        let cache = &vec![OnceLock::new(); 6];
        let near = Neighbours { products: Box::new(source), base: 0, layout: &layout, cache };
        let schedule = Schedule { warm_up: 16, exchanges: 1, full_sweep_interval: 2 };
        let run = |seed: u64| {
            let exact = Gaussian::new(regression(&layout, source, &Z_SCORES, None));
            let marginal = Altered::new(exact, is_approximate, 0.0);
            let mut chain = Chain::new(&prior, marginal, stream(seed));
            schedule.warm(&mut chain, &near);
            for to_come in (0..600).rev() {
                schedule.advance(&mut chain, to_come);
                chain.draw_variances();
            }
            chain.estimator.probabilities()
        };
        let (chains, count) = ((0..CHAINS).map(run).collect::<Vec<_>>(), CHAINS as f64);
        for j in 0..6 {
            let having = points.iter().filter(|(point, _)| point.model >> j & 1 == 1);
            let expected: f64 = having.map(|(_, probability)| probability).sum();
            let mean = chains.iter().map(|chain| chain[j]).sum::<f64>() / count;
            let squares: f64 = chains.iter().map(|chain| (chain[j] - mean).powi(2)).sum();
            let error = (squares / (count - 1.0) / count).sqrt();
            assert!(error < 0.01 && (0.03..0.97).contains(&expected), "{j}: {expected} ± {error}");
            assert!((mean - expected).abs() < 4.0 * error, "{j}: {mean} ± {error}, not {expected}");
        }
    }
}
