//! Sun and Moon: where they are, how they pull, and how much of the Sun a satellite sees.

use std::f64::consts::PI;
use std::ops::Range;

use eotvos_numerics::harmonics::Derivatives;
use nalgebra::Vector3;
use sofars::consts::DAU;
use sofars::eph;

use super::time::Epoch;
use super::{EQUATORIAL_RADIUS, FLATTENING, LIGHT_SPEED};

/// GM of the Sun (m³/s²), from the IERS Conventions 2010.
pub const GM_SUN: f64 = 1.327_124_420_99e20;
/// GM of the Moon (m³/s²).
pub const GM_MOON: f64 = 4.902_800_2e12;

const SUN_RADIUS: f64 = 6.957e8;

/// The pressure of absorbed sunlight at a distance from the Sun (Pa): 1361 W/m² at one astronomical unit.
pub(super) fn solar_pressure(distance: f64) -> f64 {
    1361.0 / LIGHT_SPEED * (DAU / distance).powi(2)
}

/// The geocentric positions of Sun and Moon in the GCRS (m), linear in time over a span of minutes.
#[derive(Clone, Debug)]
pub struct Ephemeris {
    span: Range<f64>,
    sun: [Vector3<f64>; 2],
    moon: [Vector3<f64>; 2],
}

impl Ephemeris {
    /// The ephemeris for a span of seconds since `epoch`. Fails outside the years 1900 to 2100.
    pub fn over(epoch: Epoch, span: Range<f64>) -> Result<Self, String> {
        let dates = [span.start, span.end].map(|time| epoch.after(time).terrestrial_time());
        let [Some(first), Some(last)] = dates.map(|(day, fraction)| eph::epv00(day, fraction)) else {
            return Err("the Sun's position is known from 1900 to 2100 only".to_owned());
        };
        let moon = dates.map(|(day, fraction)| DAU * Vector3::from(eph::moon98(day, fraction)[0]));
        Ok(Self {
            span,
            sun: [first, last].map(|(heliocentric, _)| -DAU * Vector3::from(heliocentric[0])),
            moon,
        })
    }

    fn at(&self, ends: &[Vector3<f64>; 2], time: f64) -> Vector3<f64> {
        ends[0].lerp(&ends[1], (time - self.span.start) / (self.span.end - self.span.start))
    }

    pub fn sun(&self, time: f64) -> Vector3<f64> {
        self.at(&self.sun, time)
    }

    pub fn moon(&self, time: f64) -> Vector3<f64> {
        self.at(&self.moon, time)
    }
}

/// The pull of a distant body on a satellite, less its pull on the Earth's centre.
pub fn tidal_field(gm: f64, body: &Vector3<f64>, position: &Vector3<f64>) -> Derivatives {
    let (here, centre) =
        (Derivatives::of_point_mass(gm, &(position - body)), Derivatives::of_point_mass(gm, &-body));
    Derivatives {
        value: here.value - centre.value - centre.gradient.dot(position),
        gradient: here.gradient - centre.gradient,
        tensor: here.tensor,
    }
}

/// A vector towards the Sun whose length is the pressure of absorbed sunlight (Pa).
pub fn sunlight(sun: &Vector3<f64>, position: &Vector3<f64>) -> Vector3<f64> {
    let towards = sun - position;
    towards * (lit_fraction(&towards, position) * solar_pressure(towards.norm()) / towards.norm())
}

/// The fraction of the Sun's disc above the Earth's limb, which is straight on that scale.
pub fn lit_fraction(towards_sun: &Vector3<f64>, position: &Vector3<f64>) -> f64 {
    if towards_sun.dot(position) > 0.0 {
        return 1.0;
    }
    // Stretching z makes the ellipsoid a sphere.
    let stretched = |v: &Vector3<f64>| Vector3::new(v.x, v.y, v.z / (1.0 - FLATTENING));
    let towards_sun = stretched(towards_sun);
    let down = -stretched(position);
    let above_limb = towards_sun.angle(&down) - (EQUATORIAL_RADIUS / down.norm()).min(1.0).asin();
    let height = (above_limb * towards_sun.norm() / SUN_RADIUS).clamp(-1.0, 1.0);
    0.5 + (height.asin() + height * (1.0 - height * height).sqrt()) / PI
}

#[cfg(test)]
mod tests {
    use super::*;

    /// At greatest eclipse the shadow's axis passed 0.6788 Earth radii from the centre (NASA's canon).
    #[test]
    fn sun_and_moon_line_up_in_the_solar_eclipse_of_july_2010() {
        let sky = Ephemeris::over(Epoch::parse("2010-07-11T19:33:31Z").unwrap(), -300.0..300.0).unwrap();
        let (sun, moon) = (sky.sun(0.0), sky.moon(0.0));
        let miss = moon.cross(&(sun - moon).normalize()).norm() / EQUATORIAL_RADIUS;
        // The lunar theory is good to 30 km at worst.
        assert!((miss - 0.6788).abs() < 0.005, "{miss}");
    }

    #[test]
    fn the_moons_tide_stretches_along_its_direction_and_squeezes_across() {
        let moon = Vector3::new(3.844e8_f64, 0.0, 0.0);
        let leading_term = GM_MOON * 1e5 / moon.x.powi(3);
        let along = tidal_field(GM_MOON, &moon, &Vector3::new(-1e5, 0.0, 0.0)).gradient;
        let across = tidal_field(GM_MOON, &moon, &Vector3::new(0.0, 1e5, 0.0)).gradient;
        // The next term is r/d = 3e-4 of the first.
        assert!((along.x / leading_term + 2.0).abs() < 1e-3 && (across.y / leading_term + 1.0).abs() < 1e-3);
    }

    #[test]
    fn sunlight_fades_through_the_penumbra() {
        let sun = Vector3::new(DAU, 0.0, 0.0);
        let pressure =
            |height: f64| sunlight(&sun, &Vector3::new(-2e6, EQUATORIAL_RADIUS + height, 0.0)).norm();
        // 2000 km behind the limb the penumbra is ±9.3 km wide.
        assert!((pressure(10e3) / 4.54e-6 - 1.0).abs() < 1e-3);
        assert!((pressure(0.0) / 4.54e-6 - 0.5).abs() < 0.01);
        assert_eq!(pressure(-10e3), 0.0);
    }
}
