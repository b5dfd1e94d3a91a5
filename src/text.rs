//! Text as people save and type it: encodings, line ends, misspellings and the spelling of numbers.

use std::borrow::Cow;
use std::fmt::Display;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, or else Windows-1252. Every line end becomes
/// `\n`. Clean UTF-8 is borrowed.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked_encoding(bytes), 0));
    let (text, _) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n").into() } else { text }
}

/// Our inputs start with ASCII, which UTF-16 pads with a zero byte.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

/// A real number in any of Fortran's spellings, such as `1.5D-3`, or `0.15-102` where the exponent has crowded
/// out its letter.
pub(crate) fn fortran_real(word: &str) -> Option<f64> {
    let mut spelled = word.replace(['d', 'D'], "e");
    if let Some(sign) = spelled.rfind(['+', '-'])
        && spelled[..sign].contains('.')
        && spelled[..sign].ends_with(|last: char| last.is_ascii_digit())
        && spelled[sign + 1..].len() == 3
    {
        spelled.insert(sign, 'e');
    }
    spelled.parse().ok()
}

/// A word with case, spaces and underscores evened out: `Primal_HDG` becomes `primal-hdg`.
pub(crate) fn fold(word: &str) -> String {
    word.trim().to_lowercase().replace(['_', ' '], "-")
}

/// The candidate that `word` most likely misspells, if any is close.
pub(crate) fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = fold(word);
    let distance = |candidate: &'a str| {
        let folded = fold(candidate);
        let shorter = word.len().min(folded.len());
        let longer = word.len().max(folded.len());
        let shortened = shorter >= 3 && (folded.starts_with(&word) || word.starts_with(&folded));
        let edits = strsim::osa_distance(&word, &folded);
        (shortened || 3 * edits <= longer).then_some((edits, candidate))
    };
    candidates.into_iter().filter_map(distance).min().map(|(_, candidate)| candidate)
}

/// The cure for an unknown word: the nearest candidate, or else all of them under the heading `what`.
pub(crate) fn suggest<'a>(word: &str, what: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    let candidates: Vec<_> = candidates.into_iter().collect();
    match closest(word, candidates.iter().copied()) {
        Some(candidate) => format!("did you mean `{candidate}`?"),
        None => format!("{what}: {}", list(candidates)),
    }
}

/// Names in backquotes, with commas between.
pub(crate) fn list(names: impl IntoIterator<Item = impl Display>) -> String {
    let names: Vec<_> = names.into_iter().map(|name| format!("`{name}`")).collect();
    if names.is_empty() { "none".into() } else { names.join(", ") }
}

/// If a comma in `text` stands between two digits, the advice to write a point there.
pub(crate) fn decimal_comma(text: &str) -> Option<String> {
    text.match_indices(',').find_map(|(at, _)| {
        let whole = &text[text[..at].trim_end_matches(|c: char| c.is_ascii_digit()).len()..at];
        let fraction = text[at + 1..].split(|c: char| !c.is_ascii_digit()).next()?;
        (!whole.is_empty() && !fraction.is_empty())
            .then(|| format!("if {whole},{fraction} has a decimal comma, write {whole}.{fraction}"))
    })
}

/// A number to so many significant digits.
pub(crate) fn rounded(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    // Adding zero takes the sign off a negative zero.
    format!("{:?}", rounded + 0.0).trim_end_matches(".0").to_owned()
}
