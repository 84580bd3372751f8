//! The cross-spectral densities (CSDs) of several series, summed in narrow bands of frequency.
//!
//! The bands are the same for every record, so the sums of many segments add up in constant memory.

use std::collections::BTreeMap;

use nalgebra::DMatrix;

use super::dense::{product, view};
use super::fourier::Complex;
use super::window::BandWindow;

pub type ComplexMatrix = DMatrix<Complex>;

/// The ratio of a band's edges.
const WIDTH: f64 = 1.08;
/// No bin is counted as wholly used up, lest a band be left with no count to divide by.
const MOST_LEVERAGE: f64 = 0.95;

fn number_of(frequency: f64) -> i64 {
    frequency.log(WIDTH).floor() as i64
}

#[derive(Clone, Debug)]
pub struct Band {
    /// The mean frequency of the band's bins (Hz).
    pub frequency: f64,
    /// The number of independent complex values of each series.
    pub count: f64,
    /// `Σ zᵢ conj(zⱼ)` over those values. Divided by `count` it is the one-sided CSD matrix.
    pub sum: ComplexMatrix,
}

/// The bands that have data, by rising frequency.
#[derive(Clone, Debug, Default)]
pub struct CrossSpectra(BTreeMap<i64, Band>);

/// `Σ zᵢ conj(zⱼ)` over some bins. With z = a + ib, the real part is symmetric and the imaginary antisymmetric,
/// so the one real product `a (a − b)ᵀ + b (a + b)ᵀ` holds both, at half the cost of a complex one.
fn products(series: &[Vec<Complex>], bins: &[usize]) -> ComplexMatrix {
    let count = series.len();
    let [mut left, mut right] = [(); 2].map(|()| DMatrix::zeros(count, 2 * bins.len()));
    let columns = left.as_mut_slice().chunks_mut(2 * count).zip(right.as_mut_slice().chunks_mut(2 * count));
    for ((left, right), &bin) in columns.zip(bins) {
        for (row, series) in series.iter().enumerate() {
            let Complex { re, im } = series[bin];
            (left[row], left[count + row], right[row], right[count + row]) = (re, im, re - im, re + im);
        }
    }
    let sum = product(view(&left), view(&right).transpose());
    DMatrix::from_fn(count, count, |i, j| {
        Complex::new(sum[(i, j)] + sum[(j, i)], sum[(i, j)] - sum[(j, i)]) * 0.5
    })
}

impl CrossSpectra {
    /// Sums the products of the spectra that a `window` gave, at the frequencies that are `wanted`.
    pub fn new(window: &BandWindow, series: &[Vec<Complex>], wanted: impl Fn(f64) -> bool) -> Self {
        let frequencies: Vec<f64> = window.frequencies().collect();
        let bins: Vec<usize> = (0..frequencies.len())
            .filter(|&bin| frequencies[bin] > 0.0 && wanted(frequencies[bin]))
            .collect();
        let numbers: Vec<i64> = frequencies.iter().copied().map(number_of).collect();
        let number = |bin: &usize| numbers[*bin];
        let band = |bins: &[usize]| Band {
            frequency: bins.iter().map(|&bin| frequencies[bin]).sum::<f64>() / bins.len() as f64,
            count: window.independence * bins.len() as f64,
            sum: products(series, bins) * Complex::from(window.independence),
        };
        Self(
            bins.chunk_by(|a, b| number(a) == number(b)).map(|bins| (number(&bins[0]), band(bins))).collect(),
        )
    }

    /// Counts the bins of the `window` that it was made with only in part, since a fit has used up a fraction of each: its `leverage`.
    pub fn less_fitted(mut self, window: &BandWindow, leverage: &[f64]) -> Self {
        for (frequency, leverage) in window.frequencies().zip(leverage) {
            if let Some(band) = self.0.get_mut(&number_of(frequency)).filter(|_| frequency > 0.0) {
                band.count -= window.independence * leverage.min(MOST_LEVERAGE);
            }
        }
        self
    }

    pub fn bands(&self) -> impl Iterator<Item = &Band> {
        self.0.values()
    }

    /// The number of independent complex values of each series.
    pub fn count(&self) -> f64 {
        self.bands().map(|band| band.count).sum()
    }

    /// The mean CSD matrix of the bands nearest to a frequency that together have `least` values, or of all
    /// bands.
    pub fn csd_near(&self, frequency: f64, least: f64) -> Option<ComplexMatrix> {
        pooled(self.bands(), frequency, least).map(|band| band.sum / Complex::from(band.count))
    }
}

impl Band {
    fn add(&mut self, other: &Self) {
        self.count += other.count;
        self.frequency += (other.frequency - self.frequency) * other.count / self.count;
        self.sum += &other.sum;
    }
}

/// The bands nearest to a frequency as one: as many as have `least` values, or all.
pub fn pooled<'a>(bands: impl IntoIterator<Item = &'a Band>, frequency: f64, least: f64) -> Option<Band> {
    let mut nearest: Vec<_> =
        bands.into_iter().map(|band| ((band.frequency / frequency).ln().abs(), band)).collect();
    nearest.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut pool = nearest.first()?.1.clone();
    for (_, band) in &nearest[1..] {
        if pool.count < least {
            pool.add(band);
        }
    }
    Some(pool)
}

impl std::ops::AddAssign for CrossSpectra {
    fn add_assign(&mut self, segment: Self) {
        for (number, band) in segment.0 {
            self.0.entry(number).and_modify(|known| known.add(&band)).or_insert(band);
        }
    }
}

impl std::iter::Sum for CrossSpectra {
    fn sum<I: Iterator<Item = Self>>(segments: I) -> Self {
        let mut whole = Self::default();
        segments.for_each(|segment| whole += segment);
        whole
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::random::Streams;
    use crate::window::taper;

    #[test]
    fn white_noise_and_its_echo_have_the_psd_and_the_phase_of_theory() {
        let segment = |seed: u64| {
            let mut stream = Streams::new(seed).named("white");
            let noise: Vec<f64> = (0..40_001).map(|_| stream.normal()).collect();
            let window = BandWindow::new(taper(&[true; 40_000], 4000.0), 1.0, [0.0, 0.4]).unwrap();
            CrossSpectra::new(
                &window,
                &[window.spectrum(&noise[1..]), window.spectrum(&noise[..40_000])],
                |f| f > 0.05,
            )
        };
        let spectra: CrossSpectra = (0..2).map(segment).sum();
        assert!(spectra.bands().count() > 20);
        for band in spectra.bands() {
            // The mean of n values that each have an exponential distribution.
            assert!((band.sum[(0, 0)].re / band.count / 2.0 - 1.0).abs() < 4.5 / band.count.sqrt());
            assert!((band.sum[(0, 1)].arg() / (TAU * band.frequency) - 1.0).abs() < 0.01);
        }
    }
}
