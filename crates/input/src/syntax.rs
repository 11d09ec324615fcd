//! Mends the departures from TOML that have only one meaning, and explains the others.

use super::text;

/// Respells values such as `1.0D+02`, `.5` and `False`, and no-break spaces. Strings, comments and line numbers stay.
pub fn mend(text: &str) -> String {
    let ends_word = |c: char| c.is_whitespace() || "=,[]{}#\"'".contains(c);
    let (mut mended, mut rest) = (String::new(), text);
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '#' => rest.find('\n').unwrap_or(rest.len()),
            '"' | '\'' => string_length(rest, first),
            _ if ends_word(first) => first.len_utf8(),
            _ => rest.find(ends_word).unwrap_or(rest.len()),
        };
        let token;
        (token, rest) = rest.split_at(length);
        if first.is_whitespace() && !first.is_ascii() {
            mended.push(' ');
        } else {
            let is_key = || rest.trim_start().starts_with('=');
            let spelling = respell(token).filter(|_| !is_key() && token.parse::<toml::Value>().is_err());
            mended.push_str(spelling.as_deref().unwrap_or(token));
        }
    }
    mended
}

/// The length of the TOML string that `quote` opens at the start of `text`.
fn string_length(text: &str, quote: char) -> usize {
    let delimiter = if text.starts_with(&quote.to_string().repeat(3)) { &text[..3] } else { &text[..1] };
    let mut characters = text.char_indices().skip(delimiter.len());
    while let Some((at, character)) = characters.next() {
        if character == '\\' && quote == '"' {
            characters.next();
        } else if text[at..].starts_with(delimiter) {
            // A multi-line string may itself end in quotes.
            return text.len() - text[at..].trim_start_matches(quote).len();
        }
    }
    text.len()
}

fn respell(word: &str) -> Option<String> {
    match word.to_lowercase().as_str() {
        "true" | ".true." => Some("true".into()),
        "false" | ".false." => Some("false".into()),
        _ => text::number(word).map(|value| format!("{value:?}")),
    }
}

/// The first line with any text, if it is a title: words that are neither a key, a table nor a comment.
pub fn title(text: &str) -> Option<&str> {
    let line = text.lines().map(str::trim).find(|line| !line.is_empty())?;
    let is_title = !line.starts_with(['#', '[']) && !line.contains('=') && !line.ends_with(']');
    is_title.then_some(line)
}

/// What to do about a line that is not TOML, where the cause is a common one.
pub fn remedy(line: &str) -> &'static str {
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
