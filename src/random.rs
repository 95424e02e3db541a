//! Random streams. Each member has its own, so its result does not depend on who runs it, or when.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use serde::Deserialize;
use xxhash_rust::xxh3::xxh3_128_with_seed;

/// Streams for different purposes are independent. The numbers are part of every seeded result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Purpose {
    #[default]
    Members = 0,
    Tuning = 1,
    Pilot = 2,
    Splits = 3,
    Projections = 4,
}

#[derive(Clone)]
pub struct Stream(Xoshiro256PlusPlus);

impl Stream {
    pub fn new(seed: u64, purpose: Purpose, index: u64) -> Self {
        let key = [seed, purpose as u64, index].map(u64::to_le_bytes);
        let halves = [0, 1].map(|half| xxh3_128_with_seed(key.as_flattened(), half).to_le_bytes());
        Self(Xoshiro256PlusPlus::from_seed(bytemuck::cast(halves)))
    }

    /// Strictly between 0 and 1.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        ((self.0.next_u64() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    #[inline]
    pub fn below(&mut self, bound: usize) -> usize {
        take_below(&mut self.0.next_u64(), bound)
    }

    pub fn normal(&mut self) -> f64 {
        self.normal_pair()[0]
    }

    /// Adds independent normal noise with this standard deviation.
    pub fn add_normals(&mut self, values: &mut [f64], sd: f64) {
        for pair in values.chunks_mut(2) {
            pair.iter_mut().zip(self.normal_pair()).for_each(|(value, z)| *value += sd * z);
        }
    }

    /// Standard normal, by Marsaglia's polar method.
    fn normal_pair(&mut self) -> [f64; 2] {
        loop {
            let (x, y) = (2.0 * self.uniform() - 1.0, 2.0 * self.uniform() - 1.0);
            let square = x * x + y * y;
            if square < 1.0 {
                let length = (-2.0 * libm::log(square) / square).sqrt();
                return [x * length, y * length];
            }
        }
    }

    /// On at least two degrees of freedom, by Marsaglia and Tsang's rejection method.
    pub fn chi_squared(&mut self, df: f64) -> f64 {
        let shifted = df / 2.0 - 1.0 / 3.0;
        loop {
            let z = self.normal();
            let cube = (1.0 + z / (9.0 * shifted).sqrt()).powi(3);
            let log_ratio = z * z / 2.0 + shifted * (1.0 - cube + libm::log(cube));
            if cube > 0.0 && libm::log(self.uniform()) < log_ratio {
                return 2.0 * shifted * cube;
            }
        }
    }

    /// An index, with probability in proportion to its weight. Some weight must be positive.
    pub fn weighted(&mut self, weights: &[f64], total: f64) -> usize {
        let mut left = self.uniform() * total;
        let reached = weights.iter().position(|weight| {
            left -= weight;
            left < 0.0
        });
        reached.or_else(|| weights.iter().rposition(|&weight| weight > 0.0)).unwrap_or(0)
    }

    /// Fills `chosen` with distinct members of `pool`, which is left in another order.
    #[inline]
    pub fn choose(&mut self, pool: &mut [u32], chosen: &mut [u32]) {
        // A word that serves d draws leaves no probability off by more than |pool|ᵈ / 2⁶⁴ of itself.
        if pool.len() <= 128 {
            self.shuffle::<4>(pool, chosen)
        } else {
            self.shuffle::<2>(pool, chosen)
        }
    }

    /// The start of a Fisher-Yates shuffle, with `DRAWS` draws from each word.
    #[inline(always)]
    fn shuffle<const DRAWS: usize>(&mut self, mut pool: &mut [u32], chosen: &mut [u32]) {
        assert!(chosen.len() <= pool.len());
        let mut generator = self.0.clone();
        let mut draw = |word: &mut u64| {
            let rest = std::mem::take(&mut pool);
            let other = take_below(word, rest.len());
            let drawn = rest[other];
            (rest[other], rest[0]) = (rest[0], drawn);
            pool = &mut rest[1..];
            drawn
        };
        let (sets, last) = chosen.as_chunks_mut::<DRAWS>();
        for set in sets {
            let mut word = generator.next_u64();
            set.iter_mut().for_each(|member| *member = draw(&mut word));
        }
        if !last.is_empty() {
            let mut word = generator.next_u64();
            last.iter_mut().for_each(|member| *member = draw(&mut word));
        }
        self.0 = generator;
    }
}

/// The whole part of `word`, read as a fraction, times `bound`. What is left stays in `word`.
#[inline(always)]
fn take_below(word: &mut u64, bound: usize) -> usize {
    let product = u128::from(*word) * bound as u128;
    *word = product as u64;
    (product >> 64) as usize
}
