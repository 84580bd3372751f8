//! The rigid body and its rotation.

use eotvos_core::error::{Error, Result};
use eotvos_core::settings::{settings, unit};
use eotvos_numerics::rotation::small_rotation;
use nalgebra::{Matrix3, UnitQuaternion, Vector3};

use super::TICK;
use super::surface::SurfaceSettings;

settings! {
    /// The satellite's body.
    struct SpacecraftSettings {
        /// The satellite's mass at the epoch, with its propellant.
        mass: f64 { unit("kg").within(1.0, 1e6) },
        /// The inertia tensor about the centre of mass.
        inertia: [[f64; 3]; 3] { unit("kg m2") },
        /// The magnetic dipole that compensation leaves.
        magnetic_dipole: [f64; 3] { unit("A m2").up_to(1e3) } = "0",
        /// The outer surface, which air and sunlight strike.
        surface: SurfaceSettings,
    }
    checked by Self::check
}

impl SpacecraftSettings {
    pub fn inertia(&self) -> Matrix3<f64> {
        self.inertia.into()
    }

    fn check(&self) -> Result<()> {
        let inertia = self.inertia();
        if inertia != inertia.transpose() {
            return Err(Error::setting("inertia", "the tensor must be symmetric"));
        }
        let moments = inertia.symmetric_eigenvalues();
        if moments.min() <= 0.0 || 2.0 * moments.max() > moments.sum() {
            let cause = "no body has this tensor: each principal moment must be positive, and at most the sum of the others";
            return Err(Error::setting("inertia", cause));
        }
        Ok(())
    }
}

/// The torque of a gravity gradient on a body, both in body axes.
pub fn gravity_gradient_torque(inertia: &Matrix3<f64>, gradient: &Matrix3<f64>) -> Vector3<f64> {
    let product = gradient * inertia;
    Vector3::new(product.m23 - product.m32, product.m31 - product.m13, product.m12 - product.m21)
}

/// Euler's equations, integrated by the fourth-order Adams-Moulton rule, so that attitude, rate and
/// angular acceleration agree to 1e-6 at the frequencies of the shaking.
pub struct RigidBody {
    pub inertia: Matrix3<f64>,
    inverse_inertia: Matrix3<f64>,
    /// The rotation from the body to the GCRS.
    pub attitude: UnitQuaternion<f64>,
    /// The angular velocity in body axes (rad/s), at this tick and the two before.
    rates: [Vector3<f64>; 3],
    /// The angular acceleration (rad/s²) at the same ticks.
    accelerations: [Vector3<f64>; 3],
}

/// The integral over the last tick of a series given at this tick and the three before.
fn over_last_tick(now: &Vector3<f64>, before: &[Vector3<f64>; 3]) -> Vector3<f64> {
    (9.0 * now + 19.0 * before[0] - 5.0 * before[1] + before[2]) * (TICK / 24.0)
}

impl RigidBody {
    pub fn new(inertia: Matrix3<f64>, attitude: UnitQuaternion<f64>, rate: Vector3<f64>) -> Self {
        let inverse_inertia = inertia.try_inverse().expect("the settings checked it");
        Self { inertia, inverse_inertia, attitude, rates: [rate; 3], accelerations: [Vector3::zeros(); 3] }
    }

    pub fn rate(&self) -> Vector3<f64> {
        self.rates[0]
    }

    pub fn angular_acceleration(&self) -> Vector3<f64> {
        self.accelerations[0]
    }

    /// The attitude at the next tick, to some nanoradians: good enough to find the torques there.
    pub fn next_attitude(&self) -> UnitQuaternion<f64> {
        self.attitude * small_rotation(&(TICK * (self.rates[0] + 0.5 * TICK * self.accelerations[0])))
    }

    /// Moves to the next tick, at which `torque` acts.
    pub fn advance(&mut self, torque: &Vector3<f64>) {
        let [last, before, earliest] = self.accelerations;
        let guess = self.rates[0] + (23.0 * last - 16.0 * before + 5.0 * earliest) * (TICK / 12.0);
        let acceleration = self.inverse_inertia * (torque - guess.cross(&(self.inertia * guess)));
        let rate = self.rates[0] + over_last_tick(&acceleration, &self.accelerations);
        let coning = self.rates[0].cross(&rate) * (TICK * TICK / 12.0);
        self.attitude *= small_rotation(&(over_last_tick(&rate, &self.rates) + coning));
        self.attitude.renormalize_fast();
        self.rates = [rate, self.rates[0], self.rates[1]];
        self.accelerations = [acceleration, self.accelerations[0], self.accelerations[1]];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_free_body_keeps_its_angular_momentum_in_space() {
        let inertia = Matrix3::new(174.0, 20.0, -2.0, 20.0, 2817.0, -1.0, -2.0, -1.0, 2790.0);
        let mut body = RigidBody::new(inertia, UnitQuaternion::identity(), Vector3::new(2e-3, 1e-3, -1e-3));
        let mut momentum_after = |ticks| {
            (0..ticks).for_each(|_| body.advance(&Vector3::zeros()));
            body.attitude * (inertia * body.rate())
        };
        // The first ticks fill the integrator's memory. Rounding then adds 1e-16 a tick at most.
        let (start, end) = (momentum_after(10), momentum_after(100_000));
        assert!((end - start).norm() < 1e-11 * start.norm(), "{:e}", (end - start).norm() / start.norm());
    }

    #[test]
    fn the_gradient_torque_on_a_dumbbell_is_that_of_its_two_masses() {
        let arm = Vector3::new(1.0, 2.0, -0.5);
        let inertia = 2.0 * (arm.norm_squared() * Matrix3::identity() - arm * arm.transpose());
        let gradient = Matrix3::new(-1.0, 0.2, 0.3, 0.2, -1.1, 0.4, 0.3, 0.4, 2.1);
        assert!(
            (gravity_gradient_torque(&inertia, &gradient) - 2.0 * arm.cross(&(gradient * arm))).norm()
                < 1e-14
        );
    }
}
