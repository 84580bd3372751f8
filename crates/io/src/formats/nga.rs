//! The coefficient tables of NGA's EGM96 and EGM2008: rows of degree, order, C, S and two sigmas, without a header.
//!
//! A title above the rows may state GM, the radius and the tide system.

use std::collections::BTreeMap;

use eotvos_core::earth::gravity::{GravityModel, triangle_index};
use eotvos_core::earth::tide_system::TideSystem;
use eotvos_core::error::{Error, Result};
use eotvos_numerics::harmonics::MAX_DEGREE;

use super::text::{number, quoted};

/// GM (m³/s²) of both models, which the tables do not state.
const GM: f64 = 3.986_004_415e14;
/// The reference radius (m) of both models.
const RADIUS: f64 = 6_378_136.3;
/// The first row must be among this many lines.
const MAX_TITLE_LINES: usize = 50;

/// The words of a line. A comma parts them only where points mark the decimals.
fn words(content: &str) -> Vec<&str> {
    let comma = if content.contains('.') { ',' } else { ' ' };
    content.split([' ', '\t', ';', '"', '=', ':', comma]).filter(|word| !word.is_empty()).collect()
}

/// The words of each row, with its line number. What stands before the first row is a title.
fn rows(text: &str) -> impl Iterator<Item = (usize, Vec<&str>)> {
    let lines = (1..).zip(text.lines().map(words));
    let filled = lines.filter(|(_, words)| words.first().is_some_and(|word| !word.starts_with('#')));
    filled.skip_while(|(line, words)| *line < MAX_TITLE_LINES && !begins_table(words))
}

/// What the lines above the first row state.
#[derive(Default)]
struct Title {
    gm: Option<f64>,
    radius: Option<f64>,
    tide_system: Option<TideSystem>,
}

impl Title {
    /// Takes a line. The constants are known by their size, which must be the Earth's in metres or in kilometres.
    fn read(&mut self, content: &str) -> Result<(), String> {
        let lower = content.to_lowercase().replace(['(', ')', '#'], " ");
        let words = words(&lower);
        let numbers: Vec<f64> = words.iter().filter_map(|word| number(&word.replace(',', "."))).collect();
        let mut has_constant = false;
        for (known, usual, kilo, names) in [
            (&mut self.gm, GM, 1e9, ["gm", "mu", "earth_gravity_constant"]),
            (&mut self.radius, RADIUS, 1e3, ["radius", "ae", "r_e"]),
        ] {
            let sizes = numbers.iter().flat_map(|&value| [value, value * kilo]);
            let stated: Vec<f64> = sizes.filter(|value| (value / usual - 1.0).abs() < 2e-3).collect();
            let is_named = words.iter().any(|word| names.contains(word))
                && lower.contains(['=', '.'])
                && lower.contains(char::is_numeric);
            if stated.iter().any(|&value| *known.get_or_insert(value) != value) {
                return Err(format!("the title has two values of {}", names[0]));
            } else if is_named && stated.is_empty() {
                return Err(format!(
                    "expected the Earth's {} as a plain number; other models need an ICGEM header",
                    names[0]
                ));
            }
            has_constant |= !stated.is_empty();
        }
        if !has_constant
            && numbers.len() == words.len()
            && numbers.iter().any(|value| value.fract() != 0.0 || value.abs() > 1e5)
        {
            return Err(
                "these numbers are not the Earth's GM and radius, and the rows must begin at order 0"
                    .to_owned(),
            );
        }
        let joined = lower.replace([' ', '-', '_'], "");
        let systems = [TideSystem::Free, TideSystem::Zero, TideSystem::Mean];
        let mut named = systems.into_iter().filter(|system| joined.contains(&system.word().replace('_', "")));
        if let (Some(system), None) = (named.next(), named.next()) {
            self.tide_system = Some(system);
        }
        Ok(())
    }
}

fn begins_table(words: &[&str]) -> bool {
    matches!(words, ["0" | "1" | "2", "0", c, _, ..] if number(&c.replace(',', ".")).is_some())
}

/// Whether a text is such a table.
pub(super) fn is_table(text: &str) -> bool {
    let is_header = |line: String| line.contains("_of_head");
    rows(text).next().is_some_and(|(_, words)| begins_table(&words))
        && !text.lines().take(500).map(str::to_lowercase).any(is_header)
}

/// The degree, the order, and C, S and their sigmas.
fn row(words: &[&str], width: usize) -> Result<([usize; 2], [f64; 4]), String> {
    if words.len() != width {
        return Err(format!(
            "the row has {} columns, and others have {width}: degree, order, C, S and perhaps two sigmas",
            words.len()
        ));
    }
    let whole =
        |word: &str| word.parse::<usize>().map_err(|_| format!("{} is no degree or order", quoted(word)));
    let degree_and_order = [whole(words[0])?, whole(words[1])?];
    let mut values = [0.0; 4];
    for (value, word) in values.iter_mut().zip(&words[2..]) {
        *value = number(&word.replace(',', "."))
            .ok_or_else(|| format!("{} is not a finite number", quoted(word)))?;
    }
    if degree_and_order[1] > degree_and_order[0] {
        Err(format!("order {} is above degree {}", degree_and_order[1], degree_and_order[0]))
    } else {
        Ok((degree_and_order, values))
    }
}

/// The model up to `max_degree`. Published excerpts lack coefficients; those are zero, and the model says so.
pub(super) fn parse(text: &str, file: &str, max_degree: Option<usize>) -> Result<GravityModel> {
    let mut title = Title::default();
    for (line, content) in (1..rows(text).next().map_or(0, |row| row.0)).zip(text.lines()) {
        title.read(content).map_err(|cause| Error::at_line(file, line, cause))?;
    }
    let width = if rows(text).take(10).any(|(_, words)| words.len() > 4) { 6 } else { 4 };
    let mut found = BTreeMap::new();
    let mut highest = (0, 1);
    let mut last = 1;
    for (line, words) in rows(text) {
        let refuse = |cause: String| Error::at_line(file, line, cause);
        let ([n, m], values) = row(&words, width).map_err(refuse)?;
        (highest, last) = (highest.max((n, line)), line);
        if n > max_degree.unwrap_or(usize::MAX) {
            continue;
        } else if n > MAX_DEGREE {
            return Err(refuse(format!(
                "degree {n} is above the limit of {MAX_DEGREE}; ask for a lower maximum degree"
            )));
        } else if let Some((earlier, _)) = found.insert(triangle_index(n, m), (line, values)) {
            return Err(refuse(format!("line {earlier} already gave degree {n}, order {m}")));
        }
    }
    let degree = max_degree.unwrap_or(highest.0);
    if degree > highest.0 {
        return Err(Error::at_line(
            file,
            highest.1,
            format!("degree {degree} was asked for, but the model ends at degree {}", highest.0),
        ));
    }
    let flattening = found.get(&triangle_index(2, 0)).map(|&(line, values)| (line, values[0]));
    if let Some((line, _)) =
        flattening.or(Some((last, 0.0))).filter(|(_, c20)| degree >= 2 && TideSystem::of_c20(*c20).is_none())
    {
        return Err(Error::at_line(
            file,
            line,
            "a table without a header must be a fully normalised model of the Earth, with C20 near -4.84e-4",
        ));
    }
    found.entry(0).or_insert((0, [1.0, 0.0, 0.0, 0.0]));
    let pairs = |first: usize| {
        let pair = |index| {
            found
                .get(&index)
                .map_or([0.0; 2], |(_, values): &(usize, [f64; 4])| [values[first], values[first + 1]])
        };
        (0..triangle_index(degree + 1, 0)).map(pair).collect()
    };
    let (gm, radius) = (title.gm.unwrap_or(GM), title.radius.unwrap_or(RADIUS));
    let mut model = GravityModel::new(file.to_owned(), gm, radius, degree, pairs(0)).with_sigmas(pairs(2));
    model.tide_system =
        title.tide_system.or(TideSystem::of_c20(model.coefficient(2, 0)[0])).unwrap_or(TideSystem::Free);
    let mut missing = (2..=degree)
        .flat_map(|n| (0..=n).map(move |m| (n, m)))
        .filter(|&(n, m)| !found.contains_key(&triangle_index(n, m)));
    model.caveat = missing.next().map(|(n, m)| {
        format!(
            "coefficients are missing and taken as zero: {}, the first of degree {n}, order {m}",
            1 + missing.count()
        )
    });
    Ok(model)
}

#[cfg(test)]
mod tests {
    use super::*;

    const TABLE: &str = "A title\n 2 0 -0.48416537D-03 0 1e-11 0\n 2 1 1,5e-9 2e-9 0 0\n\n 2 2 3e-6 4e-6 1e-10 2e-10\n 3 1 5e-6 6e-6 0 0";

    #[test]
    fn constants_and_the_tide_system_in_the_title_are_used() {
        let read = |title: &str| parse(&TABLE.replace("A title", title), "egm", None);
        for title in [
            "0.3986004418E15  6378137.0",
            "6378.137, 398600.4418, 0.0, 3, 3",
            "# GM = 3.986004418D14\nradius 6378137",
        ] {
            let model = read(title).unwrap();
            // Kilometres are rounded once more.
            assert!((model.gm / 3.986004418e14 - 1.0).abs() < 1e-15, "{title}");
            assert!((model.radius / 6378137.0 - 1.0).abs() < 1e-15, "{title}");
        }
        assert_eq!(read("A zero-tide model").unwrap().tide_system, TideSystem::Zero);
        for title in ["4.9028e12 1.738e6", "GM = 4.9e12", "3 3 1e-6 2e-6 0 0", "6378137.0 6378136.3"] {
            assert!(read(title).unwrap_err().to_string().starts_with("egm:1: "), "{title}");
        }
    }

    #[test]
    fn a_table_is_read_with_its_gaps_named_and_its_faults_at_their_lines() {
        let model = parse(TABLE, "egm", None).unwrap();
        assert!(is_table(TABLE) && model.tide_system == TideSystem::Free);
        assert_eq!(
            [model.coefficient(0, 0), model.coefficient(2, 1), model.sigma(2, 2)],
            [[1.0, 0.0], [1.5e-9, 2e-9], [1e-10, 2e-10]]
        );
        assert_eq!(
            model.caveat.unwrap(),
            "coefficients are missing and taken as zero: 3, the first of degree 3, order 0"
        );
        assert_eq!(parse(TABLE, "egm", Some(2)).unwrap().caveat, None);
        for (from, to, start) in [
            ("6e-6 0 0", "6e", "egm:6: the row has 4"),
            ("3 1", "2 1", "egm:6: line 3 already"),
            ("0.484", "1.08", "egm:2: a table"),
        ] {
            let message = parse(&TABLE.replace(from, to), "egm", None).unwrap_err().to_string();
            assert!(message.starts_with(start), "{message}");
        }
    }
}
