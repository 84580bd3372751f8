//! Where a mission's accelerometers sit, and which of their outputs there are.

use std::fmt;

use nalgebra::Vector3;

use super::{AXES, axis_label};

/// The most accelerometers that a layout may have.
pub const MOST_UNITS: usize = 8;

/// Nominal positions that are nearer to each other than this count as the same (m).
const SAME_PLACE: f64 = 1e-3;

/// The accelerometers of a mission, as an analyst knows them. Their axes are nominally those of the gradiometer frame.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Layout {
    /// The nominal position of each accelerometer from the centre of mass (m); none if there is no gradiometer.
    pub positions: Vec<Vector3<f64>>,
    /// Whether each axis of each accelerometer works.
    pub working: Vec<[bool; 3]>,
    /// Whether each accelerometer gives the angular acceleration about each axis; empty if they have no such outputs.
    pub angular: Vec<[bool; 3]>,
    /// The distances within the pairs 14, 25 and 36 (m), if it is GOCE's gradiometer, with its arms and less sensitive axes.
    pub baselines: Option<[f64; 3]>,
}

impl Layout {
    pub fn new(positions: Vec<Vector3<f64>>, angular_outputs: bool) -> Self {
        let working = vec![[true; 3]; positions.len()];
        let angular = if angular_outputs { working.clone() } else { Vec::new() };
        Self { positions, working, angular, baselines: None }
    }

    /// GOCE's three pairs. Accelerometer `i` (from 0) sits on axis `i % 3`, on its positive side for `i < 3`.
    pub fn of_pairs(baselines: [f64; 3]) -> Self {
        let position =
            |unit: usize| Vector3::ith(unit % 3, baselines[unit % 3] * if unit < 3 { 0.5 } else { -0.5 });
        Self { baselines: Some(baselines), ..Self::new((0..6).map(position).collect(), false) }
    }

    /// Takes six accelerometers without angular outputs for GOCE's if they are where GOCE had them, to a centimetre.
    pub fn recognised(self) -> Self {
        let Some(near) = self.positions.first_chunk::<3>() else { return self };
        let baselines = [0, 1, 2].map(|pair| 2.0 * near[pair][pair]);
        let is_goce = baselines.iter().all(|baseline| (baseline - 0.505).abs() < 0.02)
            && self.angular.is_empty()
            && self.is_placed_as(&Self::of_pairs(baselines));
        Self { baselines: is_goce.then_some(baselines), ..self }
    }

    pub fn units(&self) -> usize {
        self.positions.len()
    }

    /// Whether it is GOCE's gradiometer with all 18 axes working.
    pub fn is_goce(&self) -> bool {
        self.baselines.is_some() && self.failures().is_empty()
    }

    /// Whether both accelerometers of one of GOCE's pairs, counted from 0, work on all axes.
    pub fn is_whole_pair(&self, pair: usize) -> bool {
        self.baselines.is_some() && [pair, pair + 3].map(|unit| self.working[unit]) == [[true; 3]; 2]
    }

    /// Whether its positions are those of an `other`, but for the rounding of single precision.
    pub fn is_placed_as(&self, other: &Self) -> bool {
        self.units() == other.units()
            && self
                .positions
                .iter()
                .zip(&other.positions)
                .all(|(own, other)| (own - other).norm() < 1e-7 * own.norm().max(0.1))
    }

    /// Whether it is the same instrument as an `other`, whichever axes have failed.
    pub fn is_built_as(&self, other: &Self) -> bool {
        self.is_placed_as(other)
            && self.angular.len() == other.angular.len()
            && self.baselines.is_some() == other.baselines.is_some()
    }

    /// Takes over the failures of the same instrument at another time.
    pub fn add_failures(&mut self, other: &Self) {
        let own = self.working.iter_mut().chain(&mut self.angular).flatten();
        own.zip(other.working.iter().chain(&other.angular).flatten()).for_each(|(own, other)| *own &= other);
    }

    /// Takes as working every output that works in an `other` record of the same instrument.
    pub fn add_working(&mut self, other: &Self) {
        let own = self.working.iter_mut().chain(&mut self.angular).flatten();
        own.zip(other.working.iter().chain(&other.angular).flatten()).for_each(|(own, other)| *own |= other);
    }

    /// The accelerometer and the axis of each linear output that works, both counted from 0.
    pub fn axes(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..3 * self.units()).map(|n| (n / 3, n % 3)).filter(|&(unit, axis)| self.working[unit][axis])
    }

    /// The accelerometers, such as "2", and the single axes, such as "3x", that have failed.
    pub fn failures(&self) -> Vec<String> {
        let of_unit = |(unit, working): (usize, &[bool; 3])| match working {
            [false, false, false] => vec![(unit + 1).to_string()],
            _ => (0..AXES.len()).filter(|&axis| !working[axis]).map(|axis| axis_label(unit, axis)).collect(),
        };
        self.working.iter().enumerate().flat_map(of_unit).collect()
    }

    /// The accelerometers whose mean is taken to lie where it nominally does. Differences between accelerometers cannot show
    /// the centre of mass, so it needs such a datum: an accelerometer at the centre of mass, or else the pair on opposite
    /// sides of it that lies most nearly across the track, or else all.
    pub fn centre_units(&self) -> Vec<usize> {
        let units: Vec<usize> =
            (0..self.units()).filter(|&unit| self.working[unit].contains(&true)).collect();
        let central =
            Vec::from_iter(units.iter().copied().filter(|&unit| self.positions[unit].norm() < SAME_PLACE));
        if !central.is_empty() {
            return central;
        }
        let pairs =
            units.iter().flat_map(|&a| units.iter().filter(move |&&b| a < b).map(move |&b| vec![a, b]));
        let across = |pair: &[usize]| self.positions[pair[0]].normalize().y.abs();
        let opposite =
            pairs.filter(|pair| (self.positions[pair[0]] + self.positions[pair[1]]).norm() < SAME_PLACE);
        opposite.min_by(|a, b| across(b).total_cmp(&across(a))).unwrap_or_else(|| units.clone())
    }

    /// The same before anything had failed.
    pub fn as_built(&self) -> Self {
        Self {
            working: vec![[true; 3]; self.units()],
            angular: vec![[true; 3]; self.angular.len()],
            ..self.clone()
        }
    }

    /// Some `offsets` from the nominal positions, less the two parts that no calibration can see: a dilation of the layout, which
    /// acts as a common scale factor, and the mean offset of the `centre_units`.
    pub fn reduced(&self, offsets: &[Vector3<f64>], centre_units: &[usize]) -> Vec<Vector3<f64>> {
        let centroid = self.positions.iter().sum::<Vector3<f64>>() / self.units() as f64;
        let arms: Vec<Vector3<f64>> = self.positions.iter().map(|position| position - centroid).collect();
        let along: f64 = arms.iter().zip(offsets).map(|(arm, offset)| arm.dot(offset)).sum();
        let dilation = along / arms.iter().map(Vector3::norm_squared).sum::<f64>().max(SAME_PLACE.powi(2));
        let left: Vec<Vector3<f64>> =
            offsets.iter().zip(&arms).map(|(offset, arm)| offset - dilation * arm).collect();
        let centre =
            centre_units.iter().map(|&unit| left[unit]).sum::<Vector3<f64>>() / centre_units.len() as f64;
        left.iter().map(|offset| offset - centre).collect()
    }
}

/// A short description for messages, such as "3 accelerometers with angular outputs".
impl fmt::Display for Layout {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match (self.baselines, self.units()) {
            (Some(_), _) => write!(formatter, "three pairs of accelerometers")?,
            (None, 1) => write!(formatter, "1 accelerometer")?,
            (None, units) => write!(formatter, "{units} accelerometers")?,
        }
        if !self.angular.is_empty() {
            write!(formatter, " with angular outputs")?;
        }
        match self.failures()[..] {
            [] => Ok(()),
            ref failures => write!(formatter, ", less the failed {}", failures.join(", ")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn layout(positions: &[[f64; 3]]) -> Layout {
        Layout::new(positions.iter().copied().map(Vector3::from).collect(), false)
    }

    #[test]
    fn the_centre_is_a_central_unit_or_else_the_cross_track_pair_or_else_all() {
        let [x, y, back, left] = [[0.3, 0.0, 0.0], [0.0, 0.3, 0.0], [-0.3, 0.0, 0.0], [0.0, -0.3, 0.0]];
        assert_eq!(layout(&[x, [0.0; 3], back]).centre_units(), [1]);
        assert_eq!(layout(&[x, y, back, left]).centre_units(), [1, 3]);
        assert_eq!(layout(&[x, y, back]).centre_units(), [0, 2]);
        assert_eq!(layout(&[x, y]).centre_units(), [0, 1]);
    }

    #[test]
    fn a_shift_and_a_dilation_of_the_whole_layout_are_taken_out_and_a_rotation_is_kept() {
        let layout = layout(&[[0.3, 0.1, 0.0], [0.0; 3], [-0.2, 0.0, 0.4]]);
        let rotation = |position: &Vector3<f64>| Vector3::new(1e-3, 2e-3, -1e-3).cross(position);
        let offset = |position| rotation(position) + 2e-3 * position + Vector3::repeat(1e-3);
        let reduced = layout.reduced(&Vec::from_iter(layout.positions.iter().map(offset)), &[1]);
        assert!(
            reduced
                .iter()
                .zip(&layout.positions)
                .all(|(left, position)| (left - rotation(position)).norm() < 1e-17)
        );
    }

    #[test]
    fn only_goces_own_positions_are_taken_for_goces_gradiometer() {
        let plain = |baselines| Layout { baselines: None, ..Layout::of_pairs(baselines) };
        assert!(plain([0.514, 0.49988, 0.500195]).recognised().is_goce());
        assert!(!plain([0.6; 3]).recognised().is_goce());
        assert!(!Layout::new(plain([0.5; 3]).positions, true).recognised().is_goce());
    }
}
