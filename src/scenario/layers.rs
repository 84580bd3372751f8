//! Finding a scenario, and laying it over those that it extends.

use std::path::Path;

use eotvos_core::error::{Error, Result, suggestion};
use eotvos_core::settings::{FileName, Node, Source, Value, steps};
use eotvos_io::formats::text;

/// The scenarios inside the program.
pub(crate) const SHIPPED: &[(&str, &str)] = &[
    ("goce", include_str!("../../scenarios/goce.toml")),
    ("goce-as-flown", include_str!("../../scenarios/goce-as-flown.toml")),
    ("goce-beyond-limits", include_str!("../../scenarios/goce-beyond-limits.toml")),
    ("goce-budget", include_str!("../../scenarios/goce-budget.toml")),
    ("goce-commissioning", include_str!("../../scenarios/goce-commissioning.toml")),
    ("goce-external", include_str!("../../scenarios/goce-external.toml")),
    ("goce-faults", include_str!("../../scenarios/goce-faults.toml")),
    ("goce-five", include_str!("../../scenarios/goce-five.toml")),
    ("goce-k2", include_str!("../../scenarios/goce-k2.toml")),
    ("goce-misaligned-accelerometer", include_str!("../../scenarios/goce-misaligned-accelerometer.toml")),
    ("goce-monte-carlo", include_str!("../../scenarios/goce-monte-carlo.toml")),
    ("goce-recovery", include_str!("../../scenarios/goce-recovery.toml")),
    ("goce-science", include_str!("../../scenarios/goce-science.toml")),
    ("goce-shaking", include_str!("../../scenarios/goce-shaking.toml")),
    ("goce-star-tracker", include_str!("../../scenarios/goce-star-tracker.toml")),
    ("goce-twenty-cases", include_str!("../../scenarios/goce-twenty-cases.toml")),
    ("grace", include_str!("../../scenarios/grace.toml")),
    ("grace-kinematic", include_str!("../../scenarios/grace-kinematic.toml")),
    ("grace-monte-carlo", include_str!("../../scenarios/grace-monte-carlo.toml")),
    ("nggm", include_str!("../../scenarios/nggm.toml")),
    ("nggm-layouts", include_str!("../../scenarios/nggm-layouts.toml")),
    ("nggm-shaking", include_str!("../../scenarios/nggm-shaking.toml")),
    ("swarm", include_str!("../../scenarios/swarm.toml")),
    ("swarm-kinematic", include_str!("../../scenarios/swarm-kinematic.toml")),
    ("swarm-recovery", include_str!("../../scenarios/swarm-recovery.toml")),
];

/// The longest chain of `extends`.
const DEEPEST: usize = 32;

/// The values of a scenario, laid over those of the scenarios that it extends.
#[derive(Clone)]
pub(crate) struct Written {
    /// Its file's name without the extension, or its shipped name.
    pub name: String,
    pub is_shipped: bool,
    pub(super) tree: Node,
}

impl Written {
    /// By path or by shipped name.
    pub fn load(name: &str) -> Result<Self> {
        let top = open(name, Path::new(""), true)?.map_err(|cause| Error::input(name, cause))?;
        let path = Path::new(name);
        let is_shipped = SHIPPED.iter().any(|shipped| shipped.0 == name) && !path.is_file();
        let name = path.file_stem().map_or(name.into(), |stem| stem.to_string_lossy()).into_owned();
        Ok(Self { name, is_shipped, tree: extend(top, 0)? })
    }

    pub fn parse(name: &str, text: &str) -> Result<Self> {
        Ok(Self {
            name: name.to_owned(),
            is_shipped: false,
            tree: extend(Node::parse(&Source::named(name), text)?, 0)?,
        })
    }
}

/// A file in `folder`, or else a shipped scenario. The inner error is that there is neither.
fn open(name: &str, folder: &Path, files: bool) -> Result<std::result::Result<Node, String>> {
    let path = folder.join(name);
    let shipped = SHIPPED.iter().find(|shipped| shipped.0.eq_ignore_ascii_case(name));
    if files && path.exists() && !(path.is_dir() && shipped.is_some()) {
        return Node::parse(&Source::file(&path), &text::read(&path)?).map(Ok);
    }
    match shipped {
        Some((name, text)) => Node::parse(&Source::named(format!("{name} (shipped)")), text).map(Ok),
        None if path.with_added_extension("toml").is_file() => {
            Ok(Err(format!("no such file; did you mean \"{name}.toml\"?")))
        }
        None => {
            let names: Vec<_> = SHIPPED.iter().map(|shipped| shipped.0).collect();
            Ok(Err(format!("no such file or shipped scenario; {}", suggestion(name, &names))))
        }
    }
}

fn extend(mut scenario: Node, depth: usize) -> Result<Node> {
    let Some(extends) = scenario.remove("extends") else { return Ok(scenario) };
    let Value::Text(name) = &extends.value else {
        return Err(extends.error("extends: expected the name or path of a scenario, in quotes"));
    };
    if depth == DEEPEST {
        return Err(extends.error(format!(
            "extends: the scenarios extend one another in a circle, or more than {DEEPEST} deep"
        )));
    }
    // A shipped name always means the shipped scenario here, whatever files lie around.
    let files = SHIPPED.iter().all(|shipped| !shipped.0.eq_ignore_ascii_case(name));
    let base = open(name, &extends.source.folder, files)?
        .map_err(|cause| extends.error(format!("extends \"{name}\": {cause}")))?;
    let mut merged = extend(base, depth + 1)?;
    merged.merge(scenario);
    Ok(merged)
}

/// The path, if this text under this key names a file.
pub(super) fn file_named(key: &str, node: &Node, text: &str) -> Option<String> {
    steps(key)
        .any(|step| ["gravity", "model", "covariance", "icm", "orientation", "space_weather"].contains(&step))
        .then(|| FileName::given_in(node, text).0)
        .filter(|name| Path::new(name).is_absolute())
}

/// Values as TOML that names files by their full paths.
pub(super) fn text(tree: &Node) -> String {
    let whole =
        tree.to_toml("", &|key, node, text| file_named(key, node, text).unwrap_or_else(|| text.to_owned()));
    whole.as_table().map(toml::Table::to_string).unwrap_or_default()
}
