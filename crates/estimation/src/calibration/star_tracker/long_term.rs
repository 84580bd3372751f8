//! One result from many arcs: edited means of the scale factors, and lines through the biases (Visser 2018, section
//! 4.2).

use eotvos_numerics::statistics::{Line, mean, root_mean_square};

use super::arc::{ArcEstimate, Values};

/// From this many arcs on, their scatter says as much of the noise as their residuals do.
const ENOUGH_FOR_SCATTER: usize = 8;
/// The fewest arcs whose biases give the drift.
const ENOUGH_FOR_DRIFT: usize = 2;

/// A line through the arcs' values of one parameter, either level or sloped.
struct Fit<'a> {
    line: Line,
    kept: Vec<&'a ArcEstimate>,
    /// RMS of the kept arcs about the line.
    rms: f64,
    /// Standard deviation of one arc's value.
    noise: f64,
    systematic: f64,
}

impl<'a> Fit<'a> {
    /// Drops the arcs that lie more than `editing` times the RMS off, until none does.
    fn new(arcs: &'a [ArcEstimate], value: impl Fn(&Values) -> f64, sloped: bool, editing: f64) -> Self {
        let mut kept: Vec<&ArcEstimate> = arcs.iter().collect();
        loop {
            let line =
                Line::through(kept.iter().map(|arc| [arc.time * f64::from(sloped), value(&arc.values)]));
            let off = |arc: &ArcEstimate| value(&arc.values) - line.at(arc.time * f64::from(sloped));
            let rms = root_mean_square(kept.iter().map(|arc| off(arc)));
            let count = kept.len();
            kept.retain(|arc| rms.is_nan() || off(arc).abs() <= editing * rms);
            if kept.len() == count {
                let scatter = rms * (count as f64 / (count as f64 - 1.0 - f64::from(sloped))).sqrt();
                let formal = root_mean_square(kept.iter().map(|arc| value(&arc.sigma)));
                let noise = if count < ENOUGH_FOR_SCATTER { formal } else { scatter };
                let systematic = mean(kept.iter().map(|arc| value(&arc.systematic)));
                return Self { line, kept, rms, noise, systematic };
            }
        }
    }

    fn random_error(&self) -> f64 {
        self.noise / (self.kept.len() as f64).sqrt()
    }

    /// The value, its standard error, the RMS of the arcs about it, and their number.
    fn summary(&self) -> [f64; 4] {
        let count = if self.rms.is_nan() { f64::NAN } else { self.kept.len() as f64 };
        [self.line.centre[1], self.random_error().hypot(self.systematic), self.rms, count]
    }
}

/// The four entries of [`Fit::summary`] for every parameter. The biases are those at the epoch.
pub(super) fn combine(arcs: &[ArcEstimate], editing: f64) -> [Values; 4] {
    let mut all = [(); 4].map(|()| Values::unknown());
    for (sensor, axis) in (0..18).map(|channel| (channel / 3, channel % 3)) {
        let scale_factor =
            Fit::new(arcs, |values| values.scale_factor[sensor][axis], false, editing).summary();
        let biases =
            Fit::new(arcs, |values| values.bias[sensor][axis], arcs.len() >= ENOUGH_FOR_DRIFT, editing);
        let mut bias = biases.summary();
        let mut drift = Fit::new(arcs, |values| values.bias_drift[sensor][axis], false, editing).summary();
        // The line through few daily biases may give the drift worse than the days themselves do.
        let slope_error = biases.noise / biases.line.sum_of_squares.sqrt();
        if slope_error < drift[1] {
            drift = [biases.line.slope, slope_error, drift[2], bias[3]];
        }
        let middle = mean(biases.kept.iter().map(|arc| arc.time));
        (bias[0], bias[1]) = (bias[0] - drift[0] * middle, bias[1].hypot(drift[1] * middle));
        for (entry, values) in all.iter_mut().enumerate() {
            values.scale_factor[sensor][axis] = scale_factor[entry];
            values.bias[sensor][axis] = bias[entry];
            values.bias_drift[sensor][axis] = drift[entry];
        }
    }
    for pair in 0..3 {
        let length = Fit::new(arcs, |values| values.arm_length[pair], false, editing).summary();
        all.iter_mut().zip(length).for_each(|(values, entry)| values.arm_length[pair] = entry);
    }
    all
}
