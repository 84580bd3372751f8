//! The sensors: GOCE's gradiometer, accelerometers in any layout or a single one, the star trackers and the GNSS receiver.

pub mod accelerometer;
mod angular_coupling;
pub(crate) mod array;
pub mod array_settings;
pub mod axis_settings;
#[cfg(any(test, feature = "testing"))]
pub mod bench;
mod control_loop;
mod electrodes;
mod failures;
pub mod gnss;
pub mod gradiometer;
pub mod gradiometer_settings;
mod imperfections;
mod instability;
mod loop_design;
mod phase;
pub(crate) mod proof_mass_shaking;
pub(crate) mod read_out;
mod reduced_loop;
pub(crate) mod science_channel;
pub(crate) mod servo;
pub mod star_tracker;
#[cfg(test)]
mod tests;

use eotvos_numerics::simd::Row;
use nalgebra::{Matrix3, Vector3};

/// The gradiometer's axes in one row: axis k of accelerometer i is channel 3 i + k.
const CHANNELS: usize = 18;

/// A number for each channel, padded to whole vector registers of any width.
type Channels = Row;

fn channels(value: impl Fn(usize) -> f64) -> Channels {
    Channels::new((0..CHANNELS).map(value))
}

/// Clamps a value to ±`range`. Unlike `f64::clamp`, this is two vector instructions.
#[inline(always)]
fn limit(value: f64, range: f64) -> f64 {
    let value = if value < range { value } else { range };
    if value > -range { value } else { -range }
}

/// What the accelerometers tell the controllers at a tick, biases included.
#[derive(Clone, Copy)]
pub struct Feedback {
    /// The acceleration along x (m/s²).
    pub along_track: f64,
    pub angular_acceleration: Vector3<f64>,
}

/// One sample of the science channel, by accelerometer.
#[derive(Clone, Debug, Default)]
pub struct Sample {
    pub time: f64,
    pub acceleration: Vec<[f64; 3]>,
    pub saturated: Vec<[bool; 3]>,
    /// Empty if the accelerometers have no angular outputs.
    pub angular_acceleration: Vec<[f64; 3]>,
}

/// What the gradiometer feels, in its own frame.
#[derive(Clone, Copy, Debug, Default)]
pub struct Motion {
    /// The non-gravitational acceleration of the centre of mass (m/s²).
    pub nongravitational: Vector3<f64>,
    pub gravity_gradient: Matrix3<f64>,
    pub rate: Vector3<f64>,
    pub angular_acceleration: Vector3<f64>,
    /// How far the centre of mass has moved from where it was at the epoch (m).
    pub centre_of_mass: Vector3<f64>,
    /// The temperature of the structure, less its mean over a revolution (K).
    pub temperature: f64,
}

impl Motion {
    /// All that the accelerometers are linear in: the acceleration d at the initial centre of mass, the columns of
    /// `D = −U + Ω² + Ω̇`, and the angular acceleration. A proof mass at the lever arm r feels `d + D r`.
    pub fn linear_terms(&self) -> [f64; 15] {
        let centrifugal =
            self.rate * self.rate.transpose() - Matrix3::from_diagonal_element(self.rate.norm_squared());
        let differential = centrifugal + self.angular_acceleration.cross_matrix() - self.gravity_gradient;
        let mut terms = [0.0; 15];
        terms[..3].copy_from_slice((self.nongravitational - differential * self.centre_of_mass).as_slice());
        terms[3..12].copy_from_slice(differential.as_slice());
        terms[12..].copy_from_slice(self.angular_acceleration.as_slice());
        terms
    }
}
