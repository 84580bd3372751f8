//! Reading HDF5: groups, arrays and attributes, as they are stored. Errors are causes, to which callers add the place.
//!
//! `hdf5-reader` parses the structures. Links are followed and chunks are assembled here, since that crate takes a
//! dangling link as absent, gives zeros for what was never written, and misplaces the chunks of an array that has room
//! to grow.

mod array;
mod attributes;
mod chunks;
mod filters;
mod links;
mod number;

use std::collections::HashMap;
use std::fmt::Display;
use std::fs::TryLockError;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use hdf5_reader::messages::HdfMessage;
use hdf5_reader::messages::link::LinkTarget;
use hdf5_reader::{FileStorage, Hdf5File};

pub(super) use array::{Array, Unwritten};
pub(super) use attributes::Attributes;
pub(super) use number::{Class, NumberType};

/// The most soft and external links on the way to one object, as in the HDF5 library.
const MOST_LINKS: usize = 16;

/// The bits of the superblock's flags that a writer sets until it closes the file.
const OPEN_FOR_WRITING: u32 = 0b101;

fn unreadable(cause: impl Display) -> String {
    format!("cannot be read ({cause})")
}

struct File {
    path: PathBuf,
    hdf5: Hdf5File,
    /// A path to each object that is still linked, by the object's address.
    paths: OnceLock<HashMap<u64, String>>,
}

impl File {
    fn open(path: &Path) -> Result<Arc<Self>, String> {
        let broken = |cause: &dyn Display| format!("is not a whole HDF5 file ({cause})");
        let file = std::fs::File::open(path).map_err(|cause| format!("cannot be read: {cause}"))?;
        // Any other failure means that the file system has no locks.
        if let Err(TryLockError::WouldBlock) = file.try_lock_shared() {
            return Err("is open for writing in another program; close it there".to_owned());
        }
        let length = file.metadata().map_err(unreadable)?.len();
        let storage = FileStorage::from_file(file).map_err(unreadable)?;
        let hdf5 = Hdf5File::from_storage(Arc::new(storage)).map_err(|cause| broken(&cause))?;
        let superblock = hdf5.superblock();
        if length < superblock.eof_address {
            return Err(broken(&format!("it has {length} of {} bytes", superblock.eof_address)));
        }
        if superblock.version >= 3 && superblock.consistency_flags & OPEN_FOR_WRITING != 0 {
            return Err(broken(&"its writer has not closed it"));
        }
        Ok(Arc::new(Self { path: path.to_owned(), hdf5, paths: OnceLock::new() }))
    }

    fn root(self: &Arc<Self>) -> Result<Group, String> {
        Ok(Group { file: self.clone(), group: self.hdf5.root_group().map_err(unreadable)? })
    }

    /// The bytes in which the file stores an address, and a length.
    fn sizes(&self) -> (u8, u8) {
        (self.hdf5.superblock().offset_size, self.hdf5.superblock().length_size)
    }

    /// The file that an external link names. It is sought from this file's folder, and then within that folder.
    fn linked(&self, name: &str) -> Result<Arc<Self>, String> {
        let folder = self.path.parent().unwrap_or(&self.path);
        let places = [folder.join(name), folder.join(Path::new(name).file_name().unwrap_or_default())];
        Self::open(places.iter().find(|path| path.is_file()).ok_or("is not there")?)
    }

    /// The array that a reference points at; `None` if it was deleted, though its bytes may still be there.
    fn referenced(self: &Arc<Self>, address: u64) -> Result<Option<Array>, String> {
        let root = self.root()?;
        let paths = self.paths.get_or_init(|| links::paths(self, root.group.address()));
        paths.get(&address).map_or(Ok(None), |path| Ok(root.find(path)?.and_then(Object::into_array)))
    }
}

pub(super) enum Object {
    Group(Group),
    Array(Box<Array>),
}

impl Object {
    pub fn into_array(self) -> Option<Array> {
        match self {
            Self::Array(array) => Some(*array),
            Self::Group(_) => None,
        }
    }
}

#[derive(Clone)]
pub(super) struct Group {
    file: Arc<File>,
    group: hdf5_reader::group::Group,
}

impl Group {
    pub fn root(path: &Path) -> Result<Self, String> {
        File::open(path)?.root()
    }

    pub fn attributes(&self) -> Result<Attributes, String> {
        self.group.attributes().map(Attributes).map_err(unreadable)
    }

    /// The names of its members in alphabetical order, dangling links included.
    pub fn names(&self) -> Result<Vec<String>, String> {
        let links = links::of_group(&self.file, self.group.address()).map_err(unreadable)?;
        Ok(links.into_keys().collect())
    }

    /// What a path leads to; `None` if a name on it is absent. A link that leads nowhere is an error.
    pub fn find(&self, path: &str) -> Result<Option<Object>, String> {
        self.walk(path, &mut 0)
    }

    fn walk(&self, path: &str, followed: &mut usize) -> Result<Option<Object>, String> {
        let mut object = Object::Group(if path.starts_with('/') { self.file.root()? } else { self.clone() });
        for name in path.split('/').filter(|name| !["", "."].contains(name)) {
            let Object::Group(group) = object else { return Ok(None) };
            let Some(member) = group.member(name, followed)? else { return Ok(None) };
            object = member;
        }
        Ok(Some(object))
    }

    fn member(&self, name: &str, followed: &mut usize) -> Result<Option<Object>, String> {
        let mut links = links::of_group(&self.file, self.group.address()).map_err(unreadable)?;
        let (start, path, target) = match links.remove(name) {
            None => return Ok(None),
            Some(LinkTarget::Hard { address }) => return self.own_member(name, address).map(Some),
            Some(LinkTarget::Soft { path }) => (self.clone(), path.clone(), path),
            Some(LinkTarget::External { filename, path }) => {
                let file = self.file.linked(&filename);
                let file =
                    file.map_err(|cause| format!("\"{name}\" links to the file {filename}, which {cause}"))?;
                (file.root()?, path.clone(), format!("{path} in {filename}"))
            }
        };
        *followed += 1;
        if *followed > MOST_LINKS {
            return Err(format!("\"{name}\" links to {target}, and the links go round in a circle"));
        }
        let object = start.walk(&path, followed)?;
        object.map(Some).ok_or_else(|| format!("\"{name}\" links to {target}, which is not there"))
    }

    fn own_member(&self, name: &str, address: u64) -> Result<Object, String> {
        let header = self.file.hdf5.get_or_parse_header(address).map_err(|cause| match cause {
            hdf5_reader::error::Error::UnsupportedLayoutClass(3) => {
                "is a virtual dataset, which is not read; store a copy of its values".to_owned()
            }
            cause => unreadable(cause),
        })?;
        let file = self.file.clone();
        if header.messages.iter().any(|message| matches!(message, HdfMessage::DataLayout(_))) {
            let dataset = self.group.dataset(name).map_err(unreadable)?;
            return Ok(Object::Array(Box::new(Array::new(file, dataset, header))));
        }
        Ok(Object::Group(Self { file, group: self.group.group(name).map_err(unreadable)? }))
    }
}
