//! The observation equations of gravity gradients.
//!
//! The gradients are low-passed and thinned out to three samples for the field's shortest wave. The cosine transform
//! of an arc then has nearly independent values, even for very red noise, so decorrelating is a division by the
//! noise's spectrum.

use std::f64::consts::TAU;
use std::ops::Range;

use eotvos_core::earth::sky::Event;
use eotvos_core::earth::time::DAY;
use eotvos_core::error::{Error, Result};
use eotvos_numerics::fourier::{Complex, smooth_length, taps_of};
use eotvos_numerics::harmonics::solid::{Probe, Probes};
use eotvos_numerics::linear::{Cosines, Linear};
use eotvos_numerics::statistics::mean;
use eotvos_numerics::window::runs;
use nalgebra::{Matrix3, UnitQuaternion, Vector3, Vector6};
use rayon::prelude::*;

use super::Problem;
use super::arc::Arc;
use super::group::Group;
use super::settings::GradientSettings;
use super::spectrum::{Sampling, Spectra};
use crate::processing::attitude;
use crate::processing::dynamics::BLOCK;
use crate::processing::gradients::Gradients;
use crate::processing::icm::Icm;
use crate::processing::motion::Stars;
use crate::processing::segment::Segment;
use crate::processing::selection::{Samples, Selection};
use crate::processing::tensor::{COMPONENTS, at, components, series_of};
use crate::processing::track::Track;

/// The longest time between the samples that are kept (s), and how many of those the filter reaches to each side.
const SPARSEST: f64 = 20.0;
const REACH: usize = 23;
/// The fewest samples of an arc.
const SHORTEST: usize = 32;
/// The part of the field that does not pass the filter, since its ripple would show in so large a signal.
const LONG_WAVES: usize = 4;

/// One of the samples that are kept.
pub(super) struct Sample {
    /// With the position in the ITRS.
    pub event: Event,
    /// From the gradiometer frame to the GCRS, and to the ITRS.
    pub attitude: UnitQuaternion<f64>,
    pub axes: Matrix3<f64>,
    pub gradient: Vector6<f64>,
    /// The angular acceleration, and the centrifugal tensor off its diagonal.
    pub rotation: Vector6<f64>,
}

/// Flat to 1e-5 up to a third of the new sampling rate, and as small above two thirds of it.
fn low_pass(factor: usize) -> Vec<f64> {
    if factor == 1 {
        return vec![1.0];
    }
    let taps = taps_of(|f| Complex::from(libm::erfc(19.0 * (f * factor as f64 - 0.5)) / 2.0), REACH * factor);
    let sum: f64 = taps.iter().sum();
    taps.iter().map(|tap| tap / sum).collect()
}

/// Parts of about the `longest` length, each of which transforms quickly.
fn cut(count: usize, longest: usize) -> Vec<Range<usize>> {
    let mut start = 0;
    let part = |left: usize| {
        let length = (SHORTEST..=(count - start).div_ceil(left))
            .rev()
            .find(|&length| smooth_length(length) == length)?;
        start += length;
        Some(start - length..start)
    };
    (1..=count.div_ceil(longest.max(2 * SHORTEST))).rev().filter_map(part).collect()
}

/// The unbroken runs of samples in a segment, one in every `factor` epochs.
fn thinned(
    problem: &Problem,
    gradients: &Gradients,
    valid: &[bool],
    track: &Track,
    factor: usize,
) -> Vec<Vec<Sample>> {
    let (taps, long_waves) = (low_pass(factor), problem.gravitation.model.truncated(LONG_WAVES));
    let positions: Vec<_> = (0..valid.len()).map(|n| track.position(n).filter(|_| valid[n])).collect();
    let axes = |n: usize| track.to_terrestrial(n) * gradients.attitude(n).to_rotation_matrix().matrix();
    let thin = |run: Range<usize>| {
        let points: Vec<Vector3<f64>> = positions[run.clone()].iter().flatten().copied().collect();
        let known = run.clone().zip(long_waves.series().at(&points)).map(|(n, field)| {
            let axes = axes(n);
            components(&(axes.tr_mul(&field.tensor) * axes))
        });
        let rest: Vec<Vector6<f64>> =
            run.clone().zip(known).map(|(n, known)| at::<6>(&gradients.components, n) - known).collect();
        let rotation: Vec<Vector6<f64>> = run
            .clone()
            .map(|n| {
                let ([x, y, z], [rate_x, rate_y, rate_z]) =
                    (gradients.angular_acceleration(n).into(), gradients.rate(n).into());
                Vector6::new(x, y, z, rate_x * rate_y, rate_x * rate_z, rate_y * rate_z)
            })
            .collect();
        let sample = |first: usize| {
            let (middle, n) = (first + taps.len() / 2, run.start + first + taps.len() / 2);
            let passed = |series: &[Vector6<f64>]| -> Vector6<f64> {
                series[first..].iter().zip(&taps).map(|(value, &tap)| value * tap).sum()
            };
            Sample {
                event: (track.grid.time(n), points[middle]),
                attitude: gradients.attitude(n),
                axes: axes(n),
                gradient: at::<6>(&gradients.components, n) - rest[middle] + passed(&rest),
                rotation: passed(&rotation),
            }
        };
        (0..(rest.len() + 1).saturating_sub(taps.len())).step_by(factor).map(sample).collect()
    };
    runs(&positions.iter().map(Option::is_some).collect::<Vec<_>>()).map(thin).collect()
}

/// The transforms of the series of which misaligned star trackers and arms let a share into the gradients: the
/// angular accelerations, the gravity gradients and centrifugal terms off the diagonal, and the error that those
/// cause in the pitch rate. That is their integral, above the `crossover` at which the star trackers take over.
fn leaks(
    samples: &[&Sample],
    modelled: &[Vector6<f64>],
    (cosines, sampling): (&Cosines, &Sampling),
    crossover: f64,
) -> Vec<Vec<f64>> {
    let (gravity, rotation) =
        (series_of(modelled.iter().copied()), series_of(samples.iter().map(|sample| sample.rotation)));
    let pitch_rate = |component: usize| {
        let felt: Vec<f64> = rotation[component]
            .iter()
            .zip(&gravity[component])
            .map(|(centrifugal, gravity)| centrifugal - gravity)
            .collect();
        let (steady, mut sum) = (mean(felt.iter().copied()), 0.0);
        let trapezoid = |value: &f64| {
            sum += value - steady;
            sum - (value - steady) / 2.0
        };
        let integral = cosines.apply(&felt.iter().map(trapezoid).collect::<Vec<_>>());
        integral
            .iter()
            .zip(sampling.frequencies())
            .map(|(value, frequency)| value / (1.0 + (crossover / frequency).powi(4)))
            .collect()
    };
    rotation
        .iter()
        .chain(&gravity[3..])
        .map(|series| cosines.apply(series))
        .chain((3..6).map(pitch_rate))
        .collect()
}

/// Of unbroken parts, each with an even number of evenly spaced samples.
fn arc(
    problem: &Problem,
    settings: &GradientSettings,
    parts: &[&[Sample]],
    crossover: f64,
) -> Result<(Arc, Sampling), String> {
    let (samples, model): (Vec<&Sample>, _) =
        (parts.iter().copied().flatten().collect(), &problem.gravitation.model);
    let sampling = Sampling {
        lengths: parts.iter().map(|part| part.len()).collect(),
        step: samples[1].event.0 - samples[0].event.0,
    };
    let mut fields = Vec::new();
    for part in parts {
        let (events, count): (Vec<Event>, _) = (part.iter().map(|sample| sample.event).collect(), part.len());
        let blocks = ((count as f64 * sampling.step / BLOCK).ceil() as usize).min(count / 2);
        for n in 0..blocks {
            fields.extend(
                problem
                    .gravitation
                    .along(problem.measurements, &events[n * count / blocks..(n + 1) * count / blocks])?,
            );
        }
    }
    let modelled: Vec<Vector6<f64>> = samples
        .iter()
        .zip(&fields)
        .map(|(sample, (_, field))| {
            let axes = sample.attitude.to_rotation_matrix().into_inner();
            components(&(axes.tr_mul(&field.tensor) * axes))
        })
        .collect();
    let (mut probes, mut observed, strength) = (Vec::new(), Vec::new(), model.gm / model.radius.powi(3));
    for component in settings.components.iter().map(|&component| component as usize) {
        let (row, column) = COMPONENTS[component];
        for (sample, modelled) in samples.iter().zip(&modelled) {
            observed.push(sample.gradient[component] - modelled[component]);
            probes.push(Probe::along_both(
                &(sample.axes.column(row) * strength),
                &sample.axes.column(column).into(),
            ));
        }
    }
    let (cosines, rate) = (Cosines::new(&sampling.lengths), TAU / problem.coverage.period);
    let column = |of_time: &dyn Fn(f64) -> f64| {
        cosines.apply(&samples.iter().map(|sample| of_time(sample.event.0)).collect::<Vec<_>>())
    };
    let mut nuisance = Vec::new();
    for [start, end] in parts.iter().map(|part| [0, part.len() - 1].map(|n| part[n].event.0)) {
        nuisance.extend([0, 1].map(|power| {
            column(&|time| f64::from((start..=end).contains(&time)) * (time - start).powi(power))
        }));
    }
    for cycles in (1..=settings.harmonics).map(|cycles| cycles as f64) {
        nuisance.extend([f64::cos, f64::sin].map(|wave| column(&|time| wave(cycles * rate * time))));
    }
    if settings.misalignments {
        nuisance.extend(leaks(&samples, &modelled, (&cosines, &sampling), crossover));
    }
    let probes = Probes {
        rank: 2,
        points: samples.iter().map(|sample| sample.event.1 / model.radius).collect(),
        probes,
    };
    Ok((Arc { probes, observed: cosines.apply(&observed), response: Box::new(cosines), nuisance }, sampling))
}

/// The arcs of some unbroken runs of samples, all of one step. Short runs that follow one another share an arc.
/// The `crossover` is that of the pitch rate.
pub(super) fn arcs(
    problem: &Problem,
    settings: &GradientSettings,
    runs: &[&[Sample]],
    crossover: f64,
) -> Result<Vec<(Arc, Sampling)>, String> {
    let (longest, mut groups) =
        (1.02 * settings.revolutions as f64 * problem.coverage.period, Vec::<Vec<&[Sample]>>::new());
    for run in runs.iter().filter(|run| run.len() >= SHORTEST) {
        for part in cut(run.len(), (longest / (run[1].event.0 - run[0].event.0)) as usize)
            .into_iter()
            .map(|part| &run[part])
        {
            match groups
                .last_mut()
                .filter(|group| part[part.len() - 1].event.0 - group[0][0].event.0 <= longest)
            {
                Some(group) => group.push(part),
                None => groups.push(vec![part]),
            }
        }
    }
    groups.par_iter().map(|parts| arc(problem, settings, parts, crossover)).collect()
}

/// Of one or more arcs.
pub(super) fn group_of(
    problem: &Problem,
    settings: &GradientSettings,
    arcs: Vec<(Arc, Sampling)>,
) -> Result<Group> {
    let (arcs, samplings) = arcs.into_iter().unzip();
    Group::new(arcs, Box::new(Spectra::new(&settings.components, samplings)), problem.numbering)
}

/// Of the science phases, or else the shaking.
pub(super) fn group(problem: &Problem, settings: &GradientSettings, icm: &Icm) -> Result<(Group, Samples)> {
    let measurements = problem.measurements;
    let trackers = attitude::needed(&measurements.star_trackers, &settings.trackers)?;
    // The Earth's turning adds up to a sixteenth to the frequency of a wave.
    let fastest = 1.07 * (problem.numbering.degree + 2) as f64 / problem.coverage.period;
    let piece = |segments: Vec<Segment>| {
        let (mut found, mut used) = (Vec::new(), 0);
        for segment in segments {
            let Some(stars) = Stars::new(&trackers, &segment, measurements.baselines, &settings.noise)?
            else {
                continue;
            };
            let (track, gradients) = (
                Track::needed(measurements, segment.grid)?,
                Gradients::new(&segment, &stars, icm, measurements.baselines),
            );
            let factor = ((SPARSEST.min(1.0 / (3.0 * fastest)) / segment.grid.step + 1e-6) as usize).max(1);
            let runs = thinned(problem, &gradients, stars.valid(), &track, factor);
            let own = arcs(
                problem,
                settings,
                &runs.iter().map(Vec::as_slice).collect::<Vec<_>>(),
                stars.crossovers[1],
            )?;
            used += factor * own.iter().map(|(arc, _)| arc.probes.points.len()).sum::<usize>();
            found.extend(own);
        }
        Ok((found, used))
    };
    let (pieces, samples) =
        Selection::quietest(measurements).each_span(2.0 * DAY, piece).map_err(Error::unfit)?;
    if samples.used == 0 {
        let cause = format!(
            "no segment has half an hour of gradiometer, star trackers and orbit without a gap; samples: {samples}"
        );
        return Err(Error::unfit(cause));
    }
    Ok((group_of(problem, settings, pieces.into_iter().flatten().collect())?, samples))
}
