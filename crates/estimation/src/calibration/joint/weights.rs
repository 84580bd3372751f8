//! The weights of the conditions, from their residuals, and the regressors without their noise.

use eotvos_core::error::Result;
use eotvos_numerics::cross_spectra::{Band, ComplexMatrix};
use eotvos_numerics::fourier::Complex;

use super::conditions::{CONDITIONS, Linear};
use crate::calibration::adjustment::field_misclosure::{
    RADIAL, field_misclosures, with_field, without_trace,
};
use crate::calibration::adjustment::imperfections::{MOTIONS, SYMMETRIC};
use crate::calibration::adjustment::normal::{
    add_to_series, decorrelation, keep_signal, residual_covariances,
};
use crate::calibration::adjustment::propagation::{Kinematics, complex};
use crate::processing::noise::NoiseSettings;

/// The fewest spectral values from which a covariance of the fifteen conditions is estimated.
pub(super) const LEAST: f64 = 150.0;
/// The fraction of the expected noise PSD that is added to the residuals' as a floor.
const FLOOR: f64 = 1e-4;

#[derive(Default)]
pub(super) struct Weighted {
    pub bands: Vec<Band>,
    /// The weighted transfer Tᴴ W of each band.
    pub weighted_transfers: Vec<ComplexMatrix>,
    /// The weight Tᴴ W T of each band in the normal matrix.
    pub weights: Vec<ComplexMatrix>,
    /// The residuals' power over that of the expected noise and the field's misclosure.
    pub variance_factor: f64,
}

fn weight(covariance: &ComplexMatrix) -> Result<ComplexMatrix> {
    decorrelation(covariance).map(|[filter, _]| filter.ad_mul(&filter))
}

pub(super) fn weigh(
    bands: Vec<Band>,
    linear: &Linear,
    kinematics: &Kinematics,
    noise: &NoiseSettings,
) -> Result<Weighted> {
    let propagated: Vec<_> = bands
        .iter()
        .map(|band| {
            kinematics.propagate(band.frequency, &linear.inverse_response, &noise.of_modes(band.frequency))
        })
        .collect();
    let radial = CONDITIONS + SYMMETRIC.start + RADIAL;
    let misclosures = field_misclosures(&bands, propagated.iter().map(|noise| &noise.covariance), |band| {
        band.sum[(radial, radial)].re / band.count
    });
    let expected: Vec<_> = propagated
        .iter()
        .zip(&misclosures)
        .map(|(noise, misclosure)| with_field(&noise.covariance, &without_trace(misclosure.power)))
        .collect();
    let found = residual_covariances(&bands, expected.iter(), LEAST, FLOOR)?;
    let to_motions = linear.signals.view((0, 0), (MOTIONS, 18)).into_owned();
    let total = bands.iter().map(|band| band.count).sum::<f64>();
    let mut weighted = Weighted::default();
    for (n, mut band) in bands.into_iter().enumerate() {
        let variance_inflation = without_trace(misclosures[n].variance_inflation * misclosures[n].power);
        let (covariance, count) = &found[n];
        weighted.variance_factor +=
            (weight(&expected[n])? * band.sum.view((0, 0), covariance.shape())).trace().re
                / (CONDITIONS as f64 * total);

        // Noisy regressors would bias the result. Their noise is predicted from the conditions, and taken out.
        let prediction = complex(&to_motions)
            * &propagated[n].with_modes
            * weight(&with_field(&expected[n], &variance_inflation))?;
        add_to_series(&mut band, CONDITIONS, &-prediction, 0);
        let own_noise = to_motions.map(|factor| factor * factor) * noise.of_modes(band.frequency);
        keep_signal(&mut band, CONDITIONS, &own_noise);

        // Weights from few values fit their own residuals too well, and others worse, each by this much.
        let overfit = count / (count - CONDITIONS as f64);
        let weighted_transfer = propagated[n].transfer.ad_mul(&weight(&with_field(
            &(covariance * Complex::from(overfit * overfit)),
            &variance_inflation,
        ))?);
        weighted.weights.push(&weighted_transfer * &propagated[n].transfer);
        weighted.weighted_transfers.push(weighted_transfer);
        weighted.bands.push(band);
    }
    Ok(weighted)
}
