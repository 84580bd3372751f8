//! The way from the measured modes to the instrument's signals, for given values of the parameters.
//!
//! It is linear in some raw series: the 18 modes, the 18 squares, and with drift the modes times the time.

use eotvos_core::error::Result;
use eotvos_core::measurements::Axes;
use nalgebra::{DMatrix, DVector};

use crate::calibration::adjustment::imperfections::{
    ANGULAR, DRIFTING, MOTIONS, NominalGeometry, SQUARES, SYMMETRIC,
};
use crate::calibration::adjustment::normal::diverged;
use crate::processing::segment::{Segment, add_combination, mode_of};

/// The measured side of the conditions at some values of the parameters, as linear maps.
pub(super) struct Linear {
    /// The matrix from the raw series to the conditions.
    pub conditions: DMatrix<f64>,
    /// The matrix from the raw series to the signals of the instrument's model.
    pub signals: DMatrix<f64>,
    /// The matrix from the 18 modes alone to the conditions.
    pub inverse_response: DMatrix<f64>,
}

impl Linear {
    pub fn new(geometry: NominalGeometry, values: &DVector<f64>, drift: bool) -> Result<Self> {
        let imperfections = geometry.with(values);
        let inverse_response = imperfections.inverse_response().ok_or_else(diverged)?;
        let response = imperfections.of_modes();
        let (raw, signals) = if drift { (54, DRIFTING.end) } else { (36, SQUARES.end) };
        let mut signals = DMatrix::zeros(signals, raw);
        signals.view_mut((SQUARES.start, 18), (18, 18)).fill_diagonal(1.0);
        if drift {
            signals
                .view_mut((DRIFTING.start, 36), (MOTIONS, 18))
                .copy_from(&inverse_response.rows(0, MOTIONS));
        }
        let recovered = &inverse_response
            * (DMatrix::identity(18, raw) - response.columns(0, signals.nrows()) * &signals);
        signals.rows_mut(0, MOTIONS).copy_from(&recovered.rows(0, MOTIONS));
        let order: Vec<usize> = SYMMETRIC.chain(ANGULAR).chain(MOTIONS..18).collect();
        Ok(Self {
            conditions: recovered.select_rows(&order),
            signals,
            inverse_response: inverse_response.select_rows(&order),
        })
    }
}

/// The raw series of a segment, besides its modes.
pub(super) struct RawSeries {
    pub squares: Vec<Vec<f64>>,
    /// The days since the reference time at each epoch; empty unless the matrices drift.
    pub days: Vec<f64>,
}

impl RawSeries {
    /// The squares are those of each axis's measurement plus its `offset`, which takes the bias out.
    pub fn new(segment: &Segment, offsets: &Axes, days: Vec<f64>) -> Self {
        let square = |channel: usize| {
            let (common, side) = mode_of(channel);
            let offset = offsets.as_flattened()[channel];
            let modes = segment.modes[common].iter().zip(&segment.modes[common + 3]);
            modes.map(|(common, differential)| (common + side * differential + offset).powi(2)).collect()
        };
        Self { squares: (0..18).map(square).collect(), days }
    }

    /// The measured side of one condition.
    pub fn condition(&self, segment: &Segment, linear: &Linear, row: usize) -> Vec<f64> {
        let factors = linear.conditions.row(row).transpose();
        let factors = factors.as_slice();
        let mut series = segment.combination(&factors[..18]);
        add_combination(&mut series, &self.squares, &factors[18..36]);
        if !self.days.is_empty() {
            let drifting = segment.combination(&factors[36..]).into_iter().zip(&self.days);
            series.iter_mut().zip(drifting).for_each(|(sum, (value, day))| *sum += value * day);
        }
        series
    }
}
