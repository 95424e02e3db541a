//! Half-samples and bootstrap samples of the rows, drawn within strata.

use super::DesignMatrix;
use crate::family::Response;
use crate::linalg::Matrix;
use crate::random::Stream;

pub struct Resampler {
    /// The rows of each, or else its clusters.
    members: Vec<Vec<u32>>,
    /// Each row's cluster, if those are drawn whole.
    cluster: Option<Vec<u32>>,
}

impl Resampler {
    pub fn new(classes: impl Iterator<Item = usize>) -> Self {
        let mut strata = Vec::new();
        for (row, class) in (0..).zip(classes) {
            strata.resize(strata.len().max(class + 1), Vec::new());
            strata[class].push(row);
        }
        Self { members: strata, cluster: None }
    }

    /// For half-samples of all the rows. A cluster goes by the highest class in it.
    pub fn of(response: &Response) -> Self {
        let classes = response.resampling_classes();
        let Some(centring) = response.centring() else { return Self::new(classes.into_iter()) };
        let mut highest = vec![0; centring.clusters()];
        for (&cluster, class) in centring.cluster.iter().zip(classes) {
            highest[cluster as usize] = class.max(highest[cluster as usize]);
        }
        let mut strata = Self::new(highest.into_iter());
        // A class with one cluster would be in neither half.
        if strata.members.iter().any(|clusters| clusters.len() == 1) {
            strata.members = vec![strata.members.concat()];
        }
        Self { cluster: Some(centring.cluster.clone()), ..strata }
    }

    /// Orders the rows by their values, so that what is drawn does not depend on how they came.
    pub fn ordered_by(mut self, response: &[f64], table: &dyn DesignMatrix) -> Self {
        let mut buffer = Matrix::default();
        let mut tied: Vec<&mut [u32]> = self.members.iter_mut().map(Vec::as_mut_slice).collect();
        tied = break_ties(tied, response);
        for column in 0..table.width() as u32 {
            if !tied.is_empty() {
                tied = break_ties(tied, table.read(&[column], &mut buffer).row(0));
            }
        }
        self
    }

    /// One of two disjoint halves, in order. The same stream gives the same split.
    pub fn half(&self, second: bool, stream: &mut Stream) -> Vec<u32> {
        let mut rows = Vec::new();
        for stratum in &self.members {
            let (mut pool, half) = (stratum.clone(), stratum.len() / 2);
            let mut shuffled = vec![0; 2 * half];
            stream.choose(&mut pool, &mut shuffled);
            rows.extend_from_slice(&shuffled[usize::from(second) * half..][..half]);
        }
        rows.sort_unstable();
        let Some(cluster) = &self.cluster else { return rows };
        let is_drawn = |row: &u32| rows.binary_search(&cluster[*row as usize]).is_ok();
        (0..cluster.len() as u32).filter(is_drawn).collect()
    }

    pub fn bootstrap(&self, stream: &mut Stream, mut draw: impl FnMut(usize)) {
        for stratum in &self.members {
            (0..stratum.len()).for_each(|_| draw(stratum[stream.below(stratum.len())] as usize));
        }
    }
}

/// Sorts each run of rows by these values, and returns the runs that are still tied.
fn break_ties<'a>(runs: Vec<&'a mut [u32]>, values: &[f64]) -> Vec<&'a mut [u32]> {
    let order = |a: &u32, b: &u32| values[*a as usize].total_cmp(&values[*b as usize]);
    let still_tied = runs.into_iter().flat_map(|run| {
        run.sort_by(order);
        run.chunk_by_mut(|a, b| order(a, b).is_eq()).filter(|run| run.len() > 1)
    });
    still_tied.collect()
}
