//! The misalignment of two star trackers that never see stars together, from where one relieves the other.

use eotvos_numerics::rotation::rotation_between;
use nalgebra::{Matrix4, Matrix4x3, UnitQuaternion, Vector3, Vector4};

/// Half-width, in epochs, of the window around a handover through which one parabola is laid.
const HALF_WIDTH: usize = 30;
/// The fewest attitudes on each side. After a pause the window is extended only as far as these need.
const FEWEST: usize = 21;
/// The most epochs between the two trackers' attitudes. Over more, the attitude is no parabola.
const LONGEST_PAUSE: usize = 120;

/// The rotation vector from the first tracker's attitude to the second's, wherever the second soon takes over.
pub(super) fn jumps<'a>(
    first: &'a [Option<UnitQuaternion<f64>>],
    second: &'a [Option<UnitQuaternion<f64>>],
) -> impl Iterator<Item = Vector3<f64>> + 'a {
    (HALF_WIDTH..first.len().saturating_sub(HALF_WIDTH)).filter(|&n| first[n + 1].is_none()).filter_map(
        |last| {
            let reference = first[last]?;
            let pause = second[last + 1..].iter().take(LONGEST_PAUSE).position(Option::is_some)?;
            let mut normal = Matrix4::zeros();
            let mut sum = Matrix4x3::zeros();
            let mut counts = [0; 2];
            for epoch in last - HALF_WIDTH..=(last + HALF_WIDTH.max(pause + FEWEST)).min(second.len() - 1) {
                let is_second = epoch > last;
                if let Some(attitude) = if is_second { second[epoch] } else { first[epoch] } {
                    let time = (epoch as f64 - last as f64) / HALF_WIDTH as f64;
                    let terms = Vector4::new(f64::from(is_second), 1.0, time, time * time);
                    normal += terms * terms.transpose();
                    sum += terms * rotation_between(&reference, &attitude).transpose();
                    counts[usize::from(is_second)] += 1;
                }
            }
            let fit = normal.cholesky().filter(|_| counts.iter().all(|&count| count >= FEWEST))?;
            Some(fit.solve(&sum).row(0).transpose())
        },
    )
}
