//! The normal equations order by order (Colombo 1989): a quick solution, and the preconditioner of the rigorous one.

use eotvos_numerics::harmonics::solid::Numbering;
use eotvos_numerics::linear::Inverse;
use eotvos_numerics::parallel::Parallel;
use faer::Mat;

use super::group::{Group, noise_change};
use super::prior::Prior;

/// The fraction by which the diagonal is raised, lest rounding make a block singular.
const RIDGE: f64 = 1e-13;

/// The blocks of one group. They are the costliest part of a round, so they serve until its noise has changed.
#[derive(Default)]
pub(super) struct GroupBlocks {
    /// See [`Group::blocks`].
    orders: Vec<Mat<f64>>,
    /// The group's noise when they were formed.
    noise_levels: Vec<f64>,
}

impl GroupBlocks {
    pub fn of(group: &Group) -> Self {
        Self { orders: group.blocks(), noise_levels: group.noise_levels() }
    }

    /// By how much the group's noise has changed since they were formed.
    pub fn age(&self, group: &Group) -> f64 {
        noise_change(&group.noise_levels(), &self.noise_levels)
    }

    /// An element of the symmetric block of an order; zero for a coefficient that the group does not see.
    fn element(&self, order: usize, row: usize, column: usize) -> f64 {
        let block = self.orders.get(order).filter(|block| row.max(column) < block.nrows());
        block.map_or(0.0, |block| block[(row.max(column), row.min(column))])
    }
}

pub(super) struct Blocks {
    numbering: Numbering,
    inverses: Vec<Inverse>,
    /// How many of the coefficients each group determines: the trace of N⁻¹ times its own matrix.
    pub determined: Vec<f64>,
}

impl Blocks {
    /// Inverts the block of each order; `None` if one is singular.
    pub fn new(groups: &[&Group], own: &[GroupBlocks], prior: &Prior, numbering: Numbering) -> Option<Self> {
        let own: Vec<_> =
            own.iter().zip(groups).map(|(blocks, group)| (blocks, group.observations() as f64)).collect();
        let invert = |order: usize| {
            let size = numbering.degrees(order).len();
            let indices = numbering.indices(order);
            let mut sum = Mat::from_fn(size, size, |i, j| {
                own.iter().map(|(blocks, count)| count * blocks.element(order, i, j)).sum::<f64>()
            });
            (0..size).for_each(|n| sum[(n, n)] += RIDGE * sum[(n, n)] + prior.weights[indices.start + n]);
            let inverse = Inverse::of(&sum)?;
            let matrix = inverse.matrix();
            let trace = |(blocks, count): &(&GroupBlocks, f64)| {
                let terms =
                    (0..size * size).map(|n| matrix[n] * count * blocks.element(order, n / size, n % size));
                terms.sum::<f64>().clamp(0.0, size as f64) * (indices.len() / size) as f64
            };
            Some((inverse, own.iter().map(trace).collect::<Vec<f64>>()))
        };
        let orders: Vec<_> = (0..=numbering.degree).par_map(invert).collect::<Option<_>>()?;
        let determined =
            (0..groups.len()).map(|group| orders.iter().map(|order| order.1[group]).sum()).collect();
        Some(Self { numbering, inverses: orders.into_iter().map(|order| order.0).collect(), determined })
    }

    pub fn solve(&self, right: &[f64]) -> Vec<f64> {
        let of_order = |(order, inverse): (usize, &Inverse)| {
            let parts = right[self.numbering.indices(order)].chunks(self.numbering.degrees(order).len());
            parts.flat_map(|part| inverse.times(part)).collect::<Vec<f64>>()
        };
        self.inverses.iter().enumerate().par_map(of_order).collect::<Vec<_>>().concat()
    }

    pub fn variances(&self) -> Vec<f64> {
        self.inverses
            .iter()
            .enumerate()
            .flat_map(|(order, inverse)| inverse.diagonal().repeat(2.min(order + 1)))
            .collect()
    }
}
