//! Slurm's own commands: `sbatch`, `squeue` and `scontrol`.

use std::path::Path;
use std::process::Command;

use eotvos_core::error::{Error, Result};
use serde::{Deserialize, Serialize};

/// Slurm's default of `MaxArraySize`.
const USUAL_MAX_ARRAY_SIZE: u64 = 1001;
/// The states of a job that will fly no more runs.
const ENDED: [&str; 11] = [
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "COMPLETING",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "REVOKED",
    "TIMEOUT",
];

#[derive(Clone, Deserialize, Serialize)]
pub(super) struct JobId {
    pub number: String,
    /// The cluster that took it, if `sbatch` named one.
    cluster: Option<String>,
}

impl JobId {
    pub fn cluster_option(&self) -> Option<String> {
        self.cluster.as_ref().map(|cluster| format!("--clusters={cluster}"))
    }
}

/// The clusters that `sbatch` is told to choose from: by the last such option, or else by the environment.
pub(super) fn named(sbatch_options: &[String]) -> Option<String> {
    let value = |(index, option): (usize, &String)| {
        let (name, attached) = match option.strip_prefix("-M") {
            Some(rest) => ("--clusters", rest),
            None => option.split_once('=').unwrap_or((option, "")),
        };
        let value = if attached.is_empty() { sbatch_options.get(index + 1)? } else { attached };
        ["--clusters", "--cluster"].contains(&name).then(|| value.to_owned())
    };
    let from_environment =
        || ["SBATCH_CLUSTERS", "SLURM_CLUSTERS"].iter().find_map(|name| std::env::var(name).ok());
    sbatch_options.iter().enumerate().rev().find_map(value).or_else(from_environment)
}

pub(super) fn sbatch(options: &[String], script: &Path) -> Result<JobId> {
    let output = Command::new("sbatch").arg("--parsable").args(options).arg(script).output();
    let output = output.map_err(|cause| {
        Error::Failed(format!("cannot run sbatch: {cause}; --slurm needs Slurm on the PATH"))
    })?;
    let job = |line: &str| {
        let (number, cluster) = line
            .trim()
            .split_once(';')
            .map_or((line.trim(), None), |(number, cluster)| (number, Some(cluster)));
        number
            .parse::<u64>()
            .is_ok()
            .then(|| JobId { number: number.to_owned(), cluster: cluster.map(str::to_owned) })
    };
    // With --wait, sbatch ends with the job's own status, after it has given the number.
    let found = String::from_utf8_lossy(&output.stdout).lines().rev().find_map(job);
    found.ok_or_else(|| {
        Error::Failed(format!("sbatch submitted no job: {}", String::from_utf8_lossy(&output.stderr).trim()))
    })
}

/// The index of each task of a job that is queued, running or suspended; `None` for the one task of a job that is no array.
pub(super) fn live_tasks(job: &JobId) -> Result<Vec<Option<u64>>> {
    let mut squeue = Command::new("squeue");
    squeue.args([
        "--noheader",
        "--all",
        "--array",
        "--states=all",
        "--format=%K|%T",
        &format!("--jobs={}", job.number),
    ]);
    let output = squeue.args(job.cluster_option()).output();
    let output = output.map_err(|cause| Error::Failed(format!("cannot run squeue: {cause}")))?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    // Slurm forgets a job some minutes after its end.
    if !output.status.success() && !complaint.contains("Invalid job id") {
        return Err(Error::Failed(format!(
            "squeue cannot say whether job {} has ended: {}",
            job.number,
            complaint.trim()
        )));
    }
    let text = String::from_utf8_lossy(&output.stdout);
    let tasks = text
        .lines()
        .filter_map(|line| line.split_once('|'))
        .filter(|(_, state)| !ENDED.contains(&state.trim()));
    Ok(tasks.map(|(index, _)| index.trim().parse().ok()).collect())
}

/// The most tasks of an array whose indices count from 1, by the text of `scontrol show config`.
fn array_limit(configuration: &str) -> u64 {
    let setting = |name: &str| {
        let rest = configuration.split_once(name)?.1.trim_start_matches([' ', '=']);
        rest.split(|letter: char| !letter.is_ascii_digit()).next()?.parse::<u64>().ok()
    };
    let highest_index = setting("MaxArraySize").unwrap_or(USUAL_MAX_ARRAY_SIZE).saturating_sub(1);
    highest_index.min(setting("max_array_tasks").unwrap_or(u64::MAX))
}

/// The most tasks that an array may have on every cluster that it could go to. Where `scontrol` does not say, Slurm's default.
pub(super) fn largest_array(sbatch_options: &[String]) -> Result<u64> {
    let limit = |cluster: Option<&str>| {
        let output = Command::new("scontrol")
            .args(cluster.map(|name| format!("--clusters={name}")))
            .args(["show", "config"])
            .output();
        array_limit(
            &output.map(|output| String::from_utf8_lossy(&output.stdout).into_owned()).unwrap_or_default(),
        )
    };
    let smallest = match named(sbatch_options).filter(|names| names != "all") {
        Some(names) => names.split(',').map(Some).map(limit).min(),
        None => Some(limit(None)),
    };
    smallest.filter(|&size| size > 0).ok_or_else(|| {
        Error::Failed(
            "this cluster allows no job arrays; submit each --shard I/N as a job of its own".to_owned(),
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_clusters_are_found_in_every_spelling() {
        for options in ["-M a,b", "-Ma,b", "--clusters a,b --time=1", "-M c --clusters=a,b"] {
            let options: Vec<String> = options.split(' ').map(String::from).collect();
            assert_eq!(named(&options).as_deref(), Some("a,b"), "{options:?}");
        }
    }

    #[test]
    fn the_highest_index_is_one_less_than_max_array_size() {
        assert_eq!(array_limit("MaxArraySize            = 4\nMaxJobCount = 9"), 3);
        assert_eq!(
            array_limit("MaxArraySize = 100001\nSchedulerParameters = a=1,max_array_tasks=500,b"),
            500
        );
        assert_eq!(array_limit("MaxArraySize = 0"), 0);
        assert_eq!(array_limit(""), 1000);
    }
}
