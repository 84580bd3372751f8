//! One calibration from many windows: constant scale factors, and biases that follow a polynomial (Bezděk 2010,
//! section 5.2).

use eotvos_core::earth::time::DAY;
use eotvos_numerics::least_squares::{NormalEquations, Solution, inverse};
use eotvos_numerics::statistics::mean;
use nalgebra::{DMatrix, DVector, Vector3};
use serde::{Deserialize, Serialize};

use super::window::Window;

/// The calibration in the form of Bezděk (2010): the acceleration is `bias + scale × reading`.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Calibration {
    /// The time at which the bias holds (s).
    pub time: f64,
    pub scale: [f64; 3],
    pub scale_sigma: [f64; 3],
    pub bias: [f64; 3],
    pub bias_sigma: [f64; 3],
    /// The bias's linear term in the time since then (m/s³); NaN unless it is estimated.
    pub bias_drift: [f64; 3],
    pub bias_drift_sigma: [f64; 3],
    /// The bias's quadratic term (m/s⁴); NaN unless it is estimated.
    pub bias_curvature: [f64; 3],
    /// The mean of the readings (m/s²).
    pub mean_reading: [f64; 3],
    /// The acceleration that the mean reading stands for (m/s²). Its standard error is far below the bias's.
    pub mean_calibrated: [f64; 3],
    pub mean_calibrated_sigma: [f64; 3],
}

/// What one window has estimated.
pub(super) struct Estimated {
    /// The middle of its time (s).
    middle: f64,
    values: DVector<f64>,
    covariance: DMatrix<f64>,
}

impl Estimated {
    pub fn of(window: &Window) -> Self {
        Self { middle: window.middle(), values: window.values.clone(), covariance: window.covariance.clone() }
    }
}

/// The long-term fit. Its unknowns are three for each power of the time in days, and then S − 1 unless S is fixed.
pub(super) struct Fit {
    /// The reading about which the windows have taken the scale factors.
    centre: Vector3<f64>,
    mean_reading: Vector3<f64>,
    fixed: Option<[f64; 3]>,
    time: f64,
    powers: usize,
    values: DVector<f64>,
    covariance: DMatrix<f64>,
    /// The windows' scatter over their standard errors on each axis, and at least 1.
    pub excess: [f64; 3],
}

impl Fit {
    /// Fits one or more `windows` that share no data, weighted by their covariances. The `others` overlap them, and
    /// only test the fit.
    pub fn new(
        [windows, others]: [&[&Estimated]; 2],
        [centre, mean_reading]: [Vector3<f64>; 2],
        fixed: Option<[f64; 3]>,
        degree: usize,
    ) -> Option<Self> {
        let time = mean(windows.iter().map(|window| window.middle));
        let powers = (degree + 1).min(windows.len());
        let own = windows.first()?.values.len();
        let count = 3 * powers + own - 3;
        let design = |window: &Estimated| {
            DMatrix::from_fn(own, count, |row, column| match (row / 3, column / 3) {
                _ if row % 3 != column % 3 => 0.0,
                (0, power) if power < powers => ((window.middle - time) / DAY).powi(power as i32),
                (term, power) => f64::from(term == 1 && power == powers),
            })
        };
        let mut equations = NormalEquations::zeros(count);
        for window in windows {
            equations.add(&design(window), &inverse(window.covariance.clone())?, &window.values);
        }
        let Solution { values, cofactors: covariance } = equations.solve()?;

        // Where the windows scatter more than their errors say, the scatter counts.
        let degrees_of_freedom = (windows.len() * own - count) as f64 / 3.0;
        let excess = [0, 1, 2].map(|axis| {
            let rows: Vec<usize> = (axis..own).step_by(3).collect();
            let squares = |window: &&Estimated| {
                let misclosure = (&window.values - design(window) * &values).select_rows(&rows);
                Some(misclosure.dot(
                    &(inverse(window.covariance.select_rows(&rows).select_columns(&rows))? * &misclosure),
                ))
            };
            let own = if degrees_of_freedom > 0.0 {
                windows.iter().filter_map(squares).sum::<f64>() / degrees_of_freedom
            } else {
                1.0
            };
            own.max(mean(others.iter().filter_map(squares)) / rows.len() as f64).max(1.0).sqrt()
        });
        let covariance =
            DMatrix::from_fn(count, count, |i, j| covariance[(i, j)] * excess[i % 3] * excess[j % 3]);
        Some(Self { centre, mean_reading, fixed, time, powers, values, covariance, excess })
    }

    /// The value and the standard error of a sum over one axis's unknowns.
    fn sum(&self, axis: usize, factor: impl Fn(usize) -> f64) -> [f64; 2] {
        let indices = || (axis..self.values.len()).step_by(3);
        let variance: f64 = indices()
            .flat_map(|i| indices().map(move |j| (i, j)))
            .map(|(i, j)| factor(i / 3) * factor(j / 3) * self.covariance[(i, j)])
            .sum();
        [indices().map(|n| factor(n / 3) * self.values[n]).sum(), variance.max(0.0).sqrt()]
    }

    /// The acceleration that a reading stands for, and its standard error.
    pub fn calibrated(&self, time: f64, reading: &Vector3<f64>) -> [Vector3<f64>; 2] {
        let signal = reading - self.centre;
        let days = (time - self.time) / DAY;
        let found = [0, 1, 2].map(|axis| {
            self.sum(axis, |term| if term < self.powers { days.powi(term as i32) } else { signal[axis] })
        });
        let [change, sigma] = [0, 1].map(|n| Vector3::from(found.map(|found| found[n])));
        [change + signal.component_mul(&Vector3::from(self.fixed.unwrap_or([1.0; 3]))), sigma]
    }

    pub fn calibration(&self) -> Calibration {
        let term = |wanted: usize, unit: f64| {
            [0, 1].map(|n| [0, 1, 2].map(|axis| self.sum(axis, |term| f64::from(term == wanted))[n] * unit))
        };
        let power = |power: usize| {
            if power < self.powers { term(power, DAY.powi(-(power as i32))) } else { [[f64::NAN; 3]; 2] }
        };
        let [change, scale_sigma] = term(self.powers, 1.0);
        let [bias_drift, bias_drift_sigma] = power(1);
        let [[bias, bias_sigma], [mean_calibrated, mean_calibrated_sigma]] =
            [Vector3::zeros(), self.mean_reading]
                .map(|reading| self.calibrated(self.time, &reading).map(Into::into));
        Calibration {
            time: self.time,
            scale: self.fixed.unwrap_or(change.map(|change| 1.0 + change)),
            scale_sigma: self.fixed.map_or(scale_sigma, |_| [f64::NAN; 3]),
            bias,
            bias_sigma,
            bias_drift,
            bias_drift_sigma,
            bias_curvature: power(2)[0],
            mean_reading: self.mean_reading.into(),
            mean_calibrated,
            mean_calibrated_sigma,
        }
    }
}
