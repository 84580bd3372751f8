//! What the processing needs of a gradiometer's calibration, and the interpolation between several.

use std::sync::Arc;

use eotvos_core::earth::time::{DAY, Epoch};
use eotvos_core::measurements::{Measurements, StarTrackerSeries};

use super::icm::Icm;
use super::segment::Segment;
use super::tensor;

/// The days for which a calibration is taken to hold: the month of table 3.3-6 of Cesare and Catastini (2008).
const LONGEST_HELD: f64 = 31.0;

/// A calibration that can be applied: the ICMs alone, or all that a method has estimated.
pub trait GradiometerCalibration: Send + Sync {
    /// The inverse calibration matrices that stand for it, for these `measurements`, in summaries and in the common mode.
    fn icm(&self, measurements: &Measurements) -> Icm;

    /// The six components of `−U + Ω²` and the three angular accelerations in a segment of the `measurements`, with their biases.
    fn apply(&self, segment: &Segment, measurements: &Measurements) -> Vec<Vec<f64>>;

    /// The nominal baselines of the gradiometer that it is for, if it tells them (m).
    fn baselines(&self) -> Option<[f64; 3]> {
        None
    }

    /// By how much the readings of the star tracker of this name are older than their time tags at an instant (s), if it tells.
    fn clock_offset(&self, _: &str, _: Epoch) -> Option<f64> {
        None
    }

    /// The first and the last instant of the data that it was estimated from, if it tells them.
    fn span(&self) -> Option<[Epoch; 2]> {
        None
    }

    /// The clock offset of each of some `trackers` in the middle of a segment.
    fn clock_offsets(&self, trackers: &[&StarTrackerSeries], segment: &Segment, epoch: Epoch) -> Vec<f64> {
        let instant = epoch.after(segment.grid.time(segment.grid.count / 2));
        trackers.iter().map(|tracker| self.clock_offset(&tracker.name, instant).unwrap_or(0.0)).collect()
    }

    /// A warning if it is applied to `measurements` that lie far outside its span.
    fn warning(&self, measurements: &Measurements) -> Option<String> {
        let ([start, end], times) = (self.span()?, &measurements.gradiometer.time);
        let [first, last] = [times.first()?, times.last()?].map(|&time| measurements.epoch.after(time));
        let days = start.since(first).max(last.since(end)) / DAY;
        (days > LONGEST_HELD).then(|| format!("the data reach {days:.0} days beyond those of the calibration, which may have drifted meanwhile"))
    }
}

impl GradiometerCalibration for Icm {
    fn icm(&self, _: &Measurements) -> Icm {
        *self
    }

    fn apply(&self, segment: &Segment, measurements: &Measurements) -> Vec<Vec<f64>> {
        let factors = tensor::of_differential_modes(measurements.baselines) * self.stacked();
        factors.row_iter().map(|row| segment.combination(row)).collect()
    }
}

/// Calibrations of different times. Each holds within its own span; between two they are interpolated linearly, as Siemes
/// et al. (2012) found necessary for GOCE, and before the first and after the last that one holds.
pub struct Interpolated(Vec<Dated>);

struct Dated {
    name: String,
    start: Epoch,
    end: Epoch,
    calibration: Arc<dyn GradiometerCalibration>,
}

impl Interpolated {
    /// Takes one or more calibrations in any order, each with a name for messages.
    pub fn new(named: Vec<(String, Arc<dyn GradiometerCalibration>)>) -> Result<Self, String> {
        let dated = |(name, calibration): (String, Arc<dyn GradiometerCalibration>)| match calibration.span()
        {
            Some([start, end]) => Ok(Dated { name, start, end, calibration }),
            None => Err(format!(
                "{name} does not say when it holds, so it cannot be one of several; only results of joint do"
            )),
        };
        let mut all = named.into_iter().map(dated).collect::<Result<Vec<_>, _>>()?;
        all.sort_by(|a, b| a.start.since(b.start).total_cmp(&0.0));
        for [earlier, later] in all.array_windows() {
            if later.start.since(earlier.end) <= 0.0 {
                return Err(format!("{} and {} overlap in time; give one of them", earlier.name, later.name));
            } else if earlier.calibration.baselines() != later.calibration.baselines() {
                return Err(format!(
                    "{} and {} are of gradiometers with other baselines",
                    earlier.name, later.name
                ));
            }
        }
        Ok(Self(all))
    }

    /// The weight of the calibration of an `index` at an instant.
    fn weight(&self, index: usize, instant: Epoch) -> f64 {
        let since = |earlier: usize| {
            let (end, start) = (self.0[earlier].end, self.0.get(earlier + 1)?.start);
            Some((instant.since(end) / start.since(end)).clamp(0.0, 1.0))
        };
        index.checked_sub(1).and_then(since).unwrap_or(1.0) - since(index).unwrap_or(0.0)
    }

    /// A value at an instant, from the calibrations that have weight there and tell it.
    fn at(&self, instant: Epoch, value: impl Fn(&dyn GradiometerCalibration) -> Option<f64>) -> Option<f64> {
        let weighted =
            self.0.iter().enumerate().filter_map(|(index, dated)| {
                Some((self.weight(index, instant), value(&*dated.calibration)?))
            });
        let (total, sum) =
            weighted.fold((0.0, 0.0), |(total, sum), (weight, value)| (total + weight, sum + weight * value));
        (total > 0.0).then(|| sum / total)
    }
}

impl GradiometerCalibration for Interpolated {
    /// Those in the middle of the measurements.
    fn icm(&self, measurements: &Measurements) -> Icm {
        let times = &measurements.gradiometer.time;
        let middle = measurements.epoch.after(times.get(times.len() / 2).copied().unwrap_or(0.0));
        Icm::from_fn(|at| {
            self.at(middle, |calibration| Some(calibration.icm(measurements)[at])).unwrap_or(f64::NAN)
        })
    }

    fn apply(&self, segment: &Segment, measurements: &Measurements) -> Vec<Vec<f64>> {
        let mut sums = vec![vec![0.0; segment.grid.count]; 9];
        for (index, Dated { calibration, .. }) in self.0.iter().enumerate() {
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

    fn baselines(&self) -> Option<[f64; 3]> {
        self.0.first()?.calibration.baselines()
    }

    fn clock_offset(&self, name: &str, instant: Epoch) -> Option<f64> {
        self.at(instant, |calibration| calibration.clock_offset(name, instant))
    }

    fn span(&self) -> Option<[Epoch; 2]> {
        Some([self.0.first()?.start, self.0.last()?.end])
    }
}
