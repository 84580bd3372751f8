//! The Earth and its surroundings: time, frames, gravity, tides, Sun and Moon, air and magnetic field.

pub(crate) mod atmosphere;
pub(crate) mod bodies;
mod calendar;
mod embedded;
pub(crate) mod gravitation;
pub(crate) mod gravity;
pub(crate) mod gravity_errors;
pub(crate) mod kepler;
pub(crate) mod magnetic;
pub(crate) mod orientation;
pub(crate) mod radiation;
pub(crate) mod sky;
pub(crate) mod space_weather;
pub(crate) mod tides;
pub(crate) mod time;

/// The semi-major axis (m) and flattening of the WGS84 ellipsoid.
pub(crate) const EQUATORIAL_RADIUS: f64 = 6_378_137.0;
pub(crate) const FLATTENING: f64 = 1.0 / 298.257_223_563;
const LIGHT_SPEED: f64 = 299_792_458.0;
