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

use pulp::{Arch, Simd, WithSimd};

use super::electrodes::ElectrodeSettings;
use super::loop_design::{Coefficients, LoopSettings, STEP, STEPS};
use super::{CHANNELS, Channels, channels};
use crate::error::{Error, Result};
use crate::numerics::simd::Wide;

/// The steps that one register of channels takes before the next has its turn. More would save loads and
/// stores, but leave the processor no other register's steps to fill the waits with.
const STRIDE: usize = 2;

#[derive(Clone, Default)]
struct State {
    input: Channels,
    set_point: Channels,
    /// Now, and one and two steps ago.
    position: [Channels; 3],
    velocity: Channels,
    integral: Channels,
    /// Lags without their gains: of the detected position, for the derivative, and the amplifier's two.
    lagging: Channels,
    amplifier: [Channels; 2],
    butterworth: [Channels; 3],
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
    range: Channels,
    stiffness: Channels,
    /// The quadratic factor at rest, and its change with each metre of displacement.
    quadratic: [Channels; 2],
    stops: [[f64; 2]; CHANNELS],
    state: State,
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
            range: channels(|channel| *settings.range.of(channel)),
            stiffness: channels(|channel| electrodes.stiffness(channel)),
            quadratic: [
                channels(&quadratic_factor),
                channels(|channel| 1.0 / electrodes.unit_offset(channel)),
            ],
            stops: from_fn(|channel| {
                let rest = quadratic_factor(channel) * electrodes.unit_offset(channel);
                [-electrodes.free_play - rest, electrodes.free_play - rest]
            }),
            state: State::default(),
        }
    }

    /// Runs one tick, over which the accelerations go in a straight line to `input`.
    pub fn tick(&mut self, input: &[f64; CHANNELS], command: &Command) -> LoopOutput {
        let Tick { sum, peak, .. } = match command {
            Command::Hold => self.run::<false>(input, command),
            _ => self.run::<true>(input, command),
        };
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

    fn run<const COMMANDED: bool>(&mut self, input: &[f64; CHANNELS], command: &Command) -> Tick {
        let slope =
            |to: &[f64; CHANNELS], from: &Channels| channels(|c| (to[c] - from[c]) * (1.0 / STEPS as f64));
        let mut tick = Tick { input_slope: slope(input, &self.state.input), ..Tick::default() };
        let mut carrier = &[0.0; STEPS];
        match command {
            Command::Hold => {}
            Command::Shake(channel, values) => (tick.shaken[*channel], carrier) = (1.0, values),
            Command::Move(targets) => tick.set_point_slope = slope(targets, &self.state.set_point),
        }
        Arch::new().dispatch(Steps::<COMMANDED> { loops: self, tick: &mut tick, carrier });
        tick
    }
}

/// What holds for one tick, and what is gathered over it.
#[derive(Default)]
struct Tick {
    input_slope: Channels,
    set_point_slope: Channels,
    /// 1 in the channel that gets the carrier.
    shaken: Channels,
    /// Of the Butterworth filter's output, and of the command's size.
    sum: Channels,
    peak: Channels,
}

/// The hundred steps of a tick. Unless they are `COMMANDED` there is no carrier and no move.
struct Steps<'a, const COMMANDED: bool> {
    loops: &'a mut ControlLoops,
    tick: &'a mut Tick,
    carrier: &'a [f64; STEPS],
}

impl<const COMMANDED: bool> WithSimd for Steps<'_, COMMANDED> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for carrier in self.carrier.as_chunks::<STRIDE>().0 {
            for part in 0..Wide::<S>::count(CHANNELS) {
                for &carrier in carrier {
                    step::<S, COMMANDED>(simd, self.loops, self.tick, part, carrier);
                }
            }
        }
    }
}

/// One millisecond of the channels in one register: 29 operations, 17 of them with a multiplication and an addition.
#[inline(always)]
fn step<S: Simd, const COMMANDED: bool>(
    simd: S,
    loops: &mut ControlLoops,
    tick: &mut Tick,
    part: usize,
    carrier: f64,
) {
    let (c, s) = (&loops.coefficients, &mut loops.state);
    macro_rules! get {
        ($channels:expr) => {
            Wide::load(simd, &$channels, part)
        };
    }
    macro_rules! set {
        ($channels:expr, $value:expr) => {{
            let value = $value;
            value.store(&mut $channels, part);
            value
        }};
    }
    let ([position, last, before], range) =
        ([get!(s.position[0]), get!(s.position[1]), get!(s.position[2])], get!(loops.range));
    if COMMANDED {
        set!(s.set_point, get!(s.set_point) + get!(tick.set_point_slope));
    }
    let detected = (-get!(s.set_point))
        .plus_times(c.delay[2], before)
        .plus_times(c.delay[1], last)
        .plus_times(c.delay[0], position);
    let integral =
        set!(s.integral, get!(s.integral).plus_times(-c.integral, detected).min(range).max(-range));
    let ([derivative, kept], lagging) = (c.derivative, get!(s.lagging));
    set!(s.lagging, detected.plus_times(kept, lagging));
    let wanted = integral
        .plus_times(derivative * (1.0 - kept), lagging)
        .plus_times(-c.proportional - derivative, detected);
    let command = wanted.min(range).max(-range);
    set!(tick.peak, get!(tick.peak).max(command.abs()));

    let ([[slow_gain, slow_kept], [fast_gain, fast_kept]], [slow, fast]) =
        (c.amplifier, [get!(s.amplifier[0]), get!(s.amplifier[1])]);
    let drive = (Wide::splat(simd, slow_gain) * slow).plus_times(fast_gain, fast);
    let amplified = if COMMANDED { command.plus_times(carrier, get!(tick.shaken)) } else { command };
    set!(s.amplifier[0], amplified.plus_times(slow_kept, slow));
    set!(s.amplifier[1], amplified.plus_times(fast_kept, fast));

    let input = set!(s.input, get!(s.input) + get!(tick.input_slope));
    let quadratic_factor = get!(loops.quadratic[0]).plus(get!(loops.quadratic[1]), position);
    let acceleration =
        (drive - input).plus(get!(loops.stiffness), position).minus(quadratic_factor, drive * drive);
    let velocity = set!(s.velocity, get!(s.velocity).plus_times(STEP, acceleration));
    set!(s.position[2], last);
    set!(s.position[1], position);
    set!(s.position[0], position.plus_times(STEP, velocity));

    let smooth = set!(s.butterworth[0], command.plus_times(c.real_pole, get!(s.butterworth[0])));
    let [last, before] = [get!(s.butterworth[1]), get!(s.butterworth[2])];
    let filtered = set!(
        s.butterworth[1],
        smooth.plus_times(c.complex_poles[1], before).plus_times(c.complex_poles[0], last)
    );
    set!(s.butterworth[2], last);
    set!(tick.sum, get!(tick.sum) + filtered);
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
