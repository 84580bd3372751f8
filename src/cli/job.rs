//! The options that `calibrate`, `process` and `recover` share, and the way from them to a summary.

use std::path::PathBuf;
use std::sync::Arc;

use eotvos_core::earth::time::Epoch;
use eotvos_core::error::Result;
use eotvos_core::settings::{Draws, Entry, Node, Setting, Source, Value, defaults};
use eotvos_estimation::quantities::Kind;
use eotvos_io::staging::Staging;
use eotvos_numerics::random::Streams;

use super::convert::ChoiceArguments;
use super::progress::watching;
use super::{default_output, estimators, summary};
use crate::pipeline::files::{FileStudy, Request};
use crate::pipeline::summary::{Origin, Summary};
use crate::program::Program;
use crate::scenario::AnalysisSettings;
use crate::scoring::Method;

#[derive(clap::Args, Default)]
pub(super) struct Job {
    /// Datasets of one satellite, or any files that `eotvos import` reads, in any order
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    choices: ChoiceArguments,
    /// The a-priori gravity field, where one is needed: egm96, itu_grace16 or an ICGEM file [default: egm96]
    #[arg(long, value_name = "MODEL")]
    pub gravity: Option<String>,
    /// Changes one of the settings, as in trackers='["str1"]'
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// The folder for the results [default: output/<name of the first file>]
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Prints the summary as JSON
    #[arg(long)]
    json: bool,
}

/// The calibration that `process` and `recover` apply.
#[derive(clap::Args)]
pub(super) struct CalibrationArguments {
    /// The ICMs to apply, and nothing else: a JSON file with them, the name of a method that estimates them first, or none [default: none]
    #[arg(long, value_name = "SOURCE")]
    icm: Option<String>,
    /// Applies all that a method or a results file has estimated. Between several files it is interpolated in time
    #[arg(long, value_name = "SOURCE", conflicts_with = "icm")]
    calibration: Vec<String>,
}

/// What a command asks of a [`Job`].
pub(super) struct Task<'a> {
    pub method: Method,
    pub calibration: Option<&'a CalibrationArguments>,
    /// The scenario whose modelled accelerations stand in for an accelerometer.
    pub preset: Option<&'a str>,
    /// The true gravity field.
    pub truth: Option<&'a str>,
    /// Options, each with the `KEY=VALUE` that it stands for.
    pub changes: Vec<(&'static str, String)>,
}

impl Task<'_> {
    pub fn new(method: Method) -> Self {
        Self { method, calibration: None, preset: None, truth: None, changes: Vec::new() }
    }
}

impl Job {
    pub fn execute(&self, task: &Task) -> Result<()> {
        self.execute_with(Some(task), &[])
    }

    /// Does the task and runs the programs. The results are named for the first of them.
    pub fn execute_with(&self, task: Option<&Task>, programs: &[Program]) -> Result<()> {
        let own = task.map(|task| self.summary(task, self.settings(task)?)).transpose()?;
        // A method reads only what it needs, and a program gets the whole, so each reads the files for itself.
        let theirs = programs.first().map(|first| {
            let mut settings: AnalysisSettings = defaults()?;
            programs.iter().for_each(|program| settings.calibration.add(Arc::new(program.clone())));
            self.summary(&Task::new(Method::Program(first.name.clone())), settings)
        });
        let mut summaries = own.into_iter().chain(theirs.transpose()?);
        let Some((mut summary, epoch)) = summaries.next() else { return Ok(()) };
        for (more, _) in summaries {
            summary.results.calibrations.extend(more.results.calibrations);
            let new: Vec<String> =
                more.warnings.into_iter().filter(|warning| !summary.warnings.contains(warning)).collect();
            summary.warnings.extend(new);
        }
        summary.origin.estimators = estimators::commands(programs);
        let name = task.map_or_else(|| programs[0].name.as_str(), |task| task.method.name());
        let mut staging =
            Staging::new(&self.output.clone().unwrap_or_else(|| default_output(&self.files[0])))?;
        summary.results.stage(&mut staging, &summary.origin.dataset, epoch)?;
        summary::publish(&summary, staging, &format!("{name}.json"), self.json)
    }

    /// Also gives the epoch of the joined files.
    fn summary(&self, task: &Task, settings: AnalysisSettings) -> Result<(Summary, Epoch)> {
        let Task { ref method, preset, truth, .. } = *task;
        let request = Request { files: &self.files, method, preset, truth };
        let mut study = FileStudy::new(request, &self.choices.choices()?, settings)?;
        let results = watching(|progress| study.analyse(progress))
            .inspect_err(|_| study.warnings.iter().for_each(|warning| eprintln!("warning: {warning}")))?;
        let (dataset, epoch) = (self.files[0].display().to_string(), study.epoch());
        let origin = Origin {
            name: format!("{method} of {dataset}"),
            dataset,
            files: self
                .files
                .iter()
                .map(|file| std::path::absolute(file).as_ref().unwrap_or(file).display().to_string())
                .collect(),
            settings: method
                .table()
                .and(study.settings.to_toml())
                .and_then(|table| table.as_table().map(toml::Table::to_string)),
            ..Origin::default()
        };
        Ok((Summary { origin, results, warnings: study.warnings }, epoch))
    }

    /// One method with its default settings, changed by each `KEY=VALUE`, and the method that calibrates for it.
    fn settings(&self, task: &Task) -> Result<AnalysisSettings> {
        let Task { ref method, calibration, .. } = *task;
        let mut tree = Node::parse(&Source::named("--set"), "")?;
        let text = |text: &str| tree.with_value(Value::Text(text.to_owned()));
        let table_of = |method: &Method| {
            let (mut table, gravity) =
                (tree.empty_table(), self.gravity.as_ref().filter(|_| method.needs().orbit));
            gravity.map_or(Ok(()), |model| table.set("field.model", text(model))).map(|()| table)
        };
        let mut table = table_of(method)?;
        let mut sources = Vec::new();
        if let Some(CalibrationArguments { icm, calibration }) = calibration {
            sources.extend(icm.iter().chain(calibration));
            icm.iter().try_for_each(|source| table.set("icm", text(source)))?;
            if !calibration.is_empty() {
                table.set(
                    "calibration",
                    tree.with_value(Value::List(calibration.iter().map(|source| text(source)).collect())),
                )?;
            }
        }
        self.set.iter().try_for_each(|change| table.apply(change))?;
        for (option, change) in &task.changes {
            table.merge(Node::parse(&Source::named(*option), change)?);
        }
        let estimator = sources
            .into_iter()
            .filter_map(|name| Method::parse(name).ok())
            .find(|method| method.kind() == Some(Kind::Icm));
        let estimator = estimator
            .as_ref()
            .map(|estimator| table_of(estimator).map(|table| (estimator, table)))
            .transpose()?;
        for (method, table) in estimator.into_iter().chain([(method, table)]) {
            method.table().map_or(Ok(()), |key| tree.set(&key, table))?;
        }
        Entry::root(&tree).read(&mut Draws::new(Streams::new(0)))
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use eotvos_core::measurements::{Measurements, Phase, PhaseKind};
    use eotvos_estimation::test_flight::RandomMotion;
    use eotvos_io::dataset::{Dataset, DatasetWriter};
    use eotvos_io::formats::{Models, json};
    use eotvos_simulation::truth::{InstrumentTruth, Truth};

    use super::*;
    use crate::pipeline::analyse;
    use crate::scoring::ReferenceTruth;

    fn two_hours() -> (Measurements, InstrumentTruth) {
        let (measurements, errors) = RandomMotion::hours(1, 2).fly();
        let truth = InstrumentTruth {
            bias: errors.bias.into(),
            bias_drift: errors.bias_drift.into(),
            ..InstrumentTruth::steady(errors.matrices.into(), errors.quadratic_factor.into())
        };
        (measurements, truth)
    }

    fn three_step() -> Task<'static> {
        Task::new(Method::named("three-step"))
    }

    fn write(path: PathBuf, measurements: &Measurements, instrument: &InstrumentTruth) -> PathBuf {
        let mut writer = DatasetWriter::create(&path, measurements, None).unwrap();
        writer.append(measurements).unwrap();
        Truth { instrument: instrument.clone(), others: Vec::new(), events: Vec::new(), star_trackers: 3 }
            .write(&mut writer)
            .unwrap();
        writer.finish().unwrap();
        path
    }

    fn summary(files: &[&PathBuf]) -> Result<Summary> {
        let job = Job { files: files.iter().copied().cloned().collect(), ..Job::default() };
        job.summary(&three_step(), job.settings(&three_step())?).map(|found| found.0)
    }

    #[test]
    fn halves_in_any_order_give_the_result_of_the_whole_unless_they_conflict() {
        let folder = tempfile::tempdir().unwrap();
        let (measurements, truth) = two_hours();
        let whole = write(folder.path().join("whole.h5"), &measurements, &truth);
        let [early, mut late] = [0.0..3000.0, 3000.0..7200.0]
            .map(|span| Dataset::open(&whole).unwrap().measurements(Some(span)).unwrap());
        late.phases.push(Phase { kind: PhaseKind::Shaking, start: 3000.0, end: 7200.0 });
        let first = write(folder.path().join("first.h5"), &early, &truth);
        let second = write(folder.path().join("second.h5"), &late, &truth);
        let results = |files: &[&PathBuf]| summary(files).unwrap().results.json();
        let joined = results(&[&second, &first]);
        assert_eq!(joined, results(&[&whole]));
        assert!(joined["three-step"]["gamma"]["36"][2][5].is_f64());

        let refusal = |files: &[&PathBuf]| summary(files).err().unwrap().to_string();
        assert!(refusal(&[&whole, &second]).ends_with("whole.h5: they overlap in time"));
        assert!(refusal(&[&first]).contains("first.h5: too few data"));
        late.layout = eotvos_core::measurements::Layout::of_pairs([0.6; 3]);
        assert!(refusal(&[&first, &write(second, &late, &truth)]).contains("the baselines differ"));
    }

    #[test]
    fn the_text_gives_the_verdict_first_and_marks_what_misses_the_requirement() {
        let (measurements, truth) = two_hours();
        let settings =
            Job { set: vec!["max_passes=1".into()], ..Job::default() }.settings(&three_step()).unwrap();
        let summary = |instrument| Summary {
            origin: Origin::default(),
            results: analyse(
                &settings,
                &measurements,
                &ReferenceTruth { instrument, ..ReferenceTruth::default() },
                &Models::default(),
                &|_| (),
            )
            .map_err(|failure| failure.error)
            .unwrap(),
            warnings: Vec::new(),
        };
        for (summary, has_gamma) in [(summary(Some(truth)), true), (summary(None), false)] {
            let text = summary.text();
            // One star is in the heading.
            let within = 54 - (text.matches('*').count() - 1);
            assert!(text.starts_with(&format!("three-step: NOT CONVERGED; {within} of 54")), "{text}");
            assert_eq!(json::pretty(&summary.stored()).contains("gamma"), has_gamma);
        }
    }

    #[test]
    fn the_default_output_is_named_for_the_file_or_its_run() {
        assert_eq!(default_output("data/day.h5".as_ref()), Path::new("output/day"));
        assert_eq!(default_output("runs/goce/dataset.h5".as_ref()), Path::new("output/goce"));
    }
}
