//! Random values in a scenario. Each is drawn from a stream named after its key, so no draw depends
//! on which other keys are random.

use eotvos_numerics::random::Stream;

use super::{Draws, Entry, Node, Setting, Value};
use crate::error::{Result, suggestion};

impl Draws {
    fn stream(&self, entry: &Entry) -> Stream {
        self.streams.named(&format!("scenario/{}", entry.key))
    }
}

/// The option that a `{ choice = [...] }` falls on. A choice among single values, given for a list,
/// is left for the elements to draw.
pub(super) fn choose<'a, T: Setting>(entry: &Entry<'a>, draws: &mut Draws) -> Result<Option<&'a Node>> {
    let Value::Table(fields) = &entry.node.value else { return Ok(None) };
    let [(name, choice)] = fields.as_slice() else { return Ok(None) };
    let options = match &choice.value {
        _ if name != "choice" => return Ok(None),
        Value::List(options) if !options.is_empty() => options,
        _ => return Err(entry.holding(choice).expected("a list to choose from")),
    };
    if !T::SINGLE
        && T::keys().is_empty()
        && !options.iter().any(|option| matches!(option.value, Value::List(_)))
    {
        return Ok(None);
    }
    // A wrong option is an error in every run, not only in those that draw it.
    let read =
        |option| entry.holding(option).read::<T>(&mut Draws::new(draws.streams)).map(|value| value.to_toml());
    let values = options.iter().map(read).collect::<Result<Vec<_>>>()?;
    let index = draws.streams.named(&format!("scenario/{}/choice", entry.key)).index(options.len());
    let number = |value: &Option<toml::Value>| {
        value.as_ref().and_then(|value| value.as_float().or(value.as_integer().map(|whole| whole as f64)))
    };
    let numbers: Option<Vec<f64>> = values.iter().map(number).collect();
    // An option that is random itself notes its own value, under the key.
    match options.iter().any(Node::is_table) {
        true => draws.drawn.push((format!("{}.choice", entry.key), index as f64)),
        false => {
            draws.drawn.push((entry.key.clone(), numbers.map_or(index as f64, |numbers| numbers[index])))
        }
    }
    Ok(Some(&options[index]))
}

/// A number from a table such as `{ uniform = [low, high] }`.
pub(super) fn draw(entry: &Entry, draws: &mut Draws) -> Result<f64> {
    let Value::Table(fields) = &entry.node.value else { return Err(entry.expected("a distribution")) };
    let [(name, parameters)] = fields.as_slice() else {
        return Err(entry.expected("a number, or one distribution such as { uniform = [0, 1] }"));
    };
    let known = ["uniform", "normal", "log_uniform", "choice"];
    if !known.contains(&name.as_str()) {
        return Err(entry
            .holding(parameters)
            .error(format!("unknown distribution \"{name}\"; {}", suggestion(name, &known))));
    }
    let numbers: Vec<f64> = match &parameters.value {
        Value::List(items) => {
            items.iter().map(|item| entry.holding(item).quantity()).collect::<Result<_>>()?
        }
        _ => vec![entry.holding(parameters).quantity()?],
    };
    let mut stream = draws.stream(entry);
    let mut fraction =
        |low: f64, high: f64| entry.in_range(low).and(entry.in_range(high)).map(|_| stream.uniform());
    let value = match (name.as_str(), numbers.as_slice()) {
        ("uniform", &[size]) if size >= 0.0 => size * (2.0 * fraction(-size, size)? - 1.0),
        ("uniform", &[low, high]) if low <= high => low + fraction(low, high)? * (high - low),
        ("log_uniform", &[low, high]) if 0.0 < low && low <= high => {
            (low * (high / low).powf(fraction(low, high)?)).min(high)
        }
        ("normal", &[sigma]) if sigma >= 0.0 => sigma * stream.normal(),
        ("normal", &[mean, sigma]) if sigma >= 0.0 => mean + sigma * stream.normal(),
        ("uniform", _) => {
            return Err(entry.error("uniform takes a half-width of 0 or more, or [low, high] in that order"));
        }
        ("normal", _) => {
            return Err(entry.error("normal takes a deviation of 0 or more, or [mean, deviation]"));
        }
        _ => return Err(entry.error("log_uniform takes [low, high], both above 0")),
    };
    draws.drawn.push((entry.key.clone(), value));
    entry.in_range(value)
}
