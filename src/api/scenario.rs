//! A scenario with its changes, and the ways to fly it once.

use std::fmt::{self, Display};
use std::path::Path;

use eotvos_core::error::{Error, Result};
use eotvos_io::formats::Models;
use eotvos_io::places::{Output, in_memory};

use super::{Dataset, Options, Outcome, Plan};
use crate::campaign;
use crate::control::Event;
use crate::pipeline::Study;
use crate::pipeline::outlet::Outlet;
use crate::pipeline::summary::{Origin, Summary};
use crate::program::Program;
use crate::scenario::{self, Family, SHIPPED, Written};

const DATASET: &str = "dataset.h5";
/// The dataset of a run whose calibration failed, which must not replace an earlier result.
const UNCALIBRATED: &str = "uncalibrated.h5";

/// A mission, its timeline and the methods that it asks for, in the TOML language of the manual.
///
/// Changes are checked when the scenario is used, or by [`Self::check`].
#[derive(Clone)]
#[must_use]
pub struct Scenario {
    written: Written,
    /// Each as `KEY=VALUE`.
    pub(crate) changes: Vec<String>,
    run: Option<u64>,
}

impl Scenario {
    /// A TOML file, or a shipped scenario such as `goce-shaking`.
    ///
    /// # Errors
    ///
    /// If there is neither, or it is no TOML.
    pub fn load(name_or_path: impl AsRef<Path>) -> Result<Self> {
        let path = name_or_path.as_ref();
        let name =
            path.to_str().ok_or_else(|| Error::input(path.display(), "the path is not valid Unicode"))?;
        Ok(Self { written: Written::load(name)?, changes: Vec::new(), run: None })
    }

    /// From TOML text, which may extend another scenario. Files are sought from the current folder.
    ///
    /// # Errors
    ///
    /// If it is no TOML, or its base is not there.
    pub fn from_toml(text: &str) -> Result<Self> {
        Ok(Self { written: Written::parse("scenario", text)?, changes: Vec::new(), run: None })
    }

    /// The names of the shipped scenarios.
    pub fn shipped() -> impl Iterator<Item = &'static str> {
        SHIPPED.iter().map(|shipped| shipped.0)
    }

    /// Its file's name without the extension, or its shipped name.
    pub fn name(&self) -> &str {
        &self.written.name
    }

    /// Replaces one value, as `--set` does. The value is TOML, but text such as `240 km` needs no quotes.
    pub fn set(mut self, key: &str, value: impl Display) -> Self {
        self.changes.push(format!("{key}={value}"));
        self
    }

    /// Replaces the seed, from which every random value follows.
    pub fn seed(self, seed: u64) -> Self {
        self.set("seed", seed)
    }

    /// Chooses the run of its campaign that is flown or planned, counted from 0.
    pub fn run_number(self, run: u64) -> Self {
        Self { run: Some(run), ..self }
    }

    pub(crate) fn family(&self, options: &Options) -> Result<Family> {
        let mut family = Family::changed(self.written.clone(), &self.changes)?;
        family.programs = options.programs()?;
        Ok(family)
    }

    /// The chosen run, with its random values drawn.
    fn drawn(&self, family: &Family) -> Result<scenario::Scenario> {
        family.scenario(self.run.unwrap_or(family.chosen_run))
    }

    /// Finds what would be refused before a flight, in any case and at any point of the sweep.
    ///
    /// # Errors
    ///
    /// With the file, the line and the cause.
    pub fn check(&self) -> Result<()> {
        campaign::check(&self.family(&Options::new())?)
    }

    /// Every key of the chosen run in SI, with its drawn value, as TOML that gives the same run again.
    ///
    /// # Errors
    ///
    /// If a key or a value is wrong.
    pub fn resolved(&self) -> Result<String> {
        Ok(self.drawn(&self.family(&Options::new())?)?.resolved())
    }

    /// Flies it, runs its methods and those of the `options`, and scores them, as `eotvos run` does.
    ///
    /// # Errors
    ///
    /// If the scenario is wrong, a method refuses the flight or fails, or the output cannot be written.
    pub fn run(&self, options: &Options) -> Result<Outcome> {
        let (family, models, control) = (self.family(options)?, Models::default(), &options.control);
        family.absent_programs()?;
        let scenario = self.drawn(&family)?;
        let study = Study::new(&scenario, &models)?.controlled(control);
        let mut output = Output::new(options.output.as_deref())?;
        let flown = study.record(output.stage(DATASET))?;
        let dataset = output.published(DATASET).display().to_string();
        let mut outlet = Outlet::new(options.output.as_deref(), dataset.clone()).opened(output);
        let results = match (flown.calibrate(&models, &mut outlet), control.check()) {
            (Ok(results), Ok(())) => results,
            (_, Err(stopped)) => return Err(stopped),
            (Err(error), Ok(())) => {
                control.warn(&flown.warnings);
                if let (Output::Disk(staging), _) = outlet.finish()? {
                    let kept = staging.rescue(DATASET, UNCALIBRATED)?;
                    control.tell(Event::Note(&format!("the flight is kept as {}", kept.display())));
                }
                return Err(error);
            }
        };
        let origin = Origin {
            dataset,
            name: scenario.name.clone(),
            estimators: Program::commands(&family.programs),
            ..Origin::default()
        };
        let summary = Summary { origin, results, warnings: flown.warnings };
        Outcome::publish(summary, scenario.mission.world().epoch, (outlet, "summary"), None, control)
    }

    /// Flies it into a dataset in memory, without running its methods. K2 rounds, which steer the flight, still take place.
    /// Of the `options`, only the listener and the flag to stop count.
    ///
    /// # Errors
    ///
    /// If the scenario is wrong, or the flight fails.
    pub fn simulate(&self, options: &Options) -> Result<Dataset> {
        let scenario = self.drawn(&self.family(&Options::new())?)?;
        let (study, mut warnings) = (
            Study::new(&scenario, &Models::default())?.without_methods().controlled(&options.control),
            Vec::new(),
        );
        let root = in_memory(|destination| study.record(destination).map(|flown| warnings = flown.warnings))?;
        options.control.warn(&warnings);
        Ok(Dataset::new(root).with_warnings(warnings))
    }

    /// As [`Self::simulate`], but hands over the flight block by block, so that the memory does not grow with its duration.
    ///
    /// Each block has the measurements and the true motion of some minutes or hours. The dataset that is returned has the rest: the
    /// instrument's true errors, and the warnings.
    ///
    /// # Errors
    ///
    /// As for [`Self::simulate`], or the first error that `take` gives.
    ///
    /// ```
    /// let scenario = eotvos::Scenario::load("nggm")?.set("phase[0].duration", "2 h").set("earth.max_degree", 2);
    /// let mut samples = 0;
    /// let rest = scenario.simulate_blocks(&eotvos::Options::new(), |block| {
    ///     samples += block.root().array("gradiometer/time").map_or(0, |time| time.shape()[0]);
    ///     Ok::<(), eotvos::Error>(())
    /// })?;
    /// assert_eq!(samples, 7200);
    /// assert_eq!(rest.array("truth/calibration_matrix")?.shape(), [3, 3, 3]);
    /// # Ok::<(), eotvos::Error>(())
    /// ```
    pub fn simulate_blocks<E: From<Error>>(
        &self,
        options: &Options,
        mut take: impl FnMut(Dataset) -> Result<(), E>,
    ) -> Result<Dataset, E> {
        let scenario = self.drawn(&self.family(&Options::new())?)?;
        let study = Study::new(&scenario, &Models::default())?.without_methods().controlled(&options.control);
        let mut refusal = None;
        let flown = study.record_blocks(|block| {
            refusal = take(Dataset::new(block)).err();
            if refusal.is_some() { Err(Error::Stopped) } else { Ok(()) }
        });
        let (rest, warnings) = flown.map_err(|error| refusal.unwrap_or_else(|| error.into()))?;
        options.control.warn(&warnings);
        Ok(Dataset::new(rest).with_warnings(warnings))
    }

    /// Predicts the methods' errors and the shaking that they need, as `eotvos plan` does.
    ///
    /// # Errors
    ///
    /// If the scenario is wrong, or has no gradiometer.
    pub fn plan(&self, options: &Options) -> Result<Plan> {
        Plan::new(&self.drawn(&self.family(options)?)?, &options.control)
    }

    /// Finds the best shaking for its propellant, as `eotvos plan --optimise` does. The plan's text is that shaking as a scenario.
    ///
    /// # Errors
    ///
    /// If the scenario is wrong, or has no thrusters that shake.
    pub fn optimise_shaking(&self, options: &Options) -> Result<Plan> {
        let family = self.family(options)?;
        // Only a shipped scenario as it stands can be named from anywhere.
        let is_unchanged = self.written.is_shipped
            && self.changes.is_empty()
            && family.factors.is_empty()
            && self.run.is_none();
        Plan::optimised(&self.drawn(&family)?, is_unchanged.then_some(self.name()), &options.control)
    }
}

impl fmt::Debug for Scenario {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("Scenario")
            .field("name", &self.name())
            .field("changes", &self.changes)
            .finish_non_exhaustive()
    }
}
