//! The names, units and shapes of what each method is scored by.

use eotvos_core::measurements::{AXES, axis_label, each_axis};
use eotvos_estimation::processing::icm::{Element, PAIRS};
use eotvos_estimation::quantities::Kind;
use serde_json::{Value, json};

use super::gradients::GRADIENTS;
use super::method::Method;
use super::recovery::MEASURES;

/// The numbers by which a method is scored, in the order of its [`Scores`](super::Scores).
pub(crate) struct Elements {
    pub names: Vec<String>,
    pub units: &'static str,
    /// The names and labels of the dimensions that the list unrolls.
    pub dimensions: &'static [(&'static str, &'static [&'static str])],
}

impl Elements {
    pub fn of(method: &Method) -> Self {
        const ACCELEROMETERS: (&str, &[&str]) = ("accelerometer", &["1", "2", "3", "4", "5", "6"]);
        let by_axis = |quantity: &str| each_axis(|i, k| format!("{quantity} {}", axis_label(i, k))).concat();
        match method.kind() {
            Some(Kind::QuadraticFactors) => {
                Self { names: by_axis("K2"), units: "s2 m-1", dimensions: &[ACCELEROMETERS, ("axis", &AXES)] }
            }
            Some(Kind::ScaleFactors) => Self {
                names: ["scale", "bias"].map(by_axis).concat(),
                units: "SI",
                dimensions: &[("quantity", &["scale_factor", "bias"]), ACCELEROMETERS, ("axis", &AXES)],
            },
            Some(Kind::Accelerometer) => Self {
                names: ["scale", "bias", "mean"]
                    .map(|quantity| AXES.map(|axis| format!("{quantity} {axis}")))
                    .concat(),
                units: "SI",
                dimensions: &[("calibrated", &["scale_factor", "bias", "mean_calibrated"]), ("axis", &AXES)],
            },
            None if *method == Method::Recovery => Self {
                names: MEASURES.map(String::from).into(),
                units: "SI",
                dimensions: &[("measure", &MEASURES)],
            },
            None => Self {
                names: GRADIENTS.map(String::from).into(),
                units: "s-2 Hz-1/2",
                dimensions: &[("gradient", &GRADIENTS)],
            },
            Some(Kind::Icm) => Self {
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
