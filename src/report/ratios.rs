//! The ratios of a campaign over cases and sweeps: which of them meet the requirement on the acceleration.

use eotvos_io::plot::{Axis, Chart, Figure, INK, PALETTE, Series, Style};
use indexmap::{IndexMap, IndexSet};

use super::page::Verdict;
use crate::campaign::stored::{Group, StoredMethod};
use crate::scoring::Method;
use crate::scoring::acceleration::shown;

/// The most points of a sweep that a verdict lists.
const LISTED: usize = 6;

fn mean(result: &StoredMethod) -> f64 {
    result.gamma_mean["ratio"].as_f64().unwrap_or(f64::NAN)
}

/// By case, the results at each point of the sweep, from the groups that fix most. A campaign without cases has one, with no name.
fn by_case(groups: &[Group]) -> IndexMap<&str, IndexMap<String, &StoredMethod>> {
    let most = groups.iter().map(|group| group.levels.len()).max().unwrap_or(0);
    let mut cases: IndexMap<_, IndexMap<_, _>> = IndexMap::new();
    for group in groups.iter().filter(|group| group.levels.len() == most) {
        let swept = group.levels.iter().filter(|level| level.0 != "case");
        let point: Vec<String> =
            swept.map(|(key, level)| format!("{} {level}", key.rsplit('.').next().unwrap_or(key))).collect();
        let case = group.levels.get("case").map_or("", String::as_str);
        cases
            .entry(case)
            .or_default()
            .extend(group.results.get(Method::Acceleration.name()).map(|result| (point.join(", "), result)));
    }
    cases
}

/// For each case, the points at which every run meets the requirement.
pub(super) fn verdicts(groups: &[Group]) -> Vec<Verdict> {
    let of_case = |(case, points): (&str, IndexMap<String, &StoredMethod>)| {
        let met: Vec<&str> = points
            .iter()
            .filter(|point| point.1.share_within_requirement == 1.0)
            .map(|point| point.0.as_str())
            .collect();
        let best = points.values().map(|result| mean(result)).fold(f64::NAN, f64::min);
        let finding = match met.len() {
            0 => "nowhere do all runs meet the requirement".to_owned(),
            count if count == points.len() => "all runs meet the requirement".to_owned(),
            1..=LISTED => format!("all runs meet the requirement with {}", met.join("; or ")),
            count => format!("all runs meet the requirement at {count} of {} points", points.len()),
        };
        let name = if case.is_empty() { "the sweep" } else { case };
        Verdict {
            met: Some(!met.is_empty()),
            text: format!("{name}: {finding}. The least mean ratio is {}", shown(best)),
        }
    };
    by_case(groups).into_iter().map(of_case).collect()
}

/// `None` for a campaign without cases or a sweep.
pub(super) fn figure(groups: &[Group]) -> Option<Figure> {
    let cases = by_case(groups);
    let points: IndexSet<&String> = cases.values().flat_map(IndexMap::keys).collect();
    let marks = cases.iter().enumerate().map(|(index, (case, results))| {
        let place = |(point, result): (&String, &&StoredMethod)| {
            Some([mean(result), points.get_index_of(point)? as f64])
        };
        Series::new(
            case,
            Style::Marks(index),
            PALETTE[index % PALETTE.len()],
            results.iter().filter_map(place),
        )
    });
    let limit =
        Series::new("requirement", Style::Dashed, INK, [-0.5, points.len() as f64 - 0.5].map(|y| [1.0, y]));
    let chart = Chart::new(Axis::logarithmic("mean ratio"), Axis::named("", &points).reversed())
        .with(marks)
        .with([limit]);
    let caption = "The mean ratio of each case at each point of the sweep. Left of the dashed line it meets the requirement; the table has the largest too.";
    let figure = Figure::new("acceleration-ratios", "Which will do", caption)
        .grid(1, 130.0 + 30.0 * points.len() as f64);
    (!points.is_empty()).then(|| figure.chart("", chart))
}

/// A row for all runs, and one for each group of them.
pub(super) fn table(overall: &StoredMethod, groups: &[Group]) -> Vec<Vec<String>> {
    let row = |label: String, result: &StoredMethod| {
        let share = format!("{:.0}", 100.0 * result.share_within_requirement);
        vec![label, result.runs.to_string(), share, shown(mean(result)), shown(result.gamma_largest)]
    };
    let head = ["group", "runs", "meet (%)", "mean ratio", "largest"].map(String::from).into();
    let rows = groups
        .iter()
        .filter_map(|group| Some(row(group.label(), group.results.get(Method::Acceleration.name())?)));
    [head, row("all".to_owned(), overall)].into_iter().chain(rows).collect()
}
