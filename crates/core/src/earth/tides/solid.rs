//! The tide of the anelastic solid Earth (section 6.2).

use std::sync::LazyLock;

use eotvos_numerics::fourier::Complex;
use nalgebra::Vector3;

use super::{Arguments, add};
use crate::earth::embedded::rows;
use crate::earth::tide_system::LOVE_K20;

/// Table 6.3: degree, order, the Love number k, and the k⁺ by which degree 2 changes degree 4.
#[expect(clippy::approx_constant, reason = "k22 is no logarithm")]
const LOVE: [(usize, usize, Complex, f64); 7] = [
    (2, 0, Complex::new(LOVE_K20, 0.0), -0.00089),
    (2, 1, Complex::new(0.29830, -0.00144), -0.00080),
    (2, 2, Complex::new(0.30102, -0.00130), -0.00057),
    (3, 0, Complex::new(0.093, 0.0), 0.0),
    (3, 1, Complex::new(0.093, 0.0), 0.0),
    (3, 2, Complex::new(0.093, 0.0), 0.0),
    (3, 3, Complex::new(0.094, 0.0), 0.0),
];

static RESONANCES: LazyLock<Vec<[f64; 3]>> =
    LazyLock::new(|| rows(include_str!("../../../data/solid_tide.txt")));

/// Adds the tide of equations 6.6 and 6.7, for a body with this fraction of the Earth's mass, at an ITRS
/// position in Earth radii.
pub(super) fn add_body(sums: &mut [[f64; 2]], mass: f64, position: &Vector3<f64>) {
    let distance = position.norm();
    let [x, y, z] = position.normalize().into();
    // The normalised Legendre functions, over the m-th power of the latitude's cosine.
    let legendre = [
        1.25_f64.sqrt() * (3.0 * z * z - 1.0),
        15_f64.sqrt() * z,
        3.75_f64.sqrt(),
        1.75_f64.sqrt() * (5.0 * z * z - 3.0) * z,
        2.625_f64.sqrt() * (5.0 * z * z - 1.0),
        26.25_f64.sqrt() * z,
        4.375_f64.sqrt(),
    ];
    for ((n, m, love, fourth), legendre) in LOVE.into_iter().zip(legendre) {
        let raising = Complex::new(x, -y).powu(m as u32) * legendre * mass
            / distance.powi(n as i32 + 1)
            / (2 * n + 1) as f64;
        for (degree, change) in [(n, love * raising), (4, fourth * raising)] {
            add(sums, degree, m, [change.re, -change.im]);
        }
    }
}

/// Equation 6.8: what the Love numbers' dependence on frequency adds.
pub(super) fn add_resonances(sums: &mut [[f64; 2]], arguments: &Arguments) {
    for &[doodson, in_phase, out_of_phase] in RESONANCES.iter() {
        let (sine, cosine) = arguments.of_wave(doodson);
        let order = (doodson / 100.0) as usize;
        let factor = if order == 1 { Complex::new(0.0, -1e-12) } else { Complex::from(1e-12) };
        let change = factor * Complex::new(in_phase, out_of_phase) * Complex::new(cosine, sine);
        add(sums, 2, order, [change.re, -change.im]);
    }
}
