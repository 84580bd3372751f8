//! Angular rates of the gradiometer frame: from attitudes, and combined with the gradiometer's.
//!
//! Star trackers are good at low frequencies and the gradiometer at high ones. The combination is the
//! integrated angular acceleration plus the low-passed difference of the trackers' rate from it, so a
//! true motion passes unchanged whatever the crossover. Vectors are in the gradiometer frame.

use std::f64::consts::PI;

use eotvos_numerics::convolution::convolve;
use eotvos_numerics::fourier::{self, Complex};
use eotvos_numerics::rotation::rotation_between;
use eotvos_numerics::smoothing::Smoother;
use eotvos_numerics::window::{runs, taper};
use nalgebra::{UnitQuaternion, Vector3};

/// The integration is exact to 1e-8 up to this frequency, in cycles per sample.
pub const HIGHEST_FREQUENCY: f64 = 0.25;

/// The trackers fade in and out over this time (s), lest the noise of one sample act as a rotation.
const FADE: f64 = 60.0;

/// The longest time (s) for which the gradiometer alone is trusted to carry the rate.
const LONGEST_COAST: f64 = 1800.0;

/// The rates (rad/s) of attitudes `step` seconds apart, by central differences.
pub fn of_attitudes(attitudes: &[Option<UnitQuaternion<f64>>], step: f64) -> Vec<Option<Vector3<f64>>> {
    let rate = |n: usize| {
        Some(rotation_between(&attitudes[n.checked_sub(1)?]?, &(*attitudes.get(n + 1)?)?) / (2.0 * step))
    };
    (0..attitudes.len()).map(rate).collect()
}

/// The integral over sample numbers of a series less its mean. Gaps add nothing.
fn integrate(series: &[f64], present: &[bool]) -> Vec<f64> {
    const HALF: usize = 48;
    // The mean over the last step, rolled off before the Nyquist frequency to keep the filter short.
    let response = |f: f64| {
        let mean = if f == 0.0 { 1.0 } else { (PI * f).sin() / (PI * f) };
        Complex::cis(-PI * f) * mean * libm::erfc((f - 0.375) / 0.03) / 2.0
    };
    let (count, sum) = runs(present).fold((0.0, 0.0), |(count, sum), run| {
        (count + run.len() as f64, sum + series[run].iter().sum::<f64>())
    });
    let mut taps = fourier::taps_of(response, HALF);
    let mut integral = vec![0.0; series.len()];
    taps[HALF] += 1.0 - taps.iter().sum::<f64>();
    for run in runs(present) {
        // Mirrored through its end points, a run keeps its level and its slope, and so does not ring.
        let values = &series[run.clone()];
        let last = run.len() - 1;
        let before = (1..=HALF).rev().map(|n| 2.0 * values[0] - values[n.min(last)]);
        let after = (1..=HALF).map(|n| 2.0 * values[last] - values[last.saturating_sub(n)]);
        let padded: Vec<f64> =
            before.chain(values.iter().copied()).chain(after).map(|value| value - sum / count).collect();
        integral[run].copy_from_slice(&convolve(&padded, &taps)[HALF..=HALF + last]);
    }
    let mut so_far = 0.0;
    for value in &mut integral {
        so_far += *value;
        *value = so_far;
    }
    integral
}

/// Star-tracker rates, ready to be combined with any calibration of the gradiometer.
pub struct RateCombination {
    step: f64,
    tracker_rates: Vec<Vector3<f64>>,
    /// The low-pass filter of each axis, which cuts off at its crossover.
    smoothers: [Smoother; 3],
    measured: Vec<bool>,
    /// Where the combined rate holds: the gradiometer has measured without a gap since, or until, a
    /// time not far off at which a tracker saw stars.
    pub valid: Vec<bool>,
}

impl RateCombination {
    /// Prepares the combination for epochs `step` seconds apart, at which the gradiometer has `measured` or not.
    /// The trackers' fraction in each axis at frequency f is 1 / (1 + (f / crossover)⁴).
    pub fn new(
        tracker_rates: &[Option<Vector3<f64>>],
        measured: &[bool],
        step: f64,
        crossovers: [f64; 3],
    ) -> Self {
        let both: Vec<bool> =
            tracker_rates.iter().zip(measured).map(|(rate, &m)| m && rate.is_some()).collect();
        let tracker_weights = taper(&both, FADE / step);
        let anchored: Vec<bool> = tracker_weights.iter().map(|&weight| weight > 0.5).collect();
        let coast = (LONGEST_COAST / step) as usize;
        let mut valid = vec![false; measured.len()];
        for run in runs(measured) {
            let valid = &mut valid[run.clone()];
            for anchor in runs(&anchored[run.clone()]) {
                valid[anchor.start.saturating_sub(coast)..run.len().min(anchor.end + coast)].fill(true);
            }
        }
        let tracker_rates = tracker_rates.iter().map(|rate| rate.unwrap_or_default()).collect();
        let smoothers =
            crossovers.map(|crossover| Smoother::new(&tracker_weights, measured, crossover * step));
        Self { step, tracker_rates, smoothers, measured: measured.to_vec(), valid }
    }

    /// The rate (rad/s) about one axis, given the gradiometer's angular acceleration (rad/s²), which may
    /// have a bias.
    pub fn rate(&self, axis: usize, angular_acceleration: &[f64]) -> Vec<f64> {
        let mut rate = integrate(angular_acceleration, &self.measured);
        rate.iter_mut().for_each(|rate| *rate *= self.step);
        let offset: Vec<f64> =
            self.tracker_rates.iter().zip(&rate).map(|(seen, rate)| seen[axis] - rate).collect();
        let offset = self.smoothers[axis].smooth(&offset);
        rate.iter_mut().zip(offset).for_each(|(rate, offset)| *rate += offset);
        rate
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn a_steady_rotation_has_its_rate_in_body_axes() {
        let start = UnitQuaternion::new(Vector3::new(1.0, 2.0, 0.5));
        let rate = Vector3::new(1e-4, -1.2e-3, 0.0);
        let attitudes = [0.0, 2.0, 4.0].map(|time| Some(start * UnitQuaternion::new(rate * time)));
        let rates = of_attitudes(&attitudes, 2.0);
        assert_eq!((rates[0], rates[2]), (None, None));
        assert!((rates[1].unwrap() - rate).norm() < 1e-13, "the series in `turn` is good to 3e-12 here");
    }

    #[test]
    fn the_combination_keeps_the_shaking_through_bias_blindness_and_a_gap() {
        let (slow, fast) = (TAU * 2e-4, TAU * 0.1);
        let rate = |t: f64| -1.2e-3 + 1e-4 * (slow * t).sin() + 1e-6 * (fast * t).sin();
        let biased = |t: f64| 4e-5 + 1e-4 * slow * (slow * t).cos() + 1e-6 * fast * (fast * t).cos();
        let times = || (0..12_000).map(f64::from);
        let blind = |t: f64| (2000.0..3500.0).contains(&t) || t > 9000.0;
        let seen: Vec<_> = times().map(|t| (!blind(t)).then(|| Vector3::y() * rate(t))).collect();
        let measured: Vec<bool> = times().map(|t| !(6000.0..6017.0).contains(&t)).collect();
        let combination = RateCombination::new(&seen, &measured, 1.0, [1e-3; 3]);
        let found = combination.rate(1, &times().map(biased).collect::<Vec<_>>());
        // A thousandth of the shaking; the trapezoidal rule would be off by 3 %.
        for n in (100..5900).chain(6100..10_000) {
            assert!(
                combination.valid[n] && (found[n] - rate(n as f64)).abs() < 1e-9,
                "{n}: {}",
                found[n] - rate(n as f64)
            );
        }
        assert!(!combination.valid[6010] && !combination.valid[11_000]);
    }
}
