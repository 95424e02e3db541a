//! Priors, marginal likelihoods and chains, against posteriors that are enumerated.

mod altered;
mod enumeration;
mod extension;
mod moves;
mod priors;
mod toy_prior;
mod toy_products;
mod updates;
