//! Collects what the sensors and the truth give into blocks, from the epoch to the timeline's end.

use super::settings::MissionSettings;
use super::telemetry::Telemetry;
use crate::instruments::star_tracker::StarTracker;
use eotvos_numerics::random::Streams;
use std::collections::VecDeque;
use std::ops::Range;

use eotvos_core::measurements::{Measurements, Phase, PhaseKind};
use nalgebra::{Matrix3, UnitQuaternion, Vector3};

use super::flight::Flight;
use crate::instruments::gradiometer::{Gradiometer, GradiometerOutput};
use crate::instruments::science_channel::{TruthFilter, truth_filter};
use crate::spacecraft::TICKS_PER_SECOND;
use crate::truth::TrueState;

/// A segment of a run. Its science channel and truth lag the other series by 20 s.
pub struct Block {
    pub measurements: Measurements,
    pub truth: Vec<TrueState>,
}

/// What went less than well, for the user to know.
#[derive(Default)]
pub(super) struct Incidents {
    pub saturated_samples: u64,
    pub blind_readings: u64,
    pub largest_pointing_error: f64,
}

pub(super) struct Recorder {
    /// The time that is recorded, in seconds since the epoch. It grows with each phase.
    span: Range<f64>,
    record_dfac: bool,
    /// The time (s) until which a carrier saturates the science channel, which is no incident.
    carrier_until: f64,
    empty: Measurements,
    block: Block,
    /// The anti-alias filter for the motion's 15 linear terms and the angular rate.
    filter: TruthFilter<18>,
    /// The states whose filtered parts are not ready yet.
    waiting: VecDeque<TrueState>,
    /// The number of ticks from each whole second to the science sample.
    science_tick: i64,
    pub telemetry: Telemetry,
    pub keeps_states: bool,
    pub incidents: Incidents,
}

impl Recorder {
    pub fn new(settings: &MissionSettings, streams: Streams) -> Self {
        let empty = settings.instruments();
        Self {
            span: 0.0..0.0,
            record_dfac: false,
            carrier_until: 0.0,
            block: Block { measurements: empty.clone(), truth: Vec::new() },
            empty,
            filter: truth_filter(),
            waiting: VecDeque::new(),
            science_tick: settings.telemetry.science_tick(),
            telemetry: Telemetry::new(&settings.telemetry, streams),
            keeps_states: true,
            incidents: Incidents::default(),
        }
    }

    pub fn begin(&mut self, phase: Phase, record_dfac: bool) {
        (self.span.end, self.record_dfac) = (phase.end, record_dfac);
        if phase.kind == PhaseKind::K2 {
            self.carrier_until = phase.end;
        }
        self.block.measurements.phases.push(phase);
    }

    /// The time up to which the timeline has been begun (s).
    pub fn end(&self) -> f64 {
        self.span.end
    }

    /// The current block's measurements, in which commands are noted.
    pub fn commands(&mut self) -> &mut Measurements {
        &mut self.block.measurements
    }

    pub fn take_block(&mut self) -> Block {
        std::mem::replace(&mut self.block, Block { measurements: self.empty.clone(), truth: Vec::new() })
    }

    pub fn add_gradiometer(
        &mut self,
        flight: &Flight,
        gradiometer: &Gradiometer,
        output: &GradiometerOutput,
    ) {
        let measurements = &mut self.block.measurements;
        if self.record_dfac
            && self.span.contains(&output.dfac.time)
            && self.telemetry.arrives(output.dfac.time)
        {
            measurements.dfac.push(output.dfac.time, output.dfac.acceleration, output.dfac.saturated);
        }
        if let Some(science) = output.science.filter(|science| self.span.contains(&science.time))
            && let Some(acceleration) = self.telemetry.science(science.time, science.acceleration)
        {
            measurements.gradiometer.push(science.time, acceleration, science.saturated);
            let saturated = science.saturated.as_flattened().contains(&true);
            self.incidents.saturated_samples += u64::from(saturated && science.time >= self.carrier_until);
        }
        let is_epoch =
            flight.tick % TICKS_PER_SECOND == self.science_tick && self.span.contains(&flight.time());
        if is_epoch {
            self.incidents.largest_pointing_error =
                self.incidents.largest_pointing_error.max(flight.pointing_error());
        }
        if self.keeps_states {
            self.add_truth(flight, gradiometer, output, is_epoch);
        }
    }

    fn add_truth(
        &mut self,
        flight: &Flight,
        gradiometer: &Gradiometer,
        output: &GradiometerOutput,
        is_epoch: bool,
    ) {
        let motion = &flight.motion;
        if is_epoch {
            self.waiting.push_back(TrueState {
                time: flight.time(),
                position: flight.orbit.position,
                velocity: flight.orbit.velocity,
                attitude: flight.body.attitude,
                gravity_gradient: motion.gravity_gradient,
                angular_velocity: motion.rate,
                angular_acceleration: motion.angular_acceleration,
                nongravitational_acceleration: motion.nongravitational,
                acceleration: Default::default(),
                conditions: flight.conditions(),
            });
        }
        let mut row = [0.0; 18];
        row[..15].copy_from_slice(&motion.linear_terms());
        row[15..].copy_from_slice(motion.rate.as_slice());
        let (Some(filtered), Some(science)) = (self.filter.push(row), output.science) else { return };
        if let Some(state) = self.waiting.pop_front_if(|state| state.time == science.time) {
            let vector = |first: usize| Vector3::from_column_slice(&filtered[first..][..3]);
            let moved = state.conditions.map_or(Vector3::zeros(), |conditions| conditions.centre_of_mass);
            self.block.truth.push(TrueState {
                nongravitational_acceleration: vector(0)
                    + Matrix3::from_column_slice(&filtered[3..12]) * moved,
                angular_acceleration: vector(12),
                angular_velocity: vector(15),
                acceleration: gradiometer.true_acceleration(&std::array::from_fn(|term| filtered[term])),
                ..state
            });
        }
    }

    pub fn add_stars(
        &mut self,
        time: f64,
        trackers: &[StarTracker],
        readings: &[Option<UnitQuaternion<f64>>],
    ) {
        if self.span.contains(&time) && self.telemetry.arrives(time) {
            self.incidents.blind_readings += u64::from(readings.iter().all(Option::is_none));
            for ((series, tracker), reading) in
                self.block.measurements.star_trackers.iter_mut().zip(trackers).zip(readings)
            {
                series.time.push(time + tracker.time_offset);
                series.attitude.push(*reading);
            }
        }
    }

    pub fn add_position(&mut self, time: f64, position: Vector3<f64>) {
        if self.span.contains(&time) && self.telemetry.arrives(time) {
            self.block.measurements.orbit.time.push(time);
            self.block.measurements.orbit.position.push(position);
        }
    }
}
