//! Each accelerometer's scale factors, rotations and shears, from the ICMs (Mayrhofer 2008, chapter 9).

use eotvos_core::measurements::{Axes, each_axis};
use nalgebra::{DMatrix, DVector, Matrix3, Vector3};
use serde::{Deserialize, Serialize};

use crate::calibration::adjustment::imperfections::derivatives;
use crate::processing::icm::{Element, Icm};

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Alignment {
    pub scale_factor: Axes,
    pub scale_factor_sigma: Axes,
    /// Rotation of each accelerometer about x, y and z (rad).
    pub rotation: Axes,
    pub rotation_sigma: Axes,
    /// Non-orthogonality of each accelerometer's axes (rad): y with z, x with z, and x with y.
    pub shear: Axes,
    pub shear_sigma: Axes,
}

/// Splits a calibration matrix into scale factors, rotations and shears (equation 9.3).
fn decomposed(matrix: &Matrix3<f64>) -> [[f64; 3]; 3] {
    let across =
        |sign: f64| [(1, 2), (2, 0), (0, 1)].map(|(i, j)| (matrix[(i, j)] + sign * matrix[(j, i)]) / 2.0);
    [matrix.diagonal().into(), across(-1.0), across(1.0)]
}

/// The derivatives of a function by the 54 elements.
pub(super) fn by_elements(icm: &Icm, function: impl Fn(&Icm) -> Vec<f64>) -> DMatrix<f64> {
    let all = Vec::from_iter(0..Element::COUNT);
    let scales = DVector::repeat(Element::COUNT, 1e-2);
    derivatives(&DVector::from_column_slice(icm.list()), &all, &scales, |list| {
        function(&Icm::from_list(list.as_slice()))
    })
}

/// The same ICMs for arms whose axes follow each pair's mean twist about its baseline.
pub(super) fn in_arm_frames(icm: &Icm) -> Icm {
    let matrices = icm.matrices();
    Icm::of_matrices(&std::array::from_fn(|sensor| {
        let [near, far] = [0, 3].map(|side| decomposed(&matrices[sensor % 3 + side])[1][sensor % 3]);
        matrices[sensor] * (Matrix3::identity() + Vector3::ith(sensor % 3, near.midpoint(far)).cross_matrix())
    }))
}

impl Alignment {
    pub fn new(icm: &Icm, covariance: &DMatrix<f64>) -> Self {
        let list = |icm: &Icm| {
            icm.matrices().map(|matrix| decomposed(&matrix)).as_flattened().as_flattened().to_vec()
        };
        let values = list(icm);
        let change = by_elements(icm, list);
        let variances = (&change * covariance * change.transpose()).diagonal();
        let value = |kind: usize| each_axis(|sensor, axis| values[9 * sensor + 3 * kind + axis]);
        let sigma =
            |kind: usize| each_axis(|sensor, axis| variances[9 * sensor + 3 * kind + axis].max(0.0).sqrt());
        Self {
            scale_factor: value(0),
            scale_factor_sigma: sigma(0),
            rotation: value(1),
            rotation_sigma: sigma(1),
            shear: value(2),
            shear_sigma: sigma(2),
        }
    }
}
