//! The errors of a layout's accelerometers as a list of parameters, with their names and their priors.

use std::ops::Range;

use eotvos_core::measurements::{AXES, axis_label, is_less_sensitive};
use nalgebra::DVector;

use crate::design_limits::{DesignLimits, LayoutPriors, uniform_sigma};
use crate::processing::channels::Channel;
use crate::processing::icm::PAIRS;
use crate::processing::sensing::Sensing;

/// Parameters of one kind. Each runs over the accelerometers or the arms, and then over the axes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Group {
    Scale,
    Rotation,
    NonOrthogonality,
    Quadratic,
    AngularCoupling,
    /// The shift of each of GOCE's accelerometers along its arm.
    Position,
    ArmOffset,
    ArmRotation,
    /// The rotation of the whole instrument against the star trackers.
    Alignment,
    /// The error of the steady common acceleration, at which K2 acts as a scale factor.
    Steady,
    /// The change of each calibration matrix in a day.
    Drift,
    /// The delay of each read-out channel, the angular ones last.
    Delay,
    /// By how much the star trackers' readings are older than their time tags, in the mean.
    Clock,
    /// The shift of each accelerometer of a layout without arms.
    Offset,
    /// The shift of all of those together from the centre of mass.
    Centre,
    /// The relative error of that layout's size.
    Size,
    /// The calibration matrix of the mean angular output, less the unit matrix.
    AngularMatrix,
}

impl Group {
    pub const ALL: [Self; 17] = [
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
        Self::Offset,
        Self::Centre,
        Self::Size,
        Self::AngularMatrix,
    ];

    fn size(self, sensing: &Sensing) -> usize {
        let layout = &sensing.layout;
        let [with_arms, without_arms, angular] =
            [layout.baselines.is_some(), layout.baselines.is_none(), !layout.angular.is_empty()]
                .map(usize::from);
        match self {
            Self::Scale | Self::Rotation | Self::NonOrthogonality | Self::Quadratic => 3 * layout.units(),
            Self::AngularCoupling | Self::Drift => 9 * layout.units(),
            Self::Delay => 3 * (layout.units() + angular),
            Self::Position => 6 * with_arms,
            Self::ArmOffset | Self::ArmRotation => 9 * with_arms,
            Self::Alignment | Self::Steady => 3,
            Self::Clock => 1,
            Self::Offset => 3 * layout.units() * without_arms,
            Self::Centre => 3 * without_arms,
            Self::Size => without_arms,
            Self::AngularMatrix => 9 * angular,
        }
    }

    /// The name of the group's n-th parameter, in a layout of this many `units`.
    fn name(self, n: usize, units: usize) -> String {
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
            Self::Delay if sensor > units => format!("delay angular {axis}"),
            Self::Delay => format!("delay {sensor}{axis}"),
            Self::Clock => "star trackers' delay".to_owned(),
            Self::Offset => format!("position {sensor}{axis}"),
            Self::Centre => format!("centre of mass {axis}"),
            Self::Size => "size".to_owned(),
            Self::AngularMatrix => format!("angular matrix {}{axis}", AXES[n / 3]),
        }
    }

    /// The index of the one output that the n-th parameter acts on, as [`Channel::index`] counts; `None` if it acts on several.
    fn output(self, n: usize) -> Option<usize> {
        match self {
            Self::Scale | Self::Quadratic | Self::Delay => Some(n),
            Self::AngularCoupling | Self::Drift => Some(n / 3),
            _ => None,
        }
    }
}

/// Whether the n-th element of the couplings W is one that NGGM's electrodes can cause: yx, yz or zy.
pub fn is_usual_coupling(n: usize) -> bool {
    [3, 5, 7].contains(&(n % 9))
}

/// The nominal instrument, and the list of its parameters.
#[derive(Clone)]
pub struct NominalGeometry {
    pub sensing: Sensing,
    pub arm_frames: bool,
    /// The accelerometers whose mean is taken to lie where it nominally does.
    pub centre_units: Vec<usize>,
    /// The index of each group's first parameter, and then the number of all.
    starts: [usize; Group::ALL.len() + 1],
}

impl NominalGeometry {
    pub fn new(sensing: Sensing, arm_frames: bool) -> Self {
        let starts =
            std::array::from_fn(|group| Group::ALL[..group].iter().map(|group| group.size(&sensing)).sum());
        Self { centre_units: sensing.layout.centre_units(), sensing, arm_frames, starts }
    }

    pub fn units(&self) -> usize {
        self.sensing.layout.units()
    }

    pub fn indices(&self, group: Group) -> Range<usize> {
        self.starts[group as usize]..self.starts[group as usize + 1]
    }

    /// The group of each parameter in turn, and its number within that group.
    pub fn parameters(&self) -> impl Iterator<Item = (Group, usize)> {
        Group::ALL.into_iter().flat_map(|group| (0..self.indices(group).len()).map(move |n| (group, n)))
    }

    /// The values of a perfect instrument.
    pub fn zeros(&self) -> DVector<f64> {
        DVector::zeros(self.starts[Group::ALL.len()])
    }

    pub fn names(&self) -> Vec<String> {
        self.parameters().map(|(group, n)| group.name(n, self.units())).collect()
    }

    /// The index of each channel's delay.
    pub fn delay_indices(&self) -> impl Iterator<Item = usize> {
        self.sensing
            .channels
            .iter()
            .map(|channel| self.indices(Group::Delay).start + channel.index(self.units()))
    }

    /// The prior standard deviation of each parameter: its `sigma`, or 0 if its output has failed.
    pub fn prior_sigmas(&self, sigma: impl Fn(Group, usize) -> f64) -> DVector<f64> {
        let works = |output: usize| {
            self.sensing.channels.iter().any(|&channel| Channel::index(channel, self.units()) == output)
        };
        let all = self
            .parameters()
            .map(|(group, n)| if group.output(n).is_none_or(works) { sigma(group, n) } else { 0.0 });
        DVector::from_vec(all.collect())
    }
}

impl DesignLimits {
    /// The standard deviation of a group's n-th parameter in GOCE's gradiometer, with this many star trackers.
    pub fn sigma(&self, group: Group, n: usize, arm_frames: bool, trackers: usize) -> f64 {
        uniform_sigma(match group {
            Group::Scale => self.scale_factor[usize::from(is_less_sensitive(n / 3, n % 3))],
            Group::Rotation => self.misalignment,
            Group::NonOrthogonality => self.coupling,
            Group::Quadratic if is_less_sensitive(n / 3, n % 3) => self.quadratic_factor[2],
            Group::Quadratic => self.quadratic_factor[usize::from(n / 3 % 3 != n % 3)],
            // The electrodes of the less sensitive axis control the rotations about the others, and the reverse.
            Group::AngularCoupling
                if is_less_sensitive(n / 9, n / 3 % 3) == is_less_sensitive(n / 9, n % 3) =>
            {
                0.0
            }
            Group::AngularCoupling => self.angular_coupling[usize::from(is_less_sensitive(n / 9, n / 3 % 3))],
            Group::Position => self.position_offset,
            Group::ArmOffset => self.arm_offset,
            Group::ArmRotation => self.arm_misalignment * f64::from(arm_frames),
            Group::Alignment => self.star_tracker_misalignment / (trackers as f64).sqrt(),
            // It is the mean bias of the ultra-sensitive axes, of which x has six, y two and z four.
            Group::Steady => self.bias / [6.0, 2.0, 4.0_f64][n].sqrt(),
            _ => 0.0,
        })
    }
}

impl LayoutPriors {
    /// The standard deviation of a group's n-th parameter in a layout of this many `units`.
    pub fn sigma(&self, group: Group, n: usize, units: usize) -> f64 {
        match group {
            Group::Scale => self.matrix,
            // Two independent elements across the diagonal are a rotation and a non-orthogonality of half their variance.
            Group::Rotation | Group::NonOrthogonality => self.matrix / 2_f64.sqrt(),
            Group::Quadratic => self.quadratic_factor,
            Group::AngularCoupling => self.angular_coupling[usize::from(!is_usual_coupling(n))],
            Group::Alignment => self.star_tracker_misalignment,
            Group::Steady => self.bias / (units as f64).sqrt(),
            Group::Offset => self.position_offset,
            Group::Centre => self.centre_offset,
            Group::Size => self.size,
            Group::AngularMatrix => self.angular_matrix,
            _ => 0.0,
        }
    }
}
