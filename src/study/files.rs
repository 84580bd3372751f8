//! One method on files from anywhere, scored against as much of the truth as they tell.

use std::path::PathBuf;

use super::modelled;
use crate::assessment::{AnalysisSettings, Method, Results};
use crate::calibration::kinematic::KinematicSettings;
use crate::dataset::{Dataset, Known, Measurements, read_phases};
use crate::earth::time::Epoch;
use crate::error::{Error, Result};
use crate::formats::records::{self, Choices};
use crate::formats::{Degree, Models};
use crate::processing::gravitation::GravitySettings;
use crate::recovery::Progress;
use crate::scenario::Family;
use crate::settings::defaults;

#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    /// At least one.
    pub files: &'a [PathBuf],
    pub method: Method,
    /// The scenario whose modelled accelerations stand in for an accelerometer.
    pub preset: Option<&'a str>,
    /// The true gravity field.
    pub truth: Option<&'a str>,
}

impl Request<'_> {
    /// Puts a method's refusal at the option or the files that caused it.
    fn locate(&self, error: Error) -> Error {
        let names: Vec<String> = self.files.iter().map(|file| file.display().to_string()).collect();
        match error {
            Error::Input { cause, .. } => Error::input(names.join(", "), cause),
            Error::Setting { key, cause } if key == "field.model" => Error::input("--gravity", cause),
            Error::Setting { key, cause } if key == "icm" => Error::input("--icm", cause),
            other => Error::input(names.join(", "), other),
        }
    }
}

/// The files of a request, read and joined.
pub(crate) struct FileStudy<'a> {
    request: Request<'a>,
    measurements: Measurements,
    known: Known,
    models: Models,
    /// Those that were given, with the kinematic method if it serves a recovery.
    pub settings: AnalysisSettings,
    pub warnings: Vec<String>,
}

impl<'a> FileStudy<'a> {
    pub fn new(request: Request<'a>, choices: &Choices, mut settings: AnalysisSettings) -> Result<Self> {
        let Request { files, method, preset, truth } = request;
        let (models, mut warnings) = (Models::default(), Vec::new());
        let preset = preset.map(|name| Family::load(name, &[""; 0])?.scenario(0)).transpose()?;
        let (mut measurements, mut known) = read(files, choices, method, &mut warnings)?;
        measurements.earth_orientation = choices.earth_orientation.clone();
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
                modelled::accelerations(&preset, &measurements, &models)
                    .map_err(|error| request.locate(error))?,
                Known::default(),
            );
        }
        if let Some(recovery) = &settings.recovery {
            know_gravity(files, &mut known, &models, &mut warnings)?;
            let truth = truth.map(|name| models.get(name, measurements.epoch, Degree::Own)).transpose()?;
            known.field = truth.or(known.field);
            if !measurements.accelerometer.time.is_empty() {
                let forces = recovery.forces.clone().or(known.perturbations.map(GravitySettings::of));
                let (field, forces) = (recovery.field.clone(), forces.map_or_else(defaults, Ok)?);
                settings.calibration.kinematic = Some(KinematicSettings { field, forces, ..defaults()? });
            }
        }
        Ok(Self { request, measurements, known, models, settings, warnings })
    }

    pub fn epoch(&self) -> Epoch {
        self.measurements.epoch
    }

    /// A recovery goes on without the kinematic method if that refuses.
    pub fn analyse(&mut self, progress: Progress) -> Result<Results> {
        let Self { request, measurements, known, models, settings, warnings } = self;
        let run =
            |settings: &AnalysisSettings| Results::watched(settings, measurements, known, models, progress);
        let results = match run(settings) {
            Err((Method::Kinematic, error)) if request.method == Method::Recovery => {
                warnings.push(format!(
                    "the accelerometer is used without calibration: {}",
                    request.locate(error)
                ));
                settings.calibration.kinematic = None;
                run(settings)
            }
            results => results,
        };
        let results = results.map_err(|(_, error)| request.locate(error))?;
        if let (Some(name), Some(field), Some(recovery)) = (request.truth, &known.field, &results.recovery)
            && field.degree() < recovery.field.estimate.degree
        {
            warnings.push(format!(
                "{name} ends at degree {}, so all signal above that counts as error",
                field.degree()
            ));
        }
        Ok(results)
    }
}

fn datasets(files: &[PathBuf]) -> impl Iterator<Item = Result<Dataset>> {
    files.iter().filter(|file| records::is_hdf5(file)).map(|file| Dataset::open(file))
}

/// Adds the gravity that was flown, if all files were simulated with the same.
fn know_gravity(
    files: &[PathBuf],
    known: &mut Known,
    models: &Models,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let mut texts = datasets(files).map(|dataset| Ok(dataset?.scenario())).collect::<Result<Vec<_>>>()?;
    texts.resize(files.len(), None);
    let Some(texts) = texts.into_iter().collect::<Option<Vec<String>>>() else { return Ok(()) };
    let scenarios = texts.iter().map(|text| Family::from_text("the dataset's scenario", text)?.scenario(0));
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

fn read(
    files: &[PathBuf],
    choices: &Choices,
    method: Method,
    warnings: &mut Vec<String>,
) -> Result<(Measurements, Known)> {
    let mut needs = method.needs();
    if method == Method::Recovery {
        needs.gradiometer =
            datasets(files).next().transpose()?.is_some_and(|dataset| dataset.has_gradiometer());
    }
    if needs.gradiometer && files.iter().all(|file| records::is_hdf5(file)) {
        return read_phases(&needs, files, warnings);
    }
    let (measurements, accelerometer) = records::read(files, choices, Some(&needs), warnings)?;
    if needs.gradiometer && measurements.gradiometer.time.is_empty() {
        let cause = format!(
            "there is no gradiometer, which {} needs; for an orbit use --method kinematic",
            method.word()
        );
        return Err(Error::input(files[0].display(), cause));
    }
    Ok((measurements, Known { accelerometer, ..Known::default() }))
}
