//! `operator.html`: one screen that shows where to spray, and how deep. Its script only draws.

use crate::inspection::check::{Check, Outcome};
use crate::inspection::qa::SprayArea;
use crate::model::region::{CellClass, Chart};
use crate::report::figures::RegionView;
use crate::report::format::escape_script;
use crate::report::plot::CellRole;
use askama::Template;
use glam::{DVec2, DVec3};
use itertools::Itertools;
use serde_json::{Value, json};
use shotcrete_core::stats::min_max;

const STYLE: &str = include_str!("../../../templates/operator/style.css");
const SCRIPT: &str = include_str!("../../../templates/operator/script.js");

/// Minimum side of a tile, in metres. A smaller tile cannot be seen from two metres, or hit with a nozzle.
const MIN_TILE_SIZE: f64 = 0.1;
/// Bounds the file size: a long tunnel gets larger tiles.
const MAX_TILES: f64 = 500_000.0;
/// Multiple of the required thickness above which a tile is marked too thick. A sound lining has a mean of about 1.4.
const EXCESS_FACTOR: f64 = 2.0;
/// Limits on the drawn section's width over its height, so that walls and roof both stay readable.
const ASPECT_LIMITS: [f64; 2] = [0.7, 2.0];
/// Minimum vertical component of the normal of a surface that is drawn as a roof.
const MIN_ROOF_COSINE: f64 = 0.8;

/// A tile displays the minimum state of its cells, so that no thin cell and no gap is hidden.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum TileState {
    Thin,
    Unmeasured,
    Enough,
    Thick,
    NotAssessed,
}

fn classify_cell(view: &RegionView, index: [usize; 2]) -> TileState {
    if view.role(index) != CellRole::Owned {
        return TileState::NotAssessed;
    }
    let required = view.required(index);
    match view.thickness(index) {
        thickness if thickness.is_nan() => TileState::Unmeasured,
        thickness if thickness < required => TileState::Thin,
        thickness if thickness > EXCESS_FACTOR * required => TileState::Thick,
        _ => TileState::Enough,
    }
}

/// The letter of each [`TileState`] in the script's run-length encoding.
const STATE_CODES: [char; 5] = ['t', 'u', 'e', 'k', 'n'];

#[derive(Template)]
#[template(path = "operator/page.html")]
pub struct OperatorPage<'a> {
    check: &'a Check,
    /// JSON that is safe inside a `script` element.
    data: String,
}

impl<'a> OperatorPage<'a> {
    pub fn new(check: &'a Check, views: &[RegionView]) -> Self {
        let area: f64 = views.iter().map(|view| view.grid.size().element_product()).sum();
        let tile = (area / MAX_TILES).sqrt().max(MIN_TILE_SIZE);
        let regions: Value = views.iter().map(|view| serialize_region(view, tile)).collect();
        Self { check, data: escape_script(&regions.to_string()) }
    }

    fn is_accepted(&self) -> bool {
        self.check.outcome() == Outcome::Accepted
    }

    /// An empty respray plan is not a pass, and must not read as one.
    fn format_instruction(&self) -> String {
        match self.check.format_respray() {
            Some(respray) => format!("Spray {respray}"),
            None if self.is_accepted() => "Nothing to add".into(),
            None => "Ask the engineer before you leave".into(),
        }
    }

    /// Formats `factor` times the required thickness, or `fallback` if zones require different thicknesses.
    fn format_limit(&self, factor: f64, fallback: &str) -> String {
        self.check.uniform_required().map_or(fallback.into(), |required| format!("{:.0} mm", factor * required.0))
    }
}

fn serialize_region(view: &RegionView, tile: f64) -> Value {
    let block = (tile / view.grid.cell).round().to_array().map(|cells| (cells as usize).max(1));
    let (grid, assessed) = (view.downsample(block), view.assessed);
    let states =
        grid.indices().flat_map(|tile| view.block_cells(block, tile).map(|cell| classify_cell(view, cell)).min());
    let runs = states.dedup_with_count().map(|(count, state)| format!("{}{count}", STATE_CODES[state as usize]));
    let centre = grid.origin.midpoint(view.grid.end());
    let area = |(number, area): (usize, &SprayArea)| {
        let (low, high) = area.bounds;
        json!({ "number": number, "bounds": [low.x, low.y, high.x, high.y], "depth": area.depth, "side": area.side })
    };
    json!({
        "name": view.name,
        "origin": grid.origin.to_array(),
        "tile": grid.cell.to_array(),
        "shape": grid.shape,
        "runs": runs.collect::<String>(),
        "areas": view.respray_areas().map(area).collect::<Value>(),
        "tunnel": assessed.has_crown.then(|| json!({
            "closed": assessed.region.extent.is_closed,
            "proportion": compute_aspect_ratio(view),
            "face": find_face_direction(view),
        })),
        "axes": assessed.region.chart.as_ref().map(|chart| compute_screen_axes(chart, centre)),
    })
}

/// 1 if the face lies towards rising chainage, and -1 if towards falling; `None` if the scans do not show it.
fn find_face_direction(view: &RegionView) -> Option<f64> {
    let (grid, extent) = (view.grid, &view.assessed.region.extent);
    let mean_chainage = |class: CellClass| {
        let positions =
            grid.indices().map(|index| grid.centre(index)).filter(|&centre| extent.class_at(centre) == class);
        let (count, sum) = positions.fold((0.0, 0.0), |(count, sum), position| (count + 1.0, sum + position.x));
        (count > 0.0).then(|| sum / count)
    };
    let (face, older) = (mean_chainage(CellClass::Face), extent.stable.first().filter(|_| extent.stable.len() == 1));
    let lining = mean_chainage(CellClass::Own)?;
    let ahead = face.map(|face| face - lining).or(older.map(|older| lining - older.from.midpoint(older.to)));
    ahead.map(f64::signum)
}

/// The tunnel's width over its height, at its middle chainage.
fn compute_aspect_ratio(view: &RegionView) -> Option<f64> {
    let nodes = &view.mesh.as_ref()?.nodes;
    let row = nodes.row(nodes.nrows() / 2);
    let size = DVec3::from_array([0, 1, 2].map(|axis| {
        let (low, high) = min_max(row.iter().map(|node| node[axis]));
        high - low
    }));
    Some((size.truncate().length() / size.z).clamp(ASPECT_LIMITS[0], ASPECT_LIMITS[1]))
}

/// The directions of a flattened region's two axes at `centre`, as right and up for an observer who faces the lining.
fn compute_screen_axes(chart: &Chart, centre: DVec2) -> [[f64; 2]; 2] {
    let normal = chart.ray(centre).direction;
    let upwards = if normal.z.abs() > MIN_ROOF_COSINE { -chart.forward } else { DVec3::Z };
    let right = upwards.cross(normal).normalize_or(DVec3::X);
    let up = normal.cross(right);
    [DVec2::X, DVec2::Y].map(|axis| {
        let step = axis * chart.lattice.cell;
        let along = chart.ray(centre + step).origin - chart.ray(centre - step).origin;
        [along.dot(right), along.dot(up)]
    })
}
