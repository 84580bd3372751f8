//! The gradiometer as a whole, on a test bench.

use eotvos_numerics::statistics::largest;
use std::f64::consts::TAU;

use eotvos_numerics::testing::assert_spectrum;
use nalgebra::{Matrix3, Vector3};

use super::Motion;
use super::bench::{accelerated, record};
use super::read_out::Reading;
use crate::testing::gradiometer;

#[test]
fn a_perfect_gradiometer_obeys_equation_5_1_1_of_cesare_and_catastini() {
    let u = 1e-6 * Matrix3::new(-1.3, 0.1, 0.2, 0.1, -1.4, 0.3, 0.2, 0.3, 2.7);
    let (w, dw) = (Vector3::new(2e-4, 1.2e-3, -3e-4), Vector3::new(1e-6, 2e-6, -3e-6));
    let motion = Motion {
        nongravitational: Vector3::repeat(1e-7),
        gravity_gradient: u,
        rate: w,
        angular_acceleration: dw,
        ..Motion::default()
    };
    let expected = [
        [u.m11 + w.y * w.y + w.z * w.z, u.m12 - w.x * w.y - dw.z, u.m13 - w.x * w.z + dw.y],
        [u.m12 - w.x * w.y + dw.z, u.m22 + w.x * w.x + w.z * w.z, u.m23 - w.y * w.z - dw.x],
        [u.m13 - w.x * w.z - dw.y, u.m23 - w.y * w.z + dw.x, u.m33 + w.x * w.x + w.y * w.y],
    ];
    let measured = gradiometer(&[], &[]).settle(0, &motion).acceleration;
    for (pair, baseline) in [0.514, 0.49988, 0.500195].into_iter().enumerate() {
        for axis in 0..3 {
            let (first, second) = (measured[pair][axis], measured[pair + 3][axis]);
            assert!((-(first - second) / baseline - expected[pair][axis]).abs() < 1e-17);
            assert!(((first + second) / 2.0 - 1e-7).abs() < 1e-17);
        }
    }
}

#[test]
fn misalignment_and_non_orthogonality_enter_as_in_equation_3_1_of_cesare_and_catastini() {
    let changes = [
        "misalignment=[[1e-4, 2e-4, 3e-4], 0, 0, [-1e-4, 0, 0], 0, 0]",
        "coupling=[[4e-6, 5e-6, 6e-6], 0, 0, 0, 0, 0]",
    ];
    let matrix = gradiometer(&[], &changes).truth().instrument.calibration_matrix[0];
    let (phi, theta, psi, zeta, eta, epsilon) = (1e-4, 2e-4, 3e-4, 4e-6, 5e-6, 6e-6);
    let expected = Matrix3::new(
        1.0,
        psi + epsilon,
        eta - theta,
        epsilon - psi,
        1.0,
        phi + zeta,
        theta + eta,
        zeta - phi,
        1.0,
    );
    assert!((matrix - expected).amax() < 1e-18);
}

#[test]
fn the_science_channel_has_no_delay_and_is_flat_to_1e_6() {
    for frequency in [0.003, 0.05, 0.1] {
        let wave = |time: f64| 1e-6 * (TAU * frequency * time).sin();
        let [_, science] =
            record(&mut gradiometer(&[], &[]), 200, |time| accelerated(Vector3::repeat(wave(time))));
        assert_eq!((science[0].time, science.len()), (20.0, 160));
        for reading in science {
            assert!(
                reading
                    .acceleration
                    .as_flattened()
                    .iter()
                    .all(|value| (value - wave(reading.time)).abs() < 1e-12)
            );
        }
    }
}

#[test]
fn a_wave_that_would_alias_into_the_band_is_suppressed() {
    let [_, science] = record(&mut gradiometer(&[], &[]), 100, |time| {
        accelerated(Vector3::repeat(1e-6 * (TAU * 0.93 * time).sin()))
    });
    assert!(
        science.iter().all(|reading| reading
            .acceleration
            .as_flattened()
            .iter()
            .all(|value| value.abs() < 1e-13))
    );
}

#[test]
fn the_loop_gives_the_matrix_the_quadratic_term_and_the_drifting_bias() {
    let kept = ["scale_factor", "misalignment", "coupling", "quadratic_factor", "bias"];
    let mut gradiometer = gradiometer(&kept, &["bias_drift=1e-13"]);
    let input = |time: f64| {
        1e-6 * Vector3::new((0.3 * time).sin(), 1.0 + (0.2 * time).cos(), (0.1 * time).sin() - 0.5)
    };
    let [_, science] = record(&mut gradiometer, 150, |time| accelerated(input(time)));
    let truth = gradiometer.truth().instrument;
    for (reading, index) in science.iter().flat_map(|reading| (0..6).map(move |index| (reading, index))) {
        // The arms follow the mean twist of their accelerometers.
        let a = Vector3::from(
            gradiometer.true_acceleration(&accelerated(input(reading.time)).linear_terms())[index],
        );
        let quadratic = Vector3::from(truth.quadratic_factor[index]).component_mul(&a.component_mul(&a));
        let bias = Vector3::from(truth.bias[index]).add_scalar(1e-13 * reading.time);
        let error = Vector3::from(reading.acceleration[index])
            - truth.calibration_matrix[index] * a
            - quadratic
            - bias;
        // The quadratic term is up to 8e-11; the loop delays it by some milliseconds against the linear one.
        assert!(error.amax() < 1e-13, "{error}");
    }
}

#[test]
fn each_axis_has_its_own_noise_with_the_spectrum_of_its_kind() {
    let [dfac, science] = record(&mut gradiometer(&["noise", "dfac_noise"], &[]), 30_000, |_| {
        accelerated(Vector3::repeat(1e-7))
    });
    let shape = |f: f64| (1.0 + (5e-3 / f).powi(2) + (f / 0.1).powi(4)).sqrt();
    for (axis, less_sensitive) in [(0, false), (1, true), (2, false)] {
        let (level, dfac_level) = if less_sensitive { (3e-10, 1e-9) } else { (2e-12, 1e-10) };
        // Only independent noises give a difference of √2 times the ASD.
        let difference = |readings: &[Reading]| -> Vec<f64> {
            readings
                .iter()
                .map(|reading| (reading.acceleration[0][axis] - reading.acceleration[3][axis]) / 2_f64.sqrt())
                .collect()
        };
        assert_spectrum(&difference(&science), 1.0, [1e-3, 0.5], |f| level * shape(f));
        assert_spectrum(&difference(&dfac), 10.0, [1e-3, 5.0], |_| dfac_level);
    }
}

#[test]
fn saturation_is_flagged_on_its_own_axis_and_the_loop_recovers() {
    // The first exceeds the science channel's range, and the second throws the proof mass against its stop.
    for (size, dfac_saturates) in [(1e-5, false), (1e-4, true)] {
        let pulse =
            |time: f64| accelerated(Vector3::x() * if (60.0..65.0).contains(&time) { size } else { 1e-6 });
        let [dfac, science] = record(&mut gradiometer(&[], &[]), 300, pulse);
        assert_eq!(dfac[630].saturated[0], [dfac_saturates, false, false]);
        assert!((dfac[630].acceleration[0][0] - size.min(2e-5)).abs() < 1e-12);
        assert!(science[42].saturated[0][0] && science[42].acceleration[0][0] < 7e-6);
        assert!(!science[0].saturated[0][0] && !science[science.len() - 1].saturated[0][0]);
        for reading in science.iter().filter(|reading| !reading.saturated[0][0]) {
            assert!((reading.acceleration[0][0] - 1e-6).abs() < 2e-12, "{reading:?}");
        }
    }
}

#[test]
fn measured_gains_leave_less_angular_coupling_in_the_science_channel_but_not_on_board() {
    let turning = |time: f64| Motion {
        angular_acceleration: Vector3::y() * 1e-6 * (0.3 * time).sin(),
        ..Motion::default()
    };
    for (gains, difference) in [("nominal", 2e-6), ("measured", -0.1e-6)] {
        let gaps =
            format!("gaps={{difference=2e-6, knowledge_error=0.1e-6, gains='{gains}', control='in-line'}}");
        let [dfac, science] = record(&mut gradiometer(&[], &[&gaps]), 100, turning);
        // Accelerometer 1 sits on x, so a pitch acceleration shows along x only through W.
        let angular_coupling = |difference: f64| 0.04 * 0.04 / 6.0 / 0.01 * difference / 299e-6;
        let error = |reading: &Reading, difference| {
            reading.acceleration[0][0]
                - angular_coupling(difference) * turning(reading.time).angular_acceleration.y
        };
        assert!(science.iter().all(|reading| error(reading, difference).abs() < 1e-15));
        // The DFAC channel is late by 0.09 s, which is 3 % of this wave.
        assert!(
            dfac[100..]
                .iter()
                .all(|reading| error(reading, 2e-6).abs() < 0.03 * 1e-6 * angular_coupling(2e-6))
        );
    }
}

#[test]
fn moving_a_proof_mass_changes_its_quadratic_factor_and_its_bias() {
    let mut gradiometer = gradiometer(&["scale_factor"], &["quadratic_factor=100", "adjustment_error=0.04"]);
    let correction = gradiometer.correct(1.0, &[[-100.0; 3]; 6]);
    let [dfac, _] = record(&mut gradiometer, 30, |_| Motion::default());
    assert!(dfac.iter().all(|reading| !reading.saturated[0][0] && !reading.saturated[0][1]));
    let truth = gradiometer.truth();
    let stated = |name: &str| truth.others.iter().find(|constant| constant.0.name == name).unwrap().1[0];
    assert!((truth.instrument.quadratic_factor_after(&[correction])[0][0] + 4.0).abs() < 1e-12);
    assert!((truth.instrument.residual_quadratic_factor[0][0] + 4.0).abs() < 1e-12);
    let [plus, rest, minus] = [5e-6, 0.0, -5e-6]
        .map(|a| gradiometer.settle(300, &accelerated(Vector3::x() * a)).acceleration[0][0]);
    // The servo's own second order adds 2 K2² a², below 1e-8.
    assert!(((plus + minus - 2.0 * rest) / 2.0 / 25e-12 + 4.0).abs() < 1e-5);
    assert!((rest / stated("bias_change") - 1.0).abs() < 1e-6 && rest.abs() > 1e-9);
}

fn wave(time: f64) -> f64 {
    1e-6 * (TAU * 0.08 * time).sin()
}

/// The DFAC and the science channel of a gradiometer with only these errors, under that wave on all axes.
fn shaken(changes: &[&str]) -> [Vec<Reading>; 2] {
    record(&mut gradiometer(&[], changes), 80, |time| accelerated(Vector3::repeat(wave(time))))
}

#[test]
fn a_delayed_channel_reads_the_past_in_both_fidelities() {
    for fidelity in ["fidelity=loop", "fidelity=reduced"] {
        let [_, science] =
            shaken(&[fidelity, "channel_phase.delay[2][0]=2e-4", "channel_phase.delay[4][2]=-1e-3"]);
        for Reading { time, acceleration, .. } in science {
            for (sensor, axis, delay) in [(2, 0, 2e-4), (4, 2, -1e-3), (0, 0, 0.0)] {
                // The delays make 1e-10 and more, and the channel is flat to 1e-12.
                assert!((acceleration[sensor][axis] - wave(time - delay)).abs() < 1e-12, "{time}");
            }
        }
    }
}

#[test]
fn the_tolerances_give_what_a_loop_gives_that_is_built_with_them() {
    let tolerances = ["channel_phase={gain_error=0.1, amplifier_error=0.05, cutoff_error=-0.02}"];
    let built = [
        "control_loop={proportional=2530, integral=15950, derivative=101.2, amplifier_poles=[162.33, 356.79], output_cutoff=9.016}",
    ];
    let [[found, _], [expected, _], [nominal, _]] = [&tolerances[..], &built, &[]].map(shaken);
    let apart = |other: &[Reading]| {
        largest(
            found
                .iter()
                .zip(other)
                .skip(200)
                .map(|(a, b)| (a.acceleration[0][0] - b.acceleration[0][0]).abs()),
        )
    };
    assert!(apart(&expected) < 1e-3 * apart(&nominal), "{} of {}", apart(&expected), apart(&nominal));

    // A third-order Butterworth filter delays by 2 / ω. Sampling at 1 kHz changes that by a percent.
    let truth = gradiometer(&[], &["channel_phase.cutoff_error=-0.02"]).truth();
    let delay = truth.others.iter().find(|(variable, _)| variable.name == "channel_delay").unwrap().1[0];
    assert!((delay / (2.0 / TAU * (1.0 / 9.016 - 1.0 / 9.2)) - 1.0).abs() < 0.01, "{delay}");
}

#[test]
fn matrices_drift_the_temperature_acts_and_biases_jump_as_the_truth_says() {
    let changes = [
        "instability={scale_factor_drift=1e-8, misalignment_drift=[[0, 0, 2e-9], 0, 0, 0, 0, 0], thermal_scale_factor=1e-6, thermal_bias=3e-11, jump_rate=5e-3}",
        "fidelity=reduced",
    ];
    let mut gradiometer = gradiometer(&["scale_factor"], &changes);
    let input = Vector3::new(1e-6, 2e-6, -3e-6);
    let [_, science] = record(&mut gradiometer, 2000, |_| Motion { temperature: 2.0, ..accelerated(input) });
    let truth = gradiometer.truth();
    let jumps = &truth.events[0];
    assert!(jumps.times.len() > 3);
    // By equation 3.1 a rotation about z puts y into x.
    assert_eq!(truth.instrument.calibration_matrix_drift[0].m12, 2e-9);
    for Reading { time, acceleration, .. } in science
        .into_iter()
        .filter(|reading| jumps.times.iter().all(|jump| (jump - reading.time).abs() > 20.0))
    {
        let matrices = truth.instrument.with_matrices_at(time).calibration_matrix;
        for (sensor, axis) in (0..18).map(|channel| (channel / 3, channel % 3)) {
            let sizes = jumps.values.1.chunks(18).zip(&jumps.times).filter(|(_, jump)| **jump < time);
            let jumped: f64 = sizes.map(|(sizes, _)| sizes[3 * sensor + axis]).sum();
            let expected = (matrices[sensor] * input)[axis] + 2.0 * (1e-6 * input[axis] + 3e-11) + jumped;
            // The science filter takes the loop's 0.09 s out of the drift too, which makes 3e-15.
            assert!((acceleration[sensor][axis] - expected).abs() < 1e-14, "{time}");
        }
    }
}
