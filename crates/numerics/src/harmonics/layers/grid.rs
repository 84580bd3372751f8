//! A harmonic series in one spherical layer, as a spline in colatitude and longitude whose coefficients are
//! polynomials in the logarithm of the radius. Its derivatives are those of the spline and the polynomials.

use std::array::from_fn;
use std::f64::consts::{FRAC_PI_2, PI, SQRT_2, TAU};

use faer::Mat;
use nalgebra::{Matrix3, Matrix6, Vector3, Vector6};
use pulp::{Arch, Simd, WithSimd};

use super::Series;
use super::spline::{self, MEMORY, POLYNOMIALS, WIDTH};
use crate::fourier::{self, Complex};
use crate::harmonics::Derivatives;
use crate::harmonics::solid::Meridian;
use crate::simd::{Aligned, Wide, vectorised};

/// The number of coefficients of a polynomial in the height, which runs from −1 to 1 across the layer.
const POWERS: usize = 8;
type Cell = Aligned<POWERS>;

/// The number of rings beyond each pole.
const BEYOND: usize = WIDTH / 2;

pub(super) struct Grid {
    /// The logarithm of the middle radius.
    middle: f64,
    /// Half the layer's thickness, in the logarithm of the radius.
    half_width: f64,
    /// The number of columns around the equator. The rings are as far apart, and the first is half a step
    /// from the pole.
    columns: usize,
    /// The spline coefficients by ring, then column. Each ring ends with its first columns again.
    cells: Vec<Cell>,
}

/// The error in the second derivative of the polynomial for exp(−rate height), over that derivative in the middle.
/// It is Chebyshev's remainder, with a last factor that follows the growth of large rates towards the bottom.
pub(super) fn radial_error(rate: f64) -> f64 {
    2.0 * (rate / 2.0).powi(6) / 720.0 * (rate / 6.0).max(rate.min(rate * rate / 24.0)).exp()
}

/// For each rate, the polynomial whose second derivative meets that of exp(−rate height) at Chebyshev's six nodes.
fn polynomials(rates: impl Iterator<Item = f64>) -> impl Iterator<Item = [f64; POWERS]> {
    let nodes = Vector6::from_fn(|node, _| (PI * (node as f64 + 0.5) / 6.0).cos());
    let fit = Matrix6::from_fn(|node, power| nodes[node].powi(power as i32)).try_inverse();
    let fit = fit.expect("the nodes differ");
    rates.map(move |rate| {
        let curvature = fit * nodes.map(|height| rate * rate * (-rate * height).exp());
        from_fn(|power| match power {
            0 => 1.0,
            1 => -rate,
            _ => curvature[power - 2] / (power * (power - 1)) as f64,
        })
    })
}

impl Grid {
    /// The grid of the degrees from 1 to `top`, between two radii. The `columns` are a multiple of four,
    /// above twice the degree.
    pub fn new(series: &Series, top: usize, [low, high]: [f64; 2], columns: usize) -> Self {
        let middle = low.ln().midpoint(high.ln());
        let half_width = (high / low).ln() / 2.0;
        let rings = columns / 2 + 2 * BEYOND;
        let step = TAU / columns as f64;
        let mut grid =
            Self { middle, half_width, columns, cells: vec![Cell::ZERO; rings * (columns + WIDTH)] };

        let size =
            |n: usize| series.strength / series.radius * (series.radius / middle.exp()).powi(n as i32 + 1);
        let radial: Vec<[f64; POWERS]> = polynomials((0..=top).map(|n| (n + 1) as f64 * half_width))
            .enumerate()
            .map(|(n, factors)| factors.map(|factor| if n == 0 { 0.0 } else { factor * size(n) }))
            .collect();
        let north = Meridian::new((0..columns / 4).map(|ring| [1.0, FRAC_PI_2 - (ring as f64 + 0.5) * step]));
        // Until its transform each ring holds its spectrum: for each order the real and the imaginary cell.
        for order in 0..=top {
            let waves = wave_on_rings(series, order, &radial, &north, columns);
            for (ring, wave) in grid.cells.chunks_mut(columns + WIDTH).zip(&waves[MEMORY..]) {
                for (cell, part) in ring[2 * order..].iter_mut().zip(wave.as_chunks().0) {
                    cell.0 = *part;
                }
            }
        }
        for ring in grid.cells.chunks_mut(columns + WIDTH) {
            let spectrum = |power: usize| {
                let mut spectrum = Vec::with_capacity(columns / 2 + 1);
                spectrum.extend(
                    ring.chunks(2).take(top + 1).map(|cells| Complex::new(cells[0][power], cells[1][power])),
                );
                spectrum
            };
            let values: [Vec<f64>; POWERS] = from_fn(|power| fourier::inverse(spectrum(power), columns));
            for (column, cell) in ring[..columns].iter_mut().enumerate() {
                for (value, values) in cell.iter_mut().zip(&values) {
                    *value = values[column];
                }
            }
            ring.copy_within(..WIDTH, columns);
        }
        grid
    }

    /// The interpolated series at a point; `None` within a step of the poles, where the derivatives by
    /// longitude would magnify the errors.
    pub fn at(&self, point: &Vector3<f64>) -> Option<Derivatives> {
        let distance = point.norm();
        let from_axis = point.xy().norm();
        let per_radian = self.columns as f64 / TAU;
        if from_axis * per_radian < distance {
            return None;
        }
        let (sine, cosine) = (from_axis / distance, point.z / distance);
        let ring = (FRAC_PI_2 - (point.z / from_axis).atan()) * per_radian - 0.5;
        let column = (point.y.atan2(point.x) + TAU) * per_radian;
        let place = Place {
            cells: &self.cells[(ring as usize + 1) * (self.columns + WIDTH)
                + (column as usize + 1 - WIDTH / 2) % self.columns..],
            stride: self.columns + WIDTH,
            shares: [ring - ring as usize as f64, column - column as usize as f64],
            height: (distance.ln() - self.middle) / self.half_width,
        };
        let [value, up, up_up, south, south_up, south_south, east, east_up, south_east] =
            Arch::new().dispatch(place);

        // Converts to derivatives along the local axes, each differentiation times the distance.
        let (by_up, by_south, by_east) = (1.0 / self.half_width, per_radian, per_radian / sine);
        let (up, south, east) = (by_up * up, by_south * south, by_east * east);
        let (uu, ss) = (by_up * by_up * up_up - up, by_south * by_south * south_south + up);
        let (us, ue) = (by_up * by_south * south_up - south, by_up * by_east * east_up - east);
        let se = by_south * by_east * south_east - cosine / sine * east;
        let (x, y) = (point.x / from_axis, point.y / from_axis);
        let axes = Matrix3::new(sine * x, cosine * x, -y, sine * y, cosine * y, x, cosine, -sine, 0.0)
            * (1.0 / distance);
        let tensor = axes * Matrix3::new(uu, us, ue, us, ss, se, ue, se, -uu - ss) * axes.transpose();
        Some(Derivatives {
            value,
            gradient: axes * Vector3::new(up, south, east),
            tensor: 0.5 * (tensor + tensor.transpose()),
        })
    }
}

/// The spline coefficients of one order's wave, real parts and then imaginary, from [`MEMORY`] rings before the first.
fn wave_on_rings(
    series: &Series,
    order: usize,
    radial: &[[f64; POWERS]],
    north: &Meridian,
    columns: usize,
) -> Vec<[f64; 2 * POWERS]> {
    // The inverse transform divides by the columns, and counts each order from 1 on twice.
    let scale = spline::gain(TAU * order as f64 / columns as f64) * columns as f64
        / if order == 0 { 1.0 } else { SQRT_2 };
    let legendre = north.by_parity(order, radial.len() - 1);
    let [even, odd] = [0, 1].map(|parity| {
        let mut terms = Mat::zeros(2 * POWERS, legendre[parity].ncols());
        for (column, degree) in (order + parity..radial.len()).step_by(2).enumerate() {
            let [c, s] = series.orders[order][degree - order];
            for (terms, part) in terms.col_as_slice_mut(column).chunks_mut(POWERS).zip([c, -s]) {
                terms.iter_mut().zip(radial[degree]).for_each(|(term, factor)| *term = scale * part * factor);
            }
        }
        terms * legendre[parity].transpose()
    });
    let half = columns / 2;
    let margin = MEMORY + BEYOND;
    let wave = |ring: usize| {
        // Past a pole lie the same rings half a turn away.
        let ring = (ring + margin * (columns - 1)) % columns;
        let (ring, turned) =
            if ring < half { (ring, 1.0) } else { (columns - 1 - ring, 1.0 - 2.0 * (order % 2) as f64) };
        let (ring, mirrored) = if 2 * ring < half { (ring, 1.0) } else { (half - 1 - ring, -1.0) };
        let mut wave = [0.0; 2 * POWERS];
        let parts = even.col_as_slice(ring).iter().zip(odd.col_as_slice(ring));
        wave.iter_mut().zip(parts).for_each(|(wave, (even, odd))| *wave = turned * (even + mirrored * odd));
        wave
    };
    let mut waves: Vec<_> = (0..half + 2 * margin).map(wave).collect();
    vectorised(
        #[inline(always)]
        || spline::to_coefficients(&mut waves),
    );
    waves
}

/// A point among the cells, which start with the first that it depends on.
struct Place<'a> {
    cells: &'a [Cell],
    stride: usize,
    /// The fractions of the way to the next ring and to the next column.
    shares: [f64; 2],
    height: f64,
}

impl WithSimd for Place<'_> {
    /// The value, and its derivatives by height, ring and column in the order of [`Grid::at`].
    type Output = [f64; 9];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; 9] {
        let Self { cells, stride, shares: [ring, column], height } = self;
        let [value, slope, curvature] = &*POLYNOMIALS;
        let across = [
            spline::weights(simd, value, ring),
            spline::weights(simd, slope, ring),
            spline::weights(simd, curvature, ring),
        ];
        let along = [spline::weights(simd, value, column), spline::weights(simd, slope, column)];
        let mut radial = [[0.0; POWERS]; 3];
        radial[0][0] = 1.0;
        for power in 1..POWERS {
            radial[0][power] = radial[0][power - 1] * height;
            radial[1][power] = radial[0][power - 1] * power as f64;
            radial[2][power] = radial[1][power - 1] * power as f64;
        }

        let zero = Wide::splat(simd, 0.0);
        let mut sums = [zero; 9];
        for part in 0..Wide::<S>::count(POWERS) {
            let [mut value, mut south, mut south_south, mut east, mut south_east] = [zero; 5];
            for ring in 0..WIDTH {
                let [mut here, mut eastward] = [zero; 2];
                for (column, cell) in cells[ring * stride..][..WIDTH].iter().enumerate() {
                    let cell = Wide::load(simd, cell, part);
                    here = here.plus_times(along[0][column], cell);
                    eastward = eastward.plus_times(along[1][column], cell);
                }
                value = value.plus_times(across[0][ring], here);
                south = south.plus_times(across[1][ring], here);
                south_south = south_south.plus_times(across[2][ring], here);
                east = east.plus_times(across[0][ring], eastward);
                south_east = south_east.plus_times(across[1][ring], eastward);
            }
            let terms = [
                (value, 0),
                (value, 1),
                (value, 2),
                (south, 0),
                (south, 1),
                (south_south, 0),
                (east, 0),
                (east, 1),
                (south_east, 0),
            ];
            for (sum, (term, order)) in sums.iter_mut().zip(terms) {
                *sum = sum.plus(term, Wide::load(simd, &radial[order], part));
            }
        }
        let mut totals = [0.0; 9];
        for (total, sum) in totals.iter_mut().zip(sums) {
            *total = sum.sum();
        }
        totals
    }
}
