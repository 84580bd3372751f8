//! The adjusted parameters in the terms of the instrument, each with its standard error.

use eotvos_numerics::least_squares::standard_deviations;
use nalgebra::{DMatrix, DVector, Vector3};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

use super::applied::Validity;
use super::posterior::{Posterior, Undetermined};
use super::residuals::Residuals;
use crate::calibration::adjustment::imperfections::{Group, Imperfections};
use crate::processing::icm::{Icm, PAIRS};
use crate::processing::selection::Samples;
use crate::quantities::Quantity;

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct JointDetails {
    #[serde(flatten, serialize_with = "Quantity::by_name", skip_deserializing)]
    pub quantities: Vec<Quantity>,
    /// The time to which drifting matrices refer (s).
    pub reference_time: Option<f64>,
    /// The names of the free parameters, in the order of `values` and `covariance`.
    pub parameters: Vec<String>,
    pub values: Vec<f64>,
    pub covariance: Vec<Vec<f64>>,
    pub icm_covariance: Vec<Vec<f64>>,
    pub undetermined: Vec<Undetermined>,
    pub variance_factor: f64,
    pub field: String,
    pub iterations: usize,
    pub samples: Samples,
    /// The standard deviation of each group of priors over that of its limits.
    #[serde(default)]
    pub prior_scale: BTreeMap<String, f64>,
    /// The noise ASD of each pair on each axis over the expected one, where it is larger.
    #[serde(default)]
    pub noise_factor: [[f64; 3]; 3],
    /// The variance between the solutions of the bands over that which their noise explains.
    #[serde(default)]
    pub band_scatter: f64,
    #[serde(default)]
    pub residuals: Residuals,
    #[serde(default)]
    pub validity: Option<Validity>,
}

pub(super) fn rows(matrix: &DMatrix<f64>) -> Vec<Vec<f64>> {
    matrix.row_iter().map(|row| row.iter().copied().collect()).collect()
}

/// What the star trackers show of one of them against the mean of all.
pub(super) struct Tracker {
    pub name: String,
    pub misalignment: Vector3<f64>,
    /// The delay and its standard error (s).
    pub delay: [f64; 2],
}

impl Posterior {
    /// The values of a function of the instrument, and their covariance.
    pub(super) fn propagated(
        &self,
        covariance: &DMatrix<f64>,
        function: impl Fn(&Imperfections) -> Vec<f64>,
    ) -> (Vec<f64>, DMatrix<f64>) {
        let of_values = |values: &DVector<f64>| function(&self.geometry.with(values));
        let change = self.derivatives(of_values);
        (of_values(&self.values), &change * covariance * change.transpose())
    }

    /// The estimated quantities with their standard errors.
    pub(super) fn quantities(
        &self,
        covariance: &DMatrix<f64>,
        trackers: &[Tracker],
        drift: bool,
    ) -> Vec<Quantity> {
        let quantity = |name, labels: &[&str], shape, function: &dyn Fn(&Imperfections) -> Vec<f64>| {
            let (values, covariance) = self.propagated(covariance, function);
            Quantity {
                name,
                labels: labels.iter().map(|&label| label.to_owned()).collect(),
                shape,
                values,
                sigmas: standard_deviations(&covariance),
            }
        };
        let group = |name, shape, group: Group| quantity(name, &[], shape, &|found| found.of(group).to_vec());
        let names: Vec<&str> = trackers.iter().map(|tracker| tracker.name.as_str()).collect();
        let mut all = vec![
            quantity("scale_factor", &[], &[6, 3], &|found| {
                found.of(Group::Scale).iter().map(|error| 1.0 + error).collect()
            }),
            quantity("calibration_matrix", &[], &[6, 3, 3], &|found| {
                found.matrices().map(|matrix| matrix.transpose().data.0.concat()).concat()
            }),
            group("quadratic_factor", &[6, 3], Group::Quadratic),
            group("angular_coupling", &[6, 3, 3], Group::AngularCoupling),
            group("position_offset", &[6], Group::Position),
            group("arm_offset", &[3, 3], Group::ArmOffset),
            quantity("arm_misalignment", &[], &[3, 3], &|found| {
                (0..3).flat_map(|pair| found.arm_rotation(pair).data.0[0]).collect()
            }),
            quantity("star_tracker_misalignment", &names, &[3], &|found| {
                trackers
                    .iter()
                    .flat_map(|tracker| (tracker.misalignment - found.vector(Group::Alignment, 0)).data.0[0])
                    .collect()
            }),
        ];
        let mut delays = quantity("star_tracker_delay", &names, &[], &|found| {
            trackers.iter().map(|tracker| tracker.delay[0] + found.of(Group::Clock)[0]).collect()
        });
        delays
            .sigmas
            .iter_mut()
            .zip(trackers)
            .for_each(|(sigma, tracker)| *sigma = sigma.hypot(tracker.delay[1]));
        all.extend([group("channel_delay", &[6, 3], Group::Delay), delays]);
        all.extend(drift.then(|| {
            quantity("icm_drift", &PAIRS, &[3, 6], &|found| {
                let [later, earlier] = [0.5, -0.5].map(|days| Icm::of_matrices(&found.matrices_after(days)));
                Icm::from_fn(|at| (later[at] - earlier[at]) / eotvos_core::earth::time::DAY).list().to_vec()
            })
        }));
        all
    }
}
