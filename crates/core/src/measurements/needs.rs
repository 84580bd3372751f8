//! The part of the measurements that a method uses.

use super::PhaseKind::{self, Science, Shaking};

/// What a method uses. Nothing else is read from files for it, or kept of a flight.
#[derive(Clone, Copy)]
pub struct Needs {
    /// The kinds of phase, of which the method needs at least one. A file without a timeline counts as the
    /// first kind. If none is listed, the method takes the whole record as it is.
    pub phases: &'static [PhaseKind],
    /// Whether it uses the gradiometer's science channel. A method that does not takes a single
    /// accelerometer, if there is one.
    pub gradiometer: bool,
    /// Whether it uses the gradiometer's drag-free and attitude control channel.
    pub dfac: bool,
    pub star_trackers: bool,
    pub orbit: bool,
}

impl Needs {
    /// The science channel, the star trackers and the orbit, in quiet flight or else under shaking.
    pub const QUIET_FLIGHT: Self = Self {
        phases: &[Science, Shaking],
        gradiometer: true,
        dfac: false,
        star_trackers: true,
        orbit: true,
    };

    /// All that a mission with a gradiometer measures, at all times.
    pub const WHOLE_RECORD: Self = Self { phases: &[], dfac: true, ..Self::QUIET_FLIGHT };

    /// The kinds of phase for a message, such as "science or shaking".
    pub fn phase_names(&self) -> String {
        self.phases.iter().map(|kind| kind.word()).collect::<Vec<_>>().join(" or ")
    }
}
