//! The test flight's instruments under random shaking, without an orbit: motion and gradients are series with
//! GOCE-like spectra, and the errors are uniform within the design limits.

use std::f64::consts::TAU;

use eotvos_core::measurements::{Axes, Measurements, StarTrackerSeries, each_axis, is_less_sensitive};
use eotvos_numerics::fourier::{self, Complex};
use eotvos_numerics::random::{Stream, Streams};
use nalgebra::{Matrix3, UnitQuaternion, Vector3};

use super::ORBITAL_RATE;
use super::instruments::{BASELINES, Gradiometer, MOUNTINGS, Motion, TRACKER_RATE as RATE, star_tracker};
use super::orbit::epoch;
use crate::design_limits::goce_limit;

pub struct RandomMotion {
    pub seed: u64,
    pub seconds: usize,
    /// ASD of the shaking from 50 to 100 mHz, in m/s²/√Hz and rad/s²/√Hz. A tail like a square wave's runs to 0.4 Hz.
    pub shaking: f64,
}

fn within(stream: &mut Stream, limit: f64) -> f64 {
    limit * (2.0 * stream.uniform() - 1.0)
}

fn vector_within(stream: &mut Stream, limit: f64) -> Vector3<f64> {
    Vector3::from_fn(|_, _| within(stream, limit))
}

/// An ASD that is `level` around the orbital frequency and falls as a power beyond `corner`.
fn red(f: f64, level: f64, corner: f64, slope: i32) -> f64 {
    level * (f / f.hypot(2e-4)).powi(2) / (1.0 + (f / corner).powi(slope))
}

impl RandomMotion {
    pub fn hours(seed: u64, hours: usize) -> Self {
        Self { seed, seconds: 3600 * hours, shaking: 1.5e-6 }
    }

    /// The Fourier coefficients of a random series with this ASD, which repeats only after the flight.
    fn spectrum(&self, stream: &mut Stream, asd: impl Fn(f64) -> f64) -> Vec<(f64, Complex)> {
        let length = self.length() as f64;
        let frequencies = (0..self.length() / 4).map(|bin| bin as f64 * RATE / length);
        let size = |f: f64| if f == 0.0 { 0.0 } else { asd(f) * (length * RATE).sqrt() / 2.0 };
        frequencies.map(|f| (f, Complex::new(stream.normal(), stream.normal()) * size(f))).collect()
    }

    fn length(&self) -> usize {
        (3 * self.seconds).next_power_of_two()
    }

    fn series(&self, stream: &mut Stream, asd: impl Fn(f64) -> f64) -> Vec<f64> {
        fourier::inverse(self.spectrum(stream, asd).into_iter().map(|bin| bin.1).collect(), self.length())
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
        let tracker = |index: usize| {
            let misalignment =
                UnitQuaternion::new(vector_within(stream, goce_limit!(star_tracker_misalignment)));
            star_tracker(index, &attitudes, || {
                misalignment
                    * UnitQuaternion::new(
                        stream.normal_vector().component_mul(&Vector3::new(1e-5, 1e-5, 1e-4)),
                    )
            })
        };
        (0..MOUNTINGS.len()).map(tracker).collect()
    }

    /// The errors of the single accelerometers.
    fn instrument(stream: &mut Stream) -> Gradiometer {
        let mut draw = |in_line: f64, transversal: f64, less_sensitive: f64| -> Axes {
            let limit = |pair: usize, axis: usize| match axis {
                _ if axis == pair => in_line,
                _ if is_less_sensitive(pair, axis) => less_sensitive,
                _ => transversal,
            };
            std::array::from_fn(|sensor| [0, 1, 2].map(|axis| within(stream, limit(sensor % 3, axis))))
        };
        let scale_limit = goce_limit!(ultra_sensitive_scale_factor);
        let scale = draw(scale_limit, scale_limit, goce_limit!(less_sensitive_scale_factor));
        let quadratic_factor =
            draw(goce_limit!(in_line_k2), goce_limit!(transverse_k2), goce_limit!(less_sensitive_k2));
        let bias_limit = goce_limit!(ultra_sensitive_bias);
        let bias = draw(bias_limit, bias_limit, goce_limit!(less_sensitive_bias));
        let matrices = scale.map(|scale| {
            let non_orthogonality = vector_within(stream, goce_limit!(non_orthogonality));
            let symmetric =
                Matrix3::from_fn(|i, j| if i == j { 1.0 + scale[i] } else { non_orthogonality[3 - i - j] });
            symmetric + vector_within(stream, 1.2e-4).cross_matrix()
        });
        Gradiometer { matrices, quadratic_factor, bias, ..Gradiometer::default() }
    }

    pub fn fly(&self) -> (Measurements, Gradiometer) {
        let stream = &mut Streams::new(self.seed).named("flight");
        let accelerometers = Self::instrument(stream);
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
        let arms =
            [(); 3].map(|()| UnitQuaternion::new(vector_within(stream, goce_limit!(arm_misalignment))));
        let angular_coupling: [Matrix3<f64>; 6] = std::array::from_fn(|sensor| {
            Matrix3::from_fn(|i, j| {
                within(stream, goce_limit!(less_sensitive_angular_coupling))
                    * f64::from(is_less_sensitive(sensor, i) != is_less_sensitive(sensor, j))
            })
        });
        let gradiometer = Gradiometer { centre, arms, angular_coupling, ..accelerometers };
        let mut measurements =
            Measurements::empty(epoch(), eotvos_core::measurements::Layout::of_pairs(BASELINES));
        for (n, &[rate, angular_acceleration]) in rotation.iter().enumerate().step_by(2) {
            let gradient = Matrix3::from_fn(|i, j| gravity[if i == j { i } else { 6 - i - j }][n])
                + Matrix3::from_diagonal(&Vector3::new(-1.0, -1.0, 2.0)) * ORBITAL_RATE.powi(2);
            let nongravitational = Vector3::from_fn(|axis, _| linear[axis][n]);
            let exact = gradiometer
                .read(n as f64 / RATE, &Motion { nongravitational, gradient, rate, angular_acceleration });
            let measured = each_axis(|sensor, axis| exact[sensor][axis] + noise[sensor][axis][n]);
            measurements.gradiometer.push(n as f64 / RATE, measured, [[false; 3]; 6]);
        }
        measurements.star_trackers = Self::star_trackers(stream, &rotation);
        (measurements, gradiometer)
    }
}
