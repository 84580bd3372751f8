//! A satellite in free fall with one accelerometer, such as GRACE or Swarm, in steps of a second.

use eotvos_core::earth::atmosphere::Air;
use eotvos_core::earth::gravity::GravityModel;
use eotvos_core::error::Result;
use eotvos_core::measurements::{Phase, PhaseKind};
use eotvos_numerics::noise::{Noise, ShapingFilter};
use eotvos_numerics::random::Streams;
use nalgebra::{Rotation3, UnitQuaternion, Vector3};

use super::arc::{ARC_TICKS, Arc, OVERHANG};
use super::closed_loop::Deliver;
use super::environment::Environment;
use super::free_fall_settings::FreeFallSettings;
use super::recorder::Block;
use crate::instruments::accelerometer::Accelerometer;
use crate::instruments::gnss::Gnss;
use crate::spacecraft::orbit::OrbitState;
use crate::spacecraft::pointing::Pointing;
use crate::spacecraft::surface::Surface;
use crate::spacecraft::{TICK, TICKS_PER_SECOND};
use crate::truth::{AccelerometerTruth, TrueState};

/// The most seconds in a block.
const BLOCK: usize = 3600;

/// The body at one second.
#[derive(Clone, Copy, Default)]
struct Body {
    /// The true and the measured rotation from the body to the GCRS.
    attitudes: [Rotation3<f64>; 2],
    /// The non-gravitational acceleration in the body's axes (m/s²).
    nongravitational: Vector3<f64>,
}

pub struct FreeFall {
    settings: FreeFallSettings,
    environment: Environment,
    arc: Arc,
    surface: Surface,
    density_fluctuation: Noise,
    pointing: Pointing,
    accelerometer: Accelerometer,
    gnss: Gnss,
    tick: i64,
    orbit: OrbitState,
    body: Body,
}

impl FreeFall {
    pub fn new(
        settings: &FreeFallSettings,
        gravity: &std::sync::Arc<GravityModel>,
        streams: Streams,
    ) -> Result<Self> {
        let world = settings.world();
        let environment =
            Environment::new(world, gravity, -OVERHANG..world.duration + ARC_TICKS as f64 * TICK + OVERHANG)?;
        let orbit = environment.initial_state(world)?;
        let mut flight = Self {
            settings: settings.clone(),
            arc: Arc::new(&environment, 0..ARC_TICKS, 0, &orbit)?,
            environment,
            surface: Surface::new(&settings.spacecraft.surface),
            density_fluctuation: Noise::new(
                ShapingFilter::new(&settings.atmosphere.fluctuation, 1.0),
                streams.named("atmosphere/fluctuation"),
            ),
            pointing: Pointing::new(&settings.pointing, streams),
            accelerometer: Accelerometer::new(&settings.accelerometer, streams),
            gnss: Gnss::new(&settings.gnss, streams),
            tick: 0,
            orbit,
            body: Body::default(),
        };
        flight.body = flight.body_at(0, &orbit);
        Ok(flight)
    }

    fn body_at(&mut self, tick: i64, orbit: &OrbitState) -> Body {
        let attitudes = self.pointing.attitude(orbit);
        let mean = self.arc.ambient(tick).1;
        let air =
            Air { density: (mean.density * (1.0 + self.density_fluctuation.sample())).max(0.0), ..mean };
        let now = ((tick / TICKS_PER_SECOND) as f64, orbit);
        let [drag, light] =
            self.environment.surface_loads(&self.surface, &self.arc.sky, now, &attitudes[0].inverse(), &air);
        Body {
            attitudes,
            nongravitational: (drag + light).force / self.settings.spacecraft.mass + self.pointing.thrust(),
        }
    }

    /// Advances by a second, in which the orbit feels the mean of the accelerations that the accelerometer
    /// reads at its two ends.
    fn advance(&mut self) -> Result<()> {
        if self.tick == self.arc.ticks.end {
            self.arc = Arc::new(&self.environment, self.tick..self.tick + ARC_TICKS, self.tick, &self.orbit)?;
        }
        let gm = self.environment.gm();
        let next_tick = self.tick + TICKS_PER_SECOND;
        let next = self.body_at(next_tick, &self.orbit.coasted(1.0, gm));
        let nongravitational: Vector3<f64> =
            [self.body, next].iter().map(|body| body.attitudes[0] * body.nongravitational / 2.0).sum();
        self.orbit = self.arc.step(&self.orbit, gm, self.tick, TICKS_PER_SECOND, &nongravitational).0;
        (self.tick, self.body) = (next_tick, next);
        Ok(())
    }

    fn record(&mut self, Block { measurements, truth }: &mut Block) {
        let time = (self.tick / TICKS_PER_SECOND) as f64;
        let Body { attitudes, nongravitational } = self.body;
        let [attitude, measured] = attitudes.map(UnitQuaternion::from);
        measurements.accelerometer.push(time, self.accelerometer.read(time, &nongravitational));
        measurements.star_trackers[0].time.push(time);
        measurements.star_trackers[0].attitude.push(Some(measured));
        if self.tick % self.gnss.interval == 0 {
            measurements.orbit.time.push(time);
            measurements
                .orbit
                .position
                .push(self.gnss.read(&(self.arc.sky.orientation.to_terrestrial(time) * self.orbit.position)));
        }
        truth.push(TrueState::in_free_fall(
            time,
            [self.orbit.position, self.orbit.velocity],
            attitude,
            nongravitational,
        ));
    }

    /// Flies the whole timeline, and hands each hour of it to `deliver`.
    pub fn fly(mut self, deliver: &mut Deliver) -> Result<AccelerometerTruth> {
        let duration = self.settings.world().duration;
        for start in (0..duration as usize).step_by(BLOCK) {
            let mut block = Block { measurements: self.settings.instruments(), truth: Vec::new() };
            block.measurements.phases.extend((start == 0).then_some(Phase {
                kind: PhaseKind::Science,
                start: 0.0,
                end: duration,
            }));
            for _ in start..(start + BLOCK).min(duration as usize) {
                self.record(&mut block);
                self.advance()?;
            }
            deliver(block)?;
        }
        Ok(self.accelerometer.truth)
    }
}
