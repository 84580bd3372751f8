//! A satellite in free fall with one accelerometer, such as GRACE or Swarm, in steps of a second.

use nalgebra::{Rotation3, UnitQuaternion, Vector3};

use super::arc::{ARC_TICKS, Arc, OVERHANG};
use super::engine::Deliver;
use super::environment::Environment;
use super::recorder::Block;
use super::settings::{EarthSettings, ForceSettings, LONGEST, PhaseSettings, World};
use crate::dataset::{AccelerometerTruth, Measurements, Phase, PhaseKind, StarTrackerSeries, TrueState};
use crate::earth::atmosphere::{Air, AtmosphereSettings};
use crate::earth::gravity::GravityModel;
use crate::earth::sky::Event;
use crate::earth::time::Epoch;
use crate::error::{Error, Result};
use crate::instruments::accelerometer::{Accelerometer, AccelerometerSettings};
use crate::instruments::gnss::{Gnss, GnssSettings};
use crate::numerics::noise::{Colour, Noise};
use crate::numerics::random::Streams;
use crate::settings::{FileName, settings, unit};
use crate::spacecraft::orbit::{OrbitSettings, OrbitState};
use crate::spacecraft::pointing::{Pointing, PointingSettings, nominal_attitude};
use crate::spacecraft::surface::{Surface, SurfaceSettings};
use crate::spacecraft::{TICK, TICKS_PER_SECOND};

/// The most seconds in a block.
const BLOCK: usize = 3600;

/// A time, with the position and the velocity in the GCRS.
type State = (f64, [Vector3<f64>; 2]);

settings! {
    /// A body whose attitude is prescribed.
    struct BodySettings {
        mass: f64 { unit("kg").within(1.0, 1e6) },
        surface: SurfaceSettings,
    }
}

settings! {
    /// A mission without a gradiometer. The keys without a description are those of any mission.
    struct FreeFallSettings {
        epoch: Epoch,
        phases as "phase": Vec<PhaseSettings>,
        earth: EarthSettings,
        atmosphere: AtmosphereSettings,
        forces: ForceSettings,
        orbit: OrbitSettings,
        spacecraft: BodySettings,
        gnss: GnssSettings,
        /// The one accelerometer of a [satellite in free fall](kinematic.md#simulation). With this table a scenario has no gradiometer, nor what serves one.
        accelerometer: AccelerometerSettings,
        /// The attitude of a satellite in free fall: x along the velocity, and z down.
        pointing: PointingSettings,
    }
    checked by Self::check
}

impl FreeFallSettings {
    fn check(&self) -> Result<()> {
        match self.phases.iter().position(|phase| phase.kind != PhaseKind::Science || phase.record_dfac) {
            Some(n) => Err(Error::setting(
                format!("phase[{n}]"),
                "a satellite in free fall has science phases only, and no DFAC channel",
            )),
            None if (1.0..=LONGEST).contains(&self.world().duration) => Ok(()),
            None => Err(Error::setting("phase", "the timeline must last from a second to ten years")),
        }
    }

    pub fn world(&self) -> World<'_> {
        let Self { epoch, earth, atmosphere, forces, orbit, phases, .. } = self;
        let duration = phases.iter().filter_map(|phase| phase.duration).map(f64::round).sum();
        World { epoch: *epoch, earth, atmosphere, forces, orbit, duration }
    }

    /// What describes the instruments, before they have measured.
    pub fn instruments(&self) -> Measurements {
        let cameras = StarTrackerSeries::empty("sca", UnitQuaternion::identity());
        Measurements {
            earth_rotation: self.earth.rotation,
            star_trackers: vec![cameras],
            ..Measurements::empty(self.epoch, [0.0; 3])
        }
    }

    /// What the mean air and the light do to this body in its nominal attitude, in the GCRS.
    ///
    /// The `states` come in blocks of at most an hour.
    pub fn modelled(
        &self,
        instruments: &Measurements,
        gravity: &std::sync::Arc<GravityModel>,
        states: &[Vec<State>],
    ) -> Result<Vec<Vector3<f64>>> {
        let earth = EarthSettings {
            rotation: instruments.earth_rotation,
            orientation: instruments
                .earth_orientation
                .as_ref()
                .and_then(|table| table.file.clone())
                .map(FileName),
            ..self.earth.clone()
        };
        let world = World { epoch: instruments.epoch, earth: &earth, ..self.world() };
        let (environment, surface) =
            (Environment::new(world, gravity, 0.0..1.0)?, Surface::new(&self.spacecraft.surface));
        let mut all = Vec::new();
        for states in states {
            let events: Vec<Event> = states.iter().map(|&(time, [position, _])| (time, position)).collect();
            let sky = environment.sky(events[0].0..events[events.len() - 1].0 + 1.0)?;
            all.extend(states.iter().zip(environment.air(&sky, &events)?).map(
                |(&(time, [position, velocity]), air)| {
                    let orbit = OrbitState { position, velocity };
                    let attitude = nominal_attitude(&orbit);
                    let [drag, light] =
                        environment.surface_loads(&surface, &sky, (time, &orbit), &attitude.inverse(), &air);
                    attitude * (drag + light).force / self.spacecraft.mass
                },
            ));
        }
        Ok(all)
    }
}

/// The body at one second.
#[derive(Clone, Copy, Default)]
struct Body {
    /// True and measured.
    attitudes: [Rotation3<f64>; 2],
    /// In its own axes.
    nongravitational: Vector3<f64>,
}

pub(crate) struct FreeFall {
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
                Colour::new(&settings.atmosphere.fluctuation, 1.0),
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
        let (attitudes, mean) = (self.pointing.attitude(orbit), self.arc.ambient(tick).1);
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

    /// The orbit feels the mean of the two accelerations that the accelerometer reads at the ends of the second.
    fn advance(&mut self) -> Result<()> {
        if self.tick == self.arc.ticks.end {
            self.arc = Arc::new(&self.environment, self.tick..self.tick + ARC_TICKS, self.tick, &self.orbit)?;
        }
        let (gm, next_tick) = (self.environment.gm(), self.tick + TICKS_PER_SECOND);
        let next = self.body_at(next_tick, &self.orbit.coasted(1.0, gm));
        let push: Vector3<f64> =
            [self.body, next].iter().map(|body| body.attitudes[0] * body.nongravitational / 2.0).sum();
        self.orbit = self.arc.step(&self.orbit, gm, self.tick, TICKS_PER_SECOND, &push).0;
        (self.tick, self.body) = (next_tick, next);
        Ok(())
    }

    fn record(&mut self, Block { measurements, truth }: &mut Block) {
        let (time, Body { attitudes, nongravitational }) = ((self.tick / TICKS_PER_SECOND) as f64, self.body);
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
