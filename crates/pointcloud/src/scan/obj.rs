//! Wavefront OBJ: a mesh, or a point cloud if it has no faces.
//!
//! `tobj` 4.0 is not used. It drops the vertices that no face uses, so it reads a point cloud such as Assimp's
//! `point_cloud.obj` as empty. Its errors have no line number.

use super::mesh::{self, FacePosition, Mesh};
use super::number::{quote_token, split_tokens};
use super::{Sink, damaged_error};
use itertools::Itertools;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::input::LineReader;
use std::path::Path;

/// Statements that add no surface. Any other is rejected, since one skipped vertex would shift all later indices.
const IGNORED_KEYWORDS: &[u8] =
    b"vt vn vp vc p l g o s mg usemtl mtllib usemap maplib bevel lod c_interp d_interp shadow_obj";
/// Includes continuation lines. A face with the maximum number of corners is shorter.
const MAX_STATEMENT_BYTES: usize = 1 << 20;

pub(super) fn read(path: &Path, sink: &mut Sink) -> Result<()> {
    let (mut lines, mut mesh) = (LineReader::open(path)?, Mesh::new(FacePosition::LineNumber, 1));
    let (mut statement, mut corners, mut first_line) = (Vec::new(), Vec::new(), 0);
    while lines.advance()? {
        let line = lines.line().split(|&byte| byte == b'#').next().unwrap_or_default().trim_ascii();
        // A directory name that ends in a backslash is not a line continuation.
        let is_geometry = matches!(split_tokens(line).next(), Some(b"v" | b"f"));
        if is_geometry && split_tokens(&statement).next().is_some_and(is_ignored) {
            statement.clear();
        }
        if statement.is_empty() {
            first_line = lines.number;
        }
        statement.extend_from_slice(line);
        if statement.len() > MAX_STATEMENT_BYTES {
            return Err(damaged_error("a statement is longer than 1 MB").at_line(first_line));
        } else if let Some(last @ b'\\') = statement.last_mut() {
            *last = b' ';
        } else {
            parse_statement(&statement, first_line, &mut corners, &mut mesh).map_err(|e| e.at_line(first_line))?;
            statement.clear();
        }
        sink.report_progress(lines.bytes_read);
    }
    if split_tokens(&statement).next().is_some_and(|keyword| !is_ignored(keyword)) {
        return Err(damaged_error("it ends in the middle of a statement").at_line(first_line));
    }
    mesh.emit_points(sink)
}

fn is_ignored(keyword: &[u8]) -> bool {
    split_tokens(IGNORED_KEYWORDS).any(|ignored| ignored == keyword)
}

fn parse_statement(statement: &[u8], line: usize, corners: &mut Vec<u32>, mesh: &mut Mesh) -> Result<()> {
    let mut tokens = split_tokens(statement);
    match tokens.next() {
        Some(b"v") => {
            let coordinates =
                tokens.next_array().ok_or_else(|| damaged_error("a vertex has fewer than 3 coordinates"))?;
            let vertex = mesh.parse_vertex(coordinates)?;
            // A weight of 1 or a colour may follow. Anything else may be a number with a space as thousands separator.
            match (tokens.next(), tokens.count()) {
                (None, _) | (_, 2 | 3) => mesh.add_vertex(vertex).map(drop),
                (Some(weight), 0) if fast_float2::parse(weight) == Ok(1.0) => mesh.add_vertex(vertex).map(drop),
                _ => {
                    let cause = "what follows the vertex's x, y and z is neither a weight of 1 nor a colour";
                    Err(Error::new("number_invalid", cause, "Export it again, with no spaces inside its numbers"))
                }
            }
        }
        Some(b"f") => {
            corners.clear();
            for token in tokens {
                corners.push(parse_corner(token, mesh.vertex_count())?);
            }
            mesh.add_face(corners, line)
        }
        Some(keyword) if !is_ignored(keyword) => Err(Error::new(
            "mesh_unsupported",
            format!("{} is not a statement of an OBJ mesh", quote_token(keyword)),
            "Export it again as a mesh of polygons, without curves or free-form surfaces",
        )),
        _ => Ok(()),
    }
}

/// Parses the vertex index in `v`, `v/vt`, `v//vn` or `v/vt/vn`. A negative one counts back from `vertex_count`.
fn parse_corner(token: &[u8], vertex_count: usize) -> Result<u32> {
    let number = token.split(|&byte| byte == b'/').next().and_then(|number| str::from_utf8(number).ok());
    let number: i64 = number
        .and_then(|number| number.parse().ok())
        .ok_or_else(|| damaged_error(format!("{} is not the number of a vertex", quote_token(token))))?;
    let index = if number < 0 { vertex_count as i64 + number } else { number - 1 };
    index.try_into().map_err(|_| mesh::vertex_index_error(number))
}
