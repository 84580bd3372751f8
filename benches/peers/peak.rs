//! The arithmetic rate that one core reaches on nothing but fused multiplications and additions.

use std::hint::black_box;

use pulp::{Arch, Simd, WithSimd};

/// Enough independent sums to hide each one's latency.
const SUMS: usize = 12;
const ROUNDS: usize = 2_000_000;

struct Sums;

impl WithSimd for Sums {
    /// The floating-point operations done.
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let (mut sums, [kept, added]) = black_box(([simd.splat_f64s(1.0); SUMS], [simd.splat_f64s(0.5); 2]));
        for _ in 0..ROUNDS {
            for sum in &mut sums {
                *sum = simd.mul_add_e_f64s(*sum, kept, added);
            }
        }
        black_box(sums);
        (2 * S::F64_LANES * SUMS * ROUNDS) as f64
    }
}

/// In operations a second.
pub fn rate() -> f64 {
    let (seconds, operations) = crate::common::quickest(20, || Arch::new().dispatch(Sums));
    operations / seconds
}
