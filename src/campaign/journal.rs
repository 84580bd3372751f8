//! The record of finished runs: one file for each shard, one line of JSON for each run.
//!
//! Lines are only ever added, and each is on disk before the next. Whatever stops the program can tear
//! the last one at most, which readers pass over and the next writer cuts off.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io::{BufRead, BufReader, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use eotvos_core::error::{Error, Result};
use serde::{Deserialize, Serialize};

use super::Shard;
use super::folder::check_owner;
use super::identity::Identity;
use super::record::Record;
use crate::scenario::Family;

const FOLDER: &str = "journal";
const FORMAT_VERSION: u32 = 1;

#[derive(Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Line {
    /// Always the first.
    Journal {
        format_version: u32,
        shard: [u64; 2],
        identity: Identity,
    },
    /// What a process set out to do: the whole scenario, with its number of runs and its expectations.
    Start {
        name: String,
        scenario: String,
    },
    Run(Record),
}

/// The journals of a campaign's folder, or the one that a path names.
pub(crate) fn files(path: &Path) -> Result<Vec<PathBuf>> {
    if path.is_file() {
        return Ok(vec![path.to_owned()]);
    }
    let folder = if path.join(FOLDER).is_dir() { path.join(FOLDER) } else { path.to_owned() };
    let entries = match fs::read_dir(&folder) {
        Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries.and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect()),
    };
    let mut files: Vec<PathBuf> =
        entries.map_err(|cause| Error::input(folder.display(), format!("cannot be read: {cause}")))?;
    files.retain(|file| file.extension().is_some_and(|extension| extension == "jsonl"));
    files.sort();
    Ok(files)
}

/// Gives each whole line to `take`, and returns their length in bytes.
pub(super) fn read(path: &Path, mut take: impl FnMut(Line) -> Result<(), String>) -> Result<u64> {
    let unreadable = |cause| Error::input(path.display(), format!("cannot be read: {cause}"));
    let (mut reader, mut bytes, mut length) =
        (BufReader::new(File::open(path).map_err(unreadable)?), Vec::new(), 0);
    for number in 1.. {
        bytes.clear();
        reader.read_until(b'\n', &mut bytes).map_err(unreadable)?;
        if !bytes.ends_with(b"\n") {
            break;
        }
        let taken = match (number, serde_json::from_slice(&bytes)) {
            (1, Ok(Line::Journal { format_version: ..=FORMAT_VERSION, shard: [_, 0], .. })) => {
                Err("there is no such shard".to_owned())
            }
            (1, Ok(line @ Line::Journal { format_version: ..=FORMAT_VERSION, .. })) => take(line),
            (1, Ok(Line::Journal { .. })) => Err("this journal needs a newer release of eotvos".to_owned()),
            (1, _) => Err("this is not a campaign's journal".to_owned()),
            (_, Ok(Line::Journal { .. })) => {
                Err("another journal begins here; keep each in a file of its own".to_owned())
            }
            (_, Ok(line)) => take(line),
            (_, Err(cause)) => {
                Err(format!("this line is damaged ({cause}); delete it, and its run is flown again"))
            }
        };
        taken.map_err(|cause| Error::at_line(path.display(), number, cause))?;
        length += bytes.len() as u64;
    }
    Ok(length)
}

/// The runs that any journal in a folder has, each with whether it failed. Refuses another scenario's.
pub(crate) fn finished(folder: &Path, family: &Family) -> Result<BTreeMap<u64, bool>> {
    let (identity, mut runs) = (Identity::of(family), BTreeMap::new());
    for file in files(&folder.join(FOLDER))? {
        read(&file, |line| {
            match line {
            Line::Journal { identity: found, .. } => found.difference(&identity).map_or(Ok(()), |difference| {
                Err(format!("these runs are of another scenario or command: {difference}. Choose another --output, or delete the folder"))
            }),
            Line::Start { .. } => Ok(()),
            Line::Run(record) => {
                runs.insert(record.run, record.failure.is_some());
                Ok(())
            }
        }
        })?;
    }
    check_owner(folder, identity.hash()).map(|()| runs)
}

/// A shard's journal, which this process alone is adding to.
pub(super) struct Journal {
    path: PathBuf,
    file: File,
    /// After a failed write nothing may follow, since the last line may be torn.
    failure: Option<Error>,
}

impl Journal {
    /// Also gives the runs that are [`finished`].
    pub fn open(folder: &Path, family: &Family, shard: Shard) -> Result<(Self, BTreeMap<u64, bool>)> {
        // Another scenario is refused before anything is written, and again once no rival can be starting.
        finished(folder, family)?;
        let path = folder.join(FOLDER).join(shard.file_name());
        let file = fs::create_dir_all(folder.join(FOLDER))
            .and_then(|()| File::options().write(true).create(true).truncate(false).open(&path));
        let mut file = file.map_err(|cause| Error::output(&path, cause))?;
        claim(&file, folder, shard)?;
        let runs = finished(folder, family)?;
        let length = read(&path, |_| Ok(()))?;
        file.set_len(length)
            .and_then(|()| file.seek(SeekFrom::End(0)))
            .map_err(|cause| Error::output(&path, cause))?;
        let mut journal = Self { path, file, failure: None };
        if length == 0 {
            let (shard, identity) = ([shard.number, shard.count], Identity::of(family));
            journal.add(&Line::Journal { format_version: FORMAT_VERSION, shard, identity })?;
        }
        journal.add(&Line::Start { name: family.name.clone(), scenario: family.text() })?;
        Ok((journal, runs))
    }

    pub fn add(&mut self, line: &Line) -> Result<()> {
        if self.failure.is_none() {
            let text = serde_json::to_string(line).expect("all keys are text") + "\n";
            let written = self.file.write_all(text.as_bytes()).and_then(|()| self.file.sync_data());
            self.failure = written.err().map(|cause| Error::output(&self.path, cause));
        }
        self.failure.clone().map_or(Ok(()), Err)
    }
}

/// Locks a shard's file. Shards of one count never share a run, but those of two counts may.
fn claim(own: &File, folder: &Path, shard: Shard) -> Result<()> {
    // Some network file systems have no locks; a merge still refuses runs that were flown twice.
    let is_held = |attempt| matches!(attempt, Err(TryLockError::WouldBlock));
    let is_rival = |file: &PathBuf| {
        !file.to_string_lossy().ends_with(&format!("-of-{}.jsonl", shard.count))
            && File::open(file).is_ok_and(|file| is_held(file.try_lock_shared()))
    };
    if is_held(own.try_lock()) || files(folder)?.iter().any(is_rival) {
        return Err(Error::output(
            folder,
            "another eotvos is flying the same runs there; wait for it, or choose another --output",
        ));
    }
    Ok(())
}
