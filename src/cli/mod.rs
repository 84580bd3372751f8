//! The command line: arguments, progress and printing. No physics.

mod calibrate;
mod campaign;
mod convert;
mod gravity;
mod job;
mod plan;
mod progress;
mod recover;
mod run;
mod summary;

use std::ffi::OsStr;
use std::io::Write;
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::error::{Error, Result};
use crate::scenario::Family;

/// Simulates GOCE-like gravity missions, and scores calibration methods against the truth.
#[derive(Parser)]
#[command(name = "eotvos", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Threads to use; results do not depend on it [default: one a core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

#[derive(Subcommand)]
enum Command {
    /// Simulate a scenario, write its dataset, and score the calibration methods it names
    Run(run::Arguments),
    /// Fly many runs of a scenario, and give the statistics of each method's errors
    Campaign(campaign::Arguments),
    /// Join the shards of a campaign
    Merge(campaign::MergeArguments),
    /// Calibrate the instrument from datasets of any origin
    Calibrate(calibrate::Arguments),
    /// Turn measurements into attitude, angular rates and gravity gradients
    Process(calibrate::ProcessArguments),
    /// Estimate the gravity field from gradients, from an orbit, or from both
    Recover(recover::Arguments),
    /// Make a dataset of SP3 orbits, Level-1B files of GRACE and GRACE-FO, and CSV tables
    Import(convert::ImportArguments),
    /// Write a dataset's measurements as CSV, and its orbit as SP3
    Export(convert::ExportArguments),
    /// Say how long proof masses and satellite must be shaken, for a scenario's noise
    Plan(plan::Arguments),
    /// Evaluate a gravity model at points: potential, acceleration and gradient tensor, as CSV
    Gravity(gravity::Arguments),
}

/// Names a scenario and changes it.
#[derive(clap::Args)]
struct ScenarioArguments {
    /// A TOML file, or the name of a shipped scenario such as goce-shaking
    scenario: String,
    /// Replaces the scenario's seed
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i64).range(0..))]
    seed: Option<i64>,
    /// Replaces one value, as in --set 'orbit.altitude=240 km' or --set 'phase[0].duration=6 h'
    #[arg(long = "set", value_name = "KEY=VALUE")]
    changes: Vec<String>,
}

impl ScenarioArguments {
    /// `more` are further changes that options stand for.
    fn load<const N: usize>(&self, more: [Option<String>; N]) -> Result<Family> {
        let seed = self.seed.map(|seed| format!("seed={seed}"));
        Family::load(
            &self.scenario,
            &self.changes.iter().chain(&seed).chain(more.iter().flatten()).collect::<Vec<_>>(),
        )
    }
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    match execute(Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(error.exit_status())
        }
    }
}

fn execute(arguments: Arguments) -> Result<()> {
    let cores = || std::thread::available_parallelism().map_or(1, NonZero::get);
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(arguments.threads.map_or_else(cores, usize::from))
        .build();
    let pool = pool.map_err(|cause| Error::Failed(format!("cannot start threads: {cause}")))?;
    pool.install(|| match arguments.command {
        Command::Run(arguments) => run::execute(arguments),
        Command::Calibrate(arguments) => calibrate::execute(&arguments),
        Command::Process(arguments) => calibrate::process(&arguments),
        Command::Recover(arguments) => recover::execute(&arguments),
        Command::Campaign(campaign) => campaign::execute(&campaign, arguments.threads),
        Command::Merge(arguments) => campaign::merge(&arguments),
        Command::Import(arguments) => convert::import(&arguments),
        Command::Export(arguments) => convert::export(&arguments),
        Command::Plan(arguments) => plan::execute(&arguments),
        Command::Gravity(arguments) => gravity::execute(arguments),
    })
}

/// `output/<file stem>`. Every run's file is called dataset.h5, so such a one goes by its folder's name.
fn default_output(file: &Path) -> PathBuf {
    let whole = file.canonicalize().unwrap_or_else(|_| file.to_owned());
    let folder = whole.parent().and_then(Path::file_name).filter(|_| file.ends_with("dataset.h5"));
    Path::new("output").join(folder.or(file.file_stem()).unwrap_or(OsStr::new("dataset")))
}

/// Writes results to standard output. A reader that stops early, such as `head`, is no failure.
fn print(text: &str) -> Result<()> {
    match std::io::stdout().lock().write_all(text.as_bytes()) {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::output("standard output".as_ref(), cause))
        }
        _ => Ok(()),
    }
}
