//! One method on data from anywhere.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use eotvos_core::earth::time::Epoch;
use eotvos_core::error::{Error, Result};
use eotvos_core::settings::{Draws, Entry, Node, Setting, Source, Value, defaults};
use eotvos_estimation::quantities::Kind;
use eotvos_io::formats::orientation;
use eotvos_io::formats::records::Choices;
use eotvos_io::places::Input;
use eotvos_io::staging::write_text;
use eotvos_numerics::random::Streams;
use tempfile::TempDir;

use super::{Dataset, Options, Outcome};
use crate::control::{Control, Event};
use crate::pipeline::files::{FileStudy, Request};
use crate::pipeline::outlet::Outlet;
use crate::pipeline::summary::{Origin, Summary};
use crate::program::Program;
use crate::scenario::AnalysisSettings;
use crate::scoring::Method;

/// A calibration, the processing or a recovery, on files or on data in memory. It is scored against as much of the truth as they hold.
///
/// ```
/// use eotvos::{Analysis, Options, Scenario};
///
/// let scenario = Scenario::load("goce-shaking")?.set("phase[0].duration", "2 h");
/// let data = scenario.set("earth.max_degree", 30).set("gradiometer.fidelity", "reduced").simulate(&Options::new())?;
///
/// let calibration = Analysis::calibrate("three-step")?.dataset(&data).run(&Options::new())?;
/// let processed = Analysis::process().dataset(&data).calibrated_by(&calibration)?.set("field.max_degree", 30);
/// let gradients = processed.run(&Options::new())?.product("gradients")?.expect("the processing gives them");
/// assert_eq!(gradients.array("gradients/gravity_gradient").unwrap().units(), Some("s-2"));
/// # Ok::<(), eotvos::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Analysis {
    /// `None` if only users' estimators are run.
    pub(crate) method: Option<Method>,
    pub(crate) inputs: Vec<Input>,
    pub(crate) choices: Choices,
    pub(crate) gravity: Option<String>,
    /// Each as `KEY=VALUE`.
    pub(crate) changes: Vec<String>,
    /// Options of the command line, each with the TOML that it stands for.
    pub(crate) shorthands: Vec<(&'static str, String)>,
    pub(crate) icm: Option<String>,
    pub(crate) calibration: Vec<String>,
    pub(crate) preset: Option<String>,
    pub(crate) truth: Option<String>,
    /// The folders with the summaries of earlier outcomes that `calibration` names.
    pub(crate) scratch: Vec<Arc<TempDir>>,
}

/// The same input, whatever the current folder will be.
fn from_anywhere(input: &Input) -> Input {
    match input {
        Input::File(file) => std::path::absolute(file).as_ref().unwrap_or(file).into(),
        Input::Memory(_) => input.clone(),
    }
}

/// A name or a path, as the keys hold it.
fn as_text(name: impl AsRef<Path>) -> String {
    name.as_ref().to_string_lossy().into_owned()
}

impl Analysis {
    fn of(method: Method) -> Self {
        Self { method: Some(method), ..Self::default() }
    }

    /// One of our calibration methods: `joint`, `three-step`, `external`, `star-tracker`, `k2` or `kinematic`.
    ///
    /// # Errors
    ///
    /// If there is none of that name.
    pub fn calibrate(method: &str) -> Result<Self> {
        Method::calibration(method).map(Self::of).map_err(|cause| Error::input("method", cause))
    }

    /// Only the estimators of the [`Options`].
    pub fn estimators() -> Self {
        Self::default()
    }

    /// The processing into attitude, rates, gravity gradients and the non-gravitational acceleration.
    pub fn process() -> Self {
        Self::of(Method::Process)
    }

    /// The recovery of the gravity field.
    pub fn recover() -> Self {
        Self::of(Method::Recovery)
    }

    /// Adds data of the same satellite, in any order.
    pub fn dataset(mut self, data: &Dataset) -> Self {
        self.inputs.push(Input::Memory(data.root.clone()));
        self
    }

    /// Adds a file that [`Dataset::open`] could read. Only what the method needs is read of it.
    pub fn file(mut self, path: impl Into<PathBuf>) -> Self {
        self.inputs.push(Input::File(path.into()));
        self
    }

    /// Changes one of the method's keys, as [`Scenario::set`](crate::Scenario::set) does.
    pub fn set(mut self, key: &str, value: impl Display) -> Self {
        self.changes.push(format!("{key}={value}"));
        self
    }

    /// The a-priori gravity field, also of a method that calibrates first: `egm96`, `itu_grace16` or an ICGEM file.
    pub fn gravity(self, model: impl AsRef<Path>) -> Self {
        Self { gravity: Some(as_text(model)), ..self }
    }

    /// Applies all that a method finds, which then runs first, or that a results file holds. Between several files it is interpolated in time.
    pub fn calibration(mut self, source: impl AsRef<Path>) -> Self {
        self.calibration.push(as_text(source));
        self
    }

    /// As [`Self::calibration`], with the results of an earlier run or calibration.
    ///
    /// # Errors
    ///
    /// If their summary cannot be written to a temporary file.
    pub fn calibrated_by(mut self, outcome: &Outcome) -> Result<Self> {
        let folder =
            TempDir::with_prefix("eotvos-").map_err(|cause| Error::output(&std::env::temp_dir(), cause))?;
        let path = folder.path().join(format!("{}.json", outcome.name));
        write_text(&path, &outcome.json())?;
        self.scratch.push(folder.into());
        Ok(self.calibration(path))
    }

    /// As [`Self::calibration`], but applies only the matrices.
    pub fn icm(self, source: impl AsRef<Path>) -> Self {
        Self { icm: Some(as_text(source)), ..self }
    }

    /// For the kinematic method and the recovery: takes this scenario's modelled accelerations in place of an accelerometer's.
    pub fn preset(self, scenario: impl AsRef<Path>) -> Self {
        Self { preset: Some(as_text(scenario)), ..self }
    }

    /// For the recovery: the field to score against, in place of the one that a simulation flew.
    pub fn true_field(self, model: impl AsRef<Path>) -> Self {
        Self { truth: Some(as_text(model)), ..self }
    }

    /// The satellite to take from an SP3 file with several, such as `L47`, or from a Level-1B archive, such as `C`.
    pub fn satellite(mut self, id: &str) -> Self {
        self.choices.satellite = Some(id.to_owned());
        self
    }

    /// Takes the Earth's orientation from a file of the IERS, and not from the embedded series.
    ///
    /// # Errors
    ///
    /// If the file is unreadable or malformed.
    pub fn earth_orientation(mut self, path: impl AsRef<Path>) -> Result<Self> {
        self.choices.earth_orientation = Some(orientation::load(&as_text(path))?);
        Ok(self)
    }

    /// Runs the method, and then the estimators of the `options`. The files of the results are named for the first of them.
    ///
    /// # Errors
    ///
    /// If the data or a key are wrong, a method refuses them or fails, or the output cannot be written.
    pub fn run(&self, options: &Options) -> Result<Outcome> {
        let (programs, control) = (options.programs()?, &options.control);
        self.check(control)?;
        let mut outlet = Outlet::new(options.output.as_deref(), self.inputs[0].to_string());
        let own = self
            .method
            .as_ref()
            .map(|method| self.summary(method, self.settings(method)?, control, &mut outlet))
            .transpose()?;
        // A method reads only what it needs, and a program gets the whole, so each reads the files for itself.
        let theirs = programs.first().map(|first| {
            let mut settings: AnalysisSettings = defaults()?;
            programs.iter().for_each(|program| settings.calibration.add(Arc::new(program.clone())));
            Self { preset: None, ..self.clone() }.summary(
                &Method::Program(first.name.clone()),
                settings,
                control,
                &mut outlet,
            )
        });
        let mut summaries = own.into_iter().chain(theirs.transpose()?);
        let (mut summary, epoch) =
            summaries.next().ok_or_else(|| Error::input("method", "name one, or give an estimator"))?;
        for (more, _) in summaries {
            summary.results.calibrations.extend(more.results.calibrations);
            let new: Vec<String> =
                more.warnings.into_iter().filter(|warning| !summary.warnings.contains(warning)).collect();
            summary.warnings.extend(new);
        }
        summary.origin.estimators = Program::commands(&programs);
        let name = self.method.as_ref().map_or_else(|| programs[0].name.as_str(), Method::name);
        Outcome::publish(summary, epoch, (outlet, name), self.inputs.first().map(from_anywhere), control)
    }

    /// Refuses what was given in vain.
    fn check(&self, control: &Control) -> Result<()> {
        let is = |method: Method| self.method == Some(method);
        let is_kinematic = self.method.as_ref().and_then(Method::kind) == Some(Kind::Accelerometer);
        let is_applied = self.icm.is_some() || !self.calibration.is_empty();
        let (place, cause) = match &self.method {
            _ if self.inputs.is_empty() => ("the data", "there are none"),
            _ if self.preset.is_some() && !is_kinematic && !is(Method::Recovery) => {
                ("--preset", "only the method kinematic takes one")
            }
            _ if self.truth.is_some() && !is(Method::Recovery) => {
                ("--truth", "only a recovery is scored against a field")
            }
            _ if is_applied && !is(Method::Process) && !is(Method::Recovery) => {
                ("--calibration", "only the processing and the recovery apply one")
            }
            None if self.gravity.is_some() || !self.changes.is_empty() => (
                "--estimator",
                "--set and --gravity are for a --method; put your program's options into its command",
            ),
            Some(method) if self.gravity.is_some() && !method.needs().orbit => {
                control.tell(Event::Note(&format!(
                    "{method} needs no gravity field, so --gravity has no effect"
                )));
                return Ok(());
            }
            _ => return Ok(()),
        };
        Err(Error::input(place, cause))
    }

    /// Also gives the epoch of the joined data.
    fn summary(
        &self,
        method: &Method,
        settings: AnalysisSettings,
        control: &Control,
        outlet: &mut Outlet,
    ) -> Result<(Summary, Epoch)> {
        let request = Request {
            files: &self.inputs,
            method,
            preset: self.preset.as_deref(),
            truth: self.truth.as_deref(),
        };
        let mut study = FileStudy::new(request, &self.choices, settings)?;
        let results = study.analyse(control, outlet).inspect_err(|_| control.warn(&study.warnings))?;
        let (dataset, epoch) = (self.inputs[0].to_string(), study.epoch());
        let origin = Origin {
            name: format!("{method} of {dataset}"),
            dataset,
            files: self.inputs.iter().map(|input| from_anywhere(input).to_string()).collect(),
            settings: method
                .table()
                .and(study.settings.to_toml())
                .and_then(|table| table.as_table().map(toml::Table::to_string)),
            ..Origin::default()
        };
        Ok((Summary { origin, results, warnings: study.warnings }, epoch))
    }

    /// One method with its default settings and their changes, and the method that calibrates for it.
    fn settings(&self, method: &Method) -> Result<AnalysisSettings> {
        let mut tree = Node::parse(&Source::named("--set"), "")?;
        let text = |text: &str| tree.with_value(Value::Text(text.to_owned()));
        let table_of = |method: &Method| {
            let (mut table, gravity) =
                (tree.empty_table(), self.gravity.as_ref().filter(|_| method.needs().orbit));
            gravity.map_or(Ok(()), |model| table.set("field.model", text(model))).map(|()| table)
        };
        let mut table = table_of(method)?;
        self.icm.iter().try_for_each(|source| table.set("icm", text(source)))?;
        if !self.calibration.is_empty() {
            table.set(
                "calibration",
                tree.with_value(Value::List(self.calibration.iter().map(|source| text(source)).collect())),
            )?;
        }
        self.changes.iter().try_for_each(|change| table.apply(change))?;
        for (option, change) in &self.shorthands {
            table.merge(Node::parse(&Source::named(*option), change)?);
        }
        let sources = self.icm.iter().chain(&self.calibration);
        let estimator = sources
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
mod tests;
