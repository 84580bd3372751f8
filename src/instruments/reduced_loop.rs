//! The servo loops reduced to their response at 10 Hz, for campaigns.
//!
//! The linear part is exact, since it is the 1 kHz loop's own impulse response. The quadratic term is
//! formed from the input. A saturated axis only clips: its proof mass does not leave its place.

use std::array::from_fn;

use super::CHANNELS;
use super::control_loop::LoopOutput;
use super::loop_design::LoopSettings;
use crate::numerics::decimation::Decimator;

pub(super) struct ReducedLoops {
    response: Decimator<CHANNELS>,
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
            response: Decimator::new(|channel| &responses[channel], 1),
            range: from_fn(|channel| *settings.range.of(channel)),
            quadratic_factor: from_fn(quadratic_factor),
        }
    }

    /// The output is zero until the response's memory is full, some seconds after the start.
    pub fn tick(&mut self, input: &[f64; CHANNELS]) -> LoopOutput {
        let wanted: [f64; CHANNELS] = from_fn(|c| input[c] + self.quadratic_factor[c] * input[c] * input[c]);
        let output = self.response.push(from_fn(|c| wanted[c].max(-self.range[c]).min(self.range[c])));
        LoopOutput {
            acceleration: output.unwrap_or_default(),
            saturated: from_fn(|c| wanted[c].abs() >= self.range[c]),
        }
    }
}
