//! The interface of every calibration method, ours or a user's, and of what it finds.

use crate::processing::calibration::GradiometerCalibration;
use std::any::Any;
use std::sync::Arc;

use eotvos_core::earth::time::Epoch;
use eotvos_core::error::Result;
use eotvos_core::measurements::{Archive, Measurements, Needs};
use eotvos_io::formats::Models;
use eotvos_io::places::{Folder, Output};
use eotvos_io::plot::Figure;

use crate::quantities::{Quantities, Quantity};
use crate::score::Score;

/// What an analyst has besides the measurements.
pub struct Context<'a> {
    /// The gravity models, which are read once for many runs.
    pub models: &'a Models,
}

/// A method with its settings.
pub trait Estimator: Any + Send + Sync {
    /// The name under which the method's results are stored and shown.
    fn name(&self) -> &str;

    fn needs(&self) -> Needs;

    /// Refuses, before a flight, what cannot work with these instruments. They have no samples yet.
    fn check(&self, instruments: &Measurements, context: &Context) -> Result<()>;

    /// Reads the `archive` span by span, so that its memory does not grow with the length of the record.
    fn estimate(&self, archive: &dyn Archive, context: &Context) -> Result<Box<dyn Estimate>>;
}

/// What an [`Estimator`] found. A `score` is that of its quantities, if the truth is known.
pub trait Estimate: Any + Send + Sync {
    /// The quantities that are scored against the truth and the requirements.
    fn quantities(&self) -> Quantities;

    /// Further quantities. Those that the truth has under the same name get their errors.
    fn other_quantities(&self) -> &[Quantity] {
        &[]
    }

    /// Whether the iteration converged; always true for a method that does not iterate.
    fn converged(&self) -> bool {
        true
    }

    /// All that it has estimated of a gradiometer, ready to be applied; `None` if that is no more than the ICMs.
    fn calibration(&self) -> Option<Arc<dyn GradiometerCalibration>> {
        None
    }

    /// The time (s) at which its matrices hold, if it lets them drift.
    fn reference_time(&self) -> Option<f64> {
        None
    }

    /// What a user must know before trusting the result.
    fn warnings(&self) -> &[String];

    /// The object that is stored under `results.NAME`, before the score is added to it.
    fn json(&self) -> serde_json::Value;

    /// The result in one line, which follows the method's name.
    fn verdict(&self, score: Option<&Score>) -> String;

    /// The text below the verdict and the warnings.
    fn tables(&self, score: Option<&Score>) -> String;

    /// The report's figures, whose names begin with the method's `name`. What [`Self::stage`] wrote may be in the `folder`.
    fn figures(&self, name: &str, score: Option<&Score>, folder: &Folder) -> Result<Vec<Figure>>;

    /// Writes the files that it gives besides the summary, and notes their names.
    fn stage(&mut self, _: &mut Output, _: Epoch) -> Result<()> {
        Ok(())
    }
}
