//! Applying all that the joint method has estimated: matrices, geometry, K2, angular couplings, delays and drifts.

use std::collections::BTreeMap;

use eotvos_core::earth::time::{DAY, Epoch};
use eotvos_core::measurements::{Axes, Measurements};
use nalgebra::DVector;
use serde::{Deserialize, Serialize};

use super::JointDetails;
use super::conditions::WITH_STARS;
use super::signals::{Linear, RawSeries};
use crate::calibration::adjustment::imperfections::{Group, NominalGeometry};
use crate::processing::calibration::GradiometerCalibration;
use crate::processing::icm::Icm;
use crate::processing::segment::Segment;

/// No delay of a star tracker that the method could find is as long as this (s).
const LONGEST_DELAY: f64 = 60.0;

/// What is needed, besides the parameters, to apply them to other data.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Validity {
    /// The epoch from which the result's times count, in UTC.
    pub epoch: String,
    /// The times of the first and the last sample that it rests on (s).
    pub span: [f64; 2],
    pub baselines: [f64; 3],
    pub arm_frames: bool,
    /// What is added to each axis's measurement to give the acceleration at which its K2 acts (m/s²).
    pub square_offset: Axes,
    /// By how much each tracker's readings are older than their time tags (s).
    pub star_tracker_delay: BTreeMap<String, f64>,
}

pub(super) struct JointCalibration {
    validity: Validity,
    epoch: Epoch,
    reference_time: Option<f64>,
    values: DVector<f64>,
    linear: Linear,
    icm: Icm,
}

impl JointCalibration {
    /// `None` for a result that lacks its [`Validity`], as those of the first release do, or whose parameters make no sense
    /// or do not give its `icm`.
    pub fn new(details: &JointDetails, icm: &Icm) -> Option<Self> {
        let validity = details.validity.clone()?;
        let [first, last] = validity.span;
        // The reference time is rounded to whole seconds.
        let is_sound = (first - 1.0..=last + 1.0).contains(&details.reference_time.unwrap_or(first))
            && details.parameters.len() == details.values.len()
            && details.values.iter().all(|value| value.is_finite())
            && validity.star_tracker_delay.values().all(|delay| delay.abs() < LONGEST_DELAY);
        if !is_sound {
            return None;
        }
        let names: Vec<String> = Group::names().collect();
        let mut values = DVector::zeros(Group::COUNT);
        for (name, &value) in details.parameters.iter().zip(&details.values) {
            values[names.iter().position(|known| known == name)?] = value;
        }
        let geometry = NominalGeometry { baselines: validity.baselines, arm_frames: validity.arm_frames };
        let own = geometry.with(&values).icm();
        if Icm::from_fn(|at| own[at] - icm[at]).largest().1 > 1e-12 {
            return None;
        }
        Some(Self {
            epoch: Epoch::parse(&validity.epoch).ok()?,
            reference_time: details.reference_time,
            linear: Linear::new(geometry, &values, details.reference_time.is_some()).ok()?,
            icm: own,
            values,
            validity,
        })
    }
}

impl GradiometerCalibration for JointCalibration {
    fn icm(&self, _: &Measurements) -> Icm {
        self.icm
    }

    /// The drifts are not continued beyond the span, where their errors would soon exceed them.
    fn apply(&self, segment: &Segment, measurements: &Measurements) -> Vec<Vec<f64>> {
        let mut segment = segment.clone();
        segment.advance(&self.values.as_slice()[Group::Delay.indices()]);
        let (shift, [first, last]) = (measurements.epoch.since(self.epoch), self.validity.span);
        let days = self.reference_time.into_iter().flat_map(|reference| {
            segment.grid.times().map(move |time| ((time + shift).clamp(first, last) - reference) / DAY)
        });
        let raw = RawSeries::new(&segment, &self.validity.square_offset, days.collect());
        (0..WITH_STARS).map(|row| raw.condition(&segment, &self.linear, row)).collect()
    }

    fn baselines(&self) -> Option<[f64; 3]> {
        Some(self.validity.baselines)
    }

    fn clock_offset(&self, name: &str, _: Epoch) -> Option<f64> {
        self.validity.star_tracker_delay.get(name).copied()
    }

    fn span(&self) -> Option<[Epoch; 2]> {
        Some(self.validity.span.map(|time| self.epoch.after(time)))
    }
}
