//! A near-circular orbit in closed form, with GOCE's inclination, under an Earth that rotates uniformly.

use eotvos_core::earth::orientation::{Orientation, Rotation};
use eotvos_core::earth::time::Epoch;
use nalgebra::{UnitQuaternion, Vector3};

pub struct Orbit {
    pub earth: Orientation,
    /// The rotation from the orbit's plane, whose normal is y, to the GCRS.
    pub plane: UnitQuaternion<f64>,
    /// The mean motion (rad/s).
    pub rate: f64,
    /// The mean radius (m).
    pub radius: f64,
    /// The amplitude of the radius (m), which varies about once a revolution.
    pub radial_amplitude: f64,
}

impl Orbit {
    /// A circular orbit, whose plane is rotated by the angle `node` about the Earth's axis.
    pub fn circular(node: f64, rate: f64, radius: f64) -> Self {
        Self {
            earth: Orientation::over(Rotation::Uniform, epoch(), 0.0..3600.0)
                .expect("a uniform rotation needs no table"),
            plane: UnitQuaternion::new(Vector3::z() * node) * UnitQuaternion::new(Vector3::x() * 3.26),
            rate,
            radius,
            radial_amplitude: 0.0,
        }
    }

    /// The rotation from the local orbital frame to the GCRS.
    pub fn frame(&self, time: f64) -> UnitQuaternion<f64> {
        self.plane * UnitQuaternion::new(Vector3::y() * self.rate * time)
    }

    /// The position in the ITRS (m).
    pub fn position(&self, time: f64) -> Vector3<f64> {
        let radius = self.radius + self.radial_amplitude * (0.999 * self.rate * time).sin();
        self.earth.to_terrestrial(time) * (self.frame(time) * Vector3::z()) * radius
    }
}

/// The epoch of every test flight.
pub fn epoch() -> Epoch {
    Epoch::parse("2010-01-01").expect("it is a date")
}
