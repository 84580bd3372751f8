//! The order of the modules that `src/lib.rs` states, and that of the crates.

use std::fs;
use std::path::{Path, PathBuf};

/// The modules that some code declares, but for those that only tests have.
fn modules(code: &str) -> Vec<&str> {
    let (mut names, mut is_for_tests) = (Vec::new(), false);
    for line in code.lines() {
        if line.starts_with("#[") {
            is_for_tests |= line.starts_with("#[cfg(test)") || line.starts_with("#[cfg(any(test,");
            continue;
        }
        if let [.., "mod", name] = line.split(' ').collect::<Vec<_>>()[..] {
            names.extend(name.strip_suffix(';').filter(|_| !is_for_tests));
        }
        is_for_tests = false;
    }
    names
}

/// The files of a module and of all within it, each with its code before the tests.
fn sources(parent: &Path, name: &str) -> Vec<(PathBuf, String)> {
    let folder = parent.join(name);
    let path =
        Some(folder.join("mod.rs")).filter(|path| path.exists()).unwrap_or(folder.with_extension("rs"));
    let text = fs::read_to_string(&path).unwrap();
    let code = text.split("mod tests {").next().unwrap();
    let mut all: Vec<_> = modules(code).into_iter().flat_map(|name| sources(&folder, name)).collect();
    all.push((path, code.to_owned()));
    all
}

/// The word after each `crate::` outside a comment. It is empty for `crate::{`.
fn imports(line: &str) -> impl Iterator<Item = &str> {
    let paths = line.split("//").next().unwrap().split("crate::").skip(1);
    paths.map(|path| path.split(|letter: char| !letter.is_alphanumeric() && letter != '_').next().unwrap())
}

#[test]
fn each_module_imports_only_from_the_groups_above_its_own() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let library = fs::read_to_string(root.join("lib.rs")).unwrap().replace('\r', "");
    let (mut above, mut breaches) = (Vec::new(), Vec::new());
    for group in library.split("\n\n").map(modules) {
        for &module in &group {
            for (path, code) in sources(&root, module) {
                for (number, line) in (1..).zip(code.lines()) {
                    if imports(line).any(|name| name != module && !above.contains(&name)) {
                        breaches.push(format!("{}:{number}: {}", path.display(), line.trim()));
                    }
                }
            }
        }
        above.extend(group);
    }
    assert!(above.contains(&"scoring") && above.contains(&"cli"), "lib.rs was misread: {above:?}");
    assert!(breaches.is_empty(), "these name no module of an earlier group:\n{}", breaches.join("\n"));
}

#[test]
fn the_estimators_depend_on_no_crate_that_has_the_truth() {
    for name in ["numerics", "core", "io", "estimation"] {
        let manifest = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("crates/{name}/Cargo.toml"));
        assert!(!fs::read_to_string(manifest).unwrap().contains("eotvos-simulation"), "{name}");
    }
}
