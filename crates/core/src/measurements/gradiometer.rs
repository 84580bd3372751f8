//! The record of a layout's accelerometers.

use std::ops::{Index, IndexMut};

use super::{Axes, Layout};

/// For each sample, the x, y and z of each accelerometer.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ByUnit<T = f64> {
    units: usize,
    rows: Vec<[T; 3]>,
}

impl<T: Copy> ByUnit<T> {
    /// From the values in row-major order.
    pub fn new(units: usize, values: &[T]) -> Self {
        Self { units: if values.is_empty() { 0 } else { units }, rows: values.as_chunks().0.to_vec() }
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    pub fn push(&mut self, sample: &[[T; 3]]) {
        self.units = sample.len();
        self.rows.extend(sample);
    }

    pub fn iter(&self) -> impl Iterator<Item = &[[T; 3]]> {
        self.rows.chunks(self.units.max(1))
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut [[T; 3]]> {
        self.rows.chunks_mut(self.units.max(1))
    }

    /// The values in row-major order.
    pub fn values(&self) -> &[T] {
        self.rows.as_flattened()
    }

    /// The samples of GOCE's six accelerometers; none if there is another number of them.
    pub fn axes(&self) -> &[Axes<T>] {
        if self.units == 6 { self.rows.as_chunks().0 } else { &[] }
    }

    pub fn axes_mut(&mut self) -> &mut [Axes<T>] {
        if self.units == 6 { self.rows.as_chunks_mut().0 } else { &mut [] }
    }

    fn select(&self, samples: &[usize]) -> Self {
        let mut chosen = Self { units: 0, rows: Vec::new() };
        samples.iter().filter(|_| !self.is_empty()).for_each(|&sample| chosen.push(&self[sample]));
        chosen
    }

    fn append(&mut self, later: Self) {
        self.units = self.units.max(later.units);
        if self.rows.is_empty() { self.rows = later.rows } else { self.rows.extend(later.rows) }
    }
}

impl<T> Index<usize> for ByUnit<T> {
    type Output = [[T; 3]];

    fn index(&self, sample: usize) -> &[[T; 3]] {
        &self.rows[sample * self.units..][..self.units]
    }
}

impl<T> IndexMut<usize> for ByUnit<T> {
    fn index_mut(&mut self, sample: usize) -> &mut [[T; 3]] {
        &mut self.rows[sample * self.units..][..self.units]
    }
}

/// One output channel of all accelerometers.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct GradiometerSeries {
    pub time: Vec<f64>,
    /// The measured accelerations (m/s²); not a number in a gap, and on an axis that has failed.
    pub acceleration: ByUnit,
    pub saturated: ByUnit<bool>,
    /// Each accelerometer's own reading of the angular acceleration (rad/s²); empty if they give none.
    pub angular_acceleration: ByUnit,
}

impl GradiometerSeries {
    /// Adds a sample of GOCE's six accelerometers.
    pub fn push(&mut self, time: f64, acceleration: Axes, saturated: Axes<bool>) {
        self.time.push(time);
        self.acceleration.push(&acceleration);
        self.saturated.push(&saturated);
    }

    /// Whether all outputs that work in this `layout` are numbers and in range at a sample.
    pub fn is_usable(&self, layout: &Layout, sample: usize) -> bool {
        let (values, saturated) =
            (self.acceleration[sample].as_flattened(), self.saturated[sample].as_flattened());
        let mut linear = layout.working.as_flattened().iter().zip(values.iter().zip(saturated));
        let mut angular =
            layout.angular.as_flattened().iter().zip(self.angular_acceleration[sample].as_flattened());
        linear.all(|(&works, (value, &saturated))| !works || (value.is_finite() && !saturated))
            && angular.all(|(&works, value)| !works || value.is_finite())
    }

    /// Marks in a `layout` the outputs that never give a number, unless none of them does.
    pub fn mark_failures(&self, layout: &mut Layout) {
        if !self.acceleration.values().iter().any(|value| value.is_finite()) {
            return;
        }
        for (flags, series) in
            [(&mut layout.working, &self.acceleration), (&mut layout.angular, &self.angular_acceleration)]
        {
            for (output, works) in flags.as_flattened_mut().iter_mut().enumerate() {
                *works &= series.iter().any(|sample| sample.as_flattened()[output].is_finite());
            }
        }
    }

    /// The samples of these indices.
    pub fn select(&self, samples: &[usize]) -> Self {
        Self {
            time: samples.iter().map(|&sample| self.time[sample]).collect(),
            acceleration: self.acceleration.select(samples),
            saturated: self.saturated.select(samples),
            angular_acceleration: self.angular_acceleration.select(samples),
        }
    }

    /// Drops every sample whose time is not `wanted`.
    pub fn retain(&mut self, wanted: impl Fn(f64) -> bool) {
        let kept: Vec<usize> = (0..self.time.len()).filter(|&sample| wanted(self.time[sample])).collect();
        if kept.len() < self.time.len() {
            *self = self.select(&kept);
        }
    }

    pub(super) fn append(&mut self, later: Self, shift: f64) {
        self.time.extend(later.time.iter().map(|time| time + shift));
        self.acceleration.append(later.acceleration);
        self.saturated.append(later.saturated);
        self.angular_acceleration.append(later.angular_acceleration);
    }
}
