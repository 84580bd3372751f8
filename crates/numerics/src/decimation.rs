//! Filtering several channels side by side, and keeping one sample in so many.

use pulp::{Arch, Simd, WithSimd};

use super::simd::{Row, Wide};

/// One finite impulse response for N channels, with an output for every `FACTOR` inputs.
///
/// It keeps the outputs that are under way, and not the inputs, which would not fit the cache.
pub struct Decimator<const N: usize, const FACTOR: usize> {
    /// What the last inputs, oldest first, add to each output under way.
    taps: Vec<[f64; FACTOR]>,
    /// The partial sums of the outputs under way, the next one first. The last is always zero.
    sums: Vec<Row>,
    inputs: [Row; FACTOR],
    filled: usize,
    /// The number of outputs that still lack inputs from before the start.
    incomplete: usize,
}

impl<const N: usize, const FACTOR: usize> Decimator<N, FACTOR> {
    /// The first output comes once there have been as many inputs as `taps`.
    pub fn new(taps: &[f64]) -> Self {
        let count = taps.len().div_ceil(FACTOR);
        let block = |block: usize| {
            std::array::from_fn(|input| taps.get((block + 1) * FACTOR - 1 - input).copied().unwrap_or(0.0))
        };
        Self {
            taps: (0..count.next_multiple_of(2)).map(block).collect(),
            sums: vec![Row::ZERO; count.next_multiple_of(2) + 1],
            inputs: [Row::ZERO; FACTOR],
            filled: count * FACTOR - taps.len(),
            incomplete: count - 1,
        }
    }

    #[inline]
    pub fn push(&mut self, input: [f64; N]) -> Option<&[f64; N]> {
        self.inputs[self.filled][..N].copy_from_slice(&input);
        self.filled += 1;
        if self.filled < FACTOR {
            return None;
        }
        self.filled = 0;
        Arch::new().dispatch(&mut *self);
        if self.incomplete > 0 {
            self.incomplete -= 1;
            return None;
        }
        Some(self.sums[0].first())
    }
}

/// Adds the inputs to the outputs under way, two of those at a time, and moves them up by one.
impl<const N: usize, const FACTOR: usize> WithSimd for &mut Decimator<N, FACTOR> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for (pair, taps) in self.taps.as_chunks::<2>().0.iter().enumerate() {
            let rows = &mut self.sums[2 * pair..][..3];
            let mut sums = [[Wide::splat(simd, 0.0); 2]; N];
            let sums = &mut sums[..Wide::<S>::count(N)];
            for (part, sums) in sums.iter_mut().enumerate() {
                *sums = [Wide::load(simd, &rows[1], part), Wide::load(simd, &rows[2], part)];
            }
            for (index, input) in self.inputs.iter().enumerate() {
                for (part, [first, second]) in sums.iter_mut().enumerate() {
                    let input = Wide::load(simd, input, part);
                    (*first, *second) =
                        (first.plus_times(taps[0][index], input), second.plus_times(taps[1][index], input));
                }
            }
            for (part, [first, second]) in sums.iter().enumerate() {
                first.store(&mut rows[0], part);
                second.store(&mut rows[1], part);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(40))]

        /// Whole numbers leave no rounding.
        #[test]
        fn every_fifth_value_of_each_channels_convolution_comes_out(taps in prop::collection::vec(-9..9, 1..30)) {
            let taps: Vec<f64> = taps.into_iter().map(f64::from).collect();
            let input = |step: usize| std::array::from_fn::<_, 7, _>(|channel| ((step * step + channel * step) % 101) as f64);
            let mut decimator = Decimator::<7, 5>::new(&taps);
            for step in 0..100_usize {
                let is_due = (step + 1).checked_sub(taps.len()).is_some_and(|since| since % 5 == 0);
                let sum = |channel: usize| taps.iter().enumerate().map(|(lag, tap)| tap * input(step - lag)[channel]).sum();
                prop_assert_eq!(decimator.push(input(step)).copied(), is_due.then(|| std::array::from_fn(sum)));
            }
        }
    }
}
