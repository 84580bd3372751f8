//! Methods that estimate the instrument's errors from measurements alone, one to a submodule.

pub(crate) mod icm;
#[cfg(test)]
pub(crate) mod synthetic;
pub(crate) mod three_step;

use crate::settings::settings;

settings! {
    /// The methods to run on the measurements. An empty table asks for a method with its defaults,
    /// and `false` drops one that the base scenario asks for.
    struct CalibrationSettings {
        /// The three-step calibration of the inverse calibration matrices, from the shaking phases.
        three_step as "three-step": Option<three_step::ThreeStepSettings>,
    }
}
