//! Settings that differ between the accelerometers' kinds of axis.

use eotvos_core::error::Result;
use eotvos_core::measurements::{Axes, is_less_sensitive};
use eotvos_core::settings::{Draws, Entry, Fields, Key, Setting};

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

impl Setting for ByAxis {
    const SINGLE: bool = false;

    fn read(entry: &Entry, draws: &mut Draws) -> Result<Self> {
        let names = ["in_line", "transverse", "less_sensitive"];
        // A lone unknown key is more likely a mistyped distribution than a mistyped kind of axis.
        if !entry.node.is_section() || names.iter().all(|name| entry.node.get(name).is_none()) {
            return Axes::read(entry, draws).map(Self);
        }
        Fields::new(entry, names.map(|name| Key::new::<f64>(name, "", entry.rule, None)).into())?;
        let mut values = Axes::default();
        for (channel, value) in values.as_flattened_mut().iter_mut().enumerate() {
            let (accelerometer, axis) = (channel / 3, channel % 3);
            let name = names[if is_less_sensitive(accelerometer, axis) {
                2
            } else {
                usize::from(accelerometer % 3 != axis)
            }];
            let node = entry.node.get(name).ok_or_else(|| {
                entry.error(format!("\"{name}\" is missing; give all of {}", names.join(", ")))
            })?;
            *value = entry.element(accelerometer, node).element(axis, node).read(draws)?;
        }
        Ok(Self(values))
    }

    fn to_toml(&self) -> Option<toml::Value> {
        self.0.to_toml()
    }

    fn kind() -> String {
        "number by axis".to_owned()
    }
}
