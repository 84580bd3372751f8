//! What the processing needs of a gradiometer's calibration, and the interpolation between several.

use std::sync::Arc;

use eotvos_core::earth::time::{DAY, Epoch};
use eotvos_core::measurements::{Archive, Layout, StarTrackerSeries, axis_label};
use eotvos_numerics::statistics::mean;
use nalgebra::{DMatrix, Matrix3, Vector3};

use super::channels::Channel;
use super::icm::Icm;
use super::segment::Segment;
use super::sensing::{MODELLED, MOTIONS, Sensing};

/// The days for which a calibration is taken to hold: the month of table 3.3-6 of Cesare and Catastini (2008).
const LONGEST_HELD: f64 = 31.0;
pub(crate) const SINGULAR: &str = "the calibration has no inverse";

/// The twelve signals of a segment as the accelerometers give them, with their biases.
pub struct Calibrated {
    pub signals: Vec<Vec<f64>>,
    /// What each still lacks of a model's nine series, which stand in for the signals that the layout does not measure.
    pub by_model: DMatrix<f64>,
}

/// A calibration that can be applied: the matrices alone, or all that a method has estimated.
pub trait GradiometerCalibration: Send + Sync {
    /// The inverse calibration matrices that stand for it, for these `measurements`, in summaries and in the common mode;
    /// `None` unless it is of GOCE's pairs.
    fn icm(&self, measurements: &dyn Archive) -> Option<Icm>;

    /// Calibrates a segment whose times count from an `epoch`. Its layout has passed [`Self::check`].
    fn apply(&self, segment: &Segment, epoch: Epoch, sensing: &Sensing) -> Result<Calibrated, String>;

    /// Says why it is not for this layout.
    fn check(&self, layout: &Layout) -> Result<(), String>;

    /// The noise ASD that was found on a channel, at the frequency at which channels are weighted, if it tells.
    fn noise(&self, _: Channel) -> Option<f64> {
        None
    }

    /// The covariance of the factors with which the twelve signals leak into the calibrated acceleration along a `direction`
    /// at an instant, if it tells.
    fn leakage_covariance(&self, _direction: &Vector3<f64>, _: Epoch, _: &Sensing) -> Option<DMatrix<f64>> {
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
    fn warning(&self, measurements: &dyn Archive) -> Option<String> {
        let [start, end] = self.span()?;
        let [first, last] = measurements
            .extent()
            .gradiometer
            .span()?
            .map(|time| measurements.instruments().epoch.after(time));
        let days = start.since(first).max(last.since(end)) / DAY;
        (days > LONGEST_HELD).then(|| format!("the data reach {days:.0} days beyond those of the calibration, which may have drifted meanwhile"))
    }
}

/// No calibration at all.
pub struct Uncalibrated;

impl GradiometerCalibration for Uncalibrated {
    fn icm(&self, measurements: &dyn Archive) -> Option<Icm> {
        measurements.instruments().layout.baselines.map(|_| Icm::ideal())
    }

    fn apply(&self, segment: &Segment, epoch: Epoch, sensing: &Sensing) -> Result<Calibrated, String> {
        Matrices(vec![Matrix3::identity(); sensing.layout.units()]).apply(segment, epoch, sensing)
    }

    fn check(&self, _: &Layout) -> Result<(), String> {
        Ok(())
    }
}

/// The calibration matrix M of each accelerometer. The row of a failed axis need not be a number.
pub struct Matrices(pub Vec<Matrix3<f64>>);

impl GradiometerCalibration for Matrices {
    fn icm(&self, measurements: &dyn Archive) -> Option<Icm> {
        measurements.instruments().layout.baselines.and(self.0.first_chunk()).map(Icm::of_matrices)
    }

    fn apply(&self, segment: &Segment, _: Epoch, sensing: &Sensing) -> Result<Calibrated, String> {
        // Each accelerometer is calibrated before they are combined, lest their disagreement leak into the gradients.
        let Sensing { channels, basis, .. } = sensing;
        let mixing = DMatrix::from_fn(channels.len(), channels.len(), |row, column| {
            match (channels[row], channels[column]) {
                (Channel::Linear { unit, axis }, Channel::Linear { unit: same, axis: other })
                    if unit == same =>
                {
                    self.0[unit][(axis, other)]
                }
                _ => f64::from(row == column),
            }
        });
        let of_modes = DMatrix::from_fn(channels.len(), channels.len(), |channel, mode| {
            basis.modes_in(channel).find(|term| term.0 == mode).map_or(0.0, |term| term.1)
        });
        let calibrating = basis.rows(mixing.try_inverse().ok_or(SINGULAR)? * of_modes);
        let inverse = sensing.inverse(&(&calibrating * sensing.response(Some(&self.0)))).ok_or(SINGULAR)?;
        let by_modes = inverse.by_modes * calibrating;
        Ok(Calibrated {
            signals: (0..MOTIONS).map(|signal| segment.combination(by_modes.row(signal))).collect(),
            by_model: inverse.by_model.rows(0, MOTIONS).into(),
        })
    }

    fn check(&self, layout: &Layout) -> Result<(), String> {
        if self.0.len() != layout.units() {
            return Err(format!(
                "has the matrices of {} accelerometers, and the data are of {layout}",
                self.0.len()
            ));
        }
        let is_plausible = |&(unit, axis): &(usize, usize)| {
            (self.0[unit] - Matrix3::identity()).row(axis).iter().all(|error| error.abs() < 0.5)
        };
        match layout.axes().find(|axis| !is_plausible(axis)) {
            Some((unit, axis)) => Err(format!(
                "has no row for {} that is anywhere near the unit matrix's",
                axis_label(unit, axis)
            )),
            None => Ok(()),
        }
    }
}

impl GradiometerCalibration for Icm {
    fn icm(&self, _: &dyn Archive) -> Option<Icm> {
        Some(*self)
    }

    fn apply(&self, segment: &Segment, epoch: Epoch, sensing: &Sensing) -> Result<Calibrated, String> {
        Matrices(self.matrices().into()).apply(segment, epoch, sensing)
    }

    fn check(&self, layout: &Layout) -> Result<(), String> {
        layout
            .baselines
            .map(drop)
            .ok_or_else(|| format!("holds the ICMs of GOCE's pairs, and the data are of {layout}"))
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
    fn icm(&self, measurements: &dyn Archive) -> Option<Icm> {
        let runs = &measurements.extent().gradiometer;
        let [first, last] = runs.span().unwrap_or_default();
        let step = (last - first) / (runs.samples.max(2) - 1) as f64;
        let middle = measurements.instruments().epoch.after(first + step * (runs.samples / 2) as f64);
        let element = |at| self.at(middle, |calibration| Some(calibration.icm(measurements)?[at]));
        measurements
            .instruments()
            .layout
            .baselines
            .map(|_| Icm::from_fn(|at| element(at).unwrap_or(f64::NAN)))
    }

    fn apply(&self, segment: &Segment, epoch: Epoch, sensing: &Sensing) -> Result<Calibrated, String> {
        let mut whole = Calibrated {
            signals: vec![vec![0.0; segment.grid.count]; MOTIONS],
            by_model: DMatrix::zeros(MOTIONS, MODELLED.len()),
        };
        for (index, Dated { calibration, .. }) in self.0.iter().enumerate() {
            let weights: Vec<f64> =
                segment.grid.times().map(|time| self.weight(index, epoch.after(time))).collect();
            if weights.iter().any(|&weight| weight > 0.0) {
                let own = calibration.apply(segment, epoch, sensing)?;
                for (sums, series) in whole.signals.iter_mut().zip(own.signals) {
                    sums.iter_mut()
                        .zip(series)
                        .zip(&weights)
                        .for_each(|((sum, value), weight)| *sum += weight * value);
                }
                // These factors are lever arms, which do not drift.
                whole.by_model += own.by_model * mean(weights);
            }
        }
        Ok(whole)
    }

    fn check(&self, layout: &Layout) -> Result<(), String> {
        let check = |dated: &Dated| {
            dated.calibration.check(layout).map_err(|cause| format!("includes {}, which {cause}", dated.name))
        };
        self.0.iter().try_for_each(check)
    }

    fn noise(&self, channel: Channel) -> Option<f64> {
        self.0.first()?.calibration.noise(channel)
    }

    fn clock_offset(&self, name: &str, instant: Epoch) -> Option<f64> {
        self.at(instant, |calibration| calibration.clock_offset(name, instant))
    }

    fn span(&self) -> Option<[Epoch; 2]> {
        Some([self.0.first()?.start, self.0.last()?.end])
    }
}
