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

use eotvos_core::error::{Error, Result};
use eotvos_numerics::simd::Registers;
use pulp::{Arch, Simd, WithSimd};

use super::electrodes::ElectrodeSettings;
use super::loop_design::{Coefficients, LoopSettings, STEP, STEPS};
use super::{CHANNELS, Channels, channels};

#[derive(Clone, Default)]
struct State {
    input: Channels,
    set_point: Channels,
    /// The displacement of the proof mass (m) at this step, and one and two steps ago.
    position: [Channels; 3],
    /// The velocity of the proof mass, in metres a step.
    velocity: Channels,
    integral: Channels,
    /// The first-order lag of the detected position, without its gain, for the derivative term.
    lagging: Channels,
    /// The amplifier's two lags, without their gains.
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
        let [mut sum, mut peak] = [Channels::ZERO; 2];
        let input = Channels::new(*input);
        Arch::new().dispatch(Tick { loops: self, input: &input, command, sum: &mut sum, peak: &mut peak });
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
}

/// The hundred steps of a tick.
struct Tick<'a> {
    loops: &'a mut ControlLoops,
    input: &'a Channels,
    command: &'a Command,
    /// The sum of the Butterworth filter's output over the tick.
    sum: &'a mut Channels,
    /// The largest absolute value of the PID's command in the tick.
    peak: &'a mut Channels,
}

impl WithSimd for Tick<'_> {
    type Output = ();

    /// Each step waits for the one before. AVX-512 has the registers to run all channels side by side meanwhile; without it one register
    /// of channels runs after the other, so that its state stays out of memory.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if S::F64_LANES == 8 { self.run::<S, 3>(simd) } else { self.run::<S, 1>(simd) }
    }
}

impl Tick<'_> {
    #[inline(always)]
    fn run<S: Simd, const K: usize>(mut self, simd: S) {
        let mut commands = [Registers::splat(simd, 0.0); STEPS];
        for part in 0..Registers::<S, K>::count(CHANNELS) {
            match self.command {
                Command::Hold => self.balance::<S, K, false>(simd, part, &mut commands),
                _ => self.balance::<S, K, true>(simd, part, &mut commands),
            }
            self.filter(simd, part, &commands);
        }
    }

    /// The closed loop, in 21 operations a step. Unless it is `COMMANDED` there is no carrier and no move.
    #[inline(always)]
    fn balance<S: Simd, const K: usize, const COMMANDED: bool>(
        &mut self,
        simd: S,
        part: usize,
        commands: &mut [Registers<S, K>; STEPS],
    ) {
        let ControlLoops { coefficients: c, range, stiffness, quadratic, state: s, .. } = &mut *self.loops;
        let (splat, load) = Registers::<S, K>::makers(simd, part);
        let (mut shaken, mut carrier, mut target) = (Channels::ZERO, &[0.0; STEPS], s.set_point);
        match self.command {
            Command::Shake(channel, values) if COMMANDED => (shaken[*channel], carrier) = (1.0, values),
            Command::Move(targets) if COMMANDED => target = Channels::new(*targets),
            _ => {}
        }

        // The gains are gathered so that each term is one operation. Accelerations count in metres a step squared.
        let ([derivative, kept], [[slow_gain, slow_kept], [fast_gain, fast_kept]]) =
            (c.derivative, c.amplifier);
        let (on_lagging, on_detected) = (derivative * (1.0 - kept), -c.proportional - derivative);
        let (per_step, drive_gain) = (splat(STEP * STEP), splat(STEP * STEP * slow_gain));
        let (range, stiffness, shaken) = (load(range), load(stiffness) * per_step, load(&shaken));
        let quadratic_gain = drive_gain * splat(slow_gain);
        let quadratic = [load(&quadratic[0]) * quadratic_gain, load(&quadratic[1]) * quadratic_gain];
        let (mut input, mut set_point, share) =
            (load(&s.input) * per_step, load(&s.set_point), splat(1.0 / STEPS as f64));
        let (input_slope, set_point_slope) =
            ((load(self.input) * per_step - input) * share, (load(&target) - set_point) * share);

        let [mut position, mut last, mut before] =
            [load(&s.position[0]), load(&s.position[1]), load(&s.position[2])];
        let [mut velocity, mut integral, mut lagging] =
            [load(&s.velocity), load(&s.integral), load(&s.lagging)];
        let [mut slow, mut fast] = [load(&s.amplifier[0]), load(&s.amplifier[1])];
        for (command, &carrier) in commands.iter_mut().zip(carrier) {
            if COMMANDED {
                set_point = set_point + set_point_slope;
            }
            let delayed = (-set_point).plus_times(c.delay[2], before).plus_times(c.delay[1], last);
            let detected = delayed.plus_times(c.delay[0], position);

            input = input + input_slope;
            let drive = slow.plus_times(fast_gain / slow_gain, fast);
            let gain = drive_gain.minus(quadratic[0].plus(quadratic[1], position), drive);
            velocity = (velocity - input).plus(stiffness, position).plus(gain, drive);
            (before, last, position) = (last, position, position + velocity);

            integral = integral.plus_times(-c.integral, detected).min(range).max(-range);
            *command = integral
                .plus_times(on_lagging, lagging)
                .plus_times(on_detected, detected)
                .min(range)
                .max(-range);
            lagging = detected.plus_times(kept, lagging);
            let amplified = if COMMANDED { command.plus_times(carrier, shaken) } else { *command };
            (slow, fast) = (amplified.plus_times(slow_kept, slow), amplified.plus_times(fast_kept, fast));
        }
        let State { position: [now, earlier, earliest], amplifier: [slow_lag, fast_lag], .. } = s;
        for (value, place) in [
            (load(self.input), &mut s.input),
            (load(&target), &mut s.set_point),
            (position, now),
            (last, earlier),
            (before, earliest),
            (velocity, &mut s.velocity),
            (integral, &mut s.integral),
            (lagging, &mut s.lagging),
            (slow, slow_lag),
            (fast, fast_lag),
        ] {
            value.store(place, part);
        }
    }

    /// What is read out of the loop, in 6 operations a step.
    #[inline(always)]
    fn filter<S: Simd, const K: usize>(&mut self, simd: S, part: usize, commands: &[Registers<S, K>; STEPS]) {
        let (c, state) = (&self.loops.coefficients, &mut self.loops.state.butterworth);
        let (splat, load) = Registers::<S, K>::makers(simd, part);
        let ([mut smooth, mut last, mut before], [mut sum, mut peak]) =
            ([load(&state[0]), load(&state[1]), load(&state[2])], [splat(0.0); 2]);
        for command in commands {
            smooth = command.plus_times(c.real_pole, smooth);
            (before, last) =
                (last, smooth.plus_times(c.complex_poles[1], before).plus_times(c.complex_poles[0], last));
            (sum, peak) = (sum + last, peak.max(command.abs()));
        }
        for (value, place) in [smooth, last, before, sum, peak]
            .into_iter()
            .zip(state.iter_mut().chain([&mut *self.sum, self.peak]))
        {
            value.store(place, part);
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
