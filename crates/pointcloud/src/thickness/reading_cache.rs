//! Reuses the readings of neighbouring regions, so that lining in an overlap is measured only once.

use super::readings::Reading;
use super::{CellStatus, MAX_THICKNESS};
use crate::spatial::KdTree;
use crate::survey::Ray;

/// In cells. No position on a map is further than 0.71 from a cell's centre, and a slope adds a little.
const MAX_MATCH_DISTANCE: f64 = 0.8;
/// Nearest-neighbour searches that move a ray's origin onto the lining.
const MAX_SEARCHES: usize = 3;
/// In cells. A wider search would take longer than measuring the cell.
const SEARCH_RADIUS: f64 = 3.0;
/// The cosine of the steepest angle between a ray and the lining's normal. The back of a thin pillar faces away.
const MIN_COSINE: f64 = 0.3;

pub(super) struct ReadingCache {
    readings: Vec<Reading>,
    tree: KdTree,
    /// In metres.
    cell: f64,
}

impl ReadingCache {
    /// `cell` is the size of the cells in which the readings were taken, in metres.
    pub fn new(readings: Vec<Reading>, cell: f64) -> Self {
        Self { tree: KdTree::new(readings.iter().map(|reading| reading.position)), readings, cell }
    }

    /// The reading where `ray` intersects the lining, if there is one.
    pub fn find_on_ray(&self, ray: Ray) -> Option<Reading> {
        let mut offset = 0.0;
        for _ in 0..MAX_SEARCHES {
            let nearest = self.readings[self.tree.find_nearest_within(ray.at(offset), SEARCH_RADIUS * self.cell)?];
            let normal = nearest.normal.as_dvec3();
            let cosine = ray.direction.dot(normal);
            offset = (nearest.position - ray.origin).dot(normal) / cosine;
            if cosine < MIN_COSINE || offset.abs() > MAX_THICKNESS.into() {
                return None;
            }
            if ray.at(offset).distance(nearest.position) <= MAX_MATCH_DISTANCE * self.cell {
                // A double surface is counted only in the cell where it was tested for.
                let status = if nearest.status == CellStatus::Doubled { CellStatus::None } else { nearest.status };
                return Some(Reading { position: ray.at(offset), offset: offset as f32, status, ..nearest });
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use glam::{DVec3, Vec3};

    #[test]
    fn ray_finds_intersected_reading_except_in_gap_or_from_behind() {
        // The slope z = x / 2, read every 5 cm up to x = 1 m. Each depth is a tenth of its x.
        let reading = |k: i32| {
            let (x, y) = (0.05 * f64::from(k / 5), 0.05 * f64::from(k % 5));
            let normal = Vec3::new(-0.5, 0.0, 1.0).normalize();
            Reading { position: DVec3::new(x, y, x / 2.0), normal, depth: x as f32 / 10.0, ..Reading::GAP }
        };
        let cache = ReadingCache::new((0..105).map(reading).collect(), 0.05);
        let cast =
            |x: f64, z: f64, direction: DVec3| cache.find_on_ray(Ray { origin: DVec3::new(x, 0.1, z), direction });

        let result = cast(0.61, 0.2, DVec3::Z).unwrap();
        assert!((result.depth - 0.06).abs() < 1e-6 && (result.offset - 0.105).abs() < 1e-6);
        // This ray starts outside the search radius.
        assert!(cast(0.61, 0.0, DVec3::Z).is_none());
        assert!(cast(1.06, 0.5, DVec3::Z).is_none());
        assert!(cast(0.61, 0.4, DVec3::NEG_Z).is_none());
    }
}
