//! A campaign's checks as JUnit XML.

use eotvos_io::formats::markup::escaped;

use super::checks::Check;

pub(crate) fn junit(suite: &str, checks: &[Check]) -> String {
    let (suite, failures) = (escaped(suite), checks.iter().filter(|check| !check.passed).count());
    let case = |check: &Check| {
        let (name, detail) = (escaped(&check.name), escaped(&check.detail));
        let result = if check.passed {
            format!("<system-out>{detail}</system-out>")
        } else {
            format!("<failure message=\"{detail}\"/>")
        };
        format!("    <testcase classname=\"{suite}\" name=\"{name}\">{result}</testcase>\n")
    };
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n  \
         <testsuite name=\"{suite}\" tests=\"{}\" failures=\"{failures}\" errors=\"0\">\n{}  </testsuite>\n</testsuites>\n",
        checks.len(),
        checks.iter().map(case).collect::<String>()
    )
}
