//! The tests of the command as users call it. They are one program, since each further one would be linked anew.
#![cfg(test)]

mod architecture;
mod campaign;
#[cfg(target_os = "linux")]
mod clusters;
mod common;
mod everyday;
mod files;
mod gravity;
mod joint;
mod kinematic;
mod layouts;
mod library;
mod long_records;
#[cfg(unix)]
mod own_estimator;
mod plan;
mod quiet_flight;
mod recovery;
mod run;
mod surroundings;
mod three_step;
