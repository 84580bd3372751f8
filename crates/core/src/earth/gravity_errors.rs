//! What a gravity model may have wrong, as random fields with the stated covariance.

use std::collections::BTreeMap;

use eotvos_numerics::random::Stream;
use nalgebra::{DMatrix, DVector};

use super::gravity::{GravityModel, triangle_index};

/// Above 220 km, higher degrees of the real field have less than GOCE's noise.
const HIGHEST_DEGREE: usize = 260;

/// A coefficient within one order: its degree, and 0 for C or 1 for S.
pub type CoefficientIndex = (usize, usize);

/// Covariances between the coefficients of one order, by order.
#[derive(Clone, Debug, Default)]
pub struct OrderBlocks(pub BTreeMap<usize, BTreeMap<[CoefficientIndex; 2], f64>>);

impl OrderBlocks {
    /// The coefficients of a model that one block names, and the Cholesky factor of their covariance.
    /// A variance that the block lacks is the model's own.
    fn factor(
        &self,
        model: &GravityModel,
        order: usize,
    ) -> Result<(Vec<CoefficientIndex>, DMatrix<f64>), String> {
        let block = &self.0[&order];
        let entry = |a: CoefficientIndex, b: CoefficientIndex| match block.get(&[a, b]).or(block.get(&[b, a]))
        {
            None if a == b => model.sigma(a.0, order)[a.1].powi(2),
            stated => stated.copied().unwrap_or(0.0),
        };
        let mut indices: Vec<CoefficientIndex> = block.keys().flatten().copied().collect();
        indices.sort_unstable();
        indices.dedup();
        indices.retain(|index| index.0 <= model.degree());
        // Coefficients that are held fixed, such as S of order 0, have neither variance nor covariance.
        let sizes = |a: CoefficientIndex| indices.iter().map(|&b| entry(a, b).abs()).sum::<f64>();
        let indices: Vec<CoefficientIndex> =
            indices.iter().copied().filter(|&index| sizes(index) > 0.0).collect();
        let covariance = DMatrix::from_fn(indices.len(), indices.len(), |i, j| entry(indices[i], indices[j]));
        let factor = covariance
            .cholesky()
            .ok_or_else(|| format!("the block of order {order} is not positive definite"))?;
        Ok((indices, factor.unpack()))
    }
}

/// The RMS of the Earth's fully normalised coefficients of a degree, by Kaula's rule.
pub fn kaula_rule(degree: usize) -> f64 {
    1e-5 / (degree * degree) as f64
}

/// A draw of all that a model has wrong. Its coefficients err by the `blocks` where those have an entry, and
/// else by its sigmas. The degrees that it lacks follow Kaula's rule.
pub fn draw(model: &GravityModel, blocks: &OrderBlocks, stream: &mut Stream) -> Result<GravityModel, String> {
    let mut errors = coefficient_errors(model, blocks, stream)?;
    for degree in model.degree() + 1..=HIGHEST_DEGREE {
        let size = kaula_rule(degree);
        errors.extend((0..=degree).map(|_| [size * stream.normal(), size * stream.normal()]));
    }
    Ok(GravityModel::new("errors".to_owned(), model.gm, model.radius, HIGHEST_DEGREE, errors))
}

fn coefficient_errors(
    model: &GravityModel,
    blocks: &OrderBlocks,
    stream: &mut Stream,
) -> Result<Vec<[f64; 2]>, String> {
    let all = (0..=model.degree()).flat_map(|n| (0..=n).map(move |m| model.sigma(n, m)));
    let mut errors: Vec<[f64; 2]> = all.map(|sigmas| sigmas.map(|sigma| sigma * stream.normal())).collect();
    for &order in blocks.0.keys() {
        let (indices, factor) = blocks.factor(model, order)?;
        let drawn = factor * DVector::from_fn(indices.len(), |_, _| stream.normal());
        for (&(degree, part), &error) in indices.iter().zip(&drawn) {
            errors[triangle_index(degree, order)][part] = error;
        }
    }
    Ok(errors)
}

#[cfg(test)]
mod tests {
    use eotvos_numerics::random::Streams;
    use eotvos_numerics::statistics::mean;

    use super::*;

    #[test]
    fn draws_have_the_covariance_of_the_block_and_the_sigmas_elsewhere() {
        let model = GravityModel::new("test".into(), 1.0, 1.0, 4, Vec::new()).with_sigmas(vec![[2.0; 2]; 15]);
        let mut blocks =
            OrderBlocks([(1, [([(2, 0), (2, 0)], 1.0), ([(4, 1), (2, 0)], -1.5)].into())].into());
        let mut stream = Streams::new(1).named("errors");
        let draws: Vec<_> =
            (0..4000).map(|_| coefficient_errors(&model, &blocks, &mut stream).unwrap()).collect();
        let [c21, s41, c31] = [(2, 0), (4, 1), (3, 0)].map(|(n, part)| (triangle_index(n, 1), part));
        for (a, b, expected, variances) in
            [(c21, c21, 1.0, 1.0), (c21, s41, -1.5, 4.0), (s41, s41, 4.0, 16.0), (c21, c31, 0.0, 4.0)]
        {
            let found = mean(draws.iter().map(|draw| draw[a.0][a.1] * draw[b.0][b.1]));
            assert!((found - expected).abs() < 4.0 * ((variances + expected * expected) / 4000.0_f64).sqrt());
        }
        blocks.0.get_mut(&1).unwrap().insert([(4, 1), (2, 0)], 2.5);
        assert!(coefficient_errors(&model, &blocks, &mut stream).unwrap_err().contains("order 1"));
    }
}
