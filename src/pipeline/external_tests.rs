//! The simulated instrument of `goce-external`, in the terms of the external calibration and of its source.

use eotvos_core::measurements::Axes;
use eotvos_estimation::calibration::external::Alignment;
use eotvos_estimation::processing::icm::{Element, Icm};
use eotvos_numerics::random::Streams;
use eotvos_simulation::instruments::gradiometer::Gradiometer;
use nalgebra::DMatrix;

use crate::scenario::Scenario;

#[test]
fn the_scenario_has_the_matrices_of_the_source_and_their_printed_inverse() {
    let printed = [
        [-5.17e-3, 2.71e-4, 3.5e-4, 1.0078, -2.82e-4, -4.18e-4],
        [9.96e-4, -8.23e-4, -8.03e-4, -6.70e-4, 0.9908, 6.09e-4],
        [-3.57e-4, -3.18e-5, 3.93e-3, -6.62e-4, -7.89e-4, 0.9927],
    ];
    let settings = Scenario::load("goce-external", &["seed=1"])
        .unwrap()
        .mission
        .gradiometer()
        .unwrap()
        .gradiometer
        .clone()
        .unwrap();
    let truth = Gradiometer::new(&settings, Streams::new(0)).unwrap().truth();
    let icm = Icm::of_matrices(truth.instrument.calibration_matrix.first_chunk().unwrap());
    // Table 12.1 is rounded to three digits, of which the largest entries are 1e-2 and 1e-3.
    assert!(
        Element::all().all(|at| (icm[at] - printed[at.row][at.column]).abs()
            < if at.column % 3 == at.row { 1e-4 } else { 1e-5 }),
        "{icm:?}"
    );

    let alignment = Alignment::new(&icm, &DMatrix::zeros(54, 54));
    let close = |found: &Axes, set: &Axes, offset: f64| {
        found.concat().iter().zip(set.concat()).all(|(found, set)| (found - set - offset).abs() < 1e-14)
    };
    assert!(
        close(&alignment.rotation, &settings.misalignment, 0.0)
            && close(&alignment.shear, &settings.coupling, 0.0)
    );
    assert!(close(&alignment.scale_factor, &settings.scale_factor.0, 1.0));
}
