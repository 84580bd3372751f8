//! The table `[expect]`: what a campaign must show of our methods and of users' programs.

use std::collections::BTreeMap;

use eotvos_core::error::{Error, Result};
use eotvos_core::settings::{Draws, Entry, Fields, Key, Rule, Setting, Value, schema, settings, unit};
use eotvos_estimation::calibration::METHODS;

use crate::program::check_name;
use crate::scoring::Method;

settings! {
    /// Limits on one method's statistics.
    struct MethodLimits {
        /// The most that the root mean square of all gammas may be.
        gamma_rms: Option<f64> { unit("").non_negative() },
        /// … the mean of any element's gamma, in size. For `acceleration` gamma is the ratio.
        gamma_mean: Option<f64> { unit("").non_negative() },
        /// … the standard deviation of any element's gamma.
        gamma_std: Option<f64> { unit("").non_negative() },
        /// … any gamma, in size.
        gamma_max: Option<f64> { unit("").non_negative() },
        /// … the number of runs that do not converge.
        unconverged: Option<u64>,
        /// The least share of runs that must meet the requirement.
        share_within_requirement: Option<f64> { unit("").within(0.0, 1.0) },
        /// The least and the most share of errors within one standard error.
        coverage_1sigma: Option<[f64; 2]> { unit("").within(0.0, 1.0) },
        /// The least share within three.
        coverage_3sigma: Option<f64> { unit("").within(0.0, 1.0) },
    }
    checked by |limits: &Self| match limits.coverage_1sigma {
        Some([least, most]) if least >= most => Err(Error::setting("coverage_1sigma", "give a range such as [0.6, 0.8]")),
        _ => Ok(()),
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct ExpectSettings {
    /// The most runs that may fail.
    pub failed: Option<u64>,
    /// A program's name is in lower case here, as all keys are.
    pub limits: BTreeMap<Method, MethodLimits>,
}

impl Setting for ExpectSettings {
    const SINGLE: bool = false;

    fn read(entry: &Entry, draws: &mut Draws) -> Result<Self> {
        // Any other table is taken for a program's. Whether there is such a program depends on the command line.
        let mut own = entry.node.clone();
        let mut limits = BTreeMap::new();
        if let Value::Table(fields) = &entry.node.value {
            for (name, node) in fields.iter().filter(|(name, _)| check_name(name).is_ok()) {
                if matches!(node.value, Value::Table(_) | Value::Switch(false)) {
                    let read: Option<MethodLimits> = entry.field(name, node, unit("")).read(draws)?;
                    limits.extend(read.map(|read| (Method::Program(name.clone()), read)));
                    own.remove(name);
                }
            }
        }
        let own = entry.holding(&own);
        let mut fields = Fields::new(&own, Self::keys())?;
        let failed = fields.next(draws)?;
        for method in Method::ours() {
            limits.extend(fields.next::<Option<MethodLimits>>(draws)?.map(|read| (method, read)));
        }
        Ok(Self { failed, limits })
    }

    fn absent(_: &Entry, _: &mut Draws) -> Result<Self> {
        Ok(Self::default())
    }

    fn to_toml(&self) -> Option<toml::Value> {
        let limits = self.limits.iter().map(|(method, limits)| (method.to_string(), limits.to_toml()));
        let all = std::iter::once(("failed".to_owned(), self.failed.to_toml())).chain(limits);
        Some(toml::Value::Table(all.filter_map(|(key, value)| Some((key, value?))).collect()))
    }

    fn kind() -> String {
        "table".to_owned()
    }

    fn schema(rule: Rule) -> serde_json::Value {
        let mut table = schema::of_keys(&Self::keys());
        table["additionalProperties"] = Option::<MethodLimits>::schema(rule);
        table
    }

    /// After `failed`, they are in the order of [`Method::ours`].
    fn keys() -> Vec<Key> {
        let names = METHODS.iter().map(|method| method.name).chain(["process", "acceleration", "recovery"]);
        let limits = names.map(|name| {
            Key::new::<Option<MethodLimits>>(name, "Limits on this method's statistics.", unit(""), None)
        });
        std::iter::once(Key::new::<Option<u64>>("failed", "The most runs that may fail.", unit(""), None))
            .chain(limits)
            .collect()
    }
}
