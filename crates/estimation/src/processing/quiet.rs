//! Combinations of the modes that hold little signal, so that a fault on any axis stands out in them.
//!
//! The gravity gradients are smooth, their trace is small, and the combinations in the layout's null space vanish. Before calibration some
//! thousandths of the shaking leak into these series, and a regression on the satellite's accelerations takes that out.

use eotvos_core::error::Result;
use eotvos_core::measurements::{Layout, is_less_sensitive};
use eotvos_core::settings::defaults;
use eotvos_numerics::convolution::{convolve, covered};
use eotvos_numerics::dense::{product, view};
use eotvos_numerics::least_squares::inverse;
use eotvos_numerics::statistics::dot;
use nalgebra::DMatrix;

use super::segment::Segment;
use super::sensing::{ANGULAR, MOTIONS, SYMMETRIC, Sensing};
use super::tensor;

/// The regression takes the accelerations of this many samples to each side, for the delays and the centrifugal terms.
pub(super) const LAGS: usize = 2;
pub(super) const TAPS: usize = 2 * LAGS + 1;
/// The fewest and the most samples that the regression is fitted to.
const FEWEST_FITTED: usize = 600;
const MOST_FITTED: usize = 10_000;

/// The most of an acceleration that an uncalibrated series holds, with a margin: if it has only ultra-sensitive axes, and if not.
const LEAKING: [f64; 2] = [0.02, 0.2];

/// What may be left of the satellite's motion in the quiet series.
pub(super) struct Leakage {
    /// The linear and angular accelerations, in the units of the series (1/s²); empty if a regression has taken them out.
    pub accelerations: Vec<Vec<f64>>,
    /// The most of them that each series holds.
    pub fractions: Vec<f64>,
}

/// The filters from the modes to the quiet series.
#[derive(Clone)]
pub(crate) struct QuietFilter {
    /// The factors of the modes in each series (1/m), with the most of an acceleration that it holds before calibration.
    series: Vec<(Vec<f64>, f64)>,
    /// The number of series, the first ones, that are gradients.
    pub(super) gradients: usize,
    /// The factors of the modes in the linear and the angular accelerations, up to their scale.
    accelerations: Vec<Vec<f64>>,
    /// The length by which an acceleration compares with a gradient (m).
    baseline: f64,
    /// A column for each series, with the taps on each of the accelerations; `None` where there is no shaking.
    leaks: Option<DMatrix<f64>>,
}

impl QuietFilter {
    /// The plain combinations, with the shaking left in: the gradients that a layout measures, and its null space.
    pub fn new(layout: &Layout) -> Result<Self> {
        if let Some(baselines) = layout.baselines.filter(|_| layout.is_goce()) {
            return Ok(Self::of_pairs(baselines));
        }
        let sensing = Sensing::new(layout, &defaults()?)?;
        let inverse = sensing.nominal_inverse().by_modes;
        let baseline = layout.positions.iter().map(|position| 2.0 * position.norm()).fold(0.1, f64::max);
        let row =
            |row: usize, scale: f64| Vec::from_iter(inverse.row(row).iter().map(|factor| factor * scale));
        let gradients = SYMMETRIC.filter(|&signal| sensing.measures(signal)).map(|signal| row(signal, 1.0));
        let null_space = (MOTIONS..inverse.nrows()).map(|index| row(index, 1.0 / baseline));
        let leaking = LEAKING[usize::from(layout.baselines.is_some())];
        let accelerations = sensing.measured.iter().filter(|&&signal| signal < ANGULAR.end);
        Ok(Self {
            gradients: gradients.clone().count(),
            series: gradients.chain(null_space).map(|factors| (factors, leaking)).collect(),
            accelerations: accelerations
                .map(|&signal| row(signal, if signal < ANGULAR.start { 1.0 } else { baseline }))
                .collect(),
            baseline,
            leaks: None,
        })
    }

    /// GOCE's six gradients, their trace, and six differences of common modes. These keep the ultra-sensitive axes apart
    /// from the others, so that a small fault on one of them stands out.
    fn of_pairs(baselines: [f64; 3]) -> Self {
        let gradient =
            |i: usize, j: usize| vec![(6 * i + 3 + j, baselines[i]), (6 * j + 3 + i, baselines[j])];
        let gradients = tensor::COMPONENTS.map(|(i, j)| gradient(i, j));
        let trace = gradients[..3].concat();
        let differences =
            (0..6).map(|n| vec![(n % 3, baselines[0]), (6 + 6 * (n / 3) + n % 3, -baselines[0])]);
        let series = |terms: Vec<(usize, f64)>| {
            let mut factors = vec![0.0; 18];
            terms.iter().for_each(|&(mode, length)| factors[mode] += 1.0 / length);
            (
                factors,
                LEAKING[usize::from(terms.iter().any(|&(mode, _)| is_less_sensitive(mode / 6, mode % 3)))],
            )
        };
        let linear = |axis: usize| {
            (0..18).map(|mode| f64::from(mode % 6 == axis && !is_less_sensitive(mode / 6, axis))).collect()
        };
        let angular = |axis: usize| {
            let (i, j) = ((axis + 1) % 3, (axis + 2) % 3);
            (0..18).map(|mode| f64::from(mode == 6 * i + 3 + j) - f64::from(mode == 6 * j + 3 + i)).collect()
        };
        Self {
            gradients: gradients.len() + 1,
            series: gradients.into_iter().chain([trace]).chain(differences).map(series).collect(),
            accelerations: (0..3).flat_map(|axis| [linear(axis), angular(axis)]).collect(),
            baseline: baselines[0],
            leaks: None,
        }
    }

    /// Whether the layout has nothing in which a fault would stand out, as a single accelerometer has not.
    pub fn is_empty(&self) -> bool {
        self.series.is_empty()
    }

    /// The filter that also takes the shaking out of the `plain` series of this one. It is fitted to the samples that are
    /// `sound`; `None` if they are too few.
    pub fn without_shaking(&self, segment: &Segment, plain: &[Vec<f64>], sound: &[bool]) -> Option<Self> {
        let epochs: Vec<usize> = (0..)
            .zip(covered(sound, LAGS + 1))
            .filter_map(|(n, is_covered)| is_covered.then_some(n))
            .collect();
        if epochs.len() < FEWEST_FITTED {
            return None;
        }
        let epochs: Vec<usize> = epochs.iter().copied().step_by(epochs.len().div_ceil(MOST_FITTED)).collect();
        let accelerations: Vec<Vec<f64>> =
            self.accelerations.iter().map(|factors| segment.combination(factors)).collect();
        // Fitting the changes from sample to sample keeps biases, their jumps and the slow gradients out of it.
        let change = |series: &[f64], n: usize| series[n] - series[n - 1];
        let design = DMatrix::from_fn(epochs.len(), TAPS * accelerations.len(), |row, column| {
            change(&accelerations[column / TAPS], epochs[row] + LAGS - column % TAPS)
        });
        let changes =
            DMatrix::from_fn(epochs.len(), plain.len(), |row, series| change(&plain[series], epochs[row]));
        let mut normal = product(view(&design).transpose(), view(&design));
        // An axis that is not shaken, or only with a few waves, must not make the equations singular.
        normal.set_diagonal(&normal.diagonal().add_scalar(1e-9 * normal.diagonal().mean()));
        let leaks = inverse(normal)? * product(view(&design).transpose(), view(&changes));
        Some(Self { leaks: Some(leaks), ..self.clone() })
    }

    fn is_for_shaking(&self) -> bool {
        self.leaks.is_some()
    }

    /// The quiet series (1/s²); NaN where they lack a usable sample.
    pub fn series(&self, segment: &Segment) -> Vec<Vec<f64>> {
        let mut quiet: Vec<Vec<f64>> =
            self.series.iter().map(|(factors, _)| segment.combination(factors)).collect();
        if let Some(leaks) = &self.leaks {
            for (index, acceleration) in
                self.accelerations.iter().map(|factors| segment.combination(factors)).enumerate()
            {
                for (series, taps) in quiet.iter_mut().zip(leaks.column_iter()) {
                    let leak = convolve(&acceleration, &taps.as_slice()[TAPS * index..][..TAPS]);
                    series.iter_mut().zip(leak).for_each(|(value, leak)| *value -= leak);
                }
            }
        }
        self.mark_gaps(&mut quiet, segment);
        quiet
    }

    pub(super) fn leakage(&self, segment: &Segment) -> Leakage {
        let left = self.accelerations.iter().filter(|_| !self.is_for_shaking());
        let scaled = |factors: &Vec<f64>| Vec::from_iter(factors.iter().map(|factor| factor / self.baseline));
        Leakage {
            accelerations: left.map(|factors| segment.combination(&scaled(factors))).collect(),
            fractions: self.series.iter().map(|series| series.1).collect(),
        }
    }

    /// Puts NaN into the `quiet` series wherever they rest on a sample that is not usable.
    pub fn mark_gaps(&self, quiet: &mut [Vec<f64>], segment: &Segment) {
        let is_covered = covered(&segment.usable, if self.is_for_shaking() { LAGS } else { 0 });
        for n in (0..segment.grid.count).filter(|&n| !is_covered[n]) {
            quiet.iter_mut().for_each(|series| series[n] = f64::NAN);
        }
    }

    /// What each series shows, from [`LAGS`] samples before to as many after, of one sample of the `modes`.
    pub fn response(&self, modes: &[f64]) -> Vec<[f64; TAPS]> {
        let sensed: Vec<f64> = self.accelerations.iter().map(|factors| dot(factors, modes)).collect();
        let leak = |series: usize, tap: usize| {
            self.leaks.as_ref().map_or(0.0, |leaks| {
                sensed
                    .iter()
                    .enumerate()
                    .map(|(index, value)| value * leaks[(TAPS * index + tap, series)])
                    .sum()
            })
        };
        let of_series = |(series, (factors, _)): (usize, &(Vec<f64>, f64))| {
            std::array::from_fn(|tap| dot(factors, modes) * f64::from(tap == LAGS) - leak(series, tap))
        };
        self.series.iter().enumerate().map(of_series).collect()
    }
}
