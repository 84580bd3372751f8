//! The 18 servo loops at either fidelity, and the commands that they are carrying out.

use std::array::from_fn;

use eotvos_core::measurements::{Correction, Excitation};

use super::CHANNELS;
use super::control_loop::{Command, ControlLoops, LoopOutput};
use super::gradiometer_settings::{Fidelity, GradiometerSettings};
use super::loop_design::{STEP, STEPS};
use super::proof_mass_shaking::carrier;
use super::reduced_loop::ReducedLoops;
use crate::spacecraft::TICK_RATE;

/// The time (s) in which proof masses are moved: slowly enough for no axis to saturate.
pub const MOVE_TIME: f64 = 20.0;

enum Loops {
    Full(Box<ControlLoops>),
    Reduced(Box<ReducedLoops>),
}

pub(super) struct Servo {
    loops: Loops,
    orders: Orders,
}

struct Orders {
    /// The last excitation, with the amplitude that it really has.
    excitation: Option<Excitation>,
    /// The time at which the last move began (s).
    moved_at: f64,
    /// The set points before and after that move (m).
    set_points: [[f64; CHANNELS]; 2],
}

impl Servo {
    pub fn new(settings: &GradiometerSettings, responses: &[Vec<f64>; CHANNELS]) -> Self {
        // The read-out will scale the quadratic term too.
        let quadratic_factor =
            |channel| settings.quadratic_factor.of(channel) / (1.0 + settings.scale_factor.of(channel));
        let design = &settings.control_loop;
        let electrodes = &settings.electrodes;
        let loops = match settings.fidelity {
            Fidelity::Loop => Loops::Full(ControlLoops::new(design, electrodes, quadratic_factor).into()),
            Fidelity::Reduced => {
                Loops::Reduced(ReducedLoops::new(design, responses, quadratic_factor).into())
            }
        };
        Self {
            loops,
            orders: Orders {
                excitation: None,
                moved_at: f64::NEG_INFINITY,
                set_points: [[0.0; CHANNELS]; 2],
            },
        }
    }

    pub fn excite(&mut self, settings: &GradiometerSettings, excitation: &Excitation) {
        let error = settings.carrier_error.0[excitation.accelerometer][excitation.axis];
        self.orders.excitation =
            Some(Excitation { amplitude: excitation.amplitude * (1.0 + error), ..*excitation });
    }

    pub fn correct(&mut self, settings: &GradiometerSettings, correction: &Correction) {
        let gain = |channel| {
            (1.0 + settings.adjustment_error.of(channel)) / (1.0 + settings.scale_factor.of(channel))
        };
        let before = self.orders.set_points[1];
        self.orders.set_points =
            [before, from_fn(|c| before[c] + gain(c) * correction.offset.as_flattened()[c])];
        self.orders.moved_at = correction.time;
    }

    /// How far a channel's proof mass is from its initial position, once the last move is over (m).
    pub fn displacement(&self, channel: usize) -> f64 {
        self.orders.set_points[1][channel]
    }

    /// The channel that is being shaken, and the carrier's amplitude.
    pub fn shaken(&self, tick: i64) -> Option<(usize, f64)> {
        self.orders.running(tick as f64 / TICK_RATE).map(|e| (3 * e.accelerometer + e.axis, e.amplitude))
    }

    /// Runs the tick of this number, over which the accelerations go in a straight line to `input`.
    pub fn tick(&mut self, tick: i64, input: &[f64; CHANNELS]) -> LoopOutput {
        match &mut self.loops {
            Loops::Full(loops) => loops.tick(input, &self.orders.command(tick)),
            Loops::Reduced(loops) => loops.tick(input),
        }
    }
}

impl Orders {
    /// The excitation that runs in the tick that ends at `time`.
    fn running(&self, time: f64) -> Option<&Excitation> {
        self.excitation.as_ref().filter(|e| time > e.start && time <= e.start + e.duration)
    }

    fn command(&self, tick: i64) -> Command {
        let time = tick as f64 / TICK_RATE;
        if let Some(excitation) = self.running(time) {
            let steps_before = (tick - 1 - (excitation.start * TICK_RATE) as i64) * STEPS as i64;
            let values = from_fn(|step| carrier(excitation, (steps_before + 1 + step as i64) as f64 * STEP));
            return Command::Shake(3 * excitation.accelerometer + excitation.axis, values);
        }
        match (time - self.moved_at) / MOVE_TIME {
            fraction @ 0.0..=1.0 => {
                let eased = fraction.powi(3) * (10.0 + fraction * (6.0 * fraction - 15.0));
                let [from, to] = &self.set_points;
                Command::Move(from_fn(|channel| from[channel] + eased * (to[channel] - from[channel])))
            }
            _ => Command::Hold,
        }
    }
}
