//! A part of `eotvos`, with no stable API.
//!
//! The simulator. No estimator can name it or its [`truth`], since `eotvos-estimation` does not depend on it.

pub mod engine;
mod events;
pub mod instruments;
pub mod spacecraft;
#[cfg(test)]
mod testing;
pub mod truth;
