//! The iteration of the joint method: damped Gauss-Newton steps that alternate with weights and priors from the data.

use eotvos_core::error::{Error, Result};
use eotvos_numerics::cross_spectra::CrossSpectra;
use eotvos_numerics::least_squares::{Adjustment, Solution};
use eotvos_numerics::parallel::Parallel;
use nalgebra::{DMatrix, DVector};

use super::conditions::{self, Prepared};
use super::posterior::Posterior;
use super::settings::JointSettings;
use super::signals::Linear;
use super::timing::{Pending, Removed, relative_clocks};
use super::weights::{self, Weighted};
use crate::calibration::adjustment::normal;
use crate::calibration::adjustment::observed::{Observed, Plan, longest};
use crate::calibration::adjustment::parameters::Group;
use crate::calibration::adjustment::propagation::Kinematics;
use crate::processing::motion::Stars;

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
    pub segments: Vec<Prepared>,
    /// The index of the segment that holds the most data.
    pub typical: usize,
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

/// What a step leaves for the judging of the fit.
pub(super) struct Linearised {
    pub weighted: Weighted,
    pub jacobian: DMatrix<f64>,
}

fn prepared(
    observed: Vec<Observed>,
    posterior: &Posterior,
    reference_time: Option<f64>,
    settings: &JointSettings,
) -> Vec<Prepared> {
    let prepare = |segment| {
        Prepared::new(segment, &posterior.geometry, reference_time, settings.orbital_harmonics.unwrap_or(0))
    };
    observed.into_iter().par_map(prepare).collect()
}

impl<'a> JointAdjustment<'a> {
    /// Drifting matrices refer to the `reference_time`.
    pub fn new(
        observed: Vec<Observed>,
        plan: &'a Plan,
        posterior: Posterior,
        reference_time: Option<f64>,
        settings: &'a JointSettings,
    ) -> Result<Self> {
        let typical = longest(&observed);
        let segments = prepared(observed, &posterior, reference_time, settings);
        let start = Linear::new(&posterior.geometry, &posterior.values, settings.drift)?;
        let kinematics = segments[typical].observed.kinematics(&segments[typical].model(&start));
        let removed = Removed::nothing(plan.sensing.channels.len(), plan.trackers.len());
        Ok(Self {
            segments,
            typical,
            removed,
            posterior,
            plan,
            settings,
            reference_time,
            kinematics,
            last_step: None,
            must_shift: false,
            shifts: 0,
        })
    }

    /// The delay of each tracker against their mean that is still in the series, with its standard error; 0 if clocks are trusted.
    pub fn relative_clocks(&self) -> Vec<[f64; 2]> {
        let is_free = f64::from(self.settings.star_tracker_delay_limit > 0.0);
        relative_clocks(&self.segments).into_iter().map(|found| found.map(|value| value * is_free)).collect()
    }

    /// Takes the delays that have been found out of the gradiometer's and the trackers' series.
    fn shift(&mut self) -> Result<()> {
        let (found, relative) = (self.posterior.found(), self.relative_clocks());
        let channels = self.removed.pending_channels(&found);
        self.removed.channels = found.delays();
        self.removed.clock = found.of(Group::Clock)[0];
        self.removed.trackers.iter_mut().zip(relative).for_each(|(removed, [more, _])| *removed += more);
        let clocks: Vec<f64> = self.removed.trackers.iter().map(|own| own + self.removed.clock).collect();
        let Plan { trackers, sensing, .. } = self.plan;
        let shifted = |Prepared { mut observed, .. }: Prepared| {
            observed.segment.advance(&channels);
            let stars = Stars::new(trackers, &clocks, &observed.segment, sensing).map_err(Error::unfit)?;
            Ok(stars.and_then(|stars| observed.retime(stars)))
        };
        let observed: Vec<Result<_>> =
            std::mem::take(&mut self.segments).into_iter().par_map(shifted).collect();
        let observed: Vec<Observed> =
            observed.into_iter().filter_map(Result::transpose).collect::<Result<_>>()?;
        if observed.is_empty() {
            return Err(normal::diverged());
        }
        self.typical = longest(&observed);
        self.segments = prepared(observed, &self.posterior, self.reference_time, self.settings);
        (self.last_step, self.shifts) = (None, self.shifts + 1);
        Ok(())
    }

    fn weighted(&mut self, linear: &Linear, steps_taken: usize) -> Result<Weighted> {
        let of_segment = |segment: &mut Prepared| {
            segment.cross_spectra(linear, &self.kinematics.rate, steps_taken < SETTLED)
        };
        let spectra: CrossSpectra =
            self.segments.iter_mut().par_map(of_segment).collect::<Vec<_>>().into_iter().sum();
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
