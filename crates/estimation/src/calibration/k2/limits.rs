//! How small the common and differential quadratic factors must be made.

use eotvos_core::measurements::{Axes, is_less_sensitive};

use super::Factor;

/// The limits of the common and the differential K2 (s²/m), from table 3.3-2 of Cesare and Catastini (2008). It
/// leaves out the less sensitive axes, which get the limit of table 3.3-1.
fn limits(pair: usize, axis: usize) -> [f64; 2] {
    match (pair, axis) {
        (0, 0) => [9.0, 3.0],
        _ if axis == pair => [6.0, 3.0],
        _ if is_less_sensitive(pair, axis) => [10.0, 10.0],
        _ => [9.0, 9.0],
    }
}

/// The accuracy that table 3.3-3 requires of a measurement (s²/m); for less sensitive axes, as for transverse ones.
pub fn required_accuracy(accelerometer: usize, axis: usize) -> f64 {
    if axis == accelerometer % 3 { 2.7 } else { 8.2 }
}

fn pair_is_within(pair: usize, axis: usize, [near, far]: [f64; 2], margin: f64) -> bool {
    let [common, differential] = limits(pair, axis);
    (near + far).abs() / 2.0 + margin <= common && (near - far).abs() / 2.0 + margin <= differential
}

/// Whether true factors are within the limits on all axes.
pub fn within_limits(factors: &Axes) -> bool {
    (0..3).all(|pair| {
        (0..3).all(|axis| pair_is_within(pair, axis, [factors[pair][axis], factors[pair + 3][axis]], 0.0))
    })
}

/// Whether a pair's measured factors are within the limits by two standard errors. One not measured counts as zero.
pub(super) fn is_shown(factors: &Axes<Option<Factor>>, pair: usize, axis: usize) -> bool {
    let both = |quantity: fn(Factor) -> f64| [pair, pair + 3].map(|i| factors[i][axis].map_or(0.0, quantity));
    let [near, far] = both(|factor| factor.sigma);
    pair_is_within(pair, axis, both(|factor| factor.value), near.hypot(far))
}
