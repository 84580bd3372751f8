//! The accelerometers of a closed loop: GOCE's gradiometer, or any other layout.

use eotvos_core::error::Result;
use eotvos_core::measurements::Axes;
use eotvos_numerics::random::Streams;
use nalgebra::{Matrix3, Vector3};

use super::settings::MissionSettings;
use crate::instruments::array::AccelerometerArray;
use crate::instruments::gradiometer::Gradiometer;
use crate::instruments::read_out::Reading;
use crate::instruments::{Feedback, Motion, Sample};
use crate::truth::Truth;

/// The acceleration along x and the angular acceleration that the DFAC channel shows, if need be without
/// one pair (table 4.1-2 of Cesare and Catastini 2008).
fn synthesis(dfac: &Axes, baselines: [f64; 3], left_out: Option<usize>) -> Feedback {
    let differential =
        |pair: usize, axis: usize| (dfac[pair][axis] - dfac[pair + 3][axis]) / 2.0 / baselines[pair];
    let angular_acceleration = Vector3::from_fn(|axis, _| match ((axis + 1) % 3, (axis + 2) % 3) {
        (i, j) if left_out == Some(i) => -2.0 * differential(j, i),
        (i, j) if left_out == Some(j) => 2.0 * differential(i, j),
        (i, j) => differential(i, j) - differential(j, i),
    });
    let used = || (0..6).filter(|index| Some(index % 3) != left_out);
    let along_track = used().map(|index| dfac[index][0]).sum::<f64>() / used().count() as f64;
    Feedback { along_track, angular_acceleration }
}

pub(super) enum Sensors {
    Gradiometer {
        gradiometer: Box<Gradiometer>,
        baselines: [f64; 3],
        /// The pair that does not feed the controllers, since it has failed or one of its proof masses is being shaken.
        left_out: Option<usize>,
    },
    Array(AccelerometerArray),
}

impl Sensors {
    pub fn new(settings: &MissionSettings, streams: Streams) -> Result<Self> {
        if let Some(array) = &settings.accelerometers {
            return Ok(Self::Array(AccelerometerArray::new(array, streams)));
        }
        let own = settings.gradiometer.as_ref().expect("the settings checked that there is one or the other");
        let gradiometer = Gradiometer::new(own, streams)?.into();
        Ok(Self::Gradiometer { gradiometer, baselines: own.baselines, left_out: own.broken_pairs().pop() })
    }

    /// Lets them come to rest under a steady motion.
    pub fn settle(&mut self, tick: i64, motion: &Motion) -> Feedback {
        match self {
            Self::Gradiometer { gradiometer, baselines, left_out } => {
                synthesis(&gradiometer.settle(tick, motion).acceleration, *baselines, *left_out)
            }
            Self::Array(array) => array.feedback(tick, motion),
        }
    }

    /// Gives the feedback and, once a second, a science sample. A reading of the DFAC channel is shown to `on_dfac`.
    #[inline]
    pub fn tick(
        &mut self,
        tick: i64,
        motion: &Motion,
        on_dfac: impl FnOnce(&Reading),
    ) -> (Feedback, Option<Sample>) {
        match self {
            Self::Gradiometer { gradiometer, baselines, left_out } => {
                let output = gradiometer.tick(tick, motion);
                on_dfac(&output.dfac);
                let sample = |Reading { time, acceleration, saturated }| Sample {
                    time,
                    acceleration: acceleration.into(),
                    saturated: saturated.into(),
                    angular_acceleration: Vec::new(),
                };
                (synthesis(&output.dfac.acceleration, *baselines, *left_out), output.science.map(sample))
            }
            Self::Array(array) => array.tick(tick, motion),
        }
    }

    /// Feeds the controllers without one `pair`, or with all, and says whether that is a change.
    pub fn leave_out(&mut self, pair: Option<usize>) -> bool {
        let Self::Gradiometer { left_out, .. } = self else { return false };
        std::mem::replace(left_out, pair) != pair
    }

    pub fn gradiometer(&mut self) -> Option<&mut Gradiometer> {
        if let Self::Gradiometer { gradiometer, .. } = self { Some(gradiometer) } else { None }
    }

    /// The projector onto the angular accelerations that they do not measure; `None` if they measure all.
    pub fn unmeasured(&self) -> Option<Matrix3<f64>> {
        if let Self::Array(array) = self { Some(array.unmeasured) } else { None }
    }

    /// What the proof masses feel, by the [`Motion::linear_terms`].
    pub fn true_acceleration(&self, terms: &[f64; 15]) -> Vec<[f64; 3]> {
        match self {
            Self::Gradiometer { gradiometer, .. } => gradiometer.true_acceleration(terms).into(),
            Self::Array(array) => array.true_acceleration(terms),
        }
    }

    pub fn truth(&self) -> Truth {
        match self {
            Self::Gradiometer { gradiometer, .. } => gradiometer.truth(),
            Self::Array(array) => array.truth(),
        }
    }
}

#[cfg(test)]
mod tests {
    use eotvos_core::measurements::each_axis;

    use super::*;

    #[test]
    fn the_controllers_are_fed_as_in_table_4_1_2_of_cesare_and_catastini() {
        let mut stream = Streams::new(1).named("dfac");
        let a = each_axis(|_, _| stream.normal());
        let [lx, ly, lz] = [0.3, 0.5, 0.7];
        let c = |i: usize| (a[i][0] + a[i + 3][0]) / 2.0;
        let d = |i: usize, k: usize| (a[i][k] - a[i + 3][k]) / 2.0;
        let rows = [
            [c(1) + c(2), -d(2, 1) / lz + d(1, 2) / ly, 2.0 * d(2, 0) / lz, -2.0 * d(1, 0) / ly],
            [c(0) + c(2), -2.0 * d(2, 1) / lz, -d(0, 2) / lx + d(2, 0) / lz, 2.0 * d(0, 1) / lx],
            [c(0) + c(1), 2.0 * d(1, 2) / ly, -2.0 * d(0, 2) / lx, -d(1, 0) / ly + d(0, 1) / lx],
        ];
        for (pair, [sum, x, y, z]) in rows.into_iter().enumerate() {
            let Feedback { along_track: linear, angular_acceleration: angular } =
                synthesis(&a, [lx, ly, lz], Some(pair));
            assert!((linear - 0.5 * sum).abs() + (angular - Vector3::new(x, y, z)).norm() < 1e-14);
        }
    }
}
