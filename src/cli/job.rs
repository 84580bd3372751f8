//! The options that `calibrate`, `process` and `recover` share, and the way from them to a summary.

use std::path::PathBuf;

use super::convert::ChoiceArguments;
use super::default_output;
use super::progress::watching;
use super::summary::{Origin, Summary};
use crate::assessment::{AnalysisSettings, Method};
use crate::dataset::staging::Staging;
use crate::earth::time::Epoch;
use crate::error::Result;
use crate::numerics::random::Streams;
use crate::settings::{Draws, Entry, Node, Setting, Source, Value};
use crate::study::files::{FileStudy, Request};
use crate::study::products;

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
    set: Vec<String>,
    /// The folder for the results [default: output/<name of the first file>]
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Prints the summary as JSON
    #[arg(long)]
    json: bool,
}

/// What a command asks of a [`Job`].
pub(super) struct Task<'a> {
    pub method: Method,
    pub icm: Option<&'a str>,
    /// The scenario whose modelled accelerations stand in for an accelerometer.
    pub preset: Option<&'a str>,
    /// The true gravity field.
    pub truth: Option<&'a str>,
    /// Options, each with the `KEY=VALUE` that it stands for.
    pub changes: Vec<(&'static str, String)>,
}

impl Task<'_> {
    pub fn new(method: Method) -> Self {
        Self { method, icm: None, preset: None, truth: None, changes: Vec::new() }
    }
}

impl Job {
    pub fn execute(&self, task: &Task) -> Result<()> {
        let (mut summary, epoch) = self.summary(task)?;
        let mut staging =
            Staging::new(&self.output.clone().unwrap_or_else(|| default_output(&self.files[0])))?;
        products::stage(&mut summary.results, &mut staging, &summary.dataset, epoch)?;
        summary.publish(staging, &format!("{}.json", task.method.word()), self.json)
    }

    /// Also gives the epoch of the joined files.
    fn summary(&self, task: &Task) -> Result<(Summary, Epoch)> {
        let Task { method, preset, truth, .. } = *task;
        let settings = self.settings(task)?;
        let request = Request { files: &self.files, method, preset, truth };
        let mut study = FileStudy::new(request, &self.choices.choices()?, settings)?;
        let results = watching(|progress| study.analyse(progress))
            .inspect_err(|_| study.warnings.iter().for_each(|warning| eprintln!("warning: {warning}")))?;
        let (dataset, epoch) = (self.files[0].display().to_string(), study.epoch());
        let origin = Origin {
            name: format!("{} of {dataset}", method.word()),
            files: self
                .files
                .iter()
                .map(|file| std::path::absolute(file).as_ref().unwrap_or(file).display().to_string())
                .collect(),
            settings: study.settings.to_toml().and_then(|table| table.as_table().map(toml::Table::to_string)),
        };
        Ok((Summary { dataset, origin, results, warnings: study.warnings }, epoch))
    }

    /// One method with its default settings, changed by each `KEY=VALUE`, and the method that gives it its ICMs.
    fn settings(&self, task: &Task) -> Result<AnalysisSettings> {
        let Task { method, icm, .. } = *task;
        let mut tree = Node::parse(&Source::named("--set"), "")?;
        let text = |text: &str| tree.with_value(Value::Text(text.to_owned()));
        let table_of = |method: Method| {
            let (mut table, gravity) =
                (tree.empty_table(), self.gravity.as_ref().filter(|_| method.needs().orbit));
            gravity.map_or(Ok(()), |model| table.set("field.model", text(model))).map(|()| table)
        };
        let mut table = table_of(method)?;
        icm.map_or(Ok(()), |source| table.set("icm", text(source)))?;
        self.set.iter().try_for_each(|change| table.apply(change))?;
        for (option, change) in &task.changes {
            table.merge(Node::parse(&Source::named(*option), change)?);
        }
        let estimator =
            icm.and_then(|name| Method::parse(name).ok()).filter(|method| Method::WITH_ICM.contains(method));
        if let Some((estimator, table)) = estimator.zip(estimator.map(table_of).transpose()?) {
            tree.set(&estimator.table(), table)?;
        }
        tree.set(&method.table(), table)?;
        Entry::root(&tree).read(&mut Draws::new(Streams::new(0)))
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;
    use crate::assessment::Results;
    use crate::calibration::synthetic::Flight;
    use crate::dataset::{
        Dataset, DatasetWriter, InstrumentTruth, Known, Measurements, Phase, PhaseKind, Provenance, Truth,
    };
    use crate::formats::Models;

    fn write(path: PathBuf, measurements: &Measurements, instrument: &InstrumentTruth) -> PathBuf {
        let provenance = Provenance { scenario: String::new(), seed: 1 };
        let mut writer = DatasetWriter::create(&path, measurements.epoch, Some(&provenance)).unwrap();
        writer.append(measurements, &[]).unwrap();
        writer.finish(&Truth { instrument: instrument.clone(), others: Vec::new() }).unwrap();
        path
    }

    fn summary(files: &[&PathBuf]) -> Result<Summary> {
        let job = Job { files: files.iter().copied().cloned().collect(), ..Job::default() };
        job.summary(&Task::new(Method::ThreeStep)).map(|found| found.0)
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
        let settings = Job { set: vec!["max_passes=1".into()], ..Job::default() }
            .settings(&Task::new(Method::ThreeStep))
            .unwrap();
        let summary = |instrument| Summary {
            dataset: "a.h5".into(),
            origin: Origin::default(),
            results: Results::new(
                &settings,
                &measurements,
                &Known { instrument, ..Known::default() },
                &Models::default(),
            )
            .unwrap(),
            warnings: Vec::new(),
        };
        for (summary, has_gamma) in [(summary(Some(truth)), true), (summary(None), false)] {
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
