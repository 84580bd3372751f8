//! From the loops' 10 Hz to the science channel's 1 Hz.
//!
//! One filter removes the loop's gain and delay, as ground processing would with the nominal transfer
//! function, and suppresses aliasing. What remains is the same zero-delay low-pass on every axis.

use eotvos_core::measurements::LESS_SENSITIVE_AXIS;
use eotvos_numerics::decimation::Decimator;
use eotvos_numerics::fourier::{Complex, response_of, taps_of};

use super::CHANNELS;
use super::control_loop::LoopOutput;
use crate::spacecraft::{TICK_RATE, TICKS_PER_SECOND};

/// The half-width of the filter, in ticks. A sample is ready that long after its time.
pub const HALF_WIDTH: i64 = 200;

/// The anti-alias response: a step at 0.35 Hz, blurred by a Gaussian. It is flat to 2e-8 below 0.1 Hz, and
/// 4e-4 at 0.5 Hz.
fn anti_alias(cycles_per_tick: f64) -> Complex {
    let (edge, blur) = (0.35, 0.045);
    (0.5 * libm::erfc((cycles_per_tick * TICK_RATE - edge) / (blur * std::f64::consts::SQRT_2))).into()
}

const FACTOR: usize = TICKS_PER_SECOND as usize;

/// The anti-alias filter alone, for true quantities.
pub type TruthFilter<const N: usize> = Decimator<N, FACTOR>;

pub fn truth_filter<const N: usize>() -> TruthFilter<N> {
    Decimator::new(&taps_of(anti_alias, HALF_WIDTH as usize))
}

/// The twelve ultra-sensitive channels, then the six less sensitive. The loops of each kind are alike.
const ORDER: [usize; CHANNELS] = {
    let mut order = [0; CHANNELS];
    let mut accelerometer = 0;
    while accelerometer < 6 {
        let first = 3 * accelerometer;
        let less = LESS_SENSITIVE_AXIS[accelerometer % 3];
        order[2 * accelerometer] = first + (less + 1) % 3;
        order[2 * accelerometer + 1] = first + (less + 2) % 3;
        order[12 + accelerometer] = first + less;
        accelerometer += 1;
    }
    order
};

pub(super) struct ScienceChannel {
    filters: (Decimator<12, FACTOR>, Decimator<6, FACTOR>),
    ticks: i64,
    /// The tick from which each axis's last saturation lies outside the filter.
    spoilt_until: [i64; CHANNELS],
}

impl ScienceChannel {
    /// Designs the filters for loops with these impulse responses.
    pub fn new(responses: &[Vec<f64>; CHANNELS]) -> Self {
        let equalised = |channel: usize| {
            taps_of(
                |cycles| anti_alias(cycles) / response_of(&responses[channel], cycles),
                HALF_WIDTH as usize,
            )
        };
        let filters = (Decimator::new(&equalised(ORDER[0])), Decimator::new(&equalised(ORDER[12])));
        Self { filters, ticks: 0, spoilt_until: [0; CHANNELS] }
    }

    /// Takes one tick, and once a second gives the sample of [`HALF_WIDTH`] ticks ago with its flags.
    pub fn push(&mut self, values: &[f64; CHANNELS], saturated: &[bool; CHANNELS]) -> Option<LoopOutput> {
        self.ticks += 1;
        if *saturated != [false; CHANNELS] {
            for channel in (0..CHANNELS).filter(|&channel| saturated[channel]) {
                self.spoilt_until[channel] = self.ticks + 2 * HALF_WIDTH;
            }
        }
        let mut ultra = [0.0; 12];
        let mut less = [0.0; 6];
        let mut acceleration = [0.0; CHANNELS];
        ultra.iter_mut().zip(&ORDER[..12]).for_each(|(value, &channel)| *value = values[channel]);
        less.iter_mut().zip(&ORDER[12..]).for_each(|(value, &channel)| *value = values[channel]);
        let (ultra, less) = self.filters.0.push(ultra).zip(self.filters.1.push(less))?;
        ultra.iter().chain(less).zip(ORDER).for_each(|(&value, channel)| acceleration[channel] = value);
        Some(LoopOutput { acceleration, saturated: self.spoilt_until.map(|tick| self.ticks < tick) })
    }
}
