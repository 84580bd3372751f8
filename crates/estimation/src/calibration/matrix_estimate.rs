//! The result of a method that estimates the calibration matrices of any layout but GOCE's, which has no ICMs.

use std::sync::Arc;

use eotvos_core::error::Result;
use eotvos_core::measurements::AXES;
use eotvos_io::formats::json::{self, with_nan};
use eotvos_io::places::Folder;
use eotvos_io::plot::Figure;
use eotvos_numerics::statistics::{largest, root_mean_square};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::icm_estimate::{IcmDetails, IcmEstimate};
use crate::estimator::Estimate;
use crate::processing::calibration::GradiometerCalibration;
use crate::quantities::{CalibrationMatrices, Quantities, Quantity};
use crate::score::Score;
use crate::text::with_sigma;

/// The matrices, with the method's own `details`.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(bound(deserialize = "T: DeserializeOwned"))]
pub struct MatrixEstimate<T> {
    #[serde(flatten, deserialize_with = "with_nan")]
    pub matrices: CalibrationMatrices,
    pub converged: bool,
    /// What a user must know before trusting the result, not converging included.
    pub warnings: Vec<String>,
    #[serde(flatten, deserialize_with = "with_nan")]
    pub details: T,
}

/// Reads back the result of a method that takes any layout, and gives ICMs for GOCE's.
pub fn restore<T: IcmDetails + DeserializeOwned>(
    result: &serde_json::Value,
) -> Result<Box<dyn Estimate>, String> {
    Ok(match result.get("icm").is_none() && result.get("mean_calibration_matrix").is_some() {
        true => Box::new(json::typed::<MatrixEstimate<T>>(result)?),
        false => Box::new(json::typed::<IcmEstimate<T>>(result)?),
    })
}

/// A table with three rows for each matrix, the mean first, in millionths.
fn table(title: &str, values: &[[[f64; 3]; 3]], sigmas: &[[[f64; 3]; 3]]) -> String {
    let line = |label: &str, cells: [String; 3]| {
        format!("{label:<26}{:>24}{:>24}{:>24}", cells[0], cells[1], cells[2]).trim_end().to_owned() + "\n"
    };
    let row = |n: usize| {
        let (matrix, row) = (n / 3, n % 3);
        let label =
            if matrix == 0 { format!("  mean {}", AXES[row]) } else { format!("  {matrix}{}", AXES[row]) };
        line(
            &label,
            [0, 1, 2].map(|column| {
                with_sigma(1e6 * values[matrix][row][column], 1e6 * sigmas[matrix][row][column], 1)
                    .replace(" ±NaN", "")
            }),
        )
    };
    line(title, AXES.map(String::from))
        + &(0..3 * values.len().min(sigmas.len())).map(row).collect::<String>()
}

impl<T: IcmDetails> Estimate for MatrixEstimate<T> {
    fn quantities(&self) -> Quantities {
        Quantities::Matrices(self.matrices.clone().into())
    }

    fn other_quantities(&self) -> &[Quantity] {
        self.details.other_quantities()
    }

    fn calibration(&self) -> Option<Arc<dyn GradiometerCalibration>> {
        self.details.calibration(None, self.matrices.calibration_matrix.as_flattened().as_flattened())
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
        let along_track = |matrix: &[[f64; 3]; 3]| largest(matrix[0]);
        let Some(score) = score.and_then(Score::matrices) else {
            return match along_track(&self.matrices.mean_calibration_matrix_sigma) {
                sigma if sigma.is_nan() => format!("{state}; truth not known"),
                sigma => format!(
                    "{state}; the mean matrix's row x has standard errors up to {sigma:.1e}; truth not known"
                ),
            };
        };
        let [errors, sigmas] = [&score.calibration_matrix_error, &self.matrices.calibration_matrix_sigma]
            .map(|all| all.as_flattened().as_flattened());
        let over_sigma = root_mean_square(
            errors.iter().zip(sigmas).map(|(error, sigma)| error / sigma).filter(|ratio| ratio.is_finite()),
        );
        let honesty = if over_sigma.is_nan() {
            String::new()
        } else {
            format!("; errors over sigmas have an RMS of {over_sigma:.2}")
        };
        format!(
            "{state}; the mean matrix's row x is off by up to {:.1e}{honesty}",
            along_track(&score.mean_calibration_matrix_error)
        )
    }

    fn tables(&self, score: Option<&Score>) -> String {
        let CalibrationMatrices {
            calibration_matrix,
            calibration_matrix_sigma,
            mean_calibration_matrix,
            mean_calibration_matrix_sigma,
        } = &self.matrices;
        let sigmas = [&[*mean_calibration_matrix_sigma], &calibration_matrix_sigma[..]].concat();
        let own = match score.and_then(Score::matrices) {
            Some(score) => table(
                "Error of M (1e-6)",
                &[&[score.mean_calibration_matrix_error], &score.calibration_matrix_error[..]].concat(),
                &sigmas,
            ),
            None => {
                let mut errors = [&[*mean_calibration_matrix], &calibration_matrix[..]].concat();
                errors.iter_mut().for_each(|matrix| (0..3).for_each(|axis| matrix[axis][axis] -= 1.0));
                table("M - I (1e-6)", &errors, &sigmas)
            }
        };
        [vec![own], self.details.paragraphs(None)].concat().join("\n")
    }

    fn figures(&self, _: &str, _: Option<&Score>, _: &Folder) -> Result<Vec<Figure>> {
        Ok(self.details.figures())
    }
}
