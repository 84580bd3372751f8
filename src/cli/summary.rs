//! What a command found: as JSON for programs, and as text for people, with the verdict first.

use serde::{Serialize, Serializer};

use crate::assessment::{IcmScore, true_icm};
use crate::calibration::icm::{Element, Icm, PAIRS};
use crate::calibration::three_step::{self, Iteration, SampleCounts, ThreeStepEstimate};
use crate::dataset::InstrumentTruth;

#[derive(Serialize)]
pub(crate) struct Summary {
    pub dataset: String,
    #[serde(serialize_with = "by_name")]
    pub results: Vec<MethodResult>,
}

/// One method's estimate, with its score if the truth is known.
#[derive(Serialize)]
#[serde(untagged)]
pub(crate) enum MethodResult {
    ThreeStep {
        #[serde(flatten)]
        estimate: ThreeStepEstimate,
        #[serde(flatten)]
        score: Option<IcmScore>,
    },
}

fn by_name<S: Serializer>(results: &[MethodResult], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(results.iter().map(|result| (result.name(), result)))
}

impl Summary {
    pub fn json(&self) -> String {
        serde_json::to_string_pretty(self).expect("all keys are text") + "\n"
    }

    pub fn text(&self) -> String {
        let results: String = self.results.iter().map(|result| result.text() + "\n").collect();
        format!("{results}Dataset: {}\n", self.dataset)
    }

    /// Repeats the methods' warnings on standard error, where redirecting the results does not hide them.
    pub fn warn(&self) {
        for result in &self.results {
            result.warnings().iter().for_each(|warning| eprintln!("warning: {}: {warning}", result.name()));
        }
    }
}

impl MethodResult {
    pub fn three_step(estimate: ThreeStepEstimate, truth: Option<&InstrumentTruth>) -> Self {
        let score = truth.and_then(true_icm).map(|truth| IcmScore::new(&estimate.icm, &truth));
        Self::ThreeStep { estimate, score }
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::ThreeStep { .. } => three_step::NAME,
        }
    }

    fn warnings(&self) -> &[String] {
        match self {
            Self::ThreeStep { estimate, .. } => &estimate.warnings,
        }
    }

    fn text(&self) -> String {
        let Self::ThreeStep { estimate, score } = self;
        let state = if estimate.converged { "converged" } else { "NOT CONVERGED" };
        let (verdict, tables) = match score {
            Some(score) => scored(score),
            None => unscored(&estimate.icm, &estimate.icm_sigma),
        };
        let mut lines = vec![format!("{}: {state}; {verdict}", self.name())];
        lines.extend(self.warnings().iter().map(|warning| format!("Warning: {warning}")));
        lines.extend([String::new(), tables]);
        lines.extend(convergence(&estimate.history));
        if !estimate.zeroed.is_empty() {
            lines.push(format!("Set to zero by the final check: {}", estimate.zeroed.join("  ")));
        }
        let SampleCounts { used, unusable, missing, dropped, .. } = estimate.samples;
        lines.push(format!(
            "Samples: {used} used, {unusable} unusable, {missing} missing, {dropped} dropped\n"
        ));
        lines.join("\n")
    }
}

/// The verdict and the tables when the truth is known.
fn scored(score: &IcmScore) -> (String, String) {
    let verdict = format!(
        "{} of {} elements within requirement; RMS gamma {:.2}, largest {:.2} ({})",
        score.within_requirement,
        Element::COUNT,
        score.gamma_rms,
        score.gamma_largest,
        score.gamma.largest().0
    );
    let cell = |at| format!("{:.2}{}", score.gamma[at], if score.gamma[at].abs() > 1.0 { '*' } else { ' ' });
    (verdict, format!("Gamma: error over required accuracy, * where above 1\n\n{}", tables(&[&cell])))
}

/// The verdict and the tables when it is not.
fn unscored(icm: &Icm, sigma: &Icm) -> (String, String) {
    let within = |at| sigma[at] <= Icm::REQUIRED_ACCURACY[at];
    let count = Element::all().filter(|&at| within(at)).count();
    let verdict =
        format!("{count} of {} standard errors within requirement; truth not known", Element::COUNT);
    let value = |at| format!("{:.8} ", icm[at]);
    let error = |at| format!("±{:.8}{}", sigma[at], if within(at) { ' ' } else { '*' });
    let heading = "Inverse calibration matrices and standard errors, * where above the required accuracy";
    (verdict, format!("{heading}\n\n{}", tables(&[&value, &error])))
}

/// Three aligned tables, with one line for each kind of cell in each row. Cells end in a mark or a space.
fn tables(cells: &[&dyn Fn(Element) -> String]) -> String {
    let widths = cells.iter().flat_map(|cell| Element::all().map(|at| cell(at).chars().count()));
    let width = widths.fold(9, usize::max) + 1;
    let line = |label: &str, cells: [String; 6]| {
        let cells: String = cells.iter().map(|cell| format!("{cell:>width$}")).collect();
        format!("{label:<8}{}\n", cells.trim_end())
    };
    let table = |pair: usize| {
        let columns = ["comm. x ", "comm. y ", "comm. z ", "diff. x ", "diff. y ", "diff. z "];
        let mut table = line(&format!("Pair {}", PAIRS[pair]), columns.map(String::from));
        for (row, label) in ["  x", "  y", "  z"].into_iter().enumerate() {
            for (kind, cell) in cells.iter().enumerate() {
                let cells = std::array::from_fn(|column| cell(Element { pair, row, column }));
                table += &line(if kind == 0 { label } else { "" }, cells);
            }
        }
        table
    };
    [0, 1, 2].map(table).join("\n")
}

/// A line for each step of each pass.
fn convergence(history: &[Iteration]) -> Vec<String> {
    let steps = history.chunk_by(|a, b| (a.pass, a.step) == (b.pass, b.step)).map(|step| {
        let (first, last) = (step[0], step[step.len() - 1]);
        format!(
            "{:>6}{:>6}{:>12}{:>12.3}{:>12.3}",
            first.pass,
            first.step,
            step.len(),
            first.change,
            last.change
        )
    });
    let heading = [
        "Convergence: largest change over required accuracy",
        "  pass  step  iterations       first        last",
    ];
    heading.map(String::from).into_iter().chain(steps).chain([String::new()]).collect()
}
