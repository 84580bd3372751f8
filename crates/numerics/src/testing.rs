//! Statistical checks that the tests of several modules share.

use std::f64::consts::PI;

use super::fourier;

/// The frequency (Hz) and the one-sided PSD of each bin in `band`, under a Hann window.
fn periodogram(series: &[f64], rate: f64, band: [f64; 2]) -> Vec<(f64, f64)> {
    let count = series.len() as f64;
    let mean = series.iter().sum::<f64>() / count;
    let windowed = series.iter().enumerate().map(|(j, x)| (x - mean) * (PI * j as f64 / count).sin().powi(2));
    let bins = fourier::forward(windowed.collect()).into_iter().enumerate();
    bins.map(|(k, value)| (k as f64 * rate / count, 2.0 * value.norm_sqr() / (0.375 * count * rate)))
        .filter(|(frequency, _)| (band[0]..band[1]).contains(frequency))
        .collect()
}

/// The root-mean-square ASD in `band`.
pub fn band_asd(series: &[f64], rate: f64, band: [f64; 2]) -> f64 {
    let bins = periodogram(series, rate, band);
    (bins.iter().map(|bin| bin.1).sum::<f64>() / bins.len() as f64).sqrt()
}

/// Checks the power in each octave of `band` against the `expected` ASD, to 4.5 sigma.
///
/// Each bin over its expectation has variance 1; the Hann window correlates neighbours, which raises the
/// variance of a mean of n bins to 35/18 n.
#[track_caller]
pub fn assert_spectrum(series: &[f64], rate: f64, band: [f64; 2], expected: impl Fn(f64) -> f64) {
    let bins = periodogram(series, rate, band);
    assert!(bins.len() > 30, "too few bins to test anything");
    let octave = |bin: &(f64, f64)| (bin.0 / band[0]).log2() as usize;
    for bins in bins.chunk_by(|a, b| octave(a) == octave(b)) {
        let count = bins.len() as f64;
        let ratio = bins.iter().map(|&(f, power)| power / expected(f).powi(2)).sum::<f64>() / count;
        let bound = 4.5 * (35.0 / 18.0 / count).sqrt();
        assert!((ratio - 1.0).abs() < bound, "power is {ratio} of that expected from {} Hz", bins[0].0);
    }
}

/// A seeded configuration for property tests.
pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
