//! The scale of each group of priors, from the data.
//!
//! A group's prior variance is that of its limits times a factor. The factor is the one that makes the data most likely
//! (MacKay 1992): the sum of the squared estimates over the number of them that the data determine.
//!
//! A design limit is never tightened. A group of which the data show little follows the other groups, since an instrument
//! that is far beyond some of its limits will hardly keep the rest.

use eotvos_core::error::Result;
use eotvos_numerics::least_squares::{NormalEquations, Solution};
use eotvos_numerics::statistics::quantiles;
use nalgebra::{DMatrix, DVector};

use crate::calibration::adjustment::normal::diverged;
use crate::calibration::adjustment::parameters::{Group, NominalGeometry, is_usual_coupling};

/// The other groups' factor counts as this many determined parameters.
const OTHERS_WEIGHT: f64 = 2.0;
/// A group has a say in that factor if the data determine this many of its parameters.
const LEAST_DETERMINED: f64 = 2.5;
/// The least factor of the drifts, whose limits are only a guess, and the largest factor of any group.
const LEAST_FACTOR: f64 = 1e-4;
const LARGEST_FACTOR: f64 = 1e8;
const MOST_ROUNDS: usize = 30;
/// The rounds end when no factor changes by more than this fraction.
const TOLERANCE: f64 = 0.2;

/// Some unknowns whose priors share a factor.
#[derive(Clone)]
pub(super) struct Class {
    pub group: Group,
    pub name: &'static str,
    /// Their indices among the unknowns.
    members: Vec<usize>,
    /// The prior variance over that of the limits.
    pub factor: f64,
}

impl Class {
    /// Whether its limit is one of the instrument's design.
    pub fn is_designed(&self) -> bool {
        !matches!(self.group, Group::Drift | Group::Delay | Group::Clock)
    }
}

/// The name of the class of a group's n-th parameter, which is that of the key with its limit.
fn class_of(group: Group, n: usize, has_arms: bool) -> &'static str {
    match group {
        Group::Scale | Group::Rotation | Group::NonOrthogonality if !has_arms => "matrix",
        Group::AngularCoupling if !(has_arms || is_usual_coupling(n)) => "other_angular_coupling",
        Group::Scale => "scale_factor",
        Group::Rotation => "misalignment",
        Group::NonOrthogonality => "coupling",
        Group::Quadratic => "quadratic_factor",
        Group::AngularCoupling => "angular_coupling",
        Group::Position | Group::Offset => "position_offset",
        Group::ArmOffset => "arm_offset",
        Group::ArmRotation => "arm_misalignment",
        Group::Alignment => "star_tracker_misalignment",
        Group::Steady => "bias",
        Group::Drift if n / 3 % 3 == n % 3 => "scale_factor_drift",
        Group::Drift => "cross_axis_drift",
        Group::Delay => "channel_delay",
        Group::Clock => "star_tracker_delay",
        Group::Centre => "centre_offset",
        Group::Size => "size",
        Group::AngularMatrix => "angular_matrix",
    }
}

#[derive(Clone)]
pub(super) struct Priors {
    pub classes: Vec<Class>,
    /// Whether the data set the factors. If not, all stay 1.
    adapt: bool,
}

impl Priors {
    /// The priors of the parameters with the indices `free`.
    pub fn new(geometry: &NominalGeometry, free: &[usize], adapt: bool) -> Self {
        let mut classes: Vec<Class> = Vec::new();
        for (index, (group, n)) in geometry.parameters().enumerate() {
            let Ok(unknown) = free.binary_search(&index) else { continue };
            let name = class_of(group, n, geometry.sensing.layout.baselines.is_some());
            match classes.iter_mut().find(|class| class.name == name) {
                Some(class) => class.members.push(unknown),
                None => classes.push(Class { group, name, members: vec![unknown], factor: 1.0 }),
            }
        }
        Self { classes, adapt }
    }

    /// The prior weight of each unknown, which is in units of its limit's standard deviation.
    pub fn weights(&self) -> DVector<f64> {
        let mut weights = DVector::zeros(self.classes.iter().map(|class| class.members.len()).sum());
        for class in &self.classes {
            class.members.iter().for_each(|&unknown| weights[unknown] = 1.0 / class.factor);
        }
        weights
    }

    /// Solves the `equations` of a step from the present `unknowns`, with the factors that fit them.
    pub fn solve(&mut self, equations: &NormalEquations, unknowns: &DVector<f64>) -> Result<Solution> {
        let mut rounds = 0;
        loop {
            let own = NormalEquations {
                matrix: equations.matrix.clone(),
                right_side: equations.right_side.clone(),
            };
            let step = own
                .with_prior(&DMatrix::from_diagonal(&self.weights()), unknowns)
                .solve()
                .ok_or_else(diverged)?;
            let factors = self.fitted(&(unknowns + &step.values), &step.cofactors);
            let is_settled = self
                .classes
                .iter()
                .zip(&factors)
                .all(|(class, factor)| (factor / class.factor).ln().abs() < TOLERANCE);
            rounds += 1;
            if is_settled || !self.adapt || rounds == MOST_ROUNDS {
                return Ok(step);
            }
            self.classes.iter_mut().zip(factors).for_each(|(class, factor)| class.factor = factor);
        }
    }

    /// The next factor of each class, given the `estimates` and their covariance.
    fn fitted(&self, estimates: &DVector<f64>, covariance: &DMatrix<f64>) -> Vec<f64> {
        let evidence = |class: &Class| {
            let squares: f64 = class.members.iter().map(|&n| estimates[n].powi(2)).sum();
            let determined: f64 =
                class.members.iter().map(|&n| 1.0 - covariance[(n, n)] / class.factor).sum();
            (squares, determined.max(0.0))
        };
        let designed = self.classes.iter().filter(|class| class.is_designed()).map(evidence);
        let factors: Vec<f64> = designed
            .filter(|&(_, determined)| determined >= LEAST_DETERMINED)
            .map(|(squares, determined)| squares / determined)
            .collect();
        let usual = if factors.is_empty() { 1.0 } else { quantiles(&factors, [0.5])[0].max(1.0) };
        let factor = |class: &Class| {
            let (squares, determined) = evidence(class);
            match class.group {
                // The priors of the drifts shrink until the data can no longer tell them from none.
                Group::Drift => {
                    ((squares + class.factor) / (determined + 1.0)).clamp(LEAST_FACTOR, LARGEST_FACTOR)
                }
                _ if class.is_designed() => ((squares + OTHERS_WEIGHT * usual)
                    / (determined + OTHERS_WEIGHT))
                    .clamp(1.0, LARGEST_FACTOR),
                _ => ((squares + OTHERS_WEIGHT) / (determined + OTHERS_WEIGHT)).clamp(1.0, LARGEST_FACTOR),
            }
        };
        self.classes.iter().map(factor).collect()
    }
}
