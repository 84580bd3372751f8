//! A noise spectrum as a setting: a number, a table of parameters, or `{ table = [[f, ASD], ...] }`.

use eotvos_numerics::noise::Spectrum;

use super::{Draws, Entry, Fields, Key, Setting, Value, unit};
use crate::error::Result;

fn parametric(entry: &Entry, draws: &mut Draws) -> Result<Spectrum> {
    let frequency = unit("Hz").positive();
    let slope = unit("").within(0.1, 4.0);
    let keys = vec![
        Key::new::<f64>("level", "", entry.rule.non_negative(), None),
        Key::new::<f64>("low_corner", "", frequency.non_negative(), Some("0")),
        Key::new::<f64>("low_slope", "", slope, Some("1")),
        Key::new::<f64>("flat_below", "", frequency, Some("1e-5")),
        Key::new::<f64>("high_corner", "", frequency, None),
        Key::new::<f64>("high_slope", "", slope, Some("2")),
    ];
    let mut fields = Fields::new(entry, keys)?;
    Ok(Spectrum::Parametric {
        level: fields.next(draws)?,
        low_corner: fields.next(draws)?,
        low_slope: fields.next(draws)?,
        flat_below: fields.next(draws)?,
        high_corner: fields.next(draws)?,
        high_slope: fields.next(draws)?,
    })
}

fn tabulated(entry: &Entry, draws: &mut Draws) -> Result<Spectrum> {
    Fields::new(entry, vec![Key::new::<f64>("table", "", entry.rule, None)])?;
    let table = entry.field("table", entry.node.nearest("table"), entry.rule.positive());
    let rows = match &table.node.value {
        Value::List(rows) if !rows.is_empty() => rows,
        _ => return Err(table.expected("a list of [frequency, density] pairs")),
    };
    let mut points: Vec<[f64; 2]> = Vec::new();
    for (index, row) in rows.iter().enumerate() {
        let row = table.element(index, row);
        let (Some(frequency), Some(asd), None) = (row.node.get("0"), row.node.get("1"), row.node.get("2"))
        else {
            return Err(row.expected("a pair [frequency, density]"));
        };
        let frequency = Entry { rule: unit("Hz").positive(), ..row.element(0, frequency) }.read(draws)?;
        if points.last().is_some_and(|last| last[0] >= frequency) {
            return Err(row.error("the frequencies must rise from row to row"));
        }
        points.push([frequency, row.element(1, asd).read(draws)?]);
    }
    Ok(Spectrum::Table(points))
}

impl Setting for Spectrum {
    fn read(entry: &Entry, draws: &mut Draws) -> Result<Self> {
        if entry.node.get("table").is_some() {
            tabulated(entry, draws)
        } else if entry.node.is_section() {
            parametric(entry, draws)
        } else {
            Entry { rule: entry.rule.non_negative(), ..entry.holding(entry.node) }
                .read(draws)
                .map(Self::White)
        }
    }

    fn to_toml(&self) -> Option<toml::Value> {
        let fields = match *self {
            Self::White(level) => return level.to_toml(),
            Self::Table(ref rows) => vec![("table", rows.to_toml())],
            Self::Parametric { level, low_corner, low_slope, flat_below, high_corner, high_slope } => vec![
                ("level", level.to_toml()),
                ("low_corner", low_corner.to_toml()),
                ("low_slope", low_slope.to_toml()),
                ("flat_below", flat_below.to_toml()),
                ("high_corner", high_corner.to_toml()),
                ("high_slope", high_slope.to_toml()),
            ],
        };
        Some(toml::Value::Table(
            fields.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?))).collect(),
        ))
    }

    fn kind() -> String {
        "spectrum".to_owned()
    }
}
