//! The non-gravitational acceleration along an orbit: what is measured of it, and what each arc leaves free.

use eotvos_core::error::Result;
use eotvos_core::measurements::{AccelerometerSeries, Measurements, is_less_sensitive};
use eotvos_numerics::statistics::mean;
use nalgebra::Vector3;

use super::Calibration;
use crate::processing::dynamics::Node;
use crate::processing::icm::Icm;
use crate::processing::sensed::{Sensed, Sensor};

/// The non-gravitational acceleration at one node, in the GCRS (m/s²).
#[derive(Clone)]
pub(super) struct Nongravitational {
    pub known: Vector3<f64>,
    /// Its partial derivatives by each of the arc's own parameters.
    pub partials: Vec<Vector3<f64>>,
}

pub(super) struct NongravitationalModel<'a> {
    /// The source of the readings; `None` if nothing was measured.
    sensor: Option<Sensor<'a>>,
    scale_factors: bool,
    /// The differential mode of each pair, which is what a step from the centre of mass along its arm adds.
    arms: Vec<Sensor<'a>>,
}

/// One value for each axis of each usable sample, from the 6 × 3 measurements.
fn mode(
    Measurements { gradiometer, layout, .. }: &Measurements,
    value: impl Fn(&[[f64; 3]; 6], usize) -> f64,
) -> AccelerometerSeries {
    let usable = (0..gradiometer.time.len()).filter(|&n| gradiometer.is_usable(layout, n));
    let sample = |n: usize| {
        (gradiometer.time[n], Vector3::from_fn(|axis, _| value(&gradiometer.acceleration.axes()[n], axis)))
    };
    let (time, acceleration) = usable.map(sample).unzip();
    AccelerometerSeries { time, acceleration, model: None }
}

impl<'a> NongravitationalModel<'a> {
    /// Takes the accelerometer's readings, calibrated if there is a calibration, or else the gradiometer's
    /// calibrated common mode.
    pub fn new(
        measurements: &'a Measurements,
        calibration: Calibration,
        scale_factors: bool,
    ) -> Result<Self> {
        let calibrated = calibration.accelerations;
        let inverses = calibration.gradiometer.icm(measurements).unwrap_or_else(Icm::ideal).inverses();
        let Measurements { accelerometer, gradiometer, .. } = measurements;
        let sensor = |series: &AccelerometerSeries| Sensor::new(measurements, series);
        if !accelerometer.time.is_empty() {
            let scale_factors = scale_factors || calibrated.is_none();
            return Ok(Self {
                sensor: Some(sensor(calibrated.unwrap_or(accelerometer))?),
                scale_factors,
                arms: Vec::new(),
            });
        }
        if gradiometer.time.is_empty() {
            return Ok(Self { sensor: None, scale_factors, arms: Vec::new() });
        }
        let common = mode(measurements, |measured, axis| {
            mean(
                (0..6)
                    .filter(|&sensor| !is_less_sensitive(sensor, axis))
                    .map(|sensor| inverses[sensor].row(axis).tr_dot(&Vector3::from(measured[sensor]))),
            )
        });
        let arm = |pair: usize| {
            sensor(&mode(measurements, |measured, axis| measured[pair][axis] - measured[pair + 3][axis]))
        };
        Ok(Self {
            sensor: Some(sensor(&common)?),
            scale_factors,
            arms: (0..3).map(arm).collect::<Result<_>>()?,
        })
    }

    pub fn is_measured(&self) -> bool {
        self.sensor.is_some()
    }

    /// The accelerations at nodes a `step` apart, on an orbit of this angular `rate`; `None` where reading or
    /// attitude is lacking.
    pub fn along(
        &self,
        nodes: &[Node],
        step: f64,
        rate: f64,
    ) -> Result<Vec<Option<Nongravitational>>, String> {
        let Some(sensor) = &self.sensor else {
            // Constants, and 1-cpr empirical terms along the track and across it.
            let empirical = |node: &Node| {
                let [x, y, z] = [0, 1, 2].map(|axis| node.frame * Vector3::ith(axis, 1.0));
                let (sine, cosine) = (rate * node.time).sin_cos();
                Some(Nongravitational {
                    known: Vector3::zeros(),
                    partials: vec![x, y, z, x * sine, x * cosine, y * sine, y * cosine],
                })
            };
            return Ok(nodes.iter().map(empirical).collect());
        };
        let at_node = |(node, sensed): (&Node, Option<Sensed>)| {
            let Sensed { axes, reading } = sensed?;
            let biases = (0..3).map(|axis| Some(Vector3::ith(axis, 1.0)));
            let scales =
                (0..3).filter(|_| self.scale_factors).map(|axis| Some(Vector3::ith(axis, reading[axis])));
            let own = biases.chain(scales).chain(self.arms.iter().map(|arm| arm.mean(node.time, step)));
            Some(Nongravitational {
                known: axes * reading,
                partials: own.map(|partial| Some(axes * partial?)).collect::<Option<_>>()?,
            })
        };
        Ok(nodes.iter().zip(sensor.along(nodes, step)?).map(at_node).collect())
    }
}
