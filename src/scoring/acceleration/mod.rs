//! The calibrated non-gravitational acceleration, judged by the ratio of its error's power to the requirement's.

mod presentation;

use std::collections::BTreeMap;

use eotvos_core::earth::time::Epoch;
use eotvos_core::error::Result;
use eotvos_estimation::processing::calibration::GradiometerCalibration;
use eotvos_estimation::processing::gradients::Gradients;
use eotvos_estimation::processing::product::Processed;
use eotvos_estimation::processing::requirement::{RequirementSettings, Window};
use eotvos_estimation::processing::selection::Samples;
use eotvos_estimation::processing::sensing::Sensing;
use eotvos_estimation::processing::tensor::at;
use eotvos_io::formats::json::with_nan;
use eotvos_io::spool::SpooledRows;
use eotvos_numerics::fourier::Complex;
use nalgebra::{Vector3, Vector4};
use serde::{Deserialize, Serialize};

use super::reference::{true_around, true_at};
pub(crate) use presentation::shown;

/// The ratio of the edges of the bands in which spectra are shown, and the highest frequency of those (Hz).
const BAND_WIDTH: f64 = 1.15;
const HIGHEST: f64 = 0.2;
/// The multiple of its prediction that a ratio exceeds once in 10,000 runs, even if it rests on a single parameter.
const UNLIKELY: f64 = 15.0;

/// A figure of the error along the line of sight, for all satellites together. It is not a number where it cannot be had.
#[derive(Deserialize, Serialize)]
pub(crate) struct Errors<T> {
    /// The first two need the truth.
    pub uncalibrated: T,
    pub calibrated: T,
    /// What the noise and the calibration's own covariance give, without the truth.
    pub predicted: T,
    /// What the accelerometers' noise alone gives.
    pub noise: T,
}

impl<T> Errors<T> {
    fn from_fn(value: impl FnMut(usize) -> T) -> Self {
        let [uncalibrated, calibrated, predicted, noise] = std::array::from_fn(value);
        Self { uncalibrated, calibrated, predicted, noise }
    }
}

/// ASDs (m/s²/√Hz).
#[derive(Deserialize, Serialize)]
pub(crate) struct Spectra {
    frequency: Vec<f64>,
    requirement: Vec<f64>,
    #[serde(flatten, deserialize_with = "with_nan")]
    errors: Errors<Vec<f64>>,
}

#[derive(Deserialize, Serialize)]
pub(crate) struct AccelerationResult {
    /// The calibrated error's ratio: its mean PSD in the `band` over the requirement's.
    pub ratio: f64,
    pub ratios: Errors<f64>,
    pub band: [f64; 2],
    /// The number of windows of Welch's method.
    pub windows: usize,
    /// Where the calibration came from.
    pub calibration: String,
    pub spectra: Spectra,
    pub warnings: Vec<String>,
}

/// What one window shows. Each vector has the four [`Errors`] in their order.
pub(crate) struct Examined {
    /// The window's number of samples.
    weight: f64,
    ratios: Vector4<f64>,
    /// By band, the number of its bins, and the sums of their frequencies and of their PSDs.
    bands: BTreeMap<i64, (f64, f64, Vector4<f64>)>,
}

/// What the acceleration of each segment is judged with.
pub(crate) struct Judge<'a> {
    pub requirement: RequirementSettings,
    pub calibration: &'a dyn GradiometerCalibration,
    pub sensing: &'a Sensing,
    pub epoch: Epoch,
    /// The true accelerations; empty if they are not known.
    pub truth: &'a SpooledRows<4>,
}

impl Judge<'_> {
    pub fn examine(&self, processed: &Processed) -> Result<Vec<Examined>> {
        let truth = true_around(self.truth, processed.grid)?;
        let windows = self.requirement.windows(processed.valid, processed.grid.step);
        Ok(windows.iter().map(|window| self.of_window(processed, window, &truth)).collect())
    }

    fn of_window(
        &self,
        &Processed { grid, uncalibrated, calibrated, .. }: &Processed,
        window: &Window,
        truth: &[(f64, Vector3<f64>)],
    ) -> Examined {
        let direction = self.requirement.direction();
        let errors = [uncalibrated, calibrated].map(|Gradients { nongravitational, .. }| {
            window.spectrum(|epoch| {
                true_at(truth, grid.time(epoch))
                    .map_or(f64::NAN, |truth| direction.dot(&(at(nongravitational, epoch) - truth)))
            })
        });
        let middle = self.epoch.after(grid.time(window.epochs.start.midpoint(window.epochs.end)));
        let leaked =
            self.calibration.leakage_covariance(&direction, middle, self.sensing).map(|covariance| {
                let signals = window.signals(calibrated);
                let of_part = |part: fn(Complex) -> f64| {
                    (&covariance * signals.map(part)).component_mul(&signals.map(part)).row_sum()
                };
                of_part(|bin| bin.re) + of_part(|bin| bin.im)
            });
        let noise = self.requirement.noise(self.sensing);
        let psds = |bin: usize| {
            let noise = noise(window.frequency(bin));
            let predicted = leaked.as_ref().map_or(f64::NAN, |leaked| noise + leaked[bin]);
            Vector4::new(errors[0][bin].norm_sqr(), errors[1][bin].norm_sqr(), predicted, noise)
        };
        let mut bands = BTreeMap::new();
        for bin in (2..errors[0].len()).take_while(|&bin| window.frequency(bin) < HIGHEST) {
            let frequency = window.frequency(bin);
            let band =
                bands.entry(frequency.log(BAND_WIDTH).floor() as i64).or_insert((0.0, 0.0, Vector4::zeros()));
            *band = (band.0 + 1.0, band.1 + frequency, band.2 + psds(bin));
        }
        Examined {
            weight: window.epochs.len() as f64,
            ratios: Vector4::from_fn(|case, _| window.ratio(|bin| psds(bin)[case])),
            bands,
        }
    }

    /// The mean over all `windows`, of a calibration from this `source`.
    pub fn result(&self, windows: &[Examined], source: &str, samples: &Samples) -> AccelerationResult {
        let total: f64 = windows.iter().map(|window| window.weight).sum();
        let ratios = windows.iter().map(|window| window.ratios * window.weight).sum::<Vector4<f64>>() / total;
        let mut bands = BTreeMap::new();
        for (&number, own) in windows.iter().flat_map(|window| &window.bands) {
            let band = bands.entry(number).or_insert((0.0, 0.0, Vector4::zeros()));
            *band = (band.0 + own.0, band.1 + own.1, band.2 + own.2);
        }
        let frequency: Vec<f64> = bands.values().map(|(count, frequencies, _)| frequencies / count).collect();
        let satellites = self.requirement.satellites as f64;
        let warning = windows.is_empty().then(|| {
            format!(
                "there is no ratio, since no segment has {:.0} s with few gaps",
                self.requirement.band[0].recip()
            )
        });
        let caveats = [
            (samples.jumps > 0).then(|| {
                format!("where a bias jumps, {} times in all, the acceleration steps to another constant; the ratio judges each segment alone", samples.jumps)
            }),
            (samples.bridged > 0).then(|| format!("the predicted ratio leaves out the error of the {} interpolated samples, which may far exceed it", samples.bridged)),
            (ratios[1] > UNLIKELY * ratios[2]).then(|| {
                format!("the ratio is {:.0} times the predicted one: the centre of mass, the layout's size or the frame may not be as the calibration assumes", ratios[1] / ratios[2])
            }),
        ];
        AccelerationResult {
            ratio: ratios[1],
            ratios: Errors::from_fn(|case| ratios[case]),
            band: self.requirement.band,
            windows: windows.len(),
            calibration: source.to_owned(),
            spectra: Spectra {
                requirement: frequency.iter().map(|&frequency| self.requirement.asd.asd(frequency)).collect(),
                frequency,
                errors: Errors::from_fn(|case| {
                    bands.values().map(|(count, _, psds)| (satellites * psds[case] / count).sqrt()).collect()
                }),
            },
            warnings: warning.into_iter().chain(caveats.into_iter().flatten()).collect(),
        }
    }
}
