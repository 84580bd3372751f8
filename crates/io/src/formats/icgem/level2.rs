//! The monthly fields (GSM) of GRACE's Level 2. Their rows are those of an ICGEM file under another key, below a header of their own:
//! records named `EARTH` and `SHM` up to release 05, and YAML from release 06 on.

use eotvos_core::earth::gravity::GravityModel;
use eotvos_core::earth::tide_system::TideSystem;
use eotvos_core::error::{Error, Result};

use super::header::{Header, is_earths};
use super::record::Record;
use crate::formats::text::{number, quoted};

/// The index of the first line of coefficients, if a text is such a field.
fn first_row(text: &str) -> Option<usize> {
    let is_row = |line: &str| {
        let key = line.split_whitespace().next().unwrap_or_default();
        ["GRCOF2", "GRCOEF", "GRDOTA"].iter().any(|known| key.eq_ignore_ascii_case(known))
    };
    text.lines().take(5000).position(is_row)
}

pub(in crate::formats) fn is_level2(text: &str) -> bool {
    first_row(text).is_some()
}

/// What the lines of a header have stated.
#[derive(Default)]
struct Stated {
    gm: Option<f64>,
    radius: Option<f64>,
    /// The highest degree, and its line.
    degree: Option<(usize, usize)>,
    tide_system: Option<TideSystem>,
    /// The last key of the YAML that has keys of its own.
    parent: String,
}

impl Stated {
    /// Takes a line in lower case.
    fn read(&mut self, line: usize, content: &str) -> Result<(), String> {
        let value =
            |word: &str| number(word).ok_or_else(|| format!("{} is not a finite number", quoted(word)));
        let degree = |word: &str| word.parse().map_err(|_| format!("{} is no degree", quoted(word)));
        let words: Vec<&str> =
            content.split(|c: char| c.is_whitespace() || c == ':').filter(|word| !word.is_empty()).collect();
        match words[..] {
            [parent] => self.parent = parent.to_owned(),
            ["earth", gm, radius] => (self.gm, self.radius) = (Some(value(gm)?), Some(value(radius)?)),
            ["value", word] if self.parent == "earth_gravity_param" => self.gm = Some(value(word)?),
            ["value", word] if self.parent == "mean_equator_radius" => self.radius = Some(value(word)?),
            ["degree", word] if self.parent == "dimensions" => self.degree = Some((degree(word)?, line)),
            ["shm", word, _, ..] if word.starts_with(char::is_numeric) => {
                self.degree = Some((degree(word)?, line))
            }
            _ => {}
        }
        if let ["shm" | "permanent_tide_flag" | "normalization", ..] = words[..] {
            if content.contains("unnormali") {
                return Err("the coefficients must be fully normalized".to_owned());
            }
            for (word, system) in [("inclusive", TideSystem::Zero), ("exclusive", TideSystem::Free)] {
                self.tide_system = content.contains(word).then_some(system).or(self.tide_system);
            }
        }
        Ok(())
    }
}

fn header(text: &str, file: &str) -> Result<Header> {
    let (mut stated, last_line) = (Stated::default(), first_row(text).unwrap_or(0));
    for (line, content) in (1..=last_line).zip(text.lines()) {
        stated.read(line, &content.to_lowercase()).map_err(|cause| Error::at_line(file, line, cause))?;
    }
    let lacks = |what: &str| {
        Error::at_line(file, last_line + 1, format!("the header of this Level-2 field lacks {what}"))
    };
    let gm = stated.gm.filter(|&gm| is_earths(gm)).ok_or_else(|| lacks("the Earth's GM in m³/s²"))?;
    let radius = stated.radius.filter(|radius| (6.3e6..6.4e6).contains(radius));
    let radius = radius.ok_or_else(|| lacks("the Earth's radius in m"))?;
    let (degree, degree_line) = stated.degree.ok_or_else(|| lacks("the highest degree"))?;
    let tide_system = stated.tide_system;
    Ok(Header {
        name: None,
        gm,
        radius,
        tide_system,
        degree,
        degree_line,
        normalised: true,
        piecewise: false,
        last_line,
    })
}

fn record(words: &[&str]) -> Result<Record, String> {
    match words {
        [key, ..] if key.eq_ignore_ascii_case("GRDOTA") => {
            Err("rates of coefficients are not read; ICGEM has such fields as .gfc files".to_owned())
        }
        [key, rest @ ..] if key.eq_ignore_ascii_case("GRCOF2") || key.eq_ignore_ascii_case("GRCOEF") => {
            let numbers = rest
                .get(..6)
                .ok_or("the line is incomplete; expected degree, order, C, S and their sigmas")?;
            Record::parse(&[&["gfc"], numbers].concat(), false)
        }
        _ => Err("expected a row that begins with GRCOF2".to_owned()),
    }
}

/// The field up to `max_degree`.
pub(in crate::formats) fn parse(text: &str, file: &str, max_degree: Option<usize>) -> Result<GravityModel> {
    let header = header(text, file)?;
    let first_line = header.last_line + 1;
    let model = super::of_rows(text, file, (header, &record), None, max_degree)?;
    if model.degree() >= 2 && TideSystem::of_c20(model.coefficient(2, 0)[0]).is_none() {
        let cause = "C20 is not the Earth's, so this is a change of the field, such as GAC or GAD; a GSM file has the whole field";
        return Err(Error::at_line(file, first_line, cause));
    }
    Ok(model)
}

#[cfg(test)]
mod tests {
    use super::*;

    const RECORDS: &str = "FIRST GSM-2 SHM\nEARTH 0.3986004415E+15 0.6378136460E+07\nSHM 2 2 1.00 fully normalized exclusive permanent tide\nCMMNT by 2 degree\n";
    const YAML: &str = "header:\n  dimensions:\n    degree : 2\n  non-standard_attributes:\n    permanent_tide_flag : inclusive permanent tide\n    \
        earth_gravity_param :\n      units : m3/s2\n      value : 3.986004415e+14\n    mean_equator_radius :\n      value : 6.3781363e+06\n# End of YAML header\n";
    const ROWS: &str = "GRCOF2 2 0 -.48417E-03 0 1e-11 0 20100101.0000 20100201.0000 ynnn\n\
        GRCOF2 2 1 1e-10 2e-9 1e-12 1e-12 20100101.0000 20100201.0000 yynn\n\
        GRCOF2 2 2 2.4e-6 -1.4e-6 1e-12 1e-12 20100101.0000 20100201.0000 yynn\n";

    #[test]
    fn both_headers_give_the_constants_and_the_tide_system() {
        for (head, radius, system) in
            [(RECORDS, 6_378_136.46, TideSystem::Free), (YAML, 6_378_136.3, TideSystem::Zero)]
        {
            let model = parse(&format!("{head}{ROWS}"), "a", None).unwrap();
            assert_eq!((model.gm, model.radius, model.tide_system), (3.986_004_415e14, radius, system));
            assert_eq!(
                [0, 2].map(|order| model.coefficient(2, order)),
                [[-4.8417e-4, 0.0], [2.4e-6, -1.4e-6]]
            );
        }
    }

    #[test]
    fn what_is_no_whole_static_field_is_refused() {
        let text = format!("{RECORDS}{ROWS}");
        for (changed, expected) in [
            (text.replace("-.48417E-03", "1e-10"), "a:5: C20 is not the Earth's"),
            (text.replace("GRCOF2 2 1", "GRDOTA 2 1"), "a:6: rates"),
            (text.replace("SHM 2 2", "SHM 3 3"), "a:7: the file ends without degree 3"),
            (text.replace("E+15", "E+06"), "a:5: the header of this Level-2 field lacks the Earth's GM"),
            (text[..text.len() - 48].to_owned(), "a:7: the line is incomplete"),
        ] {
            let message = parse(&changed, "a", None).unwrap_err().to_string();
            assert!(message.starts_with(expected), "{message}");
        }
    }
}
