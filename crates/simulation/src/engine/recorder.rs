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
use super::sensors::Sensors;
use crate::instruments::Sample;
use crate::instruments::read_out::Reading;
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

/// Puts NaN on the outputs that are not `working`.
fn blank(values: &mut [[f64; 3]], working: &[[bool; 3]]) {
    let outputs = values.as_flattened_mut().iter_mut().zip(working.as_flattened());
    outputs.filter(|output| !output.1).for_each(|output| *output.0 = f64::NAN);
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

    pub fn add_dfac(&mut self, dfac: &Reading) {
        if self.record_dfac && self.span.contains(&dfac.time) && self.telemetry.arrives(dfac.time) {
            let mut acceleration = dfac.acceleration;
            blank(&mut acceleration, &self.empty.layout.working);
            self.block.measurements.dfac.push(dfac.time, acceleration, dfac.saturated);
        }
    }

    fn add_science(&mut self, mut sample: Sample) {
        if !(self.span.contains(&sample.time)
            && self.telemetry.science(sample.time, &mut sample.acceleration))
        {
            return;
        }
        let Measurements { layout, gradiometer: series, .. } = &mut self.block.measurements;
        blank(&mut sample.acceleration, &layout.working);
        blank(&mut sample.angular_acceleration, &layout.angular);
        series.time.push(sample.time);
        series.acceleration.push(&sample.acceleration);
        series.saturated.push(&sample.saturated);
        series.angular_acceleration.push(&sample.angular_acceleration);
        let saturated = layout.axes().any(|(unit, axis)| sample.saturated[unit][axis]);
        self.incidents.saturated_samples += u64::from(saturated && sample.time >= self.carrier_until);
    }

    /// Takes a tick's state, and its `science` sample if it has one.
    pub fn add_tick(&mut self, flight: &Flight, sensors: &Sensors, science: Option<Sample>) {
        let ready = science.as_ref().map(|sample| sample.time);
        science.into_iter().for_each(|sample| self.add_science(sample));
        let is_epoch =
            flight.tick % TICKS_PER_SECOND == self.science_tick && self.span.contains(&flight.time());
        if is_epoch {
            self.incidents.largest_pointing_error =
                self.incidents.largest_pointing_error.max(flight.pointing_error());
        }
        if self.keeps_states {
            self.add_truth(flight, sensors, ready, is_epoch);
        }
    }

    /// The state of the time that is `ready` gets its filtered parts.
    fn add_truth(&mut self, flight: &Flight, sensors: &Sensors, ready: Option<f64>, is_epoch: bool) {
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
        let (Some(filtered), Some(time)) = (self.filter.push(row), ready) else { return };
        if let Some(state) = self.waiting.pop_front_if(|state| state.time == time) {
            let vector = |first: usize| Vector3::from_column_slice(&filtered[first..][..3]);
            let moved = state.conditions.map_or(Vector3::zeros(), |conditions| conditions.centre_of_mass);
            self.block.truth.push(TrueState {
                nongravitational_acceleration: vector(0)
                    + Matrix3::from_column_slice(&filtered[3..12]) * moved,
                angular_acceleration: vector(12),
                angular_velocity: vector(15),
                acceleration: sensors.true_acceleration(&std::array::from_fn(|term| filtered[term])),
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
