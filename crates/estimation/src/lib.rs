//! A part of `eotvos`, with no stable API.
//!
//! All that works from measurements alone. It must never depend on `eotvos-simulation`, which has the truth.

pub mod calibration;
pub(crate) mod design_limits;
pub mod estimator;
pub mod processing;
pub mod quantities;
pub mod recovery;
pub mod score;
#[cfg(any(test, feature = "testing"))]
pub mod test_flight;
mod text;
