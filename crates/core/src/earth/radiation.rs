//! The sunlight that the Earth reflects and the heat that it sends out, by Knocke, Ries and Tapley (1988).

use std::f64::consts::{PI, TAU};

use nalgebra::Vector3;

use super::EQUATORIAL_RADIUS;
use super::bodies::solar_pressure;

/// Gauss's three nodes and weights on [0, 1], for the cosine of the angle from the nadir.
const RINGS: [(f64, f64); 3] = [(0.112_701_665, 5.0 / 18.0), (0.5, 8.0 / 18.0), (0.887_298_335, 5.0 / 18.0)];
const SECTORS: u8 = 8;

/// The light from one element of the ground.
pub struct Beam {
    /// The unit vector from the satellite towards the element.
    pub direction: Vector3<f64>,
    /// The pressure of reflected sunlight on a black surface that faces the element (Pa).
    pub albedo: f64,
    /// The pressure of the element's infrared radiation on that surface (Pa).
    pub infrared: f64,
}

/// What a satellite receives from the Earth's disc. Vectors are in the GCRS.
pub fn earthshine(
    position: &Vector3<f64>,
    sun: &Vector3<f64>,
    year: f64,
) -> impl Iterator<Item = Beam> + use<> {
    // The season counts from 22 December.
    let season = (TAU * (year - 1981.972)).cos();
    let pressure = solar_pressure(sun.norm());
    let to_sun = sun.normalize();
    let distance = position.norm() / EQUATORIAL_RADIUS;
    let up = position.normalize();
    let east = Vector3::z().cross(&up).try_normalize(0.0).unwrap_or(Vector3::x());
    let north = up.cross(&east);
    let depth = 1.0 - (1.0 - distance.powi(-2)).max(0.0).sqrt();
    (0..SECTORS).flat_map(move |sector| {
        let (sine, cosine) = (TAU * f64::from(sector) / f64::from(SECTORS)).sin_cos();
        RINGS.map(|(node, weight)| {
            let down = 1.0 - node * depth;
            let direction = (1.0 - down * down).sqrt() * (cosine * east + sine * north) - down * up;
            let range = distance * down - (1.0 - distance * distance * (1.0 - down * down)).max(0.0).sqrt();
            let ground = distance * up + range * direction;
            let (first, second) = (ground.z * season, 1.5 * ground.z * ground.z - 0.5);
            let element_pressure = pressure / PI * TAU * depth * weight / f64::from(SECTORS);
            Beam {
                direction,
                albedo: element_pressure
                    * (0.34 + 0.10 * first + 0.29 * second)
                    * ground.dot(&to_sun).max(0.0),
                infrared: element_pressure * (0.68 - 0.07 * first - 0.18 * second) / 4.0,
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
        let sun = DAU * Vector3::x();
        let count = 2000;
        let flux = |index: i32| {
            let z = 1.0 - f64::from(2 * index + 1) / f64::from(count);
            let (sine, cosine) = (2.399_963_229_728_653 * f64::from(index)).sin_cos();
            let up = Vector3::new(cosine * (1.0 - z * z).sqrt(), sine * (1.0 - z * z).sqrt(), z);
            let beams = earthshine(&(1.08 * EQUATORIAL_RADIUS * up), &sun, 2010.22);
            beams
                .map(|beam| -beam.direction.dot(&up) * Vector3::new(beam.albedo, beam.infrared, 0.0))
                .sum::<Vector3<f64>>()
        };
        let fractions =
            (0..count).map(flux).sum::<Vector3<f64>>() / f64::from(count) * 4.0 * 1.08_f64.powi(2)
                / solar_pressure(DAU);
        // At an equinox the sunlit disc has the mean -1/8 of the second Legendre polynomial.
        assert!(
            (fractions.x - (0.34 - 0.29 / 8.0)).abs() < 2e-3 && (fractions.y - 0.68).abs() < 2e-3,
            "{fractions}"
        );
    }
}
