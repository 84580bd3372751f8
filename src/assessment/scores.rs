//! Every method's result in one form, for statistics over many runs.

use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Value, json};

use super::{K2Result, ThreeStepResult};
use crate::calibration::Method;
use crate::calibration::icm::{Element, Icm, PAIRS};
use crate::calibration::k2::required_accuracy;
use crate::dataset::each_axis;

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
    pub(super) fn of_three_step(ThreeStepResult { estimate, score }: &ThreeStepResult) -> Option<Self> {
        let (score, list) = (score.as_ref()?, |icm: &Icm| Element::all().map(|at| icm[at]).collect());
        Some(Self {
            converged: estimate.converged,
            within_requirement: score.within_requirement == Element::COUNT,
            estimate: list(&estimate.icm),
            sigma: list(&estimate.icm_sigma),
            error: list(&Icm::from_fn(|at| score.gamma[at] * Icm::REQUIRED_ACCURACY[at])),
            gamma: list(&score.gamma),
        })
    }

    /// Of the last round. The requirement is that on the true factors at the end.
    pub(super) fn of_k2(K2Result { estimate, score, .. }: &K2Result) -> Option<Self> {
        let (score, round) = (score.as_ref()?, estimate.rounds.last()?);
        let truth = score.true_quadratic_factor.last()?;
        let list = |value: &dyn Fn(f64, f64, usize, usize) -> f64| {
            each_axis(|i, k| {
                round.factors[i][k].map_or(f64::NAN, |factor| value(factor.value, factor.sigma, i, k))
            })
            .concat()
        };
        Some(Self {
            converged: estimate.converged,
            within_requirement: score.residual_within_limits,
            estimate: list(&|value, _, _, _| value),
            sigma: list(&|_, sigma, _, _| sigma),
            error: list(&|value, _, i, k| value - truth[i][k]),
            gamma: list(&|value, _, i, k| (value - truth[i][k]) / required_accuracy(i, k)),
        })
    }

    /// The four lists, by name.
    pub fn quantities(&self) -> [&[f64]; 4] {
        [&self.estimate, &self.sigma, &self.error, &self.gamma]
    }

    pub const QUANTITIES: [&str; 4] = ["estimate", "sigma", "error", "gamma"];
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
        const AXES: [&str; 3] = ["x", "y", "z"];
        match method {
            Method::K2 => Self {
                names: each_axis(|i, k| format!("K2 {}{}", i + 1, AXES[k])).concat(),
                units: "s2 m-1",
                dimensions: &[("accelerometer", &["1", "2", "3", "4", "5", "6"]), ("axis", &AXES)],
            },
            Method::ThreeStep => Self {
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
        match self.dimensions {
            [(_, pairs), _, (_, columns)] => {
                let rows: Vec<_> = values.chunks(columns.len()).collect();
                Value::Object(
                    pairs
                        .iter()
                        .map(|&pair| pair.to_owned())
                        .zip(rows.chunks(3).map(|rows| json!(rows)))
                        .collect(),
                )
            }
            _ => json!(values.chunks(3).collect::<Vec<_>>()),
        }
    }
}
