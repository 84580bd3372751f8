//! The inverse calibration matrices (ICMs), and the accuracy required of them.
//!
//! Each pair of accelerometers has a 3 × 6 matrix: rows 4 to 6 of its full ICM. It turns the measured
//! common and differential modes into the true differential mode.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::ops::{Index, IndexMut};

use nalgebra::{DMatrix, Matrix3};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// The names of the pairs on the x, y and z axes.
pub const PAIRS: [&str; 3] = ["14", "25", "36"];

/// The indices of one element of the matrices, counted from 0. Columns 0 to 2 take the common mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Element {
    pub pair: usize,
    pub row: usize,
    pub column: usize,
}

impl Element {
    pub const COUNT: usize = 54;

    pub fn all() -> impl Iterator<Item = Self> {
        (0..Self::COUNT).map(|n| Self { pair: n / 18, row: n / 6 % 3, column: n % 6 })
    }

    /// The element's index in [`Self::all`].
    pub fn position(self) -> usize {
        18 * self.pair + 6 * self.row + self.column
    }

    /// The common scale factor of a pair along an axis.
    pub fn scale_factor(pair: usize, axis: usize) -> Self {
        Self { pair, row: axis, column: 3 + axis }
    }

    /// The element across the diagonal of the same 3 × 3 block.
    pub fn mirrored(self) -> Self {
        Self { row: self.column % 3, column: self.column / 3 * 3 + self.row, ..self }
    }
}

/// Names an element as in the literature, where the first is MI14,41.
impl Display for Element {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "MI{},{}{}", PAIRS[self.pair], self.row + 4, self.column + 1)
    }
}

/// One number for each of the 54 elements: their values, or their errors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Icm(pub [[[f64; 6]; 3]; 3]);

impl Icm {
    /// The accuracy required of each element, from table 3.3-7 of Cesare and Catastini (2008).
    pub const REQUIRED_ACCURACY: Self = Self([
        [
            [4.7e-6, 4.5e-6, 4.5e-6, 2e-3, 5e-5, 5e-5],
            [1e-4, 5e-4, 1e-4, 5e-5, 1e-2, 5e-5],
            [4.5e-5, 4.5e-5, 4.87e-5, 5e-5, 5e-5, 2e-3],
        ],
        [
            [1e-4, 1e-4, 1e-4, 2e-3, 5e-5, 5e-5],
            [4.5e-6, 4.7e-6, 4.5e-6, 5e-5, 2e-3, 5e-5],
            [1e-4, 1e-4, 5e-4, 5e-5, 5e-5, 1e-2],
        ],
        [
            [4.87e-5, 4.5e-5, 4.5e-5, 2e-3, 5e-5, 5e-5],
            [1e-4, 5e-4, 1e-4, 5e-5, 1e-2, 5e-5],
            [4.5e-6, 4.5e-6, 4.7e-6, 5e-5, 5e-5, 2e-3],
        ],
    ]);

    pub fn from_fn(mut value: impl FnMut(Element) -> f64) -> Self {
        let mut icm = Self([[[0.0; 6]; 3]; 3]);
        Element::all().for_each(|element| icm[element] = value(element));
        icm
    }

    /// The matrices of a perfect gradiometer.
    pub fn ideal() -> Self {
        Self::from_fn(|element| f64::from(element.column == 3 + element.row))
    }

    /// Takes the values in the order of [`Element::all`].
    pub fn from_list(values: &[f64]) -> Self {
        Self::from_fn(|element| values[element.position()])
    }

    pub fn list(&self) -> &[f64] {
        self.0.as_flattened().as_flattened()
    }

    /// `[(Nᵢ - Nⱼ)/2, (Nᵢ + Nⱼ)/2]` of each pair, with N = M⁻¹; NaN where an M has no inverse.
    pub fn of_matrices(matrices: &[Matrix3<f64>; 6]) -> Self {
        let inverses = matrices.map(inverse);
        Self::from_fn(|Element { pair, row, column }| {
            let [near, far] = [pair, pair + 3].map(|sensor| inverses[sensor][(row, column % 3)]);
            if column < 3 { (near - far) / 2.0 } else { (near + far) / 2.0 }
        })
    }

    /// The calibration matrix M of each accelerometer.
    pub fn matrices(&self) -> [Matrix3<f64>; 6] {
        self.inverses().map(inverse)
    }

    /// The inverse N = M⁻¹ of each accelerometer's calibration matrix.
    pub fn inverses(&self) -> [Matrix3<f64>; 6] {
        std::array::from_fn(|sensor| {
            let (rows, side) = (&self.0[sensor % 3], if sensor < 3 { 1.0 } else { -1.0 });
            Matrix3::from_fn(|row, column| rows[row][3 + column] + side * rows[row][column])
        })
    }

    /// The three matrices as one, from the 18 measured modes to the 9 differential ones.
    pub fn stacked(&self) -> DMatrix<f64> {
        DMatrix::from_fn(
            9,
            18,
            |row, mode| if row / 3 == mode / 6 { self.0[row / 3][row % 3][mode % 6] } else { 0.0 },
        )
    }

    /// The signed difference from `reference`, in units of the required accuracy.
    pub fn gamma(&self, reference: &Self) -> Self {
        Self::from_fn(|element| (self[element] - reference[element]) / Self::REQUIRED_ACCURACY[element])
    }

    /// The number of elements that are numbers.
    pub fn numbers(&self) -> usize {
        self.list().iter().filter(|value| !value.is_nan()).count()
    }

    /// As [`Self::largest`], among the elements that are numbers.
    pub fn largest_number(&self) -> (Element, f64) {
        Self::from_fn(|at| if self[at].is_nan() { 0.0 } else { self[at] }).largest()
    }

    /// The element of the greatest size, and that size. NaN counts as greatest.
    pub fn largest(&self) -> (Element, f64) {
        let sizes = Element::all().map(|element| (element, self[element].abs()));
        sizes.max_by(|a, b| a.1.total_cmp(&b.1)).expect("there are elements")
    }
}

fn inverse(matrix: Matrix3<f64>) -> Matrix3<f64> {
    matrix.try_inverse().unwrap_or(Matrix3::repeat(f64::NAN))
}

impl Index<Element> for Icm {
    type Output = f64;

    fn index(&self, element: Element) -> &f64 {
        &self.0[element.pair][element.row][element.column]
    }
}

impl IndexMut<Element> for Icm {
    fn index_mut(&mut self, element: Element) -> &mut f64 {
        &mut self.0[element.pair][element.row][element.column]
    }
}

impl Serialize for Icm {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(PAIRS.iter().zip(&self.0))
    }
}

impl<'de> Deserialize<'de> for Icm {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let pairs = BTreeMap::<String, [[f64; 6]; 3]>::deserialize(deserializer)?;
        let [x, y, z] =
            PAIRS.map(|pair| pairs.get(pair).copied().ok_or_else(|| de::Error::missing_field(pair)));
        Ok(Self([x?, y?, z?]))
    }
}
