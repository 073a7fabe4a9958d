//! Drops the distant parts of a long scan when only one stretch is checked.

use glam::{DVec2, DVec3, I64Vec2, Vec3Swizzles};
use rustc_hash::FxHashMap;
use shotcrete_pointcloud::scan::{self, ScanUnits, Unit};
use shotcrete_pointcloud::survey::AxisCorridor;
use std::borrow::Cow;
use std::path::Path;

/// Points are kept or dropped in squares of this side, in metres.
const SQUARE_SIZE: f64 = 2.0;

/// It drops nothing of a file that is not in metres, since the axis could then be in either unit.
#[derive(Clone, Copy)]
pub(super) struct SpatialFilter<'a> {
    pub corridor: Option<&'a AxisCorridor>,
    pub unit: Option<Unit>,
}

/// Whether each visited square is dropped.
pub(super) type SquareCache = FxHashMap<I64Vec2, bool>;

impl SpatialFilter<'_> {
    fn corridor_for(&self, units: ScanUnits) -> Option<&AxisCorridor> {
        self.corridor.filter(|_| units.resolve_scale(self.unit).is_ok_and(|metres| metres.xy() == DVec2::ONE))
    }

    pub fn drops_bounds(&self, bounds: [DVec3; 2], units: ScanUnits) -> bool {
        self.corridor_for(units).is_some_and(|corridor| corridor.excludes_bounds(bounds))
    }

    pub fn drops_file(&self, file: &Path) -> bool {
        let header = self.corridor.and_then(|_| scan::read_header_bounds(file));
        header.is_some_and(|(bounds, units)| self.drops_bounds(bounds, units))
    }

    /// Whether it has cut through a side drive, whose remainder may be disconnected and not be classified as wall.
    pub fn has_cut_side_drive(&self, squares: &SquareCache) -> bool {
        let is_kept = |square: I64Vec2| squares.get(&square) == Some(&false);
        let is_beside_kept =
            |square| I64Vec2::AXES.iter().any(|&axis| is_kept(square - axis) || is_kept(square + axis));
        let mut cut = squares.keys().filter(|&&square| !is_kept(square) && is_beside_kept(square));
        self.corridor.is_some_and(|near| cut.any(|square| !near.is_in_main_drive(square.as_dvec2() * SQUARE_SIZE)))
    }

    pub fn apply<'p>(&self, points: &'p [DVec3], units: ScanUnits, cache: &mut SquareCache) -> Cow<'p, [DVec3]> {
        let Some(corridor) = self.corridor_for(units) else { return points.into() };
        let is_kept = |point: &DVec3| {
            let square = (point.xy() / SQUARE_SIZE).round();
            !*cache.entry(square.as_i64vec2()).or_insert_with(|| corridor.excludes(square * SQUARE_SIZE))
        };
        points.iter().copied().filter(is_kept).collect()
    }
}
