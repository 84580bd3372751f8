//! Submitting a campaign to Slurm: an array of the shards that lack runs, and a merge that waits for it.
//!
//! The jobs read a copy of the scenario as it is now, so later edits do not reach them.

use std::path::{Path, PathBuf};
use std::process::Command;

use eotvos_core::error::{Error, Result};
use eotvos_io::staging::write_text;
use eotvos_numerics::random::fingerprint;
use serde::Serialize;

use super::workers::is_pending;
use super::{Shard, journal};
use crate::scenario::Family;

pub(crate) struct Request<'a> {
    pub folder: &'a Path,
    pub shards: u64,
    /// For each task. Without it, the processors that Slurm gives the task.
    pub threads: Option<u16>,
    /// Options of the merge, each with a path.
    pub merge_options: Vec<(&'static str, &'a Path)>,
    pub sbatch_options: &'a [String],
}

#[derive(Serialize)]
pub(crate) struct Submission {
    /// `None` if no run was left to fly.
    pub array_job: Option<String>,
    pub shards: Vec<u64>,
    pub merge_job: String,
    pub logs: PathBuf,
}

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
                "eotvos sets this option of sbatch itself; --shards gives the size of the array",
            ));
        }
        let (folder, program) = (
            full_path(self.folder)?,
            std::env::current_exe()
                .map_err(|cause| Error::Failed(format!("cannot find this program: {cause}")))?,
        );
        if folder.contains('\\') {
            return Err(Error::input(&folder, "Slurm cannot write its logs to a path with a backslash"));
        }
        let finished = journal::finished(self.folder, family)?;
        let lacks_runs = |&number: &u64| {
            Shard { number, count: self.shards }
                .runs(family.runs())
                .any(|run| is_pending(family, self.folder, run, finished.get(&run).copied()))
        };
        let shards: Vec<u64> = (1..=self.shards).filter(lacks_runs).collect();

        let (logs, text) = (Path::new(&folder).join("slurm"), family.text());
        let scenario = logs
            .join(format!("{:016x}", fingerprint(text.as_bytes()) as u64))
            .join(format!("{}.toml", family.name));
        write_text(&scenario, &text)?;
        let [program, scenario] = [full_path(&program)?, full_path(&scenario)?].map(|path| quoted(&path));
        let (folder, threads) = (
            quoted(&folder),
            self.threads.map_or("\"${SLURM_CPUS_PER_TASK:-1}\"".to_owned(), |threads| threads.to_string()),
        );
        let mut fly = format!(
            "{program} campaign {scenario} --output {folder} --shard \"$SLURM_ARRAY_TASK_ID/{}\" --threads {threads}",
            self.shards
        );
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

        let array = format!("--array={}", ranges(&shards));
        let array_job = (!shards.is_empty())
            .then(|| self.sbatch(&logs, "runs", "%A_%a", &fly, Some(array)))
            .transpose()?;
        // After any end, so that a lost task shows in the merge's log, and not as a job that waits for ever.
        let after = array_job.as_ref().map(|job| format!("--dependency=afterany:{job}"));
        let merge_job =
            self.sbatch(&logs, "merge", "%j", &merge, after).map_err(|error| match &array_job {
                Some(job) => Error::Failed(format!(
                    "the runs are submitted as job {job}, but their merge is not: {error}"
                )),
                None => error,
            })?;
        Ok(Submission { array_job, shards, merge_job, logs })
    }

    /// Submits one command, and gives its job's number. The user's options may replace the name and the log.
    fn sbatch(
        &self,
        logs: &Path,
        name: &str,
        log_pattern: &str,
        command: &str,
        option: Option<String>,
    ) -> Result<String> {
        let script = logs.join(format!("{name}.sh"));
        // A program's command may name files from here, whatever --chdir sbatch is given.
        let here = quoted(&full_path(".".as_ref())?);
        write_text(&script, &format!("#!/bin/sh\ncd {here}\nexec {command}\n"))?;
        let log = format!("--output={}/{name}-{log_pattern}.log", logs.to_string_lossy().replace('%', "%%"));
        let mut sbatch = Command::new("sbatch");
        sbatch
            .args(["--parsable", &format!("--job-name=eotvos-{name}"), &log])
            .args(self.sbatch_options)
            .args(option)
            .arg(script);
        let output = sbatch.output().map_err(|cause| {
            Error::Failed(format!("cannot run sbatch: {cause}; --slurm needs Slurm on the PATH"))
        })?;
        let (answer, complaint) =
            (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
        // With --wait, sbatch ends with the job's own status, after it has given the number.
        let job = answer
            .lines()
            .filter_map(|line| line.trim().split(';').next())
            .rfind(|job| job.parse::<u64>().is_ok());
        job.map(str::to_owned)
            .ok_or_else(|| Error::Failed(format!("sbatch submitted no job: {}", complaint.trim())))
    }
}

#[cfg(test)]
mod tests {
    use eotvos_numerics::testing::seeded;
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
