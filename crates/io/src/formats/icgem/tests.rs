//! The reader's rules, shown on models of degree 2.

use std::fmt::Write;

use eotvos_numerics::testing::seeded;
use proptest::prelude::*;

use super::*;

/// The text of a model whose C21 and S21 are given by `lines`, which begin in line 8.
fn file(keyword: &str, lines: &str) -> String {
    format!(
        "gravity_constant 4.9D12\nradius 1.738d6\nmax_degree 2\n{keyword}\nend_of_head ====\ngfc 2 0 -1 0\ngfc 2 2 3 4\n{lines}"
    )
}

fn read(text: &str, epoch: Option<&str>) -> Result<GravityModel> {
    parse(text, "moon.gfc", epoch.map(|date| Epoch::parse(date).unwrap()), None)
}

/// The values are of order 10, and an MJD resolves 2e-14 years.
#[track_caller]
fn assert_c21(text: &str, epoch: Option<&str>, expected: [f64; 2]) {
    let found = read(text, epoch).unwrap().coefficient(2, 1);
    assert!((found[0] - expected[0]).hypot(found[1] - expected[1]) < 1e-12, "{found:?}");
}

#[track_caller]
fn assert_refused(result: Result<GravityModel>, line: usize, cause: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.starts_with(&format!("moon.gfc:{line}: ")) && message.contains(cause), "{message}");
}

#[test]
fn the_files_own_constants_are_used_and_degrees_0_and_1_may_be_left_out() {
    let model = read(&file("tide_system zero tide", "GFC 2 1 .5D-1 -2d0 0 0 a remark"), None).unwrap();
    assert_eq!((model.gm, model.radius), (4.9e12, 1.738e6));
    assert_eq!(
        [(0, 0), (1, 1), (2, 1)].map(|(n, m)| model.coefficient(n, m)),
        [[1.0, 0.0], [0.0, 0.0], [0.05, -2.0]]
    );
}

#[test]
fn free_text_is_not_taken_for_keywords() {
    for preface in
        ["radius and GM follow the IERS\nFormat of this file: ICGEM\n", "radius 1\nbegin_of_head\n"]
    {
        assert_eq!(read(&(preface.to_owned() + &file("", "gfc 2 1 0 0")), None).unwrap().radius, 1.738e6);
    }
}

#[test]
fn a_misspelt_keyword_and_a_body_that_contradicts_the_constant_are_refused() {
    for (line, cause) in
        [("tide_sytem zero_tide", "mean tide_system?"), ("normalization unnormalized", "mean norm?")]
    {
        assert_refused(read(&file(line, "gfc 2 1 0 0"), None), 4, cause);
    }
    let moon = file("body moon", "gfc 2 1 0 0");
    assert!(read(&moon, None).is_ok());
    assert_refused(read(&moon.replace("4.9D12", "3.986004415e14"), None), 4, "not the Earth");
}

/// The normalised functions of degree 2 are √5 P20, √(5/3) P21 and √(5/12) P22.
#[test]
fn unnormalised_coefficients_are_normalised() {
    let model = read(&file("norm unnormalized", "gfc 2 1 2 0"), None).unwrap();
    for (order, (given, square)) in
        [(-1.0, 5.0_f64), (2.0, 5.0 / 3.0), (3.0, 5.0 / 12.0)].into_iter().enumerate()
    {
        assert!((model.coefficient(2, order)[0] * square.sqrt() - given).abs() < 4.0 * f64::EPSILON);
    }
}

#[test]
fn format_1_adds_trend_and_waves_only_at_a_stated_epoch() {
    let lines = "dot 2 1 1 2 0 0\ngfct 2 1 10 20 0 0 20040101\nacos 2 1 3 0 0 0 2.0\nasin 2 1 0 5 0 0 4.0\n";
    let text = file("", lines);
    assert_c21(&text, None, [10.0, 20.0]);
    assert_c21(&text, Some("2004-01-01"), [10.0 + 3.0, 20.0]);
    // 365.25 days on: half of the one period, a quarter of the other.
    assert_c21(&text, Some("2004-12-31T06:00"), [10.0 + 1.0 - 3.0, 20.0 + 2.0 + 5.0]);
}

#[test]
fn format_2_takes_the_lines_whose_interval_holds_the_epoch() {
    let lines = "gfct 2 1 1 2 20000101.0000 20040101.0060\ntrnd 2 1 7 7 20000101.0000 20040101.0060\n\
                 gfct 2 1 10 20 20040101.0100 20060101\ntrnd 2 1 1 2 20040101.0100 20060101\n\
                 acos 2 1 3 0 20040101.0100 20060101 2\n";
    let text = file("format icgem2.0", lines);
    assert_c21(&text, Some("2000-01-01"), [1.0, 2.0]);
    assert_c21(&text, Some("2004-01-01T01:00"), [10.0 + 3.0, 20.0]);
    assert_c21(&text, Some("2004-12-31T07:00"), [10.0 + 1.0 - 3.0, 20.0 + 2.0]);
    assert_refused(read(&text, None), 8, "--epoch");
    assert_refused(read(&text, Some("1999-12-31")), 8, "no value at 1999-12-31");
    assert_refused(read(&text, Some("2006-01-01")), 10, "until 2006-01-01");
}

#[test]
fn intervals_that_contradict_each_other_are_refused_at_any_epoch() {
    for (second, cause) in [
        ("gfct 2 1 1 2 20030101 20060101", "overlap"),
        ("trnd 2 1 1 2 20040101 20060101", "beyond its gfct"),
        ("gfct 2 1 1 2 20060101 20050101", "must end after"),
    ] {
        let text = file("format icgem2.0", &format!("gfct 2 1 1 2 20000101 20040101\n{second}"));
        assert_refused(read(&text, Some("2001-01-01")), 9, cause);
    }
}

#[test]
fn bad_data_lines_are_refused_with_their_number() {
    for (lines, line, cause) in [
        ("", 7, "without degree 2, order 1"),
        ("gfc 2 1 1", 8, "incomplete"),
        ("gfc 2 1 1.5e-10 2.5e-1", 8, "cut short inside S"),
        ("gfc 2 0 1 0", 8, "line 6 already"),
        ("gfc 2 3 1 0", 8, "order 3 is above degree 2"),
        ("gfc 3 0 1 0", 8, "above the header's max_degree"),
        ("gfc 2 -1 1 0", 8, "not a whole number"),
        ("gfc 2 1 NaN 0", 8, "not a finite number"),
        ("gcf 2 1 1 0", 8, "unknown key"),
        ("gfct 2 1 1 0 0 0", 8, "expected t0"),
        ("gfct 2 1 1 0 20040230", 8, "not a date"),
        ("gfc 2 1 1 0\ntrnd 2 1 1 0", 9, "no gfct line"),
        ("gfct 2 1 1 0 20040101\nasin 2 1 1 0 0", 9, "not positive"),
        ("gfct 2 1 1 0 20040101\nasin 2 1 1 0 1\nasin 2 1 1 0 1.0", 10, "line 9 already"),
    ] {
        assert_refused(read(&file("", lines), None), line, cause);
    }
}

#[test]
fn bad_headers_are_refused_with_their_line() {
    for keyword in ["format icgem3.0", "norm schmidt", "product_type topography", "radius -1", "radius 2"] {
        assert_refused(read(&file(keyword, "gfc 2 1 0 0"), None), 4, keyword.split(' ').next().unwrap());
    }
    assert_refused(read(&file("", "").replace("radius", "size"), None), 5, "without radius");
    assert_refused(read(&file("", "").replace("end_of_head", ""), None), 6, "end_of_head");
}

/// The text of a model of the Earth with this C20.
fn earth(keyword: &str, c20: &str) -> String {
    let text =
        file(keyword, "gfc 2 1 0 0").replace("4.9D12", "3.986004415e14").replace("1.738d6", "6378136.3");
    text.replace("2 0 -1 0", &format!("2 0 {c20} 0"))
}

/// The values are EGM2008's in its two systems, and the second with the tide of Sun and Moon.
#[test]
fn a_tide_system_that_is_not_stated_follows_from_c20_with_a_caveat() {
    for (c20, expected) in [
        ("-4.841651e-4", TideSystem::Free),
        ("-4.841693e-4", TideSystem::Zero),
        ("-4.841832e-4", TideSystem::Mean),
    ] {
        let model = read(&earth("", c20), None).unwrap();
        assert_eq!(model.tide_system, expected);
        assert!(model.caveat.unwrap().ends_with(expected.word()));
    }
    for keyword in ["tide_system tide_free", "tide-system: tide free", "tide_system = tide_free"] {
        let model = read(&earth(keyword, "-4.841693e-4"), None).unwrap();
        assert_eq!((model.tide_system, model.caveat), (TideSystem::Free, None), "{keyword}");
    }
}

#[test]
fn units_and_normalisation_are_stated_or_refused() {
    let text = earth("", "-4.841651e-4");
    assert_eq!(read(&text.replace("6378136.3", "6378.125 km"), None).unwrap().radius, 6_378_125.0);
    assert_refused(read(&text.replace("6378136.3", "6378.1363"), None), 2, "kilometres");
    assert_refused(read(&text.replace("e14", "e5"), None), 1, "kilometres");
    assert_refused(read(&earth("", "-1.08263e-3"), None), 5, "norm unnormalized");
}

#[test]
fn the_degree_read_is_within_both_the_model_and_the_limit() {
    let text = file("", "gfc 2 1 0 0");
    assert_refused(parse(&text, "moon.gfc", None, Some(3)), 3, "ends at degree 2");
    let huge = text.replace("max_degree 2", "max_degree 999999999");
    assert_refused(read(&huge, None), 3, "limit of 2700");
    assert_eq!(parse(&huge, "moon.gfc", None, Some(2)).unwrap().degree(), 2);
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn lines_in_any_order_are_read_exactly_and_no_cut_changes_a_value_silently(
        values in prop::collection::vec([-1e-3..1e-3_f64, -1e-3..1e-3_f64], 12),
        sequence in Just((0..12).collect::<Vec<usize>>()).prop_shuffle(),
    ) {
        let terms: Vec<_> = (2..=4).flat_map(|n| (0..=n).map(move |m| (n, m))).collect();
        let mut text = "earth_gravity_constant 4e14\nradius 6e6\nmax_degree 4\nend_of_head\n".to_owned();
        for index in sequence {
            let (n, m) = terms[index];
            let [c, s] = values[index];
            writeln!(text, "gfc {n} {m} {c:e} {s:e}").unwrap();
        }
        prop_assert!(read(&text, None).is_ok());
        for model in (0..=text.len()).filter_map(|length| read(&text[..length], None).ok()) {
            let found: Vec<_> = terms.iter().map(|&(n, m)| model.coefficient(n, m)).collect();
            prop_assert_eq!(&found, &values);
        }
    }
}
