//! Where on a map an unbonded strip is likely to crack: at its thinnest cross-section. This is a hint, and not validated.

use super::drying::THICKNESS;
use super::width::UNBONDED;
use ndarray::Axis;
use shotcrete_core::error::{Error, Limits, Result};
use shotcrete_core::map::ThicknessMap;
use shotcrete_core::units::{Metres, Millimetres};
use std::ops::Range;
use std::path::PathBuf;

/// A cross-section counts if it has this fraction of the measured cells of the strip's best measured one.
const MIN_MEASURED_FRACTION: f64 = 0.5;

/// Where an unbonded strip lies on a map. It runs right across the map, and is as wide as the unbonded length.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct StripChoice {
    /// The chainage of its middle. Without it, the whole map is searched.
    pub middle: Option<Metres>,
    /// The strip runs along the tunnel and not round it, so its middle and its crack are at an arc.
    pub lengthwise: bool,
    /// The thickness to dry, in place of the strip's mean.
    pub thickness: Option<Millimetres>,
}

/// A strip's thinnest cross-section.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct LikelyCrack {
    /// Its chainage, or its arc if the strip runs along the tunnel.
    pub place: Metres,
    /// The mean of its measured cells.
    pub thickness: Millimetres,
}

#[derive(Debug, Clone)]
pub(crate) struct MappedStrip {
    pub map: ThicknessMap,
    pub file: Option<PathBuf>,
    /// The map's axis that the unbonded length lies along, and the part of it that was searched, in metres.
    pub axis: usize,
    pub searched: Range<f64>,
    pub crack: LikelyCrack,
    pub mean: Millimetres,
    /// The thickness to dry.
    pub thickness: Millimetres,
    pub unbonded: Metres,
    pub warnings: Vec<String>,
}

/// The measured cells of one cross-section.
struct SectionSum {
    position: f64,
    count: f64,
    sum: f64,
}

impl MappedStrip {
    pub(super) fn find(map: &ThicknessMap, choice: &StripChoice, unbonded: Option<Metres>) -> Result<Self> {
        let (grid, axis) = (&map.grid, usize::from(choice.lengthwise));
        let (start, end, cell) = (grid.origin[axis], grid.end()[axis], grid.cell[axis]);
        let searched = match (choice.middle, unbonded) {
            (None, _) => start..end,
            (Some(_), None) => {
                let remedy = "Give the option `unbonded`";
                return Err(Error::new("option_missing", "the strip has a position but no width", remedy));
            }
            (Some(middle), Some(length)) => {
                let [from, to] = [start, end].map(|edge| (1e3 * edge).round() / 1e3);
                let middle = Limits::new(from, to, "m, which is on the map").check("the strip's middle", middle.0)?;
                let half = UNBONDED.check("the unbonded length", length.0)?.max(cell) / 2.0;
                middle - half..middle + half
            }
        };
        let section = |(index, cells): (usize, ndarray::ArrayView1<f64>)| {
            let (count, sum) = cells.iter().filter(|t| !t.is_nan()).fold((0.0, 0.0), |(n, sum), t| (n + 1.0, sum + t));
            SectionSum { position: start + (index as f64 + 0.5) * cell, count, sum }
        };
        let mut sections: Vec<_> = map.thickness.axis_iter(Axis(axis)).enumerate().map(section).collect();
        sections.retain(|section| (searched.start - 1e-9..=searched.end + 1e-9).contains(&section.position));
        // What lies off the map was not measured either.
        let section_count = sections.len()
            + (((start - searched.start).max(0.0) + (searched.end - end).max(0.0)) / cell).round() as usize;
        let max_count = sections.iter().map(|section| section.count).fold(1.0, f64::max);
        sections.retain(|section| section.count >= MIN_MEASURED_FRACTION * max_count);
        let mean = |section: &SectionSum| section.sum / section.count;
        let unmeasured =
            Error::new("map_gaps", "nothing of the strip was measured", "Choose one that lies on the lining");
        let thinnest = sections.iter().min_by(|a, b| mean(a).total_cmp(&mean(b))).ok_or(unmeasured)?;
        let crack = LikelyCrack { place: Metres(thinnest.position), thickness: Millimetres(mean(thinnest)) };
        let total = |field: fn(&SectionSum) -> f64| sections.iter().map(field).sum::<f64>();
        let mean = Millimetres(total(|section| section.sum) / total(|section| section.count));
        let validate_mean = || THICKNESS.check("the strip's mean thickness", mean.0).map(Millimetres);
        let thickness = choice.thickness.map_or_else(validate_mean, Ok)?;

        let (length, mut warnings) = (Metres((1e3 * (end - start)).round() / 1e3), Vec::new());
        if unbonded.is_none() && length.0 > UNBONDED.max {
            let cause = format!("the map is {length} long, which is too long for one strip");
            return Err(Error::new("option_missing", cause, "Give the option `unbonded`"));
        }
        let whole =
            "The whole map was taken as one unbonded strip. For a drain, give the options `unbonded` and `middle`.";
        warnings.extend(unbonded.is_none().then(|| whole.into()));
        if let skipped @ 1.. = section_count - sections.len() {
            warnings.push(format!(
"{skipped} of the strip's {section_count} cross-sections were not measured well enough to count. It may \
                 crack there."
));
        }
        let unbonded = unbonded.unwrap_or(length);
        Ok(Self { map: map.clone(), file: None, axis, searched, crack, mean, thickness, unbonded, warnings })
    }
}
