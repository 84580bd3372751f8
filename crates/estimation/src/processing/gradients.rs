//! From the modes of one segment and a calibration to attitude, rates, gravity gradients and the non-gravitational acceleration.

use eotvos_io::dataset::GradientSample;
use eotvos_numerics::statistics::Line;
use nalgebra::{Matrix3, UnitQuaternion, Vector3};

use super::calibration::Calibrated;
use super::field::Tensors;

use super::model::Modelled;
use super::motion::{Motion, Stars};
use super::segment::Segment;
use super::sensing::{ANGULAR, LINEAR, MOTIONS, SYMMETRIC, Sensing};
use super::tensor::{at, centrifugal, components, series_of, symmetric};
use super::track::{Track, to_local_north};

/// Indices of the components that rest on less sensitive axes: xy and yz.
const WEAK: [usize; 2] = [3, 5];

/// The gradients and the motion of one segment. They hold where the [`Stars`] are valid.
pub struct Gradients {
    motion: Motion,
    angular_acceleration: Vec<Vec<f64>>,
    /// The six gravity gradients in the gradiometer frame (1/s²). Those that the layout does not measure are the model's.
    pub components: [Vec<f64>; 6],
    /// The non-gravitational acceleration of the centre of mass, up to a constant (m/s²).
    pub nongravitational: Vec<Vec<f64>>,
}

/// Takes out of a series the straight line by which it differs from a reference where that `holds`.
fn level(series: &mut [f64], reference: &[f64], holds: impl Fn(usize) -> bool) {
    let points: Vec<[f64; 2]> =
        (0..series.len()).filter(|&n| holds(n)).map(|n| [n as f64, series[n] - reference[n]]).collect();
    if !points.is_empty() {
        let line = Line::through(points.iter().copied());
        series.iter_mut().enumerate().for_each(|(n, value)| *value -= line.at(n as f64));
    }
}

impl Gradients {
    /// Completes the calibrated signals of a segment, for which the `field` stands in where the layout measures no gradient.
    /// The results still hold the accelerometers' biases.
    pub fn new(
        Calibrated { mut signals, by_model }: Calibrated,
        stars: &Stars,
        field: Option<&Tensors>,
    ) -> Self {
        let motion = if by_model.iter().all(|&factor| factor == 0.0) {
            stars.combined(&signals[ANGULAR])
        } else {
            let model = Modelled::carried(stars, field, &signals[ANGULAR], &by_model);
            model.stand_in(stars, &mut signals, &by_model);
            model.motion
        };
        let measured = signals.split_off(SYMMETRIC.start);
        let mut angular_acceleration = signals.split_off(ANGULAR.start);
        for (series, seen) in angular_acceleration.iter_mut().zip(&stars.angular_acceleration) {
            level(series, seen, |n| stars.seen[n] && stars.valid()[n]);
        }
        let gradient = |n: usize| components(&centrifugal(&at(&motion.rate, n))) - at(&measured, n);
        Self {
            components: series_of((0..motion.attitude.len()).map(gradient)),
            motion,
            angular_acceleration,
            nongravitational: signals,
        }
    }

    /// The rotation from the gradiometer frame to the GCRS.
    pub fn attitude(&self, epoch: usize) -> UnitQuaternion<f64> {
        self.motion.attitude[epoch]
    }

    pub fn rate(&self, epoch: usize) -> Vector3<f64> {
        at(&self.motion.rate, epoch)
    }

    pub fn angular_acceleration(&self, epoch: usize) -> Vector3<f64> {
        at(&self.angular_acceleration, epoch)
    }

    /// The twelve signals of the rigid-body model at an epoch, with their biases.
    pub fn signals(&self, epoch: usize) -> [f64; MOTIONS] {
        let mut signals = [0.0; MOTIONS];
        signals[LINEAR].copy_from_slice(at::<3>(&self.nongravitational, epoch).as_slice());
        signals[ANGULAR].copy_from_slice(self.angular_acceleration(epoch).as_slice());
        signals[SYMMETRIC].copy_from_slice(
            (components(&centrifugal(&self.rate(epoch))) - at(&self.components, epoch)).as_slice(),
        );
        signals
    }

    /// Gives each component the offset and the drift of a model's.
    pub fn level_to(&mut self, model: &Tensors, valid: &[bool]) {
        let modelled = self
            .motion
            .attitude
            .iter()
            .enumerate()
            .map(|(n, attitude)| components(&model.seen_from(attitude, n)));
        for (series, modelled) in self.components.iter_mut().zip(series_of(modelled)) {
            level(series, &modelled, |n| valid[n] && model.is_known(n));
        }
    }

    /// The product at one epoch. The weak components that go into the north frame are those of the `stand_in`, if
    /// there is one.
    pub fn sample(
        &self,
        segment: &Segment,
        sensing: &Sensing,
        track: Option<&Track>,
        stand_in: Option<&Tensors>,
        epoch: usize,
    ) -> GradientSample {
        let attitude = self.motion.attitude[epoch];
        let mut measured = at(&self.components, epoch);
        sensing
            .unmeasured()
            .filter(|signal| SYMMETRIC.contains(signal))
            .for_each(|signal| measured[signal - SYMMETRIC.start] = f64::NAN);
        let located = track.and_then(|track| {
            let position = track.position(epoch)?;
            let mut tensor = measured;
            if let Some(model) = stand_in.map(|model| components(&model.seen_from(&attitude, epoch))) {
                WEAK.iter().for_each(|&weak| tensor[weak] = model[weak]);
            }
            let rotation = to_local_north(&position)
                * track.to_terrestrial(epoch)
                * attitude.to_rotation_matrix().matrix();
            Some((position, rotation * symmetric(&tensor) * rotation.transpose()))
        });
        let (position, north_gradient) =
            located.unwrap_or((Vector3::repeat(f64::NAN), Matrix3::repeat(f64::NAN)));
        GradientSample {
            time: segment.grid.time(epoch),
            bridged: segment.bridged.binary_search(&epoch).is_ok(),
            attitude,
            angular_velocity: self.rate(epoch),
            angular_acceleration: self.angular_acceleration(epoch),
            gradient: symmetric(&measured),
            nongravitational: at(&self.nongravitational, epoch),
            position,
            north_gradient,
        }
    }
}
