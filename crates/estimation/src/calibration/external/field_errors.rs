//! The a-priori field's covariance, propagated to the spectra of the gradients (Mayrhofer 2008, sections 6.2 and 6.3).
//!
//! Mayrhofer forms `A Σ Aᵀ` for every two epochs. We draw a field of errors from Σ, and take the spectra of
//! its gradients along the same orbit. That is the same in the mean, and costs one synthesis.

use std::path::Path;

use eotvos_core::earth::gravity::GravityModel;
use eotvos_core::earth::gravity_errors::{self, OrderBlocks};
use eotvos_core::error::{Error, Result};
use eotvos_io::formats::covariance;
use eotvos_numerics::cross_spectra::{ComplexMatrix, CrossSpectra};
use eotvos_numerics::random::Streams;
use eotvos_numerics::window::{BandWindow, taper};
use nalgebra::UnitQuaternion;

use super::ExternalSettings;
use crate::calibration::adjustment::observed::Observed;
use crate::processing::field::Tensors;
use crate::processing::tensor::{components, series_of};

/// The longest time over which the errors' spectra are taken (s): eight revolutions.
const DURATION: f64 = 43_200.0;
/// The fewest spectral values that are averaged into a CSD.
const LEAST: f64 = 20.0;

/// One random draw of the a-priori field's errors.
pub(super) struct Drawn(GravityModel);

pub(super) struct FieldErrors(CrossSpectra);

impl Drawn {
    pub fn new(model: &GravityModel, settings: &ExternalSettings) -> Result<Self> {
        let refuse = |cause: &dyn std::fmt::Display| Error::setting("covariance", cause);
        let blocks = settings
            .covariance
            .as_ref()
            .map_or(Ok(OrderBlocks::default()), |file| covariance::read(Path::new(&file.0)));
        let stream = &mut Streams::new(0).named("external/field_errors");
        gravity_errors::draw(model, &blocks.map_err(|cause| refuse(&cause))?, stream)
            .map(Self)
            .map_err(|cause| refuse(&cause))
    }

    /// The spectra of the drawn field's gradients along the start of a segment that has these attitudes.
    pub fn along(&self, observed: &Observed, attitudes: &[UnitQuaternion<f64>]) -> FieldErrors {
        let grid = observed.segment.grid;
        let valid = observed.stars.valid();
        let count = grid
            .count
            .min(valid.iter().position(|&valid| valid).unwrap_or(0) + (DURATION / grid.step) as usize);
        let tensors = Tensors::along(&self.0, false, &observed.track, count);
        let known: Vec<bool> =
            (0..count).map(|n| valid[n] && observed.stars.seen[n] && tensors.is_known(n)).collect();
        let spectra = BandWindow::new(taper(&known, 600.0 / grid.step), grid.step, [0.0, f64::INFINITY]).map(
            |window| {
                let errors = series_of((0..count).map(|n| components(&tensors.seen_from(&attitudes[n], n))));
                CrossSpectra::new(&window, &errors.map(|series| window.spectrum(&series)), |_| true)
            },
        );
        FieldErrors(spectra.unwrap_or_default())
    }
}

impl FieldErrors {
    /// CSD matrix of the errors of the six gradients (1/s⁴/Hz).
    pub fn at(&self, frequency: f64) -> ComplexMatrix {
        self.0.csd_near(frequency, LEAST).unwrap_or_else(|| ComplexMatrix::zeros(6, 6))
    }
}
