//! What the registry knows of a method. Its keys, summary, report, statistics and `[expect]` all follow from this.

use std::sync::Arc;

use eotvos_core::error::Result;
use eotvos_core::measurements::Needs;
use eotvos_core::settings::{Draws, Fields, Key, Setting, unit};
use eotvos_io::formats::json;
use serde::de::DeserializeOwned;

use super::icm_estimate::{IcmDetails, IcmEstimate};
use super::matrix_estimate;
use crate::estimator::{Estimate, Estimator};
use crate::quantities::Kind;

pub struct Registration {
    /// Its name in scenarios, in results and after `--method`.
    pub name: &'static str,
    /// The heading of its part of a report.
    pub title: &'static str,
    /// What the manual of keys says of its table.
    pub purpose: &'static str,
    pub kind: Kind,
    /// When a calibration is to be applied and none is named, the method of the lowest rank among those run is taken.
    pub rank: u8,
    /// Whether it iterates, and so can fail to converge.
    pub iterates: bool,
    pub needs: Needs,
    pub types: Types,
}

/// An estimator, with its resolved settings if a scenario can ask for it.
#[derive(Clone)]
pub(super) struct Configured {
    pub estimator: Arc<dyn Estimator>,
    pub settings: Option<toml::Value>,
}

/// All that depends on a method's own types.
pub struct Types {
    key: fn(&'static Registration) -> Key,
    read: fn(&mut Fields, &mut Draws) -> Result<Option<Configured>>,
    restore: fn(&serde_json::Value) -> Result<Box<dyn Estimate>, String>,
}

impl Types {
    /// The types of a method whose table of settings `S` is its estimator, and whose result is an `E`.
    pub const fn of<S: Setting + Estimator, E: Estimate + DeserializeOwned>() -> Self {
        Self {
            key: |method| Key::new::<Option<S>>(method.name, method.purpose, unit(""), None),
            read: |fields, draws| {
                let configured =
                    |settings: S| Configured { settings: settings.to_toml(), estimator: Arc::new(settings) };
                Ok(fields.next::<Option<S>>(draws)?.map(configured))
            },
            restore: |result| Ok(Box::new(json::typed::<E>(result)?)),
        }
    }

    /// The types of a method that takes any layout. It gives ICMs for GOCE's and matrices for the others, with the details `D`.
    pub const fn of_any_layout<S: Setting + Estimator, D: IcmDetails + DeserializeOwned>() -> Self {
        Self { restore: matrix_estimate::restore::<D>, ..Self::of::<S, IcmEstimate<D>>() }
    }
}

impl Registration {
    /// The declaration of its table within `[calibration]`.
    pub(super) fn key(&'static self) -> Key {
        (self.types.key)(self)
    }

    /// Reads that table, which must be the next of the `fields`. `None` if the method is not asked for.
    pub(super) fn read(&self, fields: &mut Fields, draws: &mut Draws) -> Result<Option<Configured>> {
        (self.types.read)(fields, draws)
    }

    /// Reads back what [`Estimate::json`] gave.
    pub fn restore(&self, result: &serde_json::Value) -> Result<Box<dyn Estimate>, String> {
        (self.types.restore)(result)
    }
}
