//! Whether the model holds, and the wider covariance where it does not.
//!
//! Noise is in the weights. An error that follows the signals is not: it pulls the solution one way in some bands and another
//! way in others. So the bands' gradients scatter more than the normal matrix says, and their scatter is added to the
//! covariance, as in the sandwich estimator of White (1980).

use eotvos_core::error::Result;
use eotvos_numerics::cross_spectra::{Band, ComplexMatrix};
use nalgebra::DMatrix;

use super::iteration::Linearised;
use super::posterior::Posterior;
use crate::calibration::adjustment::normal;

/// The ratio of found to expected scatter up to which it is taken as chance. On sound data it is 0.85 ± 0.07.
const BY_CHANCE: f64 = 1.2;
/// An error that differs between bands may have a part common to all, which no scatter shows. It is taken to be as large as the
/// differences, whose variance is that of their mean times the nine bands that share the shaking.
const COMMON_PART: f64 = 9.0;

/// Misfit above this frequency (Hz) comes with the shaking.
const FAST: f64 = 0.02;

pub(super) struct Misfit {
    /// The scatter of the bands' solutions over that which their noise explains.
    pub scatter: f64,
    /// Whether most of the scatter comes with the shaking, and not at low frequency.
    pub is_fast: bool,
    /// What must be added to the covariance of the unknowns; `None` if the model holds.
    pub added: Option<DMatrix<f64>>,
}

/// The gradient of each band, one in each column.
fn gradients(bands: &[Band], weighted_transfers: &[ComplexMatrix], jacobian: &DMatrix<f64>) -> DMatrix<f64> {
    let of_band = |n: usize| normal::gradient(&bands[n..=n], &weighted_transfers[n..=n], jacobian);
    DMatrix::from_columns(&(0..bands.len()).map(of_band).collect::<Vec<_>>())
}

/// The scatter between the bands' solutions, as a covariance of the unknowns.
///
/// The adjustment's own weights favour the band that happens to fit, and so hide how far the others are from it. Where the
/// shaking is, the expected weights take their place.
fn spread(Linearised { weighted, jacobian }: &Linearised, posterior: &Posterior) -> Result<DMatrix<f64>> {
    let (mut transfers, mut weights) = (weighted.weighted_transfers.clone(), weighted.weights.clone());
    for (n, [transfer, covariance]) in
        weighted.expected.iter().enumerate().filter(|&(n, _)| weighted.bands[n].frequency > FAST)
    {
        transfers[n] = transfer.ad_mul(&normal::weight(covariance)?);
        weights[n] = &transfers[n] * transfer;
    }
    let information = normal::matrix(&weighted.bands, &weights, jacobian);
    let covariance = posterior.covariance_with(&information)?;
    let gradients = gradients(&weighted.bands, &transfers, jacobian);
    let shifts = &covariance * &gradients;
    // A few bands show only a few directions of an error, so it is also spread over all that the data determine.
    let scatter = shifts.dot(&gradients) / covariance.dot(&information);
    Ok(&shifts * shifts.transpose() + &covariance * information * &covariance * scatter)
}

impl Misfit {
    /// Judges the last step.
    pub fn new(last: &Linearised, posterior: &Posterior) -> Result<Self> {
        let (bands, covariance) = (&last.weighted.bands, posterior.covariance()?);
        let gradients = gradients(bands, &last.weighted.weighted_transfers, &last.jacobian);
        let squares = (&covariance * &gradients).component_mul(&gradients).row_sum();
        let scatter = squares.sum() / covariance.dot(&posterior.information);
        let mut below = squares.iter().scan(0.0, |sum, square| {
            *sum += square;
            Some(*sum)
        });
        let middle = below.position(|sum| 2.0 * sum >= squares.sum()).unwrap_or(0);
        let spread = (scatter > BY_CHANCE).then(|| spread(last, posterior)).transpose()?;
        let added = spread.map(|spread| spread * (COMMON_PART * (1.0 - BY_CHANCE / scatter)));
        Ok(Self { scatter, is_fast: bands[middle].frequency > FAST, added })
    }
}
