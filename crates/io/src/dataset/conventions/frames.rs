//! The frame that a variable states, and the way from it to the frame that the format has.

use nalgebra::UnitQuaternion;

use crate::dataset::hdf5::Attributes;
use crate::formats::frame::Frame;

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

/// The rotation from a celestial frame to the GCRS; `None` for any other frame.
fn to_gcrs(frame: &str) -> Option<UnitQuaternion<f64>> {
    Frame::parse(frame).ok()?.to_celestial().map(UnitQuaternion::from)
}

/// Refuses a frame other than the `expected` one. Without `arm_frames` the arms lie on the GRF's axes.
pub fn check(stated: &str, expected: &str, arm_frames: bool) -> Result<(), String> {
    let is_on_grf = |frame: &str| is_body(frame) || (is_among(frame, &["arm"]) && !arm_frames);
    if expected == "none" || is_among(stated, &[expected]) || (is_on_grf(stated) && is_on_grf(expected)) {
        return Ok(());
    }
    Err(format!("is in the frame \"{stated}\", but must be in the frame \"{expected}\""))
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
