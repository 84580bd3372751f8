//! All that can be done with measurements, by name.

use std::fmt;

use eotvos_core::error::suggestion;
use eotvos_core::measurements::Needs;
use eotvos_estimation::calibration::{METHODS, Registration};
use eotvos_estimation::quantities::Kind;

use crate::program::check_name;

/// They are done in this order. The last three apply a calibration.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Method {
    /// One of our calibrations, by its index in the registry.
    Registered(usize),
    /// A user's estimator, by its name.
    Program(String),
    Process,
    /// The non-gravitational acceleration that the processing gives, held against its requirement.
    Acceleration,
    Recovery,
}

impl Method {
    /// All but users' programs.
    pub fn ours() -> impl Iterator<Item = Self> {
        (0..METHODS.len()).map(Self::Registered).chain([Self::Process, Self::Acceleration, Self::Recovery])
    }

    /// The names of our methods that estimate ICMs, the best first.
    pub fn icm_estimators() -> Vec<&'static str> {
        let mut methods: Vec<_> = METHODS.iter().filter(|method| method.kind == Kind::Icm).collect();
        methods.sort_by_key(|method| method.rank);
        methods.into_iter().map(|method| method.name).collect()
    }

    /// Our method of this name, in any letter case.
    pub fn parse(text: &str) -> Result<Self, String> {
        Self::ours().find(|method| method.name().eq_ignore_ascii_case(text.trim())).ok_or_else(|| {
            let ours: Vec<Self> = Self::ours().collect();
            format!(
                "\"{text}\" is unknown; {}",
                suggestion(text, &ours.iter().map(Self::name).collect::<Vec<_>>())
            )
        })
    }

    /// As [`Self::parse`], but only a calibration will do.
    pub fn calibration(name: &str) -> Result<Self, String> {
        match Self::parse(name)? {
            Self::Process | Self::Acceleration => {
                Err("it is no calibration; use `eotvos process`".to_owned())
            }
            Self::Recovery => Err("it is no calibration; use `eotvos recover`".to_owned()),
            method => Ok(method),
        }
    }

    /// The method that an estimator with this name is.
    pub fn named(name: &str) -> Self {
        Self::ours().find(|method| method.name() == name).unwrap_or_else(|| Self::Program(name.to_owned()))
    }

    /// As [`Self::named`], for a name from a file, which could be anything.
    pub fn stored_as(name: &str) -> Result<Self, String> {
        match Self::named(name) {
            Self::Program(name) => check_name(&name).map(|()| Self::Program(name)),
            ours => Ok(ours),
        }
    }

    pub fn registration(&self) -> Option<&'static Registration> {
        if let Self::Registered(index) = self { Some(&METHODS[*index]) } else { None }
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Registered(index) => METHODS[*index].name,
            Self::Program(name) => name,
            Self::Process => "process",
            Self::Acceleration => "acceleration",
            Self::Recovery => "recovery",
        }
    }

    /// The heading of its part of a report.
    pub fn title(&self) -> String {
        match self {
            Self::Registered(index) => METHODS[*index].title.to_owned(),
            Self::Program(name) => format!("Estimator {name}"),
            Self::Process => "Gradients".to_owned(),
            Self::Acceleration => "Non-gravitational acceleration".to_owned(),
            Self::Recovery => "Gravity field".to_owned(),
        }
    }

    /// What it estimates of the instrument, if it is a calibration. For another layout than GOCE's, matrices take the place of ICMs.
    pub fn kind(&self) -> Option<Kind> {
        match self {
            Self::Registered(index) => Some(METHODS[*index].kind),
            Self::Program(_) => Some(Kind::Icm),
            Self::Process | Self::Acceleration | Self::Recovery => None,
        }
    }

    /// Whether it can fail to converge. A program says so itself.
    pub fn iterates(&self) -> bool {
        self.registration().map_or(!matches!(self, Self::Process | Self::Acceleration), |ours| ours.iterates)
    }

    /// The most that it uses, whatever its settings.
    pub fn needs(&self) -> Needs {
        match self {
            Self::Registered(index) => METHODS[*index].needs,
            Self::Program(_) => Needs::WHOLE_RECORD,
            Self::Process | Self::Acceleration => Needs::QUIET_FLIGHT,
            Self::Recovery => Needs { gradiometer: false, ..Needs::QUIET_FLIGHT },
        }
    }

    /// The table of a scenario that asks for it. No scenario can ask for a program.
    pub fn table(&self) -> Option<String> {
        match self {
            Self::Registered(_) => Some(format!("calibration.{self}")),
            Self::Program(_) => None,
            Self::Acceleration => Some("process.requirement".to_owned()),
            Self::Process | Self::Recovery => Some(self.to_string()),
        }
    }

    /// What a user must do to have it run.
    pub fn how_to_ask(&self) -> String {
        self.table().map_or_else(
            || format!("give --estimator {self}='PROGRAM ...'"),
            |table| format!("add [{table}]"),
        )
    }

    /// The name under which a campaign's file has one of its quantities.
    pub fn array_name(&self, quantity: &str) -> String {
        format!("{}_{quantity}", self.name().replace('-', "_"))
    }
}

impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.name())
    }
}
