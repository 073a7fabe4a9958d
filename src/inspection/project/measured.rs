//! One lining scan, measured against its round's rock scan, in the project's storage format.
//!
//! `cells.ply` contains every measured cell, including unchanged surface. The scan's other points follow, downsampled,
//! with region 0: the cavity of a fallen block may be on no map, but shows among those.

use super::cloud;
use super::store::{ProjectStore, StagedFile};
use super::timeline::TimelineScan;
use crate::inspection::check::stored::RegionsFile;
use crate::model::design::Unsprayed;
use crate::model::region::Region;
use glam::DVec3;
use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use shotcrete_core::error::Result;
use shotcrete_core::stats::compute_bounds;
use shotcrete_pointcloud::spatial::KdTree;
use std::io::{self, Write};

/// Every map of a project has this cell size, in metres, so that the maps can be composited.
pub(super) const CELL_SIZE: f64 = 0.05;
const REGIONS: &str = "regions";
const CELLS: &str = "cells";
const PROPERTIES: &str = "property float x\nproperty float y\nproperty float z\nproperty float thickness_mm\n\
                          property float uncertainty_mm\nproperty uint region\nproperty uint cell\nend_header\n";
/// Seven properties of four bytes.
const ROW_BYTES: usize = 28;
const NO_REGION: usize = 0;
/// Unmapped points are downsampled to one per voxel of this size, in metres. A voxel with a single point is dust.
const UNMAPPED_VOXEL_SIZE: f64 = 0.1;
const MIN_POINTS_PER_VOXEL: f64 = 2.0;

pub(super) struct MeasuredScan {
    /// In ascending order of number. The first is the main region.
    pub regions: Vec<Region>,
    /// The strips that were excused.
    pub unsprayed: Option<Unsprayed>,
    /// Points of the lining scan that are on no map.
    pub unmapped_points: Vec<DVec3>,
}

impl MeasuredScan {
    /// `points` are the lining's scan, in the project's frame.
    pub fn new(regions: Vec<Region>, unsprayed: Option<Unsprayed>, points: impl Iterator<Item = DVec3>) -> Self {
        let mut voxels = FxHashMap::<_, (DVec3, f64)>::default();
        for point in points {
            let (sum, count) = voxels.entry(cloud::voxel_index(point, UNMAPPED_VOXEL_SIZE).to_array()).or_default();
            (*sum, *count) = (*sum + point, *count + 1.0);
        }
        let voxels = voxels.into_iter().sorted_unstable_by_key(|&(voxel, _)| voxel).map(|(_, sums)| sums);
        let voxels = voxels.filter(|&(_, count)| count >= MIN_POINTS_PER_VOXEL);
        let centroids = voxels.map(|(sum, count)| sum / count).collect_vec();
        let cells = KdTree::new(iter_points(&regions));
        let is_unmapped = |&point: &DVec3| cells.find_nearest_within(point, UNMAPPED_VOXEL_SIZE / 2.0).is_none();
        Self { regions, unsprayed, unmapped_points: centroids.into_par_iter().filter(is_unmapped).collect() }
    }

    /// The bounding box of its cells.
    pub fn bounds(&self) -> [DVec3; 2] {
        compute_bounds(iter_points(&self.regions))
    }

    pub fn stage_files(&self, store: &ProjectStore) -> Result<[StagedFile; 2]> {
        let regions = store.stage_json(REGIONS, &RegionsFile::from_regions(&self.regions, self.unsprayed))?;
        Ok([regions, store.stage_file(&format!("{CELLS}.ply"), |file| self.write_cells(file))?])
    }

    /// Coordinates are relative to the minimum corner, so that `f32` resolves 0.01 mm.
    fn write_cells(&self, file: &mut impl Write) -> io::Result<()> {
        let origin = self.bounds()[0];
        let count = iter_points(&self.regions).count() + self.unmapped_points.len();
        write!(file, "ply\nformat binary_little_endian 1.0\ncomment origin {} {} {}\n", origin.x, origin.y, origin.z)?;
        write!(file, "element vertex {count}\n{PROPERTIES}")?;
        let mut write_row = |point: DVec3, values: [f64; 2], region: usize, cell: usize| {
            let numbers = (point - origin).to_array().into_iter().chain(values).map(|value| (value as f32).to_bits());
            numbers.chain([region as u32, cell as u32]).try_for_each(|bits| file.write_all(&bits.to_le_bytes()))
        };
        for Region { number, map, .. } in &self.regions {
            for (k, cell) in map.grid.indices().enumerate().filter_map(|(k, index)| Some((k, map.cell(index)?))) {
                write_row(cell.point(), [cell.thickness.0, cell.uncertainty.map_or(0.0, |sd| sd.0)], *number, k)?;
            }
        }
        self.unmapped_points.iter().try_for_each(|&point| write_row(point, [0.0; 2], NO_REGION, 0))
    }

    pub fn read(store: &ProjectStore, scan: &TimelineScan) -> Result<Self> {
        let parse_regions = |json: &[u8]| {
            let file: RegionsFile = serde_json::from_slice(json).ok()?;
            Some(Self { regions: file.to_regions()?, unsprayed: file.unsprayed, unmapped_points: Vec::new() })
        };
        let blank = store.read_event_file(scan.event, REGIONS, parse_regions)?;
        store.read_event_file(scan.event, CELLS, |ply| blank.with_cells(ply, scan.metadata.bounds_m[0].into()))
    }

    /// Fills its blank maps from `ply`, the output of [`Self::write_cells`].
    fn with_cells(mut self, ply: &[u8], origin: DVec3) -> Option<Self> {
        let start = memchr::memmem::find(ply, PROPERTIES.as_bytes())? + PROPERTIES.len();
        for row in ply[start..].as_chunks::<ROW_BYTES>().0 {
            let (fields, _) = row.as_chunks::<4>();
            let read_f32 = |k: usize| f32::from_le_bytes(fields[k]);
            let point = origin + DVec3::from([0, 1, 2].map(|k| f64::from(read_f32(k))));
            let [region, cell] = [5, 6].map(|k| u32::from_le_bytes(fields[k]) as usize);
            if region == NO_REGION {
                self.unmapped_points.push(point);
                continue;
            }
            let map = &mut self.regions.iter_mut().find(|candidate| candidate.number == region)?.map;
            let index = [cell / map.grid.shape[1], cell % map.grid.shape[1]];
            *map.thickness.get_mut(index)? = read_f32(3).into();
            map.uncertainty.as_mut()?[index] = read_f32(4);
            map.position.as_mut()?[index] = point;
        }
        Some(self)
    }
}

fn iter_points(regions: &[Region]) -> impl Iterator<Item = DVec3> {
    regions.iter().flat_map(|region| region.map.cells()).map(|cell| cell.point())
}
