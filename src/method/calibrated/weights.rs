//! Importance weights, which take a chain on an expansion to the posterior of the fitted models.
//!
//! Some of the chain's models are fitted, and each gets the weight w = e^δ, where δ is the error of
//! the expansion there. A variable's odds are then multiplied by the mean w of the models that have
//! it, over that of the others. See "The expansion" in docs/method.md.

use super::totals::Draws;
use crate::linalg::vector::{exp, exponentiate};
use crate::random::Stream;

/// The most that a chain's log mean weight may differ from the usual one.
const MOST_STRAY: f64 = 2.0;

/// A model that was fitted, with coefficients drawn at that fit.
pub struct Fitted {
    pub members: Vec<u32>,
    /// Less the usual one.
    pub error: f64,
    pub draws: Vec<Vec<(u32, f64)>>,
}

/// Whether a chain was where the expansion does not hold. Weights within it cannot mend that.
pub fn has_strayed(models: &[Fitted]) -> bool {
    let mean = models.iter().map(|model| exp(model.error)).sum::<f64>() / models.len() as f64;
    !(exp(-MOST_STRAY)..exp(MOST_STRAY)).contains(&mean)
}

/// Corrects the probabilities, and resamples so many draws.
pub fn reweigh(
    models: &[Fitted],
    probabilities: &mut [f64],
    count: usize,
    stream: &mut Stream,
) -> Draws {
    let mut weights: Vec<f64> = models.iter().map(|model| model.error).collect();
    let total = exponentiate(&mut weights);
    let mut inside = vec![(0.0, 0); probabilities.len()];
    for (model, weight) in models.iter().zip(&weights) {
        for &member in &model.members {
            let (sum, count) = &mut inside[member as usize];
            (*sum, *count) = (*sum + weight, *count + 1);
        }
    }
    for (probability, (sum, count)) in probabilities.iter_mut().zip(inside) {
        if (1..models.len()).contains(&count) {
            let with = *probability * sum / count as f64;
            let without =
                (1.0 - *probability) * (total - sum).max(0.0) / (models.len() - count) as f64;
            *probability = with / (with + without).max(f64::MIN_POSITIVE);
        }
    }
    // Systematic resampling, which keeps every draw when the weights are equal.
    let (mut draws, mut due) = (Draws::default(), stream.uniform());
    for (model, weight) in models.iter().zip(weights) {
        due += weight / total * count as f64;
        let wanted = (due as usize).min(count).saturating_sub(draws.count());
        model.draws.iter().cycle().take(wanted).for_each(|drawn| draws.push(&model.members, drawn));
    }
    draws
}
