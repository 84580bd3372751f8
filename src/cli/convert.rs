//! `eotvos import` and `eotvos export`: between datasets and the files of other programs.

use std::fs::File;
use std::io::BufWriter;
use std::path::{Path, PathBuf};

use eotvos_core::earth::orientation::Rotation;
use eotvos_core::earth::time::Epoch;
use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::{Archive, Measurements, Runs, Wanted};
use eotvos_io::catalogue::Catalogue;
use eotvos_io::dataset::{Dataset, DatasetWriter};
use eotvos_io::formats::records::{self, Choices, sp3, tables};
use eotvos_io::formats::{json, orientation};
use eotvos_io::places::Input;
use eotvos_io::staging::Staging;
use serde_json::json;

use super::default_output;

/// What files other than datasets may leave open.
#[derive(clap::Args, Default)]
pub(super) struct ChoiceArguments {
    /// The satellite to take from an SP3 file with several, such as L47, or from a Level-1B archive, such as C
    #[arg(long, value_name = "ID")]
    satellite: Option<String>,
    /// The date in UTC from which the times of a table count, if they are seconds; for `info`, also the date of a time-variable model
    #[arg(long, value_name = "DATE", value_parser = Epoch::parse)]
    epoch: Option<Epoch>,
    /// The baselines of a gradiometer table in metres, as in 0.514,0.5,0.5
    #[arg(long, value_name = "X,Y,Z", value_parser = tables::baselines)]
    baselines: Option<[f64; 3]>,
    /// Your own Earth orientation series, such as finals2000A.all or an EOP C04 file [default: the embedded C04]
    #[arg(long, value_name = "FILE")]
    earth_orientation: Option<String>,
}

impl ChoiceArguments {
    pub fn choices(&self) -> Result<Choices> {
        let earth_orientation = self.earth_orientation.as_deref().map(orientation::load).transpose()?;
        Ok(Choices {
            satellite: self.satellite.clone(),
            epoch: self.epoch,
            baselines: self.baselines,
            earth_orientation,
        })
    }
}

#[derive(clap::Args)]
pub(super) struct ImportArguments {
    /// SP3 and OEM orbits, GROOPS instrument files, Level-1B files of GRACE or GRACE-FO, and CSV tables of one satellite, plain or gzipped, in any order
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    choices: ChoiceArguments,
    /// The folder for dataset.h5, or a name that ends in .h5 [default: output/<name of the first file>]
    #[arg(long, value_name = "PATH")]
    output: Option<PathBuf>,
    /// Prints the summary as JSON
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
pub(super) struct ExportArguments {
    /// The dataset
    file: PathBuf,
    /// Writes only the CSV tables, only the orbit as SP3, or a dataset without truth, seed and scenario
    #[arg(long, value_parser = ["csv", "sp3", "hdf5"], ignore_case = true)]
    format: Option<String>,
    /// The satellite's name in the SP3 file: a letter and two digits
    #[arg(long, value_name = "ID", default_value = "L01", value_parser = satellite_id)]
    satellite: String,
    /// The folder for the files; for hdf5 also a name that ends in .h5 [default: output/<name of the dataset>]
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Prints the summary as JSON
    #[arg(long)]
    json: bool,
}

fn satellite_id(id: &str) -> Result<String, &'static str> {
    match id.to_uppercase().as_bytes() {
        [b'A'..=b'Z', b'0'..=b'9', b'0'..=b'9'] => Ok(id.to_uppercase()),
        _ => Err("expected a letter and two digits, such as L47"),
    }
}

/// Each instrument's name and times.
pub(super) fn contents(measurements: &Measurements) -> Vec<(String, &[f64])> {
    let Measurements { gradiometer, accelerometer, orbit, star_trackers, .. } = measurements;
    let own =
        [("gradiometer", &gradiometer.time), ("accelerometer", &accelerometer.time), ("orbit", &orbit.time)];
    let trackers =
        star_trackers.iter().map(|tracker| (format!("star_tracker/{}", tracker.name), &tracker.time[..]));
    own.into_iter()
        .map(|(name, times)| (name.to_owned(), &times[..]))
        .chain(trackers)
        .filter(|series| !series.1.is_empty())
        .collect()
}

/// The `output` itself if its ending is that of HDF5, and else the file of this `name` within it.
fn dataset_path(output: PathBuf, name: &str) -> PathBuf {
    if records::is_hdf5(&output) { Path::new(".").join(output) } else { output.join(name) }
}

/// Writes measurements alone, and gives the path as text.
fn write_dataset(measurements: &dyn Archive, path: &Path) -> Result<String> {
    let mut staging = Staging::new(path.parent().unwrap_or(path))?;
    DatasetWriter::write_blind(
        staging.stage(&path.file_name().unwrap_or_default().to_string_lossy()),
        measurements,
    )?;
    staging.publish().map(|()| path.display().to_string())
}

pub(super) fn import(arguments: &ImportArguments) -> Result<()> {
    if let Some(dataset) = arguments.files.iter().find(|file| records::is_hdf5(file)) {
        return Err(Error::input(
            dataset.display(),
            "a dataset needs no import; give it to `eotvos calibrate` as it is",
        ));
    }
    let mut warnings = Vec::new();
    let choices = arguments.choices.choices()?;
    let files: Vec<Input> = arguments.files.iter().map(Input::from).collect();
    let measurements = Catalogue::of_records(&files, &choices, Wanted::ALL, &mut warnings)?;
    warnings.extend(choices.caveat(&measurements));
    let output = arguments.output.clone().unwrap_or_else(|| default_output(&arguments.files[0]));
    let dataset = write_dataset(&measurements, &dataset_path(output, "dataset.h5"))?;
    warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    let extent = measurements.extent();
    if arguments.json {
        let samples: serde_json::Map<_, _> =
            extent.instruments().map(|(name, runs)| (name, runs.samples.into())).collect();
        return super::print(&json::pretty(
            &json!({ "dataset": dataset, "samples": samples, "warnings": warnings }),
        ));
    }
    let line = |(name, runs): (String, &Runs)| {
        let [first, last] =
            runs.span().unwrap_or_default().map(|time| measurements.instruments().epoch.after(time));
        format!("{name}: {} samples from {first} to {last}\n", runs.samples)
    };
    super::print(&format!("{}Dataset: {dataset}\n", extent.instruments().map(line).collect::<String>()))
}

pub(super) fn export(arguments: &ExportArguments) -> Result<()> {
    let measurements = Dataset::open(&arguments.file)?.measurements(None)?;
    let output = arguments.output.clone().unwrap_or_else(|| default_output(&arguments.file));
    let mut warnings = Vec::new();
    let files = match &arguments.format {
        Some(format) if format.eq_ignore_ascii_case("hdf5") => {
            vec![export_blind(&measurements, &arguments.file, output)?]
        }
        _ => export_text(&measurements, arguments, &output, &mut warnings)?,
    };
    warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    super::print(&if arguments.json {
        json::pretty(&json!({ "files": files, "warnings": warnings }))
    } else {
        files.join("\n") + "\n"
    })
}

/// Writes the measurements of the dataset `source` without all else that it holds.
fn export_blind(measurements: &Measurements, source: &Path, output: PathBuf) -> Result<String> {
    // Not dataset.h5, since the default folder is often that of the run itself.
    let path = dataset_path(output, "measurements.h5");
    if path.canonicalize().is_ok_and(|path| source.canonicalize().is_ok_and(|source| source == path)) {
        return Err(Error::input(
            path.display(),
            "is the dataset itself, whose truth would be lost; choose another --output",
        ));
    }
    if contents(measurements).is_empty() && measurements.dfac.time.is_empty() {
        return Err(Error::input(source.display(), "has no measurements"));
    }
    write_dataset(measurements, &path)
}

/// Writes the tables and the orbit, and gives their paths.
fn export_text(
    measurements: &Measurements,
    arguments: &ExportArguments,
    folder: &Path,
    warnings: &mut Vec<String>,
) -> Result<Vec<String>> {
    let is_wanted =
        |format: &str| arguments.format.as_ref().is_none_or(|wanted| wanted.eq_ignore_ascii_case(format));
    let tables = if is_wanted("csv") { tables::exports(measurements) } else { Vec::new() };
    if is_wanted("csv") && measurements.layout.units() > 0 && measurements.layout.baselines.is_none() {
        warnings.push(
            "the accelerometers are left out, since only GOCE's layout has a table; use --format hdf5"
                .to_owned(),
        );
    }
    let has_orbit = is_wanted("sp3") && !measurements.orbit.time.is_empty();
    if tables.is_empty() && !has_orbit {
        return Err(Error::input(arguments.file.display(), "has no measurements that this format holds"));
    }
    let mut staging = Staging::new(folder)?;
    let mut names = Vec::new();
    for table in tables {
        let name = format!("{}.csv", table.name);
        let path = staging.stage(&name);
        File::create(&path)
            .and_then(|file| table.write(&mut BufWriter::new(file)))
            .map_err(|cause| Error::output(&path, cause))?;
        names.push(name);
    }
    if has_orbit {
        staging.stage_text("orbit.sp3", &sp3::text(measurements, &arguments.satellite))?;
        names.push("orbit.sp3".to_owned());
        if measurements.earth_rotation != Rotation::Observed {
            warnings.push(format!(
                "orbit.sp3 has earth_rotation = {} in a comment, which other programs pass over: they will turn it by the observed rotation",
                measurements.earth_rotation.word()
            ));
        }
    }
    let files: Vec<String> = names.iter().map(|name| staging.published(name).display().to_string()).collect();
    staging.publish().map(|()| files)
}
