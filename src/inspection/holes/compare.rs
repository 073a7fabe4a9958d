//! Locates each hole on the map, and computes Bland and Altman's limits of agreement.

use super::{Hole, HoleStatus};
use crate::inspection::assess::{AssessedRegion, LiningAssessment};
use crate::model::region::{CellClass, Coordinates};
use glam::{DAffine3, DVec2, DVec3, Vec3Swizzles};
use itertools::Itertools;
use shotcrete_core::map::{ThicknessMap, iter_indices};
use shotcrete_core::stats::mean_and_sd;
use shotcrete_core::units::Millimetres;
use shotcrete_structural::reliability::normal::student_quantile;

/// Maximum distance in metres from a hole's surveyed collar to the scanned lining.
const MAX_SURFACE_DISTANCE: f64 = 0.3;
/// Maximum error of a hole's logged position, in metres.
const POSITION_TOLERANCE: f64 = 0.15;
const NORMAL_975: f64 = 1.96;

/// Statistics of scanned minus drilled thickness, over the holes that have both.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct HoleAgreement {
    /// The number of holes, which is at least two.
    pub count: usize,
    /// The mean difference. It is positive if the scan reads thicker.
    pub bias: Millimetres,
    /// The 95 % confidence interval of the bias.
    pub bias_interval: [Millimetres; 2],
    /// The standard deviation of the differences.
    pub scatter: Millimetres,
    /// The limits of agreement, which are expected to contain 95 % of the differences.
    pub limits: [Millimetres; 2],
}

impl HoleAgreement {
    pub(super) fn from_holes(holes: &[Hole]) -> Option<Self> {
        let differences: Vec<_> = holes.iter().filter_map(Hole::difference).collect();
        let count = Some(differences.len() as f64).filter(|&count| count >= 2.0)?;
        let (bias, scatter) = mean_and_sd(&differences);
        let either_side = |half_width: f64| [bias - half_width, bias + half_width].map(Millimetres);
        Some(Self {
            count: differences.len(),
            bias: Millimetres(bias),
            bias_interval: either_side(student_quantile(0.975, count - 1.0) * scatter / count.sqrt()),
            scatter: Millimetres(scatter),
            limits: either_side(NORMAL_975 * scatter),
        })
    }
}

/// Sets each hole's position, status and scanned thickness. Returns whether x and y appear to be swapped.
///
/// The holes' coordinates are converted by whichever of `frames` puts most of them on `lining`.
pub(super) fn sample_holes(holes: &mut [Hole], lining: &LiningAssessment, frames: &[DAffine3]) -> bool {
    let regions =
        lining.owning_regions().map(|owner| (owner, Coordinates::new(&owner.region, owner.map(), None))).collect_vec();
    let count_located = |convert: &dyn Fn(DVec3) -> DVec3| {
        holes.iter().filter_map(|hole| locate_point(&regions, convert(hole.point?))).count()
    };
    let mut frames = frames.iter().rev().chain([&DAffine3::IDENTITY]);
    let counts = frames.clone().map(|&frame| (frame, count_located(&|point| frame.transform_point3(point))));
    let (frame, count) = counts.max_by_key(|&(_, count)| count).unwrap_or_default();
    let is_swapped = frames.any(|frame| count_located(&|point| frame.transform_point3(point.yxz())) > 2 * count);

    let has_points = lining.regions[lining.summary.largest_region].map().position.is_some();
    for hole in holes {
        hole.point = hole.point.map(|point| frame.transform_point3(point));
        let located = hole.point.and_then(|point| locate_point(&regions, point));
        // Surveyed coordinates take priority over a chainage, whose origin may differ.
        let position = if hole.point.is_some() && has_points { located } else { hole.position.or(located) };
        hole.status = HoleStatus::OffScan;
        let Some(position) = position else { continue };
        let map = lining.region_at(position).map();
        (hole.position, hole.scanned) = (Some(position), interpolate_thickness(map, position));
        hole.min_scanned = hole.scanned.and_then(|_| find_min_thickness(map, position));
        hole.status = match (map.grid.find_cell(position), hole.scanned, hole.drilled) {
            (None, ..) => HoleStatus::OffScan,
            (_, None, _) => HoleStatus::InGap,
            (.., None) => HoleStatus::NotDrilled,
            _ => HoleStatus::Compared,
        };
    }
    is_swapped
}

/// Prefers a region that measured the lining at `point`, then the region that owns the gap there, then the main one.
fn locate_point(regions: &[(&AssessedRegion, Coordinates)], point: DVec3) -> Option<DVec2> {
    let ranked = regions.iter().filter_map(|(assessed, coordinates)| {
        let (position, region, map) = (coordinates.project(point)?, &assessed.region, assessed.map());
        match map.grid.find_cell(position).map(|index| map.cell(index)) {
            Some(Some(cell)) => (cell.point().distance(point) <= MAX_SURFACE_DISTANCE).then_some((0, position)),
            Some(None) if region.extent.class_at(position) == CellClass::Own => Some((1, position)),
            _ => region.is_main().then_some((2, position)),
        }
    });
    ranked.min_by_key(|&(rank, _)| rank).map(|(_, position)| position)
}

/// Lower bound of the scanned thickness within the position tolerance: the minimum of thickness minus uncertainty.
fn find_min_thickness(map: &ThicknessMap, position: DVec2) -> Option<Millimetres> {
    let [from, to] = [-POSITION_TOLERANCE, POSITION_TOLERANCE]
        .map(|offset| map.grid.to_cell_units(position + offset).to_array().map(|at| at as usize));
    let cells = iter_indices(from[0]..to[0] + 1, from[1]..to[1] + 1).filter_map(|index| map.cell(index));
    let bounds = cells.map(|cell| cell.thickness.0 - NORMAL_975 * cell.uncertainty.map_or(0.0, |u| u.0));
    bounds.reduce(f64::min).map(Millimetres)
}

/// Bilinear interpolation over the measured cells around `position`; `None` if its own cell is a gap.
fn interpolate_thickness(map: &ThicknessMap, position: DVec2) -> Option<Millimetres> {
    map.cell(map.grid.find_cell(position)?)?;
    let weighted = |corner: DVec2| {
        let cell = map.cell(map.grid.find_cell(position + (corner - 0.5) * map.grid.cell)?)?;
        let weight = (1.0 - ((cell.map_position() - position) / map.grid.cell).abs()).element_product();
        Some(weight * DVec2::new(1.0, cell.thickness.0))
    };
    let sum: DVec2 = [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ONE].into_iter().filter_map(weighted).sum();
    Some(Millimetres(sum.y / sum.x))
}
