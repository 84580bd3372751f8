//! The measured factors as they are stored in JSON: a table for each of their numbers.

use eotvos_core::measurements::{Axes, each_axis};
use eotvos_io::formats::json::with_nan;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Factor;

/// One table for each field of [`Factor`], with NaN on the axes that were not shaken.
#[derive(Deserialize, Serialize)]
struct Tables {
    quadratic_factor: Axes,
    quadratic_factor_sigma: Axes,
    quadratic_factor_random_sigma: Axes,
    quadratic_factor_modulus: Axes,
}

pub(super) fn serialize<S: Serializer>(
    factors: &Axes<Option<Factor>>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let tables = Tables {
        quadratic_factor: Factor::table(factors, |factor| factor.value),
        quadratic_factor_sigma: Factor::table(factors, |factor| factor.sigma),
        quadratic_factor_random_sigma: Factor::table(factors, |factor| factor.random_sigma),
        quadratic_factor_modulus: Factor::table(factors, |factor| factor.modulus),
    };
    tables.serialize(serializer)
}

pub(super) fn deserialize<'de, D: Deserializer<'de>>(source: D) -> Result<Axes<Option<Factor>>, D::Error> {
    let tables: Tables = with_nan(source)?;
    Ok(each_axis(|sensor, axis| {
        let factor = Factor {
            value: tables.quadratic_factor[sensor][axis],
            sigma: tables.quadratic_factor_sigma[sensor][axis],
            random_sigma: tables.quadratic_factor_random_sigma[sensor][axis],
            modulus: tables.quadratic_factor_modulus[sensor][axis],
        };
        (!factor.value.is_nan()).then_some(factor)
    }))
}
