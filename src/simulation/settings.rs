//! Everything that a simulation is set up from.

use crate::dataset::PhaseKind;
use crate::earth::atmosphere::AtmosphereSettings;
use crate::earth::orientation::Rotation;
use crate::earth::time::{DAY, Epoch};
use crate::error::{Error, Result};
use crate::instruments::gnss::GnssSettings;
use crate::instruments::gradiometer::GradiometerSettings;
use crate::instruments::star_tracker::StarTrackerSettings;
use crate::numerics::harmonics::MAX_DEGREE;
use crate::settings::{FileName, settings, unit, whole_seconds};
use crate::spacecraft::attitude_control::AttitudeControlSettings;
use crate::spacecraft::body::SpacecraftSettings;
use crate::spacecraft::cold_gas::ColdGasSettings;
use crate::spacecraft::drag_free::DragFreeSettings;
use crate::spacecraft::ion_thruster::IonThrusterSettings;
use crate::spacecraft::orbit::OrbitSettings;

/// Ten years, at which a dataset has 300 GB.
const LONGEST: f64 = 3653.0 * DAY;

settings! {
    /// The Earth.
    struct EarthSettings {
        /// The true gravity field: `egm96`, or an ICGEM file.
        gravity: FileName = "egm96",
        /// The degree at which it is cut off. Without it, the model's own.
        max_degree: Option<usize> { unit("").within(0.0, MAX_DEGREE as f64) },
        /// With the IERS series; with precession and nutation alone; or steadily about the z axis of the GCRS.
        rotation: Rotation = "observed",
        /// The date whose magnetic field is used. Without it, the epoch.
        magnetic_epoch: Option<Epoch>,
    }
}

settings! {
    /// What acts on the satellite besides the Earth's gravity and its own actuators.
    struct ForceSettings {
        /// The Sun's attraction, with its gradient.
        sun: bool = "true",
        /// The Moon's attraction, with its gradient.
        moon: bool = "true",
        /// The force of the air, with its torque.
        drag: bool = "true",
        /// The pressure of sunlight, with its torque.
        solar_pressure: bool = "true",
        /// The torque of the gravity gradient.
        gravity_gradient_torque: bool = "true",
    }
}

settings! {
    /// One stretch of the timeline.
    struct PhaseSettings {
        /// Quiet drag-free flight, or shaking by the cold-gas and ion thrusters.
        kind: PhaseKind,
        /// In whole seconds.
        duration: f64 { unit("s").within(1.0, LONGEST) },
        /// Whether the dataset gets the DFAC channel, which takes 110 MB a day.
        record_dfac: bool = "false",
    }
    checked by |phase: &Self| whole_seconds("duration", phase.duration)
}

settings! {
    /// A mission.
    struct MissionSettings {
        /// The start, in UTC.
        epoch: Epoch,
        /// The timeline, from the epoch on. A scenario that has one replaces that of its base.
        phases as "phase": Vec<PhaseSettings>,
        /// The Earth's fields and rotation.
        earth: EarthSettings,
        /// The thermosphere, by NRLMSISE-00.
        atmosphere: AtmosphereSettings,
        /// What acts besides the Earth's gravity and the actuators.
        forces: ForceSettings,
        /// The orbit at the epoch: near-circular from the ascending node, unless a state is given.
        orbit: OrbitSettings,
        /// The body. Positions are measured from its centre of mass, in the gradiometer frame.
        spacecraft: SpacecraftSettings,
        /// The thruster that pushes along x.
        ion_thruster: IonThrusterSettings,
        /// The controller that drives the ion thruster from the DFAC channel.
        drag_free: DragFreeSettings,
        /// The eight on-off thrusters of the shaking phases.
        cold_gas: ColdGasSettings,
        /// The controller that holds the local orbital frame with magnetic torquers.
        attitude_control: AttitudeControlSettings,
        /// The six accelerometers and their errors.
        gradiometer: GradiometerSettings,
        /// The star trackers `str1`, `str2` and `str3`.
        star_tracker: StarTrackerSettings,
        /// The GNSS receiver.
        gnss: GnssSettings,
    }
    checked by Self::check
}

impl MissionSettings {
    /// Of the whole timeline (s).
    pub fn duration(&self) -> f64 {
        self.phases.iter().map(|phase| phase.duration.round()).sum()
    }

    fn check(&self) -> Result<()> {
        match self.duration() {
            0.0 => Err(Error::setting(
                "phase",
                "the timeline is empty; add a [[phase]] with a kind and a duration",
            )),
            ..=LONGEST => Ok(()),
            _ => Err(Error::setting("phase", "the timeline is longer than ten years")),
        }
    }
}
