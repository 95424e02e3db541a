//! A whole source of cross products, with no rows: markers whose correlation decays with distance.

use st2e::products::{CrossProducts, Row};

#[derive(Clone, Copy)]
pub struct Decaying {
    pub markers: u32,
    pub correlation: f64,
    pub defers_rows: bool,
}

impl<'a> CrossProducts<'a> for Decaying {
    fn row(&self, column: u32) -> Row<'a> {
        let with = |other: u32| self.correlation.powi(other.abs_diff(column) as i32);
        Row::Computed((0..self.markers).map(with).collect())
    }

    fn defers_rows(&self) -> bool {
        self.defers_rows
    }
}
