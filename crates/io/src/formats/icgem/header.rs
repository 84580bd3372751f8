//! The header of an ICGEM file: free text, then lines of a keyword and its value, then `end_of_head`.

use eotvos_core::earth::tide_system::TideSystem;
use eotvos_core::error::{Error, Result};

use crate::formats::text::{number, quoted};

/// What the header says about the lines below it.
pub(super) struct Header {
    pub name: Option<String>,
    pub gm: f64,
    pub radius: f64,
    /// The tide system, taken as tide-free unless it is stated.
    pub tide_system: TideSystem,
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
        keywords.choice("product_type", &["gravity_field"])?;
        keywords.choice("errors", &["no", "formal", "calibrated", "calibrated_and_formal"])?;
        let tide_system =
            keywords.choice("tide_system", &["tide_free", "zero_tide", "mean_tide", "unknown"])?;
        let format = keywords.choice("format", &["icgem1.0", "icgem2.0"])?;
        let norm = keywords.choice("norm", &["fully_normalized", "unnormalized"])?;
        let positive = |word: &str| number(word).filter(|&value| value > 0.0);
        let (gm, _) = keywords.required("gravity_constant", "a positive number (m³/s²)", positive)?;
        let (radius, _) = keywords.required("radius", "a positive number (m)", positive)?;
        let (degree, degree_line) =
            keywords.required("max_degree", "a whole number", |word| word.parse().ok())?;
        Ok(Self {
            name: keywords.named("modelname").last().map(|entry| entry.words.join(" ")),
            gm,
            radius,
            tide_system: tide_system
                .and_then(|word| TideSystem::parse(word).ok())
                .unwrap_or(TideSystem::Free),
            degree,
            degree_line,
            normalised: norm != Some("unnormalized"),
            piecewise: format == Some("icgem2.0"),
            last_line: keywords.last_line,
        })
    }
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
            let mut words = content.split_whitespace();
            if starts_with(content, "begin_of_head") {
                if keywords.fenced {
                    return Err(Error::at_line(file, line, "a second begin_of_head"));
                }
                keywords.fenced = true;
                keywords.entries.clear();
            } else if let Some(key) = words.next() {
                // The constant is named after the body, as in earth_gravity_constant, or after none.
                let key = key.to_lowercase();
                let key =
                    if key.ends_with("_gravity_constant") { "gravity_constant".to_owned() } else { key };
                keywords.entries.push(Entry { line, key, words: words.collect() });
            }
        }
        Ok(keywords)
    }

    fn named(&self, key: &str) -> impl Iterator<Item = &Entry<'a>> {
        self.entries.iter().filter(move |entry| entry.key == key)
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
                (None, _) if !self.fenced && entry.words.len() > 2 => {}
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
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<(T, usize)> {
        let found = self.value(key, expected, |words| parse(words.first()?))?;
        found.ok_or_else(|| {
            Error::at_line(self.file, self.last_line, format!("the header ends without {key}"))
        })
    }

    /// One of `choices`. Published files also write "zero tide" and "zero-tide", and append remarks.
    fn choice(&self, key: &str, choices: &[&'static str]) -> Result<Option<&'static str>> {
        let found = self.value(key, &choices.join(" or "), |words| {
            let spelled = words.join("_").to_lowercase().replace(['-', ','], "_") + "_";
            choices.iter().copied().rfind(|choice| spelled.starts_with(&format!("{choice}_")))
        })?;
        Ok(found.map(|(choice, _)| choice))
    }
}
