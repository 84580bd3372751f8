//! Finding the jumps of a bias in the quiet series of a segment.
//!
//! A jump is an impulse in a series' changes from sample to sample. Those changes are whitened by an autoregressive
//! model, whose matched filter gives the least-squares size of an impulse at each sample. A small spike, which is two
//! opposed impulses, excites that filter too, and is told by which of the two fits better. Near a gap, where the filter
//! lacks data, the levels on the two sides are compared.

use std::ops::Range;

use eotvos_numerics::autoregression::{Process, lagged_products};
use eotvos_numerics::convolution::{convolve, covered};
use eotvos_numerics::statistics::{dot, mean};
use eotvos_numerics::window::runs;

use super::quiet::{LAGS, Leakage};
use super::threshold::{FLOOR, NEIGHBOURHOOD, THRESHOLD, outstanding, upper_quartile};

/// The order of the autoregressive model, and so the half-width of the matched filter.
const ORDER: usize = 24;
/// The number of samples to each side of a jump for which an anti-alias filter may ring.
const RINGING: usize = 12;
/// The number of samples in each of the means that are compared across a gap.
const BLOCK: usize = 6;

/// The size of the jump after each sample, if there were one, with NaN near a gap; and the taps of the matched filter.
fn sizes(series: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let mut changes: Vec<f64> = series.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let present: Vec<bool> = changes.iter().map(|change| !change.is_nan()).collect();
    let drift = mean(changes.iter().copied().filter(|change| !change.is_nan()));
    changes.iter_mut().for_each(|change| *change = if change.is_nan() { 0.0 } else { *change - drift });
    let mut covariances = lagged_products(&changes, ORDER);
    // The floor keeps the model stable in data without noise.
    covariances[0] += FLOOR.powi(2) * changes.len() as f64;
    let process = Process::fitted(&covariances, changes.len(), false);
    let whitening: Vec<f64> = std::iter::once(-1.0).chain(process.coefficients).collect();
    let half = lagged_products(&whitening, ORDER);
    let matched: Vec<f64> =
        (0..=2 * ORDER).map(|tap| half[tap.abs_diff(ORDER)] / dot(&whitening, &whitening)).collect();
    let found = convolve(&changes, &matched).into_iter().zip(covered(&present, ORDER));
    (found.map(|(size, is_covered)| if is_covered { size } else { f64::NAN }).collect(), matched)
}

/// The largest jump that the `matched` filter finds in any of some series after the samples `near`.
fn largest_jump(series: &[Vec<f64>], matched: &[f64], near: Range<usize>) -> f64 {
    let size = |series: &Vec<f64>, n: usize| {
        let around = series.get(n.checked_sub(ORDER)?..n + ORDER + 2)?;
        Some(around.windows(2).zip(matched).map(|(pair, tap)| tap * (pair[1] - pair[0])).sum::<f64>().abs())
    };
    series.iter().flat_map(|series| near.clone().filter_map(move |n| size(series, n))).fold(0.0, f64::max)
}

/// Whether the level changes across a `span` of samples far more than it does elsewhere in as much time.
fn jumps_across(series: &[f64], span: &Range<usize>) -> bool {
    let length = span.len();
    let between_samples = |start: usize| Some(series.get(start + length)? - series[start.checked_sub(1)?]);
    // With two means on each side, a steady slope drops out.
    let between_lines = |start: usize| {
        let starts = [start.checked_sub(2 * BLOCK)?, start - BLOCK, start + length, start + length + BLOCK];
        let around = series.get(..starts[3] + BLOCK)?;
        let [a, b, c, d] = starts.map(|first| mean(around[first..][..BLOCK].iter().copied()));
        Some(c - b - (b - a + d - c) / 2.0 * (length + BLOCK) as f64 / BLOCK as f64)
    };
    let stands_out = |change: &dyn Fn(usize) -> Option<f64>| {
        let starts = (0..series.len()).step_by(series.len() / NEIGHBOURHOOD + 1);
        let elsewhere: Vec<f64> = starts.filter_map(change).map(f64::abs).collect();
        change(span.start).is_some_and(|own| own.abs() > THRESHOLD * upper_quartile(&elsewhere).max(FLOOR))
    };
    stands_out(&between_samples) || stands_out(&between_lines)
}

/// The faults of a segment.
pub(super) struct Found {
    /// The spans of samples, rising and apart, in each of which a bias jumps.
    pub jumps: Vec<Range<usize>>,
    /// The samples around spikes that are too small to show as a sharp bend.
    pub spikes: Vec<usize>,
}

/// The largest of some values among the indices `near`, as its index and its multiple of the usual size.
fn peak(values: &[f64], near: Range<usize>) -> (usize, f64) {
    let start = near.start;
    let index = near
        .filter(|&n| values.get(n).is_some_and(|value| !value.is_nan()))
        .max_by(|&a, &b| values[a].total_cmp(&values[b]));
    index.map_or((start, 0.0), |index| (index, values[index] / upper_quartile(values).max(FLOOR)))
}

/// Searches series that have NaN in the same gaps. A jump is not counted if the `leakage` explains it, as it does at
/// the edge of an eclipse, nor a fault where `is_motion` holds for the index of its series and its sample.
pub(super) fn find(quiet: &[Vec<f64>], leakage: &Leakage, is_motion: impl Fn(usize, usize) -> bool) -> Found {
    let count = quiet[0].len();
    let (mut is_jump, mut spikes) = (vec![false; count], Vec::new());
    let widened =
        |span: &Range<usize>, margin: usize| span.start.saturating_sub(margin)..count.min(span.end + margin);
    for (index, (series, fraction)) in
        quiet.iter().zip(&leakage.fractions).enumerate().filter(|_| count > NEIGHBOURHOOD)
    {
        let (sizes, matched) = sizes(series);
        let of_jumps: Vec<f64> = sizes.iter().map(|size| size.abs()).collect();
        // The filter spreads a fault over its width, and is largest at the fault itself.
        for near in outstanding(&of_jumps, FLOOR).chunk_by(|a, b| b - a <= ORDER) {
            let of_spikes: Vec<f64> = sizes.windows(2).map(|pair| (pair[0] - pair[1]).abs()).collect();
            let near = widened(&(near[0]..near[near.len() - 1] + 1), LAGS);
            let [(jump, as_jump), (spike, as_spike)] =
                [&of_jumps, &of_spikes].map(|values| peak(values, near.clone()));
            if is_motion(index, jump)
                || of_jumps[jump] < fraction * largest_jump(&leakage.accelerations, &matched, near)
            {
                continue;
            }
            if as_jump > as_spike {
                is_jump[widened(&(jump..jump + 2), RINGING)].fill(true);
            } else {
                spikes.extend(widened(&(spike + 1..spike + 2), LAGS));
            }
        }
    }
    let lacking: Vec<bool> = quiet[0].iter().map(|value| value.is_nan()).collect();
    for gap in runs(&lacking) {
        let has_jump = |span: &Range<usize>| quiet.iter().any(|series| jumps_across(series, span));
        if let Some(span) = [0, ORDER].map(|margin| widened(&gap, margin)).into_iter().find(has_jump) {
            is_jump[span].fill(true);
        }
    }
    Found { jumps: runs(&is_jump).collect(), spikes }
}
