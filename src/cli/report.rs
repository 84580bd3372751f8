//! `eotvos report`, and the report that other commands end with.

use std::path::{Path, PathBuf};

use eotvos_core::error::Result;
use eotvos_io::formats::json;

use crate::report;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A result's JSON file, its campaign.h5 or dataset.h5, or a folder with one result
    result: PathBuf,
    /// The folder for the page and its figures [default: that of the result]
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Prints the page's path as JSON
    #[arg(long)]
    json: bool,
}

fn line(page: &Path) -> String {
    format!("Report: {}\n", page.display())
}

pub(super) fn execute(arguments: &Arguments) -> Result<()> {
    let page = report::write(&arguments.result, arguments.output.as_deref())?;
    super::print(&if arguments.json {
        json::pretty(&serde_json::json!({ "report": page.display().to_string() }))
    } else {
        line(&page)
    })
}

/// Prints a result's JSON or else its text, even if its `page` could not be written.
pub(super) fn print_with(page: &Option<Result<PathBuf>>, json: Option<String>, text: &str) -> Result<()> {
    let page = page.clone().transpose();
    let written = page.as_ref().ok().and_then(Option::as_deref);
    super::print(&json.unwrap_or_else(|| text.to_owned() + &written.map(line).unwrap_or_default()))?;
    page.map(drop)
}
