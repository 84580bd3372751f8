//! Processed gradients judged by the spectra of their trace, which should vanish, and of their errors.

mod presentation;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use eotvos_core::error::Result;
use eotvos_core::measurements::Archive;
use eotvos_estimation::processing::field::Field;
use eotvos_estimation::processing::gradients::Gradients;
use eotvos_estimation::processing::icm::Icm;
use eotvos_estimation::processing::product::{ProcessSettings, Processed, process};
use eotvos_estimation::processing::selection::Samples;
use eotvos_estimation::processing::sensing::SYMMETRIC;
use eotvos_estimation::processing::tensor::COMPONENTS;
use eotvos_io::dataset::GradientSample;
use eotvos_io::formats::json::with_nan;
use eotvos_numerics::cross_spectra::{Band, CrossSpectra};
use eotvos_numerics::window::{BandWindow, taper};
use nalgebra::{DMatrix, Matrix3};
use serde::{Deserialize, Deserializer, Serialize};

use super::acceleration::{AccelerationResult, Judge};
use super::reference::{true_around, true_at};
use super::{Applied, ReferenceTruth};

/// The most that the calibrated trace may be, over what the accelerometers' noise alone gives.
pub(crate) const TRACE_LIMIT: f64 = 1.5;
/// The band of the spectra (Hz).
const SPECTRA: [f64; 2] = [2e-4, 0.25];
/// The time over which data are tapered at gaps (s).
const FADE: f64 = 600.0;

pub(crate) const GRADIENTS: [&str; 7] = ["trace", "xx", "yy", "zz", "xy", "xz", "yz"];

/// The ASDs of the trace and of the errors of the six components, in the order of [`GRADIENTS`], as far as the layout
/// measures them and the truth is known.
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
        Ok(Self(GRADIENTS.map(|name| by_name.remove(name))))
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
    /// The inverse calibration matrices that were applied, if the layout is GOCE's.
    pub icm: Option<Icm>,
    /// Where the calibration came from.
    pub icm_source: String,
    pub crossover: [f64; 3],
    pub band: [f64; 2],
    /// The root mean square of each ASD over the `band`.
    pub in_band: Comparison<f64>,
    /// The ASD of the calibrated trace in the `band`, over that of its noise; not a number if the layout measures no trace.
    pub trace_over_noise: f64,
    pub spectra: Spectra,
    pub warnings: Vec<String>,
    pub samples: Samples,
}

/// The spectra of one segment, whole and in the `band`, and whether the truth covers most of it. Each has
/// seven uncalibrated series, then seven calibrated.
fn examine(
    processed: &Processed,
    truth: &[(f64, Matrix3<f64>)],
    band: [f64; 2],
) -> Option<([CrossSpectra; 2], bool)> {
    let Processed { grid, valid, .. } = *processed;
    let known: Vec<_> = grid.times().map(|time| true_at(truth, time)).collect();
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
                .map(|(value, known)| known.map_or(0.0, |known| value - known[index]))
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
    /// Processes the measurements and judges the gradients, and the acceleration if a requirement applies to it. The samples of
    /// each segment go to `write`.
    pub fn new(
        archive: &dyn Archive,
        settings: &ProcessSettings,
        Applied { calibration, source }: Applied,
        field: &Field,
        ReferenceTruth { gradients: truth, accelerations, .. }: &ReferenceTruth,
        mut write: impl FnMut(&[GradientSample]) -> Result<()>,
    ) -> Result<(Self, Option<AccelerationResult>)> {
        let measurements = archive.instruments();
        let sensing = &settings.sensing(&measurements.layout, &*calibration)?;
        let judge = settings.requirement_for(&measurements.layout)?.map(|requirement| Judge {
            requirement,
            calibration: &*calibration,
            sensing,
            epoch: measurements.epoch,
            truth: accelerations,
        });
        let of_segment = |processed: &Processed| -> Result<_> {
            let windows = judge.as_ref().map(|judge| judge.examine(processed)).transpose()?;
            Ok((examine(processed, &true_around(truth, processed.grid)?, settings.band), windows))
        };
        let [mut whole, mut in_band] = [(); 2].map(|()| CrossSpectra::default());
        let (mut is_scored, mut windows, mut unplaced) = (!truth.is_empty(), Vec::new(), 0);
        let product =
            process(archive, settings, sensing, (&*calibration, field), of_segment, |samples, found| {
                let (examined, own_windows) = found?;
                if let Some(([own_whole, own_in_band], has_truth)) = examined {
                    whole += own_whole;
                    in_band += own_in_band;
                    is_scored &= has_truth;
                }
                windows.extend(own_windows.into_iter().flatten());
                unplaced += samples.iter().filter(|sample| sample.position.x.is_nan()).count();
                write(&samples)
            })?;
        let acceleration = judge.map(|judge| judge.result(&windows, &source, &product.samples));

        let of_modes = sensing.nominal_inverse().by_modes.rows_range(SYMMETRIC).into_owned();
        let with_trace = DMatrix::from_fn(7, 6, |series, component| {
            f64::from(series == component + 1 || (series == 0 && component < 3))
        });
        let noise_gains = (with_trace * of_modes).map(|factor| factor * factor);
        let measures = |component: usize| sensing.measures(SYMMETRIC.start + component);
        let is_shown: [bool; 7] = std::array::from_fn(|series| {
            series.checked_sub(1).map_or((0..3).all(measures), |component| is_scored && measures(component))
        });
        // The sum of a series' power over a band's values, for each of the three cases.
        let power = |case: usize, series: usize, band: &Band| {
            if case < 2 {
                return band.sum[(7 * case + series, 7 * case + series)].re;
            }
            band.count * noise_gains.row(series).tr_dot(&sensing.noise(band.frequency))
        };
        fn compare<T>(is_shown: [bool; 7], asd: impl Fn(usize, usize) -> T) -> Comparison<T> {
            let [uncalibrated, calibrated, noise] = [0, 1, 2]
                .map(|case| Asds(std::array::from_fn(|series| is_shown[series].then(|| asd(case, series)))));
            Comparison { uncalibrated, calibrated, noise }
        }
        let mean = |case, series| {
            (in_band.bands().map(|band| power(case, series, band)).sum::<f64>() / in_band.count()).sqrt()
        };
        let each = |case, series| {
            whole.bands().map(|band| (power(case, series, band) / band.count).sqrt()).collect()
        };
        let has_orbit = !archive.extent().orbit.is_empty();
        let warnings = [
            calibration.warning(archive),
            (unplaced > 0).then(|| {
                format!("{unplaced} epochs have no position, and so no gradients in the north frame")
            }),
            (!has_orbit && settings.level)
                .then(|| "without an orbit the gradients keep the biases".to_owned()),
            (!has_orbit && sensing.unmeasured().count() > 0).then(|| {
                "without an orbit no field stands in for the gradients that the layout does not measure, and the acceleration keeps what they add".to_owned()
            }),
            (in_band.count() == 0.0).then(|| {
                "there are no spectra in the band: it is too narrow, or the gaps are too close together"
                    .to_owned()
            }),
        ];
        let result = Self {
            gradients: None,
            icm: calibration.icm(archive),
            icm_source: source,
            crossover: product.crossovers,
            band: settings.band,
            in_band: compare(is_shown, mean),
            trace_over_noise: if is_shown[0] { mean(1, 0) / mean(2, 0) } else { f64::NAN },
            spectra: Spectra {
                frequency: whole.bands().map(|band| band.frequency).collect(),
                densities: compare(is_shown, each),
            },
            warnings: warnings.into_iter().flatten().collect(),
            samples: product.samples,
        };
        Ok((result, acceleration))
    }
}
