//! The keys of the external calibration.

use eotvos_core::error::Result;
use eotvos_core::measurements::SCIENCE_BAND_END;
use eotvos_core::settings::{FileName, check_band, settings, unit, words};

use crate::design_limits::DesignLimits;
use crate::processing::field::FieldSettings;
use crate::processing::noise::NoiseSettings;

words! {
    enum Adjustment {
        Parameters = "parameters",
        Conditions = "conditions",
        ModifiedConditions = "modified-conditions",
    }
}

words! {
    enum Unknowns {
        All = "all",
        ScaleFactors = "scale-factors",
    }
}

words! {
    /// The filters of table 13.1 of Mayrhofer (2008).
    enum Filter {
        BandPass = "band-pass",
        LowPass = "low-pass",
        HighPass = "high-pass",
        MeasurementBand = "measurement-band",
        StopBand = "stop-band",
        None = "none",
    }
}

words! {
    enum Rates {
        Combined = "combined",
        StarTrackers = "star-trackers",
    }
}

words! {
    enum FieldWeights {
        Fitted = "fitted",
        Stated = "stated",
    }
}

settings! {
    /// The calibration against an a-priori gravity field.
    struct ExternalSettings {
        /// The kind of adjustment, which decides how the noise of the measured modes is treated.
        adjustment: Adjustment = "conditions",
        /// What is estimated for each pair: all 21 parameters, or only its 6 scale factors and 3 biases.
        unknowns: Unknowns = "all",
        /// The band that is used. In the order of the choices, in mHz: 0.5 to 50, below 20, above 10, 5 to 100, all but 30 to 90, or all. None goes above 100 mHz.
        filter: Filter = "band-pass",
        /// A band to pass in place of that of `filter`. If it starts at 0, the biases are estimated too.
        band: Option<[f64; 2]> { unit("Hz").non_negative() },
        /// A band to leave out of the pass band.
        stop_band: Option<[f64; 2]> { unit("Hz").positive() },
        /// Whether rates and attitude combine the gradiometer with the star trackers, or come from the trackers alone.
        rates: Rates = "combined",
        /// The names of the star trackers to use; all if empty.
        trackers: Vec<String> = "[]",
        /// A table of the order-wise blocks of the field's covariance. Without it, the model's sigmas are used.
        covariance: Option<FileName>,
        /// Whether the field's propagated errors are fitted to the residuals at each frequency, or taken as they are stated.
        field_errors: FieldWeights = "fitted",
        /// Loose prior limits on the scale errors and on the misalignments. They constrain the elements that quiet flight leaves undetermined.
        loose_limits: [f64; 2] { unit("").within(1e-6, 1e3) } = "[0.2, 0.01]",
        /// The largest number of iterations.
        max_iterations: usize { unit("").within(1.0, 1e3) } = "40",
        /// The a-priori gravity field.
        field: FieldSettings,
        /// The expected noise of the instruments, which is propagated into the weights.
        noise: NoiseSettings,
        /// The design limits of the other errors. That of the trackers' misalignment is a prior; the rest enter only the standard errors.
        limits: DesignLimits,
    }
    checked by Self::validate
}

impl ExternalSettings {
    fn validate(&self) -> Result<()> {
        [("band", self.band), ("stop_band", self.stop_band)]
            .into_iter()
            .try_for_each(|(key, band)| band.map_or(Ok(()), |band| check_band(key, band)))
    }

    /// The edges of the band that is passed (Hz).
    pub fn pass_band(&self) -> [f64; 2] {
        self.band.unwrap_or(match self.filter {
            Filter::BandPass => [5e-4, 0.05],
            Filter::LowPass => [0.0, 0.02],
            Filter::HighPass => [0.01, SCIENCE_BAND_END],
            Filter::MeasurementBand => [5e-3, SCIENCE_BAND_END],
            Filter::StopBand | Filter::None => [0.0, SCIENCE_BAND_END],
        })
    }

    pub fn stopped_band(&self) -> Option<[f64; 2]> {
        self.stop_band.or((self.band.is_none() && self.filter == Filter::StopBand).then_some([0.03, 0.09]))
    }
}
