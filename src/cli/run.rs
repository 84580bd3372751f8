//! `eotvos run`: simulate a scenario, calibrate, and assess.

use std::path::{Path, PathBuf};

use clap::Args;

use super::ScenarioArguments;
use super::summary::Summary;
use crate::dataset::staging::Staging;
use crate::dataset::{DatasetWriter, Provenance};
use crate::error::Result;
use crate::scenario::Scenario;
use crate::study::{Flown, Study};

const DATASET: &str = "dataset.h5";
const SUMMARY: &str = "summary.json";
/// The dataset of a run whose calibration failed, which must not replace an earlier result.
const UNCALIBRATED: &str = "uncalibrated.h5";

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    /// The folder for dataset.h5 and summary.json [default: output/<scenario name>]
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Prints the summary as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn execute(arguments: Arguments) -> Result<()> {
    let scenario = arguments.scenario.load()?;
    let study = Study::new(&scenario, &scenario.gravity()?)?;
    let folder = arguments.output.unwrap_or_else(|| Path::new("output").join(&scenario.name));
    let mut staging = Staging::new(&folder)?;
    let flown = fly(&scenario, study, &staging.stage(DATASET))?;
    let results = match flown.calibrate() {
        Ok(results) => results,
        Err(error) => {
            flown.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
            eprintln!("note: the flight is kept as {}", staging.rescue(DATASET, UNCALIBRATED)?.display());
            return Err(error);
        }
    };
    let summary =
        Summary { dataset: folder.join(DATASET).display().to_string(), results, warnings: flown.warnings };
    staging.stage_text(SUMMARY, &summary.json())?;
    staging.publish()?;
    summary.print(arguments.json)
}

/// Flies the timeline into a dataset.
fn fly<'a>(scenario: &Scenario, study: Study<'a>, path: &Path) -> Result<Flown<'a>> {
    let provenance = Provenance { scenario: scenario.resolved(), seed: scenario.study.seed };
    let mut writer = DatasetWriter::create(path, scenario.mission.epoch, &provenance)?;
    let progress = super::progress_bar(study.duration() as u64);
    let flown = study.fly(|block| {
        if let Some(phase) = block.measurements.phases.last() {
            progress.set_message(phase.kind.word());
        }
        progress.inc(block.truth.len() as u64);
        writer.append(&block.measurements, &block.truth)
    })?;
    writer.finish(&flown.truth)?;
    Ok(flown)
}
