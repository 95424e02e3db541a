//! The beta-binomial prior on models (Scott and Berger 2010), for classes of variables.
//!
//! Pr(M) ∝ ∏ⱼ mⱼ × ∏ wᵏ (1 − w)ᵉ⁻ᵏ. The first product is over the members, with their own multiples mⱼ.
//! The second is over the classes: each has k members among e candidates, and a share w that is
//! known or integrated out. See "Classes and weights" in docs/method.md.

use serde::Deserialize;

use super::{Inclusion, RULED_OUT};
use crate::data::Layout;
use crate::error::{Result, require};
use crate::linalg::vector::ln;

#[derive(Clone, PartialEq, Deserialize)]
pub(super) struct Settings {
    /// For the default class, which has every variable that is in no other.
    share: Share,
    /// In that class, these multiply the odds of a variable without parents, and of one with.
    main_odds: f64,
    interaction_odds: f64,
    /// A further multiple for each variable. Empty if all are one.
    #[serde(default)]
    odds: Vec<f64>,
    #[serde(default)]
    classes: Vec<Class>,
}

/// Its candidates are those whose parents are all in the model. So its probabilities sum to one
/// for any such parents, and it leaves their prior as it was.
#[derive(Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
struct Class {
    variables: Vec<u32>,
    share: Share,
}

/// The share w of a class's candidates that are signals. A learnt one is Beta(1, `b`).
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case", deny_unknown_fields)]
enum Share {
    Learnt { b: f64 },
    Known { share: f64 },
}

impl Share {
    /// The probability that one more candidate is a signal, given k signals among e others.
    fn next(self, k: usize, e: usize) -> f64 {
        match self {
            Self::Learnt { b } => (k + 1) as f64 / (b + (e + 1) as f64),
            Self::Known { share } => share,
        }
    }

    /// The same as log odds, where e counts that candidate too.
    fn log_odds(self, k: usize, e: usize) -> f64 {
        let chance = self.next(k, e.saturating_sub(1));
        ln(chance / (1.0 - chance))
    }
}

pub(super) struct BetaBinomial<'a> {
    layout: &'a Layout,
    own_log_odds: Vec<f64>,
    /// The default class's log odds, by its number of members.
    by_size: Vec<f64>,
    /// Each variable's place in `classes`, or None in the default class.
    class_of: Vec<Option<u8>>,
    /// Each further class's share, and how many of its variables have no parents.
    classes: Vec<(Share, usize)>,
}

impl Settings {
    pub(super) fn on<'a>(&self, layout: &'a Layout, most: usize) -> Result<BetaBinomial<'a>> {
        let (mut class_of, mut classes) = (vec![None; layout.variables()], Vec::new());
        let is_root = |variable: &u32| layout.parents(*variable).is_empty();
        require(self.classes.len() < 256, "the prior has too many classes")?;
        for (place, Class { variables, share }) in (0..).zip(&self.classes) {
            for &variable in variables {
                let before = class_of.get_mut(variable as usize).map(|own| own.replace(place));
                require(before == Some(None), "a class repeats a variable, or has an unknown one")?;
            }
            classes.push((*share, variables.iter().copied().filter(is_root).count()));
        }
        let by_parents = [self.interaction_odds, self.main_odds];
        let mut shares = classes.iter().map(|class| class.0).chain([self.share]);
        let mut multiples = self.odds.iter().filter(|&&odds| odds != 0.0).chain(&by_parents);
        require(
            shares.all(|share| 0.0 < share.next(0, 0) && share.next(0, 0) < 1.0)
                && multiples.all(|odds| odds.is_normal() && *odds > 0.0)
                && [0, class_of.len()].contains(&self.odds.len()),
            "the prior on models is not a distribution",
        )?;
        let by_parents = by_parents.map(ln);
        let log = |&odds: &f64| if odds == 0.0 { RULED_OUT } else { ln(odds) };
        let own = |(variable, class): (u32, &Option<u8>)| {
            class.map_or(by_parents[usize::from(is_root(&variable))], |_| 0.0)
                + self.odds.get(variable as usize).map_or(0.0, log)
        };
        let own_log_odds = (0..).zip(&class_of).map(own).collect();
        let size = class_of.iter().filter(|class| class.is_none()).count();
        let by_size = (0..=size.min(most)).map(|k| self.share.log_odds(k, size)).collect();
        Ok(BetaBinomial { layout, own_log_odds, by_size, class_of, classes })
    }
}

impl BetaBinomial<'_> {
    /// The class of each variable that becomes a candidate when this one joins the members.
    fn opened(&self, variable: u32, members: &[u32]) -> impl Iterator<Item = usize> {
        self.layout.children(variable).iter().filter_map(move |&child| {
            let (class, parents) = (self.class_of[child as usize]?, self.layout.parents(child));
            parents.iter().all(|p| *p == variable || members.contains(p)).then_some(class.into())
        })
    }
}

impl Inclusion for BetaBinomial<'_> {
    fn add_log_odds(&self, variables: &[u32], members: &[u32], out: &mut [f64]) {
        let each = out.iter_mut().zip(variables);
        if self.classes.is_empty() {
            let shared = self.by_size[members.len()];
            return each.for_each(|(out, &v)| *out += shared + self.own_log_odds[v as usize]);
        }
        // Each further class's k and e.
        let mut counts: Vec<_> = self.classes.iter().map(|&(_, roots)| (0, roots)).collect();
        for (place, &member) in members.iter().enumerate() {
            self.class_of[member as usize].inspect(|&class| counts[class as usize].0 += 1);
            self.opened(member, &members[..place]).for_each(|class| counts[class].1 += 1);
        }
        let size = members.len() - counts.iter().map(|count| count.0).sum::<usize>();
        let mut after = Vec::new();
        for (out, &variable) in each {
            after.clone_from(&counts);
            *out += self.own_log_odds[variable as usize];
            *out += self.class_of[variable as usize].map_or(self.by_size[size], |class| {
                let (k, e) = &mut after[class as usize];
                self.classes[class as usize].0.log_odds(std::mem::replace(k, *k + 1), *e)
            });
            // Each new candidate is still outside the model.
            for class in self.opened(variable, members) {
                let (k, e) = &mut after[class];
                *out += ln(1.0 - self.classes[class].0.next(*k, std::mem::replace(e, *e + 1)));
            }
        }
    }
}
