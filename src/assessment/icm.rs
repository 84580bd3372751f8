//! Estimated ICMs held against the true ones and the required accuracy.

use serde::Serialize;

use super::{Outcome, Scores};
use crate::calibration::IcmEstimate;
use crate::dataset::InstrumentTruth;
use crate::numerics::statistics::mean;
use crate::processing::icm::{Element, Icm};

/// An estimate, with its score if the truth is known.
#[derive(Serialize)]
pub(crate) struct IcmResult<T> {
    #[serde(flatten)]
    pub estimate: IcmEstimate<T>,
    #[serde(flatten)]
    pub score: Option<IcmScore>,
}

impl<T> IcmResult<T> {
    pub fn new(mut estimate: IcmEstimate<T>, truth: Option<&InstrumentTruth>) -> Self {
        let icm = truth.and_then(true_icm);
        if let Some(icm) = &icm {
            let (worst, ratio) =
                Icm::from_fn(|at| (estimate.icm[at] - icm[at]) / estimate.icm_sigma[at].max(1e-9)).largest();
            estimate.warnings.extend((ratio > 6.0).then(|| {
                format!("{worst} is {ratio:.0} standard errors from the truth: the instrument is outside the limits on which they rest")
            }));
        } else if truth.is_some() {
            estimate
                .warnings
                .push("a true calibration matrix has no inverse, so there is no gamma".to_owned());
        }
        let score = icm.map(|truth| IcmScore::new(&estimate.icm, &truth));
        Self { estimate, score }
    }
}

impl<T> Outcome for IcmResult<T> {
    fn scores(&self) -> Option<Scores> {
        let (score, estimate) = (self.score.as_ref()?, &self.estimate);
        Some(Scores {
            converged: estimate.converged,
            within_requirement: score.within_requirement == Element::COUNT,
            estimate: estimate.icm.list().to_vec(),
            sigma: estimate.icm_sigma.list().to_vec(),
            error: Element::all().map(|at| score.gamma[at] * Icm::REQUIRED_ACCURACY[at]).collect(),
            gamma: score.gamma.list().to_vec(),
        })
    }

    fn warnings(&self) -> &[String] {
        &self.estimate.warnings
    }

    fn icm(&self) -> Option<&Icm> {
        Some(&self.estimate.icm)
    }
}

/// `None` if a calibration matrix has no inverse.
pub(crate) fn true_icm(truth: &InstrumentTruth) -> Option<Icm> {
    Some(Icm::of_matrices(&truth.calibration_matrix)).filter(|icm| icm.largest().1.is_finite())
}

/// How estimated ICMs meet their requirement.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct IcmScore {
    /// Estimate less truth, over the required accuracy.
    pub gamma: Icm,
    pub gamma_rms: f64,
    /// In size.
    pub gamma_largest: f64,
    /// The number of elements whose gamma is at most 1 in size.
    pub within_requirement: usize,
    /// The mean size of the errors themselves.
    pub mean_error: f64,
}

impl IcmScore {
    pub fn new(estimate: &Icm, truth: &Icm) -> Self {
        let gamma = estimate.gamma(truth);
        let squares: f64 = Element::all().map(|element| gamma[element].powi(2)).sum();
        Self {
            gamma,
            gamma_rms: (squares / Element::COUNT as f64).sqrt(),
            gamma_largest: gamma.largest().1,
            mean_error: mean(Element::all().map(|at| (estimate[at] - truth[at]).abs())),
            within_requirement: Element::all().filter(|&element| gamma[element].abs() <= 1.0).count(),
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{Matrix3, Vector3, Vector6};

    use super::*;
    use crate::numerics::random::Streams;

    #[test]
    fn the_true_icm_recovers_the_differential_mode() {
        let mut stream = Streams::new(1).named("matrices");
        let matrices =
            std::array::from_fn(|_| Matrix3::identity() + Matrix3::from_fn(|_, _| 0.1 * stream.normal()));
        let zero = [[0.0; 3]; 6];
        let mut truth = InstrumentTruth {
            calibration_matrix: matrices,
            quadratic_factor: zero,
            bias: zero,
            bias_drift: zero,
            adjustment_error: zero,
            residual_quadratic_factor: zero,
        };
        for (pair, rows) in true_icm(&truth).unwrap().0.into_iter().enumerate() {
            let (near, far) = (stream.normal_vector(), stream.normal_vector());
            let (a, b) = (matrices[pair] * near, matrices[pair + 3] * far);
            let modes = Vector6::from_iterator((a + b).iter().chain(&(a - b)).map(|sum| sum / 2.0));
            let found = Vector3::from(rows.map(|row| Vector6::from(row).dot(&modes)));
            assert!((found - (near - far) / 2.0).norm() < 1e-14, "more than rounding");
        }
        truth.calibration_matrix[4] = Matrix3::zeros();
        assert_eq!(true_icm(&truth), None);
    }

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
