//! Finding a result file, and reading it into the type that wrote it.

use std::path::{Path, PathBuf};

use eotvos_core::error::{Error, Result};
use eotvos_io::formats::{json, records, text};
use eotvos_io::places::{Folder, Input};
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::scoring::Method;

pub(super) struct Stored {
    json: Value,
    pub path: PathBuf,
    pub folder: Folder,
    /// The data that were analysed, if the caller has them.
    pub input: Option<Input>,
}

pub(super) fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(".".as_ref())
}

/// The names, without the ending, that results in a folder may have. A program's result is known by the page beside it.
fn stems(folder: &Path) -> Vec<String> {
    let ours = ["summary", "campaign"]
        .map(String::from)
        .into_iter()
        .chain(Method::ours().map(|method| method.to_string()));
    let files = std::fs::read_dir(Path::new(".").join(folder)).into_iter().flatten().flatten();
    let pages = files.filter_map(|file| Some(file.file_name().to_str()?.strip_suffix(".html")?.to_owned()));
    let mut programs: Vec<String> =
        pages.filter(|name| matches!(Method::stored_as(name), Ok(Method::Program(_)))).collect();
    programs.sort();
    ours.chain(programs).collect()
}

/// The result files that a path may stand for.
fn candidates(path: &Path) -> Vec<PathBuf> {
    let (folder, name) = (path.parent().unwrap_or(path), path.file_name().unwrap_or_default());
    let one = |stem: &str| vec![stem.to_owned()];
    let (folder, stems) = match name.to_str() {
        _ if path.is_dir() => (path, stems(path)),
        Some("report.html") => (folder, one("summary")),
        Some(page) if page.ends_with(".html") => (folder, one(page.trim_end_matches(".html"))),
        _ if !path.exists() || !records::is_hdf5(path) => return vec![path.to_owned()],
        Some("campaign.h5") => (folder, one("campaign")),
        Some("dataset.h5") if folder.join("summary.json").exists() => (folder, one("summary")),
        _ => (folder, stems(folder)),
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
        Ok(Self { json, folder: Folder::Disk(folder_of(&path).to_owned()), path, input: None })
    }

    /// A result that has not been read from a file.
    pub fn of(json: &str, folder: Folder, input: Option<Input>) -> Result<Self> {
        let name = "the result";
        Ok(Self { json: text::json(json, name)?, path: name.into(), folder, input })
    }

    pub fn is_campaign(&self) -> bool {
        self.json["runs"].is_number()
    }

    /// The name of the page's file, without the ending.
    pub fn page_name(&self) -> String {
        match self.path.file_stem().unwrap_or_default().to_string_lossy() {
            stem if stem == "summary" => "report".to_owned(),
            stem => stem.into_owned(),
        }
    }

    pub fn typed<T: DeserializeOwned>(&self) -> Result<T> {
        json::typed(&self.json).map_err(|cause| self.refusal(&cause))
    }

    /// The error for a file that is not as eotvos writes it.
    pub fn refusal(&self, cause: &str) -> Error {
        Error::input(self.path.display(), format!("is no whole result of eotvos: {cause}"))
    }
}
