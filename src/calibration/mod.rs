//! Methods that estimate the instrument's errors from measurements alone, one to a submodule.

mod adjustment;
pub(crate) mod external;
#[cfg(test)]
pub(crate) mod ideal_flight;
pub(crate) mod joint;
pub(crate) mod k2;
pub(crate) mod kinematic;
pub(crate) mod star_tracker;
#[cfg(test)]
pub(crate) mod synthetic;
pub(crate) mod three_step;

use serde::Serialize;

pub(crate) use adjustment::imperfections::Group;

use crate::dataset::Needs;
use crate::dataset::PhaseKind::{K2, Science, Shaking};
use crate::processing::icm::Icm;
use crate::settings::{settings, words};

words! {
    /// What can be done with measurements, in the order in which it is done. The last two apply a calibration.
    enum Method {
        K2 = "k2",
        ThreeStep = "three-step",
        External = "external",
        StarTracker = "star-tracker",
        Joint = "joint",
        Kinematic = "kinematic",
        Process = "process",
        Recovery = "recovery",
    }
}

impl Method {
    /// Those that estimate ICMs, the best first.
    pub const WITH_ICM: &[Self] = &[Self::Joint, Self::ThreeStep, Self::External];

    pub fn needs(self) -> Needs {
        let quiet = Needs {
            phases: &[Science, Shaking],
            gradiometer: true,
            dfac: false,
            star_trackers: true,
            orbit: true,
            true_gradients: false,
        };
        match self {
            Self::K2 => Needs { phases: &[K2], dfac: true, star_trackers: false, orbit: false, ..quiet },
            Self::ThreeStep => Needs { phases: &[Shaking], orbit: false, ..quiet },
            Self::External | Self::StarTracker => quiet,
            Self::Joint => Needs { phases: &[Shaking, Science], ..quiet },
            Self::Kinematic | Self::Recovery => Needs { gradiometer: false, ..quiet },
            Self::Process => Needs { true_gradients: true, ..quiet },
        }
    }

    /// The table of a scenario that asks for it.
    pub fn table(self) -> String {
        if matches!(self, Self::Process | Self::Recovery) {
            self.word().to_owned()
        } else {
            format!("calibration.{}", self.word())
        }
    }
}

settings! {
    /// The methods to run on the measurements. An empty table asks for a method with its defaults,
    /// and `false` drops one that the base scenario asks for.
    struct CalibrationSettings {
        /// The measurement and correction of the quadratic factors, in the `k2` phases.
        k2: Option<k2::K2Settings>,
        /// The three-step calibration of the inverse calibration matrices, from the shaking phases.
        three_step as "three-step": Option<three_step::ThreeStepSettings>,
        /// The calibration against an a-priori gravity field, from the science phases.
        external: Option<external::ExternalSettings>,
        /// Scale factors, relative biases and drifts from the star trackers, in the science phases.
        star_tracker as "star-tracker": Option<star_tracker::StarTrackerMethodSettings>,
        /// The adjustment of all errors at once, from the phases of shaking and science.
        joint: Option<joint::JointSettings>,
        /// A single accelerometer's biases and scale factors from the orbit, or else the acceleration that the orbit shows.
        kinematic: Option<kinematic::KinematicSettings>,
    }
}

/// What every method that estimates the ICMs gives, with its own `details`.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct IcmEstimate<T> {
    pub icm: Icm,
    /// The expected root-mean-square error of each element.
    pub icm_sigma: Icm,
    pub converged: bool,
    /// What a user must know before trusting the result, not converging included.
    pub warnings: Vec<String>,
    #[serde(flatten)]
    pub details: T,
}
