//! The satellite's computer and actuators: from what the sensors say to what acts in the next tick.
//!
//! It takes the orbit from the truth, since centimetres of GNSS error would not move the reference
//! attitude by a microradian.

use eotvos_numerics::random::Streams;
use nalgebra::{Matrix3, UnitQuaternion, Vector3};

use super::flight::{Actuation, Flight};
use super::settings::MissionSettings;
use crate::instruments::Feedback;
use crate::instruments::star_tracker::{self, StarTracker};
use crate::spacecraft::attitude_control::{AttitudeControl, PLAN_DURATION, attitude_error};
use crate::spacecraft::attitude_filter::AttitudeFilter;
use crate::spacecraft::cold_gas::ColdGas;
use crate::spacecraft::drag_free::DragFreeControl;
use crate::spacecraft::ion_thruster::IonThruster;
use crate::spacecraft::proportional::ProportionalThrusters;
use crate::spacecraft::{Load, TICK, TICKS_PER_SECOND};

pub(super) struct Onboard {
    filter: AttitudeFilter,
    /// The magnetic torquers' controller; `None` if they are off.
    attitude_control: Option<AttitudeControl>,
    next_plan: i64,
    dipole: Vector3<f64>,
    pub ion_thruster: Option<IonThruster>,
    cold_gas: Option<ColdGas>,
    pub proportional: Option<ProportionalThrusters>,
    pub drag_free: DragFreeControl,
    /// The number of ticks of shaking still to come.
    shaking: i64,
    /// For how many more ticks changes from the last measured angular acceleration are taken for bias.
    rebiasing: i64,
    last_measured: Vector3<f64>,
    /// The matrix from the thrusters' torque to the angular acceleration about the axes on which none is measured.
    by_torque: Option<Matrix3<f64>>,
    /// The thrusters' torque in the last tick (N m).
    torque: Vector3<f64>,
}

impl Onboard {
    /// Starts as if it had been running: the thrust cancels the drag, and the filter knows attitude and bias. `unmeasured`
    /// projects onto the angular accelerations that the `feedback` lacks.
    pub fn new(
        settings: &MissionSettings,
        flight: &Flight,
        feedback: Feedback,
        unmeasured: Option<Matrix3<f64>>,
        streams: Streams,
    ) -> Self {
        let MissionSettings { spacecraft, attitude_control, ion_thruster, .. } = settings;
        let motion = &flight.motion;
        let bias = feedback.angular_acceleration - motion.angular_acceleration;
        let drag = -spacecraft.mass * motion.nongravitational.x;
        let against_drag = if ion_thruster.is_some() { 0.0 } else { drag };
        Self {
            filter: AttitudeFilter::new(
                attitude_control.filter_bandwidth,
                flight.body.attitude,
                motion.rate,
                bias,
            ),
            attitude_control: (attitude_control.dipole_limit > 0.0)
                .then(|| AttitudeControl::new(attitude_control, flight.body.inertia)),
            next_plan: flight.tick,
            dipole: Vector3::zeros(),
            ion_thruster: ion_thruster.as_ref().map(|own| IonThruster::new(own, drag, streams)),
            cold_gas: settings.cold_gas.as_ref().map(|own| ColdGas::new(own, streams)),
            proportional: settings
                .proportional_thrusters
                .as_ref()
                .map(|own| ProportionalThrusters::new(own, spacecraft, against_drag, streams)),
            drag_free: DragFreeControl::new(&settings.drag_free, spacecraft.mass, streams),
            shaking: 0,
            rebiasing: 0,
            last_measured: feedback.angular_acceleration,
            by_torque: unmeasured
                .zip(flight.body.inertia.try_inverse())
                .map(|(unmeasured, inverse)| unmeasured * inverse),
            torque: Vector3::zeros(),
        }
    }

    pub fn start_shaking(&mut self, seconds: i64) {
        self.cold_gas.iter_mut().for_each(|cold_gas| cold_gas.start_shaking(seconds as usize));
        self.shaking = seconds * TICKS_PER_SECOND;
        self.proportional.iter_mut().for_each(|thrusters| thrusters.start_shaking(self.shaking));
    }

    /// Lets the attitude filter take over a change of the measured bias without a jolt.
    pub fn expect_new_bias(&mut self, seconds: f64) {
        self.rebiasing = (seconds / TICK).round() as i64;
    }

    pub fn take_feedback(&mut self, Feedback { along_track, angular_acceleration }: Feedback) {
        if self.rebiasing > 0 {
            self.filter.bias += angular_acceleration - self.last_measured;
            self.rebiasing -= 1;
        }
        self.last_measured = angular_acceleration;
        self.filter.advance(
            &self
                .by_torque
                .map_or(angular_acceleration, |by_torque| angular_acceleration + by_torque * self.torque),
        );
        // What the proportional thrusters shake along x is not to be cancelled.
        let shaken = self.proportional.as_ref().map_or(0.0, |thrusters| thrusters.shaken_along_track);
        self.drag_free.steer(along_track - shaken, self.shaking > 0, |change| match &mut self.ion_thruster {
            Some(thruster) => thruster.adjust(change),
            None => self.proportional.as_mut().is_some_and(|thrusters| thrusters.adjust(change)),
        });
        self.shaking -= 1;
    }

    pub fn take_stars(&mut self, trackers: &[StarTracker], readings: &[Option<UnitQuaternion<f64>>]) {
        let seeing = trackers
            .iter()
            .zip(readings)
            .filter_map(|(tracker, reading)| Some((tracker.mounting, (*reading)?)));
        self.filter.correct(seeing, star_tracker::INTERVAL as f64 * TICK);
    }

    /// The torquers and the thrusters' attitude control are commanded with each reading of the star trackers.
    fn control_attitude(&mut self, flight: &Flight) {
        let is_due = flight.tick % star_tracker::INTERVAL == 0;
        if let Some(control) = &mut self.attitude_control {
            if flight.tick >= self.next_plan {
                control.plan(flight.time(), flight.orbit.angular_rate(), &flight.magnetic_forecast());
                self.next_plan += PLAN_DURATION * TICKS_PER_SECOND;
            }
            if is_due {
                self.dipole = control.dipole(flight.time(), &self.filter, &flight.orbit);
            }
        }
        if let Some(thrusters) = self.proportional.as_mut().filter(|_| is_due) {
            thrusters.hold(&attitude_error(&self.filter, &flight.orbit));
        }
    }

    pub fn actuate(&mut self, flight: &Flight) -> Actuation {
        self.control_attitude(flight);
        let ion = self
            .ion_thruster
            .as_mut()
            .map_or(Load::default(), |thruster| thruster.fire(flight.time() + TICK));
        let (mut thrust, mut gas) = (ion, 0.0);
        if let Some(thrusters) = &mut self.cold_gas {
            thrust = thrust + thrusters.fire();
            gas += thrusters.summed_thrust;
        }
        if let Some(thrusters) = &mut self.proportional {
            thrust = thrust + thrusters.fire();
            gas += thrusters.summed_thrust;
        }
        self.torque = thrust.torque;
        Actuation { thrust, thrusts: [ion.force.norm(), gas], dipole: self.dipole }
    }
}
