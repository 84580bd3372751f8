//! Whether the data are what the method takes them for, and whether its result can be trusted.

use eotvos_core::error::{Error, Result};

use super::equations::Equations;
use super::spectra::Spectra;
use super::{ThreeStepSettings, design, scale};
use crate::processing::icm::{Icm, PAIRS};

/// ASD in the shaking band (m/s²/√Hz or rad/s²/√Hz) below which a motion counts as not shaken: a twentieth of GOCE's.
const WEAKEST_SHAKING: f64 = 5e-8;

/// The most that a scale factor can differ from 1.
const LARGEST_SCALE_ERROR: f64 = 0.35;
/// The least lag of the star trackers (s) that is worth a warning.
const LEAST_LAG: f64 = 0.5;

/// Refuses star trackers that see another motion than the gradiometer, and warns if they see it at another time.
pub(super) fn trackers(spectra: &Spectra) -> Result<Option<String>> {
    let fits: Vec<_> = (0..3).filter_map(|axis| scale::fit(spectra, &Icm::ideal(), axis)).collect();
    if fits.iter().any(|fit| (fit.factor - 1.0).abs() > LARGEST_SCALE_ERROR + 3.0 * fit.sigma) {
        return Err(Error::unfit(
            "the star trackers and the gradiometer do not see the same rotation; check the clocks, the mountings, \
             and that the quaternions turn sensor to GCRS with their scalar first",
        ));
    }
    let best = fits.iter().map(|fit| fit.lag).min_by(|a, b| a[1].total_cmp(&b[1]));
    let lag = best.filter(|[lag, sigma]| lag.abs() > LEAST_LAG + 5.0 * sigma);
    Ok(lag.map(|[lag, _]| format!("the star trackers' clock seems {lag:+.1} s off the gradiometer's, which the standard errors do not allow for")))
}

/// Warns of quadratic factors beyond what the standard errors allow for.
pub(super) fn linearity(
    equations: &Equations,
    icm: &Icm,
    settings: &ThreeStepSettings,
) -> impl Iterator<Item = String> {
    (0..3).filter_map(move |pair| {
        let [factor, sigma] = equations.quadratic_factor(icm, pair);
        (factor.abs() > settings.quadratic_factor_limit + 5.0 * sigma).then(|| {
            format!(
                "pair {} shows a differential K2 of {factor:.0} s2/m, above the quadratic_factor_limit on which \
                 the standard errors rest; adjust K2 first",
                PAIRS[pair]
            )
        })
    })
}

/// Refuses a record without shaking, and warns of one that is not shaken in all six ways.
pub(super) fn shaking(spectra: &Spectra, settings: &ThreeStepSettings) -> Result<Option<String>> {
    let motions = ["along x", "along y", "along z", "about x", "about y", "about z"];
    let asds = spectra.shaking_asds();
    let weak: Vec<&str> = (0..6).filter(|&n| asds[n] < WEAKEST_SHAKING).map(|n| motions[n]).collect();
    let [low, high] = settings.shaking_band.map(|edge| edge * 1e3);
    if weak.len() == motions.len() {
        let strongest = asds.into_iter().fold(0.0, f64::max);
        return Err(Error::unfit(format!(
            "the satellite is not shaken from {low} to {high} mHz: its accelerations there reach {strongest:.1e} \
             per sqrt(Hz), and the method needs {WEAKEST_SHAKING:e}; give it a shaking phase, or set shaking_band"
        )));
    }
    Ok((!weak.is_empty()).then(|| format!("there is hardly any shaking {}", weak.join(", "))))
}

/// Warnings of a result that is of little use, or that contradicts what its standard errors assume.
pub(super) fn result(icm: &Icm, sigma: &Icm, posterior_sigma: &Icm) -> impl Iterator<Item = String> {
    let (vaguest, ratio) = Icm::from_fn(|at| sigma[at] / Icm::REQUIRED_ACCURACY[at]).largest();
    let vague = (ratio > 3.0).then(|| {
        format!("the standard error of {vaguest} is {ratio:.1} times its required accuracy; shake longer or harder")
    });
    let ideal = Icm::ideal();
    let excess = |at| (icm[at] - ideal[at]) / (design::limit(at) + 3.0 * posterior_sigma[at]);
    let (furthest, excess) = Icm::from_fn(excess).largest();
    let outside = (excess > 1.0).then(|| {
        format!(
            "{furthest} is {:.3e}, outside GOCE's design limits, on which the clamps and the standard errors rest",
            icm[furthest]
        )
    });
    vague.into_iter().chain(outside)
}
