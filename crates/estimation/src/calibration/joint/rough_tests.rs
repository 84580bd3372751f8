//! The joint adjustment where the instrument is rough. The faults are added here, with none of the estimator's code.

use std::sync::{Arc, LazyLock};

use eotvos_core::earth::time::Epoch;
use eotvos_core::measurements::{Layout, Measurements};
use eotvos_core::settings::{defaults, from_text};
use eotvos_numerics::interpolation::weights_among;
use eotvos_numerics::statistics::root_mean_square;
use eotvos_numerics::testing::band_asd;
use nalgebra::{DMatrix, Matrix3, UnitQuaternion, Vector3};

use super::JointDetails;
use super::tests::{Errors, NOTHING_ELSE, perfect, quantity, ratios, with};
use crate::calibration::icm_estimate::IcmEstimate;
use crate::estimator::Estimate;
use crate::processing::calibration::{Calibrated, GradiometerCalibration, Interpolated};
use crate::processing::icm::Icm;
use crate::processing::segment::{Record, Segment};
use crate::processing::sensing::{MOTIONS, SYMMETRIC, Sensing};
use crate::test_flight::FIELD;

pub(super) static PERFECT: LazyLock<Measurements> = LazyLock::new(|| perfect(4));
const TRACKER_DELAYS: [f64; 3] = [0.03, 0.12, 0.07];

fn channel_delay(channel: usize) -> f64 {
    2e-4 * (channel as f64).sin()
}

/// Replaces each axis by a combination of its nine nearest samples, with `weights` for each channel.
fn filter(measurements: &mut Measurements, weights: impl Fn(usize) -> [f64; 9]) {
    let before = measurements.gradiometer.acceleration.clone();
    let weights: Vec<_> = (0..18).map(weights).collect();
    for (sample, near) in
        measurements.gradiometer.acceleration.axes_mut()[4..].iter_mut().zip(before.axes().windows(9))
    {
        for (channel, value) in sample.as_flattened_mut().iter_mut().enumerate() {
            *value = near
                .iter()
                .zip(weights[channel])
                .map(|(near, weight)| weight * near.as_flattened()[channel])
                .sum();
        }
    }
    measurements.retain(|time| (4.0..14_396.0).contains(&time));
}

/// Delays all channels and trackers, and bends the trackers with the orbit.
fn delayed_and_bent(errors: &Errors) -> Measurements {
    let mut measurements = errors.measure(&PERFECT, 1);
    filter(&mut measurements, |channel| {
        weights_among(&std::array::from_fn(|n| n as f64 - 4.0), -channel_delay(channel))
    });
    for (index, tracker) in measurements.star_trackers.iter_mut().enumerate() {
        for (time, attitude) in tracker.time.iter_mut().zip(tracker.attitude.iter_mut()) {
            let angle = 1.17e-3 * *time + 2.0 * index as f64;
            let is_blind = angle.cos() > 0.85;
            *attitude = attitude.filter(|_| !is_blind).map(|own| {
                own * UnitQuaternion::new(2e-5 * Vector3::new(angle.sin(), (2.0 * angle).cos(), 0.0))
            });
            *time += TRACKER_DELAYS[index];
        }
    }
    measurements
}

/// The RMS and the largest of the ICMs' errors over their standard errors.
fn over_sigma(found: &IcmEstimate<JointDetails>, errors: &Errors) -> (f64, f64) {
    let truth = Icm::of_matrices(&errors.matrices);
    let ratios = Icm::from_fn(|at| (found.icm[at] - truth[at]) / found.icm_sigma[at]);
    (root_mean_square(ratios.list().iter().copied()), ratios.largest().1)
}

fn segment(measurements: &Measurements) -> Segment {
    Record::new(
        &measurements.gradiometer,
        &measurements.layout,
        0..measurements.gradiometer.time.len(),
        |_| true,
    )
    .segments
    .remove(0)
}

/// The xx component of the symmetric tensor, as a calibration gives it.
fn calibrated_xx(calibration: &dyn GradiometerCalibration, measurements: &Measurements) -> Vec<f64> {
    let sensing = Sensing::new(&measurements.layout, &defaults().unwrap()).unwrap();
    calibration
        .apply(&segment(measurements), measurements.epoch, &sensing)
        .unwrap()
        .signals
        .remove(SYMMETRIC.start)
}

#[test]
fn delays_are_found_despite_bent_trackers_and_all_of_the_result_can_be_applied() {
    let errors = Errors::draw(1);
    let measurements = delayed_and_bent(&errors);
    let found = with(&measurements, NOTHING_ELSE);
    assert!(found.converged && found.warnings.is_empty(), "{:?}", found.warnings);
    // No one of 54 normal errors is 4.5 sigma off.
    assert!(over_sigma(&found, &errors).1 < 4.5);
    assert!(ratios(&found, "star_tracker_delay", TRACKER_DELAYS).iter().all(|ratio| ratio.abs() < 4.0));
    assert!(quantity(&found, "star_tracker_delay").sigmas.iter().all(|&sigma| sigma < 0.02));
    // Only differences of the channels' delays show. The noise of the six x axes allows 0.1 µs.
    let delays = &quantity(&found, "channel_delay").values;
    assert!(
        (3..18).step_by(3).all(|n| (delays[n] - delays[0] - channel_delay(n)).abs() < 1e-6),
        "{delays:?}"
    );

    let exact = calibrated_xx(&Icm::ideal(), &PERFECT);
    let error_of_xx = |calibration: &dyn GradiometerCalibration| {
        let errors: Vec<f64> =
            calibrated_xx(calibration, &measurements).iter().zip(&exact[4..]).map(|(a, b)| a - b).collect();
        band_asd(&errors[10..14_000], 1.0, [0.05, 0.1])
    };
    let (whole, matrices) = (error_of_xx(&*found.calibration().unwrap()), error_of_xx(&found.icm));
    // The noise is √2 × 2e-12 / 0.514 m, and 1.18 times that in this band, whose 700 values give it to 3 %.
    assert!((whole / 6.5e-12 - 1.0).abs() < 0.12, "{whole:e}");
    assert!(matrices > 5.0 * whole, "{matrices:e}");
}

#[test]
fn a_gain_that_depends_on_frequency_widens_the_standard_errors_and_is_named() {
    let errors = Errors::draw(2);
    let mut measurements = errors.measure(&PERFECT, 2);
    // The gains fall by up to 4e-5 at 100 mHz.
    let bend = |channel: usize| 1e-4 * (channel as f64).cos();
    filter(&mut measurements, |channel| {
        [0.0, 0.0, 0.0, bend(channel), 1.0 - 2.0 * bend(channel), bend(channel), 0.0, 0.0, 0.0]
    });
    let found = with(&measurements, NOTHING_ELSE);
    assert!(
        found
            .warnings
            .iter()
            .any(|warning| warning.contains("widened") && warning.contains("depends on frequency")),
        "{:?}",
        found.warnings
    );
    assert!(over_sigma(&found, &errors).1 < 4.5, "{:?}", over_sigma(&found, &errors));
}

#[test]
fn the_priors_follow_an_instrument_ten_times_beyond_its_limits() {
    let mut errors = Errors::draw(3);
    let tenfold = |matrix: &Matrix3<f64>| {
        matrix.map_with_location(|i, j, value| if i == j { value } else { 10.0 * value })
    };
    errors.matrices = errors.matrices.each_ref().map(tenfold);
    let found = with(&errors.measure(&PERFECT, 3), NOTHING_ELSE);
    // The standard deviation of 18 uniform values is known to 11 %.
    for class in ["misalignment", "coupling"] {
        assert!((5.6..14.4).contains(&found.details.prior_scale[class]), "{:?}", found.details.prior_scale);
    }
    assert!(found.details.prior_scale["scale_factor"] < 3.0);
    assert!(found.converged && over_sigma(&found, &errors).1 < 4.5);
}

#[test]
fn gaps_every_few_minutes_leave_an_honest_result() {
    let errors = Errors::draw(4);
    let mut measurements = errors.measure(&PERFECT, 4);
    (200..14_000).step_by(190).for_each(|start| {
        measurements.gradiometer.acceleration.axes_mut()[start..start + 4].fill([[f64::NAN; 3]; 6])
    });
    let found = with(&measurements, NOTHING_ELSE);
    assert!(found.converged && over_sigma(&found, &errors).1 < 4.5, "{:?}", over_sigma(&found, &errors));
}

#[test]
fn under_shaking_a_small_jump_is_found_and_a_spike_is_repaired_on_every_ultra_sensitive_axis() {
    let sound = Errors::draw(1).measure(&PERFECT, 1);
    let mut series = sound.gradiometer.clone();
    let axes = (0..18)
        .map(|channel| (channel / 3, channel % 3))
        .filter(|&(i, k)| !eotvos_core::measurements::is_less_sensitive(i, k));
    let faults: Vec<(usize, (usize, usize))> = (1000..).step_by(1000).zip(axes).collect();
    for &(time, (i, k)) in &faults {
        series.acceleration.axes_mut()[time..].iter_mut().for_each(|sample| sample[i][k] += 3e-10);
        series.acceleration[time - 500][i][k] += 1e-7;
    }
    let record = Record::new(&series, &sound.layout, 0..series.time.len(), |_| true)
        .without_outliers(&sound.layout)
        .unwrap();
    assert_eq!(record.jumps, 12);
    let mut jumped = [[0.0; 3]; 6];
    for (segment, (time, (i, k))) in record.segments.iter().zip(faults) {
        assert!(segment.grid.time(segment.grid.count) < time as f64);
        let spike = time - 500 - segment.grid.start as usize;
        assert_eq!(segment.bridged, [spike]);
        let (common, side) = (6 * (i % 3) + k, if i < 3 { 1.0 } else { -1.0 });
        let repaired = segment.modes[common][spike] + side * segment.modes[common + 3][spike] - jumped[i][k];
        // One sample has 2e-11 of noise, and so has each that the repair rests on.
        assert!((repaired - sound.gradiometer.acceleration[time - 500][i][k]).abs() < 2e-10);
        jumped[i][k] += 3e-10;
    }
    assert_eq!(
        Record::new(&sound.gradiometer, &sound.layout, 0..14_400, |_| true)
            .without_outliers(&sound.layout)
            .unwrap()
            .outliers,
        0
    );
}

/// A calibration whose every output is one number.
struct Constant(f64, Option<[f64; 2]>);

impl GradiometerCalibration for Constant {
    fn icm(&self, _: &dyn eotvos_core::measurements::Archive) -> Option<Icm> {
        Some(Icm::from_fn(|_| self.0))
    }

    fn check(&self, _: &Layout) -> Result<(), String> {
        Ok(())
    }

    fn apply(&self, segment: &Segment, _: Epoch, _: &Sensing) -> Result<Calibrated, String> {
        Ok(Calibrated {
            signals: vec![vec![self.0; segment.grid.count]; MOTIONS],
            by_model: DMatrix::zeros(MOTIONS, 9),
        })
    }

    fn span(&self) -> Option<[Epoch; 2]> {
        self.1.map(|span| span.map(|time| PERFECT.epoch.after(time)))
    }
}

#[test]
fn several_calibrations_hold_in_their_spans_and_are_interpolated_between() {
    let of = |all: Vec<Constant>| {
        Interpolated::new(all.into_iter().map(|one| (one.0.to_string(), Arc::new(one) as _)).collect())
    };
    let three = of(vec![
        Constant(5.0, Some([9e3, 1e4])),
        Constant(1.0, Some([1e3, 2e3])),
        Constant(3.0, Some([6e3, 7e3])),
    ]);
    let three = three.unwrap();
    assert!((three.icm(&*PERFECT).unwrap().list()[0] - 3.2).abs() < 1e-9);
    let later = Measurements { epoch: PERFECT.epoch.after(40.0 * 86_400.0), ..PERFECT.clone() };
    assert!(three.warning(&*PERFECT).is_none() && three.warning(&later).unwrap().contains("40 days"));
    let found = calibrated_xx(&three, &PERFECT);
    for (time, expected) in [(0, 1.0), (1500, 1.0), (3000, 1.5), (6500, 3.0), (8000, 4.0), (14_000, 5.0)] {
        assert!((found[time] - expected).abs() < 1e-9, "{time}");
    }
    assert!(
        of(vec![Constant(1.0, Some([0.0, 2e3])), Constant(2.0, Some([1e3, 3e3]))])
            .err()
            .unwrap()
            .contains("1 and 2 overlap")
    );
    assert!(
        of(vec![Constant(1.0, Some([0.0, 2e3])), Constant(2.0, None)])
            .err()
            .unwrap()
            .contains("2 does not say when")
    );
}

#[test]
fn segments_far_shorter_than_a_revolution_leave_an_honest_result() {
    let errors = Errors::draw(5);
    let mut measurements = errors.measure(&PERFECT, 5);
    for (n, sample) in measurements.gradiometer.acceleration.iter_mut().enumerate() {
        sample[0][0] += 1e-8 * (n / 800 % 2) as f64;
    }
    let found = with(&measurements, NOTHING_ELSE);
    assert_eq!(found.details.samples.jumps, 17);
    assert!(over_sigma(&found, &errors).1 < 4.5, "{:?}", over_sigma(&found, &errors));
}

#[test]
fn a_dead_axis_is_refused_and_a_clock_that_jumps_by_seconds_is_named() {
    let sound = Errors::draw(1).measure(&PERFECT, 1);
    let mut measurements = sound.clone();
    measurements.star_trackers[0].time[14_000..].iter_mut().for_each(|time| *time += 3.0);
    assert!(
        with(&measurements, NOTHING_ELSE)
            .warnings
            .iter()
            .any(|warning| warning.contains("star trackers disagree"))
    );

    let mut measurements = sound;
    measurements.gradiometer.acceleration.iter_mut().for_each(|sample| sample[0][1] = 1e-7);
    let settings = from_text("test", &format!("{FIELD}\nmax_iterations = 8")).unwrap();
    let refusal = super::estimate(&measurements, &settings, &Default::default()).err().unwrap().to_string();
    assert!(refusal.contains("MI14,") && refusal.contains("dead"), "{refusal}");
}
