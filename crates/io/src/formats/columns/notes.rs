//! What a table says of itself in lines such as `# frame = GCRS`.

use eotvos_core::error::{Error, Result};
use eotvos_numerics::units::conversion;

use crate::formats::frame::Frame;
use crate::formats::text::{number, quoted};

/// Each key, and its other spellings without their separators.
const KEYS: [(&str, &[&str]); 13] = [
    (
        "frame",
        &[
            "refframe",
            "referenceframe",
            "referencesystem",
            "coordinateframe",
            "coordinatesystem",
            "coordsys",
            "crs",
        ],
    ),
    ("orbit_frame", &["positionframe"]),
    ("center", &["centre", "centername", "centralbody"]),
    ("time_system", &["timescale", "timesys", "timestandard", "timereference", "timezone"]),
    ("time_unit", &["timeunits", "timeformat"]),
    ("epoch", &["referenceepoch", "timeorigin"]),
    ("units", &["unit", "lengthunit", "lengthunits", "positionunit", "positionunits"]),
    ("baselines", &[]),
    ("calibration_frame", &[]),
    ("earth_rotation", &[]),
    ("rotation", &[]),
    ("mounting", &[]),
    ("name", &[]),
];

/// A key with one of these words would change what the numbers mean.
const WEIGHTY_WORDS: [&str; 10] =
    ["frame", "unit", "units", "scale", "offset", "fill", "fillvalue", "missing", "convention", "quaternion"];

/// A longer text before a colon is a sentence, and no key.
const MAX_KEY_WORDS: usize = 3;

pub(in crate::formats) struct Note {
    pub line: usize,
    /// One of [`KEYS`], or else as it was written.
    key: String,
    pub value: String,
    /// Whether it has an equals sign, and so was not meant as prose.
    is_assignment: bool,
}

#[derive(Default)]
pub(in crate::formats) struct Notes {
    file: String,
    notes: Vec<Note>,
    /// The lines above the header that have none of our keys.
    prose: Vec<(usize, String)>,
}

pub(in crate::formats) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())
}

fn squeezed(key: &str) -> String {
    words(key).collect::<String>().to_lowercase()
}

/// Our key that is spelled so.
pub(in crate::formats) fn known_key(written: &str) -> Option<&'static str> {
    let written = squeezed(written);
    let is_it =
        |(key, others): &(&str, &[&str])| squeezed(key) == written || others.contains(&written.as_str());
    KEYS.into_iter().find(is_it).map(|found| found.0)
}

/// Whether two words differ by one letter, or by the order of two neighbours.
fn is_slip(a: &str, b: &str) -> bool {
    let start = a.bytes().zip(b.bytes()).take_while(|(a, b)| a == b).count();
    let (a, b) = (&a.as_bytes()[start..], &b.as_bytes()[start..]);
    let end = a.iter().rev().zip(b.iter().rev()).take_while(|(a, b)| a == b).count();
    match (&a[..a.len() - end], &b[..b.len() - end]) {
        ([first, second], other) => other == [*second, *first],
        (a, b) => a.len().max(b.len()) <= 1,
    }
}

/// Whether a text is a unit of any kind.
pub(super) fn is_unit(text: &str) -> bool {
    !conversion(text, "m").is_err_and(|cause| cause.starts_with("unknown"))
}

impl Notes {
    /// The notes in the title above the `header` line, and in the remarks below it.
    pub(super) fn new(text: &str, file: &str, header: usize) -> Self {
        let mut notes = Self { file: file.to_owned(), ..Self::default() };
        for (line, content) in (1..).zip(text.lines()).filter(|&(line, _)| line != header) {
            let content = content.trim_matches(['"', ',', ';', '|', '\t', ' ']);
            if line < header || content.starts_with('#') {
                let is_list = content.matches('=').count() > 1;
                let pieces = content.split(|c| is_list && matches!(c, ',' | ';'));
                let known = pieces.filter(|piece| notes.read(line, piece, content.starts_with('#'))).count();
                if known == 0 && line < header {
                    notes.prose.push((line, content.to_owned()));
                }
            }
        }
        notes
    }

    /// Takes a key and its value, if the text is such a pair. Says whether the key is ours.
    fn read(&mut self, line: usize, text: &str, is_remark: bool) -> bool {
        let text = text.trim_start_matches(|c: char| !c.is_alphanumeric() && c != '_');
        let is_ours = |(key, _): &(&str, &str)| known_key(key).is_some_and(|key| is_remark || key != "name");
        let in_cells = text
            .split_once([',', ';', '\t'])
            .filter(|pair| is_ours(pair) && !pair.1.contains([',', ';', '\t']));
        let in_words =
            text.rsplit_once(' ').filter(|pair| is_ours(pair) && known_key(pair.0) != Some("name"));
        let Some((key, value)) = in_cells
            .or_else(|| text.split_once(['=', ':']).filter(is_ours))
            .or(in_words)
            .or_else(|| text.split_once(['=', ':']))
        else {
            return false;
        };
        let ours = known_key(key).filter(|_| is_ours(&(key, value)));
        if ours.is_some() || (words(key).count() <= MAX_KEY_WORDS && squeezed(key) != "sep") {
            let is_assignment = text[key.len()..].starts_with('=');
            let value = value.trim_matches(['"', '\'', ',', ';', '\t', ' ']).to_owned();
            if ours.is_some() || known_key(key).is_none() {
                self.notes.push(Note {
                    line,
                    key: ours.unwrap_or(key.trim()).to_owned(),
                    value,
                    is_assignment,
                });
            }
        }
        ours.is_some()
    }

    /// Adds what a column with the name of a key says, unless it is known already.
    pub(super) fn add(&mut self, line: usize, key: &str, value: &str) {
        if !self.all(key).any(|note| note.value == value) {
            self.notes.push(Note { line, key: key.to_owned(), value: value.to_owned(), is_assignment: true });
        }
    }

    pub fn all(&self, key: &str) -> impl Iterator<Item = &Note> {
        self.notes.iter().filter(move |note| note.key.eq_ignore_ascii_case(key))
    }

    /// The value of a key. All lines that have it must agree.
    pub fn get<T: PartialEq>(
        &self,
        key: &str,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Result<Option<T>> {
        let mut found: Option<(T, usize)> = None;
        for note in self.all(key) {
            let refuse = |cause: String| Error::at_line(&self.file, note.line, format!("{key}: {cause}"));
            let value = parse(&note.value).map_err(refuse)?;
            match &found {
                Some((earlier, line)) if *earlier != value => {
                    return Err(refuse(format!(
                        "line {line} says otherwise; give each part as a file of its own"
                    )));
                }
                _ => found = Some((value, note.line)),
            }
        }
        Ok(found.map(|found| found.0))
    }

    /// The size in an SI `unit` of the one of its kind that `units` lists. If `is_needed`, a list must have one.
    pub fn size(&self, unit: &str, is_needed: bool) -> Result<Option<f64>> {
        let size = |list: &str| {
            let listed = list.split([',', ';']).map(str::trim).filter(|given| !given.is_empty());
            let mut sizes = Vec::new();
            for given in listed.map(|given| if given.eq_ignore_ascii_case("SI") { unit } else { given }) {
                match conversion(given, unit) {
                    Ok(size) => sizes.push(size),
                    Err(cause) if is_needed && !is_unit(given) => return Err(cause),
                    Err(_) => {}
                }
            }
            sizes.dedup();
            match sizes[..] {
                [size] => Ok(Some(size)),
                [] if !is_needed => Ok(None),
                _ => Err(format!("expected one unit of the kind of {unit}, found {}", quoted(list))),
            }
        };
        Ok(self.get("units", size)?.flatten())
    }

    /// The frame of the positions. A title that speaks of an inertial one must say which.
    pub fn frame_of_positions(&self, parse: impl Fn(&str) -> Result<Frame, String>) -> Result<Frame> {
        self.get("center", |body| {
            let is_earth = ["earth", "geocenter", "geocentre"].contains(&squeezed(body).as_str());
            is_earth
                .then_some(())
                .ok_or_else(|| "the positions must count from the Earth's centre".to_owned())
        })?;
        let key = if self.all("orbit_frame").next().is_some() { "orbit_frame" } else { "frame" };
        if let Some(frame) = self.get(key, parse)? {
            return Ok(frame);
        }
        let is_inertial = |word: &str| {
            ["eci", "inertial", "teme"].contains(&word.to_lowercase().as_str())
                || Frame::parse(word).is_ok_and(|frame| frame != Frame::Itrs)
        };
        let is_terrestrial =
            |word: &str| ["ITR", "ECEF"].iter().any(|start| word.to_uppercase().starts_with(start));
        match self.mention(is_inertial).filter(|_| self.mention(is_terrestrial).is_none()) {
            Some((line, word)) => Err(Error::at_line(
                &self.file,
                line,
                format!(
                    "the title speaks of {word}; state the frame in a line such as `# frame = GCRS` or `# frame = ITRS`"
                ),
            )),
            None => Ok(Frame::Itrs),
        }
    }

    /// The first multiple of an SI `unit` that the title names without a number before it, with its line.
    pub fn mentioned_multiple(&self, unit: &str) -> Option<(usize, &str)> {
        self.prose.iter().find_map(|(line, text)| {
            let terms = text
                .split([' ', '\t', ',', ';', ':', '=', '(', ')', '[', ']'])
                .filter(|term| !term.is_empty());
            let terms: Vec<&str> =
                [""].into_iter().chain(terms.map(|term| term.trim_end_matches('.'))).collect();
            let is_multiple = |term: &str| conversion(term, unit).is_ok_and(|size| size != 1.0);
            terms
                .windows(2)
                .find(|pair| number(pair[0]).is_none() && is_multiple(pair[1]))
                .map(|pair| (*line, pair[1]))
        })
    }

    /// The first word of a kind in the title, with its line.
    pub fn mention(&self, is_of_kind: impl Fn(&str) -> bool) -> Option<(usize, &str)> {
        self.prose.iter().find_map(|(line, text)| Some((*line, words(text).find(|word| is_of_kind(word))?)))
    }

    /// Refuses a key that looks like one of ours, and warns of any other that is given a value.
    pub fn check_unknown(&self, warnings: &mut Vec<String>) -> Result<()> {
        for Note { line, key, is_assignment, .. } in
            self.notes.iter().filter(|note| known_key(&note.key).is_none())
        {
            let written = squeezed(key);
            let is_near = |own: &&str| *own != "name" && is_slip(&squeezed(own), &written);
            let advice = match KEYS.map(|key| key.0).into_iter().find(is_near) {
                Some(own) => format!("did you mean \"{own}\"?"),
                None if words(key).any(|word| WEIGHTY_WORDS.contains(&word.to_lowercase().as_str())) => {
                    format!(
                        "it may change what the numbers mean, so remove it or use one of: {}",
                        KEYS.map(|key| key.0).join(", ")
                    )
                }
                None => {
                    if *is_assignment && written != "time" {
                        warnings.push(format!(
                            "{}:{line}: the key {} is not known, and not used",
                            self.file,
                            quoted(key)
                        ));
                    }
                    continue;
                }
            };
            return Err(Error::at_line(&self.file, *line, format!("unknown key {}; {advice}", quoted(key))));
        }
        Ok(())
    }
}
