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
use eotvos_numerics::parallel::Parallel;
use eotvos_numerics::window::runs;
use nalgebra::{Matrix3, UnitQuaternion, Vector3, Vector6};

use super::Problem;
use super::arc::Arc;
use super::group::Group;
use super::leaks::Leaks;
use super::report::Editing;
use super::settings::GradientSettings;
use super::spectrum::{Sampling, Spectra};
use crate::processing::attitude;
use crate::processing::calibration::GradiometerCalibration;
use crate::processing::dynamics::BLOCK;
use crate::processing::gradients::Gradients;
use crate::processing::icm::Icm;
use crate::processing::motion::Stars;
use crate::processing::segment::Segment;
use crate::processing::selection::Selection;
use crate::processing::sensing::Sensing;
use crate::processing::tensor::{COMPONENTS, at, components};
use crate::processing::track::Track;
use eotvos_core::measurements::Measurements;

/// The longest time between the samples that are kept (s).
const SPARSEST: f64 = 20.0;
/// Half-width of the low-pass filter, in samples that are kept.
const HALF_WIDTH: usize = 23;
/// The fewest samples of an arc.
const SHORTEST: usize = 32;
/// The degree up to which the field bypasses the filter, whose ripple would show in so large a signal.
const LONG_WAVES: usize = 4;

/// One of the samples that are kept.
pub(super) struct Sample {
    /// The time, and the position in the ITRS.
    pub event: Event,
    /// The rotation from the gradiometer frame to the GCRS.
    pub attitude: UnitQuaternion<f64>,
    /// The rotation from the gradiometer frame to the ITRS.
    pub axes: Matrix3<f64>,
    pub gradient: Vector6<f64>,
    /// The angular acceleration, and the angular rate.
    pub rotation: Vector6<f64>,
}

/// The taps of the filter for thinning by `factor`. Its gain is within 1e-5 of 1 up to a third of the new sampling
/// rate, and of 0 above two thirds of it.
fn low_pass(factor: usize) -> Vec<f64> {
    if factor == 1 {
        return vec![1.0];
    }
    let taps =
        taps_of(|f| Complex::from(libm::erfc(19.0 * (f * factor as f64 - 0.5)) / 2.0), HALF_WIDTH * factor);
    let sum: f64 = taps.iter().sum();
    taps.iter().map(|tap| tap / sum).collect()
}

/// Cuts `count` samples into segments of about the `longest` length, each of which transforms quickly.
fn cut(count: usize, longest: usize) -> Vec<Range<usize>> {
    let mut start = 0;
    let segment = |left: usize| {
        let length = (SHORTEST..=(count - start).div_ceil(left))
            .rev()
            .find(|&length| smooth_length(length) == length)?;
        start += length;
        Some(start - length..start)
    };
    (1..=count.div_ceil(longest.max(2 * SHORTEST))).rev().filter_map(segment).collect()
}

/// The unbroken runs of samples in a segment, one in every `factor` epochs.
fn thinned(
    problem: &Problem,
    gradients: &Gradients,
    valid: &[bool],
    track: &Track,
    factor: usize,
) -> Vec<Vec<Sample>> {
    let taps = low_pass(factor);
    let long_waves = problem.gravitation.model.truncated(LONG_WAVES);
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
                let [x, y, z] = gradients.angular_acceleration(n).into();
                let [rate_x, rate_y, rate_z] = gradients.rate(n).into();
                Vector6::new(x, y, z, rate_x, rate_y, rate_z)
            })
            .collect();
        let sample = |first: usize| {
            let middle = first + taps.len() / 2;
            let n = run.start + first + taps.len() / 2;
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

/// The equations of one arc, from unbroken `segments` that each have an even number of evenly spaced samples.
fn arc(
    problem: &Problem,
    settings: &GradientSettings,
    segments: &[&[Sample]],
    crossovers: [f64; 3],
) -> Result<(Arc, Sampling), String> {
    let samples: Vec<&Sample> = segments.iter().copied().flatten().collect();
    let model = &problem.gravitation.model;
    let sampling = Sampling {
        lengths: segments.iter().map(|segment| segment.len()).collect(),
        step: samples[1].event.0 - samples[0].event.0,
    };
    let mut fields = Vec::new();
    for segment in segments {
        let events: Vec<Event> = segment.iter().map(|sample| sample.event).collect();
        let count = segment.len();
        let blocks = ((count as f64 * sampling.step / BLOCK).ceil() as usize).min(count / 2);
        for n in 0..blocks {
            fields.extend(problem.gravitation.along(
                problem.archive.instruments(),
                &events[n * count / blocks..(n + 1) * count / blocks],
            )?);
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
    let mut probes = Vec::new();
    let mut observed = Vec::new();
    let strength = model.gm / model.radius.powi(3);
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
    let cosines = Cosines::new(&sampling.lengths);
    let rate = TAU / problem.coverage.period;
    let column = |of_time: &dyn Fn(f64) -> f64| {
        cosines.apply(&samples.iter().map(|sample| of_time(sample.event.0)).collect::<Vec<_>>())
    };
    let mut nuisance = Vec::new();
    for [start, end] in segments.iter().map(|segment| [0, segment.len() - 1].map(|n| segment[n].event.0)) {
        nuisance.extend([0, 1].map(|power| {
            column(&|time| f64::from((start..=end).contains(&time)) * (time - start).powi(power))
        }));
    }
    for cycles in (1..=settings.harmonics).map(|cycles| cycles as f64) {
        nuisance.extend([f64::cos, f64::sin].map(|wave| column(&|time| wave(cycles * rate * time))));
    }
    let mut nuisance: Vec<_> =
        nuisance.iter().map(|column| column.repeat(settings.components.len())).collect();
    if settings.misalignments {
        let leaks = Leaks {
            samples: &samples,
            modelled: &modelled,
            cosines: &cosines,
            sampling: &sampling,
            crossovers,
        };
        nuisance.extend(leaks.columns(&settings.components));
    }
    let probes = Probes {
        rank: 2,
        points: samples.iter().map(|sample| sample.event.1 / model.radius).collect(),
        probes,
    };
    Ok((
        Arc {
            probes,
            observed: cosines.apply(&observed),
            response: Box::new(cosines),
            components: settings.components.len(),
            nuisance,
        },
        sampling,
    ))
}

/// The arcs of some unbroken runs of samples, all of one step. Short runs that follow one another share an arc.
/// The `crossovers` are those of the rates.
pub(super) fn arcs(
    problem: &Problem,
    settings: &GradientSettings,
    runs: &[&[Sample]],
    crossovers: [f64; 3],
) -> Result<Vec<(Arc, Sampling)>, String> {
    let longest = 1.02 * settings.revolutions as f64 * problem.coverage.period;
    let mut groups = Vec::<Vec<&[Sample]>>::new();
    for run in runs.iter().filter(|run| run.len() >= SHORTEST) {
        for segment in cut(run.len(), (longest / (run[1].event.0 - run[0].event.0)) as usize)
            .into_iter()
            .map(|segment| &run[segment])
        {
            match groups
                .last_mut()
                .filter(|group| segment[segment.len() - 1].event.0 - group[0][0].event.0 <= longest)
            {
                Some(group) => group.push(segment),
                None => groups.push(vec![segment]),
            }
        }
    }
    groups.iter().par_map(|segments| arc(problem, settings, segments, crossovers)).collect()
}

/// The group of one or more arcs, with a noise spectrum for each component.
pub(super) fn group_of(
    problem: &Problem,
    settings: &GradientSettings,
    arcs: Vec<(Arc, Sampling)>,
    remarks: (Editing, Vec<String>),
) -> Result<Group> {
    let (arcs, samplings) = arcs.into_iter().unzip();
    Group::new(arcs, Box::new(Spectra::new(&settings.components, samplings)), [problem.numbering; 2], remarks)
}

/// The group of the gradients in the science phases, or else in the shaking.
pub(super) fn group(
    problem: &Problem,
    settings: &GradientSettings,
    calibration: &dyn GradiometerCalibration,
) -> Result<Group> {
    let archive = problem.archive;
    let trackers = attitude::needed(&archive.instruments().star_trackers, &settings.trackers)?;
    let sensing = Sensing::new(&archive.instruments().layout, &settings.noise)?;
    // The Earth's rotation adds up to a sixteenth to the frequency of a wave.
    let fastest = 1.07 * (problem.numbering.degree + 2) as f64 / problem.coverage.period;
    let of_span = |measurements: &Measurements, segments: Vec<Segment>| {
        let trackers = attitude::with_samples(&trackers, &measurements.star_trackers);
        let mut found = Vec::new();
        let mut used = 0;
        for segment in segments {
            let Some(stars) = Stars::new(
                &trackers,
                &calibration.clock_offsets(&trackers, &segment, measurements.epoch),
                &segment,
                &sensing,
            )?
            else {
                continue;
            };
            let track = Track::needed(measurements, segment.grid)?;
            let gradients =
                Gradients::new(calibration.apply(&segment, measurements.epoch, &sensing)?, &stars, None);
            let factor = ((SPARSEST.min(1.0 / (3.0 * fastest)) / segment.grid.step + 1e-6) as usize).max(1);
            let runs = thinned(problem, &gradients, stars.valid(), &track, factor);
            let own = arcs(
                problem,
                settings,
                &runs.iter().map(Vec::as_slice).collect::<Vec<_>>(),
                stars.crossovers,
            )?;
            used += factor * own.iter().map(|(arc, _)| arc.probes.points.len()).sum::<usize>();
            found.extend(own);
        }
        Ok((found, used))
    };
    let mut all = Vec::new();
    let samples = Selection::quietest(archive).each_span(2.0 * DAY, of_span, |arcs| {
        all.extend(arcs);
        Ok(())
    })?;
    if samples.used == 0 {
        let cause = format!(
            "no segment has half an hour of gradiometer, star trackers and orbit without a gap; samples: {samples}"
        );
        return Err(Error::unfit(cause));
    }
    let is_uncalibrated = calibration.icm(archive) == Some(Icm::ideal());
    let warnings = calibration
        .warning(archive)
        .into_iter()
        .chain(is_uncalibrated.then(|| super::warnings::NO_ICM.to_owned()));
    group_of(problem, settings, all, (Editing::Samples(samples), warnings.collect()))
}
