//! What an output channel adds to the loops' output: a scale factor, a drifting bias and noise.

use eotvos_core::measurements::Axes;
use eotvos_numerics::noise::{Noise, ShapingFilter, Spectrum};
use eotvos_numerics::random::Streams;

use super::CHANNELS;
use super::axis_settings::{ByAxis, BySensitivity};
use super::control_loop::LoopOutput;
use super::gradiometer_settings::GradiometerSettings;
use crate::spacecraft::TICK_RATE;

/// The number of noise samples that are fetched at a time.
const AHEAD: usize = 32;

/// One sample of an output channel.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub time: f64,
    pub acceleration: Axes,
    pub saturated: Axes<bool>,
}

pub(super) struct ReadOut {
    gain: [f64; CHANNELS],
    bias: [f64; CHANNELS],
    drift: [f64; CHANNELS],
    sources: [Noise; CHANNELS],
    noise_factor: [f64; CHANNELS],
    noise: Box<[[f64; CHANNELS]; AHEAD]>,
    used: usize,
}

impl ReadOut {
    /// A read-out sampled at `rate` (Hz), with the noise `spectra` of the key `name`.
    pub fn new(
        settings: &GradiometerSettings,
        (name, spectra): (&str, &BySensitivity<Spectrum>),
        rate: f64,
        streams: Streams,
    ) -> Self {
        let shaping_filters = spectra.map(|spectrum| ShapingFilter::new(spectrum, rate));
        let source = |channel| {
            Noise::new(
                shaping_filters.of(channel).clone(),
                streams.named(&format!("gradiometer/{name}/{channel}")),
            )
        };
        let each = |errors: &ByAxis| std::array::from_fn(|channel| errors.of(channel));
        Self {
            gain: each(&settings.scale_factor).map(|error| 1.0 + error),
            bias: each(&settings.bias),
            drift: each(&settings.bias_drift),
            sources: std::array::from_fn(source),
            noise_factor: [1.0; CHANNELS],
            noise: Box::new([[0.0; CHANNELS]; AHEAD]),
            used: AHEAD,
        }
    }

    pub fn with_noise_factor(self, factor: &ByAxis) -> Self {
        Self { noise_factor: std::array::from_fn(|channel| factor.of(channel)), ..self }
    }

    #[inline]
    pub fn read(&mut self, tick: i64, output: &LoopOutput) -> Reading {
        if self.used == AHEAD {
            for (channel, source) in self.sources.iter_mut().enumerate() {
                self.noise
                    .iter_mut()
                    .zip(source.samples::<AHEAD>())
                    .for_each(|(row, sample)| row[channel] = self.noise_factor[channel] * sample);
            }
            self.used = 0;
        }
        let time = tick as f64 / TICK_RATE;
        let noise = &self.noise[self.used];
        self.used += 1;
        let mut reading = Reading { time, acceleration: Default::default(), saturated: Default::default() };
        for (c, value) in reading.acceleration.as_flattened_mut().iter_mut().enumerate() {
            *value = self.gain[c] * output.acceleration[c] + self.bias[c] + self.drift[c] * time + noise[c];
        }
        reading.saturated.as_flattened_mut().copy_from_slice(&output.saturated);
        reading
    }
}
