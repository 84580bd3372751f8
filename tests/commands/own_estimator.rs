//! Users' programs as estimators. They are shell scripts here, so that the tests need nothing installed.

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};

use crate::common::{command, elements, json};

/// A minute of flight with no method of ours.
const SCENARIO: &str = "extends = 'goce-monte-carlo'
calibration = false
earth = { gravity = 'itu_grace16', max_degree = 2, rotation = 'modelled' }
phase = [{ kind = 'science', duration = 20 }, { kind = 'shaking', duration = 40, record_dfac = true }]
";

/// Answers with the file that its first argument names.
const COPY: &str = r#"cp "$1" "$3""#;

/// Starts one process in its group and one outside it, notes all three, and never ends.
const HANG: &str = r#"echo waiting >&2; touch "$TMPDIR/own"; sleep 600 & first=$!
$(command -v setsid) sleep 600 & echo $$ $first $! >pids.new; mv pids.new pids; wait"#;

struct Scratch(tempfile::TempDir);

/// The matrices of a perfect instrument, with something added to the element MI14,44.
fn matrices(offset: f64) -> Value {
    let rows = |first: f64| json!([[0, 0, 0, 1.0 + first, 0, 0], [0, 0, 0, 0, 1, 0], [0, 0, 0, 0, 0, 1]]);
    json!({ "14": rows(offset), "25": rows(0.0), "36": rows(0.0) })
}

impl Scratch {
    fn new() -> Self {
        let scratch = Self(tempfile::tempdir().unwrap());
        fs::create_dir(scratch.path("tmp")).unwrap();
        scratch.write("my.toml", SCENARIO);
        scratch.write("copy.sh", COPY);
        scratch.write("hang.sh", HANG);
        scratch.write("ideal.json", &json!({ "icm": matrices(0.0) }).to_string());
        scratch
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self, line: &str) -> Command {
        let words = shlex::split(line).unwrap();
        let mut command = command(self.0.path(), &words.iter().map(String::as_str).collect::<Vec<_>>());
        command.env("TMPDIR", self.path("tmp"));
        command
    }

    fn output(&self, line: &str) -> Output {
        let output = self.command(line).output().unwrap();
        assert!(self.is_clean(), "{line} left temporary files");
        output
    }

    fn json(&self, line: &str) -> Value {
        json(&self.output(&format!("{line} --json")))
    }

    /// The messages of a command that must end with this status.
    fn fails(&self, status: i32, line: &str) -> String {
        let output = self.output(line);
        let messages = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(status), "{line}: {messages}");
        messages
    }

    fn is_clean(&self) -> bool {
        fs::read_dir(self.path("tmp")).unwrap().next().is_none()
    }

    /// The processes that [`HANG`] noted and that are still running.
    fn survivors(&self) -> Vec<String> {
        let is_running = |process: &&str| {
            fs::read(Path::new("/proc").join(process).join("cmdline")).is_ok_and(|words| !words.is_empty())
        };
        self.read("pids").split_whitespace().filter(is_running).map(String::from).collect()
    }
}

/// Waits for another process. The limit only keeps a broken test from hanging.
fn wait_until(condition: impl Fn() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(120), "it never happened");
        std::thread::sleep(Duration::from_millis(10));
    }
}

#[test]
fn a_program_gets_the_exported_measurements_and_is_scored_as_by_eotvos_score() {
    let scratch = Scratch::new();
    let answer = json!({ "icm": matrices(0.0), "warnings": ["rough"], "scale_factor": vec![[1.0; 3]; 6], "passes": 2 });
    scratch.write("answer.json", &answer.to_string());
    scratch.write("keep.sh", r#"echo noise; cp "$1" seen.h5; cp answer.json "$2""#);
    let summary = scratch.json("run my.toml --output run --estimator 'My_own-1=sh keep.sh'");
    let found = &summary["results"]["My_own-1"];
    assert_eq!(found["gamma"], scratch.json("score run/dataset.h5 answer.json")["gamma"]);
    assert_eq!(found["gamma"], scratch.json("score run/dataset.h5 run/summary.json")["gamma"]);
    assert_eq!((&found["warnings"], &found["passes"]), (&json!(["rough"]), &json!(2)));
    assert!(found["scale_factor_error"][0][0].as_f64().unwrap() != 0.0);
    assert!(scratch.read("run/report.html").contains("id=\"My_own-1-gamma\""));

    scratch.json("export run/dataset.h5 --format hdf5 --output run");
    let [seen, exported, whole] = ["seen.h5", "run/measurements.h5", "run/dataset.h5"].map(|path| {
        let dataset = eotvos_io::dataset::Dataset::open(scratch.path(path)).unwrap();
        dataset.measurements(None).unwrap()
    });
    assert!(seen == whole && !seen.dfac.time.is_empty());
    assert!(exported == whole);
    for blind in ["seen.h5", "run/measurements.h5"] {
        let bytes = fs::read(scratch.path(blind)).unwrap();
        for word in ["truth", "seed", "scenario"] {
            assert!(!bytes.windows(word.len()).any(|window| window == word.as_bytes()), "{blind} has {word}");
        }
    }
    assert!(
        scratch
            .fails(2, "export run/dataset.h5 --format hdf5 --output run/dataset.h5")
            .contains("truth would be lost")
    );

    let again = scratch.json("calibrate run/dataset.h5 --estimator 'mine=sh keep.sh' --output again");
    assert_eq!(again["results"]["mine"]["gamma"], found["gamma"]);
    let page = scratch.read("again/mine.html");
    scratch.json("report again");
    assert!(scratch.read("again/mine.html") == page);
    let blind = scratch.json("calibrate run/measurements.h5 --estimator 'mine=sh keep.sh' --output blind");
    assert_eq!(elements(&blind["results"]["mine"]["icm"]), elements(&matrices(0.0)));
    assert_eq!(blind["results"]["mine"].get("gamma"), None);
}

#[test]
fn a_program_that_calls_our_method_gets_that_methods_results_and_can_feed_the_processing() {
    let scratch = Scratch::new();
    let own = r#""$1" calibrate "$2" --method three-step --output "$TMPDIR/out" --json |
        awk '/^    "three-step": [{]/ { print "{"; on = 1; next } on && /^    [}]/ { print "}"; on = 0 } on' >"$3""#;
    scratch.write("wrap.sh", own);
    let estimator = shlex::try_join(["sh", "wrap.sh", env!("CARGO_BIN_EXE_eotvos")]).unwrap();
    let changes = "--set 'phase[0].duration=75 min' --set earth.max_degree=20 --set calibration.joint=false --set process.icm=mine";
    let output = scratch
        .command(&format!("run goce-monte-carlo {changes} --json"))
        .arg(format!("--estimator=mine={estimator}"))
        .output();
    let results = &json(&output.unwrap())["results"];
    for key in ["icm", "icm_sigma", "gamma", "within_requirement", "history"] {
        assert_eq!(results["mine"][key], results["three-step"][key], "{key}");
    }
    assert_eq!(results["process"]["icm_source"], "mine");
}

#[test]
fn a_campaign_gates_a_program_by_its_limits_and_by_a_baseline() {
    let scratch = Scratch::new();
    scratch.write("my.toml", &format!("{SCENARIO}campaign.runs = 20\nexpect.mine.gamma_max = 1e6"));
    scratch.write("worse.json", &json!({ "icm": matrices(0.1) }).to_string());
    let good = scratch.json("campaign my.toml --estimator 'mine=sh copy.sh ideal.json' --output good");
    assert_eq!((&good["passed"], &good["results"]["mine"]["runs"]), (&json!(true), &json!(20)));
    assert_eq!(good["results"]["mine"]["drivers"].as_object().unwrap().len(), 54);
    assert!(scratch.read("good/statistics.csv").contains("all,mine,\"MI14,41\",20,"));
    assert!(scratch.read("good/campaign.html").contains("--estimator mine=&#39;sh copy.sh ideal.json&#39;"));

    let worse = "campaign my.toml --estimator 'mine=sh copy.sh worse.json' --output worse --baseline good --junit checks.xml";
    assert!(scratch.fails(3, worse).contains("baseline.mine.elements: RMS gamma of MI14,44"));
    assert!(scratch.read("checks.xml").contains("name=\"baseline.mine.elements\"><failure"));
    let strict = "campaign my.toml --estimator 'mine=sh copy.sh ideal.json' --output good --baseline worse --set expect.mine.gamma_max=1";
    assert!(scratch.fails(3, strict).contains("1 of 5 checks failed\n  expect.mine.gamma_max"));

    assert!(
        scratch
            .fails(2, "campaign my.toml")
            .contains("my.toml:6: expect.mine: no run uses this method; give --estimator mine=")
    );
    assert!(scratch.fails(0, "check my.toml").contains("must be given --estimator mine="));
    assert!(
        scratch.fails(2, "check my.toml --set expect.jiont.gamma_max=1").contains("did you mean \"joint\"?")
    );
}

#[test]
fn shards_and_resumed_campaigns_give_the_same_runs_and_refuse_another_program() {
    let scratch = Scratch::new();
    scratch.write("copy.sh", &format!("echo >>calls; {COPY}"));
    let campaign =
        "campaign my.toml --estimator 'b=sh copy.sh ideal.json' --estimator 'a=sh copy.sh ideal.json'";
    for options in [
        "--runs 2 --output whole",
        "--runs 3 --output whole",
        "--runs 3 --output one --shard 1/2",
        "--runs 3 --output two --shard 2/2",
    ] {
        scratch.json(&format!("{campaign} {options}"));
    }
    scratch.json("merge one two --output merged");
    scratch.json("merge one two --output named --scenario my.toml --runs 3");
    assert_eq!(scratch.read("calls").lines().count(), 2 * (3 + 3));
    for folder in ["merged", "named"] {
        assert_eq!(scratch.read(&format!("{folder}/runs.csv")), scratch.read("whole/runs.csv"));
    }

    let resumed = |campaign: &str| scratch.fails(2, &format!("{campaign} --runs 4 --output whole"));
    assert!(
        resumed(&campaign.replacen("ideal", "other", 1))
            .contains("--estimator b is sh copy.sh ideal.json here, but sh copy.sh other.json")
    );
    assert!(resumed("campaign my.toml").contains("--estimator a is sh copy.sh ideal.json here, but not set"));
    scratch.write("copy.sh", COPY);
    assert!(resumed(campaign).contains("the code of --estimator a is a file with the hash"));
    scratch.json(&format!("{campaign} --runs 3 --output edited --shard 2/2"));
    assert!(scratch.fails(2, "merge one edited").contains("this shard is foreign"));

    scratch.write("copy.sh", &format!("{COPY}; echo >>copy.sh\n"));
    assert!(
        scratch
            .fails(2, &format!("{campaign} --runs 1 --output midway"))
            .contains("changed while the campaign ran")
    );
    assert!(scratch.fails(2, "merge midway").contains("1 of 1 runs are missing"));
}

#[test]
fn a_program_that_goes_wrong_fails_its_run_and_the_end_of_its_messages_is_kept() {
    let scratch = Scratch::new();
    scratch.write("nan.json", &scratch.read("ideal.json").replacen("1.0", "NaN", 1));
    for (script, cause) in [
        ("seq 100000 >&2; exit 7", "exit status 7; its standard error ends with:\n…"),
        ("kill -KILL $$", "was ended by signal: 9"),
        ("true", "wrote no result"),
        (r#"echo '{"icm": ' >"$2""#, "is not JSON"),
        (r#"cp nan.json "$2""#, "has NaN or infinity"),
    ] {
        // Only its first call goes wrong.
        scratch.write(
            "once.sh",
            &format!("if mkdir called 2>/dev/null; then {script}; else cp ideal.json \"$2\"; fi"),
        );
        let found =
            scratch.json("campaign my.toml --runs 2 --threads 1 --estimator 'mine=sh once.sh' --output out");
        let kept = found["failures"][0]["cause"].as_str().unwrap();
        assert!(kept.starts_with("mine: ") && kept.contains(cause), "{kept}");
        assert_eq!(kept.ends_with("\n99999\n100000"), script.starts_with("seq"));
        assert_eq!((&found["failed"], &found["results"]["mine"]["runs"]), (&json!(1), &json!(1)));
        if script == "true" {
            let resumed =
                scratch.json("campaign my.toml --runs 2 --estimator 'mine=sh once.sh' --output out");
            assert_eq!((&resumed["failed"], &resumed["results"]["mine"]["runs"]), (&json!(0), &json!(2)));
        }
        ["called", "out"].iter().for_each(|name| fs::remove_dir_all(scratch.path(name)).unwrap());
    }
    assert!(
        scratch
            .fails(1, "run my.toml --estimator mine=false")
            .contains("mine: the program ended with exit status 1")
    );
    assert!(
        scratch
            .fails(1, "calibrate output/my/uncalibrated.h5 --estimator mine=false")
            .contains("exit status 1")
    );
}

#[test]
fn what_cannot_work_is_refused_before_the_flight() {
    let scratch = Scratch::new();
    for (line, cause) in [
        ("run my.toml --estimator mine=./absent", "--estimator mine: there is no program ./absent"),
        ("run my.toml --estimator mine=copy.sh", "put its interpreter before it"),
        ("run my.toml --estimator joint=sh", "uses the name joint itself"),
        ("run my.toml --estimator a-b=sh --estimator A_b=sh", "count as the same name"),
        ("run my.toml --estimator mine=sh --estimator-timeout 0", "expected a time above 0"),
        ("run my.toml --set 'calibration.mine=\"sh copy.sh\"'", "calibration"),
        ("campaign grace --estimator mine=sh", "--estimator mine: needs a gradiometer"),
    ] {
        let message = scratch.fails(2, line);
        assert!(message.contains(cause), "{line}: {message}");
        assert!(!scratch.path("output").exists(), "{line}");
    }
}

#[test]
fn a_program_that_hangs_is_killed_with_all_that_it_started() {
    let scratch = Scratch::new();
    let message = scratch.fails(1, "run my.toml --estimator 'mine=sh hang.sh' --estimator-timeout '2 s'");
    assert!(
        message.contains("killed after 2 s (--estimator-timeout); its standard error ends with:\nwaiting"),
        "{message}"
    );
    assert_eq!(scratch.survivors(), [""; 0]);
}

#[test]
fn an_interruption_leaves_no_process_no_file_and_no_failed_run() {
    for signal in [Signal::INT, Signal::TERM, Signal::KILL] {
        let scratch = Scratch::new();
        // Only a process that stays in the group can be found once eotvos is gone.
        let script =
            if signal == Signal::KILL { HANG.replace("$(command -v setsid)", "") } else { HANG.to_owned() };
        scratch.write("hang.sh", &format!("if test -e pids; then cp ideal.json \"$2\"; exit; fi\n{script}"));
        let line = "campaign my.toml --runs 2 --threads 1 --estimator 'mine=sh hang.sh' --output out";
        let mut campaign = scratch.command(line).stderr(Stdio::null()).spawn().unwrap();
        wait_until(|| scratch.path("pids").exists());
        kill_process(Pid::from_child(&campaign), signal).unwrap();
        assert_eq!(campaign.wait().unwrap().signal(), Some(signal.as_raw()));
        if signal == Signal::KILL {
            wait_until(|| scratch.is_clean() && scratch.survivors().is_empty());
        }
        assert!(scratch.is_clean());
        assert_eq!(scratch.survivors(), [""; 0]);
        let resumed = scratch.json(line);
        assert_eq!((&resumed["failed"], &resumed["results"]["mine"]["runs"]), (&json!(0), &json!(2)));
    }
}
