//! The six accelerometers, from the satellite's motion to their two output channels.
//!
//! Each axis senses a mixture of the true accelerations, balances it in its servo loop, which adds the
//! quadratic term, and reads the result out with a scale factor, a bias and noise:
//! `a' = M a + K2 a² + b(t) + n`.

use std::array::from_fn;

use nalgebra::{Matrix3, Vector3};

use super::axis_settings::{ByAxis, BySensitivity};
use super::control_loop::{ControlLoops, LoopOutput, LoopSettings, impulse_responses};
use super::electrodes::ElectrodeSettings;
use super::imperfections::Geometry;
use super::science_channel::{REACH, ScienceChannel};
use super::{CHANNELS, Motion};
use crate::dataset::Dimension::{Accelerometer, Axis};
use crate::dataset::{Axes, InstrumentTruth, Truth, Variable};
use crate::error::{Error, Result};
use crate::numerics::noise::{Colour, Noise, Spectrum};
use crate::numerics::random::Streams;
use crate::settings::{settings, unit};
use crate::spacecraft::TICK_RATE;

settings! {
    /// The gradiometer and its errors.
    struct GradiometerSettings {
        /// The nominal distances within the pairs 14, 25 and 36.
        baselines: [f64; 3] { unit("m").within(0.01, 100.0) },
        /// The scale factor less one.
        scale_factor: ByAxis { unit("").up_to(0.3) } = "0",
        /// The rotation of each accelerometer about x, y and z, on its arm.
        misalignment: Axes { unit("rad").up_to(0.02) } = "0",
        /// The symmetric coupling of each accelerometer's axes: y with z, x with z, x with y.
        coupling: Axes { unit("rad").up_to(0.02) } = "0",
        /// The quadratic factor K2.
        quadratic_factor: ByAxis { unit("s2/m").up_to(1e4) } = "0",
        /// The bias at the epoch.
        bias: ByAxis { unit("m/s2").up_to(1e-3) } = "0",
        /// The rate at which the bias changes.
        bias_drift: ByAxis { unit("m/s3").up_to(1e-9) } = "0",
        /// The shift of each accelerometer along its arm.
        position_offset: [f64; 6] { unit("m").up_to(4e-3) } = "0",
        /// The middle of each arm from the origin of the gradiometer frame.
        arm_offset: [[f64; 3]; 3] { unit("m").up_to(0.1) } = "0",
        /// The rotation of each arm, with its accelerometers, about x, y and z.
        arm_misalignment: [[f64; 3]; 3] { unit("rad").up_to(0.02) } = "0",
        /// The origin of the gradiometer frame from the centre of mass.
        centre_offset: [f64; 3] { unit("m").up_to(2.0) } = "0",
        /// The noise of the science channel.
        noise: BySensitivity<Spectrum> { unit("m/s2/sqrt(Hz)") } = "0",
        /// The noise of the DFAC channel.
        dfac_noise: BySensitivity<Spectrum> { unit("m/s2/sqrt(Hz)") } = "0",
        /// The range of the science channel, bias apart.
        range: BySensitivity<f64> { unit("m/s2").within(1e-9, 1.0) },
        /// What holds each proof mass.
        electrodes: ElectrodeSettings,
        /// What drives the electrodes.
        control_loop: LoopSettings,
    }
    checked by Self::check
}

impl GradiometerSettings {
    fn check(&self) -> Result<()> {
        for (channel, factor) in self.quadratic_factor.0.as_flattened().iter().enumerate() {
            let most = self.electrodes.free_play / self.electrodes.unit_offset(channel).abs();
            if factor.abs() > most {
                let cause = format!(
                    "{factor} s2/m would put the proof mass beyond its stops; at most {most:.0} fits on this axis"
                );
                return Err(Error::setting(
                    format!("quadratic_factor[{}][{}]", channel / 3, channel % 3),
                    cause,
                ));
            }
        }
        Ok(())
    }
}

/// One sample of an output channel.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reading {
    pub time: f64,
    pub acceleration: Axes,
    pub saturated: Axes<bool>,
}

/// What one tick gives.
pub(crate) struct GradiometerOutput {
    /// What the proof masses felt, along the axes of their arms.
    pub true_acceleration: Axes,
    pub dfac: Reading,
    /// Once a second, for a time [`REACH`] ticks ago.
    pub science: Option<Reading>,
}

pub(crate) struct Gradiometer {
    settings: GradiometerSettings,
    geometry: Geometry,
    /// M without its scale factors, which belong to the read-out.
    sensing: [Matrix3<f64>; 6],
    loops: ControlLoops,
    science: ScienceChannel,
    dfac_noise: [Noise; CHANNELS],
    science_noise: [Noise; CHANNELS],
}

fn by_accelerometer<T: Copy>(channels: impl Fn(usize) -> T) -> Axes<T> {
    from_fn(|accelerometer| from_fn(|axis| channels(3 * accelerometer + axis)))
}

impl Gradiometer {
    pub fn new(settings: &GradiometerSettings, streams: Streams) -> Result<Self> {
        let geometry = Geometry::new(settings);
        let noise = |name: &str, spectra: &BySensitivity<Spectrum>, rate: f64| {
            let colours = spectra.map(|spectrum| Colour::new(spectrum, rate));
            from_fn(|channel| {
                Noise::new(
                    colours.of(channel).clone(),
                    streams.named(&format!("gradiometer/{name}/{channel}")),
                )
            })
        };
        let quadratic_factor = |channel: usize| {
            settings.quadratic_factor.0.as_flattened()[channel]
                / (1.0 + settings.scale_factor.0.as_flattened()[channel])
        };
        Ok(Self {
            sensing: geometry
                .calibration_matrices
                .map(|matrix| Matrix3::from_diagonal(&matrix.diagonal().map(f64::recip)) * matrix),
            geometry,
            loops: ControlLoops::new(&settings.control_loop, &settings.electrodes, quadratic_factor),
            science: ScienceChannel::new(&impulse_responses(&settings.control_loop, &settings.electrodes)?),
            dfac_noise: noise("dfac_noise", &settings.dfac_noise, TICK_RATE),
            science_noise: noise("noise", &settings.noise, 1.0),
            settings: settings.clone(),
        })
    }

    /// Lets the loops come to rest under a steady motion, and gives the DFAC channel's reading of it.
    pub fn settle(&mut self, time: f64, motion: &Motion) -> Reading {
        let input = self.sensed(&self.geometry.accelerations(motion));
        let mut output = self.loops.tick(&input);
        for _ in 0..100 {
            output = self.loops.tick(&input);
        }
        read_out(&self.settings, time, &output, &mut self.dfac_noise)
    }

    pub fn tick(&mut self, tick: i64, motion: &Motion) -> GradiometerOutput {
        let true_acceleration = self.geometry.accelerations(motion);
        let output = self.loops.tick(&self.sensed(&true_acceleration));
        let range = |channel| *self.settings.range.of(channel);
        let clipped: [f64; CHANNELS] =
            from_fn(|channel| output.acceleration[channel].clamp(-range(channel), range(channel)));
        let saturated =
            from_fn(|channel| output.saturated[channel] || clipped[channel] != output.acceleration[channel]);
        let science = self.science.push(clipped, saturated).map(|(acceleration, saturated)| {
            let time = (tick - REACH) as f64 / TICK_RATE;
            read_out(&self.settings, time, &LoopOutput { acceleration, saturated }, &mut self.science_noise)
        });
        let dfac = read_out(&self.settings, tick as f64 / TICK_RATE, &output, &mut self.dfac_noise);
        GradiometerOutput { true_acceleration, dfac, science }
    }

    /// What each loop must balance.
    fn sensed(&self, accelerations: &Axes) -> [f64; CHANNELS] {
        let sensed: [Vector3<f64>; 6] =
            from_fn(|index| self.sensing[index] * Vector3::from(accelerations[index]));
        from_fn(|channel| sensed[channel / 3][channel % 3])
    }

    pub fn truth(&self) -> Truth {
        let settings = &self.settings;
        let drift =
            Variable::new("bias_drift", &[Accelerometer, Axis], "m s-3", "GRF", "rate of change of the bias");
        let mut others = vec![(drift, settings.bias_drift.0.concat())];
        others.extend(self.geometry.constants(settings));
        let instrument = InstrumentTruth {
            calibration_matrix: self.geometry.calibration_matrices,
            quadratic_factor: settings.quadratic_factor.0,
            bias: settings.bias.0,
        };
        Truth { instrument, others }
    }
}

fn read_out(
    settings: &GradiometerSettings,
    time: f64,
    output: &LoopOutput,
    noise: &mut [Noise; CHANNELS],
) -> Reading {
    let noise = noise.each_mut().map(Noise::sample);
    let [scale, bias, drift] =
        [&settings.scale_factor, &settings.bias, &settings.bias_drift].map(|errors| errors.0.as_flattened());
    let value = |c: usize| (1.0 + scale[c]) * output.acceleration[c] + bias[c] + drift[c] * time + noise[c];
    Reading {
        time,
        acceleration: by_accelerometer(value),
        saturated: by_accelerometer(|channel| output.saturated[channel]),
    }
}
