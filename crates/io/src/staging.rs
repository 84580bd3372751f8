//! Replacing results without ever showing a half-written one.
//!
//! Files are written as `<name>.partial` and renamed once all are complete. A failed command removes
//! its partial files; those of a killed one are overwritten by the next.

use std::fs::{self, File, TryLockError};
use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use eotvos_core::error::{Error, Result};

/// The partial files of this whole process.
static PARTIAL_FILES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn partial_files() -> MutexGuard<'static, Vec<PathBuf>> {
    PARTIAL_FILES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes every partial file, for a process that is about to end. No other is staged while the result is kept.
pub fn abandon_all() -> impl Sized {
    let files = partial_files();
    files.iter().for_each(|file| drop(fs::remove_file(file)));
    files
}

/// Without locks another process may be writing the same files, so each needs names of its own.
fn ending(has_locks: bool) -> String {
    if has_locks {
        "partial".to_owned()
    } else {
        format!("{:016x}.partial", RandomState::new().hash_one(std::process::id()))
    }
}

/// An output folder that this process alone is writing to.
pub struct Staging {
    folder: PathBuf,
    names: Vec<String>,
    _lock: Option<File>,
    /// What the names of its partial files end in.
    ending: String,
}

impl Staging {
    pub fn new(folder: &Path) -> Result<Self> {
        let lock = fs::create_dir_all(folder).and_then(|()| File::create(folder.join(".lock")));
        let lock = lock.map_err(|cause| Error::output(folder, cause))?;
        // Some network file systems have no locks; that is no reason to refuse them.
        let attempt = lock.try_lock();
        if let Err(TryLockError::WouldBlock) = attempt {
            return Err(Error::output(
                folder,
                "another eotvos is writing there; wait, or choose another --output",
            ));
        }
        Ok(Self {
            folder: folder.to_owned(),
            names: Vec::new(),
            _lock: Some(lock),
            ending: ending(attempt.is_ok()),
        })
    }

    /// Stages without a lock, for files that no other process writes.
    pub fn unlocked(folder: &Path) -> Result<Self> {
        fs::create_dir_all(folder).map_err(|cause| Error::output(folder, cause))?;
        let attempt = File::open(Path::new(".").join(folder)).map(|folder| folder.try_lock_shared());
        let has_locks = !matches!(attempt, Ok(Err(TryLockError::Error(_))));
        Ok(Self { folder: folder.to_owned(), names: Vec::new(), _lock: None, ending: ending(has_locks) })
    }

    /// Stages one file that no other process writes, in a folder that others may. Also gives where to write
    /// it.
    pub fn for_file(path: &Path) -> Result<(Self, PathBuf)> {
        let (folder, name) = (path.parent().unwrap_or(path), path.file_name().unwrap_or_default());
        let mut staging = Self::unlocked(folder)?;
        let partial = staging.stage(&name.to_string_lossy());
        Ok((staging, partial))
    }

    /// Where a file will be once it is published.
    pub fn published(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    /// Those of the staged files.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    fn partial(&self, name: &str) -> PathBuf {
        self.folder.join(format!("{name}.{}", self.ending))
    }

    /// Where to write the file that is to be called `name`.
    pub fn stage(&mut self, name: &str) -> PathBuf {
        self.names.push(name.to_owned());
        partial_files().push(self.partial(name));
        self.partial(name)
    }

    pub fn stage_text(&mut self, name: &str, text: &str) -> Result<()> {
        let path = self.stage(name);
        fs::write(&path, text).map_err(|cause| Error::output(&path, cause))
    }

    /// Saves one staged file under another name, so that it replaces no result, and drops the rest.
    pub fn rescue(self, name: &str, new_name: &str) -> Result<PathBuf> {
        let path = self.folder.join(new_name);
        fs::rename(self.partial(name), &path).map_err(|cause| Error::output(&path, cause))?;
        Ok(path)
    }

    /// Gives every staged file its name, in the order of staging.
    pub fn publish(self) -> Result<()> {
        // A name must never come to stand for data that a power cut could still take.
        for partial in self.names.iter().map(|name| self.partial(name)) {
            let synced = File::options().write(true).open(&partial).and_then(|file| file.sync_all());
            synced.map_err(|cause| Error::output(&partial, cause))?;
        }
        // Held so that an interruption comes before all the renaming, or after it.
        let _files = partial_files();
        self.names.iter().try_for_each(|name| {
            let path = self.folder.join(name);
            fs::rename(self.partial(name), &path).map_err(|cause| Error::output(&path, cause))
        })
    }
}

/// Replaces one text file.
pub fn write_text(path: &Path, text: &str) -> Result<()> {
    let (staging, partial) = Staging::for_file(path)?;
    fs::write(&partial, text).map_err(|cause| Error::output(path, cause))?;
    staging.publish()
}

impl Drop for Staging {
    fn drop(&mut self) {
        for name in &self.names {
            // Published files have left no partial one behind.
            let partial = self.partial(name);
            let _ = fs::remove_file(&partial);
            partial_files().retain(|file| *file != partial);
        }
    }
}
