//! The series that the kinematic method gives, and their file. `docs/kinematic.md` describes it.

use eotvos_core::earth::time::Epoch;
use eotvos_core::error::Result;
use nalgebra::Vector3;

use super::layout::{VECTOR, Variable};
use super::store::Store;
use super::table::ACCELERATIONS;
use super::write::flatten;
use crate::places::Destination;

/// Times, each with two vectors.
type Rows = Vec<(f64, [Vector3<f64>; 2])>;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Accelerations {
    /// Whether the calibration is along the body's axes, and not along track, orbit normal and radius.
    pub in_body: bool,
    /// The non-gravitational acceleration from the orbit: along the calibration's axes, and in the local orbital frame.
    pub derived: Rows,
    /// The calibrated acceleration, and its standard error.
    pub calibrated: Rows,
    /// The residuals of the positions in the local orbital frame: as they are (m), and decorrelated.
    pub residuals: Rows,
}

impl Accelerations {
    pub fn write(&self, destination: Destination, epoch: Epoch) -> Result<()> {
        let own = if self.in_body { "body" } else { "LORF" };
        let local = "LORF";
        let derived = "non-gravitational acceleration from the orbit";
        let groups = [
            (
                "gnss",
                &self.derived,
                [("acceleration", "m s-2", own, derived), ("local_acceleration", "m s-2", local, derived)],
            ),
            (
                "calibrated",
                &self.calibrated,
                [
                    ("acceleration", "m s-2", own, "calibrated acceleration"),
                    ("sigma", "m s-2", own, "its standard error"),
                ],
            ),
            (
                "residual",
                &self.residuals,
                [
                    ("position", "m", local, "measured less adjusted position"),
                    ("decorrelated", "1", local, "the same after the autoregressive filter"),
                ],
            ),
        ];
        let mut store = Store::create(destination, ACCELERATIONS.0, ACCELERATIONS.1, epoch)?;
        for (group, rows, variables) in groups {
            for rows in rows.chunks(86_400) {
                store.append_times(group, &flatten(rows, |row| [row.0]))?;
                for (n, (name, units, frame, long_name)) in variables.into_iter().enumerate() {
                    store.write(
                        group,
                        &Variable::new(name, VECTOR, units, frame, long_name),
                        flatten(rows, |row| row.1[n].into()),
                    )?;
                }
            }
        }
        store.sink.finish()
    }
}
