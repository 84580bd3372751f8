//! Where the accelerometers really sit and point (Cesare and Catastini 2008, 3.1 and table 9.2-1).
//!
//! Each pair defines the frame of its own arm: one axis runs through the two proof masses, and the
//! other two follow the pair's mean twist about it. Calibration matrices refer to that frame, as the
//! required accuracies do. It differs from the gradiometer frame by the arm's misalignment.

use std::array::from_fn;

use eotvos_core::measurements::Axes;
use eotvos_io::dataset::Dimension::{Accelerometer, Axis, Pair};
use eotvos_io::dataset::Variable;
use nalgebra::{Matrix3, Rotation3, Vector3};

use super::gradiometer_settings::GradiometerSettings;

/// The difference of a calibration matrix from the unit matrix, by equation 3.1.
pub(super) fn matrix_error(scale: [f64; 3], rotation: [f64; 3], [yz, xz, xy]: [f64; 3]) -> Matrix3<f64> {
    let [x, y, z] = scale;
    Matrix3::new(x, xy, xz, xy, y, yz, xz, yz, z) - Vector3::from(rotation).cross_matrix()
}

pub(super) struct Geometry {
    /// The rotation vector that turns the gradiometer frame into each arm's.
    arm_misalignment: [Vector3<f64>; 3],
    /// The matrix from the gradiometer frame to each arm's.
    to_arm: [Matrix3<f64>; 3],
    /// The position of each proof mass from the centre of mass, in the gradiometer frame (m).
    lever_arms: [Vector3<f64>; 6],
    /// The calibration matrix M of each accelerometer, which acts on accelerations in its arm's frame.
    pub calibration_matrices: [Matrix3<f64>; 6],
}

impl Geometry {
    pub fn new(settings: &GradiometerSettings) -> Self {
        let twist: [Vector3<f64>; 3] = from_fn(|pair| {
            Vector3::ith(
                pair,
                f64::from(settings.arm_frames)
                    * settings.misalignment[pair][pair].midpoint(settings.misalignment[pair + 3][pair]),
            )
        });
        let arm_misalignment: [Vector3<f64>; 3] =
            from_fn(|pair| Vector3::from(settings.arm_misalignment[pair]) + twist[pair]);
        let arms = arm_misalignment.map(Rotation3::new);
        let lever_arm = |index: usize| {
            let (pair, side) = (index % 3, if index < 3 { 0.5 } else { -0.5 });
            let along_arm =
                Vector3::ith(pair, side * settings.baselines[pair] + settings.position_offset[index]);
            Vector3::from(settings.centre_offset)
                + Vector3::from(settings.arm_offset[pair])
                + arms[pair] * along_arm
        };
        let calibration_matrix = |index: usize| {
            let rotation = Vector3::from(settings.misalignment[index]) - twist[index % 3];
            Matrix3::identity()
                + matrix_error(settings.scale_factor.0[index], rotation.into(), settings.coupling[index])
        };
        Self {
            arm_misalignment,
            to_arm: arms.map(|arm| arm.matrix().transpose()),
            lever_arms: from_fn(lever_arm),
            calibration_matrices: from_fn(calibration_matrix),
        }
    }

    /// The true acceleration of each proof mass along the axes of its arm, by the [`super::Motion::linear_terms`].
    pub fn accelerations(&self, terms: &[f64; 15]) -> Axes {
        let common = Vector3::from_column_slice(&terms[..3]);
        let differential = Matrix3::from_column_slice(&terms[3..12]);
        from_fn(|index| (self.to_arm[index % 3] * (common + differential * self.lever_arms[index])).into())
    }

    /// The geometric errors, for the dataset.
    pub fn constants(&self, settings: &GradiometerSettings) -> Vec<(Variable, Vec<f64>)> {
        let flat = |vectors: &[Vector3<f64>]| vectors.iter().flatten().copied().collect();
        let length = |name, dimensions, long_name| Variable::new(name, dimensions, "m", "GRF", long_name);
        let arm_rotation =
            Variable::new("arm_misalignment", &[Pair, Axis], "rad", "GRF", "rotation of each arm's axes");
        vec![
            (
                length("lever_arm", &[Accelerometer, Axis], "proof mass from the centre of mass"),
                flat(&self.lever_arms),
            ),
            (
                length("centre_offset", &[Axis], "origin of the GRF from the centre of mass"),
                settings.centre_offset.into(),
            ),
            (
                length("arm_offset", &[Pair, Axis], "middle of each arm from the origin of the GRF"),
                settings.arm_offset.concat(),
            ),
            (
                length("position_offset", &[Accelerometer], "shift of each proof mass along its arm"),
                settings.position_offset.into(),
            ),
            (arm_rotation, flat(&self.arm_misalignment)),
        ]
    }
}
