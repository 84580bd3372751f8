//! Named random streams.
//!
//! Every source of randomness draws from its own ChaCha8 stream, keyed by seed, run number and
//! name. Switching one source off, or changing the thread count, therefore changes no other draw.

use std::convert::Infallible;

use nalgebra::Vector3;
use rand::{RngExt, SeedableRng, TryRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};

/// The streams of one run.
#[derive(Clone, Copy, Debug)]
pub struct Streams {
    pub seed: u64,
    pub run: u64,
}

impl Streams {
    /// The streams of run 0.
    pub fn new(seed: u64) -> Self {
        Self { seed, run: 0 }
    }

    pub fn named(self, name: &str) -> Stream {
        let mut key = [0; 32];
        key[..8].copy_from_slice(&self.seed.to_le_bytes());
        key[8..16].copy_from_slice(&self.run.to_le_bytes());
        key[16..].copy_from_slice(&fingerprint(name.as_bytes()).to_le_bytes());
        Stream(ChaCha8Rng::from_seed(key))
    }
}

/// The 128-bit FNV-1a hash, which unlike the standard library's is the same in every release.
pub fn fingerprint(bytes: &[u8]) -> u128 {
    const OFFSET: u128 = 0x6c62272e07bb014262b821756295c58d;
    const PRIME: u128 = (1 << 88) + 0x13b;
    bytes.iter().fold(OFFSET, |hash, &byte| (hash ^ u128::from(byte)).wrapping_mul(PRIME))
}

/// One independent sequence of draws.
#[derive(Clone)]
pub struct Stream(ChaCha8Rng);

impl Stream {
    /// A uniform draw from [0, 1).
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// A uniform draw from 0..count.
    pub fn index(&mut self, count: usize) -> usize {
        self.0.random_range(0..count as u64) as usize
    }

    /// A normal draw with mean 0 and standard deviation 1.
    #[inline]
    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    /// The same draws as one [`Self::normal`] after another, but quicker.
    pub fn fill_normal(&mut self, values: &mut [f64]) {
        let mut words = [0; 256];
        for values in values.chunks_mut(words.len()) {
            let words = &mut words[..values.len()];
            self.0.fill(words);
            let mut fetched = Fetched { words: words.iter(), rest: &mut self.0 };
            for value in values {
                *value = StandardNormal.sample(&mut fetched);
            }
        }
    }

    pub fn normal_vector(&mut self) -> Vector3<f64> {
        Vector3::new(self.normal(), self.normal(), self.normal())
    }
}

/// A generator whose next words are at hand. Each normal draw takes at least one, so none is left over.
struct Fetched<'a> {
    words: std::slice::Iter<'a, u64>,
    rest: &'a mut ChaCha8Rng,
}

impl TryRng for Fetched<'_> {
    type Error = Infallible;

    #[inline(always)]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        #[cold]
        fn beyond(rest: &mut ChaCha8Rng) -> u64 {
            rest.random()
        }
        Ok(self.words.next().copied().unwrap_or_else(|| beyond(self.rest)))
    }

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.try_next_u64().map(|word| word as u32)
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        self.rest.try_fill_bytes(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fingerprint_matches_the_published_fnv_vector() {
        assert_eq!(fingerprint(b"a"), 0xd228cb696f1a8caf78912b704e4a8964);
    }

    /// A dependency that changed these would change every published result of a seed.
    #[test]
    fn draws_are_pinned() {
        let mut stream = Streams::new(1).named("pinned");
        assert_eq!(
            (stream.uniform(), stream.normal(), stream.index(1000)),
            (0.31849683232610104, -1.8459895390919001, 241)
        );
    }

    #[test]
    fn draws_in_bulk_are_those_made_one_by_one() {
        let (mut single, mut bulk) = (Streams::new(1).named("a"), Streams::new(1).named("a"));
        for count in [1, 255, 256, 20_001] {
            let mut values = vec![0.0; count];
            bulk.fill_normal(&mut values);
            assert!(values.iter().all(|&value| value == single.normal()));
            assert_eq!(bulk.index(1000), single.index(1000));
        }
    }

    #[test]
    fn seed_run_and_name_each_give_an_uncorrelated_stream() {
        let count = 10_000;
        for (seed, run, name) in [(2, 0, "a"), (1, 1, "a"), (1, 0, "b"), (0, 1, "a")] {
            let (mut a, mut b) = (Streams::new(1).named("a"), Streams { seed, run }.named(name));
            let sum: f64 = (0..count).map(|_| a.normal() * b.normal()).sum();
            assert!(sum.abs() < 4.0 * f64::from(count).sqrt(), "{seed} {run} {name}");
        }
    }
}
