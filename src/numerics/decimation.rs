//! Filtering several channels side by side, and keeping one sample in so many.

/// A finite impulse response for each of N channels.
pub(crate) struct Decimator<const N: usize> {
    /// Oldest input first.
    taps: Vec<[f64; N]>,
    factor: usize,
    history: Vec<[f64; N]>,
    /// Inputs still needed for the next output.
    wanted: usize,
}

impl<const N: usize> Decimator<N> {
    /// `taps` gives each channel's impulse response; all have one length. The first output comes when
    /// that many inputs have, and then one with every `factor`.
    pub fn new<'a>(taps: impl Fn(usize) -> &'a [f64], factor: usize) -> Self {
        let length = taps(0).len();
        let taps = (0..length).rev().map(|lag| std::array::from_fn(|channel| taps(channel)[lag])).collect();
        Self { taps, factor, history: Vec::new(), wanted: length }
    }

    pub fn push(&mut self, input: [f64; N]) -> Option<[f64; N]> {
        let length = self.taps.len();
        if self.history.len() == 8 * length {
            self.history.drain(..7 * length);
        }
        self.history.push(input);
        self.wanted -= 1;
        (self.wanted == 0).then(|| {
            self.wanted = self.factor;
            let recent = &self.history[self.history.len() - length..];
            super::simd::vectorised(
                #[inline(always)]
                || weighted_sum(recent, &self.taps),
            )
        })
    }
}

#[inline(always)]
fn weighted_sum<const N: usize>(inputs: &[[f64; N]], taps: &[[f64; N]]) -> [f64; N] {
    // Two rows at a time fill whole vector registers when one does not.
    let mut sums = [[0.0; N]; 2];
    let ((inputs, last_input), (taps, last_tap)) = (inputs.as_chunks::<2>(), taps.as_chunks::<2>());
    for (inputs, taps) in inputs.iter().zip(taps) {
        let (sums, inputs, taps) = (sums.as_flattened_mut(), inputs.as_flattened(), taps.as_flattened());
        for place in 0..2 * N {
            sums[place] += taps[place] * inputs[place];
        }
    }
    let [mut sum, other] = sums;
    for channel in 0..N {
        sum[channel] += other[channel];
    }
    for (input, tap) in last_input.iter().zip(last_tap) {
        for channel in 0..N {
            sum[channel] += tap[channel] * input[channel];
        }
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_channel_is_convolved_with_its_own_taps() {
        let taps = [[1.0, 0.0, 0.0], [0.0, 0.0, 2.0]];
        let mut decimator = Decimator::<2>::new(|channel| &taps[channel], 5);
        let outputs: Vec<_> = (0..100).filter_map(|step| decimator.push([step.into(); 2])).collect();
        let expected: Vec<_> =
            (2..100).step_by(5).map(|step| [f64::from(step), 2.0 * f64::from(step - 2)]).collect();
        assert_eq!(outputs, expected);
    }
}
