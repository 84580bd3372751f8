//! The two kinds of mission.

use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::{Measurements, PhaseKind};

use super::free_fall_settings::FreeFallSettings;
use super::settings::{MissionSettings, World};

#[derive(Clone, Debug, PartialEq)]
pub enum Mission {
    Gradiometer(Box<MissionSettings>),
    FreeFall(Box<FreeFallSettings>),
}

impl Mission {
    pub fn world(&self) -> World<'_> {
        match self {
            Self::Gradiometer(mission) => mission.world(),
            Self::FreeFall(mission) => mission.world(),
        }
    }

    /// Empty measurements that describe the instruments.
    pub fn instruments(&self) -> Measurements {
        match self {
            Self::Gradiometer(mission) => mission.instruments(),
            Self::FreeFall(mission) => mission.instruments(),
        }
    }

    pub fn has_phase(&self, kind: PhaseKind) -> bool {
        self.gradiometer().map_or(kind == PhaseKind::Science, |mission| mission.has_phase(kind))
    }

    /// The settings of a mission with a gradiometer, or an error for a satellite in free fall.
    pub fn gradiometer(&self) -> Result<&MissionSettings> {
        match self {
            Self::Gradiometer(mission) => Ok(mission),
            Self::FreeFall(_) => Err(Error::setting(
                "accelerometer",
                "this mission has one accelerometer, and a gradiometer is needed",
            )),
        }
    }
}
