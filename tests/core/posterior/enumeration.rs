//! The posterior of docs/method.md, from the probability of every state.

use faer::Mat;
use faer::linalg::solvers::Solve;
use st2e::data::Layout;
use st2e::linalg::Matrix;
use st2e::marginal::Regression;
use st2e::prior::Prior;
use st2e::products::CrossProducts;

/// A model and the slab's variances. Bit j of `model` stands for variable j, and two bits of
/// `dominant` for its level.
#[derive(Clone, Copy)]
pub struct Point {
    pub model: u32,
    pub dominant: u32,
    pub g: f64,
}

pub fn members(set: u32) -> Vec<u32> {
    (0..32).filter(|j| set >> j & 1 == 1).collect()
}

impl Point {
    pub fn level(&self, member: u32) -> u8 {
        (self.dominant >> (2 * member) & 3) as u8
    }

    pub fn variance(&self, member: u32, prior: &Prior) -> f64 {
        self.g * prior.slab.dominant_factor.powi(self.level(member).into())
    }
}

pub fn is_allowed(model: u32, layout: &Layout) -> bool {
    members(model).iter().flat_map(|&j| layout.parents(j)).all(|parent| model >> parent & 1 == 1)
}

/// Every point with its probability. `log_prior` is that of a model. Of `prior`, only the numbers
/// are used.
pub fn posterior(
    prior: &Prior,
    log_prior: impl Fn(u32) -> f64,
    log_marginal: impl Fn(Point) -> f64,
) -> Vec<(Point, f64)> {
    let (layout, slab, mut points) = (prior.layout, prior.slab, Vec::new());
    let ratio = slab.most_variance / slab.least_variance;
    let steps = if ratio > 1.0 { 64 } else { 1 };
    let fits = |&model: &u32| layout.columns_of(&members(model)).count() <= prior.most_columns;
    for model in (0..1 << layout.variables()).filter(|&m| is_allowed(m, layout)).filter(fits) {
        let (top, share, mut all) =
            (u32::from(slab.dominant_levels), slab.dominant_share, vec![(0, 1.0)]);
        for member in members(model) {
            let chance =
                |level: u32| share.powi(level as i32) * if level < top { 1.0 - share } else { 1.0 };
            let with = |(set, shares): (u32, f64)| {
                (0..=top).map(move |level| (set | level << (2 * member), shares * chance(level)))
            };
            all = all.into_iter().flat_map(with).collect();
        }
        for (dominant, shares) in all {
            for step in (0..steps).filter(|_| shares > 0.0) {
                let g = slab.least_variance * ratio.powf((step as f64 + 0.5) / steps as f64);
                let point = Point { model, dominant, g };
                points.push((point, shares * (log_prior(model) + log_marginal(point)).exp()));
            }
        }
    }
    let total: f64 = points.iter().map(|(_, weight)| weight).sum();
    points.into_iter().map(|(point, weight)| (point, weight / total)).collect()
}

/// A linear model's log marginal likelihood, from a fresh factorisation.
pub fn gaussian(point: Point, prior: &Prior, xx: &Matrix, xy: &[f64], df: Option<f64>) -> f64 {
    let mut columns = Vec::new();
    for member in members(point.model) {
        let d = prior.layout.columns(member).len() as f64;
        let variance = (point.variance(member, prior) + 4.0 * (d - 1.0)) / d;
        columns.extend(prior.layout.columns(member).map(|column| (column as usize, variance)));
    }
    let size = columns.len();
    let ridge = |i: usize, j: usize| f64::from(i == j) / columns[i].1;
    let a = Mat::from_fn(size, size, |i, j| xx[columns[i].0][columns[j].0] + ridge(i, j));
    let (b, factor) = (Mat::from_fn(size, 1, |i, _| xy[columns[i].0]), a.llt(faer::Side::Lower));
    let factor = factor.unwrap();
    let solved = factor.solve(&b);
    let explained: f64 = (0..size).map(|i| b[(i, 0)] * solved[(i, 0)]).sum();
    let log_ratio: f64 = (0..size).map(|i| (factor.L()[(i, i)] * columns[i].1.sqrt()).ln()).sum();
    df.map_or(explained / 2.0, |df| -df / 2.0 * (1.0 - explained).ln()) - log_ratio
}

/// With no base columns.
pub fn regression<'a>(
    layout: &'a Layout,
    products: impl CrossProducts<'a> + 'a,
    scores: &'a [f64],
    df: Option<f64>,
) -> Regression<'a> {
    let (products, complete) = (Box::new(products), Box::new(|_, _: &mut _, _: &mut _| ()));
    Regression { layout, products, scores, df, corrections: &[], condensation: None, complete }
}
