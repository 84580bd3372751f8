//! Shaking one proof mass at a time through its electrodes (Cesare and Catastini 2008, 4.1 and 9.1).
//!
//! Bursts of a carrier are added behind the PID. The carrier is too fast for the output to show it, but
//! its square, through the quadratic factor, has a mean that comes and goes with the bursts.

use std::f64::consts::TAU;

use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::{Excitation, is_less_sensitive};
use eotvos_core::settings::{settings, unit, whole_seconds, words};

use super::gradiometer_settings::GradiometerSettings;

words! {
    enum AxisName {
        X = "x",
        Y = "y",
        Z = "z",
    }
}

settings! {
    /// One axis to shake.
    struct SlotSettings {
        /// The accelerometer's number.
        accelerometer: usize { unit("").within(1.0, 6.0) },
        /// Its axis, in the gradiometer frame.
        axis: AxisName,
        /// How long the axis is shaken: at least four periods, rounded up to whole ones.
        duration: f64 { unit("s").within(1.0, 1e7) },
    }
}

settings! {
    /// What a round of a `k2` phase does.
    struct ProofMassShakingSettings {
        /// The amplitude of the carrier.
        amplitude: f64 { unit("m/s2").within(1e-9, 1.0) } = "1e-5",
        /// The frequency of the carrier.
        frequency: f64 { unit("Hz").within(30.0, 450.0) } = "100",
        /// The time from one burst to the next, in whole seconds. A burst lasts half of it.
        period: f64 { unit("s").within(4.0, 200.0) } = "20",
        /// The time in which a burst rises and falls; 0 gives a rectangle.
        rise_time: f64 { unit("s").within(0.0, 2.0) } = "0.4",
        /// Whether every other burst is inverted, which keeps the spikes at its edges out of the result.
        sign_inversion: bool = "true",
        /// The rest after each axis, in whole seconds.
        pause: f64 { unit("s").within(1.0, 1e5) } = "20",
        /// Whether the timetable's less sensitive axes are shaken too.
        less_sensitive: bool = "false",
        /// The axes to shake, in order.
        timetable: Vec<SlotSettings> = "[]",
    }
    checked by Self::check
}

impl ProofMassShakingSettings {
    fn check(&self) -> Result<()> {
        whole_seconds("period", self.period)?;
        whole_seconds("pause", self.pause)?;
        if self.rise_time > self.period / 10.0 {
            return Err(Error::setting("rise_time", "must be at most a tenth of the period"));
        }
        let axes: Vec<_> = self.timetable.iter().map(|slot| (slot.accelerometer, slot.axis)).collect();
        if let Some(index) = (0..axes.len()).find(|&index| axes[..index].contains(&axes[index])) {
            return Err(Error::setting(
                format!("timetable[{index}]"),
                "this axis comes twice; give it one longer duration",
            ));
        }
        match self.timetable.iter().position(|slot| slot.duration < 4.0 * self.period) {
            Some(index) => Err(Error::setting(
                format!("timetable[{index}].duration"),
                format!("give at least four periods, {} s", 4.0 * self.period),
            )),
            None => Ok(()),
        }
    }

    /// The shortest time that a slot can have and that is not less than `wanted` (s).
    pub fn slot_duration(&self, wanted: f64) -> f64 {
        (wanted / self.period).ceil().max(4.0) * self.period.round()
    }

    /// The command for one axis.
    pub fn excitation(
        &self,
        gradiometer: &GradiometerSettings,
        accelerometer: usize,
        axis: usize,
    ) -> Excitation {
        let Self { amplitude, frequency, period, rise_time, sign_inversion, .. } = *self;
        let design = &gradiometer.control_loop;
        let stiffness = gradiometer.electrodes.stiffness(3 * accelerometer + axis);
        Excitation {
            start: 0.0,
            duration: period,
            accelerometer,
            axis,
            amplitude,
            frequency,
            period,
            rise_time,
            sign_inversion,
            correction_factor: design.correction_factor(stiffness, frequency),
            dfac_delay: design.dfac_delay(stiffness, period.recip()),
        }
    }

    /// The commands of a round that begins at `start`.
    pub fn round(&self, gradiometer: &GradiometerSettings, mut start: f64) -> Vec<Excitation> {
        let mut round = Vec::new();
        for slot in &self.timetable {
            let (accelerometer, axis) = (slot.accelerometer - 1, slot.axis as usize);
            if self.less_sensitive || !is_less_sensitive(accelerometer, axis) {
                let duration = self.slot_duration(slot.duration);
                round.push(Excitation {
                    start,
                    duration,
                    ..self.excitation(gradiometer, accelerometer, axis)
                });
                start += duration + self.pause.round();
            }
        }
        round
    }
}

/// The commanded carrier (m/s²), `elapsed` seconds into an excitation.
pub(super) fn carrier(excitation: &Excitation, elapsed: f64) -> f64 {
    let Excitation { amplitude, frequency, period, rise_time, .. } = *excitation;
    let burst = (elapsed / period).floor();
    let within = elapsed - burst * period;
    let edge =
        |since: f64| if since >= rise_time { 1.0 } else { since.max(0.0) / rise_time.max(f64::MIN_POSITIVE) };
    let envelope = edge(within) - edge(within - period / 2.0);
    if envelope == 0.0 || !(0.0..excitation.duration).contains(&elapsed) {
        return 0.0;
    }
    let sign = if excitation.sign_inversion && burst % 2.0 == 1.0 { -1.0 } else { 1.0 };
    sign * amplitude * envelope * (TAU * frequency * within).sin()
}
