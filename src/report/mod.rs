//! The HTML page of a result, and its figures as SVG. `docs/report.md` describes them.
//!
//! It is made from the stored files alone, so a page that is remade is the page that was first written.

mod calibration;
mod campaign;
mod flight;
mod kinematic;
mod page;
mod plot;
mod recovery;
mod stored;
mod track;

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::assessment::Method;
use crate::dataset::Dataset;
use crate::dataset::staging::Staging;
use crate::error::{Error, Result};
use page::{Page, Section, Verdict};
use stored::{Stored, texts};

/// The figures of one method.
fn figures(method: Method, result: &Value, stored: &Stored) -> Result<Vec<plot::Figure>> {
    Ok(match method {
        Method::K2 => vec![calibration::rounds(result)],
        Method::ThreeStep => vec![calibration::gammas(method, result), calibration::convergence(result)],
        Method::External | Method::Joint => {
            vec![calibration::gammas(method, result), calibration::correlations(method, result)]
        }
        Method::StarTracker => vec![calibration::scale_factors(result)],
        Method::Kinematic => kinematic::figures(result, stored)?,
        Method::Process => vec![calibration::gradient_spectra(result)],
        Method::Recovery => recovery::figures(result, stored)?,
    })
}

/// The page of one run, or of one method on a dataset.
fn single(stored: &Stored) -> Result<Page> {
    let json = &stored.json;
    let verdict = |verdict: &Value| Verdict {
        met: verdict["met"].as_bool(),
        text: verdict["text"].as_str().unwrap_or_default().to_owned(),
    };
    let verdicts = json["verdicts"].as_array().into_iter().flatten().map(verdict).collect();
    let mut page = Page { verdicts, warnings: texts(&json["warnings"]), ..Page::new(stored.title()) };
    let dataset = stored
        .beside(&json["dataset"])
        .and_then(|path| Dataset::open(&path).ok())
        .map(Dataset::without_attitude);
    match dataset.as_ref().map(flight::figures) {
        Some(Ok(figures)) => {
            page.sections.push(Section { title: "The flight".to_owned(), figures, ..Section::default() })
        }
        Some(Err(error)) => page.notes.push(format!("The flight is not shown: {error}")),
        None => page.notes.push(
            "The flight is not shown, since there is no dataset in HDF5 beside the results.".to_owned(),
        ),
    }
    for (method, result) in stored.results() {
        page.warnings
            .extend(texts(&result["warnings"]).iter().map(|warning| format!("{}: {warning}", method.word())));
        page.sections.push(Section {
            title: page::heading(method).to_owned(),
            figures: figures(method, result, stored)?,
            ..Section::default()
        });
    }
    if let Some(settings) = json["settings"].as_str() {
        page.sources.push((
            format!("The settings with which {} was read", texts(&json["files"]).join(", ")),
            settings.to_owned(),
        ));
    }
    page.reproduce("run", dataset.and_then(|dataset| dataset.scenario()));
    Ok(page)
}

/// Writes the page and its figures for a result file or a folder, beside it or into `output`. Gives the page's path.
pub(crate) fn write(result: &Path, output: Option<&Path>) -> Result<PathBuf> {
    let stored = Stored::open(result)?;
    let mut page = if stored.is_campaign() { campaign::page(&stored)? } else { single(&stored)? };
    page.sections.iter_mut().for_each(|section| section.figures.retain(|figure| !figure.panels.is_empty()));
    let (folder, name) = (output.unwrap_or(&stored.folder), stored.page_name());
    let (figures, html) = (folder.join(format!("{name}-figures")), format!("{name}.html"));
    let (mut pages, mut pictures) = (Staging::new(folder)?, Staging::unlocked(&figures)?);
    let mut names = Vec::new();
    for figure in page.sections.iter().flat_map(|section| &section.figures) {
        let name = format!("{}.svg", figure.name);
        pictures.stage_text(&name, &figure.svg())?;
        names.push(name);
    }
    pages.stage_text(&html, &page.html())?;
    let earlier = std::fs::read_to_string(folder.join(&html)).unwrap_or_default();
    pictures.publish()?;
    // Only figures of the earlier page are removed, so that files which a user put there stay.
    for stale in
        page::figure_names(&earlier).map(|name| format!("{name}.svg")).filter(|name| !names.contains(name))
    {
        match std::fs::remove_file(figures.join(&stale)) {
            Err(cause) if cause.kind() != std::io::ErrorKind::NotFound => {
                return Err(Error::output(&figures.join(stale), cause));
            }
            _ => {}
        }
    }
    pages.publish().map(|()| folder.join(html))
}
