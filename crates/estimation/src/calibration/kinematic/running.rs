//! Windows that run through the record in steps of a revolution, and the choice of the best (Bezděk 2010, section 5).

use eotvos_numerics::parallel::Parallel;
use eotvos_numerics::window::runs;

use super::equations::{Equations, Model, Point};
use super::settings::KinematicSettings;
use super::window::{MOST_JUMPS, Window};
use crate::processing::dynamics::Dynamics;

/// A segment between gaps must last this long to say more than its own initial state (s).
const SHORTEST_SEGMENT: f64 = 600.0;
/// The least time that a window's segments must cover, in revolutions.
const LEAST_COVERED: f64 = 0.9;
/// A window's RMS over the median of all: the ratio up to which it counts fully, and that above which it is unfit.
const POOR: [f64; 2] = [1.5, 3.0];

/// All windows that could be adjusted, in the order of time.
pub(super) fn windows(
    points: &[Point],
    model: Model,
    dynamics: &Dynamics,
    period: f64,
    settings: &KinematicSettings,
) -> Vec<Window> {
    let (Some(first), Some(last)) = (points.first(), points.last()) else { return Vec::new() };
    let start = first.node.time;
    let span = last.node.time - first.node.time + 1e-3;
    let step = dynamics.step();
    let slots = ((span / period).round() as usize).max(1);
    let length = settings.revolutions.min(slots);
    let window = |slot: usize| {
        let [from, to] = [slot, slot + length].map(|slot| {
            points.partition_point(|point| point.node.time < start + span * slot as f64 / slots as f64)
        });
        let adjust = |jumps: Vec<f64>| {
            let segments = points[from..to]
                .chunk_by(|a, b| b.node.time - a.node.time < 1.001 * step && !jumps.contains(&b.node.time));
            let segments: Vec<_> =
                segments.filter(|segment| segment.len() as f64 * step >= SHORTEST_SEGMENT).collect();
            let covered = segments.iter().map(|segment| segment.len()).sum::<usize>() as f64 * step;
            let equations =
                (covered >= LEAST_COVERED * period).then(|| Equations::new(&segments, model, step))?;
            Some(Window { jumps, ..Window::adjust(equations, model, dynamics.interval, settings.order)? })
        };
        let mut window = adjust(Vec::new())?;
        while let Some(jump) =
            window.largest_jump(dynamics.interval).filter(|_| window.jumps.len() < MOST_JUMPS)
        {
            window = adjust([&window.jumps[..], &[jump]].concat())?;
        }
        Some(window)
    };
    (0..slots - length + 1).par_map(window).flatten().collect()
}

/// The weight in the selection of a window with this RMS of its residuals, from 0 for one that is unfit to 1.
///
/// Windows that fit about as well as the `usual` one count alike: to prefer the smallest residuals would shrink the error bars.
pub(super) fn quality(misclosure: f64, usual: f64) -> f64 {
    if misclosure > POOR[1] * usual { 0.0 } else { (POOR[0] * usual / misclosure).min(1.0).powi(2) }
}

/// The spans of time that only unfit windows cover.
pub(super) fn unfit_spans(windows: &[Window], qualities: &[f64]) -> Vec<[f64; 2]> {
    let unfit: Vec<bool> = qualities.iter().map(|&quality| quality == 0.0).collect();
    let span = |run: std::ops::Range<usize>| {
        let after = run.start.checked_sub(1).map_or(f64::MIN, |before| windows[before].span()[1]);
        let before = windows.get(run.end).map_or(f64::MAX, |next| next.span()[0]);
        [windows[run.start].span()[0].max(after), windows[run.end - 1].span()[1].min(before)]
    };
    runs(&unfit).map(span).filter(|[start, end]| start < end).collect()
}

/// Whether each window is among those that do not overlap and together hold the most good positions.
pub(super) fn select(windows: &[Window], qualities: &[f64]) -> Vec<bool> {
    let before = |n: usize| windows[..n].partition_point(|earlier| earlier.span()[1] < windows[n].span()[0]);
    // Entry n is the best total among the first n windows.
    let mut best = vec![0.0];
    for (n, (window, quality)) in windows.iter().zip(qualities).enumerate() {
        best.push(f64::max(best[n], best[before(n)] + quality * window.times.len() as f64));
    }
    let mut selected = vec![false; windows.len()];
    let mut left = windows.len();
    while let Some(last) = left.checked_sub(1) {
        selected[last] = best[left] > best[last];
        left = if selected[last] { before(last) } else { last };
    }
    selected
}
