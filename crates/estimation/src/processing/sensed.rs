//! A single accelerometer's readings and axes at the nodes of an orbit.

use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::{AccelerometerSeries, Measurements};
use eotvos_numerics::statistics::quantiles;
use nalgebra::{Rotation3, Vector3};

use super::attitude::{self, Attitudes};
use super::dynamics::Node;
use super::segment::Grid;
use super::usual_step;

/// The longest gaps that are bridged (s): in the readings, if they are not sparser anyway, and in the attitude.
const LONGEST_GAPS: [f64; 2] = [30.0, 200.0];

/// A reading this much larger than the median is beyond the range of any such instrument (m/s²).
const WILD: f64 = 5e-4;

#[derive(Clone, Copy)]
pub struct Sensed {
    /// The rotation from the accelerometer's axes to the GCRS.
    pub axes: Rotation3<f64>,
    /// The mean of the readings under the node's triangular weight (m/s²).
    pub reading: Vector3<f64>,
}

pub struct Sensor<'a> {
    measurements: &'a Measurements,
    /// The readings that are finite, and not wild.
    readings: AccelerometerSeries,
    sampling: f64,
}

fn bridge(attitudes: &mut Attitudes, longest: usize) {
    let known: Vec<_> =
        attitudes.iter().enumerate().filter_map(|(n, attitude)| Some((n, (*attitude)?))).collect();
    for pair in known.windows(2).filter(|pair| pair[1].0 - pair[0].0 <= longest) {
        let [(first, from), (last, to)] = [pair[0], pair[1]];
        (first + 1..last).for_each(|n| {
            attitudes[n] =
                from.try_slerp(&to, (n - first) as f64 / (last - first) as f64, 1e-12).or(Some(from))
        });
    }
}

impl<'a> Sensor<'a> {
    /// Takes `readings` that lie along the axes of the measurements' accelerometer.
    pub fn new(measurements: &'a Measurements, readings: &AccelerometerSeries) -> Result<Self> {
        if measurements.accelerometer.model.is_none() && measurements.star_trackers.is_empty() {
            return Err(Error::unfit(
                "the accelerometer's axes are not known; give the attitude too, as in an SCA1B file",
            ));
        }
        let AccelerometerSeries { time, acceleration, .. } = readings;
        let sizes: Vec<f64> =
            acceleration.iter().map(Vector3::norm).filter(|size| size.is_finite()).collect();
        let limit = quantiles(&sizes, [0.5])[0] + WILD;
        let (time, acceleration): (Vec<f64>, _) =
            time.iter().zip(acceleration).filter(|sample| sample.1.norm() < limit).unzip();
        let sampling = usual_step(&time)
            .ok_or_else(|| Error::unfit("the accelerometer has fewer than two readings that are numbers"))?;
        Ok(Self { measurements, sampling, readings: AccelerometerSeries { time, acceleration, model: None } })
    }

    /// The mean under a triangle of half-width `step`, of the readings joined by straight lines.
    pub fn mean(&self, time: f64, step: f64) -> Option<Vector3<f64>> {
        let AccelerometerSeries { time: times, acceleration, .. } = &self.readings;
        let substeps = (step / self.sampling.clamp(0.01, 1.0) - 1e-6).ceil();
        let mut next = times.partition_point(|&known| known < time - step);
        let term = |substep: i32| {
            let fraction = f64::from(substep) / substeps;
            let instant = time + fraction * step;
            next += times[next..].iter().take_while(|&&known| known <= instant).count();
            let (start, end) = (*times.get(next.checked_sub(1)?)?, *times.get(next)?);
            let value = acceleration[next - 1].lerp(&acceleration[next], (instant - start) / (end - start));
            (end - start <= LONGEST_GAPS[0].max(1.5 * self.sampling))
                .then(|| value * (1.0 - fraction.abs()) / substeps)
        };
        (1 - substeps as i32..substeps as i32).map(term).sum()
    }

    /// What is sensed at each node of an arc with this `step` (s); `None` where reading or attitude is lacking.
    pub fn along(&self, arc: &[Node], step: f64) -> Result<Vec<Option<Sensed>>, String> {
        let Measurements { accelerometer, star_trackers, .. } = self.measurements;
        let mut attitudes = attitude::combine(
            &Vec::from_iter(star_trackers),
            Grid { start: arc[0].time, step, count: arc.len() },
        )?;
        bridge(&mut attitudes, (LONGEST_GAPS[1] / step) as usize);
        let sensed = |(node, attitude): (&Node, Option<nalgebra::UnitQuaternion<f64>>)| {
            let axes =
                if accelerometer.model.is_some() { node.frame } else { attitude?.to_rotation_matrix() };
            Some(Sensed { axes, reading: self.mean(node.time, step)? })
        };
        Ok(arc.iter().zip(attitudes).map(sensed).collect())
    }
}
