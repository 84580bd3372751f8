use eotvos_numerics::noise::Spectrum;
use eotvos_numerics::testing::seeded;
use proptest::prelude::*;

use super::*;

const NO_CHANGES: &[&str] = &[];

/// Loads the first of these files from a fresh folder.
fn load_files(files: &[(&str, &str)]) -> Result<Scenario> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("inner")).unwrap();
    for (name, text) in files {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    Scenario::load(folder.path().join(files[0].0).to_str().unwrap(), NO_CHANGES)
}

fn load_text(text: &str) -> Result<Scenario> {
    load_files(&[("my.toml", text)])
}

#[test]
fn every_file_in_the_scenarios_folder_is_shipped_and_valid() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/scenarios");
    for file in std::fs::read_dir(folder).unwrap() {
        let from_file = Scenario::load(file.unwrap().path().to_str().unwrap(), NO_CHANGES).unwrap();
        assert_eq!(from_file.resolved(), Scenario::load(&from_file.name, NO_CHANGES).unwrap().resolved());
    }
}

#[test]
fn layers_merge_tables_and_replace_lists_and_distributions() {
    let top = "extends = 'inner/middle.toml'\n[gradiometer]\ncoupling = { normal = 0 }\n[[phase]]\nkind = 'Shaking'\nduration = '2 h'";
    let middle =
        "extends = 'base.toml'\norbit.altitude = '240 km'\nion_thruster.noise = { level = '1 mN/√Hz' }";
    let base = "extends = 'goce'\norbit = { altitude = '300 km', local_time = '6 h' }";
    let mission = load_files(&[("top.toml", top), ("inner/middle.toml", middle), ("inner/base.toml", base)])
        .unwrap()
        .mission;
    let mission = mission.gradiometer().unwrap();
    assert_eq!((mission.orbit.altitude, mission.orbit.local_time), (240e3, 21_600.0));
    assert_eq!((mission.phases.len(), mission.duration(1)), (1, 7200.0));
    assert_eq!(
        (mission.gradiometer.as_ref().unwrap().coupling, mission.spacecraft.mass),
        ([[0.0; 3]; 6], 1046.5)
    );
    assert!(matches!(mission.ion_thruster.as_ref().unwrap().noise, Spectrum::Parametric { level: 1e-3, .. }));
}

#[test]
fn mistakes_are_refused_with_file_line_and_advice() {
    for (line, expected) in [
        ("orbit.altitud = 3e5", "unknown key \"altitud\" in [orbit]; did you mean \"altitude\"?"),
        ("altitude = 3e5", "did you mean \"orbit.altitude\"?"),
        ("orbit.altitude = '255 kg'", "wrong kind of unit; use m"),
        ("orbit.altitude = 255", "it must be from 150000 to 2e6 m (a bare number is in SI units)"),
        ("orbit.altitude = 255 km", "a unit needs quotes: \"255 km\""),
        ("orbit.altitude = nan", "expected a finite number"),
        ("orbit.altitude = { uniform = ['100 km', '300 km'] }", "100000 m is impossible"),
        ("orbit.altitude = { choice = ['250 km', '1 m'] }", "1 m is impossible"),
        ("orbit.position = [7e6, 0, 0]", "needs orbit.velocity too"),
        ("gradiometer.bias = { unifrom = 1e-7 }", "did you mean \"uniform\"?"),
        ("gradiometer.bias.inline = 0", "did you mean \"in_line\"?"),
        ("gradiometer.baselines = [0.5, 0.5]", "expected a list of 3"),
        ("gradiometer.noise = { level = 1e-12 }", "belongs inside gradiometer.noise.ultra_sensitive"),
        ("gradiometer.quadratic_factor = 1000", "beyond its stops"),
        ("ion_thruster.noise = { table = [[2, 1], [1, 1]] }", "must rise"),
        ("spacecraft.inertia = [[1, 0, 0], [0, 1, 0], [0, 0, 3]]", "no body has this tensor"),
        ("phase = [{ kind = 'shacking', duration = 1 }]", "did you mean \"shaking\"?"),
        ("phase = [{ kind = 'science' }]", "phase[0].duration: is missing"),
        ("phase = { kind = 'science', duration = 1 }", "written [[phase]]"),
        ("phase = []", "the timeline is empty"),
        ("epoch = '2009-02-30'", "not a valid date"),
        ("seed = -1", "a whole number, 0 or more"),
    ] {
        let error = load_text(&format!("extends = 'goce'\n\n{line}\n")).err().expect(line);
        let message = error.to_string();
        assert!(
            message.contains("my.toml:3: ") && message.contains(expected) && error.exit_status() == 2,
            "{message}"
        );
    }
}

#[test]
fn a_missing_or_circular_base_is_refused() {
    assert!(
        load_text("extends = 'goce-shakin'")
            .err()
            .unwrap()
            .to_string()
            .contains("did you mean \"goce-shaking\"?")
    );
    assert!(
        load_text("extends = 'my.toml'")
            .err()
            .unwrap()
            .to_string()
            .contains("my.toml:1: extends: the scenarios extend one another")
    );
    assert!(load_text("seed = 2").err().unwrap().to_string().contains("\"epoch\" is missing"));
}

#[test]
fn changes_reach_into_tables_and_lists_and_name_themselves_in_errors() {
    let mission = preset(&[
        "phase.0.duration=90 min",
        "star_tracker.noise[2]=0",
        "gradiometer.bias.less_sensitive=1e-6",
    ]);
    assert_eq!(
        (
            mission.duration(1),
            mission.star_tracker.noise[2],
            mission.gradiometer.as_ref().unwrap().bias.0[1][2]
        ),
        (5400.0, 0.0, 1e-6)
    );
    for change in ["orbit.altitud=1", "phase[1].duration=1", "seed", "orbit.altitude=[1", "extends=goce"] {
        assert!(
            Scenario::load("goce", &[change])
                .err()
                .unwrap()
                .to_string()
                .starts_with(&format!("--set {change}: "))
        );
    }
}

#[test]
fn distributions_have_their_mean_and_variance() {
    let count = 30;
    let cases = [
        ("{uniform=3e-5}", 0.0, 3.0),
        ("{uniform=[1e-5, 7e-5]}", 4.0, 3.0),
        ("{normal=['50 um/s2', 2e-5]}", 5.0, 4.0),
        ("{choice=[0, 2e-5]}", 1.0, 1.0),
        ("{log_uniform=[1e-5, 2.718281828e-5]}", 1.7183, 0.2420),
    ];
    for (distribution, mean, variance) in cases {
        let draw = |seed| {
            preset(&[&format!("seed={seed}"), &format!("gradiometer.bias={distribution}")])
                .gradiometer
                .clone()
                .unwrap()
                .bias
                .0
                .concat()
        };
        let errors: Vec<f64> = (0..count).flat_map(draw).map(|value| value / 1e-5 - mean).collect();
        let n = errors.len() as f64;
        assert!((errors.iter().sum::<f64>() / n).abs() < 4.0 * (variance / n).sqrt(), "{distribution}");
        // None of them has heavier tails than the normal.
        assert!(
            (errors.iter().map(|e| e * e).sum::<f64>() / n / variance - 1.0).abs() < 4.0 * (2.0 / n).sqrt(),
            "{distribution}"
        );
    }
}

proptest! {
    #![proptest_config(seeded(20))]

    #[test]
    fn the_resolved_scenario_reads_back_as_itself(seed in 0..i64::MAX) {
        let scenario = Scenario::load(["goce-shaking", "grace-kinematic"][seed as usize % 2], &[format!("seed={seed}")]).unwrap();
        let again = load_text(&scenario.resolved()).unwrap();
        prop_assert!(again.mission == scenario.mission && again.study == scenario.study);
    }

    #[test]
    fn fixing_one_random_value_changes_no_other(seed in 0..1000) {
        let seed = format!("seed={seed}");
        let (mut drawn, fixed) = (preset(&[&seed]), preset(&[&seed, "gradiometer.misalignment=0"]));
        prop_assert!(drawn != fixed);
        drawn.gradiometer.as_mut().unwrap().misalignment = [[0.0; 3]; 6];
        prop_assert!(drawn == fixed);
    }
}

#[test]
fn a_stored_scenario_with_a_sharing_distance_is_read_as_if_it_had_none() {
    let stored = Scenario::load("goce", &["earth.max_degree=7"]).unwrap().resolved();
    let older = stored.replace("[earth]\n", "[earth]\nsharing_distance = 100.0\n");
    assert_ne!(older, stored);
    assert_eq!(Family::from_text("stored", &older).unwrap().scenario(0).unwrap().resolved(), stored);
}

/// The dotted key of every number in a resolved scenario.
fn numbers(key: &str, value: &toml::Value, found: &mut Vec<(String, f64)>) {
    match value {
        toml::Value::Float(number) => found.push((key.to_owned(), *number)),
        toml::Value::Array(items) => items
            .iter()
            .enumerate()
            .for_each(|(index, item)| numbers(&format!("{key}[{index}]"), item, found)),
        toml::Value::Table(fields) => fields
            .iter()
            .for_each(|(name, field)| numbers(format!("{key}.{name}").trim_start_matches('.'), field, found)),
        _ => {}
    }
}

fn resolved_numbers(family: &Family, run: u64) -> Vec<(String, f64)> {
    let mut found = Vec::new();
    numbers("", &family.scenario(run).unwrap().resolved().parse::<toml::Table>().unwrap().into(), &mut found);
    found
}

#[test]
fn every_number_that_check_prints_can_be_set_alone() {
    for (name, methods) in [
        ("goce-monte-carlo", "calibration={external=true, star-tracker=true}"),
        ("swarm-recovery", "calibration.kinematic=true"),
    ] {
        let before = resolved_numbers(&Family::load(name, &[methods]).unwrap(), 0);
        // The last element of each list stands for the others.
        let list = |key: &str| key.replace(|letter: char| letter.is_ascii_digit(), "");
        for same in before.chunk_by(|a, b| list(&a.0) == list(&b.0)) {
            let (key, value) = &same[same.len() - 1];
            // So small a change keeps within every range, but for those at whose end the value is.
            let changed = [1.0 + 1e-12, 1.0 - 1e-12].into_iter().find_map(|factor| {
                let family = Family::load(name, &[methods, &format!("{key}={:e}", value * factor)]).ok()?;
                family.scenario(0).is_ok().then_some((family, value * factor))
            });
            let (family, wanted) = changed.unwrap_or_else(|| panic!("{key} cannot be set"));
            // A campaign's journal and its Slurm jobs have the scenario as text.
            let after = resolved_numbers(&Family::from_text(name, &family.text()).unwrap(), 0);
            let expected: Vec<_> = before
                .iter()
                .map(|(own, value)| (own.clone(), if own == key { wanted } else { *value }))
                .collect();
            assert!(after == expected, "{key}");
        }
    }
}

#[test]
fn changes_to_parts_of_one_value_add_up_in_their_order() {
    let changes = [
        "bias_drift=1e-15",
        "bias_drift[1]=2e-15",
        "bias_drift.in_line=3e-15",
        "bias_drift[0][0]=4e-15",
        "range=1e-5",
        "range.less_sensitive=2e-5",
    ];
    let changes = changes.map(|change| format!("gradiometer.{change}"));
    let found = preset(&changes.each_ref().map(String::as_str)).gradiometer.unwrap();
    assert_eq!(
        found.bias_drift.0[..3],
        [[4e-15, 1e-15, 1e-15], [2e-15, 3e-15, 2e-15], [1e-15, 1e-15, 3e-15]]
    );
    assert_eq!((found.range.ultra_sensitive, found.range.less_sensitive), (1e-5, 2e-5));
    for (change, cause) in [
        ("gradiometer.misalignment[6][0]=0", "no position in a list of 6"),
        ("orbit.position[0]=7e6", "give the whole list"),
    ] {
        let message = Scenario::load("goce", &[change]).err().unwrap().to_string();
        assert!(message.starts_with(&format!("--set {change}: ")) && message.contains(cause), "{message}");
    }
}

#[test]
fn one_element_can_be_set_where_a_switch_or_a_tabulated_spectrum_stands_for_all() {
    assert_eq!(preset(&["star_tracker.enabled[1]=false"]).star_tracker.enabled.0, [true, false, true]);
    let changes = ["accelerometer.noise={ table = [[0.01, 1e-10]] }", "accelerometer.noise[2]=3e-10"];
    let text = Scenario::load("grace", &changes).unwrap().resolved();
    assert_eq!(text.matches("[[0.01,").count(), 2, "{text}");
}

#[test]
fn sweeps_and_cases_reach_panels_and_single_elements() {
    let text = "extends = 'goce'
        case = [{ name = 'tilted', spacecraft.surface.panels.2.normal = [0, 1, 1] }]
        [sweep]
        'spacecraft.surface.panels[0].area' = [1.2]
        spacecraft.surface.panels.1.normal = [[-1, 1, 0]]
        'gradiometer.misalignment[4][2]' = [3e-4]";
    let found = load_text(text).unwrap().mission.gradiometer().unwrap().clone();
    let panels = &found.spacecraft.surface.panels;
    assert_eq!((panels[0].area, panels[0].normal), (1.2, [1.0, 0.0, 0.0]));
    assert_eq!((panels[1].area, panels[1].normal), (1.0, [-1.0, 1.0, 0.0]));
    assert_eq!((panels[2].area, panels[2].normal), (10.8, [0.0, 1.0, 1.0]));
    let mut expected = preset(&[]).gradiometer.unwrap().misalignment;
    expected[4][2] = 3e-4;
    assert_eq!(found.gradiometer.unwrap().misalignment, expected);
}
