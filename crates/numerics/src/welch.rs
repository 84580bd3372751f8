//! Welch's method: the spectra of Hann windows that overlap by half.

use std::f64::consts::TAU;
use std::ops::Range;

use super::fourier::{self, Complex};
use super::statistics::mean;

/// The windows of a `length` within a span of samples. What does not fill one at the end is left out.
pub fn windows(span: Range<usize>, length: usize) -> impl Iterator<Item = Range<usize>> {
    let starts = (span.start..(span.end + 1).saturating_sub(length)).step_by(length.div_ceil(2).max(1));
    starts.map(move |start| start..start + length)
}

/// The bins of one window's samples less their mean, scaled so that their squared moduli are the one-sided PSD. Bin k lies
/// at k / (`step` × the number of samples).
pub fn spectrum(samples: &[f64], step: f64) -> Vec<Complex> {
    let (count, level) = (samples.len() as f64, mean(samples.iter().copied()));
    // The squares of a Hann window have the mean 3/8.
    let scale = (2.0 * step / (0.375 * count)).sqrt();
    let windowed =
        |(n, value): (usize, &f64)| scale * (value - level) * (1.0 - (TAU * n as f64 / count).cos()) / 2.0;
    fourier::forward(samples.iter().enumerate().map(windowed).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_day_has_five_windows_of_27001_samples() {
        assert_eq!(
            windows(0..86_400, 27_001).map(|window| window.start).collect::<Vec<_>>(),
            [0, 13_501, 27_002, 40_503, 54_004]
        );
        assert_eq!(windows(5..10, 6).count(), 0);
    }

    #[test]
    fn the_psd_of_a_wave_adds_up_to_its_mean_square_at_its_own_bin() {
        let (count, step) = (1001, 2.0);
        let wave: Vec<f64> =
            (0..count).map(|n| 7.0 + 3.0 * (TAU * 40.0 * f64::from(n) / f64::from(count)).sin()).collect();
        let power: f64 = spectrum(&wave, step)[39..=41].iter().map(Complex::norm_sqr).sum();
        assert!((power / (f64::from(count) * step) - 4.5).abs() < 1e-12);
    }
}
