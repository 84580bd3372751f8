//! An accelerometer's biases and scale factors from its kinematic orbit (Bezděk 2010).
//!
//! Sections and equations are those of Bezděk (2010); `docs/kinematic.md` lists where we depart from it.

mod derived;
mod equations;
mod figures;
mod long_term;
mod presentation;
mod report;
mod running;
mod settings;
mod warnings;
mod window;

use std::f64::consts::TAU;

use eotvos_core::earth::kepler;
use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::{Measurements, Needs};
use eotvos_io::dataset::Accelerations;
use eotvos_io::formats::Models;
use eotvos_numerics::statistics::mean;
use nalgebra::Vector3;

use super::registration::{Registration, Types};
use crate::estimator::{Context, Estimate, Estimator};
use crate::processing::dynamics::{Dynamics, Node};
use crate::processing::gravitation::Gravitation;
use crate::processing::residuals::Local;
use crate::processing::sensed::{Sensed, Sensor};
use crate::quantities::Kind;
use equations::{Model, Point};
use long_term::Fit;
pub use report::KinematicEstimate;
use report::{Instrument, PositionCounts, Residuals, WindowReport};
pub use settings::KinematicSettings;
use window::Window;

pub const METHOD: Registration = Registration {
    name: "kinematic",
    title: "Kinematic calibration",
    purpose: "A single accelerometer's biases and scale factors from the orbit, or else the acceleration that the orbit shows.",
    kind: Kind::Accelerometer,
    rank: 1,
    iterates: false,
    needs: Needs { gradiometer: false, ..Needs::QUIET_FLIGHT },
    types: Types::of::<KinematicSettings, KinematicEstimate>(),
};

impl Estimator for KinematicSettings {
    fn name(&self) -> &str {
        METHOD.name
    }

    fn needs(&self) -> Needs {
        METHOD.needs
    }

    fn check(&self, instruments: &Measurements, context: &Context) -> Result<()> {
        self.field.load(instruments.epoch, context.models).map(drop)
    }

    fn estimate(&self, measurements: &Measurements, context: &Context) -> Result<Box<dyn Estimate>> {
        Ok(Box::new(estimate(measurements, self, context.models)?))
    }
}

/// What the accelerometer senses at each node of each arc. Without one, the axes are the local orbital frame's.
fn sensed(measurements: &Measurements, dynamics: &Dynamics) -> Result<Vec<Vec<Option<Sensed>>>> {
    let accelerometer = &measurements.accelerometer;
    if accelerometer.time.is_empty() {
        let local = |node: &Node| Some(Sensed { axes: node.frame, reading: Vector3::zeros() });
        return Ok(dynamics.arcs.iter().map(|arc| arc.iter().map(local).collect()).collect());
    }
    let sensor = Sensor::new(measurements, accelerometer)?;
    dynamics.arcs.iter().map(|arc| sensor.along(arc, dynamics.step()).map_err(Error::unfit)).collect()
}

fn series(
    measurements: &Measurements,
    dynamics: &Dynamics,
    sensed: &[Vec<Option<Sensed>>],
    filter: [usize; 2],
    fit: Option<&Fit>,
    windows: &[&Window],
) -> Accelerations {
    let accelerometer = &measurements.accelerometer;
    let derived = dynamics.arcs.iter().zip(sensed).flat_map(|(arc, sensed)| {
        arc.iter().zip(sensed).zip(derived::filtered(arc, dynamics.substeps, filter)).filter_map(
            |((node, sensed), found)| {
                let found = found?;
                let nothing = Vector3::repeat(f64::NAN);
                Some((
                    node.time,
                    [
                        sensed.map_or(nothing, |sensed| sensed.axes.inverse() * found),
                        node.frame.inverse() * found,
                    ],
                ))
            },
        )
    });
    let readings = accelerometer.time.iter().zip(&accelerometer.acceleration);
    let residuals = windows.iter().flat_map(|window| {
        let both = |n: usize| {
            [&window.residuals, &window.decorrelated].map(|series| crate::processing::tensor::at(series, n))
        };
        window.times.iter().enumerate().map(move |(n, &time)| (time, both(n)))
    });
    Accelerations {
        in_body: fit.is_some() && accelerometer.model.is_none(),
        derived: derived.collect(),
        calibrated: readings
            .filter_map(|(&time, reading)| Some((time, fit?.calibrated(time, reading))))
            .collect(),
        residuals: residuals.collect(),
    }
}

/// Calibrates the accelerometer, if there is one, and gives the acceleration that the orbit shows.
pub fn estimate(
    measurements: &Measurements,
    settings: &KinematicSettings,
    models: &Models,
) -> Result<KinematicEstimate> {
    let gravitation = Gravitation::new(&settings.field, &settings.forces, measurements, models)?;
    let dynamics = Dynamics::new(measurements, &gravitation, settings.interval)?;
    let nodes = || dynamics.arcs.iter().flatten();
    let sensed = sensed(measurements, &dynamics)?;
    let points: Vec<Point> = nodes()
        .zip(sensed.iter().flatten())
        .filter_map(|(node, sensed)| Some(Point { node, sensed: (*sensed)? }))
        .collect();
    let period = kepler::period(mean(nodes().map(|node| node.position.norm())), gravitation.model.gm);

    let centre = points.iter().map(|point| point.sensed.reading).sum::<Vector3<f64>>() / points.len() as f64;
    let fixed = settings.scale;
    let has_readings = !measurements.accelerometer.time.is_empty();
    let model = if has_readings {
        Model::Calibration { centre, fixed }
    } else {
        Model::Empirical { rate: TAU / period }
    };
    let windows = running::windows(&points, model, &dynamics, period, settings);
    let qualities = running::qualities(&windows);
    let is_selected = running::select(&windows, &qualities);
    let unfit = running::unfit_spans(&windows, &qualities);
    let [selected, others] = [true, false].map(|wanted| {
        (0..windows.len())
            .filter(|&n| qualities[n] > 0.0 && is_selected[n] == wanted)
            .map(|n| &windows[n])
            .collect::<Vec<_>>()
    });
    let fit_of = |windows: [&[&Window]; 2]| {
        Fit::new(windows, centre, fixed, settings.bias_degree).filter(|_| has_readings)
    };
    let fit = fit_of([&selected, &others]);
    if selected.is_empty() || (has_readings && fit.is_none()) {
        return Err(warnings::too_few(measurements, points.len() as f64 * dynamics.step()));
    }

    let mut jumps: Vec<f64> = windows.iter().flat_map(|window| window.jumps.iter().copied()).collect();
    jumps.sort_by(f64::total_cmp);
    let is_cut = |time: f64| {
        jumps.binary_search_by(|jump| jump.total_cmp(&time)).is_ok()
            || unfit.iter().any(|&[start, end]| (start..=end).contains(&time))
    };
    let noise = Vector3::from_fn(|axis, _| {
        mean(selected.iter().map(|window| window.noise[axis].long_run_variance()))
    });
    let [mean_acceleration, mean_acceleration_sigma] =
        derived::mean(&dynamics, is_cut, period, &noise).map(Local::from);
    let residuals = Residuals::new(&selected);
    let filter = settings.filter_for(dynamics.interval);
    let positions = PositionCounts::new(&dynamics, &selected);
    let position_rms = residuals.position.each().map(|found| found.rms);
    let warnings = warnings::all(measurements.epoch, position_rms, &positions, &unfit, fit.as_ref());
    Ok(KinematicEstimate {
        accelerations: None,
        series: series(measurements, &dynamics, &sensed, filter, fit.as_ref(), &selected),
        calibrated: fit.as_ref().map(|_| {
            measurements
                .accelerometer
                .model
                .as_ref()
                .map_or("accelerometer".to_owned(), |name| format!("model of {name}"))
        }),
        calibration: fit.as_ref().map(Fit::calibration),
        instrument: fit.as_ref().map(Instrument::new),
        mean_acceleration,
        mean_acceleration_sigma,
        position_rms: Local::from(position_rms),
        residuals,
        windows: windows
            .iter()
            .zip(is_selected)
            .map(|(window, selected)| WindowReport::new(window, selected, fit_of([&[window], &[]])))
            .collect(),
        interval: dynamics.interval,
        filter,
        field: format!("{:?}", gravitation.model),
        positions,
        warnings,
    })
}
