//! The processing on measurements in closed form.

use std::sync::Arc;

use eotvos_core::measurements::Measurements;
use eotvos_core::settings::from_text;
use eotvos_estimation::processing::icm::Icm;
use eotvos_estimation::processing::product::ProcessSettings;
use eotvos_estimation::test_flight::{FIELD, TestFlight, published_matrices, spoil};
use eotvos_io::formats::Models;
use eotvos_numerics::rotation::rotation_between;
use eotvos_numerics::statistics::root_mean_square;
use nalgebra::{Matrix3, Vector3};

use super::{Applied, GradientSample, ProcessResult};
use crate::scoring::{ReferenceTruth, true_row};

fn processed(
    measurements: &Measurements,
    truth: &[(f64, Matrix3<f64>)],
    settings: &str,
) -> (ProcessResult, Vec<GradientSample>) {
    let settings: ProcessSettings = from_text("test", &format!("{FIELD}\n{settings}")).unwrap();
    let field = settings.field.load(measurements.epoch, &Models::default()).unwrap();
    let (mut known, mut samples) = (ReferenceTruth::default(), Vec::new());
    known.gradients.push(truth.iter().map(|(time, tensor)| true_row(*time, tensor.as_slice()))).unwrap();
    let found = ProcessResult::new(
        measurements,
        &settings,
        Applied { calibration: Arc::new(Icm::of_matrices(&published_matrices())), source: String::new() },
        &field,
        &known,
        |segment| {
            samples.extend_from_slice(segment);
            Ok(())
        },
    );
    (found.unwrap().0, samples)
}

#[test]
fn gradients_come_back_in_both_frames_despite_biases_and_gaps() {
    let flight = TestFlight {
        bias: [[1e-7, 1e-5, -2e-7]; 6],
        z_down: true,
        ..TestFlight::new(6, published_matrices())
    };
    let (mut measurements, truth) = flight.fly();
    spoil(&mut measurements);
    let (result, samples) = processed(&measurements, &truth, "band = [1e-3, 5e-3]");
    let error = root_mean_square(
        samples.iter().map(|sample| (sample.gradient - truth[sample.time as usize].1).norm()),
    );
    println!("{error:.1e} 1/s2; {}", result.samples);
    // A tenth of the noise of one sample of GOCE.
    assert!(
        error < 1e-12
            && samples.len() > 19_000
            && samples.iter().filter(|sample| sample.bridged).count() > 90
    );
    let [before, after] =
        [&result.in_band.uncalibrated, &result.in_band.calibrated].map(|asds| asds.0[0].unwrap());
    assert!(before > 1e3 * after && result.warnings[0].contains("no position"));

    // The model in geocentric north, west and up, from the spherical angles.
    let model = eotvos_io::formats::gravity_model("itu_grace16", None, Some(30)).unwrap();
    for sample in samples.iter().step_by(997).filter(|sample| !sample.position.x.is_nan()) {
        let position = sample.position;
        let ((sin_lat, cos_lat), (sin_lon, cos_lon)) =
            ((position.z / position.norm()).asin().sin_cos(), position.y.atan2(position.x).sin_cos());
        let axes = Matrix3::new(
            -sin_lat * cos_lon,
            -sin_lat * sin_lon,
            cos_lat,
            sin_lon,
            -cos_lon,
            0.0,
            cos_lat * cos_lon,
            cos_lat * sin_lon,
            sin_lat,
        );
        assert!(
            (sample.north_gradient - axes * model.series().at(&[position])[0].tensor * axes.transpose())
                .norm()
                < 1e-11
        );
    }
}

#[test]
fn the_gradiometer_takes_the_noise_out_of_the_trackers_attitude_and_rate() {
    let flight = TestFlight::new(4, published_matrices());
    let [exact, noisy] = [0.0, 1e-5]
        .map(|tracker_noise| processed(&TestFlight { tracker_noise, ..flight }.fly().0, &[], "").1);
    let pairs = || exact.iter().zip(&noisy).skip(2000).take(10_000);
    let attitude = root_mean_square(
        pairs().map(|(exact, noisy)| rotation_between(&exact.attitude, &noisy.attitude).norm()),
    );
    let rate = root_mean_square(
        pairs().map(|(exact, noisy)| Vector3::norm(&(exact.angular_velocity - noisy.angular_velocity))),
    );
    // White noise of 1e-5/√Hz, on three axes, up to the crossover of 2 mHz and not up to 1 Hz.
    assert!(
        attitude < 1e-5 * (3.0 * 2e-3_f64).sqrt() * 1.5 && rate < 1.2e-2 * 1.5e-6,
        "{attitude:e} {rate:e}"
    );
}
