//! The warnings of the kinematic method, and its refusal of too few data.

use eotvos_core::earth::time::Epoch;
use eotvos_core::error::Error;
use eotvos_core::measurements::{Archive, Extent, Runs};

use super::long_term::Fit;
use super::report::PositionCounts;

/// Residuals above this show a wrong model or wrong times, and not the noise of positions (m).
const POOR_FIT: f64 = 1.0;
/// The ratio of the windows' scatter to their standard errors above which the long-term fit gets a warning.
const LARGE_EXCESS: f64 = 3.0;

/// The error for a record of which only `left` seconds are usable.
pub(super) fn too_few(archive: &dyn Archive, left: f64) -> Error {
    let (epoch, extent) = (archive.instruments().epoch, archive.extent());
    let Extent { orbit, accelerometer, star_trackers, .. } = &*extent;
    let attitudes =
        star_trackers.iter().filter(|_| !accelerometer.is_empty()).map(|tracker| ("attitude", &tracker.1));
    let span = |(name, runs): (&str, &Runs)| {
        let [first, last] = runs.span()?.map(|time| epoch.after(time));
        Some(format!("{name} from {first} to {last}"))
    };
    let spans: Vec<String> = [("orbit", orbit), ("accelerometer", accelerometer)]
        .into_iter()
        .chain(attitudes)
        .filter_map(span)
        .collect();
    Error::unfit(format!(
        "too few data: {left:.0} s are left between the gaps, and a window needs about a revolution in pieces of ten minutes or more. There is {}",
        spans.join(", ")
    ))
}

pub(super) fn all(
    epoch: Epoch,
    position_rms: [f64; 3],
    positions: &PositionCounts,
    unfit: &[[f64; 2]],
    fit: Option<&Fit>,
) -> Vec<String> {
    let is_absurd = |fit: &Fit| {
        let found = fit.calibration();
        found.scale.iter().zip(found.scale_sigma).any(|(scale, sigma)| scale + 3.0 * sigma < 0.0)
    };
    let conditions = [
        (
            position_rms.iter().any(|&rms| rms > POOR_FIT),
            "the positions fit by worse than a metre; check the gravity field, the time systems and the attitude",
        ),
        (2 * positions.used < positions.left_out, "most positions are in no selected window"),
        (
            fit.is_some_and(is_absurd),
            "a scale factor is negative; check the signs, and that the quaternions turn sensor to GCRS with their scalar first",
        ),
        (
            fit.is_some_and(|fit| fit.excess.iter().any(|&excess| excess > LARGE_EXCESS)),
            "the windows do not follow the long-term fit, so its band is too narrow in places; use their own calibrations, or raise bias_degree",
        ),
    ];
    let left_out = unfit.iter().map(|span| {
        let [start, end] = span.map(|time| epoch.after(time));
        format!("the time from {start} to {end} fits far worse than the rest, as with a manoeuvre, and is left out")
    });
    conditions
        .into_iter()
        .filter(|condition| condition.0)
        .map(|condition| condition.1.to_owned())
        .chain(left_out)
        .collect()
}
