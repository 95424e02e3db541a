//! Cliques of mutually correlated variables. Any part of one may be reported as a credible set.

use crate::products::Neighbours;

/// A variable seeds a clique if it is this probable, or is in the chain's last model.
const LEAST_SEED: f64 = 0.02;
/// One that is more probable than this is a set by itself.
const SURE: f64 = 0.999;
/// A neighbour is passed over if it has under this share of the seed's probability, and is not close.
const NEGLIGIBLE: f64 = 1e-3;
/// The squared correlation of a close one.
const CLOSE: f64 = 0.81;

/// Pairs of a seed and a member of its clique, which has the seed too. All the members of a clique
/// have at least the `least` correlation with each other.
pub(super) fn cliques(
    near: &mut Neighbours,
    probabilities: &[f64],
    members: &[u32],
    least: f64,
) -> Vec<[u32; 2]> {
    let of = |variable: u32| probabilities[variable as usize];
    let is_seed = |&v: &u32| of(v) <= SURE && (of(v) >= LEAST_SEED || members.contains(&v));
    let mut seeds: Vec<u32> = (0..probabilities.len() as u32).filter(is_seed).collect();
    seeds.sort_by(|&a, &b| of(b).total_cmp(&of(a)));
    let (mut pairs, mut is_served) = (Vec::new(), vec![false; probabilities.len()]);
    for (&seed, neighbours) in seeds.iter().zip(near.of(&seeds)) {
        let may_join = |&(square, other): &(f64, u32)| {
            let is_likely = square > CLOSE || of(other) > NEGLIGIBLE * of(seed);
            square >= least * least && is_likely && of(other) <= SURE
        };
        let mut others: Vec<(f64, u32)> = neighbours.iter().copied().filter(may_join).collect();
        if is_served[seed as usize] || others.is_empty() {
            continue;
        }
        // Copies come first, so that none is ruled out by a variable that the seed would allow.
        let key = |&(square, other): &(f64, u32)| if square > 1.0 - 1e-9 { 2.0 } else { of(other) };
        others.sort_by(|a, b| key(b).total_cmp(&key(a)));
        // The sine of the angle between two variables of one width obeys the triangle inequality.
        let (mut clique, widest) = (Vec::<(f64, u32)>::new(), (1.0 - least * least).sqrt());
        for (square, other) in others {
            let is_as_wide = near.layout.columns(other).len() == near.layout.columns(seed).len();
            let sine = if is_as_wide { (1.0 - square).max(0.0).sqrt() } else { 1.0 };
            let doubtful = clique.iter().filter(|member| member.0 + sine > widest);
            let doubtful: Vec<u32> = doubtful.map(|member| member.1).collect();
            if near.is_close_to_all(other, &doubtful, least * least) {
                clique.push((sine, other));
                is_served[other as usize] |= square > CLOSE;
            }
        }
        pairs.push([seed, seed]);
        pairs.extend(clique.iter().map(|member| [seed, member.1]));
    }
    pairs
}
