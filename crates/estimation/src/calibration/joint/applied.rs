//! Applying all that the joint method has estimated: matrices, geometry, K2, angular couplings, delays and drifts.

use std::collections::BTreeMap;

use eotvos_core::earth::time::{DAY, Epoch};
use eotvos_core::measurements::{Archive, Layout};
use eotvos_core::settings::defaults;
use nalgebra::{DMatrix, DVector, Vector3};
use serde::{Deserialize, Serialize};

use super::JointDetails;
use super::signals::{Linear, RawSeries};
use crate::calibration::adjustment::imperfections::derivatives;
use crate::calibration::adjustment::parameters::NominalGeometry;
use crate::processing::calibration::{Calibrated, GradiometerCalibration, SINGULAR};
use crate::processing::channels::Channel;
use crate::processing::icm::Icm;
use crate::processing::segment::Segment;
use crate::processing::sensing::{LINEAR, MOTIONS, Sensing};

/// No delay of a star tracker that the method could find is as long as this (s).
const LONGEST_DELAY: f64 = 60.0;

/// What is needed, besides the parameters, to apply them to other data.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Validity {
    /// The epoch from which the result's times count, in UTC.
    pub epoch: String,
    /// The times of the first and the last sample that it rests on (s).
    pub span: [f64; 2],
    /// The next four are the [`Layout`].
    pub positions: Vec<[f64; 3]>,
    pub working: Vec<[bool; 3]>,
    pub angular_outputs: Vec<[bool; 3]>,
    pub baselines: Option<[f64; 3]>,
    pub arm_frames: bool,
    /// The numbers of the accelerometers whose mean is taken to lie where it nominally does.
    pub centre_units: Vec<usize>,
    /// By channel, what is added to its measurement to give the acceleration at which its K2 acts (m/s²).
    pub square_offset: BTreeMap<String, f64>,
    /// By channel, the noise ASD at 10 mHz by which it is weighted; empty for GOCE's gradiometer.
    pub noise: BTreeMap<String, f64>,
    /// By how much each tracker's readings are older than their time tags (s).
    pub star_tracker_delay: BTreeMap<String, f64>,
}

impl Validity {
    /// `None` if it makes no sense.
    pub fn layout(&self) -> Option<Layout> {
        let units = self.positions.len();
        let is_sound = self.working.len() == units
            && [0, units].contains(&self.angular_outputs.len())
            && (self.baselines.is_none() || units == 6)
            && !self.centre_units.is_empty()
            && self.centre_units.iter().all(|number| (1..=units).contains(number));
        let positions = self.positions.iter().copied().map(Vector3::from).collect();
        is_sound.then(|| Layout {
            positions,
            working: self.working.clone(),
            angular: self.angular_outputs.clone(),
            baselines: self.baselines,
        })
    }
}

/// The derivatives, by the `free` parameters, of the factors with which the twelve signals leak into the calibrated acceleration
/// along a `direction`, this many `days` after the matrices' own time.
pub(super) fn leakage_jacobian(
    geometry: &NominalGeometry,
    values: &DVector<f64>,
    free: &[usize],
    scales: &DVector<f64>,
    direction: &Vector3<f64>,
    days: f64,
) -> Option<DMatrix<f64>> {
    let found = geometry.with(values);
    let along = (found.alignment() * direction).transpose() * found.inverse()?.by_modes.rows_range(LINEAR);
    Some(derivatives(values, free, scales, |values| {
        let moved = geometry.with(values);
        let response = moved.of_modes();
        let mut leakage =
            &along * (response.columns(0, MOTIONS) + response.columns_range(geometry.drifting()) * days);
        let mut of_acceleration = leakage.columns_range_mut(LINEAR);
        of_acceleration -= (moved.alignment() * direction).transpose();
        leakage.data.into()
    }))
}

pub(super) struct JointCalibration {
    validity: Validity,
    geometry: NominalGeometry,
    epoch: Epoch,
    reference_time: Option<f64>,
    values: DVector<f64>,
    /// The indices of the free parameters, and their covariance.
    free: Vec<usize>,
    covariance: DMatrix<f64>,
}

impl JointCalibration {
    /// `None` for a result that lacks its [`Validity`], as those of the first release do, or whose parameters make no sense.
    pub fn new(details: &JointDetails) -> Option<Self> {
        let validity = details.validity.clone()?;
        let [first, last] = validity.span;
        let count = details.parameters.len();
        // The reference time is rounded to whole seconds.
        let is_sound = (first - 1.0..=last + 1.0).contains(&details.reference_time.unwrap_or(first))
            && [details.values.len(), details.covariance.len()] == [count; 2]
            && details.covariance.iter().all(|row| row.len() == count)
            && details.values.iter().all(|value| value.is_finite())
            && validity.noise.values().all(|asd| *asd > 0.0)
            && validity.star_tracker_delay.values().all(|delay| delay.abs() < LONGEST_DELAY);
        let sensing = Sensing::new(&validity.layout().filter(|_| is_sound)?, &defaults().ok()?).ok()?;
        let mut geometry = NominalGeometry::new(sensing, validity.arm_frames);
        geometry.centre_units = validity.centre_units.iter().map(|number| number - 1).collect();
        let names = geometry.names();
        let free: Vec<usize> = details
            .parameters
            .iter()
            .map(|name| names.iter().position(|known| known == name))
            .collect::<Option<_>>()?;
        let mut values = geometry.zeros();
        free.iter().zip(&details.values).for_each(|(&index, &value)| values[index] = value);
        Some(Self {
            epoch: Epoch::parse(&validity.epoch).ok()?,
            reference_time: details.reference_time,
            covariance: DMatrix::from_fn(count, count, |row, column| details.covariance[row][column]),
            validity,
            geometry,
            values,
            free,
        })
    }

    /// Whether its parameters give these matrices, wherever they are numbers.
    pub fn gives(&self, matrices: &[f64], icm: Option<&Icm>) -> bool {
        let found = self.geometry.with(&self.values);
        let agree = |own: &[f64], stated: &[f64]| {
            own.iter().zip(stated).all(|(own, stated)| stated.is_nan() || (own - stated).abs() < 1e-12)
        };
        agree(&super::details::row_major(&found.matrices()), matrices)
            && icm.is_none_or(|icm| agree(found.icm().list(), icm.list()))
    }

    /// The same instrument with the channels of some data, in which more may have failed.
    fn geometry_of(&self, sensing: &Sensing) -> NominalGeometry {
        let mut geometry = self.geometry.clone();
        geometry.sensing = sensing.clone();
        geometry
    }

    /// The days from the matrices' own time to one (s) since the result's epoch; `None` if they do not drift. The drifts are
    /// not continued beyond the span, where their errors would soon exceed them.
    fn days(&self, time: f64) -> Option<f64> {
        let [first, last] = self.validity.span;
        self.reference_time.map(|reference| (time.clamp(first, last) - reference) / DAY)
    }
}

impl GradiometerCalibration for JointCalibration {
    fn icm(&self, _: &dyn Archive) -> Option<Icm> {
        self.validity.baselines.map(|_| self.geometry.with(&self.values).icm())
    }

    /// The acceleration is along the gradiometer's axes, and the other signals are along those of the star trackers' mean.
    fn apply(&self, segment: &Segment, epoch: Epoch, sensing: &Sensing) -> Result<Calibrated, String> {
        let geometry = self.geometry_of(sensing);
        let found = geometry.with(&self.values);
        let mut segment = segment.clone();
        segment.advance(&found.delays());
        let shift = epoch.since(self.epoch);
        let days = segment.grid.times().filter_map(|time| self.days(time + shift)).collect();
        let offsets = sensing.channels[..geometry.squares().len()]
            .iter()
            .map(|channel| self.validity.square_offset.get(&channel.label()).copied());
        let raw = RawSeries::new(
            &segment,
            &offsets.collect::<Option<Vec<_>>>().ok_or("the calibration lacks a square_offset")?,
            days,
        );
        let mut linear =
            Linear::new(&geometry, &self.values, self.reference_time.is_some()).map_err(|_| SINGULAR)?;
        for factors in [&mut linear.signals_by_raw, &mut linear.motions.by_model] {
            let rotated = found.alignment().inverse().matrix() * factors.rows_range(LINEAR);
            factors.rows_range_mut(LINEAR).copy_from(&rotated);
        }
        let signals = (0..MOTIONS).map(|signal| raw.signal(&segment, &linear, signal)).collect();
        Ok(Calibrated { signals, by_model: linear.motions.by_model })
    }

    fn check(&self, layout: &Layout) -> Result<(), String> {
        let own = &self.geometry.sensing;
        match (own.layout.baselines, layout.baselines) {
            _ if own.layout.is_built_as(layout) => {}
            (Some(_), Some(wanted)) => {
                return Err(format!("is of a gradiometer whose baselines are not {wanted:?} m"));
            }
            _ => return Err(format!("is of {} at other positions than the data's {layout}", own.layout)),
        }
        match Channel::all(layout).into_iter().find(|channel| !own.channels.contains(channel)) {
            Some(channel) => Err(format!("has no calibration of {}, which had failed", channel.label())),
            None => Ok(()),
        }
    }

    fn noise(&self, channel: Channel) -> Option<f64> {
        self.validity.noise.get(&channel.label()).copied()
    }

    fn leakage_covariance(
        &self,
        direction: &Vector3<f64>,
        instant: Epoch,
        sensing: &Sensing,
    ) -> Option<DMatrix<f64>> {
        let mut scales = self.geometry.zeros();
        self.free
            .iter()
            .zip(&self.covariance.diagonal())
            .for_each(|(&index, variance)| scales[index] = 100.0 * variance.sqrt());
        let days = self.days(instant.since(self.epoch)).unwrap_or(0.0);
        let change =
            leakage_jacobian(&self.geometry_of(sensing), &self.values, &self.free, &scales, direction, days)?;
        Some(&change * &self.covariance * change.transpose())
    }

    fn clock_offset(&self, name: &str, _: Epoch) -> Option<f64> {
        self.validity.star_tracker_delay.get(name).copied()
    }

    fn span(&self) -> Option<[Epoch; 2]> {
        Some(self.validity.span.map(|time| self.epoch.after(time)))
    }
}
