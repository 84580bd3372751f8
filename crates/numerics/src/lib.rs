//! A part of `eotvos`, with no stable API.
//!
//! Mathematics that knows nothing of satellites.

pub mod autoregression;
pub mod bisection;
pub mod cache;
pub mod convolution;
pub mod cross_spectra;
pub mod decimation;
pub mod dense;
pub mod fourier;
pub mod harmonics;
pub mod interpolation;
pub mod least_squares;
pub mod linear;
pub mod noise;
pub mod parallel;
pub mod random;
pub mod rotation;
pub mod simd;
pub mod smoothing;
pub mod statistics;
#[cfg(any(test, feature = "testing"))]
pub mod testing;
pub mod units;
pub mod welch;
pub mod whiteness;
pub mod window;
