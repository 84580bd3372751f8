//! The estimator on square waves made by formula, without the simulator.

use std::f64::consts::TAU;

use eotvos_core::earth::time::Epoch;
use eotvos_core::measurements::Correction;
use eotvos_core::settings::from_text;
use eotvos_numerics::random::Streams;
use eotvos_numerics::testing::seeded;
use nalgebra::Vector3;
use proptest::prelude::*;

use super::*;

const BASELINES: [f64; 3] = [0.4, 0.5, 0.7];
const NOISE: f64 = 1e-10;

fn excitation(start: f64, duration: f64, channel: usize) -> Excitation {
    let (accelerometer, axis) = (channel / 3, channel % 3);
    let (amplitude, frequency, period, rise_time) = (1e-5, 100.0, 20.0, 0.4);
    Excitation {
        start,
        duration,
        accelerometer,
        axis,
        amplitude,
        frequency,
        period,
        rise_time,
        sign_inversion: true,
        correction_factor: 0.65,
        dfac_delay: 0.08,
    }
}

/// The DFAC channel with one K2 on all axes, white noise, a drifting gradient, and, if `moving`, linear
/// and angular accelerations at the very frequency of the bursts.
fn measure(excitations: &[Excitation], factor: f64, noise: f64, moving: bool, seed: u64) -> Measurements {
    let mut measurements = Measurements::empty(
        Epoch::parse("2010-01-01").unwrap(),
        eotvos_core::measurements::Layout::of_pairs(BASELINES),
    );
    let mut stream = Streams::new(seed).named("noise");
    let [linear, angular] = [(); 2].map(|()| stream.normal_vector() * if moving { 1e-7 } else { 0.0 });
    let end = excitations.iter().map(|e| e.start + e.duration).fold(0.0, f64::max);
    for time in (0..10 * end as u32).map(|tick| f64::from(tick) / 10.0) {
        let mut values = each_axis(|i, k| {
            let arm = Vector3::ith(i % 3, BASELINES[i % 3] * if i < 3 { 0.5 } else { -0.5 });
            let motion = (linear + angular.cross(&arm))[k] * (TAU * time / 20.0 + 1.0).sin();
            motion + arm.sum() * 2e-8 * (1.2e-3 * time).sin() + noise * 5_f64.sqrt() * stream.normal()
        });
        for e in excitations.iter().filter(|e| (e.start..e.start + e.duration).contains(&time)) {
            let within = (time - e.start - e.dfac_delay).rem_euclid(e.period);
            let envelope = (within.min(10.4 - within) / 0.4).clamp(0.0, 1.0);
            values[e.accelerometer][e.axis] += 0.65 * factor * (1e-5 * envelope).powi(2) / 2.0;
        }
        measurements.dfac.push(time, values, Axes::default());
    }
    measurements.excitations = excitations.to_vec();
    measurements
}

fn with(text: &str) -> K2Settings {
    from_text("test", text).unwrap()
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn every_combination_cancels_the_motion_and_gives_the_factor(channel in 0..18_usize, factor in -1e3..1e3_f64, start in 0..50_u32, seed: u64) {
        let measurements = measure(&[excitation(start.into(), 400.0, channel)], factor, 0.0, true, seed);
        let found = estimate(&measurements, &with("")).unwrap().initial;
        prop_assert_eq!(found.as_flattened().iter().flatten().count(), 1);
        let found = found.as_flattened()[channel].unwrap();
        // The edges' harmonics alias by 1e-4, and the drift, which untreated gives 10 s²/m, leaves 0.01.
        prop_assert!((found.value - factor).abs() < 0.01 + 1e-4 * factor.abs(), "{found:?}");
    }
}

#[test]
fn the_scatter_is_that_of_equation_4_1_8_and_only_the_modulus_is_biased() {
    const RUNS: u64 = 400;
    let expected = PI / (0.65 * 1e-10) * 2.0 * (NOISE / 2_f64.sqrt()) / 200_f64.sqrt();
    let round = [excitation(0.0, 200.0, 4), excitation(220.0, 200.0, 13)];
    let truth = 2.0 * expected;
    let run = |seed| estimate(&measure(&round, truth, NOISE, false, seed), &with("")).unwrap().initial;
    let factors: Vec<Factor> =
        (0..RUNS).map(run).flat_map(|found| [found[1][1], found[4][1]]).flatten().collect();
    let mean = |value: &dyn Fn(&Factor) -> f64| factors.iter().map(value).sum::<f64>() / factors.len() as f64;
    let unit = (factors.len() as f64).recip().sqrt();
    assert!((mean(&|factor| factor.value) - truth).abs() < 4.0 * unit * expected);
    assert!(
        (mean(&|factor| (factor.value - truth).powi(2)).sqrt() / expected - 1.0).abs()
            < 4.0 * unit / 2_f64.sqrt()
    );
    // Each pair's noise is judged from 32 values, and has Student's factor for that many.
    assert!(
        (mean(&|factor| factor.sigma.powi(2) * 30.0 / 32.0).sqrt() / expected - 1.0).abs()
            < 4.0 / (64.0 * RUNS as f64).sqrt() + 0.02
    );
    // The mean of a Rice distribution at two sigma is 2.27, of which the wrong signs take 0.06.
    assert!((mean(&|factor| factor.modulus) / expected - 2.21).abs() < 4.5 * unit);
}

#[test]
fn gaps_cost_their_periods_and_are_reported() {
    let mut measurements = measure(&[excitation(0.0, 1000.0, 0)], 500.0, NOISE, true, 1);
    let dfac = &mut measurements.dfac;
    dfac.acceleration[450][0][0] = f64::NAN;
    (dfac.acceleration[4100][3][0], dfac.saturated[4100][3][0]) = (2e-5, true);
    dfac.time[7777..].iter_mut().for_each(|time| *time += 20.0);
    let found = estimate(&measurements, &with("carrier_error_limit = 0")).unwrap();
    assert_eq!(
        found.warnings[0],
        "axis x of accelerometer 1 from 0 s on: gaps or saturation leave 880 of 1000 s"
    );
    assert!(found.warnings[1].starts_with("the last round did not shake 1z, 2x, 2y, 3x"));
    let factor = found.initial[0][0].unwrap();
    assert!((factor.value - 500.0).abs() < 4.0 * factor.sigma && factor.sigma < 0.3, "{factor:?}");

    measurements.dfac.saturated.axes_mut().fill([[true; 3]; 6]);
    assert!(estimate(&measurements, &with("")).unwrap_err().to_string().contains("no 4 periods in a row"));
    assert!(
        estimate(&measurements, &with("channel = 'science'")).unwrap_err().to_string().contains("no samples")
    );
}

#[test]
fn rounds_end_at_a_correction_or_a_repeated_axis_and_are_held_to_table_3_3_2() {
    let excitations = [(0.0, 0), (1000.0, 9), (2000.0, 0), (3000.0, 2)]
        .map(|(start, channel)| excitation(start, 980.0, channel));
    for (factor, expected) in
        [(5.0, [true, true, true]), (7.0, [true, false, true]), (10.0, [false, false, true])]
    {
        let mut measurements = measure(&excitations, factor, NOISE / 10.0, false, 1);
        measurements.corrections.push(Correction {
            time: 2990.0,
            quadratic_factor: Axes::default(),
            offset: Axes::default(),
        });
        let rounds = estimate(&measurements, &with("")).unwrap().rounds;
        assert_eq!(
            rounds.iter().map(|round| (round.start, round.within_limits)).collect::<Vec<_>>(),
            [0.0, 2000.0, 3000.0].into_iter().zip(expected).collect::<Vec<_>>()
        );
        assert!((rounds[0].correction()[3][0] + factor).abs() < 0.2 && rounds[0].correction()[0][2] == 0.0);
    }
}
