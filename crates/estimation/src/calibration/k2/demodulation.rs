//! The combinations of table 4.1-1 of Cesare and Catastini (2008), and their Fourier component at the bursts'
//! frequency.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use eotvos_core::measurements::{AXES, Axes, Excitation, Measurements};
use eotvos_numerics::fourier::{self, Complex};
use eotvos_numerics::window::runs;

use super::Channel;
use crate::processing::usual_step;

/// The fewest periods in a row that leave bins to judge the noise from.
const FEWEST_PERIODS: usize = 4;

/// The range of the bins that give the noise, as fractions of the bursts' frequency. The spikes of inverted bursts
/// lie at 0.5 and 1.5.
const NEIGHBOURS: RangeInclusive<f64> = 0.55..=1.45;

pub(super) fn axis_name(excitation: &Excitation) -> String {
    format!("axis {} of accelerometer {}", AXES[excitation.axis], excitation.accelerometer + 1)
}

/// Half the shaken axis, with what cancels the linear and the angular accelerations in it.
fn combination(a: &Axes, baselines: [f64; 3], accelerometer: usize, axis: usize) -> f64 {
    let differential = |pair: usize, axis: usize| (a[pair][axis] - a[pair + 3][axis]) / 2.0;
    let (pair, sign) = (accelerometer % 3, if accelerometer < 3 { 1.0 } else { -1.0 });
    let partner =
        if axis == pair { 0.0 } else { baselines[pair] / baselines[axis] * differential(axis, pair) };
    sign * (differential(pair, axis) + partner)
}

/// A combination's spectrum at and around the bursts' frequency. A wave Re(c e^(iωt)) has the amplitude c.
#[derive(Clone, Copy, Default)]
pub(super) struct Line {
    pub amplitude: Complex,
    /// The amplitude that a quadratic factor of 1 s²/m would give.
    pub of_unit_factor: Complex,
    /// The time that could be used (s).
    pub duration: f64,
    /// The sum of the PSDs of the neighbouring bins, and their number.
    noise: [f64; 2],
}

/// The ASD of the noise around these lines (m/s²/√Hz). It has Student's factor, so that an error
/// over it has the variance 1 however few the bins.
pub(super) fn noise_asd(lines: impl Iterator<Item = Line>) -> f64 {
    let [power, bins] = lines.fold([0.0; 2], |sum, line| [sum[0] + line.noise[0], sum[1] + line.noise[1]]);
    (power / (bins - 1.0)).sqrt()
}

/// The noise ASD (m/s²/√Hz) that an excitation would be measured against, in measurements without it.
pub fn background(
    measurements: &Measurements,
    channel: Channel,
    excitation: &Excitation,
) -> Result<f64, String> {
    Line::new(measurements, channel, excitation).map(|line| noise_asd([line].into_iter()))
}

/// The fundamental of the squared envelope; for a rectangle, that of a sine of amplitude 2/π.
fn fundamental(Excitation { period, rise_time, .. }: &Excitation) -> Complex {
    const STEPS: u32 = 200;
    // By parts: the envelope's square rises by 2s ds along one edge, and falls by 2(1 − s) ds along the other.
    let edges = (0..STEPS).map(|step| (f64::from(step) + 0.5) / f64::from(STEPS)).map(|fraction| {
        let phasor = |time: f64| Complex::cis(-TAU * time / period);
        2.0 * (fraction * phasor(fraction * rise_time)
            - (1.0 - fraction) * phasor(period / 2.0 + fraction * rise_time))
    });
    edges.sum::<Complex>() / f64::from(STEPS) * 2.0 / (Complex::I * TAU)
}

/// Takes out the jump and the kink with which a drifting series would join its own start. They would leak
/// into every bin: the gravity gradients drift by a thousand times the signal of 1 s²/m.
fn join_ends(series: &mut [f64], period: usize) {
    let means: Vec<f64> =
        series.chunks(period).map(|cycle| cycle.iter().sum::<f64>() / period as f64).collect();
    let count = means.len() as f64;
    let last = means.len() - 1;
    let slopes = [means[1] - means[0], means[last] - means[last - 1]];
    let jump = means[last] + slopes[1] / 2.0 - (means[0] - slopes[0] / 2.0);
    // The slopes are those one period inside each end.
    let curvature = (slopes[1] - slopes[0]) / (count - 2.0);
    for (index, value) in series.iter_mut().enumerate() {
        let time = (index as f64 + 0.5) / period as f64 - count / 2.0;
        *value -= jump * time / count + curvature * time * time / 2.0;
    }
}

impl Line {
    /// Demodulates one excitation, from every unbroken run of whole periods.
    pub fn new(
        measurements: &Measurements,
        channel: Channel,
        excitation: &Excitation,
    ) -> Result<Self, String> {
        let Excitation { start, period, accelerometer, axis, .. } = *excitation;
        let series = channel.of(measurements);
        let [first, end] = [start, start + excitation.duration]
            .map(|limit| series.time.partition_point(|&time| time < limit));
        let step = usual_step(&series.time[first..end])
            .ok_or(format!("the {} channel has no samples", channel.word()))?;
        let length = (period / step).round() as usize;
        if length < 4 || (period / step - length as f64).abs() > 1e-3 {
            return Err(format!(
                "the period of {period} s must be a whole number of samples, and at least four"
            ));
        }
        if !channel.passes(period) {
            return Err(format!(
                "a period of {period} s is too short for the science channel, which needs 10 s"
            ));
        }
        let index_of = |cycle: usize| {
            series.time.partition_point(|&time| time < start + cycle as f64 * period - step / 100.0)
        };
        let is_whole = |cycle| {
            let mut samples = index_of(cycle)..index_of(cycle + 1);
            samples.len() == length && samples.all(|sample| series.is_usable(&measurements.layout, sample))
        };
        let cycles =
            (excitation.duration.min(series.time[end - 1] + 2.0 * step - start) / period + 1e-6) as usize;
        let whole: Vec<bool> = (0..cycles).map(is_whole).collect();

        let baselines = measurements.baselines().map_err(|error| error.cause())?;
        let mut line = Self::default();
        // The spikes of steep edges cancel only over pairs of bursts.
        let in_pairs = excitation.sign_inversion && excitation.rise_time * excitation.frequency < 10.0;
        for run in runs(&whole).filter(|run| run.len() >= FEWEST_PERIODS) {
            let run = run.start..run.end - if in_pairs { run.len() % 2 } else { 0 };
            let samples = index_of(run.start)..index_of(run.end);
            let lateness = (series.time[samples.start] - start) / period;
            let mix = |values| combination(values, baselines, accelerometer, axis);
            line.add(
                series.acceleration.axes()[samples].iter().map(mix).collect(),
                run.len(),
                period,
                lateness,
            );
        }
        if line.duration == 0.0 {
            return Err(format!(
                "the {} channel has no {FEWEST_PERIODS} periods in a row without gaps or saturation; is the amplitude within its range, and the proof mass clear of its stops?",
                channel.word()
            ));
        }
        let delay = if channel == Channel::Dfac { excitation.dfac_delay } else { 0.0 };
        // A burst adds C K2 A²/2 (4.1.1), of which the combination has half.
        let height = excitation.correction_factor * excitation.amplitude.powi(2) / 4.0;
        line.of_unit_factor = height * fundamental(excitation) * Complex::cis(-TAU * delay / period);
        line.amplitude /= line.duration;
        match (line.amplitude / line.of_unit_factor).is_finite()
            && series.acceleration.axes()[first..end].iter().any(|a| a[accelerometer][axis] != 0.0)
        {
            true => Ok(line),
            false => Err("the axis reads nothing, or the commanded amplitude is next to nothing".to_owned()),
        }
    }

    /// Adds a run whose first sample comes `lateness` periods after a burst begins.
    fn add(&mut self, mut series: Vec<f64>, periods: usize, period: f64, lateness: f64) {
        let count = series.len();
        let duration = periods as f64 * period;
        join_ends(&mut series, count / periods);
        let amplitudes: Vec<Complex> =
            fourier::forward(series).iter().map(|bin| bin * 2.0 / count as f64).collect();
        self.amplitude += duration * amplitudes[periods] * Complex::cis(-TAU * lateness);
        self.duration += duration;
        for (bin, amplitude) in amplitudes.iter().enumerate() {
            if bin != periods && NEIGHBOURS.contains(&(bin as f64 / periods as f64)) {
                self.noise = [self.noise[0] + amplitude.norm_sqr() * duration / 2.0, self.noise[1] + 1.0];
            }
        }
    }
}
