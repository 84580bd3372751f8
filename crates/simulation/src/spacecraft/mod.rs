//! The satellite: its body, the forces on it, its actuators and its controllers.
//!
//! The body's axes are those of the gradiometer frame: x along the track, y along the orbit normal,
//! z up; only [`pointing`] has z down. Positions on it are measured from the centre of mass.

pub(crate) mod attitude_control;
pub(crate) mod attitude_filter;
pub(crate) mod body;
pub mod cold_gas;
pub(crate) mod drag_free;
pub mod fuel;
pub(crate) mod ion_thruster;
pub mod orbit;
pub(crate) mod pointing;
pub mod proportional;
mod shaking_sequence;
pub(crate) mod surface;
pub(crate) mod temperature;

use nalgebra::Vector3;

/// Dynamics and control advance in ticks of 0.1 s.
pub const TICKS_PER_SECOND: i64 = 10;
pub const TICK_RATE: f64 = TICKS_PER_SECOND as f64;
pub const TICK: f64 = 1.0 / TICK_RATE;

/// A force (N) with its torque about the centre of mass (N m), in body axes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Load {
    pub force: Vector3<f64>,
    pub torque: Vector3<f64>,
}

impl Load {
    pub fn at(point: &Vector3<f64>, force: Vector3<f64>) -> Self {
        Self { force, torque: point.cross(&force) }
    }
}

impl std::ops::Add for Load {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { force: self.force + other.force, torque: self.torque + other.torque }
    }
}

impl std::ops::Mul<f64> for Load {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { force: self.force * factor, torque: self.torque * factor }
    }
}

impl std::iter::Sum for Load {
    fn sum<I: Iterator<Item = Self>>(loads: I) -> Self {
        loads.fold(Self::default(), |total, load| total + load)
    }
}
