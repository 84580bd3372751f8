//! Reading a dataset, from this program or any other. Only the measurements need be there.

use std::fmt::Display;
use std::ops::Range;
use std::path::{Path, PathBuf};

use eotvos_core::earth::orientation::Rotation;
use eotvos_core::earth::time::Epoch;
use eotvos_core::error::{Error, Result, suggestion};
use eotvos_core::measurements::{
    AccelerometerSeries, Axes, Correction, Excitation, GradiometerSeries, Measurements, Needs, OrbitSeries,
    Phase, PhaseKind, StarTrackerSeries,
};
use eotvos_numerics::units;
use nalgebra::{Quaternion, UnitQuaternion, Vector3};
use rust_hdf5::{H5File, H5Group};

use super::hdf5::{is_rounded, numbers, open_hdf5, packing, read_block, stated_units};
use super::layout::{self, Variable};

/// Every time there is.
pub const ALWAYS: Range<f64> = f64::NEG_INFINITY..f64::INFINITY;

/// An open dataset.
pub struct Dataset {
    path: PathBuf,
    file: H5File,
    epoch: Epoch,
    /// Groups that are taken as absent.
    ignored: Vec<&'static str>,
}

/// The rows of a group that lie in a span of time.
struct Rows<'a> {
    dataset: &'a Dataset,
    group: &'a str,
    time: Vec<f64>,
    first: usize,
    total: usize,
}

/// A rotation, if these four numbers are one to single precision.
pub fn rotation(q: &[f64]) -> Option<UnitQuaternion<f64>> {
    let &[w, x, y, z] = q else { return None };
    let quaternion = Quaternion::new(w, x, y, z);
    match (quaternion.norm() - 1.0).abs() {
        // Normalising again would only change the last bits.
        ..1e-12 => Some(UnitQuaternion::new_unchecked(quaternion)),
        ..1e-4 => Some(UnitQuaternion::new_normalize(quaternion)),
        _ => None,
    }
}

fn axes<T: Copy>(values: &[T]) -> Vec<Axes<T>> {
    values.as_chunks::<3>().0.as_chunks::<6>().0.to_vec()
}

impl Dataset {
    pub fn open(path: &Path) -> Result<Self> {
        let refuse = |cause: String| Error::input(path.display(), cause);
        let file = open_hdf5(path, layout::FORMAT, layout::FORMAT_VERSION)?;
        let epoch = file.attr_string("epoch").map_err(|_| refuse("lacks the attribute epoch".to_owned()))?;
        let epoch = Epoch::parse(&epoch).map_err(|cause| refuse(format!("attribute epoch: {cause}")))?;
        Ok(Self { path: path.to_owned(), file, epoch, ignored: Vec::new() })
    }

    /// Leaves out the groups that are not needed, with any faults in them.
    pub fn with_only(self, needs: &Needs) -> Self {
        let groups = [
            (layout::GRADIOMETER, needs.gradiometer),
            (layout::ACCELEROMETER, !needs.gradiometer),
            (layout::DFAC, needs.dfac),
            (layout::STAR_TRACKER, needs.star_trackers),
            (layout::ORBIT, needs.orbit),
        ];
        Self { ignored: groups.iter().filter(|group| !group.1).map(|group| group.0).collect(), ..self }
    }

    /// The measurements in a span of seconds since the epoch, or all of them.
    pub fn measurements(&self, span: Option<Range<f64>>) -> Result<Measurements> {
        let span = span.unwrap_or(ALWAYS);
        let mut measurements = Measurements::empty(self.epoch, [0.0; 3]);
        if let Some(rows) = self.rows(layout::GRADIOMETER, &span)? {
            measurements.baselines = self.baselines()?;
            measurements.arm_frames =
                self.word(layout::GRADIOMETER, layout::CALIBRATION_FRAME, &["GRF", "arm"])? == 1;
            measurements.gradiometer = rows.channel()?;
        }
        if let Some(rows) = self.rows(layout::DFAC, &span)? {
            measurements.dfac = rows.channel()?;
        }
        if let Some(rows) = self.rows(layout::ACCELEROMETER, &span)? {
            let acceleration = rows.vectors(&layout::BODY_ACCELERATION)?;
            measurements.accelerometer = AccelerometerSeries { time: rows.time, acceleration, model: None };
        }
        if let Some(rows) = self.rows(layout::ORBIT, &span)? {
            let position = rows.vectors(&layout::POSITION)?;
            measurements.orbit = OrbitSeries { time: rows.time, position };
            measurements.earth_rotation =
                Rotation::ALL[self.word(layout::ORBIT, layout::EARTH_ROTATION, Rotation::WORDS)?];
        }
        let mut names =
            self.group(layout::STAR_TRACKER).and_then(|group| group.group_names().ok()).unwrap_or_default();
        names.sort();
        for name in names {
            let group = format!("{}/{name}", layout::STAR_TRACKER);
            measurements
                .star_trackers
                .extend(self.rows(&group, &span)?.map(|rows| rows.star_tracker(name)).transpose()?);
        }
        if let Some(rows) = self.rows(layout::EXCITATION, &span)? {
            measurements.excitations = rows.excitations()?;
        }
        measurements.corrections = self.corrections(&span)?;
        measurements.phases = self.phases()?;
        measurements.phases.retain(|phase| phase.end > span.start && phase.start < span.end);
        Ok(measurements)
    }

    pub fn corrections(&self, span: &Range<f64>) -> Result<Vec<Correction>> {
        self.rows(layout::CORRECTION, span)?.map_or(Ok(Vec::new()), |rows| rows.corrections())
    }

    /// The times in a span and a variable's values in SI, row-major; `None` if the file lacks it.
    pub fn series(
        &self,
        group: &str,
        variable: &Variable,
        span: &Range<f64>,
    ) -> Result<Option<(Vec<f64>, Vec<f64>)>> {
        if self.file.dataset(&format!("{group}/{}", variable.name)).is_err() {
            return Ok(None);
        }
        self.rows(group, span)?.map(|rows| rows.read(variable).map(|values| (rows.time, values))).transpose()
    }

    /// A variable without times, in SI and row-major; `None` if the file lacks it.
    pub fn constant(&self, group: &str, variable: &Variable) -> Result<Option<Vec<f64>>> {
        self.values(group, variable, None)
    }

    pub fn epoch(&self) -> Epoch {
        self.epoch
    }

    pub fn has_accelerometer(&self) -> bool {
        self.group(layout::ACCELEROMETER).is_some()
    }

    /// The first time of its accelerations, or else of its orbit.
    pub fn start(&self) -> Result<f64> {
        let mut groups = [layout::GRADIOMETER, layout::ACCELEROMETER, layout::ORBIT].into_iter();
        let rows = groups.find_map(|group| self.rows(group, &ALWAYS).transpose()).transpose()?;
        Ok(rows.and_then(|rows| rows.time.first().copied()).unwrap_or_default())
    }

    pub fn without_attitude(self) -> Self {
        Self { ignored: vec![layout::DFAC, layout::STAR_TRACKER], ..self }
    }

    /// A root attribute that holds text.
    pub fn attribute(&self, name: &str) -> Option<String> {
        self.file.attr_string(name).ok()
    }

    /// The resolved scenario, if the file was simulated.
    pub fn scenario(&self) -> Option<String> {
        self.attribute("scenario")
    }

    pub fn has_gradiometer(&self) -> bool {
        self.group(layout::GRADIOMETER).is_some()
    }

    /// The timeline; empty if the file has none.
    pub fn phases(&self) -> Result<Vec<Phase>> {
        let Some(rows) = self.rows(layout::PHASE, &ALWAYS)? else { return Ok(Vec::new()) };
        let kinds = rows.read(&layout::KIND)?;
        let durations = rows.read(&layout::DURATION)?;
        let phase = |((&start, code), duration): ((&f64, f64), f64)| {
            let kind = PhaseKind::ALL.iter().find(|&&kind| f64::from(kind as u8) == code);
            let kind =
                *kind.ok_or_else(|| self.error("phase/kind", format!("{code} is no known kind of phase")))?;
            Ok(Phase { kind, start, end: start + duration })
        };
        rows.time.iter().zip(kinds).zip(durations).map(phase).collect()
    }

    fn error(&self, object: &str, cause: impl Display) -> Error {
        Error::input(format!("{}: /{object}", self.path.display()), cause)
    }

    fn group(&self, path: &str) -> Option<H5Group> {
        let group = path.split('/').try_fold(self.file.root_group(), |parent, name| parent.group(name).ok());
        group.filter(|_| !self.ignored.contains(&path))
    }

    fn numbers_of_attribute(&self, group: &str, name: &str) -> Vec<f64> {
        numbers(self.group(group).and_then(|group| group.attr(name).ok()))
    }

    /// The position among `words` of an attribute's text; the first if the attribute is absent.
    fn word(&self, group: &str, name: &str, words: &[&str]) -> Result<usize> {
        let Some(text) = self.group(group).and_then(|group| group.attr_string(name).ok()) else {
            return Ok(0);
        };
        let position = words.iter().position(|word| word.eq_ignore_ascii_case(text.trim()));
        position.ok_or_else(|| {
            self.error(group, format!("attribute {name} is \"{text}\"; {}", suggestion(&text, words)))
        })
    }

    fn baselines(&self) -> Result<[f64; 3]> {
        let baselines =
            <[f64; 3]>::try_from(self.numbers_of_attribute(layout::GRADIOMETER, "baselines")).ok();
        baselines
            .filter(|lengths| lengths.iter().all(|&length| length > 0.0 && length.is_finite()))
            .ok_or_else(|| {
                self.error(layout::GRADIOMETER, "needs the attribute baselines: three lengths in metres")
            })
    }

    fn rows<'a>(&'a self, group: &'a str, span: &Range<f64>) -> Result<Option<Rows<'a>>> {
        if self.group(group).is_none() {
            return Ok(None);
        }
        let time = self.times(&format!("{group}/time"))?;
        let [first, end] = [span.start, span.end].map(|limit| time.partition_point(|&time| time < limit));
        Ok(Some(Rows { dataset: self, group, time: time[first..end].to_vec(), first, total: time.len() }))
    }

    /// Seconds since the dataset's epoch, whatever origin and unit the variable states.
    fn times(&self, path: &str) -> Result<Vec<f64>> {
        let refuse = |cause: String| self.error(path, cause);
        let dataset = self.file.dataset(path).map_err(|_| refuse("is missing".to_owned()))?;
        if dataset.ndims() != 1 {
            return Err(refuse(format!("has the shape {:?}, but must be a list", dataset.shape())));
        }
        let stated = stated_units(&dataset).unwrap_or_else(|| "s".to_owned());
        let (unit, origin) = match stated.split_once(" since ") {
            Some((unit, origin)) => (unit, Epoch::parse(origin).map_err(refuse)?),
            None => (stated.as_str(), self.epoch),
        };
        let scale = units::conversion(unit, "s").map_err(refuse)?;
        let shift = origin.by_calendar_since(self.epoch);
        let stored = read_block(&dataset, &[0], &dataset.shape())
            .map_err(|cause| refuse(format!("cannot be read ({cause})")))?;
        let calendar =
            dataset.attr("calendar").and_then(|attribute| attribute.read_string()).unwrap_or_default();
        if !["", "standard", "gregorian", "proleptic_gregorian"].contains(&calendar.to_lowercase().trim()) {
            return Err(refuse(format!("has the calendar \"{calendar}\"; only the standard one will do")));
        }
        if dataset.element_size() == 4 && is_rounded(&stored) {
            return Err(refuse("single precision has rounded the times; store them as float64, or count from a nearer origin".to_owned()));
        }
        let times: Vec<f64> = stored.iter().map(|time| time * scale + shift).collect();
        match (0..times.len())
            .find(|&row| !times[row].is_finite() || (row > 0 && times[row] <= times[row - 1]))
        {
            Some(row) => Err(refuse(format!("times must rise, but row {row} has {}", stored[row]))),
            None => Ok(times),
        }
    }

    /// A variable in SI, row-major, after checking its shape; `None` if it is absent.
    fn values(&self, group: &str, variable: &Variable, rows: Option<&Rows>) -> Result<Option<Vec<f64>>> {
        let path = format!("{group}/{}", variable.name);
        let refuse = |cause: String| self.error(&path, cause);
        let dataset = match self.file.dataset(&path) {
            Ok(dataset) => dataset,
            Err(rust_hdf5::Hdf5Error::NotFound(_)) => return Ok(None),
            Err(cause) => return Err(refuse(format!("cannot be read ({cause})"))),
        };
        let with_rows =
            |count: Option<usize>| count.into_iter().chain(variable.row_shape()).collect::<Vec<_>>();
        let shape = with_rows(rows.map(|rows| rows.total));
        if dataset.shape() != shape {
            return Err(refuse(format!("has the shape {:?}, but must have {shape:?}", dataset.shape())));
        }
        let scale = stated_units(&dataset)
            .map_or(Ok(1.0), |unit| units::conversion(&unit, variable.units))
            .map_err(refuse)?;
        let mut start = vec![0; shape.len()];
        start[0] = rows.map_or(0, |rows| rows.first);
        let counts = with_rows(rows.map(|rows| rows.time.len()));
        let mut values = read_block(&dataset, &start, &counts)
            .map_err(|cause| refuse(format!("cannot be read ({cause})")))?;
        let [factor, offset] = packing(&dataset);
        let marks = ["_FillValue", "missing_value"].map(|name| numbers(dataset.attr(name).ok())).concat();
        values.iter_mut().for_each(|value| {
            *value = if marks.contains(value) { f64::NAN } else { (*value * factor + offset) * scale }
        });
        Ok(Some(values))
    }
}

impl Rows<'_> {
    fn read(&self, variable: &Variable) -> Result<Vec<f64>> {
        let values = self.dataset.values(self.group, variable, Some(self))?;
        values.ok_or_else(|| self.dataset.error(&format!("{}/{}", self.group, variable.name), "is missing"))
    }

    fn vectors(&self, variable: &Variable) -> Result<Vec<Vector3<f64>>> {
        Ok(self.read(variable)?.chunks(3).map(Vector3::from_column_slice).collect())
    }

    /// The flags of a variable, which are all `default` if the file has none.
    fn flags(&self, variable: &Variable, default: bool) -> Result<Vec<bool>> {
        Ok(match self.dataset.values(self.group, variable, Some(self))? {
            Some(values) => values.iter().map(|&value| value != 0.0).collect(),
            None => vec![default; self.time.len() * variable.row_shape().iter().product::<usize>()],
        })
    }

    fn channel(self) -> Result<GradiometerSeries> {
        let acceleration = axes(&self.read(&layout::ACCELERATION)?);
        let saturated = axes(&self.flags(&layout::SATURATED, false)?);
        Ok(GradiometerSeries { time: self.time, acceleration, saturated })
    }

    fn excitations(&self) -> Result<Vec<Excitation>> {
        let columns =
            layout::EXCITATION_COLUMNS.iter().map(|column| self.read(column)).collect::<Result<Vec<_>>>()?;
        let excitation = |(row, &start): (usize, &f64)| {
            let values = std::array::from_fn(|column| columns[column][row]);
            let [
                duration,
                accelerometer,
                axis,
                amplitude,
                frequency,
                period,
                rise_time,
                inverted,
                correction_factor,
                dfac_delay,
            ] = values;
            let index = |number: f64, count: u8| (1..=count).position(|known| f64::from(known) == number);
            let sound = values.iter().all(|value| value.is_finite())
                && [duration, amplitude, period, correction_factor].iter().all(|&value| value > 0.0)
                && (0.0..=period / 2.0).contains(&rise_time);
            let (Some(accelerometer), Some(axis), true) = (index(accelerometer, 6), index(axis, 3), sound)
            else {
                let cause = format!(
                    "row {} needs an accelerometer from 1 to 6, an axis from 1 to 3, a duration, amplitude, period \
                     and correction factor above 0, and a rise time within half the period",
                    self.first + row
                );
                return Err(self.dataset.error(self.group, cause));
            };
            let sign_inversion = inverted != 0.0;
            Ok(Excitation {
                start,
                duration,
                accelerometer,
                axis,
                amplitude,
                frequency,
                period,
                rise_time,
                sign_inversion,
                correction_factor,
                dfac_delay,
            })
        };
        self.time.iter().enumerate().map(excitation).collect()
    }

    fn corrections(&self) -> Result<Vec<Correction>> {
        let changes = axes(&self.read(&layout::COMMANDED_CHANGE)?);
        let rows = self.time.iter().zip(changes).zip(axes(&self.read(&layout::COMMANDED_OFFSET)?));
        Ok(rows
            .map(|((&time, quadratic_factor), offset)| Correction { time, quadratic_factor, offset })
            .collect())
    }

    fn star_tracker(self, name: String) -> Result<StarTrackerSeries> {
        let refuse = |cause: String| self.dataset.error(self.group, cause);
        let mounting = rotation(&self.dataset.numbers_of_attribute(self.group, "mounting"));
        let mounting =
            mounting.ok_or_else(|| refuse("needs the attribute mounting: a unit quaternion".to_owned()))?;
        let quaternions = self.read(&layout::QUATERNION)?;
        let valid = self.flags(&layout::VALID, true)?;
        let attitude =
            quaternions.chunks(4).zip(valid).enumerate().map(|(row, (q, valid))| match rotation(q) {
                _ if !valid || q.iter().any(|value| value.is_nan()) => Ok(None),
                None => Err(refuse(format!(
                    "quaternion {} does not have length 1; mark it as not valid",
                    self.first + row
                ))),
                attitude => Ok(attitude),
            });
        let attitude = attitude.collect::<Result<_>>()?;
        Ok(StarTrackerSeries { name, mounting, time: self.time, attitude })
    }
}
