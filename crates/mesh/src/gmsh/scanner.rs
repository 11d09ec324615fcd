//! A place in a mesh file, from which numbers are read as text or as binary.

use std::fmt::Display;
use std::str::FromStr;

pub use crate::elements::Parsed;

/// How a binary file stores numbers.
#[derive(Clone, Copy)]
pub struct Binary {
    pub big_endian: bool,
    /// Whether a count or a tag takes eight bytes, or four.
    pub wide: bool,
}

pub struct Scanner<'a> {
    bytes: &'a [u8],
    position: usize,
    /// Where the last thing read began.
    mark: usize,
    /// Whether a line's end stops the search for the next word.
    in_record: bool,
    pub binary: Option<Binary>,
    /// The section being read, for messages.
    pub section: String,
}

impl<'a> Scanner<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0, mark: 0, in_record: false, binary: None, section: String::new() }
    }

    /// `cause`, after the place of the last thing read.
    pub fn fault(&self, cause: impl Display) -> String {
        if self.binary.is_some() {
            return format!("byte {}: {cause}", self.mark);
        }
        let ends_line = |&at: &usize| match self.bytes[at] {
            b'\r' => self.bytes.get(at + 1) != Some(&b'\n'),
            byte => byte == b'\n',
        };
        format!("line {}: {cause}", 1 + (0..self.mark).filter(ends_line).count())
    }

    pub fn truncated(&self) -> String {
        self.fault(format!("the file ends in the middle of ${}; it is truncated, so write it again", self.section))
    }

    /// The rest of this line or, if that is blank, the next line that is not. Consumes its ending.
    pub fn line(&mut self) -> Option<&'a [u8]> {
        self.take_while(|byte| byte.is_ascii_whitespace());
        self.bytes.get(self.position)?;
        self.mark = self.position;
        let line = self.take_while(|byte| !is_line_end(byte));
        for ending in [b'\r', b'\n'] {
            self.position += usize::from(self.bytes.get(self.position) == Some(&ending));
        }
        Some(line.trim_ascii())
    }

    /// The rest of a record's line.
    pub fn rest_of_line(&mut self) -> &'a [u8] {
        self.take_while(|byte| !is_line_end(byte)).trim_ascii()
    }

    /// Passes over the next line, if it starts with `word`.
    pub fn skip_line_of(&mut self, word: &[u8]) {
        if self.bytes[self.position..].trim_ascii_start().starts_with(word) {
            self.line();
        }
    }

    /// Moves to the next occurrence of `text`.
    pub fn seek(&mut self, text: &str) -> Parsed<()> {
        let mut windows = self.bytes[self.position..].windows(text.len());
        self.position += windows.position(|window| window == text.as_bytes()).ok_or_else(|| self.truncated())?;
        Ok(())
    }

    /// Reads with `read` what in a text file must be one whole line.
    pub fn record<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.binary.is_some() { read(self) } else { self.text_record(read) }
    }

    /// Reads with `read` a line that is text even in a binary file.
    pub fn text_record<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let binary = self.binary.take();
        self.take_while(|byte| byte.is_ascii_whitespace());
        self.in_record = true;
        let value = read(self)?;
        self.in_record = false;
        let surplus = self.rest_of_line();
        if !surplus.is_empty() {
            return Err(self.fault(format!("unexpected {} at the end of the line", quoted(surplus))));
        }
        for ending in [b'\r', b'\n'] {
            self.position += usize::from(self.bytes.get(self.position) == Some(&ending));
        }
        self.binary = binary;
        Ok(value)
    }

    /// A signed integer: four bytes in a binary file.
    pub fn integer(&mut self, what: &str) -> Parsed<i32> {
        if self.binary.is_some() { self.little_endian().map(i32::from_le_bytes) } else { self.parse(what) }
    }

    /// A count or a tag. Nothing is allocated for a count: a false one runs into the end of the file.
    pub fn size(&mut self, what: &str) -> Parsed<u64> {
        match self.binary {
            Some(Binary { wide: true, .. }) => self.little_endian().map(u64::from_le_bytes),
            Some(_) => self.little_endian().map(|bytes| u32::from_le_bytes(bytes).into()),
            None => self.parse(what),
        }
    }

    pub fn real(&mut self, what: &str) -> Parsed<f64> {
        if self.binary.is_some() { self.little_endian().map(f64::from_le_bytes) } else { self.parse(what) }
    }

    pub fn skip_reals(&mut self, count: i32, what: &str) -> Parsed<()> {
        (0..count).try_for_each(|_| self.real(what).map(drop))
    }

    /// A count, then that many integers.
    pub fn list(&mut self, what: &str) -> Parsed<Vec<i32>> {
        (0..self.size("a count")?).map(|_| self.integer(what)).collect()
    }

    pub fn word(&mut self, what: &str) -> Parsed<&'a [u8]> {
        let in_record = self.in_record;
        self.take_while(|byte| byte.is_ascii_whitespace() && !(in_record && is_line_end(byte)));
        if self.bytes[self.position..].trim_ascii_start().is_empty() {
            return Err(self.truncated());
        }
        self.mark = self.position;
        match self.take_while(|byte| !byte.is_ascii_whitespace()) {
            [] => Err(self.fault(format!("the line ends where {what} should be"))),
            // The last word of a whole file closes a section.
            [first, ..] if *first != b'$' && self.position == self.bytes.len() => Err(self.truncated()),
            word => Ok(word),
        }
    }

    fn parse<T: FromStr>(&mut self, what: &str) -> Parsed<T> {
        let word = self.word(what)?;
        let fortran = |text: &str| text.replace(['D', 'd'], "e").parse().ok();
        let value = std::str::from_utf8(word).ok().and_then(|text| text.parse().ok().or_else(|| fortran(text)));
        value.ok_or_else(|| {
            let hint = if word[0] == b'$' { "; the section holds less than its header counts" } else { "" };
            self.fault(format!("expected {what}, found {}{hint}", quoted(word)))
        })
    }

    fn little_endian<const N: usize>(&mut self) -> Parsed<[u8; N]> {
        self.mark = self.position;
        let mut bytes = *self.bytes[self.position..].first_chunk().ok_or_else(|| self.truncated())?;
        self.position += N;
        if self.binary.is_some_and(|binary| binary.big_endian) {
            bytes.reverse();
        }
        Ok(bytes)
    }

    fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = &self.bytes[self.position..];
        let count = rest.iter().take_while(|&&byte| wanted(byte)).count();
        self.position += count;
        &rest[..count]
    }
}

fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

/// The start of `text`, fit for a terminal.
pub fn quoted(text: &[u8]) -> String {
    let start: String = String::from_utf8_lossy(&text[..text.len().min(40)]).replace(char::is_control, "?");
    format!("`{start}`")
}
