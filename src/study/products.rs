//! The files that methods give besides their summary: accelerations, gradients and gravity fields.

use super::field_files;
use crate::assessment::Results;
use crate::dataset::GradientWriter;
use crate::dataset::staging::Staging;
use crate::earth::time::Epoch;
use crate::error::Result;
use crate::formats::json;

const GRADIENTS: &str = "gradients.h5";
const ACCELERATIONS: &str = "accelerations.h5";

/// Writes them, and notes where in the `results`. They name the `dataset` that they are of.
pub(crate) fn stage(results: &mut Results, staging: &mut Staging, dataset: &str, epoch: Epoch) -> Result<()> {
    if let Some(kinematic) = &mut results.kinematic {
        kinematic.estimate.series.write(&staging.stage(ACCELERATIONS), epoch)?;
        kinematic.accelerations = Some(staging.published(ACCELERATIONS).display().to_string());
    }
    if let Some(recovery) = &mut results.recovery {
        field_files::stage(recovery, staging, dataset)?;
    }
    let Some(process) = &mut results.process else { return Ok(()) };
    let mut writer = GradientWriter::create(&staging.stage(GRADIENTS), epoch)?;
    std::mem::take(&mut process.stretches).into_iter().try_for_each(|samples| writer.append(&samples))?;
    process.gradients = Some(staging.published(GRADIENTS).display().to_string());
    writer.finish(&[
        ("dataset", dataset.to_owned()),
        ("icm_source", process.icm_source.clone()),
        ("icm", json::pretty(&process.icm)),
    ])
}
