//! A measured scan's cells as a surface in space. Each scan is unrolled differently, so scans are compared in 3D.

use super::measured::MeasuredScan;
use crate::model::region::Region;
use glam::DVec3;
use shotcrete_pointcloud::spatial::KdTree;

/// A point projects on to the surface if a cell is within this lateral distance, in metres: 1.5 cells.
const MAX_LATERAL_OFFSET: f64 = 0.075;
/// Error in the slope of a cell's normal on rough rock, which displaces a distant point laterally.
const MAX_NORMAL_SLOPE: f64 = 0.5;
/// Upper limit of a cell's area over its unrolled area. A larger cell is the edge of an overhang.
const MAX_AREA_RATIO: f64 = 3.0;

/// A measured cell. Lengths are in metres, and thicknesses in millimetres.
#[derive(Debug, Clone, Copy)]
pub(super) struct Facet {
    /// On the lining.
    pub point: DVec3,
    /// Points out of the lining, into the tunnel.
    pub normal: DVec3,
    pub thickness: f64,
    pub uncertainty: f64,
    pub area: f64,
}

impl Facet {
    /// `None` in a gap, or if the cell has no neighbours to define its normal.
    pub fn from_cell(Region { map, chart, .. }: &Region, [i, j]: [usize; 2]) -> Option<Self> {
        let cell = map.cell([i, j])?;
        let tangent = |sides: [[usize; 2]; 2]| match sides.map(|side| map.cell(side).map(|other| other.point())) {
            [Some(before), Some(after)] => Some((after - before) / 2.0),
            [None, Some(after)] => Some(after - cell.point()),
            [before, None] => before.map(|before| cell.point() - before),
        };
        // Seen from inside the tunnel, chainage increases to the right and arc upwards.
        let area_vector =
            tangent([[i.wrapping_sub(1), j], [i + 1, j]])?.cross(tangent([[i, j.wrapping_sub(1)], [i, j + 1]])?);
        let outward = chart.as_ref().map_or(area_vector, |chart| chart.nearest_node(cell.map_position()).normal);
        Some(Self {
            point: cell.point(),
            normal: area_vector.try_normalize()? * area_vector.dot(outward).signum(),
            thickness: cell.thickness.0,
            uncertainty: cell.uncertainty.map_or(0.0, |sd| sd.0),
            area: area_vector.length().min(MAX_AREA_RATIO * map.grid.cell_area()),
        })
    }

    /// The point of the rock scan behind it.
    pub fn rock_point(&self) -> DVec3 {
        self.point - self.normal * self.thickness / 1e3
    }
}

pub(super) struct FacetSurface {
    pub facets: Vec<Facet>,
    /// The indexed points: on the lining or on the rock.
    pub points: Vec<DVec3>,
    neighbours: KdTree,
}

/// The offset of a point from the nearest facet.
#[derive(Debug, Clone, Copy)]
pub(super) struct FacetOffset {
    pub facet: usize,
    /// In metres, positive towards the tunnel.
    pub normal_offset: f64,
}

impl FacetSurface {
    /// The surface of the lining scan.
    pub fn from_lining(measured: &MeasuredScan) -> Self {
        Self::new(compute_facets(measured), |facet| facet.point)
    }

    /// The surface of the rock scan.
    pub fn from_rock(measured: &MeasuredScan) -> Self {
        Self::new(compute_facets(measured), Facet::rock_point)
    }

    pub fn new(facets: Vec<Facet>, position: impl Fn(&Facet) -> DVec3) -> Self {
        let points: Vec<_> = facets.iter().map(position).collect();
        Self { neighbours: KdTree::new(points.iter().copied()), facets, points }
    }

    /// Finds the facet that `point` projects on to along its normal, within `max_distance` metres.
    pub fn project(&self, point: DVec3, max_distance: f64) -> Option<FacetOffset> {
        self.find_facet(point, max_distance, 0.0)
    }

    /// Like [`Self::project`], with more lateral tolerance for a point that lies under a whole layer.
    pub fn project_through_layer(&self, point: DVec3, max_distance: f64) -> Option<FacetOffset> {
        self.find_facet(point, max_distance, MAX_NORMAL_SLOPE)
    }

    /// The lateral tolerance grows by `slope` with the depth behind the surface, to at most twice its value.
    fn find_facet(&self, point: DVec3, max_distance: f64, slope: f64) -> Option<FacetOffset> {
        let (facet, _) = self.neighbours.find_nearest(point)?;
        let (offset, normal) = (point - self.points[facet], self.facets[facet].normal);
        let (normal_offset, lateral_offset) = (offset.dot(normal), offset.reject_from_normalized(normal).length());
        let tolerance = MAX_LATERAL_OFFSET + (slope * -normal_offset).clamp(0.0, MAX_LATERAL_OFFSET);
        (lateral_offset <= tolerance && normal_offset.abs() <= max_distance)
            .then_some(FacetOffset { facet, normal_offset })
    }
}

fn compute_facets(measured: &MeasuredScan) -> Vec<Facet> {
    let compute = |region: &Region| region.map.grid.map_cells(|index| Facet::from_cell(region, index));
    measured.regions.iter().flat_map(compute).flatten().collect()
}
