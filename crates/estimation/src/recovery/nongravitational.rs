//! The non-gravitational acceleration along an orbit: what is measured of it, and what each arc leaves free.

use std::ops::Range;

use eotvos_core::error::Result;
use eotvos_core::measurements::{AccelerometerSeries, Archive, Measurements, is_less_sensitive, widened};
use eotvos_io::dataset::VectorPairs;
use eotvos_numerics::statistics::mean;
use nalgebra::{Matrix3, Vector3};

use super::Calibration;
use crate::processing::dynamics::Node;
use crate::processing::icm::Icm;
use crate::processing::sensed::{Sensed, Sensor};

/// The time (s) beyond a span of which readings are needed for its nodes.
const MARGIN: f64 = 300.0;

/// The non-gravitational acceleration at one node, in the GCRS (m/s²).
#[derive(Clone)]
pub(super) struct Nongravitational {
    pub known: Vector3<f64>,
    /// Its partial derivatives by each of the arc's own parameters.
    pub partials: Vec<Vector3<f64>>,
}

/// The accelerometer's readings, calibrated if there is a calibration, or else the gradiometer's calibrated common mode.
pub(super) struct NongravitationalModel<'a> {
    has_accelerometer: bool,
    has_gradiometer: bool,
    calibrated: Option<&'a VectorPairs>,
    /// The inverse of each of the gradiometer's calibration matrices.
    inverses: [Matrix3<f64>; 6],
    scale_factors: bool,
}

/// What it reads in one span of time.
pub(super) struct Sensors<'a> {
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
    pub fn new(archive: &dyn Archive, calibration: Calibration<'a>, scale_factors: bool) -> Self {
        let extent = archive.extent();
        let has_accelerometer = !extent.accelerometer.is_empty();
        Self {
            has_accelerometer,
            has_gradiometer: !extent.gradiometer.is_empty(),
            calibrated: calibration.accelerations,
            inverses: calibration.gradiometer.icm(archive).unwrap_or_else(Icm::ideal).inverses(),
            scale_factors: scale_factors || (has_accelerometer && calibration.accelerations.is_none()),
        }
    }

    pub fn is_measured(&self) -> bool {
        self.has_accelerometer || self.has_gradiometer
    }

    /// The sensors for the `measurements` around a `span`.
    pub fn sensors<'m>(&self, measurements: &'m Measurements, span: &Range<f64>) -> Result<Sensors<'m>> {
        let Self { inverses, scale_factors, .. } = *self;
        let sensor = |series: &AccelerometerSeries| Sensor::new(measurements, series);
        let single = |series: &AccelerometerSeries| {
            Ok(Sensors { sensor: Some(sensor(series)?), scale_factors, arms: Vec::new() })
        };
        if let Some(calibrated) = self.calibrated.filter(|_| self.has_accelerometer) {
            let (time, acceleration) = calibrated
                .between(&widened(span, MARGIN))?
                .into_iter()
                .map(|(time, [value, _])| (time, value))
                .unzip();
            return single(&AccelerometerSeries { time, acceleration, model: None });
        } else if self.has_accelerometer {
            return single(&measurements.accelerometer);
        } else if !self.has_gradiometer {
            return Ok(Sensors { sensor: None, scale_factors, arms: Vec::new() });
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
        Ok(Sensors {
            sensor: Some(sensor(&common)?),
            scale_factors,
            arms: (0..3).map(arm).collect::<Result<_>>()?,
        })
    }
}

impl Sensors<'_> {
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
