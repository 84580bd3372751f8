//! The record of finished runs: one file for each shard, one line of JSON for each run.
//!
//! Lines are only ever added, and each is on disk before the next. Whatever stops the program can tear
//! the last one at most, which readers pass over and the next writer cuts off.
//!
//! A process adds to an existing file only if a lock shows that no other is writing to it. Where there are no locks,
//! or they may hold on one host only, it begins a file of its own, so that no finished run can be overwritten.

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
        /// Whether no lock kept other processes from flying the same runs.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        unguarded: bool,
    },
    /// What a process set out to do: the whole scenario, with its number of runs and its expectations.
    Start {
        name: String,
        scenario: String,
        /// Where the process ran.
        #[serde(default)]
        host: Option<String>,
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

/// Whether a later process has begun another file for the same shard, and so says what is asked for now.
pub(super) fn is_superseded(path: &Path) -> bool {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let numbered =
        stem.rsplit_once('_').and_then(|(shard, attempt)| Some((shard, attempt.parse::<u32>().ok()?)));
    let (shard, attempt) = numbered.unwrap_or((&stem, 1));
    path.with_file_name(format!("{shard}_{}.jsonl", attempt + 1)).metadata().is_ok_and(|file| file.len() > 0)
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
///
/// A user's program may fail by chance or for want of time, so where there is one, a failed run is not finished.
pub(crate) fn finished(folder: &Path, family: &Family) -> Result<BTreeMap<u64, bool>> {
    let (identity, mut runs) = (Identity::of(family), BTreeMap::new());
    for file in files(&folder.join(FOLDER))? {
        read(&file, |line| match line {
            Line::Journal { identity: found, .. } => found.check_resumable_as(&identity),
            Line::Start { .. } => Ok(()),
            Line::Run(record) if record.failure.is_some() && !family.programs.is_empty() => Ok(()),
            Line::Run(record) => {
                *runs.entry(record.run).or_insert(true) &= record.failure.is_some();
                Ok(())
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
    /// The shard's first file, whose lock keeps rivals away; `None` where there are no locks.
    lock: Option<File>,
}

impl Journal {
    /// Also gives the runs that are [`finished`].
    pub fn open(folder: &Path, family: &Family, shard: Shard) -> Result<(Self, BTreeMap<u64, bool>)> {
        // Another scenario is refused before anything is written, and again once no rival can be starting.
        finished(folder, family)?;
        let named = |attempt: u32| folder.join(FOLDER).join(shard.file_name(attempt));
        let cannot_write = |cause| Error::output(&named(1), cause);
        fs::create_dir_all(folder.join(FOLDER)).map_err(cannot_write)?;
        let created = create_new(&named(1)).map_err(cannot_write)?;
        let is_new = created.is_some();
        let first =
            created.map_or_else(|| File::options().write(true).open(named(1)), Ok).map_err(cannot_write)?;
        let is_locked = claim(&first, folder, shard)?;
        let runs = finished(folder, family)?;

        let host = host();
        let mut last_host = None;
        let length = read(&named(1), |line| {
            if let Line::Start { host, .. } = line {
                last_host = host;
            }
            Ok(())
        })?;
        let may_write = is_new || (is_locked && last_host.as_ref() == Some(&host) && !named(2).exists());
        let lock = is_locked.then(|| first.try_clone()).transpose().map_err(cannot_write)?;
        let (path, mut file, length) = if may_write {
            (named(1), first, length)
        } else {
            let mut later =
                (2..).map(|attempt| create_new(&named(attempt)).map(|file| Some((named(attempt), file?, 0))));
            later.find_map(Result::transpose).expect("the attempts have no end").map_err(cannot_write)?
        };
        file.set_len(length)
            .and_then(|()| file.seek(SeekFrom::End(0)))
            .map_err(|cause| Error::output(&path, cause))?;
        let mut journal = Self { path, file, failure: None, lock };
        if length == 0 {
            journal.add(&Line::Journal {
                format_version: FORMAT_VERSION,
                shard: [shard.number, shard.count],
                identity: Identity::of(family),
                unguarded: !(is_locked && may_write),
            })?;
        }
        journal.add(&Line::Start { name: family.name.clone(), scenario: family.text(), host: Some(host) })?;
        Ok((journal, runs))
    }

    /// Whether a rival on this host would be refused.
    pub fn is_locked(&self) -> bool {
        self.lock.is_some()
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

/// `None` if the file exists. Of several processes only one succeeds, on network file systems too.
fn create_new(path: &Path) -> std::io::Result<Option<File>> {
    match File::create_new(path) {
        Err(cause) if cause.kind() == std::io::ErrorKind::AlreadyExists => Ok(None),
        file => file.map(Some),
    }
}

fn host() -> String {
    #[cfg(unix)]
    return rustix::system::uname().nodename().to_string_lossy().into_owned();
    #[cfg(not(unix))]
    return std::env::var("COMPUTERNAME").unwrap_or_default();
}

/// Locks a shard's first file, and says whether the file system could. Shards of one count never share a run, but those
/// of two counts may.
fn claim(own: &File, folder: &Path, shard: Shard) -> Result<bool> {
    let is_held = |attempt: &_| matches!(attempt, Err(TryLockError::WouldBlock));
    let is_rival = |file: &PathBuf| {
        !file.to_string_lossy().ends_with(&format!("-of-{}.jsonl", shard.count))
            && File::open(file).is_ok_and(|file| is_held(&file.try_lock_shared()))
    };
    let attempt = own.try_lock();
    if is_held(&attempt) || files(folder)?.iter().any(is_rival) {
        return Err(Error::output(
            folder,
            "another eotvos is flying the same runs there; wait for it, or choose another --output",
        ));
    }
    Ok(attempt.is_ok())
}
