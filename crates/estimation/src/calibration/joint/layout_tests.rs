//! The joint adjustment in other layouts than GOCE's. Their readings are made here, from the closed-form flight's.

use eotvos_core::measurements::{GradiometerSeries, Layout, Measurements};
use eotvos_core::settings::{defaults, from_text};
use eotvos_io::formats::Models;
use eotvos_numerics::noise::{Noise, ShapingFilter};
use eotvos_numerics::random::Streams;
use nalgebra::{Matrix3, UnitQuaternion, Vector3};

use super::rough_tests::PERFECT;
use super::tests::{Errors, NOTHING_ELSE, with};
use super::{JointDetails, adjust};
use crate::calibration::matrix_estimate::MatrixEstimate;
use crate::processing::icm::{Element, Icm};
use crate::processing::noise::NoiseSettings;
use crate::test_flight::FIELD;

const ARM: [[f64; 3]; 3] = [[0.3, 0.0, 0.0], [0.0; 3], [-0.3, 0.0, 0.0]];
const CROSS: [[f64; 3]; 4] = [[0.3, 0.0, 0.0], [0.0, 0.3, 0.0], [-0.3, 0.0, 0.0], [0.0, -0.3, 0.0]];
/// Of 50 normal errors, one is this many standard deviations off once in 3000 trials.
const FARTHEST: f64 = 4.5;

/// Four shaken hours of accelerometers with NGGM's errors and noise, and of one star tracker; and their calibration matrices.
fn flown(positions: &[[f64; 3]], angular_outputs: bool) -> (Measurements, Vec<Matrix3<f64>>) {
    let streams = Streams::new(1);
    let mut stream = streams.named("errors");
    let layout = Layout::new(positions.iter().copied().map(Vector3::from).collect(), angular_outputs);
    let matrices = Vec::from_iter(
        positions.iter().map(|_| Matrix3::identity() + Matrix3::from_fn(|_, _| 1e-3 * stream.normal())),
    );
    let quadratic_factors = Vec::from_iter(positions.iter().map(|_| 10.0 * stream.normal_vector()));
    let offsets = Vec::from_iter(positions.iter().map(|_| 1e-3 * stream.normal_vector()));
    let offsets = layout.reduced(&offsets, &layout.centre_units());
    let expected: NoiseSettings = defaults().unwrap();
    let filters = [expected.linear, expected.angular].map(|spectrum| ShapingFilter::new(&spectrum, 1.0));
    let source = |n: usize| Noise::new(filters[n / 3 % 2].clone(), streams.named(&n.to_string()));
    let mut sources: Vec<Noise> = (0..6 * positions.len()).map(source).collect();

    let baselines = PERFECT.baselines().unwrap();
    let mut series =
        GradiometerSeries { time: PERFECT.gradiometer.time.clone(), ..GradiometerSeries::default() };
    for six in PERFECT.gradiometer.acceleration.iter() {
        // A rigid body's acceleration is linear in the position, and the antisymmetric part of its gradient is ω̇.
        let centre = (Vector3::from(six[0]) + Vector3::from(six[3])) / 2.0;
        let gradient =
            Matrix3::from_fn(|axis, pair| (six[pair][axis] - six[pair + 3][axis]) / baselines[pair]);
        let skew = (gradient - gradient.transpose()) / 2.0;
        let angular = Vector3::new(skew[(2, 1)], skew[(0, 2)], skew[(1, 0)]);
        let read = |(unit, sources): (usize, &mut [Noise])| -> ([f64; 3], [f64; 3]) {
            let felt = centre + gradient * (layout.positions[unit] + offsets[unit]);
            let linear =
                matrices[unit] * felt + quadratic_factors[unit].component_mul(&felt).component_mul(&felt);
            let mut noise = |first: usize| Vector3::from_fn(|axis, _| sources[first + axis].sample());
            ((linear + noise(0)).into(), (angular + noise(3)).into())
        };
        let (linear, angular): (Vec<_>, Vec<_>) = sources.chunks_mut(6).enumerate().map(read).unzip();
        series.acceleration.push(&linear);
        series.saturated.push(&vec![[false; 3]; positions.len()]);
        if angular_outputs {
            series.angular_acceleration.push(&angular);
        }
    }
    let mut measurements = Measurements { layout, gradiometer: series, ..PERFECT.clone() };
    measurements.star_trackers.truncate(1);
    for attitude in measurements.star_trackers[0].attitude.iter_mut().flatten() {
        *attitude *= UnitQuaternion::new(1e-5 * stream.normal_vector());
    }
    (measurements, matrices)
}

fn adjusted(measurements: &Measurements) -> eotvos_core::error::Result<MatrixEstimate<JointDetails>> {
    adjust(measurements, &from_text("test", &format!("{FIELD}\ndrift = false"))?, &Models::default())?
        .with_matrices()
}

/// The largest error of an element that was estimated, over its standard error.
fn largest_over_sigma(found: &MatrixEstimate<JointDetails>, truth: &[Matrix3<f64>], layout: &Layout) -> f64 {
    let of_element = |(unit, axis): (usize, usize), column: usize| {
        let error = found.matrices.calibration_matrix[unit][axis][column] - truth[unit][(axis, column)];
        (error / found.matrices.calibration_matrix_sigma[unit][axis][column]).abs()
    };
    let all = layout.axes().flat_map(|row| (0..3).map(move |column| of_element(row, column)));
    all.max_by(f64::total_cmp).unwrap()
}

#[test]
fn a_cross_and_an_arm_are_calibrated_within_their_standard_errors_and_say_what_they_do_not_measure() {
    let cases: [(&[[f64; 3]], &[&str]); 2] =
        [(&CROSS, &["gradient zz"]), (&ARM, &["gradient yy", "gradient zz", "gradient yz"])];
    for (positions, unmeasured) in cases {
        let (measurements, truth) = flown(positions, true);
        let found = adjusted(&measurements).unwrap();
        assert!(found.converged && found.warnings.is_empty(), "{:?}", found.warnings);
        assert!(largest_over_sigma(&found, &truth, &measurements.layout) < FARTHEST);
        // Either layout shows its element xy, which starts at 1e-3, as well as its angular outputs are trusted.
        assert!(found.matrices.calibration_matrix_sigma[0][0][1] < 2e-6);
        assert_eq!(found.details.unmeasured, unmeasured);
    }
}

#[test]
fn scattered_units_without_angular_outputs_are_calibrated_despite_a_dead_axis_and_a_noisy_one() {
    let positions = [[0.4, 0.1, 0.0], [-0.1, 0.35, 0.1], [0.0; 3], [-0.3, -0.2, 0.05], [0.05, -0.1, -0.4]];
    let (mut measurements, truth) = flown(&positions, false);
    let mut stream = Streams::new(2).named("more noise");
    for sample in measurements.gradiometer.acceleration.iter_mut() {
        sample[1][2] = f64::NAN;
        sample[3][0] += 1e-10 * stream.normal();
    }
    measurements.gradiometer.mark_failures(&mut measurements.layout);
    let found = adjusted(&measurements).unwrap();
    assert!(found.converged && largest_over_sigma(&found, &truth, &measurements.layout) < FARTHEST);
    assert!(found.matrices.calibration_matrix[1][2].iter().all(|element| element.is_nan()));
    let warnings = found.warnings.join("\n");
    assert!(warnings.contains("left out: 2z") && warnings.contains("weighted so: 4x"), "{warnings}");
}

#[test]
fn goce_with_five_accelerometers_still_gives_the_icms_of_its_whole_pairs() {
    let errors = Errors::draw(5);
    let mut measurements = errors.measure(&PERFECT, 5);
    measurements.gradiometer.acceleration.iter_mut().for_each(|sample| sample[1] = [f64::NAN; 3]);
    measurements.gradiometer.mark_failures(&mut measurements.layout);
    let (found, truth) = (with(&measurements, NOTHING_ELSE), Icm::of_matrices(&errors.matrices));
    assert!(found.converged);
    for at in Element::all() {
        let over_sigma = (found.icm[at] - truth[at]).abs() / found.icm_sigma[at];
        assert!(
            if at.pair == 1 { found.icm[at].is_nan() } else { over_sigma < FARTHEST },
            "{at}: {over_sigma}"
        );
    }
}

#[test]
fn a_single_accelerometer_is_refused() {
    let refusal = adjusted(&flown(&ARM[..1], true).0).err().unwrap().to_string();
    assert!(refusal.contains("two are needed"), "{refusal}");
}
