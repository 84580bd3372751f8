//! The weights of the conditions, from their residuals, and the regressors without their noise.

use eotvos_core::error::Result;
use eotvos_numerics::cross_spectra::{Band, ComplexMatrix};
use eotvos_numerics::fourier::Complex;
use nalgebra::DVector;

use super::conditions::CONDITIONS;
use super::noise_levels::NoiseLevels;
use super::signals::Linear;
use super::timing::{self, Pending};
use crate::calibration::adjustment::field_misclosure::{
    RADIAL, field_misclosures, with_field, without_trace,
};
use crate::calibration::adjustment::imperfections::{MOTIONS, SYMMETRIC};
use crate::calibration::adjustment::normal::{add_to_series, keep_signal, residual_covariances, weight};
use crate::calibration::adjustment::propagation::{Kinematics, complex};
use crate::processing::noise::NoiseSettings;

/// The fewest spectral values from which a covariance of the fifteen conditions is estimated.
pub(super) const LEAST: f64 = 150.0;
/// The fraction of the expected noise PSD that is added to the residuals' as a floor.
const FLOOR: f64 = 1e-4;

pub(super) struct Weighted {
    pub bands: Vec<Band>,
    /// The weighted transfer Tᴴ W of each band.
    pub weighted_transfers: Vec<ComplexMatrix>,
    /// The weight Tᴴ W T of each band in the normal matrix.
    pub weights: Vec<ComplexMatrix>,
    /// The residuals' power over that of the expected noise and the field's misclosure.
    pub variance_factor: f64,
    pub noise_levels: NoiseLevels,
    /// The PSD of each condition in each band that the expected noise alone gives.
    pub noise: Vec<DVector<f64>>,
    /// The transfer T of each band, and the covariance that noise and field explain, whatever the residuals of that band are.
    pub expected: Vec<[ComplexMatrix; 2]>,
}

pub(super) fn weigh(
    mut bands: Vec<Band>,
    linear: &Linear,
    pending: &Pending,
    kinematics: &Kinematics,
    noise: &NoiseSettings,
) -> Result<Weighted> {
    let propagate =
        |levels: NoiseLevels, band: &Band| levels.propagate(band.frequency, linear, kinematics, noise);
    let stated: Vec<_> = bands.iter().map(|band| propagate(NoiseLevels::EXPECTED, band)).collect();
    bands.iter_mut().zip(&stated).for_each(|(band, stated)| pending.remove(band, stated));
    let noise_levels = NoiseLevels::estimate(&bands, linear, kinematics, noise)?;
    let propagated: Vec<_> = bands.iter().map(|band| propagate(noise_levels, band)).collect();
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
    let mut weighted = Weighted {
        bands: Vec::new(),
        weighted_transfers: Vec::new(),
        weights: Vec::new(),
        variance_factor: 0.0,
        noise_levels,
        noise: Vec::new(),
        expected: Vec::new(),
    };
    for (n, mut band) in bands.into_iter().enumerate() {
        let variance_inflation = without_trace(misclosures[n].variance_inflation * misclosures[n].power);
        let (covariance, count) = &found[n];
        weighted.noise.push(stated[n].covariance.map_diagonal(|power| power.re));
        weighted.variance_factor +=
            (weight(&with_field(&stated[n].covariance, &without_trace(misclosures[n].power)))?
                * band.sum.view((0, 0), covariance.shape()))
            .trace()
            .re / (CONDITIONS as f64 * total);

        // Noisy regressors would bias the result. Their noise is predicted from the conditions, and taken out.
        let explained = with_field(&expected[n], &variance_inflation);
        let prediction = complex(&to_motions) * &propagated[n].with_modes * weight(&explained)?;
        weighted.expected.push([propagated[n].transfer.clone(), explained]);
        add_to_series(&mut band, CONDITIONS, &-prediction, 0);
        let own_noise =
            to_motions.map(|factor| factor * factor) * noise_levels.of_modes(noise, band.frequency);
        keep_signal(&mut band, CONDITIONS, &own_noise);
        timing::append_regressors(&mut band, &propagated[n]);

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
