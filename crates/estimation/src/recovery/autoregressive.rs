//! The correlated noise of positions, as an autoregressive process for each axis of the local orbital frame.

use eotvos_numerics::autoregression::{Process, Whitener, lagged_products};
use eotvos_numerics::linear::{Linear, add_scaled};
use eotvos_numerics::statistics::dot;
use eotvos_numerics::window::taper;

use super::group::{Noise, Residuals};
use super::report::{Autoregression, NoiseReport};
use crate::processing::residuals::{HIGHEST_ORDER, Local, VARIANCE_FLOOR, filled};

pub(super) struct Autoregressive {
    /// The indices of each arc's positions among all that might be measured.
    indices: Vec<Vec<usize>>,
    order: Option<usize>,
    processes: [Process; 3],
}

struct EachAxis([Whitener; 3]);

impl EachAxis {
    fn filtered(&self, series: &[f64], filter: impl Fn(&Whitener, &mut [f64])) -> Vec<f64> {
        let mut filtered = series.to_vec();
        self.0
            .iter()
            .zip(filtered.chunks_mut(series.len() / 3))
            .for_each(|(whitener, axis)| filter(whitener, axis));
        filtered
    }
}

impl Linear for EachAxis {
    fn apply(&self, input: &[f64]) -> Vec<f64> {
        self.filtered(input, Whitener::apply)
    }

    fn transposed(&self, output: &[f64]) -> Vec<f64> {
        self.filtered(output, Whitener::transposed)
    }
}

impl Autoregressive {
    pub fn new(indices: Vec<Vec<usize>>, order: Option<usize>) -> Self {
        Self { indices, order, processes: [1.0; 3].map(Process::white) }
    }
}

impl Noise for Autoregressive {
    fn fit(&mut self, residuals: &[Residuals], inflation: f64) {
        self.processes = [0, 1, 2].map(|axis| {
            let mut sums = vec![0.0; self.order.unwrap_or(HIGHEST_ORDER) + 1];
            let mut count = 0.0;
            for Residuals { arc, values, .. } in residuals {
                let indices = &self.indices[*arc];
                let last = sums.len() - 1;
                let mut series = filled(&values[axis * indices.len()..][..indices.len()], indices);
                // Sharp ends would pass for white noise, and hide how smooth the rest is.
                let weights = taper(&vec![true; series.len()], series.len() as f64 / 5.0);
                series.iter_mut().zip(&weights).for_each(|(value, weight)| *value *= weight);
                add_scaled(&mut sums, inflation, &lagged_products(&series, last));
                count += dot(&weights, &weights);
            }
            sums.iter_mut().for_each(|sum| *sum /= count);
            sums[0] += VARIANCE_FLOOR;
            Process::fitted(&sums, count as usize, self.order.is_none())
        });
    }

    fn whitening(&self, arc: usize) -> Box<dyn Linear> {
        Box::new(EachAxis(
            self.processes.each_ref().map(|process| Whitener::new(process, &self.indices[arc])),
        ))
    }

    fn log_psds(&self, frequencies: &[f64]) -> Vec<f64> {
        self.processes
            .iter()
            .flat_map(|process| frequencies.iter().map(|&frequency| process.psd(frequency).ln()))
            .collect()
    }

    fn report(&self) -> NoiseReport {
        let axis = |process: &Process| Autoregression {
            rms: process.variance().sqrt(),
            innovation: process.innovation.sqrt(),
            coefficients: process.coefficients.clone(),
        };
        NoiseReport::Orbit(Local::from_array(self.processes.each_ref().map(axis)))
    }
}
