//! Text and numbers as editors, spreadsheets and Fortran programs write them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Reads and decodes a file of at most `limit_mib` MiB.
pub fn read(path: &Path, limit_mib: u64) -> Result<String, String> {
    let limit = limit_mib << 20;
    let unreadable = |error: std::io::Error| format!("cannot be read: {error}");
    let too_large = || format!("is larger than the limit of {limit_mib} MiB for this kind of file");
    let file = File::open(path).map_err(unreadable)?;
    if file.metadata().map_err(unreadable)?.len() > limit {
        return Err(too_large());
    }
    // A pipe or a device states no length.
    let mut bytes = Vec::new();
    if file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64 > limit {
        return Err(too_large());
    }
    decode(&bytes)
}

/// Decodes UTF-8, UTF-16 or Latin-1, with or without a byte-order mark. Every line ending becomes `\n`.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    if bytes.starts_with(b"\x1f\x8b") || bytes.starts_with(b"PK\x03\x04") {
        return Err("is a compressed file; unpack it first".into());
    }
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked_encoding(bytes), 0));
    let bytes = &bytes[mark..];
    let text = if encoding == UTF_8 {
        // Line by line, since a Latin-1 comment may have been pasted into a UTF-8 file.
        let lines = bytes.split_inclusive(|&byte| byte == b'\n');
        lines.map(|line| str::from_utf8(line).map_or_else(|_| latin_1(line), Into::into)).collect()
    } else {
        let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
        text.ok_or("is damaged or cut-off UTF-16 text; save it again as UTF-8")?.into_owned()
    };
    if text.contains('\0') {
        return Err("is not plain text (it holds zero bytes); save it as UTF-8 text".into());
    }
    // Control-Z ends a DOS file.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}

fn latin_1(bytes: &[u8]) -> std::borrow::Cow<'_, str> {
    WINDOWS_1252.decode_without_bom_handling(bytes).0
}

/// UTF-16 without a mark shows in the zero half of its first ASCII characters.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=255, 0, 1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, 0, 1..=255, ..] => UTF_16BE,
        _ => UTF_8,
    }
}

/// A finite number, also with Fortran's exponent (`1.0D+02`) or a typeset minus sign.
pub fn number(word: &str) -> Option<f64> {
    let respelt = || word.replace(['d', 'D'], "e").replace('−', "-").parse();
    word.parse().or_else(|_| respelt()).ok().filter(|value: &f64| value.is_finite())
}

/// The rows of a table of numbers that are not empty, as line number and fields. Blanks, semicolons or commas
/// separate fields; `#` or `!` starts a comment.
pub fn rows(text: &str) -> impl Iterator<Item = (usize, Vec<&str>)> {
    let numbered = text.lines().enumerate().map(|(index, line)| (index + 1, fields(line)));
    numbered.filter(|(_, fields)| !fields.is_empty())
}

fn fields(line: &str) -> Vec<&str> {
    let line = line.split(['#', '!']).next().unwrap_or_default().trim();
    let is_gap = |c: char| c.is_whitespace() || c == ';';
    // Between other separators, a comma inside a field is a decimal or thousands mark, and must not split it.
    let commas_separate = !line.contains(is_gap);
    let pieces = line.split(|c| is_gap(c) || (commas_separate && c == ','));
    pieces.map(|field| field.trim_matches([',', '"'])).filter(|field| !field.is_empty()).collect()
}

/// The number in a field of a row, or why it is none.
pub fn field_number(line: usize, field: &str) -> Result<f64, String> {
    number(field).ok_or_else(|| {
        let has_comma = number(&field.replace(',', "")).is_some();
        let remedy = if has_comma { "; write a decimal point, and no thousands separator" } else { "" };
        format!("line {line}: `{}` is not a finite number{remedy}", excerpt(field))
    })
}

/// The start of a piece of input, fit to be quoted on one line of a message.
pub fn excerpt(text: &str) -> String {
    const LONGEST: usize = 120;
    let mut characters = text.trim().chars().map(|c| if c.is_control() { ' ' } else { c });
    let start: String = characters.by_ref().take(LONGEST).collect();
    if characters.next().is_some() { start + "..." } else { start }
}
