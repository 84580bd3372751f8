//! Where the calibration for the processing or the recovery comes from.

use std::path::Path;
use std::sync::Arc;

use eotvos_core::error::{Error, Result};
use eotvos_core::settings::{FileName, FileNames};
use eotvos_estimation::processing::calibration::{
    GradiometerCalibration, Interpolated, Matrices, Uncalibrated,
};
use eotvos_estimation::processing::icm::Icm;
use eotvos_estimation::quantities::Kind;
use eotvos_io::formats::icm_file::{self, Stored, StoredMatrices};
use nalgebra::Matrix3;

use super::AnalysisSettings;
use crate::scoring::{Applied, Method};

pub(crate) enum CalibrationSource {
    /// None at all, or one from files.
    Given(Applied),
    /// A method that runs first, of which the `whole` result is applied or only the matrices. Where no key says, it is
    /// the ICMs of GOCE's gradiometer and the whole for any other layout.
    Method { method: Method, whole: Option<bool> },
}

/// The calibration in a results file: the `whole` of it, or only the matrices.
fn read(name: &str, whole: bool) -> Result<Arc<dyn GradiometerCalibration>> {
    let Stored { matrices, converged, result } = icm_file::read(Path::new(name), &Method::icm_estimators())?;
    let matrices: Arc<dyn GradiometerCalibration> = match matrices {
        StoredMatrices::Pairs(icm) => Arc::new(Icm(*icm)),
        StoredMatrices::Units(all) => {
            Arc::new(Matrices(all.into_iter().map(|rows| Matrix3::from(rows).transpose()).collect()))
        }
    };
    if !converged {
        return Err(Error::input(name, "this calibration did not converge, so it is not applied"));
    }
    let Some((registration, result)) = result
        .filter(|_| whole)
        .and_then(|(method, result)| Some((Method::named(&method).registration()?, result)))
    else {
        return Ok(matrices);
    };
    let estimate = registration.restore(&result).map_err(|cause| Error::input(name, cause))?;
    match estimate.calibration() {
        Some(calibration) => Ok(calibration),
        None if result.get("parameters").is_none() => Ok(matrices),
        None => Err(Error::input(
            name,
            "is damaged, or of a release that stored too little to apply more than the ICMs; calibrate again, or use --icm or the key icm",
        )),
    }
}

impl AnalysisSettings {
    /// What the keys `icm` and `calibration` ask for. Without either, it is the ICMs of the best of our methods that are run, or
    /// else of a user's program.
    pub fn calibration_source(
        &self,
        icm: Option<&FileName>,
        calibration: Option<&FileNames>,
    ) -> Result<CalibrationSource> {
        match (icm, calibration) {
            (Some(_), Some(_)) => {
                Err(Error::setting("calibration", "applies the ICMs too, so leave out icm"))
            }
            (Some(name), None) => self.named(&name.0, false).map_err(|cause| Error::setting("icm", cause)),
            (None, Some(FileNames(names))) => {
                self.several(names).map_err(|cause| Error::setting("calibration", cause))
            }
            (None, None) => match self
                .icm_estimators()
                .min_by_key(|method| method.registration().map_or(u8::MAX, |ours| ours.rank))
            {
                Some(method) => Ok(CalibrationSource::Method { method, whole: None }),
                None => Ok(CalibrationSource::none()),
            },
        }
    }

    fn icm_estimators(&self) -> impl Iterator<Item = Method> {
        self.methods().filter(|method| method.kind() == Some(Kind::Icm))
    }

    fn several(&self, names: &[FileName]) -> Result<CalibrationSource, String> {
        if let [name] = names {
            return self.named(&name.0, true);
        }
        let of_file = |FileName(name): &FileName| match self.named(name, true)? {
            CalibrationSource::Given(applied) => Ok((applied.source, applied.calibration)),
            CalibrationSource::Method { .. } => {
                Err(format!("{name} is no file, and only files can be interpolated between"))
            }
        };
        let calibration =
            Arc::new(Interpolated::new(names.iter().map(of_file).collect::<Result<_, String>>()?)?);
        let source = names.iter().map(|name| name.0.as_str()).collect::<Vec<_>>().join(", ");
        Ok(CalibrationSource::Given(Applied { calibration, source }))
    }

    fn named(&self, name: &str, whole: bool) -> Result<CalibrationSource, String> {
        if let Some(method) =
            self.icm_estimators().find(|method| method.name().eq_ignore_ascii_case(name.trim()))
        {
            return Ok(CalibrationSource::Method { method, whole: Some(whole) });
        }
        let names = Method::icm_estimators().join(", ");
        match Method::parse(name) {
            _ if name.eq_ignore_ascii_case("none") => Ok(CalibrationSource::none()),
            Ok(method) if method.kind() == Some(Kind::Icm) => {
                Err(format!("{name} is not run; {}", method.how_to_ask()))
            }
            Ok(_) => Err(format!("{name} estimates no ICM; choose one of {names}")),
            Err(_) if !name.contains(['.', '/', '\\']) => {
                Err(format!("\"{name}\" is no file, and neither none nor one of {names}"))
            }
            Err(_) => match read(name, whole) {
                Ok(calibration) => {
                    Ok(CalibrationSource::Given(Applied { calibration, source: name.to_owned() }))
                }
                Err(error) => Err(error.to_string()),
            },
        }
    }
}

impl CalibrationSource {
    fn none() -> Self {
        Self::Given(Applied { calibration: Arc::new(Uncalibrated), source: "none".to_owned() })
    }
}
