//! One method on datasets from anywhere: what `calibrate`, `process` and `recover` share.

use std::path::PathBuf;

use super::convert::ChoiceArguments;
use super::default_output;
use super::progress::watching;
use super::summary::{Origin, Summary};
use crate::assessment::{AnalysisSettings, Results};
use crate::calibration::Method;
use crate::calibration::kinematic::KinematicSettings;
use crate::dataset::staging::Staging;
use crate::dataset::{Dataset, Known, Measurements, read_phases};
use crate::earth::time::Epoch;
use crate::error::{Error, Result};
use crate::formats::{Degree, Models, records};
use crate::numerics::random::Streams;
use crate::processing::dynamics::GravitySettings;
use crate::scenario::Family;
use crate::settings::{Draws, Entry, Node, Setting, Source, Value, defaults};
use crate::study::modelled;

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
        summary.stage_series(&mut staging, epoch)?;
        summary.publish(staging, &format!("{}.json", task.method.word()), self.json)
    }

    fn datasets(&self) -> impl Iterator<Item = Result<Dataset>> {
        self.files.iter().filter(|file| records::is_hdf5(file)).map(|file| Dataset::open(file))
    }

    /// Adds the gravity that was flown, if all files were simulated with the same.
    fn know_gravity(&self, known: &mut Known, models: &Models, warnings: &mut Vec<String>) -> Result<()> {
        let mut texts = self.datasets().map(|dataset| Ok(dataset?.scenario())).collect::<Result<Vec<_>>>()?;
        texts.resize(self.files.len(), None);
        let Some(texts) = texts.into_iter().collect::<Option<Vec<String>>>() else { return Ok(()) };
        let scenarios =
            texts.iter().map(|text| Family::from_text("the dataset's scenario", text)?.scenario(0));
        let found = scenarios.collect::<Result<Vec<_>>>().and_then(|scenarios| {
            let [first, others @ ..] =
                &scenarios.iter().map(|scenario| scenario.mission.world()).collect::<Vec<_>>()[..]
            else {
                return Ok(None);
            };
            if others.iter().any(|other| (other.earth, other.forces) != (first.earth, first.forces)) {
                return Err(Error::unfit("they differ in [earth] or [forces]"));
            }
            known.perturbations = Some(first.forces.perturbations());
            scenarios[0].gravity(models).map(Some)
        });
        match found {
            Ok(field) => known.field = field,
            Err(error) => warnings.push(format!("the field that was flown is not known: {error}")),
        }
        Ok(())
    }

    fn read(&self, method: Method, warnings: &mut Vec<String>) -> Result<(Measurements, Known)> {
        let mut needs = method.needs();
        if method == Method::Recovery {
            needs.gradiometer =
                self.datasets().next().transpose()?.is_some_and(|dataset| dataset.has_gradiometer());
        }
        if needs.gradiometer && self.files.iter().all(|file| records::is_hdf5(file)) {
            return read_phases(&needs, &self.files, warnings);
        }
        let (measurements, accelerometer) =
            records::read(&self.files, &self.choices.choices()?, Some(&needs), warnings)?;
        if needs.gradiometer && measurements.gradiometer.time.is_empty() {
            let cause = format!(
                "there is no gradiometer, which {} needs; for an orbit use --method kinematic",
                method.word()
            );
            return Err(Error::input(self.files[0].display(), cause));
        }
        Ok((measurements, Known { accelerometer, ..Known::default() }))
    }

    /// Also gives the epoch of the joined files.
    fn summary(&self, task: &Task) -> Result<(Summary, Epoch)> {
        let Task { method, preset, truth, .. } = *task;
        let (mut settings, models, mut warnings) = (self.settings(task)?, Models::default(), Vec::new());
        let preset = preset.map(|name| Family::load(name, &[""; 0])?.scenario(0)).transpose()?;
        let (mut measurements, mut known) = self.read(method, &mut warnings)?;
        measurements.earth_orientation = self.choices.choices()?.earth_orientation;
        let names: Vec<String> = self.files.iter().map(|file| file.display().to_string()).collect();
        let located = |error: Error| match error {
            Error::Input { cause, .. } => Error::input(names.join(", "), cause),
            Error::Setting { key, cause } if key == "field.model" => Error::input("--gravity", cause),
            Error::Setting { key, cause } if key == "icm" => Error::input("--icm", cause),
            other => Error::input(names.join(", "), other),
        };
        if let Some(preset) = preset {
            if method == Method::Recovery && !measurements.gradiometer.time.is_empty() {
                return Err(Error::input(
                    "--preset",
                    "a gradiometer's common mode serves as the accelerometer, so none is needed",
                ));
            }
            if !measurements.accelerometer.time.is_empty() {
                warnings.push("with --preset the accelerometer's readings are not used".to_owned());
            }
            (measurements.accelerometer, known) = (
                modelled::accelerations(&preset, &measurements, &models).map_err(located)?,
                Known::default(),
            );
        }
        if let Some(recovery) = &settings.recovery {
            self.know_gravity(&mut known, &models, &mut warnings)?;
            let truth = truth.map(|name| models.get(name, measurements.epoch, Degree::Own)).transpose()?;
            known.field = truth.or(known.field);
            if !measurements.accelerometer.time.is_empty() {
                let forces = recovery.forces.clone().or(known.perturbations.map(GravitySettings::of));
                let (field, forces) = (recovery.field.clone(), forces.map_or_else(defaults, Ok)?);
                settings.calibration.kinematic = Some(KinematicSettings { field, forces, ..defaults()? });
            }
        }
        let run = |settings: &AnalysisSettings| {
            watching(|progress| Results::watched(settings, &measurements, &known, &models, progress))
        };
        let results = match run(&settings) {
            Err((Method::Kinematic, error)) if method == Method::Recovery => {
                warnings.push(format!("the accelerometer is used without calibration: {}", located(error)));
                settings.calibration.kinematic = None;
                run(&settings)
            }
            results => results,
        };
        let results = results.map_err(|(_, error)| {
            warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
            located(error)
        })?;
        if let (Some(name), Some(field), Some(recovery)) = (truth, &known.field, &results.recovery)
            && field.degree() < recovery.field.estimate.degree
        {
            warnings.push(format!(
                "{name} ends at degree {}, so all signal above that counts as error",
                field.degree()
            ));
        }
        let origin = Origin {
            name: format!("{} of {}", method.word(), names[0]),
            files: self
                .files
                .iter()
                .map(|file| std::path::absolute(file).as_ref().unwrap_or(file).display().to_string())
                .collect(),
            settings: settings.to_toml().and_then(|table| table.as_table().map(toml::Table::to_string)),
        };
        Ok((Summary { dataset: names[0].clone(), origin, results, warnings }, measurements.epoch))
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
    use crate::calibration::synthetic::Flight;
    use crate::dataset::{DatasetWriter, InstrumentTruth, Phase, PhaseKind, Provenance, Truth};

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
