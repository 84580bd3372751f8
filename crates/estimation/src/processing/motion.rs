//! The attitude and the angular rate of the gradiometer frame: from the star trackers alone, or carried
//! by the gradiometer wherever its noise is the smaller.

use super::tracker_differences::Agreement;
use std::ops::Range;

use eotvos_core::measurements::StarTrackerSeries;
use eotvos_numerics::convolution::{convolve, covered, derivative_taps};
use eotvos_numerics::fourier::{Complex, taps_of};
use eotvos_numerics::parallel;
use eotvos_numerics::rotation::{small_angle, small_rotation};
use eotvos_numerics::smoothing::Smoother;
use eotvos_numerics::window::runs;
use nalgebra::{Quaternion, UnitQuaternion, Vector3};

use super::attitude::{Attitudes, Trackers};
use super::rates::RateCombination;
use super::segment::Segment;
use super::sensing::Sensing;
use super::tensor::{at, series_of};
use super::tracker_noise::AttitudeNoise;

/// Half-width, in epochs, of the filter that differentiates attitudes. It is good to 1e-4 at 0.1 cycles a sample.
const HALF_WIDTH: usize = 4;
/// Half-width, in epochs, of the low-pass filter on the trackers' own rates.
const LOW_PASS_HALF_WIDTH: usize = 128;

/// Attitude and rate at every epoch of a segment. Where they are not valid the values are finite, and mean nothing.
#[derive(Clone)]
pub struct Motion {
    /// The rotation from the gradiometer frame to the GCRS.
    pub attitude: Vec<UnitQuaternion<f64>>,
    pub rate: [Vec<f64>; 3],
}

/// What the star trackers say of a segment, ready to be combined with any calibration of the gradiometer.
pub struct Stars {
    /// Whether the trackers' own motion and angular acceleration are valid at each epoch.
    pub seen: Vec<bool>,
    own: Motion,
    pub angular_acceleration: [Vec<f64>; 3],
    pub noise: AttitudeNoise,
    /// The frequency below which each axis's rate comes from the trackers (Hz).
    pub crossovers: [f64; 3],
    /// The rotation vector of each tracker against the mean of all (rad).
    pub misalignments: Vec<Vector3<f64>>,
    /// The angular rate of the orbit (rad/s).
    pub orbital_rate: f64,
    /// The clock offset that is left of each tracker against the mean of all, and its standard error (s).
    pub clock_offsets: Vec<[f64; 2]>,
    pub agreement: Agreement,
    combination: RateCombination,
    step: f64,
}

/// The attitude and its first two derivatives, as series of quaternions.
fn derivatives(attitudes: &Attitudes, step: f64) -> [[Vec<f64>; 4]; 3] {
    let mut previous = Quaternion::identity();
    let continuous = series_of(attitudes.iter().map(|attitude| {
        previous = attitude.map_or(previous, |next| {
            next.into_inner() * next.dot(&UnitQuaternion::new_unchecked(previous)).signum()
        });
        previous.coords
    }));
    let increments = continuous
        .each_ref()
        .map(|series| (0..series.len()).map(|n| series[n] - series[n.saturating_sub(1)]).collect());
    let taps = derivative_taps(HALF_WIDTH, 2 * HALF_WIDTH);
    [0, 1, 2].map(|order| {
        // Each attitude is the mean over two quarter steps, cosh(D/4), whose inverse begins so.
        let tap = |n: usize| taps[order][n] - taps[order + 2][n] / 32.0 + taps[order + 4][n] * 5.0 / 6144.0;
        // Derivatives are taken of the increments, which leaves a thousandth of the rounding errors.
        let summed = |n: usize| if order == 0 { tap(n) } else { (0..=n).map(tap).sum() };
        let taps: Vec<f64> = (0..=2 * HALF_WIDTH).map(|n| summed(n) / step.powi(order as i32)).collect();
        if order == 0 { &continuous } else { &increments }.each_ref().map(|series| convolve(series, &taps))
    })
}

/// Does the `work` of the three axes in parallel, on the threads that are idle.
fn each_axis(work: impl Fn(usize) -> Vec<f64> + Sync) -> [Vec<f64>; 3] {
    let (x, (y, z)) = parallel::join(|| work(0), || parallel::join(|| work(1), || work(2)));
    [x, y, z]
}

impl Stars {
    /// Derives the trackers' motion over a segment; `None` if they are blind throughout. Their readings are older than
    /// their time tags by the `clock_offsets` (s).
    pub fn new(
        trackers: &[&StarTrackerSeries],
        clock_offsets: &[f64],
        segment: &Segment,
        sensing: &Sensing,
    ) -> Result<Option<Self>, String> {
        let trackers = Trackers::with_clock_offsets(trackers, segment.grid, clock_offsets)?;
        let step = segment.grid.step;
        let Some(csd) = trackers.noise_csd().map(|csd| csd * sensing.settings.star_tracker.powi(2)) else {
            return Ok(None);
        };
        let attitudes = trackers.combined();
        let seen = covered(&attitudes.iter().map(Option::is_some).collect::<Vec<_>>(), HALF_WIDTH);
        let derivatives = derivatives(&attitudes, step);
        let quaternion = |order: usize, epoch: usize| Quaternion::from_vector(at(&derivatives[order], epoch));
        // ω and ω̇ are the vector parts of 2 q⁻¹ q̇ and of its derivative, whatever the length of q.
        let angular = |order: usize, epoch: usize| {
            let inverse = quaternion(0, epoch).try_inverse().filter(|_| seen[epoch])?;
            let half_rate = inverse * quaternion(1, epoch);
            Some(
                2.0 * if order == 1 {
                    half_rate
                } else {
                    inverse * quaternion(2, epoch) - half_rate * half_rate
                }
                .imag(),
            )
        };
        let epochs = || 0..segment.grid.count;
        let rates: Vec<_> = epochs().map(|epoch| angular(1, epoch)).collect();
        let attitude = |epoch: usize| {
            if seen[epoch] {
                UnitQuaternion::new_normalize(quaternion(0, epoch))
            } else {
                UnitQuaternion::identity()
            }
        };
        let angular_acceleration = series_of(epochs().map(|epoch| angular(2, epoch).unwrap_or_default()));
        let noise = match sensing.layout.baselines {
            Some(_) => Some(AttitudeNoise::white(csd)),
            None => AttitudeNoise::measure(&angular_acceleration, &seen, segment, sensing),
        };
        let Some(noise) = noise else { return Ok(None) };
        let crossovers = sensing.crossovers(&noise);
        Ok(Some(Self {
            own: Motion {
                attitude: epochs().map(attitude).collect(),
                rate: series_of(rates.iter().map(|rate| rate.unwrap_or_default())),
            },
            angular_acceleration,
            crossovers,
            noise,
            misalignments: trackers.misalignments,
            orbital_rate: trackers.orbital_rate,
            clock_offsets: trackers.clock_offsets,
            agreement: trackers.agreement,
            combination: RateCombination::new(&rates, &segment.usable, step, crossovers),
            seen,
            step,
        }))
    }

    /// Whether [`Self::combined`] is valid at each epoch.
    pub fn valid(&self) -> &[bool] {
        &self.combination.valid
    }

    /// Whether [`Self::alone`] is valid at each epoch.
    pub fn valid_alone(&self) -> Vec<bool> {
        covered(&self.seen, LOW_PASS_HALF_WIDTH)
    }

    /// The motion from the trackers alone. The rate is cut off above the `highest` frequency that is used (Hz), since
    /// the square of its noise would spread from there to all others.
    pub fn alone(&self, highest: f64) -> Motion {
        let taps = taps_of(
            |f| Complex::from(libm::erfc((f - highest * self.step - 0.05) / 0.0125) / 2.0),
            LOW_PASS_HALF_WIDTH,
        );
        Motion {
            attitude: self.own.attitude.clone(),
            rate: self.own.rate.each_ref().map(|rate| convolve(rate, &taps)),
        }
    }

    /// The motion from the trackers and the gradiometer's angular accelerations, which may have biases.
    pub fn combined(&self, angular_acceleration: &[Vec<f64>]) -> Motion {
        let rate = each_axis(|axis| self.combination.rate(axis, &angular_acceleration[axis]));
        let mut attitude = self.own.attitude.clone();
        for run in runs(self.valid()) {
            let carried = self.carried(&rate, run.clone());
            attitude[run].copy_from_slice(&carried);
        }
        Motion { attitude, rate }
    }

    /// The attitude from the integral of the rate, plus its low-passed rotation to the trackers' attitude about
    /// inertial axes.
    fn carried(&self, rate: &[Vec<f64>; 3], run: Range<usize>) -> Vec<UnitQuaternion<f64>> {
        let mut carried = Vec::with_capacity(run.len());
        carried.push(UnitQuaternion::identity());
        for n in run.start + 1..run.end {
            // The mean over the step of a polynomial through six rates, or at the ends through two.
            let pair = |offset: usize| at::<3>(rate, n - 1 - offset) + at(rate, n + offset);
            let is_inside = n >= run.start + 3 && n + 2 < run.end;
            let mean = if is_inside {
                (802.0 * pair(0) - 93.0 * pair(1) + 11.0 * pair(2)) * (1.0 / 1440.0)
            } else {
                pair(0) / 2.0
            };
            let rotation =
                (mean + at::<3>(rate, n - 1).cross(&at::<3>(rate, n)) * (self.step / 12.0)) * self.step;
            let mut next = carried[carried.len() - 1] * small_rotation(&rotation);
            next.renormalize_fast();
            carried.push(next);
        }
        let seen = &self.seen[run.clone()];
        let stars = &self.own.attitude[run];
        let anchor = seen.iter().position(|&seen| seen).unwrap_or(0);
        let start = stars[anchor] * carried[anchor].inverse();
        carried.iter_mut().for_each(|attitude| *attitude = start * *attitude);
        let offsets: [Vec<f64>; 3] = series_of(
            stars.iter().zip(&carried).map(|(stars, carried)| small_angle(&(stars * carried.inverse()))),
        );
        let weights: Vec<f64> = seen.iter().map(|&seen| seen.into()).collect();
        let continuous = vec![true; seen.len()];
        let smoother = Smoother::new(&weights, &continuous, attitude_crossover(self.crossovers) * self.step);
        let offsets = each_axis(|axis| smoother.smooth(&offsets[axis]));
        carried.iter().enumerate().map(|(n, attitude)| small_rotation(&at(&offsets, n)) * attitude).collect()
    }
}

/// The crossover of the attitude (Hz). Below its own crossover each rate already follows the trackers, so the
/// lowest serves for all axes.
pub fn attitude_crossover(crossovers: [f64; 3]) -> f64 {
    crossovers.into_iter().fold(f64::INFINITY, f64::min)
}
