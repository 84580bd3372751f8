//! The files of a recovery: an ICGEM model of each solution, and the triangles and the covariance in HDF5.

use eotvos_core::error::Result;
use eotvos_io::dataset::SOFTWARE;
use eotvos_io::dataset::table::{self, Array, FIELD, Values};
use eotvos_io::formats::icgem;
use eotvos_io::places::Output;
use eotvos_numerics::harmonics::solid::Numbering;

use super::{FieldResult, RecoveryResult};

const COEFFICIENTS: &str = "field.h5";

/// [C, S] of a solution, by degree and order.
type Entry = fn(&FieldResult, usize, usize) -> Option<[f64; 2]>;

fn array(name: &str, dimensions: &[&'static str], long_name: &str, values: Values) -> Array {
    Array {
        name: name.to_owned(),
        dimensions: dimensions.to_vec(),
        units: "1",
        long_name: long_name.to_owned(),
        values,
    }
}

/// The coefficients, sigmas and errors as arrays with a row for each degree, S at the negative orders and C
/// at the others.
fn triangles(cases: &[(&str, &mut FieldResult)]) -> Vec<Array> {
    let degree = cases[0].1.estimate.degree as i64;
    let triangle = |name: &str, long_name: &str, value: Entry| {
        let indices = || {
            (0..=degree).flat_map(|n| {
                (-degree..=degree).map(move |m| (n as usize, m.unsigned_abs() as usize, usize::from(m < 0)))
            })
        };
        let values = cases.iter().flat_map(|(_, case)| {
            indices().map(move |(n, m, part)| {
                (m <= n).then(|| value(case, n, m)).flatten().map_or(f64::NAN, |pair| pair[part])
            })
        });
        array(name, &["solution", "degree", "order"], long_name, Values::Numbers(values.collect()))
    };
    vec![
        array(
            "solution",
            &[],
            "treatment of the data",
            Values::Texts(cases.iter().map(|case| case.0.to_owned()).collect()),
        ),
        array("degree", &[], "degree", Values::Integers((0..=degree).collect())),
        array("order", &[], "order, negative for S", Values::Integers((-degree..=degree).collect())),
        triangle("coefficient", "fully normalised coefficient", |case, n, m| {
            Some(case.estimate.model.coefficient(n, m))
        }),
        triangle("sigma", "formal error", |case, n, m| Some(case.estimate.model.sigma(n, m))),
        triangle("error", "estimate less truth", |case, n, m| {
            Some(case.score.as_ref()?.difference.coefficient(n, m))
        }),
    ]
}

fn covariance(numbering: Numbering, values: Vec<f64>) -> Vec<Array> {
    let numbers = || Values::Integers((0..numbering.count() as i64).collect());
    let (degrees, orders) =
        numbering.each().map(|(n, m, part)| (n as i64, m as i64 * (1 - 2 * part as i64))).unzip();
    vec![
        array("row", &[], "number of a coefficient", numbers()),
        array("column", &[], "number of a coefficient", numbers()),
        array("row_degree", &["row"], "degree", Values::Integers(degrees)),
        array("row_order", &["row"], "order, negative for S", Values::Integers(orders)),
        array(
            "covariance",
            &["row", "column"],
            "covariance of the recovered coefficients",
            Values::Numbers(values),
        ),
    ]
}

impl RecoveryResult {
    /// Writes the files, which name the `dataset` that they are of, and notes where.
    pub fn stage(&mut self, output: &mut Output, dataset: &str) -> Result<()> {
        let Self { coefficients, field, compared, .. } = self;
        let whole = field
            .estimate
            .covariance
            .take()
            .map(|values| covariance(Numbering { degree: field.estimate.degree }, values));
        let attributes = [
            ("dataset", dataset.to_owned()),
            ("gm", field.estimate.model.gm.to_string()),
            ("radius", field.estimate.model.radius.to_string()),
        ];
        let mut cases = vec![("recovered", field)];
        cases.extend(compared.iter_mut().map(|(name, case)| (name.as_str(), case)));
        for (name, FieldResult { model, estimate, .. }) in &mut cases {
            let file = format!("{name}.gfc");
            let remark = format!(
                "Estimated by {SOFTWARE} (observations: {}, solver: {}).",
                estimate.from, estimate.solver
            );
            output.stage_text(
                &file,
                &icgem::write::text(
                    &estimate.model,
                    &format!("eotvos_{name}"),
                    &remark,
                    estimate.has_tide_system,
                ),
            )?;
            *model = Some(output.published(&file).display().to_string());
        }
        let mut arrays = triangles(&cases);
        arrays.extend(whole.into_iter().flatten());
        *coefficients = Some(output.published(COEFFICIENTS).display().to_string());
        table::write(output.stage(COEFFICIENTS), &FIELD, &attributes, arrays)
    }
}
