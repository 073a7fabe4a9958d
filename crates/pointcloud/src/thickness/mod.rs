//! Computes a thickness map from two scans.

mod clutter;
mod edges;
mod estimator;
mod job;
mod ldlt;
mod mesh_filter;
mod obstacles;
mod patch;
mod probe;
mod protrusions;
mod reading_cache;
mod readings;
mod seeds;
mod surface;
mod tile;

pub use estimator::DistanceEstimator;
pub use job::{CellSource, RegionRaster, ThicknessJob};
pub use probe::{ScanTile, SurfaceProbe};
pub use protrusions::{Protrusion, deduplicate_protrusions};
pub use surface::{MAX_PATCH_RADIUS, SurfacePoint};
pub use tile::{ReferenceTile, Tile, Tiling};

use crate::scan::PointCloud;
use crate::spatial::KdTree;
use crate::survey::CoarseScan;
use glam::{DAffine3, DVec3, Vec3};
use ndarray::Array2;
use serde::{Deserialize, Serialize};
use shotcrete_core::map::ThicknessMap;

/// Anything further than this from the rock, in metres, is not taken for lining.
pub const MAX_THICKNESS: f32 = 0.6;
/// Scatter about a fitted patch above this, in metres, is not scanner noise.
pub const MAX_SCANNER_NOISE: f32 = 0.006;

/// The lining is searched for a second surface at points this far apart, in metres.
pub const DOUBLING_STEP: f64 = 0.5;

/// How thickness is measured from the finished surface.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, strum::Display)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// The shortest distance to the rock. It is never more than `Normal`.
    #[default]
    Shortest,
    /// Square to the finished surface, as a hole is drilled.
    Normal,
}

/// One survey of the surface.
pub struct Scan {
    pub cloud: PointCloud,
    pub coarse: CoarseScan,
    /// Patch size relative to that of a dense scan.
    pub scale: f32,
}

impl Scan {
    pub fn transform(&mut self, pose: DAffine3) {
        self.cloud.pose = pose * self.cloud.pose;
        self.coarse.transform(pose);
    }

    /// How far from a cell its measurement may use points, in metres.
    fn margin(&self) -> f64 {
        f64::from(MAX_THICKNESS + self.scale * MAX_PATCH_RADIUS)
    }

    /// The samples within the margin of `points`, as offsets from `origin`.
    fn find_samples_near(&self, points: &KdTree, origin: DVec3) -> Vec<Vec3> {
        let samples = self.coarse.samples.iter().map(|sample| sample.point);
        let near = samples.filter(|&point| points.find_nearest_within(point, self.margin()).is_some());
        near.map(|point| (point - origin).as_vec3()).collect()
    }
}

/// How one scan was fitted in one tile, in metres.
#[derive(Debug, Clone, Copy)]
pub struct FitParameters {
    pub radius: f64,
    pub noise: f64,
    pub has_mesh: bool,
}

/// Why a cell that contains surface is not an ordinary measurement.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CellStatus {
    None,
    /// The lining's points lie on two surfaces. The cell is measured, and represents a square of [`DOUBLING_STEP`].
    Doubled,
    /// The rock lay clearly in front of the lining. The cell reads zero; the others below are gaps.
    Negative,
    HiddenRock,
    NoRock,
    Object,
}

pub struct Measurement {
    pub map: ThicknessMap,
    pub statuses: Array2<CellStatus>,
    /// Each cell's difference between the scans, in metres. It keeps its sign and its noise where the map reads zero.
    pub depths: Array2<f32>,
    /// The lining's normal in each cell, pointing into the air.
    pub normals: Array2<Vec3>,
    /// For the rock and the lining of each tile.
    pub fit_parameters: Vec<[FitParameters; 2]>,
    /// Removed from the rock's scan and from the lining's.
    pub protrusions: [Vec<Protrusion>; 2],
}
