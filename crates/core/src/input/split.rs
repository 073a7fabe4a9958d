//! Splits a line into fields.

use csv::StringRecord;
use csv_core::{ReadFieldResult, ReaderBuilder, Terminator};

/// Splits lines at one separator. A space stands for any run of white space.
///
/// The `csv` parser gets one quoted field at a time: `csv::Reader` accepts neither runs of white space nor padding
/// before a quote, and lets an unclosed quote swallow the following rows. Unquoted fields bypass it, since it would
/// double the time to parse the rows of a scan.
pub(super) struct Splitter {
    pub separator: u8,
    /// The alternative to `separator`: a tab for a space, and otherwise the same.
    alternative: u8,
    parser: csv_core::Reader,
    buffer: Vec<u8>,
}

impl Splitter {
    pub fn new(separator: u8) -> Self {
        let alternative = if separator == b' ' { b'\t' } else { separator };
        let parser = ReaderBuilder::new().delimiter(separator).terminator(Terminator::Any(alternative)).build();
        Self { separator, alternative, parser, buffer: Vec::new() }
    }

    /// Replaces `fields` by those of `line`, unquoted and trimmed. A field whose quotes do not pair is plain text.
    pub fn split_into(&mut self, mut line: &str, fields: &mut StringRecord) {
        let Self { separator, alternative, .. } = *self;
        let is_padding = |b: &u8| b.is_ascii_whitespace() && (separator == b' ' || *b != separator);
        let mut field_count = 0;
        fields.clear();
        while !line.is_empty() {
            line = &line[line.bytes().take_while(is_padding).count()..];
            let (field, length) = self.read_quoted(line).unwrap_or_else(|| {
                let length = line.bytes().position(|b| b == separator || b == alternative).unwrap_or(line.len());
                (line[..length].trim_ascii_end(), length)
            });
            fields.push_field(field);
            if !field.is_empty() {
                field_count = fields.len();
            }
            line = line.get(length + 1..).unwrap_or_default();
        }
        // Spreadsheets pad rows with separators.
        fields.truncate(field_count);
    }

    /// The text of the quoted field at the start of `line`, and its length in `line`.
    fn read_quoted(&mut self, line: &str) -> Option<(&str, usize)> {
        if !line.starts_with('"') {
            return None;
        }
        self.buffer.resize(line.len(), 0);
        self.parser.reset();
        let (result, read, written) = self.parser.read_field(line.as_bytes(), &mut self.buffer);
        let raw = &line[..read - usize::from(result != ReadFieldResult::InputEmpty)];
        let is_paired = raw.trim_ascii_end().ends_with('"') && raw.matches('"').count().is_multiple_of(2);
        let text = str::from_utf8(&self.buffer[..written]).expect("only quotes were removed");
        is_paired.then_some((text.trim_ascii(), raw.len()))
    }

    pub fn split(&mut self, line: &str) -> StringRecord {
        let mut fields = StringRecord::new();
        self.split_into(line, &mut fields);
        fields
    }
}
