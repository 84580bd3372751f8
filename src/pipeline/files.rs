//! One method on files from anywhere, scored against as much of the truth as they tell.

use eotvos_core::earth::time::Epoch;
use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::{Measurements, Needs, PhaseKind};
use eotvos_core::settings::defaults;
use eotvos_estimation::calibration::kinematic::{self, KinematicSettings};
use eotvos_estimation::processing::gravitation::GravitySettings;
use eotvos_io::dataset::{ALWAYS, Dataset, read_phases};
use eotvos_io::formats::records::{self, Choices};
use eotvos_io::formats::{Degree, Models};
use eotvos_io::places::Input;
use eotvos_simulation::truth::{AccelerometerTruth, InstrumentTruth, TrueSeries};
use nalgebra::SMatrix;

use super::analysis::{MethodError, analyse};
use super::modelled;
use crate::control::Control;
use crate::scenario::{AnalysisSettings, Family};
use crate::scoring::{Method, ReferenceTruth, Results};

#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    /// At least one.
    pub files: &'a [Input],
    /// Decides what is read of the files.
    pub method: &'a Method,
    /// The scenario whose modelled accelerations stand in for an accelerometer.
    pub preset: Option<&'a str>,
    /// The true gravity field.
    pub truth: Option<&'a str>,
}

impl Request<'_> {
    /// Puts a method's refusal at the option or the files that caused it.
    fn locate(&self, error: Error) -> Error {
        let names: Vec<String> = self.files.iter().map(Input::to_string).collect();
        match error {
            // A program that fails is no fault of the files.
            error if matches!(self.method, Method::Program(_)) => error,
            Error::Input { cause, .. } => Error::input(names.join(", "), cause),
            Error::Setting { key, cause, .. } if key == "field.model" => Error::input("--gravity", cause),
            Error::Setting { key, cause, .. } if key == "icm" => Error::input("--icm", cause),
            other => Error::input(names.join(", "), other),
        }
    }
}

/// The files of a request, read and joined.
pub(crate) struct FileStudy<'a> {
    request: Request<'a>,
    measurements: Measurements,
    known: ReferenceTruth,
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
        let (mut measurements, mut known) = read(files, choices, method, &settings, &mut warnings)?;
        measurements.earth_orientation = choices.earth_orientation.clone();
        warnings.extend(choices.caveat(&measurements));
        if let Some(preset) = preset {
            if *method == Method::Recovery && !measurements.gradiometer.time.is_empty() {
                return Err(Error::input(
                    "--preset",
                    "a gradiometer's common mode serves as the accelerometer, so none is needed",
                ));
            }
            if !measurements.accelerometer.time.is_empty() {
                warnings.push("with --preset the accelerometer's readings are not used".to_owned());
            }
            (measurements.accelerometer, known) = (
                modelled::accelerations(&preset, &measurements, &models, &mut warnings)
                    .map_err(|error| request.locate(error))?,
                ReferenceTruth::default(),
            );
        }
        if let Some(recovery) = &settings.recovery {
            know_gravity(files, &mut known, &models, &mut warnings)?;
            let truth = truth.map(|name| models.get(name, measurements.epoch, Degree::Own)).transpose()?;
            known.field = truth.or(known.field);
            if !measurements.accelerometer.time.is_empty() {
                let forces = recovery.forces.clone().or(known.perturbations.map(GravitySettings::of));
                let (field, forces) = (recovery.field.clone(), forces.map_or_else(defaults, Ok)?);
                settings.calibration.add_method(KinematicSettings { field, forces, ..defaults()? });
            }
        }
        Ok(Self { request, measurements, known, models, settings, warnings })
    }

    pub fn epoch(&self) -> Epoch {
        self.measurements.epoch
    }

    /// A recovery goes on without the kinematic method if that refuses.
    pub fn analyse(&mut self, control: &Control) -> Result<Results> {
        let Self { request, measurements, known, models, settings, warnings } = self;
        let run = |settings: &AnalysisSettings| analyse(settings, measurements, known, models, control);
        let results = match run(settings) {
            Err(MethodError { method, error })
                if method.name() == kinematic::METHOD.name && *request.method == Method::Recovery =>
            {
                warnings.push(format!(
                    "the accelerometer is used without calibration: {}",
                    request.locate(error)
                ));
                settings.calibration.remove(kinematic::METHOD.name);
                run(settings)
            }
            results => results,
        };
        control.check()?;
        let results = results.map_err(|failure| request.locate(failure.error))?;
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

fn datasets(files: &[Input]) -> impl Iterator<Item = Result<Dataset>> {
    files.iter().filter(|file| file.is_hdf5()).map(Dataset::open)
}

/// Adds the gravity that was flown, if all files were simulated with the same.
fn know_gravity(
    files: &[Input],
    known: &mut ReferenceTruth,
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
    files: &[Input],
    choices: &Choices,
    method: &Method,
    settings: &AnalysisSettings,
    warnings: &mut Vec<String>,
) -> Result<(Measurements, ReferenceTruth)> {
    let mut needs = method.needs();
    // A file without a timeline counts as the first kind of phase. That must be shaking if the ICMs are to come from one.
    if needs.phases == Needs::QUIET_FLIGHT.phases
        && settings.needs().any(|(_, needs)| needs.phases == [PhaseKind::Shaking])
    {
        needs.phases = &[PhaseKind::Shaking, PhaseKind::Science];
    }
    if *method == Method::Recovery {
        needs.gradiometer =
            datasets(files).next().transpose()?.is_some_and(|dataset| dataset.has_gradiometer());
    }
    if needs.gradiometer && files.iter().all(|file| file.is_hdf5()) {
        let measurements = read_phases(&needs, files, choices.earth_orientation.as_ref())?;
        let instrument = instrument_truth(files, warnings)?;
        let with_truth = if *method == Method::Process { files } else { &[] };
        let gradients = true_series(with_truth, measurements.epoch, TrueSeries::Gradient)?;
        let accelerations = true_series(with_truth, measurements.epoch, TrueSeries::Nongravitational)?;
        return Ok((
            measurements,
            ReferenceTruth { instrument, gradients, accelerations, ..ReferenceTruth::default() },
        ));
    }
    let measurements = records::read(files, choices, Some(&needs), warnings)?;
    if needs.gradiometer && measurements.gradiometer.time.is_empty() {
        let cause =
            format!("there is no gradiometer, which {method} needs; for an orbit use --method kinematic");
        return Err(Error::input(&files[0], cause));
    }
    Ok((
        measurements,
        ReferenceTruth { accelerometer: accelerometer_truth(files)?, ..ReferenceTruth::default() },
    ))
}

/// The gradiometer's true errors, if all datasets have the same.
fn instrument_truth(files: &[Input], warnings: &mut Vec<String>) -> Result<Option<InstrumentTruth>> {
    let mut truths =
        datasets(files).map(|dataset| InstrumentTruth::read(&dataset?)).collect::<Result<Vec<_>>>()?;
    truths.dedup();
    if truths.len() > 1 {
        warnings.push("the files do not hold one and the same truth, so no calibration is scored".to_owned());
        return Ok(None);
    }
    Ok(truths.pop().flatten())
}

/// A single accelerometer's true errors, if all files are datasets that have the same ones at the same epoch.
fn accelerometer_truth(files: &[Input]) -> Result<Option<AccelerometerTruth>> {
    let read =
        |dataset: Dataset| Ok(AccelerometerTruth::read(&dataset)?.map(|truth| (truth, dataset.epoch())));
    let mut truths = datasets(files).map(|dataset| read(dataset?)).collect::<Result<Vec<_>>>()?;
    truths.resize(files.len(), None);
    truths.dedup();
    Ok(if let [Some((truth, _))] = truths[..] { Some(truth) } else { None })
}

/// The values of a true `series` that the datasets have, at rising times since an `epoch`.
fn true_series<const COLUMNS: usize>(
    files: &[Input],
    epoch: Epoch,
    series: TrueSeries,
) -> Result<Vec<(f64, SMatrix<f64, 3, COLUMNS>)>> {
    let mut all = Vec::new();
    for dataset in datasets(files) {
        let dataset = dataset?;
        let (times, values) = series.read(&dataset, &ALWAYS)?.unwrap_or_default();
        let shift = dataset.epoch().since(epoch);
        all.extend(
            times
                .iter()
                .map(|time| time + shift)
                .zip(values.chunks(3 * COLUMNS).map(SMatrix::from_row_slice)),
        );
    }
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok(all)
}
