//! The page of a campaign.

use std::f64::consts::TAU;

use serde_json::Value;

use super::calibration::icm_maps;
use super::page::{Page, Section, Verdict, heading};
use super::plot::{Axis, Chart, Figure, GREY, INK, PALETTE, Series, Shades, Style};
use super::stored::{Stored, entries, items, number, pairs};
use crate::assessment::{Method, array_name};
use crate::dataset::table::{CAMPAIGN, Table};
use crate::error::Result;

/// The most drivers that are drawn, and the most letters of their names.
const DRIVERS: usize = 12;
const LETTERS: usize = 62;

/// The shares of the values (%) in even bins over a range, and the bins' width. What lies beyond counts to the end.
fn histogram(values: &[f64], [low, high]: [f64; 2]) -> (Series, f64) {
    let values: Vec<f64> = values.iter().copied().filter(|value| value.is_finite()).collect();
    let mut shares = vec![0.0; ((2.0 * (values.len() as f64).sqrt()) as usize).clamp(8, 40)];
    let (width, last) = ((high - low) / shares.len() as f64, shares.len() - 1);
    values.iter().for_each(|value| {
        shares[(((value - low) / width) as usize).min(last)] += 100.0 / values.len() as f64
    });
    let steps = shares
        .iter()
        .enumerate()
        .flat_map(|(n, &share)| [n, n + 1].map(|edge| [low + edge as f64 * width, share]));
    let outline = [[low, 0.0]].into_iter().chain(steps).chain([[high, 0.0]]);
    (Series::new("", Style::Area, PALETTE[0], outline.filter(|_| !values.is_empty())), width)
}

fn histograms(method: Method, table: &Table) -> Result<Figure> {
    let read = |quantity: &str| table.numbers(&array_name(method, quantity)).map(Option::unwrap_or_default);
    let caption = "Gamma is an error over its required accuracy. With honest error bars, the errors over their sigmas follow the normal curve; those beyond ±5 count to the ends.";
    let mut figure =
        Figure::new(&format!("{}-histograms", method.word()), "Over the runs", caption).grid(3, 270.0);
    for (quantity, label) in
        [("gamma_rms", "RMS gamma of a run"), ("gamma_largest", "largest gamma of a run")]
    {
        let values = read(quantity)?;
        let high = 1.05 * values.iter().copied().filter(|value| value.is_finite()).fold(1e-9, f64::max);
        figure = figure.chart(
            "",
            Chart::new(Axis::linear(label), Axis::linear("share of the runs (%)")).with([histogram(
                &values,
                [0.0, high],
            )
            .0]),
        );
    }
    let ratios: Vec<f64> =
        read("error")?.iter().zip(read("sigma")?).map(|(error, sigma)| error / sigma).collect();
    let (bins, width) = histogram(&ratios, [-5.0, 5.0]);
    let normal = (-50..=50)
        .map(|n| f64::from(n) / 10.0)
        .map(|x| [x, 100.0 * width * (-x * x / 2.0).exp() / TAU.sqrt()]);
    let chart = Chart::new(Axis::linear("error / sigma"), Axis::linear("share of the errors (%)"));
    Ok(figure.chart("", chart.with([bins, Series::new("normal distribution", Style::Dashed, INK, normal)])))
}

fn drivers(method: Method, result: &Value) -> Figure {
    let all = entries(&result["drivers"]).flat_map(|(element, drivers)| {
        items(drivers).map(move |driver| {
            let name = format!("{element} ← {}", driver["input"].as_str().unwrap_or_default());
            (
                name.chars().take(LETTERS).collect::<String>(),
                number(&driver["correlation"]),
                driver["significant"] == true,
            )
        })
    });
    let mut strongest: Vec<_> = all.collect();
    strongest.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    strongest.truncate(DRIVERS);
    let bars = |name: &str, colour, is_significant: bool| {
        let own = (0..).zip(&strongest).filter(|(_, driver)| driver.2 == is_significant);
        Series::new(name, Style::Bars, colour, own.map(|(n, driver)| [driver.1, f64::from(n)]))
    };
    let names = Axis::named("", strongest.iter().map(|driver| &driver.0)).reversed();
    let chart = Chart::new(Axis::linear("rank correlation").over([-1.0, 1.0]), names)
        .with([bars("significant", PALETTE[0], true), bars("could be chance, among so many", GREY, false)]);
    let caption =
        "The errors that follow an input most closely. statistics.csv has the inputs of every element.";
    Figure::new(&format!("{}-drivers", method.word()), "Drivers", caption)
        .grid(1, 70.0 + 22.0 * strongest.len() as f64)
        .chart("", chart)
}

/// A row for all runs, and one for each group of them.
fn groups(method: Method, json: &Value) -> Vec<Vec<String>> {
    let row = |label: String, result: &Value| {
        let shown = |key: &str, unit: f64, digits: usize| {
            result[key].as_f64().map_or(String::new(), |value| format!("{:.digits$}", unit * value))
        };
        let shares = ["coverage_1sigma", "coverage_3sigma"].map(|key| shown(key, 100.0, 1));
        [
            label,
            shown("runs", 1.0, 0),
            shown("share_within_requirement", 100.0, 0),
            shown("gamma_rms", 1.0, 2),
            shown("gamma_largest", 1.0, 2),
        ]
        .into_iter()
        .chain(shares)
        .collect()
    };
    let group = |group: &Value| {
        let levels: Vec<_> = entries(&group["levels"])
            .map(|(key, level)| format!("{key} = {}", level.as_str().unwrap_or_default()))
            .collect();
        Some(row(levels.join(", "), group["results"].get(method.word())?))
    };
    let head = ["group", "runs", "meet (%)", "RMS gamma", "largest", "within 1 sigma (%)", "within 3 (%)"]
        .map(String::from)
        .into();
    [head, row("all".to_owned(), &json["results"][method.word()])]
        .into_iter()
        .chain(items(&json["groups"]).filter_map(group))
        .collect()
}

pub(super) fn page(stored: &Stored) -> Result<Page> {
    let (json, mut page) = (&stored.json, Page::new(stored.title()));
    let (table, text) = (stored.table(&json["dataset"], &CAMPAIGN)?, |value: &Value| {
        value.as_str().unwrap_or_default().to_owned()
    });
    for (method, result) in stored.results() {
        let (share, [low, high]) = (
            number(&result["share_within_requirement"]),
            [0, 1].map(|end| 100.0 * number(&result["share_interval"][end])),
        );
        let text = format!(
            "{}: {:.0} % of {} runs meet the requirement ({low:.0} to {high:.0} % at 95 % confidence)",
            method.word(),
            100.0 * share,
            json["runs"]
        );
        page.verdicts
            .extend((share + low + high).is_finite().then_some(Verdict { met: Some(share == 1.0), text }));
        let caption =
            "The standard deviation over the runs of each element's error, over its required accuracy.";
        let spread = Figure::new(&format!("{}-spread", method.word()), "Spread of gamma", caption);
        let spread = icm_maps(
            spread,
            pairs(&result["gamma_std"]),
            &Shades::rising(Axis::linear("deviation of gamma").over([0.0, 1.0])),
        );
        let histograms = table.as_ref().map(|table| histograms(method, table)).transpose()?;
        let figures = histograms.into_iter().chain([spread, drivers(method, result)]).collect();
        page.sections.push(Section {
            title: heading(method).to_owned(),
            table: groups(method, json),
            figures,
        });
    }
    let check = |check: &Value| Verdict {
        met: check["passed"].as_bool(),
        text: format!("{}: {}", text(&check["name"]), text(&check["detail"])),
    };
    page.verdicts.extend(items(&json["checks"]).map(check));
    if json["failed"] == json["runs"] {
        page.verdicts.push(Verdict { met: Some(false), text: "Every run failed.".to_owned() });
    }
    let unconverged = items(&json["unconverged_runs"]).count();
    page.warnings.extend(
        (unconverged > 0).then(|| format!("{unconverged} of {} runs did not converge", json["runs"])),
    );
    page.warnings.extend(
        items(&json["failures"])
            .map(|failure| format!("run {} failed: {}", failure["run"], text(&failure["cause"]))),
    );
    page.notes.extend(table.is_none().then(|| {
        "The histograms and the scenario are not shown, since campaign.h5 is not beside the results."
            .to_owned()
    }));
    page.reproduce("campaign", table.and_then(|table| table.text("scenario")));
    page.command = page.command.map(|command| format!("{command} --runs {}", json["runs"]));
    Ok(page)
}
