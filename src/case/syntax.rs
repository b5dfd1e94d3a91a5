//! Advice for a case that is not valid TOML.

use toml::Value;

use crate::text;

/// The cure for a Windows path.
pub(super) const BACKSLASH: &str = "a backslash is an escape between double quotes; write the path with `/`";

/// The cure for the slips that people make most in TOML.
pub(super) fn syntax_help(line: &str) -> Option<String> {
    let value = line.split_once('=').map_or("", |(_, value)| value.trim());
    let is_disguised = |c: char| !c.is_ascii() && (c.is_whitespace() || "−–\u{200b}\u{feff}".contains(c));
    let help = if ["$MeshFormat", "NDIME="].iter().any(|start| line.starts_with(start)) {
        "this is a mesh; name it in a case, as `file` under [mesh]"
    } else if line.starts_with("```") {
        "this line is a Markdown fence, which came along with the text; delete it, and the one at the end"
    } else if let Some(character) = line.chars().find(|&c| is_disguised(c)) {
        let code = u32::from(character);
        return Some(format!(
            "this line holds U+{code:04X}, which only looks like a space or a minus; retype it"
        ));
    } else if line.contains(['“', '”', '„', '‘', '’']) {
        "use straight quotes, \"like these\""
    } else if line.contains('\\') {
        BACKSLASH
    } else if line.trim_start().starts_with("[boundary.") && !line.contains('"') {
        "give each boundary once, and quote a name with spaces or accents: [boundary.\"upper wall\"]"
    } else if let Some(help) = text::decimal_comma(value) {
        return Some(help);
    } else if value.contains(['*', '/', '^', '(']) && !value.contains(['"', '\'']) {
        "a formula goes between quotes, as in \"2*x\""
    } else if ["true", "false"].iter().any(|word| value != *word && value.eq_ignore_ascii_case(word)) {
        "write true and false in lower case"
    } else if value.parse::<f64>().is_ok() && value.parse::<Value>().is_err() {
        "a number needs a digit on each side of its point and no leading zeros, as in 0.5 or 2.0"
    } else {
        return None;
    };
    Some(help.into())
}
