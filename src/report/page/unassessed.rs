//! The scanned surfaces that are not assessed, with their areas and the reasons.

use crate::inspection::check::Check;
use crate::model::region::{CellClass, Extent};
use crate::model::verdict::ExclusionKind;
use crate::report::format::{HtmlTable, html_table};
use itertools::Itertools;
use std::collections::VecDeque;

/// A smaller area, in m², would be listed as 0.0.
const MIN_AREA: f64 = 0.05;

/// The area of the cells of class `cover`, in m². Neighbouring maps contain them too, so a cell counts only if the
/// nearest lining is this region's. With a `width`, only cells within that many metres of the lining count.
fn measure_area(extent: &Extent, cover: CellClass, width: Option<f64>) -> f64 {
    let Some(mask) = &extent.mask else { return 0.0 };
    let (cells, grid) = (mask.cells(), mask.grid);
    let neighbours = |[i, j]: [usize; 2]| [[i + 1, j], [i.wrapping_sub(1), j], [i, j + 1], [i, j.wrapping_sub(1)]];
    let mut is_unvisited = cells.mapv(|other| other == cover);
    let mut queue = VecDeque::new();
    for index in grid.indices().filter(|&index| is_unvisited[index]) {
        let lining = neighbours(index).into_iter().filter_map(|at| cells.get(at)).find(|other| other.is_lining());
        queue.extend(lining.map(|&lining| (index, index, lining == CellClass::Own)));
    }
    let is_in_stretch = |index| extent.is_in_stretch(grid.centre(index));
    let mut count = 0;
    while let Some((index, start, is_owned)) = queue.pop_front() {
        let is_near = || width.is_none_or(|width| grid.centre(index).distance(grid.centre(start)) < width);
        if is_unvisited.get_mut(index).is_some_and(std::mem::take) && is_near() {
            count += usize::from(is_owned && is_in_stretch(index));
            queue.extend(neighbours(index).map(|next| (next, start, is_owned)));
        }
    }
    count as f64 * grid.cell_area()
}

fn measure_unlined_area(extent: &Extent) -> f64 {
    let Some(mask) = &extent.mask else { return 0.0 };
    let unlined = mask.grid.indices().filter(|&index| mask.cells()[index] == CellClass::OwnUnlined);
    unlined.filter(|&index| extent.is_in_stretch(mask.grid.centre(index))).count() as f64 * mask.grid.cell_area()
}

pub fn list_unassessed(check: &Check) -> HtmlTable {
    let design = &check.options.design;
    let strips = check.assessment.unsprayed.unwrap_or(design.unsprayed);
    let total = |area: &dyn Fn(&Extent) -> f64| check.regions().map(|assessed| area(&assessed.region.extent)).sum();
    let beside_face: f64 = total(&|extent| measure_area(extent, CellClass::Face, Some(strips.at_face_m)));
    let at_foot = total(&|extent| measure_area(extent, CellClass::Foot, None));
    let faces = check.diagnostics.exclusions.iter().filter(|item| item.kind == ExclusionKind::Face);
    // A stored map keeps the strip beside the face, but not the face's own area.
    let face = faces.filter_map(|item| item.area).reduce(|a, b| a + b).or((beside_face < MIN_AREA).then_some(0.0));

    let face_reason = "It is the end of the main drive, and it was not sprayed. Any other bare end wall is judged.";
    let strip_reason =
        format!("It lies within {} m of the working face (lining.unsprayed_at_face_m).", strips.at_face_m);
    let foot_reason = format!("It lies within {} m of the floor (lining.unsprayed_at_foot_m).", strips.at_foot_m);
    let zones = design.zones.iter().filter(|zone| !zone.lined).map(|zone| format!("“{}”", zone.name)).join(", ");
    let zone_reason = format!("The design has lined = false for {zones}.");
    let mut rows = vec![
        ("The working face", face, face_reason),
        ("Bare rock beside the face", Some(beside_face), &strip_reason),
        ("Bare rock at the foot of the walls", Some(at_foot), &foot_reason),
        ("Walls that are not to be lined", Some(total(&measure_unlined_area)), &zone_reason),
    ];
    rows.retain(|(_, area, _)| area.is_none_or(|area| area >= MIN_AREA));
    html_table!(for (surface, area, reason) in rows => {
        "What" "" Text: surface,
        "About" "m²" Number: area.map_or("not known".into(), |area| format!("{area:.1}")),
        "Why" "" Text: reason,
    })
}
