//! Words and numbers from one of OpenFOAM's files.
//!
//! The file is streamed, and nothing is allocated for a count. So one that is absurdly large, or unpacks to that, fails
//! at its first fault.

use std::collections::HashMap;
use std::fmt::Display;
use std::io::{BufRead, BufReader, Read};
use std::str::FromStr;

use flate2::bufread::MultiGzDecoder;
use gea_input::text::excerpt;

use crate::elements::Parsed;

/// The most bytes in a word, and in the blanks and comments between two.
const LONGEST_WORD: usize = 1 << 12;
const LONGEST_GAP: u64 = 1 << 20;
/// The most words in a dictionary.
const MOST_WORDS: usize = 1 << 16;

const TRUNCATED: &str = "the file ends too soon; it is truncated, so write it again";

/// How a binary file stores numbers.
#[derive(Clone, Copy)]
struct Binary {
    is_big_endian: bool,
    /// The bytes of an integer, and of a real number.
    label: usize,
    scalar: usize,
}

pub struct Scanner<'a> {
    source: BufReader<Box<dyn Read + 'a>>,
    line: u64,
    /// The last word that was read.
    word: Vec<u8>,
    binary: Option<Binary>,
    /// What the header says that the file holds.
    pub class: String,
}

impl<'a> Scanner<'a> {
    /// Reads the header of `source`, then the rest with `read`.
    pub fn read_all<T>(source: impl Read + 'a, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let mut source = BufReader::new(source);
        let is_packed = source.fill_buf().map_err(unreadable)?.starts_with(b"\x1f\x8b");
        let source: Box<dyn Read> = if is_packed { Box::new(MultiGzDecoder::new(source)) } else { Box::new(source) };
        let source = BufReader::with_capacity(1 << 16, source);
        let scanner = &mut Self { source, line: 1, word: Vec::new(), binary: None, class: String::new() };
        scanner.header()?;
        let contents = read(scanner)?;
        // A gzipped file's checksum is tested at its end.
        scanner.accept(b';')?;
        match scanner.next_byte()? {
            None => Ok(contents),
            Some(_) => Err(scanner.fault("there is more than the list's count says")),
        }
    }

    fn header(&mut self) -> Parsed<()> {
        if self.source.fill_buf().map_err(unreadable)?.starts_with(b"\xef\xbb\xbf") {
            self.source.consume(3);
        }
        self.next_byte()?.ok_or("the file is empty")?;
        if self.word().ok().as_deref() != Some("FoamFile") {
            return Err(self.fault("expected `FoamFile`; this is no file of OpenFOAM's, or it is not saved as UTF-8"));
        }
        let mut header = self.dictionary()?;
        self.class = header.remove("class").unwrap_or_default();
        if header.get("format").is_some_and(|format| format == "binary") {
            let arch = header.remove("arch").unwrap_or_default();
            let [label, scalar] = [("label=64", 8, 4), ("scalar=32", 4, 8)]
                .map(|(mark, marked, usual)| if arch.contains(mark) { marked } else { usual });
            self.binary = Some(Binary { is_big_endian: arch.contains("MSB"), label, scalar });
        }
        Ok(())
    }

    /// `cause`, after the place of the last thing read.
    pub fn fault(&self, cause: impl Display) -> String {
        if self.is_binary() { cause.to_string() } else { format!("line {}: {cause}", self.line) }
    }

    fn truncated(&self) -> String {
        self.fault(TRUNCATED)
    }

    pub fn is_binary(&self) -> bool {
        self.binary.is_some()
    }

    /// Reads numbers as text from here on, whatever the header says.
    pub fn switch_to_text(&mut self) {
        self.binary = None;
    }

    /// The first word of each entry in braces, with the second. Inner dictionaries are passed over.
    pub fn dictionary(&mut self) -> Parsed<HashMap<String, String>> {
        self.expect(b'{')?;
        let (mut entries, mut words, mut depth) = (HashMap::new(), Vec::new(), 1);
        for _ in 0..MOST_WORDS {
            let word = self.word()?;
            depth += i32::from(word == "{") - i32::from(word == "}");
            match (&*word, depth) {
                (_, 0) => return Ok(entries),
                (";" | "}", 1) => {
                    let mut words = words.drain(..);
                    entries.extend(words.next().zip(words.next()));
                }
                (_, 1) => words.push(word),
                _ => (),
            }
        }
        Err(self.fault("a dictionary has no closing brace"))
    }

    /// Passes over `mark`, if it comes next.
    pub fn accept(&mut self, mark: u8) -> Parsed<bool> {
        let is_next = self.next_byte()? == Some(mark);
        self.source.consume(usize::from(is_next));
        Ok(is_next)
    }

    pub fn expect(&mut self, mark: u8) -> Parsed<()> {
        if self.accept(mark)? {
            return Ok(());
        }
        self.scan()?;
        Err(self.unexpected(&format!("`{}`", char::from(mark))))
    }

    /// A name, a number, a quoted text or a mark.
    pub fn word(&mut self) -> Parsed<String> {
        self.scan()?;
        Ok(String::from_utf8_lossy(&self.word).replace(char::is_control, "?"))
    }

    /// A number that is text in any file.
    pub fn number<T: FromStr>(&mut self, what: &str) -> Parsed<T> {
        self.scan()?;
        // No whole file ends with a number.
        self.peek()?.ok_or_else(|| self.truncated())?;
        str::from_utf8(&self.word).ok().and_then(|text| text.parse().ok()).ok_or_else(|| self.unexpected(what))
    }

    /// An integer in a list.
    pub fn label(&mut self) -> Parsed<i64> {
        match self.binary.map(|binary| binary.label) {
            Some(4) => self.little_endian().map(|bytes| i32::from_le_bytes(bytes).into()),
            Some(_) => self.little_endian().map(i64::from_le_bytes),
            None => self.number("a whole number"),
        }
    }

    /// A real number in a list.
    pub fn scalar(&mut self) -> Parsed<f64> {
        match self.binary.map(|binary| binary.scalar) {
            Some(4) => self.little_endian().map(|bytes| f32::from_le_bytes(bytes).into()),
            Some(_) => self.little_endian().map(f64::from_le_bytes),
            None => self.number("a coordinate"),
        }
    }

    fn unexpected(&self, what: &str) -> String {
        let found = excerpt(&String::from_utf8_lossy(&self.word[..self.word.len().min(40)]));
        let hint = if found == ")" { "; the list holds less than its count says" } else { "" };
        self.fault(format!("expected {what}, found `{found}`{hint}"))
    }

    fn little_endian<const N: usize>(&mut self) -> Parsed<[u8; N]> {
        let mut bytes = [0; N];
        self.source.read_exact(&mut bytes).map_err(unreadable)?;
        if self.binary.is_some_and(|binary| binary.is_big_endian) {
            bytes.reverse();
        }
        Ok(bytes)
    }

    /// Reads the next word into `self.word`.
    fn scan(&mut self) -> Parsed<()> {
        let is_mark = |byte| b"(){};".contains(&byte);
        let first = self.next_byte()?.ok_or_else(|| self.truncated())?;
        self.source.consume(1);
        self.word.clear();
        self.word.extend((first != b'"').then_some(first));
        while let Some(byte) = self.peek()?.filter(|_| !is_mark(first)) {
            if first != b'"' && (byte.is_ascii_whitespace() || is_mark(byte) || byte == b'/') {
                break;
            }
            self.source.consume(1);
            if (first, byte) == (b'"', b'"') {
                break;
            }
            self.word.push(byte);
            if self.word.len() > LONGEST_WORD {
                return Err(self.unexpected("a word or a number"));
            }
        }
        Ok(())
    }

    /// The next byte that is no blank and in no comment.
    fn next_byte(&mut self) -> Parsed<Option<u8>> {
        // What ends the comment that is open, and the byte before.
        let (mut ending, mut last) = (None, 0);
        for _ in 0..LONGEST_GAP {
            let Some(byte) = self.peek()? else { return Ok(None) };
            let before = std::mem::replace(&mut last, byte);
            match (ending, before, byte) {
                (None, b'/', b'/' | b'*') => (ending, last) = (Some(byte), 0),
                (None, _, b'/' | 0x1a) => (),
                (None, ..) if !byte.is_ascii_whitespace() => return Ok(Some(byte)),
                (Some(b'/'), _, b'\n' | b'\r') | (Some(b'*'), b'*', b'/') => (ending, last) = (None, 0),
                _ => (),
            }
            self.line += u64::from(byte == b'\n');
            self.source.consume(1);
        }
        Err(self.fault("a comment or a blank does not end"))
    }

    #[inline]
    fn peek(&mut self) -> Parsed<Option<u8>> {
        Ok(self.source.fill_buf().map_err(unreadable)?.first().copied())
    }
}

fn unreadable(error: std::io::Error) -> String {
    match error.kind() {
        std::io::ErrorKind::UnexpectedEof => TRUNCATED.into(),
        _ => format!("cannot be read: {error}"),
    }
}
