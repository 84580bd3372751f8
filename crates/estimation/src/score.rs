//! How far an estimate is from the truth, in the form in which it is stored and shown.
//!
//! Scores are made above this crate, once an estimator has finished. Only its text and figures see them.

use eotvos_core::measurements::Axes;
use eotvos_io::formats::json::typed_if_present;
use eotvos_numerics::statistics::{mean, root_mean_square};
use serde::{Deserialize, Serialize};

use crate::processing::icm::{Element, Icm};
use crate::quantities::Kind;

/// The score of each [`Kind`] of quantities.
#[derive(Serialize)]
#[serde(untagged)]
pub enum Score {
    Icm(Box<IcmScore>),
    Matrices(Box<MatrixScore>),
    QuadraticFactors(Box<QuadraticFactorScore>),
    ScaleFactors(Box<ScaleFactorScore>),
    Accelerometer(Box<AccelerometerScore>),
}

impl Score {
    /// The score among the keys of a stored result; `None` if that was not scored.
    pub fn restore(kind: Kind, result: &serde_json::Value) -> Result<Option<Self>, String> {
        Ok(match kind {
            Kind::Icm => typed_if_present(result)?.map(Self::Icm),
            Kind::Matrices => typed_if_present(result)?.map(Self::Matrices),
            Kind::QuadraticFactors => typed_if_present(result)?.map(Self::QuadraticFactors),
            Kind::ScaleFactors => typed_if_present(result)?.map(Self::ScaleFactors),
            Kind::Accelerometer => typed_if_present(result)?.map(Self::Accelerometer),
        })
    }

    pub fn icm(&self) -> Option<&IcmScore> {
        if let Self::Icm(score) = self { Some(score) } else { None }
    }

    pub fn matrices(&self) -> Option<&MatrixScore> {
        if let Self::Matrices(score) = self { Some(score) } else { None }
    }

    pub fn quadratic_factors(&self) -> Option<&QuadraticFactorScore> {
        if let Self::QuadraticFactors(score) = self { Some(score) } else { None }
    }

    pub fn scale_factors(&self) -> Option<&ScaleFactorScore> {
        if let Self::ScaleFactors(score) = self { Some(score) } else { None }
    }

    pub fn accelerometer(&self) -> Option<&AccelerometerScore> {
        if let Self::Accelerometer(score) = self { Some(score) } else { None }
    }
}

/// How estimated ICMs meet their requirement. A pair with a failed axis has none, and does not count.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct IcmScore {
    /// Estimate less truth, over the required accuracy.
    pub gamma: Icm,
    pub gamma_rms: f64,
    /// The largest gamma in size.
    pub gamma_largest: f64,
    /// The number of elements whose gamma is at most 1 in size.
    pub within_requirement: usize,
    /// The mean size of the errors themselves.
    pub mean_error: f64,
}

impl IcmScore {
    pub fn new(estimate: &Icm, truth: &Icm) -> Self {
        let gamma = estimate.gamma(truth);
        let estimated = || Element::all().filter(|&at| !estimate[at].is_nan());
        Self {
            gamma,
            gamma_rms: root_mean_square(estimated().map(|at| gamma[at])),
            gamma_largest: gamma.largest_number().1,
            mean_error: mean(estimated().map(|at| (estimate[at] - truth[at]).abs())),
            within_requirement: Element::all().filter(|&element| gamma[element].abs() <= 1.0).count(),
        }
    }
}

/// The errors of a layout's calibration matrices and of their mean: estimate less truth.
#[derive(Deserialize, Serialize)]
pub struct MatrixScore {
    pub calibration_matrix_error: Vec<[[f64; 3]; 3]>,
    pub mean_calibration_matrix_error: [[f64; 3]; 3],
}

/// The true quadratic factors (s²/m).
#[derive(Deserialize, Serialize)]
pub struct QuadraticFactorScore {
    /// The factors during each round.
    pub true_quadratic_factor: Vec<Axes>,
    /// The factors after the last correction.
    pub residual_quadratic_factor: Axes,
    /// Whether those meet table 3.3-2 of Cesare and Catastini (2008).
    pub residual_within_limits: bool,
}

/// The errors of a gradiometer's scale factors and relative biases: estimate less truth.
#[derive(Deserialize, Serialize)]
pub struct ScaleFactorScore {
    pub scale_factor_error: Axes,
    pub scale_factor_rms_error: f64,
    pub bias_error: Axes,
    pub bias_drift_error: Axes,
    pub within_requirement: bool,
}

impl ScaleFactorScore {
    /// The agreement of the scale factors that the method of Visser (2018) reaches over many days.
    pub const SCALE_LIMIT: f64 = 0.01;
    /// The agreement of the biases along x that it reaches (m/s²).
    pub const BIAS_LIMIT: f64 = 2e-9;
}

/// The errors of a single accelerometer's calibration: estimate less truth.
#[derive(Deserialize, Serialize)]
pub struct AccelerometerScore {
    pub scale_factor_error: [f64; 3],
    pub bias_error: [f64; 3],
    pub mean_calibrated_error: [f64; 3],
    pub within_requirement: bool,
}

impl AccelerometerScore {
    /// The accuracy of the along-track scale factor that Bezděk (2010) reaches.
    pub const SCALE_LIMIT: f64 = 0.02;
    /// The accuracy of the calibrated along-track acceleration that is reached there (m/s²).
    pub const ACCELERATION_LIMIT: f64 = 8.5e-9;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gamma_is_signed_and_in_units_of_the_requirement() {
        let mut estimate = Icm::ideal();
        estimate.0[1][1][1] = -3.0 * 4.7e-6;
        let score = IcmScore::new(&estimate, &Icm::ideal());
        assert_eq!((score.gamma.0[1][1][1], score.gamma_largest, score.within_requirement), (-3.0, 3.0, 53));
        assert_eq!(score.gamma_rms, (9.0_f64 / 54.0).sqrt());
        assert_eq!(score.gamma.largest().0.to_string(), "MI25,52");
    }
}
