//! Submitting a campaign to Slurm: arrays of the shards that lack runs, and a merge that waits for them.
//!
//! The jobs read a copy of the scenario as it is now, so later edits do not reach them.

mod cluster;
mod jobs;

use std::path::{Path, PathBuf};

use eotvos_core::error::{Error, Result};
use eotvos_io::staging::write_text;
use eotvos_numerics::random::fingerprint;
use serde::Serialize;

use super::identity::Identity;
use super::workers::is_pending;
use super::{Shard, journal};
use crate::scenario::Family;
use cluster::JobId;
use jobs::{Array, Job, Submitted};

pub(crate) struct Request<'a> {
    pub folder: &'a Path,
    pub shards: u64,
    /// The most shards that may run at once.
    pub throttle: Option<u64>,
    /// The cores that each task asks for and uses. Without it, a task uses all that Slurm gives it.
    pub threads: Option<u16>,
    /// Options of the merge, each with a path.
    pub merge_options: Vec<(&'static str, &'a Path)>,
    pub sbatch_options: &'a [String],
}

#[derive(Serialize)]
pub(crate) struct Submission {
    /// The first of the arrays; `None` if no shard was left to submit.
    pub array_job: Option<String>,
    pub array_jobs: Vec<String>,
    pub shards: Vec<u64>,
    /// The shards that were not submitted, since an earlier job for them is still queued or running.
    pub queued_shards: Vec<u64>,
    pub merge_job: String,
    pub logs: PathBuf,
}

/// Slurm sets the first only if `--cpus-per-task` was given.
const ALLOCATED_CORES: &str = r#""${SLURM_CPUS_PER_TASK:-${SLURM_CPUS_ON_NODE:-1}}""#;

/// One word for a POSIX shell, whatever is in it.
fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}

fn full_path(path: &Path) -> Result<String> {
    let full = std::path::absolute(path).map_err(|cause| Error::input(path.display(), cause))?;
    full.into_os_string()
        .into_string()
        .map_err(|_| Error::input(path.display(), "a path for Slurm must be valid UTF-8"))
}

/// Rising numbers as Slurm's ranges, such as `1-4,7`.
fn ranges(numbers: &[u64]) -> String {
    let range = |run: &[u64]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    numbers.chunk_by(|a, b| a + 1 == *b).map(range).collect::<Vec<_>>().join(",")
}

impl Request<'_> {
    pub fn submit(&self, family: &Family) -> Result<Submission> {
        let is_ours = |option: &&String| {
            ["--array", "-a", "--dependency", "-d", "--wrap"].iter().any(|ours| option.starts_with(ours))
        };
        if let Some(option) = self.sbatch_options.iter().find(is_ours) {
            return Err(Error::input(
                option,
                "eotvos sets this option of sbatch itself; --shards gives the size of the array, and --throttle limits it",
            ));
        }
        let folder = full_path(self.folder)?;
        if folder.contains('\\') {
            return Err(Error::input(&folder, "Slurm cannot write its logs to a path with a backslash"));
        }
        let logs = Path::new(&folder).join("slurm");
        let finished = journal::finished(self.folder, family)?;
        let [fly, merge] = self.commands(family, &folder, &logs)?;
        let campaign =
            Submitted { shards: self.shards, runs: family.runs(), identity: Identity::of(family).hash() };
        let mut live = jobs::live(&logs, campaign)?;
        let mut queued_shards: Vec<u64> = live.iter().flat_map(|(_, shards)| shards).copied().collect();
        queued_shards.sort_unstable();
        let lacks_runs = |&number: &u64| {
            let mut runs = Shard { number, count: self.shards }.runs(family.runs());
            queued_shards.binary_search(&number).is_err()
                && runs.any(|run| is_pending(family, self.folder, run, finished.get(&run).copied()))
        };
        let shards: Vec<u64> = (1..=self.shards).filter(lacks_runs).collect();

        let mut array_jobs = Vec::new();
        let size = if shards.is_empty() { 1 } else { cluster::largest_array(self.sbatch_options)? };
        // An array's indices must stay below a limit, so later arrays count from an offset.
        for group in shards.chunk_by(|a, b| (a - 1) / size == (b - 1) / size) {
            let offset = (group[0] - 1) / size * size;
            let indices = ranges(&group.iter().map(|shard| shard - offset).collect::<Vec<_>>());
            let mut options = vec![format!(
                "--array={indices}{}",
                self.throttle.map_or(String::new(), |most| format!("%{most}"))
            )];
            // A throttle holds within one array, so they must follow one another.
            options.extend(self.throttle.and_then(|_| after(&live)));
            let command = format!("{fly} --shard \"$((SLURM_ARRAY_TASK_ID + {offset}))/{}\"", self.shards);
            let id = self
                .sbatch(&logs, ("runs", "%A_%a"), &command, options, &live)
                .map_err(|error| partly(&array_jobs, error))?;
            jobs::note(&logs, &Job { id: id.clone(), array: Some(Array { offset, campaign }) })?;
            array_jobs.push(id.number.clone());
            live.push((id, Vec::new()));
        }
        let merge_job = self
            .sbatch(&logs, ("merge", "%j"), &merge, Vec::from_iter(after(&live)), &live)
            .map_err(|error| partly(&array_jobs, error))?;
        jobs::note(&logs, &Job { id: merge_job.clone(), array: None })?;
        Ok(Submission {
            array_job: array_jobs.first().cloned(),
            array_jobs,
            shards,
            queued_shards,
            merge_job: merge_job.number,
            logs,
        })
    }

    /// Writes the copy of the scenario. Gives the command that flies a shard, but for `--shard`, and the one that merges.
    fn commands(&self, family: &Family, folder: &str, logs: &Path) -> Result<[String; 2]> {
        let (program, arguments) = crate::host::command()
            .map_err(|cause| Error::Failed(format!("cannot find this program: {cause}")))?;
        let text = family.text();
        let scenario = logs
            .join(format!("{:016x}", fingerprint(text.as_bytes()) as u64))
            .join(format!("{}.toml", family.name));
        write_text(&scenario, &text)?;
        let [program, scenario] = [full_path(&program)?, full_path(&scenario)?].map(|path| quoted(&path));
        let program = arguments.iter().fold(program, |words, word| format!("{words} {}", quoted(word)));
        let folder = quoted(folder);
        let threads = self.threads.map_or(ALLOCATED_CORES.to_owned(), |threads| threads.to_string());
        let mut fly = format!("{program} campaign {scenario} --output {folder} --threads {threads}");
        for program in &family.programs {
            fly += &format!(" --estimator {}", quoted(&format!("{}={}", program.name, program.command())));
        }
        fly.extend(
            family
                .programs
                .first()
                .map(|program| format!(" --estimator-timeout {}", program.timeout.as_secs_f64())),
        );
        let mut merge = format!("{program} merge {folder} --scenario {scenario} --threads {threads}");
        for (option, path) in &self.merge_options {
            merge += &format!(" {option} {}", quoted(&full_path(path)?));
        }
        Ok([fly, merge])
    }

    /// Submits one command with a name and a pattern for its log, which the user's options may replace.
    /// It goes to the cluster of the `earlier` jobs, since a dependency cannot reach another.
    fn sbatch(
        &self,
        logs: &Path,
        (name, log_pattern): (&str, &str),
        command: &str,
        own_options: Vec<String>,
        earlier: &[(JobId, Vec<u64>)],
    ) -> Result<JobId> {
        let script = logs.join(format!("{name}.sh"));
        // A program's command may name files from here, whatever --chdir sbatch is given.
        let here = quoted(&full_path(".".as_ref())?);
        write_text(&script, &format!("#!/bin/sh\ncd {here}\nexec {command}\n"))?;
        let mut options = vec![
            format!("--job-name=eotvos-{name}"),
            format!("--output={}/{name}-{log_pattern}.log", logs.to_string_lossy().replace('%', "%%")),
        ];
        options.extend(self.threads.map(|threads| format!("--cpus-per-task={threads}")));
        options.extend(self.sbatch_options.iter().cloned().chain(own_options));
        if cluster::named(self.sbatch_options).is_some() {
            options.extend(earlier.first().and_then(|(job, _)| job.cluster_option()));
        }
        cluster::sbatch(&options, &script)
    }
}

/// The option to wait for jobs, however they end: a lost task then shows in the merge's log, and not as a job that waits for ever.
fn after(jobs: &[(JobId, Vec<u64>)]) -> Option<String> {
    let numbers: Vec<&str> = jobs.iter().map(|(job, _)| job.number.as_str()).collect();
    (!numbers.is_empty()).then(|| format!("--dependency=afterany:{}", numbers.join(":")))
}

/// For a refusal that comes after some arrays have been `submitted`.
fn partly(submitted: &[String], error: Error) -> Error {
    if submitted.is_empty() {
        return error;
    }
    Error::Failed(format!(
        "runs are submitted as job {}, but the rest and their merge are not; give the same command again: {error}",
        submitted.join(", ")
    ))
}

#[cfg(test)]
mod tests {
    use eotvos_numerics::testing::seeded;
    use std::process::Command;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(seeded(50))]

        #[test]
        #[cfg(unix)]
        fn the_shell_takes_a_quoted_word_for_text(text in r#"[a-c '"$`\\;&|*?~#!(){}\n%é-]{0,20}"#) {
            let output = Command::new("sh").args(["-c", &format!("printf %s {}", quoted(&text))]).output().unwrap();
            prop_assert_eq!(String::from_utf8(output.stdout).unwrap(), text);
        }
    }

    #[test]
    fn neighbours_become_ranges() {
        assert_eq!(ranges(&[1, 2, 3, 5, 7, 8]), "1-3,5,7-8");
    }
}
