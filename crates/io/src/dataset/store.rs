//! A file of our variables while it is written, each with its unit, its frame and the coordinates of its dimensions.

use eotvos_core::earth::time::Epoch;
use eotvos_core::error::Result;

use super::layout::{Counts, Dimension, Labels, Variable};
use super::sink::Sink;
use crate::arrays::{Array, Values};
use crate::places::Destination;

/// The attribute `software`.
pub const SOFTWARE: &str = concat!("eotvos ", env!("CARGO_PKG_VERSION"));

/// Dimensions and variables come into being when they are first written to.
pub(super) struct Store {
    pub sink: Sink,
    pub counts: Counts,
    time_units: String,
}

impl Store {
    pub fn create(destination: Destination, format: &str, version: i64, epoch: Epoch) -> Result<Self> {
        let mut sink = Sink::create(destination)?;
        sink.set_attribute("", "format", format)?;
        sink.set_attribute("", "format_version", version)?;
        sink.set_attribute("", "epoch", epoch.to_string())?;
        sink.set_attribute("", "software", SOFTWARE)?;
        let time_units = format!("seconds since {}", epoch.to_string().trim_end_matches('Z'));
        Ok(Self { sink, counts: Counts::GOCE, time_units })
    }

    /// Adds rows to a variable that has a time dimension, or writes the whole of one that has none.
    pub fn write(&mut self, group: &str, variable: &Variable, values: impl Into<Values>) -> Result<()> {
        let array = self.described(group, variable, values.into())?;
        self.sink.put(group, variable.name, array)
    }

    /// The values as an array of the variable, whose coordinates are written if they are not there.
    pub fn described(&mut self, group: &str, variable: &Variable, values: Values) -> Result<Array> {
        for &dimension in variable.dimensions {
            if !self.sink.has_array(group, dimension.name()) {
                let labels = match dimension.describe(self.counts).2 {
                    Labels::Seconds => Values::Numbers(Vec::new()),
                    Labels::Words(words) => {
                        Values::Texts(words.iter().map(|&word| word.to_owned()).collect())
                    }
                    Labels::Count(count) => Values::Integers((1..).take(count).collect()),
                };
                self.put_coordinate(group, dimension, labels)?;
            }
        }
        let mut shape = variable.row_shape(self.counts);
        if variable.dimensions.first().is_some_and(|first| first.grows()) {
            shape.insert(0, values.count() / shape.iter().product::<usize>());
        }
        let names: Vec<&str> = variable.dimensions.iter().map(|dimension| dimension.name()).collect();
        let array = Array::new(&shape, values)?.with_dimensions(&names)?;
        Ok(array
            .with_attribute("units", variable.units)
            .with_attribute("long_name", variable.long_name)
            .with_attribute("frame", variable.frame))
    }

    pub fn append_times(&mut self, group: &str, times: &[f64]) -> Result<()> {
        self.put_coordinate(group, Dimension::Time, times.to_vec().into())
    }

    pub fn append_events(&mut self, group: &str, times: &[f64]) -> Result<()> {
        self.put_coordinate(group, Dimension::Event, times.to_vec().into())
    }

    fn put_coordinate(&mut self, group: &str, dimension: Dimension, labels: Values) -> Result<()> {
        let (name, long_name, _) = dimension.describe(self.counts);
        let units = if dimension.grows() { &self.time_units } else { "1" };
        let array = Array::list(labels).with_dimensions(&[name])?.with_attribute("units", units);
        self.sink.put(group, name, array.with_attribute("long_name", long_name))
    }
}
