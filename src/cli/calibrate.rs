//! `eotvos calibrate` and `eotvos process`: one method on datasets from anywhere.

use super::job::{Job, Task};
use crate::assessment::Method;
use crate::error::{Error, Result};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The method: three-step, k2, external, star-tracker, joint or kinematic
    #[arg(long, value_parser = calibration_method)]
    method: Method,
    /// For kinematic: calibrates this scenario's modelled accelerations, such as grace's or swarm's, in place of an accelerometer
    #[arg(long, value_name = "SCENARIO")]
    preset: Option<String>,
    #[command(flatten)]
    job: Job,
}

#[derive(clap::Args)]
pub(super) struct ProcessArguments {
    /// The ICMs to apply: a JSON file with them, the name of a method that estimates them first, or none
    #[arg(long, value_name = "SOURCE", default_value = "none")]
    icm: String,
    #[command(flatten)]
    job: Job,
}

fn calibration_method(name: &str) -> Result<Method, String> {
    match Method::parse(name)? {
        Method::Process => Err("it is no calibration; use `eotvos process`".to_owned()),
        Method::Recovery => Err("it is no calibration; use `eotvos recover`".to_owned()),
        method => Ok(method),
    }
}

pub(super) fn execute(Arguments { method, preset, job }: &Arguments) -> Result<()> {
    if preset.is_some() && *method != Method::Kinematic {
        return Err(Error::input("--preset", "only the method kinematic takes one"));
    }
    if job.gravity.is_some() && !method.needs().orbit {
        eprintln!("note: {} needs no gravity field, so --gravity has no effect", method.word());
    }
    job.execute(&Task { preset: preset.as_deref(), ..Task::new(*method) })
}

pub(super) fn process(ProcessArguments { icm, job }: &ProcessArguments) -> Result<()> {
    job.execute(&Task { icm: Some(icm), ..Task::new(Method::Process) })
}
