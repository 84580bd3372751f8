//! The table `[calibration]`, which has a table for each method of the registry.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use eotvos_core::error::Result;
use eotvos_core::settings::{Draws, Entry, Fields, Key, Rule, Setting, Value, schema};

use super::METHODS;
use super::registration::{Configured, Registration};
use crate::estimator::Estimator;

/// The estimators to run: those of the registry that are asked for, in its order, and then those that were added.
#[derive(Clone, Default)]
pub struct CalibrationSettings(Vec<Configured>);

impl CalibrationSettings {
    pub fn estimators(&self) -> impl Iterator<Item = &dyn Estimator> {
        self.0.iter().map(|configured| &*configured.estimator)
    }

    /// The estimator of one type, if it is asked for.
    pub fn get<T: Estimator>(&self) -> Option<&T> {
        self.estimators().find_map(|estimator| (estimator as &dyn Any).downcast_ref())
    }

    /// Adds an estimator that no scenario can name, and that so is left out of the resolved one.
    pub fn add(&mut self, estimator: Arc<dyn Estimator>) {
        self.0.push(Configured { estimator, settings: None });
    }

    /// Adds a method of the registry, as if a scenario had asked for it.
    pub fn add_method(&mut self, settings: impl Setting + Estimator) {
        self.0.push(Configured { settings: settings.to_toml(), estimator: Arc::new(settings) });
    }

    pub fn remove(&mut self, name: &str) {
        self.0.retain(|configured| configured.estimator.name() != name);
    }

    fn by_name(&self) -> impl Iterator<Item = (&str, Option<&toml::Value>)> {
        self.0.iter().map(|configured| (configured.estimator.name(), configured.settings.as_ref()))
    }
}

impl Setting for CalibrationSettings {
    const SINGLE: bool = false;

    fn read(entry: &Entry, draws: &mut Draws) -> Result<Self> {
        if matches!(entry.node.value, Value::Switch(false)) {
            return Ok(Self::default());
        }
        let mut fields = Fields::new(entry, Self::keys())?;
        let asked = METHODS.iter().filter_map(|method| method.read(&mut fields, draws).transpose());
        asked.collect::<Result<_>>().map(Self)
    }

    fn absent(_: &Entry, _: &mut Draws) -> Result<Self> {
        Ok(Self::default())
    }

    fn to_toml(&self) -> Option<toml::Value> {
        let tables = self.by_name().filter_map(|(name, settings)| Some((name.to_owned(), settings?.clone())));
        Some(toml::Value::Table(tables.collect()))
    }

    fn kind() -> String {
        "table".to_owned()
    }

    fn schema(_: Rule) -> serde_json::Value {
        serde_json::json!({ "anyOf": [schema::of_keys(&Self::keys()), { "const": false }] })
    }

    fn keys() -> Vec<Key> {
        METHODS.iter().map(Registration::key).collect()
    }
}

impl PartialEq for CalibrationSettings {
    fn eq(&self, other: &Self) -> bool {
        self.by_name().eq(other.by_name())
    }
}

impl fmt::Debug for CalibrationSettings {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_map().entries(self.by_name()).finish()
    }
}
