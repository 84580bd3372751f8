//! `eotvos plan`: how long to shake, and how.

use eotvos_core::error::Result;

use super::{ScenarioArguments, progress};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    /// Finds the band and the split among the six axes that do best with the propellant, and prints them as a scenario
    #[arg(long, alias = "optimize")]
    optimise: bool,
    /// Prints the plan as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn execute(arguments: &Arguments) -> Result<()> {
    let (scenario, options) = (arguments.scenario.load()?, progress::shown());
    let plan =
        if arguments.optimise { scenario.optimise_shaking(&options) } else { scenario.plan(&options) }?;
    drop(options);
    super::print(if arguments.json { plan.json() } else { plan.text() })
}
