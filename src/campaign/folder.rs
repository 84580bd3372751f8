//! The names within a campaign's folder, and whose results it holds.

use std::path::{Path, PathBuf};

use eotvos_core::error::{Error, Result};
use eotvos_io::dataset::table::{CAMPAIGN, Table};

pub(crate) const SUMMARY: &str = "campaign.json";
pub(crate) const RESULTS: &str = "campaign.h5";
/// The attribute of that file with the commands of users' programs, by name, as JSON.
pub(super) const PROGRAMS: &str = "estimators";

/// Where the dataset of a run is kept.
pub(super) fn dataset_path(folder: &Path, run: u64) -> PathBuf {
    folder.join("datasets").join(format!("run-{run:06}.h5"))
}

/// Refuses a folder with the results of a scenario that has another fingerprint.
pub(super) fn check_owner(folder: &Path, fingerprint: u64) -> Result<()> {
    let path = folder.join(RESULTS);
    match Table::open(&path, &CAMPAIGN).and_then(|table| table.whole_number("fingerprint")) {
        Ok(found) if found != fingerprint => Err(Error::input(
            path.display(),
            "has the results of another scenario, of other estimators or of another build of eotvos. Choose another --output, or delete it",
        )),
        _ => Ok(()),
    }
}
