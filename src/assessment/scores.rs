//! Every method's result in one form, for statistics over many runs.

use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Value, json};

use super::Method;
use super::gradients::GRADIENTS;
use super::recovery::MEASURES;
use crate::dataset::{AXES, axis_label, each_axis};
use crate::processing::icm::{Element, PAIRS};

/// The lists follow the method's [`Layout`], and are not a number where nothing was estimated.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Scores {
    pub converged: bool,
    pub within_requirement: bool,
    #[serde(deserialize_with = "null_as_nan")]
    pub estimate: Vec<f64>,
    #[serde(deserialize_with = "null_as_nan")]
    pub sigma: Vec<f64>,
    #[serde(deserialize_with = "null_as_nan")]
    pub error: Vec<f64>,
    #[serde(deserialize_with = "null_as_nan")]
    pub gamma: Vec<f64>,
}

fn null_as_nan<'a, D: Deserializer<'a>>(deserializer: D) -> Result<Vec<f64>, D::Error> {
    Ok(Vec::<Option<f64>>::deserialize(deserializer)?
        .into_iter()
        .map(|value| value.unwrap_or(f64::NAN))
        .collect())
}

impl Scores {
    /// The four lists, by name.
    pub fn quantities(&self) -> [&[f64]; 4] {
        [&self.estimate, &self.sigma, &self.error, &self.gamma]
    }

    pub const QUANTITIES: [&str; 4] = ["estimate", "sigma", "error", "gamma"];
}

/// Under which a campaign's file has a quantity of a method.
pub(crate) fn array_name(method: Method, quantity: &str) -> String {
    format!("{}_{quantity}", method.word().replace('-', "_"))
}

/// What a method estimates.
pub(crate) struct Layout {
    pub names: Vec<String>,
    pub units: &'static str,
    /// The names and labels of the dimensions that the list unrolls.
    pub dimensions: &'static [(&'static str, &'static [&'static str])],
}

impl Layout {
    pub fn of(method: Method) -> Self {
        const ACCELEROMETERS: (&str, &[&str]) = ("accelerometer", &["1", "2", "3", "4", "5", "6"]);
        let by_axis = |quantity: &str| each_axis(|i, k| format!("{quantity} {}", axis_label(i, k))).concat();
        match method {
            Method::K2 => {
                Self { names: by_axis("K2"), units: "s2 m-1", dimensions: &[ACCELEROMETERS, ("axis", &AXES)] }
            }
            Method::StarTracker => Self {
                names: ["scale", "bias"].map(by_axis).concat(),
                units: "SI",
                dimensions: &[("quantity", &["scale_factor", "bias"]), ACCELEROMETERS, ("axis", &AXES)],
            },
            Method::Kinematic => Self {
                names: ["scale", "bias", "mean"]
                    .map(|quantity| AXES.map(|axis| format!("{quantity} {axis}")))
                    .concat(),
                units: "SI",
                dimensions: &[("calibrated", &["scale_factor", "bias", "mean_calibrated"]), ("axis", &AXES)],
            },
            Method::Recovery => Self {
                names: MEASURES.map(String::from).into(),
                units: "SI",
                dimensions: &[("measure", &MEASURES)],
            },
            Method::Process => Self {
                names: GRADIENTS.map(String::from).into(),
                units: "s-2 Hz-1/2",
                dimensions: &[("gradient", &GRADIENTS)],
            },
            Method::ThreeStep | Method::External | Method::Joint => Self {
                names: Element::all().map(|at| at.to_string()).collect(),
                units: "1",
                dimensions: &[
                    ("pair", &PAIRS),
                    ("row", &["4", "5", "6"]),
                    ("column", &["1", "2", "3", "4", "5", "6"]),
                ],
            },
        }
    }

    /// A list in the shape that the method's own results have in JSON.
    pub fn shaped(&self, values: &[f64]) -> Value {
        let keyed = |labels: &[&str], value: &dyn Fn(usize) -> Value| {
            Value::Object(labels.iter().enumerate().map(|(n, &label)| (label.to_owned(), value(n))).collect())
        };
        match self.dimensions {
            [(_, labels)] => keyed(labels, &|n| json!(values[n])),
            [(_, labels), (_, rows), (_, columns)] => {
                let all: Vec<_> = values.chunks(columns.len()).collect();
                keyed(labels, &|n| json!(all[n * rows.len()..][..rows.len()]))
            }
            _ => json!(values.chunks(3).collect::<Vec<_>>()),
        }
    }
}
