//! What the processing needs of a gradiometer's calibration, and the interpolation between several.

use std::sync::Arc;

use eotvos_core::earth::time::Epoch;
use eotvos_core::measurements::{Measurements, StarTrackerSeries};

use super::icm::Icm;
use super::segment::Segment;
use super::tensor;

/// A calibration that can be applied: the ICMs alone, or all that a method has estimated.
pub trait GradiometerCalibration: Send + Sync {
    /// The inverse calibration matrices, which stand for it in summaries and in the common mode.
    fn icm(&self) -> Icm;

    /// The six components of `−U + Ω²` and the three angular accelerations in a segment of the `measurements`, with their biases.
    fn apply(&self, segment: &Segment, measurements: &Measurements) -> Vec<Vec<f64>>;

    /// The nominal baselines of the gradiometer that it is for, if it tells them (m).
    fn baselines(&self) -> Option<[f64; 3]> {
        None
    }

    /// By how much the readings of the star tracker of this name are older than their time tags (s).
    fn clock_offset(&self, _: &str) -> f64 {
        0.0
    }

    /// The first and the last instant of the data that it was estimated from, if it tells them.
    fn span(&self) -> Option<[Epoch; 2]> {
        None
    }

    fn clock_offsets(&self, trackers: &[&StarTrackerSeries]) -> Vec<f64> {
        trackers.iter().map(|tracker| self.clock_offset(&tracker.name)).collect()
    }
}

impl GradiometerCalibration for Icm {
    fn icm(&self) -> Icm {
        *self
    }

    fn apply(&self, segment: &Segment, measurements: &Measurements) -> Vec<Vec<f64>> {
        let factors = tensor::of_differential_modes(measurements.baselines) * self.stacked();
        factors.row_iter().map(|row| segment.combination(row)).collect()
    }
}

/// Calibrations of different times. Each holds within its own span; between two they are interpolated linearly, as Siemes
/// et al. (2012) found necessary for GOCE, and before the first and after the last that one holds.
pub struct Interpolated(Vec<([Epoch; 2], Arc<dyn GradiometerCalibration>)>);

impl Interpolated {
    /// Takes one or more calibrations in any order, each with a name for messages.
    pub fn new(named: Vec<(String, Arc<dyn GradiometerCalibration>)>) -> Result<Self, String> {
        let dated = |(name, calibration): (String, Arc<dyn GradiometerCalibration>)| match calibration.span()
        {
            Some(span) => Ok((name, span, calibration)),
            None => Err(format!(
                "{name} does not say when it holds, so it cannot be one of several; only results of joint do"
            )),
        };
        let mut all = named.into_iter().map(dated).collect::<Result<Vec<_>, _>>()?;
        all.sort_by(|a, b| a.1[0].since(b.1[0]).total_cmp(&0.0));
        match all.windows(2).find(|pair| pair[1].1[0].since(pair[0].1[1]) <= 0.0) {
            Some(pair) => Err(format!("{} and {} overlap in time; give one of them", pair[0].0, pair[1].0)),
            None => Ok(Self(all.into_iter().map(|(_, span, calibration)| (span, calibration)).collect())),
        }
    }

    /// The weight of the calibration of an `index` at an instant.
    fn weight(&self, index: usize, instant: Epoch) -> f64 {
        let since = |earlier: usize| {
            let (end, start) = (self.0[earlier].0[1], self.0.get(earlier + 1)?.0[0]);
            Some((instant.since(end) / start.since(end)).clamp(0.0, 1.0))
        };
        index.checked_sub(1).and_then(since).unwrap_or(1.0) - since(index).unwrap_or(0.0)
    }

    fn mean(&self, value: impl Fn(&dyn GradiometerCalibration) -> f64) -> f64 {
        self.0.iter().map(|(_, calibration)| value(&**calibration)).sum::<f64>() / self.0.len() as f64
    }
}

impl GradiometerCalibration for Interpolated {
    fn icm(&self) -> Icm {
        Icm::from_fn(|at| self.mean(|calibration| calibration.icm()[at]))
    }

    fn apply(&self, segment: &Segment, measurements: &Measurements) -> Vec<Vec<f64>> {
        let mut sums = vec![vec![0.0; segment.grid.count]; 9];
        for (index, (_, calibration)) in self.0.iter().enumerate() {
            let weights: Vec<f64> =
                segment.grid.times().map(|time| self.weight(index, measurements.epoch.after(time))).collect();
            if weights.iter().any(|&weight| weight > 0.0) {
                for (sums, series) in sums.iter_mut().zip(calibration.apply(segment, measurements)) {
                    sums.iter_mut()
                        .zip(series)
                        .zip(&weights)
                        .for_each(|((sum, value), weight)| *sum += weight * value);
                }
            }
        }
        sums
    }

    fn clock_offset(&self, name: &str) -> f64 {
        self.mean(|calibration| calibration.clock_offset(name))
    }
}
