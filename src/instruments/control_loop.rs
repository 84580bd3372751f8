//! The servo loops that hold the proof masses, at 1 kHz, all 18 axes side by side.
//!
//! ```text
//!           ┌──────────► Butterworth, mean of 100 ──► 10 Hz
//!           │
//! ┌─► PID ──┴─► amplifier ─► electrodes ─► (−) ─► proof mass ─┐
//! │                                         ▲ input           │
//! └─────────────── converter delay ◄── position detector ◄────┘
//! ```
//!
//! Voltages are counted as the accelerations they nominally command, and the detector's output in
//! metres. Positions are measured from where each mass rests at the start; the steady pull on it
//! there is part of the accelerometer's bias.

use std::array::from_fn;
use std::f64::consts::TAU;

use super::CHANNELS;
use super::axis_settings::BySensitivity;
use super::electrodes::ElectrodeSettings;
use crate::error::{Error, Result};
use crate::numerics::simd::vectorised;
use crate::settings::{settings, unit};
use crate::spacecraft::TICK;

/// Steps in a tick, and the length of one (s).
const STEPS: usize = 100;
const STEP: f64 = TICK / STEPS as f64;

/// The channels, padded to whole vector registers.
const LANES: usize = CHANNELS.next_multiple_of(4);
type Lanes = [f64; LANES];

settings! {
    /// The servo loop of every axis. Its gains are accelerations for each metre of displacement.
    struct LoopSettings {
        /// The proportional gain.
        proportional: f64 { unit("1/s2").positive() },
        /// The integral gain.
        integral: f64 { unit("1/s3").positive() },
        /// The derivative gain.
        derivative: f64 { unit("1/s").positive() },
        /// The frequency above which the derivative term levels off.
        derivative_cutoff: f64 { unit("Hz").within(1.0, 500.0) },
        /// The delay of the position detector's converter.
        delay: f64 { unit("s").within(0.0, 2.0 * STEP) },
        /// The two real poles of the drive amplifier.
        amplifier_poles: [f64; 2] { unit("Hz").within(1.0, 1e5) },
        /// The cut-off of the third-order Butterworth filter at the output.
        output_cutoff: f64 { unit("Hz").within(1.0, 100.0) },
        /// The largest acceleration that the loop can command: the range of the DFAC channel.
        range: BySensitivity<f64> { unit("m/s2").within(1e-9, 1.0) },
    }
    checked by |settings: &Self| match (settings.amplifier_poles[0] / settings.amplifier_poles[1] - 1.0).abs() {
        1e-3.. => Ok(()),
        _ => Err(Error::setting("amplifier_poles", "the two poles must differ")),
    }
}

/// The loop's difference equations.
#[derive(Clone, Copy)]
struct Coefficients {
    /// The weights of the present position and the two before.
    delay: [f64; 3],
    proportional: f64,
    integral: f64,
    /// The gain on the change of position, and the share kept from the last step.
    derivative: [f64; 2],
    /// The amplifier as two lags in parallel, exact for a held input: each one's gain and kept share.
    amplifier: [[f64; 2]; 2],
    /// The share kept by the Butterworth filter's real pole, and the feedback of its complex pair.
    real_pole: f64,
    complex_poles: [f64; 2],
}

impl Coefficients {
    fn new(settings: &LoopSettings) -> Self {
        let kept = |frequency: f64| (-TAU * frequency * STEP).exp();
        let lag = |pole: f64, other: f64| [other / (other - pole) * (1.0 - kept(pole)), kept(pole)];
        let ([slow, fast], cutoff) = (settings.amplifier_poles, settings.output_cutoff);
        let smoothing = kept(settings.derivative_cutoff);
        Self {
            delay: from_fn(|lag| (1.0 - (settings.delay / STEP - lag as f64).abs()).max(0.0)),
            proportional: settings.proportional,
            integral: settings.integral * STEP,
            derivative: [settings.derivative * (1.0 - smoothing) / STEP, smoothing],
            amplifier: [lag(slow, fast), lag(fast, slow)],
            real_pole: kept(cutoff),
            complex_poles: [
                2.0 * kept(cutoff / 2.0) * (0.75_f64.sqrt() * TAU * cutoff * STEP).cos(),
                -kept(cutoff),
            ],
        }
    }

    /// The steady gain of the output filter's recursions and of the sum over a tick.
    fn output_gain(&self) -> f64 {
        STEPS as f64 / ((1.0 - self.real_pole) * (1.0 - self.complex_poles[0] - self.complex_poles[1]))
    }
}

#[derive(Clone, Default)]
struct State {
    input: Lanes,
    /// Now, and one and two steps ago.
    position: [Lanes; 3],
    velocity: Lanes,
    detected: Lanes,
    integral: Lanes,
    derivative: Lanes,
    amplifier: [Lanes; 2],
    butterworth: [Lanes; 3],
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
    free_play: f64,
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
            quadratic: [lanes(quadratic_factor), lanes(|channel| 1.0 / electrodes.unit_offset(channel))],
            free_play: electrodes.free_play,
            state: State::default(),
        }
    }

    /// Runs one tick, over which the accelerations go in a straight line to `input`.
    pub fn tick(&mut self, input: &[f64; CHANNELS]) -> LoopOutput {
        let slope = lanes(|channel| (input[channel] - self.state.input[channel]) / STEPS as f64);
        let (mut sum, mut peak) = ([0.0; LANES], [0.0; LANES]);
        vectorised(
            #[inline(always)]
            || {
                for _ in 0..STEPS {
                    self.step(&slope, &mut sum, &mut peak);
                }
            },
        );
        for channel in 0..CHANNELS {
            if self.state.position[0][channel].abs() > self.free_play {
                self.state
                    .position
                    .iter_mut()
                    .for_each(|past| past[channel] = limit(past[channel], self.free_play));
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
    fn step(&mut self, slope: &Lanes, sum: &mut Lanes, peak: &mut Lanes) {
        let (c, s) = (self.coefficients, &mut self.state);
        for lane in 0..LANES {
            let (position, range) = (s.position[0][lane], self.range[lane]);
            let detected =
                c.delay[0] * position + c.delay[1] * s.position[1][lane] + c.delay[2] * s.position[2][lane];
            s.integral[lane] = limit(s.integral[lane] - c.integral * detected, range);
            s.derivative[lane] =
                c.derivative[1] * s.derivative[lane] - c.derivative[0] * (detected - s.detected[lane]);
            s.detected[lane] = detected;
            let command = limit(s.integral[lane] + s.derivative[lane] - c.proportional * detected, range);
            peak[lane] = if command.abs() > peak[lane] { command.abs() } else { peak[lane] };

            let drive = s.amplifier[0][lane] + s.amplifier[1][lane];
            for (lag, [gain, kept]) in s.amplifier.iter_mut().zip(c.amplifier) {
                lag[lane] = kept * lag[lane] + gain * command;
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
            .tick(&[if tick == 0 { IMPULSE } else { 0.0 }; CHANNELS])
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::fourier::{Complex, response_of};
    use crate::scenario::preset;

    /// The loop gain of the continuous system that the settings describe, with half a step for the hold.
    fn open_loop(settings: &LoopSettings, stiffness: f64, frequency: f64) -> Complex {
        let s = Complex::new(0.0, TAU * frequency);
        let lag = |pole: f64| (1.0 + s / (TAU * pole)).inv();
        let pid = settings.proportional
            + settings.integral / s
            + settings.derivative * s * lag(settings.derivative_cutoff);
        let amplifier = lag(settings.amplifier_poles[0]) * lag(settings.amplifier_poles[1]);
        pid * amplifier * (-s * (settings.delay + STEP / 2.0)).exp() / (s * s - stiffness)
    }

    #[test]
    fn the_loop_responds_as_its_continuous_transfer_function() {
        let gradiometer = preset(&[]).gradiometer;
        let (settings, electrodes) = (&gradiometer.control_loop, &gradiometer.electrodes);
        let responses = impulse_responses(settings, electrodes).unwrap();
        for (channel, frequency) in [(0, 0.01), (0, 0.1), (0, 1.0), (1, 0.01), (1, 0.1), (1, 1.0)] {
            let (gain, s) = (
                open_loop(settings, electrodes.stiffness(channel), frequency),
                Complex::new(0.0, TAU * frequency),
            );
            let amplifier = settings
                .amplifier_poles
                .iter()
                .map(|pole| (1.0 + s / (TAU * pole)).inv())
                .product::<Complex>();
            let x = s / (TAU * settings.output_cutoff);
            let sinc = (TAU * frequency * TICK / 2.0).sin() / (TAU * frequency * TICK / 2.0);
            // The straight lines between inputs give sinc², and the mean one more, with its delay.
            let filters = sinc.powi(3) * (-s * TICK / 2.0).exp() / ((1.0 + x) * (1.0 + x + x * x));
            let ratio = response_of(&responses[channel], frequency * TICK)
                / (gain / (1.0 + gain) / amplifier * filters);
            // Sampling shifts the output by up to three steps, and folds back images of order (f/10 Hz)³.
            assert!(
                (ratio.norm() - 1.0).abs() < 4e-3 * frequency.powi(2),
                "{channel} at {frequency}: {ratio}"
            );
            assert!(ratio.arg().abs() < 3.0 * STEP * TAU * frequency, "{channel} at {frequency}: {ratio}");
        }
    }

    #[test]
    fn the_preset_has_the_margins_that_the_manual_states() {
        let gradiometer = preset(&[]).gradiometer;
        for channel in [0, 1] {
            let gain = |tenths: i32| {
                open_loop(
                    &gradiometer.control_loop,
                    gradiometer.electrodes.stiffness(channel),
                    0.1 * f64::from(tenths),
                )
            };
            let crossover = (10..).find(|&tenths| gain(tenths).norm() < 1.0).unwrap();
            let reversal = (crossover..).find(|&tenths| gain(tenths).im > 0.0).unwrap();
            let (phase_margin, gain_margin) =
                ((-gain(crossover)).arg().to_degrees(), -20.0 * gain(reversal).norm().log10());
            assert!(crossover / 10 == 15 && phase_margin as u32 == 45 && gain_margin as u32 == 10);
        }
    }

    #[test]
    fn an_unstable_loop_is_refused() {
        let gradiometer = preset(&["gradiometer.control_loop.derivative=400"]).gradiometer;
        assert!(impulse_responses(&gradiometer.control_loop, &gradiometer.electrodes).is_err());
    }
}
