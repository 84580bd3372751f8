//! All gravity that acts on a satellite besides the Earth's static field, by the IERS Conventions 2010.

use eotvos_numerics::harmonics::{Derivatives, Harmonics};
use eotvos_numerics::interpolation::weights_among;
use nalgebra::Vector3;

use super::LIGHT_SPEED;
use super::bodies::{GM_MOON, GM_SUN, tidal_field};
use super::gravity::{GravityModel, triangle_index};
use super::sky::{Event, Sky};
use super::tides::Tides;

/// The Earth's angular momentum over its mass (m²/s).
const SPIN: f64 = 9.8e8;

#[derive(Clone, Copy, Debug, Default)]
pub struct Perturbations {
    pub sun: bool,
    pub moon: bool,
    pub tides: Tides,
    pub relativity: bool,
}

/// The relativistic acceleration (m/s²) of equation 10.12: the terms of Schwarzschild, Lense and Thirring,
/// and de Sitter.
fn relativistic(
    gm: f64,
    position: &Vector3<f64>,
    velocity: &Vector3<f64>,
    sky: &Sky,
    time: f64,
) -> Vector3<f64> {
    let r = position.norm();
    let spin = SPIN * Vector3::z();
    let sun = sky.ephemeris.sun(time);
    let schwarzschild =
        (4.0 * gm / r - velocity.norm_squared()) * position + 4.0 * position.dot(velocity) * velocity;
    let dragging =
        2.0 * (3.0 / (r * r) * position.cross(velocity) * position.dot(&spin) + velocity.cross(&spin));
    let sun_velocity = sky.ephemeris.sun(time + 1.0) - sun;
    let precession = -3.0 * GM_SUN / sun.norm().powi(3) * sun_velocity.cross(&sun).cross(velocity);
    (gm / r.powi(3) * (schwarzschild + dragging) + precession) / LIGHT_SPEED.powi(2)
}

impl Perturbations {
    /// The field in the GCRS at two or more events in a row, which span at most half an hour.
    ///
    /// `static_field` gives the part of the Earth's `model` that is wanted, at points in the ITRS.
    pub fn with(
        self,
        static_field: impl FnOnce(&[Vector3<f64>]) -> Vec<Derivatives>,
        model: &GravityModel,
        sky: &Sky,
        events: &[Event],
    ) -> Vec<Derivatives> {
        let (rotations, points) = sky.terrestrial(events);
        let mut fields = static_field(&points);
        if self.tides != Tides::default() {
            self.add_tides(&mut fields, model, sky, events, &points);
        }
        for (n, ((field, rotation), (time, position))) in
            fields.iter_mut().zip(rotations).zip(events).enumerate()
        {
            field.gradient = rotation.tr_mul(&field.gradient);
            field.tensor = rotation.tr_mul(&field.tensor) * rotation;
            if self.sun {
                *field += tidal_field(GM_SUN, &sky.ephemeris.sun(*time), position);
            }
            if self.moon {
                *field += tidal_field(GM_MOON, &sky.ephemeris.moon(*time), position);
            }
            if self.relativity {
                let (before, after) = (events[n.saturating_sub(1)], events[(n + 1).min(events.len() - 1)]);
                let velocity = (after.1 - before.1) / (after.0 - before.0);
                field.gradient += relativistic(model.gm, position, &velocity, sky, *time);
            }
        }
        fields
    }

    /// Adds the tides to Earth-fixed `fields`. Their coefficients follow the parabola through three of
    /// Chebyshev's nodes in time, which is good to 1e-4.
    fn add_tides(
        self,
        fields: &mut [Derivatives],
        model: &GravityModel,
        sky: &Sky,
        events: &[Event],
        points: &[Vector3<f64>],
    ) {
        let (start, end) = (events[0].0, events[events.len() - 1].0);
        let nodes = [0.067, 0.5, 0.933].map(|fraction| start + fraction * (end - start));
        let weights: Vec<[f64; 3]> = events.iter().map(|event| weights_among(&nodes, event.0)).collect();
        for (node, time) in nodes.into_iter().enumerate() {
            let changes = self.tides.coefficients(model, sky, time);
            let series = Harmonics::new(model.gm, model.radius, self.tides.degree(), |n, m| {
                changes[triangle_index(n, m)]
            });
            for ((field, tide), weights) in
                fields.iter_mut().zip(series.without_central_term(points)).zip(&weights)
            {
                field.gradient += weights[node] * tide.gradient;
                field.tensor += weights[node] * tide.tensor;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::earth::orientation::Rotation;
    use crate::earth::time::{DAY, Epoch};

    /// Schwarzschild's term on a circle is 3 (GM)²/(c² r³), outwards. Far away only the geodetic precession
    /// is left, at 19.2 mas a year about the pole of the ecliptic.
    #[test]
    fn relativity_has_its_known_sizes() {
        let sky = Sky::over(Rotation::Uniform, Epoch::parse("2010-04-03").unwrap(), 0.0..600.0).unwrap();
        let (gm, r): (f64, f64) = (3.986e14, 7e6);
        let velocity = (gm / r).sqrt() * Vector3::z();
        let found = relativistic(gm, &(r * Vector3::x()), &velocity, &sky, 0.0);
        assert!((found.x / (3.0 * (gm / LIGHT_SPEED).powi(2) / r.powi(3)) - 1.0).abs() < 3e-3, "{found}");

        let tilt = 23.44_f64.to_radians();
        let rate =
            (19.2e-3 / 3600.0_f64).to_radians() / (365.25 * DAY) * Vector3::new(0.0, -tilt.sin(), tilt.cos());
        let far = relativistic(0.0, &(r * Vector3::x()), &velocity, &sky, 0.0);
        let coriolis = 2.0 * rate.cross(&velocity);
        assert!((far - coriolis).norm() < 0.01 * coriolis.norm(), "{far} {coriolis}");
    }
}
