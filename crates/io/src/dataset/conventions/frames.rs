//! The frame that a variable states, and the way from it to the frame that the format has.

use eotvos_core::earth::orientation::{Orientation, OrientationTable, Rotation};
use eotvos_core::earth::time::Epoch;
use eotvos_core::measurements::OrbitSeries;
use nalgebra::{UnitQuaternion, Vector3};
use sofars::consts::DAS2R;

use crate::dataset::hdf5::Attributes;

/// The span over which one [`Orientation`] serves (s).
const ORIENTATION_SPAN: f64 = 1200.0;

/// The frame bias as the rotation vector from the mean equator and equinox of J2000 to the GCRS (arcsec): −η₀, ξ₀ and
/// dα₀ of the IERS Conventions.
const FRAME_BIAS: [f64; 3] = [0.006_819_2, -0.016_617, -0.014_6];

/// The frame that attributes state, if any.
pub fn stated(attributes: &Attributes) -> Result<Option<String>, String> {
    let frame = attributes.stated(&["frame", "reference_frame", "ref_frame", "coordinate_system"])?;
    Ok(frame.filter(|frame| !frame.is_empty() && !frame.eq_ignore_ascii_case("none")))
}

fn is_among(frame: &str, names: &[&str]) -> bool {
    names.iter().any(|name| name.eq_ignore_ascii_case(frame.trim()))
}

fn is_body(frame: &str) -> bool {
    is_among(frame, &["GRF", "body"])
}

/// Whether it is the ITRS or one of its realisations, such as ITRF2014 or IGb14.
fn is_terrestrial(frame: &str) -> bool {
    let series = frame.trim_end_matches(|letter: char| letter.is_ascii_digit() || letter == '-');
    is_among(series, &["ITRS", "ITRF", "IGS", "IGb", "ECEF", "Earth-fixed"]) || is_among(frame, &["WGS84"])
}

/// The rotation from a celestial frame to the GCRS; `None` for any other frame.
fn to_gcrs(frame: &str) -> Option<UnitQuaternion<f64>> {
    if is_among(frame, &["J2000", "EME2000"]) {
        return Some(UnitQuaternion::new(Vector3::from(FRAME_BIAS) * DAS2R));
    }
    is_among(frame, &["GCRS", "GCRF", "ICRS", "ICRF"]).then(UnitQuaternion::identity)
}

/// Refuses a frame other than the `expected` one. Without `arm_frames` the arms lie on the GRF's axes.
pub fn check(stated: &str, expected: &str, arm_frames: bool) -> Result<(), String> {
    let is_on_grf = |frame: &str| is_body(frame) || (is_among(frame, &["arm"]) && !arm_frames);
    if expected == "none" || is_among(stated, &[expected]) || (is_on_grf(stated) && is_on_grf(expected)) {
        return Ok(());
    }
    Err(format!("is in the frame \"{stated}\", but must be in the frame \"{expected}\""))
}

/// Turns an orbit from the `stated` frame into the ITRS. The Earth turns as in [`Orientation::new`].
pub fn make_terrestrial(
    orbit: &mut OrbitSeries,
    stated: &str,
    epoch: Epoch,
    earth: (Rotation, Option<&OrientationTable>),
) -> Result<(), String> {
    if is_terrestrial(stated) {
        return Ok(());
    }
    let bias = to_gcrs(stated)
        .ok_or_else(|| format!("is in the frame \"{stated}\"; expected ITRS, GCRS or J2000"))?;
    let start = |time: f64| time - time.rem_euclid(ORIENTATION_SPAN);
    let mut positions = orbit.position.iter_mut();
    for times in orbit.time.chunk_by(|&a, &b| start(a) == start(b)) {
        let orientation = Orientation::new(earth, epoch, start(times[0])..start(times[0]) + ORIENTATION_SPAN)
            .map_err(|cause| {
                format!("is in the frame \"{stated}\", and cannot be turned into the ITRS: {cause}")
            })?;
        for (&time, position) in times.iter().zip(&mut positions) {
            *position = orientation.to_terrestrial(time) * (bias * *position);
        }
    }
    Ok(())
}

/// Turns quaternions between the `stated` frames, such as "GCRS to sensor", into those from the sensor to the GCRS.
/// The `mounting` is the rotation from the sensor to the GRF.
pub fn make_sensor_to_gcrs(
    attitudes: &mut [Option<UnitQuaternion<f64>>],
    stated: &str,
    mounting: UnitQuaternion<f64>,
) -> Result<(), String> {
    let from_sensor = |frame: &str| {
        let is_sensor = is_among(frame, &["sensor", "SSRF", "star tracker"]);
        is_sensor.then(UnitQuaternion::identity).or(is_body(frame).then_some(mounting))
    };
    let spelled = stated.to_lowercase().replace('_', " ").replace("->", " to ");
    let (from, to) = spelled.split_once(" to ").unwrap_or(("sensor", &spelled));
    let is_inverse = to_gcrs(from).is_some();
    let (own, celestial) = if is_inverse { (to, from) } else { (from, to) };
    let (before, after) = from_sensor(own).zip(to_gcrs(celestial)).ok_or_else(|| {
        format!("has the frame \"{stated}\"; expected \"sensor to GCRS\", \"GRF to GCRS\" or the reverse of either")
    })?;
    if is_inverse {
        attitudes.iter_mut().flatten().for_each(UnitQuaternion::inverse_mut);
    }
    if [before, after] != [UnitQuaternion::identity(); 2] {
        attitudes.iter_mut().flatten().for_each(|attitude| *attitude = after * *attitude * before);
    }
    Ok(())
}
