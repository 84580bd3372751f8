//! The servo loops reduced to their response at 10 Hz, for campaigns.
//!
//! The linear part is exact, since it is the 1 kHz loop's own impulse response. The quadratic term is
//! formed from the input. A saturated axis only clips: its proof mass does not leave its place.

use std::array::from_fn;

use super::channel_filter::ChannelFilter;
use super::control_loop::LoopOutput;
use super::loop_design::LoopSettings;
use super::{CHANNELS, limit};

pub(super) struct ReducedLoops {
    response: ChannelFilter<1>,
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
            response: ChannelFilter::new(|channel| responses[channel].clone()),
            range: from_fn(|channel| *settings.range.of(channel)),
            quadratic_factor: from_fn(quadratic_factor),
        }
    }

    /// The output is zero until the response's memory is full, some seconds after the start.
    pub fn tick(&mut self, input: &[f64; CHANNELS]) -> LoopOutput {
        let (mut limited, mut saturated) = ([0.0; CHANNELS], [false; CHANNELS]);
        for c in 0..CHANNELS {
            let wanted = input[c] + self.quadratic_factor[c] * input[c] * input[c];
            (limited[c], saturated[c]) = (limit(wanted, self.range[c]), wanted.abs() >= self.range[c]);
        }
        LoopOutput { acceleration: self.response.push(&limited).unwrap_or_default(), saturated }
    }
}
