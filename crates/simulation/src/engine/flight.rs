//! The true motion of the satellite, tick by tick, under its surroundings and its actuators.

use super::wind::Wind;
use crate::spacecraft::fuel::Fuel;
use crate::spacecraft::temperature::TemperatureSettings;
use crate::truth::Conditions;
use eotvos_core::earth::atmosphere::Air;
use eotvos_core::earth::sky::Event;
use eotvos_core::error::{Error, Result};
use eotvos_numerics::harmonics::Derivatives;
use eotvos_numerics::noise::{Noise, ShapingFilter};
use eotvos_numerics::random::Streams;
use nalgebra::{Rotation3, UnitQuaternion, Vector3};

use super::arc::{ARC_TICKS, Arc};
use super::environment::Environment;
use super::settings::MissionSettings;
use crate::instruments::Motion;
use crate::spacecraft::attitude_control::{FORECAST_STEPS, PLAN_STEP};
use crate::spacecraft::body::{RigidBody, gravity_gradient_torque};
use crate::spacecraft::orbit::OrbitState;
use crate::spacecraft::surface::Surface;
use crate::spacecraft::{Load, TICK_RATE};

/// The rate (rad/s) beyond which a tick is too long a step.
const FASTEST_SPIN: f64 = 0.1;

/// The number of ticks between evaluations of the panels. Their loads turn with the body, over minutes, and
/// are extrapolated linearly; the fluctuations of the air's density enter at every tick.
const SURFACE_INTERVAL: i64 = 5;

/// What the actuators do during a tick.
#[derive(Default)]
pub(super) struct Actuation {
    pub thrust: Load,
    /// The thrust of the ion thruster, and the summed thrust of all others (N).
    pub thrusts: [f64; 2],
    /// The dipole of the magnetic torquers, in body axes (A m²).
    pub dipole: Vector3<f64>,
}

pub(super) struct Flight {
    environment: Environment,
    arc: Arc,
    fuel: Fuel,
    temperature: TemperatureSettings,
    wind: Option<Wind>,
    /// The velocity of the wind at the last evaluation of the panels, in the GCRS (m/s).
    wind_velocity: Vector3<f64>,
    residual_dipole: Vector3<f64>,
    surface: Surface,
    /// The loads of air of unit density and of light, at the last evaluation and the one before.
    surface_loads: Option<[[Load; 2]; 2]>,
    density_fluctuation: Noise,
    /// The orbit at tick 0, which the ticks before it only lead up to.
    initial: OrbitState,
    /// The non-gravitational acceleration in the GCRS (m/s²), at this tick and the last.
    nongravitational_history: [Vector3<f64>; 2],
    pub tick: i64,
    pub orbit: OrbitState,
    pub body: RigidBody,
    pub motion: Motion,
}

impl Flight {
    /// Starts at `first_tick`, before the epoch, at rest in the local orbital frame and, unless thrusters hold it, heading into the wind.
    pub fn new(
        settings: &MissionSettings,
        environment: Environment,
        first_tick: i64,
        streams: Streams,
    ) -> Result<Self> {
        let initial = environment.initial_state(settings.world())?;
        let mut arc = Arc::new(&environment, first_tick..0, 0, &initial)?;
        let back = |orbit, tick| arc.step(&orbit, environment.gm(), tick, -1, &Vector3::zeros()).0;
        let orbit = (first_tick + 1..=0).rev().fold(initial, back);
        let wind = orbit.local_frame().inverse()
            * (orbit.velocity - arc.sky.orientation.angular_velocity().cross(&orbit.position));
        let is_held = settings
            .proportional_thrusters
            .as_ref()
            .is_some_and(|thrusters| thrusters.attitude_bandwidth > 0.0);
        let yaw = if settings.forces.drag && !is_held { wind.y.atan2(wind.x) } else { 0.0 };
        let heading = UnitQuaternion::new(yaw * Vector3::z());
        let fluctuation = ShapingFilter::new(&settings.atmosphere.fluctuation, TICK_RATE);
        Ok(Self {
            environment,
            arc,
            fuel: Fuel::new(&settings.fuel, settings.spacecraft.mass)?,
            temperature: settings.temperature.clone(),
            wind: Wind::new(&settings.wind, TICK_RATE / SURFACE_INTERVAL as f64, streams),
            wind_velocity: Vector3::zeros(),
            residual_dipole: settings.spacecraft.magnetic_dipole.into(),
            surface: Surface::new(&settings.spacecraft.surface),
            density_fluctuation: Noise::new(fluctuation, streams.named("atmosphere/fluctuation")),
            surface_loads: None,
            initial,
            nongravitational_history: [Vector3::zeros(); 2],
            tick: first_tick,
            body: RigidBody::new(
                settings.spacecraft.inertia(),
                UnitQuaternion::from(orbit.local_frame()) * heading,
                heading.inverse() * (orbit.angular_rate() * Vector3::y()),
            ),
            orbit,
            motion: Motion::default(),
        })
    }

    pub fn time(&self) -> f64 {
        self.tick as f64 / TICK_RATE
    }

    /// Moves to the next tick, at which `actuation` acts.
    pub fn advance(&mut self, actuation: &Actuation) -> Result<()> {
        if self.tick == self.arc.ticks.end {
            self.arc = Arc::new(&self.environment, self.tick..self.tick + ARC_TICKS, self.tick, &self.orbit)?;
        }
        let gm = self.environment.gm();
        let nongravitational =
            1.5 * self.nongravitational_history[0] - 0.5 * self.nongravitational_history[1];
        let (orbit, disturbing_tensor) = self.arc.step(&self.orbit, gm, self.tick, 1, &nongravitational);
        self.tick += 1;
        self.orbit = if self.tick == 0 { self.initial } else { orbit };

        let attitude = self.body.next_attitude().to_rotation_matrix();
        let tensor = Derivatives::of_point_mass(gm, &self.orbit.position).tensor + disturbing_tensor;
        let gradient_in = |attitude: Rotation3<f64>| attitude.matrix().tr_mul(&tensor) * attitude.matrix();
        let mut load =
            self.surface_and_magnetic_load(&attitude.inverse(), &actuation.dipole) + actuation.thrust;
        if self.fuel.is_used() && self.tick > 0 {
            self.fuel.burn(actuation.thrusts, self.time())?;
            load.torque -= self.fuel.centre_of_mass.cross(&load.force);
        }
        if self.environment.forces.gravity_gradient_torque {
            load.torque += gravity_gradient_torque(&self.body.inertia, &gradient_in(attitude));
        }
        self.body.advance(&load.torque);
        self.motion = Motion {
            nongravitational: load.force / self.fuel.mass,
            gravity_gradient: gradient_in(self.body.attitude.to_rotation_matrix()),
            rate: self.body.rate(),
            angular_acceleration: self.body.angular_acceleration(),
            centre_of_mass: self.fuel.centre_of_mass,
            temperature: self.next_temperature(),
        };
        self.nongravitational_history =
            [attitude * self.motion.nongravitational, self.nongravitational_history[0]];
        match self.motion.rate.amax() {
            ..FASTEST_SPIN => Ok(()),
            _ => Err(Error::Failed(format!("the satellite spins out of control after {:.0} s", self.time()))),
        }
    }

    fn next_temperature(&self) -> f64 {
        if self.temperature.is_steady() {
            return 0.0;
        }
        self.temperature.next(self.motion.temperature, &self.orbit, &self.arc.sky.ephemeris.sun(self.time()))
    }

    /// `None` if the scenario keeps them all constant.
    pub fn conditions(&self) -> Option<Conditions> {
        (self.wind.is_some() || self.fuel.is_used() || !self.temperature.is_steady()).then_some(Conditions {
            temperature: self.motion.temperature,
            wind: self.wind_velocity,
            mass: self.fuel.mass,
            centre_of_mass: self.fuel.centre_of_mass,
        })
    }

    fn surface_and_magnetic_load(&mut self, to_body: &Rotation3<f64>, dipole: &Vector3<f64>) -> Load {
        let (field, air) = self.arc.ambient(self.tick);
        let since = self.tick.rem_euclid(SURFACE_INTERVAL);
        if since == 0 || self.surface_loads.is_none() {
            let time = self.time();
            if let Some(wind) = &mut self.wind {
                self.wind_velocity = wind.next(&self.orbit, &self.arc.sky.ephemeris.sun(time), &field);
            }
            let now =
                (time, &OrbitState { velocity: self.orbit.velocity - self.wind_velocity, ..self.orbit });
            let unit_air = Air { density: 1.0, ..air };
            let loads = self.environment.surface_loads(&self.surface, &self.arc.sky, now, to_body, &unit_air);
            self.surface_loads = Some([loads, self.surface_loads.map_or(loads, |earlier| earlier[0])]);
        }
        let [last, before] = self.surface_loads.unwrap_or_default();
        let ahead = since as f64 / SURFACE_INTERVAL as f64;
        let continued = |part: usize| last[part] * (1.0 + ahead) + before[part] * -ahead;
        let mut load =
            continued(0) * (air.density * (1.0 + self.density_fluctuation.sample())).max(0.0) + continued(1);
        load.torque += (dipole + self.residual_dipole).cross(&(to_body * field));
        load
    }

    /// The directions to Sun and Moon in the GCRS.
    pub fn sun_and_moon(&self) -> [Vector3<f64>; 2] {
        let ephemeris = &self.arc.sky.ephemeris;
        [ephemeris.sun(self.time()), ephemeris.moon(self.time())]
            .map(|body| (body - self.orbit.position).normalize())
    }

    /// The position in the ITRS, less than a tick `later`. Leaving out all but the central force costs 0.1 mm.
    pub fn terrestrial_position(&self, later: f64) -> Vector3<f64> {
        let orbit = if later == 0.0 { self.orbit } else { self.orbit.coasted(later, self.environment.gm()) };
        self.arc.sky.orientation.to_terrestrial(self.time() + later) * orbit.position
    }

    /// The angle between the body and the local orbital frame (rad).
    pub fn pointing_error(&self) -> f64 {
        self.body.attitude.angle_to(&UnitQuaternion::from(self.orbit.local_frame()))
    }

    /// The magnetic field in the local orbital frame along a Keplerian orbit, as the attitude controller wants it.
    pub fn magnetic_forecast(&self) -> Vec<Vector3<f64>> {
        let gm = self.environment.gm();
        let orbit = std::iter::successors(Some(self.orbit.coasted(-PLAN_STEP, gm)), |state| {
            Some(state.coasted(PLAN_STEP, gm))
        });
        let states: Vec<_> = orbit.take(FORECAST_STEPS).collect();
        let event =
            |(state, step): (&OrbitState, i32)| (self.time() + f64::from(step) * PLAN_STEP, state.position);
        let events: Vec<Event> = states.iter().zip(-1..).map(event).collect();
        let fields = self.environment.magnetic_field(&self.arc.sky, &events);
        states.iter().zip(fields).map(|(state, field)| state.local_frame().inverse() * field).collect()
    }
}
