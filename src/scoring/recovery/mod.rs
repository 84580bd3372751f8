//! A recovered gravity field held against the true one, and against GOCE's aim.

mod field_errors;
mod figures;
mod files;
mod text;

use std::collections::BTreeMap;

use eotvos_core::earth::gravity::GravityModel;
use eotvos_core::error::Result;
use eotvos_estimation::recovery::FieldEstimate;
use eotvos_io::formats::json::{if_present, with_nan};
use eotvos_io::places::Folder;
use eotvos_io::plot::Figure;
use eotvos_numerics::statistics::root_mean_square;
use serde::{Deserialize, Serialize};

use super::scores::{Outcome, Scores};
use field_errors::{ByDegree, Cumulative, of_degree};

/// GOCE's aim for the geoid (m) and the gravity anomaly (m/s²): 1 cm and 1 mGal at a resolution of 100 km.
pub(crate) const AIM: [f64; 2] = [0.01, 1e-5];
/// The degree of that resolution.
pub(crate) const AIM_DEGREE: usize = 200;
pub(crate) const MEASURES: [&str; 5] = ["geoid", "anomaly", "geoid_all", "anomaly_all", "over_formal"];

#[derive(Deserialize, Serialize)]
pub(crate) struct Errors {
    #[serde(flatten, deserialize_with = "with_nan")]
    pub by_degree: ByDegree,
    pub with_caps: Cumulative,
    /// The cumulative errors outside the polar caps. Formal errors leave out the orders of the polar gap
    /// instead.
    pub without_caps: Cumulative,
}

#[derive(Deserialize, Serialize)]
pub(crate) struct FieldScore {
    /// The estimated less the true coefficients.
    #[serde(skip)]
    pub difference: GravityModel,
    pub error: Errors,
    /// The RMS of the errors over their sigmas outside the polar gap, by degree.
    pub over_formal_by_degree: Vec<f64>,
    /// The same RMS over all degrees.
    pub over_formal: f64,
    pub within_requirement: bool,
}

/// One solution, with its score if the truth is known.
#[derive(Deserialize, Serialize)]
pub(crate) struct FieldResult {
    /// The ICGEM file that it was written to.
    pub model: Option<String>,
    #[serde(flatten, deserialize_with = "with_nan")]
    pub estimate: FieldEstimate,
    pub cap_latitude: f64,
    pub signal: ByDegree,
    pub formal: Errors,
    #[serde(flatten, deserialize_with = "if_present")]
    pub score: Option<FieldScore>,
}

#[derive(Deserialize, Serialize)]
pub(crate) struct RecoveryResult {
    /// The file with the triangles and the covariance.
    pub coefficients: Option<String>,
    /// A description of the calibration that was applied to the instrument.
    pub calibration: String,
    #[serde(flatten, deserialize_with = "with_nan")]
    pub field: FieldResult,
    /// The solutions from the same data treated otherwise, by name.
    pub compared: BTreeMap<String, FieldResult>,
}

impl FieldScore {
    fn new(estimate: &FieldEstimate, truth: &GravityModel) -> Self {
        let model = &estimate.model;
        let coverage = estimate.coverage;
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
        let degrees = 0..=model.degree();
        let aimed = model.degree().min(AIM_DEGREE);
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
    /// The cumulative errors of geoid (m) and anomaly (m/s²), without the caps and then with them, up to the
    /// degree of the aim or the last.
    pub fn at_aim(&self) -> [f64; 4] {
        let own = &self.without_caps;
        let all = &self.with_caps;
        [&own.geoid, &own.anomaly, &all.geoid, &all.anomaly]
            .map(|errors| errors[AIM_DEGREE.min(errors.len() - 1)])
    }
}

impl FieldResult {
    pub(crate) fn new(estimate: FieldEstimate, truth: Option<&GravityModel>) -> Self {
        let model = &estimate.model;
        let coverage = estimate.coverage;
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
    /// The recovered field and then those compared with it, by name. That is also their order in the file.
    fn solutions(&self) -> impl DoubleEndedIterator<Item = (&str, &FieldResult)> {
        std::iter::once(("recovered", &self.field))
            .chain(self.compared.iter().map(|(name, case)| (name.as_str(), case)))
    }
}

impl Outcome for RecoveryResult {
    /// The estimate is the formal error.
    fn scores(&self) -> Option<Scores> {
        let score = self.field.score.as_ref()?;
        let nothing = f64::NAN;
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

    /// The aim does not apply to a field that ends below its degree.
    fn meets_requirement(&self) -> Option<bool> {
        let score = self.field.score.as_ref().filter(|_| self.field.estimate.degree >= AIM_DEGREE)?;
        Some(self.field.estimate.converged && score.within_requirement)
    }

    fn warnings(&self) -> &[String] {
        &self.field.estimate.warnings
    }

    fn json(&self) -> serde_json::Value {
        serde_json::json!(self)
    }

    fn verdict(&self) -> String {
        text::verdict(&self.field)
    }

    fn tables(&self) -> String {
        text::tables(self)
    }

    fn figures(&self, folder: &Folder) -> Result<Vec<Figure>> {
        figures::all(self, folder)
    }
}
