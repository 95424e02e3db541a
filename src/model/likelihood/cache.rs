//! What is known of the models that any search of a sample has met.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use xxhash_rust::xxh3::xxh3_128;

/// A cache starts afresh once it holds about this many bytes.
const MOST_BYTES: usize = 1 << 25;
const ENTRY_BYTES: usize = 128;

/// A value must depend on nothing but its model. Then no result depends on what is found here, and
/// so on how a run is split.
#[derive(Default)]
pub struct ModelCache<T>(Mutex<Entries<T>>);

#[derive(Default)]
struct Entries<T> {
    by_model: HashMap<u128, T>,
    bytes: usize,
}

impl<T: Clone> ModelCache<T> {
    pub fn get(&self, model: &[u32]) -> Option<T> {
        self.entries().by_model.get(&key(model)).cloned()
    }

    /// The value holds about so many numbers.
    pub fn insert(&self, model: &[u32], value: T, numbers: usize) {
        let mut entries = self.entries();
        if entries.bytes > MOST_BYTES {
            entries.by_model.clear();
            entries.bytes = 0;
        }
        if entries.by_model.insert(key(model), value).is_none() {
            entries.bytes += ENTRY_BYTES + numbers * size_of::<f64>();
        }
    }

    fn entries(&self) -> MutexGuard<'_, Entries<T>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Too long for two models ever to share one.
fn key(model: &[u32]) -> u128 {
    xxh3_128(bytemuck::cast_slice(model))
}
