//! A result file, the files beside it, and reading its JSON without trusting it.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::assessment::Method;
use crate::dataset::table::{Format, Table};
use crate::error::{Error, Result};
use crate::formats::{records, text};
use crate::processing::icm::PAIRS;

pub(super) struct Stored {
    pub json: Value,
    pub folder: PathBuf,
    stem: String,
}

/// Not a number if it is none.
pub(super) fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(f64::NAN)
}

pub(super) fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

pub(super) fn entries(object: &Value) -> impl Iterator<Item = (&str, &Value)> {
    object.as_object().into_iter().flatten().map(|(key, value)| (key.as_str(), value))
}

pub(super) fn numbers(list: &Value) -> Vec<f64> {
    items(list).map(number).collect()
}

pub(super) fn rows(table: &Value) -> Vec<Vec<f64>> {
    items(table).map(numbers).collect()
}

pub(super) fn texts(list: &Value) -> Vec<String> {
    items(list).filter_map(Value::as_str).map(str::to_owned).collect()
}

/// The three matrices of something shaped like the ICMs.
pub(super) fn pairs(matrices: &Value) -> [Vec<Vec<f64>>; 3] {
    PAIRS.map(|pair| rows(&matrices[pair]))
}

/// The result files that a path may stand for.
fn candidates(path: &Path) -> Vec<PathBuf> {
    let (folder, name) = (path.parent().unwrap_or(path), path.file_name().unwrap_or_default());
    let all = ["summary", "campaign"].into_iter().chain(Method::WORDS.iter().copied());
    let (folder, stems): (_, Vec<&str>) = match name.to_str() {
        _ if path.is_dir() => (path, all.collect()),
        Some("report.html") => (folder, vec!["summary"]),
        Some(page) if page.ends_with(".html") => (folder, vec![page.trim_end_matches(".html")]),
        _ if !path.exists() || !records::is_hdf5(path) => return vec![path.to_owned()],
        Some("campaign.h5") => (folder, vec!["campaign"]),
        Some("dataset.h5") if folder.join("summary.json").exists() => (folder, vec!["summary"]),
        _ => (folder, all.collect()),
    };
    stems.iter().map(|stem| folder.join(format!("{stem}.json"))).filter(|path| path.is_file()).collect()
}

impl Stored {
    pub fn open(given: &Path) -> Result<Self> {
        let path = match &candidates(given)[..] {
            [path] => path.clone(),
            [] => {
                return Err(Error::input(
                    given.display(),
                    "there is no result here; name a summary.json, a campaign.json or a method's JSON file",
                ));
            }
            several => {
                let names: Vec<_> = several.iter().map(|path| path.display().to_string()).collect();
                return Err(Error::input(
                    given.display(),
                    format!("there are several results here; name one of {}", names.join(", ")),
                ));
            }
        };
        let json = text::json(&text::read(&path)?, &path.display().to_string())?;
        if !json["results"].is_object() {
            return Err(Error::input(path.display(), "is no result of eotvos: it has no \"results\""));
        }
        let folder =
            path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(".".as_ref()).to_owned();
        Ok(Self { json, folder, stem: path.file_stem().unwrap_or_default().to_string_lossy().into_owned() })
    }

    pub fn is_campaign(&self) -> bool {
        self.json["runs"].is_number()
    }

    /// Of the page's file, without the ending.
    pub fn page_name(&self) -> &str {
        if self.stem == "summary" { "report" } else { &self.stem }
    }

    pub fn title(&self) -> String {
        self.json["name"].as_str().unwrap_or(&self.stem).to_owned()
    }

    pub fn results(&self) -> impl Iterator<Item = (Method, &Value)> {
        Method::ALL.iter().filter_map(|&method| Some((method, self.json["results"].get(method.word())?)))
    }

    /// A file that the result names. What a run wrote moves with its folder; what a method read stays where it was.
    pub fn beside(&self, name: &Value) -> Option<PathBuf> {
        let path = Path::new(name.as_str()?);
        let input =
            self.json["files"][0].as_str().map(PathBuf::from).filter(|_| name == &self.json["dataset"]);
        input.into_iter().chain([self.folder.join(path.file_name()?)]).find(|path| path.is_file())
    }

    /// `None` if the file is not there.
    pub fn table(&self, name: &Value, format: &Format) -> Result<Option<Table>> {
        self.beside(name).map(|path| Table::open(&path, format)).transpose()
    }
}
