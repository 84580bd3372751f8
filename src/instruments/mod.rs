//! The sensors: the gradiometer's six accelerometers or a single one, the star trackers and the GNSS receiver.

pub(crate) mod accelerometer;
mod angular_coupling;
pub(crate) mod axis_settings;
#[cfg(test)]
pub(crate) mod bench;
mod control_loop;
mod electrodes;
pub(crate) mod gnss;
pub(crate) mod gradiometer;
mod imperfections;
mod loop_design;
pub(crate) mod proof_mass_shaking;
mod reduced_loop;
pub(crate) mod science_channel;
pub(crate) mod servo;
pub(crate) mod star_tracker;
#[cfg(test)]
mod tests;

use nalgebra::{Matrix3, Vector3};

use crate::numerics::simd::Aligned;

/// The gradiometer's axes in one row: axis k of accelerometer i is channel 3 i + k.
const CHANNELS: usize = 18;

/// A number for each, padded to whole vector registers of any width.
type Channels = Aligned<24>;

fn channels(value: impl Fn(usize) -> f64) -> Channels {
    Channels::new((0..CHANNELS).map(value))
}

/// What the gradiometer feels, in its own frame.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Motion {
    /// Of the centre of mass (m/s²).
    pub nongravitational: Vector3<f64>,
    pub gravity_gradient: Matrix3<f64>,
    pub rate: Vector3<f64>,
    pub angular_acceleration: Vector3<f64>,
}

impl Motion {
    /// Acceleration of a proof mass at `lever_arm` from the centre of mass (m/s²).
    fn proof_mass_acceleration(&self, lever_arm: &Vector3<f64>) -> Vector3<f64> {
        let centrifugal = self.rate.cross(&self.rate.cross(lever_arm));
        let euler = self.angular_acceleration.cross(lever_arm);
        self.nongravitational - self.gravity_gradient * lever_arm + centrifugal + euler
    }
}
