//! `eotvos calibrate` and `eotvos process`: one method, or users' estimators, on datasets from anywhere.

use eotvos_core::error::{Error, Result};
use eotvos_estimation::calibration::METHODS;
use eotvos_estimation::quantities::Kind;

use super::estimators::EstimatorArguments;
use super::job::{CalibrationArguments, Job, Task};
use crate::scoring::Method;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[arg(long, help = method_help(), value_parser = calibration_method, required_unless_present = "commands")]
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

fn calibration_method(name: &str) -> Result<Method, String> {
    match Method::parse(name)? {
        Method::Process | Method::Acceleration => {
            Err("it is no calibration; use `eotvos process`".to_owned())
        }
        Method::Recovery => Err("it is no calibration; use `eotvos recover`".to_owned()),
        method => Ok(method),
    }
}

pub(super) fn execute(Arguments { method, estimators, preset, job }: &Arguments) -> Result<()> {
    if preset.is_some() && method.as_ref().and_then(Method::kind) != Some(Kind::Accelerometer) {
        return Err(Error::input("--preset", "only the method kinematic takes one"));
    }
    match method {
        Some(method) if job.gravity.is_some() && !method.needs().orbit => {
            eprintln!("note: {method} needs no gravity field, so --gravity has no effect")
        }
        None if job.gravity.is_some() || !job.set.is_empty() => {
            return Err(Error::input(
                "--estimator",
                "--set and --gravity are for a --method; put your program's options into its command",
            ));
        }
        _ => {}
    }
    let task = method.clone().map(|method| Task { preset: preset.as_deref(), ..Task::new(method) });
    job.execute_with(task.as_ref(), &estimators.programs()?)
}

pub(super) fn process(ProcessArguments { calibration, job }: &ProcessArguments) -> Result<()> {
    job.execute(&Task { calibration: Some(calibration), ..Task::new(Method::Process) })
}
