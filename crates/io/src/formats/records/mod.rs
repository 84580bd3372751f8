//! Measurements in the files of real missions and in tables. `docs/files.md` describes what is read.

mod archive;
mod join;
mod level1b;
pub mod sp3;
pub mod tables;
#[cfg(test)]
mod tests;

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use eotvos_core::earth::orientation::{Orientation, OrientationTable, Rotation};
use eotvos_core::earth::time::Epoch;
use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::{Measurements, Needs};

use super::text;
use crate::dataset::Dataset;

/// What files may leave open.
#[derive(Default)]
pub struct Choices {
    /// The satellite to read from an SP3 file with several, or its letter in an archive of Level-1B files.
    pub satellite: Option<String>,
    /// The epoch from which a table's times count.
    pub epoch: Option<Epoch>,
    pub baselines: Option<[f64; 3]>,
    pub earth_orientation: Option<Arc<OrientationTable>>,
}

/// The contents of one file.
pub struct Record {
    measurements: Measurements,
    /// Whether the orbit is still in the GCRS.
    is_celestial: bool,
    /// The name of the format, and the name that it gives the satellite.
    satellite: Option<(&'static str, String)>,
}

/// Whether a file is meant to be a dataset.
pub fn is_hdf5(path: &Path) -> bool {
    let mut start = [0; 4];
    let is_read =
        path.is_file() && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok();
    (is_read && &start == b"\x89HDF")
        || path
            .extension()
            .is_some_and(|ending| ["h5", "hdf5", "nc"].iter().any(|known| ending.eq_ignore_ascii_case(known)))
}

/// Refuses a time that does not follow the last.
fn check_order(times: &[f64], time: f64) -> Result<(), String> {
    match times.last() {
        Some(&last) if time <= last => {
            Err("the times must rise, but this one is not later than the last".to_owned())
        }
        _ => Ok(()),
    }
}

/// Turns positions in the GCRS into the ITRS.
fn make_terrestrial(
    Measurements { orbit, epoch, .. }: &mut Measurements,
    table: Option<&OrientationTable>,
) -> Result<(), String> {
    let mut positions = orbit.position.iter_mut();
    for times in orbit.time.chunk_by(|a, b| (a / 1200.0).floor() == (b / 1200.0).floor()) {
        let orientation =
            Orientation::new((Rotation::Observed, table), *epoch, times[0]..times[times.len() - 1] + 1.0)?;
        times
            .iter()
            .zip(&mut positions)
            .for_each(|(&time, position)| *position = orientation.to_terrestrial(time) * *position);
    }
    Ok(())
}

/// Tells the format by the contents. `None` for a file whose header says that it has no records.
pub fn parse(
    bytes: Vec<u8>,
    path: &Path,
    choices: &Choices,
    warnings: &mut Vec<String>,
) -> Result<Option<Record>> {
    let file = &path.display().to_string();
    let mut record = if level1b::is_binary(&bytes) {
        level1b::parse_binary(&bytes, file, warnings)?
    } else {
        match text::from_bytes(bytes, file)? {
            text if level1b::is_text(&text) => level1b::parse_text(&text, file, warnings)?,
            text if sp3::is_sp3(&text) => Some(sp3::parse(
                &text,
                file,
                choices.satellite.as_deref().filter(|id| !archive::is_letter(id)),
                warnings,
            )?),
            text => Some(Record {
                measurements: tables::parse(&text, path, choices)?,
                is_celestial: false,
                satellite: None,
            }),
        }
    };
    if let Some(record) = record.as_mut().filter(|record| record.is_celestial) {
        make_terrestrial(&mut record.measurements, choices.earth_orientation.as_deref())
            .map_err(|cause| Error::input(file, cause))?;
        record.is_celestial = false;
    }
    Ok(record)
}

/// Files of one satellite in any of the formats and in any order, as one record. Of a dataset only what the
/// `needs` name is read.
pub fn read(
    files: &[PathBuf],
    choices: &Choices,
    needs: Option<&Needs>,
    warnings: &mut Vec<String>,
) -> Result<Measurements> {
    let mut records = Vec::new();
    for path in files {
        if is_hdf5(path) {
            let dataset = needs.into_iter().fold(Dataset::open(path)?, Dataset::with_only);
            let measurements = dataset.measurements(None)?;

            records.push((
                path.display().to_string(),
                Record { measurements, is_celestial: false, satellite: None },
            ));
        } else {
            for (path, bytes) in archive::members(path, text::bytes(path)?, choices.satellite.as_deref())? {
                records.extend(
                    parse(bytes, &path, choices, warnings)?
                        .map(|record| (path.display().to_string(), record)),
                );
            }
        }
    }
    join::join(records)?.ok_or_else(|| Error::input(files[0].display(), "there are no records to read"))
}
