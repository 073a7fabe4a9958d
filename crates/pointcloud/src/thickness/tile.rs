//! A part of both scans, loaded and indexed. Memory use depends on the tile, not on the scan.

use super::estimator::DistanceEstimator;
use super::seeds::OffsetSeeds;
use super::surface::{FittedSurface, SurfacePoint};
use super::{FitParameters, MAX_THICKNESS, Protrusion, Scan};
use crate::scan::{BUCKET_SIZE, Bucket};
use crate::spatial::KdTree;
use crate::survey::{Ray, ReferenceSurface, SurfaceSample};
use glam::{DAffine3, DVec3, Vec3};
use rayon::prelude::*;
use shotcrete_core::error::Result;
use shotcrete_core::map::Grid;
use shotcrete_core::stats::min_max;
use std::ops::{Deref, Range};
use std::sync::OnceLock;

/// About this many points of each scan are searched at a time.
const TILE_POINTS: f64 = 6e6;
/// Tiles are kept short enough for `f32` coordinates to resolve ten micrometres.
const MAX_TILE_LENGTH: f64 = 100.0;
/// Number of points on which the patch size is cross-validated, for the rock and for the lining. On smooth lining the
/// choice matters less.
const PROBE_COUNTS: [usize; 2] = [3000, 1000];
/// With fewer on the main region, its patch size cannot serve the other regions too.
const MIN_PROBES: usize = 300;

/// A scan, with the chainage range of each bucket near the map.
struct TileSource<'a> {
    scan: &'a Scan,
    buckets: Vec<(Bucket, (f64, f64))>,
    /// Its samples on the map, with their chainages. Even spacing gives sparse and dense parts equal weight in the patch
    /// size. They are computed on first use.
    samples: OnceLock<Vec<(DVec3, f64)>>,
}

impl<'a> TileSource<'a> {
    fn new(scan: &'a Scan, reference: &ReferenceSurface) -> Self {
        let offset_range = reference.offset_range();
        let diagonal = BUCKET_SIZE * 3f64.sqrt() / 2.0 + f64::from(MAX_THICKNESS);
        let is_near = |bucket: &Bucket| {
            let centre = bucket.corners[0].midpoint(bucket.corners[7]);
            let at = reference.unroll(centre);
            let nearest = at.position.clamp(reference.grid.origin, reference.grid.end());
            (offset_range.start() - diagonal..offset_range.end() + diagonal).contains(&at.offset)
                && nearest.distance(at.position) < 4.0 * diagonal
                || centre.distance(reference.ray_at(nearest).origin) < diagonal + offset_range.end()
        };
        let chainages = |bucket: Bucket| min_max(bucket.corners.map(|corner| reference.unroll(corner).position.x));
        let buckets = scan.cloud.list_buckets().into_iter().filter(is_near).map(|bucket| (bucket, chainages(bucket)));
        Self { scan, buckets: buckets.collect(), samples: OnceLock::new() }
    }

    /// The buckets that the cells of `grid` may need.
    fn select_buckets(&self, grid: &Grid) -> Vec<Bucket> {
        let (low, high) = (grid.origin.x - 1.5 * self.scan.margin(), grid.end().x + 1.5 * self.scan.margin());
        self.buckets.iter().filter(|(_, (from, to))| *from < high && *to > low).map(|&(bucket, _)| bucket).collect()
    }

    /// The samples on `grid`, which is part of the map of `reference`, as offsets from `origin`.
    fn select_samples(&self, reference: &ReferenceSurface, grid: &Grid, origin: DVec3) -> Vec<Vec3> {
        let locate = |&SurfaceSample { point, .. }: &SurfaceSample| {
            let position = reference.project(point)?.position;
            reference.grid.find_cell(position).map(|_| (point, position.x))
        };
        let samples = self.samples.get_or_init(|| self.scan.coarse.samples.iter().filter_map(locate).collect());
        let selected = samples.iter().filter(|(_, chainage)| (grid.origin.x..grid.end().x).contains(chainage));
        selected.map(|&(point, _)| (point - origin).as_vec3()).collect()
    }
}

fn count_points(buckets: impl IntoIterator<Item = Bucket>) -> f64 {
    buckets.into_iter().map(|bucket| bucket.point_count as f64).sum()
}

/// Runs `job` for the rock (0) and the lining (1) in parallel.
fn map_scans<T: Send>(job: impl Fn(usize) -> T + Sync) -> [T; 2] {
    rayon::join(|| job(0), || job(1)).into()
}

/// Both scans, ready to be cut into tiles.
pub struct Tiling<'a> {
    reference: &'a ReferenceSurface,
    sources: [TileSource<'a>; 2],
}

impl<'a> Tiling<'a> {
    pub fn new(scans: [&'a Scan; 2], reference: &'a ReferenceSurface) -> Self {
        Self { reference, sources: map_scans(|k| TileSource::new(scans[k], reference)) }
    }

    /// Splits the whole grid's rows into equal ranges. They do not depend on the requested range, so neither does a
    /// reading.
    pub fn split_rows(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let (rows, length) = (self.reference.grid.shape[0], self.reference.grid.size().x);
        let [rock, lining] =
            self.sources.each_ref().map(|source| count_points(source.buckets.iter().map(|pair| pair.0)));
        let count =
            (rock.max(lining) / TILE_POINTS).min(length / BUCKET_SIZE).max(length / MAX_TILE_LENGTH).ceil() as usize;
        (0..count).map(move |k| k * rows / count..(k + 1) * rows / count)
    }

    /// The origin of a tile for `grid`, and the samples on it.
    fn select_samples(&self, grid: &Grid) -> (DVec3, [Vec<Vec3>; 2]) {
        let origin = self.reference.ray_at(grid.origin + grid.size() / 2.0).origin;
        (origin, map_scans(|k| self.sources[k].select_samples(self.reference, grid, origin)))
    }

    pub fn load(&self, rows: Range<usize>) -> Result<Tile> {
        let (grid, scans) = (self.reference.grid.slice_rows(rows), self.sources.each_ref().map(|source| source.scan));
        let (origin, samples) = self.select_samples(&grid);
        Tile::new(scans, origin, samples, |k| self.sources[k].select_buckets(&grid))
    }

    /// All of both scans; `None` if they are too large for one tile.
    pub fn load_whole(&self) -> Result<Option<Tile>> {
        let scans = self.sources.each_ref().map(|source| source.scan);
        let (origin, samples) = self.select_samples(&self.reference.grid);
        let fits = |k: usize| {
            count_points(scans[k].cloud.list_buckets()) <= TILE_POINTS
                && scans[k].coarse.samples.iter().all(|sample| sample.point.distance(origin) < MAX_TILE_LENGTH / 2.0)
                && samples[k].len() >= MIN_PROBES
        };
        let is_near = |bucket: &Bucket| bucket.corners[0].distance(origin) < MAX_TILE_LENGTH;
        let buckets = |k: usize| scans[k].cloud.list_buckets().into_iter().filter(is_near).collect();
        (0..2).all(fits).then(|| Tile::new(scans, origin, samples, buckets)).transpose()
    }
}

/// Its points are offsets from `origin`.
pub struct Tile {
    pub origin: DVec3,
    rock: FittedSurface,
    lining: FittedSurface,
    /// Evenly spaced over the area to measure, for each scan.
    samples: [Vec<Vec3>; 2],
    /// Removed from each scan; `None` before the search.
    protrusions: Option<[Vec<Protrusion>; 2]>,
}

/// The tile that a job works on.
pub enum TileRef<'a> {
    Whole(&'a Tile),
    Part(Box<Tile>),
}

impl Deref for TileRef<'_> {
    type Target = Tile;

    fn deref(&self) -> &Tile {
        match self {
            Self::Whole(tile) => tile,
            Self::Part(tile) => tile,
        }
    }
}

impl Tile {
    /// Loads the `buckets` of each scan.
    fn new(
        scans: [&Scan; 2],
        origin: DVec3,
        samples: [Vec<Vec3>; 2],
        buckets: impl Fn(usize) -> Vec<Bucket> + Sync,
    ) -> Result<Self> {
        let probes = |k: usize| &samples[k][..samples[k].len().min(PROBE_COUNTS[k])];
        let [rock, lining] = map_scans(|k| FittedSurface::load(scans[k], &buckets(k), probes(k), origin));
        Ok(Self { origin, rock: rock?, lining: lining?, samples, protrusions: None })
    }

    /// For cells that lie between some points of the lining, which are up to half a metre apart.
    pub(super) fn load_around(scans: [&Scan; 2], points: &[DVec3]) -> Result<Self> {
        let (origin, near) = (points.first().copied().unwrap_or_default(), KdTree::new(points.iter().copied()));
        let samples = scans.map(|scan| scan.find_samples_near(&near, origin));
        Self::new(scans, origin, samples, |k| scans[k].cloud.find_buckets_near(points, scans[k].margin()))
    }

    /// Applies `pose` to the lining's scan.
    pub fn transform_lining(&mut self, pose: DAffine3) {
        let local_pose = DAffine3 { translation: pose.transform_point3(self.origin) - self.origin, ..pose };
        self.lining.index = self.lining.index.to_transformed(local_pose.as_affine3a());
        self.protrusions.iter_mut().flat_map(|[_, lining]| lining).for_each(|protrusion| protrusion.transform(pose));
    }

    /// Removes the protrusions from a whole tile, around the samples that satisfy `predicate`.
    pub fn remove_protrusions_where(&mut self, scans: [&Scan; 2], predicate: impl Fn(DVec3) -> bool + Sync) {
        if self.protrusions.is_none() {
            self.samples = scans.map(|scan| {
                let samples = scan.coarse.samples.par_iter().filter(|sample| predicate(sample.point));
                samples.map(|sample| (sample.point - self.origin).as_vec3()).collect()
            });
            self.remove_protrusions();
        }
    }

    /// Takes bolt ends and hooks out of both scans. A plate on the rock stays, since the lining is really thinner over it.
    pub(super) fn remove_protrusions(&mut self) {
        let remove = |surface: &mut FittedSurface, scan: usize| {
            // A sparse scan has too few points to show them.
            let samples = if surface.scale > 1.0 { &[] } else { &self.samples[scan][..] };
            let protrusions = surface.find_protrusions(samples, self.origin, scan == 1);
            protrusions.iter().for_each(|protrusion| surface.remove_protrusion(protrusion, self.origin, scan == 1));
            protrusions
        };
        self.protrusions = Some(rayon::join(|| remove(&mut self.rock, 0), || remove(&mut self.lining, 1)).into());
    }

    pub(super) fn protrusions(&self) -> [Vec<Protrusion>; 2] {
        self.protrusions.clone().unwrap_or_default()
    }

    /// Whether one tile can serve the cells around all `points`.
    pub(super) fn can_contain(scans: [&Scan; 2], points: &[DVec3]) -> bool {
        let point_count = |scan: &Scan| count_points(scan.cloud.find_buckets_near(points, MAX_THICKNESS.into()));
        points.iter().all(|point| point.distance(points[0]) < MAX_TILE_LENGTH)
            && scans.iter().all(|scan| point_count(scan) <= TILE_POINTS)
    }

    pub(crate) fn create_estimator(&self) -> DistanceEstimator<'_> {
        DistanceEstimator::new(&self.rock, &self.lining)
    }

    /// The lining on a ray that starts near it, and how far along the ray it lies.
    pub(super) fn intersect_lining(&self, estimator: &mut DistanceEstimator, ray: Ray) -> Option<(SurfacePoint, f32)> {
        let (base, outward) = ((ray.origin - self.origin).as_vec3(), ray.direction.as_vec3());
        estimator.track_lining(base, outward).map(|hit| (hit, (hit.point - base).dot(outward)))
    }

    /// The roughness of the rock and of the lining near `point`, in metres.
    pub(super) fn measure_roughness(&self, point: DVec3) -> [Option<f64>; 2] {
        [&self.rock, &self.lining]
            .map(|surface| surface.measure_roughness((point - self.origin).as_vec3()).map(f64::from))
    }

    pub(super) fn is_lining_doubled(&self, point: Vec3) -> bool {
        self.lining.is_doubled(point)
    }

    pub(super) fn fit_parameters(&self) -> [FitParameters; 2] {
        [&self.rock, &self.lining].map(|surface| FitParameters {
            radius: surface.radius.into(),
            noise: surface.noise.into(),
            has_mesh: surface.has_mesh,
        })
    }
}

/// A tile that covers some rows of the reference surface.
pub struct ReferenceTile<'a> {
    reference: &'a ReferenceSurface,
    pub grid: Grid,
    pub tile: TileRef<'a>,
    seeds: OffsetSeeds,
}

impl<'a> ReferenceTile<'a> {
    pub(super) fn new(tile: TileRef<'a>, reference: &'a ReferenceSurface, rows: Range<usize>) -> Self {
        let grid = reference.grid.slice_rows(rows);
        let seeds = OffsetSeeds::new(&tile.lining.index, tile.origin, reference, &grid, tile.lining.scale);
        Self { reference, grid, tile, seeds }
    }

    /// The lining in one cell, and its offset from the reference surface.
    pub(crate) fn find_lining(
        &self,
        estimator: &mut DistanceEstimator,
        cell: [usize; 2],
    ) -> Option<(SurfacePoint, f32)> {
        let ray = self.reference.ray_at(self.grid.centre(cell));
        let (base, outward) = ((ray.origin - self.tile.origin).as_vec3(), ray.direction.as_vec3());
        let mut guesses = self.seeds.list_offsets(cell).map(|offset| base + outward * offset);
        let hit = guesses.find_map(|guess| estimator.intersect_lining(guess, outward))?;
        Some((hit, (hit.point - base).dot(outward)))
    }
}
