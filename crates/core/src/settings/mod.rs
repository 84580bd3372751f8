//! Typed settings from TOML. One declaration gives the parser, the resolved form and the manual.
//!
//! A module declares its own settings with [`settings`]:
//!
//! ```text
//! settings! {
//!     /// The thruster.
//!     struct ThrusterSettings {
//!         /// A required key: its unit, and the values that make sense.
//!         thrust: f64 { unit("N").positive() },
//!         /// A key with a default, written in TOML.
//!         noise: Spectrum { unit("N/sqrt(Hz)") } = "0",
//!     }
//!     checked by Self::check
//! }
//! ```
//!
//! A table whose keys depend on one another may be `expanded by` a function that spells them out before they are read.
//!
//! A key added after a release needs a default that keeps the earlier behaviour: datasets carry their
//! resolved scenario, which extends nothing.

mod distribution;
mod layers;
pub mod schema;
mod spectrum;
mod table;
mod tree;
mod values;

use std::fmt::Display;

use eotvos_numerics::random::Streams;

use crate::error::{Error, Result};
pub use table::{Fields, Key};
pub use tree::{Node, Source, Value, steps};
pub use values::{Each, FileName, FileNames, check_band, whole_seconds};

/// A type that a scenario key can hold.
pub trait Setting: Sized {
    /// Whether it is one value, and not a list or table of them.
    const SINGLE: bool = true;

    fn read(entry: &Entry, draws: &mut Draws) -> Result<Self>;

    /// The resolved value, which reads back as itself; `None` leaves the key out.
    fn to_toml(&self) -> Option<toml::Value>;

    /// The value of a key that is not given and has no default.
    fn absent(entry: &Entry, _: &mut Draws) -> Result<Self> {
        Err(entry.node.error(format!("\"{}\" is missing; set it, or extend a scenario that does", entry.key)))
    }

    /// What the manual calls such a value.
    fn kind() -> String;

    /// What an editor may accept, as JSON Schema. Unless it has keys, it takes anything.
    fn schema(_: Rule) -> serde_json::Value {
        schema::of_keys(&Self::keys())
    }

    /// The keys inside it.
    fn keys() -> Vec<Key> {
        Vec::new()
    }
}

/// The unit of a key's numbers, and the range they must lie in.
#[derive(Clone, Copy, Debug)]
pub struct Rule {
    pub unit: &'static str,
    least: f64,
    most: f64,
}

/// Any finite number in this SI unit; "" for plain numbers.
pub const fn unit(unit: &'static str) -> Rule {
    Rule { unit, least: f64::MIN, most: f64::MAX }
}

impl Rule {
    pub const fn within(self, least: f64, most: f64) -> Self {
        Self { least, most, ..self }
    }

    pub const fn up_to(self, size: f64) -> Self {
        self.within(-size, size)
    }

    pub const fn non_negative(self) -> Self {
        self.within(0.0, self.most)
    }

    pub const fn positive(self) -> Self {
        self.within(f64::MIN_POSITIVE, self.most)
    }

    /// The range in words, without its unit; `None` if any number will do.
    pub fn range(self) -> Option<String> {
        let show = |value: f64| match value.abs() {
            0.0 | 1e-3..1e6 => format!("{}", (value * 1e6).round() / 1e6),
            _ => format!("{value:e}"),
        };
        match (self.least, self.most) {
            (f64::MIN, f64::MAX) => None,
            (f64::MIN_POSITIVE, f64::MAX) => Some("above 0".to_owned()),
            (least, f64::MAX) => Some(format!("at least {}", show(least))),
            (least, most) => Some(format!("from {} to {}", show(least), show(most))),
        }
    }
}

/// A value in a scenario, under its full key.
pub struct Entry<'a> {
    pub node: &'a Node,
    pub key: String,
    pub rule: Rule,
}

impl<'a> Entry<'a> {
    pub fn root(node: &'a Node) -> Self {
        Self { node, key: String::new(), rule: unit("") }
    }

    /// Reads the value, or one drawn from its `choice`.
    pub fn read<T: Setting>(&self, draws: &mut Draws) -> Result<T> {
        match distribution::choose::<T>(self, draws)? {
            Some(option) => self.holding(option).read(draws),
            None => T::read(self, draws),
        }
    }

    /// The same key with another value.
    pub fn holding<'b>(&self, node: &'b Node) -> Entry<'b> {
        Entry { node, key: self.key.clone(), rule: self.rule }
    }

    pub fn element<'b>(&self, index: usize, node: &'b Node) -> Entry<'b> {
        Entry { node, key: format!("{}[{index}]", self.key), rule: self.rule }
    }

    pub fn field<'b>(&self, name: &str, node: &'b Node, rule: Rule) -> Entry<'b> {
        let dot = if self.key.is_empty() { "" } else { "." };
        Entry { node, key: format!("{}{dot}{name}", self.key), rule }
    }

    pub fn error(&self, cause: impl Display) -> Error {
        self.node.error(format!("{}: {cause}", self.key))
    }

    pub fn expected(&self, what: impl Display) -> Error {
        self.error(format!("expected {what}, found {}", self.node.value.description()))
    }

    /// Gives an [`Error::Setting`] about a key inside this entry the file and line of that key.
    pub fn locate(&self, error: Error) -> Error {
        match error {
            Error::Setting { key, cause } => {
                self.field(&key, self.node.nearest(&key), self.rule).error(cause)
            }
            other => other,
        }
    }
}

/// The random values of one run.
pub struct Draws {
    streams: Streams,
    /// Each value drawn, by key; for a `choice` of anything but numbers, the position of the option.
    pub drawn: Vec<(String, f64)>,
}

impl Draws {
    pub fn new(streams: Streams) -> Self {
        Self { streams, drawn: Vec::new() }
    }
}

/// Settings whose every key has its default.
pub fn defaults<T: Setting>() -> Result<T> {
    from_text("the defaults", "")
}

/// The settings that a TOML text gives, with seed 0.
pub fn from_text<T: Setting>(name: &str, text: &str) -> Result<T> {
    Entry::root(&Node::parse(&Source::named(name), text)?).read(&mut Draws::new(Streams::new(0)))
}

/// Declares a table of settings; see the module's description.
#[macro_export]
macro_rules! settings_table {
    (
        $(#[$attribute:meta])*
        struct $name:ident {
            $(
                $(#[doc = $doc:literal])*
                $field:ident $(as $key:literal)?: $kind:ty $({ $rule:expr })? $(= $default:expr)?,
            )*
        }
        $(expanded by $expand:expr;)?
        $(checked by $check:expr)?
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Debug, PartialEq)]
        pub struct $name {
            $($(#[doc = $doc])* pub $field: $kind,)*
        }

        impl $crate::settings::Setting for $name {
            const SINGLE: bool = false;

            fn read(entry: &$crate::settings::Entry, draws: &mut $crate::settings::Draws) -> $crate::error::Result<Self> {
                $(
                    let expanded = $expand(entry)?;
                    let entry = &entry.holding(&expanded);
                )?
                let mut fields = $crate::settings::Fields::new(entry, Self::keys())?;
                let settings = Self { $($field: fields.next(draws)?,)* };
                $($check(&settings).map_err(|error| entry.locate(error))?;)?
                Ok(settings)
            }

            fn absent(entry: &$crate::settings::Entry, draws: &mut $crate::settings::Draws) -> $crate::error::Result<Self> {
                Self::read(&entry.holding(&entry.node.empty_table()), draws)
            }

            fn to_toml(&self) -> Option<toml::Value> {
                let values = [$($crate::settings::Setting::to_toml(&self.$field)),*];
                let pairs = Self::keys().into_iter().zip(values);
                Some(toml::Value::Table(pairs.filter_map(|(key, value)| Some((key.name.to_owned(), value?))).collect()))
            }

            fn kind() -> String {
                "table".to_owned()
            }

            fn keys() -> Vec<$crate::settings::Key> {
                vec![$($crate::settings::Key::new::<$kind>(
                    [$($key,)? stringify!($field)][0],
                    concat!($($doc),*),
                    [$($rule,)? $crate::settings::unit("")][0],
                    [$(Some($default),)? None][0],
                )),*]
            }
        }
    };
}

/// Declares a setting that is one of a few words.
#[macro_export]
macro_rules! words_enum {
    ($(#[$attribute:meta])* enum $name:ident { $($(#[$doc:meta])* $variant:ident = $word:literal,)* }) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name {
            $($(#[$doc])* $variant,)*
        }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$variant),*];
            pub const WORDS: &[&str] = &[$($word),*];

            pub fn word(self) -> &'static str {
                Self::WORDS[self as usize]
            }

            /// The variant of this name, in any letter case.
            pub fn parse(text: &str) -> std::result::Result<Self, String> {
                let found = Self::ALL.iter().copied().find(|variant| variant.word().eq_ignore_ascii_case(text.trim()));
                found.ok_or_else(|| format!("\"{text}\" is unknown; {}", $crate::error::suggestion(text, Self::WORDS)))
            }
        }

        impl $crate::settings::Setting for $name {
            fn read(entry: &$crate::settings::Entry, draws: &mut $crate::settings::Draws) -> $crate::error::Result<Self> {
                Self::parse(&entry.read::<String>(draws)?).map_err(|cause| entry.error(cause))
            }

            fn to_toml(&self) -> Option<toml::Value> {
                Some(self.word().into())
            }

            fn schema(_: $crate::settings::Rule) -> serde_json::Value {
                $crate::settings::schema::or_choice(serde_json::json!({ "enum": Self::WORDS }))
            }

            fn kind() -> String {
                Self::WORDS.iter().map(|word| format!("`{word}`")).collect::<Vec<_>>().join(" or ")
            }
        }
    };
}

pub use crate::{settings_table as settings, words_enum as words};
