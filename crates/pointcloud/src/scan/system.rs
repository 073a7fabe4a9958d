//! A scan's coordinate system, kept verbatim so that exports can carry it.

use super::las::{self, ProjectionRecords, WKT};
use super::unit::{ScanUnits, StatedUnits, Unit};
use super::{ScanFormat, e57};
use glam::DVec3;
use std::path::Path;

#[derive(Debug, Clone)]
pub struct CoordinateSystem {
    pub records: ProjectionRecords,
    /// The length of one unit of x, y and z.
    pub metres: DVec3,
    /// The header's bounds, in the file's unit.
    bounds: Option<[DVec3; 2]>,
}

impl CoordinateSystem {
    /// Returns `None` if the file states no system. `unit` is the user's override.
    pub fn read(path: &Path, unit: Option<Unit>) -> Option<Self> {
        let (mut records, units, bounds) = match ScanFormat::detect(path).ok()? {
            ScanFormat::Las => las::read_projection(path).map(|(list, units, bounds)| (list, units, Some(bounds)))?,
            ScanFormat::E57 => {
                let reader = e57::open(path).ok()?;
                let text = reader.coordinate_metadata().filter(|text| text.contains('['))?;
                // E57's points are in metres whatever its system counts in.
                (vec![(WKT, [text.as_bytes(), &[0]].concat())], ScanUnits::from(StatedUnits::from_text(text)), None)
            }
            _ => return None,
        };
        records.retain(|(_, data)| data.iter().any(|&byte| byte != 0) && data.len() <= u16::MAX.into());
        let metres = units.resolve_scale(unit).ok()?;
        (!records.is_empty()).then_some(Self { records, metres, bounds })
    }

    pub fn is_wkt(&self) -> bool {
        self.records.iter().any(|&(record_id, _)| record_id == WKT)
    }

    /// Whether `point`, in metres, lies within the file's bounds.
    pub fn contains(&self, point: DVec3) -> bool {
        let point = point / self.metres;
        self.bounds.is_some_and(|[low, high]| point.cmpge(low - 0.01).all() && point.cmple(high + 0.01).all())
    }
}
