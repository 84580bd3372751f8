//! Processed gradients judged by the spectra of their trace, which should vanish, and of their errors.

mod presentation;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use eotvos_core::error::Result;
use eotvos_core::measurements::Measurements;
use eotvos_estimation::processing::field::Field;
use eotvos_estimation::processing::gradients::Gradients;
use eotvos_estimation::processing::icm::Icm;
use eotvos_estimation::processing::product::{ProcessSettings, Processed, process};
use eotvos_estimation::processing::selection::Samples;
use eotvos_estimation::processing::tensor::COMPONENTS;
use eotvos_io::dataset::GradientSample;
use eotvos_io::formats::json::with_nan;
use eotvos_numerics::cross_spectra::{Band, CrossSpectra};
use eotvos_numerics::window::{BandWindow, taper};
use nalgebra::Matrix3;
use serde::{Deserialize, Deserializer, Serialize};

use super::Applied;

/// The most that the calibrated trace may be, over what the accelerometers' noise alone gives.
pub(crate) const TRACE_LIMIT: f64 = 1.5;
/// The band of the spectra (Hz).
const SPECTRA: [f64; 2] = [2e-4, 0.25];
/// The time over which data are tapered at gaps (s).
const FADE: f64 = 600.0;

pub(crate) const GRADIENTS: [&str; 7] = ["trace", "xx", "yy", "zz", "xy", "xz", "yz"];

/// The ASDs of the trace and of the errors of the six components, in the order of [`GRADIENTS`].
#[derive(Clone, Debug)]
pub(crate) struct Asds<T>(pub [Option<T>; 7]);

impl<T: Serialize> Serialize for Asds<T> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(GRADIENTS.into_iter().zip(&self.0).filter(|entry| entry.1.is_some()))
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Asds<T> {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        let mut by_name = BTreeMap::<String, T>::deserialize(source)?;
        match GRADIENTS.map(|name| by_name.remove(name)) {
            [None, ..] => Err(serde::de::Error::missing_field(GRADIENTS[0])),
            asds => Ok(Self(asds)),
        }
    }
}

/// The ASDs before and after calibration (1/s²/√Hz).
#[derive(Deserialize, Serialize)]
pub(crate) struct Comparison<T> {
    pub uncalibrated: Asds<T>,
    pub calibrated: Asds<T>,
    /// What the accelerometers' noise alone gives.
    pub noise: Asds<T>,
}

#[derive(Deserialize, Serialize)]
pub(crate) struct Spectra {
    frequency: Vec<f64>,
    #[serde(flatten, deserialize_with = "with_nan")]
    densities: Comparison<Vec<f64>>,
}

#[derive(Deserialize, Serialize)]
pub(crate) struct ProcessResult {
    /// The file that the gradients were written to.
    pub gradients: Option<String>,
    /// The inverse calibration matrices that were applied.
    pub icm: Icm,
    /// Where those matrices came from.
    pub icm_source: String,
    pub crossover: [f64; 3],
    pub band: [f64; 2],
    /// The root mean square of each ASD over the `band`.
    pub in_band: Comparison<f64>,
    /// The ASD of the calibrated trace in the `band`, over that of its noise.
    pub trace_over_noise: f64,
    pub spectra: Spectra,
    pub warnings: Vec<String>,
    pub samples: Samples,
    #[serde(skip)]
    pub segments: Vec<Vec<GradientSample>>,
}

/// The spectra of one segment, whole and in the `band`, and whether the truth covers most of it. Each has
/// seven uncalibrated series, then seven calibrated.
fn examine(
    processed: &Processed,
    truth: &[(f64, Matrix3<f64>)],
    band: [f64; 2],
) -> Option<([CrossSpectra; 2], bool)> {
    let Processed { grid, valid, .. } = *processed;
    let true_at = |time: f64| {
        truth.get(truth.partition_point(|known| known.0 < time - 1e-3)).filter(|known| known.0 < time + 1e-3)
    };
    let known: Vec<_> = grid.times().map(true_at).collect();
    let is_scored = 2 * known.iter().flatten().count() > grid.count;
    let valid: Vec<bool> =
        valid.iter().zip(&known).map(|(&valid, known)| valid && (known.is_some() || !is_scored)).collect();
    let window = BandWindow::new(
        taper(&valid, FADE / grid.step),
        grid.step,
        [SPECTRA[0].min(band[0]), SPECTRA[1].max(band[1])],
    )?;
    let spectra = |Gradients { components, .. }: &Gradients| {
        let trace = (0..grid.count).map(|n| components[0][n] + components[1][n] + components[2][n]).collect();
        let error = |(series, index): (&Vec<f64>, (usize, usize))| {
            series
                .iter()
                .zip(&known)
                .map(|(value, known)| known.map_or(0.0, |known| value - known.1[index]))
                .collect()
        };
        let series = std::iter::once(trace).chain(components.iter().zip(COMPONENTS).map(error));
        series.map(|series: Vec<f64>| window.spectrum(&series)).collect::<Vec<_>>()
    };
    let series = [processed.uncalibrated, processed.calibrated].map(spectra).concat();
    let bands = [
        CrossSpectra::new(&window, &series, |_| true),
        CrossSpectra::new(&window, &series, |f| (band[0]..band[1]).contains(&f)),
    ];
    Some((bands, is_scored))
}

impl ProcessResult {
    /// Processes the measurements and judges the gradients. `truth` has the true gradients, or is empty.
    pub fn new(
        measurements: &Measurements,
        settings: &ProcessSettings,
        Applied { calibration, source }: Applied,
        field: &Field,
        truth: &[(f64, Matrix3<f64>)],
    ) -> Result<Self> {
        let product = process(measurements, settings, (&*calibration, field), |processed| {
            examine(processed, truth, settings.band)
        })?;
        let (segments, examined): (Vec<_>, Vec<_>) = product.segments.into_iter().unzip();
        let is_scored = !truth.is_empty() && examined.iter().flatten().all(|found| found.1);
        let [whole, in_band]: [CrossSpectra; 2] =
            [0, 1].map(|n| examined.iter().flatten().map(|found| found.0[n].clone()).sum());

        // The sum of a series' power over a band's values, for each of the three cases.
        let power = |case: usize, series: usize, band: &Band| {
            if case < 2 {
                return band.sum[(7 * case + series, 7 * case + series)].re;
            }
            let noise = settings.noise.of_tensor(measurements.baselines, band.frequency);
            band.count * series.checked_sub(1).map_or(noise.rows(0, 3).sum(), |component| noise[component])
        };
        fn compare<T>(is_scored: bool, asd: impl Fn(usize, usize) -> T) -> Comparison<T> {
            let [uncalibrated, calibrated, noise] = [0, 1, 2].map(|case| {
                Asds(std::array::from_fn(|series| (series == 0 || is_scored).then(|| asd(case, series))))
            });
            Comparison { uncalibrated, calibrated, noise }
        }
        let mean = |case, series| {
            (in_band.bands().map(|band| power(case, series, band)).sum::<f64>() / in_band.count()).sqrt()
        };
        let each = |case, series| {
            whole.bands().map(|band| (power(case, series, band) / band.count).sqrt()).collect()
        };
        let unplaced = segments.iter().flatten().filter(|sample| sample.position.x.is_nan()).count();
        let warnings = [
            calibration.warning(measurements),
            (unplaced > 0).then(|| {
                format!("{unplaced} epochs have no position, and so no gradients in the north frame")
            }),
            (measurements.orbit.time.is_empty() && settings.level)
                .then(|| "without an orbit the gradients keep the biases".to_owned()),
            (in_band.count() == 0.0).then(|| {
                "there are no spectra in the band: it is too narrow, or the gaps are too close together"
                    .to_owned()
            }),
        ];
        Ok(Self {
            gradients: None,
            icm: calibration.icm(measurements),
            icm_source: source,
            crossover: product.crossovers,
            band: settings.band,
            in_band: compare(is_scored, mean),
            trace_over_noise: mean(1, 0) / mean(2, 0),
            spectra: Spectra {
                frequency: whole.bands().map(|band| band.frequency).collect(),
                densities: compare(is_scored, each),
            },
            warnings: warnings.into_iter().flatten().collect(),
            samples: product.samples,
            segments,
        })
    }
}
