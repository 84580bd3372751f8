//! Codes whose meanings a variable states, by an enumeration or by `flag_meanings` (CF conventions, 3.5).

use eotvos_core::error::suggestion;

use crate::dataset::layout::{SATURATED, VALID};
use crate::dataset::source::{Array, Group, Object};

const SOUND: &[&str] = &["good", "ok", "nominal", "valid", "unsaturated", "not_saturated"];
const SPOILED: &[&str] = &["bad", "invalid", "not_valid", "blind", "saturated"];

/// Each code with its meaning in small letters; none if the variable states none.
fn meanings(array: &Array) -> Result<Vec<(f64, String)>, String> {
    let words = array.attributes.words("flag_meanings")?;
    let codes = array.attributes.numbers("flag_values")?;
    if array.attributes.has("flag_masks") {
        return Err("has flag_masks, which are not read; store one code with flag_values".to_owned());
    }
    let meanings = match words.len() {
        0 => array.enumeration()?,
        count if count == codes.len() => codes.into_iter().zip(words).collect(),
        _ => return Err("needs as many flag_values as flag_meanings".to_owned()),
    };
    Ok(meanings.into_iter().map(|(code, word)| (code, word.to_lowercase())).collect())
}

/// Replaces each of the `codes` by the number that its stated meaning has here. Gaps stay.
fn translate(array: &Array, codes: &mut [f64], known: &[(&str, f64)]) -> Result<(), String> {
    let meanings = meanings(array)?;
    if meanings.is_empty() {
        return Ok(());
    }
    for code in codes.iter_mut().filter(|code| !code.is_nan()) {
        let meaning = meanings.iter().find(|meaning| meaning.0 == *code);
        let (_, word) =
            meaning.ok_or_else(|| format!("has the code {code}, whose meaning it does not state"))?;
        let unknown = || {
            let words: Vec<&str> = known.iter().map(|known| known.0).collect();
            format!("has the code {code}, which means \"{word}\"; {}", suggestion(word, &words))
        };
        *code = known.iter().find(|known| known.0 == word).ok_or_else(unknown)?.1;
    }
    Ok(())
}

/// Replaces `codes` by the positions of their meanings among `words`, if the variable states meanings.
pub fn to_positions(array: &Array, codes: &mut [f64], words: &[&str]) -> Result<(), String> {
    translate(array, codes, &words.iter().copied().zip((0..).map(f64::from)).collect::<Vec<_>>())
}

/// The flags that `codes` stand for. A sound sample has the flag `sound`, and one whose code is missing has the other.
pub fn to_flags(array: &Array, mut codes: Vec<f64>, sound: bool) -> Result<Vec<bool>, String> {
    let classes = [(SOUND, sound), (SPOILED, !sound), (&["true", "yes"], true), (&["false", "no"], false)];
    let known =
        classes.iter().flat_map(|&(words, flag)| words.iter().map(move |&word| (word, f64::from(flag))));
    translate(array, &mut codes, &known.collect::<Vec<_>>())?;
    Ok(codes.into_iter().map(|code| if code.is_nan() { !sound } else { code != 0.0 }).collect())
}

/// Refuses an array in a `group` whose quality is stated in flags that the format does not have.
pub fn refuse_ancillary(group: &Group, array: &Array) -> Result<(), String> {
    for name in array.attributes.words("ancillary_variables")? {
        let ancillary = group.find(&name)?.and_then(Object::into_array);
        let holds_flags = ancillary.is_some_and(|ancillary| ancillary.attributes.has("flag_meanings"));
        if holds_flags && ![SATURATED.name, VALID.name].contains(&name.as_str()) {
            return Err(format!(
                "has quality flags in {name}, which are not read; set the bad samples to NaN, and remove the attribute \
                 ancillary_variables"
            ));
        }
    }
    Ok(())
}
