//! The units in a GeoTIFF key directory.

use super::{HorizontalUnit, StatedUnits, Unit};

const MODEL: u16 = 1024;
const GEOGRAPHIC_MODEL: u16 = 2;
const GEOCENTRIC_MODEL: u16 = 3;
const GRID_SYSTEM: u16 = 3072;
const GRID_UNIT: u16 = 3076;
/// In metres, for a unit that has no code.
const GRID_UNIT_LENGTH: u16 = 3077;
const HEIGHT_SYSTEM: u16 = 4096;
const HEIGHT_UNIT: u16 = 4099;

/// Returns the metres per unit for an EPSG unit `code`.
fn lookup_unit_length(code: u16) -> Option<f64> {
    Some(match code {
        1025 => Unit::Millimetre.metres(),
        1033 => Unit::Centimetre.metres(),
        9001 => Unit::Metre.metres(),
        9002 => Unit::Foot.metres(),
        9003 => Unit::UsSurveyFoot.metres(),
        // Clarke's foot, the kilometre and the yard.
        9005 => 0.304_797_265_4,
        9036 => 1000.0,
        9096 => 0.9144,
        _ => return None,
    })
}

impl StatedUnits {
    /// A key is four 16-bit words: its ID, the record that holds its value, a count, and the value or its index in that
    /// record. `doubles` is the GeoDoubleParams record.
    pub fn from_geo_keys(directory: &[u8], doubles: &[u8]) -> Self {
        let keys = directory.as_chunks().0.as_chunks::<4>().0.iter().skip(1).map(|key| key.map(u16::from_le_bytes));
        let find = |key_id: u16| keys.clone().find(|&[key, ..]| key == key_id);
        let code = |key: u16| find(key).and_then(|[_, record, _, value]| (record == 0).then_some(value));
        let system = |key: u16| code(key).map_or(Self::NONE, Self::from_epsg);
        let custom_length = find(GRID_UNIT_LENGTH)
            .and_then(|[.., index]| doubles.as_chunks().0.get(usize::from(index)))
            .map(|&bytes| f64::from_le_bytes(bytes))
            .filter(|metres| super::UNIT_LENGTH_RANGE.contains(metres));
        // An explicit unit overrides the system's: files in feet often name the same grid in metres.
        let horizontal = match code(MODEL) {
            Some(GEOGRAPHIC_MODEL) => Some(HorizontalUnit::Degrees),
            Some(GEOCENTRIC_MODEL) => Some(HorizontalUnit::Geocentric),
            _ => code(GRID_UNIT).and_then(lookup_unit_length).or(custom_length).map(HorizontalUnit::Lengths),
        };
        let height = code(HEIGHT_UNIT).and_then(lookup_unit_length).or(system(HEIGHT_SYSTEM).height);
        Self { horizontal, height }.or(system(GRID_SYSTEM))
    }
}
