//! Accelerometers in any layout, from the satellite's motion to their science channel.
//!
//! Each measures `a' = M a + K2 a² + W ω̇ + b(t) + n` of the acceleration at its own position. Its servo loops are taken as
//! perfect: the quadratic term and the range act at 10 Hz, and the same anti-alias filter as GOCE's follows.

use eotvos_core::measurements::Layout;
use eotvos_io::dataset::Dimension::{Accelerometer, Axis, Column};
use eotvos_io::dataset::{Variable, flatten, row_major};
use eotvos_numerics::noise::{Noise, ShapingFilter, Spectrum};
use eotvos_numerics::random::Streams;
use nalgebra::{DMatrix, Matrix3, SMatrix, Vector3, Vector6};

use super::array_settings::{ArraySettings, UnitSettings};
use super::science_channel::{HALF_WIDTH, TruthFilter, truth_filter};
use super::{Feedback, Motion, Sample};
use crate::spacecraft::TICK_RATE;
use crate::truth::{InstrumentTruth, Truth};

/// The controllers take a direction of motion as not measured if it shows by less than this (m, or 1).
const FAINTEST: f64 = 0.02;

fn by_rows(rows: [[f64; 3]; 3]) -> Matrix3<f64> {
    Matrix3::from(rows).transpose()
}

/// One accelerometer. Its six outputs are the linear and then the angular ones.
struct Unit {
    settings: UnitSettings,
    /// The true position from the centre of mass (m).
    lever_arm: Vector3<f64>,
    matrix: Matrix3<f64>,
    angular_coupling: Matrix3<f64>,
    angular_matrix: Matrix3<f64>,
    filter: TruthFilter<6>,
    noise: Vec<Noise>,
    /// The tick from which each axis's last saturation lies outside the filter.
    spoilt_until: [i64; 3],
    /// What its outputs add to the controllers' estimate of the linear and the angular acceleration.
    to_motion: SMatrix<f64, 6, 6>,
}

impl Unit {
    /// What the proof mass feels, by the [`Motion::linear_terms`].
    fn felt(&self, terms: &[f64; 15]) -> Vector3<f64> {
        Vector3::from_column_slice(&terms[..3]) + Matrix3::from_column_slice(&terms[3..12]) * self.lever_arm
    }

    /// The outputs without bias and noise.
    fn sense(&mut self, tick: i64, terms: &[f64; 15]) -> Vector6<f64> {
        let (felt, angular) = (self.felt(terms), Vector3::from_column_slice(&terms[12..]));
        let mut linear = self.matrix * felt + self.angular_coupling * angular;
        for axis in 0..3 {
            let range = self.settings.range[axis];
            linear[axis] += self.settings.quadratic_factor[axis] * felt[axis].powi(2);
            if linear[axis].abs() > range {
                linear[axis] = range.copysign(linear[axis]);
                self.spoilt_until[axis] = tick + 2 * HALF_WIDTH;
            }
        }
        Vector6::from_iterator(linear.iter().chain(&(self.angular_matrix * angular)).copied())
    }

    fn biases(&self, time: f64) -> Vector6<f64> {
        let UnitSettings { bias, bias_drift, angular_bias, .. } = &self.settings;
        Vector6::from_fn(|output, _| {
            if output < 3 { bias[output] + bias_drift[output] * time } else { angular_bias[output - 3] }
        })
    }
}

pub struct AccelerometerArray {
    units: Vec<Unit>,
    has_angular_outputs: bool,
    /// The projector onto the angular accelerations that the layout does not measure.
    pub unmeasured: Matrix3<f64>,
}

/// The nominal response of the six outputs of each accelerometer to the linear and the angular acceleration.
fn rigid_response(layout: &Layout) -> DMatrix<f64> {
    DMatrix::from_fn(6 * layout.units(), 6, |row, motion| {
        let (unit, output) = (row / 6, row % 6);
        match (output, motion) {
            (..3, _) if !layout.working[unit][output] => 0.0,
            (..3, 3..) => Vector3::ith(motion - 3, 1.0).cross(&layout.positions[unit])[output],
            (3.., _) if !layout.angular.get(unit).is_some_and(|angular| angular[output - 3]) => 0.0,
            _ => f64::from(output == motion),
        }
    })
}

impl AccelerometerArray {
    pub fn new(settings: &ArraySettings, streams: Streams) -> Self {
        let layout = settings.layout();
        let mut offsets: Vec<Vector3<f64>> =
            settings.units.iter().map(|unit| unit.position_offset.into()).collect();
        if settings.trimmed {
            offsets = layout.reduced(&offsets, &layout.as_built().centre_units());
        }
        let response = rigid_response(&layout);
        let to_motion = response.clone().pseudo_inverse(FAINTEST).expect("the threshold is positive");
        let mut filters: Vec<(Spectrum, ShapingFilter)> = Vec::new();
        let mut noise = |name: String, spectrum: &Spectrum| {
            let known = filters.iter().position(|known| known.0 == *spectrum).unwrap_or_else(|| {
                filters.push((spectrum.clone(), ShapingFilter::new(spectrum, 1.0)));
                filters.len() - 1
            });
            Noise::new(filters[known].1.clone(), streams.named(&name))
        };
        let unit = |(index, own): (usize, &UnitSettings)| {
            let spectra =
                own.noise.iter().chain(own.angular_noise.iter().filter(|_| settings.angular_outputs));
            Unit {
                settings: own.clone(),
                lever_arm: layout.positions[index] + offsets[index] + Vector3::from(settings.centre_offset),
                matrix: Matrix3::identity() + by_rows(own.matrix_error),
                angular_coupling: by_rows(own.angular_coupling),
                angular_matrix: Matrix3::identity() + by_rows(own.angular_matrix_error),
                filter: truth_filter(),
                noise: spectra
                    .enumerate()
                    .map(|(output, spectrum)| {
                        noise(format!("accelerometers/{index}/noise/{output}"), spectrum)
                    })
                    .collect(),
                spoilt_until: [i64::MIN; 3],
                to_motion: to_motion.fixed_view::<6, 6>(0, 6 * index).into(),
            }
        };
        Self {
            units: settings.units.iter().enumerate().map(unit).collect(),
            has_angular_outputs: settings.angular_outputs,
            unmeasured: Matrix3::identity() - (&to_motion * response).fixed_view::<3, 3>(3, 3),
        }
    }

    /// What each proof mass feels, by the [`Motion::linear_terms`].
    pub fn true_acceleration(&self, terms: &[f64; 15]) -> Vec<[f64; 3]> {
        self.units.iter().map(|unit| unit.felt(terms).into()).collect()
    }

    /// What the controllers are told of a motion: the least-squares fit of a rigid body to all outputs, without their noise.
    pub fn feedback(&mut self, tick: i64, motion: &Motion) -> Feedback {
        self.each_output(tick, motion, |_, _| ())
    }

    fn each_output(
        &mut self,
        tick: i64,
        motion: &Motion,
        mut take: impl FnMut(&mut Unit, Vector6<f64>),
    ) -> Feedback {
        let terms = motion.linear_terms();
        let mut fitted = Vector6::zeros();
        for unit in &mut self.units {
            let sensed = unit.sense(tick, &terms);
            fitted += unit.to_motion * (sensed + unit.biases(tick as f64 / TICK_RATE));
            take(unit, sensed);
        }
        Feedback { along_track: fitted.x, angular_acceleration: fitted.fixed_rows::<3>(3).into() }
    }

    /// Gives the feedback, and once a second the science sample of [`HALF_WIDTH`] ticks ago.
    pub fn tick(&mut self, tick: i64, motion: &Motion) -> (Feedback, Option<Sample>) {
        let mut sample = Sample { time: (tick - HALF_WIDTH) as f64 / TICK_RATE, ..Sample::default() };
        let has_angular_outputs = self.has_angular_outputs;
        let feedback = self.each_output(tick, motion, |unit, sensed| {
            let Some(&filtered) = unit.filter.push(sensed.into()) else { return };
            let mut read = Vector6::from(filtered) + unit.biases(sample.time);
            read.iter_mut().zip(&mut unit.noise).for_each(|(value, noise)| *value += noise.sample());
            sample.acceleration.push([read[0], read[1], read[2]]);
            sample.angular_acceleration.extend(has_angular_outputs.then_some([read[3], read[4], read[5]]));
            sample.saturated.push(unit.spoilt_until.map(|until| tick < until));
        });
        (feedback, (!sample.acceleration.is_empty()).then_some(sample))
    }

    pub fn truth(&self) -> Truth {
        let each = |value: fn(&UnitSettings) -> [f64; 3]| {
            Vec::from_iter(self.units.iter().map(|unit| value(&unit.settings)))
        };
        let matrices = |name, units, long_name, matrix: fn(&Unit) -> &Matrix3<f64>| {
            let variable = Variable::new(name, &[Accelerometer, Axis, Column], units, "GRF", long_name);
            (variable, flatten(&self.units, |unit| row_major(matrix(unit))))
        };
        let lever_arm = Variable::new(
            "lever_arm",
            &[Accelerometer, Axis],
            "m",
            "GRF",
            "proof mass from the centre of mass",
        );
        let mut others = vec![
            (lever_arm, flatten(&self.units, |unit| unit.lever_arm.into())),
            matrices("angular_coupling", "m", "angular coupling W", |unit| &unit.angular_coupling),
        ];
        others.extend(self.has_angular_outputs.then(|| {
            matrices("angular_matrix", "1", "calibration matrix of the angular outputs", |unit| {
                &unit.angular_matrix
            })
        }));
        let instrument = InstrumentTruth {
            bias: each(|unit| unit.bias),
            bias_drift: each(|unit| unit.bias_drift),
            ..InstrumentTruth::steady(
                self.units.iter().map(|unit| unit.matrix).collect(),
                each(|unit| unit.quadratic_factor),
            )
        };
        Truth { instrument, others, events: Vec::new(), star_trackers: 0 }
    }
}

#[cfg(test)]
mod tests {
    use eotvos_core::settings::from_text;
    use eotvos_numerics::testing::assert_spectrum;

    use super::*;

    fn samples(text: &str, motion: &Motion, seconds: i64) -> Vec<Sample> {
        let mut array = AccelerometerArray::new(&from_text("test", text).unwrap(), Streams::new(1));
        (0..10 * seconds).filter_map(|tick| array.tick(tick, motion).1).collect()
    }

    #[test]
    fn a_unit_reads_the_rigid_body_acceleration_through_its_errors() {
        let text = "angular_outputs = true
            each = { quadratic_factor = [10, 0, 0], bias = 1e-7, range = [1, 1, 1e-7] }
            units = [{ position = [0.3, 0, 0], position_offset = [0, 1e-3, 0], matrix_error = [[0, 2e-3, 0], 0, 0], angular_coupling = [0, [0, 0, 1e-4], 0] }]";
        let motion = Motion {
            nongravitational: Vector3::new(1e-6, 2e-6, 3e-6),
            gravity_gradient: Matrix3::from_diagonal(&Vector3::new(-1e-6, -1e-6, 2e-6)),
            rate: Vector3::y() * 2e-3,
            angular_acceleration: Vector3::z() * 5e-6,
            ..Motion::default()
        };
        // By hand: d − U r + ω × (ω × r) + ω̇ × r.
        let x = 1e-6 + 0.3e-6 - 0.3 * 4e-6 - 5e-6 * 1e-3;
        let y = 2e-6 + 1e-9 + 5e-6 * 0.3;
        let expected = [x + 2e-3 * y + 10.0 * x * x + 1e-7, y + 1e-4 * 5e-6 + 1e-7, 2e-7];
        let sample = &samples(text, &motion, 50)[0];
        // The anti-alias filter passes a constant to 2e-8.
        assert!((Vector3::from(sample.acceleration[0]) - Vector3::from(expected)).norm() < 1e-13);
        assert!((sample.angular_acceleration[0][2] - 5e-6).abs() < 1e-13);
        assert_eq!(sample.saturated, [[false, false, true]]);
    }

    #[test]
    fn each_axis_has_its_own_noise() {
        let text = "each.noise = 2e-12\nunits = [{ position = 0 }, { position = 0.1, noise = [2e-12, 3e-10, 2e-12] }]";
        let samples = samples(text, &Motion::default(), 20_000);
        for (unit, asd) in [(0, 2e-12), (1, 3e-10)] {
            let series: Vec<f64> = samples.iter().map(|sample| sample.acceleration[unit][1]).collect();
            assert_spectrum(&series, 1.0, [5e-3, 0.5], |_| asd);
        }
    }
}
