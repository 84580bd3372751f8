//! Methods that estimate the instrument's errors from measurements alone, one to a submodule.

pub(crate) mod icm;
pub(crate) mod k2;
#[cfg(test)]
pub(crate) mod synthetic;
pub(crate) mod three_step;

use crate::dataset::PhaseKind;
use crate::settings::{settings, words};

words! {
    enum Method {
        K2 = "k2",
        ThreeStep = "three-step",
    }
}

impl Method {
    /// The phases whose measurements it uses.
    pub fn phase(self) -> PhaseKind {
        match self {
            Self::K2 => PhaseKind::K2,
            Self::ThreeStep => PhaseKind::Shaking,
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
    }
}

impl CalibrationSettings {
    /// Those that are asked for.
    pub fn methods(&self) -> impl Iterator<Item = Method> {
        let asked = [(Method::K2, self.k2.is_some()), (Method::ThreeStep, self.three_step.is_some())];
        asked.into_iter().filter_map(|(method, asked)| asked.then_some(method))
    }
}
