//! The way from the measured modes to the instrument's signals and to the conditions, for given values of the parameters.
//!
//! It is linear in the model's nine series and in some raw series: the modes, the squares of the linear channels, and with
//! drift the modes times the time.

use eotvos_core::error::Result;
use nalgebra::{DMatrix, DVector};

use crate::calibration::adjustment::normal::diverged;
use crate::calibration::adjustment::parameters::NominalGeometry;
use crate::calibration::adjustment::propagation::Conditions;
use crate::processing::segment::{Segment, add_combination};
use crate::processing::sensing::{ANGULAR, Combinations, MODELLED, MOTIONS};

/// The signals and the conditions at some values of the parameters, as linear maps.
pub(super) struct Linear {
    /// The matrix from the raw series to the conditions.
    pub conditions_by_raw: DMatrix<f64>,
    /// The matrix from the raw series to the signals of the instrument's model.
    pub signals_by_raw: DMatrix<f64>,
    /// The conditions without the squares and the drifts.
    pub conditions: Conditions,
    /// The first twelve signals likewise.
    pub motions: Combinations,
}

impl Linear {
    pub fn new(geometry: &NominalGeometry, values: &DVector<f64>, drift: bool) -> Result<Self> {
        let response = geometry.with(values).of_modes();
        let inverse = geometry.sensing.inverse(&response).ok_or_else(diverged)?;
        let (modes, squares, drifting) = (response.nrows(), geometry.squares(), geometry.drifting());
        let raw = modes + squares.len() + modes * usize::from(drift);
        let mut signals = DMatrix::zeros(if drift { drifting.end } else { squares.end }, raw);
        signals.view_mut((squares.start, modes), (squares.len(), squares.len())).fill_diagonal(1.0);
        if drift {
            signals
                .view_mut((drifting.start, raw - modes), (MOTIONS, modes))
                .copy_from(&inverse.by_modes.rows(0, MOTIONS));
        }
        let recovered = &inverse.by_modes
            * (DMatrix::identity(modes, raw) - response.columns(0, signals.nrows()) * &signals);
        signals.rows_mut(0, MOTIONS).copy_from(&recovered.rows(0, MOTIONS));

        let rows = geometry.sensing.condition_rows();
        let modelled = DMatrix::from_fn(rows.len(), MODELLED.len(), |row, series| {
            f64::from(rows[row] == MODELLED[series])
        });
        let factors = Combinations {
            by_modes: inverse.by_modes.select_rows(&rows),
            by_model: inverse.by_model.select_rows(&rows) - modelled,
        };
        let angular = [0, 1, 2].map(|axis| rows.iter().position(|&row| row == ANGULAR.start + axis));
        Ok(Self {
            conditions_by_raw: recovered.select_rows(&rows),
            signals_by_raw: signals,
            conditions: Conditions { factors, angular },
            motions: Combinations {
                by_modes: inverse.by_modes.rows(0, MOTIONS).into(),
                by_model: inverse.by_model.rows(0, MOTIONS).into(),
            },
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
    /// The squares are those of each linear channel plus its `offset`, which takes the bias out.
    pub fn new(segment: &Segment, offsets: &[f64], days: Vec<f64>) -> Self {
        let square = |(channel, offset)| {
            segment.channel(channel).into_iter().map(|value: f64| f64::powi(value + offset, 2)).collect()
        };
        Self { squares: offsets.iter().copied().enumerate().map(square).collect(), days }
    }

    /// What the accelerometers give of one of the twelve signals.
    pub fn signal(&self, segment: &Segment, linear: &Linear, signal: usize) -> Vec<f64> {
        let factors = linear.signals_by_raw.row(signal).transpose();
        let (of_modes, others) = factors.as_slice().split_at(segment.modes.len());
        let (of_squares, of_drifting) = others.split_at(self.squares.len());
        let mut series = segment.combination(of_modes);
        add_combination(&mut series, &self.squares, of_squares);
        if !self.days.is_empty() {
            let drifting = segment.combination(of_drifting).into_iter().zip(&self.days);
            series.iter_mut().zip(drifting).for_each(|(sum, (value, day))| *sum += value * day);
        }
        series
    }
}
