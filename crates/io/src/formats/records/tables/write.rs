//! Writing measurements as CSV tables, each of which states its frame, unit and time system.

use std::io::{self, Write};

use eotvos_core::earth::time::Epoch;
use eotvos_core::measurements::{Measurements, each_axis};

use super::{ACCELEROMETER, ATTITUDE, GRADIOMETER, Kind, ORBIT, safe_name};

/// One table to be written.
pub struct Export<'a> {
    /// The name of its file, without the ending.
    pub name: String,
    head: String,
    epoch: Epoch,
    times: &'a [f64],
    row: Box<dyn Fn(usize) -> Vec<f64> + 'a>,
}

impl Export<'_> {
    /// Writes the table as CSV. Times are dates in UTC, and every number reads back as itself.
    pub fn write(&self, target: &mut impl Write) -> io::Result<()> {
        writeln!(target, "{}", self.head)?;
        let mut buffer = zmij::Buffer::new();
        for (n, &time) in self.times.iter().enumerate() {
            write!(target, "{}", self.epoch.after(time))?;
            (self.row)(n).into_iter().try_for_each(|value| {
                write!(target, ",{}", if value.is_finite() { buffer.format(value) } else { "NaN" })
            })?;
            writeln!(target)?;
        }
        target.flush()
    }
}

/// A table for each instrument that has samples. A saturated value becomes a gap. Of gradiometers only GOCE's has a table.
pub fn exports<'a>(measurements: &'a Measurements) -> Vec<Export<'a>> {
    let Measurements { gradiometer, accelerometer, orbit, epoch, .. } = measurements;
    let export = |name: &str,
                  notes: String,
                  Kind { names, unit, .. }: Kind,
                  times: &'a [f64],
                  row: Box<dyn Fn(usize) -> Vec<f64> + 'a>| Export {
        name: name.to_owned(),
        head: format!("# time_system = UTC\n# units = {unit}\n{notes}time,{}", names.join(",")),
        epoch: *epoch,
        times,
        row,
    };
    let [x, y, z] = measurements.layout.baselines.unwrap_or_default();
    let frame = if measurements.arm_frames { "arm" } else { "GRF" };
    let unsaturated = |n: usize| {
        each_axis(
            |i, k| if gradiometer.saturated[n][i][k] { f64::NAN } else { gradiometer.acceleration[n][i][k] },
        )
        .concat()
    };
    let mut all = vec![
        export(
            "gradiometer",
            format!("# frame = GRF\n# baselines = {x} {y} {z}\n# calibration_frame = {frame}\n"),
            GRADIOMETER,
            if measurements.layout.baselines.is_some() { &gradiometer.time } else { &[] },
            Box::new(unsaturated),
        ),
        export(
            "accelerometer",
            "# frame = body\n".to_owned(),
            ACCELEROMETER,
            &accelerometer.time,
            Box::new(|n| accelerometer.acceleration[n].as_slice().into()),
        ),
        export(
            "orbit",
            format!("# frame = ITRS\n# earth_rotation = {}\n", measurements.earth_rotation.word()),
            ORBIT,
            &orbit.time,
            Box::new(|n| orbit.position[n].as_slice().into()),
        ),
    ];
    for (number, tracker) in (1..).zip(&measurements.star_trackers) {
        let q = tracker.mounting;
        let name = safe_name(&tracker.name);
        let notes = format!(
            "# frame = GCRS\n# rotation = sensor to GCRS\n# name = {name}\n# mounting = {} {} {} {}\n",
            q.w, q.i, q.j, q.k
        );
        let row = |n: usize| tracker.attitude[n].map_or(vec![f64::NAN; 4], |q| vec![q.w, q.i, q.j, q.k]);
        all.push(export(&format!("attitude-{number}"), notes, ATTITUDE, &tracker.time, Box::new(row)));
    }
    all.retain(|export| !export.times.is_empty());
    all
}
