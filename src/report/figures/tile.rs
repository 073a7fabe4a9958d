//! The layers of one region's map: thickness, respray areas and bolts.

use super::markers::{draw_bolt, draw_new_bolt, draw_placement, draw_verdict};
use super::view::RegionView;
use crate::inspection::assess::Panel;
use crate::report::plot::*;
use glam::DVec2;
use itertools::Itertools;
use shotcrete_core::map::Location;

/// A region's lining and its neighbours', as a background. Both are paler than a panel's outline.
const SILHOUETTE: [RGBColor; 2] = [RGBColor(224, 224, 218), RGBColor(244, 244, 241)];
/// Minimum pixels per metre at which bolts and small respray areas are labelled.
const MIN_LABEL_SCALE: f64 = 20.0;

/// A region's map, or one strip of a long one, and its rectangle on the canvas.
#[derive(Clone, Copy)]
pub struct MapTile<'a> {
    pub view: &'a RegionView<'a>,
    pub frame: MapFrame,
    /// The row of `view` at which `frame` starts.
    pub first_row: usize,
}

impl MapTile<'_> {
    fn pixels_per_metre(&self) -> f64 {
        f64::from(self.frame.size.0) / self.frame.grid.size().x
    }

    /// The corners of `panel` in pixels; `None` if it is outside the tile.
    fn project_panel(&self, panel: &Panel) -> Option<Vec<Pixel>> {
        let is_visible = panel.region == self.view.number() && self.frame.intersects(panel.outline.bounds());
        is_visible.then(|| self.frame.to_pixels(&panel.outline.0))
    }

    /// Draws the cells, the axes and the panels' verdicts.
    pub fn draw_thickness(&self, canvas: &Canvas) -> DrawResult {
        let Self { view, frame, first_row } = *self;
        let required = view.check.uniform_required();
        let scale = required.map_or(ColourScale::RELATIVE, ColourScale);
        let value = |[i, j]: [usize; 2]| {
            let index = [first_row + i, j];
            let factor = if required.is_some() { 1.0 } else { 100.0 / view.required(index) };
            (view.role(index), factor * view.thickness(index))
        };
        frame.draw_cells(canvas, value, |role, value| match role {
            CellRole::Overlap => fade_colour(scale.colour(value), OVERLAP_FADE),
            _ => role.legend().1.unwrap_or_else(|| scale.colour(value)),
        })?;
        frame.draw_axes(canvas, view.axis_names())?;
        for stable in &view.assessed.region.extent.stable {
            let from = frame.to_pixel(DVec2::new(stable.from, f64::MAX));
            let to = frame.to_pixel(DVec2::new(stable.to, f64::MIN));
            canvas.draw(&Rectangle::new([from, to], WHITE.mix(0.75).filled()))?;
            if to.0 - from.0 > 60 {
                let centre = (from.0.midpoint(to.0), from.1.midpoint(to.1));
                canvas.draw_text("unchanged", &align_text(19, HPos::Center), centre)?;
            }
        }
        // The worst panels are drawn last, so that they are on top.
        for (number, panel) in view.panels().sorted_by(|a, b| b.1.assessment.cmp_severity(&a.1.assessment)).rev() {
            let Some(corners) = self.project_panel(panel) else { continue };
            let marginal = view.check.review().margins[number - 1].alternative.map_or("", |_| "±");
            draw_verdict(canvas, &corners, panel.assessment.verdict(), &format!("{number}{marginal}"))?;
        }
        let placement = view.check.worst_placement().and_then(|panel| self.project_panel(panel));
        placement.map_or(Ok(()), |corners| draw_placement(canvas, &corners))
    }

    pub fn draw_silhouette(&self, canvas: &Canvas) -> DrawResult {
        let colour = |role: CellRole, _| SILHOUETTE.get(role as usize).copied().unwrap_or(WHITE);
        self.frame.draw_cells(canvas, |[i, j]| (self.view.role([self.first_row + i, j]), 0.0), colour)
    }

    /// Draws the panels, the respray areas and the axes.
    pub fn draw_respray(&self, canvas: &Canvas) -> DrawResult {
        let Self { view, frame, .. } = *self;
        if self.pixels_per_metre() > 8.0 {
            let mut outlines = view.panels().filter_map(|(_, panel)| self.project_panel(panel));
            outlines.try_for_each(|corners| draw_outline(canvas, &corners, FOREGROUND.mix(0.2)))?;
        }
        let max_depth = view.check.respray().iter().map(|area| area.depth.0).fold(0.0, f64::max);
        let areas = || view.respray_areas().filter(|(_, area)| frame.intersects(area.bounds));
        let corners = |(low, high): (DVec2, DVec2)| [low.with_y(high.y), high.with_y(low.y)].map(|p| frame.to_pixel(p));
        for (_, area) in areas() {
            draw_box(canvas, corners(area.bounds), COLOURS[4].mix(0.2 + 0.7 * area.depth.0 / max_depth), FOREGROUND)?;
        }
        for (number, area) in areas() {
            let ([(left, top), (right, bottom)], depth) = (corners(area.bounds), area.depth.0);
            let (x, y) = (left.midpoint(right), top.midpoint(bottom));
            let draw = |text: String, size, dy| canvas.draw_text(&text, &align_text(size, HPos::Center), (x, y + dy));
            if right - left >= 30 && bottom - top >= 30 {
                draw(format!("R{number}"), 15, -8)?;
                draw(format!("+{depth}"), 15, 8)?;
            } else if right - left >= 60 {
                draw(format!("R{number} +{depth}"), 14, 0)?;
            } else if self.pixels_per_metre() > MIN_LABEL_SCALE {
                draw(format!("R{number}"), 13, 0)?;
            }
        }
        frame.draw_axes(canvas, view.axis_names())
    }

    /// Draws the panels, the bolts, the positions of the bolts to add, and the axes.
    pub fn draw_bolts(&self, canvas: &Canvas) -> DrawResult {
        let Self { view: view @ RegionView { check, .. }, frame, .. } = *self;
        for (panel, spacing) in check.panels().iter().zip(&check.review().spacings) {
            let Some(corners) = self.project_panel(panel) else { continue };
            if spacing.remedy.is_some() {
                canvas.draw(&Polygon::new(corners.clone(), COLOURS[1].mix(0.45).filled()))?;
            }
            draw_outline(canvas, &corners, FOREGROUND.mix(0.35))?;
        }
        let is_visible = |at: Location| at.region == view.number() && frame.grid.find_cell(at.position).is_some();
        for bolt in check.assessment.bolts.iter().flatten().filter(|bolt| is_visible(bolt.location)) {
            draw_bolt(
                canvas,
                frame.to_pixel(bolt.location.position),
                bolt,
                self.pixels_per_metre() >= MIN_LABEL_SCALE,
            )?;
        }
        for bolt in check.review().list_remedial_bolts().iter().filter(|bolt| is_visible(bolt.location)) {
            draw_new_bolt(canvas, frame.to_pixel(bolt.location.position))?;
        }
        frame.draw_axes(canvas, view.axis_names())
    }
}
