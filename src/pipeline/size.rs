//! How long a run is and how much it writes, before it is flown.

use eotvos_core::measurements::PhaseKind;
use eotvos_estimation::calibration::k2::K2Settings;
use eotvos_estimation::calibration::kinematic::KinematicSettings;
use eotvos_simulation::engine::Mission;
use eotvos_simulation::spacecraft::TICK_RATE;
use serde::Serialize;

use crate::scenario::Scenario;

/// The bytes of a measured value after compression. Times and flags take next to none.
const VALUE: f64 = 6.45;
/// Those of one row of each group of a file.
const DFAC: f64 = 18.0 * VALUE;
const QUATERNION: f64 = 4.0 * VALUE;
const VECTOR: f64 = 3.0 * VALUE;
const TRUTH: [f64; 2] = [13.0 * VALUE, 28.0 * VALUE];
const GRADIENTS: f64 = 34.0 * VALUE;
const ACCELERATIONS: f64 = 6.0 * VALUE;
/// The summary, and the report with its figures.
const REPORT: f64 = 1e6;

/// Every round that a `k2` phase may take is counted.
#[derive(Serialize)]
pub(crate) struct Size {
    pub duration: f64,
    pub dataset_bytes: f64,
    pub output_bytes: f64,
}

pub(crate) fn expected(Scenario { analysis, mission, .. }: &Scenario) -> Size {
    let (duration, dataset_bytes) = match mission {
        Mission::Gradiometer(mission) => {
            let duration =
                mission.duration(analysis.calibration.get::<K2Settings>().map_or(1, |k2| k2.rounds));
            let quiet =
                mission.phases.iter().filter(|phase| phase.kind != PhaseKind::K2 && !phase.record_dfac);
            let recorded = duration - quiet.filter_map(|phase| phase.duration).sum::<f64>();
            let layout = mission.layout();
            // Each accelerometer has its reading and its true acceleration.
            let readings = (2 * layout.units() + layout.angular.len()) as f64 * VECTOR;
            let trackers = 2.0 * QUATERNION * mission.instruments().star_trackers.len() as f64;
            (
                duration,
                duration * (readings + trackers + VECTOR / mission.gnss.interval + TRUTH[1])
                    + recorded * TICK_RATE * DFAC,
            )
        }
        Mission::FreeFall(flight) => {
            let duration = mission.world().duration;
            (duration, duration * (VECTOR + QUATERNION + VECTOR / flight.gnss.interval + TRUTH[0]))
        }
    };
    let series = f64::from(analysis.process.is_some()) * GRADIENTS
        + f64::from(analysis.calibration.get::<KinematicSettings>().is_some()) * 1.2 * ACCELERATIONS;
    // A line of 92 bytes and three triangles for each solution, and a covariance if the degree is low.
    let field = analysis.recovery.as_ref().map_or(0.0, |recovery| {
        let count =
            (recovery.degree.unwrap_or((duration / 11_000.0).min(200.0) as usize) as f64 + 1.0).powi(2);
        94.0 * count * if recovery.compare { 3.0 } else { 1.0 }
            + if count < 2500.0 { 8.0 * count * count } else { 0.0 }
    });
    Size { duration, dataset_bytes, output_bytes: dataset_bytes + duration * series + field + REPORT }
}
