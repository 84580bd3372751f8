//! Repairing a spike on one axis from the others.
//!
//! Under shaking a sample cannot be interpolated, and in quiet flight that adds noise. Each gap breaks the integration of
//! the rates, which costs much at low frequency. But the quiet series show which axis is off, and by how much.

use std::ops::Range;

use eotvos_numerics::statistics::dot;

use super::channels::Basis;
use super::quiet::{LAGS, QuietFilter, TAPS};
use super::segment::Segment;
use super::threshold::{FLOOR, NEIGHBOURHOOD, bend, upper_quartile};

/// The most samples that one spike makes suspect.
const WIDEST: usize = TAPS + 4;
/// A repair holds if it leaves no bend above this many times the usual size, which for Gaussian noise is 5.8 sigma.
const LARGEST_RESIDUAL: f64 = 5.0;

/// The modes of a unit spike on one channel.
fn modes_of(segment: &Segment, channel: usize) -> Vec<f64> {
    let mut modes = vec![0.0; segment.modes.len()];
    segment.basis.modes_of(channel).for_each(|(mode, factor)| modes[mode] = factor);
    modes
}

/// Takes out of the segment and its `quiet` series the one spike that explains the `suspect` samples, and gives its
/// epoch; `None` if no one spike does.
pub(super) fn repair(
    segment: &mut Segment,
    filter: &QuietFilter,
    quiet: &mut [Vec<f64>],
    suspect: Range<usize>,
) -> Option<usize> {
    let window = suspect.start.checked_sub(LAGS + 2)? + 1..suspect.end + LAGS + 1;
    if suspect.len() > WIDEST || window.end >= segment.grid.count {
        return None;
    }
    let around = window.start.saturating_sub(NEIGHBOURHOOD).max(1)
        ..(window.end + NEIGHBOURHOOD).min(segment.grid.count - 1);
    let usual: Vec<f64> = quiet
        .iter()
        .map(|series| {
            upper_quartile(&Vec::from_iter(around.clone().map(|n| bend(|n| series[n], n).abs()))).max(FLOOR)
        })
        .collect();
    // The bends of all series within the window, each over its usual size.
    let weighted = |value: &dyn Fn(usize, usize) -> f64| -> Vec<f64> {
        let of_series = |series: usize| window.clone().map(move |n| (bend(|n| value(series, n), n), series));
        (0..usual.len()).flat_map(of_series).map(|(bend, series)| bend / usual[series]).collect()
    };
    let found = weighted(&|series, n| quiet[series][n]);
    let channels = 0..segment.modes.len();
    let responses: Vec<_> =
        channels.clone().map(|channel| filter.response(&modes_of(segment, channel))).collect();
    let fit = |(channel, epoch): (usize, usize)| {
        let response = |series: usize, n: usize| {
            (n + LAGS)
                .checked_sub(epoch)
                .and_then(|tap| responses[channel][series].get(tap))
                .copied()
                .unwrap_or(0.0)
        };
        let unit = weighted(&response);
        let size = dot(&unit, &found) / dot(&unit, &unit);
        let left: Vec<f64> = found.iter().zip(unit).map(|(found, unit)| found - size * unit).collect();
        (dot(&left, &left), left.iter().all(|left| left.abs() < LARGEST_RESIDUAL), channel, epoch, size)
    };
    let fits = channels.flat_map(|channel| suspect.clone().map(move |epoch| (channel, epoch))).map(fit);
    // A channel that no series shows has no fit.
    let fits: Vec<_> = fits.filter(|fit| !fit.0.is_nan()).collect();
    let &(_, _, channel, epoch, size) =
        fits.iter().min_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.1)?;
    // With few accelerometers, a spike on one can look like a spike on another.
    if segment.basis == Basis::Channels && fits.iter().any(|other| other.1 && other.2 != channel) {
        return None;
    }
    segment.basis.modes_of(channel).for_each(|(mode, unit)| segment.modes[mode][epoch] -= size * unit);
    for (series, response) in quiet.iter_mut().zip(&responses[channel]) {
        series[epoch - LAGS..].iter_mut().zip(response).for_each(|(value, unit)| *value -= size * unit);
    }
    Some(epoch)
}
