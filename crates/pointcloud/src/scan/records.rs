//! The structure that PLY and PCD share: a text header, and then records of typed numbers as text or as bytes.

use super::mark::Mark;
use super::mesh::Mesh;
use super::number::{Scalar, parse_number, split_tokens};
use super::{BATCH_SIZE, Sink, count_mismatch_error, damaged_error, no_coordinates_error};
use glam::DVec3;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::input;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek};
use std::path::Path;

const MAX_LINE_BYTES: u64 = 1 << 20;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Encoding {
    Text,
    LittleEndian,
    BigEndian,
}

/// The number of values in a property.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Arity {
    Fixed(u64),
    /// A list, preceded by its length in this type.
    Prefixed(Scalar),
}

/// One named field of a record.
pub(super) struct Property {
    pub name: String,
    pub scalar: Scalar,
    pub arity: Arity,
}

impl Property {
    /// The size in a binary file. A list takes at least its length prefix.
    pub fn min_bytes(&self) -> u64 {
        match self.arity {
            Arity::Fixed(count) => count * self.scalar.size() as u64,
            Arity::Prefixed(prefix) => prefix.size() as u64,
        }
    }
}

/// A run of `count` records with the same properties.
pub(super) struct Element {
    pub name: String,
    pub count: u64,
    pub properties: Vec<Property>,
}

impl Element {
    /// Returns the coordinate axis, if any, that each property holds.
    pub fn find_axes(&self) -> Result<Vec<Option<usize>>> {
        let find_axis = |property: &Property| {
            let axis = ["x", "y", "z"].iter().position(|name| property.name.eq_ignore_ascii_case(name));
            axis.filter(|_| property.arity == Arity::Fixed(1))
        };
        let axes: Vec<_> = self.properties.iter().map(find_axis).collect();
        match [0, 1, 2].map(|axis| axes.iter().filter(|&&other| other == Some(axis)).count()) {
            [1, 1, 1] => Ok(axes),
            counts if counts.contains(&0) => Err(no_coordinates_error()),
            _ => Err(Error::new("column_duplicate", "its points have x, y or z twice", "Export each only once")),
        }
    }

    pub fn format_position(&self, index: u64) -> String {
        format!("{} {} of {}", self.name, index + 1, self.count)
    }

    fn invalid_value_error(&self, index: u64) -> Error {
        damaged_error("a value is missing or is not a number").at(self.format_position(index))
    }
}

pub(super) struct RecordReader {
    pub source: BufReader<File>,
    pub file_bytes: u64,
    pub encoding: Encoding,
    line: Vec<u8>,
    /// The offset of the next token in `line`.
    cursor: usize,
}

impl RecordReader {
    pub fn open(path: &Path) -> Result<Self> {
        let (file, file_bytes) = input::open_file(path)?;
        let source = BufReader::with_capacity(1 << 16, file);
        Ok(Self { source, file_bytes, encoding: Encoding::Text, line: Vec::new(), cursor: 0 })
    }

    /// Reads the next non-blank line.
    fn read_line(&mut self) -> Option<()> {
        self.line.clear();
        self.cursor = 0;
        while self.line.trim_ascii().is_empty() {
            self.line.clear();
            self.source.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut self.line).ok().filter(|&n| n > 0)?;
        }
        Some(())
    }

    /// Returns the tokens of the header's next line.
    pub fn read_header_line(&mut self) -> Result<Vec<String>> {
        self.read_line().ok_or_else(|| damaged_error("its header does not end, or its line ends are bare CR"))?;
        Ok(String::from_utf8_lossy(&self.line).split_whitespace().map(str::to_owned).collect())
    }

    fn read_value(&mut self, scalar: Scalar) -> Option<f64> {
        if self.encoding == Encoding::Text {
            let rest = self.line[self.cursor..].trim_ascii_start();
            let token = split_tokens(rest).next()?;
            self.cursor = self.line.len() - rest.len() + token.len();
            // An unused property may hold any token.
            return Some(parse_number(token).unwrap_or(f64::NAN));
        }
        let bytes = &mut [0; 8][..scalar.size()];
        self.source.read_exact(bytes).ok()?;
        if self.encoding == Encoding::BigEndian {
            bytes.reverse();
        }
        Some(scalar.decode(bytes))
    }

    /// Reads record `index` of `element`. `visit` receives each value's property index, the value and its token, which
    /// is empty in a binary file.
    pub fn read_record(
        &mut self,
        element: &Element,
        index: u64,
        mut visit: impl FnMut(usize, f64, &[u8]),
    ) -> Result<()> {
        let error = || element.invalid_value_error(index);
        if self.encoding == Encoding::Text {
            self.read_line().ok_or_else(error)?;
        }
        for (k, property) in element.properties.iter().enumerate() {
            let count = match property.arity {
                Arity::Fixed(count) => count,
                Arity::Prefixed(prefix) => self.read_value(prefix).filter(|&n| n >= 0.0).ok_or_else(error)? as u64,
            };
            for _ in 0..count {
                let start = self.cursor;
                let value = self.read_value(property.scalar).ok_or_else(error)?;
                visit(k, value, self.line[start..self.cursor].trim_ascii_start());
            }
        }
        Ok(())
    }

    /// Rejects a count that the file's size rules out.
    pub fn check_count(&self, element: &Element) -> Result<()> {
        if element.count > self.file_bytes {
            return Err(count_mismatch_error(element.count, "records", format!("{} bytes", self.file_bytes)));
        }
        Ok(())
    }

    /// Rejects a file that continues with further records of `element`.
    ///
    /// Zeros and line ends may follow: the Point Cloud Library pads a binary file to a whole page.
    pub fn check_end(&mut self, element: &Element) -> Result<()> {
        let has_record = if self.encoding == Encoding::Text {
            self.read_line().is_some() && split_tokens(&self.line).next().and_then(parse_number).is_some()
        } else {
            let remaining = self.file_bytes.saturating_sub(self.source.stream_position().map_err(damaged_error)?);
            let mut bytes = self.source.by_ref().bytes().map_while(|byte| byte.ok());
            remaining >= element.properties.iter().map(Property::min_bytes).sum()
                && bytes.any(|byte| byte != 0 && !byte.is_ascii_whitespace())
        };
        if has_record { Err(count_mismatch_error(element.count, "records", "more")) } else { Ok(()) }
    }

    /// Reports the file offset once per batch of records, since that takes a system call.
    pub fn report_progress(&mut self, index: u64, sink: &mut Sink) {
        if index.is_multiple_of(BATCH_SIZE as u64) {
            sink.report_progress(self.source.stream_position().unwrap_or(0));
        }
    }

    pub fn skip_element(&mut self, element: &Element) -> Result<()> {
        self.check_count(element)?;
        (0..element.count).try_for_each(|index| self.read_record(element, index, |_, _, _| {}))
    }

    /// Reads `element` into the vertices of `mesh` or, without one, into `sink`.
    pub fn read_points(&mut self, element: &Element, mut mesh: Option<&mut Mesh>, sink: &mut Sink) -> Result<()> {
        self.check_count(element)?;
        let axes = element.find_axes()?;
        let marks: Vec<_> = element.properties.iter().map(|property| Mark::from_field_name(&property.name)).collect();
        if let Some(mesh) = mesh.as_mut().filter(|_| self.encoding != Encoding::Text) {
            mesh.precision.binary_type = axes.iter().position(Option::is_some).map(|k| element.properties[k].scalar);
        }
        for index in 0..element.count {
            let (mut point, mut mark, mut is_numeric) = (DVec3::NAN, None, true);
            self.read_record(element, index, |property, value, token| {
                if let Some(axis) = axes[property] {
                    point[axis] = value;
                    is_numeric &= !value.is_nan() || token.is_empty() || parse_number(token).is_some();
                    mesh.iter_mut().for_each(|mesh| mesh.precision.add_token(axis, token));
                } else if let Some(field) = marks[property] {
                    mark = mark.or(field.decode_number(value));
                }
            })?;
            match &mut mesh {
                _ if !is_numeric => return Err(element.invalid_value_error(index)),
                Some(mesh) => mesh.add_vertex(point).map(drop)?,
                None => sink.push_marked(point, mark)?,
            }
            self.report_progress(index, sink);
        }
        Ok(())
    }
}
