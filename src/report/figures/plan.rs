//! The plan view of the lining, which locates each region and each respray area.

use super::mesh::DisplayMesh;
use super::view::RegionView;
use crate::report::format::format_tick;
use crate::report::plot::*;
use glam::{DVec2, DVec3, IVec2};
use shotcrete_core::map::{MAIN_REGION, iter_indices};

/// Maximum size of the lining in pixels, so that the plan fits on the first page with the verdict.
const MAX_SIZE: DVec2 = DVec2::new(940.0, 560.0);
/// Pixels above and below the lining, for labels and the scale.
const MARGIN: u32 = 70;
/// Maximum sampling step in metres, so that a small region is not missed.
const MAX_STEP: f64 = 0.25;
/// Sampling step in pixels. Each sample fills 3 × 3 pixels, so this leaves no holes even where the map is stretched.
const SAMPLE_PIXELS: f64 = 1.4;
/// Pale, so that labels are legible. They only distinguish neighbours; the first is reserved for the main region.
const TINTS: [RGBColor; 7] = [
    RGBColor(226, 226, 220),
    RGBColor(200, 222, 204),
    RGBColor(218, 206, 230),
    RGBColor(196, 220, 226),
    RGBColor(232, 210, 214),
    RGBColor(204, 208, 232),
    RGBColor(218, 214, 194),
];
const RESPRAY_COLOUR: RGBColor = RGBColor(240, 228, 66);
const SEAM_COLOUR: RGBColor = RGBColor(110, 110, 110);
/// More labels than this would hide the plan. The regions' maps have them all.
const MAX_AREA_LABELS: usize = 60;
/// Minimum distance between chainage labels, and minimum length of the scale bar, in pixels.
const TICK_PIXELS: f64 = 110.0;
/// An overlapping label moves outwards in steps of this many pixels, at most `MAX_LABEL_STEPS` times.
const LABEL_STEP: f64 = 12.0;
const MAX_LABEL_STEPS: u32 = 14;

pub struct PlanView<'a> {
    regions: Vec<(&'a RegionView<'a>, &'a DisplayMesh)>,
    pub size: (u32, u32),
    centre: DVec2,
    /// Pixels per metre.
    scale: f64,
    with_respray: bool,
}

/// A depth buffer entry: the highest lining at a pixel. `region` 0 means none.
#[derive(Clone, Copy)]
struct DepthSample {
    height: f32,
    region: u32,
    is_respray: bool,
}

/// Samples the map positions of a region's lining, `step` metres apart.
fn sample_lining<'a>(view: &'a RegionView<'a>, step: f64) -> impl Iterator<Item = DVec2> + 'a {
    let counts = (view.grid.size() / step).ceil();
    let cells = iter_indices(0..counts.x as usize, 0..counts.y as usize).map(|[i, j]| DVec2::new(i as f64, j as f64));
    let positions = cells.map(move |cell| view.grid.origin + view.grid.size() * (cell + 0.5) / counts);
    positions.filter(|&position| view.role_at(position) == CellRole::Owned)
}

/// The smallest of 1, 2, 5, 10, 20 and so on that is at least `min`.
fn round_length(min: f64) -> f64 {
    let power = 10f64.powf(min.log10().floor());
    [1.0, 2.0, 5.0].into_iter().map(|digit| digit * power).find(|&length| length >= min).unwrap_or(10.0 * power)
}

impl<'a> PlanView<'a> {
    /// `None` if the lining has no coordinates.
    pub fn new(regions: &'a [RegionView<'a>], width: u32, with_respray: bool) -> Option<Self> {
        let regions: Vec<_> = regions.iter().filter_map(|view| Some((view, view.mesh.as_ref()?))).collect();
        let points = regions.iter().flat_map(|&(view, mesh)| {
            sample_lining(view, MAX_STEP).map(move |position| mesh.interpolate(position).truncate())
        });
        let (low, high) = points.map(|point| (point, point)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))?;
        let scale = (MAX_SIZE / (high - low).max(DVec2::ONE)).min_element();
        let size = (width, (scale * (high.y - low.y)) as u32 + 2 * MARGIN);
        Some(Self { regions, size, centre: low.midpoint(high), scale, with_respray })
    }

    fn to_pixel(&self, point: DVec3) -> IVec2 {
        let offset = (point.truncate() - self.centre) * DVec2::new(self.scale, -self.scale);
        (offset + DVec2::new(self.size.0.into(), self.size.1.into()) / 2.0).as_ivec2()
    }

    pub fn draw(&self, canvas: &Canvas) -> DrawResult {
        self.draw_lining(canvas)?;
        self.draw_north_and_scale(canvas)?;
        let mut labels = LabelLayout { canvas, occupied: Vec::new() };
        for &(view, mesh) in &self.regions {
            let positions: Vec<_> = sample_lining(view, view.grid.cell.min_element().max(MAX_STEP / 2.0)).collect();
            let mean = positions.iter().sum::<DVec2>() / positions.len() as f64;
            if let Some(position) = positions.into_iter().min_by(|a, b| a.distance(mean).total_cmp(&b.distance(mean))) {
                let anchor = self.to_pixel(mesh.interpolate(position));
                labels.draw(&view.number().to_string(), anchor, 22, FOREGROUND)?;
            }
        }
        for (chainage, point) in self.list_chainage_ticks() {
            labels.draw(&format!("ch. {}", format_tick(&chainage)), self.to_pixel(point), 16, WHITE)?;
        }
        let areas = self.regions[0].0.check.respray();
        let mut labelled = (1..).zip(areas).filter(|_| self.with_respray && areas.len() <= MAX_AREA_LABELS);
        labelled.try_for_each(|(k, area)| labels.draw(&format!("R{k}"), self.to_pixel(area.centre), 16, RESPRAY_COLOUR))
    }

    /// Each pixel displays the highest lining. A respray area is also visible through other lining.
    fn draw_lining(&self, canvas: &Canvas) -> DrawResult {
        let shape = (self.size.1 as usize, self.size.0 as usize);
        let mut depth_buffer = vec![DepthSample { height: f32::MIN, region: 0, is_respray: false }; shape.0 * shape.1];
        for &(view, mesh) in &self.regions {
            let areas: Vec<_> =
                view.respray_areas().filter(|_| self.with_respray).map(|(_, area)| area.bounds).collect();
            for position in sample_lining(view, (SAMPLE_PIXELS / self.scale).min(MAX_STEP)) {
                let point = mesh.interpolate(position);
                let in_area = areas.iter().any(|&(low, high)| position.cmpge(low).all() && position.cmple(high).all());
                let (centre, height) = (self.to_pixel(point), point.z as f32);
                let near = |at: i32, pixels: usize| (at - 1).max(0) as usize..((at + 2).max(0) as usize).min(pixels);
                for [row, column] in iter_indices(near(centre.y, shape.0), near(centre.x, shape.1)) {
                    let top = &mut depth_buffer[row * shape.1 + column];
                    if height > top.height {
                        (top.height, top.region) = (height, view.number() as u32);
                    }
                    top.is_respray |= in_area;
                }
            }
        }
        let mut pixels = vec![u8::MAX; 3 * depth_buffer.len()];
        for (k, (sample, pixel)) in depth_buffer.iter().zip(pixels.as_chunks_mut().0).enumerate() {
            let differs = |other: usize| depth_buffer.get(other).is_some_and(|other| other.region != sample.region);
            let RGBColor(r, g, b) = match sample.region as usize {
                _ if differs(k + 1) || differs(k + shape.1) => SEAM_COLOUR,
                0 => continue,
                _ if sample.is_respray => RESPRAY_COLOUR,
                MAIN_REGION => TINTS[0],
                region => TINTS[1 + region % (TINTS.len() - 1)],
            };
            *pixel = [r, g, b];
        }
        draw_pixels(canvas, (0, 0), self.size, pixels)
    }

    /// Round chainages on the lined crown of the main drive. Coincident ones, as in a shaft, are dropped.
    fn list_chainage_ticks(&self) -> Vec<(f64, DVec3)> {
        let Some(&(main, mesh)) = self.regions.first().filter(|(view, _)| view.assessed.has_crown) else {
            return Vec::new();
        };
        let step = round_length(TICK_PIXELS / self.scale);
        let ticks = (main.grid.origin.x / step).ceil() as i64..=(main.grid.end().x / step).floor() as i64;
        let is_lined =
            |&position: &DVec2| main.grid.find_cell(position).is_some() && main.role_at(position).is_lining();
        let positions = ticks.map(|k| DVec2::new(k as f64 * step, 0.0)).filter(is_lined);
        let mut ticks: Vec<_> = positions.map(|position| (position.x, mesh.interpolate(position))).collect();
        ticks.dedup_by(|a, b| (a.1 - b.1).truncate().length() < step / 2.0);
        ticks
    }

    fn draw_north_and_scale(&self, canvas: &Canvas) -> DrawResult {
        let (x, y, heavy) = (50, self.size.1 as i32 - 14, FOREGROUND.stroke_width(2));
        canvas.draw_text("N", &align_text(24, HPos::Center), (x, 22))?;
        canvas.draw(&Polygon::new([(x, 38), (x - 9, 62), (x + 9, 62)], FOREGROUND.filled()))?;
        canvas.draw(&PathElement::new([(x, 60), (x, 96)], heavy))?;
        let length = round_length(TICK_PIXELS / self.scale);
        let end = x + (length * self.scale) as i32;
        canvas.draw(&PathElement::new([(x, y - 8), (x, y), (end, y), (end, y - 8)], heavy))?;
        Ok(canvas.draw_text(&format!("{} m", format_tick(&length)), &align_text(19, HPos::Left), (end + 10, y - 4))?)
    }
}

/// Positions labels so that they do not overlap.
struct LabelLayout<'s, 'b> {
    canvas: &'s Canvas<'b>,
    /// The centre and the half size of each label drawn so far.
    occupied: Vec<(IVec2, IVec2)>,
}

impl LabelLayout<'_, '_> {
    /// A displaced label gets a leader line to `anchor`.
    fn draw(&mut self, label: &str, anchor: IVec2, size: u32, background: RGBColor) -> DrawResult {
        let half = IVec2::new(measure_text(self.canvas, label, size)? as i32 / 2 + 5, size as i32 / 2 + 2);
        let canvas_size = glam::UVec2::from(self.canvas.dim_in_pixel()).as_ivec2();
        let ring = |ring: u32| {
            let towards = |k: u32| DVec2::from_angle(std::f64::consts::FRAC_PI_4 * f64::from(k + 2));
            (0..8).map(move |k| anchor + (towards(k) * LABEL_STEP * f64::from(ring)).as_ivec2())
        };
        let is_free = |&at: &IVec2| {
            let is_clear = |&(other, other_half): &(IVec2, IVec2)| (at - other).abs().cmpgt(half + other_half).any();
            at.cmpge(half).all() && (at + half).cmplt(canvas_size).all() && self.occupied.iter().all(is_clear)
        };
        let at = (0..MAX_LABEL_STEPS).flat_map(ring).find(is_free).unwrap_or(anchor);
        self.occupied.push((at, half));
        if (at - anchor).abs().cmpgt(half).any() {
            self.canvas.draw(&PathElement::new([Pixel::from(anchor), at.into()], FOREGROUND))?;
            self.canvas.draw(&Circle::new(Pixel::from(anchor), 2, FOREGROUND.filled()))?;
        }
        draw_box(self.canvas, [(at - half).into(), (at + half).into()], background, FOREGROUND)?;
        let colour = if background == FOREGROUND { WHITE } else { FOREGROUND };
        Ok(self.canvas.draw_text(label, &align_text(size, HPos::Center).color(&colour), at.into())?)
    }
}
