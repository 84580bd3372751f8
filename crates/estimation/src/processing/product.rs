//! The whole way from measurements to gradients, with and without the calibration.

use eotvos_core::earth::time::DAY;
use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::Measurements;
use eotvos_core::settings::{FileName, FileNames, check_band, settings, unit};
use eotvos_io::dataset::GradientSample;

use super::attitude;
use super::calibration::GradiometerCalibration;
use super::field::{Field, FieldSettings};
use super::gradients::Gradients;
use super::icm::Icm;
use super::motion::Stars;
use super::noise::NoiseSettings;
use super::segment::{Grid, Segment};
use super::selection::{Samples, Selection, count};
use super::track::Track;

/// Longer records are processed in spans of this duration (s).
const SPAN: f64 = 5.0 * DAY;

settings! {
    /// The processing of the measurements into gradients.
    struct ProcessSettings {
        /// The method whose ICMs are applied, a JSON file with them, or `none`. By default, the best of the methods that are run.
        icm: Option<FileName>,
        /// In place of `icm`, a method or a results file of which [all is applied](processing.md#applying-a-calibration), or a list of files to interpolate between.
        calibration: Option<FileNames>,
        /// The band over which the spectra are summarised.
        band: [f64; 2] { unit("Hz").positive() } = "[0.02, 0.1]",
        /// The names of the star trackers to use; all if empty.
        trackers: Vec<String> = "[]",
        /// Whether the offset and the drift of each gradient, which biases hide, are set to those of the a-priori field.
        level: bool = "true",
        /// Whether the a-priori field stands in for the noisy xy and yz in the rotation to the north frame.
        model_weak_components: bool = "false",
        /// The a-priori gravity field.
        field: FieldSettings,
        /// The expected noise, which decides how star trackers and gradiometer are combined.
        noise: NoiseSettings,
    }
    checked by |settings: &Self| check_band("band", settings.band)
}

/// One processed segment, with and without the calibration.
pub struct Processed<'a> {
    pub grid: Grid,
    pub valid: &'a [bool],
    pub uncalibrated: &'a Gradients,
    pub calibrated: &'a Gradients,
}

pub struct Product<T> {
    /// The samples of each segment, with what `examine` made of it.
    pub segments: Vec<(Vec<GradientSample>, T)>,
    pub samples: Samples,
    /// The crossover frequencies of the rates in the first segment (Hz).
    pub crossovers: [f64; 3],
}

/// Processes the science phases, or else the shaking, and lets `examine` see each segment.
pub fn process<T: Send>(
    measurements: &Measurements,
    settings: &ProcessSettings,
    (calibration, field): (&dyn GradiometerCalibration, &Field),
    examine: impl Fn(&Processed) -> T + Sync,
) -> Result<Product<T>> {
    let trackers = attitude::needed(&measurements.star_trackers, &settings.trackers)?;
    let one = |segment: &Segment| {
        let Some(stars) = Stars::new(
            &trackers,
            &calibration.clock_offsets(&trackers, segment, measurements.epoch),
            segment,
            measurements.baselines,
            &settings.noise,
        )?
        else {
            return Ok(None);
        };
        let [uncalibrated, mut calibrated] = [&Icm::ideal(), calibration]
            .map(|calibration| Gradients::new(segment, &stars, calibration, measurements));
        let track = (!measurements.orbit.time.is_empty())
            .then(|| Track::new(measurements, segment.grid))
            .transpose()?;
        let model = track
            .as_ref()
            .filter(|_| settings.level || settings.model_weak_components)
            .map(|track| field.along(track));
        if let Some(model) = model.as_ref().filter(|_| settings.level) {
            calibrated.level_to(model, stars.valid());
        }
        let stand_in = model.as_ref().filter(|_| settings.model_weak_components);
        let mut samples = Vec::with_capacity(count(stars.valid()));
        let epochs = (0..segment.grid.count).filter(|&epoch| stars.valid()[epoch]);
        samples.extend(epochs.map(|epoch| calibrated.sample(segment, track.as_ref(), stand_in, epoch)));
        let found = examine(&Processed {
            grid: segment.grid,
            valid: stars.valid(),
            uncalibrated: &uncalibrated,
            calibrated: &calibrated,
        });
        Ok(Some(((samples, found), stars.crossovers)))
    };
    let of_span = |segments: Vec<Segment>| {
        let done = segments
            .iter()
            .filter_map(|segment| one(segment).transpose())
            .collect::<Result<Vec<_>, String>>()?;
        let used = done.iter().map(|((samples, _), _)| samples.len()).sum();
        Ok((done, used))
    };
    let (spans, samples) =
        Selection::quietest(measurements).each_span(SPAN, of_span).map_err(Error::unfit)?;
    let (segments, crossovers): (Vec<_>, Vec<_>) = spans.into_iter().flatten().unzip();
    match crossovers.first() {
        Some(&crossovers) if samples.used > 0 => Ok(Product { segments, samples, crossovers }),
        _ => Err(Error::unfit(format!(
            "no segment has two minutes of both gradiometer and star trackers; samples: {samples}"
        ))),
    }
}
