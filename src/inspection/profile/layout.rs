//! The cells in which a profile is compared, and the volume that each represents.
//!
//! Each cell has a ray that points outwards from the profile. The rays of a row fan out around corners, so their wedges
//! fill the section without gaps or overlap.

use super::line::{ProfileLine, ProfileStations, StationLine};
use glam::DVec2;
use shotcrete_core::error::Result;
use shotcrete_core::map::Grid;
use shotcrete_core::stats::min_max;
use shotcrete_pointcloud::survey::{ProjectAxis, Ray, SectionPlane};
use std::borrow::Cow;

/// A ray is normal to the chord between the points this far to either side, in metres, and at most this fraction of the
/// line's length. Inside a right angle, rays then intersect no closer than this.
const CHORD_RADIUS: f64 = 1.0;
const MAX_CHORD_FRACTION: f64 = 0.1;
/// A narrower partial cell at the end of the line, in metres, is omitted.
const MIN_CELL_WIDTH: f64 = 1e-3;

/// A cell's ray in the cross-section. Distances along it are positive into the rock.
#[derive(Debug, Clone, Copy)]
pub(crate) struct CellRay {
    pub arc: f64,
    origin: DVec2,
    pub outward: DVec2,
    /// The cell's width along the profile.
    pub width: f64,
    /// The wedge's width normal to the ray: at the profile, and its increase per metre.
    wedge_width: f64,
    divergence: f64,
}

impl CellRay {
    pub fn point_at(&self, along: f64) -> DVec2 {
        self.origin + self.outward * along
    }

    /// The distance along the ray to the curve that is offset from the profile by `distance`.
    pub fn distance_to_offset(&self, distance: f64) -> f64 {
        distance * self.width / self.wedge_width.max(self.width / 2.0)
    }

    /// A wedge ends where its sides intersect.
    fn clamp_to_wedge(&self, along: f64) -> f64 {
        if self.wedge_width + self.divergence * along < 0.0 { -self.wedge_width / self.divergence } else { along }
    }

    /// The signed area of the wedge from the profile to `along`.
    pub fn wedge_area(&self, along: f64) -> f64 {
        let along = self.clamp_to_wedge(along);
        (self.wedge_width + self.divergence * along / 2.0) * along
    }

    /// That area's first moment about the profile.
    fn wedge_moment(&self, along: f64) -> f64 {
        let along = self.clamp_to_wedge(along);
        (self.wedge_width / 2.0 + self.divergence * along / 3.0) * along * along
    }
}

/// A profile, with a ray for each grid column that it covers.
#[derive(Debug, Clone)]
pub(crate) struct RayFan {
    pub line: ProfileLine,
    pub rays: Vec<Option<CellRay>>,
}

impl RayFan {
    fn new(line: ProfileLine, grid: &Grid) -> Self {
        let [first, last] = line.ends();
        let outward = |arc: f64| {
            let to_end =
                if line.is_closed() { f64::INFINITY } else { (arc - first).min(last - arc).max(MIN_CELL_WIDTH) };
            let radius = CHORD_RADIUS.min(MAX_CHORD_FRACTION * (last - first)).min(to_end);
            (line.point_at(arc + radius) - line.point_at(arc - radius)).perp().normalize()
        };
        let ray = |column: usize| {
            let [from, to] = [column, column + 1].map(|k| (grid.origin.y + grid.cell.y * k as f64).clamp(first, last));
            (to - from > MIN_CELL_WIDTH).then(|| {
                let (arc, sides) = (from.midpoint(to), [from, to].map(outward));
                let outward = (sides[0] + sides[1]).normalize();
                let wedge_width = (line.point_at(to) - line.point_at(from)).perp_dot(outward).max(0.0);
                let divergence = (sides[1] - sides[0]).perp_dot(outward);
                CellRay { arc, origin: line.point_at(arc), outward, width: to - from, wedge_width, divergence }
            })
        };
        Self { rays: (0..grid.shape[1]).map(ray).collect(), line }
    }
}

/// The cells of one chainage.
pub(crate) struct ProfileRow<'a> {
    pub fan: Cow<'a, RayFan>,
    pub plane: SectionPlane,
    ends: [SectionPlane; 2],
}

impl ProfileRow<'_> {
    /// Iterates over the rays, with their columns.
    pub fn rays(&self) -> impl Iterator<Item = (usize, &CellRay)> {
        self.fan.rays.iter().enumerate().filter_map(|(column, ray)| Some((column, ray.as_ref()?)))
    }

    /// Converts `ray` to world coordinates.
    pub fn to_world(&self, ray: &CellRay) -> Ray {
        Ray { origin: self.plane.to_point(ray.origin), direction: self.plane.to_vector(ray.outward) }
    }

    /// The row's length at `point` in the section. It is greater on the outside of a curve.
    fn length_at(&self, point: DVec2) -> f64 {
        (self.ends[1].to_point(point) - self.ends[0].to_point(point)).dot(self.plane.forward).max(0.0)
    }

    /// The cell's area on the profile.
    pub fn cell_area(&self, ray: &CellRay) -> f64 {
        ray.width * self.length_at(ray.origin)
    }

    /// The signed volume from the profile to `along`: the wedge's area times its centroid's path (Pappus).
    pub fn wedge_volume(&self, ray: &CellRay, along: f64) -> f64 {
        let [at_origin, at_one_metre] = [0.0, 1.0].map(|along| self.length_at(ray.point_at(along)));
        at_origin * ray.wedge_area(along) + (at_one_metre - at_origin) * ray.wedge_moment(along)
    }

    /// The shortest distance from the profile to the point at `along`. It is negative inside.
    pub fn deviation(&self, ray: &CellRay, along: f64) -> f64 {
        self.fan.line.distance_near(ray.point_at(along), ray.arc, 2.0 * along.abs()).copysign(along)
    }
}

/// The profile swept along the axis, as a grid over chainage and arc.
#[derive(Debug)]
pub(crate) struct ProfileLayout {
    pub axis: ProjectAxis,
    pub stations: ProfileStations,
    /// One for each station.
    fans: Vec<RayFan>,
    pub grid: Grid,
}

impl ProfileLayout {
    /// Cells lie on whole multiples of their size, so that the results of successive rounds line up.
    pub fn new(axis: ProjectAxis, stations: ProfileStations, [from, to]: [f64; 2], cell: f64) -> Result<Self> {
        let after = |chainage: f64| stations.0.partition_point(|(at, _)| *at < chainage);
        let near = after(from - cell).saturating_sub(1)..(after(to + cell) + 1).min(stations.0.len());
        let stations = ProfileStations(stations.0[near].to_vec());
        let (left, right) = min_max(stations.0.iter().flat_map(|(_, line)| line.ends()));
        let low = DVec2::new((from / cell).round(), ((left + MIN_CELL_WIDTH) / cell).floor());
        let high = DVec2::new((to / cell).round(), ((right - MIN_CELL_WIDTH) / cell).ceil());
        let grid =
            Grid::new(low * cell, DVec2::splat(cell), (high - low).to_array().map(|cells| (cells as usize).max(1)))?;
        let fans = stations.0.iter().map(|(_, line)| RayFan::new(line.clone(), &grid)).collect();
        Ok(Self { axis, stations, fans, grid })
    }

    pub fn row(&self, index: usize) -> ProfileRow<'_> {
        let chainage = self.grid.centre([index, 0]).x;
        let fan = match self.stations.locate(chainage) {
            StationLine::Given(station) => Cow::Borrowed(&self.fans[station]),
            StationLine::Interpolated(line) => Cow::Owned(RayFan::new(line, &self.grid)),
        };
        let ends = [-0.5, 0.5].map(|side| self.axis.plane_at(chainage + side * self.grid.cell.x));
        ProfileRow { fan, plane: self.axis.plane_at(chainage), ends }
    }

    /// The chainage at which `row` begins.
    pub fn row_start(&self, row: usize) -> f64 {
        self.grid.cell.x * ((self.grid.origin.x / self.grid.cell.x).round() + row as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::inspection::profile::line::tests::build_rectangle;
    use shotcrete_core::testing::assert_near;

    #[test]
    fn wedges_fill_the_area_between_the_profile_and_a_parallel_line() {
        let grid = Grid::new(DVec2::new(0.0, -7.0), DVec2::splat(0.01), [1, 1400]).unwrap();
        let fan = RayFan::new(build_rectangle(4.0, 3.0, true), &grid);
        for offset in [-0.2, 0.3] {
            let area = fan.rays.iter().flatten().map(|ray| ray.wedge_area(ray.distance_to_offset(offset))).sum();
            assert_near(area, (4.0 + 2.0 * offset) * (3.0 + 2.0 * offset) - 12.0, 0.005);
        }
    }
}
