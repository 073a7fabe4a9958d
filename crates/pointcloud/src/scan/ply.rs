//! PLY, as text or in either byte order. It is a mesh if it has faces.
//!
//! `ply-rs-bw` 4.0 is not used for reading. Its grammar rejects public files, such as Assimp's `Wuson.ply` with its
//! free-text header line, and any `nan` in a text record. It also rounds a text `float` to `f32`.

use super::mesh::{self, FacePosition, Mesh};
use super::number::Scalar;
use super::records::{Arity, Element, Encoding, Property, RecordReader};
use super::{ReadMode, Sink, damaged_error, no_vertices_error};
use shotcrete_core::error::{Error, Result};
use std::path::Path;

/// The names that programs give to a face's list of corners.
const CORNER_LISTS: [&str; 2] = ["vertex_indices", "vertex_index"];

fn parse_scalar(name: &str) -> Option<Scalar> {
    Some(match name {
        "char" | "int8" => Scalar::Signed(1),
        "uchar" | "uint8" => Scalar::Unsigned(1),
        "short" | "int16" => Scalar::Signed(2),
        "ushort" | "uint16" => Scalar::Unsigned(2),
        "int" | "int32" => Scalar::Signed(4),
        "uint" | "uint32" => Scalar::Unsigned(4),
        "int64" => Scalar::Signed(8),
        "uint64" => Scalar::Unsigned(8),
        "float" | "float32" => Scalar::Float(4),
        "double" | "float64" => Scalar::Float(8),
        _ => return None,
    })
}

fn parse_property(tokens: &[&str]) -> Option<Property> {
    let (arity, scalar, name) = match *tokens {
        ["list", prefix, scalar, name, ..] => (Arity::Prefixed(parse_scalar(prefix)?), scalar, name),
        [scalar, name, ..] => (Arity::Fixed(1), scalar, name),
        _ => return None,
    };
    Some(Property { name: name.to_owned(), scalar: parse_scalar(scalar)?, arity })
}

fn read_header(reader: &mut RecordReader) -> Result<Vec<Element>> {
    let mut elements: Vec<Element> = Vec::new();
    loop {
        let line = reader.read_header_line()?;
        let error = || damaged_error(format!("its header has the line {:?}", line.join(" ")));
        match line.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            ["end_header", ..] => return Ok(elements),
            ["format", "ascii", ..] => reader.encoding = Encoding::Text,
            ["format", "binary_little_endian", ..] => reader.encoding = Encoding::LittleEndian,
            ["format", "binary_big_endian", ..] => reader.encoding = Encoding::BigEndian,
            ["element", name, count] if let Ok(count) = count.parse() => {
                elements.push(Element { name: name.to_lowercase(), count, properties: Vec::new() })
            }
            ["property", ref rest @ ..] => {
                elements.last_mut().ok_or_else(error)?.properties.push(parse_property(rest).ok_or_else(error)?)
            }
            ["format" | "element", ..] => return Err(error()),
            _ => {}
        }
    }
}

pub(super) fn read(path: &Path, sink: &mut Sink) -> Result<()> {
    let mut reader = RecordReader::open(path)?;
    let elements = read_header(&mut reader)?;
    let index = elements.iter().position(|element| element.name == "vertex").ok_or_else(no_vertices_error)?;
    let (vertices, faces) = (&elements[index], elements.iter().find(|element| element.name == "face"));
    if let Some(faces) = faces.filter(|faces| faces.count > 0 && sink.mode != ReadMode::Vertices) {
        elements.iter().try_for_each(|element| reader.check_count(element))?;
        mesh::check_size(vertices.count, faces.count)?;
        let mut mesh = Mesh::new(FacePosition::FaceNumber, 0);
        for element in &elements {
            match element.name.as_str() {
                "vertex" => reader.read_points(element, Some(&mut mesh), sink)?,
                "face" => read_faces(&mut reader, element, &mut mesh, sink)?,
                _ => reader.skip_element(element)?,
            }
        }
        reader.check_end(faces)?;
        return mesh.emit_points(sink);
    }
    elements[..index].iter().try_for_each(|element| reader.skip_element(element))?;
    reader.read_points(vertices, None, sink)?;
    // A fault in a later element does not invalidate the points. Faces are validated only when they are sampled.
    let has_faces = |element: &Element| element.name == "face" && element.count > 0;
    if elements[index + 1..].iter().all(|element| !has_faces(element) && reader.skip_element(element).is_ok()) {
        reader.check_end(vertices)?;
    }
    Ok(())
}

fn read_faces(reader: &mut RecordReader, element: &Element, mesh: &mut Mesh, sink: &mut Sink) -> Result<()> {
    let is_list = |property: &Property| CORNER_LISTS.iter().any(|name| property.name.eq_ignore_ascii_case(name));
    let list = element.properties.iter().position(is_list).ok_or_else(|| {
        let cause = "its faces have no list named vertex_indices or vertex_index";
        Error::new("mesh_face_invalid", cause, "Export the mesh again")
    })?;
    let mut corners = Vec::new();
    for index in 0..element.count {
        let mut invalid = None;
        corners.clear();
        reader.read_record(element, index, |property, value, _| {
            // One excess corner is enough for `add_face` to reject the face.
            if property == list && corners.len() <= mesh::MAX_CORNERS {
                corners.push(value as u32);
                invalid = invalid.or((f64::from(value as u32) != value).then_some(value));
            }
        })?;
        let result = match invalid {
            Some(number) => Err(mesh::vertex_index_error(number)),
            None => mesh.add_face(&corners, index as usize + 1),
        };
        result.map_err(|e| e.at(element.format_position(index)))?;
        reader.report_progress(index, sink);
    }
    Ok(())
}
