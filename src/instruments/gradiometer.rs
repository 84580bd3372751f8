//! The six accelerometers, from the satellite's motion to their two output channels.
//!
//! Each axis senses a mixture of the true accelerations, balances it in its servo loop, which adds the
//! quadratic term, and reads the result out with a scale factor, a bias and noise:
//! `a' = M a + K2 a² + W ω̇ + b(t) + n`.

use std::array::from_fn;

use nalgebra::{Matrix3, Vector3};

use super::angular_coupling::GapSettings;
use super::axis_settings::{ByAxis, BySensitivity};
use super::control_loop::{LoopOutput, impulse_responses};
use super::electrodes::ElectrodeSettings;
use super::imperfections::Geometry;
use super::loop_design::LoopSettings;
use super::science_channel::{REACH, ScienceChannel};
use super::servo::{Fidelity, Servo};
use super::{CHANNELS, Motion};
use crate::dataset::Dimension::{Accelerometer, Axis, Column};
use crate::dataset::{Axes, Correction, Excitation, InstrumentTruth, Truth, Variable, each_axis};
use crate::error::{Error, Result};
use crate::numerics::noise::{Colour, Noise, Spectrum};
use crate::numerics::random::Streams;
use crate::settings::{settings, unit};
use crate::spacecraft::TICK_RATE;

settings! {
    /// The gradiometer and its errors.
    struct GradiometerSettings {
        /// The servo loops at 1 kHz, or their response at 10 Hz, which is faster but cannot fly a `k2` phase.
        fidelity: Fidelity = "loop",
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
        /// The relative error with which a commanded move of the proof mass changes K2.
        adjustment_error: ByAxis { unit("").up_to(0.9) } = "0",
        /// The relative error of the amplitude with which the proof mass is shaken.
        carrier_error: ByAxis { unit("").up_to(0.3) } = "0",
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
        /// Whether the calibration matrices refer to each arm's own axes, which follow the pair's mean twist. If not, they refer to the gradiometer frame, and the arms must lie on its axes.
        arm_frames: bool = "true",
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
        /// Unequal gaps of the electrodes on one axis, which couple angular into linear acceleration.
        gaps: GapSettings,
        /// What drives the electrodes.
        control_loop: LoopSettings,
    }
    checked by Self::check
}

impl GradiometerSettings {
    fn check(&self) -> Result<()> {
        if !self.arm_frames && self.arm_misalignment != [[0.0; 3]; 3] {
            return Err(Error::setting("arm_frames", "can be false only with arm_misalignment = 0"));
        }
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
    /// The inverses of the scale factors, which belong to the read-out and not to the loops.
    unscale: [Vector3<f64>; 6],
    science_range: [f64; CHANNELS],
    /// W of the science channel, and what the DFAC channel has on top of it.
    coupling: [Matrix3<f64>; 6],
    on_board_coupling: [Matrix3<f64>; 6],
    servo: Servo,
    science: ScienceChannel,
    dfac_noise: [Noise; CHANNELS],
    science_noise: [Noise; CHANNELS],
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
        let responses = impulse_responses(&settings.control_loop, &settings.electrodes)?;
        let (coupling, on_board) =
            (settings.gaps.on_the_ground(&settings.electrodes), settings.gaps.on_board(&settings.electrodes));
        Ok(Self {
            unscale: geometry.calibration_matrices.map(|matrix| matrix.diagonal().map(f64::recip)),
            science_range: from_fn(|channel| *settings.range.of(channel)),
            geometry,
            coupling,
            on_board_coupling: from_fn(|index| on_board[index] - coupling[index]),
            servo: Servo::new(settings, &responses),
            science: ScienceChannel::new(&responses),
            dfac_noise: noise("dfac_noise", &settings.dfac_noise, TICK_RATE),
            science_noise: noise("noise", &settings.noise, 1.0),
            settings: settings.clone(),
        })
    }

    /// Lets the loops come to rest under a steady motion, and gives the DFAC channel's reading of it.
    pub fn settle(&mut self, tick: i64, motion: &Motion) -> Reading {
        let input = self.sensed(&self.geometry.accelerations(motion), motion);
        for _ in 0..100 {
            self.servo.tick(tick, &input);
        }
        let output = self.servo.tick(tick, &input);
        self.dfac(tick, &output, motion)
    }

    /// Shakes a proof mass from the excitation's start on.
    pub fn excite(&mut self, excitation: &Excitation) {
        self.servo.excite(&self.settings, excitation);
    }

    /// Moves the proof masses from `time` on, by what nominally gives this change of K2 (equation 4.1.5).
    pub fn correct(&mut self, time: f64, change: &Axes) -> Correction {
        let offset = each_axis(|i, k| change[i][k] * self.settings.electrodes.unit_offset(3 * i + k));
        let correction = Correction { time, quadratic_factor: *change, offset };
        self.servo.correct(&self.settings, &correction);
        correction
    }

    pub fn tick(&mut self, tick: i64, motion: &Motion) -> GradiometerOutput {
        let true_acceleration = self.geometry.accelerations(motion);
        let output = self.servo.tick(tick, &self.sensed(&true_acceleration, motion));
        let (range, value) = (&self.science_range, &output.acceleration);
        let mut saturated: [bool; CHANNELS] = from_fn(|c| output.saturated[c] || value[c].abs() > range[c]);
        if let Some((channel, amplitude)) = self.servo.shaken(tick) {
            // The science channel reads the electrodes' voltages, carrier and all.
            saturated[channel] |= value[channel].abs() + amplitude > range[channel];
        }
        let clipped = from_fn(|c| value[c].max(-range[c]).min(range[c]));
        let science = self.science.push(clipped, saturated).map(|(acceleration, saturated)| {
            read_out(
                &self.settings,
                tick - REACH,
                &LoopOutput { acceleration, saturated },
                &mut self.science_noise,
            )
        });
        GradiometerOutput { true_acceleration, dfac: self.dfac(tick, &output, motion), science }
    }

    fn dfac(&mut self, tick: i64, output: &LoopOutput, motion: &Motion) -> Reading {
        let mut reading = read_out(&self.settings, tick, output, &mut self.dfac_noise);
        for (values, coupling) in reading.acceleration.iter_mut().zip(&self.on_board_coupling) {
            *values = (Vector3::from(*values) + coupling * motion.angular_acceleration).into();
        }
        reading
    }

    /// What each loop must balance.
    fn sensed(&self, accelerations: &Axes, motion: &Motion) -> [f64; CHANNELS] {
        let mut sensed = [0.0; CHANNELS];
        for (index, row) in sensed.as_chunks_mut::<3>().0.iter_mut().enumerate() {
            let mixed = self.geometry.calibration_matrices[index] * Vector3::from(accelerations[index])
                + self.coupling[index] * motion.angular_acceleration;
            *row = mixed.component_mul(&self.unscale[index]).into();
        }
        sensed
    }

    pub fn truth(&self) -> Truth {
        let GradiometerSettings { scale_factor, quadratic_factor, bias, electrodes, .. } = &self.settings;
        let of_axes =
            |name, units, long_name| Variable::new(name, &[Accelerometer, Axis], units, "GRF", long_name);
        let channels = |value: &dyn Fn(usize) -> f64| (0..CHANNELS).map(value).collect();
        let moved = |channel| (1.0 + scale_factor.of(channel)) * self.servo.displacement(channel);
        let matrices =
            |name, long_name| Variable::new(name, &[Accelerometer, Axis, Column], "m", "GRF", long_name);
        let row_major =
            |all: [Matrix3<f64>; 6]| all.map(|matrix| matrix.transpose().data.0.concat()).concat();
        let mut others = vec![
            (matrices("angular_coupling", "W of the science channel"), row_major(self.coupling)),
            (
                of_axes("carrier_error", "1", "relative error of the carrier"),
                self.settings.carrier_error.0.concat(),
            ),
            (
                matrices("dfac_angular_coupling", "W of the DFAC channel"),
                row_major(self.settings.gaps.on_board(electrodes)),
            ),
            (
                of_axes("bias_change", "m s-2", "what all corrections of K2 added to the bias"),
                channels(&|c| -electrodes.stiffness(c) * moved(c)),
            ),
        ];
        others.extend(self.geometry.constants(&self.settings));
        let instrument = InstrumentTruth {
            calibration_matrix: self.geometry.calibration_matrices,
            quadratic_factor: quadratic_factor.0,
            bias: bias.0,
            bias_drift: self.settings.bias_drift.0,
            adjustment_error: self.settings.adjustment_error.0,
            residual_quadratic_factor: each_axis(|i, k| {
                quadratic_factor.0[i][k] + moved(3 * i + k) / electrodes.unit_offset(3 * i + k)
            }),
        };
        Truth { instrument, others }
    }
}

fn read_out(
    settings: &GradiometerSettings,
    tick: i64,
    output: &LoopOutput,
    noise: &mut [Noise; CHANNELS],
) -> Reading {
    let time = tick as f64 / TICK_RATE;
    let noise = noise.each_mut().map(Noise::sample);
    let [scale, bias, drift] =
        [&settings.scale_factor, &settings.bias, &settings.bias_drift].map(|errors| errors.0.as_flattened());
    let value = |c: usize| (1.0 + scale[c]) * output.acceleration[c] + bias[c] + drift[c] * time + noise[c];
    Reading {
        time,
        acceleration: each_axis(|i, k| value(3 * i + k)),
        saturated: each_axis(|i, k| output.saturated[3 * i + k]),
    }
}
