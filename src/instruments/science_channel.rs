//! From the loops' 10 Hz to the science channel's 1 Hz.
//!
//! One filter removes the loop's gain and delay, as ground processing would with the nominal transfer
//! function, and suppresses aliasing. What remains is the same zero-delay low-pass on every axis.

use std::array::from_fn;

use super::CHANNELS;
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

/// The anti-alias filter alone, for true quantities.
pub(crate) fn truth_filter<const N: usize>() -> Decimator<N> {
    let taps = taps_of(anti_alias, REACH as usize);
    Decimator::new(|_| &taps, TICKS_PER_SECOND as usize)
}

pub(super) struct ScienceChannel {
    filter: Decimator<CHANNELS>,
    /// For how many more ticks each axis's last saturation lies within the filter.
    spoilt: [i64; CHANNELS],
}

impl ScienceChannel {
    /// For loops with these impulse responses.
    pub fn new(responses: &[Vec<f64>; CHANNELS]) -> Self {
        let equalised = |response: &Vec<f64>| {
            taps_of(|cycles| anti_alias(cycles) / response_of(response, cycles), REACH as usize)
        };
        let taps = responses.each_ref().map(equalised);
        Self {
            filter: Decimator::new(|channel| &taps[channel], TICKS_PER_SECOND as usize),
            spoilt: [0; CHANNELS],
        }
    }

    /// Takes one tick, and once a second gives the sample of [`REACH`] ticks ago with its flags.
    pub fn push(
        &mut self,
        values: [f64; CHANNELS],
        saturated: [bool; CHANNELS],
    ) -> Option<([f64; CHANNELS], [bool; CHANNELS])> {
        self.spoilt =
            from_fn(|channel| if saturated[channel] { 2 * REACH } else { self.spoilt[channel] - 1 });
        Some((self.filter.push(values)?, self.spoilt.map(|ticks| ticks > 0)))
    }
}
