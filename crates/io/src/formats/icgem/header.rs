//! The header of an ICGEM file: free text, then lines of a keyword and its value, then `end_of_head`.

use eotvos_core::earth::tide_system::TideSystem;
use eotvos_core::error::{Error, Result};
use eotvos_numerics::units::conversion;

use crate::formats::text::{number, quoted};

/// The keywords that may be left out, each with those of its values that change what the coefficients mean.
const TELLING_VALUES: [(&str, &[&str]); 3] = [
    ("tide_system", &["tide_free", "zero_tide", "mean_tide"]),
    ("norm", &["unnormalized", "unnormalised"]),
    ("format", &["icgem2.0"]),
];

/// What the header says about the lines below it.
pub(super) struct Header {
    pub name: Option<String>,
    pub gm: f64,
    pub radius: f64,
    /// `None` if it is not stated, or stated as unknown.
    pub tide_system: Option<TideSystem>,
    pub degree: usize,
    pub degree_line: usize,
    pub normalised: bool,
    /// Whether the format is 2.0, in which each time-variable term has an interval in which it holds.
    pub piecewise: bool,
    /// The line of `end_of_head`.
    pub last_line: usize,
}

impl Header {
    pub fn parse(text: &str, file: &str) -> Result<Self> {
        let keywords = Keywords::find(text, file)?;
        keywords.check_spelling()?;
        keywords.choice("product_type", &["gravity_field"])?;
        keywords.choice("errors", &["no", "formal", "calibrated", "calibrated_and_formal"])?;
        let tide_system =
            keywords.choice("tide_system", &["tide_free", "zero_tide", "mean_tide", "unknown"])?;
        let format = keywords.choice("format", &["icgem1.0", "icgem2.0"])?;
        let norm = keywords.choice("norm", &["fully_normalized", "unnormalized"])?;
        let (gm, gm_line) = keywords
            .required("gravity_constant", "a positive number (m³/s²)", |words| constant(words, "m3/s2"))?;
        let (radius, radius_line) =
            keywords.required("radius", "a positive number (m)", |words| constant(words, "m"))?;
        for (is_in_kilometres, line) in
            [(is_earths(gm * 1e9), gm_line), (is_earths(gm) && radius < 1e4, radius_line)]
        {
            if is_in_kilometres {
                return Err(Error::at_line(
                    file,
                    line,
                    "this constant seems to be in kilometres; the format has metres",
                ));
            }
        }
        if let Some(body) = keywords
            .named("body")
            .find(|body| matches!(body.words[..], [name] if !name.eq_ignore_ascii_case("earth")))
            && is_earths(gm)
        {
            return Err(Error::at_line(
                file,
                body.line,
                format!("the body is not the Earth, but the constant in line {gm_line} is the Earth's"),
            ));
        }
        let (degree, degree_line) =
            keywords.required("max_degree", "a whole number", |words| words.first()?.parse().ok())?;
        Ok(Self {
            name: keywords.named("modelname").last().map(|entry| entry.words.join(" ")),
            gm,
            radius,
            tide_system: tide_system.and_then(|word| TideSystem::parse(word).ok()),
            degree,
            degree_line,
            normalised: norm != Some("unnormalized"),
            piecewise: format == Some("icgem2.0"),
            last_line: keywords.last_line,
        })
    }
}

/// Whether a GM (m³/s²) is the Earth's.
pub(super) fn is_earths(gm: f64) -> bool {
    (gm / 3.986_004e14 - 1.0).abs() < 1e-4
}

/// A positive number in an SI `unit`. A unit of that kind may follow it, or a remark.
fn constant(words: &[&str], unit: &str) -> Option<f64> {
    let value = number(words.first()?).filter(|&value| value > 0.0)?;
    let size = |end: usize| conversion(words[1..end].join(" ").trim_matches(['(', ')', '[', ']']), unit).ok();
    Some(value * (2..=words.len().min(3)).find_map(size).unwrap_or(1.0))
}

/// The keyword that a line begins with, and the words after it.
fn keyword(line: &str) -> Option<(String, Vec<&str>)> {
    // These two have defaults, so another spelling would go unnoticed.
    let mut words =
        line.split(|c: char| c.is_whitespace() || "=:".contains(c)).filter(|word| !word.is_empty());
    match words.next()?.to_lowercase().replace(['-', '_'], "").as_str() {
        "tidesystem" => return Some(("tide_system".to_owned(), words.collect())),
        "norm" => return Some(("norm".to_owned(), words.collect())),
        _ => {}
    }
    let mut words = line.split_whitespace();
    let key = words.next()?.to_lowercase();
    // The constant is named after the body, as in earth_gravity_constant, or after none.
    Some((
        if key.ends_with("_gravity_constant") { "gravity_constant".to_owned() } else { key },
        words.collect(),
    ))
}

/// A line that may be a keyword with its value.
struct Entry<'a> {
    line: usize,
    /// The first word, in lower case.
    key: String,
    words: Vec<&'a str>,
}

struct Keywords<'a> {
    file: &'a str,
    entries: Vec<Entry<'a>>,
    /// Whether `begin_of_head` has set the free text apart.
    fenced: bool,
    last_line: usize,
}

impl<'a> Keywords<'a> {
    fn find(text: &'a str, file: &'a str) -> Result<Self> {
        let starts_with = |line: &str, mark: &str| {
            line.trim_start().get(..mark.len()).is_some_and(|start| start.eq_ignore_ascii_case(mark))
        };
        let Some(length) = text.lines().position(|line| starts_with(line, "end_of_head")) else {
            return Err(match text.lines().position(|line| starts_with(line, "gfc ")) {
                Some(index) => {
                    Error::at_line(file, index + 1, "coefficients begin without an end_of_head line")
                }
                None => Error::input(file, "not an ICGEM file: it has no end_of_head line"),
            });
        };
        let mut keywords = Self { file, entries: Vec::new(), fenced: false, last_line: length + 1 };
        for (line, content) in (1..).zip(text.lines().take(length)) {
            if starts_with(content, "begin_of_head") {
                if keywords.fenced {
                    return Err(Error::at_line(file, line, "a second begin_of_head"));
                }
                keywords.fenced = true;
                keywords.entries.clear();
            } else if let Some((key, words)) = keyword(content) {
                keywords.entries.push(Entry { line, key, words });
            }
        }
        Ok(keywords)
    }

    fn named(&self, key: &str) -> impl Iterator<Item = &Entry<'a>> {
        self.entries.iter().filter(move |entry| entry.key == key)
    }

    /// Refuses a value that only one keyword can have, under another name, where that keyword is missing.
    fn check_spelling(&self) -> Result<()> {
        for (key, values) in TELLING_VALUES {
            let has_value = |entry: &&Entry| matches!(entry.words[..], [value] if values.contains(&value.to_lowercase().replace('-', "_").as_str()));
            if let (None, Some(entry)) = (self.named(key).next(), self.entries.iter().find(has_value)) {
                let cause = format!("the keyword {} is not known; did you mean {key}?", quoted(&entry.key));
                return Err(Error::at_line(self.file, entry.line, cause));
            }
        }
        Ok(())
    }

    /// The value of a keyword and its line. A sentence of the free text that begins with it is passed over.
    fn value<T: PartialEq>(
        &self,
        key: &str,
        expected: &str,
        parse: impl Fn(&[&str]) -> Option<T>,
    ) -> Result<Option<(T, usize)>> {
        let mut found = None;
        for entry in self.named(key) {
            let refuse = |cause: String| Err(Error::at_line(self.file, entry.line, cause));
            match (parse(&entry.words), &found) {
                (Some(value), Some((earlier, line))) if value != *earlier => {
                    return refuse(format!("{key} has another value in line {line}"));
                }
                (Some(value), _) => found = Some((value, entry.line)),
                (None, _) if !self.fenced && entry.words.len() > 2 && key != "tide_system" => {}
                (None, _) => {
                    return refuse(format!(
                        "{key} is {}; expected {expected}",
                        quoted(&entry.words.join(" "))
                    ));
                }
            }
        }
        Ok(found)
    }

    fn required<T: PartialEq>(
        &self,
        key: &str,
        expected: &str,
        parse: impl Fn(&[&str]) -> Option<T>,
    ) -> Result<(T, usize)> {
        let found = self.value(key, expected, parse)?;
        found.ok_or_else(|| {
            Error::at_line(self.file, self.last_line, format!("the header ends without {key}"))
        })
    }

    /// One of `choices`. Published files also write "zero tide" and "zero-tide", and append remarks.
    fn choice(&self, key: &str, choices: &[&'static str]) -> Result<Option<&'static str>> {
        let found = self.value(key, &choices.join(" or "), |words| {
            let spelled =
                words.join("_").to_lowercase().replace(['-', ','], "_").replace("ised", "ized") + "_";
            choices.iter().copied().rfind(|choice| spelled.starts_with(&format!("{choice}_")))
        })?;
        Ok(found.map(|(choice, _)| choice))
    }
}
