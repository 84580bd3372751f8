//! An end-to-end simulator of GOCE-like gravity missions.
//!
//! The product is the `eotvos` command, described in the README. The library offers its gravity
//! field synthesis, [`GravityModel`], and the scoring of one's own estimator, [`GradiometerRecord`].
#![warn(missing_docs)]

// Each module imports only from the groups above its own, which tests/commands/architecture.rs checks.
mod gravity;
mod program;

mod scoring;

mod scenario;

mod budget;
mod pipeline;

mod campaign;

mod report;

mod cli;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzzing;

// Without it the fuzzer's build has only the parsers to compile.
#[cfg(not(fuzzing))]
#[doc(hidden)]
pub use cli::main;
pub use eotvos_core::earth::gravity::Gravity;
pub use eotvos_core::error::{Error, Result};

pub use gravity::GravityModel;
pub use scoring::own::{GradiometerRecord, Matrices, Score};
