//! `eotvos run`: simulate a scenario, calibrate, and assess.

use std::path::{Path, PathBuf};

use clap::Args;
use eotvos_core::error::Result;
use eotvos_io::formats::Models;
use eotvos_io::staging::Staging;

use super::estimators::{self, EstimatorArguments};
use super::progress::{self, watching};
use super::{ScenarioArguments, summary};
use crate::pipeline::summary::{Origin, Summary};
use crate::pipeline::{Flown, Study};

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
    #[command(flatten)]
    estimators: EstimatorArguments,
    /// The folder for dataset.h5, summary.json and report.html [default: output/<scenario name>]
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Prints the summary as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn execute(arguments: Arguments) -> Result<()> {
    let mut family = arguments.scenario.load([])?;
    family.programs = arguments.estimators.programs()?;
    family.absent_programs()?;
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
    let origin = Origin {
        dataset: folder.join(DATASET).display().to_string(),
        name: scenario.name.clone(),
        estimators: estimators::commands(&family.programs),
        ..Origin::default()
    };
    let mut summary = Summary { origin, results, warnings: flown.warnings };
    summary.results.stage(&mut staging, &summary.origin.dataset, scenario.mission.world().epoch)?;
    summary::publish(&summary, staging, SUMMARY, arguments.json)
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
