//! The iteration of the joint method: Gauss-Newton steps that alternate with weights from the residuals.

use eotvos_core::error::{Error, Result};
use eotvos_numerics::cross_spectra::CrossSpectra;
use eotvos_numerics::least_squares::{Adjustment, Solution};
use eotvos_numerics::parallel::Parallel;
use nalgebra::{DMatrix, DVector};

use super::conditions::{Linear, RawSeries};
use super::posterior::Posterior;
use super::settings::JointSettings;
use super::weights;
use crate::calibration::adjustment::normal;
use crate::calibration::adjustment::propagation::Kinematics;

/// Iterations end when no parameter changes by more than this fraction of its standard error.
const TOLERANCE: f64 = 0.1;
/// The number of steps after which the rates are good enough that their products need no renewal.
const SETTLED: usize = 3;
pub(super) struct JointAdjustment<'a> {
    segments: Vec<RawSeries>,
    /// The mean motion, through which the noise is propagated.
    kinematics: Kinematics,
    settings: &'a JointSettings,
    posterior: &'a mut Posterior,
}

impl<'a> JointAdjustment<'a> {
    /// The mean motion is that of the segment with the index `typical`.
    pub fn new(
        segments: Vec<RawSeries>,
        typical: usize,
        posterior: &'a mut Posterior,
        settings: &'a JointSettings,
    ) -> Result<Self> {
        let start = Linear::new(posterior.geometry, &posterior.values, settings.drift)?;
        let kinematics = segments[typical].observed.kinematics(&segments[typical].model(&start));
        Ok(Self { segments, kinematics, settings, posterior })
    }
}

impl Adjustment for JointAdjustment<'_> {
    type Error = Error;
    /// The variance factor.
    type Linearised = f64;
    const TAKES_LAST_STEP: bool = true;

    fn step(&mut self, steps_taken: usize) -> Result<(Solution, f64)> {
        let Self { segments, kinematics, settings, posterior } = self;
        let linear = Linear::new(posterior.geometry, &posterior.values, settings.drift)?;
        let spectra: Vec<_> = segments
            .iter_mut()
            .par_map(|segment| segment.cross_spectra(&linear, steps_taken < SETTLED))
            .collect();
        let spectra: CrossSpectra = spectra.into_iter().sum();
        if spectra.count() < weights::LEAST {
            let cause = format!(
                "the band holds {:.0} independent values, and {} are needed; widen it, or give more data",
                spectra.count().abs(),
                weights::LEAST
            );
            return Err(Error::unfit(cause));
        }
        let weighted =
            weights::weigh(spectra.bands().cloned().collect(), &linear, kinematics, &settings.noise)?;
        let units = posterior.units();
        let jacobian =
            linear.jacobian(posterior.geometry, &posterior.values, &posterior.free, &posterior.prior_sigmas)
                * &units;
        let equations =
            normal::equations(&weighted.bands, &weighted.weights, &weighted.weighted_transfers, &jacobian);
        posterior.information = equations.matrix.clone();
        // The unknowns are in units of their prior standard deviations, so the prior has unit weight.
        let unknowns = posterior.values.select_rows(&posterior.free).component_div(&units.diagonal());
        let step =
            equations.with_prior(&DMatrix::identity(unknowns.len(), unknowns.len()), &unknowns).solve();
        Ok((step.ok_or_else(normal::diverged)?, weighted.variance_factor))
    }

    fn is_negligible(&self, Solution { values: step, cofactors }: &Solution, _: &f64) -> bool {
        // This tests the strongly determined combinations, which no single parameter's standard error shows.
        let weighted_square = step.dot(&(&self.posterior.information * step)) / step.len() as f64;
        weighted_square < TOLERANCE.powi(2)
            && (0..step.len()).all(|n| step[n].abs() < TOLERANCE * cofactors[(n, n)].sqrt())
    }

    fn apply(&mut self, step: &DVector<f64>) {
        let Posterior { free, values, prior_sigmas, .. } = self.posterior;
        free.iter().zip(step).for_each(|(&index, change)| values[index] += prior_sigmas[index] * change);
    }
}
