//! `eotvos new`, `list` and `check`: writing a scenario, and seeing what it means before it is flown.

use std::path::PathBuf;

use eotvos_core::earth::embedded::GRAVITY_MODELS;
use eotvos_core::earth::time::DAY;
use eotvos_core::error::{Error, Result, suggestion};
use eotvos_io::formats::{Models, json};
use eotvos_io::staging::write_text;
use serde_json::json;

use super::estimators::EstimatorArguments;
use super::{ScenarioArguments, print};
use crate::pipeline::{Study, size};
use crate::scenario::SHIPPED;

#[derive(clap::Args)]
pub(super) struct NewArguments {
    /// The file to write, which must not exist; - prints the scenario
    #[arg(default_value = "scenario.toml")]
    file: PathBuf,
    /// Copies this shipped scenario [default: a short one that explains the language]
    #[arg(long, value_name = "NAME")]
    from: Option<String>,
}

#[derive(clap::Args)]
pub(super) struct ListArguments {
    /// Prints the list as JSON
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
pub(super) struct CheckArguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    /// Shows the values that this run of the scenario's campaign draws, counted from 0
    #[arg(long, value_name = "K")]
    run: Option<u64>,
    #[command(flatten)]
    estimators: EstimatorArguments,
    /// Prints the values and the sizes as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn new(NewArguments { file, from }: &NewArguments) -> Result<()> {
    let shipped = |name: &String| {
        let advice = || {
            format!(
                "there is no shipped scenario \"{name}\"; {}",
                suggestion(name, &SHIPPED.iter().map(|each| each.0).collect::<Vec<_>>())
            )
        };
        SHIPPED
            .iter()
            .find(|each| each.0.eq_ignore_ascii_case(name))
            .map(|each| each.1)
            .ok_or_else(|| Error::input("--from", advice()))
    };
    let text = from.as_ref().map_or(Ok(include_str!("template.toml")), shipped)?;
    if file.as_os_str() == "-" {
        return print(text);
    }
    let file = if file.extension().is_none() && !file.is_dir() { &file.with_extension("toml") } else { file };
    if file.symlink_metadata().is_ok() {
        return Err(Error::input(file.display(), "exists already; choose another name"));
    }
    write_text(file, text)?;
    print(&format!("Wrote {0}. Edit it, and then: eotvos run {0}\n", file.display()))
}

/// The first sentence of the comment with which a scenario begins.
fn purpose(text: &str) -> String {
    let comment = text.lines().map_while(|line| line.strip_prefix("# ")).collect::<Vec<_>>().join(" ");
    let end =
        comment.match_indices(". ").map(|found| found.0).find(|&end| !comment[..end].ends_with("et al"));
    comment[..end.unwrap_or(comment.len())].trim_end_matches('.').to_owned()
}

pub(super) fn list(arguments: &ListArguments) -> Result<()> {
    let models = GRAVITY_MODELS.map(|model| model.0);
    print(&if arguments.json {
        let scenarios: Vec<_> = SHIPPED
            .iter()
            .map(|(name, text)| json!({ "name": name, "description": purpose(text) }))
            .collect();
        json::pretty(&json!({ "scenarios": scenarios, "models": models }))
    } else {
        let lines: String =
            SHIPPED.iter().map(|(name, text)| format!("{name:<31}{}\n", purpose(text))).collect();
        format!("{lines}\nGravity models: {}\n", models.join(", "))
    })
}

fn megabytes(bytes: f64) -> String {
    match bytes / 1e6 {
        ..10.0 => format!("{:.1} MB", bytes / 1e6),
        ..1e4 => format!("{:.0} MB", bytes / 1e6),
        _ => format!("{:.0} GB", bytes / 1e9),
    }
}

/// The text is a scenario itself, which gives the same run.
pub(super) fn check(arguments: &CheckArguments) -> Result<()> {
    let family = arguments.scenario.load()?.family(&arguments.estimators.options())?;
    for method in family.absent_programs()? {
        eprintln!("note: for [expect.{method}], a campaign must be given --estimator {method}='PROGRAM ...'");
    }
    family.idle_limits().for_each(|warning| eprintln!("warning: {warning}"));
    let scenario = family.scenario(arguments.run.unwrap_or(family.chosen_run))?;
    Study::check(&scenario, &Models::default())?;
    crate::campaign::check(&family)?;
    scenario.assumptions()?.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    let (size, resolved) = (size::expected(&scenario), scenario.resolved());
    let methods: Vec<String> = scenario.analysis.methods().map(|method| method.to_string()).collect();
    if arguments.json {
        let values = resolved.parse::<toml::Table>().map_err(|cause| Error::Failed(cause.to_string()))?;
        let whole = json!({ "name": family.name, "methods": methods, "runs": family.runs(), "size": size, "resolved": values });
        return print(&json::pretty(&whole));
    }
    print(&format!(
        "# {} is valid. It flies up to {:.2} days; methods: {}.\n\
         # A run writes about {}, of which the dataset has {}. A campaign has {} runs.\n\
         # Below is every key in SI units, with the values that this run draws.\n\n{resolved}",
        family.name.escape_debug(),
        size.duration / DAY,
        if methods.is_empty() { "none".to_owned() } else { methods.join(", ") },
        megabytes(size.output_bytes),
        megabytes(size.dataset_bytes),
        family.runs()
    ))
}
