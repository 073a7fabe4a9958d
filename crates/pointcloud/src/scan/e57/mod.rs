//! E57 (ASTM E2807): every scan in the file, with its pose. The standard fixes the unit as the metre.
//!
//! The crate's simple reader also decodes colours, and rejects a file for their faults, so the raw values are read.

mod pruned;

pub(super) use pruned::open;

use super::mark::Mark;
use super::sink::non_rigid_pose_error;
use super::unit::{ScanUnits, StatedUnits};
use super::{Sink, catch_decoder_panic, count_mismatch_error, damaged_error, no_coordinates_error};
use e57::{PointCloud, RecordDataType, RecordName, RecordValue};
use glam::{DAffine3, DQuat, DVec3};
use shotcrete_core::error::{Error, Result};
use shotcrete_core::input;
use std::path::Path;

/// Allows for a unit quaternion that was written with few decimals.
const QUATERNION_TOLERANCE: f64 = 0.01;
/// The bits that fill a stream's last byte can read as up to this many points.
const PADDING_POINTS: u64 = 7;

pub(super) fn read(path: &Path, sink: &mut Sink) -> Result<()> {
    catch_decoder_panic(|| read_scans(path, sink))
}

fn read_scans(path: &Path, sink: &mut Sink) -> Result<()> {
    let (mut reader, file_bytes) = (open(path)?, input::open_file(path)?.1);
    sink.metadata.units = ScanUnits::Lengths(DVec3::ONE);
    // Some programs write the coordinates in the system's own feet, against the standard.
    if let units @ ScanUnits::Lengths(_) = StatedUnits::from_text(reader.coordinate_metadata().unwrap_or("")).into() {
        sink.record_other_units(units);
    }
    let scans = reader.pointclouds();
    let (total, mut done) = (scans.iter().map(|scan| scan.records).fold(0, u64::saturating_add), 0u64);
    // A point takes at least a bit, unless all its values are constant.
    if total / 8 > file_bytes {
        return Err(count_mismatch_error(total, "points", format!("{file_bytes} bytes")));
    }
    for (number, mut scan) in (1..).zip(scans) {
        let in_scan = |error: Error| error.at(format!("scan {number}"));
        let declared = scan.records;
        // The reader stops at the count, which would hide any points beyond it.
        scan.records += PADDING_POINTS + 1;
        let mut rows = match reader.pointcloud_raw(&scan) {
            Err(_) if declared == 0 => continue,
            rows => rows.map_err(damaged_error).map_err(in_scan)?,
        };
        if declared > 0 {
            let layout = RecordLayout::new(&scan).map_err(in_scan)?;
            sink.begin_station(number, convert_pose(&scan).ok_or_else(|| non_rigid_pose_error(number))?)?;
            sink.record_steps(layout.steps());
            for values in rows.by_ref().take(declared as usize) {
                let values = values.map_err(damaged_error).map_err(in_scan)?;
                if let Some(point) = layout.decode_point(&values) {
                    sink.push_marked(point, layout.decode_mark(&values))?;
                }
                done += 1;
                sink.report_progress((file_bytes as f64 * done as f64 / total as f64) as u64);
            }
        }
        if rows.map_while(|values| values.ok()).count() as u64 > PADDING_POINTS {
            return Err(in_scan(count_mismatch_error(declared, "points", "more")));
        }
    }
    Ok(())
}

fn convert_pose(scan: &PointCloud) -> Option<DAffine3> {
    let e57::Transform { rotation, translation } = scan.transform.clone().unwrap_or_default();
    let rotation = DQuat::from_xyzw(rotation.x, rotation.y, rotation.z, rotation.w);
    let translation = DVec3::new(translation.x, translation.y, translation.z);
    let is_unit = (rotation.length() - 1.0).abs() < QUATERNION_TOLERANCE;
    is_unit.then(|| DAffine3::from_rotation_translation(rotation.normalize(), translation))
}

/// The record indices of three coordinates and of their validity state.
#[derive(Clone, Copy)]
struct CoordinateFields {
    indices: [usize; 3],
    state: Option<usize>,
}

struct RecordLayout<'a> {
    scan: &'a PointCloud,
    cartesian: Option<CoordinateFields>,
    spherical: Option<CoordinateFields>,
    marks: Vec<(usize, Mark)>,
}

impl<'a> RecordLayout<'a> {
    fn new(scan: &'a PointCloud) -> Result<Self> {
        use RecordName::*;
        let find_index = |name: RecordName| scan.prototype.iter().position(|record| record.name == name);
        let find = |[a, b, c]: [RecordName; 3], state| {
            let indices = [find_index(a)?, find_index(b)?, find_index(c)?];
            Some(CoordinateFields { indices, state: find_index(state) })
        };
        let cartesian = find([CartesianX, CartesianY, CartesianZ], CartesianInvalidState);
        let spherical = find([SphericalRange, SphericalAzimuth, SphericalElevation], SphericalInvalidState);
        if cartesian.or(spherical).is_none() {
            return Err(no_coordinates_error());
        }
        let marks = scan.prototype.iter().enumerate().filter_map(|(index, record)| match &record.name {
            Unknown { name, .. } => Some((index, Mark::from_field_name(name)?)),
            _ => None,
        });
        Ok(Self { scan, cartesian, spherical, marks: marks.collect() })
    }

    /// The steps of coordinates that are stored as scaled integers. An axis with a single value has none.
    fn steps(&self) -> DVec3 {
        let step = |index: usize| match self.scan.prototype[index].data_type {
            RecordDataType::ScaledInteger { scale, min, max, .. } if min < max => scale.abs(),
            _ => 0.0,
        };
        match self.cartesian {
            Some(cartesian) => DVec3::from_array(cartesian.indices.map(step)),
            None => DVec3::splat(self.spherical.map_or(0.0, |spherical| step(spherical.indices[0]))),
        }
    }

    fn decode_value(&self, values: &[RecordValue], index: usize) -> f64 {
        values[index].to_f64(&self.scan.prototype[index].data_type).unwrap_or(f64::NAN)
    }

    /// Returns `None` for an invalid or direction-only point.
    fn decode_point(&self, values: &[RecordValue]) -> Option<DVec3> {
        let valid = |coordinates: Option<CoordinateFields>| {
            let CoordinateFields { indices, state } = coordinates?;
            let is_valid = state.is_none_or(|index| self.decode_value(values, index) == 0.0);
            is_valid.then(|| indices.map(|index| self.decode_value(values, index)))
        };
        // Spherical values without a state do not override an invalid Cartesian state.
        let spherical = self.spherical.filter(|spherical| self.cartesian.is_none() || spherical.state.is_some());
        valid(self.cartesian).map(DVec3::from_array).or_else(|| {
            let [range, azimuth, elevation] = valid(spherical)?;
            Some(range * (elevation.cos() * glam::DVec2::from_angle(azimuth)).extend(elevation.sin()))
        })
    }

    fn decode_mark(&self, values: &[RecordValue]) -> Option<Mark> {
        self.marks.iter().find_map(|&(index, field)| field.decode_number(self.decode_value(values, index)))
    }
}
