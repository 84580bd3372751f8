//! The page: the verdict, the figures by section, and what reproduces them. It has no script, and fetches nothing.

use std::collections::BTreeMap;

use eotvos_io::formats::markup::escaped;
use eotvos_io::plot::Figure;

/// The most lines of a list or table, and of a scenario. The result files have all.
const LONGEST: [usize; 2] = [60, 5000];
const FIGURE: &str = "<figure id=\"";

pub(super) struct Verdict {
    /// Whether the requirement is met; `None` if there is none, or the truth is not known.
    pub met: Option<bool>,
    pub text: String,
}

#[derive(Default)]
pub(super) struct Section {
    pub title: String,
    /// The rows of the section's table, of which the first is the head.
    pub table: Vec<Vec<String>>,
    pub figures: Vec<Figure>,
}

#[derive(Default)]
pub(super) struct Page {
    pub title: String,
    pub verdicts: Vec<Verdict>,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
    pub sections: Vec<Section>,
    pub command: Option<String>,
    /// The texts that reproduce the result, each after its name.
    pub sources: Vec<(String, String)>,
}

/// The names of the figures in a page's HTML.
pub(super) fn figure_names(html: &str) -> impl Iterator<Item = &str> {
    let names = html.split(FIGURE).skip(1).filter_map(|rest| rest.split('"').next());
    names.filter(|name| name.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_".contains(letter)))
}

/// The first of some lines, and then one that counts the others.
fn shortened(
    lines: impl ExactSizeIterator<Item = String>,
    most: usize,
    counted: impl Fn(String) -> String,
) -> String {
    let rest = lines.len().checked_sub(most + 1).map(|rest| counted(format!("… and {} more", rest + 1)));
    lines.take(most).chain(rest).collect()
}

fn table(rows: &[Vec<String>]) -> String {
    let row = |(n, cells): (usize, &Vec<String>)| {
        let tag = if n == 0 { "th" } else { "td" };
        format!(
            "<tr>{}</tr>\n",
            cells.iter().map(|cell| format!("<{tag}>{}</{tag}>", escaped(cell))).collect::<String>()
        )
    };
    let rows =
        shortened(rows.iter().enumerate().map(row), LONGEST[0], |rest| format!("<tr><td>{rest}</td></tr>"));
    if rows.is_empty() { rows } else { format!("<table>\n{rows}</table>\n") }
}

impl Page {
    pub fn new(title: String) -> Self {
        Self { title, ..Self::default() }
    }

    /// Adds the scenario that a `command` flies, if there is one. The `programs` are the commands of users' estimators, by name.
    pub fn reproduce(
        &mut self,
        command: &str,
        scenario: Option<String>,
        programs: &BTreeMap<String, String>,
    ) {
        let Some(text) = scenario else { return };
        let keys = text.parse::<toml::Table>().unwrap_or_default();
        let value = |key: &str| keys.get(key).and_then(toml::Value::as_integer);
        let run = value("run").filter(|&run| run > 0).map_or(String::new(), |run| format!(" --run {run}"));
        let option = |(name, command): (&String, &String)| {
            let command = if command == crate::program::FUNCTION { "PROGRAM" } else { command };
            Some(format!(" --estimator {name}={}", shlex::try_quote(command).ok()?))
        };
        let programs: String = programs.iter().filter_map(option).collect();
        self.command = Some(format!(
            "eotvos {command} scenario.toml --seed {}{run}{programs}",
            value("seed").unwrap_or(1)
        ));
        self.sources.push(("scenario.toml".to_owned(), text));
    }

    fn opening(&self) -> String {
        let count = |met: bool| self.verdicts.iter().filter(|verdict| verdict.met == Some(met)).count();
        let (class, sentence) = match (count(true), count(false)) {
            (0, 0) if self.verdicts.is_empty() => {
                ("", "No method was run, so there is nothing to hold against the requirements.".to_owned())
            }
            (0, 0) => {
                ("", "Nothing is scored: the truth is not known, or no requirement applies.".to_owned())
            }
            (1, 0) => ("met", "The requirement is met.".to_owned()),
            (_, 0) => ("met", "All requirements are met.".to_owned()),
            (0, 1) => ("missed", "The requirement is not met.".to_owned()),
            (met, missed) => (
                "missed",
                format!(
                    "{missed} of {} requirements {} not met.",
                    met + missed,
                    if missed == 1 { "is" } else { "are" }
                ),
            ),
        };
        let row = |Verdict { met, text }: &Verdict| {
            let (class, state) = met.map_or(("", "not scored"), |met| {
                if met { ("met", "✓ met") } else { ("missed", "✗ not met") }
            });
            format!("<tr><th class=\"state {class}\">{state}</th><td>{}</td></tr>\n", escaped(text))
        };
        let mut html = format!(
            "<p class=\"verdict {class}\">{sentence}</p>\n<table>\n{}</table>\n",
            self.verdicts.iter().map(row).collect::<String>()
        );
        if !self.warnings.is_empty() {
            let item = |text: String| format!("<li>{text}</li>\n");
            html += &format!(
                "<h3>Warnings</h3>\n<ul>\n{}</ul>\n",
                shortened(self.warnings.iter().map(|text| item(escaped(text))), LONGEST[0], item)
            );
        }
        html + &self
            .notes
            .iter()
            .map(|note| format!("<p class=\"note\">{}</p>\n", escaped(note)))
            .collect::<String>()
    }

    fn closing(&self) -> String {
        let command = self.command.iter().map(|command| {
            format!("<p>Save the scenario below, and run</p>\n<pre>{}</pre>\n", escaped(command))
        });
        let source = |(name, text): &(String, String)| {
            let lines: Vec<String> = text.lines().map(|line| escaped(line) + "\n").collect();
            format!(
                "<details><summary>{}</summary><pre>{}</pre></details>\n",
                escaped(name),
                shortened(lines.into_iter(), LONGEST[1], |rest| rest)
            )
        };
        command.chain(self.sources.iter().map(source)).collect()
    }

    pub fn html(&self) -> String {
        let figure = |figure: &Figure| {
            let (title, caption) = (escaped(&figure.title), escaped(&figure.caption));
            format!(
                "{FIGURE}{}\">\n<h3>{title}</h3>\n{}<figcaption>{caption}</figcaption>\n</figure>\n",
                figure.name,
                figure.svg()
            )
        };
        let parts = self.sections.iter().map(|section| {
            (
                section.title.as_str(),
                table(&section.table) + &section.figures.iter().map(figure).collect::<String>(),
            )
        });
        let mut links = String::new();
        let mut body = String::new();
        for (n, (title, html)) in
            parts.chain([("To reproduce it", self.closing())]).filter(|part| !part.1.is_empty()).enumerate()
        {
            links += &format!("<a href=\"#section-{n}\">{}</a>", escaped(title));
            body += &format!("<h2 id=\"section-{n}\">{}</h2>\n{html}", escaped(title));
        }
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">\n\
             <title>{title}</title>\n<style>\n{}</style>\n</head>\n<body>\n<h1>{title}</h1>\n{}<nav>{links}</nav>\n{body}\
             <footer>Made by eotvos {}. Each figure is also an SVG file, in the folder beside this page.</footer>\n</body>\n</html>\n",
            include_str!("page.css"),
            self.opening(),
            env!("CARGO_PKG_VERSION"),
            title = escaped(&self.title),
        )
    }
}
