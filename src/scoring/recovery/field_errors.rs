//! The size of a gravity field, or of its errors: by degree, and as geoid heights and gravity anomalies.

use std::f64::consts::FRAC_PI_2;

use eotvos_core::earth::gravity::GravityModel;
use eotvos_numerics::harmonics::solid::Meridian;
use eotvos_numerics::linear::add_scaled;
use eotvos_numerics::statistics::quantiles;
use serde::{Deserialize, Serialize};

/// How far the caps extend beyond the polar gap, whose errors leak into its surroundings (rad).
const CAP_MARGIN: f64 = 0.05;

/// [C, S] by degree and order.
pub(super) type Coefficients<'a> = &'a dyn Fn(usize, usize) -> [f64; 2];

/// The sizes of coefficients, as lists by degree from 0.
#[derive(Debug, Deserialize, Serialize)]
pub(crate) struct ByDegree {
    /// The median of the coefficients' absolute values (Mayrhofer 2008, 10.1).
    pub median: Vec<f64>,
    /// The degree amplitude: the root of the sum of the squared coefficients.
    pub amplitude: Vec<f64>,
}

/// Root mean squares on the sphere, of all degrees up to each.
#[derive(Debug, Deserialize, Serialize)]
pub(crate) struct Cumulative {
    /// The RMS of the geoid height (m).
    pub geoid: Vec<f64>,
    /// The RMS of the gravity anomaly (m/s²).
    pub anomaly: Vec<f64>,
}

/// The 2n + 1 coefficients of a degree, each with its order.
pub(super) fn of_degree(degree: usize, coefficients: Coefficients) -> impl Iterator<Item = (usize, f64)> {
    (0..=degree)
        .flat_map(move |m| coefficients(degree, m).into_iter().take(m + 1).map(move |value| (m, value)))
}

impl ByDegree {
    pub(super) fn new(degree: usize, coefficients: Coefficients) -> Self {
        let both = |n: usize| {
            let sizes: Vec<f64> = of_degree(n, coefficients).map(|(_, value)| value.abs()).collect();
            (quantiles(&sizes, [0.5])[0], sizes.iter().map(|size| size * size).sum::<f64>().sqrt())
        };
        let (median, amplitude) = (0..=degree).map(both).unzip();
        Self { median, amplitude }
    }
}

impl Cumulative {
    /// `squares` gives the mean square of the series up to each degree, for a factor by which each degree is
    /// multiplied.
    fn new(model: &GravityModel, squares: impl Fn(&dyn Fn(usize) -> f64) -> Vec<f64>) -> Self {
        let roots = |factor: &dyn Fn(usize) -> f64| squares(factor).into_iter().map(f64::sqrt).collect();
        let gravity = model.gm / model.radius.powi(2);
        Self { geoid: roots(&|_| model.radius), anomaly: roots(&|n| gravity * (n as f64 - 1.0)) }
    }

    /// The RMS over the whole sphere, with the constants and to the degree of a `model`.
    pub(super) fn global(model: &GravityModel, coefficients: Coefficients) -> Self {
        let amplitudes = ByDegree::new(model.degree(), coefficients).amplitude;
        Self::new(model, |factor| {
            let add = |sum: &mut f64, (n, amplitude): (usize, &f64)| {
                *sum += (factor(n) * amplitude).powi(2);
                Some(*sum)
            };
            amplitudes.iter().enumerate().scan(0.0, add).collect()
        })
    }

    /// The latitude at which the polar caps begin (rad).
    pub(super) fn cap_latitude(polar_gap: f64) -> f64 {
        (FRAC_PI_2 - polar_gap - CAP_MARGIN).max(CAP_MARGIN)
    }

    /// The RMS over the zone up to a `latitude` (rad), north and south. Along a parallel the orders are
    /// orthogonal.
    pub(super) fn without_caps(model: &GravityModel, coefficients: Coefficients, latitude: f64) -> Self {
        let degree = model.degree();
        let rings = 4 * model.degree() + 200;
        let latitudes: Vec<f64> =
            (0..rings).map(|ring| latitude * ((2 * ring + 1) as f64 / rings as f64 - 1.0)).collect();
        let (meridian, areas): (_, Vec<f64>) = (
            Meridian::new(latitudes.iter().map(|&latitude| [1.0, latitude])),
            latitudes.iter().map(|latitude| latitude.cos()).collect(),
        );
        let whole: f64 = areas.iter().sum();
        Self::new(model, |factor| {
            let mut squares = vec![0.0; degree + 1];
            for m in 0..=degree {
                let mut legendre = meridian.order(m);
                let mut sums = [(); 2].map(|()| vec![0.0; rings]);
                for (n, square) in squares.iter_mut().enumerate().skip(m) {
                    let values = legendre.at(n);
                    for (sums, coefficient) in sums.iter_mut().zip(coefficients(n, m)) {
                        add_scaled(sums, factor(n) * coefficient, values);
                        *square +=
                            sums.iter().zip(&areas).map(|(sum, area)| sum * sum * area).sum::<f64>() / whole;
                    }
                }
            }
            squares
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flattening_and_a_whole_field_have_the_heights_of_closed_forms() {
        let model = eotvos_io::formats::gravity_model("egm96", None, None).unwrap().truncated(30);
        let flattening = |n: usize, m: usize| [1e-9 * f64::from((n, m) == (2, 0)), 0.0];
        // The mean of 5 (3t² − 1)²/4 for t up to a half.
        let expected = 1e-9 * model.radius * (1.25 * (1.8 / 16.0 - 0.5 + 1.0_f64)).sqrt();
        assert!(
            (Cumulative::without_caps(&model, &flattening, 0.5_f64.asin()).geoid[30] / expected - 1.0).abs()
                < 1e-4
        );

        let anomalous = |n: usize, m: usize| if n > 2 { model.coefficient(n, m) } else { [0.0; 2] };
        let (global, zone) =
            (Cumulative::global(&model, &anomalous), Cumulative::without_caps(&model, &anomalous, FRAC_PI_2));
        assert!((3..=30).all(|n| (global.anomaly[n] / zone.anomaly[n] - 1.0).abs() < 1e-4));
        // The degree variance of the anomalies at degree 3 is 34 mGal² in every model since the 1970s.
        assert!((33.0..35.0).contains(&(1e5 * global.anomaly[3]).powi(2)));
    }
}
