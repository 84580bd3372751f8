//! `eotvos campaign` and `eotvos merge` as a user runs them.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use serde_json::Value;

/// Short flights.
const QUICK: &str = "extends = 'goce-monte-carlo'\nphase = [{ kind = 'shaking', duration = '70 min' }]\nearth.max_degree = 110\ncalibration.joint = false\n";

struct Scratch(tempfile::TempDir);

impl Scratch {
    /// With `my.toml`, which is [`QUICK`] and more.
    fn new(more: &str) -> Self {
        let scratch = Self(tempfile::tempdir().unwrap());
        fs::write(scratch.path("my.toml"), format!("{QUICK}{more}\n")).unwrap();
        scratch
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_eotvos"));
        command.current_dir(self.0.path()).args(line.split(' '));
        command
    }

    fn output(&self, line: &str) -> Output {
        self.command(line).output().unwrap()
    }

    fn json(&self, line: &str) -> Value {
        let output = self.output(&format!("{line} --json"));
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        serde_json::from_slice(&output.stdout).unwrap()
    }

    /// The messages of a command that must end with this status.
    fn fails(&self, status: i32, line: &str) -> String {
        let output = self.output(line);
        let messages = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(status), "{messages}");
        messages
    }

    fn assert_same_results(&self, a: &str, b: &str) {
        for file in ["runs.csv", "statistics.csv"] {
            let [a, b] = [a, b].map(|folder| fs::read(self.path(folder).join(file)).unwrap());
            assert!(a == b, "{file} differs");
        }
    }

    fn column(&self, folder: &str, name: &str) -> Vec<String> {
        let mut table = csv::Reader::from_path(self.path(folder).join("runs.csv")).unwrap();
        let index = table.headers().unwrap().iter().position(|header| header == name).expect(name);
        table.records().map(|row| row.unwrap()[index].to_owned()).collect()
    }
}

fn lines(path: &Path) -> usize {
    fs::read(path).map_or(0, |bytes| bytes.iter().filter(|&&byte| byte == b'\n').count())
}

#[test]
fn threads_shards_and_added_runs_give_the_same_results_and_a_run_replays_alone() {
    let scratch = Scratch::new("");
    let one = scratch.json("campaign my.toml --runs 5 --threads 1 --output one");
    assert_eq!((one["runs"].as_u64(), one["failed"].as_u64()), (Some(5), Some(0)));
    scratch.json("campaign my.toml --runs 2 --threads 2 --output two");
    assert_eq!(scratch.json("campaign my.toml --runs 5 --threads 2 --output two")["results"], one["results"]);
    scratch.assert_same_results("one", "two");
    assert!(
        fs::read(scratch.path("one/campaign.h5")).unwrap()
            == fs::read(scratch.path("two/campaign.h5")).unwrap()
    );

    for shard in 1..=3 {
        scratch.json(&format!("campaign my.toml --runs 5 --shard {shard}/3 --output part{shard}"));
    }
    assert_eq!(scratch.json("merge part3 part1 part2 --output merged")["results"], one["results"]);
    scratch.assert_same_results("one", "merged");
    assert!(
        scratch.fails(2, "merge part1 part3").contains("2 of 5 runs are missing (1, 4); finish shard 2/3")
    );
    assert!(scratch.fails(2, "merge part1 part2 part3 part2").contains("is doubled"));
    scratch.json("campaign my.toml --runs 2 --seed 2 --shard 2/3 --output other");
    assert!(
        scratch
            .fails(2, "merge part1 other part3")
            .contains("is foreign to part1/journal/shard-1-of-3.jsonl: seed is 2 here")
    );

    assert!(
        scratch
            .fails(2, "campaign my.toml --runs 1 --seed 2 --output merged")
            .contains("results of another scenario")
    );
    scratch.json("campaign my.toml --runs 5 --shard 1/3 --output part1 --set expect.three-step.gamma_rms=0");
    assert!(scratch.fails(2, "merge part1 part2 part3").contains("another [expect]"));
    assert_eq!(scratch.json("merge part1 part2 part3 --scenario my.toml --runs 5")["passed"], true);

    let replayed = scratch.json("run my.toml --run 3")["results"]["three-step"]["icm"]["25"][1][1].as_f64();
    assert_eq!(scratch.column("one", "three-step estimate MI25,52")[3].parse().ok(), replayed);
}

#[test]
fn a_killed_campaign_resumes_to_the_same_result_and_tolerates_no_rival_or_change() {
    let scratch = Scratch::new("");
    let journal = scratch.path("broken/journal/shard-1-of-1.jsonl");
    let mut child = scratch
        .command("campaign my.toml --runs 1000 --threads 1 --output broken")
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    while lines(&journal) < 3 {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    let rivals = ["", " --shard 1/2"]
        .map(|shard| scratch.output(&format!("campaign my.toml --runs 6 --output broken{shard}")));
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(rivals.iter().all(|rival| {
        String::from_utf8_lossy(&rival.stderr).contains("another eotvos is flying the same runs")
    }));
    assert!(!scratch.path("broken/campaign.h5").exists());

    // As if the kill had come in the middle of a write.
    let whole = fs::read(&journal).unwrap();
    fs::write(&journal, &whole[..whole.len() - 500]).unwrap();
    let changed = scratch.fails(2, "campaign my.toml --runs 6 --output broken --set orbit.altitude=250km");
    assert!(changed.contains("another scenario: orbit.altitude is \"255 km\" here"), "{changed}");
    scratch.json("campaign my.toml --runs 6 --output broken");
    scratch.json("campaign my.toml --runs 6 --output unbroken");
    scratch.assert_same_results("broken", "unbroken");
}

#[test]
#[cfg(unix)]
fn a_full_disk_stops_the_campaign_without_failing_a_run() {
    let scratch = Scratch::new("");
    let limited = format!(
        "trap '' XFSZ; ulimit -f 100; exec '{}' campaign my.toml --runs 6 --output full",
        env!("CARGO_BIN_EXE_eotvos")
    );
    let output = Command::new("sh").args(["-c", &limited]).current_dir(scratch.0.path()).output().unwrap();
    assert!(
        output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("cannot write")
    );
    assert_eq!(scratch.json("campaign my.toml --runs 6 --output full")["failed"], 0);
    scratch.json("campaign my.toml --runs 6 --output free");
    scratch.assert_same_results("full", "free");
}

#[test]
fn failed_and_unconverged_runs_are_counted_listed_and_held_against_the_expectations() {
    let scratch = Scratch::new(
        "expect = { failed = 0, three-step = { gamma_rms = 100, unconverged = 0 } }
        [[case]]
        name = 'sound'
        [[case]]
        name = 'short <&>'
        'phase[0].duration' = 60
        [[case]]
        name = 'hasty'
        calibration.three-step.max_passes = 1",
    );
    let messages = scratch.fails(3, "campaign my.toml --runs 3 --output out --junit checks.xml");
    assert!(
        messages.contains("1 of 3 runs failed: 1")
            && messages.contains("expect.failed: 1, and must be at most 0"),
        "{messages}"
    );
    let summary: Value =
        serde_json::from_slice(&fs::read(scratch.path("out/campaign.json")).unwrap()).unwrap();
    assert!(
        summary["failures"][0]["cause"].as_str().unwrap().contains("too few data")
            && summary["unconverged_runs"][0] == 2
    );
    assert!(
        summary["results"]["three-step"]["runs"] == 2
            && summary["groups"][1]["levels"]["case"] == "short <&>"
    );
    assert_eq!(scratch.column("out", "status"), ["done", "failed", "unconverged"]);
    assert!(fs::read_to_string(scratch.path("checks.xml")).unwrap().contains("tests=\"3\" failures=\"2\""));
    // Expectations are no part of the runs, so they may change.
    assert_eq!(
        scratch.json("campaign my.toml --runs 3 --output out --set expect={failed=1,three-step=false}")["passed"],
        true
    );
}

#[test]
fn sweeps_draw_anew_unless_paired_and_every_draw_is_stored() {
    let scratch = Scratch::new(
        "sweep.gradiometer.gaps.gains = ['nominal', 'measured']\ngnss.noise = { choice = [2, 3] }\ncalibration.three-step = false",
    );
    let key = "drawn gradiometer.misalignment[5][2]";
    for (paired, distinct) in [(false, 4), (true, 2)] {
        scratch.json(&format!("campaign my.toml --runs 4 --set phase[0].duration=1 --set campaign.paired={paired} --output {paired}"));
        let mut drawn = scratch.column(&paired.to_string(), key);
        drawn.dedup();
        assert_eq!(drawn.len(), distinct);
    }
    assert_eq!(
        scratch.column("true", "gradiometer.gaps.gains"),
        ["nominal", "measured", "nominal", "measured"]
    );
    assert!(
        scratch
            .column("true", "drawn gnss.noise")
            .iter()
            .all(|value| ["2.0", "3.0"].contains(&value.as_str()))
    );
}

#[test]
fn datasets_are_kept_for_the_worst_run_or_for_all() {
    let scratch = Scratch::new("");
    let kept = || fs::read_dir(scratch.path("out/datasets")).unwrap().count();
    let summary = scratch.json("campaign my.toml --runs 3 --keep worst --output out");
    let found = &summary["results"]["three-step"];
    let again = scratch
        .json(&format!("calibrate out/datasets/run-00000{}.h5 --method three-step", found["worst_run"]));
    assert!(kept() == 1 && again["results"]["three-step"]["gamma_largest"] == found["gamma_largest"]);
    assert!(scratch.json("campaign my.toml --runs 3 --keep all --output out") == summary && kept() == 3);
}

#[test]
fn what_would_silently_not_apply_is_refused_before_any_run() {
    for (line, option, expected) in [
        ("sweep.orbit.altitud = [3e5]", "", "did you mean \"altitude\"?"),
        ("case = [{ name = 'a' }, { name = 'b', orbitt.altitude = 3e5 }]", "", "did you mean \"orbit\"?"),
        ("gradiometer.misalignmet = { normal = 1e-4 }", "", "did you mean \"misalignment\"?"),
        ("sweep.orbit.altitude = [3e5, 3]", "", "3 m is impossible"),
        ("sweep.orbit.altitude = 3e5", "", "a list of values"),
        ("sweep.forces.drag = false", "", "a list of values"),
        (
            "orbit = { position = [7e6, 0, 0], velocity = [0, 0, 7500], altitude = { uniform = [2e5, 3e5] } }",
            "",
            "has no effect",
        ),
        ("sweep.seed = [1, 2]", "", "holds for the whole campaign"),
        ("sweep.orbit.altitude = [3e5]", " --set orbit={altitude=2e5}", "would undo --set orbit.altitude"),
        ("sweep.gnss.noise = [1]\ncase = [{ name = 'a', gnss.noise = 2 }]", "", "\"case\" sets this too"),
        ("case = [{ name = 'a' }, { name = 'a' }]", "", "another named"),
        ("expect.k2.gamma_max = 1", "", "no run uses this method"),
        ("expect.failed = { uniform = [0, 9] }", "", "cannot be random"),
    ] {
        let scratch = Scratch::new(line);
        let message = scratch.fails(2, &format!("campaign my.toml{option}"));
        assert!(
            message.starts_with("error: my.toml:5: ")
                && message.contains(expected)
                && !scratch.path("output").exists(),
            "{message}"
        );
    }
}

#[test]
#[ignore = "flies 80 runs"]
fn the_driver_of_an_error_is_found_and_a_degraded_estimator_is_caught() {
    let scratch = Scratch::new("gradiometer.gaps = { gains = 'nominal', control = 'in-line' }");
    let summary = scratch.json("campaign my.toml --runs 40 --output old");
    // The in-line electrodes' gaps of accelerometers 1 and 4 are all that couples pitch into their difference.
    let drivers = &summary["results"]["three-step"]["drivers"]["MI14,46"];
    let mut inputs = [0, 1].map(|rank| drivers[rank]["input"].as_str().unwrap());
    inputs.sort_unstable();
    assert_eq!(
        inputs,
        [0, 3].map(|index| format!("gradiometer.gaps.difference.ultra_sensitive[{index}][0]"))
    );

    assert_eq!(scratch.json("campaign my.toml --runs 20 --output old2 --baseline old")["passed"], true);
    let messages = scratch.fails(3, "campaign my.toml --runs 20 --output new --baseline old --set calibration.three-step.final_check=false");
    assert!(messages.contains("baseline.three-step.elements: RMS gamma of MI14,56 from"), "{messages}");
    assert!(scratch.fails(2, "campaign my.toml --output old --baseline old").contains("own output"));
    assert!(scratch.fails(2, "campaign my.toml --runs 5 --baseline old").contains("needs 20 of each"));
}
