//! How the gradiometer changes in flight: its matrices drift, scale factors and biases follow the temperature, and biases jump.

use std::array::from_fn;

use eotvos_core::measurements::Axes;
use eotvos_core::settings::{settings, unit};
use eotvos_io::dataset::Dimension::{Accelerometer, Axis};
use eotvos_io::dataset::Variable;
use eotvos_numerics::random::{Stream, Streams};
use nalgebra::{Matrix3, Vector3};

use super::CHANNELS;
use super::axis_settings::{ByAxis, BySensitivity};
use super::imperfections::matrix_error;
use crate::events::Events;
use crate::truth::EventLog;

settings! {
    /// The changes of the gradiometer in flight.
    struct InstabilitySettings {
        /// The rate at which each scale factor changes.
        scale_factor_drift: ByAxis { unit("1/s").up_to(1e-7) } = "0",
        /// The rate at which each accelerometer rotates about x, y and z.
        misalignment_drift: Axes { unit("rad/s").up_to(1e-8) } = "0",
        /// The rate at which each non-orthogonality changes.
        coupling_drift: Axes { unit("rad/s").up_to(1e-8) } = "0",
        /// The change of each scale factor with the satellite's `temperature`.
        thermal_scale_factor: ByAxis { unit("1/K").up_to(0.01) } = "0",
        /// The change of each bias with that temperature.
        thermal_bias: ByAxis { unit("m/s2/K").up_to(1e-5) } = "0",
        /// How often the bias of some axis jumps.
        jump_rate: f64 { unit("1/s").within(0.0, 0.1) } = "0",
        /// The standard deviation of a jump.
        jump_size: BySensitivity<f64> { unit("m/s2").within(0.0, 1e-5) } = "{ ultra_sensitive = 1e-9, less_sensitive = 1e-7 }",
    }
}

impl InstabilitySettings {
    /// The rate of change of each calibration matrix (1/s).
    pub(super) fn matrix_drift(&self) -> [Matrix3<f64>; 6] {
        from_fn(|i| {
            matrix_error(self.scale_factor_drift.0[i], self.misalignment_drift[i], self.coupling_drift[i])
        })
    }

    pub(super) fn constants(&self) -> [(Variable, Vec<f64>); 2] {
        let thermal =
            |name, units, long_name| Variable::new(name, &[Accelerometer, Axis], units, "GRF", long_name);
        [
            (
                thermal("thermal_scale_factor", "K-1", "change of the scale factor with the temperature"),
                self.thermal_scale_factor.0.concat(),
            ),
            (
                thermal("thermal_bias", "m s-2 K-1", "change of the bias with the temperature"),
                self.thermal_bias.0.concat(),
            ),
        ]
    }
}

pub(super) struct Instability {
    settings: InstabilitySettings,
    matrix_drift: [Matrix3<f64>; 6],
    /// The read-out's scale factors, which act after these changes and must not scale them.
    gains: [f64; CHANNELS],
    jump_times: Events,
    jump_sizes: Stream,
    /// The time, the channel and the size of each jump so far.
    jumps: Vec<(f64, usize, f64)>,
    /// Their sum on each channel (m/s²).
    jumped: [f64; CHANNELS],
}

impl Instability {
    /// `None` for a stable instrument.
    pub fn new(settings: &InstabilitySettings, scale_factor: &ByAxis, streams: Streams) -> Option<Self> {
        let matrix_drift = settings.matrix_drift();
        let is_stable = matrix_drift == [Matrix3::zeros(); 6]
            && [settings.thermal_scale_factor.0, settings.thermal_bias.0] == [[[0.0; 3]; 6]; 2]
            && settings.jump_rate == 0.0;
        (!is_stable).then(|| Self {
            settings: settings.clone(),
            matrix_drift,
            gains: from_fn(|channel| 1.0 + scale_factor.of(channel)),
            jump_times: Events::new(streams.named("gradiometer/jumps/times"), settings.jump_rate, 0.0),
            jump_sizes: streams.named("gradiometer/jumps/sizes"),
            jumps: Vec::new(),
            jumped: [0.0; CHANNELS],
        })
    }

    /// Changes the loops' output at a time (s) and a temperature (K).
    pub fn apply(&mut self, time: f64, temperature: f64, values: &mut [f64; CHANNELS]) {
        for _ in self.jumps.len()..self.jump_times.until(time).len() {
            let channel = self.jump_sizes.index(CHANNELS);
            let size = self.settings.jump_size.of(channel) * self.jump_sizes.normal();
            self.jumps.push((time, channel, size));
            self.jumped[channel] += size;
        }
        for (sensor, values) in values.as_chunks_mut::<3>().0.iter_mut().enumerate() {
            let drifted = self.matrix_drift[sensor] * Vector3::from(*values) * time;
            for (axis, value) in values.iter_mut().enumerate() {
                let channel = 3 * sensor + axis;
                let thermal = self.settings.thermal_scale_factor.of(channel) * *value
                    + self.settings.thermal_bias.of(channel);
                *value +=
                    (drifted[axis] + thermal * temperature + self.jumped[channel]) / self.gains[channel];
            }
        }
    }

    pub fn log(&self) -> EventLog {
        EventLog::on_axes("bias_jumps", &self.jumps, 6)
    }
}
