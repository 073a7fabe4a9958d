//! Classifies each cell of a region: owned lining, a neighbour's lining, no wall, or a strip that may be bare.
//!
//! Every region uses the sample that is nearest to the cell in space, so all regions agree on ownership.

use super::charting::ChartedWall;
use super::partition::{FlatWall, Partition};
use crate::model::design::Unsprayed;
use crate::model::region::CellClass::{self, Beyond, Face, Foot, NoWall, Overlap, Own};
use crate::model::region::{Extent, Mask};
use glam::DVec3;
use ndarray::Array2;
use rayon::prelude::*;
use shotcrete_pointcloud::excavation::{Excavation, Flattening, SampleIndex, SurfaceClass};
use shotcrete_pointcloud::survey::ReferenceSurface;
use shotcrete_pointcloud::thickness::{CellSource, CellStatus, Measurement};

/// A position further than this from every sample, in metres, was not scanned.
const UNSCANNED_DISTANCE: f64 = 0.3;
/// Lining tapers over this distance towards bare rock, in metres. In a strip the taper is exempt, like the rock.
const TAPER_WIDTH: f64 = 0.25;
/// A cell lies at most about this far from its nearest sample, in metres, wherever anything was scanned.
const CELL_TO_SAMPLE: f64 = 0.5;

pub(super) struct CellClassifier<'a> {
    excavation: &'a Excavation,
    partition: &'a Partition,
    strips: Unsprayed,
    /// Whether the map keeps its readings of the strips.
    keeps_strips: bool,
    walls: SampleIndex,
    floor: SampleIndex,
    face: SampleIndex,
    muck: SampleIndex,
    /// For each sample, whether a cell near it may be on or beside the floor, the face or muck.
    is_near_end: Vec<bool>,
}

/// The classification of a cell from geometry alone, before its thickness is considered.
#[derive(Clone, Copy)]
struct CellGeometry {
    class: CellClass,
    /// Its class if it has no lining.
    strip: Option<CellClass>,
    /// What was scanned there is muck or an object, and not the wall.
    is_hidden: bool,
}

impl From<CellClass> for CellGeometry {
    fn from(class: CellClass) -> Self {
        Self { class, strip: None, is_hidden: false }
    }
}

impl<'a> CellClassifier<'a> {
    pub fn new(excavation: &'a Excavation, partition: &'a Partition, strips: Unsprayed, keeps_strips: bool) -> Self {
        let classes = [SurfaceClass::Wall, SurfaceClass::Floor, SurfaceClass::Face, SurfaceClass::Muck];
        let [walls, floor, face, muck] = classes.map(|selected| excavation.build_index(|class| class == selected));
        let ends = [(&floor, strips.at_foot_m), (&face, strips.at_face_m), (&muck, 0.0)];
        let is_near_end = |point| ends.iter().any(|(end, strip)| end.is_within(point, strip + 2.0 * CELL_TO_SAMPLE));
        let is_near_end = excavation.samples.par_iter().map(|sample| is_near_end(sample.point)).collect();
        Self { excavation, partition, strips, keeps_strips, walls, floor, face, muck, is_near_end }
    }

    /// Whether all that was scanned is wall, and one region maps it.
    pub fn is_trivial(&self) -> bool {
        self.partition.walls.is_empty() && !self.is_near_end.contains(&true)
    }

    /// Classifies a cell at `point`. `by_sample` gives the class from the index of the nearest wall sample.
    fn classify_point(&self, point: DVec3, by_sample: impl Fn(usize) -> CellClass) -> CellGeometry {
        let Some((wall, distance)) = self.walls.find_nearest(point) else {
            return NoWall.into();
        };
        if distance < CELL_TO_SAMPLE && !self.is_near_end[wall] {
            return by_sample(wall).into();
        }
        let ends = [(&self.floor, self.strips.at_foot_m), (&self.face, self.strips.at_face_m), (&self.muck, 0.0)];
        let [floor, face, muck] = ends.map(|(end, strip)| end.distance_within(point, strip.max(CELL_TO_SAMPLE)));
        let is_on = |end: f64| end < distance.min(CELL_TO_SAMPLE);
        let class = match by_sample(wall) {
            _ if is_on(face) => Face,
            _ if is_on(floor) => NoWall,
            class => class,
        };
        let strip =
            (face <= self.strips.at_face_m).then_some(Face).or((floor <= self.strips.at_foot_m).then_some(Foot));
        CellGeometry { class, strip, is_hidden: is_on(muck) || distance >= CELL_TO_SAMPLE }
    }

    fn classify_owner(&self, sample: usize, owner: usize) -> CellClass {
        if self.partition.owners[sample] == Some(owner) { Own } else { Overlap }
    }

    pub fn mask_main(&self, measurement: &mut Measurement, reference: &ReferenceSurface, extent: &Extent) -> Mask {
        let (map, grid) = (&measurement.map, measurement.map.grid);
        let by_sample = |wall: usize| if self.partition.on_tube[wall] { self.classify_owner(wall, 0) } else { NoWall };
        let classify = |index: [usize; 2]| {
            let (position, cell) = (grid.centre(index), map.cell(index));
            let point = cell.map_or_else(|| reference.ray_at(position).origin, |cell| cell.point());
            let geometry = self.classify_point(point, by_sample);
            match extent.within_limits(position) {
                _ if cell.is_some() && !geometry.is_hidden || !geometry.class.is_lining() => geometry,
                [_, false] => NoWall.into(),
                [false, _] => Beyond.into(),
                _ => geometry,
            }
        };
        let geometry = grid.map_cells(classify);
        build_mask(measurement, &geometry, self.keeps_strips)
    }

    /// For each cell of the grid of wall `index`, whether it must be measured.
    pub fn plan_cells(&self, index: usize, charted: &ChartedWall) -> Array2<CellSource> {
        let FlatWall { flat, is_mapped } = &self.partition.walls[index];
        let ends = self.classify_ends(flat);
        let plan = |(k, distance): (u32, f32)| {
            let (k, distance) = (k as usize, f64::from(distance));
            let is_past_end = distance > UNSCANNED_DISTANCE && ends[k] == Some(NoWall);
            match self.classify_owner(flat.samples[k], index + 1) {
                _ if !is_mapped[k] || distance > 2.0 * CELL_TO_SAMPLE => CellSource::Skip,
                _ if is_past_end && !self.excavation.samples[flat.samples[k]].is_at_open_end => CellSource::Skip,
                Own => CellSource::Own,
                _ => CellSource::Shared,
            }
        };
        charted.nearest.mapv(plan)
    }

    /// For each sample of `flat`, the class of what lies beyond it, if the wall ends there.
    fn classify_ends(&self, flat: &Flattening) -> Vec<Option<CellClass>> {
        let Excavation { samples, graph } = self.excavation;
        let end = |(&sample, &is_cut): (&usize, &bool)| {
            let borders = |class: SurfaceClass| graph.neighbours(sample).any(|other| samples[other].class == class);
            (is_cut || borders(SurfaceClass::Floor)).then_some(NoWall).or(borders(SurfaceClass::Face).then_some(Face))
        };
        flat.samples.iter().zip(&flat.is_cut).map(end).collect()
    }

    pub fn mask_wall(&self, index: usize, charted: &ChartedWall, measurement: &mut Measurement) -> Mask {
        let (FlatWall { flat, is_mapped }, grid) = (&self.partition.walls[index], charted.grid);
        let (ends, by_sample) = (self.classify_ends(flat), |wall: usize| self.classify_owner(wall, index + 1));
        let classify = |cell: [usize; 2]| {
            let (k, distance) = (charted.nearest[cell].0 as usize, f64::from(charted.nearest[cell].1));
            if !is_mapped[k] {
                return NoWall.into();
            }
            let measured = measurement.map.cell(cell).map(|cell| cell.point());
            let point = || measured.unwrap_or_else(|| charted.chart.ray(grid.centre(cell)).origin);
            let (geometry, sample) = (|| self.classify_point(point(), by_sample), flat.samples[k]);
            // Away from the samples, the nearest one tells why the wall ends. If it does not, this is an occlusion.
            match (measured.is_none(), ends[k]) {
                (true, _) if self.excavation.samples[sample].is_at_open_end => Beyond.into(),
                _ if distance <= UNSCANNED_DISTANCE => geometry(),
                (_, Some(end)) => end.into(),
                (true, None) => CellGeometry { class: by_sample(sample), ..geometry() },
                (false, None) => geometry(),
            }
        };
        let geometry = grid.map_cells(classify);
        build_mask(measurement, &geometry, self.keeps_strips)
    }
}

/// Exempts the unlined cells in the strips, and clears every cell that is not lining from the map.
fn build_mask(measurement: &mut Measurement, geometry: &Array2<CellGeometry>, keeps_strips: bool) -> Mask {
    let (grid, thickness) = (measurement.map.grid, &measurement.map.thickness);
    let radius = (TAPER_WIDTH / grid.cell.x).round() as usize;
    let is_beside_bare = |[i, j]: [usize; 2]| {
        let [along, around] =
            [(i, 0), (j, 1)].map(|(at, axis)| at.saturating_sub(radius)..(at + radius + 1).min(grid.shape[axis]));
        let mut cross = along.map(|k| [k, j]).chain(around.map(|k| [i, k]));
        cross.any(|index| thickness[index] == 0.0 && geometry[index].strip.is_some())
    };
    let class = |index: [usize; 2]| {
        let CellGeometry { class, strip, .. } = geometry[index];
        strip.filter(|_| class.is_lining() && (thickness[index].is_nan() || is_beside_bare(index))).unwrap_or(class)
    };
    let mask = Mask::new(grid, grid.map_cells(class));
    for index in grid.indices().filter(|&index| !mask.cells()[index].is_lining() || geometry[index].is_hidden) {
        if !keeps_strips || !geometry[index].class.is_lining() || geometry[index].is_hidden {
            measurement.map.clear_cell(index);
        }
        measurement.statuses[index] = CellStatus::None;
    }
    mask
}
