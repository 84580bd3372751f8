//! The posterior distribution of the parameters.

use super::priors::Priors;
use eotvos_core::error::Result;
use eotvos_numerics::least_squares::{inverse, standard_deviations};
use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use crate::calibration::adjustment::imperfections::{Imperfections, derivatives};
use crate::calibration::adjustment::normal::diverged;
use crate::calibration::adjustment::parameters::{Group, NominalGeometry};
use crate::processing::icm::Icm;

/// A combination that keeps more than this fraction of its prior variance is not determined.
const KEPT: f64 = 0.5;
/// Terms below this fraction of a combination's largest are not named.
const NAMED: f64 = 0.25;

/// The linearised adjustment. Its unknowns are the free parameters in units of the standard deviations of their limits.
#[derive(Clone)]
pub struct Posterior {
    pub(super) geometry: NominalGeometry,
    /// The estimates of all parameters of [`Group`], the fixed ones included.
    pub(super) values: DVector<f64>,
    pub(super) prior_sigmas: DVector<f64>,
    /// The indices of the free parameters: those whose prior standard deviation is not zero.
    pub(super) free: Vec<usize>,
    pub(super) priors: Priors,
    /// The normal matrix of the data alone.
    pub information: DMatrix<f64>,
    /// The duration of untapered data to which `information` corresponds (s).
    pub duration: f64,
}

/// A direction in which the parameters can move without any condition showing it.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Undetermined {
    /// Each parameter's name and its step in prior standard deviations, the largest first.
    pub terms: Vec<(String, f64)>,
    /// The posterior standard deviation in this direction over the prior one.
    pub remaining: f64,
}

impl Posterior {
    pub(super) fn new(
        geometry: NominalGeometry,
        prior_sigmas: DVector<f64>,
        duration: f64,
        adapt_priors: bool,
    ) -> Self {
        let free: Vec<usize> = (0..prior_sigmas.len()).filter(|&index| prior_sigmas[index] > 0.0).collect();
        Self {
            priors: Priors::new(&geometry, &free, adapt_priors),
            geometry,
            values: prior_sigmas.map(|_| 0.0),
            information: DMatrix::zeros(free.len(), free.len()),
            prior_sigmas,
            free,
            duration,
        }
    }

    /// The instrument as it is estimated.
    pub(super) fn found(&self) -> Imperfections<'_> {
        self.geometry.with(&self.values)
    }

    pub(super) fn units(&self) -> DMatrix<f64> {
        DMatrix::from_diagonal(&self.prior_sigmas.select_rows(&self.free))
    }

    pub(super) fn names(&self) -> Vec<String> {
        let all = self.geometry.names();
        self.free.iter().map(|&index| all[index].clone()).collect()
    }

    /// The unknowns' present values.
    pub(super) fn unknowns(&self) -> DVector<f64> {
        self.values.select_rows(&self.free).component_div(&self.prior_sigmas.select_rows(&self.free))
    }

    /// The posterior covariance of the unknowns.
    pub(super) fn covariance(&self) -> Result<DMatrix<f64>> {
        self.covariance_with(&self.information)
    }

    /// The same, if the data gave this `information`.
    pub(super) fn covariance_with(&self, information: &DMatrix<f64>) -> Result<DMatrix<f64>> {
        inverse(information + DMatrix::from_diagonal(&self.priors.weights())).ok_or_else(diverged)
    }

    /// The derivatives of a function of all parameters by the unknowns.
    pub(super) fn derivatives(&self, function: impl Fn(&DVector<f64>) -> Vec<f64>) -> DMatrix<f64> {
        derivatives(&self.values, &self.free, &self.prior_sigmas, function) * self.units()
    }

    /// The standard errors of the ICMs as a function of the data's information, if one group were `known`. A pair with a failed
    /// axis has none.
    pub fn icm_sigma(&self, known: Option<Group>) -> impl Fn(&DMatrix<f64>) -> Result<Icm> {
        let open: Vec<usize> = (0..self.free.len())
            .filter(|&n| known.is_none_or(|group| !self.geometry.indices(group).contains(&self.free[n])))
            .collect();
        let change =
            self.derivatives(|values| self.geometry.with(values).icm().list().to_vec()).select_columns(&open);
        let prior = DMatrix::from_diagonal(&self.priors.weights().select_rows(&open));
        move |information| {
            let covariance = &change
                * inverse(information.select_rows(&open).select_columns(&open) + &prior)
                    .ok_or_else(diverged)?
                * change.transpose();
            let sigmas = standard_deviations(&covariance);
            Ok(Icm::from_fn(|at| {
                if self.geometry.sensing.layout.is_whole_pair(at.pair) {
                    sigmas[at.position()]
                } else {
                    f64::NAN
                }
            }))
        }
    }

    /// A basis of the undetermined directions, each led by one parameter so that it has few terms.
    pub(super) fn undetermined(&self, covariance: &DMatrix<f64>) -> Vec<Undetermined> {
        let roots = DMatrix::from_diagonal(&self.priors.weights().map(f64::sqrt));
        let covariance = &(&roots * covariance * &roots);
        let eigen = covariance.clone().symmetric_eigen();
        let names = self.names();
        let open = eigen
            .eigenvectors
            .select_columns(&(0..names.len()).filter(|&n| eigen.eigenvalues[n] > KEPT).collect::<Vec<_>>());
        let mut projector = &open * open.transpose();
        let next = |_| {
            let direction = projector.column(projector.diagonal().imax()).normalize();
            projector -= &direction * direction.transpose();
            let mut terms: Vec<_> = names
                .iter()
                .cloned()
                .zip(direction.iter().map(|step| step / direction.amax()))
                .filter(|term| term.1.abs() >= NAMED)
                .collect();
            terms.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
            Undetermined { terms, remaining: direction.dot(&(covariance * &direction)).sqrt() }
        };
        (0..open.ncols()).map(next).collect()
    }
}
