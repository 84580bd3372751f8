//! What is asked of the measurements.

use std::path::Path;

use super::Method;
use crate::calibration::{CalibrationSettings, external, joint, kinematic, star_tracker, three_step};
use crate::dataset::Measurements;
use crate::error::{Error, Result};
use crate::formats::{Models, icm_file};
use crate::processing::checks::check_trackers_and_field;
use crate::processing::icm::Icm;
use crate::processing::product::ProcessSettings;
use crate::recovery::{self, RecoverySettings};
use crate::settings::{FileName, settings};

settings! {
    /// What is asked of the measurements.
    struct AnalysisSettings {
        /// The methods to run. An empty table asks for one with its defaults; `false` drops one.
        calibration: CalibrationSettings,
        /// The [processing](processing.md) of the science phases into gradients. An empty table asks for it.
        process: Option<ProcessSettings>,
        /// The [recovery](recovery.md) of the gravity field. An empty table asks for it.
        recovery: Option<RecoverySettings>,
    }
}

/// Where the ICMs for the processing or the recovery come from.
pub(crate) enum IcmSource {
    None,
    Method(Method),
    File(String, Box<Icm>),
}

impl AnalysisSettings {
    /// Those that are asked for.
    pub fn methods(&self) -> impl Iterator<Item = Method> {
        Method::ALL.iter().copied().filter(|method| match method {
            Method::K2 => self.calibration.k2.is_some(),
            Method::ThreeStep => self.calibration.three_step.is_some(),
            Method::External => self.calibration.external.is_some(),
            Method::StarTracker => self.calibration.star_tracker.is_some(),
            Method::Joint => self.calibration.joint.is_some(),
            Method::Kinematic => self.calibration.kinematic.is_some(),
            Method::Process => self.process.is_some(),
            Method::Recovery => self.recovery.is_some(),
        })
    }

    pub(super) fn icm_source(&self, asked: Option<&FileName>) -> Result<IcmSource> {
        let is_run = |method: &Method| self.methods().any(|run| run == *method);
        let Some(name) = asked.map(|name| name.0.as_str()) else {
            return Ok(Method::WITH_ICM
                .iter()
                .copied()
                .find(is_run)
                .map_or(IcmSource::None, IcmSource::Method));
        };
        let names: Vec<&str> = Method::WITH_ICM.iter().map(|method| method.word()).collect();
        let cause = match Method::parse(name) {
            _ if name.eq_ignore_ascii_case("none") => return Ok(IcmSource::None),
            Ok(method) if !Method::WITH_ICM.contains(&method) => {
                format!("{name} estimates no ICM; choose one of {}", names.join(", "))
            }
            Ok(method) if is_run(&method) => return Ok(IcmSource::Method(method)),
            Ok(method) => format!("{name} is not run; add [{}]", method.table()),
            Err(_) if !name.contains(['.', '/', '\\']) => {
                format!("\"{name}\" is no file, and neither none nor one of {}", names.join(", "))
            }
            Err(_) => match icm_file::read(Path::new(name), &names) {
                Ok(rows) => return Ok(IcmSource::File(name.to_owned(), Icm(rows).into())),
                Err(error) => error.to_string(),
            },
        };
        Err(Error::setting("icm", cause))
    }

    /// Refuses what cannot work with these instruments, before they have measured once a second.
    pub fn check(&self, instruments: &Measurements, models: &Models) -> Result<(), (Method, Error)> {
        let Self { calibration, process, recovery } = self;
        self.methods().try_for_each(|method| {
            let checked = match method {
                Method::K2 => None,
                Method::ThreeStep => calibration
                    .three_step
                    .as_ref()
                    .map(|settings| three_step::check(settings, &instruments.star_trackers, 1.0)),
                Method::External => calibration
                    .external
                    .as_ref()
                    .map(|settings| external::check(settings, instruments, models)),
                Method::StarTracker => calibration
                    .star_tracker
                    .as_ref()
                    .map(|settings| star_tracker::check(settings, instruments, models)),
                Method::Joint => {
                    calibration.joint.as_ref().map(|settings| joint::check(settings, instruments, models))
                }
                Method::Kinematic => calibration
                    .kinematic
                    .as_ref()
                    .map(|settings| kinematic::check(settings, instruments, models)),
                Method::Recovery => recovery.as_ref().map(|settings| {
                    self.icm_source(settings.icm.as_ref())
                        .and_then(|_| recovery::check(settings, instruments, models))
                }),
                Method::Process => process.as_ref().map(|settings| {
                    self.icm_source(settings.icm.as_ref())
                        .and_then(|_| {
                            check_trackers_and_field(&settings.trackers, &settings.field, instruments, models)
                        })
                        .map(drop)
                }),
            };
            checked.unwrap_or(Ok(())).map_err(|error| (method, error))
        })
    }
}
