//! The requirement on the non-gravitational acceleration, and the spectra that are held against it.

use std::ops::Range;

use eotvos_core::error::Error;
use eotvos_core::settings::{check_band, settings, unit};
use eotvos_numerics::fourier::Complex;
use eotvos_numerics::noise::Spectrum;
use eotvos_numerics::statistics::mean;
use eotvos_numerics::welch;
use nalgebra::{DMatrix, DVector, Vector3};

use super::gradients::Gradients;
use super::selection::count;
use super::sensing::{MOTIONS, Sensing};

/// The least fraction of a window's samples that must be there. The others are interpolated.
const LEAST_PRESENT: f64 = 0.8;

settings! {
    /// The requirement on the relative acceleration of satellites along their line of sight. The defaults are NGGM's.
    struct RequirementSettings {
        /// The ASD that the error must stay below.
        asd: Spectrum { unit("m/s2/sqrt(Hz)") } = "{ level = 5e-12, low_corner = 1e-3, flat_below = 1e-9, high_corner = 0.1 }",
        /// The band over which the PSDs of the error and of the requirement are averaged.
        band: [f64; 2] { unit("Hz").within(1e-6, 1.0) } = "[1e-4, 1e-3]",
        /// The line of sight in the gradiometer frame, on which the error is projected.
        direction: [f64; 3] { unit("").up_to(1.0) } = "[1, 1e-5, 1e-5]",
        /// The number of satellites whose independent errors add up.
        satellites: usize { unit("").within(1.0, 10.0) } = "2",
        /// The duration of the windows of Welch's method. A shorter segment is one window.
        window: f64 { unit("s").within(10.0, 1e7) } = "27001",
    }
    checked by |settings: &Self| match settings {
        _ if settings.asd.asd(settings.band[0]) == 0.0 => Err(Error::setting("asd", "must be above 0")),
        _ if settings.direction == [0.0; 3] => Err(Error::setting("direction", "must not be 0")),
        _ if settings.window * settings.band[0] < 1.0 => Err(Error::setting("window", "must hold a period of the band's lower edge")),
        _ => check_band("band", settings.band),
    }
}

/// One window of Welch's method within a segment.
pub struct Window<'a> {
    pub epochs: Range<usize>,
    valid: &'a [bool],
    step: f64,
    /// The bins within the requirement's band.
    pub in_band: Range<usize>,
    /// The requirement's mean PSD over those bins, as it falls to one satellite.
    required: f64,
}

impl RequirementSettings {
    pub fn direction(&self) -> Vector3<f64> {
        self.direction.into()
    }

    /// The windows of a segment whose epochs are `valid` or not, and `step` seconds apart.
    pub fn windows<'a>(&self, valid: &'a [bool], step: f64) -> Vec<Window<'a>> {
        let first = valid.iter().position(|&valid| valid).unwrap_or(0);
        let end = valid.iter().rposition(|&valid| valid).map_or(0, |last| last + 1);
        let length = ((self.window / step).round() as usize).min(end - first);
        let duration = length as f64 * step;
        let in_band = (self.band[0] * duration).ceil() as usize
            ..((self.band[1] * duration) as usize).min(length / 2) + 1;
        if duration * self.band[0] < 1.0 || in_band.is_empty() {
            return Vec::new();
        }
        let required = mean(in_band.clone().map(|bin| self.asd.asd(bin as f64 / duration).powi(2)))
            / self.satellites as f64;
        let windows = welch::windows(first..end, length)
            .filter(|epochs| count(&valid[epochs.clone()]) as f64 >= LEAST_PRESENT * length as f64);
        windows.map(|epochs| Window { epochs, valid, step, in_band: in_band.clone(), required }).collect()
    }

    /// The PSD that the accelerometers' noise gives the acceleration along the direction, by frequency.
    pub fn noise<'a>(&self, sensing: &'a Sensing) -> impl Fn(f64) -> f64 + use<'a> {
        let gains = (sensing.nominal_inverse().by_modes.rows(0, 3).transpose() * self.direction())
            .map(|factor| factor * factor);
        move |frequency| gains.dot(&sensing.noise(frequency))
    }
}

impl Window<'_> {
    pub fn frequency(&self, bin: usize) -> f64 {
        bin as f64 / (self.epochs.len() as f64 * self.step)
    }

    /// The bins of a series that has a `value` at each valid epoch. Straight lines bridge the others.
    pub fn spectrum(&self, value: impl Fn(usize) -> f64) -> Vec<Complex> {
        let mut samples = Vec::with_capacity(self.epochs.len());
        for epoch in self.epochs.clone().filter(|&epoch| self.valid[epoch]) {
            let (next, steps) = (value(epoch), epoch + 1 - self.epochs.start - samples.len());
            let last = samples.last().copied().unwrap_or(next);
            samples.extend((1..steps).map(|n| last + (next - last) * n as f64 / steps as f64).chain([next]));
        }
        samples.resize(self.epochs.len(), samples.last().copied().unwrap_or(0.0));
        welch::spectrum(&samples, self.step)
    }

    /// The bins of the twelve signals, one signal in each row.
    pub fn signals(&self, gradients: &Gradients) -> DMatrix<Complex> {
        let samples: Vec<[f64; MOTIONS]> =
            self.epochs.clone().map(|epoch| gradients.signals(epoch)).collect();
        let spectra = (0..MOTIONS)
            .map(|signal| DVector::from(self.spectrum(|epoch| samples[epoch - self.epochs.start][signal])));
        DMatrix::from_columns(&spectra.collect::<Vec<_>>()).transpose()
    }

    /// The mean of a PSD over the band's bins, over that of the requirement: the ratio.
    pub fn ratio(&self, psd: impl Fn(usize) -> f64) -> f64 {
        mean(self.in_band.clone().map(psd)) / self.required
    }
}
