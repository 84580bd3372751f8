//! The jobs that have been submitted for a campaign, and which of them are still queued or running.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use eotvos_core::error::{Error, Result};
use serde::{Deserialize, Serialize};

use super::cluster::{self, JobId};

/// It has a line of JSON for each job.
const FILE: &str = "jobs.txt";

#[derive(Deserialize, Serialize)]
pub(super) struct Job {
    pub id: JobId,
    /// `None` for a merge.
    pub array: Option<Array>,
}

#[derive(Deserialize, Serialize)]
pub(super) struct Array {
    /// A task's index plus this is the number of its shard.
    pub offset: u64,
    #[serde(flatten)]
    pub campaign: Submitted,
}

/// What a campaign was submitted with.
#[derive(Clone, Copy, Deserialize, PartialEq, Serialize)]
pub(super) struct Submitted {
    pub shards: u64,
    pub runs: u64,
    /// The hash of all that its runs depend on.
    pub identity: u64,
}

pub(super) fn note(logs: &Path, job: &Job) -> Result<()> {
    let path = logs.join(FILE);
    let line = format!("{}\n", serde_json::json!(job));
    let file = File::options().append(true).create(true).open(&path);
    file.and_then(|mut file| file.write_all(line.as_bytes())).map_err(|cause| Error::output(&path, cause))
}

/// The jobs that have not ended, each with its shards that have not. Refuses if one is for another campaign.
pub(super) fn live(logs: &Path, campaign: Submitted) -> Result<Vec<(JobId, Vec<u64>)>> {
    let path = logs.join(FILE);
    let text = match std::fs::read_to_string(&path) {
        Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => return Ok(Vec::new()),
        text => text.map_err(|cause| Error::input(path.display(), format!("cannot be read: {cause}")))?,
    };
    let mut live = Vec::new();
    for (line, text) in (1..).zip(text.lines()) {
        let Job { id, array } = serde_json::from_str(text).map_err(|cause| {
            Error::at_line(path.display(), line, format!("this line is damaged ({cause}); delete it"))
        })?;
        let tasks = cluster::live_tasks(&id).map_err(|error| {
            Error::Failed(format!("{error}. If no job of this campaign is left, delete {}", path.display()))
        })?;
        match array {
            _ if tasks.is_empty() => {}
            Some(Array { campaign: other, .. }) if other != campaign => {
                let what = if other.identity == campaign.identity {
                    ""
                } else {
                    " of another scenario, estimator or build"
                };
                let cause = format!(
                    "job {} is still flying {} runs{what} in {} shards here; wait for it, or cancel it",
                    id.number, other.runs, other.shards
                );
                return Err(Error::input(logs.display(), cause));
            }
            Some(array) => {
                live.push((id, tasks.into_iter().flatten().map(|index| index + array.offset).collect()))
            }
            None => live.push((id, Vec::new())),
        }
    }
    Ok(live)
}
