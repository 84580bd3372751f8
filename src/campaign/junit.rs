//! A campaign's checks as JUnit XML.

use eotvos_io::formats::markup::escaped;

use super::checks::{Check, FAILED};
use super::report::Report;
use super::runs::listed;

/// The most failed runs whose cause is given.
const CAUSES: usize = 20;

fn case(suite: &str, check: &Check, more: &[String]) -> String {
    let lines = std::iter::once(&check.detail).chain(more).flat_map(|text| text.lines());
    let text = lines.map(escaped).collect::<Vec<_>>().join("\n");
    // Some servers show only the message, and others only the text.
    let result = match check.passed {
        true => format!("<system-out>{text}</system-out>"),
        false => format!("<failure message=\"{}\">{text}</failure>", escaped(&check.detail)),
    };
    format!("    <testcase classname=\"{suite}\" name=\"{}\">{result}</testcase>\n", escaped(&check.name))
}

/// Runs that fail are a failing case too, unless `expect.failed` says how many may.
pub(crate) fn junit(report: &Report) -> String {
    let failures =
        || report.runs.records.iter().filter_map(|record| Some((record.run, record.failure.as_ref()?)));
    let causes: Vec<String> =
        failures().take(CAUSES).map(|(run, cause)| format!("run {run}: {cause}")).collect();
    let mut checks = report.checks.clone();
    if !causes.is_empty() && report.family.expect.failed.is_none() {
        let runs = listed(failures().map(|(run, _)| run));
        let detail =
            format!("{} of {} runs failed: {runs}", report.statistics.failed, report.statistics.runs);
        checks.push(Check { name: "runs.failed".to_owned(), passed: false, detail });
    }
    let suite = escaped(&report.family.name);
    let more = |check: &Check| {
        if [FAILED, "runs.failed"].contains(&check.name.as_str()) { &causes[..] } else { &[] }
    };
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n  \
         <testsuite name=\"{suite}\" tests=\"{}\" failures=\"{}\" errors=\"0\">\n{}  </testsuite>\n</testsuites>\n",
        checks.len(),
        checks.iter().filter(|check| !check.passed).count(),
        checks.iter().map(|check| case(&suite, check, more(check))).collect::<String>()
    )
}
