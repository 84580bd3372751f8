//! Drag-free control along x.
//!
//! Thrust acts on the measured acceleration at once, so the plant is a gain with a delay of about
//! 0.14 s. The controller integrates, and below a corner integrates again:
//! `L(s) = (ω_c/s) (1 + ω_i/s)`.

use std::f64::consts::TAU;

use eotvos_core::error::Error;
use eotvos_core::settings::{settings, unit};
use eotvos_numerics::noise::{Noise, ShapingFilter};
use eotvos_numerics::random::Streams;

use super::{TICK, TICK_RATE};

settings! {
    /// The controller that cancels the measured acceleration along x.
    struct DragFreeSettings {
        /// The frequency at which the controller's first integrator has unit gain.
        bandwidth: f64 { unit("Hz").within(1e-3, 0.8) },
        /// The frequency below which the controller integrates twice.
        corner: f64 { unit("Hz").within(0.0, 0.3) },
        /// The ASD of the random acceleration that the controller follows in a shaking phase.
        shaking: f64 { unit("m/s2/sqrt(Hz)").within(0.0, 1e-3) } = "0",
        /// The frequency band of that random acceleration.
        shaking_band: [f64; 2] { unit("Hz").within(1e-3, 0.5) } = "[0.05, 0.1]",
    }
    checked by |control: &Self| match control.shaking_band {
        [low, high] if high - low >= 1e-3 => Ok(()),
        _ => Err(Error::setting("shaking_band", "give the lower edge first, at least 1 mHz below the upper")),
    }
}

pub struct DragFreeControl {
    /// The change of thrust in a tick for each m/s² of error.
    gain: f64,
    corner: f64,
    reference: Noise,
    integral: f64,
    /// The number of ticks in which the thruster could not do as asked.
    pub limited_ticks: u64,
}

impl DragFreeControl {
    pub fn new(settings: &DragFreeSettings, mass: f64, streams: Streams) -> Self {
        let shaping_filter = ShapingFilter::band(settings.shaking, settings.shaking_band, TICK_RATE);
        Self {
            gain: mass * TAU * settings.bandwidth * TICK,
            corner: TAU * settings.corner * TICK,
            reference: Noise::new(shaping_filter, streams.named("drag_free/shaking")),
            integral: 0.0,
            limited_ticks: 0,
        }
    }

    /// Sets the thrust of the next tick from the `measured` acceleration along x. `adjust` changes the thrust, and says
    /// whether it could.
    pub fn steer(&mut self, measured: f64, shaking: bool, adjust: impl FnOnce(f64) -> bool) {
        let error = if shaking { self.reference.sample() } else { 0.0 } - measured;
        self.integral += self.corner * error;
        if !adjust(self.gain * (error + self.integral)) {
            self.integral = 0.0;
            self.limited_ticks += 1;
        }
    }
}
