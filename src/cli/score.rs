//! `eotvos score`: the matrices of an estimator from elsewhere, held against a dataset's truth.

use std::path::PathBuf;

use eotvos_core::error::{Error, Result};
use eotvos_estimation::calibration::icm_estimate::text;
use eotvos_estimation::processing::icm::Icm;
use eotvos_io::dataset::Dataset;
use eotvos_io::formats::icm_file::StoredMatrices;
use eotvos_io::formats::{icm_file, json};

use super::print;
use crate::scoring::{Method, own, true_icm_of};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A simulated dataset
    dataset: PathBuf,
    /// JSON with the inverse calibration matrices: {"14": 3 x 6, "25": 3 x 6, "36": 3 x 6}, or a summary of eotvos
    results: PathBuf,
    /// Prints the score as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn execute(Arguments { dataset, results, json }: &Arguments) -> Result<()> {
    let truth = true_icm_of(&Dataset::open(dataset)?)?;
    let estimate = match icm_file::read(results, &Method::icm_estimators())?.matrices {
        StoredMatrices::Pairs(icm) => Icm(*icm),
        StoredMatrices::Units(_) => {
            return Err(Error::input(results.display(), "has not all three ICMs, which this command scores"));
        }
    };
    let score = own::score(&estimate, truth, dataset)?;

    print(&if *json {
        json::pretty(&score)
    } else {
        format!("{}\n\n{}", text::verdict(&score), text::gammas(&score))
    })
}
