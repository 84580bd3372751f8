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
mod assumptions;
mod closed_loop;
mod environment;
mod flight;
mod free_fall;
mod free_fall_settings;
mod mission;
mod onboard;
mod recorder;
mod sensors;
mod settings;
mod telemetry;
mod wind;

pub use assumptions::Assumptions;
pub use closed_loop::Simulation;
pub use free_fall::FreeFall;
pub use free_fall_settings::FreeFallSettings;
pub use mission::Mission;
pub use recorder::Block;
pub use settings::{MissionSettings, PhaseSettings};
