//! `eotvos run`: simulate a scenario, calibrate, and assess.

use std::path::{Path, PathBuf};

use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};

use crate::dataset::staging::Staging;
use crate::dataset::{DatasetWriter, Provenance};
use crate::error::Result;
use crate::scenario::Scenario;
use crate::simulation::{Block, Simulation};

const DATASET: &str = "dataset.h5";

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

pub(super) fn run(mut arguments: Arguments) -> Result<()> {
    arguments.changes.extend(arguments.seed.map(|seed| format!("seed={seed}")));
    let scenario = Scenario::load(&arguments.scenario, &arguments.changes)?;
    let simulation = Simulation::new(&scenario.mission, &scenario.gravity()?, scenario.streams()).map_err(|error| scenario.locate(error))?;
    let folder = arguments.output.unwrap_or_else(|| Path::new("output").join(&scenario.name));
    let mut staging = Staging::new(&folder)?;
    let path = staging.stage(DATASET);
    let warnings = simulate(&scenario, simulation, &path).map_err(|error| scenario.locate(error))?;
    for warning in &warnings {
        eprintln!("warning: {warning}");
    }
    staging.publish()
}

/// Flies the timeline into a dataset, and gives the warnings.
fn simulate(scenario: &Scenario, mut simulation: Simulation, path: &Path) -> Result<Vec<String>> {
    let provenance = Provenance { scenario: scenario.resolved(), seed: scenario.study.seed };
    let mut writer = DatasetWriter::create(path, scenario.mission.epoch, &provenance)?;
    let style = ProgressStyle::with_template("{msg:>10} {wide_bar} {percent:>3} %, {eta} left").expect("the template is valid");
    let progress = ProgressBar::new(scenario.mission.duration() as u64).with_style(style).with_finish(indicatif::ProgressFinish::AndClear);
    let mut store = |block: Block| {
        progress.inc(block.truth.len() as u64);
        writer.append(&block.measurements, &block.truth)
    };
    for phase in &scenario.mission.phases {
        progress.set_message(phase.kind.word());
        simulation.fly(phase, &mut store)?;
    }
    let outcome = simulation.finish()?;
    store(outcome.last_block)?;
    writer.finish(&outcome.truth)?;
    Ok(outcome.warnings)
}
