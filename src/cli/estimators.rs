//! The options that name users' estimators.

use std::time::Duration;

use eotvos_numerics::units;

use super::progress;
use crate::api::Options;

#[derive(clap::Args)]
pub(super) struct EstimatorArguments {
    /// Also runs your own estimator, as in mine='python3 mine.py'; may be repeated. The program gets two more
    /// arguments: a dataset without the truth, and the path at which to write its JSON
    #[arg(long = "estimator", value_name = "NAME=COMMAND")]
    commands: Vec<String>,
    /// The time after which such a program is killed and its run fails, as in 90 or '10 min' [default: 1 h]
    #[arg(long, value_name = "TIME", requires = "commands", value_parser = timeout)]
    estimator_timeout: Option<Duration>,
}

fn timeout(text: &str) -> Result<Duration, String> {
    let seconds = text.trim().parse().or_else(|_| units::quantity(text, "s"))?;
    let duration = Duration::try_from_secs_f64(seconds).ok().filter(|duration| !duration.is_zero());
    duration.ok_or_else(|| "expected a time above 0".to_owned())
}

impl EstimatorArguments {
    /// Options that run these programs, and show their events.
    pub fn options(&self) -> Options {
        let mut options =
            self.estimator_timeout.into_iter().fold(progress::shown(), Options::program_timeout);
        options.commands.clone_from(&self.commands);
        options
    }
}
