//! Writing the truth into a dataset.

use eotvos_core::error::Result;
use eotvos_io::dataset::layout::{ANGULAR_ACCELERATION, ANGULAR_VELOCITY, ATTITUDE, GRAVITY_GRADIENT};
use eotvos_io::dataset::{DatasetWriter, Variable, flatten, row_major, scalar_first};

use super::variables::{self, TRUTH};
use super::{AccelerometerTruth, TrueState, Truth};

/// A variable that refers to the arms' axes, or to the gradiometer frame if the layout has no arms.
fn in_own_frame(variable: Variable, writer: &DatasetWriter) -> Variable {
    if writer.has_arms { variable } else { Variable { frame: "GRF", ..variable } }
}

impl TrueState {
    /// Adds states to a dataset, after the measurements that go with them.
    pub fn append(states: &[Self], writer: &mut DatasetWriter) -> Result<()> {
        if states.is_empty() {
            return Ok(());
        }
        let has_gradiometer = writer.has_gradiometer();
        let in_body =
            |variable, frame| if has_gradiometer { variable } else { Variable { frame, ..variable } };
        let mut all = vec![
            (variables::TRUE_POSITION, flatten(states, |state| state.position.into())),
            (variables::VELOCITY, flatten(states, |state| state.velocity.into())),
            (in_body(ATTITUDE, "body to GCRS"), flatten(states, |state| scalar_first(&state.attitude))),
            (
                in_body(variables::NONGRAVITATIONAL, "body"),
                flatten(states, |state| state.nongravitational_acceleration.into()),
            ),
        ];
        if has_gradiometer {
            all.extend([
                (ANGULAR_VELOCITY, flatten(states, |state| state.angular_velocity.into())),
                (ANGULAR_ACCELERATION, flatten(states, |state| state.angular_acceleration.into())),
                (GRAVITY_GRADIENT, flatten(states, |state| row_major(&state.gravity_gradient))),
                (
                    in_own_frame(variables::TRUE_ACCELERATION, writer),
                    states.iter().flat_map(|state| &state.acceleration).flatten().copied().collect(),
                ),
            ]);
        }
        let conditions: Vec<_> = states.iter().filter_map(|state| state.conditions).collect();
        if !conditions.is_empty() {
            all.extend([
                (variables::TEMPERATURE, flatten(&conditions, |now| [now.temperature])),
                (variables::WIND, flatten(&conditions, |now| now.wind.into())),
                (variables::MASS, flatten(&conditions, |now| [now.mass])),
                (variables::CENTRE_OF_MASS, flatten(&conditions, |now| now.centre_of_mass.into())),
            ]);
        }
        writer.append_series(TRUTH, &flatten(states, |state| [state.time]), &all)
    }
}

impl Truth {
    pub fn write(&self, writer: &mut DatasetWriter) -> Result<()> {
        let instrument = &self.instrument;
        writer.set_star_trackers(self.star_trackers);
        let scored = [
            (
                in_own_frame(variables::CALIBRATION_MATRIX, writer),
                flatten(&instrument.calibration_matrix, row_major),
            ),
            (
                in_own_frame(variables::CALIBRATION_MATRIX_DRIFT, writer),
                flatten(&instrument.calibration_matrix_drift, row_major),
            ),
            (variables::QUADRATIC_FACTOR, instrument.quadratic_factor.concat()),
            (variables::BIAS, instrument.bias.concat()),
            (variables::BIAS_DRIFT, instrument.bias_drift.concat()),
            (variables::RESIDUAL_QUADRATIC_FACTOR, instrument.residual_quadratic_factor.concat()),
            (variables::ADJUSTMENT_ERROR, instrument.adjustment_error.concat()),
        ];
        writer.write(TRUTH, &scored)?;
        for log in self.events.iter().filter(|log| !log.times.is_empty()) {
            writer.write_events(&format!("{TRUTH}/{}", log.name), &log.times, &log.values)?;
        }
        writer.write(TRUTH, &self.others)
    }
}

impl AccelerometerTruth {
    pub fn write(&self, writer: &mut DatasetWriter) -> Result<()> {
        let values = [self.scale_factor, self.bias, self.bias_drift].map(Vec::from);
        writer.write(TRUTH, &Vec::from_iter(variables::ACCELEROMETER_ERRORS.into_iter().zip(values)))
    }
}
