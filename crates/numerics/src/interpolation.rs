//! Smooth interpolation of evenly spaced series.

use nalgebra::SVector;

/// The Lagrange weights of N evenly spaced nodes, at a `fraction` of the way across the middle interval.
pub fn lagrange_weights<const N: usize>(fraction: f64) -> [f64; N] {
    let abscissa = fraction + (N / 2 - 1) as f64;
    let weight = |node: usize| {
        let others = (0..N).filter(|&other| other != node);
        others.map(|other| (abscissa - other as f64) / (node as f64 - other as f64)).product()
    };
    std::array::from_fn(weight)
}

/// The Lagrange weights of any distinct `nodes`, for the polynomial's value at `abscissa`.
pub fn weights_among<const N: usize>(nodes: &[f64; N], abscissa: f64) -> [f64; N] {
    let (mut numerators, mut denominators) = ([1.0; N], [1.0; N]);
    for other in 0..N {
        for node in (0..N).filter(|&node| node != other) {
            numerators[node] *= abscissa - nodes[other];
            denominators[node] *= nodes[node] - nodes[other];
        }
    }
    std::array::from_fn(|node| numerators[node] / denominators[node])
}

/// The weights of four control points in a cubic B-spline, across the middle interval.
pub fn b_spline_weights(fraction: f64) -> [f64; 4] {
    let outer = |x: f64| x * x * x / 6.0;
    let inner = |x: f64| 2.0 / 3.0 - x * x * (1.0 - x / 2.0);
    [outer(1.0 - fraction), inner(fraction), inner(1.0 - fraction), outer(fraction)]
}

/// Twelve-point interpolation onto a finer grid. At seven nodes a period its error is 1.5e-5 of the
/// amplitude, and it falls with the twelfth power of the frequency.
pub struct Upsampler {
    weights: Vec<[f64; 12]>,
}

impl Upsampler {
    /// The number of nodes needed beyond each end of the segment to be upsampled.
    pub const MARGIN: usize = 6;

    /// An upsampler with `factor` fine steps to each step of the nodes.
    pub fn new(factor: usize) -> Self {
        Self { weights: (0..factor).map(|phase| lagrange_weights(phase as f64 / factor as f64)).collect() }
    }

    /// The weights of the twelve nodes around a point that lies `phase` fine steps after the sixth.
    #[inline(always)]
    pub fn weights(&self, phase: usize) -> &[f64; 12] {
        &self.weights[phase]
    }

    /// The series at `step` fine steps after its first node.
    pub fn at<const N: usize>(&self, nodes: &[SVector<f64, N>], step: usize) -> SVector<f64, N> {
        let (node, phase) = (step / self.weights.len(), step % self.weights.len());
        let mut sum = [0.0; N];
        for (node, weight) in
            nodes[node + 1 - Self::MARGIN..=node + Self::MARGIN].iter().zip(&self.weights[phase])
        {
            sum.iter_mut().zip(&node.data.0[0]).for_each(|(sum, value)| *sum += weight * value);
        }
        sum.into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wave_of_seven_nodes_a_period_is_upsampled_within_the_remainder_of_lagrange() {
        let wave = |abscissa: f64| (std::f64::consts::TAU * abscissa / 7.0).sin();
        let nodes: Vec<_> = (0..30).map(|node| SVector::from([wave(node.into())])).collect();
        let upsampler = Upsampler::new(10);
        // (ω h)¹² (11!!)² / (2¹² 12!)
        let bound = (std::f64::consts::TAU / 7.0).powi(12) * 10_395_f64.powi(2) / 4096.0 / 479_001_600.0;
        assert!(
            (60..230).all(|step| (upsampler.at(&nodes, step)[0] - wave(step as f64 / 10.0)).abs() < bound)
        );
    }

    #[test]
    fn b_splines_reproduce_a_straight_line() {
        let value: f64 =
            b_spline_weights(0.3).iter().zip([4.0, 5.0, 6.0, 7.0]).map(|(weight, y)| weight * y).sum();
        assert!((value - 5.3).abs() < 1e-15);
    }
}
