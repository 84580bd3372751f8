//! The series that a layout's accelerometers give, and the modes in which they are kept.

use eotvos_core::measurements::{AXES, GradiometerSeries, Layout, axis_label};
use nalgebra::DMatrix;

/// One measured series. Both indices count from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Channel {
    Linear {
        unit: usize,
        axis: usize,
    },
    /// The mean of all accelerometers' angular outputs about an axis.
    Angular {
        axis: usize,
    },
}

impl Channel {
    /// All that work in a layout: the linear ones by accelerometer, and then the angular ones.
    pub fn all(layout: &Layout) -> Vec<Self> {
        let linear = layout.axes().map(|(unit, axis)| Self::Linear { unit, axis });
        linear
            .chain(
                (0..3)
                    .filter(|&axis| angular_units(layout, axis).count() > 0)
                    .map(|axis| Self::Angular { axis }),
            )
            .collect()
    }

    /// Its index among the linear outputs of this many `units`, failed ones included, and the three angular ones.
    pub fn index(self, units: usize) -> usize {
        match self {
            Self::Linear { unit, axis } => 3 * unit + axis,
            Self::Angular { axis } => 3 * units + axis,
        }
    }

    pub fn label(self) -> String {
        match self {
            Self::Linear { unit, axis } => axis_label(unit, axis),
            Self::Angular { axis } => format!("angular {}", AXES[axis]),
        }
    }

    /// Its value in one sample of a series.
    #[inline(always)]
    pub fn read(self, layout: &Layout, series: &GradiometerSeries, sample: usize) -> f64 {
        match self {
            Self::Linear { unit, axis } => series.acceleration[sample][unit][axis],
            Self::Angular { axis } => {
                let outputs = &series.angular_acceleration[sample];
                angular_units(layout, axis).map(|unit| outputs[unit][axis]).sum::<f64>()
                    / angular_units(layout, axis).count() as f64
            }
        }
    }
}

/// The accelerometers that give the angular acceleration about an axis.
pub fn angular_units(layout: &Layout, axis: usize) -> impl Iterator<Item = usize> {
    (0..layout.angular.len()).filter(move |&unit| layout.angular[unit][axis])
}

/// How the modes are made of the channels. There are as many of the one as of the other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Basis {
    /// GOCE's, in which its methods are written: mode `6 pair + axis` is half the sum of a pair's measurements, and mode
    /// `6 pair + 3 + axis` half their difference.
    Pairs,
    /// Each mode is one channel.
    Channels,
}

impl Basis {
    pub fn of(layout: &Layout) -> Self {
        if layout.is_goce() { Self::Pairs } else { Self::Channels }
    }

    /// The modes that add up to a channel, each with its factor.
    pub fn modes_in(self, channel: usize) -> impl Iterator<Item = (usize, f64)> {
        let common = 6 * (channel / 3 % 3) + channel % 3;
        let terms = match self {
            Self::Pairs => [Some((common, 1.0)), Some((common + 3, if channel < 9 { 1.0 } else { -1.0 }))],
            Self::Channels => [Some((channel, 1.0)), None],
        };
        terms.into_iter().flatten()
    }

    /// The modes that a channel enters, each with its factor.
    pub fn modes_of(self, channel: usize) -> impl Iterator<Item = (usize, f64)> {
        self.modes_in(channel)
            .map(move |(mode, factor)| (mode, if self == Self::Pairs { factor / 2.0 } else { factor }))
    }

    /// Converts a row for each channel into a row for each mode.
    pub fn rows(self, by_channel: DMatrix<f64>) -> DMatrix<f64> {
        if self == Self::Channels {
            return by_channel;
        }
        DMatrix::from_fn(18, by_channel.ncols(), |mode, column| {
            let (near, side) = (3 * (mode / 6) + mode % 3, if mode % 6 < 3 { 1.0 } else { -1.0 });
            (by_channel[(near, column)] + side * by_channel[(near + 9, column)]) / 2.0
        })
    }
}
