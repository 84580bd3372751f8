//! From the loops' 10 Hz to the science channel's 1 Hz.
//!
//! One filter removes the loop's gain and delay, as ground processing would with the nominal transfer
//! function, and suppresses aliasing. What remains is the same zero-delay low-pass on every axis.

use super::CHANNELS;
use super::channel_filter::ChannelFilter;
use super::control_loop::LoopOutput;
use crate::numerics::decimation::Decimator;
use crate::numerics::fourier::{Complex, response_of, taps_of};
use crate::spacecraft::{TICK_RATE, TICKS_PER_SECOND};

/// The filter reaches this many ticks to each side, so a sample is ready that long after its time.
pub(crate) const REACH: i64 = 200;

/// A step at 0.35 Hz, blurred by a Gaussian: flat to 2e-8 below 0.1 Hz, and 4e-4 at 0.5 Hz.
fn anti_alias(cycles_per_tick: f64) -> Complex {
    let (edge, blur) = (0.35, 0.045);
    (0.5 * libm::erfc((cycles_per_tick * TICK_RATE - edge) / (blur * std::f64::consts::SQRT_2))).into()
}

const FACTOR: usize = TICKS_PER_SECOND as usize;

/// The anti-alias filter alone, for true quantities.
pub(crate) type TruthFilter<const N: usize> = Decimator<N, FACTOR>;

pub(crate) fn truth_filter<const N: usize>() -> TruthFilter<N> {
    Decimator::new(&taps_of(anti_alias, REACH as usize))
}

pub(super) struct ScienceChannel {
    filter: ChannelFilter<FACTOR>,
    ticks: i64,
    /// The tick from which each axis's last saturation lies outside the filter.
    spoilt_until: [i64; CHANNELS],
}

impl ScienceChannel {
    /// For loops with these impulse responses.
    pub fn new(responses: &[Vec<f64>; CHANNELS]) -> Self {
        let equalised = |channel: usize| {
            taps_of(|cycles| anti_alias(cycles) / response_of(&responses[channel], cycles), REACH as usize)
        };
        Self { filter: ChannelFilter::new(equalised), ticks: 0, spoilt_until: [0; CHANNELS] }
    }

    /// Takes one tick, and once a second gives the sample of [`REACH`] ticks ago with its flags.
    pub fn push(&mut self, values: &[f64; CHANNELS], saturated: &[bool; CHANNELS]) -> Option<LoopOutput> {
        self.ticks += 1;
        if *saturated != [false; CHANNELS] {
            for channel in (0..CHANNELS).filter(|&channel| saturated[channel]) {
                self.spoilt_until[channel] = self.ticks + 2 * REACH;
            }
        }
        let acceleration = self.filter.push(values)?;
        Some(LoopOutput { acceleration, saturated: self.spoilt_until.map(|tick| self.ticks < tick) })
    }
}
