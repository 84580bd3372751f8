//! The JSON of a method's result as arrays with named dimensions and units.

use std::collections::BTreeMap;

use eotvos_core::measurements::AXES;
use eotvos_estimation::processing::icm::PAIRS;
use eotvos_io::arrays::{Array, Group, Values};
use serde_json::{Map, Value};

use crate::scoring::Method;

const ICM: &[&str] = &["pair", "row", "column"];
const BY_AXIS: &[&str] = &["accelerometer", "axis"];
const MATRICES: &[&str] = &["accelerometer", "axis", "matrix_column"];
const DEGREE: &[&str] = &["degree"];
const GRADIENT_ASD: &str = "s-2 Hz-1/2";

/// The dimensions and the unit of each key, with `_` between nested ones and `*` for any end. A value with fewer dimensions has the last of them.
/// `METHOD:` limits a row to one method.
#[rustfmt::skip]
const KEYS: &[(&[&str], &[&str], &str)] = &[
    (&["icm", "gamma", "measurements"], ICM, "1"),
    (&["icm_drift"], ICM, "s-1"),
    (&["calibration_matrix", "mean_calibration_matrix", "angular_matrix"], MATRICES, "1"),
    (&["angular_coupling"], MATRICES, "m"),
    (&["scale_factor"], BY_AXIS, "1"),
    (&["quadratic_factor", "quadratic_factor_modulus", "quadratic_factor_random", "residual_quadratic_factor"], BY_AXIS, "s2 m-1"),
    (&["true_quadratic_factor"], &["round", "accelerometer", "axis"], "s2 m-1"),
    (&["bias", "mean_calibrated"], BY_AXIS, "m s-2"),
    (&["bias_drift"], BY_AXIS, "m s-3"),
    (&["channel_delay"], BY_AXIS, "s"),
    (&["lever_arm"], BY_AXIS, "m"),
    (&["position_offset"], &["accelerometer"], "m"),
    (&["arm_length"], &["pair"], "m"),
    (&["arm_offset"], &["pair", "axis"], "m"),
    (&["arm_misalignment"], &["pair", "axis"], "rad"),
    (&["star_tracker_misalignment"], &["star_tracker", "axis"], "rad"),
    (&["star_tracker_delay"], &["star_tracker"], "s"),
    (&["joint:values"], &["parameter"], "SI"),
    (&["joint:covariance"], &["parameter", "other_parameter"], "SI"),
    (&["joint:icm_covariance"], &["element", "other_element"], "1"),
    (&["external:correlation"], &["parameter", "other_parameter"], "1"),
    (&["external:rotation", "external:shear"], BY_AXIS, "rad"),
    (&["external:pair_bias"], &["pair", "axis"], "m s-2"),
    (&["kinematic:calibration_scale"], BY_AXIS, "1"),
    (&["kinematic:calibration_bias", "kinematic:calibration_mean_reading", "kinematic:calibration_mean_calibrated"], BY_AXIS, "m s-2"),
    (&["kinematic:calibration_bias_drift"], BY_AXIS, "m s-3"),
    (&["kinematic:calibration_time"], &[], "s"),
    (&["kinematic:mean_acceleration"], &["direction"], "m s-2"),
    (&["kinematic:position_rms"], &["direction"], "m"),
    (&["band"], &["edge"], "Hz"),
    (&["process:crossover"], &["axis"], "Hz"),
    (&["process:in_band"], &["case", "gradient"], GRADIENT_ASD),
    (&["process:spectra_uncalibrated", "process:spectra_calibrated", "process:spectra_noise"], &["gradient", "frequency"], GRADIENT_ASD),
    (&["acceleration:ratios"], &["case"], "1"),
    (&["acceleration:spectra_*"], &["frequency"], "m s-2 Hz-1/2"),
    (&["acceleration:by_duration"], &["trial", "duration_and_ratio"], "SI"),
    (&["signal_median", "signal_amplitude", "formal_median", "formal_amplitude", "error_median", "error_amplitude", "over_formal_by_degree"], DEGREE, "1"),
    (&["formal_with_caps_geoid", "formal_without_caps_geoid", "error_with_caps_geoid", "error_without_caps_geoid"], DEGREE, "m"),
    (&["formal_with_caps_anomaly", "formal_without_caps_anomaly", "error_with_caps_anomaly", "error_without_caps_anomaly"], DEGREE, "m s-2"),
    (&["shaking:linear"], &["axis"], "m s-2 Hz-1/2"),
    (&["shaking:angular"], &["axis"], "rad s-2 Hz-1/2"),
    (&["propellant", "propellant_before"], &[], "kg"),
    (&["shaking", "science", "duration", "reference_time", "interval", "period", "k2:dfac_ultra_sensitive_duration", "k2:dfac_less_sensitive_duration",
       "k2:science_ultra_sensitive_duration", "k2:science_less_sensitive_duration"], &[], "s"),
    (&["polar_gap", "cap_latitude"], &[], "rad"),
    (&["samples_*", "gamma_rms", "gamma_largest", "ratio", "noise_ratio", "trace_over_noise", "over_formal", "variance_factor"], &[], "1"),
];

fn described(method: &str, key: &str) -> Option<(&'static [&'static str], &'static str)> {
    let base = ["_sigma", "_error"].iter().find_map(|end| key.strip_suffix(end)).unwrap_or(key);
    let matches = |pattern: &&str| {
        let (only, pattern) = pattern.split_once(':').unwrap_or((method, pattern));
        only == method && pattern.strip_suffix('*').map_or(pattern == base, |start| base.starts_with(start))
    };
    KEYS.iter().find(|row| row.0.iter().any(matches)).map(|row| (row.1, row.2))
}

/// Numbers in lists or objects that are all of one shape.
#[derive(Default)]
struct Stacked {
    /// For each dimension its length, and the keys if it is an object's.
    dimensions: Vec<(usize, Option<Vec<String>>)>,
    values: Vec<f64>,
}

fn stacked(value: &Value) -> Option<Stacked> {
    let (items, keys): (Vec<&Value>, _) = match value {
        Value::Array(items) => (items.iter().collect(), None),
        Value::Object(fields) => (fields.values().collect(), Some(fields.keys().cloned().collect())),
        Value::Null | Value::Number(_) => {
            return Some(Stacked { values: vec![value.as_f64().unwrap_or(f64::NAN)], ..Stacked::default() });
        }
        Value::Bool(_) | Value::String(_) => return None,
    };
    let items: Vec<Stacked> = items.into_iter().map(stacked).collect::<Option<_>>()?;
    let inner = &items.first()?.dimensions;
    items.iter().all(|item| item.dimensions == *inner).then(|| Stacked {
        dimensions: [&[(items.len(), keys)], &inner[..]].concat(),
        values: items.iter().flat_map(|item| item.values.iter().copied()).collect(),
    })
}

/// The labels of a dimension that a list has, if they are known.
fn labels(dimension: &str, length: usize, result: &Value) -> Option<Values> {
    let texts = |words: &[&str]| Values::Texts(words.iter().map(|&word| word.to_owned()).collect());
    let from = |first: i64| Values::Integers((first..).take(length).collect());
    match (dimension, length) {
        ("axis" | "matrix_column", 3) => Some(texts(&AXES)),
        ("pair", 3) => Some(texts(&PAIRS)),
        ("row", 3) => Some(texts(&["4", "5", "6"])),
        ("column", 6) => Some(texts(&["1", "2", "3", "4", "5", "6"])),
        ("accelerometer" | "round", _) => Some(from(1)),
        ("degree", _) => Some(from(0)),
        ("frequency", _) => stacked(&result["spectra"]["frequency"]).map(|found| found.values.into()),
        ("parameter" | "other_parameter", _) => {
            serde_json::from_value::<Vec<String>>(result["parameters"].clone()).ok().map(Values::from)
        }
        _ => None,
    }
}

struct Labeller<'a> {
    method: &'a str,
    result: &'a Value,
    group: Group,
    /// The length of each dimension so far.
    lengths: BTreeMap<&'static str, usize>,
}

impl Labeller<'_> {
    fn add_described(
        &mut self,
        key: &str,
        Stacked { dimensions, values }: Stacked,
        names: &[&'static str],
        units: &str,
    ) -> Option<()> {
        let names = &names[names.len().checked_sub(dimensions.len())?..];
        let shape: Vec<usize> = dimensions.iter().map(|dimension| dimension.0).collect();
        if names
            .iter()
            .zip(&shape)
            .any(|(name, length)| self.lengths.get(name).is_some_and(|known| known != length))
        {
            // A user's own key need not mean what ours of that name does.
            self.group.set_array(key, Array::new(&shape, values).ok()?);
            return Some(());
        }
        self.lengths.extend(names.iter().copied().zip(shape.iter().copied()));
        for (&name, (length, keys)) in names.iter().zip(dimensions) {
            if let Some(labels) = keys.map(Values::from).or_else(|| labels(name, length, self.result)) {
                let coordinate = Array::list(labels).with_dimensions(&[name]).ok()?;
                self.group.set_array(
                    name,
                    if name == "frequency" { coordinate.with_attribute("units", "Hz") } else { coordinate },
                );
            }
        }
        let array = Array::new(&shape, values).ok()?.with_dimensions(names).ok()?;
        self.group.set_array(key, array.with_attribute("units", units));
        Some(())
    }

    /// Of the keys that the table lacks, only the outermost are kept: single values, and a user's own lists.
    fn add(&mut self, key: &str, value: &Value, is_outermost: bool) -> Option<()> {
        let single = |values: Values| Array::new(&[], values).ok();
        match (described(self.method, key), value) {
            _ if key == "spectra_frequency" || key.contains('/') => {}
            (Some((names, _)), Value::Null) if !names.is_empty() => {}
            (Some(([], units)), Value::Number(number)) if number.is_i64() => {
                self.group
                    .set_array(key, single(vec![number.as_i64()?].into())?.with_attribute("units", units));
            }
            (Some((names, units)), _) => self.add_described(key, stacked(value)?, names, units)?,
            (None, Value::Object(fields)) => fields.iter().for_each(|(name, inner)| {
                self.add(&format!("{key}_{name}"), inner, false);
            }),
            _ if !is_outermost || self.group.array(key).is_some() => {}
            (None, Value::String(text)) => self.group.set_attribute(key, text.as_str()),
            (None, &Value::Bool(flag)) => self
                .group
                .set_array(key, single(vec![u8::from(flag)].into())?.with_attribute("dtype", "bool")),
            (None, Value::Number(number)) => {
                let values =
                    number.as_i64().map_or(vec![number.as_f64()?].into(), |whole| vec![whole].into());
                self.group.set_array(key, single(values)?);
            }
            (None, Value::Array(_)) if matches!(Method::named(self.method), Method::Program(_)) => {
                let Stacked { dimensions, values } = stacked(value)?;
                self.group.set_array(
                    key,
                    Array::new(&Vec::from_iter(dimensions.iter().map(|dimension| dimension.0)), values)
                        .ok()?,
                );
            }
            (None, _) => {}
        }
        Some(())
    }
}

/// A group for each method that has a result.
pub(super) fn of_methods(results: &Map<String, Value>) -> Group {
    let mut all = Group::new();
    for (method, result) in results {
        let Some(fields) = result.as_object() else { continue };
        let mut labeller = Labeller {
            method,
            result,
            group: Group::new(),
            lengths: [("axis", 3), ("matrix_column", 3), ("pair", 3)].into(),
        };
        for (key, value) in fields {
            labeller.add(key, value, true);
        }
        *all.group_mut(method) = labeller.group;
    }
    all
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn objects_and_lists_become_labelled_dimensions_and_null_is_not_a_number() {
        let result = json!({ "joint": {
            "star_tracker_misalignment_sigma": { "str1": [1, 2, 3], "str3": [4, null, 6] },
            "mean_calibration_matrix": [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
            "samples": { "used": 7 }, "converged": true, "field": "EGM96", "validity": { "span": [0, 1] },
        }});
        let all = of_methods(result.as_object().unwrap());
        let sigma = all.array("joint/star_tracker_misalignment_sigma").unwrap();
        assert_eq!(
            (sigma.dimensions(), sigma.units()),
            (&["star_tracker", "axis"].map(String::from)[..], Some("rad"))
        );
        assert!(sigma.numbers().unwrap()[4].is_nan() && sigma.numbers().unwrap()[5] == 6.0);
        assert_eq!(
            all.array("joint/star_tracker").unwrap().values(),
            &Values::Texts(vec!["str1".into(), "str3".into()])
        );
        assert_eq!(
            all.array("joint/mean_calibration_matrix").unwrap().dimensions(),
            ["axis", "matrix_column"]
        );
        assert_eq!(all.array("joint/samples_used").unwrap().values(), &Values::Integers(vec![7]));
        assert_eq!(all.group("joint").unwrap().attribute("field").unwrap().text(), Some("EGM96"));
        assert!(all.array("joint/validity_span").is_none());
    }
}
