//! The daily tar archives in which Level-1B files are published.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use eotvos_core::error::{Error, Result};

use crate::formats::text;

/// How the names of the members that are read begin.
const PRODUCTS: [&str; 4] = ["ACC1B_", "ACT1B_", "SCA1B_", "GNV1B_"];

/// Whether a satellite is named as in Level-1B files.
pub(super) fn is_letter(satellite: &str) -> bool {
    satellite.len() == 1 && satellite.starts_with(char::is_alphabetic)
}

/// The name and the contents of each product of a `satellite` in an archive, or else of the file itself.
pub(super) fn members(
    path: &Path,
    bytes: Vec<u8>,
    satellite: Option<&str>,
) -> Result<Vec<(PathBuf, Vec<u8>)>> {
    if bytes.get(257..262) != Some(b"ustar") {
        return Ok(vec![(path.to_owned(), bytes)]);
    }
    let mark = satellite
        .filter(|id| is_letter(id))
        .map_or(String::new(), |letter| format!("_{}_", letter.to_uppercase()));
    let read = || -> io::Result<Vec<(PathBuf, Vec<u8>)>> {
        let mut found = Vec::new();
        for entry in tar::Archive::new(&bytes[..]).entries()? {
            let mut entry = entry?;
            let mut contents = Vec::new();
            let name = entry.path()?.file_name().unwrap_or_default().to_string_lossy().into_owned();
            if PRODUCTS.iter().any(|product| name.starts_with(product))
                && name.contains(&mark)
                && !name.ends_with(".rpt")
            {
                entry.read_to_end(&mut contents)?;
                found.push((path.join(name), text::unpack(&contents[..]).map_err(io::Error::other)?));
            }
        }
        Ok(found)
    };
    match read().map_err(|cause| {
        Error::input(path.display(), format!("the archive is cut short or damaged: {cause}"))
    })? {
        found if found.is_empty() => Err(Error::input(
            path.display(),
            "the archive has no ACC1B, ACT1B, SCA1B or GNV1B file of the satellite; unpack any others",
        )),
        found => Ok(found),
    }
}
