//! Decodes a text file and splits it into lines.

use super::{check_size, open_file, workbook};
use crate::error::{Error, Result};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::Encoding;
use encoding_rs_io::DecodeReaderBytesBuilder;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};

const MAX_LINE_BYTES: usize = 1 << 20;
const ENCODING_REMEDY: &str = "Save it as plain text or CSV in UTF-8";

/// The encoding of a file, from its first `line` that is not ASCII and the bytes that follow it.
fn detect_encoding(line: &[u8], following: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&[line, b"\n", following].concat(), false);
    // Without a Western domain as a hint, it takes many short Nordic tables for Baltic ones.
    detector.guess(Some(b"no"), Utf8Detection::Allow)
}

/// Streams the lines of a text file with any line ending, or the rows of a workbook as tab-separated lines.
pub struct LineReader {
    path: PathBuf,
    reader: BufReader<Box<dyn Read + Send>>,
    line: String,
    /// `None` while all lines have been ASCII.
    encoding: Option<&'static Encoding>,
    max_line_bytes: usize,
    /// The number of the current line, from 1.
    pub number: usize,
    /// Whether the current line has a line ending.
    pub is_terminated: bool,
    /// The approximate number of bytes read so far.
    pub bytes_read: u64,
}

impl LineReader {
    pub fn open(path: &Path) -> Result<Self> {
        let read_error = |error| Error::from_read(path, &error);
        let mut file = BufReader::new(open_file(path)?.0);
        let source: Box<dyn Read + Send> = match workbook::is_workbook(file.fill_buf().map_err(read_error)?) {
            true => Box::new(Cursor::new(workbook::convert_to_text(path).map_err(|error| error.in_file(path))?)),
            // UTF-16 with a byte-order mark becomes UTF-8, and other bytes pass through.
            false => Box::new(DecodeReaderBytesBuilder::new().utf8_passthru(true).build(file)),
        };
        let (mut reader, mut head) = (source, Vec::new());
        reader.by_ref().take(4096).read_to_end(&mut head).map_err(read_error)?;
        if head.contains(&0) {
            let cause = "the file is binary, UTF-32, or UTF-16 without a byte-order mark";
            return Err(Error::new("file_not_text", cause, ENCODING_REMEDY).in_file(path));
        }
        Ok(Self {
            path: path.to_owned(),
            reader: BufReader::with_capacity(1 << 16, Box::new(Cursor::new(head).chain(reader))),
            line: String::new(),
            encoding: None,
            max_line_bytes: MAX_LINE_BYTES,
            number: 0,
            is_terminated: true,
            bytes_read: 0,
        })
    }

    /// Moves to the next line; `false` at the end of the file.
    pub fn advance(&mut self) -> Result<bool> {
        let mut line = std::mem::take(&mut self.line).into_bytes();
        line.clear();
        self.number += 1;
        self.is_terminated = self.read_line(&mut line).map_err(|error| Error::from_read(&self.path, &error))?;
        self.bytes_read += line.len() as u64 + 1;
        let create_error =
            |code, cause, remedy| Error::new(code, cause, remedy).in_file(&self.path).at_line(self.number);
        if line.len() > self.max_line_bytes {
            return Err(create_error(
                "line_too_long",
                "the line is longer than 1 MB",
                "Export it with one row per line",
            ));
        }
        if !line.is_ascii() {
            let encoding = self.encoding.get_or_insert_with(|| detect_encoding(&line, self.reader.buffer()));
            let cause = "the line has another encoding than the lines before it";
            let text = encoding.decode_without_bom_handling_and_without_replacement(&line);
            line = text.ok_or_else(|| create_error("encoding_invalid", cause, ENCODING_REMEDY))?.into_owned().into();
        }
        self.line = String::from_utf8(line).expect("the line is ASCII or was decoded");
        Ok(self.is_terminated || !self.line.is_empty())
    }

    /// Appends to `line` up to the next LF, CRLF or CR, and returns whether there was one.
    fn read_line(&mut self, line: &mut Vec<u8>) -> io::Result<bool> {
        loop {
            let bytes = self.reader.fill_buf()?;
            if bytes.is_empty() || line.len() > self.max_line_bytes {
                return Ok(false);
            }
            let length = memchr::memchr2(b'\n', b'\r', bytes).unwrap_or(bytes.len());
            let terminator = bytes.get(length).copied();
            line.extend_from_slice(&bytes[..length]);
            self.reader.consume(length + usize::from(terminator.is_some()));
            if terminator == Some(b'\r') && self.reader.fill_buf()?.starts_with(b"\n") {
                self.reader.consume(1);
            }
            if terminator.is_some() {
                return Ok(true);
            }
        }
    }

    /// The current line, without a byte-order mark or the end-of-file mark of DOS programs.
    pub fn text(&self) -> &str {
        let line = self.line.strip_prefix('\u{feff}').unwrap_or(&self.line);
        line.strip_suffix('\x1a').unwrap_or(line)
    }

    /// The bytes of [`text`](Self::text).
    pub fn line(&self) -> &[u8] {
        self.text().as_bytes()
    }
}

/// Reads a whole file of up to `max_bytes`, with lines of any length, and converts its line endings to `\n`.
pub fn read_text(path: &Path, max_bytes: u64) -> Result<String> {
    check_size(path, max_bytes)?;
    let mut lines = LineReader { max_line_bytes: usize::MAX, ..LineReader::open(path)? };
    let mut text = String::new();
    while lines.advance()? {
        text.extend([lines.text(), "\n"]);
    }
    Ok(text)
}
