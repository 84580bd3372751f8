//! Costly values that several threads may ask for.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// How many values are kept, so that memory does not grow with the number of keys.
const KEPT: usize = 4;

/// The values of the last few keys. Each must be a pure function of its key.
pub struct Cache<K, V>(Mutex<VecDeque<(K, Arc<OnceLock<V>>)>>);

impl<K, V> Default for Cache<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: PartialEq, V: Clone> Cache<K, V> {
    /// A thread that asks for a value being made waits for it. Two such callers must not be tasks of
    /// one thread pool, which could run the second inside the first.
    pub fn get(&self, key: K, make: impl FnOnce() -> V) -> V {
        let mut entries = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = entries.iter().position(|entry| entry.0 == key).and_then(|index| entries.remove(index));
        let cell = known.map_or_else(Arc::default, |entry| entry.1);
        entries.push_front((key, Arc::clone(&cell)));
        entries.truncate(KEPT);
        drop(entries);
        cell.get_or_init(make).clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_keys_used_last_are_kept() {
        let cache = Cache::default();
        let values: Vec<usize> = [1, 2, 3, 4, 1, 5, 1, 2]
            .into_iter()
            .enumerate()
            .map(|(call, key)| cache.get(key, || call))
            .collect();
        assert_eq!(values, [0, 1, 2, 3, 0, 5, 0, 7]);
    }
}
