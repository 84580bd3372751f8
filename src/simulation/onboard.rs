//! The satellite's computer and actuators: from what the sensors say to what acts in the next tick.
//!
//! It takes the orbit from the truth, since centimetres of GNSS error would not move the reference
//! attitude by a microradian.

use nalgebra::{UnitQuaternion, Vector3};

use super::flight::{Actuation, Flight};
use super::settings::MissionSettings;
use crate::dataset::Axes;
use crate::instruments::star_tracker::{self, StarTracker};
use crate::numerics::random::Streams;
use crate::spacecraft::attitude_control::{AttitudeControl, PLAN_DURATION};
use crate::spacecraft::attitude_filter::AttitudeFilter;
use crate::spacecraft::cold_gas::ColdGas;
use crate::spacecraft::drag_free::DragFreeControl;
use crate::spacecraft::ion_thruster::IonThruster;
use crate::spacecraft::{TICK, TICKS_PER_SECOND};

/// The acceleration along x and the angular acceleration that the DFAC channel shows.
fn synthesis(dfac: &Axes, [lx, ly, lz]: [f64; 3]) -> (f64, Vector3<f64>) {
    let differential = |pair: usize, axis: usize| (dfac[pair][axis] - dfac[pair + 3][axis]) / 2.0;
    let angular = Vector3::new(
        differential(1, 2) / ly - differential(2, 1) / lz,
        differential(2, 0) / lz - differential(0, 2) / lx,
        differential(0, 1) / lx - differential(1, 0) / ly,
    );
    (dfac.iter().map(|accelerometer| accelerometer[0]).sum::<f64>() / 6.0, angular)
}

pub(super) struct Onboard {
    baselines: [f64; 3],
    filter: AttitudeFilter,
    attitude_control: AttitudeControl,
    next_plan: i64,
    ion_thruster: IonThruster,
    cold_gas: ColdGas,
    pub drag_free: DragFreeControl,
    /// Ticks of shaking still to come.
    shaking: i64,
}

impl Onboard {
    /// As if it had been running: the thrust cancels the drag, and the filter knows attitude and bias.
    pub fn new(settings: &MissionSettings, flight: &Flight, dfac: &Axes, streams: Streams) -> Self {
        let (mass, baselines, motion) =
            (settings.spacecraft.mass, settings.gradiometer.baselines, &flight.motion);
        let bias = synthesis(dfac, baselines).1 - motion.angular_acceleration;
        Self {
            baselines,
            filter: AttitudeFilter::new(
                settings.attitude_control.filter_bandwidth,
                flight.body.attitude,
                motion.rate,
                bias,
            ),
            attitude_control: AttitudeControl::new(&settings.attitude_control, flight.body.inertia),
            next_plan: flight.tick,
            ion_thruster: IonThruster::new(
                &settings.ion_thruster,
                -mass * motion.nongravitational.x,
                streams,
            ),
            cold_gas: ColdGas::new(&settings.cold_gas, streams),
            drag_free: DragFreeControl::new(&settings.drag_free, mass, streams),
            shaking: 0,
        }
    }

    pub fn start_shaking(&mut self, seconds: i64) {
        self.cold_gas.start_shaking(seconds as usize);
        self.shaking = seconds * TICKS_PER_SECOND;
    }

    pub fn take_dfac(&mut self, dfac: &Axes) {
        let (along_track, angular_acceleration) = synthesis(dfac, self.baselines);
        self.filter.advance(&angular_acceleration);
        self.drag_free.steer(&mut self.ion_thruster, along_track, self.shaking > 0);
        self.shaking -= 1;
    }

    pub fn take_stars(&mut self, trackers: &[StarTracker], readings: &[Option<UnitQuaternion<f64>>]) {
        let seeing = trackers
            .iter()
            .zip(readings)
            .filter_map(|(tracker, reading)| Some((tracker.mounting, (*reading)?)));
        self.filter.correct(seeing, star_tracker::INTERVAL as f64 * TICK);
    }

    pub fn actuate(&mut self, flight: &Flight) -> Actuation {
        if flight.tick >= self.next_plan {
            self.attitude_control.plan(
                flight.time(),
                flight.orbit.angular_rate(),
                &flight.magnetic_forecast(),
            );
            self.next_plan += PLAN_DURATION * TICKS_PER_SECOND;
        }
        Actuation {
            thrust: self.ion_thruster.fire() + self.cold_gas.fire(),
            dipole: self.attitude_control.dipole(flight.time(), &self.filter, &flight.orbit),
        }
    }
}
