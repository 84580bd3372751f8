//! A table of Earth-fixed points, at which a gravity model is to be evaluated.

use eotvos_core::earth::time::Epoch;
use eotvos_core::error::Result;

use super::columns::{Row, Table};
use super::frame::Frame;

const NAMES: [&str; 3] = ["x", "y", "z"];

pub struct Points {
    /// The positions in the ITRS (m).
    pub rows: Vec<Row<3>>,
    /// The epoch that is given, or else the one that the table states.
    pub epoch: Option<Epoch>,
}

pub fn parse(text: &str, file: &str, given: Option<Epoch>, warnings: &mut Vec<String>) -> Result<Points> {
    let table = Table::with_columns(text, file, &NAMES, "m")?;
    table.notes.check_unknown(warnings)?;
    table.notes.frame_of_positions(|label| match Frame::parse(label)? {
        Frame::Itrs => Ok(Frame::Itrs),
        _ => Err(format!(
            "the points must be Earth-fixed, not in {label}; `eotvos import` and then `eotvos export` turn an orbit into the ITRS"
        )),
    })?;
    let epoch = match given {
        Some(_) => given,
        None => table.notes.get("epoch", Epoch::parse)?,
    };
    Ok(Points { rows: table.rows(NAMES, "m", &|_, _| None)?, epoch })
}
