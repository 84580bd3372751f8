//! The gradiometer's errors as a list of parameters, and what they do to its 18 modes.
//!
//! ```text
//! a'ᵢ = Mᵢ Rᵢᵀ (d + (S + Ω̇) rᵢ) + Wᵢ ω̇ + K2ᵢ aᵢ²
//! ```
//!
//! is linear in 30 signals: d, ω̇, the six components of S = −U + Ω², and the 18 squares. Their axes are those
//! of the star trackers' mean, from which each arm is rotated by R.

use std::array::from_fn;
use std::ops::Range;

use eotvos_core::measurements::{AXES, Measurements, axis_label, is_less_sensitive};
use nalgebra::{DMatrix, DVector, Matrix3, Rotation3, Vector3, Vector6};

use crate::design_limits::{DesignLimits, uniform_sigma};
use crate::processing::icm::{Icm, PAIRS};
use crate::processing::tensor::symmetric;

/// Indices of the linear acceleration d among the signals. The ranges of the other kinds follow.
pub const LINEAR: Range<usize> = 0..3;
pub const ANGULAR: Range<usize> = 3..6;
pub const SYMMETRIC: Range<usize> = 6..12;
pub const SQUARES: Range<usize> = 12..30;
/// Indices of the first twelve signals multiplied by the time in days.
pub const DRIFTING: Range<usize> = 30..42;
/// The number of signals before the squares: d, ω̇ and S.
pub const MOTIONS: usize = 12;

/// Parameters of one kind. Each runs over the accelerometers or the arms, and then over the axes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Group {
    Scale,
    Rotation,
    NonOrthogonality,
    Quadratic,
    AngularCoupling,
    Position,
    ArmOffset,
    ArmRotation,
    /// The rotation of all arms together against the star trackers.
    Alignment,
    /// The error of the steady common acceleration, at which K2 acts as a scale factor.
    Steady,
    /// The change of each calibration matrix in a day.
    Drift,
    /// The delay of each read-out channel.
    Delay,
    /// By how much the star trackers' readings are older than their time tags, in the mean.
    Clock,
}

impl Group {
    pub const ALL: [Self; 13] = [
        Self::Scale,
        Self::Rotation,
        Self::NonOrthogonality,
        Self::Quadratic,
        Self::AngularCoupling,
        Self::Position,
        Self::ArmOffset,
        Self::ArmRotation,
        Self::Alignment,
        Self::Steady,
        Self::Drift,
        Self::Delay,
        Self::Clock,
    ];
    /// The number of all parameters.
    pub const COUNT: usize = Self::ALL[Self::ALL.len() - 1].indices().end;

    const fn size(self) -> usize {
        match self {
            Self::Scale | Self::Rotation | Self::NonOrthogonality | Self::Quadratic | Self::Delay => 18,
            Self::AngularCoupling | Self::Drift => 54,
            Self::Position => 6,
            Self::ArmOffset | Self::ArmRotation => 9,
            Self::Alignment | Self::Steady => 3,
            Self::Clock => 1,
        }
    }

    pub const fn indices(self) -> Range<usize> {
        let start = match self as usize {
            0 => 0,
            index => Self::ALL[index - 1].indices().end,
        };
        start..start + self.size()
    }

    /// The names of all parameters, in their order.
    pub fn names() -> impl Iterator<Item = String> {
        Self::ALL.into_iter().flat_map(|group| (0..group.size()).map(move |n| group.name(n)))
    }

    /// The name of the group's n-th parameter.
    pub fn name(self, n: usize) -> String {
        let (axis, sensor) = (AXES[n % 3], n / 3 + 1);
        match self {
            Self::Scale => format!("scale {sensor}{axis}"),
            Self::Rotation => format!("rotation {sensor}{axis}"),
            Self::NonOrthogonality => format!("shear {sensor}{}", ["yz", "xz", "xy"][n % 3]),
            Self::Quadratic => format!("K2 {sensor}{axis}"),
            Self::AngularCoupling => format!("W {}{axis}", axis_label(n / 9, n / 3 % 3)),
            Self::Position => format!("position {}", n + 1),
            Self::ArmOffset => format!("arm offset {}{axis}", PAIRS[n / 3]),
            Self::ArmRotation => format!("arm rotation {}{axis}", PAIRS[n / 3]),
            Self::Alignment => format!("alignment {axis}"),
            Self::Steady => format!("steady acceleration {axis}"),
            Self::Drift => format!("drift {}{axis}", axis_label(n / 9, n / 3 % 3)),
            Self::Delay => format!("delay {sensor}{axis}"),
            Self::Clock => "star trackers' delay".to_owned(),
        }
    }
}

/// The gradiometer's nominal geometry, as the measurements state it.
#[derive(Clone, Copy)]
pub struct NominalGeometry {
    pub baselines: [f64; 3],
    pub arm_frames: bool,
}

impl NominalGeometry {
    pub fn of(measurements: &Measurements) -> Self {
        Self { baselines: measurements.baselines, arm_frames: measurements.arm_frames }
    }

    /// The prior standard deviation of each parameter, with this many star trackers.
    pub fn prior_sigmas(self, limits: &DesignLimits, trackers: usize) -> DVector<f64> {
        let limit = |group: Group, n: usize| match group {
            Group::Scale => limits.scale_factor[usize::from(is_less_sensitive(n / 3, n % 3))],
            Group::Rotation => limits.misalignment,
            Group::NonOrthogonality => limits.coupling,
            Group::Quadratic if is_less_sensitive(n / 3, n % 3) => limits.quadratic_factor[2],
            Group::Quadratic => limits.quadratic_factor[usize::from(n / 3 % 3 != n % 3)],
            // The electrodes of the less sensitive axis control the rotations about the others, and the reverse.
            Group::AngularCoupling
                if is_less_sensitive(n / 9, n / 3 % 3) == is_less_sensitive(n / 9, n % 3) =>
            {
                0.0
            }
            Group::AngularCoupling => {
                limits.angular_coupling[usize::from(is_less_sensitive(n / 9, n / 3 % 3))]
            }
            Group::Position => limits.position_offset,
            Group::ArmOffset => limits.arm_offset,
            Group::ArmRotation => limits.arm_misalignment * f64::from(self.arm_frames),
            Group::Alignment => limits.star_tracker_misalignment / (trackers as f64).sqrt(),
            // It is the mean bias of the ultra-sensitive axes, of which x has six, y two and z four.
            Group::Steady => limits.bias / [6.0, 2.0, 4.0_f64][n].sqrt(),
            Group::Drift | Group::Delay | Group::Clock => 0.0,
        };
        let all = Group::ALL
            .into_iter()
            .flat_map(|group| (0..group.indices().len()).map(move |n| uniform_sigma(limit(group, n))));
        DVector::from_iterator(Group::COUNT, all)
    }

    pub fn with(self, values: &DVector<f64>) -> Imperfections<'_> {
        Imperfections { geometry: self, values: values.as_slice() }
    }

    pub fn perfect(self) -> Imperfections<'static> {
        Imperfections { geometry: self, values: &[0.0; Group::COUNT] }
    }
}

pub struct Imperfections<'a> {
    geometry: NominalGeometry,
    values: &'a [f64],
}

/// Converts rows for the 18 axes, ordered by accelerometer, into rows for the 18 common and differential modes.
fn modes_of(axes: &DMatrix<f64>) -> DMatrix<f64> {
    DMatrix::from_fn(18, axes.ncols(), |mode, column| {
        let (near, side) = (3 * (mode / 6) + mode % 3, if mode % 6 < 3 { 1.0 } else { -1.0 });
        (axes[(near, column)] + side * axes[(near + 9, column)]) / 2.0
    })
}

impl Imperfections<'_> {
    pub fn of(&self, group: Group) -> &[f64] {
        &self.values[group.indices()]
    }

    pub fn vector(&self, group: Group, n: usize) -> Vector3<f64> {
        Vector3::from_column_slice(&self.of(group)[3 * n..][..3])
    }

    fn matrix(&self, group: Group, sensor: usize) -> Matrix3<f64> {
        Matrix3::from_row_slice(&self.of(group)[9 * sensor..][..9])
    }

    /// The mean rotation of a pair about its baseline, where that belongs to the arm.
    fn twist(&self, pair: usize) -> Vector3<f64> {
        let [near, far] = [pair, pair + 3].map(|sensor| self.vector(Group::Rotation, sensor)[pair]);
        Vector3::ith(pair, near.midpoint(far) * f64::from(self.geometry.arm_frames))
    }

    /// The rotation vector of a pair's arm against the gradiometer frame (rad).
    pub fn arm_rotation(&self, pair: usize) -> Vector3<f64> {
        self.vector(Group::ArmRotation, pair) + self.twist(pair)
    }

    pub fn matrices(&self) -> [Matrix3<f64>; 6] {
        from_fn(|sensor| {
            let [x, y, z] = self.vector(Group::Scale, sensor).into();
            let [yz, xz, xy] = self.vector(Group::NonOrthogonality, sensor).into();
            let rotation = self.vector(Group::Rotation, sensor) - self.twist(sensor % 3);
            Matrix3::identity() + symmetric(&Vector6::new(x, y, z, xy, xz, yz)) - rotation.cross_matrix()
        })
    }

    pub fn icm(&self) -> Icm {
        Icm::of_matrices(&self.matrices())
    }

    pub fn matrices_after(&self, days: f64) -> [Matrix3<f64>; 6] {
        let matrices = self.matrices();
        from_fn(|sensor| (Matrix3::identity() + self.matrix(Group::Drift, sensor) * days) * matrices[sensor])
    }

    /// The response matrix from the signals to the 18 measured axes, ordered by accelerometer.
    pub fn of_axes(&self) -> DMatrix<f64> {
        let mut response = DMatrix::zeros(18, DRIFTING.end);
        let matrices = self.matrices();
        let alignment = Rotation3::new(self.vector(Group::Alignment, 0));
        for (sensor, matrix) in matrices.iter().enumerate() {
            let (pair, side) = (sensor % 3, if sensor < 3 { 0.5 } else { -0.5 });
            let arm = (alignment * Rotation3::new(self.arm_rotation(pair))).into_inner();
            let along = side * self.geometry.baselines[pair] + self.of(Group::Position)[sensor];
            let lever = self.vector(Group::ArmOffset, pair) + arm.column(pair) * along;
            let quadratic = self.vector(Group::Quadratic, sensor);
            let sensed = (matrix
                + Matrix3::from_diagonal(&(2.0 * quadratic.component_mul(&self.vector(Group::Steady, 0)))))
                * arm.transpose();
            let mut rows = response.rows_mut(3 * sensor, 3);
            rows.columns_range_mut(LINEAR).copy_from(&sensed);
            // W has its zeros in the gradiometer's axes, and not in the trackers'.
            let coupling = self.matrix(Group::AngularCoupling, sensor) * alignment.matrix().transpose();
            rows.columns_range_mut(ANGULAR).copy_from(&(coupling - sensed * lever.cross_matrix()));
            for (component, column) in SYMMETRIC.enumerate() {
                rows.set_column(column, &(sensed * symmetric(&Vector6::ith(component, 1.0)) * lever));
            }
            // The squares are those of the measured values.
            rows.columns_mut(SQUARES.start + 3 * sensor, 3)
                .set_diagonal(&quadratic.component_div(&matrix.diagonal().map(|scale| scale * scale)));
            let drifting = self.matrix(Group::Drift, sensor) * rows.columns(0, MOTIONS);
            rows.columns_range_mut(DRIFTING).copy_from(&drifting);
        }
        response
    }

    /// The response matrix from the signals to the 18 modes.
    pub fn of_modes(&self) -> DMatrix<f64> {
        modes_of(&self.of_axes())
    }

    /// The response matrix from the time derivatives of d, ω̇ and S to the 18 modes, if the channels have these `delays` (s).
    pub fn of_derivatives(&self, delays: &[f64]) -> DMatrix<f64> {
        let axes = self.of_axes();
        modes_of(&DMatrix::from_fn(18, MOTIONS, |channel, motion| -delays[channel] * axes[(channel, motion)]))
    }

    /// The matrix from the modes, less what the squares add, to d, ω̇, S and six differences between the pairs' common
    /// modes, which are zero but for errors. d rests on ultra-sensitive axes alone.
    pub fn inverse_response(&self) -> Option<DMatrix<f64>> {
        const DIFFERENCES: [(usize, [f64; 3]); 6] = [
            (0, [1.0, -1.0, 0.0]),
            (0, [0.5, 0.5, -1.0]),
            (1, [1.0, 0.0, 0.0]),
            (1, [0.0, 0.0, 1.0]),
            (2, [1.0, 0.0, -1.0]),
            (2, [0.0, 1.0, 0.0]),
        ];
        let mut mixing = self.of_modes().resize_horizontally(MOTIONS, 0.0).resize_horizontally(18, 0.0);
        for (column, (axis, fractions)) in (MOTIONS..).zip(DIFFERENCES) {
            (0..3).for_each(|pair| mixing[(6 * pair + axis, column)] = fractions[pair]);
        }
        mixing.try_inverse()
    }
}

/// The derivatives of a function by the `chosen` values, by central differences over a thousandth of their `scales`.
pub fn derivatives(
    values: &DVector<f64>,
    chosen: &[usize],
    scales: &DVector<f64>,
    function: impl Fn(&DVector<f64>) -> Vec<f64>,
) -> DMatrix<f64> {
    let mut derivatives = DMatrix::zeros(function(values).len(), chosen.len());
    for (&index, mut column) in chosen.iter().zip(derivatives.column_iter_mut()) {
        let step = 1e-3 * scales[index];
        let [above, below] = [step, -step].map(|step| {
            let mut moved = values.clone();
            moved[index] += step;
            DVector::from(function(&moved))
        });
        column.copy_from(&((above - below) / (2.0 * step)));
    }
    derivatives
}
