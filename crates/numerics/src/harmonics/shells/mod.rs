//! Derivatives of a harmonic series at very many points in a thin layer, and the adjoint of that, for the recovery.
//!
//! The three or five independent derivatives of one rank are harmonic series themselves (see [`super::solid`]).
//! Each is summed on rings of latitude on a few spheres, by a matrix product and a Fourier transform, and then
//! interpolated: in the logarithm of the radius through Chebyshev's nodes, in latitude by Lagrange's polynomials,
//! and in longitude by the kernel of Barnett et al. (2019), whose spectrum is divided out beforehand.
//! So the cost of a point does not grow with the degree.
//!
//! The relative error is 5e-6 at the highest degree, and 1e-7 below half of it. The adjoint is exact to rounding.

mod interpolation;

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use faer::Mat;
use nalgebra::Vector3;
use pulp::Arch;
use rayon::prelude::*;

use super::solid::{Meridian, Numbering, Probe, ladder, sign, spherical};
use crate::fourier::{self, Complex, smooth_length};
use crate::interpolation::lagrange_weights;
use crate::simd::Aligned;
use interpolation::{Band, Gather, Scatter};

/// The number of rings from which a point is interpolated.
const RINGS: usize = 12;
/// The number of columns from which a point is interpolated.
const COLUMNS: usize = 8;
/// The number of rings to the shortest wave.
const RINGS_A_WAVE: f64 = 8.0;
/// The least number of columns to the shortest wave.
const COLUMNS_A_WAVE: usize = 4;
/// The number of rings that one thread holds at a time. A point touches at most two such bands.
const BAND: usize = 16;
/// The relative error that is allowed to the interpolation between the spheres.
const RADIAL_ERROR: f64 = 5e-6;
const MOST_SPHERES: usize = 40;

/// Eight lanes at one grid node. A lane is one derivative on one sphere.
type Cell = Aligned<8>;
/// The derivatives that go with the five numbers of a [`Probe`].
pub type Fields = [f64; 5];

struct Point {
    /// The point's index in the order in which the points were given.
    number: usize,
    first_ring: usize,
    first_column: usize,
    ring_weights: [f64; RINGS],
    column_weights: [f64; COLUMNS],
}

pub struct Shells {
    numbering: Numbering,
    rank: usize,
    /// The logarithms of the spheres' radii.
    spheres: Vec<f64>,
    /// The northern rings, of which the southern ones are the mirror image.
    north: Meridian,
    /// The number of northern rings.
    half: usize,
    columns: usize,
    /// One over the kernel's spectrum, by order.
    corrections: Vec<f64>,
    /// The points, sorted by the band of their first ring, and then by column.
    points: Vec<Point>,
    /// The radial interpolation weight of each sphere, for each of the sorted points in turn.
    sphere_weights: Vec<f64>,
}

fn kernel(offset: f64) -> f64 {
    let fraction = 2.0 * offset / COLUMNS as f64;
    (2.3 * COLUMNS as f64 * ((1.0 - fraction * fraction).max(0.0).sqrt() - 1.0)).exp()
}

/// The kernel's Fourier transform, at an angle per column.
fn kernel_spectrum(angle: f64) -> f64 {
    let offsets = (0..4 * COLUMNS).map(|step| (step as f64 + 0.5) / 8.0);
    offsets.map(|offset| kernel(offset) * (angle * offset).cos()).sum::<f64>() / 4.0
}

/// Chebyshev's nodes over a span of the logarithm of the radius, enough for r^−power.
fn spheres([low, high]: [f64; 2], power: usize) -> Option<Vec<f64>> {
    let exponent = power as f64 * (high - low) / 2.0;
    let error =
        |count: usize| (1..=count).fold(2.0 * exponent.exp(), |error, k| error * exponent / (2 * k) as f64);
    let count = (1..=MOST_SPHERES).find(|&count| error(count) < RADIAL_ERROR)?;
    let node =
        |k: usize| low.midpoint(high) + (high - low) / 2.0 * (PI * (k as f64 + 0.5) / count as f64).cos();
    Some((0..count).map(node).collect())
}

impl Shells {
    /// Shells around one or more points, given in units of the reference radius. `None` if their layer is too
    /// thick.
    pub fn new(numbering: Numbering, rank: usize, points: &[Vector3<f64>]) -> Option<Self> {
        let (coordinates, top): (Vec<[f64; 3]>, _) =
            (points.par_iter().map(spherical).collect(), numbering.degree + rank);
        let radii = || coordinates.iter().map(|point| point[0]);
        let spheres =
            spheres([radii().fold(f64::MAX, f64::min).ln(), radii().fold(0.0, f64::max).ln()], top + 1)?;
        let spacing = TAU / (RINGS_A_WAVE * top as f64);
        let columns = smooth_length(COLUMNS_A_WAVE * top);
        let half = (coordinates.iter().fold(0.0, |most: f64, point| most.max(point[1].abs())) / spacing)
            as usize
            + RINGS / 2
            + 2;
        let point = |(number, &[_, latitude, longitude]): (usize, &[f64; 3])| {
            let ring = latitude / spacing + half as f64 - 0.5;
            let column = (longitude / TAU + 1.0) * columns as f64;
            Point {
                number,
                first_ring: ring as usize + 1 - RINGS / 2,
                first_column: (column as usize + 1 - COLUMNS / 2) % columns,
                ring_weights: lagrange_weights(ring.fract()),
                column_weights: std::array::from_fn(|n| {
                    kernel(column.fract() + (COLUMNS / 2 - 1) as f64 - n as f64)
                }),
            }
        };
        let mut points: Vec<Point> = coordinates.par_iter().enumerate().map(point).collect();
        points.sort_by_cached_key(|point| (point.first_ring / BAND, point.first_column));
        let weight = |log_radius: f64, own: &f64| -> f64 {
            spheres
                .iter()
                .filter(|&other| other != own)
                .map(|other| (log_radius - other) / (own - other))
                .product()
        };
        let logarithms = points.iter().map(|point| coordinates[point.number][0].ln());
        let sphere_weights = logarithms
            .flat_map(|log_radius| spheres.iter().map(move |own| weight(log_radius, own)))
            .collect();
        Some(Self {
            numbering,
            rank,
            north: Meridian::new((0..half).map(|ring| [1.0, (ring as f64 + 0.5) * spacing])),
            half,
            columns,
            corrections: (0..=top)
                .map(|order| 1.0 / kernel_spectrum(TAU * order as f64 / columns as f64))
                .collect(),
            spheres,
            points,
            sphere_weights,
        })
    }

    fn fields(&self) -> usize {
        2 * self.rank + 1
    }

    fn lanes(&self) -> usize {
        self.fields() * self.spheres.len()
    }

    fn top(&self) -> usize {
        self.numbering.degree + self.rank
    }

    /// Shows how the coefficients enter those of one order of the derivatives: their degree and order, a factor
    /// on C − iS for each derivative, and whether the product is then conjugated.
    fn each_term(&self, target: usize, mut show: impl FnMut(usize, usize, [Complex; 5], bool)) {
        let rank = self.rank as isize;
        let target = target as isize;
        for shifted in [target, -target].into_iter().take(if target == 0 { 1 } else { 2 }) {
            for k in (-rank..=rank).filter(|&k| shifted >= k) {
                let unit = |field: usize| Probe(std::array::from_fn(|own| f64::from(own == field))).shift(k);
                let (order, units) = ((shifted - k) as usize, std::array::from_fn::<_, 5, _>(unit));
                for degree in self.numbering.degrees(order) {
                    let factor = sign(shifted.min(0)) * ladder(self.rank, k, degree, order);
                    show(degree, order, units.map(|unit| unit * factor), shifted < 0);
                }
            }
        }
    }

    /// What a harmonic is multiplied by on each sphere.
    fn scales(&self, degree: usize, order: usize) -> impl Iterator<Item = f64> {
        self.spheres.iter().map(move |sphere| self.corrections[order] * (-sphere * (degree + 1) as f64).exp())
    }

    /// One order's wave on each ring: a column for each ring, with the real and the imaginary part of each lane.
    fn waves(&self, coefficients: &[f64], order: usize) -> Mat<f64> {
        let mut series = vec![[Complex::ZERO; 5]; self.top() + 1 - order];
        self.each_term(order, |n, m, factors, is_conjugated| {
            let [c, s] = self.numbering.get(coefficients, n, m);
            for (sum, factor) in series[n + self.rank - order].iter_mut().zip(factors) {
                let term = factor * Complex::new(c, -s);
                *sum += if is_conjugated { term.conj() } else { term };
            }
        });
        let legendre = self.north.by_parity(order, self.top());
        let mut parts = legendre.each_ref().map(|part| Mat::<f64>::zeros(2 * self.lanes(), part.ncols()));
        for (step, fields) in series.iter().enumerate() {
            let lanes = self
                .scales(order + step, order)
                .flat_map(|scale| fields[..self.fields()].iter().map(move |field| field * scale));
            parts[step % 2]
                .col_as_slice_mut(step / 2)
                .chunks_mut(2)
                .zip(lanes)
                .for_each(|(pair, lane)| pair.copy_from_slice(&[lane.re, lane.im]));
        }
        let [even, odd] = [0, 1].map(|parity| &parts[parity] * legendre[parity].transpose());
        Mat::from_fn(2 * self.lanes(), 2 * self.half, |row, ring| match ring.checked_sub(self.half) {
            Some(north) => even[(row, north)] + odd[(row, north)],
            None => even[(row, self.half - 1 - ring)] - odd[(row, self.half - 1 - ring)],
        })
    }

    /// The adjoint of [`Self::waves`], as the series of each derivative. `wave` gives a ring's column.
    fn series_of<'a>(&self, order: usize, wave: impl Fn(usize) -> &'a [f64]) -> Vec<[Complex; 5]> {
        let mut mirrored = [(); 2].map(|()| Mat::<f64>::zeros(2 * self.lanes(), self.half));
        for ring in 0..self.half {
            let (north, south) = (wave(self.half + ring), wave(self.half - 1 - ring));
            for (part, sign) in mirrored.iter_mut().zip([1.0, -1.0]) {
                part.col_as_slice_mut(ring)
                    .iter_mut()
                    .zip(north.iter().zip(south))
                    .for_each(|(sum, (north, south))| *sum = north + sign * south);
            }
        }
        let legendre = self.north.by_parity(order, self.top());
        let parts = [0, 1].map(|parity| &mirrored[parity] * &legendre[parity]);
        let fields = |step: usize| {
            let mut sums = [Complex::ZERO; 5];
            let spheres = parts[step % 2].col_as_slice(step / 2).chunks(2 * self.fields());
            for (pairs, scale) in spheres.zip(self.scales(order + step, order)) {
                sums.iter_mut()
                    .zip(pairs.chunks(2))
                    .for_each(|(sum, pair)| *sum += Complex::new(pair[0], pair[1]) * scale);
            }
            sums
        };
        (0..=self.top() - order).map(fields).collect()
    }

    /// The rings of each band, and the points that may touch them.
    fn bands(&self) -> impl IndexedParallelIterator<Item = (Range<usize>, Range<usize>)> {
        let before = |band: usize| self.points.partition_point(|point| point.first_ring / BAND < band);
        (0..(2 * self.half).div_ceil(BAND)).into_par_iter().map(move |band| {
            (
                band * BAND..(2 * self.half).min((band + 1) * BAND),
                before(band.saturating_sub(1))..before(band + 1),
            )
        })
    }

    /// A band's cells: by group of lanes, then by ring, then by column. Each ring ends with its first columns again.
    fn cells(&self) -> Vec<Cell> {
        vec![Cell::ZERO; self.lanes().div_ceil(8) * BAND * (self.columns + COLUMNS)]
    }

    /// Where a ring of a band starts among its cells.
    #[inline(always)]
    fn start(&self, group: usize, ring: usize) -> usize {
        (group * BAND + ring % BAND) * (self.columns + COLUMNS)
    }

    /// The derivatives at each point, for coefficients in the order of the [`Numbering`].
    pub fn synthesis(&self, coefficients: &[f64]) -> Vec<Fields> {
        let waves: Vec<Mat<f64>> =
            (0..=self.top()).into_par_iter().map(|order| self.waves(coefficients, order)).collect();
        let band = |(rings, points): (Range<usize>, Range<usize>)| {
            let mut cells = self.cells();
            for ring in rings.clone() {
                let columns: Vec<&[f64]> = waves.iter().map(|wave| wave.col_as_slice(ring)).collect();
                for lane in 0..self.lanes() {
                    let mut spectrum = Vec::with_capacity(self.columns / 2 + 1);
                    spectrum.extend(columns.iter().map(|wave| {
                        Complex::new(wave[2 * lane], wave[2 * lane + 1]) * (self.columns as f64 / 2.0)
                    }));
                    spectrum[0] *= 2.0;
                    let values = fourier::inverse(spectrum, self.columns);
                    let around = values.iter().chain(&values[..COLUMNS]);
                    cells[self.start(lane / 8, ring)..]
                        .iter_mut()
                        .zip(around)
                        .for_each(|(cell, &value)| cell[lane % 8] = value);
                }
            }
            let found =
                Arch::new().dispatch(Gather(Band { shells: self, rings, points: points.clone() }, &cells));
            (points, found)
        };
        let mut sums = vec![Fields::default(); self.points.len()];
        for (points, found) in self.bands().map(band).collect::<Vec<_>>() {
            for (point, part) in self.points[points].iter().zip(found) {
                sums[point.number].iter_mut().zip(part).for_each(|(sum, part)| *sum += part);
            }
        }
        sums
    }

    /// The transpose of [`Self::synthesis`], applied to values at each point.
    pub fn adjoint(&self, values: &[Fields]) -> Vec<f64> {
        let width = 2 * self.lanes();
        let band = |(rings, points): (Range<usize>, Range<usize>)| {
            let mut cells = self.cells();
            Arch::new().dispatch(Scatter(
                Band { shells: self, rings: rings.clone(), points },
                &mut cells,
                values,
            ));
            let waves = |ring: usize| {
                let mut waves = vec![0.0; (self.top() + 1) * width];
                for lane in 0..self.lanes() {
                    let (own, again) = cells[self.start(lane / 8, ring)..].split_at(self.columns);
                    let mut values: Vec<f64> = own.iter().map(|cell| cell[lane % 8]).collect();
                    values
                        .iter_mut()
                        .zip(&again[..COLUMNS])
                        .for_each(|(value, cell)| *value += cell[lane % 8]);
                    for (wave, value) in waves.chunks_mut(width).zip(fourier::forward(values)) {
                        wave[2 * lane..][..2].copy_from_slice(&[value.re, value.im]);
                    }
                }
                waves
            };
            rings.clone().map(waves).collect::<Vec<_>>()
        };
        let rings: Vec<Vec<f64>> = self.bands().flat_map_iter(band).collect();
        let of_order = |order: usize| self.series_of(order, |ring| &rings[ring][order * width..][..width]);
        let series: Vec<_> = (0..=self.top()).into_par_iter().map(of_order).collect();
        let mut sums = vec![vec![Complex::ZERO; self.numbering.degree + 1]; self.numbering.degree + 1];
        for (order, series) in series.iter().enumerate() {
            self.each_term(order, |n, m, factors, is_conjugated| {
                for (field, factor) in series[n + self.rank - order].iter().zip(factors) {
                    sums[m][n] += factor.conj() * if is_conjugated { field.conj() } else { *field };
                }
            });
        }
        self.numbering.list(|n, m| [sums[m][n].re, -sums[m][n].im])
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::harmonics::Harmonics;
    use crate::harmonics::solid::Probes;
    use crate::random::{Stream, Streams};
    use crate::statistics::{dot, root_mean_square};
    use crate::testing::seeded;

    /// The poles, the date line, and random points of a layer.
    fn points(stream: &mut Stream, thickness: f64) -> Vec<Vector3<f64>> {
        let mut directions = vec![Vector3::z(), -Vector3::z(), -Vector3::x()];
        directions.extend((0..60).map(|_| stream.normal_vector().normalize()));
        directions.iter().map(|direction| direction * (1.04 + thickness * stream.uniform())).collect()
    }

    /// The direct sum shares no code with either, and is itself held against CHarm.
    #[test]
    fn the_shells_and_the_single_harmonics_agree_with_the_direct_sum() {
        let numbering = Numbering { degree: 40 };
        let mut stream = Streams::new(1).named("test");
        let points = points(&mut stream, 0.01);
        let axes: Vec<_> = points.iter().map(|_| [stream.normal_vector(), stream.normal_vector()]).collect();
        for (rank, highest, tolerance) in [(1, 40, 5e-6), (2, 40, 5e-6), (2, 15, 2e-7)] {
            let list: Vec<f64> =
                numbering.each().map(|(n, ..)| f64::from(n <= highest) * stream.normal()).collect();
            let sums = Harmonics::new(1.0, 1.0, 40, |n, m| numbering.get(&list, n, m)).at(&points);
            let (probes, expected): (Vec<Probe>, Vec<f64>) = axes
                .iter()
                .zip(sums)
                .map(|([a, b], sum)| match rank {
                    1 => (Probe::along(a), a.dot(&sum.gradient)),
                    _ => (Probe::along_both(a, b), a.dot(&(sum.tensor * b))),
                })
                .unzip();
            let error = |found: &[f64]| {
                root_mean_square(found.iter().zip(&expected).map(|(a, b)| a - b))
                    / root_mean_square(expected.clone())
            };

            let fields = Shells::new(numbering, rank, &points).unwrap().synthesis(&list);
            let found: Vec<f64> =
                fields.iter().zip(&probes).map(|(fields, probe)| dot(fields, &probe.0)).collect();
            assert!(error(&found) < tolerance, "rank {rank} to degree {highest}: {:e}", error(&found));

            let probes = Probes { rank, points: points.clone(), probes };
            let mut found = vec![0.0; points.len()];
            for m in 0..=40 {
                probes.each_degree(m, numbering.degrees(m), |n, [cosine, sine]| {
                    let [c, s] = numbering.get(&list, n, m);
                    (0..found.len()).for_each(|at| found[at] += c * cosine[at] + s * sine[at]);
                });
            }
            assert!(error(&found) < 1e-12, "rank {rank}: {:e}", error(&found));
        }
    }

    #[test]
    fn a_layer_of_half_the_radius_is_refused() {
        assert!(Shells::new(Numbering { degree: 200 }, 2, &[Vector3::x(), 1.5 * Vector3::y()]).is_none());
    }

    proptest! {
        #![proptest_config(seeded(20))]
        #[test]
        fn the_adjoint_passes_the_dot_product_test(degree in 2..30_usize, rank in 1..3_usize, thickness in 0.0..0.05, seed: u64) {
            let numbering = Numbering { degree };
            let mut stream = Streams::new(seed).named("test");
            let points = points(&mut stream, thickness);
            let shells = Shells::new(numbering, rank, &points).unwrap();
            let list: Vec<f64> = (0..numbering.count()).map(|_| stream.normal()).collect();
            let values: Vec<Fields> = points.iter().map(|_| [(); 5].map(|()| stream.normal())).collect();
            let (forward, back) = (shells.synthesis(&list).concat(), shells.adjoint(&values));
            let size = (dot(&forward, &forward) * 5.0 * values.len() as f64).sqrt();
            prop_assert!((dot(&forward, values.as_flattened()) - dot(&list, &back)).abs() < 1e-13 * size);
        }
    }
}
