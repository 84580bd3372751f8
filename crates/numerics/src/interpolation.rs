//! Smooth interpolation of evenly spaced series.

use nalgebra::SVector;

/// The weights of N evenly spaced nodes in their polynomial, at `share` of the way across the middle interval.
pub fn lagrange_weights<const N: usize>(share: f64) -> [f64; N] {
    let place = share + (N / 2 - 1) as f64;
    let weight = |node: usize| {
        let others = (0..N).filter(|&other| other != node);
        others.map(|other| (place - other as f64) / (node as f64 - other as f64)).product()
    };
    std::array::from_fn(weight)
}

/// The weights, at `place`, of values at any distinct `nodes` in the polynomial through them.
pub fn weights_among<const N: usize>(nodes: &[f64; N], place: f64) -> [f64; N] {
    let (mut numerators, mut denominators) = ([1.0; N], [1.0; N]);
    for other in 0..N {
        for node in (0..N).filter(|&node| node != other) {
            numerators[node] *= place - nodes[other];
            denominators[node] *= nodes[node] - nodes[other];
        }
    }
    std::array::from_fn(|node| numerators[node] / denominators[node])
}

/// The weights of four control points in a cubic B-spline, across the middle interval.
pub fn b_spline_weights(share: f64) -> [f64; 4] {
    let outer = |x: f64| x * x * x / 6.0;
    let inner = |x: f64| 2.0 / 3.0 - x * x * (1.0 - x / 2.0);
    [outer(1.0 - share), inner(share), inner(1.0 - share), outer(share)]
}

/// Twelve-point interpolation onto a finer grid. At seven nodes a period its error is 1.5e-5 of the
/// amplitude, and it falls with the twelfth power of the frequency.
pub struct Upsampler {
    weights: Vec<[f64; 12]>,
}

impl Upsampler {
    /// The nodes needed beyond each end of the stretch to be refined.
    pub const MARGIN: usize = 6;

    /// For `parts` fine steps to each step of the nodes.
    pub fn new(parts: usize) -> Self {
        Self { weights: (0..parts).map(|part| lagrange_weights(part as f64 / parts as f64)).collect() }
    }

    /// The weights of the twelve nodes around a place that lies `part` fine steps after the sixth.
    #[inline(always)]
    pub fn weights(&self, part: usize) -> &[f64; 12] {
        &self.weights[part]
    }

    /// The series at `step` fine steps after its first node.
    pub fn at<const N: usize>(&self, nodes: &[SVector<f64, N>], step: usize) -> SVector<f64, N> {
        let (node, part) = (step / self.weights.len(), step % self.weights.len());
        let mut sum = [0.0; N];
        for (node, weight) in
            nodes[node + 1 - Self::MARGIN..=node + Self::MARGIN].iter().zip(&self.weights[part])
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
    fn a_wave_of_seven_nodes_a_period_is_refined_within_the_remainder_of_lagrange() {
        let wave = |place: f64| (std::f64::consts::TAU * place / 7.0).sin();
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
