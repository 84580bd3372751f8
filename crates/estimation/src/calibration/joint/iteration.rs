//! The iteration of the joint method: damped Gauss-Newton steps that alternate with weights and priors from the data.
//!
//! A short record is held. Of a long one only a pilot is, on which the iteration settles first. Each further step then reads the whole
//! record, and keeps only the sums of its cross-spectra.

use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::Layout;
use eotvos_numerics::cross_spectra::CrossSpectra;
use eotvos_numerics::least_squares::{Adjustment, Iterated, Solution, gauss_newton};
use eotvos_numerics::parallel::Parallel;
use eotvos_numerics::statistics::mean;
use nalgebra::{DMatrix, DVector, Vector3};

use super::conditions::{self, Prepared};
use super::posterior::Posterior;
use super::residuals::Course;
use super::settings::JointSettings;
use super::signals::Linear;
use super::timing::{Pending, Removed, relative_clocks};
use super::weights::{self, Weighted};
use crate::calibration::adjustment::normal;
use crate::calibration::adjustment::observed::{Delays, Held, Observed, Plan, end_fade, longest};
use crate::calibration::adjustment::parameters::Group;
use crate::calibration::adjustment::propagation::Kinematics;
use crate::processing::selection::Samples;
use crate::processing::tracker_differences::Agreement;

/// Iterations end when no parameter changes by more than this fraction of its standard error.
const TOLERANCE: f64 = 0.1;
/// The number of steps after which the rates are good enough that their products need no renewal.
const SETTLED: usize = 3;
/// The smallest fraction of a step that is taken.
const LEAST_DAMPING: f64 = 0.2;
/// The most times that delays are taken out of the series.
const MOST_SHIFTS: usize = 4;
/// Delays are taken out only after a step whose weighted RMS, in standard errors, is below this.
const NEARLY_SETTLED: f64 = 10.0;

pub(super) struct JointAdjustment<'a> {
    /// The segments that are held; none once each step reads the whole record.
    segments: Vec<Prepared>,
    /// The weights of the step before, by which a step that reads the record judges each segment's residuals.
    earlier: Option<Weighted>,
    pub typical: Typical,
    /// What the last step has seen.
    pub seen: Seen,
    pub removed: Removed,
    pub posterior: Posterior,
    plan: &'a Plan<'a>,
    settings: &'a JointSettings,
    reference_time: Option<f64>,
    /// The mean motion, through which the noise is propagated.
    pub kinematics: Kinematics,
    /// The last full step, and the fraction of it that was taken.
    last_step: Option<(DVector<f64>, f64)>,
    /// Whether the next step begins by taking the delays out of the series, and how often that has been done.
    must_shift: bool,
    shifts: usize,
}

/// What is kept of the segment that holds the most data.
#[derive(Default)]
pub(super) struct Typical {
    pub misalignments: Vec<Vector3<f64>>,
    pub square_offsets: Vec<f64>,
    /// The steady acceleration of each working axis, about which its square varies (m/s²).
    pub steady: Vec<f64>,
    /// The time in which the taper rises at each end (s).
    pub end_fade: f64,
}

impl Typical {
    fn of(Prepared { observed, square_offsets, .. }: &Prepared, layout: &Layout) -> Self {
        let steady = |(channel, offset): (usize, &f64)| {
            observed.window.mean(&observed.segment.channel(channel)) + offset
        };
        Self {
            misalignments: observed.stars.misalignments.clone(),
            steady: square_offsets.iter().enumerate().map(steady).collect(),
            square_offsets: square_offsets.clone(),
            end_fade: end_fade(&observed.segment, &observed.stars, layout),
        }
    }
}

/// What some segments show, besides their cross-spectra.
#[derive(Default)]
pub(super) struct Seen {
    /// The clock offsets that are left of the trackers in each segment.
    clock_offsets: Vec<Vec<[f64; 2]>>,
    pub agreements: Vec<Agreement>,
    pub course: Course,
    pub samples: Samples,
}

impl Seen {
    fn add(&mut self, stars: (Vec<[f64; 2]>, Agreement)) {
        self.clock_offsets.push(stars.0);
        self.agreements.push(stars.1);
    }
}

fn of_stars(segment: &Prepared) -> (Vec<[f64; 2]>, Agreement) {
    (segment.observed.stars.clock_offsets.clone(), segment.observed.stars.agreement)
}

/// What a step leaves for the judging of the fit.
pub(super) struct Linearised {
    pub weighted: Weighted,
    pub jacobian: DMatrix<f64>,
}

fn prepared(
    observed: Observed,
    posterior: &Posterior,
    reference_time: Option<f64>,
    settings: &JointSettings,
) -> Prepared {
    Prepared::new(observed, &posterior.geometry, reference_time, settings.orbital_harmonics.unwrap_or(0))
}

impl<'a> JointAdjustment<'a> {
    /// Iterates from the nominal instrument. Drifting matrices refer to the `reference_time`.
    pub fn run(
        held: Held,
        plan: &'a Plan,
        posterior: Posterior,
        reference_time: Option<f64>,
        settings: &'a JointSettings,
    ) -> Result<(Self, Iterated<Linearised>)> {
        let start = Linear::new(&posterior.geometry, &posterior.values, settings.drift)?;
        let typical = longest(&held.observed);
        // Far from their reference time, the data of a pilot could not tell the matrices from their drifts.
        let middle = |observed: &Observed| observed.segment.grid.time(observed.segment.grid.count / 2);
        let own_reference = reference_time
            .map(|time| if held.is_whole { time } else { mean(held.observed.iter().map(middle)) });
        let prepare = |observed| prepared(observed, &posterior, own_reference, settings);
        let segments: Vec<Prepared> = held.observed.into_iter().par_map(prepare).collect();
        let mut adjustment = Self {
            kinematics: segments[typical].observed.kinematics(&segments[typical].model(&start)),
            typical: Typical::of(&segments[typical], &plan.sensing.layout),
            segments,
            earlier: None,
            seen: Seen { samples: held.samples, ..Seen::default() },
            removed: Removed::nothing(plan.sensing.channels.len(), plan.trackers.len()),
            posterior,
            plan,
            settings,
            reference_time: own_reference,
            last_step: None,
            must_shift: false,
            shifts: 0,
        };
        let mut iterated = gauss_newton(&mut adjustment, settings.max_iterations)?;
        let segments = std::mem::take(&mut adjustment.segments);
        if held.is_whole {
            let duration = segments.iter().map(|segment| segment.observed.window.duration()).sum();
            let course =
                |segment: &Prepared| Course::of(segment, &iterated.last.weighted, plan.sensing, duration);
            segments.iter().map(course).for_each(|course| adjustment.seen.course.add(course));
        } else {
            drop(segments);
            adjustment.refer_to(reference_time);
            (adjustment.earlier, adjustment.last_step, adjustment.shifts) =
                (Some(iterated.last.weighted), None, 0);
            iterated = gauss_newton(&mut adjustment, settings.max_iterations)?;
        }
        Ok((adjustment, iterated))
    }

    /// Changes the reference time, and drops the pilot's drifts, which are too uncertain to be continued.
    fn refer_to(&mut self, reference_time: Option<f64>) {
        let Posterior { geometry, values, .. } = &mut self.posterior;
        let drifts =
            values.iter_mut().zip(geometry.parameters()).filter(|(_, (group, _))| *group == Group::Drift);
        drifts.for_each(|(value, _)| *value = 0.0);
        self.reference_time = reference_time;
    }

    /// The delay of each tracker against their mean that is still in the series, with its standard error; 0 if clocks are trusted.
    pub fn relative_clocks(&self) -> Vec<[f64; 2]> {
        let is_free = f64::from(self.settings.star_tracker_delay_limit > 0.0);
        relative_clocks(&self.seen.clock_offsets)
            .into_iter()
            .map(|found| found.map(|value| value * is_free))
            .collect()
    }

    /// Takes the delays that have been found out of the gradiometer's and the trackers' series.
    fn shift(&mut self) -> Result<()> {
        let (found, relative) = (self.posterior.found(), self.relative_clocks());
        let channels = self.removed.pending_channels(&found);
        self.removed.channels = found.delays();
        self.removed.clock = found.of(Group::Clock)[0];
        self.removed.trackers.iter_mut().zip(relative).for_each(|(removed, [more, _])| *removed += more);
        (self.last_step, self.shifts) = (None, self.shifts + 1);
        if self.earlier.is_some() {
            return Ok(());
        }
        let clocks = self.removed.clocks();
        let shifted = |Prepared { mut observed, .. }: Prepared| {
            observed.segment.advance(&channels);
            self.plan.retimed(observed, &clocks)
        };
        let observed: Vec<Result<_>> =
            std::mem::take(&mut self.segments).into_iter().par_map(shifted).collect();
        let observed: Vec<Observed> =
            observed.into_iter().filter_map(Result::transpose).collect::<Result<_>>()?;
        if observed.is_empty() {
            return Err(normal::diverged());
        }
        let typical = longest(&observed);
        self.segments = observed
            .into_iter()
            .par_map(|observed| prepared(observed, &self.posterior, self.reference_time, self.settings))
            .collect();
        self.typical = Typical::of(&self.segments[typical], &self.plan.sensing.layout);
        Ok(())
    }

    /// The cross-spectra of the whole record, which is read for them.
    fn read_spectra(&self, linear: &Linear, earlier: &Weighted) -> Result<(CrossSpectra, Seen)> {
        let (clocks, duration) = (self.removed.clocks(), self.plan.selection.runs().duration());
        let of_segment = |observed: Observed| {
            let mut segment = prepared(observed, &self.posterior, self.reference_time, self.settings);
            let spectra = segment.cross_spectra(linear, &self.kinematics.rate, true);
            (spectra, of_stars(&segment), Course::of(&segment, earlier, self.plan.sensing, duration))
        };
        let (mut sums, mut seen) = (CrossSpectra::default(), Seen::default());
        let delays = Delays { channels: &self.removed.channels, trackers: &clocks };
        seen.samples = self.plan.each(Some(delays), of_segment, |(spectra, stars, course)| {
            sums += spectra;
            seen.add(stars);
            seen.course.add(course);
        })?;
        Ok((sums, seen))
    }

    /// The cross-spectra of the segments that are held.
    fn held_spectra(&mut self, linear: &Linear, steps_taken: usize) -> (CrossSpectra, Seen) {
        let mut seen = Seen { samples: self.seen.samples, ..Seen::default() };
        self.segments.iter().for_each(|segment| seen.add(of_stars(segment)));
        let of_segment = |segment: &mut Prepared| {
            segment.cross_spectra(linear, &self.kinematics.rate, steps_taken < SETTLED)
        };
        (self.segments.iter_mut().par_map(of_segment).sum(), seen)
    }

    fn weighted(&mut self, linear: &Linear, steps_taken: usize) -> Result<Weighted> {
        let spectra;
        (spectra, self.seen) = match &self.earlier {
            Some(earlier) => self.read_spectra(linear, earlier)?,
            None => self.held_spectra(linear, steps_taken),
        };
        if spectra.count() < weights::LEAST {
            let cause = format!(
                "the band holds {:.0} independent values, and {} are needed; widen it, or give more data",
                spectra.count().abs(),
                weights::LEAST
            );
            return Err(Error::unfit(cause));
        }
        let (found, factors) = (self.posterior.found(), &linear.conditions.factors);
        let pending = Pending {
            of_derivatives: -&factors.by_modes * found.of_derivatives(&self.removed.pending_channels(&found)),
            by_clock: &factors.by_model * self.removed.pending_clock(&found),
        };
        weights::weigh(
            spectra.bands().cloned().collect(),
            linear,
            &pending,
            &self.kinematics,
            self.plan.sensing,
        )
    }

    /// The RMS of a step in standard errors. It tests the strongly determined combinations, which no single parameter shows.
    fn weighted_size(&self, step: &DVector<f64>) -> f64 {
        (step.dot(&(&self.posterior.information * step)) / step.len() as f64).sqrt()
    }
}

impl Adjustment for JointAdjustment<'_> {
    type Error = Error;
    type Linearised = Linearised;
    const TAKES_LAST_STEP: bool = true;

    fn step(&mut self, steps_taken: usize) -> Result<(Solution, Linearised)> {
        if self.must_shift {
            self.shift()?;
        }
        let linear = Linear::new(&self.posterior.geometry, &self.posterior.values, self.settings.drift)?;
        let weighted = self.weighted(&linear, steps_taken)?;
        let Posterior { geometry, values, free, prior_sigmas, .. } = &self.posterior;
        let mut jacobian = conditions::jacobian(&linear, geometry, values, free, prior_sigmas);
        jacobian.column_iter_mut().zip(free).for_each(|(mut column, &index)| column *= prior_sigmas[index]);
        let equations =
            normal::equations(&weighted.bands, &weighted.weights, &weighted.weighted_transfers, &jacobian);
        let unknowns = self.posterior.unknowns();
        let step = self.posterior.priors.solve(&equations, &unknowns)?;
        self.posterior.information = equations.matrix;

        let Posterior { geometry, values, free, prior_sigmas, .. } = &self.posterior;
        let (mut next, mut sigmas) = (values.clone(), prior_sigmas.clone());
        for (n, &index) in free.iter().enumerate() {
            next[index] += step.values[n] * prior_sigmas[index];
            sigmas[index] *= step.cofactors[(n, n)].sqrt();
        }
        self.must_shift = self.shifts < MOST_SHIFTS
            && self.weighted_size(&step.values) < NEARLY_SETTLED
            && self.removed.is_outdated(
                &geometry.with(&next),
                &geometry.with(&sigmas),
                &self.relative_clocks(),
            );
        if geometry.sensing.layout.baselines.is_none() {
            // The next step combines the channels by the noise that this one has found.
            self.posterior.geometry.sensing =
                self.plan.sensing.with_noise_factors(&weighted.noise_levels.modes);
        }
        self.earlier.iter_mut().for_each(|earlier| earlier.clone_from(&weighted));
        Ok((step, Linearised { weighted, jacobian }))
    }

    fn is_negligible(&self, Solution { values: step, cofactors }: &Solution, _: &Linearised) -> bool {
        !self.must_shift
            && self.weighted_size(step) < TOLERANCE
            && (0..step.len()).all(|n| step[n].abs() < TOLERANCE * cofactors[(n, n)].sqrt())
    }

    /// A step that undoes a part of the last one shows that steps overshoot, and by how much (Aitken's relaxation).
    fn apply(&mut self, step: &DVector<f64>) {
        let damping = self.last_step.as_ref().map_or(1.0, |(last, taken)| {
            let weighted =
                &self.posterior.information * last + self.posterior.priors.weights().component_mul(last);
            let left = (step.dot(&weighted) / last.dot(&weighted)).min(0.9);
            (taken / (1.0 - left)).clamp(LEAST_DAMPING, 1.0)
        });
        let Posterior { free, values, prior_sigmas, .. } = &mut self.posterior;
        free.iter()
            .zip(step)
            .for_each(|(&index, change)| values[index] += damping * prior_sigmas[index] * change);
        self.last_step = Some((step.clone(), damping));
    }
}
