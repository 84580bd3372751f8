//! Spectra of series with gaps: a weight that fades to zero at every gap, then a Fourier transform.
//!
//! A linear relation between series holds between their windowed spectra too, so a fit to the bins of
//! a band is a fit to band-passed series, without a filter's transients.

use std::f64::consts::TAU;
use std::ops::Range;

use super::fourier::{self, Complex, smooth_length};
use super::simd::vectorised;

/// The unbroken runs of `true`.
pub fn runs(present: &[bool]) -> impl Iterator<Item = Range<usize>> {
    let mut end = 0;
    present.chunk_by(|a, b| a == b).filter_map(move |run| {
        end += run.len();
        run[0].then(|| end - run.len()..end)
    })
}

/// Weights that are 0 where nothing is `present`, and reach 1 at `ramp` samples from any gap or end.
///
/// The ramp is the integral of a Hann window: its leakage falls with the fourth power of frequency.
pub fn taper(present: &[bool], ramp: f64) -> Vec<f64> {
    let rise = |distance: usize| match distance as f64 / ramp {
        x if x < 1.0 => x - (TAU * x).sin() / TAU,
        _ => 1.0,
    };
    let mut weights = vec![0.0; present.len()];
    for run in runs(present) {
        run.clone().for_each(|n| weights[n] = rise(n + 1 - run.start) * rise(run.end - n));
    }
    weights
}

/// A window, and the bins of one band under it.
pub struct BandWindow {
    weights: Vec<f64>,
    step: f64,
    padded: usize,
    bins: Range<usize>,
    /// The sum of the squared weights.
    energy: f64,
    /// The sum of the weights, the sample number at their centre, and their second moment about it.
    moments: [f64; 3],
    /// The fraction of an independent value that one bin is worth: tapering and padding correlate neighbours.
    pub independence: f64,
}

impl BandWindow {
    /// A window for samples `step` seconds apart and a `band` in Hz; `None` if no weight or no bin is left.
    pub fn new(weights: Vec<f64>, step: f64, band: [f64; 2]) -> Option<Self> {
        let padded = smooth_length(weights.len());
        let [first, end] = band.map(|edge| ((edge * step * padded as f64).ceil() as usize).min(padded / 2));
        let [energy, fourth] = [2, 4].map(|power| weights.iter().map(|w| w.powi(power)).sum::<f64>());
        let independence = energy * energy / (fourth * padded as f64);
        let moment = |about: f64, power: i32| {
            weights.iter().enumerate().map(|(n, w)| w * (n as f64 - about).powi(power)).sum::<f64>()
        };
        let total = moment(0.0, 0);
        let centre = moment(0.0, 1) / total;
        let moments = [total, centre, moment(centre, 2)];
        (energy > 1.0 && first < end).then_some(Self {
            moments,
            weights,
            step,
            padded,
            bins: first..end,
            energy,
            independence,
        })
    }

    /// The length of untapered data that holds as much power (s).
    pub fn duration(&self) -> f64 {
        self.energy * self.step
    }

    /// The RMS width (Hz) over which the window spreads one frequency.
    pub fn spread(&self) -> f64 {
        let changes: f64 = self.weights.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
        (changes / self.energy).sqrt() / (TAU * self.step)
    }

    /// The number of independent real values in the band.
    pub fn degrees_of_freedom(&self) -> f64 {
        2.0 * self.independence * self.bins.len() as f64
    }

    /// The mean of a series under the window.
    pub fn mean(&self, series: &[f64]) -> f64 {
        self.line(series)[0]
    }

    /// The straight line that fits a series under the window: its value at the centre, and its slope.
    fn line(&self, series: &[f64]) -> [f64; 2] {
        const LANES: usize = 16;
        let [total, centre, second_moment] = self.moments;
        // Sums about a value from within keep the digits of a series that lies far from zero.
        let near =
            series.iter().zip(&self.weights).find(|sample| *sample.1 > 0.0).map_or(0.0, |sample| *sample.0);
        let [level, trend] = vectorised(
            #[inline(always)]
            || {
                let ([mut level, mut trend], mut place) =
                    ([[0.0; LANES]; 2], std::array::from_fn::<_, LANES, _>(|n| n as f64));
                let mut add = |weights: &[f64], values: &[f64]| {
                    for (lane, (weight, value)) in weights.iter().zip(values).enumerate() {
                        level[lane] += weight * (value - near);
                        trend[lane] += weight * (value - near) * (place[lane] - centre);
                        place[lane] += LANES as f64;
                    }
                };
                let (weights, values) =
                    (self.weights.as_chunks::<LANES>(), series[..self.weights.len()].as_chunks::<LANES>());
                for (weights, values) in weights.0.iter().zip(values.0) {
                    add(weights, values);
                }
                add(weights.1, values.1);
                [level, trend]
            },
        );
        [near + level.iter().sum::<f64>() / total, trend.iter().sum::<f64>() / second_moment]
    }

    pub fn frequencies(&self) -> impl Iterator<Item = f64> {
        self.bins.clone().map(|bin| bin as f64 / (self.padded as f64 * self.step))
    }

    /// The weight of each sample.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The band-passed and windowed series that has these `bins`. If their mean squared modulus is 1, so is the
    /// series' mean square where the weight is 1.
    pub fn series(&self, bins: impl IntoIterator<Item = Complex>) -> Vec<f64> {
        let spectrum = std::iter::repeat_n(Complex::ZERO, self.bins.start).chain(bins).collect();
        let scale = (self.energy * self.padded as f64 / (2.0 * self.bins.len() as f64)).sqrt();
        fourier::inverse(spectrum, self.padded)[..self.weights.len()]
            .iter()
            .map(|value| value * scale)
            .collect()
    }

    /// The bins of a series less its straight line, scaled so that their squared moduli are the one-sided
    /// PSD.
    pub fn spectrum(&self, series: &[f64]) -> Vec<Complex> {
        let [level, slope] = self.line(series);
        let centre = self.moments[1];
        let scale = (2.0 * self.step / self.energy).sqrt();
        let mut windowed = Vec::with_capacity(self.padded);
        let samples = self.weights.iter().zip(series).zip(0_i32..self.weights.len() as i32);
        windowed.extend(samples.map(|((w, x), n)| scale * w * (x - level - slope * (f64::from(n) - centre))));
        windowed.resize(self.padded, 0.0);
        fourier::forward(windowed)[self.bins.clone()].to_vec()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Streams;

    fn window_with_gaps() -> BandWindow {
        let present: Vec<bool> = (0..7001).map(|n| n % 2000 > 300).collect();
        BandWindow::new(taper(&present, 200.0), 1.0, [0.05, 0.1]).unwrap()
    }

    fn mean_power(window: &BandWindow, series: &[f64]) -> f64 {
        let bins = window.spectrum(series);
        bins.iter().map(Complex::norm_sqr).sum::<f64>() / bins.len() as f64
    }

    #[test]
    fn band_power_of_white_noise_scatters_as_its_degrees_of_freedom_say() {
        let window = window_with_gaps();
        let mut stream = Streams::new(1).named("white");
        let trials = 400;
        // Unit variance at 1 Hz is a one-sided PSD of 2.
        let squares = (0..trials).map(|_| {
            let noise: Vec<f64> = (0..7001).map(|_| stream.normal()).collect();
            (mean_power(&window, &noise) / 2.0 - 1.0).powi(2)
        });
        let ratio = squares.sum::<f64>() / f64::from(trials) / (2.0 / window.degrees_of_freedom());
        assert!((ratio - 1.0).abs() < 4.0 * (2.0 / f64::from(trials)).sqrt(), "{ratio}");
    }

    #[test]
    fn bias_and_orbital_signal_leak_less_than_an_accelerometers_noise() {
        let series: Vec<f64> = (0..7001).map(|n| 1e-5 + 1e-8 * (TAU * f64::from(n) / 2700.0).sin()).collect();
        let leakage = mean_power(&window_with_gaps(), &series).sqrt();
        assert!(leakage < 2e-12 / 10.0, "{leakage}");
    }
}
