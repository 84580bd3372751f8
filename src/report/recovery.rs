//! The figures of a recovered gravity field.

use serde_json::Value;

use super::plot::{Axis, Cells, Chart, Figure, GREY, INK, PALETTE, Series, Shades, Style};
use super::stored::{Stored, entries, number, numbers};
use crate::assessment::recovery::AIM;
use crate::dataset::table::{FIELD, Table};
use crate::error::Result;
use crate::numerics::statistics::quantiles;

fn by_degree(list: &Value, unit: f64) -> Vec<[f64; 2]> {
    (0..).zip(numbers(list)).skip(2).map(|(degree, value)| [f64::from(degree), unit * value]).collect()
}

/// In the order of the file.
fn solutions(result: &Value) -> impl Iterator<Item = (&str, &Value)> {
    [("recovered", result)].into_iter().chain(entries(&result["compared"]))
}

/// Of a solution's true errors.
fn title(name: &str) -> String {
    match name {
        "recovered" => "error".to_owned(),
        "perfect" => "error with the true ICMs".to_owned(),
        "uncalibrated" => "error without calibration".to_owned(),
        "white" => "error without the autoregressive step".to_owned(),
        other => other.to_owned(),
    }
}

/// The true errors of each solution, and the formal ones of the first, which a function `picks` among them.
fn errors(result: &Value, unit: f64, picks: impl Fn(&Value) -> &Value) -> Vec<Series> {
    let colour = |name: &str| {
        PALETTE[["recovered", "", "perfect"].iter().position(|&known| known == name).unwrap_or(1)]
    };
    // The first is drawn last, on top of the others.
    let true_errors = solutions(result).collect::<Vec<_>>().into_iter().rev().map(|(name, case)| {
        Series::new(&title(name), Style::Line, colour(name), by_degree(picks(&case["error"]), unit))
    });
    true_errors
        .chain([Series::new("formal error", Style::Line, INK, by_degree(picks(&result["formal"]), unit))])
        .collect()
}

fn degree_errors(result: &Value) -> Figure {
    let caption = "Of the fully normalised coefficients. The median passes over the few orders of the polar gap; the amplitude does not. The median of honest errors is two thirds of the formal one.";
    ["median", "amplitude"].iter().fold(
        Figure::new("recovery-degree-errors", "Errors by degree", caption).grid(2, 360.0),
        |figure, key| {
            let chart =
                Chart::new(Axis::linear("degree"), Axis::logarithmic(&format!("degree {key} (no unit)")))
                    .with([Series::new("signal", Style::Line, GREY, by_degree(&result["signal"][key], 1.0))])
                    .with(errors(result, 1.0, |errors| &errors[key]));
            figure.chart("", chart)
        },
    )
}

fn cumulative(result: &Value) -> Figure {
    let caption = format!(
        "Of all degrees up to each. The caps begin at {:.0}° of latitude.",
        number(&result["cap_latitude"]).to_degrees()
    );
    let mut figure = Figure::new("recovery-cumulative", "Cumulative errors", &caption).grid(2, 290.0);
    for (title, region) in [("Without the polar caps", "without_caps"), ("With them", "with_caps")] {
        for (key, label, aim) in
            [("geoid", "geoid (cm)", AIM[0]), ("anomaly", "gravity anomaly (mGal)", AIM[1])]
        {
            let chart = Chart::new(Axis::linear("degree"), Axis::logarithmic(label))
                .with(errors(result, 1.0 / aim, |errors| &errors[region][key]))
                .with([Series::level("GOCE's aim at degree 200", 1.0, [2.0, number(&result["degree"])])]);
            figure = figure.chart(title, chart);
        }
    }
    figure
}

fn triangles(result: &Value, table: &Table) -> Result<Figure> {
    let (degree, read) =
        (number(&result["degree"]), |name| table.numbers(name).map(Option::unwrap_or_default));
    let (width, errors, sigmas) = (2 * (degree as usize).min(9999) + 1, read("error")?, read("sigma")?);
    let size = width * width.div_ceil(2);
    let named = solutions(result).map(|(name, _)| title(name)).zip(errors.chunks_exact(size));
    let all: Vec<_> = named
        .chain(sigmas.chunks_exact(size).take(1).map(|sigmas| ("formal error".to_owned(), sigmas)))
        .collect();
    let sizes: Vec<f64> = all
        .iter()
        .flat_map(|(_, values)| values.iter().map(|value| value.abs()))
        .filter(|&size| size > 0.0)
        .collect();
    let [low, high] = quantiles(&sizes, [0.05, 0.995]);
    let shades = Shades::rising(Axis::logarithmic("size (no unit)").over([low, high.max(11.0 * low)]));
    let figure = Figure::new(
        "recovery-triangle",
        "Errors by coefficient",
        "The polar gap shows as a wedge about order 0.",
    )
    .grid(2, 290.0);
    Ok(all.into_iter().fold(figure, |figure, (title, values)| {
        let x = Axis::linear("order: S to the left, C to the right").over([-degree - 0.5, degree + 0.5]);
        let rows = values.chunks(width).map(|row| row.iter().map(|value| value.abs()).collect()).collect();
        figure.cells(
            &title,
            Cells {
                x,
                y: Axis::linear("degree").over([degree + 0.5, -0.5]),
                shades: shades.clone(),
                rows,
                limit: None,
            },
        )
    }))
}

fn noise(result: &Value) -> Figure {
    let component = |(n, (name, curve)): (usize, (&str, &Value))| {
        let points = numbers(&curve["frequency"]).into_iter().zip(numbers(&curve["density"]));
        Series::new(
            name,
            Style::Line,
            PALETTE[n % 6],
            points.map(|(frequency, density)| [frequency, 1e12 * density]),
        )
    };
    let chart = Chart::new(Axis::logarithmic("frequency (Hz)"), Axis::logarithmic("density (mE/√Hz)"))
        .with(entries(&result["observations"]["gradients"]["noise"]).enumerate().map(component));
    let caption = "Fitted to the residuals of the gradients, and used as their weights. The fall at the end is that of the filter before thinning.";
    Figure::new("recovery-noise", "Noise", caption).grid(1, 300.0).chart("", chart)
}

pub(super) fn figures(result: &Value, stored: &Stored) -> Result<Vec<Figure>> {
    let triangles =
        stored.table(&result["coefficients"], &FIELD)?.map(|table| triangles(result, &table)).transpose()?;
    Ok([degree_errors(result), cumulative(result)]
        .into_iter()
        .chain(triangles)
        .chain([noise(result)])
        .collect())
}
