//! A user's estimator in the same process.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::Archive;
use eotvos_io::arrays::{Array, Values};
use serde_json::{Map, Value};

use super::Dataset;
use crate::program::Program;

/// Why an [`Estimator`] failed. Any error or text converts into it.
pub type EstimatorError = Box<dyn std::error::Error + Send + Sync>;

/// A calibration method of your own. [`Options::estimator`](crate::Options::estimator) puts it beside ours, with the same scores,
/// statistics, limits and report. A campaign calls it from several threads at once.
///
/// ```
/// use eotvos::{Array, Campaign, Dataset, Estimate, Estimator, EstimatorError, Options, Scenario};
///
/// /// Takes every accelerometer as perfect.
/// struct Trusting;
///
/// impl Estimator for Trusting {
///     fn name(&self) -> &str {
///         "trusting"
///     }
///
///     fn estimate(&self, data: &Dataset) -> Result<Estimate, EstimatorError> {
///         let units = data.array("gradiometer/acceleration")?.shape()[1];
///         let identities = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0].repeat(units);
///         Ok(Estimate::new().with("calibration_matrix", &Array::new(&[units, 3, 3], identities)?))
///     }
/// }
///
/// let scenario = Scenario::load("nggm")?.set("phase[0].duration", 60).set("earth.max_degree", 2);
/// let campaign = Campaign::new(scenario).runs(4).fly(&Options::new().estimator(Trusting))?;
/// let errors = campaign.runs()?.array("trusting_error").cloned().expect("every run is scored");
/// assert_eq!(errors.dimensions()[0], "run");
/// # Ok::<(), eotvos::Error>(())
/// ```
pub trait Estimator: Send + Sync {
    /// The name of its results: a letter, and then letters, digits, `-` or `_`.
    fn name(&self) -> &str;

    /// Estimates the instrument's errors from all measurements of all phases. The data have no truth, seed or scenario.
    ///
    /// # Errors
    ///
    /// An error or a panic fails that run, with its message.
    fn estimate(&self, data: &Dataset) -> Result<Estimate, EstimatorError>;

    /// What tells its settings apart. A campaign refuses to resume with another text, as it does after the executable has changed.
    fn version(&self) -> String {
        String::new()
    }
}

/// What an [`Estimator`] found, under the names that our methods use.
///
/// GOCE's gradiometer needs `icm`, of the shape 3 × 3 × 6 by pair, row and column. Any other layout needs `calibration_matrix`,
/// k × 3 × 3. Standard errors have the same name with `_sigma`. `scale_factor` and `quadratic_factor` are scored too, and any other is kept.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Estimate(pub(super) Map<String, Value>);

/// Values as lists within lists. Numbers that are not finite become null.
fn nested(shape: &[usize], values: &mut impl Iterator<Item = Value>) -> Value {
    match shape.split_first() {
        Some((&length, inner)) => (0..length).map(|_| nested(inner, values)).collect(),
        None => values.next().unwrap_or_default(),
    }
}

impl Estimate {
    /// One without quantities, which has converged.
    pub fn new() -> Self {
        Self::default()
    }

    /// From the JSON that a program would write.
    ///
    /// # Errors
    ///
    /// If that is no JSON object.
    pub fn from_json(text: &str) -> Result<Self> {
        serde_json::from_str(text)
            .map(Self)
            .map_err(|cause| Error::input("the estimate", format!("is no JSON object: {cause}")))
    }

    /// Adds a quantity. It must be in SI and in the order above: the array's own units and names of dimensions are not read.
    pub fn with(mut self, name: &str, array: &Array) -> Self {
        let values = match array.values() {
            Values::Numbers(values) => serde_json::json!(values),
            Values::Integers(values) => serde_json::json!(values),
            Values::Flags(values) => serde_json::json!(values),
            Values::Texts(values) => serde_json::json!(values),
            _ => Value::Null,
        };
        self.0.insert(
            name.to_owned(),
            nested(array.shape(), &mut values.as_array().into_iter().flatten().cloned()),
        );
        self
    }

    /// States whether its iteration has converged.
    pub fn converged(mut self, converged: bool) -> Self {
        self.0.insert("converged".to_owned(), converged.into());
        self
    }

    /// Adds a warning.
    pub fn warning(mut self, text: &str) -> Self {
        if let Value::Array(warnings) = self.0.entry("warnings").or_insert(Value::Array(Vec::new())) {
            warnings.push(text.into());
        }
        self
    }
}

pub(super) fn as_program(estimator: &Arc<dyn Estimator>) -> Result<Program> {
    let own = estimator.clone();
    let function = move |measurements: &dyn Archive| {
        let data = Dataset::of_measurements(measurements).map_err(|error| error.to_string())?;
        match catch_unwind(AssertUnwindSafe(|| own.estimate(&data))) {
            Ok(estimate) => estimate.map(|estimate| estimate.0.into()).map_err(|error| error.to_string()),
            Err(panic) => {
                let message = panic
                    .downcast_ref::<String>()
                    .map(String::as_str)
                    .or(panic.downcast_ref::<&str>().copied());
                Err(format!("it panicked: {}", message.unwrap_or("there is no message")))
            }
        }
    };
    Program::function(estimator.name(), &estimator.version(), Arc::new(function))
}
