//! Step 2: the scale of the gradiometer's angular accelerations, from the star trackers (Cesare and Catastini 2008,
//! section 5.1.2.5).
//!
//! The rotation about an axis is measured through two scale factors, whose columns are nearly collinear.
//! Step 3 finds their ratio far better than the trackers could, so only their common factor is fitted
//! here, together with the trackers' misalignment about the other two axes.

use eotvos_numerics::fourier::Complex;
use nalgebra::{Matrix3, Vector3};

use super::equations::{self, others};
use super::spectra::Spectra;
use crate::design_limits::goce_limit;
use crate::processing::icm::Icm;

/// The standard deviation (rad) of a tracker's misalignment that is uniform within ±4e-4 (table 9.2-1).
const MISALIGNMENT: f64 = goce_limit!(star_tracker_sigma);

/// Rounds of fitting the scale and the noise model in turn; the weights need not be exact.
const ROUNDS: usize = 12;

/// The residual power at a frequency is judged from about this many independent values around it.
const NEIGHBOURHOOD: f64 = 24.0;

/// The factor that the angular acceleration about an axis lacks.
pub(super) struct Scale {
    pub factor: f64,
    pub sigma: f64,
    /// By how much the trackers are late (s), and the standard error of that.
    pub lag: [f64; 2],
}

/// One bin's equation: `excess` = `terms` · (factor - 1, two misalignments) + noise.
struct Observation {
    excess: Complex,
    terms: Vector3<Complex>,
    frequency: f64,
    degrees_of_freedom: f64,
    /// The shapes of the noise PSD: the accelerometers' 1/f², and f⁴ of white noise in the attitude.
    shapes: [f64; 2],
}

impl Observation {
    fn noise(&self, levels: [f64; 2]) -> f64 {
        levels[0] * self.shapes[0] + levels[1] * self.shapes[1]
    }

    fn weight(&self, levels: [f64; 2]) -> f64 {
        self.degrees_of_freedom / self.noise(levels)
    }

    fn information(&self, levels: [f64; 2]) -> Matrix3<f64> {
        (self.terms * self.terms.adjoint()).map(|product| product.re) * self.weight(levels)
    }

    fn residual_power(&self, solution: &Vector3<f64>) -> f64 {
        (self.excess - self.terms.dot(&solution.map(Complex::from))).norm_sqr()
    }
}

fn observations(spectra: &Spectra, icm: &Icm, axis: usize) -> Vec<Observation> {
    let combinations = [axis, others(axis)[0], others(axis)[1]]
        .map(|axis| equations::angular_acceleration(icm, spectra.baselines, axis));
    let bins = &spectra.tracker_bins;
    let middle = bins[bins.len() / 2].frequency;
    let observations = bins.iter().map(|bin| {
        let terms: Vector3<Complex> =
            Vector3::from_fn(|term, _| bin.modes.iter().zip(&combinations[term]).map(|(a, b)| a * b).sum());
        let shapes = [-2, 4].map(|power| (bin.frequency / middle).powi(power));
        Observation {
            excess: bin.angular_acceleration[axis] - terms.x,
            terms,
            frequency: bin.frequency,
            degrees_of_freedom: bin.degrees_of_freedom,
            shapes,
        }
    });
    observations.collect()
}

/// Moves the two noise levels towards those that make the residuals likeliest.
fn refine(levels: [f64; 2], observations: &[Observation], solution: &Vector3<f64>) -> [f64; 2] {
    [0, 1].map(|term| {
        let (mut found, mut expected) = (0.0, 0.0);
        for bin in observations {
            let weight = bin.weight(levels) * bin.shapes[term];
            found += weight * bin.residual_power(solution) / bin.noise(levels);
            expected += weight;
        }
        levels[term] * found / expected
    })
}

/// The weighted least-squares fit about one axis; `None` if there is no motion to fit.
pub(super) fn fit(spectra: &Spectra, icm: &Icm, axis: usize) -> Option<Scale> {
    let observations = observations(spectra, icm, axis);
    let prior = Matrix3::from_diagonal(&Vector3::new(0.0, 1.0, 1.0)) / MISALIGNMENT.powi(2);
    let solve = |levels| {
        let normal = observations.iter().fold(prior, |sum, bin| sum + bin.information(levels));
        let right =
            |bin: &Observation| bin.terms.map(|term| (term.conj() * bin.excess).re * bin.weight(levels));
        let covariance = normal.try_inverse()?;
        Some((covariance * observations.iter().map(right).sum::<Vector3<f64>>(), covariance))
    };
    let mut levels = [observations.iter().map(|bin| bin.excess.norm_sqr()).sum::<f64>(); 2];
    for _ in 0..ROUNDS {
        levels = refine(levels, &observations, &solve(levels)?.0);
    }
    let (solution, covariance) = solve(levels)?;

    // A sandwich estimate, which holds even where the noise model does not: each bin counts with the
    // residual power around it, over the degrees of freedom that the fit has left there.
    let misclosures: Vec<[f64; 2]> = observations
        .iter()
        .map(|bin| {
            let leverage = (covariance * bin.information(levels)).trace();
            [bin.weight(levels) * bin.residual_power(&solution), bin.degrees_of_freedom - leverage]
        })
        .collect();
    let mut scatter = prior;
    for (n, bin) in observations.iter().enumerate() {
        let half_width = (NEIGHBOURHOOD / 2.0 / bin.degrees_of_freedom).ceil() as usize;
        let around = &misclosures
            [n.saturating_sub(half_width)..misclosures.len().min(n.saturating_add(half_width) + 1)];
        let [misclosure, degrees_of_freedom] =
            [0, 1].map(|term| around.iter().map(|sums| sums[term]).sum::<f64>());
        scatter += bin.information(levels) * misclosure / degrees_of_freedom;
    }
    // Noise in the gradiometer's own term shrinks the factor by its fraction of that term's power.
    let own_noise: f64 = observations.iter().map(|bin| bin.weight(levels) * levels[0] * bin.shapes[0]).sum();
    let sigma = (covariance * scatter * covariance).m11.sqrt().hypot(own_noise * covariance.m11);
    let [seen, information] = observations.iter().fold([0.0; 2], |[seen, information], bin| {
        let delayed = bin.terms.x * Complex::new(0.0, -std::f64::consts::TAU * bin.frequency);
        [
            seen + bin.weight(levels) * (delayed.conj() * bin.excess).re,
            information + bin.weight(levels) * delayed.norm_sqr(),
        ]
    });
    let lag = [seen / information, information.sqrt().recip()];
    (sigma > 0.0 && sigma.is_finite()).then_some(Scale { factor: 1.0 + solution.x, sigma, lag })
}
