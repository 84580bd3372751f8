//! Accelerometers and axes that have failed, as a setting.

use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::{AXES, Layout};
use eotvos_core::settings::{Draws, Entry, Setting, Value};

/// An accelerometer's number, such as 2, or one of its axes, such as "2x".
#[derive(Clone, Debug, PartialEq)]
pub struct Failure {
    unit: usize,
    /// `None` for the whole accelerometer.
    axis: Option<usize>,
}

impl Setting for Failure {
    fn read(entry: &Entry, _: &mut Draws) -> Result<Self> {
        let text = match &entry.node.value {
            Value::Integer(number) => number.to_string(),
            Value::Text(text) => text.trim().to_lowercase(),
            _ => String::new(),
        };
        let axis = AXES.iter().position(|axis| text.ends_with(axis));
        let number = text[..text.len() - usize::from(axis.is_some())].parse::<usize>().ok();
        let unit = number.and_then(|number| number.checked_sub(1));
        unit.map(|unit| Self { unit, axis })
            .ok_or_else(|| entry.expected("an accelerometer's number, such as 2, or an axis, such as \"2x\""))
    }

    fn to_toml(&self) -> Option<toml::Value> {
        Some(format!("{}{}", self.unit + 1, self.axis.map_or("", |axis| AXES[axis])).into())
    }

    fn kind() -> String {
        "number or axis".to_owned()
    }
}

/// Refuses the failure of an accelerometer beyond this many.
pub(super) fn check(failures: &[Failure], units: usize) -> Result<()> {
    match failures.iter().find(|failure| failure.unit >= units) {
        Some(failure) => Err(Error::setting(
            "failed",
            format!("there is no accelerometer {}, but only {units}", failure.unit + 1),
        )),
        None => Ok(()),
    }
}

/// The layout after some failures. An accelerometer that fails as a whole loses its angular outputs too.
pub(super) fn applied(failures: &[Failure], mut layout: Layout) -> Layout {
    for &Failure { unit, axis } in failures {
        match axis {
            Some(axis) => layout.working[unit][axis] = false,
            None => {
                layout.working[unit] = [false; 3];
                layout.angular.get_mut(unit).into_iter().for_each(|angular| *angular = [false; 3]);
            }
        }
    }
    layout
}
