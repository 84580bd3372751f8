//! The kernels between the cells of one band of rings and the points that touch it.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::{COLUMNS, Cell, Fields, Point, RINGS, Shells};
use crate::simd::Wide;

pub(super) struct Band<'a> {
    pub shells: &'a Shells,
    pub rings: Range<usize>,
    pub points: Range<usize>,
}

impl Band<'_> {
    /// The rings of the band that a point touches.
    #[inline(always)]
    fn rings_of(&self, point: &Point) -> Range<usize> {
        point.first_ring.max(self.rings.start)..self.rings.end.min(point.first_ring + RINGS)
    }

    #[inline(always)]
    fn sphere_weights(&self, index: usize) -> &[f64] {
        let count = self.shells.spheres.len();
        &self.shells.sphere_weights[index * count..][..count]
    }
}

/// Interpolates the cells to each point.
pub(super) struct Gather<'a>(pub Band<'a>, pub &'a [Cell]);

impl WithSimd for Gather<'_> {
    type Output = Vec<Fields>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<Fields> {
        let Self(band, cells) = self;
        let shells = band.shells;
        let mut found = Vec::with_capacity(band.points.len());
        let mut lanes = vec![[0.0; 8]; shells.lanes().div_ceil(8)];
        for index in band.points.clone() {
            let point = &shells.points[index];
            for (group, lanes) in lanes.iter_mut().enumerate() {
                for part in 0..Wide::<S>::count(8) {
                    let mut sum = Wide::splat(simd, 0.0);
                    for ring in band.rings_of(point) {
                        let near = &cells[shells.start(group, ring) + point.first_column..][..COLUMNS];
                        let mut along = Wide::splat(simd, 0.0);
                        for (cell, weight) in near.iter().zip(point.column_weights) {
                            along = along.plus_times(weight, Wide::load(simd, cell, part));
                        }
                        sum = sum.plus_times(point.ring_weights[ring - point.first_ring], along);
                    }
                    sum.store(lanes, part);
                }
            }
            let mut fields = Fields::default();
            for (weight, sphere) in
                band.sphere_weights(index).iter().zip(lanes.as_flattened().chunks(shells.fields()))
            {
                fields.iter_mut().zip(sphere).for_each(|(field, value)| *field += weight * value);
            }
            found.push(fields);
        }
        found
    }
}

/// The transpose of [`Gather`]: adds the values at the points, in the order in which those were given, to the cells.
pub(super) struct Scatter<'a>(pub Band<'a>, pub &'a mut [Cell], pub &'a [Fields]);

impl WithSimd for Scatter<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(band, cells, values) = self;
        let shells = band.shells;
        let mut lanes = vec![[0.0; 8]; shells.lanes().div_ceil(8)];
        for index in band.points.clone() {
            let point = &shells.points[index];
            for (weight, sphere) in
                band.sphere_weights(index).iter().zip(lanes.as_flattened_mut().chunks_mut(shells.fields()))
            {
                sphere.iter_mut().zip(&values[point.number]).for_each(|(lane, value)| *lane = weight * value);
            }
            for (group, lanes) in lanes.iter().enumerate() {
                for ring in band.rings_of(point) {
                    let near = &mut cells[shells.start(group, ring) + point.first_column..][..COLUMNS];
                    for part in 0..Wide::<S>::count(8) {
                        let along = Wide::splat(simd, point.ring_weights[ring - point.first_ring])
                            * Wide::load(simd, lanes, part);
                        for (cell, weight) in near.iter_mut().zip(point.column_weights) {
                            Wide::load(simd, cell, part).plus_times(weight, along).store(cell, part);
                        }
                    }
                }
            }
        }
    }
}
