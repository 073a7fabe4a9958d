//! The map as LAZ 1.4, with thickness and uncertainty as extra bytes.

use super::round_scalars;
use crate::inspection::check::Check;
use glam::DVec3;
use las::{Builder, Vlr};
use shotcrete_pointcloud::scan::write_laz_with_header;
use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};

const DIMENSIONS: [(&str, &str); 2] =
    [("thickness_mm", "Lining thickness"), ("uncertainty_mm", "One standard deviation")];

/// The Extra Bytes record of LAS 1.4, which has 192 bytes for each dimension.
fn describe_dimensions() -> Vec<u8> {
    const FLOAT: u8 = 9;
    let describe = |(name, description): (&str, &str)| {
        let mut bytes = [0; 192];
        bytes[2] = FLOAT;
        bytes[4..][..name.len()].copy_from_slice(name.as_bytes());
        bytes[160..][..description.len()].copy_from_slice(description.as_bytes());
        bytes
    };
    DIMENSIONS.map(describe).concat()
}

fn build_vlr(user: &str, record_id: u16, data: Vec<u8>) -> Vlr {
    Vlr { user_id: user.into(), record_id, description: String::new(), data }
}

/// With a coordinate system, the coordinates are in its unit, so that they fall on the scans.
pub(in crate::report) fn write(check: &Check, file: &mut BufWriter<File>) -> io::Result<()> {
    let (cells, system) = (|| check.maps().flat_map(|(_, map)| map.cells()), check.coordinate_system.as_ref());
    let metres = system.map_or(DVec3::ONE, |system| system.metres);
    let bounds = shotcrete_core::stats::compute_bounds(cells().map(|cell| cell.point() / metres));
    let [low, high] = if cells().next().is_some() { bounds } else { [DVec3::ZERO; 2] };
    let fits = |scale: &f64| (high - low).max_element() / scale < f64::from(i32::MAX);
    let scale =
        [1e-4, 1e-3].into_iter().find(fits).ok_or_else(|| io::Error::other("its points are too far apart for LAS"))?;

    // The default point format 0 is the smallest, and unlike the newer ones it may have GeoTIFF keys.
    let mut header = Builder::from((1, 4));
    header.generating_software = concat!("shotcrete ", env!("CARGO_PKG_VERSION")).into();
    header.point_format.extra_bytes = 4 * DIMENSIONS.len() as u16;
    header.has_wkt_crs = system.is_some_and(|system| system.is_wkt());
    let projection = system.iter().flat_map(|system| &system.records);
    header.vlrs = projection.map(|(record_id, data)| build_vlr("LASF_Projection", *record_id, data.clone())).collect();
    header.vlrs.push(build_vlr("LASF_Spec", 4, describe_dimensions()));
    let points = cells().map(|cell| (cell.point() / metres, round_scalars(&cell).map(f32::to_le_bytes).concat()));
    let origin = low.midpoint(high).round();
    write_laz_with_header(BufWriter::new(file.get_ref().try_clone()?), header, scale, origin, points)?;

    // The `las` writer rounds the header's bounds outwards, but LAS requires those of the stored points.
    const BOUNDS_OFFSET: u64 = 179;
    let [low, high] = [low, high].map(|corner| ((corner - origin) / scale).round() * scale + origin);
    file.seek(SeekFrom::Start(BOUNDS_OFFSET))?;
    file.write_all([high.x, low.x, high.y, low.y, high.z, low.z].map(f64::to_le_bytes).as_flattened())
}
