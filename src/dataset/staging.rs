//! Replacing results without ever showing a half-written one.
//!
//! Files are written as `<name>.partial` and renamed once all are complete. A failed command removes
//! its partial files; those of a killed one are overwritten by the next.

use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// An output folder that this process alone is writing to.
pub(crate) struct Staging {
    folder: PathBuf,
    names: Vec<String>,
    _lock: File,
}

impl Staging {
    pub fn new(folder: &Path) -> Result<Self> {
        let lock = fs::create_dir_all(folder).and_then(|()| File::create(folder.join(".lock")));
        let lock = lock.map_err(|cause| Error::output(folder, cause))?;
        // Some network file systems have no locks; that is no reason to refuse them.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            return Err(Error::output(
                folder,
                "another eotvos is writing there; wait, or choose another --output",
            ));
        }
        Ok(Self { folder: folder.to_owned(), names: Vec::new(), _lock: lock })
    }

    fn partial(&self, name: &str) -> PathBuf {
        self.folder.join(format!("{name}.partial"))
    }

    /// Where to write the file that is to be called `name`.
    pub fn stage(&mut self, name: &str) -> PathBuf {
        self.names.push(name.to_owned());
        self.partial(name)
    }

    pub fn stage_text(&mut self, name: &str, text: &str) -> Result<()> {
        let path = self.stage(name);
        let written = File::create(&path)
            .and_then(|mut file| file.write_all(text.as_bytes()).and_then(|()| file.sync_all()));
        written.map_err(|cause| Error::output(&path, cause))
    }

    /// Saves one staged file under another name, so that it replaces no result, and drops the rest.
    pub fn rescue(self, name: &str, new_name: &str) -> Result<PathBuf> {
        let path = self.folder.join(new_name);
        fs::rename(self.partial(name), &path).map_err(|cause| Error::output(&path, cause))?;
        Ok(path)
    }

    /// Gives every staged file its name, in the order of staging.
    pub fn publish(self) -> Result<()> {
        self.names.iter().try_for_each(|name| {
            let path = self.folder.join(name);
            fs::rename(self.partial(name), &path).map_err(|cause| Error::output(&path, cause))
        })
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        for name in &self.names {
            // Published files have left no partial one behind.
            let _ = fs::remove_file(self.partial(name));
        }
    }
}
