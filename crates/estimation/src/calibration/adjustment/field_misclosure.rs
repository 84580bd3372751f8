//! The error of the a-priori field as the residuals show it, and the variance inflation that follows from it.
//!
//! A model's errors are not independent of its signal: noise adds to its power, and regularisation takes
//! away. Either acts like a scale factor of about (error / signal)², which does not average out. So where that
//! exceeds what the data could determine, the field is weighted down until it cannot bias the result.

use eotvos_numerics::cross_spectra::{Band, ComplexMatrix, pooled};
use eotvos_numerics::fourier::Complex;
use nalgebra::DMatrix;

/// Index of the radial gradient, which has the most signal and the least angular noise.
pub const RADIAL: usize = 2;
/// The fewest independent spectral values from which a misclosure is estimated.
const LEAST: f64 = 30.0;

pub struct FieldMisclosure {
    /// PSD of the residual of one gradient beyond its noise (1/s⁴/Hz) if that is significant, and else 0.
    pub power: f64,
    /// The multiple of that PSD which is added to the covariance for weighting.
    pub variance_inflation: f64,
}

/// The field's misclosure in each band, from the `condition` on one gradient, given the covariance that `noise` explains and the
/// PSD of that gradient's `signal`.
pub fn field_misclosures<'a>(
    bands: &[Band],
    condition: usize,
    noise: impl Iterator<Item = &'a ComplexMatrix>,
    signal: impl Fn(&Band) -> f64,
) -> Vec<FieldMisclosure> {
    let powers = |(band, noise): (&Band, &ComplexMatrix)| {
        let sums = [
            band.sum[(condition, condition)].re,
            band.count * noise[(condition, condition)].re,
            band.count * signal(band),
        ];
        Band { sum: DMatrix::from_iterator(3, 1, sums.map(Complex::from)), ..*band }
    };
    let powers: Vec<Band> = bands.iter().zip(noise).map(powers).collect();
    let mut so_far: f64 = 0.0;
    let misclosure = |band: &Band| {
        so_far += band.count;
        let pool = pooled(&powers, band.frequency, LEAST)?;
        let [residual, noise, signal] = [0, 1, 2].map(|n| pool.sum[n].re / pool.count);
        let power = (residual - noise * (1.0 + 3.0 / pool.count.sqrt())).max(0.0);
        Some(FieldMisclosure { power, variance_inflation: so_far * (power / signal).min(1.0) })
    };
    bands.iter().filter_map(misclosure).collect()
}

/// The CSD matrix of a trace-free tensor whose errors have no preferred direction, and the PSD `power` in zz.
pub fn without_trace(power: f64) -> ComplexMatrix {
    DMatrix::from_fn(6, 6, |i, j| match (i.max(j), i == j) {
        (..3, true) => 1.0,
        (..3, false) => -0.5,
        (_, true) => 0.75,
        (_, false) => 0.0,
    })
    .map(|fraction| Complex::from(power * fraction))
}

/// Adds the `field`'s covariance to the block of the six gradients within the `covariance` of all conditions.
pub fn with_field(covariance: &ComplexMatrix, field: &ComplexMatrix) -> ComplexMatrix {
    covariance + field.clone().resize(covariance.nrows(), covariance.ncols(), Complex::ZERO)
}
