//! The ion thruster that pushes along x.

use eotvos_core::error::Error;
use eotvos_core::settings::{settings, unit};
use eotvos_numerics::noise::{Noise, ShapingFilter, Spectrum};
use eotvos_numerics::random::Streams;
use nalgebra::{Rotation3, Vector3};

use super::{Load, TICK, TICK_RATE};
use crate::events::Events;

settings! {
    /// The ion thruster.
    struct IonThrusterSettings {
        /// Whether the thruster runs. Without it the satellite falls through the air, and is not shaken along
        /// x.
        enabled: bool = "true",
        /// The least and the most thrust.
        range: [f64; 2] { unit("N").within(0.0, 10.0) },
        /// How fast the thrust can change.
        slew_rate: f64 { unit("N/s").positive() },
        /// The step in which thrust is commanded; 0 for none.
        resolution: f64 { unit("N").within(0.0, 1.0) } = "0",
        /// The ASD of the noise of the thrust.
        noise: Spectrum { unit("N/sqrt(Hz)") } = "0",
        /// Rotations of the thrust about y and z.
        misalignment: [f64; 2] { unit("rad").up_to(0.2) } = "0",
        /// Where the thrust acts.
        position: [f64; 3] { unit("m").up_to(100.0) },
        /// How often the beam goes out. The thrust is then nil, and afterwards rises from its least at the slew rate.
        beam_out_rate: f64 { unit("1/s").within(0.0, 0.1) } = "0",
        /// The mean duration of a beam-out.
        beam_out_duration: f64 { unit("s").within(0.1, 1e5) } = "5",
    }
    checked by |thruster: &Self| match thruster.range {
        [least, most] if least <= most => Ok(()),
        _ => Err(Error::setting("range", "give the least thrust first")),
    }
}

pub struct IonThruster {
    settings: IonThrusterSettings,
    direction: Vector3<f64>,
    noise: Noise,
    /// The thrust it is set to (N).
    level: f64,
    pub(crate) beam_outs: Events,
}

impl IonThruster {
    /// A thruster that is already running, as near to `thrust` (N) as it can.
    pub fn new(settings: &IonThrusterSettings, thrust: f64, streams: Streams) -> Self {
        let [pitch, yaw] = settings.misalignment;
        Self {
            direction: Rotation3::new(Vector3::new(0.0, pitch, yaw)) * Vector3::x(),
            noise: Noise::new(
                ShapingFilter::new(&settings.noise, TICK_RATE),
                streams.named("ion_thruster/noise"),
            ),
            level: thrust.clamp(settings.range[0], settings.range[1]),
            beam_outs: Events::new(
                streams.named("ion_thruster/beam_outs"),
                settings.beam_out_rate,
                settings.beam_out_duration,
            ),
            settings: settings.clone(),
        }
    }

    /// Changes the thrust for the next tick by as much of `change` as slew rate and range allow.
    /// Says whether that was all of it.
    pub fn adjust(&mut self, change: f64) -> bool {
        let wanted = self.level + change;
        let slew = self.settings.slew_rate * TICK;
        self.level =
            (self.level + change.clamp(-slew, slew)).clamp(self.settings.range[0], self.settings.range[1]);
        self.level == wanted || !self.settings.enabled
    }

    /// The force and the torque of the thrust during the tick at a `time`.
    pub fn fire(&mut self, time: f64) -> Load {
        if !self.settings.enabled {
            return Load::default();
        }
        let step = self.settings.resolution;
        let commanded = if step > 0.0 { step * (self.level / step).round() } else { self.level };
        let thrust = (commanded + self.noise.sample()).max(0.0);
        if self.beam_outs.is_running(time) {
            self.level = self.settings.range[0];
            return Load::default();
        }
        Load::at(&self.settings.position.into(), thrust * self.direction)
    }
}

#[cfg(test)]
mod tests {
    use eotvos_numerics::testing::assert_spectrum;

    use super::*;
    use crate::testing::preset;

    #[test]
    fn thrust_keeps_to_its_range_slew_rate_and_steps() {
        let mut thruster =
            IonThruster::new(&preset(&["ion_thruster.noise=0"]).ion_thruster.unwrap(), 0.0, Streams::new(1));
        let mut thrust_after = |ticks, change| {
            assert!((0..ticks).all(|_| !thruster.adjust(change)));
            thruster.fire(0.0).force.norm()
        };
        // From 1 mN at 2.5 mN/s, to the nearest 12 µN.
        for (ticks, change, expected) in [(20, 1.0, 6e-3), (100, 1.0, 20.004e-3), (100, -1.0, 0.996e-3)] {
            assert!((thrust_after(ticks, change) - expected).abs() < 1e-12);
        }
    }

    #[test]
    fn thrust_noise_has_the_spectrum_of_cesare_and_catastini() {
        let mut thruster = IonThruster::new(&preset(&[]).ion_thruster.unwrap(), 0.01, Streams::new(1));
        let thrust: Vec<f64> = (0..1 << 19).map(|_| thruster.fire(0.0).force.norm()).collect();
        assert_spectrum(&thrust, TICK_RATE, [5e-4, 5.0], |f| 5e-3 * 2e-3 / f.clamp(2e-3, 0.3));
    }
}
