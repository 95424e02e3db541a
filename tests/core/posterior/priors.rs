//! The odds that the beta-binomial prior gives, against its closed form.

use serde_json::{Value, json};
use st2e::data::Layout;
use st2e::prior::{Prior, Settings};

use super::enumeration::{is_allowed, members};

const ODDS: [f64; 6] = [1.0, 2.0, 0.7, 1.5, 1.0, 3.0];

/// Two numbers, a factor, the numbers' interaction, and a curve for each number.
pub fn layout() -> Layout {
    let parents = [vec![], vec![], vec![], vec![0, 1], vec![0], vec![1]];
    Layout::of_widths(&[1, 1, 2, 1, 1, 1]).with_parents(&parents).unwrap()
}

pub fn settings() -> Value {
    json!({
        "share": {"kind": "learnt", "b": 1.5}, "main_odds": 1.3, "interaction_odds": 2.0,
        "odds": ODDS, "classes": [{"variables": [4, 5], "share": {"kind": "learnt", "b": 2.0}}],
        "least_variance": 4, "most_variance": 4, "dominant_share": 0.2, "dominant_factor": 5,
        "most_columns": 5,
    })
}

pub fn prior(settings: Value, layout: &Layout) -> Prior<'_> {
    serde_json::from_value::<Settings>(settings).unwrap().on(layout).unwrap()
}

/// Of a model under `settings`, up to a constant.
pub fn log_prior(model: u32) -> f64 {
    let count = |set: u32| f64::from((model & set).count_ones());
    let beta_binomial = |k: f64, e: f64, b: f64| {
        libm::lgamma(1.0 + k) + libm::lgamma(b + e - k) - libm::lgamma(1.0 + b + e)
    };
    members(model).iter().map(|&j| ODDS[j as usize].ln()).sum::<f64>()
        + count(0b111) * 1.3f64.ln()
        + count(0b1000) * 2f64.ln()
        + beta_binomial(count(0b1111), 4.0, 1.5)
        + beta_binomial(count(0b110000), count(0b11), 2.0)
}

fn log_odds(prior: &Prior, variable: u32, model: u32) -> f64 {
    let mut out = [0.0];
    prior.inclusion.add_log_odds(&[variable], &members(model), &mut out);
    out[0]
}

#[test]
fn odds_are_ratios_of_the_closed_form() {
    let layout = layout();
    let prior = prior(settings(), &layout);
    for (model, j) in (0..64).flat_map(|model| (0..6).map(move |j| (model, j))) {
        let larger = model | 1 << j;
        if larger != model && is_allowed(model, &layout) && is_allowed(larger, &layout) {
            let expected = log_prior(larger) - log_prior(model);
            assert!((log_odds(&prior, j, model) - expected).abs() < 1e-12, "{model:b} {j}");
        }
    }
}

#[test]
fn a_class_leaves_the_prior_of_its_parents_as_it_was() {
    let (layout, plain) = (layout(), layout().select(&[0, 1, 2, 3]));
    let weight = |prior: &Prior, model: u32| {
        let each = members(model).into_iter().map(|j| log_odds(prior, j, model & ((1 << j) - 1)));
        each.sum::<f64>().exp()
    };
    for share in [json!({"kind": "learnt", "b": 2.0}), json!({"kind": "known", "share": 0.3})] {
        let (mut with, mut without) = (settings(), settings());
        (with["odds"], without["odds"], without["classes"]) = (json!([]), json!([]), json!([]));
        with["classes"][0]["share"] = share;
        let (with, without) = (prior(with, &layout), prior(without, &plain));
        for model in (0..16).filter(|&model| is_allowed(model, &plain)) {
            let curved = (0..4).map(|c| model | c << 4).filter(|&m| is_allowed(m, &layout));
            let total: f64 = curved.map(|model| weight(&with, model)).sum();
            assert!((total / weight(&without, model) - 1.0).abs() < 1e-12, "{model:b}");
        }
    }
}

#[test]
fn a_prior_that_is_no_distribution_is_refused() {
    let class = |variables: &[u32]| json!([{"variables": variables, "share": settings()["share"]}]);
    for (name, value) in [
        ("odds", json!([1, 1])),
        ("odds", json!([1, 1, 1, 1, 1, -1])),
        ("classes", class(&[6])),
        ("classes", class(&[4, 4])),
        ("share", json!({"kind": "known", "share": 1})),
        ("share", json!({"kind": "learnt", "b": 0})),
        ("least_variance", json!(5)),
        ("unknown", json!(1)),
    ] {
        let mut given = settings();
        given[name] = value;
        let parsed = serde_json::from_value::<Settings>(given);
        assert!(!parsed.is_ok_and(|settings| settings.on(&layout()).is_ok()), "{name}");
    }
}
