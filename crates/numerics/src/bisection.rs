//! The point at which a condition begins to hold, among positive numbers of very different sizes.

/// Halves the logarithm of a `range` twelve times, and keeps the half in which `holds` turns true.
pub fn bisect_geometrically(range: [f64; 2], holds: impl Fn(f64) -> bool) -> [f64; 2] {
    (0..12).fold(range, |[low, high], _| {
        let middle = (low * high).sqrt();
        if holds(middle) { [low, middle] } else { [middle, high] }
    })
}
