//! Campaigns on a cluster: without file locks, across builds, and through stand-ins for Slurm's commands.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::json;

use crate::common::{command, eotvos, json};

const SCENARIO: &str = "extends = 'goce-monte-carlo'
calibration = false
earth = { gravity = 'itu_grace16', max_degree = 2, rotation = 'modelled' }
phase = [{ kind = 'science', duration = 20 }]
";

fn folder(more: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("my.toml"), format!("{SCENARIO}{more}")).unwrap();
    folder
}

fn read(folder: &Path, name: &str) -> String {
    fs::read_to_string(folder.join(name)).unwrap()
}

#[test]
fn without_locks_rival_processes_lose_no_run() {
    let scratch = folder("");
    let folder = scratch.path();
    // Rust needs a C compiler as its linker, so there is one.
    let source = "#include <errno.h>\nint flock(int file, int how) { errno = ENOSYS; return -1; }";
    fs::write(folder.join("lockless.c"), source).unwrap();
    let compiled = Command::new("cc")
        .args(["-shared", "-fPIC", "-o", "lockless.so", "lockless.c"])
        .current_dir(folder)
        .status();
    assert!(compiled.unwrap().success());
    let lockless = |runs: &str| {
        let mut command =
            command(folder, &["campaign", "my.toml", "--runs", runs, "--threads=1", "--output=out"]);
        command
            .env("LD_PRELOAD", folder.join("lockless.so"))
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    };
    for rival in [lockless("6"), lockless("6"), lockless("6")] {
        let output = rival.wait_with_output().unwrap();
        let messages = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && messages.contains("has no file locks"), "{messages}");
    }
    assert_eq!(fs::read_dir(folder.join("out/journal")).unwrap().count(), 3);
    let resumed = lockless("8").wait_with_output().unwrap();
    assert!(String::from_utf8_lossy(&resumed.stderr).contains("6 of 8 runs are already"));
    assert_eq!(json(&eotvos(folder, &["merge", "out", "--json"]))["runs"], 8);
    json(&eotvos(folder, &["campaign", "my.toml", "--runs=8", "--output=alone", "--json"]));
    assert_eq!(read(folder, "out/runs.csv"), read(folder, "alone/runs.csv"));
}

#[test]
fn a_campaign_goes_on_only_with_the_build_that_began_it() {
    let scratch = folder("");
    let folder = scratch.path();
    json(&eotvos(folder, &["campaign", "my.toml", "--runs=1", "--output=out", "--json"]));
    let other = format!(
        "cp '{}' other && echo >>other && ./other merge out --scenario my.toml --runs 1 && exec ./other campaign my.toml --runs 2 --output out",
        env!("CARGO_BIN_EXE_eotvos")
    );
    let output = Command::new("sh").args(["-c", &other]).current_dir(folder).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stdout).contains("1 runs, 0 failed"));
    assert!(String::from_utf8_lossy(&output.stderr).contains("the build of eotvos is "));
}

#[test]
fn runs_that_fail_are_a_failing_case_with_their_causes() {
    let scratch = folder("orbit.altitude = { normal = ['150 km', '50 km'] }\ncase = [{ name = 'a;=2+2' }]");
    let arguments = ["campaign", "my.toml", "--runs=8", "--output=out", "--junit=checks.xml", "--json"];
    let failed = &json(&eotvos(scratch.path(), &arguments))["failed"];
    let checks = read(scratch.path(), "checks.xml");
    assert!(
        checks.contains(&format!("name=\"runs.failed\"><failure message=\"{failed} of 8 runs failed")),
        "{checks}"
    );
    assert!(checks.contains("\nrun ") && checks.contains("is impossible"), "{checks}");
    assert!(read(scratch.path(), "out/runs.csv").contains(",a;'=2+2,"));
}

#[test]
fn arrays_respect_the_clusters_limits_and_no_shard_is_submitted_twice() {
    let scratch = folder("");
    let folder = scratch.path();
    fs::create_dir(folder.join("bin")).unwrap();
    // The stand-in for sbatch numbers its jobs, keeps their options and scripts, and always chooses the second cluster.
    for (name, script) in [
        (
            "sbatch",
            r#"echo "$*" >>calls; n=$(wc -l <calls); for script; do :; done; cp "$script" "job$n.sh"; echo "$n;west""#,
        ),
        (
            "scontrol",
            r#"case "$*" in *west*) echo 'MaxArraySize = 4' ;; *) echo 'MaxArraySize = 1001' ;; esac"#,
        ),
        (
            "squeue",
            r#"case "$*" in *--jobs=2*west) printf '1|RUNNING\n2|CANCELLED\n' ;; *) echo 'Invalid job id specified' >&2; exit 1 ;; esac"#,
        ),
    ] {
        let path = folder.join("bin").join(name);
        fs::write(&path, format!("#!/bin/sh\n{script}\n")).unwrap();
        fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
    }
    let submit = |shards: &str| {
        let arguments = [
            "campaign",
            "my.toml",
            "--runs=5",
            "--output=out",
            "--slurm",
            "--shards",
            shards,
            "--throttle=2",
            "--threads=2",
        ];
        let mut command = command(folder, &[&arguments[..], &["--json", "--", "-M", "east,west"]].concat());
        command
            .env("PATH", format!("{}:{}", folder.join("bin").display(), std::env::var("PATH").unwrap()))
            .output()
            .unwrap()
    };
    assert_eq!(json(&submit("5"))["array_jobs"], json!(["1", "2"]));
    let calls = read(folder, "calls");
    let expected = [
        "--cpus-per-task=2 -M east,west --array=1-3%2 /",
        "--array=1-2%2 --dependency=afterany:1 --clusters=west /",
        "-M east,west --dependency=afterany:1:2 --clusters=west /",
    ];
    assert!(
        calls.lines().count() == 3 && calls.lines().zip(expected).all(|(call, part)| call.contains(part)),
        "{calls}"
    );

    let task = Command::new("sh").arg("job2.sh").env("SLURM_ARRAY_TASK_ID", "2").current_dir(folder).output();
    assert!(String::from_utf8_lossy(&task.unwrap().stdout).starts_with("Shard 5/5: 1 runs"));
    assert!(
        String::from_utf8_lossy(&submit("6").stderr).contains("job 2 is still flying 5 runs in 5 shards")
    );
    let again = json(&submit("5"));
    assert_eq!((&again["shards"], &again["queued_shards"]), (&json!([1, 2, 3]), &json!([4])));
    assert!(read(folder, "calls").lines().last().unwrap().contains("--dependency=afterany:2:4 "));
    fs::write(folder.join("my.toml"), SCENARIO.replace("20", "30")).unwrap();
    fs::remove_dir_all(folder.join("out/journal")).unwrap();
    assert!(String::from_utf8_lossy(&submit("5").stderr).contains("5 runs of another scenario"));
}
