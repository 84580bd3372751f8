//! The series of one arc, all averaged over the same moving window (Visser 2018, section 3.2).

use eotvos_numerics::convolution::{convolve, covered, derivative_taps, matching_average};
use eotvos_numerics::rotation::rotation_between;
use nalgebra::{Matrix3, Vector3};

use crate::processing::attitude::{Resampled, Trackers};
use crate::processing::field::Tensors;
use crate::processing::segment::Segment;
use crate::processing::selection::count;
use crate::processing::tensor::{at, centrifugal, components, series_of, symmetric};

/// The weight of a rotation about a boresight. It matters only where no other tracker sees that rotation.
const ABOUT_BORESIGHT: f64 = 1e-6;

/// One epoch at which everything is known.
pub(super) struct Average {
    pub time: f64,
    /// The number of trackers that see stars throughout the window.
    pub trackers: usize,
    /// The 18 measured accelerations, by accelerometer and axis (m/s²).
    pub accelerations: [f64; 18],
    /// The modelled tensor `−U + Ω² + Ω̇` (1/s²).
    pub tensor: Matrix3<f64>,
}

/// One tracker's rate and angular acceleration from the parabolas, and where they hold.
struct Fitted {
    derivatives: [[Vec<f64>; 3]; 2],
    valid: Vec<bool>,
    weight: Matrix3<f64>,
}

impl Fitted {
    fn new(tracker: &Resampled, taps: &[Vec<f64>], step: f64) -> Self {
        let attitudes = &tracker.attitudes;
        let mut angle = Vector3::zeros();
        let angles = series_of((0..attitudes.len()).map(|n| {
            angle += attitudes[n.saturating_sub(1)]
                .zip(attitudes[n])
                .map_or(Vector3::zeros(), |(from, to)| rotation_between(&from, &to));
            angle
        }));
        let derivative = |order: usize| {
            let taps: Vec<f64> = taps[order].iter().map(|tap| tap / step.powi(order as i32)).collect();
            angles.each_ref().map(|angle| convolve(angle, &taps))
        };
        let valid = covered(&attitudes.iter().map(Option::is_some).collect::<Vec<_>>(), taps[0].len() / 2);
        Self { derivatives: [1, 2].map(derivative), valid, weight: tracker.weight(ABOUT_BORESIGHT) }
    }
}

/// The averages of one segment, under a window of this `half_width` in epochs.
pub(super) fn of_segment(
    segment: &Segment,
    trackers: &Trackers,
    field: &Tensors,
    half_width: usize,
) -> Vec<Average> {
    let taps = derivative_taps(half_width, 2);
    let grid = segment.grid;
    let fits: Vec<Fitted> =
        trackers.each.iter().map(|tracker| Fitted::new(tracker, &taps, grid.step)).collect();
    // Visser (2018) takes a plain mean of the accelerations, and finds its scale factors a little low for it.
    let average = matching_average(&taps[2]);
    let attitudes = trackers.combined();
    let gradients = attitudes
        .iter()
        .enumerate()
        .map(|(n, attitude)| components(&field.seen_from(&attitude.unwrap_or_default(), n)));
    let gradients = series_of(gradients).map(|series| convolve(&series, &average));
    let modes = segment.pairs().each_ref().map(|series| convolve(series, &average));
    let valid = covered(
        &(0..grid.count).map(|n| segment.usable[n] && field.is_known(n)).collect::<Vec<_>>(),
        half_width,
    );
    let at_epoch = |n: usize| {
        let seeing = || fits.iter().filter(|fit| fit.valid[n]);
        let inverse = seeing().map(|fit| fit.weight).sum::<Matrix3<f64>>().try_inverse()?;
        let [rate, angular_acceleration] = [0, 1].map(|order| {
            inverse * seeing().map(|fit| fit.weight * at(&fit.derivatives[order], n)).sum::<Vector3<f64>>()
        });
        Some(Average {
            time: grid.time(n),
            trackers: seeing().count(),
            accelerations: std::array::from_fn(|channel| {
                let (common, side) =
                    (6 * (channel / 3 % 3) + channel % 3, if channel < 9 { 1.0 } else { -1.0 });
                modes[common][n] + side * modes[common + 3][n]
            }),
            tensor: centrifugal(&rate) + angular_acceleration.cross_matrix() - symmetric(&at(&gradients, n)),
        })
    };
    let mut averages = Vec::with_capacity(count(&valid));
    averages.extend((0..grid.count).filter(|&n| valid[n]).filter_map(at_epoch));
    averages
}
