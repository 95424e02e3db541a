//! One description for each family. [`FamilyKind::family`] is the only switch on their names.

mod binomial;
mod cox;
mod gaussian;
mod likelihood;
mod logistic_singles;
mod multinomial;
mod negbinomial;
mod ordinal;
mod poisson;
mod response;
mod risk_sets;
mod whitening;

use serde::{Deserialize, Serialize};

use crate::error::Result;

pub use likelihood::{Derivatives, Likelihood, SingleLikelihood};
pub use response::Response;
pub use whitening::{Centring, Differences, Whitening};

/// The position of each is part of a data set's fingerprint, so new ones go last.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FamilyKind {
    Gaussian,
    Binomial,
    Poisson,
    Cox,
    Multinomial,
    Ordinal,
    NegBinomial,
}

impl FamilyKind {
    pub fn family(self) -> &'static dyn Family {
        match self {
            Self::Gaussian => &gaussian::Gaussian,
            Self::Binomial => &binomial::Binomial,
            Self::Poisson => &poisson::Poisson,
            Self::Cox => &cox::Cox,
            Self::Multinomial => &multinomial::Multinomial,
            Self::Ordinal => &ordinal::Ordinal,
            Self::NegBinomial => &negbinomial::NegativeBinomial,
        }
    }
}

/// How a family's models are fitted.
#[derive(Clone, Copy)]
pub enum Fitting {
    LeastSquares,
    /// By Newton's method, on the likelihood of a response whose rows are in the family's order.
    Newton(NewLikelihood),
}

pub type NewLikelihood = fn(&Response) -> Box<dyn Likelihood>;

pub trait Family: Sync {
    fn fitting(&self) -> Fitting;

    /// Each row's class. Resampling keeps them in proportion, so that a rare outcome is never lost.
    fn resampling_classes(&self, response: &Response) -> Vec<usize>;

    /// How many cases the rows stand for.
    fn trials(&self, response: &Response) -> f64 {
        response.weighted_cases()
    }

    /// Refuses values that the likelihood cannot take.
    fn check(&self, _response: &Response) -> Result<()> {
        Ok(())
    }

    /// Each row's block, if adding a constant to the linear predictor within a block does nothing.
    fn blocks(&self, _response: &Response) -> Option<Vec<u32>> {
        None
    }

    /// The n of BIC and AICc.
    fn effective_size(&self, response: &Response) -> usize {
        response.y.len()
    }

    /// Whether rows that are the same have the likelihood of one row with their total weight.
    fn counts_repeats(&self, _response: &Response) -> bool {
        !self.is_censored()
    }

    /// Whether the response comes with an event indicator.
    fn is_censored(&self) -> bool {
        false
    }

    /// Puts rows in the order that the likelihood needs.
    fn order(&self, _response: &Response, _rows: &mut [u32]) {}
}
