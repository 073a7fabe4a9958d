//! The comparison's tables. Programs depend on their columns: add to the end, and never rename one.

use super::text::{name_section_part, round_depth};
use crate::inspection::profile::{ProfileCheck, ProfileGap, ProfileReading, ProfileTotals, TightSpot};
use crate::report::format::{DataTable, data_table, integer, number, text};
use rayon::prelude::*;
use std::fmt::Write as _;
use std::io::{self, Write};

/// The number of rows that are formatted in parallel before they are written.
const ROWS_PER_BATCH: usize = 256;

/// Writes every cell at which the rock was measured.
pub(super) fn write_cells(check: &ProfileCheck, file: &mut impl Write) -> io::Result<()> {
    let lining = check.lining.as_ref().map(|lining| &lining.face.surface);
    let last = if lining.is_some() { ",lining_deviation_mm" } else { "" };
    writeln!(file, "x,y,z,chainage_m,arc_m,offset_m,height_m,deviation_mm{last}")?;
    let format_row = |&index: &usize| {
        let (row, chainage) = (check.layout.row(index), check.layout.grid.centre([index, 0]).x);
        let mut lines = String::new();
        for (column, ray) in row.rays() {
            let ProfileReading::Measured { along, deviation } = check.rock.surface[[index, column]] else { continue };
            let point = ray.point_at(along.into());
            let position = row.plane.to_point(point).to_array();
            for length in position.into_iter().chain([chainage, ray.arc, point.x, point.y]) {
                write!(lines, "{length:.4},")?;
            }
            write!(lines, "{:.1}", 1e3 * deviation)?;
            match lining.map(|surface| surface[[index, column]].deviation()) {
                Some(Some(deviation)) => writeln!(lines, ",{:.1}", 1e3 * deviation)?,
                Some(None) => lines += ",\n",
                None => lines += "\n",
            }
        }
        Ok::<_, std::fmt::Error>(lines)
    };
    for batch in (0..check.layout.grid.shape[0]).collect::<Vec<_>>().chunks(ROWS_PER_BATCH) {
        for text in batch.par_iter().map(format_row).collect::<Vec<_>>() {
            file.write_all(text.map_err(io::Error::other)?.as_bytes())?;
        }
    }
    Ok(())
}

impl ProfileCheck {
    pub(super) fn beyond_pay_line(&self, totals: &ProfileTotals) -> Option<f64> {
        self.design.pay_line.and(totals.if_measured(totals.beyond_pay_line))
    }
}

pub(super) fn build_section_table(check: &ProfileCheck) -> DataTable {
    data_table!(for section in check.build_sections() => {
        "chainage_m": number(section.chainage, 3),
        "overbreak_m2": number(section.areas.if_measured(section.areas.overbreak), 4),
        "underbreak_m2": number(section.areas.if_measured(section.areas.underbreak), 4),
        "beyond_pay_line_m2": number(check.beyond_pay_line(&section.areas), 4),
        "max_overbreak_mm": number(section.areas.max_depths()[1], 1),
        "max_underbreak_mm": number(section.areas.max_depths()[0], 1),
        "coverage": number(section.coverage, 4),
    })
}

pub(super) fn build_interval_table(check: &ProfileCheck) -> DataTable {
    let all = data_table!(for interval in check.build_intervals() => {
        "chainage_from_m": number(interval.chainage[0], 3),
        "chainage_to_m": number(interval.chainage[1], 3),
        "overbreak_m3": number(interval.totals.if_measured(interval.totals.overbreak), 4),
        "underbreak_m3": number(interval.totals.if_measured(interval.totals.underbreak), 4),
        "beyond_pay_line_m3": number(check.beyond_pay_line(&interval.totals), 4),
        "max_overbreak_mm": number(interval.totals.max_depths()[1], 1),
        "max_underbreak_mm": number(interval.totals.max_depths()[0], 1),
        "coverage": number(interval.totals.coverage(), 4),
        "gap_area_m2": number(interval.totals.total_area - interval.totals.measured, 3),
        "concrete_design_m3": number(interval.get_concrete(|all| all.design), 4),
        "concrete_overbreak_m3": number(interval.get_concrete(|all| all.overbreak), 4),
        "concrete_surplus_m3": number(interval.get_concrete(|all| all.surplus), 4),
    });
    let is_included = |name: &&str| check.lining.is_some() || !name.starts_with("concrete");
    all.select_columns(&all.names.iter().copied().filter(is_included).collect::<Vec<_>>())
}

pub(super) fn build_spot_table(spots: &[TightSpot]) -> DataTable {
    data_table!(for (k, spot) in (1..).zip(spots) => {
        "spot": integer(k),
        "depth_mm": number(round_depth(spot), 0),
        "chainage_m": number(spot.chainage.0, 3),
        "part": text(name_section_part(spot.outward)),
        "offset_m": number(spot.offset.0, 3),
        "height_m": number(spot.height.0, 3),
        "arc_m": number(spot.arc, 3),
        "x": number(spot.position[0].0, 4),
        "y": number(spot.position[1].0, 4),
        "z": number(spot.position[2].0, 4),
        "area_m2": number(spot.area.0, 4),
        "volume_m3": number(spot.volume.0, 4),
        "chainage_from_m": number(spot.bounds[0].x, 3),
        "chainage_to_m": number(spot.bounds[1].x, 3),
        "arc_from_m": number(spot.bounds[0].y, 3),
        "arc_to_m": number(spot.bounds[1].y, 3),
    })
}

pub(super) fn build_gap_table(gaps: &[ProfileGap]) -> DataTable {
    data_table!(for (k, gap) in (1..).zip(gaps) => {
        "gap": integer(k),
        "area_m2": number(gap.area, 2),
        "cause": text(gap.cause),
        "chainage_from_m": number(gap.bounds[0].x, 3),
        "chainage_to_m": number(gap.bounds[1].x, 3),
        "arc_from_m": number(gap.bounds[0].y, 3),
        "arc_to_m": number(gap.bounds[1].y, 3),
    })
}
