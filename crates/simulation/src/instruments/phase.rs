//! The phase of each read-out channel against the nominal one: the fifth error in section 3.1 of Cesare and Catastini (2008).
//!
//! A channel's transfer function is that of its own loop and filter, times its delay. Its ratio to the nominal one is near 1,
//! and is applied to the loops' output at 10 Hz, so both fidelities have it alike.

use std::array::from_fn;
use std::f64::consts::TAU;

use eotvos_core::settings::{settings, unit};
use eotvos_numerics::fourier::Complex;
use nalgebra::{SMatrix, SVector};

use super::CHANNELS;
use super::axis_settings::ByAxis;
use super::gradiometer_settings::GradiometerSettings;
use super::loop_design::LoopSettings;
use crate::spacecraft::TICK;

/// The frequencies (Hz) at which the filter has exactly the wanted gain and phase, besides 0. They span the science band.
const MATCHED: [f64; 2] = [0.07, 0.2];
const TAPS: usize = 5;

settings! {
    /// What gives each channel a phase of its own. The ground removes only the nominal one.
    struct ChannelPhaseSettings {
        /// The delay of the read-out; negative if it is early.
        delay: ByAxis { unit("s").up_to(5e-3) } = "0",
        /// The relative error of the loop's three gains, as from that of its position detector.
        gain_error: ByAxis { unit("").up_to(0.3) } = "0",
        /// The relative error of the poles of the drive amplifier. Each percent makes GOCE's channels 15 µs later.
        amplifier_error: ByAxis { unit("").up_to(0.3) } = "0",
        /// The relative error of the output filter's cut-off. Each percent makes GOCE's channels 0.35 ms earlier.
        cutoff_error: ByAxis { unit("").up_to(0.1) } = "0",
    }
}

impl GradiometerSettings {
    /// A channel's transfer function over the nominal one.
    fn relative_response(&self, channel: usize, frequency: f64) -> Complex {
        let (errors, nominal) = (&self.channel_phase, &self.control_loop);
        let gain = 1.0 + errors.gain_error.of(channel);
        let own = LoopSettings {
            proportional: nominal.proportional * gain,
            integral: nominal.integral * gain,
            derivative: nominal.derivative * gain,
            amplifier_poles: nominal
                .amplifier_poles
                .map(|pole| pole * (1.0 + errors.amplifier_error.of(channel))),
            output_cutoff: nominal.output_cutoff * (1.0 + errors.cutoff_error.of(channel)),
            ..nominal.clone()
        };
        let stiffness = self.electrodes.stiffness(channel);
        let ratio = if own == *nominal {
            Complex::ONE
        } else {
            own.response(stiffness, frequency) / nominal.response(stiffness, frequency)
        };
        ratio * Complex::cis(-TAU * frequency * errors.delay.of(channel))
    }

    /// The whole delay of each channel against the nominal one, in the band of the shaking (s).
    pub(super) fn channel_delays(&self) -> [f64; CHANNELS] {
        from_fn(|channel| 0.0 - self.relative_response(channel, MATCHED[0]).arg() / (TAU * MATCHED[0]))
    }
}

/// A short causal filter for each channel.
pub(super) struct PhaseFilters {
    taps: [[f64; TAPS]; CHANNELS],
    /// The latest inputs, the newest first; `None` before the first.
    inputs: Option<[[f64; CHANNELS]; TAPS]>,
}

impl PhaseFilters {
    /// `None` if all channels are nominal.
    pub fn new(settings: &GradiometerSettings) -> Option<Self> {
        // Row 0 is the gain at 0 Hz; then come the real and the imaginary part at each matched frequency.
        let part = |row: usize, response: &dyn Fn(f64) -> Complex| match row {
            0 => 1.0,
            _ if row % 2 == 1 => response(MATCHED[row / 2]).re,
            _ => response(MATCHED[row / 2 - 1]).im,
        };
        let wanted: [SVector<f64, TAPS>; CHANNELS] = from_fn(|channel| {
            SVector::from_fn(|row, _| part(row, &|f| settings.relative_response(channel, f)))
        });
        let of_lags = SMatrix::<f64, TAPS, TAPS>::from_fn(|row, lag| {
            part(row, &|f| Complex::cis(-TAU * f * TICK * lag as f64))
        });
        if wanted.iter().all(|wanted| *wanted == of_lags.column(0)) {
            return None;
        }
        let factors = of_lags.lu();
        let taps = wanted.map(|wanted| factors.solve(&wanted).expect("the frequencies differ").into());
        Some(Self { taps, inputs: None })
    }

    pub fn apply(&mut self, values: &mut [f64; CHANNELS]) {
        let inputs = self.inputs.get_or_insert([*values; TAPS]);
        inputs.rotate_right(1);
        inputs[0] = *values;
        for (channel, (value, taps)) in values.iter_mut().zip(&self.taps).enumerate() {
            *value = taps.iter().zip(&*inputs).map(|(tap, input)| tap * input[channel]).sum();
        }
    }
}
