//! Where arrays come from and go to: files, or memory for a caller who wants no files.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

use eotvos_core::error::{Error, Result};

use crate::arrays::Group;
use crate::formats::records::is_hdf5;
use crate::staging::Staging;

/// A file to read, or the contents of an HDF5 file.
#[derive(Clone, Debug)]
pub enum Input {
    File(PathBuf),
    Memory(Arc<Group>),
}

impl Input {
    /// The file's path, or what messages call arrays in memory.
    pub fn name(&self) -> &Path {
        match self {
            Self::File(path) => path,
            Self::Memory(_) => Path::new("the data"),
        }
    }

    pub fn is_hdf5(&self) -> bool {
        matches!(self, Self::Memory(_)) || is_hdf5(self.name())
    }

    /// What shows that a file has changed.
    pub(crate) fn stamp(&self) -> Option<Stamp> {
        if let Self::File(path) = self { stamp(path) } else { None }
    }
}

impl fmt::Display for Input {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.name().display().fmt(formatter)
    }
}

impl<P: AsRef<Path>> From<P> for Input {
    fn from(path: P) -> Self {
        Self::File(path.as_ref().to_owned())
    }
}

impl From<&Input> for Input {
    fn from(input: &Input) -> Self {
        input.clone()
    }
}

/// Holds the contents of a file once its writer has finished.
pub type Slot = Arc<OnceLock<Arc<Group>>>;

/// Where one HDF5 file is written.
pub enum Destination {
    File(PathBuf),
    Memory(Slot),
}

impl<P: AsRef<Path>> From<P> for Destination {
    fn from(path: P) -> Self {
        Self::File(path.as_ref().to_owned())
    }
}

/// The contents of the file that `write` makes and finishes.
pub fn in_memory(write: impl FnOnce(Destination) -> Result<()>) -> Result<Arc<Group>> {
    let slot = Slot::default();
    write(Destination::Memory(slot.clone()))?;
    Ok(slot.get().cloned().unwrap_or_default())
}

/// The files of one result while they are written. Memory keeps only the HDF5 files.
pub enum Output {
    Disk(Staging),
    Memory(BTreeMap<String, Slot>),
}

impl Output {
    pub fn new(folder: Option<&Path>) -> Result<Self> {
        folder.map_or(Ok(Self::Memory(BTreeMap::new())), |folder| Staging::new(folder).map(Self::Disk))
    }

    /// Where to write the HDF5 file that is to be called `name`.
    pub fn stage(&mut self, name: &str) -> Destination {
        match self {
            Self::Disk(staging) => staging.stage(name).into(),
            Self::Memory(files) => Destination::Memory(files.entry(name.to_owned()).or_default().clone()),
        }
    }

    pub fn stage_text(&mut self, name: &str, text: &str) -> Result<()> {
        match self {
            Self::Disk(staging) => staging.stage_text(name, text),
            Self::Memory(_) => Ok(()),
        }
    }

    /// What a summary calls a file once it is published.
    pub fn published(&self, name: &str) -> PathBuf {
        match self {
            Self::Disk(staging) => staging.published(name),
            Self::Memory(_) => name.into(),
        }
    }

    pub fn publish(self) -> Result<Folder> {
        let path = self.published("");
        match self {
            Self::Disk(staging) => {
                let names = staging.names().to_vec();
                staging.publish()?;
                let whole = std::path::absolute(Path::new(".").join(&path))
                    .map_err(|cause| Error::output(&path, cause))?;
                let with_stamp =
                    |name: String| Some((name.clone(), (whole.join(&name), stamp(&whole.join(name))?)));
                Ok(Folder::Published { path, files: names.into_iter().filter_map(with_stamp).collect() })
            }
            Self::Memory(files) => Ok(Folder::Memory(files)),
        }
    }
}

/// A file's length and the time of its last change.
pub type Stamp = (u64, SystemTime);

fn stamp(path: &Path) -> Option<Stamp> {
    let file = path.metadata().ok()?;
    Some((file.len(), file.modified().ok()?))
}

/// The files of a finished result.
#[derive(Clone, Debug)]
pub enum Folder {
    /// Whatever is in a folder.
    Disk(PathBuf),
    /// Those that this process has written to a folder, as long as nothing has replaced them. Each has its full path.
    Published {
        path: PathBuf,
        files: BTreeMap<String, (PathBuf, Stamp)>,
    },
    Memory(BTreeMap<String, Slot>),
}

impl Folder {
    /// The file that a result has `named`, with which it may have moved. `None` if it is not there.
    pub fn file(&self, named: &str) -> Option<Input> {
        let name = Path::new(named).file_name()?;
        match self {
            Self::Disk(folder) => Some(folder.join(name)).filter(|path| path.is_file()).map(Input::File),
            Self::Published { files, .. } => files
                .get(name.to_str()?)
                .filter(|(path, first)| stamp(path) == Some(*first))
                .map(|file| Input::from(&file.0)),
            Self::Memory(files) => files.get(name.to_str()?)?.get().cloned().map(Input::Memory),
        }
    }
}
