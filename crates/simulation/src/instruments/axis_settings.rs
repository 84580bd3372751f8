//! Settings that differ between the accelerometers' kinds of axis.

use eotvos_core::error::Result;
use eotvos_core::measurements::{Axes, is_less_sensitive};
use eotvos_core::settings::{Draws, Entry, Fields, Key, Node, Setting, Value};

/// One value for the ultra-sensitive axes and one for the less sensitive: a table with those two
/// keys, or one value for both.
#[derive(Clone, Debug, PartialEq)]
pub struct BySensitivity<T> {
    pub ultra_sensitive: T,
    pub less_sensitive: T,
}

impl<T> BySensitivity<T> {
    const NAMES: [&str; 2] = ["ultra_sensitive", "less_sensitive"];

    pub fn of(&self, channel: usize) -> &T {
        if is_less_sensitive(channel / 3, channel % 3) { &self.less_sensitive } else { &self.ultra_sensitive }
    }

    pub fn map<U>(&self, mut f: impl FnMut(&T) -> U) -> BySensitivity<U> {
        BySensitivity { ultra_sensitive: f(&self.ultra_sensitive), less_sensitive: f(&self.less_sensitive) }
    }
}

impl<T: Setting> Setting for BySensitivity<T> {
    fn read(entry: &Entry, draws: &mut Draws) -> Result<Self> {
        if let Some(others) = entry.node.others().filter(|_| !entry.node.is_by_index()) {
            let mut whole = entry
                .node
                .with_value(Value::Table(Self::NAMES.map(|name| (name.to_owned(), others.clone())).into()));
            let mut changes = entry.node.clone();
            changes.remove("others");
            whole.merge(changes);
            return Self::read(&entry.holding(&whole), draws);
        }
        if !entry.node.is_section() || entry.node.get("level").is_some() {
            let [ultra, less] = Self::NAMES.map(|name| entry.field(name, entry.node, entry.rule));
            if let Some(name) = Self::NAMES.iter().find(|name| entry.node.get(name).is_some()) {
                return Err(entry.error(format!("\"level\" belongs inside {}.{name}", entry.key)));
            }
            return Ok(Self { ultra_sensitive: ultra.read(draws)?, less_sensitive: less.read(draws)? });
        }
        let mut fields =
            Fields::new(entry, Self::NAMES.map(|name| Key::new::<T>(name, "", entry.rule, None)).into())?;
        Ok(Self { ultra_sensitive: fields.next(draws)?, less_sensitive: fields.next(draws)? })
    }

    fn to_toml(&self) -> Option<toml::Value> {
        let values = [self.ultra_sensitive.to_toml()?, self.less_sensitive.to_toml()?];
        Some(toml::Value::Table(Self::NAMES.map(str::to_owned).into_iter().zip(values).collect()))
    }

    fn kind() -> String {
        format!("{} by sensitivity", T::kind())
    }
}

/// A number for each of the 18 axes: six rows of three, one value for all, or a table with the keys
/// `in_line`, `transverse` (both ultra-sensitive) and `less_sensitive`.
#[derive(Clone, Debug, PartialEq)]
pub struct ByAxis(pub Axes);

impl ByAxis {
    pub fn of(&self, channel: usize) -> f64 {
        self.0.as_flattened()[channel]
    }
}

/// The value in a form that [`Axes`] reads: every table by kind of axis within it becomes six rows of three.
fn without_kinds(entry: &Entry) -> Result<Node> {
    let names = ["in_line", "transverse", "less_sensitive"];
    let mut own = entry.node.clone();
    let others = own.remove("others").map(|others| without_kinds(&entry.holding(&others))).transpose()?;
    if let Some(mut others) = others.clone().filter(|_| own.is_by_index()) {
        others.merge(own);
        return Ok(others);
    }
    // A lone unknown key is more likely a mistyped distribution than a mistyped kind of axis.
    if !own.is_section() || names.iter().all(|name| own.get(name).is_none()) {
        return Ok(entry.node.clone());
    }
    Fields::new(&entry.holding(&own), names.map(|name| Key::new::<f64>(name, "", entry.rule, None)).into())?;
    let of_axis = |accelerometer: usize, axis: usize| {
        let name = names
            [if is_less_sensitive(accelerometer, axis) { 2 } else { usize::from(accelerometer % 3 != axis) }];
        let unchanged = || {
            let row = others.as_ref()?.elements(Some(6)).ok()?.into_iter().nth(accelerometer)?;
            row.elements(Some(3)).ok()?.into_iter().nth(axis)
        };
        let node = own.get(name).cloned().or_else(unchanged);
        node.ok_or_else(|| entry.error(format!("\"{name}\" is missing; give all of {}", names.join(", "))))
    };
    let list = |items: Result<Vec<Node>>| items.map(|items| own.with_value(Value::List(items)));
    list(
        (0..6).map(|accelerometer| list((0..3).map(|axis| of_axis(accelerometer, axis)).collect())).collect(),
    )
}

impl Setting for ByAxis {
    const SINGLE: bool = false;

    fn read(entry: &Entry, draws: &mut Draws) -> Result<Self> {
        Axes::read(&entry.holding(&without_kinds(entry)?), draws).map(Self)
    }

    fn to_toml(&self) -> Option<toml::Value> {
        self.0.to_toml()
    }

    fn kind() -> String {
        "number by axis".to_owned()
    }
}
