//! The JSON data for the page's script.

use super::rasters;
use super::tables::PageTables;
use crate::inspection::assess::Panel;
use crate::report::figures::RegionView;
use crate::report::format::{HtmlTable, escape_script};
use crate::report::plot::{CellRole, OVER, OVERLAP_FADE, RGBColor, UNDER};
use itertools::Itertools;
use serde_json::{Value, json};
use shotcrete_core::map::Polygon;

/// The corners of `polygon`, rounded to millimetres.
fn serialize_polygon(polygon: &Polygon) -> Value {
    polygon.0.iter().map(|corner| json!(((corner * 1e3).round() / 1e3).to_array())).collect()
}

/// JSON that is safe inside a `script` element. `panels` correspond to the rows of `table`.
pub fn serialize_page_data(tables: PageTables, views: &[RegionView], panels: &[&Panel], table: &HtmlTable) -> String {
    let (check, mut labels) = (tables.check, Vec::new());
    let serialize_panel = |(panel, (_, cells)): (&&Panel, &(usize, Vec<String>))| {
        let (a, design, steps) = (&panel.assessment, check.panel_design(panel), check.calculation_steps(panel));
        let step_labels: Vec<_> = steps.iter().map(|step| [step.name, step.formula, step.source]).collect();
        let label = labels.iter().position(|known| *known == step_labels).unwrap_or_else(|| {
            labels.push(step_labels);
            labels.len() - 1
        });
        json!({
            "outline": serialize_polygon(&panel.outline),
            "region": panel.region,
            "where": tables.describe(panel.location()),
            "band": design.band.edges().map(|inset| serialize_polygon(&panel.outline.inset(inset))),
            "verdict": a.verdict(),
            "required": design.required_thickness(),
            "governing": a.governing(),
            "utilisation": a.capacity().map(|capacity| (capacity.utilisation().min(100.0) * 1e4).ceil() / 1e4),
            "coverage": a.coverage(),
            "cells": cells,
            "labels": label,
            "steps": steps.iter().map(|step| [&step.numbers, &step.result]).collect::<Vec<_>>(),
        })
    };
    // Serialised text takes a tenth of the memory of `Value` trees.
    let panels = panels.iter().zip(&table.rows).map(serialize_panel).join(",");
    let areas = check.respray().iter().map(|area| {
        let bounds = [area.bounds.0, area.bounds.1].map(|corner| ((corner * 1e3).round() / 1e3).to_array());
        json!({ "region": area.region, "bounds": bounds.as_flattened(), "depth": area.depth })
    });
    let serialize_role =
        |(name, colour): (_, Option<RGBColor>)| json!({ "name": name, "colour": colour.map(|c| [c.0, c.1, c.2]) });
    let rest = json!({
        "regions": rasters::serialize_regions(views),
        "roles": CellRole::ALL.map(CellRole::legend).map(serialize_role),
        "paling": OVERLAP_FADE,
        "ramps": { "under": UNDER, "over": OVER },
        "required": check.review().required,
        "listed": check.panels().len(),
        "labels": labels,
        "columns": table.headings.iter().map(|(heading, unit, kind)| json!([heading, unit, kind.to_string()])).collect::<Value>(),
        "respray": areas.collect::<Value>(),
    });
    escape_script(&format!(r#"{{"panels":[{panels}],{}"#, &rest.to_string()[1..]))
}
