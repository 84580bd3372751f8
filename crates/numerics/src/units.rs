//! Quantities as people write them: "255 km", "2.5 mN/s", "2e-12 m/s^2/sqrt(Hz)", "m s-2".

use std::f64::consts::PI;

/// Twice the exponents of metre, kilogram, second, ampere, kelvin and radian, so that √Hz is whole.
type Dimension = [i32; 6];

const NUMBER: Dimension = [0; 6];
const LENGTH: Dimension = [2, 0, 0, 0, 0, 0];
const TIME: Dimension = [0, 0, 2, 0, 0, 0];
const ANGLE: Dimension = [0, 0, 0, 0, 0, 2];

/// Symbols that take a prefix.
const SYMBOLS: &[(&str, f64, Dimension)] = &[
    ("m", 1.0, LENGTH),
    ("g", 1e-3, [0, 2, 0, 0, 0, 0]),
    ("s", 1.0, TIME),
    ("A", 1.0, [0, 0, 0, 2, 0, 0]),
    ("K", 1.0, [0, 0, 0, 0, 2, 0]),
    ("rad", 1.0, ANGLE),
    ("Hz", 1.0, [0, 0, -2, 0, 0, 0]),
    ("rtHz", 1.0, [0, 0, -1, 0, 0, 0]),
    ("N", 1.0, [2, 2, -4, 0, 0, 0]),
    ("V", 1.0, [4, 2, -6, -2, 0, 0]),
    ("Gal", 1e-2, [2, 0, -4, 0, 0, 0]),
];

const PREFIXES: &[(&str, f64)] =
    &[("", 1.0), ("k", 1e3), ("c", 1e-2), ("m", 1e-3), ("u", 1e-6), ("n", 1e-9), ("p", 1e-12)];

/// Units that are written as words, in any letter case and with an optional plural s.
const WORDS: &[(&[&str], f64, Dimension)] = &[
    (&["1"], 1.0, NUMBER),
    (&["%", "percent"], 1e-2, NUMBER),
    (&["ppm"], 1e-6, NUMBER),
    (&["metre", "meter"], 1.0, LENGTH),
    (&["km", "kilometre", "kilometer"], 1e3, LENGTH),
    (&["nanosecond"], 1e-9, TIME),
    (&["microsecond"], 1e-6, TIME),
    (&["millisecond"], 1e-3, TIME),
    (&["sec", "second"], 1.0, TIME),
    (&["min", "minute"], 60.0, TIME),
    (&["h", "hr", "hour"], 3600.0, TIME),
    (&["d", "day"], 86400.0, TIME),
    (&["week"], 604_800.0, TIME),
    (&["yr", "year"], 365.25 * 86400.0, TIME),
    (&["hertz"], 1.0, [0, 0, -2, 0, 0, 0]),
    (&["radian"], 1.0, ANGLE),
    (&["°", "deg", "degree"], PI / 180.0, ANGLE),
    (&["arcmin"], PI / 10_800.0, ANGLE),
    (&["mas"], PI / 648_000_000.0, ANGLE),
    (&["arcsec"], PI / 648_000.0, ANGLE),
];

fn symbol(name: &str) -> Option<(f64, Dimension)> {
    let prefixed = PREFIXES.iter().find_map(|(prefix, scale)| {
        let rest = name.strip_prefix(prefix)?;
        SYMBOLS.iter().find(|symbol| symbol.0 == rest).map(|symbol| (scale * symbol.1, symbol.2))
    });
    let lower = name.to_lowercase();
    let names =
        |words: &[&str]| words.iter().any(|&word| word == lower || lower.strip_suffix('s') == Some(word));
    prefixed.or_else(|| WORDS.iter().find(|word| names(word.0)).map(|word| (word.1, word.2)))
}

/// The size in SI and the dimension of a unit. A slash divides by the one factor after it.
fn unit(text: &str) -> Option<(f64, Dimension)> {
    let spellings = [
        ("sqrt(Hz)", "rtHz"),
        ("sqrt(hz)", "rtHz"),
        ("sqrtHz", "rtHz"),
        ("Hz^-0.5", "rtHz-1"),
        ("Hz^(-1/2)", "rtHz-1"),
        ("Hz^-1/2", "rtHz-1"),
        ("Hz-1/2", "rtHz-1"),
        ("Hz^(1/2)", "rtHz"),
        ("Hz^1/2", "rtHz"),
        ("√Hz", "rtHz"),
        ("Hz^0.5", "rtHz"),
        ("Am", "A m"),
        ("µ", "u"),
        ("μ", "u"),
        ("⁻", "-"),
        ("−", "-"),
        ("{", ""),
        ("}", ""),
        ("¹", "1"),
        ("²", "2"),
        ("³", "3"),
        ("**", ""),
        ("^", ""),
        ("/", " / "),
    ];
    let text = spellings.iter().fold(text.to_owned(), |text, (from, to)| text.replace(from, to));
    let mut size = 1.0;
    let mut dimension = NUMBER;
    let mut sign = 1;
    for factor in text.split([' ', '\u{a0}', '\u{202f}', '*', '·', '.']).filter(|factor| !factor.is_empty())
    {
        if factor == "/" {
            sign = -1;
            continue;
        }
        let name = if factor == "1" {
            factor
        } else {
            factor.trim_end_matches(|c: char| c.is_ascii_digit() || c == '-')
        };
        let power: i8 = if name == factor { 1 } else { factor[name.len()..].parse().ok()? };
        let power = std::mem::replace(&mut sign, 1) * i32::from(power);
        let (scale, exponents) = symbol(name)?;
        size *= scale.powi(power);
        dimension.iter_mut().zip(exponents).for_each(|(sum, exponent)| *sum += power * exponent);
    }
    (sign == 1).then_some((size, dimension))
}

/// How many of the SI unit `si` make one `given`.
pub fn conversion(given: &str, si: &str) -> Result<f64, String> {
    let wanted = match si {
        "" => "a plain number".to_owned(),
        _ => format!("{si} or another unit of that kind"),
    };
    match (unit(given), unit(si)) {
        (Some((size, dimension)), Some((_, expected))) if dimension == expected => Ok(size),
        (Some(_), _) => Err(format!("\"{given}\" is the wrong kind of unit; use {wanted}")),
        (None, _) => Err(format!("unknown unit \"{given}\"; use {wanted}")),
    }
}

/// The text with a point for a comma that cannot be grouping thousands, and an e for the D of a Fortran
/// exponent.
fn respelled(text: &str) -> String {
    let (whole, rest) =
        text.split_at(text.find(|c: char| !(c.is_ascii_digit() || "+-".contains(c))).unwrap_or(text.len()));
    let is_decimal = |after: &&str| match after.bytes().take_while(u8::is_ascii_digit).count() {
        0 => false,
        3 => whole.trim_start_matches(['+', '-']) == "0",
        _ => true,
    };
    let text =
        rest.strip_prefix(',').filter(is_decimal).map_or(text.to_owned(), |after| format!("{whole}.{after}"));
    let (mantissa, rest) =
        text.split_at(text.find(|c: char| !(c.is_ascii_digit() || "+-.".contains(c))).unwrap_or(text.len()));
    // A whole number with a small d is a number of days, as in "1d12h", unless a sign follows.
    let is_exponent = |after: &&str| {
        after.starts_with(['+', '-'])
            || (after.starts_with(|c: char| c.is_ascii_digit()) && mantissa.contains('.'))
    };
    rest.strip_prefix(['D', 'd'])
        .filter(is_exponent)
        .map_or(text.clone(), |after| format!("{mantissa}e{after}"))
}

/// The value in the SI unit `si` of a number with an optional unit.
pub fn quantity(text: &str, si: &str) -> Result<f64, String> {
    let text = respelled(&text.trim().replace('−', "-"));
    let numeric = text.find(|c: char| !(c.is_ascii_digit() || "+-.eE".contains(c))).unwrap_or(text.len());
    let split =
        (1..=numeric).rev().find_map(|end| Some((text[..end].parse::<f64>().ok()?, text[end..].trim())));
    match split {
        Some((_, rest)) if rest.starts_with(',') => Err(format!(
            "\"{text}\" has a comma, which may group digits or mark decimals; write decimals with a point"
        )),
        Some((value, "")) => Ok(value),
        // Dividing by an exact power of ten rounds "100 um" to 1e-4, which multiplying would not.
        Some((value, given)) => conversion(given, si).map(|size| match (1.0 / size).round() {
            parts if parts > 1.0 && (parts * size - 1.0).abs() < 1e-15 => value / parts,
            _ => value * size,
        }),
        None => {
            Err(format!("\"{text}\" is not a number; write it as 1.5 or \"{}\"", format!("1.5 {si}").trim()))
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[test]
    fn usual_spellings_give_si() {
        for (text, si, expected) in [
            ("255 km", "m", 255e3),
            ("2,5 km", "m", 2500.0),
            ("0,125 km", "m", 125.0),
            ("1.5D3", "m", 1500.0),
            ("2d-3 m.s⁻²", "m/s2", 2e-3),
            ("3 m s^{-2} Hz^-1/2", "m/s2/sqrt(Hz)", 3.0),
            ("255KM", "m", 255e3),
            ("1 d", "s", 86400.0),
            ("2 Hours", "s", 7200.0),
            ("1.5 ms", "s", 1.5e-3),
            ("25 µm", "m", 25e-6),
            ("2.5 mN/s", "N/s", 2.5e-3),
            ("1 kg m/s²", "N", 1.0),
            ("3 nm s-2", "m/s2", 3e-9),
            ("2e-12 m/s^2/sqrt(Hz)", "m/s2/sqrt(Hz)", 2e-12),
            ("5 mN/√Hz", "N/sqrt(Hz)", 5e-3),
            ("1 Am2", "A m2", 1.0),
            ("180°", "rad", PI),
            ("1 arcsec", "rad", 4.84813681109536e-6),
            ("4.5 %", "", 0.045),
            ("7", "s2/m", 7.0),
        ] {
            let value = quantity(text, si).unwrap();
            assert!((value / expected - 1.0).abs() < 1e-14, "{text} gave {value}");
        }
    }

    #[test]
    fn wrong_quantities_name_their_cause() {
        for (text, si, cause) in [
            ("255 kg", "m", "wrong kind"),
            ("1 deg", "", "plain number"),
            ("3 furlong", "m", "unknown unit"),
            ("3 m/", "m", "unknown unit"),
            ("2,500 km", "m", "comma"),
            ("high", "m", "not a number"),
        ] {
            assert!(quantity(text, si).unwrap_err().contains(cause), "{text}");
        }
    }

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn any_number_survives_its_own_unit(value in -1e30..1e30_f64) {
            prop_assert_eq!(quantity(&format!("{value:e} m/s2"), "m/s2"), Ok(value));
        }

        #[test]
        fn any_text_gives_a_number_or_a_cause(text in "[0-9eE.µ°^/ kmsHz-]{0,12}") {
            prop_assert!(quantity(&text, "m").map_or_else(|cause| cause.contains('"'), |value| !value.is_infinite() || text.contains(['e', 'E'])));
        }
    }
}
