//! A campaign as text, with the verdict first.

use eotvos_estimation::calibration::icm_estimate::text::tables;
use eotvos_estimation::processing::icm::Element;
use eotvos_estimation::quantities::Kind;

use crate::campaign::drivers::Driver;
use crate::campaign::record::Record;
use crate::campaign::statistics::MethodStatistics;
use crate::campaign::{Report, listed};
use crate::scoring::{Elements, Method};

/// How many failures, and how many elements with their drivers, are spelt out.
const SHOWN: usize = 8;

/// The runs that went less than well.
pub(crate) fn warnings(report: &Report) -> impl Iterator<Item = String> {
    let those = |what: &str, chosen: &dyn Fn(&Record) -> bool| {
        let runs: Vec<u64> =
            report.runs.records.iter().filter(|record| chosen(record)).map(|record| record.run).collect();
        (!runs.is_empty())
            .then(|| format!("{} of {} runs {what}: {}", runs.len(), report.statistics.runs, listed(&runs)))
    };
    let lists = [
        those("failed", &|record| record.failure.is_some()),
        those("did not converge", &|record| record.is_unconverged()),
        those("have warnings, which runs.csv gives", &|record| !record.warnings.is_empty()),
    ];
    lists.into_iter().flatten()
}

pub(crate) fn text(report: &Report) -> String {
    let Report { family, statistics, checks, .. } = report;
    let unconverged = report.runs.records.iter().filter(|record| record.is_unconverged()).count();
    let mut text = format!(
        "{}: {} runs, {} failed, {unconverged} unconverged\n",
        family.name, statistics.runs, statistics.failed
    );
    for check in checks {
        text +=
            &format!("{} {}: {}\n", if check.passed { "  ok  " } else { "FAILED" }, check.name, check.detail);
    }
    let failures = report
        .runs
        .records
        .iter()
        .filter_map(|record| Some(format!("Run {} failed: {}\n", record.run, record.failure.as_ref()?)));
    text.extend(failures.take(SHOWN));
    for (found, ranked) in statistics.methods.iter().zip(&report.drivers) {
        text += &format!(
            "\n{}\n{}{}{}",
            headline(found),
            gammas(found),
            drivers(found, ranked),
            groups(report, &found.method)
        );
    }
    format!("{text}\nResults: {}\n", report.file)
}

fn headline(found: &MethodStatistics) -> String {
    let [share, low, high, one, three] = [
        found.share_within_requirement,
        found.share_interval[0],
        found.share_interval[1],
        found.coverage[0],
        found.coverage[1],
    ]
    .map(|share| 100.0 * share);
    let coverage = if one.is_nan() {
        String::new()
    } else {
        format!("; {one:.1} % of the errors within 1 sigma, {three:.1} % within 3")
    };
    format!(
        "{}: {share:.0} % of the runs meet the requirement ({low:.0} to {high:.0} % at 95 % confidence)\n\
         RMS gamma {:.2}, largest {:.2} ({} in run {}){coverage}\n",
        found.method,
        found.gamma_rms,
        found.gamma_largest,
        found.worst(|element| element.gamma.max).0,
        found.worst_run
    )
}

fn gammas(found: &MethodStatistics) -> String {
    let heading = "Gamma: mean ± standard deviation, and below them the largest, * where above 1\n\n";
    let spread =
        |at: usize| format!("{:.2} ±{:.2} ", found.elements[at].gamma.mean, found.elements[at].gamma.std);
    let largest = |at: usize| {
        format!(
            "{:.2}{}",
            found.elements[at].gamma.max,
            if found.elements[at].gamma.max > 1.0 { '*' } else { ' ' }
        )
    };
    match found.method.kind() {
        Some(Kind::Icm) => {
            heading.to_owned()
                + &tables(&[&|at: Element| spread(at.position()), &|at: Element| largest(at.position())])
        }
        _ => {
            let names = Elements::of(&found.method)
                .names
                .into_iter()
                .enumerate()
                .filter(|(at, _)| !found.elements[*at].gamma.max.is_nan());
            let rows = names.map(|(at, name)| format!("  {name:<9}{:>16}{:>10}\n", spread(at), largest(at)));
            heading.replace("below", "beside") + &rows.collect::<String>()
        }
    }
}

/// For the elements with the widest gammas.
fn drivers(found: &MethodStatistics, ranked: &[Vec<Driver>]) -> String {
    let mut elements: Vec<_> =
        Elements::of(&found.method).names.into_iter().zip(&found.elements).zip(ranked).collect();
    elements.sort_by(|a, b| b.0.1.gamma.std.total_cmp(&a.0.1.gamma.std));
    let line = |((name, _), drivers): ((String, _), &Vec<Driver>)| {
        let significant = drivers.iter().filter(|driver| driver.significant);
        let named: Vec<String> =
            significant.map(|driver| format!("{} ({:+.2})", driver.input, driver.correlation)).collect();
        (!named.is_empty()).then(|| format!("  {name:<9}{}\n", named.join(", ")))
    };
    match elements.into_iter().filter_map(line).take(SHOWN).collect::<String>() {
        lines if lines.is_empty() => {
            "\nNo input drives an error significantly in this many runs.\n".to_owned()
        }
        lines => format!("\nInputs that drive the widest gammas, with their rank correlations\n{lines}"),
    }
}

fn groups(report: &Report, method: &Method) -> String {
    let line = |group: &crate::campaign::statistics::Statistics| {
        let found = group.methods.iter().find(|found| found.method == *method)?;
        let (share, widest) =
            (100.0 * found.share_within_requirement, found.worst(|element| element.gamma.std).1);
        Some(format!(
            "{:>6}{:>8}{share:>8.0} %{:>11.2}{widest:>12.2}{:>9.2}  {}\n",
            group.runs,
            group.failed,
            found.gamma_rms,
            found.gamma_largest,
            group.label()
        ))
    };
    match report.groups.iter().filter_map(line).collect::<String>() {
        lines if lines.is_empty() => lines,
        lines => format!("\n  runs  failed      meet  RMS gamma  widest std  largest\n{lines}"),
    }
}
