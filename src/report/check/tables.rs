//! The CSV tables of a check. Programs depend on their columns: append new ones, and never rename one.

use crate::inspection::assess::Panel;
use crate::inspection::check::Check;
use crate::inspection::qa::collect_panel_cells;
use crate::model::region::Bolt;
use crate::report::format::{DataTable, TableValue, data_table, integer, millimetres, number, scientific, text};
use itertools::{Itertools, izip};

pub fn tabulate_panels(check: &Check) -> DataTable {
    let rows = izip!(1.., check.panels(), &check.review().margins);
    data_table!(for (panel_number, panel @ Panel { assessment, .. }, margin) in rows => {
        "x": number(panel.position[0].0, 4),
        "y": number(panel.position[1].0, 4),
        "z": number(panel.position[2].0, 4),
        "slab_mean_mm": millimetres(assessment.slab_mean()),
        "periphery_mean_mm": millimetres(assessment.periphery_mean()),
        "governing_mm": millimetres(assessment.governing()),
        "coverage": number(assessment.coverage(), 4),
        "utilisation": number(assessment.capacity().map(|capacity| capacity.utilisation()), 4),
        "mode": assessment.capacity().map_or_default(|capacity| text(capacity.mode())),
        "verdict": text(assessment.verdict()),
        "panel": integer(panel_number),
        "chainage_m": number(panel.chainage.0, 3),
        "arc_m": number(panel.arc.0, 3),
        "bolts": integer(panel.outline.0.len()),
        "area_m2": number(panel.outline.area(), 3),
        "load_kn": number(assessment.capacity().map(|capacity| capacity.load.get().0), 2),
        "capacity_kn": number(assessment.capacity().map(|capacity| capacity.system().get().0), 2),
        "remark": assessment.format_remark().map_or_default(text),
        "estimate_low_mm": number(panel.estimate.map(|[low, _]| low.0), 1),
        "estimate_high_mm": number(panel.estimate.map(|[_, high]| high.0), 1),
        "required_mm": millimetres(check.panel_design(panel).required_thickness()),
        "uncertainty_mm": millimetres(margin.uncertainty),
        "could_be": margin.alternative.map_or_default(text),
        "zone": panel.zone.as_ref().map_or_default(text),
        "failure_probability": scientific(panel.failure_probability.map(|failure| failure.pf)),
        "probability_is_bound": panel.failure_probability.map_or_default(|failure| TableValue::Flag(failure.is_bound)),
        "bolt_names": text(panel.bolt_names.join(" / ")),
        "region": integer(panel.region),
        "where": text(check.describe_location(panel.location())),
        "on_bolts_kn": number(assessment.on_bolts().map(|load| load.get().0), 2),
        "two_layers": check.needs_two_layers(panel_number).map_or_default(TableValue::Flag),
    })
}

pub fn tabulate_lots(check: &Check) -> DataTable {
    data_table!(for (lot_number, lot) in (1..).zip(check.lots()) => {
        "lot": integer(lot_number),
        "verdict": text(lot.decision),
        "chainage_from_m": number(lot.chainage[0].0, 3),
        "chainage_to_m": number(lot.chainage[1].0, 3),
        "required_mm": millimetres(lot.required),
        "area_m2": number(lot.totals.area, 2),
        "coverage": number(lot.totals.coverage(), 4),
        "mean_mm": millimetres(lot.totals.mean()),
        "mean_limit_mm": millimetres(lot.mean_limit),
        "minimum_mm": millimetres(lot.minimum.map(|(minimum, _)| minimum)),
        "minimum_limit_mm": millimetres(lot.minimum_limit),
        "minimum_chainage_m": number(lot.minimum.map(|(_, position)| position.x), 3),
        "minimum_arc_m": number(lot.minimum.map(|(_, position)| position.y), 3),
        "marginal": TableValue::Flag(lot.marginal),
        "reason": text(lot.reasons.join("; ")),
        "zones": text(lot.zones.join(" / ")),
        "region": integer(lot.region),
        "uncertainty_mm": millimetres(lot.uncertainty),
    })
}

pub fn tabulate_respray(check: &Check) -> DataTable {
    data_table!(for (area_number, area) in (1..).zip(check.respray()) => {
        "area": integer(area_number),
        "chainage_from_m": number(area.bounds.0.x, 3),
        "chainage_to_m": number(area.bounds.1.x, 3),
        "side": text(area.side),
        "arc_from_m": number(area.bounds.0.y, 3),
        "arc_to_m": number(area.bounds.1.y, 3),
        "x": number(area.centre.x, 4),
        "y": number(area.centre.y, 4),
        "z": number(area.centre.z, 4),
        "add_mm": number(area.depth.0, 0),
        "area_m2": number(area.area.0, 3),
        "volume_m3": number(area.volume().0, 4),
        "panels": text(area.panels.iter().join(" ")),
        "region": integer(area.region),
        "where": text(check.describe_location(area.location())),
    })
}

pub fn tabulate_regions(check: &Check) -> DataTable {
    let rows = check.regions().map(|assessed| (assessed, check.review().totals_in(assessed.region.number)));
    data_table!(for (assessed, totals) in rows => {
        "region": integer(assessed.region.number),
        "name": text(check.name_region(assessed)),
        "verdict": assessed.layout.verdict().map_or_default(text),
        "panels": integer(assessed.layout.panels.len()),
        "area_m2": number(totals.area, 2),
        "coverage": number(totals.coverage(), 4),
        "mean_mm": millimetres(totals.mean()),
        "chainage_from_m": number(assessed.map().grid.origin.x, 3),
        "chainage_to_m": number(assessed.map().grid.end().x, 3),
        "arc_from_m": number(assessed.map().grid.origin.y, 3),
        "arc_to_m": number(assessed.map().grid.end().y, 3),
    })
}

/// `u_m` and `v_m` run along and around from the panel's centre, for a model of the flat slab.
pub fn tabulate_panel_cells(check: &Check, panel: &Panel) -> DataTable {
    data_table!(for cell in collect_panel_cells(&check.assessment.region(panel.region).region, panel) => {
        "u_m": number(cell.chainage.0 - panel.chainage.0, 4),
        "v_m": number(cell.arc.0 - panel.arc.0, 4),
        "thickness_mm": millimetres(cell.thickness),
        "x": number(cell.position[0].0, 4),
        "y": number(cell.position[1].0, 4),
        "z": number(cell.position[2].0, 4),
        "chainage_m": number(cell.chainage.0, 4),
        "arc_m": number(cell.arc.0, 4),
    })
}

/// `placed-bolts.csv`. It has `x`, `y` and `z` only if every bolt does, and `confidence` only if any bolt does.
pub fn tabulate_bolts(bolts: &[Bolt]) -> DataTable {
    let table = data_table!(for bolt in bolts => {
        "x": number(bolt.point.map(|point| point.x), 4),
        "y": number(bolt.point.map(|point| point.y), 4),
        "z": number(bolt.point.map(|point| point.z), 4),
        "chainage_m": number(bolt.location.position.x, 4),
        "arc_m": number(bolt.location.position.y, 4),
        "name": bolt.name.as_ref().map_or_default(text),
        "region": integer(bolt.location.region),
        "confidence": bolt.confidence.map_or_default(|confidence| text(confidence.name())),
    });
    let first = if bolts.iter().all(|bolt| bolt.point.is_some()) { 0 } else { 3 };
    let end = table.names.len() - usize::from(bolts.iter().all(|bolt| bolt.confidence.is_none()));
    table.select_columns(&table.names[first..end])
}

pub fn tabulate_spacing(check: &Check) -> DataTable {
    data_table!(for (panel_number, panel, spacing) in izip!(1.., check.panels(), &check.review().spacings) => {
        "panel": integer(panel_number),
        "region": integer(panel.region),
        "bolts": integer(panel.outline.0.len()),
        "longest_side_m": number(spacing.longest_side.0, 2),
        "area_m2": number(spacing.area.0, 2),
        "design_area_m2": number(spacing.designed_area.0, 2),
        "finding": text(spacing.remedy.map_or("as designed", |bolt| bolt.defect.label())),
        "new_bolt_x": number(spacing.remedy.map(|bolt| bolt.point.x), 2),
        "new_bolt_y": number(spacing.remedy.map(|bolt| bolt.point.y), 2),
        "new_bolt_z": number(spacing.remedy.map(|bolt| bolt.point.z), 2),
        "new_bolt_chainage_m": number(spacing.remedy.map(|bolt| bolt.location.position.x), 2),
        "new_bolt_arc_m": number(spacing.remedy.map(|bolt| bolt.location.position.y), 2),
    })
}
