//! `eotvos run`: simulate a scenario, calibrate, and assess.

use std::path::{Path, PathBuf};

use clap::Args;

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
    /// A TOML file, or the name of a shipped scenario such as goce-shaking
    scenario: String,
    /// Replaces the scenario's seed
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i64).range(0..))]
    seed: Option<i64>,
    /// Replaces one value, as in --set 'orbit.altitude=240 km' or --set 'phase[0].duration=6 h'
    #[arg(long = "set", value_name = "KEY=VALUE")]
    changes: Vec<String>,
    /// The folder for dataset.h5 and summary.json [default: output/<scenario name>]
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Prints the summary as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn execute(mut arguments: Arguments) -> Result<()> {
    arguments.changes.extend(arguments.seed.map(|seed| format!("seed={seed}")));
    let scenario = Scenario::load(&arguments.scenario, &arguments.changes)?;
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
    let progress = super::progress_bar(scenario.mission.duration() as u64);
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
