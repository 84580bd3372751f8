//! `eotvos recover`: the gravity field from datasets of any origin.

use eotvos_core::error::Result;
use eotvos_estimation::recovery::{Solver, Source};

use super::job::{CalibrationArguments, Job};
use super::progress;
use crate::api::Analysis;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The highest degree [default: half the revolutions, at most 200 from gradients and 60 from an orbit]
    #[arg(long, visible_alias = "max-degree", value_name = "N")]
    degree: Option<u32>,
    /// The observations: gradients, orbit or both [default: the gradients, if there are any]
    #[arg(long, value_name = "SOURCE", value_parser = Source::parse)]
    from: Option<Source>,
    /// blocks, iterative or direct [default: direct for small problems, else iterative]
    #[arg(long, value_parser = Solver::parse)]
    solver: Option<Solver>,
    #[command(flatten)]
    calibration: CalibrationArguments,
    /// Also solves with the true ICMs and with none, or for an orbit without the autoregressive step
    #[arg(long)]
    compare: bool,
    /// The field to score against: egm96, itu_grace16 or an ICGEM file [default: the one that a simulation flew]
    #[arg(long, value_name = "MODEL")]
    truth: Option<String>,
    /// Takes this scenario's modelled accelerations, such as grace's or swarm's, in place of an accelerometer
    #[arg(long, value_name = "SCENARIO")]
    preset: Option<String>,
    #[command(flatten)]
    job: Job,
}

pub(super) fn execute(arguments: Arguments) -> Result<()> {
    let changes = [
        arguments.degree.map(|degree| ("--degree", format!("degree = {degree}"))),
        arguments.from.map(|source| ("--from", format!("from = '{}'", source.word()))),
        arguments.solver.map(|solver| ("--solver", format!("solver = '{}'", solver.word()))),
        arguments.compare.then(|| ("--compare", "compare = true".to_owned())),
    ];
    let shorthands = changes.into_iter().flatten().collect();
    let analysis =
        Analysis { preset: arguments.preset, truth: arguments.truth, shorthands, ..Analysis::recover() };
    arguments.job.execute(arguments.calibration.applied(analysis), progress::shown())
}
