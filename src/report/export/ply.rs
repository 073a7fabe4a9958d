//! The map as binary PLY. CloudCompare takes a property that begins with `scalar_` as a scalar field.

use super::round_scalars;
use crate::inspection::check::Check;
use crate::report::plot::{ColourScale, RGBColor};
use ply_rs_bw::ply::ScalarType::{Double, Float, UChar};
use ply_rs_bw::ply::{Addable, DefaultElement, ElementDef, Encoding, Header, Property, PropertyDef, PropertyType};
use std::io::{self, Write};

const NAMES: [&str; 8] = ["x", "y", "z", "red", "green", "blue", "scalar_thickness_mm", "scalar_uncertainty_mm"];

pub(super) fn write(check: &Check, file: &mut impl Write) -> io::Result<()> {
    let mut vertex = ElementDef::new("vertex".into());
    vertex.count = check.maps().map(|(_, map)| map.measured_values().count()).sum();
    for (name, scalar) in NAMES.into_iter().zip([Double, Double, Double, UChar, UChar, UChar, Float, Float]) {
        vertex.properties.add(PropertyDef::new(name.into(), PropertyType::Scalar(scalar)));
    }
    let comments = vec![concat!("shotcrete ", env!("CARGO_PKG_VERSION"), ", coordinates in metres").into()];
    let mut header = Header { encoding: Encoding::BinaryLittleEndian, comments, ..Header::new() };
    header.elements.add(vertex.clone());
    let writer = ply_rs_bw::writer::Writer::<DefaultElement>::new();
    writer.write_header(file, &header)?;
    for (region, cell) in check.regions().flat_map(|region| region.map().cells().map(move |cell| (region, cell))) {
        let RGBColor(r, g, b) = ColourScale(region.criteria.required_at(cell.map_position())).colour(cell.thickness.0);
        let values = cell.position.map(|x| Property::Double(x.0)).into_iter().chain([r, g, b].map(Property::UChar));
        let values = values.chain(round_scalars(&cell).map(Property::Float));
        writer.write_little_endian_element(
            file,
            &NAMES.map(String::from).into_iter().zip(values).collect(),
            &vertex,
        )?;
    }
    Ok(())
}
