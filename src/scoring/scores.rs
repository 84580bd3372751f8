//! Every method's result in one form: for people, for a report, and for statistics over many runs.

use eotvos_core::error::Result;
use eotvos_io::formats::json::with_nan;
use eotvos_io::places::Folder;
use eotvos_io::plot::Figure;
use serde::{Deserialize, Serialize};

/// What any method found, with its score if the truth is known.
pub(crate) trait Outcome {
    /// `None` if they need the truth, and it is not known.
    fn scores(&self) -> Option<Scores>;

    /// `None` if there is nothing to hold against the requirement.
    fn meets_requirement(&self) -> Option<bool> {
        self.scores().map(|scores| scores.converged && scores.within_requirement)
    }

    fn warnings(&self) -> &[String];

    /// The object that is stored under `results.NAME`.
    fn json(&self) -> serde_json::Value;

    /// The result in one line, which follows the method's name.
    fn verdict(&self) -> String;

    /// The text below the verdict and the warnings.
    fn tables(&self) -> String;

    /// The report's figures. The files that the result names may be in the `folder`.
    fn figures(&self, folder: &Folder) -> Result<Vec<Figure>>;
}

/// The lists follow the method's [`Elements`](super::Elements), and are not a number where nothing was estimated.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Scores {
    pub converged: bool,
    pub within_requirement: bool,
    #[serde(deserialize_with = "with_nan")]
    pub estimate: Vec<f64>,
    #[serde(deserialize_with = "with_nan")]
    pub sigma: Vec<f64>,
    #[serde(deserialize_with = "with_nan")]
    pub error: Vec<f64>,
    #[serde(deserialize_with = "with_nan")]
    pub gamma: Vec<f64>,
}

impl Scores {
    /// Whether there is a requirement to hold them against. The matrices of other layouts than GOCE's have none.
    pub fn has_requirement(&self) -> bool {
        self.gamma.len() != super::Elements::OF_MATRICES
    }

    /// The four lists, by name.
    pub fn quantities(&self) -> [&[f64]; 4] {
        [&self.estimate, &self.sigma, &self.error, &self.gamma]
    }

    pub const QUANTITIES: [&str; 4] = ["estimate", "sigma", "error", "gamma"];
}
