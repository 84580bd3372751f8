//! One to four star trackers that read the attitude twice a second, unless Sun or Moon blinds them.

use std::f64::consts::PI;

use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::StarTrackerSeries;
use eotvos_core::settings::{Each, Entry, Node, Setting, settings, unit};
use eotvos_io::dataset::{Dimension, Variable};
use eotvos_numerics::noise::{Noise, ShapingFilter, Spectrum};
use eotvos_numerics::random::Streams;
use eotvos_numerics::rotation::small_rotation;
use nalgebra::{Quaternion, UnitQuaternion, Vector3};

use super::Motion;
use crate::spacecraft::TICK_RATE;

/// Ticks between readings.
pub const INTERVAL: i64 = 5;

settings! {
    /// The star trackers `str1`, `str2` and so on.
    struct StarTrackerSettings {
        /// Which of the n trackers run.
        enabled: Each<bool> = "true",
        /// Each tracker's nominal rotation from sensor to gradiometer frame, as a quaternion with its scalar
        /// first. There are as many trackers as mountings: one to four.
        mounting: Each<[f64; 4]> { unit("").up_to(1.0) },
        /// Each tracker's further rotation about x, y and z of the gradiometer frame, unknown on the ground.
        misalignment: Each<[f64; 3]> { unit("rad").up_to(0.02) } = "0",
        /// The change of that rotation with the satellite's `temperature`.
        thermal_misalignment: Each<[f64; 3]> { unit("rad/K").up_to(1e-3) } = "0",
        /// By how much each tracker's readings are older than their time tags say.
        clock_offset: Each<f64> { unit("s").up_to(0.5) } = "0",
        /// The time from each whole and half second to a tracker's reading. Its time tags show it.
        time_offset: Each<f64> { unit("s").within(0.0, 0.49) } = "0",
        /// The standard deviation of a reading about the sensor's x, y and z, which is its boresight.
        noise: [f64; 3] { unit("rad").within(0.0, 0.01) } = "0",
        /// The ASD of a further noise about each of the sensor's axes.
        coloured_noise: [Spectrum; 3] { unit("rad/sqrt(Hz)") } = "0",
        /// A tracker is blind while the Sun is this near its boresight.
        sun_exclusion: f64 { unit("rad").within(0.0, PI) } = "0",
        /// A tracker is blind while the Moon is this near its boresight.
        moon_exclusion: f64 { unit("rad").within(0.0, PI) } = "0",
    }
    expanded by for_each_tracker;
    checked by Self::check
}

/// The table with a list for each key that differs between the trackers.
fn for_each_tracker(entry: &Entry) -> Result<Node> {
    const BY_TRACKER: [&str; 6] =
        ["enabled", "mounting", "misalignment", "thermal_misalignment", "clock_offset", "time_offset"];
    let Some(mounting) = entry.node.get("mounting") else { return Ok(entry.node.clone()) };
    match mounting.elements(Some(3)).map_or(3, |mountings| mountings.len()) {
        count @ 1..=4 => entry.spell_out(
            StarTrackerSettings::keys().into_iter().filter(|key| BY_TRACKER.contains(&key.name)),
            count,
        ),
        _ => Err(entry.locate(Error::setting("mounting", "give one to four quaternions"))),
    }
}

impl StarTrackerSettings {
    fn check(&self) -> Result<()> {
        if !self.enabled.0.contains(&true) {
            return Err(Error::setting("enabled", "attitude control needs at least one star tracker"));
        }
        match self.mounting.0.iter().position(|&q| (Quaternion::from(q).norm() - 1.0).abs() > 1e-3) {
            Some(index) => {
                Err(Error::setting(format!("mounting[{index}]"), "a quaternion must have length 1"))
            }
            None => Ok(()),
        }
    }

    /// The running trackers.
    pub fn build(&self, streams: Streams) -> Vec<StarTracker> {
        let is_coloured = self.coloured_noise.iter().any(|noise| noise.asd(0.0) > 0.0);
        let coloured = |name: &str, axis: usize| {
            let filter = ShapingFilter::new(&self.coloured_noise[axis], TICK_RATE / INTERVAL as f64);
            Noise::new(filter, streams.named(&format!("star_tracker/{name}/coloured/{axis}")))
        };
        let tracker = |index: usize| {
            let [w, x, y, z] = self.mounting.0[index];
            let name = format!("str{}", index + 1);
            let mounting = UnitQuaternion::new_normalize(Quaternion::new(w, x, y, z));
            StarTracker {
                mounting,
                true_mounting: UnitQuaternion::new(self.misalignment.0[index].into()) * mounting,
                thermal_misalignment: self.thermal_misalignment.0[index].into(),
                clock_offset: self.clock_offset.0[index],
                time_offset: self.time_offset.0[index],
                noise: self.noise.into(),
                exclusion_cosines: [self.sun_exclusion.cos(), self.moon_exclusion.cos()],
                draws: Noise::standard(streams.named(&format!("star_tracker/{name}"))),
                coloured: is_coloured.then(|| [0, 1, 2].map(|axis| coloured(&name, axis))),
                name,
            }
        };
        (0..self.mounting.0.len()).filter(|&index| self.enabled.0[index]).map(tracker).collect()
    }

    /// The running trackers' series, without samples.
    pub fn empty_series(&self) -> Vec<StarTrackerSeries> {
        let quiet = Self { coloured_noise: [0.0; 3].map(Spectrum::White), ..self.clone() };
        quiet
            .build(Streams::new(0))
            .iter()
            .map(|tracker| StarTrackerSeries::empty(&tracker.name, tracker.mounting))
            .collect()
    }

    pub fn truth(&self) -> [(Variable, Vec<f64>); 3] {
        let rotation = |name, units, long_name| {
            Variable::new(name, &[Dimension::StarTracker, Dimension::Axis], units, "GRF", long_name)
        };
        let delay = Variable::new(
            "star_tracker_delay",
            &[Dimension::StarTracker],
            "s",
            "none",
            "age of a reading at its time tag",
        );
        [
            (
                rotation(
                    "star_tracker_misalignment",
                    "rad",
                    "rotation of each star tracker from its nominal mounting",
                ),
                self.misalignment.0.concat(),
            ),
            (
                rotation(
                    "star_tracker_thermal_misalignment",
                    "rad K-1",
                    "change of that rotation with the temperature",
                ),
                self.thermal_misalignment.0.concat(),
            ),
            (delay, self.clock_offset.0.clone()),
        ]
    }
}

pub struct StarTracker {
    name: String,
    /// The nominal rotation from the sensor to the gradiometer frame.
    pub mounting: UnitQuaternion<f64>,
    true_mounting: UnitQuaternion<f64>,
    thermal_misalignment: Vector3<f64>,
    clock_offset: f64,
    /// The time from a tick to the tag of the reading that is made in it (s).
    pub time_offset: f64,
    noise: Vector3<f64>,
    exclusion_cosines: [f64; 2],
    draws: Noise,
    coloured: Option<[Noise; 3]>,
}

impl StarTracker {
    /// The measured rotation from the sensor to the GCRS, for the body's `attitude` and `motion` and the directions to Sun
    /// and Moon; `None` if the tracker is blind.
    pub fn read(
        &mut self,
        attitude: &UnitQuaternion<f64>,
        motion: &Motion,
        sun_and_moon: &[Vector3<f64>; 2],
    ) -> Option<UnitQuaternion<f64>> {
        // Drawn even when blind, so that blinding changes no other reading.
        let mut error = self.noise.component_mul(&Vector3::from(self.draws.samples::<3>()));
        if let Some(coloured) = &mut self.coloured {
            error += Vector3::from(coloured.each_mut().map(Noise::sample));
        }
        // Within half a second, this parabola misses under a percent of the shaking.
        let later = self.time_offset - self.clock_offset;
        let rotation = later * (motion.rate + later / 2.0 * motion.angular_acceleration)
            + self.thermal_misalignment * motion.temperature;
        let sensor =
            if rotation == Vector3::zeros() { *attitude } else { attitude * UnitQuaternion::new(rotation) }
                * self.true_mounting;
        let boresight = sensor * Vector3::z();
        let blind = sun_and_moon
            .iter()
            .zip(self.exclusion_cosines)
            .any(|(body, cosine)| body.dot(&boresight) > cosine);
        (!blind).then(|| sensor * small_rotation(&error))
    }
}

#[cfg(test)]
mod tests {
    use eotvos_numerics::testing::assert_spectrum;

    use super::*;
    use crate::testing::preset;

    #[test]
    fn readings_are_offset_by_the_misalignment_and_ten_times_as_noisy_about_the_boresight() {
        let settings = preset(&["star_tracker.misalignment=[[3e-4, -2e-4, 1e-4], 0, 0]"]).star_tracker;
        let mut tracker = settings.build(Streams::new(1)).remove(0);
        let attitude = UnitQuaternion::new(Vector3::new(1.0, 2.0, 0.5));
        let mounting = tracker.mounting;
        let behind = [attitude * mounting * -Vector3::z(); 2];
        let count = 1 << 16;
        let mut error = || {
            ((attitude * mounting).inverse() * tracker.read(&attitude, &Motion::default(), &behind).unwrap())
                .scaled_axis()
        };
        let errors: Vec<_> = (0..count).map(|_| error()).collect();
        let mean = mounting * errors.iter().sum::<Vector3<f64>>() / f64::from(count);
        assert!((mean - Vector3::new(3e-4, -2e-4, 1e-4)).norm() < 4.0 * 1e-4 / f64::from(count).sqrt());
        for (axis, arcseconds) in [2.0_f64, 2.0, 20.0].into_iter().enumerate() {
            // At a sampling rate of 2 Hz the ASD equals the standard deviation.
            let series: Vec<f64> = errors.iter().map(|error| error[axis]).collect();
            assert_spectrum(&series, 2.0, [2e-3, 1.0], |_| (arcseconds / 3600.0).to_radians());
        }
    }

    #[test]
    fn sun_and_moon_each_blind_within_their_own_angle() {
        let settings =
            preset(&["star_tracker.sun_exclusion=30 deg", "star_tracker.moon_exclusion=10 deg"]).star_tracker;
        let mut tracker = settings.build(Streams::new(1)).remove(2);
        let mounting = tracker.mounting;
        let off_axis = |degrees: f64| {
            mounting * Vector3::new(degrees.to_radians().sin(), 0.0, degrees.to_radians().cos())
        };
        for (sun, moon, sees) in [(31.0, 11.0, true), (29.0, 11.0, false), (31.0, 9.0, false)] {
            assert_eq!(
                tracker
                    .read(&UnitQuaternion::identity(), &Motion::default(), &[off_axis(sun), off_axis(moon)])
                    .is_some(),
                sees
            );
        }
    }
}
