//! The adjusted parameters in the terms of the instrument, each with its standard error.

use eotvos_numerics::least_squares::standard_deviations;
use nalgebra::{DMatrix, DVector, Matrix3, Vector3};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

use super::applied::Validity;
use super::posterior::{Posterior, Undetermined};
use super::residuals::Residuals;
use crate::calibration::adjustment::imperfections::Imperfections;
use crate::calibration::adjustment::parameters::Group;
use crate::processing::icm::{Icm, PAIRS};
use crate::processing::selection::Samples;
use crate::quantities::{MATRICES, MEAN_MATRIX, Quantity, mean_matrix};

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
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub icm_covariance: Vec<Vec<f64>>,
    pub undetermined: Vec<Undetermined>,
    pub variance_factor: f64,
    pub field: String,
    pub iterations: usize,
    pub samples: Samples,
    /// The standard deviation of each group of priors over that of its limits.
    #[serde(default)]
    pub prior_scale: BTreeMap<String, f64>,
    /// The noise ASD on each axis over the expected one: of each of GOCE's pairs, where it is larger, or else of each accelerometer.
    #[serde(default)]
    pub noise_factor: Vec<[f64; 3]>,
    /// The signals that the layout does not measure, for which the a-priori field and the star trackers stand in.
    #[serde(default)]
    pub unmeasured: Vec<String>,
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

pub(super) fn row_major(matrices: &[Matrix3<f64>]) -> Vec<f64> {
    matrices.iter().flat_map(|matrix| matrix.transpose().data.0.concat()).collect()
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
        let quantity =
            |name, labels: &[&str], shape: &[usize], function: &dyn Fn(&Imperfections) -> Vec<f64>| {
                let (values, covariance) = self.propagated(covariance, function);
                Quantity {
                    name,
                    labels: labels.iter().map(|&label| label.to_owned()).collect(),
                    shape: shape.to_vec(),
                    values,
                    sigmas: standard_deviations(&covariance),
                }
            };
        let group = |name, shape: &[usize], group: Group| {
            quantity(name, &[], shape, &|found| found.of(group).to_vec())
        };
        let names: Vec<&str> = trackers.iter().map(|tracker| tracker.name.as_str()).collect();
        let layout = &self.geometry.sensing.layout;
        let units = layout.units();
        // Nothing is known of an axis that has failed.
        let by_axis = |mut quantity: Quantity| {
            let width = quantity.values.len() / (3 * units);
            for values in [&mut quantity.values, &mut quantity.sigmas] {
                values
                    .chunks_mut(width)
                    .zip(layout.working.as_flattened())
                    .filter(|axis| !axis.1)
                    .for_each(|axis| axis.0.fill(f64::NAN));
            }
            quantity
        };
        let mut all = Vec::from(
            [
                quantity("scale_factor", &[], &[units, 3], &|found| {
                    found.of(Group::Scale).iter().map(|error| 1.0 + error).collect()
                }),
                quantity(MATRICES, &[], &[units, 3, 3], &|found| row_major(&found.matrices())),
                group("quadratic_factor", &[units, 3], Group::Quadratic),
                group("angular_coupling", &[units, 3, 3], Group::AngularCoupling),
            ]
            .map(by_axis),
        );
        if layout.baselines.is_some() {
            all.extend([
                group("position_offset", &[6], Group::Position),
                group("arm_offset", &[3, 3], Group::ArmOffset),
                quantity("arm_misalignment", &[], &[3, 3], &|found| {
                    (0..3).flat_map(|pair| found.arm_rotation(pair).data.0[0]).collect()
                }),
            ]);
        } else {
            all.extend([
                quantity(MEAN_MATRIX, &[], &[3, 3], &|found| {
                    row_major(&[mean_matrix(&found.matrices(), &layout.working)])
                }),
                quantity("lever_arm", &[], &[units, 3], &|found| {
                    found.lever_arms().iter().flatten().copied().collect()
                }),
            ]);
        }
        all.extend((!layout.angular.is_empty()).then(|| {
            quantity("angular_matrix", &[], &[3, 3], &|found| {
                row_major(&[Matrix3::identity() + Matrix3::from_row_slice(found.of(Group::AngularMatrix))])
            })
        }));
        all.push(quantity("star_tracker_misalignment", &names, &[3], &|found| {
            trackers
                .iter()
                .flat_map(|tracker| (tracker.misalignment - found.vector(Group::Alignment, 0)).data.0[0])
                .collect()
        }));
        let mut delays = quantity("star_tracker_delay", &names, &[], &|found| {
            trackers.iter().map(|tracker| tracker.delay[0] + found.of(Group::Clock)[0]).collect()
        });
        delays
            .sigmas
            .iter_mut()
            .zip(trackers)
            .for_each(|(sigma, tracker)| *sigma = sigma.hypot(tracker.delay[1]));
        all.extend([
            by_axis(quantity("channel_delay", &[], &[units, 3], &|found| {
                found.of(Group::Delay)[..3 * units].to_vec()
            })),
            delays,
        ]);
        all.extend((drift && layout.is_goce()).then(|| {
            quantity("icm_drift", &PAIRS, &[3, 6], &|found| {
                let [later, earlier] = [0.5, -0.5].map(|days| found.icm_after(days));
                Icm::from_fn(|at| (later[at] - earlier[at]) / eotvos_core::earth::time::DAY).list().to_vec()
            })
        }));
        all
    }
}
