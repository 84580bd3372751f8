//! Between rotation vectors and quaternions, without a root or a sine where the angle is small.

use nalgebra::{Quaternion, UnitQuaternion, Vector3};

/// The square of the half angle (rad²) up to which the series below are exact to rounding.
const SMALL: f64 = 1e-4;

/// The rotation vector, in body axes, from one attitude to a nearby one of either sign (rad).
#[inline]
pub fn rotation_between(from: &UnitQuaternion<f64>, to: &UnitQuaternion<f64>) -> Vector3<f64> {
    let change = from.inverse() * to;
    // The series of 2 asin|v| is good to 1e-9 of the angle up to one degree.
    change.imag() * (2.0 + change.imag().norm_squared() / 3.0).copysign(change.w)
}

/// The rotation by a vector (rad).
#[inline]
pub fn small_rotation(angle: &Vector3<f64>) -> UnitQuaternion<f64> {
    let square = angle.norm_squared() / 4.0;
    if square > SMALL {
        return UnitQuaternion::new(*angle);
    }
    let fourth = square * square;
    let cosine = 1.0 - square * 0.5 + fourth * (1.0 / 24.0 - square * (1.0 / 720.0));
    let sine = 0.5 - square * (1.0 / 12.0) + fourth * (1.0 / 240.0 - square * (1.0 / 10_080.0));
    UnitQuaternion::new_unchecked(Quaternion::from_parts(cosine, sine * angle))
}

/// The vector (rad) of a rotation, whichever sign its quaternion has.
#[inline]
pub fn small_angle(rotation: &UnitQuaternion<f64>) -> Vector3<f64> {
    let square = rotation.imag().norm_squared();
    if square > SMALL {
        return rotation.scaled_axis();
    }
    rotation.imag()
        * (2.0 + square * (1.0 / 3.0 + square * (3.0 / 20.0 + square * (5.0 / 56.0)))).copysign(rotation.w)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(200))]
        #[test]
        fn the_series_are_the_sine_and_its_inverse_to_rounding(angle in prop::array::uniform3(-0.02..0.02_f64)) {
            let (angle, exact) = (Vector3::from(angle), UnitQuaternion::new(angle.into()));
            prop_assert!((small_rotation(&angle).coords - exact.coords).amax() < 3e-16);
            prop_assert!((small_angle(&UnitQuaternion::new_unchecked(-*exact)) - angle).amax() < 3e-17);
        }
    }
}
