//! Users' text in files that other programs interpret.

use std::borrow::Cow;

/// Escapes text for XML and HTML, in elements and attributes alike.
pub fn escaped(text: &str) -> String {
    let escape = |character: char| match character {
        '&' | '<' | '>' | '"' | '\'' => format!("&#{};", u32::from(character)),
        '\u{fffe}' | '\u{ffff}' => " ".to_owned(),
        _ if character.is_control() => " ".to_owned(),
        _ => character.to_string(),
    };
    text.chars().map(escape).collect()
}

/// Makes text safe for a cell of CSV: an apostrophe keeps a spreadsheet from taking it for a formula. Numbers stay as they are.
///
/// Where a spreadsheet splits at semicolons or tabs, each of those, and each new line, begins a cell too.
pub fn inert(cell: &str) -> Cow<'_, str> {
    let is_formula =
        |part: &str| part.trim_start_matches([' ', '"']).trim_start().starts_with(['=', '+', '-', '@']);
    let parts = || cell.split_inclusive([';', '\t', '\n', '\r']);
    if !parts().any(is_formula) || super::text::number(cell).is_some() {
        return cell.into();
    }
    parts().flat_map(|part| [if is_formula(part) { "'" } else { "" }, part]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_and_tags_become_text_and_numbers_stay() {
        assert_eq!(
            ["=1+1", " @a", "-2+3", "-1e-5", "a=b"].map(inert),
            ["'=1+1", "' @a", "'-2+3", "-1e-5", "a=b"]
        );
        assert_eq!(["a;=2+2", "a; b\t\"@c\n+d", "a;b"].map(inert), ["a;'=2+2", "a; b\t'\"@c\n'+d", "a;b"]);
        assert_eq!(escaped("<b a='&'>\u{1}"), "&#60;b a=&#39;&#38;&#39;&#62; ");
    }
}
