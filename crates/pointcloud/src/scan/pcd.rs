//! The Point Cloud Library's PCD: text, binary or compressed. Its viewpoint is not applied, as in that library.
//!
//! `pcd-rs` 0.13 is not used. It parses text of `SIZE 4` as `f32`, which rounds the northings in PDAL's
//! `utm17_space.pcd` to 0.5 m, and it allocates whatever sizes a compressed file declares.

use super::mark::Mark;
use super::number::Scalar;
use super::records::{Arity, Element, Encoding, Property, RecordReader};
use super::{Sink, catch_decoder_panic, count_mismatch_error, damaged_error};
use shotcrete_core::error::Result;
use std::collections::HashMap;
use std::io::Read;
use std::path::Path;

/// LZF cannot expand its input by more.
const MAX_LZF_RATIO: u64 = 100;

fn parse_element(header: &HashMap<String, Vec<String>>) -> Option<Element> {
    let parse_property = |(index, name): (usize, &String)| {
        let token = |key: &str| header.get(key)?.get(index);
        let scalar = match (token("TYPE")?.as_str(), token("SIZE")?.parse().ok()?) {
            ("F", size @ (4 | 8)) => Scalar::Float(size),
            ("I", size @ (1 | 2 | 4 | 8)) => Scalar::Signed(size),
            ("U", size @ (1 | 2 | 4 | 8)) => Scalar::Unsigned(size),
            // The size suffices to skip an unused field.
            (_, size @ 0..=8) if !["x", "y", "z"].contains(&name.to_lowercase().as_str()) => Scalar::Unsigned(size),
            _ => return None,
        };
        let count = token("COUNT").map_or(Some(1), |count| count.parse::<u16>().ok())?;
        Some(Property { name: name.clone(), scalar, arity: Arity::Fixed(count.into()) })
    };
    let properties = header.get("FIELDS")?.iter().enumerate().map(parse_property).collect::<Option<_>>()?;
    let number = |key: &str| header.get(key)?.first()?.parse::<u64>().ok();
    let count = number("POINTS").or_else(|| number("WIDTH")?.checked_mul(number("HEIGHT")?))?;
    Some(Element { name: "point".into(), count, properties })
}

pub(super) fn read(path: &Path, sink: &mut Sink) -> Result<()> {
    let (mut reader, mut header) = (RecordReader::open(path)?, HashMap::new());
    while !header.contains_key("DATA") && header.len() < 100 {
        if let [key, values @ ..] = &reader.read_header_line()?[..] {
            header.insert(key.to_uppercase(), values.to_vec());
        }
    }
    let points = parse_element(&header).ok_or_else(|| damaged_error("its header does not describe its points"))?;
    reader.encoding = match header.get("DATA").and_then(|values| values.first()).map(String::as_str) {
        Some("ascii") => Encoding::Text,
        Some("binary") => Encoding::LittleEndian,
        Some("binary_compressed") => return read_compressed(reader, &points, sink),
        _ => return Err(damaged_error("its header has no valid DATA line")),
    };
    reader.read_points(&points, None, sink)?;
    reader.check_end(&points)
}

/// Reads one LZF block, in which each property's values are contiguous.
fn read_compressed(mut reader: RecordReader, points: &Element, sink: &mut Sink) -> Result<()> {
    let mut sizes = [[0; 4]; 2];
    reader.source.read_exact(sizes.as_flattened_mut()).map_err(|_| damaged_error("it ends before its points"))?;
    let [packed, unpacked] = sizes.map(|bytes| u64::from(u32::from_le_bytes(bytes)));
    let expected = points.count.checked_mul(points.properties.iter().map(Property::min_bytes).sum());
    if packed > reader.file_bytes || unpacked > MAX_LZF_RATIO * packed || expected != Some(unpacked) {
        return Err(count_mismatch_error(points.count, "points", "a block of another size"));
    }
    let mut bytes = vec![0; packed as usize];
    reader.source.read_exact(&mut bytes).map_err(|_| damaged_error("it ends among its points"))?;
    let bytes = catch_decoder_panic(|| {
        let bytes = lzf::decompress(&bytes, unpacked as usize).ok().filter(|bytes| bytes.len() as u64 == unpacked);
        bytes.ok_or_else(|| damaged_error("its points cannot be decompressed"))
    })?;

    let (mut columns, mut marks, mut offset) = ([(0, Scalar::Float(4)); 3], Vec::new(), 0);
    for (property, axis) in points.properties.iter().zip(points.find_axes()?) {
        let column = (offset, property.scalar);
        axis.inspect(|&axis| columns[axis] = column);
        let field = Mark::from_field_name(&property.name).filter(|_| property.arity == Arity::Fixed(1));
        marks.extend(field.map(|field| (column, field)));
        offset += (points.count * property.min_bytes()) as usize;
    }
    (0..points.count as usize).try_for_each(|index| {
        let value = |(offset, scalar): (usize, Scalar)| {
            scalar.decode(&bytes[offset + index * scalar.size()..][..scalar.size()])
        };
        let mark = marks.iter().find_map(|&(column, field)| field.decode_number(value(column)));
        sink.push_marked(columns.map(value).into(), mark)
    })
}
