//! The faults of a flown satellite, each held against the truth that is stored with it.

use eotvos_numerics::rotation::rotation_between;
use eotvos_numerics::statistics::mean;
use eotvos_simulation::truth::{EventLog, TrueState};
use nalgebra::Vector3;

use super::flight_tests::{Run, fly};

fn short(changes: &[&str]) -> Run {
    let plain = [
        "gradiometer.fidelity=reduced",
        "earth={gravity='itu_grace16', max_degree=8}",
        "star_tracker.noise=0",
        "gnss.noise=0",
    ];
    fly("goce", 900, &[&plain, changes].concat())
}

fn log<'a>(run: &'a Run, name: &str) -> &'a EventLog {
    run.truth.events.iter().find(|log| log.name == name && !log.times.is_empty()).unwrap()
}

fn is_within(log: &EventLog, time: f64) -> bool {
    log.times.iter().zip(&log.values.1).any(|(&start, duration)| (start..start + duration).contains(&time))
}

fn state_at(run: &Run, time: f64) -> &TrueState {
    run.states.iter().find(|state| (state.time - time).abs() < 1e-6).unwrap()
}

#[test]
fn time_tags_lie_off_the_second_and_only_a_trackers_clock_makes_them_wrong() {
    let run = short(&[
        "telemetry={gradiometer_time_offset=0.3, gnss_time_offset=0.35}",
        "star_tracker={time_offset=[0.3, 0.4, 0.3], clock_offset=[0, 0.1, 0], misalignment=0, sun_exclusion=0, moon_exclusion=0}",
        "star_tracker.thermal_misalignment=[0, 0, [1e-5, 0, 0]]",
        "temperature={orbit=[3, 0], time_constant=10}",
    ]);
    let measured = &run.measurements;
    assert!((measured.gradiometer.time[500] - 500.3).abs() < 1e-9);
    let state = state_at(&run, 500.3);
    let error = |index: usize, tag: f64| {
        let tracker = &measured.star_trackers[index];
        assert!((tracker.time[1000] - tag).abs() < 1e-9);
        rotation_between(&state.attitude, &(tracker.attitude[1000].unwrap() * tracker.mounting.inverse()))
    };
    // A tenth of a second is 1e-4 rad. The torquers step in between, by up to 1e-7 rad/s².
    assert!(error(0, 500.3).norm() < 1e-8);
    assert!(error(1, 500.4).norm() < 1e-8);
    let temperature = state.conditions.unwrap().temperature;
    assert!(temperature > 1.0);
    assert!((error(2, 500.3) - Vector3::x() * 1e-5 * temperature).norm() < 2e-8);

    assert!((measured.orbit.time[500] - 500.35).abs() < 1e-9);
    let later = state.position + 0.05 * state.velocity
        - 0.05_f64.powi(2) / 2.0 * 3.986e14 * state.position / state.position.norm().powi(3);
    assert!(
        (run.orientation(500.0).to_terrestrial(500.35) * later - measured.orbit.position[500]).norm() < 1e-3
    );
}

#[test]
fn the_telemetry_loses_and_spoils_what_its_logs_say_and_nothing_else() {
    let whole = short(&[]).measurements;
    let run = short(&[
        "telemetry={spike_rate=0.01, packet_loss_rate=0.01, pass_loss_rate=5e-3, pass_loss_duration=40}",
    ]);
    let [spikes, packets, passes] = ["spikes", "lost_packets", "lost_passes"].map(|name| log(&run, name));
    let mut expected = whole.clone();
    expected.retain(|time| !is_within(passes, time));
    assert!(run.measurements.star_trackers == expected.star_trackers);
    assert!(run.measurements.orbit == expected.orbit);
    expected.retain(|time| !is_within(packets, time));
    for (time, sample) in expected.gradiometer.time.iter().zip(expected.gradiometer.acceleration.iter_mut()) {
        for (_, sizes) in spikes.times.iter().zip(spikes.values.1.chunks(18)).filter(|spike| spike.0 == time)
        {
            sample.as_flattened_mut().iter_mut().zip(sizes).for_each(|(value, size)| *value += size);
        }
    }
    assert!(run.measurements.gradiometer == expected.gradiometer);
}

#[test]
fn a_beam_out_leaves_the_whole_drag_and_the_thrust_uses_its_propellant() {
    let run = short(&[
        "ion_thruster={beam_out_rate=4e-3, beam_out_duration=30}",
        "fuel.ion_thruster={specific_impulse=1, content=10, position=[-1, 0, 0]}",
    ]);
    let falling = short(&["ion_thruster.enabled=false"]);
    let drag = |time: f64| state_at(&falling, time).nongravitational_acceleration.x;
    let beam_outs = log(&run, "beam_outs");
    let middle = (beam_outs.times[0] + beam_outs.values.1[0] / 2.0).round();
    // The two satellites point a little apart, and the anti-alias filter rings by a percent.
    assert!((state_at(&run, middle).nongravitational_acceleration.x / drag(middle) - 1.0).abs() < 0.05);

    let thrust = mean(
        run.states.iter().map(|state| 1046.5 * (state.nongravitational_acceleration.x - drag(state.time))),
    );
    let last = run.states[899].conditions.unwrap();
    let used = 1046.5 - last.mass;
    assert!((used / (thrust * 899.0 / 9.806_65) - 1.0).abs() < 0.05, "{used}");
    assert!((last.centre_of_mass - Vector3::x() * used / last.mass).norm() < 1e-12);
}

#[test]
fn a_wind_acts_as_air_that_moves() {
    // At dawn over the equator the wind blows against the flight.
    let ahead = [
        "orbit.local_time=6 h",
        "orbit.inclination=5 deg",
        "forces.solar_pressure=false",
        "ion_thruster.enabled=false",
        "atmosphere.fluctuation=0",
    ];
    let [calm, windy] = [&[][..], &["wind.speed=150"]].map(|wind| short(&[&ahead[..], wind].concat()));
    let state = &windy.states[0];
    let through_air = state.velocity - 7.292_115e-5 * Vector3::z().cross(&state.position);
    let wind = state.conditions.unwrap().wind;
    assert!(wind.norm() > 140.0);
    let expected = (through_air - wind).norm() / through_air.norm() - 1.0;
    let found = state.nongravitational_acceleration.x / calm.states[0].nongravitational_acceleration.x - 1.0;
    // Drag grows with the square of the speed on the front, and in proportion to it on the sides.
    assert!((1.0..2.0).contains(&(found / expected)), "{found} for {expected}");
}
