use eotvos_core::measurements::Phase;
use eotvos_core::settings::from_text;

use super::*;
use crate::processing::icm::Icm;
use crate::score::IcmScore;
use crate::test_flight::RandomMotion;

fn with(text: &str) -> ThreeStepSettings {
    from_text("test", text).unwrap()
}

fn refusal(measurements: &Measurements, settings: &str) -> String {
    let error = estimate(measurements, &with(settings)).unwrap_err();
    assert_eq!(error.exit_status(), 2);
    error.to_string()
}

/// Gaps of every kind, about one in 40 minutes, and trackers that go blind alone and together.
fn damage(measurements: &mut Measurements) {
    let series = &mut measurements.gradiometer;
    for start in (0..series.time.len() - 7199).step_by(7200).rev() {
        series.acceleration[start + 1000][2][1] = f64::NAN;
        series.acceleration.axes_mut()[start + 3500..][..5].fill([[6e-6; 3]; 6]);
        series.saturated.axes_mut()[start + 3500..][..5].fill([[true; 3]; 6]);
        let lost = series.time[start + 6000]..series.time[start + 6100];
        series.retain(|time| !lost.contains(&time));
    }
    for (index, tracker) in measurements.star_trackers.iter_mut().enumerate() {
        tracker.attitude[3000 + 1000 * index..][..3000].fill(None);
    }
}

/// The errors of many flights over their standard errors, and their scores.
fn campaign(runs: u64, hours: usize, spoil: fn(&mut Measurements)) -> Vec<(Icm, IcmScore)> {
    let run = |seed| {
        let (mut measurements, truth) = RandomMotion::hours(seed, hours).fly();
        spoil(&mut measurements);
        let found = estimate(&measurements, &with("")).unwrap();
        let truth = Icm::of_matrices(&truth.matrices);
        assert!(found.converged, "seed {seed}: {:?}", found.details.history);
        (
            Icm::from_fn(|at| (found.icm[at] - truth[at]) / found.icm_sigma[at]),
            IcmScore::new(&found.icm, &truth),
        )
    };
    (0..runs).map(run).collect()
}

/// Checks and prints how well the standard errors describe the errors.
fn assert_honest(runs: &[(Icm, IcmScore)]) {
    let count = runs.len() as f64;
    let errors = || runs.iter().flat_map(|run| Element::all().map(|at| run.0[at].abs()));
    let [one, three] = [1.0, 3.0].map(|k| errors().filter(|&error| error <= k).count() as f64 / count / 54.0);
    let rms = Icm::from_fn(|at| (runs.iter().map(|run| run.0[at].powi(2)).sum::<f64>() / count).sqrt());
    let mean = runs.iter().map(|run| run.1.gamma_rms).sum::<f64>() / count;
    let worst = runs.iter().map(|run| run.1.gamma_largest).fold(0.0, f64::max);
    println!("within 1 sigma {one:.3}, 3 sigma {three:.4}; mean RMS gamma {mean:.2}, largest {worst:.2}");
    println!("RMS of error over sigma: {:.2?}", rms.0);
    // A normal error is within one sigma in 68 % of cases, and one that is all bias in 50 %. A run
    // has about 20 independent errors, since the scale factors move together.
    let slack = 3.0 * (0.25 / (20.0 * count)).sqrt();
    assert!((0.6 - slack..0.7 + slack).contains(&one) && three > 0.99 - slack / 5.0);
    // Each element's RMS is 1 to within four of its own standard deviations, and a quarter for what is left out.
    assert!(rms.largest().1 < 1.25 + 4.0 / (2.0 * count).sqrt());
}

#[test]
fn standard_errors_describe_the_errors_of_short_flights() {
    assert_honest(&campaign(12, 2, |_| ()));
}

#[test]
fn standard_errors_describe_the_errors_of_flights_with_gaps() {
    assert_honest(&campaign(8, 4, damage));
}

#[test]
#[ignore = "takes a minute"]
fn standard_errors_hold_over_many_flights() {
    assert_honest(&campaign(200, 2, |_| ()));
    assert_honest(&campaign(100, 6, damage));
    assert_honest(&campaign(60, 24, |_| ()));
}

#[test]
fn in_line_misalignments_are_as_good_as_noise_and_shaking_allow() {
    let flight = RandomMotion::hours(1, 6);
    let (measurements, truth) = flight.fly();
    let found = estimate(&measurements, &with("")).unwrap();
    let truth = Icm::of_matrices(&truth.matrices);
    // Noise over signal over the root of 2 B T (5.2.4). The noise of a differential mode is 1.6e-12 in
    // band; gravity and quadratic factors add to it, up to a few times as much.
    let floor = 1.6e-12 / flight.shaking / (2.0 * 0.05 * flight.seconds as f64).sqrt();
    for at in Element::all().filter(|at| at.row == at.pair && at.column < 3 && at.column != at.row) {
        assert!(
            (floor..10.0 * floor).contains(&found.icm_sigma[at]),
            "{at}: {}",
            found.icm_sigma[at] / floor
        );
        assert!((found.icm[at] - truth[at]).abs() < 4.0 * found.icm_sigma[at], "{at}");
    }
    // One combination of differential rotations about the baselines leaves no trace in any gradient.
    // It is the mean of three angles of standard deviation 1.4e-4 / √6.
    let unseen = Element { pair: 0, row: 1, column: 2 };
    assert!(found.icm_sigma[unseen] > 1.4e-4 / 18.0_f64.sqrt());
    assert_eq!(found.warnings, [""; 0]);
}

#[test]
fn gaps_are_counted() {
    let mut measurements = RandomMotion::hours(1, 4).fly().0;
    damage(&mut measurements);
    let samples = estimate(&measurements, &with("")).unwrap().details.samples;
    assert_eq!((samples.used, samples.unusable, samples.missing, samples.dropped), (14_188, 12, 200, 0));
}

#[test]
fn only_the_shaking_phases_are_used() {
    let mut measurements = RandomMotion::hours(2, 5).fly().0;
    let phase = |kind, start, end| Phase { kind, start, end };
    measurements.phases = vec![phase(PhaseKind::Science, 0.0, 18_000.0)];
    assert!(refusal(&measurements, "").contains("none of the phases is a shaking phase"));
    measurements.phases = vec![
        phase(PhaseKind::Shaking, 0.0, 6000.0),
        phase(PhaseKind::Science, 6000.0, 12_000.0),
        phase(PhaseKind::Shaking, 12_000.0, 18_000.0),
    ];
    let found = estimate(&measurements, &with("")).unwrap();
    assert_eq!((found.details.samples.used, found.details.samples.missing), (12_000, 0));
    measurements.gradiometer.acceleration.axes_mut()[6000..12_000].fill([[1.0; 3]; 6]);
    assert_eq!(estimate(&measurements, &with("")).unwrap(), found);
}

#[test]
fn stopping_early_is_reported_and_widens_the_standard_errors() {
    let (measurements, truth) = RandomMotion::hours(3, 2).fly();
    let found = estimate(&measurements, &with("max_iterations = 2\nmax_passes = 1")).unwrap();
    assert!(!found.converged && found.warnings[0].contains("did not converge"));
    assert_eq!(found.details.history.iter().map(|entry| entry.step).collect::<Vec<_>>(), [1, 1, 2, 3, 3]);
    let score = IcmScore::new(&found.icm, &Icm::of_matrices(&truth.matrices));
    let (worst, gamma) = score.gamma.largest();
    assert!(gamma > 5.0 && gamma * Icm::REQUIRED_ACCURACY[worst] < 3.0 * found.icm_sigma[worst]);
}

#[test]
fn an_instrument_outside_the_design_limits_is_flagged() {
    let mut measurements = RandomMotion::hours(4, 2).fly().0;
    measurements.gradiometer.acceleration.iter_mut().for_each(|sample| sample[0][0] += 2e-3 * sample[0][1]);
    let warnings = estimate(&measurements, &with("")).unwrap().warnings;
    assert!(warnings.iter().any(|warning| warning.contains("outside GOCE's design limits")), "{warnings:?}");
}

#[test]
fn records_that_cannot_serve_are_refused_with_the_reason() {
    let quiet = RandomMotion { shaking: 1e-8, ..RandomMotion::hours(1, 2) }.fly().0;
    assert!(refusal(&quiet, "").contains("not shaken from 50 to 100 mHz"));
    for seconds in [1, 2, 500, 1800] {
        let short = RandomMotion { seconds, ..RandomMotion::hours(1, 0) }.fly().0;
        assert!(refusal(&short, "").contains("too few data"));
    }
    let sound = RandomMotion::hours(1, 2).fly().0;
    assert!(refusal(&sound, "trackers = ['st1']").contains("did you mean \"str1\"?"));
    assert!(refusal(&sound, "shaking_band = [0.05, 0.4]").contains("must end below 0.250 Hz"));
    let spoilt = |spoil: fn(&mut Measurements), settings| {
        let mut measurements = sound.clone();
        spoil(&mut measurements);
        refusal(&measurements, settings)
    };
    assert!(spoilt(|m| m.star_trackers.clear(), "").contains("no star trackers"));
    assert!(
        spoilt(|m| m.star_trackers[1].attitude.fill(None), "trackers = ['str2']")
            .contains("7200 lack a star")
    );
    assert!(
        spoilt(|m| m.gradiometer.saturated.axes_mut().fill([[true; 3]; 6]), "")
            .contains("7200 are not numbers or sat")
    );
    let dead_axis = |m: &mut Measurements| {
        m.gradiometer.acceleration.iter_mut().for_each(|sample| [sample[0][1], sample[3][1]] = [0.0; 2]);
    };
    assert!(spoilt(dead_axis, "").contains("singular"));
}

#[test]
fn spikes_are_repaired_or_left_out_and_counted() {
    let mut measurements = RandomMotion::hours(5, 2).fly().0;
    let clean = estimate(&measurements, &with("")).unwrap();
    measurements.gradiometer.acceleration[1000][0][0] += 1e-6;
    measurements.gradiometer.acceleration[5000][4][2] = -9999.0;
    let found = estimate(&measurements, &with("")).unwrap();
    assert_eq!((clean.details.samples.outliers, found.details.samples.outliers), (0, 2));
    assert!(Icm::from_fn(|at| (found.icm[at] - clean.icm[at]) / clean.icm_sigma[at]).largest().1 < 1.0);
    // No one axis explains this sample, so it goes with two to four on each side.
    measurements.gradiometer.acceleration.axes_mut()[3000] =
        [[1e-6, -2e-6, 3e-6], [0.0; 3], [2e-6; 3], [0.0; 3], [-1e-6; 3], [0.0; 3]];
    let outliers = estimate(&measurements, &with("")).unwrap().details.samples.outliers;
    assert!((2 + 5..=2 + 9).contains(&outliers));
}

#[test]
fn trackers_with_another_convention_or_clock_are_found_out() {
    let sound = RandomMotion::hours(6, 3).fly().0;
    let mut measurements = sound.clone();
    measurements.star_trackers[1].mounting.conjugate_mut();
    assert!(refusal(&measurements, "").contains("str1 and str2 give attitudes more than 5 degrees apart"));
    assert!(refusal(&measurements, "trackers = ['str2']").contains("do not see the same rotation"));

    let mut measurements = sound;
    measurements
        .star_trackers
        .iter_mut()
        .flat_map(|tracker| &mut tracker.time)
        .for_each(|time| *time += 15.0);
    let warnings = estimate(&measurements, &with("")).unwrap().warnings;
    // The lag is found to first order, and noise in the gradiometer shrinks it: only its tens are sure.
    assert!(warnings[0].contains("clock seems +1") && !warnings[0].contains("+1."), "{warnings:?}");
}

#[test]
fn a_large_quadratic_factor_is_found_out() {
    let mut measurements = RandomMotion::hours(7, 2).fly().0;
    measurements
        .gradiometer
        .acceleration
        .iter_mut()
        .for_each(|sample| sample[1][1] += 200.0 * sample[1][1].powi(2));
    let warnings = estimate(&measurements, &with("")).unwrap().warnings;
    assert!(
        warnings.iter().any(|warning| warning.starts_with("pair 25 shows a differential K2 of")),
        "{warnings:?}"
    );
}
