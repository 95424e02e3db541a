//! What chains need of their data, besides a marginal likelihood.

use super::Prepared;
use crate::data::Layout;
use crate::evidence::Hints;
use crate::model::Problem;
use crate::products::{Neighbours, copies};

pub trait Data: Sync {
    fn layout(&self) -> &Layout;

    fn neighbours(&self) -> Neighbours<'_>;

    fn hints(&self) -> &Hints;

    /// The sets of variables that the data cannot tell apart.
    fn copies(&self) -> &[Vec<u32>];

    /// Puts drawn coefficients, which are in order of column, into the user's units.
    fn report(&self, coefficients: &mut [(u32, f64)]);

    /// Those of a model's variables that are behind a perfect fit or separation.
    fn degenerate(&self, members: &[u32]) -> Vec<u32>;
}

impl Data for Problem {
    fn layout(&self) -> &Layout {
        self.whole().layout()
    }

    fn neighbours(&self) -> Neighbours<'_> {
        Problem::neighbours(self)
    }

    fn hints(&self) -> &Hints {
        self.prepared(Prepared::default).hints.get_or_init(|| Hints::of(self.whole()))
    }

    fn copies(&self) -> &[Vec<u32>] {
        let (design, base) = self.whole().columns();
        self.prepared(Prepared::default).copies.get_or_init(|| copies(design, base, self.layout()))
    }

    fn report(&self, coefficients: &mut [(u32, f64)]) {
        self.whole().report(coefficients, |plain| {
            self.whole().loadings().to_table(plain);
            self.data.to_own_units(plain);
        });
    }

    fn degenerate(&self, members: &[u32]) -> Vec<u32> {
        self.whole().fit_of(members).1
    }
}
