//! A recovery with its calibration, and the other treatments of the same data that it is compared with.

use std::collections::BTreeMap;

use eotvos_core::error::Result;
use eotvos_core::measurements::{Archive, Needs};
use eotvos_core::settings::defaults;
use eotvos_estimation::calibration::kinematic::{self, KinematicEstimate};
use eotvos_estimation::processing::calibration::GradiometerCalibration;
use eotvos_estimation::processing::gravitation::GravitySettings;
use eotvos_estimation::processing::icm::Icm;
use eotvos_estimation::recovery::report::NoiseReport;
use eotvos_estimation::recovery::{
    self, Calibration, Checkpoint, FieldEstimate, Progress, RecoverySettings, Source,
};
use eotvos_io::formats::Models;

use super::outlet::Outlet;
use crate::control::{Control, Event};
use crate::scoring::recovery::{FieldResult, RecoveryResult};
use crate::scoring::true_icm;
use crate::scoring::{Applied, ReferenceTruth, middle};

pub(super) struct Request<'a> {
    pub archive: &'a dyn Archive,
    pub truth: &'a ReferenceTruth,
    pub models: &'a Models,
    pub progress: Progress<'a>,
    pub control: &'a Control,
    pub outlet: &'a mut Outlet,
}

impl Request<'_> {
    /// A single accelerometer is calibrated by the `kinematic` method.
    pub fn recover(
        self,
        settings: &RecoverySettings,
        Applied { calibration: gradiometer, source }: Applied,
        kinematic: Option<&KinematicEstimate>,
    ) -> Result<RecoveryResult> {
        let Self { archive, truth, models, progress, control, outlet } = self;
        let readings =
            kinematic.map(|kinematic| &kinematic.series.calibrated).filter(|readings| !readings.is_empty());
        let source = if readings.is_some() { kinematic::METHOD.name.to_owned() } else { source };
        let calibration = Calibration { gradiometer: &*gradiometer, accelerations: readings };
        let perturbations = match (&settings.forces, truth.perturbations) {
            (Some(forces), _) => forces.with(&settings.field),
            (None, Some(flown)) => flown,
            (None, None) => defaults::<GravitySettings>()?.with(&settings.field),
        };
        let mut recover =
            |case: &str, settings: &RecoverySettings, gradiometer: &dyn GradiometerCalibration| {
                let calibration = Calibration { gradiometer, ..calibration };
                let path = outlet.checkpoint(case);
                let on_resuming =
                    &|rounds| control.tell(Event::Note(&format!("{case}: resuming after round {rounds}")));
                let estimate = recovery::estimate(
                    (archive, calibration),
                    (settings, perturbations),
                    models,
                    &|task| progress(&format!("{case}: {task}")),
                    path.as_deref().map(|path| Checkpoint { path, on_resuming }),
                )?;
                Ok(FieldResult::new(estimate, truth.field.as_deref()))
            };
        let mut field = recover("recovery", settings, calibration.gradiometer)?;
        let mut cases = Vec::new();
        let applied = gradiometer.icm(archive).unwrap_or_else(Icm::ideal);
        if settings.compare && settings.source(archive.instruments())? == Source::Orbit {
            let mut white = settings.clone();
            white.orbit.order = Some(0);
            cases.extend((white != *settings).then_some(("white", white, applied)));
        } else if settings.compare {
            let perfect = truth
                .instrument
                .as_ref()
                .and_then(|truth| true_icm(&truth.with_matrices_at(middle(archive, Needs::QUIET_FLIGHT))));
            cases.extend(perfect.map(|icm| ("perfect", settings.clone(), icm)));
            cases.extend((applied != Icm::ideal()).then(|| ("uncalibrated", settings.clone(), Icm::ideal())));
        }
        let mut compared = BTreeMap::new();
        for (case, settings, icm) in cases {
            let mut other: FieldResult = recover(case, &settings, &icm)?;
            other.estimate.covariance = None;
            field
                .estimate
                .warnings
                .extend((!other.estimate.converged).then(|| format!("the {case} solution did not converge")));
            compared.insert(case.to_owned(), other);
        }
        if let Some(kinematic) = kinematic.filter(|_| !settings.orbit.scale_factors) {
            field.estimate.warnings.extend(poor_calibration(kinematic, &field.estimate));
        }
        Ok(RecoveryResult { coefficients: None, calibration: source, field, compared })
    }
}

/// A warning if the accelerometer was calibrated with a field that fits the orbit far worse than the recovered one.
fn poor_calibration(kinematic: &KinematicEstimate, estimate: &FieldEstimate) -> Option<String> {
    let NoiseReport::Orbit(noise) = &estimate.observations.get(Source::Orbit.word())?.noise else {
        return None;
    };
    let ratio = kinematic.position_rms.along_track / noise.along_track.rms;
    (ratio > 5.0 && kinematic.calibration.is_some()).then(|| {
        format!("the accelerometer was calibrated with a field that fits {ratio:.0} times worse; take a better one, or set orbit.scale_factors = true")
    })
}
