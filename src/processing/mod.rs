//! From measurements to attitude, angular rates and gradients, using only what an analyst on the ground has.

pub(crate) mod attitude;
mod bridges;
pub(crate) mod checks;
pub(crate) mod dynamics;
pub(crate) mod field;
pub(crate) mod gradients;
pub(crate) mod gravitation;
mod handover;
pub(crate) mod icm;
pub(crate) mod motion;
pub(crate) mod noise;
mod outliers;
pub(crate) mod positions;
pub(crate) mod product;
pub(crate) mod rates;
pub(crate) mod residuals;
pub(crate) mod selection;
pub(crate) mod sensed;
pub(crate) mod stretch;
pub(crate) mod tensor;
pub(crate) mod track;

pub(crate) const NO_ORBIT: &str = "there is no orbit, and the method needs one";

/// The usual spacing of rising times: the median, which gaps do not move.
pub(crate) fn usual_step(times: &[f64]) -> Option<f64> {
    let mut steps: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let middle = steps.len().checked_sub(1)? / 2;
    Some(*steps.select_nth_unstable_by(middle, f64::total_cmp).1).filter(|&step| step > 0.0)
}
