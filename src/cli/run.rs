//! `eotvos run`: simulate a scenario, calibrate, and assess.

use std::path::{Path, PathBuf};

use clap::Args;

use super::ScenarioArguments;
use super::progress::{self, watching};
use super::summary::{Origin, Summary};
use crate::dataset::staging::Staging;
use crate::error::Result;
use crate::formats::Models;
use crate::study::{Flown, Study, products};

const DATASET: &str = "dataset.h5";
const SUMMARY: &str = "summary.json";
/// The dataset of a run whose calibration failed, which must not replace an earlier result.
const UNCALIBRATED: &str = "uncalibrated.h5";

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    /// Flies this run of the scenario's campaign, counted from 0
    #[arg(long, value_name = "K")]
    run: Option<u64>,
    /// The folder for dataset.h5, summary.json and report.html [default: output/<scenario name>]
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Prints the summary as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn execute(arguments: Arguments) -> Result<()> {
    let family = arguments.scenario.load([])?;
    let scenario = family.scenario(arguments.run.unwrap_or(family.chosen_run))?;
    let models = Models::default();
    let study = Study::new(&scenario, &models)?;
    let folder = arguments.output.unwrap_or_else(|| Path::new("output").join(&scenario.name));
    let mut staging = Staging::new(&folder)?;
    let flown = fly(study, &staging.stage(DATASET))?;
    let results = match watching(|progress| flown.calibrate_watched(&models, progress)) {
        Ok(results) => results,
        Err(error) => {
            flown.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
            eprintln!("note: the flight is kept as {}", staging.rescue(DATASET, UNCALIBRATED)?.display());
            return Err(error);
        }
    };
    let mut summary = Summary {
        dataset: folder.join(DATASET).display().to_string(),
        origin: Origin { name: scenario.name.clone(), ..Origin::default() },
        results,
        warnings: flown.warnings,
    };
    products::stage(&mut summary.results, &mut staging, &summary.dataset, scenario.mission.world().epoch)?;
    summary.publish(staging, SUMMARY, arguments.json)
}

/// Flies the timeline into a dataset, with a progress bar.
fn fly<'a>(study: Study<'a>, path: &Path) -> Result<Flown<'a>> {
    let progress = progress::bar(study.duration() as u64);
    study.record(path, |block| {
        if let Some(phase) = block.measurements.phases.last() {
            progress.set_message(phase.kind.word());
        }
        progress.inc(block.truth.len() as u64);
    })
}
