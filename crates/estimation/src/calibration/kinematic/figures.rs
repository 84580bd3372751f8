//! The figures of the calibration from an orbit.

use eotvos_core::error::Result;
use eotvos_core::measurements::AXES;
use eotvos_io::dataset::table::Table;
use eotvos_io::plot::{Axis, Chart, Figure, PALETTE, Series, Style};
use eotvos_numerics::statistics::mean;
use eotvos_numerics::whiteness::Whiteness;

use super::KinematicEstimate;

/// The largest number of means that are drawn of a series.
const POINTS: usize = 900;
/// The longest time that is shown (s).
const SHOWN: f64 = 6.0 * 3600.0;
/// The most samples that are read for that: those of 10 Hz.
const MOST_ROWS: usize = 10 * SHOWN as usize;

pub(super) fn autocorrelations(estimate: &KinematicEstimate) -> Figure {
    let caption = "Of the positions' residuals. White noise stays between the dashed lines at 19 lags of 20.";
    let bound = 1.96 / (estimate.positions.used as f64).sqrt();
    let lags = |found: &Whiteness| {
        (0..)
            .zip(&found.acf)
            .map(|(lag, &value)| [f64::from(lag) * estimate.interval, value])
            .collect::<Vec<_>>()
    };
    let mut figure = Figure::new("kinematic-acf", "Autocorrelation", caption).grid(3, 270.0);
    for (axis, title) in ["along track", "cross track", "radial"].into_iter().enumerate() {
        let before = lags(estimate.residuals.position.each()[axis]);
        let after = lags(estimate.residuals.decorrelated.each()[axis]);
        let span = [0.0, before.last().map_or(0.0, |last| last[0])];
        let chart = Chart::new(Axis::linear("lag (s)"), Axis::linear("correlation")).with([
            Series::new("after integration", Style::Line, PALETTE[1], before),
            Series::new("after the autoregressive filter too", Style::Line, PALETTE[0], after),
            Series::level("", bound, span),
            Series::level("", -bound, span),
        ]);
        figure = figure.chart(title, chart);
    }
    figure
}

pub(super) fn accelerations(table: &Table) -> Result<Figure> {
    let read = |name: &str| {
        table.first_rows(&format!("calibrated/{name}"), MOST_ROWS).map(Option::unwrap_or_default)
    };
    let time = read("time")?;
    let values = read("acceleration")?;
    let sigmas = read("sigma")?;
    let count =
        time.partition_point(|&later| later < time[0] + SHOWN).min(values.len().min(sigmas.len()) / 3);
    let samples: Vec<usize> = (0..count).collect();
    let caption = "The first six hours at most, as short means, with three standard errors of the calibration to each side.";
    Ok((0..3).fold(
        Figure::new("kinematic-accelerations", "Calibrated accelerations", caption).grid(1, 220.0),
        |figure, axis| {
            let curve = |side: f64| {
                let point = |near: &[usize]| {
                    let values = near
                        .iter()
                        .map(|&n| values[3 * n + axis] + 3.0 * side * sigmas[3 * n + axis])
                        .filter(|value| value.is_finite());
                    [mean(near.iter().map(|&n| time[n])) / 3600.0, 1e9 * mean(values)]
                };
                samples.chunks(count.div_ceil(POINTS).max(1)).map(point).collect::<Vec<_>>()
            };
            let outline = curve(1.0)
                .into_iter()
                .chain(curve(-1.0).into_iter().rev())
                .filter(|point| point[1].is_finite());
            let chart =
                Chart::new(Axis::linear("time since the epoch (h)"), Axis::linear("acceleration (nm/s²)"))
                    .with([
                        Series::new("±3 sigma", Style::Area, PALETTE[4], outline),
                        Series::new("calibrated", Style::Line, PALETTE[0], curve(0.0)),
                    ]);
            figure.chart(AXES[axis], chart)
        },
    ))
}
