//! Kinematic positions of the centre of mass.

use nalgebra::Vector3;

use crate::numerics::noise::{Colour, Noise};
use crate::numerics::random::Streams;
use crate::settings::{settings, unit};
use crate::spacecraft::TICKS_PER_SECOND;

settings! {
    /// The GNSS receiver.
    struct GnssSettings {
        /// The time between positions, in whole seconds.
        interval: f64 { unit("s").within(1.0, 3600.0) },
        /// The standard deviation of the white noise of each coordinate.
        noise: f64 { unit("m").within(0.0, 1e3) } = "0",
    }
    checked by |gnss: &Self| crate::settings::whole_seconds("interval", gnss.interval)
}

pub(crate) struct Gnss {
    /// Ticks between positions.
    pub interval: i64,
    noise: Noise,
}

impl Gnss {
    pub fn new(settings: &GnssSettings, streams: Streams) -> Self {
        let noise = Noise::new(Colour::White(settings.noise), streams.named("gnss/noise"));
        Self { interval: settings.interval.round() as i64 * TICKS_PER_SECOND, noise }
    }

    pub fn read(&mut self, position: &Vector3<f64>) -> Vector3<f64> {
        position.map(|coordinate| coordinate + self.noise.sample())
    }
}
