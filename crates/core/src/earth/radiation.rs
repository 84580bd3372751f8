//! The sunlight that the Earth reflects and the heat that it sends out, by Knocke, Ries and Tapley (1988).

use std::f64::consts::{PI, TAU};

use nalgebra::Vector3;

use super::EQUATORIAL_RADIUS;
use super::bodies::solar_pressure;

/// Gauss's three nodes and weights on [0, 1], for the cosine of the angle from the nadir.
const RINGS: [(f64, f64); 3] = [(0.112_701_665, 5.0 / 18.0), (0.5, 8.0 / 18.0), (0.887_298_335, 5.0 / 18.0)];
const SECTORS: u8 = 8;

/// The light from one piece of the ground.
pub struct Beam {
    /// A unit vector towards it.
    pub direction: Vector3<f64>,
    /// The pressure on a black surface that faces it (Pa).
    pub albedo: f64,
    pub infrared: f64,
}

/// What a satellite receives from the Earth's disc. Vectors are in the GCRS.
pub fn earthshine(
    position: &Vector3<f64>,
    sun: &Vector3<f64>,
    year: f64,
) -> impl Iterator<Item = Beam> + use<> {
    // The season counts from 22 December.
    let (season, pressure, to_sun) =
        ((TAU * (year - 1981.972)).cos(), solar_pressure(sun.norm()), sun.normalize());
    let (distance, up) = (position.norm() / EQUATORIAL_RADIUS, position.normalize());
    let east = Vector3::z().cross(&up).try_normalize(0.0).unwrap_or(Vector3::x());
    let (north, depth) = (up.cross(&east), 1.0 - (1.0 - distance.powi(-2)).max(0.0).sqrt());
    (0..SECTORS).flat_map(move |sector| {
        let (sine, cosine) = (TAU * f64::from(sector) / f64::from(SECTORS)).sin_cos();
        RINGS.map(|(place, weight)| {
            let down = 1.0 - place * depth;
            let direction = (1.0 - down * down).sqrt() * (cosine * east + sine * north) - down * up;
            let range = distance * down - (1.0 - distance * distance * (1.0 - down * down)).max(0.0).sqrt();
            let ground = distance * up + range * direction;
            let (first, second) = (ground.z * season, 1.5 * ground.z * ground.z - 0.5);
            let share = pressure / PI * TAU * depth * weight / f64::from(SECTORS);
            Beam {
                direction,
                albedo: share * (0.34 + 0.10 * first + 0.29 * second) * ground.dot(&to_sun).max(0.0),
                infrared: share * (0.68 - 0.07 * first - 0.18 * second) / 4.0,
            }
        })
    })
}

#[cfg(test)]
mod tests {
    use sofars::consts::DAU;

    use super::*;

    /// The flux through a sphere around the Earth is the same at any height.
    #[test]
    fn the_earth_sends_back_what_its_emissivity_and_albedo_say() {
        let (sun, count) = (DAU * Vector3::x(), 2000);
        let flux = |index: i32| {
            let z = 1.0 - f64::from(2 * index + 1) / f64::from(count);
            let (sine, cosine) = (2.399_963_229_728_653 * f64::from(index)).sin_cos();
            let up = Vector3::new(cosine * (1.0 - z * z).sqrt(), sine * (1.0 - z * z).sqrt(), z);
            let beams = earthshine(&(1.08 * EQUATORIAL_RADIUS * up), &sun, 2010.22);
            beams
                .map(|beam| -beam.direction.dot(&up) * Vector3::new(beam.albedo, beam.infrared, 0.0))
                .sum::<Vector3<f64>>()
        };
        let shares = (0..count).map(flux).sum::<Vector3<f64>>() / f64::from(count) * 4.0 * 1.08_f64.powi(2)
            / solar_pressure(DAU);
        // At an equinox the sunlit disc has the mean -1/8 of the second Legendre polynomial.
        assert!((shares.x - (0.34 - 0.29 / 8.0)).abs() < 2e-3 && (shares.y - 0.68).abs() < 2e-3, "{shares}");
    }
}
