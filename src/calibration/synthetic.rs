//! Measurements of a shaken gradiometer for tests, without dynamics: motion and gradients are random
//! series with GOCE-like spectra, and errors are uniform within the limits of the source's table 9.2-1.

use std::f64::consts::TAU;

use nalgebra::{Matrix3, UnitQuaternion, Vector3};

use crate::dataset::{Axes, InstrumentTruth, Measurements, StarTrackerSeries, is_less_sensitive};
use crate::earth::time::Epoch;
use crate::numerics::fourier::{self, Complex};
use crate::numerics::random::{Stream, Streams};

const BASELINES: [f64; 3] = [0.514, 0.5, 0.49];
const ORBITAL_RATE: f64 = 1.17e-3;

/// Motion is made at the star trackers' rate (Hz).
const RATE: f64 = 2.0;

pub(crate) struct Flight {
    pub seed: u64,
    pub seconds: usize,
    /// From 50 to 100 mHz, in m/s²/√Hz and rad/s²/√Hz. A tail like a square wave's runs to 0.4 Hz.
    pub shaking: f64,
}

fn within(stream: &mut Stream, limit: f64) -> f64 {
    limit * (2.0 * stream.uniform() - 1.0)
}

fn vector_within(stream: &mut Stream, limit: f64) -> Vector3<f64> {
    Vector3::from_fn(|_, _| within(stream, limit))
}

/// A spectrum that is `level` around the orbital frequency and falls as a power beyond `corner`.
fn red(f: f64, level: f64, corner: f64, slope: i32) -> f64 {
    level * (f / f.hypot(2e-4)).powi(2) / (1.0 + (f / corner).powi(slope))
}

impl Flight {
    pub fn hours(seed: u64, hours: usize) -> Self {
        Self { seed, seconds: 3600 * hours, shaking: 1.5e-6 }
    }

    /// The coefficients of a series of this amplitude density, which repeats only after the flight.
    fn spectrum(&self, stream: &mut Stream, density: impl Fn(f64) -> f64) -> Vec<(f64, Complex)> {
        let length = self.length() as f64;
        let frequencies = (0..self.length() / 4).map(|bin| bin as f64 * RATE / length);
        let size = |f: f64| if f == 0.0 { 0.0 } else { density(f) * (length * RATE).sqrt() / 2.0 };
        frequencies.map(|f| (f, Complex::new(stream.normal(), stream.normal()) * size(f))).collect()
    }

    fn length(&self) -> usize {
        (3 * self.seconds).next_power_of_two()
    }

    fn series(&self, stream: &mut Stream, density: impl Fn(f64) -> f64) -> Vec<f64> {
        fourier::inverse(self.spectrum(stream, density).into_iter().map(|bin| bin.1).collect(), self.length())
    }

    fn shake(&self, f: f64) -> f64 {
        match f {
            0.05..0.1 => self.shaking,
            0.1..0.4 => self.shaking * 0.03 / f,
            _ => 1e-8,
        }
    }

    /// Angular rate and its exact derivative. The sign of the pitch rate alternates with the seed.
    fn rotation(&self, stream: &mut Stream) -> Vec<[Vector3<f64>; 2]> {
        let axes = [2e-6, 6e-7, 2e-6].map(|level| {
            let bins = self.spectrum(stream, |f| self.shake(f).hypot(red(f, level, 6e-4, 2)));
            let rate = bins.iter().map(|&(f, value)| value / Complex::new(0.0, TAU * f.max(1e-9))).collect();
            [rate, bins.iter().map(|bin| bin.1).collect()].map(|bins| fourier::inverse(bins, self.length()))
        });
        let pitch = Vector3::y() * ORBITAL_RATE * if self.seed.is_multiple_of(2) { 1.0 } else { -1.0 };
        let at = |n: usize, order: usize| Vector3::from_fn(|axis, _| axes[axis][order][n]);
        (0..2 * self.seconds).map(|n| [pitch + at(n, 0), at(n, 1)]).collect()
    }

    fn star_trackers(stream: &mut Stream, rotation: &[[Vector3<f64>; 2]]) -> Vec<StarTrackerSeries> {
        let mut attitudes = vec![UnitQuaternion::new(stream.normal_vector())];
        for (n, pair) in rotation.windows(2).enumerate() {
            let [[rate, slope], [next_rate, next_slope]] = [pair[0], pair[1]];
            let bend = (slope - next_slope + rate.cross(&next_rate)) / (12.0 * RATE * RATE);
            attitudes.push(attitudes[n] * UnitQuaternion::new((rate + next_rate) / (2.0 * RATE) + bend));
        }
        let mountings = [[1.9, 0.0, 0.0], [1.2, 0.0, 0.0], [1.5, 0.55, 0.55]];
        let tracker = |(index, mounting): (usize, [f64; 3])| {
            let mounting = UnitQuaternion::new(Vector3::from(mounting));
            let actual = mounting * UnitQuaternion::new(vector_within(stream, 4e-4));
            let mut noise = || stream.normal_vector().component_mul(&Vector3::new(1e-5, 1e-5, 1e-4));
            let attitude =
                attitudes.iter().map(|body| Some(body * actual * UnitQuaternion::new(noise()))).collect();
            let time = (0..attitudes.len()).map(|n| n as f64 / RATE).collect();
            StarTrackerSeries { name: format!("str{}", index + 1), mounting, time, attitude }
        };
        mountings.into_iter().enumerate().map(tracker).collect()
    }

    fn instrument(stream: &mut Stream) -> InstrumentTruth {
        let mut draw = |in_line: f64, transversal: f64, less_sensitive: f64| -> Axes {
            let limit = |pair: usize, axis: usize| match axis {
                _ if axis == pair => in_line,
                _ if is_less_sensitive(pair, axis) => less_sensitive,
                _ => transversal,
            };
            std::array::from_fn(|sensor| [0, 1, 2].map(|axis| within(stream, limit(sensor % 3, axis))))
        };
        let (scale, quadratic_factor, bias) =
            (draw(4.05e-3, 4.05e-3, 5.18e-2), draw(7.0, 20.0, 3.0), draw(1.3e-7, 1.3e-7, 1.7e-5));
        let calibration_matrix = scale.map(|scale| {
            let coupling = vector_within(stream, 1e-5);
            let coupling = Matrix3::from_fn(|i, j| if i == j { 1.0 + scale[i] } else { coupling[3 - i - j] });
            coupling + vector_within(stream, 1.2e-4).cross_matrix()
        });
        InstrumentTruth {
            calibration_matrix,
            quadratic_factor,
            bias,
            bias_drift: Axes::default(),
            adjustment_error: Axes::default(),
            residual_quadratic_factor: quadratic_factor,
        }
    }

    pub fn fly(&self) -> (Measurements, InstrumentTruth) {
        let stream = &mut Streams::new(self.seed).named("flight");
        let truth = Self::instrument(stream);
        let rotation = self.rotation(stream);
        let linear = [2e-8, 1e-6, 2e-7]
            .map(|level| self.series(stream, |f| self.shake(f).hypot(red(f, level, 3e-4, 1))));
        let gravity = [(); 6].map(|()| self.series(stream, |f| red(f, 1e-6, 6e-4, 3)));
        let noise: Axes<Vec<f64>> = std::array::from_fn(|sensor| {
            let levels = [0, 1, 2].map(|axis| if is_less_sensitive(sensor, axis) { 3e-10 } else { 2e-12 });
            levels.map(|level| {
                self.series(stream, |f| level * (1.0 + (5e-3 / f).powi(2) + (f / 0.1).powi(4)).sqrt())
            })
        });
        let centre = vector_within(stream, 0.05);
        let arms = [(); 3].map(|()| UnitQuaternion::new(vector_within(stream, 2.23e-4)));
        let couplings: [Matrix3<f64>; 6] = std::array::from_fn(|sensor| {
            Matrix3::from_fn(|i, j| {
                within(stream, 1.8e-5)
                    * f64::from(is_less_sensitive(sensor, i) != is_less_sensitive(sensor, j))
            })
        });
        let mut measurements = Measurements::empty(Epoch::parse("2010-01-01").unwrap(), BASELINES);
        for (n, [rate, slope]) in rotation.iter().enumerate().step_by(2) {
            let gradient = Matrix3::from_fn(|i, j| gravity[if i == j { i } else { 6 - i - j }][n])
                + Matrix3::from_diagonal(&Vector3::new(-1.0, -1.0, 2.0)) * ORBITAL_RATE.powi(2);
            let measured = std::array::from_fn(|sensor| {
                let side = if sensor < 3 { 0.5 } else { -0.5 };
                let arm = centre + arms[sensor % 3] * Vector3::ith(sensor % 3, side * BASELINES[sensor % 3]);
                let felt = Vector3::from_fn(|axis, _| linear[axis][n]) - gradient * arm
                    + rate.cross(&rate.cross(&arm))
                    + slope.cross(&arm);
                let felt = arms[sensor % 3].inverse() * felt;
                let scaled = truth.calibration_matrix[sensor] * felt + couplings[sensor] * slope;
                [0, 1, 2].map(|axis| {
                    let quadratic = truth.quadratic_factor[sensor][axis] * felt[axis].powi(2);
                    scaled[axis] + quadratic + truth.bias[sensor][axis] + noise[sensor][axis][n]
                })
            });
            measurements.gradiometer.push(n as f64 / RATE, measured, [[false; 3]; 6]);
        }
        measurements.star_trackers = Self::star_trackers(stream, &rotation);
        (measurements, truth)
    }
}
