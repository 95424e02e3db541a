//! Variables that matter only together, where there are too few events to fit them all.
//!
//! The quadratic expansion at the reference model has a least-squares solution for any columns.
//! So backward elimination can start from all of them, whatever their own fit would do.

use crate::linalg::{GroupScorer, Matrix, Sweeping, sweep};
use crate::model::Sample;
use crate::model::likelihood::{Expansion, Newton};

const MOST_COLUMNS: usize = 300;
const SAFE_PIVOT: f64 = 1e-9;
/// More than this would seldom enter in one move.
const MOST_TOGETHER: usize = 8;

/// Those outside the model that survive the elimination, if they are a few.
pub(super) fn survivors(whole: &Sample, inside: &[u32]) -> Option<Vec<u32>> {
    let Sample::Likelihood(data) = whole else { return None };
    let (layout, newton) = (&data.layout, &mut Newton::default());
    if layout.total_columns() > MOST_COLUMNS.min(3 * data.size.room / 4) {
        return None;
    }
    let fit = newton.fit_of(data, inside);
    let mut swept = Expansion::new(data, newton, &fit).matrix;
    let (mut scorer, space) = (GroupScorer::default(), &mut Sweeping::default());
    let columns = |variable: u32| data.columns_of(&[variable]).collect::<Vec<_>>();
    let mut change = |swept: &Matrix, variable: u32, sign: f64| {
        let mut gain = [0.0];
        let pivot = scorer.gains(swept, &[&columns(variable)], sign, &mut gain);
        (pivot > SAFE_PIVOT).then_some(sign * gain[0])
    };
    if !fit.divergence.is_empty() || sweep(&mut swept, &fit.columns, 1.0, space) <= SAFE_PIVOT {
        return None;
    }
    let mut kept: Vec<u32> = (0..layout.variables() as u32).collect();
    kept.retain(|&v| {
        let enters = !inside.contains(&v) && change(&swept, v, 1.0).is_some();
        enters && sweep(&mut swept, &columns(v), 1.0, space) > 0.0
    });
    let price = |v: u32| layout.cost(&[v]) as f64 + 2.0 * (layout.variables() as f64).ln();
    loop {
        crate::interrupt::check();
        let surplus = |&v: &u32| (change(&swept, v, -1.0).unwrap_or(0.0) - price(v), v);
        let (least, variable) = kept.iter().map(surplus).min_by(|a, b| a.0.total_cmp(&b.0))?;
        if least > 0.0 {
            return (2..=MOST_TOGETHER).contains(&kept.len()).then_some(kept);
        }
        sweep(&mut swept, &columns(variable), -1.0, space);
        kept.retain(|&other| other != variable);
    }
}
