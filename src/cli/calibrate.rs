//! `eotvos calibrate` and `eotvos process`: one method, or users' estimators, on datasets from anywhere.

use eotvos_core::error::Result;
use eotvos_estimation::calibration::METHODS;

use super::estimators::EstimatorArguments;
use super::job::{CalibrationArguments, Job};
use super::progress;
use crate::api::Analysis;
use crate::scoring::Method;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[arg(long, help = method_help(), value_parser = Method::calibration, required_unless_present = "commands")]
    method: Option<Method>,
    #[command(flatten)]
    estimators: EstimatorArguments,
    /// For kinematic: calibrates this scenario's modelled accelerations, such as grace's or swarm's, in place of an accelerometer
    #[arg(long, value_name = "SCENARIO")]
    preset: Option<String>,
    #[command(flatten)]
    job: Job,
}

#[derive(clap::Args)]
pub(super) struct ProcessArguments {
    #[command(flatten)]
    calibration: CalibrationArguments,
    #[command(flatten)]
    job: Job,
}

fn method_help() -> String {
    format!("The method: one of {}", METHODS.iter().map(|method| method.name).collect::<Vec<_>>().join(", "))
}

pub(super) fn execute(Arguments { method, estimators, preset, job }: Arguments) -> Result<()> {
    job.execute(Analysis { method, preset, ..Analysis::estimators() }, estimators.options())
}

pub(super) fn process(ProcessArguments { calibration, job }: ProcessArguments) -> Result<()> {
    job.execute(calibration.applied(Analysis::process()), progress::shown())
}
