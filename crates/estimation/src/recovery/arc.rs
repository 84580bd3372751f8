//! The observation equations of one arc, and their weights.

use eotvos_numerics::harmonics::shells::Fields;
use eotvos_numerics::harmonics::solid::{Numbering, Probes};
use eotvos_numerics::linear::{Linear, add_scaled};
use eotvos_numerics::statistics::{dot, root_mean_square};
use faer::{Mat, MatMut};

/// `observed = response(probes of the coefficients) + nuisance × parameters + noise`.
pub(super) struct Arc {
    pub probes: Probes,
    pub response: Box<dyn Linear>,
    /// The observations, less what the a-priori field gives.
    pub observed: Vec<f64>,
    /// The number of equal parts of the observations, each of which has parameters of its own.
    pub components: usize,
    /// The columns of the arc's own parameters.
    pub nuisance: Vec<Vec<f64>>,
}

impl Arc {
    /// What the observations hold of a field with these derivatives at the points.
    pub fn modelled(&self, fields: &[Fields]) -> Vec<f64> {
        let seen =
            self.probes.probes.iter().zip(fields.iter().cycle()).map(|(probe, fields)| dot(&probe.0, fields));
        self.response.apply(&seen.collect::<Vec<_>>())
    }

    /// The transpose of [`Self::modelled`].
    pub fn sources(&self, series: &[f64]) -> Vec<Fields> {
        let mut sums = vec![Fields::default(); self.probes.points.len()];
        let seen = self.response.transposed(series);
        for (probes, seen) in self.probes.probes.chunks(sums.len()).zip(seen.chunks(sums.len())) {
            sums.iter_mut()
                .zip(probes)
                .zip(seen)
                .for_each(|((sum, probe), &seen)| add_scaled(sum, seen, &probe.0));
        }
        sums
    }
}

/// An orthonormal basis of the arc's own parameters, for one component.
struct Basis {
    /// The basis vectors after whitening, in columns.
    white: Mat<f64>,
    /// The basis vectors before whitening.
    plain: Vec<Vec<f64>>,
}

/// Makes the noise white and of unit variance, and takes out what the arc's own parameters can explain.
pub(super) struct Weights {
    whitening: Box<dyn Linear>,
    bases: Vec<Basis>,
}

impl Weights {
    pub fn new(arc: &Arc, whitening: Box<dyn Linear>) -> Self {
        let length = arc.observed.len() / arc.components;
        let whitened: Vec<Vec<f64>> = arc.nuisance.iter().map(|column| whitening.apply(column)).collect();
        // Gram-Schmidt orthogonalisation, twice over against rounding. It drops a column that says nothing new.
        let basis = |component: usize| {
            let (mut white, mut plain) = (Vec::<Vec<f64>>::new(), Vec::<Vec<f64>>::new());
            for (column, whitened) in arc.nuisance.iter().zip(&whitened) {
                let mut pair =
                    [whitened, column].map(|series| series[component * length..][..length].to_vec());
                let before = dot(&pair[0], &pair[0]).sqrt();
                for (white, plain) in white.iter().zip(&plain).cycle().take(2 * white.len()) {
                    let projection = dot(white, &pair[0]);
                    add_scaled(&mut pair[0], -projection, white);
                    add_scaled(&mut pair[1], -projection, plain);
                }
                let size = dot(&pair[0], &pair[0]).sqrt();
                if size > 1e-10 * before {
                    let [own_white, own_plain] =
                        pair.map(|column| column.iter().map(|value| value / size).collect());
                    white.push(own_white);
                    plain.push(own_plain);
                }
            }
            Basis { white: Mat::from_fn(length, white.len(), |row, column| white[column][row]), plain }
        };
        Self { bases: (0..arc.components).map(basis).collect(), whitening }
    }

    fn project(&self, mut columns: MatMut<f64>) {
        for (component, Basis { white, .. }) in self.bases.iter().enumerate() {
            let rows = columns.as_mut().subrows_mut(component * white.nrows(), white.nrows());
            let projections = white.transpose() * rows.as_ref();
            faer::linalg::matmul::matmul(rows, faer::Accum::Add, white, &projections, -1.0, faer::Par::Seq);
        }
    }

    pub fn apply(&self, series: &[f64]) -> Vec<f64> {
        self.projected(self.whitening.apply(series))
    }

    pub fn projected(&self, mut white: Vec<f64>) -> Vec<f64> {
        let count = white.len();
        self.project(MatMut::from_column_major_slice_mut(&mut white, count, 1));
        white
    }

    /// The transpose of [`Self::apply`], for values that are projected already.
    pub fn transposed(&self, white: &[f64]) -> Vec<f64> {
        self.whitening.transposed(white)
    }

    /// A series less the best fit of the arc's own parameters, not whitened.
    pub fn cleaned(&self, series: &[f64]) -> Vec<f64> {
        let mut cleaned = series.to_vec();
        let white = self.whitening.apply(series);
        let length = series.len() / self.bases.len();
        for ((basis, cleaned), white) in
            self.bases.iter().zip(cleaned.chunks_mut(length)).zip(white.chunks(length))
        {
            for (n, plain) in basis.plain.iter().enumerate() {
                add_scaled(cleaned, -dot(basis.white.col_as_slice(n), white), plain);
            }
        }
        cleaned
    }

    /// The weighted root mean square of each component of a series.
    pub fn sizes(&self, series: &[f64]) -> Vec<f64> {
        self.apply(series)
            .chunks(series.len() / self.bases.len())
            .map(|component| root_mean_square(component.iter().copied()))
            .collect()
    }

    /// The degrees of freedom of each observation: the fraction of its variance that the arc's own parameters leave.
    pub fn degrees_of_freedom(&self) -> Vec<f64> {
        let left = |basis: &Basis| {
            let mut left = vec![1.0; basis.white.nrows()];
            for column in (0..basis.white.ncols()).map(|n| basis.white.col_as_slice(n)) {
                left.iter_mut().zip(column).for_each(|(left, value)| *left -= value * value);
            }
            left
        };
        self.bases.iter().flat_map(left).collect()
    }

    /// Fills in the weighted design matrix of one order, with the columns in the order of the [`Numbering`].
    pub fn design(&self, arc: &Arc, numbering: Numbering, order: usize, mut columns: MatMut<f64>) {
        let degrees = numbering.degrees(order);
        arc.probes.each_degree(order, degrees.clone(), |degree, seen| {
            for (part, seen) in seen.iter().enumerate().take(order + 1) {
                let white = self.whitening.apply(&arc.response.apply(seen));
                let mut column = columns.as_mut().col_mut(part * degrees.len() + degree - degrees.start);
                column.copy_from(faer::ColRef::from_slice(&white));
            }
        });
        self.project(columns);
    }
}
