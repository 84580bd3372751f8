//! The coloured noise of gradients, fitted to the cosine transforms of their residuals.

use std::collections::BTreeMap;

use eotvos_numerics::linear::{Diagonal, Linear};

use super::group::{Noise, Residuals};
use super::report::{Asd, NoiseReport};
use super::settings::Component;

/// The ratio of a band's upper edge to its lower one.
const WIDTH: f64 = 1.04;
/// The fewest values in a band. Narrower bands are joined.
const FEWEST: f64 = 40.0;
/// The least ASD (1/s²/√Hz), a ten-thousandth of GOCE's. It matters only in data without noise.
const FLOOR: f64 = 1e-15;

/// The numbers of samples of an arc's unbroken segments, and the time between samples.
#[derive(Clone)]
pub(super) struct Sampling {
    pub lengths: Vec<usize>,
    pub step: f64,
}

pub(super) struct Spectra {
    arcs: Vec<Sampling>,
    /// For each component, the logarithms of rising frequencies and of the PSD there.
    curves: Vec<(Component, Vec<[f64; 2]>)>,
}

impl Sampling {
    /// The frequency of each cosine (Hz). The constant term is given that of the first cosine.
    pub fn frequencies(&self) -> impl Iterator<Item = f64> {
        self.lengths.iter().flat_map(move |&count| {
            (0..count).map(move |k| k.max(1) as f64 / (2.0 * count as f64 * self.step))
        })
    }
}

/// Interpolates a curve linearly, and holds it level beyond its ends.
fn interpolated(curve: &[[f64; 2]], log_frequency: f64) -> f64 {
    let next = curve.partition_point(|point| point[0] < log_frequency);
    let ([x0, y0], [x1, y1]) = (curve[next.saturating_sub(1)], curve[next.min(curve.len() - 1)]);
    if x1 > x0 { y0 + (y1 - y0) * (log_frequency - x0) / (x1 - x0) } else { y0 }
}

impl Spectra {
    pub fn new(components: &[Component], arcs: Vec<Sampling>) -> Self {
        Self { arcs, curves: components.iter().map(|&component| (component, Vec::new())).collect() }
    }
}

impl Noise for Spectra {
    fn fit(&mut self, residuals: &[Residuals], inflation: f64) {
        for (index, (_, curve)) in self.curves.iter_mut().enumerate() {
            // The number of values, and the sums of their frequencies and powers.
            let mut bands = BTreeMap::<i64, [f64; 3]>::new();
            for Residuals { arc, values, degrees_of_freedom } in residuals {
                let count = self.arcs[*arc].lengths.iter().sum::<usize>();
                let step = self.arcs[*arc].step;
                for (n, frequency) in (index * count..).zip(self.arcs[*arc].frequencies().map(f64::ln)) {
                    let band = bands.entry((frequency / WIDTH.ln()).floor() as i64).or_default();
                    *band = [
                        band[0] + degrees_of_freedom[n],
                        band[1] + degrees_of_freedom[n] * frequency,
                        band[2] + 2.0 * step * values[n].powi(2),
                    ];
                }
            }
            let mut joined: Vec<[f64; 3]> = Vec::new();
            for band in bands.into_values() {
                match joined.last_mut().filter(|last| last[0] < FEWEST || band[0] < 0.2 * FEWEST) {
                    Some(last) => *last = [0, 1, 2].map(|n| last[n] + band[n]),
                    None => joined.push(band),
                }
            }
            let point = |[count, frequency, power]: [f64; 3]| {
                [frequency / count, (inflation * power / count + FLOOR * FLOOR).ln()]
            };
            *curve = joined.into_iter().map(point).collect();
        }
    }

    fn whitening(&self, arc: usize) -> Box<dyn Linear> {
        let log_frequencies: Vec<f64> = self.arcs[arc].frequencies().map(f64::ln).collect();
        let rate = (2.0 * self.arcs[arc].step).sqrt();
        let weights = self.curves.iter().flat_map(|(_, curve)| {
            log_frequencies
                .iter()
                .map(move |&log_frequency| rate * (-interpolated(curve, log_frequency) / 2.0).exp())
        });
        Box::new(Diagonal(weights.collect()))
    }

    fn log_psds(&self, frequencies: &[f64]) -> Vec<f64> {
        let at =
            |curve: &[[f64; 2]], frequency: f64| interpolated(curve, (frequency / self.arcs[0].step).ln());
        self.curves
            .iter()
            .flat_map(|(_, curve)| frequencies.iter().map(move |&frequency| at(curve, frequency)))
            .collect()
    }

    fn report(&self) -> NoiseReport {
        let asd = |(component, curve): &(Component, Vec<[f64; 2]>)| {
            let (frequency, density) =
                curve.iter().map(|[frequency, power]| (frequency.exp(), (power / 2.0).exp())).unzip();
            (component.word().to_owned(), Asd { frequency, density })
        };
        NoiseReport::Gradients(self.curves.iter().map(asd).collect())
    }
}
