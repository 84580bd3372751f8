//! The native part of the Python package: a thin layer on the library `eotvos`. `../eotvos/_native.pyi` states its types.

mod arrays;
mod work;

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use eotvos::{Analysis, Array, Campaign, Dataset, Error, Estimate, Group, Scenario};
use pyo3::prelude::*;

use arrays::Tree;
use work::{Call, quietly};

/// The number of points between two looks at whether the caller has asked to stop.
const POINTS_A_STEP: usize = 16_384;

/// A scenario's path or shipped name, or else its TOML, with its changes.
#[derive(FromPyObject)]
struct Described {
    path: Option<PathBuf>,
    toml: String,
    changes: Vec<(String, String)>,
    run: Option<u64>,
}

impl Described {
    fn load(self) -> eotvos::Result<Scenario> {
        let scenario = self.path.map_or_else(|| Scenario::from_toml(&self.toml), Scenario::load)?;
        let scenario = self.changes.iter().fold(scenario, |scenario, (key, value)| scenario.set(key, value));
        Ok(self.run.into_iter().fold(scenario, Scenario::run_number))
    }
}

#[pyclass(frozen, from_py_object)]
#[derive(Clone)]
struct Outcome(Arc<eotvos::Outcome>);

#[pymethods]
impl Outcome {
    fn json(&self) -> String {
        self.0.json()
    }

    fn text(&self) -> &str {
        self.0.text()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }

    fn results(&self, py: Python) -> PyResult<Tree> {
        let outcome = self.0.clone();
        quietly(py, move |_| Ok(Tree(outcome.results().clone())))
    }

    fn dataset(&self, py: Python) -> PyResult<Tree> {
        let outcome = self.0.clone();
        quietly(py, move |_| Ok(Tree(outcome.dataset()?.root().clone())))
    }

    fn product(&self, py: Python, name: String) -> PyResult<Option<Tree>> {
        let outcome = self.0.clone();
        quietly(py, move |_| Ok(outcome.product(&name)?.map(Tree)))
    }

    fn report(&self, py: Python) -> PyResult<String> {
        let outcome = self.0.clone();
        quietly(py, move |_| outcome.report())
    }
}

#[pyclass(frozen, from_py_object)]
#[derive(Clone)]
struct CampaignOutcome(Arc<eotvos::CampaignOutcome>);

#[pymethods]
impl CampaignOutcome {
    fn json(&self) -> &str {
        self.0.json()
    }

    fn text(&self) -> &str {
        self.0.text()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }

    /// Why it does not pass, if it does not.
    fn objection(&self) -> Option<String> {
        self.0.verdict().err().map(|error| error.to_string())
    }

    fn runs(&self, py: Python) -> PyResult<Tree> {
        let outcome = self.0.clone();
        quietly(py, move |_| outcome.runs().map(Tree))
    }

    fn report(&self, py: Python) -> PyResult<String> {
        let outcome = self.0.clone();
        quietly(py, move |_| outcome.report())
    }
}

#[pyfunction]
fn run(py: Python, scenario: Described, call: Call) -> PyResult<Outcome> {
    call.work(py, move |options, _| scenario.load()?.run(options)).map(|outcome| Outcome(outcome.into()))
}

#[derive(FromPyObject)]
enum Baseline {
    Earlier(CampaignOutcome),
    File(PathBuf),
}

/// A shard gives no outcome.
#[pyfunction]
fn campaign(
    py: Python,
    scenario: Described,
    baseline: Option<Baseline>,
    junit: Option<PathBuf>,
    shard: Option<(u64, u64)>,
    call: Call,
) -> PyResult<Option<CampaignOutcome>> {
    call.work(py, move |options, _| {
        let campaign = junit.into_iter().fold(Campaign::new(scenario.load()?), Campaign::junit);
        let campaign = match baseline {
            Some(Baseline::Earlier(earlier)) => campaign.compared_with(&earlier.0)?,
            Some(Baseline::File(path)) => campaign.baseline(path),
            None => campaign,
        };
        match shard {
            Some((number, count)) => campaign.fly_shard(number, count, options).map(|_| None),
            None => campaign.fly(options).map(|outcome| Some(CampaignOutcome(outcome.into()))),
        }
    })
}

/// Gives the plan's JSON, text, arrays and warnings.
#[pyfunction]
fn plan(
    py: Python,
    scenario: Described,
    optimise: bool,
    call: Call,
) -> PyResult<(String, String, Tree, Vec<String>)> {
    call.work(py, move |options, _| {
        let scenario = scenario.load()?;
        let plan = if optimise { scenario.optimise_shaking(options) } else { scenario.plan(options) }?;
        Ok((
            plan.json().to_owned(),
            plan.text().to_owned(),
            Tree(plan.results().clone()),
            plan.warnings().to_vec(),
        ))
    })
}

#[derive(FromPyObject)]
enum Source {
    Earlier(Outcome),
    Named(String),
}

/// What `calibrate`, `process` and `recover` are asked.
#[derive(FromPyObject)]
struct Request {
    /// `None` if only users' estimators are run.
    method: Option<String>,
    files: Vec<PathBuf>,
    trees: Vec<Tree>,
    changes: Vec<(String, String)>,
    calibration: Vec<Source>,
    gravity: Option<String>,
    icm: Option<String>,
    preset: Option<String>,
    truth: Option<String>,
    satellite: Option<String>,
    earth_orientation: Option<String>,
}

impl Request {
    fn analysis(self, kind: &str) -> eotvos::Result<Analysis> {
        let mut analysis = match (kind, &self.method) {
            ("process", _) => Analysis::process(),
            ("recover", _) => Analysis::recover(),
            (_, Some(method)) => Analysis::calibrate(method)?,
            (_, None) => Analysis::estimators(),
        };
        analysis = self.files.into_iter().fold(analysis, Analysis::file);
        for tree in self.trees {
            analysis = analysis.dataset(&Dataset::from_arrays(tree.0)?);
        }
        for source in &self.calibration {
            analysis = match source {
                Source::Earlier(outcome) => analysis.calibrated_by(&outcome.0)?,
                Source::Named(name) => analysis.calibration(name),
            };
        }
        analysis = self.changes.iter().fold(analysis, |analysis, (key, value)| analysis.set(key, value));
        analysis = self.gravity.as_deref().into_iter().fold(analysis, Analysis::gravity);
        analysis = self.icm.as_deref().into_iter().fold(analysis, Analysis::icm);
        analysis = self.preset.as_deref().into_iter().fold(analysis, Analysis::preset);
        analysis = self.truth.as_deref().into_iter().fold(analysis, Analysis::true_field);
        analysis = self.satellite.as_deref().into_iter().fold(analysis, Analysis::satellite);
        self.earth_orientation.as_deref().into_iter().try_fold(analysis, Analysis::earth_orientation)
    }
}

/// The `kind` is `calibrate`, `process` or `recover`.
#[pyfunction]
fn analyse(py: Python, kind: String, request: Request, call: Call) -> PyResult<Outcome> {
    call.work(py, move |options, _| request.analysis(&kind)?.run(options))
        .map(|outcome| Outcome(outcome.into()))
}

#[pyfunction]
fn score(py: Python, data: Tree, estimate: String) -> PyResult<Outcome> {
    quietly(py, move |_| Dataset::from_arrays(data.0)?.score(&Estimate::from_json(&estimate)?))
        .map(|outcome| Outcome(outcome.into()))
}

/// Also gives the reader's warnings.
#[pyfunction]
fn read(py: Python, path: PathBuf) -> PyResult<(Tree, Vec<String>)> {
    quietly(py, move |_| Dataset::open_any(&path)).map(|(root, warnings)| (Tree(root), warnings))
}

/// Checks a dataset, brings it into the format's own units and order, and writes it if there is a `path`.
#[pyfunction]
fn dataset(py: Python, data: Tree, path: Option<PathBuf>) -> PyResult<Option<Tree>> {
    quietly(py, move |_| {
        let data = Dataset::from_arrays(data.0)?;
        path.map_or_else(|| Ok(Some(Tree(data.root().clone()))), |path| data.write(path).map(|()| None))
    })
}

#[pyfunction]
fn scenarios() -> Vec<&'static str> {
    Scenario::shipped().collect()
}

#[pyclass(frozen)]
struct GravityModel(Arc<eotvos::GravityModel>);

#[pymethods]
impl GravityModel {
    #[new]
    fn new(py: Python, name: String, max_degree: Option<usize>, epoch: Option<String>) -> PyResult<Self> {
        quietly(py, move |_| {
            let model = epoch.map_or_else(
                || eotvos::GravityModel::load(&name),
                |epoch| eotvos::GravityModel::load_at(&name, &epoch),
            )?;
            match max_degree {
                Some(degree) if degree > model.degree() => {
                    Err(Error::input(name, format!("ends at degree {}, below max_degree", model.degree())))
                }
                Some(degree) => Ok(Self(model.truncated(degree).into())),
                None => Ok(Self(model.into())),
            }
        })
    }

    /// Its name, degree, GM, radius, lowest radius, tide system and warning.
    fn constants(&self) -> (&str, usize, f64, f64, f64, &str, Option<&str>) {
        let model = &self.0;
        (
            model.name(),
            model.degree(),
            model.gm(),
            model.radius(),
            model.lowest_radius(),
            model.tide_system(),
            model.warning(),
        )
    }

    /// C, S and their sigmas by degree and order, with 0 where the order exceeds the degree.
    fn coefficients(&self, py: Python) -> PyResult<Tree> {
        let model = self.0.clone();
        quietly(py, move |_| {
            let (count, mut all) = (model.degree() + 1, Group::new());
            for (names, read) in [
                (["c", "s"], &eotvos::GravityModel::coefficients as &dyn Fn(_, _, _) -> _),
                (["c_sigma", "s_sigma"], &eotvos::GravityModel::sigmas),
            ] {
                for (part, name) in names.into_iter().enumerate() {
                    let value = |index: usize| {
                        read(&model, index / count, index % count).map_or(0.0, |pair: [f64; 2]| pair[part])
                    };
                    let array = Array::new(&[count, count], Vec::from_iter((0..count * count).map(value)))?;
                    all.set_array(
                        name,
                        array.with_dimensions(&["degree", "order"])?.with_attribute("units", "1"),
                    );
                }
            }
            Ok(Tree(all))
        })
    }

    /// From the array `points` to the array `field`, with potential, acceleration and tensor in 13 columns.
    fn evaluate(&self, py: Python, points: Tree, interpolate: bool) -> PyResult<Tree> {
        let model = self.0.clone();
        quietly(py, move |stop| {
            let points: &[[f64; 3]] =
                points.0.array("points").and_then(Array::numbers).unwrap_or_default().as_chunks().0;
            let mut values = Vec::with_capacity(13 * points.len());
            for points in points.chunks(POINTS_A_STEP) {
                if stop.load(Ordering::Relaxed) {
                    return Err(Error::Stopped);
                }
                for field in if interpolate { model.interpolate(points) } else { model.evaluate(points) } {
                    values.push(field.potential);
                    values.extend(field.acceleration.iter().chain(field.tensor.as_flattened()));
                }
            }
            let mut all = Group::new();
            all.set_array("field", Array::new(&[points.len(), 13], values)?);
            Ok(Tree(all))
        })
    }
}

/// States this module's file, and the words that start the command line.
#[pyfunction]
fn set_host(library: PathBuf, command: Vec<String>) {
    eotvos::set_host(library, command);
}

/// Runs the command line, and gives its exit status.
#[pyfunction]
fn main(py: Python, words: Vec<OsString>) -> u8 {
    // A panic has printed its message, and ends a Rust program with this status.
    py.detach(|| std::panic::catch_unwind(|| eotvos::main_with(words)).unwrap_or(101))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        CampaignOutcome, GravityModel, Outcome, analyse, campaign, dataset, main, plan, read, run, scenarios,
        score, set_host,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
