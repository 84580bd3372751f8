//! The satellite's computer and actuators: from what the sensors say to what acts in the next tick.
//!
//! It takes the orbit from the truth, since centimetres of GNSS error would not move the reference
//! attitude by a microradian.

use eotvos_core::measurements::Axes;
use eotvos_numerics::random::Streams;
use nalgebra::{UnitQuaternion, Vector3};

use super::flight::{Actuation, Flight};
use super::settings::MissionSettings;
use crate::instruments::star_tracker::{self, StarTracker};
use crate::spacecraft::attitude_control::{AttitudeControl, PLAN_DURATION};
use crate::spacecraft::attitude_filter::AttitudeFilter;
use crate::spacecraft::cold_gas::ColdGas;
use crate::spacecraft::drag_free::DragFreeControl;
use crate::spacecraft::ion_thruster::IonThruster;
use crate::spacecraft::{TICK, TICKS_PER_SECOND};

/// The acceleration along x and the angular acceleration that the DFAC channel shows, if need be without
/// one pair (table 4.1-2 of Cesare and Catastini 2008).
fn synthesis(dfac: &Axes, baselines: [f64; 3], left_out: Option<usize>) -> (f64, Vector3<f64>) {
    let differential =
        |pair: usize, axis: usize| (dfac[pair][axis] - dfac[pair + 3][axis]) / 2.0 / baselines[pair];
    let angular = Vector3::from_fn(|axis, _| match ((axis + 1) % 3, (axis + 2) % 3) {
        (i, j) if left_out == Some(i) => -2.0 * differential(j, i),
        (i, j) if left_out == Some(j) => 2.0 * differential(i, j),
        (i, j) => differential(i, j) - differential(j, i),
    });
    let used = || (0..6).filter(|index| Some(index % 3) != left_out);
    (used().map(|index| dfac[index][0]).sum::<f64>() / used().count() as f64, angular)
}

pub(super) struct Onboard {
    baselines: [f64; 3],
    filter: AttitudeFilter,
    attitude_control: AttitudeControl,
    next_plan: i64,
    dipole: Vector3<f64>,
    pub ion_thruster: IonThruster,
    cold_gas: ColdGas,
    pub drag_free: DragFreeControl,
    /// The number of ticks of shaking still to come.
    shaking: i64,
    /// The pair that does not feed the controllers, since one of its proof masses is being shaken.
    left_out: Option<usize>,
    /// For how many more ticks changes from the last measured angular acceleration are taken for bias.
    rebiasing: i64,
    last_measured: Vector3<f64>,
}

impl Onboard {
    /// Starts as if it had been running: the thrust cancels the drag, and the filter knows attitude and bias.
    pub fn new(settings: &MissionSettings, flight: &Flight, dfac: &Axes, streams: Streams) -> Self {
        let mass = settings.spacecraft.mass;
        let baselines = settings.gradiometer.baselines;
        let motion = &flight.motion;
        let measured = synthesis(dfac, baselines, None).1;
        let bias = measured - motion.angular_acceleration;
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
            dipole: Vector3::zeros(),
            ion_thruster: IonThruster::new(
                &settings.ion_thruster,
                -mass * motion.nongravitational.x,
                streams,
            ),
            cold_gas: ColdGas::new(&settings.cold_gas, streams),
            drag_free: DragFreeControl::new(&settings.drag_free, mass, streams),
            shaking: 0,
            left_out: None,
            rebiasing: 0,
            last_measured: measured,
        }
    }

    pub fn start_shaking(&mut self, seconds: i64) {
        self.cold_gas.start_shaking(seconds as usize);
        self.shaking = seconds * TICKS_PER_SECOND;
    }

    /// Feeds the controllers without one `pair`, or with all. That changes the bias, which the attitude
    /// filter takes over without a jolt.
    pub fn leave_out(&mut self, pair: Option<usize>) {
        if std::mem::replace(&mut self.left_out, pair) != pair {
            self.expect_new_bias(TICK);
        }
    }

    pub fn expect_new_bias(&mut self, seconds: f64) {
        self.rebiasing = (seconds / TICK).round() as i64;
    }

    pub fn take_dfac(&mut self, dfac: &Axes) {
        let (along_track, angular_acceleration) = synthesis(dfac, self.baselines, self.left_out);
        if self.rebiasing > 0 {
            self.filter.bias += angular_acceleration - self.last_measured;
            self.rebiasing -= 1;
        }
        self.last_measured = angular_acceleration;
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
        // The torquers are commanded with each reading of the star trackers.
        if flight.tick % star_tracker::INTERVAL == 0 {
            self.dipole = self.attitude_control.dipole(flight.time(), &self.filter, &flight.orbit);
        }
        let ion = self.ion_thruster.fire(flight.time() + TICK);
        let thrust = ion + self.cold_gas.fire();
        Actuation { thrust, thrusts: [ion.force.norm(), self.cold_gas.summed_thrust], dipole: self.dipole }
    }
}

#[cfg(test)]
mod tests {
    use eotvos_core::measurements::each_axis;

    use super::*;

    #[test]
    fn the_controllers_are_fed_as_in_table_4_1_2_of_cesare_and_catastini() {
        let mut stream = Streams::new(1).named("dfac");
        let a = each_axis(|_, _| stream.normal());
        let [lx, ly, lz] = [0.3, 0.5, 0.7];
        let c = |i: usize| (a[i][0] + a[i + 3][0]) / 2.0;
        let d = |i: usize, k: usize| (a[i][k] - a[i + 3][k]) / 2.0;
        let rows = [
            [c(1) + c(2), -d(2, 1) / lz + d(1, 2) / ly, 2.0 * d(2, 0) / lz, -2.0 * d(1, 0) / ly],
            [c(0) + c(2), -2.0 * d(2, 1) / lz, -d(0, 2) / lx + d(2, 0) / lz, 2.0 * d(0, 1) / lx],
            [c(0) + c(1), 2.0 * d(1, 2) / ly, -2.0 * d(0, 2) / lx, -d(1, 0) / ly + d(0, 1) / lx],
        ];
        for (pair, [sum, x, y, z]) in rows.into_iter().enumerate() {
            let (linear, angular) = synthesis(&a, [lx, ly, lz], Some(pair));
            assert!((linear - 0.5 * sum).abs() + (angular - Vector3::new(x, y, z)).norm() < 1e-14);
        }
    }
}
