//! The 18 axes of GOCE's gradiometer: their order, their names, and which are less sensitive.

/// One value for each of six accelerometers and three axes. Accelerometer `i` (from 0) sits on
/// axis `i % 3` of the gradiometer frame, on its positive side for `i < 3`.
pub type Axes<T = f64> = [[T; 3]; 6];

/// The value of each accelerometer and axis.
pub fn each_axis<T>(mut value: impl FnMut(usize, usize) -> T) -> Axes<T> {
    std::array::from_fn(|accelerometer| std::array::from_fn(|axis| value(accelerometer, axis)))
}

/// The less sensitive axis of the pairs 14, 25 and 36.
pub const LESS_SENSITIVE_AXIS: [usize; 3] = [1, 2, 1];

/// Whether an axis is the less sensitive one. Both indices count from 0, and a pair's serves as well as an
/// accelerometer's.
pub fn is_less_sensitive(accelerometer: usize, axis: usize) -> bool {
    axis == LESS_SENSITIVE_AXIS[accelerometer % 3]
}

pub const AXES: [&str; 3] = ["x", "y", "z"];

/// A label such as "1x", for an accelerometer and an axis that are counted from 0.
pub fn axis_label(accelerometer: usize, axis: usize) -> String {
    format!("{}{}", accelerometer + 1, AXES[axis])
}
