//! The figures of the gradiometer's methods.

use serde_json::Value;

use super::plot::{Axis, Cells, Chart, Figure, GREY, INK, PALETTE, Series, Shades, Style};
use super::stored::{items, number, numbers, pairs, rows, texts};
use crate::assessment::Method;
use crate::calibration::k2::required_accuracy;
use crate::dataset::{AXES, axis_label};
use crate::processing::icm::{Icm, PAIRS};

/// A panel for each pair, with a frame around each value above 1.
pub(super) fn icm_maps(figure: Figure, matrices: [Vec<Vec<f64>>; 3], shades: &Shades) -> Figure {
    PAIRS.iter().zip(matrices).fold(figure.grid(3, 210.0), |figure, (pair, rows)| {
        let x = Axis::named("common mode | differential mode", AXES.repeat(2));
        figure.cells(
            &format!("Pair {pair}"),
            Cells { x, y: Axis::named("", AXES).reversed(), shades: shades.clone(), rows, limit: Some(1.0) },
        )
    })
}

pub(super) fn gammas(method: Method, result: &Value) -> Figure {
    let name = format!("{}-gamma", method.word());
    if result["gamma"].is_object() {
        let caption = "Each element of the inverse calibration matrices: its error over its required accuracy. Those with a frame miss the requirement.";
        return icm_maps(
            Figure::new(&name, "Gamma", caption),
            pairs(&result["gamma"]),
            &Shades::diverging("gamma", 2.0),
        );
    }
    let mut ratios = pairs(&result["icm_sigma"]);
    let required = Icm::REQUIRED_ACCURACY;
    ratios
        .iter_mut()
        .flatten()
        .flatten()
        .zip(required.list())
        .for_each(|(sigma, required)| *sigma /= required);
    let caption = "Each element of the inverse calibration matrices: its standard error over its required accuracy. Those with a frame are above 1.";
    icm_maps(
        Figure::new(&name, "Standard errors", caption),
        ratios,
        &Shades::rising(Axis::linear("sigma / required").over([0.0, 2.0])),
    )
}

pub(super) fn convergence(result: &Value) -> Figure {
    let history: Vec<_> = (1..)
        .zip(items(&result["history"]))
        .map(|(n, entry)| (entry["step"].as_u64(), [f64::from(n), number(&entry["change"])]))
        .collect();
    let step = |step: usize| {
        let points = history.iter().filter(|entry| entry.0 == Some(step as u64)).map(|entry| entry.1);
        Series::new(&format!("step {step}"), Style::Marks(step - 1), PALETTE[step - 1], points)
    };
    let chart =
        Chart::new(Axis::linear("iteration"), Axis::logarithmic("largest change / required accuracy"))
            .with([Series::new("", Style::Line, GREY, history.iter().map(|entry| entry.1))])
            .with((1..=3).map(step));
    Figure::new(
        "three-step-convergence",
        "Convergence",
        "How far the element that changed most moved in each iteration.",
    )
    .grid(1, 300.0)
    .chart("", chart)
}

pub(super) fn correlations(method: Method, result: &Value) -> Figure {
    let mut matrix =
        rows(if method == Method::Joint { &result["covariance"] } else { &result["correlation"] });
    let sigmas: Vec<f64> = matrix
        .iter()
        .enumerate()
        .map(|(n, row)| row.get(n).map_or(f64::NAN, |variance| variance.sqrt()))
        .collect();
    for (row, own) in matrix.iter_mut().zip(&sigmas) {
        row.iter_mut().zip(&sigmas).for_each(|(value, other)| *value /= own * other);
    }
    // A kind of parameter is its name without the last word, or without the place in the ICM.
    let names = texts(&result["parameters"]);
    let kinds: Vec<&str> = names
        .iter()
        .map(|name| name.rsplit_once([' ', ',']).map_or(name.as_str(), |parts| parts.0))
        .collect();
    let (mut start, mut marks) = (0.0, Vec::<(f64, String)>::new());
    for kind in kinds.chunk_by(|a, b| a == b) {
        let middle = start + (kind.len() as f64 + 1.0) / 2.0;
        if marks.last().is_none_or(|last| middle - last.0 > kinds.len() as f64 / 45.0) {
            marks.push((middle, kind[0].to_owned()));
        }
        start += kind.len() as f64;
    }
    let range = [0.5, matrix.len() as f64 + 0.5];
    let (x, y) = (
        Axis::linear("number of the parameter").over(range),
        Axis::linear("").over(range).marked(marks).reversed(),
    );
    let caption =
        "Between the errors of the parameters. Where it nears ±1, the data fix only a sum or a difference.";
    let cells = Cells { x, y, shades: Shades::diverging("correlation", 1.0), rows: matrix, limit: None };
    Figure::new(&format!("{}-correlation", method.word()), "Correlations", caption)
        .grid(1, 680.0)
        .cells("", cells)
}

/// Of each accelerometer's axes in turn.
fn axis_names() -> impl Iterator<Item = String> {
    (0..18).map(|n| axis_label(n / 3, n % 3))
}

pub(super) fn rounds(result: &Value) -> Figure {
    let sizes = |table: &Value| rows(table).concat().into_iter().map(f64::abs).collect::<Vec<_>>();
    let first = sizes(&result["quadratic_factor"]);
    let shaken: Vec<usize> = (0..first.len().min(18)).filter(|&n| first[n].is_finite()).collect();
    let marks = |name: &str, style: Style, colour, values: Vec<f64>| {
        Series::new(
            name,
            style,
            colour,
            (0..).zip(&shaken).map(|(x, &n)| [f64::from(x), values.get(n).copied().unwrap_or(f64::NAN)]),
        )
    };
    let round = |(n, round): (usize, &Value)| {
        marks(
            &format!("measured in round {}", n + 1),
            Style::Marks(n % 3),
            PALETTE[n % 6],
            sizes(&round["quadratic_factor"]),
        )
    };
    let steps = (0..)
        .zip(&shaken)
        .flat_map(|(x, &n)| [-0.5, 0.5].map(|side| [f64::from(x) + side, required_accuracy(n / 3, n % 3)]));
    let names = axis_names().enumerate().filter(|(n, _)| shaken.contains(n)).map(|name| name.1);
    let chart =
        Chart::new(Axis::named("accelerometer and axis", names), Axis::logarithmic("size of K2 (s²/m)"))
            .with(items(&result["rounds"]).enumerate().map(round))
            .with([marks(
                "true, at the end",
                Style::Marks(3),
                INK,
                sizes(&result["residual_quadratic_factor"]),
            )])
            .with([Series::new("required accuracy of a measurement", Style::Dashed, GREY, steps)]);
    Figure::new("k2-rounds", "Rounds", "Each round measures the quadratic factors, and a correction follows unless they are within their limits.").chart("", chart)
}

pub(super) fn scale_factors(result: &Value) -> Figure {
    let [found, sigma, error] =
        ["scale_factor", "scale_factor_sigma", "scale_factor_error"].map(|key| rows(&result[key]).concat());
    let chart = |label: &str, values: &[f64]| {
        let point = |n: usize, value: f64| [n as f64, 1e3 * value];
        let bars = values.iter().zip(&sigma).enumerate().flat_map(|(n, (value, sigma))| {
            [value - sigma, value + sigma, f64::NAN].map(|end| point(n, end))
        });
        let marks = values.iter().enumerate().map(|(n, &value)| point(n, value));
        Chart::new(Axis::named("accelerometer and axis", axis_names()), Axis::linear(label)).with([
            Series::new("", Style::Line, PALETTE[0], bars),
            Series::new("", Style::Marks(0), PALETTE[0], marks),
        ])
    };
    Figure::new(
        "star-tracker-scale-factors",
        "Scale factors",
        "Over all arcs, with one standard error to each side.",
    )
    .grid(1, 250.0)
    .chart("", chart("scale factor − 1 (‰)", &found.iter().map(|found| found - 1.0).collect::<Vec<_>>()))
    .chart("", chart("estimate less truth (‰)", &error))
}

pub(super) fn gradient_spectra(result: &Value) -> Figure {
    let (spectra, caption) = (
        &result["spectra"],
        "The true trace is zero, so its spectrum shows the errors of the diagonal without knowing the truth.",
    );
    let chart = |component: &str| {
        let series = |name: &str, key: &str, style, colour| {
            let points = numbers(&spectra["frequency"]).into_iter().zip(numbers(&spectra[key][component]));
            Series::new(name, style, colour, points.map(|(frequency, density)| [frequency, 1e12 * density]))
        };
        Chart::new(Axis::logarithmic("frequency (Hz)"), Axis::logarithmic("density (mE/√Hz)")).with([
            series("before calibration", "uncalibrated", Style::Line, PALETTE[1]),
            series("after", "calibrated", Style::Line, PALETTE[0]),
            series("accelerometer noise alone", "noise", Style::Dashed, INK),
        ])
    };
    Figure::new("trace-spectrum", "The trace before and after calibration", caption)
        .grid(2, 340.0)
        .chart("Trace", chart("trace"))
        .chart("Error of xz", chart("xz"))
}
