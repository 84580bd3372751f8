//! The result of every method that estimates the inverse calibration matrices (ICMs).

pub mod figures;
pub mod text;

use crate::processing::calibration::GradiometerCalibration;
use std::sync::Arc;

use eotvos_core::error::Result;
use eotvos_io::formats::json::with_nan;
use eotvos_io::places::Folder;
use eotvos_io::plot::Figure;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::estimator::Estimate;
use crate::processing::icm::Icm;
use crate::quantities::{Quantities, Quantity, WithSigma};
use crate::score::{IcmScore, Score};

/// The matrices, with the method's own `details`.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(bound(deserialize = "T: DeserializeOwned"))]
pub struct IcmEstimate<T> {
    pub icm: Icm,
    /// The expected root-mean-square error of each element; NaN if the method states none.
    pub icm_sigma: Icm,
    pub converged: bool,
    /// What a user must know before trusting the result, not converging included.
    pub warnings: Vec<String>,
    #[serde(flatten, deserialize_with = "with_nan")]
    pub details: T,
}

/// What a method adds to the matrices' own text and figure, in any layout.
pub trait IcmDetails: Serialize + Send + Sync + 'static {
    /// The paragraphs below the tables of the matrices.
    fn paragraphs(&self, score: Option<&IcmScore>) -> Vec<String>;

    fn figures(&self) -> Vec<Figure>;

    /// See [`Estimate::other_quantities`].
    fn other_quantities(&self) -> &[Quantity] {
        &[]
    }

    /// See [`Estimate::calibration`]. It is given the matrices that these are the details of: the ICMs, or else each
    /// accelerometer's by row.
    fn calibration(&self, _: Option<&Icm>, _: &[f64]) -> Option<Arc<dyn GradiometerCalibration>> {
        None
    }

    /// See [`Estimate::reference_time`].
    fn reference_time(&self) -> Option<f64> {
        None
    }
}

impl<T: IcmDetails> Estimate for IcmEstimate<T> {
    fn quantities(&self) -> Quantities {
        Quantities::Icm(WithSigma { value: self.icm, sigma: self.icm_sigma }.into())
    }

    fn other_quantities(&self) -> &[Quantity] {
        self.details.other_quantities()
    }

    fn calibration(&self) -> Option<Arc<dyn GradiometerCalibration>> {
        self.details.calibration(Some(&self.icm), &[])
    }

    fn reference_time(&self) -> Option<f64> {
        self.details.reference_time()
    }

    fn converged(&self) -> bool {
        self.converged
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn json(&self) -> serde_json::Value {
        serde_json::json!(self)
    }

    fn verdict(&self, score: Option<&Score>) -> String {
        let state = if self.converged { "converged" } else { "NOT CONVERGED" };
        let verdict =
            score.and_then(Score::icm).map_or_else(|| text::unscored_verdict(&self.icm_sigma), text::verdict);
        format!("{state}; {verdict}")
    }

    fn tables(&self, score: Option<&Score>) -> String {
        let score = score.and_then(Score::icm);
        let own = score.map_or_else(|| text::matrices(&self.icm, &self.icm_sigma), text::gammas);
        [vec![own], self.details.paragraphs(score)].concat().join("\n")
    }

    fn figures(&self, name: &str, score: Option<&Score>, _: &Folder) -> Result<Vec<Figure>> {
        let own = figures::gammas(name, &self.icm_sigma, score.and_then(Score::icm));
        Ok(std::iter::once(own).chain(self.details.figures()).collect())
    }
}
