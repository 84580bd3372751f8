//! The servo loops reduced to their response at 10 Hz, for campaigns.
//!
//! The linear part is exact, since it is the 1 kHz loop's own impulse response. The quadratic term is
//! formed from the input. A saturated axis only clips: its proof mass does not leave its place.

use std::array::from_fn;

use eotvos_numerics::simd::Wide;
use pulp::{Arch, Simd, WithSimd};

use super::control_loop::LoopOutput;
use super::loop_design::LoopSettings;
use super::{CHANNELS, Channels, channels, limit};

pub(super) struct ReducedLoops {
    response: Vec<Channels>,
    /// The accelerations that the loops had to balance over the length of the response: a ring buffer that
    /// runs back in time from the `latest`.
    inputs: Vec<Channels>,
    latest: usize,
    range: [f64; CHANNELS],
    quadratic_factor: [f64; CHANNELS],
}

impl ReducedLoops {
    pub fn new(
        settings: &LoopSettings,
        responses: &[Vec<f64>; CHANNELS],
        quadratic_factor: impl Fn(usize) -> f64,
    ) -> Self {
        Self {
            response: (0..responses[0].len())
                .map(|lag| channels(|channel| responses[channel][lag]))
                .collect(),
            inputs: vec![Channels::ZERO; responses[0].len()],
            latest: 0,
            range: from_fn(|channel| *settings.range.of(channel)),
            quadratic_factor: from_fn(quadratic_factor),
        }
    }

    #[inline]
    pub fn tick(&mut self, input: &[f64; CHANNELS]) -> LoopOutput {
        self.latest = self.latest.checked_sub(1).unwrap_or(self.inputs.len() - 1);
        let limited = &mut self.inputs[self.latest];
        let mut saturated = [false; CHANNELS];
        for c in 0..CHANNELS {
            let wanted = input[c] + self.quadratic_factor[c] * input[c] * input[c];
            (limited[c], saturated[c]) = (limit(wanted, self.range[c]), wanted.abs() >= self.range[c]);
        }
        LoopOutput { acceleration: Arch::new().dispatch(&*self), saturated }
    }
}

/// The convolution of the inputs with the response.
impl WithSimd for &ReducedLoops {
    type Output = [f64; CHANNELS];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; CHANNELS] {
        let (mut sums, mut output) = ([Wide::splat(simd, 0.0); CHANNELS], Channels::ZERO);
        let sums = &mut sums[..Wide::<S>::count(CHANNELS)];
        let ((older, newer), (early, late)) =
            (self.inputs.split_at(self.latest), self.response.split_at(self.inputs.len() - self.latest));
        for (inputs, taps) in [(newer, early), (older, late)] {
            for (input, tap) in inputs.iter().zip(taps) {
                for (part, sum) in sums.iter_mut().enumerate() {
                    *sum = sum.plus(Wide::load(simd, tap, part), Wide::load(simd, input, part));
                }
            }
        }
        for (part, sum) in sums.iter().enumerate() {
            sum.store(&mut output, part);
        }
        *output.first()
    }
}
