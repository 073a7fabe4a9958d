//! The tight spots and the gaps of a surface.

use super::layout::{CellRay, ProfileLayout, ProfileRow};
use super::patches::{label_patches, label_peaks};
use super::reading::{ProfileGapCause, ProfileReading, ReadingGrid};
use glam::DVec2;
use ndarray::Array2;
use ordered_float::OrderedFloat;
use shotcrete_core::units::{CubicMetres, Metres, Millimetres, SquareMetres};
use strum::EnumCount;

/// A patch of rock or of lining that stands inside its design line by more than the tolerance.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct TightSpot {
    /// How far inside the line its deepest point is.
    pub depth: Millimetres,
    /// The chainage of that point.
    pub chainage: Metres,
    /// The offset of that point, to the right of the axis.
    pub offset: Metres,
    /// The height of that point above the axis.
    pub height: Metres,
    /// That point's x, y and z.
    pub position: [Metres; 3],
    /// The patch's area on the profile.
    pub area: SquareMetres,
    /// The volume to remove to bring the patch back to the line.
    pub volume: CubicMetres,
    pub(crate) arc: f64,
    /// The direction of the rock in the section, at the deepest point.
    pub(crate) outward: DVec2,
    /// The minimum and maximum chainage and arc.
    pub(crate) bounds: [DVec2; 2],
}

/// A patch of the profile that was not measured.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ProfileGap {
    /// On the profile, in m².
    pub area: f64,
    /// The most frequent cause among its cells.
    pub cause: ProfileGapCause,
    pub bounds: [DVec2; 2],
}

/// Within a wide patch of underbreak, a peak with this topographic prominence, in metres, is listed separately. Noise
/// and roughness are smaller.
const MIN_PROMINENCE: f64 = 0.1;
const EMPTY_BOUNDS: [DVec2; 2] = [DVec2::INFINITY, DVec2::NEG_INFINITY];

/// Visits each cell that is in a patch, with that patch's index.
fn for_each_cell(
    layout: &ProfileLayout,
    labels: &Array2<u32>,
    mut visit: impl FnMut(usize, [usize; 2], &ProfileRow, &CellRay),
) {
    for i in (0..labels.nrows()).filter(|&i| labels.row(i).iter().any(|&label| label > 0)) {
        let row = layout.row(i);
        for (j, ray) in row.rays().filter(|&(j, _)| labels[[i, j]] > 0) {
            visit(labels[[i, j]] as usize - 1, [i, j], &row, ray);
        }
    }
}

fn extend_bounds([low, high]: [DVec2; 2], layout: &ProfileLayout, index: [usize; 2]) -> [DVec2; 2] {
    let (centre, half) = (layout.grid.centre(index), layout.grid.cell / 2.0);
    [low.min(centre - half), high.max(centre + half)]
}

/// Deepest first. A cell's design line lies `inset` metres inside the profile.
pub(super) fn find_tight_spots(
    layout: &ProfileLayout,
    surface: &ReadingGrid,
    inset: impl Fn([usize; 2]) -> f64,
    tolerance: f64,
) -> Vec<TightSpot> {
    let depth = |index: [usize; 2]| surface[index].deviation().map(|deviation| -deviation - inset(index));
    let (labels, count) =
        label_peaks(layout.grid.shape, |index| depth(index).filter(|&depth| depth > tolerance), MIN_PROMINENCE);
    let empty = TightSpot {
        depth: Millimetres(0.0),
        chainage: Metres(0.0),
        offset: Metres(0.0),
        height: Metres(0.0),
        position: [Metres(0.0); 3],
        area: SquareMetres(0.0),
        volume: CubicMetres(0.0),
        arc: 0.0,
        outward: DVec2::Y,
        bounds: EMPTY_BOUNDS,
    };
    let mut spots = vec![empty; count];
    for_each_cell(layout, &labels, |patch, index, row, ray| {
        let Some((along, depth)) = surface[index].along().zip(depth(index)) else { return };
        let spot = &mut spots[patch];
        spot.area.0 += row.cell_area(ray);
        spot.volume.0 +=
            (row.wedge_volume(ray, -ray.distance_to_offset(inset(index))) - row.wedge_volume(ray, along)).max(0.0);
        spot.bounds = extend_bounds(spot.bounds, layout, index);
        if Millimetres::from(Metres(depth)) > spot.depth {
            let point = ray.point_at(along);
            spot.depth = Metres(depth).into();
            spot.chainage = Metres(layout.grid.centre(index).x);
            [spot.offset, spot.height] = point.to_array().map(Metres);
            spot.position = row.plane.to_point(point).to_array().map(Metres);
            (spot.arc, spot.outward) = (ray.arc, ray.outward);
        }
    });
    spots.sort_by_key(|spot| OrderedFloat(-spot.depth.0));
    spots
}

/// Largest first. An opening is never merged with adjacent gaps of other causes.
pub(super) fn find_gaps(layout: &ProfileLayout, surface: &ReadingGrid) -> Vec<ProfileGap> {
    let mut gaps = Vec::new();
    for is_opening in [true, false] {
        let is_selected = |cause| (cause == ProfileGapCause::Opening) == is_opening;
        let is_in = |index: [usize; 2]| matches!(surface[index], ProfileReading::Gap(cause) if is_selected(cause));
        let (labels, count) = label_patches(layout.grid.shape, is_in);
        let empty = ProfileGap { area: 0.0, cause: ProfileGapCause::Unseen, bounds: EMPTY_BOUNDS };
        let mut patches = vec![(empty, [0u32; ProfileGapCause::COUNT]); count];
        for_each_cell(layout, &labels, |patch, index, row, ray| {
            let ((gap, cell_counts), ProfileReading::Gap(cause)) = (&mut patches[patch], surface[index]) else {
                return;
            };
            gap.area += row.cell_area(ray);
            gap.bounds = extend_bounds(gap.bounds, layout, index);
            cell_counts[cause as usize] += 1;
            if cell_counts[cause as usize] > cell_counts[gap.cause as usize] {
                gap.cause = cause;
            }
        });
        gaps.extend(patches.into_iter().map(|(gap, _)| gap));
    }
    gaps.sort_by_key(|gap| OrderedFloat(-gap.area));
    gaps
}
