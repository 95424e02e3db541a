//! After any moves, the Gaussian marginal likelihood and its tests are those of a fresh factorisation.

use proptest::prelude::*;
use st2e::data::Layout;
use st2e::linalg::Rows;
use st2e::linalg::vector::{dot, scale};
use st2e::marginal::{Correction, Gaussian, MarginalLikelihood, Regression};
use st2e::prior::{Prior, precision};

use super::enumeration::{Point, gaussian, members, regression};
use super::priors::{prior, settings};
use crate::reference::{gram, random_columns, seeded, stream};

const WIDTHS: [usize; 9] = [1, 3, 1, 1, 12, 1, 2, 1, 1];

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn moves_leave_what_a_fresh_factorisation_gives(seed in 0u64..1000, has_factors: bool, has_df: bool) {
        let (mut own, widths) = (stream(seed), WIDTHS.map(|width| if has_factors { width } else { 1 }));
        let layout = Layout::of_widths(&widths);
        let (usual, total) = (super::priors::layout(), layout.total_columns());
        let prior = Prior { layout: &layout, ..prior(settings(), &usual) };
        let mut table = random_columns(total + 1, 40, &mut own);
        let length = dot(&table[total], &table[total]).sqrt();
        scale(&mut table[total], 1.0 / length);
        // The last variable is a copy of the first.
        let first = table[0].to_vec();
        table[total - 1].copy_from_slice(&first);
        let (all, df) = (gram(Rows::all(&table)), has_df.then_some(39.0));
        let corrections = widths.map(|_| Correction { constant: own.normal(), slope: 0.1 });
        let fresh = |model: u32, g: f64| {
            let added = |&v: &u32| corrections[v as usize].at(precision(g, widths[v as usize]).ln());
            gaussian(Point { model, dominant: 0, g }, &prior, &all, &all[total], df)
                + members(model).iter().map(added).sum::<f64>()
        };
        let given = Regression { corrections: &corrections, ..regression(&layout, &all, &all[total], df) };
        let (mut marginal, mut model, mut g) = (Gaussian::new(given), 0u32, 10.0);
        for _ in 0..60 {
            let (variable, other) = (own.below(9) as u32, own.below(9) as u32);
            match own.below(8) {
                0 => marginal.focus(&members(own.below(512) as u32)),
                1 => {
                    g = 10f64.powi(own.below(9) as i32);
                    marginal.set_variances(&|_| g);
                }
                2 | 3 => {
                    [variable, other].into_iter().for_each(|v| _ = marginal.toggle(v, g));
                    [other, variable].into_iter().for_each(|v| marginal.undo(v, g));
                }
                _ => {
                    marginal.toggle(variable, g);
                    model ^= 1 << variable;
                }
            }
            prop_assert!((marginal.log_marginal() - fresh(model, g)).abs() < 1e-5);
            let tested = members(if own.below(2) == 0 { 511 } else { 1 + own.below(511) as u32 });
            let mut found = vec![0.0; tested.len()];
            marginal.test(&tested, &[], g, &mut found);
            for (v, found) in tested.into_iter().zip(found) {
                let expected = fresh(model | 1 << v, g) - fresh(model & !(1 << v), g);
                prop_assert!((found - expected).abs() < 1e-5, "{v}: {found}, not {expected}");
            }
        }
    }
}
