//! The geomagnetic main field, IGRF-14 (Alken et al. 2021 describe the series).

use eotvos_numerics::harmonics::Harmonics;
use nalgebra::Vector3;

use super::gravity::triangle_index;

const REFERENCE_RADIUS: f64 = 6_371_200.0;
const DEGREE: usize = 13;

/// The field of one date.
#[derive(Clone)]
pub struct MagneticField(Harmonics);

impl MagneticField {
    /// The year to which the series is predicted.
    pub const LAST_YEAR: f64 = 2030.0;

    /// Interpolates between the five-yearly models. Fails outside their years.
    pub fn of_year(year: f64) -> Result<Self, String> {
        // After a line of sizes and a line of years, each row is n, m (negative for h) and nT by year.
        let lines = include_str!("../../data/IGRF14.shc").lines().filter(|line| !line.starts_with('#'));
        let numbers = |line: &str| line.split_whitespace().filter_map(|field| field.parse().ok()).collect();
        let rows: Vec<Vec<f64>> = lines.skip(1).map(numbers).collect();
        let years = &rows[0];
        let Some(before) = years.windows(2).position(|pair| (pair[0]..=pair[1]).contains(&year)) else {
            return Err(format!(
                "the magnetic field is known from {} to {} only",
                years[0],
                years[years.len() - 1]
            ));
        };
        let fraction = (year - years[before]) / (years[before + 1] - years[before]);
        let mut coefficients = vec![[0.0; 2]; triangle_index(DEGREE + 1, 0)];
        for row in rows[1..].iter().filter(|row| !row.is_empty()) {
            let schmidt = 1e-9 * ((1.0 - fraction) * row[2 + before] + fraction * row[3 + before]);
            let index = triangle_index(row[0] as usize, row[1].abs() as usize);
            coefficients[index][usize::from(row[1] < 0.0)] = schmidt / (2.0 * row[0] + 1.0).sqrt();
        }
        let coefficient = |n, m| coefficients[triangle_index(n, m)];
        Ok(Self(Harmonics::new(REFERENCE_RADIUS.powi(2), REFERENCE_RADIUS, DEGREE, coefficient)))
    }

    /// The flux density (T) at Earth-fixed points, in Earth-fixed axes.
    pub fn at(&self, points: &[Vector3<f64>]) -> Vec<Vector3<f64>> {
        self.0.without_central_term(points).iter().map(|sum| -sum.gradient).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_field_matches_ppigrf() {
        // ppigrf 2.1 on 2012-07-02 at r = 6633 km, colatitude 120°, longitude 310°: up, south, east in nT.
        let expected = Vector3::new(13148.71, -15375.38, -4268.98);
        let (colatitude, longitude) = (120_f64.to_radians(), 310_f64.to_radians());
        let east = Vector3::new(-longitude.sin(), longitude.cos(), 0.0);
        let up = colatitude.sin() * east.cross(&Vector3::z()) + colatitude.cos() * Vector3::z();
        let field = 1e9 * MagneticField::of_year(2012.5).unwrap().at(&[6633e3 * up])[0];
        let found = Vector3::new(field.dot(&up), field.dot(&east.cross(&up)), field.dot(&east));
        // The two count years differently by up to a day, in which the field changes by 0.3 nT.
        assert!((found - expected).amax() < 0.3, "{found}");
        assert!(MagneticField::of_year(MagneticField::LAST_YEAR).is_ok());
        assert!(MagneticField::of_year(MagneticField::LAST_YEAR + 0.01).is_err());
    }
}
