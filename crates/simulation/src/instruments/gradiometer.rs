//! The six accelerometers, from the satellite's motion to their two output channels.
//!
//! Each axis senses a mixture of the true accelerations, balances it in its servo loop, which adds the
//! quadratic term, and reads the result out with a scale factor, a bias and noise:
//! `a' = M a + K2 a² + W ω̇ + b(t) + n`.

use super::instability::Instability;
use super::phase::PhaseFilters;
use std::array::from_fn;

use eotvos_core::error::Result;
use eotvos_core::measurements::{Axes, Correction, Excitation, each_axis};
use eotvos_io::dataset::Dimension::{Accelerometer, Axis, Column};
use eotvos_io::dataset::Variable;
use eotvos_numerics::random::Streams;
use eotvos_numerics::simd::weighted_sum;
use nalgebra::{Matrix3, Vector3};

use super::control_loop::{LoopOutput, impulse_responses};
use super::gradiometer_settings::GradiometerSettings;
use super::imperfections::Geometry;
use super::read_out::{ReadOut, Reading};
use super::science_channel::{HALF_WIDTH, ScienceChannel};
use super::servo::Servo;
use super::{CHANNELS, Channels, Motion, limit};
use crate::spacecraft::TICK_RATE;
use crate::truth::{InstrumentTruth, Truth};

/// What one tick gives.
pub struct GradiometerOutput {
    pub dfac: Reading,
    /// The science sample, which comes once a second, for a time [`HALF_WIDTH`] ticks ago.
    pub science: Option<Reading>,
}

pub struct Gradiometer {
    settings: GradiometerSettings,
    geometry: Geometry,
    /// The map from the [`Motion::linear_terms`] to the acceleration that each loop must balance.
    sensing: Mixture<15>,
    /// The angular coupling W of the DFAC channel, less that of the science channel.
    on_board_angular_coupling: Mixture<3>,
    science_range: [f64; CHANNELS],
    servo: Servo,
    phase: Option<PhaseFilters>,
    instability: Option<Instability>,
    science: ScienceChannel,
    dfac_read_out: ReadOut,
    science_read_out: ReadOut,
}

impl Gradiometer {
    pub fn new(settings: &GradiometerSettings, streams: Streams) -> Result<Self> {
        let geometry = Geometry::new(settings);
        let responses = impulse_responses(&settings.control_loop, &settings.electrodes)?;
        let angular_coupling = settings.gaps.on_the_ground(&settings.electrodes);
        let on_board = settings.gaps.on_board(&settings.electrodes);
        let sensed = |inputs: &[f64; 15]| {
            let accelerations = geometry.accelerations(inputs);
            let angular = Vector3::from_column_slice(&inputs[12..]);
            from_fn(|index| {
                // The scale factors belong to the read-out, and not to the loops.
                let matrix = geometry.calibration_matrices[index];
                (matrix * Vector3::from(accelerations[index]) + angular_coupling[index] * angular)
                    .component_div(&matrix.diagonal())
            })
        };
        Ok(Self {
            sensing: Mixture::new(sensed),
            on_board_angular_coupling: Mixture::new(|&angular| {
                from_fn(|index| (on_board[index] - angular_coupling[index]) * Vector3::from(angular))
            }),
            science_range: from_fn(|channel| *settings.range.of(channel)),
            geometry,
            servo: Servo::new(settings, &responses),
            phase: PhaseFilters::new(settings),
            instability: Instability::new(&settings.instability, &settings.scale_factor, streams),
            science: ScienceChannel::new(&responses),
            dfac_read_out: ReadOut::new(settings, ("dfac_noise", &settings.dfac_noise), TICK_RATE, streams),
            science_read_out: ReadOut::new(settings, ("noise", &settings.noise), 1.0, streams)
                .with_noise_factor(&settings.noise_factor),
            settings: settings.clone(),
        })
    }

    /// What the proof masses feel along the axes of their arms, by the [`Motion::linear_terms`].
    pub fn true_acceleration(&self, terms: &[f64; 15]) -> Axes {
        self.geometry.accelerations(terms)
    }

    /// Lets the loops come to rest under a steady motion, and gives the DFAC channel's reading of it.
    pub fn settle(&mut self, tick: i64, motion: &Motion) -> Reading {
        let input = *self.sensing.of(&motion.linear_terms()).first();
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

    /// Moves the proof masses from `time` on, by what nominally gives this change of K2 (Cesare and Catastini
    /// 2008, equation 4.1.5).
    pub fn correct(&mut self, time: f64, change: &Axes) -> Correction {
        let offset = each_axis(|i, k| change[i][k] * self.settings.electrodes.unit_offset(3 * i + k));
        let correction = Correction { time, quadratic_factor: *change, offset };
        self.servo.correct(&self.settings, &correction);
        correction
    }

    pub fn tick(&mut self, tick: i64, motion: &Motion) -> GradiometerOutput {
        let mut output = self.servo.tick(tick, self.sensing.of(&motion.linear_terms()).first());
        if let Some(phase) = &mut self.phase {
            phase.apply(&mut output.acceleration);
        }
        if let Some(instability) = &mut self.instability {
            instability.apply(tick as f64 / TICK_RATE, motion.temperature, &mut output.acceleration);
        }
        let range = &self.science_range;
        let value = &output.acceleration;
        let mut saturated = output.saturated;
        let mut clipped = [0.0; CHANNELS];
        for c in 0..CHANNELS {
            clipped[c] = limit(value[c], range[c]);
            saturated[c] |= value[c].abs() > range[c];
        }
        if let Some((channel, amplitude)) = self.servo.shaken(tick) {
            // The science channel reads the electrodes' voltages, carrier and all.
            saturated[channel] |= value[channel].abs() + amplitude > range[channel];
        }
        let science = self
            .science
            .push(&clipped, &saturated)
            .map(|output| self.science_read_out.read(tick - HALF_WIDTH, &output));
        GradiometerOutput { dfac: self.dfac(tick, &output, motion), science }
    }

    #[inline]
    fn dfac(&mut self, tick: i64, output: &LoopOutput, motion: &Motion) -> Reading {
        let mut reading = self.dfac_read_out.read(tick, output);
        let coupled = self.on_board_angular_coupling.of(motion.angular_acceleration.as_ref());
        reading
            .acceleration
            .as_flattened_mut()
            .iter_mut()
            .zip(coupled.first::<CHANNELS>())
            .for_each(|(value, more)| *value += more);
        reading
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
            (
                matrices("angular_coupling", "W of the science channel"),
                row_major(self.settings.gaps.on_the_ground(electrodes)),
            ),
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
            (
                of_axes("channel_delay", "s", "delay of the channel against the nominal one, at 70 mHz"),
                self.settings.channel_delays().into(),
            ),
            (
                of_axes("noise_factor", "1", "factor on the science channel's noise"),
                self.settings.noise_factor.0.concat(),
            ),
        ];
        others.extend(self.geometry.constants(&self.settings));
        others.extend(self.settings.instability.constants());
        let instrument = InstrumentTruth {
            calibration_matrix: self.geometry.calibration_matrices.into(),
            calibration_matrix_drift: self.settings.instability.matrix_drift().into(),
            quadratic_factor: quadratic_factor.0.into(),
            bias: bias.0.into(),
            bias_drift: self.settings.bias_drift.0.into(),
            adjustment_error: self.settings.adjustment_error.0.into(),
            residual_quadratic_factor: each_axis(|i, k| {
                quadratic_factor.0[i][k] + moved(3 * i + k) / electrodes.unit_offset(3 * i + k)
            })
            .into(),
        };
        Truth {
            instrument,
            others,
            events: self.instability.iter().map(Instability::log).collect(),
            star_trackers: 0,
        }
    }
}

/// The channels' response to N inputs.
struct Mixture<const N: usize>(Box<[Channels; N]>);

impl<const N: usize> Mixture<N> {
    /// Tabulates a `linear` function by its response to each unit input.
    fn new(linear: impl Fn(&[f64; N]) -> [Vector3<f64>; 6]) -> Self {
        let column = |input: usize| {
            Channels::new(linear(&from_fn(|own| f64::from(own == input))).iter().flatten().copied())
        };
        Self(Box::new(from_fn(column)))
    }

    #[inline]
    fn of(&self, inputs: &[f64; N]) -> Channels {
        weighted_sum::<CHANNELS, N>(&self.0, inputs)
    }
}
