//! `eotvos score`: the matrices of an estimator from elsewhere, held against a dataset's truth.

use std::path::PathBuf;

use super::{print, summary};
use crate::assessment::{Method, own, true_icm};
use crate::dataset::Dataset;
use crate::error::Result;
use crate::formats::{icm_file, json};
use crate::processing::icm::Icm;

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
    let truth = Dataset::open(dataset)?.instrument_truth()?.as_ref().and_then(true_icm);
    let estimate = Icm(icm_file::read(
        results,
        &Method::WITH_ICM.iter().map(|method| method.word()).collect::<Vec<_>>(),
    )?);
    let score = own::score(&estimate, truth, dataset)?;
    let (verdict, tables) = summary::icm::scored(&score);
    print(&if *json { json::pretty(&score) } else { format!("{verdict}\n\n{tables}") })
}
