//! Combinations of the modes that hold little signal, so that a fault on any axis stands out in them.
//!
//! The gravity gradients are smooth, their trace is small, and the pairs' common modes are equal. Before calibration some
//! thousandths of the shaking leak into these series, and a regression on the satellite's accelerations takes that out.

use eotvos_core::measurements::is_less_sensitive;
use eotvos_numerics::convolution::{convolve, covered};
use eotvos_numerics::dense::{product, view};
use eotvos_numerics::least_squares::inverse;
use eotvos_numerics::statistics::dot;
use nalgebra::DMatrix;

use super::segment::Segment;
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
pub(super) struct QuietFilter {
    /// The factors of the modes in the six gradients, their trace, and six differences of common modes over a baseline.
    factors: Vec<[f64; 18]>,
    /// A column for each series, with the taps on each of the six [`accelerations`]; `None` where there is no shaking.
    leaks: Option<DMatrix<f64>>,
}

/// The factors of the modes in the linear and the angular acceleration about each axis, up to their scale.
fn accelerations() -> impl Iterator<Item = [f64; 18]> {
    let linear = |axis: usize| {
        std::array::from_fn(|mode| f64::from(mode % 6 == axis && !is_less_sensitive(mode / 6, axis)))
    };
    let angular = |axis: usize| {
        let (i, j) = ((axis + 1) % 3, (axis + 2) % 3);
        std::array::from_fn(|mode| f64::from(mode == 6 * i + 3 + j) - f64::from(mode == 6 * j + 3 + i))
    };
    (0..3).flat_map(move |axis| [linear(axis), angular(axis)])
}

impl QuietFilter {
    /// The plain combinations, with the shaking left in.
    pub fn new(baselines: [f64; 3]) -> Self {
        let gradient =
            |i: usize, j: usize| vec![(6 * i + 3 + j, baselines[i]), (6 * j + 3 + i, baselines[j])];
        let gradients = tensor::COMPONENTS.map(|(i, j)| gradient(i, j));
        let trace = gradients[..3].concat();
        let differences =
            (0..6).map(|n| vec![(n % 3, baselines[0]), (6 + 6 * (n / 3) + n % 3, -baselines[0])]);
        let factors = |terms: Vec<(usize, f64)>| {
            let mut factors = [0.0; 18];
            terms.into_iter().for_each(|(mode, length)| factors[mode] += 1.0 / length);
            factors
        };
        Self {
            factors: gradients.into_iter().chain([trace]).chain(differences).map(factors).collect(),
            leaks: None,
        }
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
            accelerations().map(|factors| segment.combination(&factors)).collect();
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
        Some(Self { factors: self.factors.clone(), leaks: Some(leaks) })
    }

    fn is_for_shaking(&self) -> bool {
        self.leaks.is_some()
    }

    /// The quiet series (1/s²); NaN where they lack a usable sample.
    pub fn series(&self, segment: &Segment) -> Vec<Vec<f64>> {
        let mut quiet: Vec<Vec<f64>> =
            self.factors.iter().map(|factors| segment.combination(factors)).collect();
        if let Some(leaks) = &self.leaks {
            for (index, acceleration) in
                accelerations().map(|factors| segment.combination(&factors)).enumerate()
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

    pub fn leakage(&self, segment: &Segment, baselines: [f64; 3]) -> Leakage {
        let is_coarse = |factors: &[f64; 18]| {
            (0..18).any(|mode| factors[mode] != 0.0 && is_less_sensitive(mode / 6, mode % 3))
        };
        let left = accelerations().filter(|_| !self.is_for_shaking());
        Leakage {
            accelerations: left
                .map(|factors| segment.combination(&factors.map(|factor| factor / baselines[0])))
                .collect(),
            fractions: self.factors.iter().map(|factors| LEAKING[usize::from(is_coarse(factors))]).collect(),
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
    pub fn response(&self, modes: &[f64; 18]) -> Vec<[f64; TAPS]> {
        let sensed: Vec<f64> = accelerations().map(|factors| dot(&factors, modes)).collect();
        let leak = |series: usize, tap: usize| {
            self.leaks.as_ref().map_or(0.0, |leaks| {
                sensed
                    .iter()
                    .enumerate()
                    .map(|(index, value)| value * leaks[(TAPS * index + tap, series)])
                    .sum()
            })
        };
        let of_series = |(series, factors): (usize, &[f64; 18])| {
            std::array::from_fn(|tap| dot(factors, modes) * f64::from(tap == LAGS) - leak(series, tap))
        };
        self.factors.iter().enumerate().map(of_series).collect()
    }
}
