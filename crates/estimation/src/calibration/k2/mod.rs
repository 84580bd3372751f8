//! The quadratic factors from shaken proof masses (Cesare and Catastini 2008, chapter 4).
//!
//! Each burst of the carrier adds `C K2 A²/2` to the shaken axis. A combination of axes that cancels the
//! satellite's own motion is demodulated at the bursts' frequency.

pub mod budget;
mod demodulation;
mod limits;
mod presentation;
mod stored;
#[cfg(test)]
mod tests;

use std::f64::consts::PI;

use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::{
    Archive, Axes, Excitation, GradiometerSeries, Measurements, Needs, PhaseKind, SCIENCE_BAND_END, Wanted,
    axis_label, each_axis, is_less_sensitive,
};
use eotvos_core::settings::{settings, unit, words};
use serde::{Deserialize, Serialize};

use super::registration::{Registration, Types};
use crate::estimator::{Context, Estimate, Estimator};
use crate::quantities::Kind;
pub use demodulation::background;
use demodulation::{Line, axis_name};
pub use limits::{required_accuracy, within_limits};

words! {
    enum Channel {
        Dfac = "dfac",
        Science = "science",
    }
}

impl Channel {
    /// Whether the channel passes bursts of this period (s).
    pub fn passes(self, period: f64) -> bool {
        self != Self::Science || period * SCIENCE_BAND_END >= 1.0
    }

    pub fn of(self, measurements: &Measurements) -> &GradiometerSeries {
        match self {
            Self::Dfac => &measurements.dfac,
            Self::Science => &measurements.gradiometer,
        }
    }
}

settings! {
    /// The measurement and correction of the quadratic factors.
    struct K2Settings {
        /// The channel to demodulate. The science channel has less noise, but needs a smaller amplitude.
        channel: Channel = "dfac",
        /// The largest number of rounds in a `k2` phase. The phase ends sooner once a round shows the factors within their limits.
        rounds: usize { unit("").within(1.0, 100.0) } = "3",
        /// Whether a round that does not show the factors within their limits is followed by a correction. If not, all rounds are flown.
        correct: bool = "true",
        /// The assumed limit of the relative error of the carrier's amplitude. It enters only the standard errors.
        carrier_error_limit: f64 { unit("").within(0.0, 0.3) } = "1e-3",
    }
}

/// The quadratic factor of one axis as one round measures it (s²/m).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Factor {
    /// The estimate from the component in phase with the bursts, which is unbiased.
    pub value: f64,
    /// The estimate of equation 4.1.3: the modulus with a sign, which noise biases away from zero.
    pub modulus: f64,
    /// The standard error from noise alone (4.1.8).
    pub random_sigma: f64,
    /// The standard error that includes the error of the carrier's amplitude.
    pub sigma: f64,
}

impl Factor {
    /// One number of each factor; NaN on the axes that were not shaken.
    fn table(factors: &Axes<Option<Factor>>, number: fn(Factor) -> f64) -> Axes {
        factors.map(|row| row.map(|factor| factor.map_or(f64::NAN, number)))
    }
}

/// What was measured between two corrections; `None` on axes that were not shaken.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Round {
    pub start: f64,
    #[serde(flatten, with = "stored")]
    pub factors: Axes<Option<Factor>>,
    /// The ASD of each combination around the bursts' frequency (m/s²/√Hz).
    pub background: Axes<Option<f64>>,
    pub correction_factor: Axes<Option<f64>>,
    /// Whether the round shows the shaken axes to meet table 3.3-2, with two standard errors to spare.
    pub within_limits: bool,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct K2Estimate {
    /// The factors of the first round, before any correction.
    #[serde(flatten, with = "stored")]
    pub initial: Axes<Option<Factor>>,
    pub rounds: Vec<Round>,
    /// Whether the last round is within the limits.
    pub converged: bool,
    pub warnings: Vec<String>,
    /// How many corrections were made.
    pub corrections: usize,
}

pub const METHOD: Registration = Registration {
    name: "k2",
    title: "Quadratic factors",
    purpose: "The measurement and correction of the quadratic factors, in the `k2` phases.",
    kind: Kind::QuadraticFactors,
    rank: 1,
    iterates: true,
    needs: Needs {
        phases: &[PhaseKind::K2],
        gradiometer: true,
        dfac: true,
        star_trackers: false,
        orbit: false,
    },
    types: Types::of::<K2Settings, K2Estimate>(),
};

impl Estimator for K2Settings {
    fn name(&self) -> &str {
        METHOD.name
    }

    fn needs(&self) -> Needs {
        Needs { dfac: self.channel == Channel::Dfac, ..METHOD.needs }
    }

    fn check(&self, instruments: &Measurements, _: &Context) -> Result<()> {
        instruments.baselines().map(drop)
    }

    fn estimate(&self, archive: &dyn Archive, _: &Context) -> Result<Box<dyn Estimate>> {
        Ok(Box::new(estimate(archive, self)?))
    }
}

pub fn estimate(archive: &dyn Archive, settings: &K2Settings) -> Result<K2Estimate> {
    let measurements = archive.instruments();
    measurements.baselines()?;
    if let Some(pair) =
        measurements.excitations.windows(2).find(|pair| pair[0].start + pair[0].duration > pair[1].start)
    {
        return Err(Error::unfit(format!(
            "the excitations at {} and {} s overlap",
            pair[0].start, pair[1].start
        )));
    }
    let mut warnings = Vec::new();
    let rounds =
        rounds(measurements).into_iter().map(|round| Round::new(archive, round, settings, &mut warnings));
    let rounds = rounds.collect::<Result<Vec<_>>>()?;
    let (Some(first), Some(last)) = (rounds.first(), rounds.last()) else {
        return Err(Error::unfit("no proof mass is shaken: there are no commands in /excitation"));
    };
    let named = |chosen: &dyn Fn(usize, usize) -> bool| {
        let axes = (0..18).filter(|n| chosen(n / 3, n % 3)).map(|n| axis_label(n / 3, n % 3));
        Some(axes.collect::<Vec<_>>().join(", ")).filter(|names| !names.is_empty())
    };
    let unshaken = named(&|i, k| last.factors[i][k].is_none() && !is_less_sensitive(i, k));
    warnings.extend(
        unshaken.map(|axes| {
            format!("the last round did not shake {axes}, so it does not show all of table 3.3-2")
        }),
    );
    match named(&|i, k| last.factors[i][k].is_some_and(|factor| 3.0 * factor.random_sigma > required_accuracy(i, k))) {
        _ if last.within_limits => {}
        Some(axes) => warnings.push(format!("the noise on {axes} is too large to show the limits; shake longer or harder, as `eotvos plan` says")),
        None if measurements.corrections.is_empty() => {}
        None => warnings.push("no round has confirmed that the factors are within their limits; allow more rounds".to_owned()),
    }
    Ok(K2Estimate {
        initial: first.factors,
        converged: last.within_limits,
        rounds,
        warnings,
        corrections: measurements.corrections.len(),
    })
}

/// Splits the excitations into rounds. A round ends with a correction, or when an axis is shaken again.
fn rounds(measurements: &Measurements) -> Vec<&[Excitation]> {
    let mut rest = measurements.excitations.as_slice();
    let mut rounds = Vec::new();
    while let Some(first) = rest.first() {
        let ends = |&n: &usize| {
            let next = &rest[n];
            measurements
                .corrections
                .iter()
                .any(|correction| (first.start..=next.start).contains(&correction.time))
                || rest[..n]
                    .iter()
                    .any(|earlier| (earlier.accelerometer, earlier.axis) == (next.accelerometer, next.axis))
        };
        let (round, later) = rest.split_at((1..rest.len()).find(ends).unwrap_or(rest.len()));
        rounds.push(round);
        rest = later;
    }
    rounds
}

impl Round {
    fn new(
        archive: &dyn Archive,
        round: &[Excitation],
        settings: &K2Settings,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let mut lines = Axes::<Option<(&Excitation, Line)>>::default();
        for excitation in round {
            let is_dfac = settings.channel == Channel::Dfac;
            let wanted = Wanted { dfac: is_dfac, gradiometer: !is_dfac, ..Wanted::NOTHING };
            let measurements =
                archive.read(excitation.start..excitation.start + excitation.duration, wanted)?;
            let line = Line::new(&measurements, settings.channel, excitation).map_err(|cause| {
                Error::unfit(format!("{} from {} s on: {cause}", axis_name(excitation), excitation.start))
            })?;
            if line.duration < excitation.duration - excitation.period {
                warnings.push(format!(
                    "{} from {} s on: gaps or saturation leave {} of {} s",
                    axis_name(excitation),
                    excitation.start,
                    line.duration,
                    excitation.duration
                ));
            }
            lines[excitation.accelerometer][excitation.axis] = Some((excitation, line));
        }
        // The two accelerometers of a pair share their combination, and so its noise.
        let background = each_axis(|i, k| {
            let both = [i, (i + 3) % 6].into_iter().filter_map(|index| lines[index][k]);
            lines[i][k].map(|_| demodulation::noise_asd(both.map(|(_, line)| line)))
        });
        let factors = each_axis(|i, k| {
            let ((excitation, line), background) = lines[i][k].zip(background[i][k])?;
            let unit = line.of_unit_factor;
            let value = (line.amplitude / unit).re;
            let random_sigma = background / line.duration.sqrt() / unit.norm();
            // K2 goes as the inverse square of the amplitude, whose error is uniform within its limit.
            let systematic = 2.0 * value * settings.carrier_error_limit / 3_f64.sqrt();
            let square_wave = PI * line.amplitude.norm().copysign(-line.amplitude.im);
            let modulus = 2.0 * square_wave / (excitation.correction_factor * excitation.amplitude.powi(2));
            Some(Factor { value, modulus, random_sigma, sigma: random_sigma.hypot(systematic) })
        });
        Ok(Self {
            start: round[0].start,
            factors,
            background,
            correction_factor: each_axis(|i, k| {
                lines[i][k].map(|(excitation, _)| excitation.correction_factor)
            }),
            within_limits: (0..9).all(|n| limits::is_shown(&factors, n / 3, n % 3)),
        })
    }

    /// The change of K2 to command. An axis that may well be zero is left alone, since moving it would only
    /// add the noise of the measurement. Less evidence is asked for where the limits are not shown.
    pub fn correction(&self) -> Axes {
        each_axis(|i, k| {
            let sigmas = if limits::is_shown(&self.factors, i % 3, k) { 3.0 } else { 2.0 };
            let needed = |factor: &Factor| factor.value.abs() > sigmas * factor.sigma;
            self.factors[i][k].filter(needed).map_or(0.0, |factor| -factor.value)
        })
    }
}
