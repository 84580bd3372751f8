//! The closed loop: motion to sensors, sensors to controllers, controllers to motion.

use std::sync::Arc;

use eotvos_core::earth::gravity::GravityModel;
use eotvos_core::error::Result;
use eotvos_core::measurements::{Axes, Phase, PhaseKind};
use eotvos_io::dataset::Dimension::{Axis, Thruster};
use eotvos_io::dataset::Variable;
use eotvos_numerics::random::Streams;

use super::arc::{ARC_TICKS, OVERHANG};
use super::environment::Environment;
use super::flight::{Actuation, Flight};
use super::onboard::Onboard;
use super::recorder::{Block, Recorder};
use super::sensors::Sensors;
use super::settings::{CORRECTION_TIME, MissionSettings, PhaseSettings};
use crate::instruments::gnss::Gnss;
use crate::instruments::science_channel::HALF_WIDTH;
use crate::instruments::servo::MOVE_TIME;
use crate::instruments::star_tracker::{self, StarTracker};
use crate::spacecraft::{TICK, TICK_RATE, TICKS_PER_SECOND};
use crate::truth::Truth;

/// The ticks flown before the epoch, for filters and controllers to settle.
const LEAD_IN: i64 = 3000;

/// The most ticks in a block.
const BLOCK: i64 = 36_000;

/// The pointing error (degrees) beyond which the user is warned; GOCE allowed 4 in roll and in yaw.
const POOR_POINTING: f64 = 10.0;

/// A mission in flight. Its phases are flown one at a time, so that each may depend on the last.
pub struct Simulation {
    settings: MissionSettings,
    flight: Flight,
    sensors: Sensors,
    star_trackers: Vec<StarTracker>,
    gnss: Gnss,
    onboard: Onboard,
    recorder: Recorder,
}

/// Takes the blocks of a flight as they come.
pub type Deliver<'a> = dyn FnMut(Block) -> Result<()> + 'a;

/// How a run ended.
pub struct Outcome {
    pub last_block: Block,
    pub truth: Truth,
    pub warnings: Vec<String>,
}

impl Simulation {
    /// Flies up to the epoch.
    pub fn new(settings: &MissionSettings, gravity: &Arc<GravityModel>, streams: Streams) -> Result<Self> {
        let mut sensors = Sensors::new(settings, streams)?;
        let span = -LEAD_IN as f64 * TICK - OVERHANG
            ..settings.duration(1) + (HALF_WIDTH + ARC_TICKS) as f64 * TICK + OVERHANG;
        let mut flight =
            Flight::new(settings, Environment::new(settings.world(), gravity, span)?, -LEAD_IN, streams)?;
        // Coasting shows the drag to be cancelled. It ends so that the filters start at the time of a science sample.
        flight.advance(&Actuation::default())?;
        while (flight.tick + 1).rem_euclid(TICKS_PER_SECOND) != settings.telemetry.science_tick() {
            flight.advance(&Actuation::default())?;
        }
        let feedback = sensors.settle(flight.tick, &flight.motion);
        let star_trackers = settings.star_tracker.build(streams);
        let mut simulation = Self {
            onboard: Onboard::new(settings, &flight, feedback, sensors.unmeasured(), streams),
            recorder: Recorder::new(settings, streams),
            gnss: Gnss::new(&settings.gnss, streams),
            settings: settings.clone(),
            flight,
            sensors,
            star_trackers,
        };
        simulation.advance_to(0)?;
        simulation.onboard.drag_free.limited_ticks = 0;
        simulation.onboard.proportional.iter_mut().for_each(|thrusters| thrusters.limited_ticks = 0);
        Ok(simulation)
    }

    /// Leaves the true states out of all later blocks.
    pub fn forget_states(&mut self) {
        self.recorder.keeps_states = false;
    }

    /// The first tick that has not been flown.
    fn next_tick(&self) -> i64 {
        self.flight.tick + 1
    }

    /// Flies the next phase, or one round of a `k2` phase, and hands each hour of it to `deliver`.
    pub fn fly(&mut self, phase: &PhaseSettings, deliver: &mut Deliver) -> Result<()> {
        let seconds = phase.duration.unwrap_or_else(|| self.settings.round_duration()).round();
        let Phase { start, end, .. } = self.begin(phase.kind, seconds, phase.record_dfac);
        match phase.kind {
            PhaseKind::Science => {}
            PhaseKind::Shaking => self.onboard.start_shaking(seconds as i64),
            PhaseKind::K2 => {
                for excitation in
                    self.settings.proof_mass_shaking.round(self.settings.whole_gradiometer()?, start)
                {
                    self.fly_until(excitation.start, deliver)?;
                    self.leave_out(Some(excitation.accelerometer % 3));
                    self.sensors
                        .gradiometer()
                        .into_iter()
                        .for_each(|gradiometer| gradiometer.excite(&excitation));
                    self.recorder.commands().excitations.push(excitation);
                    self.fly_until(excitation.start + excitation.duration, deliver)?;
                }
            }
        }
        self.fly_until(end, deliver)?;
        if phase.kind == PhaseKind::K2 {
            self.leave_out(None);
        }
        Ok(())
    }

    /// Feeds the controllers without one `pair`, or with all. That changes the measured bias.
    fn leave_out(&mut self, pair: Option<usize>) {
        if self.sensors.leave_out(pair) {
            self.onboard.expect_new_bias(TICK);
        }
    }

    /// Moves the proof masses so as to change their quadratic factors by this much.
    pub fn correct(&mut self, change: &Axes, deliver: &mut Deliver) -> Result<()> {
        let Phase { start, end, .. } = self.begin(PhaseKind::K2, CORRECTION_TIME, true);
        let correction = self.sensors.gradiometer().map(|gradiometer| gradiometer.correct(start, change));
        self.recorder.commands().corrections.extend(correction);
        self.onboard.expect_new_bias(MOVE_TIME + 2.0);
        self.fly_until(end, deliver)
    }

    fn begin(&mut self, kind: PhaseKind, seconds: f64, record_dfac: bool) -> Phase {
        let start = self.next_tick() as f64 / TICK_RATE;
        let phase = Phase { kind, start, end: start + seconds };
        self.recorder.begin(phase, record_dfac || kind == PhaseKind::K2);
        phase
    }

    fn fly_until(&mut self, time: f64, deliver: &mut Deliver) -> Result<()> {
        let end = (time * TICK_RATE).round() as i64;
        while self.next_tick() < end {
            self.advance_to(end.min(self.next_tick() + BLOCK))?;
            deliver(self.recorder.take_block())?;
        }
        Ok(())
    }

    /// Flies on until the last science samples are ready.
    pub fn finish(mut self) -> Result<Outcome> {
        let ticks = self.next_tick();
        let percent = |limited: u64| 100.0 * limited as f64 / ticks as f64;
        let ion =
            self.onboard.ion_thruster.as_ref().map_or(0.0, |_| percent(self.onboard.drag_free.limited_ticks));
        let proportional =
            self.onboard.proportional.as_ref().map_or(0.0, |thrusters| percent(thrusters.limited_ticks));
        self.advance_to(ticks + HALF_WIDTH)?;
        let incidents = &self.recorder.incidents;
        let saturated = incidents.saturated_samples;
        let blind = (incidents.blind_readings as i64 * star_tracker::INTERVAL) as f64 * TICK;
        let pointing = incidents.largest_pointing_error.to_degrees();
        let warnings = [
            (saturated > 0, format!("{saturated} science samples are flagged as saturated")),
            (ion >= 1.0, format!("the ion thruster was at a limit for {ion:.0} % of the time")),
            (
                proportional >= 1.0,
                format!("a proportional thruster was at its limit for {proportional:.0} % of the time"),
            ),
            (blind > 0.0, format!("all star trackers were blind for {blind:.1} s")),
            (
                pointing > POOR_POINTING,
                format!("the attitude strayed {pointing:.0} degrees from the local orbital frame"),
            ),
        ];
        let warnings =
            warnings.into_iter().filter_map(|(applies, warning)| applies.then_some(warning)).collect();
        Ok(Outcome { truth: self.truth(), last_block: self.recorder.take_block(), warnings })
    }

    pub fn truth(&self) -> Truth {
        let MissionSettings { ion_thruster, cold_gas, spacecraft, star_tracker, .. } = &self.settings;
        let rotation =
            |name, dimensions| Variable::new(name, dimensions, "rad", "GRF", "rotation of the thrust");
        let dipole = Variable::new("magnetic_dipole", &[Axis], "A m2", "GRF", "residual magnetic dipole");
        let mut truth = Truth { star_trackers: star_tracker.mounting.0.len(), ..self.sensors.truth() };
        let end = self.recorder.end();
        truth.events.extend(self.recorder.telemetry.logs(end, truth.instrument.calibration_matrix.len()));
        truth.events.extend(
            self.onboard.ion_thruster.iter().map(|thruster| thruster.beam_outs.log("beam_outs", end)),
        );
        truth.others.extend(star_tracker.truth());
        if let Some(thruster) = ion_thruster {
            let misalignment = [&[0.0][..], &thruster.misalignment].concat();
            truth.others.push((rotation("ion_thruster_misalignment", &[Axis]), misalignment));
        }
        if let Some(cold_gas) = cold_gas {
            let thrust = Variable::new("cold_gas_thrust", &[Thruster], "N", "none", "mean thrust while on");
            truth
                .others
                .push((rotation("cold_gas_misalignment", &[Thruster, Axis]), cold_gas.misalignment.concat()));
            truth.others.push((thrust, cold_gas.thrust.into()));
        }
        truth.others.push((dipole, spacecraft.magnetic_dipole.into()));
        truth
    }

    /// Flies every tick before `end`.
    fn advance_to(&mut self, end: i64) -> Result<()> {
        let Self { flight, sensors, star_trackers, gnss, onboard, recorder, settings } = self;
        let gnss_offset = settings.telemetry.gnss_time_offset;
        let gnss_tick = (gnss_offset * TICK_RATE) as i64;
        let mut readings = Vec::new();
        while flight.tick + 1 < end {
            flight.advance(&onboard.actuate(flight))?;
            let (feedback, science) =
                sensors.tick(flight.tick, &flight.motion, |dfac| recorder.add_dfac(dfac));
            onboard.take_feedback(feedback);
            recorder.add_tick(flight, sensors, science);
            if flight.tick % star_tracker::INTERVAL == 0 {
                let bodies = flight.sun_and_moon();
                readings.clear();
                readings.extend(
                    star_trackers
                        .iter_mut()
                        .map(|tracker| tracker.read(&flight.body.attitude, &flight.motion, &bodies)),
                );
                onboard.take_stars(star_trackers, &readings);
                recorder.add_stars(flight.time(), star_trackers, &readings);
            }
            if (flight.tick - gnss_tick) % gnss.interval == 0 {
                let later = gnss_offset - gnss_tick as f64 * TICK;
                recorder.add_position(flight.time() + later, gnss.read(&flight.terrestrial_position(later)));
            }
        }
        Ok(())
    }
}
