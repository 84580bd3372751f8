//! The library's way to score an estimator of one's own.

use std::path::{Path, PathBuf};

use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::Measurements;
use eotvos_estimation::processing::icm::Icm;
use eotvos_estimation::score::IcmScore;
use eotvos_io::dataset::{self};

use super::reference::true_icm_of;

/// Inverse calibration matrices, or a number for each of their elements: for the pairs 14, 25 and 36, three rows of six.
///
/// A pair's matrix turns its measured common mode (first three columns) and differential mode into the true differential mode.
pub type Matrices = [[[f64; 6]; 3]; 3];

/// The gradiometer's record in a dataset. Its truth serves for scoring, and cannot be read.
pub struct GradiometerRecord {
    path: PathBuf,
    measurements: Measurements,
    truth: Option<Icm>,
}

/// How estimated matrices meet GOCE's requirement.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// Each element's error over its required accuracy.
    pub gamma: Matrices,
    /// The root mean square of those.
    pub gamma_rms: f64,
    /// The largest of them in size.
    pub gamma_largest: f64,
    /// How many of the 54 are at most 1 in size.
    pub within_requirement: usize,
}

/// Against the true ICMs of the dataset at `path`, if it has them.
pub(crate) fn score(estimate: &Icm, truth: Option<Icm>, path: &Path) -> Result<IcmScore> {
    let truth = truth.ok_or_else(|| {
        Error::input(
            path.display(),
            "has no true calibration matrices with an inverse, so nothing can be scored",
        )
    })?;
    Ok(IcmScore::new(estimate, &truth))
}

impl GradiometerRecord {
    /// Reads the science channel of all phases.
    ///
    /// # Errors
    ///
    /// If the file is no sound dataset, or has no gradiometer of GOCE's layout.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let (path, dataset) =
            (path.as_ref().to_owned(), dataset::Dataset::open(path.as_ref())?.without_attitude());
        if !dataset.has_gradiometer() {
            return Err(Error::input(path.display(), "has no gradiometer"));
        }
        let measurements = dataset.measurements(None)?;
        if measurements.layout.baselines.is_none() {
            return Err(Error::input(
                path.display(),
                format!("has {}, and not GOCE's three pairs", measurements.layout),
            ));
        }
        Ok(Self { path, measurements, truth: true_icm_of(&dataset)? })
    }

    /// The samples that are numbers and not saturated: the seconds since the epoch, and the x, y and z of the six
    /// accelerometers (m/s²). Accelerometers `i` and `i + 3` are a pair.
    pub fn samples(&self) -> impl Iterator<Item = (f64, [[f64; 3]; 6])> {
        let series = &self.measurements.gradiometer;
        (0..series.time.len())
            .filter(|&n| self.measurements.layout.is_goce() && series.is_usable(&self.measurements.layout, n))
            .map(|n| (series.time[n], series.acceleration.axes()[n]))
    }

    /// The nominal distances within the three pairs (m).
    pub fn baselines(&self) -> [f64; 3] {
        self.measurements.layout.baselines.unwrap_or_default()
    }

    /// Holds estimated matrices against the true ones.
    ///
    /// # Errors
    ///
    /// If the dataset has no truth.
    pub fn score(&self, estimate: &Matrices) -> Result<Score> {
        let IcmScore { gamma, gamma_rms, gamma_largest, within_requirement, .. } =
            score(&Icm(*estimate), self.truth, &self.path)?;
        Ok(Score { gamma: gamma.0, gamma_rms, gamma_largest, within_requirement })
    }
}
