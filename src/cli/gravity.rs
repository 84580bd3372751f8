//! `eotvos gravity`: a model's potential, acceleration and gradient tensor at listed points.

use std::path::PathBuf;

use eotvos_core::earth::gravity::Gravity;
use eotvos_core::earth::time::Epoch;
use eotvos_core::error::{Error, Result};
use eotvos_io::formats::{self, points, text};
use rayon::prelude::*;

use super::print;

const HEADER: &str = "x,y,z,potential,ax,ay,az,uxx,uxy,uxz,uyy,uyz,uzz\n";

/// Rows that one thread formats at a time, and rows that are written together.
const ROWS_A_TASK: usize = 256;
const ROWS_A_WRITE: usize = 64 * ROWS_A_TASK;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// An ICGEM file or an NGA table, plain or gzip, or the name of an embedded model
    #[arg(default_value = "egm96")]
    model: String,
    /// A table with the columns x, y, z (Earth-fixed, m); - reads standard input
    #[arg(long, value_name = "CSV")]
    points: PathBuf,
    /// Leave out the terms above this degree [default: the model's own]
    #[arg(long, value_name = "N")]
    max_degree: Option<usize>,
    /// When to evaluate a time-variable model, such as 2010-07-27 or 2010-07-27T12:00:00Z [default: the table's epoch]
    #[arg(long, value_name = "DATE", value_parser = Epoch::parse)]
    epoch: Option<Epoch>,
    /// Interpolate from grids, to about 1e-6 E: far quicker for many points in orbit
    #[arg(long)]
    interpolate: bool,
}

pub(super) fn execute(arguments: Arguments) -> Result<()> {
    let (file, table) = if arguments.points.as_os_str() == "-" {
        let name = "standard input";
        (name.to_owned(), text::read_from(std::io::stdin().lock(), name)?)
    } else {
        (arguments.points.display().to_string(), text::read(&arguments.points)?)
    };
    let mut warnings = Vec::new();
    let points::Points { rows, epoch } = points::parse(&table, &file, arguments.epoch, &mut warnings)?;
    let model = formats::gravity_model(&arguments.model, epoch, arguments.max_degree)?;
    warnings.extend(model.caveat.iter().map(|caveat| format!("{}: {caveat}", arguments.model)));
    warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    let lowest = model.lowest_trusted_radius();
    for row in &rows {
        let distance = nalgebra::Vector3::from(row.values).norm();
        if distance < lowest {
            let cause = format!(
                "the point is {distance:.0} m from the centre, and the series holds only above {lowest:.0} m; \
                 x, y, z must be Cartesian and in metres"
            );
            return Err(Error::at_line(&file, row.line, cause));
        }
    }
    let points: Vec<_> = rows.iter().map(|row| row.values).collect();
    let fields = if arguments.interpolate { model.interpolate(&points) } else { model.evaluate(&points) };
    if let Some(index) = fields.iter().position(|field| !results(field).iter().all(|value| value.is_finite()))
    {
        return Err(Error::at_line(&file, rows[index].line, "the field at this point overflows"));
    }
    print(HEADER)?;
    for (points, fields) in points.chunks(ROWS_A_WRITE).zip(fields.chunks(ROWS_A_WRITE)) {
        let tasks = points.par_chunks(ROWS_A_TASK).zip(fields.par_chunks(ROWS_A_TASK));
        let texts: Vec<_> = tasks.map(|(points, fields)| format_rows(points, fields)).collect();
        texts.iter().try_for_each(|text| print(text))?;
    }
    Ok(())
}

/// The columns of [`HEADER`] after the point.
fn results(field: &Gravity) -> [f64; 10] {
    let [ax, ay, az] = field.acceleration;
    let [[uxx, uxy, uxz], [_, uyy, uyz], [_, _, uzz]] = field.tensor;
    [field.potential, ax, ay, az, uxx, uxy, uxz, uyy, uyz, uzz]
}

/// Each number has the fewest digits that read back as the same `f64`.
fn format_rows(points: &[[f64; 3]], fields: &[Gravity]) -> String {
    let (mut text, mut digits) = (String::new(), zmij::Buffer::new());
    for (point, field) in points.iter().zip(fields) {
        for value in point.iter().chain(&results(field)) {
            text.push_str(digits.format_finite(*value));
            text.push(',');
        }
        text.pop();
        text.push('\n');
    }
    text
}
