//! A recovered gravity field as text, with the verdict first.

use super::{AIM, AIM_DEGREE, FieldResult, RecoveryResult};

/// What turns the errors of geoid and anomaly into cm and mGal.
const UNITS: [f64; 2] = [1e2, 1e5];

fn row(label: &str, cells: impl IntoIterator<Item = String>) -> String {
    format!("{label:<26}{}", cells.into_iter().map(|cell| format!("{cell:>14}")).collect::<String>())
        .trim_end()
        .to_owned()
        + "\n"
}

pub(super) fn verdict(field: &FieldResult) -> String {
    let estimate = &field.estimate;
    let (kind, errors) =
        field.score.as_ref().map_or(("formal errors", &field.formal), |score| ("errors", &score.error));
    let [geoid, anomaly, ..] = errors.at_aim();
    let state = if estimate.converged { "" } else { "NOT CONVERGED; " };
    format!(
        "{state}to degree {} without the caps, {kind} of {:.2} cm and {:.3} mGal (GOCE's aim: {:.0} cm and {:.0} mGal at degree {AIM_DEGREE})",
        estimate.degree.min(AIM_DEGREE),
        UNITS[0] * geoid,
        UNITS[1] * anomaly,
        UNITS[0] * AIM[0],
        UNITS[1] * AIM[1]
    )
}

pub(super) fn tables(result: &RecoveryResult) -> String {
    let field = &result.field;
    let estimate = &result.field.estimate;

    let mut names = vec!["formal"];
    let mut errors = vec![&field.formal];
    let mut ratios = vec![String::new()];
    for (name, case) in result.solutions() {
        names.extend(case.score.as_ref().map(|_| name));
        errors.extend(case.score.as_ref().map(|score| &score.error));
        ratios.extend(case.score.as_ref().map(|score| format!("{:.2}", score.over_formal)));
    }
    let names = || names.iter().map(|&name| name.to_owned());
    let mut totals = row("Cumulative error", names());
    for (n, label) in
        ["geoid (cm)", "anomaly (mGal)", "with the caps (cm)", "with the caps (mGal)"].iter().enumerate()
    {
        totals += &row(
            &format!("  {label}"),
            errors.iter().map(|errors| format!("{:.3}", UNITS[n % 2] * errors.at_aim()[n])),
        );
    }
    if field.score.is_some() {
        totals += &row("  errors over sigmas", ratios);
    }
    let mut medians = row("Degree median", names().chain(["signal".to_owned()]));
    for degree in [2, 5, 10, 20, 40, 60, 100, 150, 200, 250, 300]
        .into_iter()
        .filter(|&n| n < estimate.degree)
        .chain([estimate.degree])
    {
        let lists = errors.iter().map(|errors| &errors.by_degree).chain([&field.signal]);
        medians += &row(&format!("  {degree}"), lists.map(|list| format!("{:.1e}", list.median[degree])));
    }
    let groups = estimate.observations.iter().map(|(name, group)| {
        format!(
            "From the {name}: {} observations in {} arcs, variance factor {:.2}; they determine {:.1} % of the solution\n",
            group.observations,
            group.arcs - group.arcs_left_out,
            group.variance_factor,
            100.0 * group.contribution
        )
    });
    let details = format!(
        "{}Solver: {}, {} rounds, {} steps\nCalibration: {}\nA-priori field: {}\nModel: {}\n",
        groups.collect::<String>(),
        estimate.solver,
        estimate.rounds,
        estimate.iterations,
        result.calibration,
        estimate.field,
        field.model.as_deref().unwrap_or("not stored")
    );
    [totals, medians, details].join("\n")
}
