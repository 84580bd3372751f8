//! Where the satellite is at the gradiometer's epochs, and how the Earth is oriented then.

use eotvos_core::earth::sky::Sky;
use eotvos_core::measurements::Measurements;
use nalgebra::{Matrix3, Vector3};

use super::positions::Positions;
use super::segment::Grid;

/// The longest gap in the orbit that is bridged (s), which is good to a few decimetres.
const LONGEST_GAP: f64 = 150.0;
const HOUR: f64 = 3600.0;

pub struct Track {
    pub grid: Grid,
    positions: Positions,
    /// The Earth's orientation and the ephemerides for each hour from the start.
    skies: Vec<Sky>,
}

impl Track {
    pub fn new(measurements: &Measurements, grid: Grid) -> Result<Self, String> {
        let end = grid.time(grid.count);
        let positions = Positions::new(&measurements.orbit, grid.start - HOUR..end + HOUR, LONGEST_GAP)?;
        let sky = |hour: usize| {
            let start = grid.start + hour as f64 * HOUR;
            measurements.sky(start..start + HOUR)
        };
        let skies = (0..=((end - grid.start) / HOUR) as usize).map(sky).collect::<Result<_, String>>()?;
        Ok(Self { grid, positions, skies })
    }

    /// Like [`Self::new`], but refuses an orbit that is too sparse.
    pub fn needed(measurements: &Measurements, grid: Grid) -> Result<Self, String> {
        let track = Self::new(measurements, grid)?;
        match super::usual_step(&track.positions.times) {
            Some(step) if step > LONGEST_GAP => Err(format!(
                "the orbit's positions are {step:.0} s apart, and at most {LONGEST_GAP} s will do"
            )),
            _ => Ok(track),
        }
    }

    /// The position in the ITRS (m); `None` in a gap.
    pub fn position(&self, epoch: usize) -> Option<Vector3<f64>> {
        self.positions.at(self.grid.time(epoch))
    }

    /// The Earth's orientation, Sun and Moon around an epoch.
    pub fn sky(&self, epoch: usize) -> &Sky {
        &self.skies[((epoch as f64 * self.grid.step / HOUR) as usize).min(self.skies.len() - 1)]
    }

    /// The rotation from the GCRS to the ITRS.
    pub fn to_terrestrial(&self, epoch: usize) -> Matrix3<f64> {
        self.sky(epoch).orientation.to_terrestrial(self.grid.time(epoch))
    }

    /// The positions of Sun and Moon in the GCRS (m).
    pub fn sun_and_moon(&self, epoch: usize) -> [Vector3<f64>; 2] {
        let ephemeris = &self.sky(epoch).ephemeris;
        let time = self.grid.time(epoch);
        [ephemeris.sun(time), ephemeris.moon(time)]
    }
}

/// The rotation from the ITRS to geocentric north, west and up at a position.
pub fn to_local_north(position: &Vector3<f64>) -> Matrix3<f64> {
    let up = position.normalize();
    let west = up.cross(&Vector3::z()).try_normalize(0.0).unwrap_or(-Vector3::y());
    Matrix3::from_columns(&[west.cross(&up), west, up]).transpose()
}

#[cfg(test)]
mod tests {
    use eotvos_core::earth::time::Epoch;
    use eotvos_numerics::random::Streams;

    use super::*;

    #[test]
    fn noisy_positions_are_carried_across_two_minutes_but_not_ten() {
        let circle = |time: f64| 6.63e6 * Vector3::new((1.17e-3 * time).cos(), 0.0, (1.17e-3 * time).sin());
        let mut measurements = Measurements::empty(
            Epoch::parse("2010-01-01").unwrap(),
            eotvos_core::measurements::Layout::of_pairs([0.5; 3]),
        );
        let mut stream = Streams::new(1).named("orbit");
        for time in (0..4000).map(f64::from).filter(|time| !(2500.0..3100.0).contains(time)) {
            let error = if (1000.0..1120.0).contains(&time) { f64::NAN } else { 0.01 };
            measurements.orbit.time.push(time + 0.3);
            measurements.orbit.position.push(circle(time + 0.3) + stream.normal_vector() * error);
        }
        let track = Track::new(&measurements, Grid { start: 1.0, step: 1.0, count: 4100 }).unwrap();
        // In the middle of eight nodes the weights' squares add up to less than 1, so this is 6 sigma.
        for epoch in (5..2490).chain(3110..3990) {
            assert!((track.position(epoch).unwrap() - circle(epoch as f64 + 1.0)).norm() < 0.06, "{epoch}");
        }
        assert_eq!([2800, 4050].map(|epoch| track.position(epoch)), [None; 2]);
    }

    #[test]
    fn over_greenwich_on_the_equator_north_is_z_and_west_is_minus_y() {
        assert_eq!(
            to_local_north(&(7e6 * Vector3::x())),
            Matrix3::new(0.0, 0.0, 1.0, 0.0, -1.0, 0.0, 1.0, 0.0, 0.0)
        );
    }
}
