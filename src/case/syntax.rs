//! Mends the departures from TOML that have only one meaning, and explains the others.

use std::ops::Range;

use toml::de::DeTable;

use super::text;

/// Each pass mends every fault that the parser reports, but one fault can hide the next.
const PASSES: usize = 8;

/// Respells values such as `1.0D+02`, `.5` and `False`, and no-break spaces. Lines keep their numbers.
pub(super) fn mend(text: &str) -> String {
    let mut text = text.to_owned();
    for _ in 0..PASSES {
        let mut faults: Vec<_> = DeTable::parse_recoverable(&text).1.iter().filter_map(|error| error.span()).collect();
        faults.sort_by_key(|span| span.start);
        let (mut mended, mut copied, mut seen) = (String::new(), 0, 0);
        for fault in faults {
            if fault.start < seen || !text.is_char_boundary(fault.start) {
                continue;
            }
            let word = word_around(&text, fault.start);
            seen = word.end;
            if let Some(spelling) = respell(&text[word.clone()]).filter(|_| word.start >= copied) {
                mended.extend([&text[copied..word.start], &spelling]);
                copied = word.end;
            }
        }
        if copied == 0 {
            break;
        }
        text = mended + &text[copied..];
    }
    text
}

fn word_around(text: &str, at: usize) -> Range<usize> {
    let in_word = |c: char| !c.is_ascii_whitespace() && !"=,[]{}#\"'".contains(c);
    text[..at].trim_end_matches(in_word).len()..text.len() - text[at..].trim_start_matches(in_word).len()
}

fn respell(word: &str) -> Option<String> {
    if word.contains(char::is_whitespace) {
        return Some(word.replace(char::is_whitespace, " "));
    }
    match word.to_lowercase().as_str() {
        "true" | ".true." => Some("true".into()),
        "false" | ".false." => Some("false".into()),
        _ => text::number(word).map(|value| format!("{value:?}")),
    }
}

/// The first line with any text, if it is a title: words that are neither a key, a table nor a comment.
pub(super) fn title(text: &str) -> Option<&str> {
    let line = text.lines().map(str::trim).find(|line| !line.is_empty())?;
    let is_title = !line.starts_with(['#', '[']) && !line.contains('=') && !line.ends_with(']');
    is_title.then_some(line)
}

/// What to do about a line that is not TOML, where the cause is a common one.
pub(super) fn remedy(line: &str) -> &'static str {
    let line = line.split('#').next().unwrap_or_default().trim();
    let Some((_, value)) = line.split_once('=') else {
        return "; a line holds `key = value`, a `[table]` or a comment that starts with #";
    };
    let value = value.trim();
    if value.contains(['“', '”', '‘', '’']) {
        "; use straight quotes (\")"
    } else if value.contains('\\') {
        "; write a path with forward slashes"
    } else if value.starts_with(['"', '\'', '[', '{']) || value.is_empty() {
        ""
    } else if value.contains(',') && !value.contains('(') {
        "; write a number with a decimal point and no thousands separator, and a list in [brackets]"
    } else if value.contains([';', '!']) || value.contains("//") {
        "; end the line after the value, or start a comment with #"
    } else {
        "; write a number without its unit, and a word or an expression in \"quotes\""
    }
}
