//! The rotation between the GCRS and the ITRS: IAU 2006/2000A with the IERS C04 series.
//!
//! Sub-daily tidal terms, about 1 cm at the surface, are left out.

use std::f64::consts::TAU;
use std::io::Read;
use std::ops::Range;
use std::sync::LazyLock;

use nalgebra::{Matrix3, Rotation3, SVector, Vector3};
use sofars::consts::DAS2R;
use sofars::{erst, pnp};

use super::embedded;
use super::time::{DAY, Epoch, leap_seconds};
use crate::settings::words;

/// The rate of the Earth rotation angle (rad per second of UT1).
pub const ROTATION_RATE: f64 = TAU * 1.002_737_811_911_354_6 / DAY;

words! {
    /// How the Earth turns.
    enum Rotation {
        /// With precession, nutation and the observed polar motion and UT1.
        Observed = "observed",
        /// With precession and nutation alone, for dates that have not been observed.
        Modelled = "modelled",
        /// At a constant rate about the z axis of the GCRS.
        Uniform = "uniform",
    }
}

/// Pole x and y (rad), UT1 − TAI (s), and celestial pole offsets dX and dY (rad).
type Parameters = SVector<f64, 5>;

/// The Earth's orientation at 0h UTC of four or more days in a row.
#[derive(Debug, PartialEq)]
pub struct OrientationTable {
    /// The file that it was read from; `None` for the embedded series.
    pub file: Option<String>,
    /// The MJD of the first day that is predicted, and not observed.
    pub predicted_from: Option<f64>,
    /// The MJD and the parameters of each day.
    days: Vec<(f64, Parameters)>,
}

static OBSERVED: LazyLock<OrientationTable> = LazyLock::new(|| {
    let mut text = String::new();
    let mut packed = flate2::read::GzDecoder::new(&include_bytes!("../../data/eopc04.txt.gz")[..]);
    packed.read_to_string(&mut text).expect("the embedded table is whole");
    OrientationTable::new(None, embedded::rows(&text).into_iter())
});

impl OrientationTable {
    pub fn embedded() -> &'static Self {
        &OBSERVED
    }

    /// The MJD up to which it can be interpolated.
    pub fn end(&self) -> f64 {
        self.days[self.days.len() - 2].0
    }

    /// What to tell a user who needs it up to an instant for which it is only predicted.
    pub fn caveat(&self, last: Epoch) -> Option<String> {
        let first = Epoch::from_utc(self.predicted_from.filter(|&mjd| last.utc_mjd() > mjd)?, 0.0);
        Some(format!(
            "the Earth's orientation follows the predictions of {} from {first} on",
            self.file.as_ref()?
        ))
    }

    /// Takes rows of MJD, pole x and y (arcsec), UT1 − UTC (s), and dX and dY (arcsec).
    pub fn new(file: Option<String>, rows: impl Iterator<Item = [f64; 6]>) -> Self {
        let day = |[mjd, x, y, ut1, dx, dy]: [f64; 6]| {
            (mjd, Parameters::from([x * DAS2R, y * DAS2R, ut1 - leap_seconds(mjd), dx * DAS2R, dy * DAS2R]))
        };
        Self { file, predicted_from: None, days: rows.map(day).collect() }
    }

    /// The cubic through the four days around an instant.
    fn at(&self, instant: Epoch) -> Result<Parameters, String> {
        let first = self.days[1].0;
        let last = self.days[self.days.len() - 2].0;
        let mjd = instant.utc_mjd();
        if !(first..last).contains(&mjd) {
            let [first, last] = [first, last].map(|mjd| Epoch::from_utc(mjd, 0.0));
            let source = self.file.as_ref().map_or(String::new(), |file| format!(" in {file}"));
            return Err(format!(
                "Earth orientation{source} is known from {first} to {last}, but is needed at {instant}"
            ));
        }
        let weights = eotvos_numerics::interpolation::lagrange_weights::<4>(mjd.fract());
        Ok(self.days[(mjd - first) as usize..].iter().zip(weights).map(|(day, weight)| day.1 * weight).sum())
    }
}

/// The rotation over a span of up to an hour, in which all but the rotation angle change so slowly that they
/// can be taken as linear in time (to 0.5 mm at the surface).
#[derive(Clone, Debug)]
pub struct Orientation {
    start: f64,
    /// The matrix from the GCRS to the CIRS at the start, and its rate (1/s).
    celestial: [Matrix3<f64>; 2],
    /// The Earth rotation angle at the start (rad), and its rate (rad/s).
    angle: [f64; 2],
    /// The matrix from the TIRS to the ITRS at the start, and its rate (1/s).
    polar: [Matrix3<f64>; 2],
}

impl Orientation {
    /// As [`Self::new`], with the embedded series.
    pub fn over(rotation: Rotation, epoch: Epoch, span: Range<f64>) -> Result<Self, String> {
        Self::new((rotation, None), epoch, span)
    }

    /// The rotation over a span of seconds since `epoch`. Fails outside the observed series, which is the
    /// embedded one without a `table`.
    pub fn new(
        (rotation, table): (Rotation, Option<&OrientationTable>),
        epoch: Epoch,
        span: Range<f64>,
    ) -> Result<Self, String> {
        let unobserved = Parameters::from([0.0, 0.0, -leap_seconds(epoch.utc_mjd()), 0.0, 0.0]);
        let parts = |time: f64| {
            let instant = epoch.after(time);
            let parameters = if rotation == Rotation::Observed {
                table.unwrap_or(&OBSERVED).at(instant)?
            } else {
                unobserved
            };
            let [pole_x, pole_y, ut1, dx, dy] = parameters.into();
            if rotation == Rotation::Uniform {
                return Ok::<_, String>((Matrix3::identity(), ut1, Matrix3::identity()));
            }
            let (day, fraction) = instant.terrestrial_time();
            let (x, y, s) = pnp::xys06a(day, fraction);
            let rows = [pnp::c2ixys(x + dx, y + dy, s), pnp::pom00(pole_x, pole_y, pnp::sp00(day, fraction))];
            Ok((Matrix3::from(rows[0]).transpose(), ut1, Matrix3::from(rows[1]).transpose()))
        };
        let first = parts(span.start)?;
        let last = parts(span.end)?;
        let duration = span.end - span.start;
        let (day, fraction) = epoch.after(span.start).julian_date(first.1);
        Ok(Self {
            start: span.start,
            celestial: [first.0, (last.0 - first.0) / duration],
            angle: [erst::era00(day, fraction), ROTATION_RATE * (1.0 + (last.1 - first.1) / duration)],
            polar: [first.2, (last.2 - first.2) / duration],
        })
    }

    /// The matrix from the GCRS to the ITRS at a time since the epoch (s).
    pub fn to_terrestrial(&self, time: f64) -> Matrix3<f64> {
        let elapsed = time - self.start;
        let spin = Rotation3::from_axis_angle(&Vector3::z_axis(), -self.rotation_angle(time));
        (self.polar[0] + self.polar[1] * elapsed)
            * spin.matrix()
            * (self.celestial[0] + self.celestial[1] * elapsed)
    }

    /// The Earth rotation angle at a time since the epoch.
    pub fn rotation_angle(&self, time: f64) -> f64 {
        self.angle[0] + self.angle[1] * (time - self.start)
    }

    /// The pole's x and y (rad); `None` unless they are observed.
    pub fn pole(&self) -> Option<[f64; 2]> {
        Some([self.polar[0].m13, -self.polar[0].m23]).filter(|&pole| pole != [0.0; 2])
    }

    /// The matrix from the true equator and pole of date to the GCRS.
    pub fn equator_of_date(&self) -> Matrix3<f64> {
        self.celestial[0].transpose()
    }

    /// The Earth's angular velocity in the GCRS (rad/s).
    pub fn angular_velocity(&self) -> Vector3<f64> {
        self.equator_of_date().column(2) * self.angle[1]
    }
}

/// The rotation from the local orbital frame to the GCRS: x along the velocity, y along the orbit normal, z
/// nearly up.
#[inline]
pub fn local_frame(position: &Vector3<f64>, velocity: &Vector3<f64>) -> Rotation3<f64> {
    let (along, normal) = (velocity.normalize(), position.cross(velocity).normalize());
    Rotation3::from_matrix_unchecked(Matrix3::from_columns(&[along, normal, along.cross(&normal)]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rotation_matches_erfa_with_the_tabulated_parameters() {
        // pyerfa 2.0 (xys06a, c2ixys, era00, sp00, pom00, c2tcio) with the C04 row of 2012-07-01,
        // the first day after a leap second. The interpolation over ±30 min may add 1e-10.
        let expected = Matrix3::from_rows(&[
            [0.1614251073198, -0.9868849397210, -0.0002246743936].into(),
            [0.9868841782090, 0.1614252619204, -0.0012262196971].into(),
            [0.0012464058747, -0.0000237849581, 0.9999992229530].into(),
        ]);
        let orientation =
            Orientation::over(Rotation::Observed, Epoch::parse("2012-07-01").unwrap(), -1800.0..1800.0);
        let error = (orientation.unwrap().to_terrestrial(0.0) - expected).amax();
        assert!(error < 1e-10, "{error:e}");
    }

    #[test]
    fn dates_outside_the_series_are_refused_unless_the_rotation_is_modelled() {
        for date in ["1980-01-01", "2035-01-01"] {
            let epoch = Epoch::parse(date).unwrap();
            assert!(
                Orientation::over(Rotation::Observed, epoch, 0.0..1.0)
                    .unwrap_err()
                    .contains("is known from 1989-12-31")
            );
            assert!(Orientation::over(Rotation::Modelled, epoch, 0.0..1.0).is_ok());
        }
    }

    /// Rows of MJD, seconds in TT, and position.
    fn grace_orbit(frame: &str) -> Vec<Vec<f64>> {
        let folder = std::path::PathBuf::from(std::env::var_os("EOTVOS_TEST_DATA").unwrap());
        let file =
            std::fs::File::open(folder.join(format!("orbits/GRACE-C_59412_orbit_{frame}.orb.gz"))).unwrap();
        let text = std::io::read_to_string(flate2::read::GzDecoder::new(file)).unwrap();
        let rows = text.lines().skip_while(|line| !line.starts_with("end_of_header")).skip(1);
        rows.map(|row| row.split_whitespace().take(5).map(|field| field.parse().unwrap()).collect()).collect()
    }

    #[test]
    #[ignore = "needs EOTVOS_TEST_DATA"]
    fn the_grace_c_orbit_maps_from_one_frame_to_the_other_within_3_cm() {
        let (celestial, terrestrial) = (grace_orbit("crf"), grace_orbit("trf"));
        assert!(celestial.len() > 8000);
        // 0h TT, when TT − UTC was 69.184 s.
        let epoch = Epoch::parse("2021-07-17").unwrap().after(-69.184);
        let error = |(from, to): (&Vec<f64>, &Vec<f64>)| {
            let time = (from[0] - 59412.0) * DAY + from[1];
            let start = time - time % 700.0;
            let rotation = Orientation::over(Rotation::Observed, epoch, start..start + 700.0).unwrap();
            (rotation.to_terrestrial(time) * Vector3::from_row_slice(&from[2..])
                - Vector3::from_row_slice(&to[2..]))
            .norm()
        };
        let largest = celestial.iter().zip(&terrestrial).map(error).max_by(f64::total_cmp).unwrap();
        println!("largest difference: {largest:.4} m");
        assert!(largest < 0.03);
    }
}
