//! The Earth's rotation, Sun and Moon over a short span of time.

use std::ops::Range;

use nalgebra::{Matrix3, Vector3};

use super::bodies::Ephemeris;
use super::orientation::{Orientation, OrientationTable, Rotation};
use super::time::Epoch;

/// What to do about measurements that lie outside the series of the Earth's orientation.
pub const NEWER_SERIES: &str = "name a series that covers it by --earth-orientation FILE: the IERS's \
    finals2000A.all (datacenter.iers.org) reaches from 1973 to a year ahead";

/// A time since the epoch, and a position in the GCRS.
pub type Event = (f64, Vector3<f64>);

/// The Earth's orientation and the positions of Sun and Moon, which change slowly enough to be taken as
/// linear over a short span.
pub struct Sky {
    pub epoch: Epoch,
    pub orientation: Orientation,
    pub ephemeris: Ephemeris,
}

impl Sky {
    /// As [`Self::new`], with the embedded series of the Earth's orientation.
    #[cfg(test)]
    pub fn over(rotation: Rotation, epoch: Epoch, span: Range<f64>) -> Result<Self, String> {
        Self::new((rotation, None), epoch, span)
    }

    /// The sky over a span of seconds since `epoch`. Its errors advise a user who analyses measurements.
    pub fn new(
        rotation: (Rotation, Option<&OrientationTable>),
        epoch: Epoch,
        span: Range<f64>,
    ) -> Result<Self, String> {
        let orientation = Orientation::new(rotation, epoch, span.clone()).map_err(|cause| {
            format!(
                "{cause}; {NEWER_SERIES}. An orbit that was simulated without observed values can say so instead: by the \
                 attribute earth_rotation = \"modelled\" of a dataset's /orbit, a table's line `# earth_rotation = modelled`, \
                 or the comment `/* earth_rotation = modelled` in SP3"
            )
        })?;
        Ok(Self { epoch, orientation, ephemeris: Ephemeris::over(epoch, span)? })
    }

    /// The rotation to the ITRS at each event, and the position there.
    pub fn terrestrial(&self, events: &[Event]) -> (Vec<Matrix3<f64>>, Vec<Vector3<f64>>) {
        let rotate = |(time, position): &Event| {
            let rotation = self.orientation.to_terrestrial(*time);
            (rotation, rotation * position)
        };
        events.iter().map(rotate).unzip()
    }
}
