//! The state of the centre of mass, and the orbit that a scenario starts in.

use std::f64::consts::TAU;

use eotvos_core::earth::EQUATORIAL_RADIUS;
use eotvos_core::earth::gravity::GravityModel;
use eotvos_core::earth::orientation::{Orientation, local_frame};
use eotvos_core::earth::time::{DAY, Epoch};
use eotvos_core::error::{Error, Result};
use eotvos_core::settings::{settings, unit};
use nalgebra::{Matrix3, Rotation3, Vector3};

/// The mean Sun's motion in right ascension (rad/s).
const SUN_RATE: f64 = TAU / (365.256_363 * DAY);
/// The mean Sun's right ascension at J2000 (rad).
const SUN_AT_J2000: f64 = 280.4606 / 360.0 * TAU;

/// The heights above the equatorial radius (m) between which the models hold.
pub const LOWEST: f64 = 120e3;
const HIGHEST: f64 = 2000e3;

settings! {
    /// The orbit at the epoch: near-circular from the ascending node, unless a state is given.
    struct OrbitSettings {
        /// The mean distance from the Earth's centre, less the equatorial radius.
        altitude: f64 { unit("m").within(150e3, HIGHEST) },
        /// The mean local time of the ascending node, such as "18 h".
        local_time: f64 { unit("s").within(0.0, DAY) },
        /// The mean inclination. Without it, the sun-synchronous one.
        inclination: Option<f64> { unit("rad").within(0.0, TAU / 2.0) },
        /// A position in the GCRS. With `velocity`, it replaces the three keys above.
        position: Option<[f64; 3]> { unit("m") },
        /// A velocity in the GCRS.
        velocity: Option<[f64; 3]> { unit("m/s") },
    }
    checked by |orbit: &Self| match (orbit.position, orbit.velocity) {
        (Some(_), None) => Err(Error::setting("position", "a state needs orbit.velocity too")),
        (None, Some(_)) => Err(Error::setting("velocity", "a state needs orbit.position too")),
        (Some(position), _) if Vector3::from(position).norm() < EQUATORIAL_RADIUS => {
            Err(Error::setting("position", "this is inside the Earth; bare numbers are m"))
        }
        _ if orbit.local_time > 0.0 && orbit.local_time <= 24.0 => {
            Err(Error::setting("local_time", format!("a bare number is in seconds; did you mean \"{} h\"?", orbit.local_time)))
        }
        _ => Ok(()),
    }
}

/// The position (m) and the velocity (m/s) of the centre of mass, in the GCRS.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OrbitState {
    pub position: Vector3<f64>,
    pub velocity: Vector3<f64>,
}

/// The acceleration towards a point mass at the origin (m/s²).
pub fn central_acceleration(gm: f64, position: &Vector3<f64>) -> Vector3<f64> {
    let square = position.norm_squared();
    position * (-gm / (square * square.sqrt()))
}

impl OrbitState {
    /// One fourth-order Runge-Kutta-Nyström step. `acceleration` is asked for a position after 0, 1 and 2 half steps.
    pub fn stepped(&self, step: f64, acceleration: impl Fn(usize, &Vector3<f64>) -> Vector3<f64>) -> Self {
        let Self { position, velocity } = self;
        let first = acceleration(0, position);
        let middle = acceleration(1, &(position + step * (0.5 * velocity + step / 8.0 * first)));
        let last = acceleration(2, &(position + step * (velocity + step / 2.0 * middle)));
        Self {
            position: position + step * (velocity + step / 6.0 * (first + 2.0 * middle)),
            velocity: velocity + step / 6.0 * (first + 4.0 * middle + last),
        }
    }

    /// One step under a point mass alone.
    pub fn coasted(&self, step: f64, gm: f64) -> Self {
        self.stepped(step, |_, position| central_acceleration(gm, position))
    }

    pub fn local_frame(&self) -> Rotation3<f64> {
        local_frame(&self.position, &self.velocity)
    }

    /// How fast the direction to the satellite turns (rad/s).
    pub fn angular_rate(&self) -> f64 {
        self.position.cross(&self.velocity).norm() / self.position.norm_squared()
    }

    /// The Keplerian perigee and apogee above the equatorial radius; the apogee of an escape is infinite.
    fn extreme_heights(&self, gm: f64) -> [f64; 2] {
        let momentum = self.position.cross(&self.velocity);
        let eccentricity = (self.velocity.cross(&momentum) / gm - self.position.normalize()).norm();
        [1.0 + eccentricity, (1.0 - eccentricity).max(0.0)]
            .map(|factor| momentum.norm_squared() / gm / factor - EQUATORIAL_RADIUS)
    }
}

impl OrbitSettings {
    pub fn initial_state(
        &self,
        epoch: Epoch,
        model: &GravityModel,
        orientation: &Orientation,
    ) -> Result<OrbitState> {
        let (Some(position), Some(velocity)) = (self.position, self.velocity) else {
            return self.circular(epoch, model, &orientation.equator_of_date());
        };
        let state = OrbitState { position: position.into(), velocity: velocity.into() };
        match state.extreme_heights(model.gm) {
            [perigee, apogee] if perigee >= LOWEST && apogee <= HIGHEST => Ok(state),
            [perigee, apogee] => Err(Error::setting(
                "orbit.position",
                format!(
                    "this state gives heights from {:.0} to {:.0} km, outside {} to {} km; bare numbers are m and m/s",
                    perigee / 1e3,
                    apogee / 1e3,
                    LOWEST / 1e3,
                    HIGHEST / 1e3
                ),
            )),
        }
    }

    /// The osculating state at the node of an orbit that is circular in the mean, to first order in J2.
    fn circular(&self, epoch: Epoch, model: &GravityModel, equator: &Matrix3<f64>) -> Result<OrbitState> {
        let radius = EQUATORIAL_RADIUS + self.altitude;
        let oblateness = -5_f64.sqrt() * model.coefficient(2, 0)[0] * (model.radius / radius).powi(2);
        let speed = (model.gm / radius).sqrt();
        let inclination =
            self.inclination.unwrap_or((-SUN_RATE / (1.5 * oblateness * speed / radius)).acos());
        if inclination.is_nan() {
            return Err(Error::setting(
                "orbit",
                "no orbit is sun-synchronous in a field without flattening; set orbit.inclination",
            ));
        }
        let sine_squared = inclination.sin().powi(2);
        let mean_momentum = radius * speed * (1.0 + 1.5 * oblateness * (1.0 - 1.5 * sine_squared)).sqrt();
        let momentum = mean_momentum * (1.0 + 0.75 * oblateness * sine_squared);
        let distance = radius * (1.0 + 0.25 * oblateness * sine_squared);
        let tilt = inclination + 0.375 * oblateness * (2.0 * inclination).sin();
        let mean_sun = SUN_AT_J2000 + SUN_RATE * (epoch.utc_mjd() - 51544.5) * DAY;
        let plane =
            equator * Rotation3::from_euler_angles(tilt, 0.0, mean_sun + TAU * (self.local_time / DAY - 0.5));
        Ok(OrbitState {
            position: distance * plane.column(0),
            velocity: momentum / distance * plane.column(1),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_ellipse_closes_after_keplers_period() {
        let (gm, perigee, eccentricity): (f64, f64, f64) = (3.986e14, 6.6e6, 0.1);
        let speed = (gm * (1.0 + eccentricity) / perigee).sqrt();
        let start = OrbitState { position: perigee * Vector3::x(), velocity: speed * Vector3::y() };
        let period = TAU * ((perigee / (1.0 - eccentricity)).powi(3) / gm).sqrt();
        let end = (0..10_000).fold(start, |state, _| state.coasted(period / 1e4, gm));
        // The radius times the fourth power of the step angle is 1e-6 m.
        assert!((end.position - start.position).norm() < 1e-5);
    }
}
