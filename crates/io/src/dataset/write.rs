//! Writing a dataset block by block.

use std::path::{Path, PathBuf};

use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::{
    Correction, Excitation, GradiometerSeries, Layout, Measurements, Phase, PhaseKind, StarTrackerSeries,
};
use nalgebra::{Matrix3, UnitQuaternion};

use super::store::{Store, set_text};
use super::{Variable, layout};

/// What it takes to make a dataset again.
pub struct Provenance {
    /// The resolved scenario, as TOML.
    pub scenario: String,
    pub seed: u64,
    /// What the flight assumed of its surroundings, a line for each.
    pub assumptions: Option<String>,
}

/// Writes a dataset, which no reader opens before [`DatasetWriter::finish`].
pub struct DatasetWriter {
    path: PathBuf,
    store: Store,
    /// Whether the accelerometers are GOCE's, which sit on arms.
    pub has_arms: bool,
}

pub fn scalar_first(q: &UnitQuaternion<f64>) -> [f64; 4] {
    [q.w, q.i, q.j, q.k]
}

pub fn row_major(matrix: &Matrix3<f64>) -> [f64; 9] {
    std::array::from_fn(|index| matrix[(index / 3, index % 3)])
}

pub fn flatten<T, const N: usize>(rows: &[T], row: impl Fn(&T) -> [f64; N]) -> Vec<f64> {
    rows.iter().flat_map(row).collect()
}

impl DatasetWriter {
    /// Starts a dataset of these `instruments`, whose samples are not written. Measurements from elsewhere have no `provenance`.
    pub fn create(path: &Path, instruments: &Measurements, provenance: Option<&Provenance>) -> Result<Self> {
        let create = || {
            let has_positions = instruments.layout.units() > 0 && !instruments.layout.is_goce();
            let version = layout::FORMAT_VERSIONS[usize::from(has_positions)];
            let mut store = Store::create(path, layout::FORMAT, version, instruments.epoch)?;
            store.counts.accelerometers = instruments.layout.units();
            describe_gradiometer(&mut store, instruments, has_positions)?;
            if let Some(provenance) = provenance {
                store.file.set_attr_string("scenario", &provenance.scenario)?;
                store.file.set_attr_numeric("seed", &provenance.seed)?;
                provenance
                    .assumptions
                    .iter()
                    .try_for_each(|text| store.file.set_attr_string("assumptions", text))?;
            }
            rust_hdf5::Result::Ok(store)
        };
        let store = create().map_err(|cause| Error::output(path, cause))?;
        Ok(Self { path: path.to_owned(), store, has_arms: instruments.layout.baselines.is_some() })
    }

    pub fn append(&mut self, measurements: &Measurements) -> Result<()> {
        append_measurements(&mut self.store, measurements).map_err(|cause| Error::output(&self.path, cause))
    }

    /// Adds rows to a group that is not one of the measurements: their times, and the values of each variable.
    pub fn append_series(
        &mut self,
        group: &str,
        times: &[f64],
        variables: &[(Variable, Vec<f64>)],
    ) -> Result<()> {
        self.store.append_times(group, times).map_err(|cause| Error::output(&self.path, cause))?;
        self.write(group, variables)
    }

    /// Writes a group with the times of some events, and a variable that has a row for each.
    pub fn write_events(
        &mut self,
        group: &str,
        times: &[f64],
        variable: &(Variable, Vec<f64>),
    ) -> Result<()> {
        self.store.append_events(group, times).map_err(|cause| Error::output(&self.path, cause))?;
        self.write(group, std::slice::from_ref(variable))
    }

    /// Writes variables, each with its values in row-major order.
    pub fn write(&mut self, group: &str, variables: &[(Variable, Vec<f64>)]) -> Result<()> {
        let mut write =
            |(variable, values): &(Variable, Vec<f64>)| self.store.write(group, variable, values).map(drop);
        variables.iter().try_for_each(&mut write).map_err(|cause| Error::output(&self.path, cause))
    }

    /// Sets the number of star trackers that the mission has, running or not, before any variable by tracker is written.
    pub fn set_star_trackers(&mut self, count: usize) {
        self.store.counts.star_trackers = count;
    }

    /// Whether the measurements so far are those of a gradiometer.
    pub fn has_gradiometer(&self) -> bool {
        self.store.has_group(layout::GRADIOMETER)
    }

    pub fn finish(self) -> Result<()> {
        self.store.file.close().map_err(|cause| Error::output(&self.path, cause))
    }

    /// Writes a whole dataset of measurements alone: without truth, seed or scenario.
    pub fn write_blind(path: &Path, measurements: &Measurements) -> Result<()> {
        let mut writer = Self::create(path, measurements, None)?;
        writer.append(measurements)?;
        writer.finish()
    }
}

fn describe_gradiometer(
    store: &mut Store,
    instruments: &Measurements,
    has_positions: bool,
) -> rust_hdf5::Result<()> {
    let Layout { positions, baselines, .. } = &instruments.layout;
    if has_positions {
        let values = flatten(positions, |&position| position.into());
        store.group(layout::GRADIOMETER)?.set_attr_array_numeric_nd(
            layout::POSITIONS,
            &values,
            &[positions.len(), 3],
        )?;
    }
    if let Some(baselines) = baselines {
        let group = store.group(layout::GRADIOMETER)?;
        group.set_attr_array_numeric(layout::BASELINES, baselines)?;
        group
            .set_attr_string(layout::CALIBRATION_FRAME, if instruments.arm_frames { "arm" } else { "GRF" })?;
    }
    Ok(())
}

fn append_measurements(store: &mut Store, measurements: &Measurements) -> rust_hdf5::Result<()> {
    append_channel(store, layout::GRADIOMETER, &measurements.gradiometer)?;
    append_channel(store, layout::DFAC, &measurements.dfac)?;
    if !measurements.accelerometer.time.is_empty() {
        let values = flatten(&measurements.accelerometer.acceleration, |&a| a.into());
        store.append_times(layout::ACCELEROMETER, &measurements.accelerometer.time)?;
        store.write(layout::ACCELEROMETER, &layout::BODY_ACCELERATION, &values)?;
    }
    for tracker in measurements.star_trackers.iter().filter(|tracker| !tracker.time.is_empty()) {
        append_star_tracker(store, tracker)?;
    }
    if !measurements.orbit.time.is_empty() {
        if !store.has_group(layout::ORBIT) {
            store
                .group(layout::ORBIT)?
                .set_attr_string(layout::EARTH_ROTATION, measurements.earth_rotation.word())?;
        }
        store.append_times(layout::ORBIT, &measurements.orbit.time)?;
        store.write(
            layout::ORBIT,
            &layout::POSITION,
            &flatten(&measurements.orbit.position, |&p| p.into()),
        )?;
    }
    measurements.excitations.iter().try_for_each(|excitation| append_excitation(store, excitation))?;
    measurements.corrections.iter().try_for_each(|correction| append_correction(store, correction))?;
    measurements.phases.iter().try_for_each(|phase| append_phase(store, phase))
}

fn append_excitation(store: &mut Store, e: &Excitation) -> rust_hdf5::Result<()> {
    let [accelerometer, axis] = [e.accelerometer, e.axis].map(|index| (index + 1) as f64);
    let inverted = e.sign_inversion.into();
    let row = [
        e.duration,
        accelerometer,
        axis,
        e.amplitude,
        e.frequency,
        e.period,
        e.rise_time,
        inverted,
        e.correction_factor,
        e.dfac_delay,
    ];
    store.append_times(layout::EXCITATION, &[e.start])?;
    let mut cells = layout::EXCITATION_COLUMNS.iter().zip(row);
    cells.try_for_each(|(column, value)| store.write(layout::EXCITATION, column, &[value]).map(drop))
}

fn append_correction(store: &mut Store, correction: &Correction) -> rust_hdf5::Result<()> {
    store.append_times(layout::CORRECTION, &[correction.time])?;
    store.write(layout::CORRECTION, &layout::COMMANDED_CHANGE, correction.quadratic_factor.as_flattened())?;
    store.write(layout::CORRECTION, &layout::COMMANDED_OFFSET, correction.offset.as_flattened()).map(drop)
}

fn append_channel(store: &mut Store, group: &str, series: &GradiometerSeries) -> rust_hdf5::Result<()> {
    if !series.time.is_empty() {
        let flags: Vec<u8> = series.saturated.values().iter().map(|&flag| flag.into()).collect();
        store.append_times(group, &series.time)?;
        store.write(group, &layout::ACCELERATION, series.acceleration.values())?;
        if !series.angular_acceleration.is_empty() {
            store.write(group, &layout::ANGULAR_OUTPUT, series.angular_acceleration.values())?;
        }
        store.write(group, &layout::SATURATED, &flags)?;
    }
    Ok(())
}

fn append_star_tracker(store: &mut Store, tracker: &StarTrackerSeries) -> rust_hdf5::Result<()> {
    let group = format!("{}/{}", layout::STAR_TRACKER, tracker.name);
    if !store.has_group(&group) {
        store.group(&group)?.set_attr_array_numeric("mounting", &scalar_first(&tracker.mounting))?;
    }
    let quaternions =
        flatten(&tracker.attitude, |attitude| attitude.as_ref().map_or([f64::NAN; 4], scalar_first));
    let valid: Vec<u8> = tracker.attitude.iter().map(|attitude| attitude.is_some().into()).collect();
    store.append_times(&group, &tracker.time)?;
    store.write(&group, &layout::QUATERNION, &quaternions)?;
    store.write(&group, &layout::VALID, &valid).map(drop)
}

fn append_phase(store: &mut Store, phase: &Phase) -> rust_hdf5::Result<()> {
    let first = !store.has_group(layout::PHASE);
    store.append_times(layout::PHASE, &[phase.start])?;
    store.write(layout::PHASE, &layout::DURATION, &[phase.end - phase.start])?;
    let kind = store.write(layout::PHASE, &layout::KIND, &[phase.kind as u8])?;
    if first {
        let codes: Vec<u8> = PhaseKind::ALL.iter().map(|&kind| kind as u8).collect();
        kind.new_attr::<u8>().shape([codes.len()]).create("flag_values")?.write_array(&codes)?;
        set_text(kind, "flag_meanings", &PhaseKind::WORDS.join(" "))?;
    }
    Ok(())
}
