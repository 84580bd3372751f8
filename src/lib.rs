//! An end-to-end simulator of GOCE-like gravity missions.
//!
//! The product is the `eotvos` command, described in the README. The library offers its gravity
//! field synthesis, [`GravityModel`], and the scoring of one's own estimator, [`GradiometerRecord`].

// Each module imports only from the groups above its own, which tests/architecture.rs checks.
mod error;

mod numerics;

mod settings;

mod earth;

mod dataset;

mod formats;

mod processing;

mod calibration;
mod recovery;

mod spacecraft;

mod instruments;

mod simulation;

mod assessment;

mod scenario;

mod plan;
mod study;

mod campaign;
mod report;

mod cli;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzzing;

pub use assessment::own::{GradiometerRecord, Matrices, Score};
// Without it the fuzzer's build has only the parsers to compile.
#[cfg(not(fuzzing))]
#[doc(hidden)]
pub use cli::main;
pub use earth::gravity::{Gravity, GravityModel};
pub use error::{Error, Result};
