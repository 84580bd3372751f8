//! The gravity field from gradients, from a kinematic orbit, or from both. `docs/recovery.md` gives the method.

mod adjustment;
mod arc;
mod autoregressive;
mod blocks;
mod coverage;
mod gradients;
mod group;
mod nongravitational;
mod orbit;
mod prior;
pub mod report;
mod settings;
mod spectrum;
#[cfg(test)]
mod tests;
mod warnings;

use eotvos_core::earth::gravitation::Perturbations;
use eotvos_core::earth::gravity::GravityModel;
use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::{AccelerometerSeries, Measurements};
use eotvos_io::formats::Models;
use eotvos_numerics::harmonics::solid::Numbering;

use crate::processing::attitude;
use crate::processing::calibration::GradiometerCalibration;
use crate::processing::gravitation::Gravitation;
use crate::processing::icm::Icm;
use adjustment::{Solution, adjust};
use coverage::Coverage;
use group::Group;
use nongravitational::NongravitationalModel;
use prior::Prior;
pub use report::FieldEstimate;
use report::{Editing, GroupReport};
use settings::HIGHEST_DIRECT_DEGREE;
pub use settings::{RecoverySettings, Solver, Source};

/// The most operations for which `auto` takes the full normal equations: half a minute of one core.
const SMALL: f64 = 1e12;

/// A group with its name.
type Observed = (&'static str, Group, Editing);

/// A callback that is told in a few words what is being done.
pub type Progress<'a> = &'a (dyn Fn(&str) + Sync);

/// The calibration that is applied to the instruments.
#[derive(Clone, Copy)]
pub struct Calibration<'a> {
    pub gradiometer: &'a dyn GradiometerCalibration,
    /// The single accelerometer's calibrated readings.
    pub accelerations: Option<&'a AccelerometerSeries>,
}

/// What all observations share.
struct Problem<'a> {
    measurements: &'a Measurements,
    /// The modelled gravity, with the a-priori field as it is taken off the observations.
    gravitation: Gravitation,
    numbering: Numbering,
    coverage: Coverage,
    /// Whether this is the first solution, which may be repeated from a better field.
    is_first: bool,
}

impl RecoverySettings {
    /// The kind of observations to use; an error if these instruments lack it.
    pub fn source(&self, instruments: &Measurements) -> Result<Source> {
        let has_gradiometer = instruments.layout.units() > 0;
        if has_gradiometer {
            instruments.baselines()?;
        }
        match (self.from, has_gradiometer) {
            (None, true) => Ok(Source::Gradients),
            (None | Some(Source::Orbit), false) => Ok(Source::Orbit),
            (Some(source), true) => Ok(source),
            (Some(_), false) => Err(Error::setting("from", "there is no gradiometer; choose orbit")),
        }
    }
}

/// Refuses, before there are any samples, settings that cannot work.
pub fn check(settings: &RecoverySettings, instruments: &Measurements, models: &Models) -> Result<()> {
    if settings.source(instruments)? != Source::Orbit {
        attitude::needed(&instruments.star_trackers, &settings.gradients.trackers).map_err(|error| {
            match error {
                Error::Setting { key, cause, .. } => Error::setting(format!("gradients.{key}"), cause),
                other => other,
            }
        })?;
    }
    settings.field.load(instruments.epoch, models).map(drop)
}

impl<'a> Problem<'a> {
    fn new(
        measurements: &'a Measurements,
        settings: &RecoverySettings,
        field: &GravityModel,
        perturbations: Perturbations,
    ) -> Result<Self> {
        let coverage = Coverage::new(&measurements.orbit, field.gm)?;
        let usual = if settings.source(measurements)? == Source::Orbit { 60 } else { 200 };
        let degree = settings.degree.unwrap_or(((coverage.revolutions / 2.0) as usize).clamp(2, usual));
        settings.check_solver(degree)?;
        // Padded with zeros if need be, since the degree sets how densely the field is sampled.
        let model = field
            .changed(if settings.higher_degrees { degree.max(field.degree()) } else { degree }, |_, _| {
                [0.0; 2]
            });
        let gravitation = Gravitation { model: model.into(), perturbations };
        Ok(Self { measurements, gravitation, numbering: Numbering { degree }, coverage, is_first: false })
    }

    /// The groups that the settings ask for, and what a user must know of them.
    fn observe(
        &self,
        settings: &RecoverySettings,
        calibration: Calibration,
        progress: Progress,
    ) -> Result<(Vec<Observed>, Vec<String>)> {
        let source = settings.source(self.measurements)?;
        let mut groups = Vec::new();
        let mut warnings = Vec::new();
        if source != Source::Orbit {
            progress("gradients");
            warnings.extend(calibration.gradiometer.warning(self.measurements));
            let (group, samples) = gradients::group(self, &settings.gradients, calibration.gradiometer)?;
            groups.push((Source::Gradients.word(), group, Editing::Samples(samples)));
            warnings.extend(
                (calibration.gradiometer.icm(self.measurements) == Some(Icm::ideal()))
                    .then(|| warnings::NO_ICM.to_owned()),
            );
        }
        if source != Source::Gradients {
            progress("orbit");
            let nongravitational =
                NongravitationalModel::new(self.measurements, calibration, settings.orbit.scale_factors)?;
            let (group, outliers) = orbit::group(self, &settings.orbit, &nongravitational)?;
            groups.push((Source::Orbit.word(), group, Editing::Outliers(outliers)));
            warnings.extend((!nongravitational.is_measured()).then(|| warnings::NO_ACCELEROMETER.to_owned()));
        }
        Ok((groups, warnings))
    }

    /// The solution of some groups, and the solver that gave it.
    fn solve(
        &self,
        groups: &mut [&mut Group],
        settings: &RecoverySettings,
        progress: Progress,
    ) -> Result<(Solution, Solver)> {
        let observations = groups.iter().map(|group| group.degrees_of_freedom()).sum::<f64>();
        let count = self.numbering.count() as f64;
        if observations < 2.0 * count {
            let cause = format!(
                "{observations:.0} observations are too few for the {count} coefficients up to degree {}",
                self.numbering.degree
            );
            return Err(Error::setting(
                "degree",
                format!(
                    "{cause}; {:.0} revolutions allow about {:.0}",
                    self.coverage.revolutions,
                    (self.coverage.revolutions / 2.0).max(2.0)
                ),
            ));
        }
        let solver = match settings.solver {
            Solver::Auto
                if observations * count * count < SMALL && self.numbering.degree <= HIGHEST_DIRECT_DEGREE =>
            {
                Solver::Direct
            }
            Solver::Auto => Solver::Iterative,
            solver => solver,
        };
        let prior = Prior::new(self, settings.regularisation);
        Ok((adjust(groups, (self, &prior), (settings, solver), progress)?, solver))
    }

    /// The a-priori field with the solution's changes and standard errors.
    fn model(&self, solution: &Solution) -> GravityModel {
        let numbering = self.numbering;
        let degree = self.numbering.degree;
        let triangle = (0..=degree).flat_map(|n| (0..=n).map(move |m| (n, m)));
        let sigmas = triangle.map(|(n, m)| numbering.get(&solution.variances, n, m).map(f64::sqrt)).collect();
        self.gravitation
            .model
            .changed(degree, |n, m| numbering.get(&solution.changes, n, m))
            .with_sigmas(sigmas)
    }

    /// Whether the tracks are too few for the degree.
    fn is_thin(&self) -> bool {
        self.coverage.revolutions < 1.5 * self.numbering.degree as f64
    }
}

/// Estimates the coefficients from degree 2 on. The `perturbations` are the gravity that is modelled besides.
pub fn estimate(
    (measurements, calibration): (&Measurements, Calibration),
    (settings, perturbations): (&RecoverySettings, Perturbations),
    models: &Models,
    progress: Progress,
) -> Result<FieldEstimate> {
    check(settings, measurements, models)?;
    let source = settings.source(measurements)?;
    let field = settings.field.load(measurements.epoch, models)?.model;
    let solve = |start: &GravityModel, is_first: bool| -> Result<_> {
        let problem = Problem { is_first, ..Problem::new(measurements, settings, start, perturbations)? };
        let (mut groups, warnings) = problem.observe(settings, calibration, progress)?;
        let solved = problem.solve(
            &mut groups.iter_mut().map(|group| &mut group.1).collect::<Vec<_>>(),
            settings,
            progress,
        )?;
        Ok((problem, groups, warnings, solved))
    };
    let (mut problem, mut groups, mut warnings, (mut solution, mut solver)) = solve(&field, true)?;
    if solution.is_provisional {
        let start = &problem.gravitation.model;
        let better = start.changed(start.degree(), |n, m| problem.numbering.get(&solution.changes, n, m));
        groups.clear();
        (problem, groups, warnings, (solution, solver)) = solve(&better, false)?;
    }
    let report = |(n, (name, group, editing)): (usize, Observed)| {
        let report = GroupReport {
            observations: group.observations(),
            arcs: group.arcs.len(),
            arcs_left_out: group.left_out(),
            editing,
            contribution: solution.determined[n] / problem.numbering.count() as f64,
            variance_factor: solution.variance_factors[n],
            noise: group.noise.report(),
        };
        (name.to_owned(), report)
    };
    let mut estimate = FieldEstimate {
        model: problem.model(&solution),
        has_tide_system: perturbations.tides.solid,
        degree: problem.numbering.degree,
        from: source.word().to_owned(),
        solver: solver.word().to_owned(),
        converged: solution.converged,
        rounds: solution.rounds,
        iterations: solution.iterations,
        field: format!("{field:?}"),
        coverage: problem.coverage,
        observations: groups.into_iter().enumerate().map(report).collect(),
        covariance: solution.covariance,
        warnings,
    };
    estimate.warnings.extend(warnings::all(&problem, &estimate, solution.is_settled));
    Ok(estimate)
}
