//! The Earth and its surroundings: time, frames, gravity, Sun and Moon, air and magnetic field.

pub(crate) mod gravity;
pub(crate) mod time;
