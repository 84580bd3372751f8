//! Mathematics that knows nothing of satellites.

pub(crate) mod autoregression;
pub(crate) mod bisection;
pub(crate) mod cache;
pub(crate) mod convolution;
pub(crate) mod cross_spectra;
pub(crate) mod decimation;
pub(crate) mod dense;
pub(crate) mod fourier;
pub(crate) mod harmonics;
pub(crate) mod interpolation;
pub(crate) mod layers;
pub(crate) mod linear;
pub(crate) mod noise;
pub(crate) mod random;
pub(crate) mod rotation;
pub(crate) mod shells;
pub(crate) mod simd;
pub(crate) mod smoothing;
pub(crate) mod solid;
pub(crate) mod statistics;
#[cfg(test)]
pub(crate) mod testing;
pub(crate) mod units;
pub(crate) mod whiteness;
pub(crate) mod window;
