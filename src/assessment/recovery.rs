//! A recovered gravity field held against the true one, and against GOCE's aim.

use std::collections::BTreeMap;

use serde::Serialize;

use super::field_errors::{ByDegree, Cumulative, of_degree};
use super::kinematic::KinematicResult;
use super::{Outcome, Scores};
use crate::dataset::{AccelerometerSeries, Known, Measurements};
use crate::earth::gravity::GravityModel;
use crate::error::Result;
use crate::formats::Models;
use crate::numerics::statistics::root_mean_square;
use crate::processing::gravitation::GravitySettings;
use crate::processing::icm::Icm;
use crate::recovery::report::NoiseReport;
use crate::recovery::{self, Calibration, FieldEstimate, Progress, RecoverySettings, Source};
use crate::settings::defaults;

/// GOCE's aim: 1 cm and 1 mGal at 100 km, which is this degree.
pub(crate) const AIM: [f64; 2] = [0.01, 1e-5];
pub(crate) const AIM_DEGREE: usize = 200;
pub(crate) const MEASURES: [&str; 5] = ["geoid", "anomaly", "geoid_all", "anomaly_all", "over_formal"];

#[derive(Serialize)]
pub(crate) struct Errors {
    #[serde(flatten)]
    pub by_degree: ByDegree,
    pub with_caps: Cumulative,
    /// For formal errors, without the orders of the polar gap.
    pub without_caps: Cumulative,
}

#[derive(Serialize)]
pub(crate) struct FieldScore {
    /// Estimate less truth.
    #[serde(skip)]
    pub difference: GravityModel,
    pub error: Errors,
    /// The root mean square of the errors over their sigmas, outside the polar gap: of each degree, and of all.
    pub over_formal_by_degree: Vec<f64>,
    pub over_formal: f64,
    pub within_requirement: bool,
}

/// One solution, with its score if the truth is known.
#[derive(Serialize)]
pub(crate) struct FieldResult {
    /// The ICGEM file that it was written to.
    pub model: Option<String>,
    #[serde(flatten)]
    pub estimate: FieldEstimate,
    pub cap_latitude: f64,
    pub signal: ByDegree,
    pub formal: Errors,
    #[serde(flatten)]
    pub score: Option<FieldScore>,
}

#[derive(Serialize)]
pub(crate) struct RecoveryResult {
    /// The file with the triangles and the covariance.
    pub coefficients: Option<String>,
    /// Of the instrument.
    pub calibration: String,
    #[serde(flatten)]
    pub field: FieldResult,
    /// The same data treated otherwise.
    pub compared: BTreeMap<&'static str, FieldResult>,
}

impl FieldScore {
    fn new(estimate: &FieldEstimate, truth: &GravityModel) -> Self {
        let (model, coverage) = (&estimate.model, estimate.coverage);
        let tide = f64::from(estimate.has_tide_system)
            * (model.tide_system.permanent() - truth.tide_system.permanent());
        let difference = model.changed(model.degree(), |n, m| {
            let scale = truth.gm / model.gm * (truth.radius / model.radius).powi(n as i32);
            let [c, s] = if n < 2 {
                model.coefficient(n, m)
            } else {
                truth.coefficient(n, m).map(|value| scale * value)
            };
            [-c - tide * f64::from((n, m) == (2, 0)), -s]
        });
        let errors = |n: usize, m: usize| difference.coefficient(n, m);
        let ratios = |n: usize, m: usize| [0, 1].map(|part| errors(n, m)[part] / model.sigma(n, m)[part]);
        let outside = |n: usize| {
            of_degree(n, &ratios)
                .filter(move |&(m, _)| n >= 2 && !coverage.is_in_gap(n, m))
                .map(|(_, ratio)| ratio)
        };
        let without_caps =
            Cumulative::without_caps(model, &errors, Cumulative::cap_latitude(coverage.polar_gap));
        let (degrees, aimed) = (0..=model.degree(), model.degree().min(AIM_DEGREE));
        Self {
            over_formal_by_degree: degrees.clone().map(|n| root_mean_square(outside(n))).collect(),
            over_formal: root_mean_square(degrees.flat_map(outside)),
            within_requirement: aimed == AIM_DEGREE
                && without_caps.geoid[aimed] <= AIM[0]
                && without_caps.anomaly[aimed] <= AIM[1],
            error: Errors {
                by_degree: ByDegree::new(model.degree(), &errors),
                with_caps: Cumulative::global(model, &errors),
                without_caps,
            },
            difference,
        }
    }
}

impl Errors {
    /// Of geoid and anomaly, without the caps and then with them, up to the degree of the aim or the last.
    pub fn at_aim(&self) -> [f64; 4] {
        let (own, all) = (&self.without_caps, &self.with_caps);
        [&own.geoid, &own.anomaly, &all.geoid, &all.anomaly]
            .map(|errors| errors[AIM_DEGREE.min(errors.len() - 1)])
    }
}

impl FieldResult {
    pub(crate) fn new(estimate: FieldEstimate, truth: Option<&GravityModel>) -> Self {
        let (model, coverage) = (&estimate.model, estimate.coverage);
        let sigmas = |n: usize, m: usize| model.sigma(n, m);
        let formal = Errors {
            by_degree: ByDegree::new(model.degree(), &sigmas),
            with_caps: Cumulative::global(model, &sigmas),
            without_caps: Cumulative::global(model, &|n, m| {
                if coverage.is_in_gap(n, m) { [0.0; 2] } else { sigmas(n, m) }
            }),
        };
        Self {
            model: None,
            cap_latitude: Cumulative::cap_latitude(coverage.polar_gap),
            signal: ByDegree::new(model.degree(), &|n, m| model.coefficient(n, m)),
            formal,
            score: truth.map(|truth| FieldScore::new(&estimate, truth)),
            estimate,
        }
    }
}

impl RecoveryResult {
    /// The calibration comes with the name of its source.
    pub(super) fn new(
        (measurements, known): (&Measurements, &Known),
        settings: &RecoverySettings,
        (calibration, name): (Calibration, String),
        models: &Models,
        progress: Progress,
    ) -> Result<Self> {
        let perturbations = match (&settings.forces, known.perturbations) {
            (Some(forces), _) => forces.with(&settings.field),
            (None, Some(flown)) => flown,
            (None, None) => defaults::<GravitySettings>()?.with(&settings.field),
        };
        let recover = |case: &str, settings: &RecoverySettings, icm: &Icm| {
            let calibration = Calibration { icm, ..calibration };
            let estimate = recovery::estimate(
                (measurements, calibration),
                (settings, perturbations),
                models,
                &|task| progress(&format!("{case}: {task}")),
            )?;
            Ok(FieldResult::new(estimate, known.field.as_deref()))
        };
        let mut field = recover("recovery", settings, calibration.icm)?;
        let mut cases = Vec::new();
        if settings.compare && settings.source(measurements)? == Source::Orbit {
            let mut white = settings.clone();
            white.orbit.order = Some(0);
            cases.extend((white != *settings).then_some(("white", white, *calibration.icm)));
        } else if settings.compare {
            cases.extend(
                known
                    .instrument
                    .as_ref()
                    .map(|truth| ("perfect", settings.clone(), Icm::of_matrices(&truth.calibration_matrix))),
            );
            cases.extend(
                (*calibration.icm != Icm::ideal()).then(|| ("uncalibrated", settings.clone(), Icm::ideal())),
            );
        }
        let mut compared = BTreeMap::new();
        for (case, settings, icm) in cases {
            let mut other: FieldResult = recover(case, &settings, &icm)?;
            other.estimate.covariance = None;
            field
                .estimate
                .warnings
                .extend((!other.estimate.converged).then(|| format!("the {case} solution did not converge")));
            compared.insert(case, other);
        }
        Ok(Self { coefficients: None, calibration: name, field, compared })
    }
}

/// The calibrated readings among the kinematic method's series.
pub(super) fn calibrated_readings(kinematic: &KinematicResult) -> Option<AccelerometerSeries> {
    let (time, acceleration): (Vec<f64>, _) =
        kinematic.estimate.series.calibrated.iter().map(|(time, [value, _])| (*time, *value)).unzip();
    (!time.is_empty()).then_some(AccelerometerSeries { time, acceleration, model: None })
}

/// A warning if the accelerometer was calibrated with a field that fits the orbit far worse than the recovered one.
pub(super) fn poor_calibration(kinematic: &KinematicResult, estimate: &FieldEstimate) -> Option<String> {
    let NoiseReport::Orbit(noise) = &estimate.observations.get(Source::Orbit.word())?.noise else {
        return None;
    };
    let ratio = kinematic.estimate.position_rms.along_track / noise.along_track.rms;
    (ratio > 5.0 && kinematic.estimate.calibration.is_some()).then(|| {
        format!("the accelerometer was calibrated with a field that fits {ratio:.0} times worse; take a better one, or set orbit.scale_factors = true")
    })
}

impl Outcome for RecoveryResult {
    /// The estimate is the formal error.
    fn scores(&self) -> Option<Scores> {
        let (score, nothing) = (self.field.score.as_ref()?, f64::NAN);
        let error = score.error.at_aim();
        Some(Scores {
            converged: self.field.estimate.converged,
            within_requirement: score.within_requirement,
            estimate: [&self.field.formal.at_aim()[..], &[1.0]].concat(),
            sigma: vec![nothing; MEASURES.len()],
            error: [&error[..], &[score.over_formal]].concat(),
            gamma: vec![error[0] / AIM[0], error[1] / AIM[1], nothing, nothing, nothing],
        })
    }

    fn warnings(&self) -> &[String] {
        &self.field.estimate.warnings
    }
}
