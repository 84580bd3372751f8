//! B-splines of degree 7 on evenly spaced knots (Unser et al. 1993).
//!
//! Their second derivative at a wave of f cycles a knot is wrong by (f / (1 − f))⁶ of its size. So long waves,
//! which are by far the strongest in a gravity field, come out almost exactly.

use std::sync::LazyLock;

use pulp::Simd;

use crate::simd::{Aligned, Wide};

/// The number of knots that a point depends on. It lies between the middle two.
pub(super) const WIDTH: usize = 8;

/// The roots, inside the unit circle, of the spline's values at the knots taken as a polynomial.
const POLES: [f64; 3] = [-0.535_280_430_796_438_2, -0.122_554_615_192_326_69, -0.009_148_694_809_608_277];

/// The number of knots over which [`to_coefficients`] forgets the ends of a series, to rounding.
pub(super) const MEMORY: usize = 60;

/// The knots' weights as polynomials in the fraction of the interval: for the value and two derivatives, the
/// coefficient of each power for each knot.
pub(super) static POLYNOMIALS: LazyLock<[[Aligned<WIDTH>; WIDTH]; 3]> = LazyLock::new(|| {
    let falling = |from: usize, count: usize| (0..count).map(|k| from as f64 - k as f64).product::<f64>();
    let binomial = |n: usize, k: usize| falling(n, k) / falling(k, k);
    // The spline is the eighth difference of x⁷/7!, cut off below zero.
    let factor = |power: usize, knot: usize| {
        let term = |k: usize| {
            (-1_f64).powi(k as i32) * binomial(8, k) * ((7 - knot - k) as f64).powi(7 - power as i32)
        };
        binomial(7, power) * (0..=7 - knot).map(term).sum::<f64>() / falling(7, 7)
    };
    [0, 1, 2].map(|order| {
        std::array::from_fn(|power| match power + order {
            own @ ..WIDTH => Aligned::new((0..WIDTH).map(|knot| falling(own, order) * factor(own, knot))),
            _ => Aligned::ZERO,
        })
    })
});

/// The knots' weights at the fraction `share` of the way across the middle interval, for one of the [`POLYNOMIALS`].
#[inline(always)]
pub(super) fn weights<S: Simd>(simd: S, polynomials: &[Aligned<WIDTH>; WIDTH], share: f64) -> [f64; WIDTH] {
    let mut weights = [0.0; WIDTH];
    for part in 0..Wide::<S>::count(WIDTH) {
        let mut sum = Wide::load(simd, &polynomials[WIDTH - 1], part);
        for factors in polynomials[..WIDTH - 1].iter().rev() {
            sum = Wide::load(simd, factors, part).plus_times(share, sum);
        }
        sum.store(&mut weights, part);
    }
    weights
}

/// Turns the values of N series at the knots into the coefficients of the splines through them.
#[inline(always)]
pub(super) fn to_coefficients<const N: usize>(series: &mut [[f64; N]]) {
    #[inline(always)]
    fn filter<'a, const N: usize>(series: impl Iterator<Item = &'a mut [f64; N]>, pole: f64) {
        let mut last = [0.0; N];
        for values in series {
            for lane in 0..N {
                last[lane] = (1.0 - pole) * values[lane] + pole * last[lane];
            }
            *values = last;
        }
    }
    for pole in POLES {
        filter(series.iter_mut(), pole);
        filter(series.iter_mut().rev(), pole);
    }
}

/// The gain of [`to_coefficients`] for a wave of this angle a knot.
pub(super) fn gain(angle: f64) -> f64 {
    POLES.iter().map(|pole| (1.0 - pole).powi(2) / (1.0 - 2.0 * pole * angle.cos() + pole * pole)).product()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::statistics::dot;

    /// The published weights are the Eulerian numbers over 7!.
    #[test]
    fn the_weights_at_a_knot_are_the_published_ones_and_the_filter_undoes_them() {
        let weights = weights(pulp::Scalar, &POLYNOMIALS[0], 0.0);
        let published = [1.0, 120.0, 1191.0, 2416.0, 1191.0, 120.0, 1.0, 0.0];
        assert!(
            weights.iter().zip(published).all(|(weight, number)| (5040.0 * weight - number).abs() < 1e-11)
        );

        let mut series: Vec<[f64; 1]> = (0..200).map(|knot| [f64::from(knot).cos()]).collect();
        to_coefficients(&mut series);
        assert!((dot(&weights, series[97..105].as_flattened()) - 100_f64.cos()).abs() < 1e-14);
        assert!((series[100][0] - gain(1.0) * 100_f64.cos()).abs() < 1e-14);
    }
}
