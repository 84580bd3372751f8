//! What is asked of the measurements.

use std::path::Path;

use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::Needs;
use eotvos_core::settings::{FileName, settings};
use eotvos_estimation::calibration::CalibrationSettings;
use eotvos_estimation::processing::icm::Icm;
use eotvos_estimation::processing::product::ProcessSettings;
use eotvos_estimation::quantities::Kind;
use eotvos_estimation::recovery::RecoverySettings;
use eotvos_io::formats::icm_file;

use crate::scoring::Method;

settings! {
    /// What is asked of the measurements.
    struct AnalysisSettings {
        /// The methods to run. An empty table asks for one with its defaults; `false` drops one, and `calibration = false` all.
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
    /// The methods that are asked for, each with what it uses.
    pub fn needs(&self) -> impl Iterator<Item = (Method, Needs)> {
        let calibrations = self
            .calibration
            .estimators()
            .map(|estimator| (Method::named(estimator.name()), estimator.needs()));
        let others = [
            self.process.as_ref().map(|_| Method::Process),
            self.recovery.as_ref().map(|_| Method::Recovery),
        ];
        calibrations.chain(others.into_iter().flatten().map(|method| (method.clone(), method.needs())))
    }

    pub fn methods(&self) -> impl Iterator<Item = Method> {
        self.needs().map(|(method, _)| method)
    }

    /// What a key `icm` asks for. Without one, it is the best of our methods that are run, or else a user's program.
    pub fn icm_source(&self, asked: Option<&FileName>) -> Result<IcmSource> {
        let estimators = || self.methods().filter(|method| method.kind() == Some(Kind::Icm));
        let Some(name) = asked.map(|name| name.0.as_str()) else {
            let best =
                estimators().min_by_key(|method| method.registration().map_or(u8::MAX, |ours| ours.rank));
            return Ok(best.map_or(IcmSource::None, IcmSource::Method));
        };
        if let Some(method) = estimators().find(|method| method.name().eq_ignore_ascii_case(name.trim())) {
            return Ok(IcmSource::Method(method));
        }
        let names = Method::icm_estimators();
        let cause = match Method::parse(name) {
            _ if name.eq_ignore_ascii_case("none") => return Ok(IcmSource::None),
            Ok(method) if method.kind() == Some(Kind::Icm) => {
                format!("{name} is not run; {}", method.how_to_ask())
            }
            Ok(_) => format!("{name} estimates no ICM; choose one of {}", names.join(", ")),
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
}
