//! The names, units and shapes of what each method is scored by.

use eotvos_core::measurements::{AXES, MOST_UNITS, axis_label, each_axis};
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

/// The labels of the calibration matrices of any layout.
const MATRICES: [&str; MOST_UNITS + 1] = ["mean", "1", "2", "3", "4", "5", "6", "7", "8"];

impl Elements {
    /// The number of elements of [`Kind::Matrices`]: the mean matrix, and that of each accelerometer that a layout could have.
    pub const OF_MATRICES: usize = 9 * MATRICES.len();

    /// What a method whose scores have this `count` of elements estimates.
    pub fn kind(method: &Method, count: usize) -> Option<Kind> {
        method
            .kind()
            .map(|kind| if (kind, count) == (Kind::Icm, Self::OF_MATRICES) { Kind::Matrices } else { kind })
    }

    /// The elements of a method whose scores have this `count` of them, which tells GOCE's layout from the others.
    pub fn of(method: &Method, count: usize) -> Self {
        const ACCELEROMETERS: (&str, &[&str]) = ("accelerometer", &["1", "2", "3", "4", "5", "6"]);
        let by_axis = |quantity: &str| each_axis(|i, k| format!("{quantity} {}", axis_label(i, k))).concat();
        match Self::kind(method, count) {
            Some(Kind::Matrices) => Self {
                names: (0..count)
                    .map(|n| format!("M {} {}{}", MATRICES[n / 9], AXES[n / 3 % 3], AXES[n % 3]))
                    .collect(),
                units: "1",
                dimensions: &[("matrix", &MATRICES), ("axis", &AXES), ("matrix_column", &AXES)],
            },
            None if *method == Method::Acceleration => {
                Self { names: vec!["ratio".to_owned()], units: "1", dimensions: &[("figure", &["ratio"])] }
            }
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
