//! Coloured noise of any spectrum, generated as a stream.
//!
//! White noise passes a long zero-phase filter by overlap-save convolution. The filter's memory is
//! filled before the first sample, so the noise is stationary from the start.

use std::f64::consts::PI;
use std::sync::Arc;

use super::fourier::{self, Complex};
use super::random::Stream;

/// A one-sided amplitude spectral density (ASD), in units per √Hz against Hz.
#[derive(Clone, Debug, PartialEq)]
pub enum Spectrum {
    White(f64),
    /// Flat at `level` between the corners. It rises as 1/f^`low_slope` below `low_corner`, until
    /// `flat_below`, and as f^`high_slope` above `high_corner`. The three parts add in power.
    Parametric {
        level: f64,
        low_corner: f64,
        low_slope: f64,
        flat_below: f64,
        high_corner: Option<f64>,
        high_slope: f64,
    },
    /// Pairs of frequency and ASD, joined by power laws, and flat beyond the ends.
    Table(Vec<[f64; 2]>),
}

impl Spectrum {
    pub fn asd(&self, frequency: f64) -> f64 {
        match *self {
            Self::White(level) => level,
            Self::Parametric { level, low_corner, low_slope, flat_below, high_corner, high_slope } => {
                let low = (low_corner / frequency.hypot(flat_below)).powf(2.0 * low_slope);
                let high = high_corner.map_or(0.0, |corner| (frequency / corner).powf(2.0 * high_slope));
                level * (1.0 + low + high).sqrt()
            }
            Self::Table(ref rows) => match rows.partition_point(|row| row[0] <= frequency) {
                0 => rows[0][1],
                above if above == rows.len() => rows[above - 1][1],
                above => {
                    let ([f0, asd0], [f1, asd1]) = (rows[above - 1], rows[above]);
                    asd0 * (asd1 / asd0).powf((frequency / f0).ln() / (f1 / f0).ln())
                }
            },
        }
    }

    /// The lowest frequency at which the spectrum bends.
    fn finest_detail(&self) -> f64 {
        match *self {
            Self::White(_) => f64::INFINITY,
            Self::Parametric { low_corner, flat_below, .. } if low_corner > 0.0 => flat_below,
            Self::Parametric { high_corner, .. } => high_corner.unwrap_or(f64::INFINITY),
            Self::Table(ref rows) => rows[0][0],
        }
    }
}

/// The filter that gives white noise a spectrum. Sources with the same spectrum share it.
#[derive(Clone)]
pub enum ShapingFilter {
    /// White noise of this standard deviation.
    White(f64),
    /// The transform of the taps, padded to twice their number.
    Shaped(Arc<[Complex]>),
}

impl ShapingFilter {
    /// The least number of taps.
    const SHORTEST: usize = 1 << 12;
    /// The greatest number of taps, which resolves 8 µHz at a sampling rate of 1 Hz.
    const LONGEST: usize = 1 << 17;

    /// The filter that gives samples at `rate` (Hz) this spectrum.
    pub fn new(spectrum: &Spectrum, rate: f64) -> Self {
        match spectrum.finest_detail() {
            detail if detail.is_finite() && spectrum.asd(0.0) > 0.0 => {
                Self::shaped(|f| spectrum.asd(f), detail, rate)
            }
            _ => Self::White(spectrum.asd(0.0) * (rate / 2.0).sqrt()),
        }
    }

    /// The filter for the ASD `level` inside a band (Hz), and nothing outside it.
    pub fn band(level: f64, [low, high]: [f64; 2], rate: f64) -> Self {
        Self::shaped(|f| if (low..=high).contains(&f) { level } else { 0.0 }, (high - low) / 40.0, rate)
    }

    /// The filter for an ASD of 1 inside a band (Hz), a `fraction` of that below it, and nothing above it.
    pub fn band_with_floor([low, high]: [f64; 2], fraction: f64, rate: f64) -> Self {
        let asd = |f: f64| if f < low { fraction } else { f64::from(f <= high) };
        Self::shaped(asd, (high - low) / 40.0, rate)
    }

    /// The filter for an ASD whose features are as narrow as `detail` (Hz).
    fn shaped(asd: impl Fn(f64) -> f64, detail: f64, rate: f64) -> Self {
        let gain = |cycles: f64| asd(cycles * rate) * (rate / 2.0).sqrt();
        let length =
            ((8.0 * rate / detail) as usize).clamp(Self::SHORTEST, Self::LONGEST).next_power_of_two();
        let mut taps = fourier::taps_of(|cycles| gain(cycles).into(), length / 2 - 1);
        // The taper keeps the strong end of the spectrum from leaking into the weak one.
        for (index, tap) in taps.iter_mut().enumerate() {
            *tap *= (PI * (index + 1) as f64 / length as f64).sin().powi(2);
        }
        taps.resize(2 * length, 0.0);
        Self::Shaped(fourier::forward(taps).into())
    }
}

/// An endless series of Gaussian noise.
pub struct Noise {
    shaping_filter: ShapingFilter,
    stream: Stream,
    /// The white noise that the filter still remembers.
    memory: Vec<f64>,
    /// The current block, and how much of it has been taken.
    ready: Vec<f64>,
    taken: usize,
}

impl Noise {
    /// The length of a block of white noise.
    const WHITE_BLOCK: usize = 128;

    pub fn new(shaping_filter: ShapingFilter, stream: Stream) -> Self {
        Self { shaping_filter, stream, memory: Vec::new(), ready: Vec::new(), taken: 0 }
    }

    /// White noise of unit variance: the stream's own normal draws.
    pub fn standard(stream: Stream) -> Self {
        Self::new(ShapingFilter::White(1.0), stream)
    }

    #[inline]
    pub fn sample(&mut self) -> f64 {
        if self.taken == self.ready.len() {
            self.refill();
        }
        self.taken += 1;
        self.ready[self.taken - 1]
    }

    #[inline]
    pub fn samples<const N: usize>(&mut self) -> [f64; N] {
        if self.taken == self.ready.len() {
            self.refill();
        }
        match self.ready[self.taken..].first_chunk() {
            Some(&samples) => {
                self.taken += N;
                samples
            }
            None => std::array::from_fn(|_| self.sample()),
        }
    }

    #[inline(never)]
    fn refill(&mut self) {
        self.taken = 0;
        match &self.shaping_filter {
            &ShapingFilter::White(sigma) => {
                self.ready.resize(Self::WHITE_BLOCK, 0.0);
                if sigma != 0.0 {
                    self.stream.fill_normal(&mut self.ready);
                    self.ready.iter_mut().for_each(|sample| *sample *= sigma);
                }
            }
            ShapingFilter::Shaped(filter) => {
                let length = filter.len() - 1;
                let known = self.memory.len();
                let mut white = std::mem::take(&mut self.memory);
                white.resize(2 * length, 0.0);
                self.stream.fill_normal(&mut white[known..]);
                self.memory = white[length..].to_vec();
                let mut spectrum = fourier::forward(white);
                spectrum.iter_mut().zip(filter.iter()).for_each(|(value, gain)| *value *= gain);
                self.ready = fourier::inverse(spectrum, 2 * length).split_off(length);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Streams;
    use crate::testing::assert_spectrum;

    fn series(spectrum: &Spectrum, rate: f64, count: usize) -> Vec<f64> {
        let mut noise = Noise::new(ShapingFilter::new(spectrum, rate), Streams::new(1).named("test"));
        (0..count).map(|_| noise.sample()).collect()
    }

    #[test]
    fn white_noise_has_the_variance_of_its_one_sided_psd() {
        let count = 100_000;
        let samples = series(&Spectrum::White(3.0), 10.0, count);
        let variance = samples.iter().map(|x| x * x).sum::<f64>() / count as f64;
        // The variance is the PSD times the 5 Hz up to Nyquist, and its estimate scatters by √(2/n).
        assert!((variance / 45.0 - 1.0).abs() < 4.0 * (2.0 / count as f64).sqrt());
    }

    #[test]
    fn parametric_noise_follows_its_power_laws() {
        let spectrum = Spectrum::Parametric {
            level: 2.0,
            low_corner: 5e-3,
            low_slope: 1.0,
            flat_below: 1e-5,
            high_corner: Some(0.1),
            high_slope: 2.0,
        };
        let expected = |f: f64| 2.0 * (1.0 + (5e-3 / f).powi(2) + (f / 0.1).powi(4)).sqrt();
        assert_spectrum(&series(&spectrum, 1.0, 1 << 19), 1.0, [2e-4, 0.5], expected);
    }

    #[test]
    fn tabulated_noise_follows_its_table_across_blocks() {
        let spectrum = Spectrum::Table(vec![[0.01, 100.0], [1.0, 1.0]]);
        let expected = |f: f64| (1.0 / f).clamp(1.0, 100.0);
        assert_spectrum(&series(&spectrum, 10.0, 1 << 19), 10.0, [2e-3, 5.0], expected);
    }

    #[test]
    fn the_first_sample_already_has_the_stationary_variance() {
        let shaping_filter = ShapingFilter::new(&Spectrum::Table(vec![[0.002, 1.0], [0.5, 0.004]]), 1.0);
        let count = 1000;
        let first = |seed| Noise::new(shaping_filter.clone(), Streams::new(seed).named("test")).sample();
        let variance = (0..count).map(|seed| first(seed).powi(2)).sum::<f64>() / count as f64;
        let integral = 0.002 + 0.002_f64.powi(2) * (1.0 / 0.002 - 1.0 / 0.5);
        assert!((variance / integral - 1.0).abs() < 4.0 * (2.0 / count as f64).sqrt());
    }
}
