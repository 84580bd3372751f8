//! The servo loops that hold the proof masses, at 1 kHz, all 18 axes side by side.
//!
//! ```text
//!           ┌──────────► Butterworth, mean of 100 ──► 10 Hz
//!           │
//! ┌─► PID ──┴─► amplifier ─► electrodes ─► (−) ─► proof mass ─┐
//! │             ▲ carrier                   ▲ input           │
//! └─────────────── converter delay ◄── position detector ◄────┘
//! ```
//!
//! Voltages are counted as the accelerations they nominally command, and the detector's output in
//! metres. Positions are measured from where each mass rests at the start; the steady pull on it
//! there is part of the accelerometer's bias.

use std::array::from_fn;

use super::CHANNELS;
use super::electrodes::ElectrodeSettings;
use super::loop_design::{Coefficients, LoopSettings, STEP, STEPS};
use crate::error::{Error, Result};
use crate::numerics::simd::vectorised;

/// The channels, padded to whole vector registers.
const LANES: usize = CHANNELS.next_multiple_of(4);
type Lanes = [f64; LANES];

#[derive(Clone, Default)]
struct State {
    input: Lanes,
    set_point: Lanes,
    /// Now, and one and two steps ago.
    position: [Lanes; 3],
    velocity: Lanes,
    detected: Lanes,
    integral: Lanes,
    derivative: Lanes,
    amplifier: [Lanes; 2],
    butterworth: [Lanes; 3],
}

/// What the loops are told to do in one tick.
#[expect(clippy::large_enum_variant, reason = "only one exists at a time")]
pub(super) enum Command {
    Hold,
    /// Adds these values, one in each step, to what the PID of a channel commands.
    Shake(usize, [f64; STEPS]),
    /// Takes the set points in a straight line to these positions.
    Move([f64; CHANNELS]),
}

/// What the loops put out in one tick.
pub(super) struct LoopOutput {
    pub acceleration: [f64; CHANNELS],
    pub saturated: [bool; CHANNELS],
}

#[derive(Clone)]
pub(super) struct ControlLoops {
    coefficients: Coefficients,
    range: Lanes,
    stiffness: Lanes,
    /// The quadratic factor at rest, and its change with each metre of displacement.
    quadratic: [Lanes; 2],
    stops: [[f64; 2]; CHANNELS],
    state: State,
}

fn lanes(value: impl Fn(usize) -> f64) -> Lanes {
    from_fn(|lane| if lane < CHANNELS { value(lane) } else { 0.0 })
}

/// Unlike `f64::clamp`, this is two vector instructions.
#[inline(always)]
fn limit(value: f64, range: f64) -> f64 {
    let value = if value < range { value } else { range };
    if value > -range { value } else { -range }
}

impl ControlLoops {
    /// Loops whose masses rest at the offsets that give these quadratic factors.
    pub fn new(
        settings: &LoopSettings,
        electrodes: &ElectrodeSettings,
        quadratic_factor: impl Fn(usize) -> f64,
    ) -> Self {
        Self {
            coefficients: Coefficients::new(settings),
            range: lanes(|channel| *settings.range.of(channel)),
            stiffness: lanes(|channel| electrodes.stiffness(channel)),
            quadratic: [lanes(&quadratic_factor), lanes(|channel| 1.0 / electrodes.unit_offset(channel))],
            stops: from_fn(|channel| {
                let rest = quadratic_factor(channel) * electrodes.unit_offset(channel);
                [-electrodes.free_play - rest, electrodes.free_play - rest]
            }),
            state: State::default(),
        }
    }

    /// Runs one tick, over which the accelerations go in a straight line to `input`.
    pub fn tick(&mut self, input: &[f64; CHANNELS], command: &Command) -> LoopOutput {
        let slope = lanes(|channel| (input[channel] - self.state.input[channel]) / STEPS as f64);
        let (mut sum, mut peak) = ([0.0; LANES], [0.0; LANES]);
        vectorised(
            #[inline(always)]
            || {
                for step in 0..STEPS {
                    let mut carrier = [0.0; LANES];
                    match command {
                        Command::Hold => {}
                        Command::Shake(channel, values) => carrier[*channel] = values[step],
                        Command::Move(targets) => {
                            for (set_point, target) in self.state.set_point.iter_mut().zip(targets) {
                                *set_point += (target - *set_point) / (STEPS - step) as f64;
                            }
                        }
                    }
                    self.step(&slope, &carrier, &mut sum, &mut peak);
                }
            },
        );
        for (channel, &[low, high]) in self.stops.iter().enumerate() {
            if !(low..=high).contains(&self.state.position[0][channel]) {
                self.state
                    .position
                    .iter_mut()
                    .for_each(|past| past[channel] = past[channel].clamp(low, high));
                self.state.velocity[channel] = 0.0;
            }
        }
        let scale = 1.0 / self.coefficients.output_gain();
        LoopOutput {
            acceleration: from_fn(|channel| scale * sum[channel]),
            saturated: from_fn(|channel| peak[channel] >= self.range[channel]),
        }
    }

    /// One millisecond. The compiler spreads the lanes over vector registers.
    #[inline(always)]
    fn step(&mut self, slope: &Lanes, carrier: &Lanes, sum: &mut Lanes, peak: &mut Lanes) {
        let (c, s) = (self.coefficients, &mut self.state);
        for lane in 0..LANES {
            let (position, range) = (s.position[0][lane], self.range[lane]);
            let detected =
                c.delay[0] * position + c.delay[1] * s.position[1][lane] + c.delay[2] * s.position[2][lane]
                    - s.set_point[lane];
            s.integral[lane] = limit(s.integral[lane] - c.integral * detected, range);
            s.derivative[lane] =
                c.derivative[1] * s.derivative[lane] - c.derivative[0] * (detected - s.detected[lane]);
            s.detected[lane] = detected;
            let command = limit(s.integral[lane] + s.derivative[lane] - c.proportional * detected, range);
            peak[lane] = if command.abs() > peak[lane] { command.abs() } else { peak[lane] };

            let drive = s.amplifier[0][lane] + s.amplifier[1][lane];
            for (lag, [gain, kept]) in s.amplifier.iter_mut().zip(c.amplifier) {
                lag[lane] = kept * lag[lane] + gain * (command + carrier[lane]);
            }
            let quadratic_factor = self.quadratic[0][lane] + self.quadratic[1][lane] * position;
            let electrostatic = drive + self.stiffness[lane] * position - quadratic_factor * drive * drive;
            s.input[lane] += slope[lane];
            s.velocity[lane] += STEP * (electrostatic - s.input[lane]);
            s.position[2][lane] = s.position[1][lane];
            s.position[1][lane] = position;
            s.position[0][lane] = position + STEP * s.velocity[lane];

            let [smooth, last, before] = &mut s.butterworth;
            smooth[lane] = c.real_pole * smooth[lane] + command;
            let filtered = smooth[lane] + c.complex_poles[0] * last[lane] + c.complex_poles[1] * before[lane];
            (before[lane], last[lane]) = (last[lane], filtered);
            sum[lane] += filtered;
        }
    }
}

/// The response of each channel at 10 Hz to a small impulse, until it has died out.
pub(super) fn impulse_responses(
    settings: &LoopSettings,
    electrodes: &ElectrodeSettings,
) -> Result<[Vec<f64>; CHANNELS]> {
    const LONGEST: usize = 100;
    // Small enough for the loop to be linear, whatever its range.
    const IMPULSE: f64 = 1e-15;
    let mut loops = ControlLoops::new(settings, electrodes, |_| 0.0);
    let mut responses: [Vec<f64>; CHANNELS] = Default::default();
    for tick in 0..LONGEST {
        let output = loops
            .tick(&[if tick == 0 { IMPULSE } else { 0.0 }; CHANNELS], &Command::Hold)
            .acceleration
            .map(|value| value / IMPULSE);
        responses.iter_mut().zip(output).for_each(|(response, value)| response.push(value));
        if tick > 0
            && responses.iter().all(|response| response[tick - 1].abs() + response[tick].abs() < 1e-11)
        {
            return Ok(responses);
        }
    }
    let cause = "with these gains and electrodes the loop is unstable, or does not settle within 10 s";
    Err(Error::setting("gradiometer.control_loop", cause))
}
