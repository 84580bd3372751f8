//! The one error type. Every message says where, what, and if possible what to do.

use std::fmt::Display;
use std::path::{Path, PathBuf};

/// The result of anything that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The place of an error in measurements whose file is not known.
const UNPLACED: &str = "the measurements";

/// Why a command could not do its job.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file or an argument is wrong.
    #[error("{place}: {cause}")]
    #[non_exhaustive]
    Input {
        /// The file and line, or the argument.
        place: String,
        /// What is wrong there.
        cause: String,
    },
    /// A scenario value cannot work. The scenario turns its key into a file and line.
    #[error("{key}: {cause}")]
    #[non_exhaustive]
    Setting {
        /// The dotted key.
        key: String,
        /// What is wrong with its value.
        cause: String,
    },
    /// A result could not be stored.
    #[error("cannot write {}: {cause}", path.display())]
    #[non_exhaustive]
    Output {
        /// The file or folder.
        path: PathBuf,
        /// What the system said.
        cause: String,
    },
    /// The input was well-formed, but the computation did not succeed.
    #[error("{0}")]
    Failed(String),
    /// The computation succeeded, but its result is not what was stated to be expected.
    #[error("{0}")]
    Unmet(String),
    /// The caller asked for the work to stop.
    #[error("stopped before the end")]
    Stopped,
}

// These serve the other crates of eotvos, and are no part of its API.
impl Error {
    #[doc(hidden)]
    pub fn input(place: impl Display, cause: impl Display) -> Self {
        Self::Input { place: place.to_string(), cause: cause.to_string() }
    }

    /// The error for measurements that cannot serve. A caller that knows their file puts it in its place.
    #[doc(hidden)]
    pub fn unfit(cause: impl Display) -> Self {
        Self::input(UNPLACED, cause)
    }

    /// Whether it names a file or an argument, which an error from [`Self::unfit`] does not.
    #[doc(hidden)]
    pub fn is_placed(&self) -> bool {
        matches!(self, Self::Input { place, .. } if place != UNPLACED)
    }

    /// The message without the place of the input that it is about.
    #[doc(hidden)]
    pub fn cause(self) -> String {
        if let Self::Input { cause, .. } = self { cause } else { self.to_string() }
    }

    #[doc(hidden)]
    pub fn at_line(file: impl Display, line: usize, cause: impl Display) -> Self {
        Self::input(format!("{file}:{line}"), cause)
    }

    #[doc(hidden)]
    pub fn setting(key: impl Display, cause: impl Display) -> Self {
        Self::Setting { key: key.to_string(), cause: cause.to_string() }
    }

    #[doc(hidden)]
    pub fn output(path: &Path, cause: impl Display) -> Self {
        Self::Output { path: path.to_owned(), cause: cause.to_string() }
    }

    /// The process's exit status: 2 for bad input, 3 for an expectation not met, 1 for any other failure.
    #[doc(hidden)]
    pub fn exit_status(&self) -> u8 {
        match self {
            Self::Input { .. } | Self::Setting { .. } => 2,
            Self::Output { .. } | Self::Failed(_) | Self::Stopped => 1,
            Self::Unmet(_) => 3,
        }
    }
}

/// Advice for a word that is none of `known`: the likeliest one meant, or else all of them.
pub fn suggestion(word: &str, known: &[&str]) -> String {
    let word = word.to_lowercase();
    let likeness = |name: &str| strsim::jaro_winkler(&word, &name.to_lowercase());
    match known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(name) if likeness(name) > 0.8 => format!("did you mean \"{name}\"?"),
        _ => format!("expected one of: {}", known.join(", ")),
    }
}

/// At `most` so many items for a message, and the number of the others.
pub fn first_few<T: ToString>(items: impl IntoIterator<Item = T>, most: usize) -> String {
    let items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    let more = if items.len() > most { format!(" and {} more", items.len() - most) } else { String::new() };
    items[..items.len().min(most)].join(", ") + &more
}
