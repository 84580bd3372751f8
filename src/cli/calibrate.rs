//! `eotvos calibrate`: one method on datasets from anywhere.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use super::summary::Summary;
use crate::assessment::{Results, ThreeStepResult};
use crate::calibration::three_step;
use crate::dataset::staging::Staging;
use crate::dataset::{Dataset, InstrumentTruth, Measurements, Phase, PhaseKind};
use crate::error::{Error, Result, suggestion};
use crate::numerics::random::Streams;
use crate::settings::{Draws, Entry, Node, Setting, Source};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Datasets of one satellite, in any order
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The method: three-step
    #[arg(long)]
    method: String,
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
    staging.stage_text(&format!("{}.json", arguments.method), &summary.json())?;
    staging.publish()?;
    summary.print(arguments.json)
}

fn calibrate(arguments: &Arguments) -> Result<Summary> {
    let method = &arguments.method;
    if method != three_step::NAME {
        let advice = suggestion(method, &[three_step::NAME]);
        return Err(Error::input("--method", format!("\"{method}\" is unknown; {advice}")));
    }
    let settings = settings(&arguments.set)?;
    if arguments.gravity.is_some() {
        eprintln!("note: {method} needs no gravity field, so --gravity has no effect");
    }
    let mut warnings = Vec::new();
    let (measurements, truth) = read(&arguments.files, &mut warnings)?;
    let names: Vec<String> = arguments.files.iter().map(|file| file.display().to_string()).collect();
    let estimate = three_step::estimate(&measurements, &settings).map_err(|error| match error {
        Error::Input { cause, .. } => Error::input(names.join(", "), cause),
        other => Error::input(names.join(", "), other),
    })?;
    Ok(Summary {
        dataset: names[0].clone(),
        results: Results { three_step: Some(ThreeStepResult::new(estimate, truth.as_ref())) },
        warnings,
    })
}

/// A method's default settings, changed by each `KEY=VALUE`.
fn settings<T: Setting>(changes: &[String]) -> Result<T> {
    let mut table = Node::parse(&Source::named("--set"), "")?;
    changes.iter().try_for_each(|change| table.apply(change))?;
    Entry::root(&table).read(&mut Draws::new(Streams::new(0)))
}

/// `output/<file stem>`. Every run's file is called dataset.h5, so such a one goes by its folder's name.
fn default_output(file: &Path) -> PathBuf {
    let whole = file.canonicalize().unwrap_or_else(|_| file.to_owned());
    let folder = whole.parent().and_then(Path::file_name).filter(|_| file.ends_with("dataset.h5"));
    Path::new("output").join(folder.or(file.file_stem()).unwrap_or(OsStr::new("dataset")))
}

/// The shaking in all files, joined, and their truth if they share one.
fn read(files: &[PathBuf], warnings: &mut Vec<String>) -> Result<(Measurements, Option<InstrumentTruth>)> {
    let (mut parts, mut truths) = (Vec::new(), Vec::new());
    for file in files {
        let dataset = Dataset::open(file)?;
        let shaking = shaking_in(&dataset)?;
        if shaking.is_empty() {
            return Err(Error::input(file.display(), "has no gradiometer measurements in a shaking phase"));
        }
        parts.extend(shaking.into_iter().map(|part| (file.as_path(), part)));
        truths.push(dataset.instrument_truth()?);
    }
    truths.dedup();
    if truths.len() > 1 {
        warnings.push("the files do not hold one and the same truth, so there is no gamma".to_owned());
        truths.clear();
    }
    Ok((join(parts)?, truths.pop().flatten()))
}

/// The measurements of each shaking phase. A file without a timeline counts as one such phase.
fn shaking_in(dataset: &Dataset) -> Result<Vec<Measurements>> {
    let phases = dataset.phases()?;
    let mut parts = Vec::new();
    if phases.is_empty() {
        let mut whole = dataset.measurements(None)?;
        if let [start, .., last] = whole.gradiometer.time[..] {
            whole.phases.push(Phase { kind: PhaseKind::Shaking, start, end: last + 1.0 });
        }
        parts.push(whole);
    }
    for phase in phases.iter().filter(|phase| phase.kind == PhaseKind::Shaking && phase.end > phase.start) {
        parts.push(dataset.measurements(Some(phase.start..phase.end))?);
    }
    parts.retain(|part| !part.gradiometer.time.is_empty());
    Ok(parts)
}

/// Joins at least one part, each with gradiometer measurements, in the order of time.
fn join(mut parts: Vec<(&Path, Measurements)>) -> Result<Measurements> {
    let epoch = parts[0].1.epoch;
    let start = |part: &Measurements| part.epoch.since(epoch) + part.gradiometer.time[0];
    parts.sort_by(|a, b| start(&a.1).total_cmp(&start(&b.1)));
    let (mut previous, mut whole) = parts.remove(0);
    for (file, part) in parts {
        if let Some(conflict) = conflict(&whole, &part) {
            return Err(Error::input(
                file.display(),
                format!("cannot follow {}: {conflict}", previous.display()),
            ));
        }
        whole.append(part);
        previous = file;
    }
    Ok(whole)
}

/// Why later measurements are not a continuation of earlier ones.
fn conflict(earlier: &Measurements, later: &Measurements) -> Option<String> {
    let shift = later.epoch.since(earlier.epoch);
    let overlap =
        |a: &[f64], b: &[f64]| a.last().zip(b.first()).is_some_and(|(end, start)| start + shift <= *end);
    if later.baselines != earlier.baselines {
        return Some(format!(
            "the baselines differ, {:?} against {:?} m",
            later.baselines, earlier.baselines
        ));
    }
    if overlap(&earlier.gradiometer.time, &later.gradiometer.time) {
        return Some("they overlap in time".to_owned());
    }
    later.star_trackers.iter().find_map(|tracker| {
        let known = earlier.star_trackers.iter().find(|known| known.name == tracker.name)?;
        if known.mounting.angle_to(&tracker.mounting) > 1e-6 {
            return Some(format!("the mountings of {} differ", tracker.name));
        }
        overlap(&known.time, &tracker.time).then(|| format!("the times of {} overlap", tracker.name))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::calibration::synthetic::Flight;
    use crate::dataset::{DatasetWriter, Provenance, Truth};

    fn write(path: PathBuf, measurements: &Measurements, instrument: &InstrumentTruth) -> PathBuf {
        let provenance = Provenance { scenario: String::new(), seed: 1 };
        let mut writer = DatasetWriter::create(&path, measurements.epoch, &provenance).unwrap();
        writer.append(measurements, &[]).unwrap();
        writer.finish(&Truth { instrument: instrument.clone(), others: Vec::new() }).unwrap();
        path
    }

    fn summary(files: &[&PathBuf]) -> Result<Summary> {
        let (files, method) = (files.iter().copied().cloned().collect(), three_step::NAME.to_owned());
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
        let estimate =
            three_step::estimate(&measurements, &settings(&["max_passes=1".into()]).unwrap()).unwrap();
        let summary = |truth| Summary {
            dataset: "a.h5".into(),
            results: Results { three_step: Some(ThreeStepResult::new(estimate.clone(), truth)) },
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
