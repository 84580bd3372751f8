//! The methods by name, and what each needs of a flight.

use crate::dataset::Needs;
use crate::dataset::PhaseKind::{K2, Science, Shaking};
use crate::settings::words;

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
