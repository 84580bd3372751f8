//! `eotvos calibrate`: one method on datasets from anywhere.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use super::summary::Summary;
use crate::assessment::Results;
use crate::calibration::{CalibrationSettings, Method};
use crate::dataset::read_phases;
use crate::dataset::staging::Staging;
use crate::error::{Error, Result};
use crate::numerics::random::Streams;
use crate::settings::{Draws, Entry, Node, Source};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Datasets of one satellite, in any order
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The method: three-step or k2
    #[arg(long, value_parser = Method::parse)]
    method: Method,
    /// The a-priori gravity field, for methods that need one
    #[arg(long, value_name = "MODEL")]
    gravity: Option<String>,
    /// Changes one of the method's settings, as in tolerance=0.01
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// The folder for <METHOD>.json [default: output/<name of the first file>]
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Prints the summary as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn execute(arguments: &Arguments) -> Result<()> {
    let summary = calibrate(arguments)?;
    let folder = arguments.output.clone().unwrap_or_else(|| default_output(&arguments.files[0]));
    let mut staging = Staging::new(&folder)?;
    staging.stage_text(&format!("{}.json", arguments.method.word()), &summary.json())?;
    staging.publish()?;
    summary.print(arguments.json)
}

fn calibrate(arguments: &Arguments) -> Result<Summary> {
    let settings = settings(arguments.method, &arguments.set)?;
    if arguments.gravity.is_some() {
        eprintln!("note: {} needs no gravity field, so --gravity has no effect", arguments.method.word());
    }
    let mut warnings = Vec::new();
    let (measurements, truth) = read_phases(arguments.method.phase(), &arguments.files, &mut warnings)?;
    let names: Vec<String> = arguments.files.iter().map(|file| file.display().to_string()).collect();
    let results =
        Results::new(&settings, &measurements, truth.as_ref()).map_err(|(_, error)| match error {
            Error::Input { cause, .. } => Error::input(names.join(", "), cause),
            other => Error::input(names.join(", "), other),
        })?;
    Ok(Summary { dataset: names[0].clone(), results, warnings })
}

/// One method with its default settings, changed by each `KEY=VALUE`.
fn settings(method: Method, changes: &[String]) -> Result<CalibrationSettings> {
    let mut methods = Node::parse(&Source::named("--set"), "")?;
    let mut table = methods.empty_table();
    changes.iter().try_for_each(|change| table.apply(change))?;
    methods.set(method.word(), table)?;
    Entry::root(&methods).read(&mut Draws::new(Streams::new(0)))
}

/// `output/<file stem>`. Every run's file is called dataset.h5, so such a one goes by its folder's name.
fn default_output(file: &Path) -> PathBuf {
    let whole = file.canonicalize().unwrap_or_else(|_| file.to_owned());
    let folder = whole.parent().and_then(Path::file_name).filter(|_| file.ends_with("dataset.h5"));
    Path::new("output").join(folder.or(file.file_stem()).unwrap_or(OsStr::new("dataset")))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::calibration::synthetic::Flight;
    use crate::dataset::{
        Dataset, DatasetWriter, InstrumentTruth, Measurements, Phase, PhaseKind, Provenance, Truth,
    };

    fn write(path: PathBuf, measurements: &Measurements, instrument: &InstrumentTruth) -> PathBuf {
        let provenance = Provenance { scenario: String::new(), seed: 1 };
        let mut writer = DatasetWriter::create(&path, measurements.epoch, &provenance).unwrap();
        writer.append(measurements, &[]).unwrap();
        writer.finish(&Truth { instrument: instrument.clone(), others: Vec::new() }).unwrap();
        path
    }

    fn summary(files: &[&PathBuf]) -> Result<Summary> {
        let (files, method) = (files.iter().copied().cloned().collect(), Method::ThreeStep);
        calibrate(&Arguments { files, method, gravity: None, set: Vec::new(), output: None, json: false })
    }

    #[test]
    fn halves_in_any_order_give_the_result_of_the_whole_unless_they_conflict() {
        let folder = tempfile::tempdir().unwrap();
        let (measurements, truth) = Flight::hours(1, 2).fly();
        let whole = write(folder.path().join("whole.h5"), &measurements, &truth);
        let [early, mut late] = [0.0..3000.0, 3000.0..7200.0]
            .map(|span| Dataset::open(&whole).unwrap().measurements(Some(span)).unwrap());
        late.phases.push(Phase { kind: PhaseKind::Shaking, start: 3000.0, end: 7200.0 });
        let first = write(folder.path().join("first.h5"), &early, &truth);
        let second = write(folder.path().join("second.h5"), &late, &truth);
        let results =
            |files: &[&PathBuf]| serde_json::to_value(summary(files).unwrap()).unwrap()["results"].take();
        let joined = results(&[&second, &first]);
        assert_eq!(joined, results(&[&whole]));
        assert!(joined["three-step"]["gamma"]["36"][2][5].is_f64());

        let refusal = |files: &[&PathBuf]| summary(files).err().unwrap().to_string();
        assert!(refusal(&[&whole, &second]).ends_with("whole.h5: they overlap in time"));
        assert!(refusal(&[&first]).contains("first.h5: too few data"));
        late.baselines[0] = 0.6;
        assert!(refusal(&[&first, &write(second, &late, &truth)]).contains("the baselines differ"));
    }

    #[test]
    fn the_text_gives_the_verdict_first_and_marks_what_misses_the_requirement() {
        let (measurements, truth) = Flight::hours(1, 2).fly();
        let settings = settings(Method::ThreeStep, &["max_passes=1".into()]).unwrap();
        let summary = |truth| Summary {
            dataset: "a.h5".into(),
            results: Results::new(&settings, &measurements, truth).unwrap(),
            warnings: Vec::new(),
        };
        for (summary, has_gamma) in [(summary(Some(&truth)), true), (summary(None), false)] {
            let text = summary.text();
            // One star is in the heading.
            let within = 54 - (text.matches('*').count() - 1);
            assert!(text.starts_with(&format!("three-step: NOT CONVERGED; {within} of 54")), "{text}");
            assert_eq!(summary.json().contains("gamma"), has_gamma);
        }
    }

    #[test]
    fn the_default_output_is_named_for_the_file_or_its_run() {
        assert_eq!(default_output("data/day.h5".as_ref()), Path::new("output/day"));
        assert_eq!(default_output("runs/goce/dataset.h5".as_ref()), Path::new("output/goce"));
    }
}
