//! Reads words and numbers, from text or binary data, and knows where it is when one is wrong.

use std::path::Path;
use std::str::FromStr;

use schurflow_kernels::shape::Point;

use crate::error::{Error, Result};
use crate::mesh::MOST;
use crate::text;

/// Products of a few larger coordinates would overflow.
const FARTHEST: f64 = 1e30;

/// How a binary file stores numbers.
#[derive(Clone, Copy, Debug)]
pub(super) struct Binary {
    pub big_endian: bool,
    /// The bytes in a count or a tag.
    pub size: usize,
}

#[derive(Clone)]
pub(super) struct Cursor<'a> {
    bytes: &'a [u8],
    path: &'a Path,
    position: usize,
    /// Where the last item read began.
    item: usize,
    /// Present while numbers are binary.
    pub binary: Option<Binary>,
    /// Whether the file is text throughout, so that places are lines.
    pub has_lines: bool,
    /// What starts a comment that runs to the end of its line.
    pub comment: Option<u8>,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8], position: usize, path: &'a Path) -> Self {
        Self { bytes, path, position, item: position, binary: None, has_lines: true, comment: None }
    }

    /// An error at the last item read.
    pub fn error(&self, message: impl Into<String>) -> Error {
        if self.has_lines {
            let line = 1 + self.bytes[..self.item].iter().filter(|&&byte| byte == b'\n').count();
            Error::input(message).at_line(self.path, line)
        } else {
            Error::input(message).at(format_args!("{}, byte {}", self.path.display(), self.item))
        }
    }

    pub fn truncated(&self, what: &str) -> Error {
        self.error(format!("the file ends where {what} should be"))
            .with_help("it is truncated: copy or export it again")
    }

    fn rest(&self) -> &'a [u8] {
        &self.bytes[self.position..]
    }

    fn take_while(&mut self, test: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = self.rest();
        let length = rest.iter().position(|&byte| !test(byte)).unwrap_or(rest.len());
        self.position += length;
        &rest[..length]
    }

    /// Skips blank space and comments, and tells whether the file ends there.
    pub fn at_end(&mut self) -> bool {
        loop {
            self.take_while(|byte| byte.is_ascii_whitespace());
            match self.rest().first() {
                Some(&byte) if Some(byte) == self.comment => _ = self.take_while(|byte| byte != b'\n'),
                next => return next.is_none(),
            }
        }
    }

    /// The next word, which blank space or an equals sign ends; empty at the end of the file.
    pub fn word(&mut self) -> &'a [u8] {
        if !self.at_end() {
            self.item = self.position;
        }
        let comment = self.comment;
        self.take_while(|byte| !byte.is_ascii_whitespace() && byte != b'=' && Some(byte) != comment)
    }

    /// Steps over a sign, if it comes next on this line.
    pub fn accept(&mut self, sign: u8) -> bool {
        self.take_while(|byte| byte == b' ' || byte == b'\t');
        let found = self.rest().first() == Some(&sign);
        self.position += usize::from(found);
        found
    }

    /// What is left of the line, without its comment. Goes on to the next line.
    pub fn line(&mut self) -> &'a [u8] {
        let line = self.take_while(|byte| byte != b'\n');
        self.accept(b'\n');
        line.split(|&byte| Some(byte) == self.comment).next().unwrap_or_default().trim_ascii()
    }

    /// The number of words on what is left of the line.
    pub fn words_left(&self) -> usize {
        count_words(self.clone().line())
    }

    /// Ends a record of text, which may have `spare` words left on its line. A record that took words from the
    /// next line was too short.
    pub fn end_record(&mut self, start: usize, spare: usize) -> Result<()> {
        if self.binary.is_some() {
            return Ok(());
        }
        let short = self.bytes[start..self.position].contains(&b'\n');
        let words = count_words(self.line());
        if short || words > spare {
            self.item = start;
            return Err(
                self.error(format!("this line has too {} numbers", if short { "few" } else { "many" }))
            );
        }
        Ok(())
    }

    /// Where the last item began, for [`Self::end_record`].
    pub fn item(&self) -> usize {
        self.item
    }

    /// Moves past the next occurrence of a marker, if there is one.
    pub fn skip_past(&mut self, marker: &[u8]) -> bool {
        let found =
            self.rest().windows(marker.len()).position(|window| window[0] == marker[0] && window == marker);
        found.inspect(|offset| self.position += offset + marker.len()).is_some()
    }

    /// The error for a word that is not what should have come.
    pub fn unexpected(&self, word: &[u8], what: &str) -> Error {
        if self.rest().is_empty() {
            return self.truncated(what);
        }
        let word = String::from_utf8_lossy(&word[..word.len().min(40)]);
        self.error(format!("expected {what}, but found `{}`", word.escape_debug()))
            .or_help(text::decimal_comma(&word))
            .or_help(Some("check this place, and the count that announces it".into()))
    }

    fn parse<T: FromStr>(&mut self, what: &str) -> Result<T> {
        let word = self.word();
        // A whole number may be written as a real one, which prints without its point.
        let respelled = |word| text::fortran_real(word)?.to_string().parse().ok();
        str::from_utf8(word)
            .ok()
            .and_then(|word| word.parse().ok().or_else(|| respelled(word)))
            .ok_or_else(|| self.unexpected(word, what))
    }

    fn bits(&mut self, size: usize, binary: Binary, what: &str) -> Result<u64> {
        self.item = self.position;
        let bytes = self.rest().get(..size).ok_or_else(|| self.truncated(what))?;
        self.position += size;
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        Ok(if binary.big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) })
    }

    pub fn integer(&mut self, what: &str) -> Result<i32> {
        match self.binary {
            Some(binary) => Ok(self.bits(4, binary, what)? as i32),
            None => self.parse(what),
        }
    }

    pub fn tag(&mut self, what: &str) -> Result<u64> {
        match self.binary {
            Some(binary) => self.bits(binary.size, binary, what),
            None => self.parse(what),
        }
    }

    pub fn real(&mut self, what: &str) -> Result<f64> {
        match self.binary {
            Some(binary) => self.bits(8, binary, what).map(f64::from_bits),
            None => self.parse(what),
        }
    }

    /// A count of things that follow. Nothing is allocated on its word alone.
    pub fn count(&mut self, things: &str) -> Result<usize> {
        let count = self.tag("a count")?;
        if count > MOST as u64 {
            return Err(self.error(format!("the file announces {count} {things}, but the limit is {MOST}")));
        }
        if count > self.rest().len() as u64 {
            let message =
                format!("the file announces {count} {things}, but ends {} bytes later", self.rest().len());
            return Err(self.error(message).with_help("it is truncated, or the count is wrong"));
        }
        Ok(count as usize)
    }

    /// A count, then that many items.
    pub fn list<T>(&mut self, things: &str, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        (0..self.count(things)?).map(|_| item(self)).collect()
    }

    /// A position, and where it began.
    pub fn point(&mut self, dimension: usize) -> Result<(Point, usize)> {
        let mut point = [0.0; 3];
        let mut start = usize::MAX;
        for coordinate in &mut point[..dimension] {
            *coordinate = self.real("a coordinate")?;
            start = start.min(self.item);
            if coordinate.is_nan() || coordinate.abs() > FARTHEST {
                return Err(self.error(format!("the coordinate {coordinate:e} is not within ±{FARTHEST:e}")));
            }
        }
        Ok((point, start))
    }
}

fn count_words(line: &[u8]) -> usize {
    line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).count()
}
