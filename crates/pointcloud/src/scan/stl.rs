//! STL, as text or binary. The file repeats a vertex in every triangle that has it.
//!
//! `stl_io` 0.11 is not used: it parses text as `f32`, which rounds map grid coordinates by up to 0.5 m.

use super::mesh::{self, FacePosition, Mesh};
use super::number::{Scalar, quote_token, split_tokens};
use super::{Sink, count_mismatch_error, damaged_error};
use glam::DVec3;
use itertools::Itertools;
use rustc_hash::FxHashMap;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::input::{self, LineReader};
use std::collections::hash_map::Entry;
use std::io::{BufReader, Read};
use std::path::Path;

/// A binary file begins with a title, and then the count of its triangles in four bytes.
const TITLE_BYTES: usize = 80;
const HEADER_BYTES: usize = TITLE_BYTES + 4;
/// A normal and three corners, each of three floats, and two spare bytes.
const TRIANGLE_BYTES: usize = 50;
/// The text of one triangle, by the first word of each line.
const FACET: [&str; 7] = ["facet", "outer", "vertex", "vertex", "vertex", "endloop", "endfacet"];

/// Merges corners with identical coordinates into one vertex.
struct Welder {
    mesh: Mesh,
    indices: FxHashMap<[u64; 3], u32>,
}

impl Welder {
    fn new(position_kind: FacePosition) -> Self {
        Self { mesh: Mesh::new(position_kind, 0), indices: FxHashMap::default() }
    }

    fn add_triangle(&mut self, triangle: [DVec3; 3], position: usize) -> Result<()> {
        let mut corners = [0; 3];
        for (corner, vertex) in corners.iter_mut().zip(triangle) {
            // Adding 0 turns −0 into 0.
            *corner = match self.indices.entry((vertex + 0.0).to_array().map(f64::to_bits)) {
                Entry::Occupied(known) => *known.get(),
                Entry::Vacant(new) => *new.insert(self.mesh.add_vertex(vertex)?),
            };
        }
        self.mesh.add_face(&corners, position)
    }
}

pub(super) fn read(path: &Path, sink: &mut Sink) -> Result<()> {
    let (file, length) = input::open_file(path)?;
    let (mut file, mut header) = (BufReader::new(file), Vec::new());
    file.by_ref().take(HEADER_BYTES as u64).read_to_end(&mut header).map_err(|e| Error::from_read(path, &e))?;
    let count = (header.len() == HEADER_BYTES).then(|| Scalar::Unsigned(4).decode(&header[TITLE_BYTES..]) as u64);
    let capacity = length.saturating_sub(HEADER_BYTES as u64) / TRIANGLE_BYTES as u64;
    // Many binary files begin with "solid" too, so the length decides first.
    let mesh = match count {
        Some(count) if count == capacity => read_binary(file, count, sink)?,
        _ if is_text(&header) => read_text(path, sink)?,
        Some(count) => return Err(count_mismatch_error(count, "triangles", capacity)),
        None => return Err(damaged_error("its header does not end")),
    };
    mesh.emit_points(sink)
}

/// The count in a binary header has bytes that no text has, unless the text is UTF-16.
fn is_text(header: &[u8]) -> bool {
    let utf_16: [&[u8]; 4] = [b"\xff\xfe", b"\xfe\xff", b"s\0o\0", b"\0s\0o"];
    !header.iter().any(|byte| [0, u8::MAX].contains(byte)) || utf_16.iter().any(|start| header.starts_with(start))
}

fn read_binary(mut file: impl Read, count: u64, sink: &mut Sink) -> Result<Mesh> {
    mesh::check_size(0, count)?;
    let (mut welder, mut bytes) = (Welder::new(FacePosition::FaceNumber), [0; TRIANGLE_BYTES]);
    welder.mesh.precision.binary_type = Some(Scalar::Float(4));
    for number in 1..=count as usize {
        file.read_exact(&mut bytes).map_err(|e| damaged_error(e).at(format!("face {number} of {count}")))?;
        let vectors = bytes.as_chunks::<4>().0.as_chunks::<3>().0;
        let triangle = [1, 2, 3].map(|k| DVec3::from_array(vectors[k].map(|v| f32::from_le_bytes(v).into())));
        welder.add_triangle(triangle, number)?;
        sink.report_progress((number * TRIANGLE_BYTES) as u64);
    }
    Ok(welder.mesh)
}

fn read_text(path: &Path, sink: &mut Sink) -> Result<Mesh> {
    let (mut lines, mut welder) = (LineReader::open(path)?, Welder::new(FacePosition::LineNumber));
    // `step` is an index into `FACET`, and is `None` outside a solid.
    let (mut step, mut triangle, mut first_line) = (None::<usize>, Vec::new(), 0);
    while lines.advance()? {
        let mut tokens = split_tokens(lines.line());
        let Some(keyword) = tokens.next() else { continue };
        let is_keyword = |name: &str| keyword.eq_ignore_ascii_case(name.as_bytes());
        step = match step {
            None if is_keyword("solid") => Some(0),
            Some(0) if is_keyword("endsolid") => None,
            Some(step) if is_keyword(FACET[step]) => Some((step + 1) % FACET.len()),
            _ => {
                let expected = step.map_or("solid", |step| FACET[step]);
                let cause = format!("expected \"{expected}\", found {}", quote_token(keyword));
                return Err(damaged_error(cause).at_line(lines.number));
            }
        };
        if is_keyword("facet") {
            first_line = lines.number;
        } else if is_keyword("vertex") {
            let coordinates =
                tokens.collect_array().ok_or_else(|| damaged_error("a vertex does not have 3 coordinates"));
            let vertex = coordinates.and_then(|tokens| welder.mesh.parse_vertex(tokens));
            triangle.push(vertex.map_err(|e| e.at_line(lines.number))?);
        } else if let [a, b, c] = triangle[..] {
            welder.add_triangle([a, b, c], first_line)?;
            triangle.clear();
        }
        sink.report_progress(lines.bytes_read);
    }
    match step {
        None => Ok(welder.mesh),
        Some(_) => Err(damaged_error("it ends before \"endsolid\"").at_line(lines.number)),
    }
}
