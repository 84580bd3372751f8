//! The Earth and its surroundings: time, frames, gravity, tides, Sun and Moon, air and magnetic field.

pub mod atmosphere;
pub mod bodies;
pub mod calendar;
pub mod embedded;
pub mod gravitation;
pub mod gravity;
pub mod gravity_errors;
pub mod kepler;
pub mod magnetic;
pub mod orientation;
pub mod radiation;
pub mod sky;
pub mod space_weather;
pub mod tide_system;
pub mod tides;
pub mod time;

/// The semi-major axis (m) and flattening of the WGS84 ellipsoid.
pub const EQUATORIAL_RADIUS: f64 = 6_378_137.0;
pub const FLATTENING: f64 = 1.0 / 298.257_223_563;
const LIGHT_SPEED: f64 = 299_792_458.0;
