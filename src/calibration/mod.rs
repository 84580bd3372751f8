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

use crate::processing::icm::Icm;
use crate::settings::settings;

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
