//! The text and the figures of the three-step method.

use eotvos_io::plot::{Axis, Chart, Figure, GREY, PALETTE, Series, Style};

use super::{Iteration, SampleCounts, ThreeStepDetails};
use crate::calibration::icm_estimate::IcmDetails;
use crate::score::IcmScore;

impl IcmDetails for ThreeStepDetails {
    fn paragraphs(&self, _: Option<&IcmScore>) -> Vec<String> {
        let mut lines = convergence(&self.history);
        if !self.zeroed.is_empty() {
            lines.push(format!("Set to zero by the final check: {}", self.zeroed.join("  ")));
        }
        let SampleCounts { used, unusable, outliers, missing, dropped, .. } = self.samples;
        lines.push(format!("Samples: {used} used, {unusable} unusable, {outliers} outliers, {missing} missing, {dropped} dropped\n"));
        lines
    }

    fn figures(&self) -> Vec<Figure> {
        vec![convergence_figure(&self.history)]
    }
}

/// A line for each step of each pass.
fn convergence(history: &[Iteration]) -> Vec<String> {
    let steps = history.chunk_by(|a, b| (a.pass, a.step) == (b.pass, b.step)).map(|step| {
        let (first, last) = (step[0], step[step.len() - 1]);
        format!(
            "{:>6}{:>6}{:>12}{:>12.3}{:>12.3}",
            first.pass,
            first.step,
            step.len(),
            first.change,
            last.change
        )
    });
    let heading = [
        "Convergence: largest change over required accuracy",
        "  pass  step  iterations       first        last",
    ];
    heading.map(String::from).into_iter().chain(steps).chain([String::new()]).collect()
}

fn convergence_figure(history: &[Iteration]) -> Figure {
    let points =
        || (1..).zip(history).map(|(n, iteration)| (iteration.step, [f64::from(n), iteration.change]));
    let step = |step: usize| {
        let own = points().filter(|point| point.0 as usize == step).map(|point| point.1);
        Series::new(&format!("step {step}"), Style::Marks(step - 1), PALETTE[step - 1], own)
    };
    let chart =
        Chart::new(Axis::linear("iteration"), Axis::logarithmic("largest change / required accuracy"))
            .with([Series::new("", Style::Line, GREY, points().map(|point| point.1))])
            .with((1..=3).map(step));
    Figure::new(
        "three-step-convergence",
        "Convergence",
        "How far the element that changed most moved in each iteration.",
    )
    .grid(1, 300.0)
    .chart("", chart)
}
