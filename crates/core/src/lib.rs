//! A part of `eotvos`, with no stable API.
//!
//! What simulation and estimation share: errors, settings, the Earth and the measurements.

pub mod earth;
pub mod error;
pub mod measurements;
pub mod settings;
