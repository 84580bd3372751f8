//! Writing a static model in format 1.0.

use eotvos_core::earth::gravity::GravityModel;

/// The model with its sigmas as formal errors, to the last bit. The `remark` is free text of one line.
pub fn text(model: &GravityModel, name: &str, remark: &str, has_tide_system: bool) -> String {
    // Fortran's and C's readers expect a sign and two digits in the exponent.
    let number = |value: f64, digits: usize| {
        let plain = format!("{value:.digits$e}");
        let (mantissa, exponent) = plain.split_once('e').unwrap_or((&plain, "0"));
        let (sign, size) = exponent.strip_prefix('-').map_or(('+', exponent), |size| ('-', size));
        format!("{mantissa}e{sign}{size:0>2}")
    };
    let keywords = [
        ("product_type", "gravity_field".to_owned()),
        ("modelname", name.to_owned()),
        ("earth_gravity_constant", number(model.gm, 16)),
        ("radius", number(model.radius, 16)),
        ("max_degree", model.degree().to_string()),
        ("errors", "formal".to_owned()),
        ("norm", "fully_normalized".to_owned()),
        ("tide_system", if has_tide_system { model.tide_system.word() } else { "unknown" }.to_owned()),
    ];
    let rule = "=".repeat(72);
    let mut text = format!("{}\n\nbegin_of_head {rule}\n", remark.replace(['\n', '\r'], " "));
    text.extend(keywords.map(|(key, value)| format!("{key:<24}{value}\n")));
    text += &format!(
        "\nkey {:>4} {:>4} {:>24} {:>24} {:>12} {:>12}\nend_of_head {rule}\n",
        "L", "M", "C", "S", "sigma_C", "sigma_S"
    );
    for (n, m) in (0..=model.degree()).flat_map(|n| (0..=n).map(move |m| (n, m))) {
        let ([c, s], [sigma_c, sigma_s]) = (
            model.coefficient(n, m).map(|value| number(value, 16)),
            model.sigma(n, m).map(|value| number(value, 5)),
        );
        text += &format!("gfc {n:>4} {m:>4} {c:>24} {s:>24} {sigma_c:>12} {sigma_s:>12}\n");
    }
    text
}
