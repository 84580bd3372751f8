//! The multi-rate engine.
//!
//! | rate | what |
//! | --- | --- |
//! | 1 kHz | the accelerometers' loops |
//! | 10 Hz | orbit, attitude, actuators, controllers and the DFAC channel |
//! | 2 Hz | star trackers, magnetic torquers, and the loads on the panels |
//! | 1 Hz | science channel and truth |
//! | every 3 s, interpolated | gravity and magnetic field; the air every 12 s |
//!
//! A satellite in free fall has the same surroundings, but no control loops, and steps of 1 s.
//!
//! It hands out its results in blocks, so memory does not grow with the duration.

mod arc;
mod engine;
mod environment;
mod flight;
mod free_fall;
mod free_fall_settings;
mod mission;
mod onboard;
mod recorder;
mod settings;
#[cfg(test)]
mod tests;

pub(crate) use engine::Simulation;
pub(crate) use free_fall::FreeFall;
pub(crate) use free_fall_settings::FreeFallSettings;
pub(crate) use mission::Mission;
pub(crate) use recorder::Block;
pub(crate) use settings::{MissionSettings, PhaseSettings};
