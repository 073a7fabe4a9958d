//! Out-of-core storage of one scan's points, in cubic buckets that can be loaded separately.
//!
//! A large scan is spilled to a temporary file, so memory use does not grow with it.

use crate::spatial::{PointBatch, VoxelMask, list_corners, to_voxel_key};
use glam::{Affine3A, DAffine3, DVec3, I64Vec3, Vec3};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use shotcrete_core::error::{Error, ErrorKind, Result};
use shotcrete_core::stats::hash_counter;
use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::sync::{Mutex, PoisonError};

/// The side of a bucket, in metres.
pub const BUCKET_SIZE: f64 = 4.0;
/// The sample has about this many points, or one in [`SAMPLE_RATIO`] if that is more, up to [`MAX_SAMPLE_SIZE`].
const SAMPLE_SIZE: u64 = 120_000;
const SAMPLE_RATIO: u64 = 60;
const MAX_SAMPLE_SIZE: u64 = 4_000_000;
/// Point count above which the points are spilled to the file.
const MAX_IN_MEMORY: usize = if cfg!(test) { 700 } else { 6_000_000 };
/// A scan that occupies more buckets is not of one tunnel, or not in metres.
const MAX_BUCKETS: usize = 1_000_000;
/// Loading thins each voxel of a bucket to about this many points, which is 20,000 per square metre.
const VOXELS_PER_SIDE: f32 = 64.0;
const MAX_VOXEL_POINTS: u32 = 80;
/// The point count of a wall that crosses a bucket at the highest useful density.
const MAX_BUCKET_POINTS: usize = (VOXELS_PER_SIDE * VOXELS_PER_SIDE) as usize * MAX_VOXEL_POINTS as usize;
const POINT_BYTES: usize = 12;

/// Points as offsets from the bucket's corner, where `f32` resolves half a micrometre in any coordinate system.
#[derive(Debug, Default)]
struct BucketData {
    points: Vec<Vec3>,
    /// Byte offset and point count of each spilled run.
    runs: Vec<(u64, usize)>,
}

/// An occupied bucket.
#[derive(Debug, Clone, Copy)]
pub struct Bucket {
    key: I64Vec3,
    pub corners: [DVec3; 8],
    /// Approximate, after thinning.
    pub point_count: usize,
}

#[derive(Debug, Default)]
pub struct PointCloud {
    buckets: FxHashMap<I64Vec3, BucketData>,
    /// Candidates for the random sample, each with its priority.
    sample: Vec<(u64, DVec3)>,
    count: u64,
    in_memory: usize,

    file: Option<Mutex<File>>,
    /// Applied to every loaded point.
    pub pose: DAffine3,
}

fn temp_file_error(error: io::Error) -> Error {
    let remedy = "Free 12 bytes a point there, or name another directory in the variable TMPDIR (TMP on Windows)";
    Error::new("temp_file_failed", format!("a large scan cannot be kept in this temporary directory: {error}"), remedy)
        .with_kind(ErrorKind::Write)
        .in_file(&std::env::temp_dir())
}

impl PointCloud {
    #[expect(clippy::len_without_is_empty, reason = "callers need only the count")]
    pub fn len(&self) -> u64 {
        self.count
    }

    /// `metres_per_unit` is the length of one unit of x, y and z.
    pub fn extend(&mut self, points: &[DVec3], metres_per_unit: DVec3) -> Result<()> {
        for point in points.iter().map(|&point| point * metres_per_unit) {
            let key = to_voxel_key(point, BUCKET_SIZE);
            self.buckets.entry(key).or_default().points.push((point - key.as_dvec3() * BUCKET_SIZE).as_vec3());
            if self.buckets.len() > MAX_BUCKETS {
                let cause = "its points are scattered far more widely than any tunnel";
                return Err(Error::new(
                    "scan_too_scattered",
                    cause,
                    "If they are millimetres, set the option `unit` to mm",
                ));
            }
        }
        let threshold = max_priority(self.count + points.len() as u64);
        let priorities = (self.count..).map(hash_counter).zip(points).filter(|&(priority, _)| priority <= threshold);
        priorities.for_each(|(priority, &point)| self.sample.push((priority, point * metres_per_unit)));
        self.count += points.len() as u64;
        self.in_memory += points.len();
        if self.in_memory > MAX_IN_MEMORY { self.spill().map_err(temp_file_error) } else { Ok(()) }
    }

    fn spill(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(Mutex::new(tempfile::tempfile()?)),
        };
        let mut file = BufWriter::with_capacity(1 << 20, file.get_mut().unwrap_or_else(PoisonError::into_inner));
        let mut at = file.seek(SeekFrom::End(0))?;
        for bucket in self.buckets.values_mut().filter(|bucket| !bucket.points.is_empty()) {
            let points = std::mem::take(&mut bucket.points);
            let bytes = points.iter().map(|point| point.to_array().map(f32::to_le_bytes)).collect_vec();
            file.write_all(bytes.as_flattened().as_flattened())?;
            bucket.runs.push((at, points.len()));
            at += (points.len() * POINT_BYTES) as u64;
        }
        self.in_memory = 0;
        file.flush()
    }

    /// Takes out a random sample in random order. It depends only on the points' order, so it is invariant under a
    /// transform.
    pub fn take_sample(&mut self) -> Vec<DVec3> {
        let mut sample = std::mem::take(&mut self.sample);
        let threshold = max_priority(self.count);
        sample.retain(|&(priority, _)| priority <= threshold);
        sample.sort_unstable_by_key(|&(priority, _)| priority);
        sample.iter().map(|&(_, point)| point).collect()
    }

    /// In a deterministic order.
    pub fn list_buckets(&self) -> Vec<Bucket> {
        self.describe_buckets(self.buckets.keys().copied())
    }

    /// The buckets that contain every point within `margin` of `positions`. `margin` is less than half a bucket.
    pub fn find_buckets_near(&self, positions: &[DVec3], margin: f64) -> Vec<Bucket> {
        let inverse = self.pose.inverse();
        let local = positions.iter().map(|&position| inverse.transform_point3(position));
        self.describe_buckets(VoxelMask::new(local, margin, BUCKET_SIZE).keys.into_iter())
    }

    fn describe_buckets(&self, keys: impl Iterator<Item = I64Vec3>) -> Vec<Bucket> {
        let describe = |key: I64Vec3| {
            let BucketData { points, runs } = self.buckets.get(&key)?;
            let count = points.len() + runs.iter().map(|&(_, count)| count).sum::<usize>();
            let to_position = |corner: I64Vec3| self.pose.transform_point3(corner.as_dvec3() * BUCKET_SIZE);
            let corners = list_corners([key, key.saturating_add(I64Vec3::ONE)]).map(to_position);
            Some(Bucket { key, corners, point_count: count.min(MAX_BUCKET_POINTS) })
        };
        keys.sorted_by_key(I64Vec3::to_array).filter_map(describe).collect()
    }

    /// A bucket's points as offsets from `origin`, thinned where they are denser than any fit can use.
    pub(crate) fn load_points(&self, bucket: &Bucket, origin: DVec3) -> Result<PointBatch<'_>> {
        let data = &self.buckets[&bucket.key];
        let mut points = Cow::Borrowed(&data.points[..]);
        if let Some(file) = self.file.as_ref().filter(|_| !data.runs.is_empty()) {
            let (mut file, mut spilled) = (file.lock().unwrap_or_else(PoisonError::into_inner), Vec::new());
            for &(at, count) in &data.runs {
                let mut bytes = vec![0; count * POINT_BYTES];
                file.seek(SeekFrom::Start(at)).and_then(|_| file.read_exact(&mut bytes)).map_err(temp_file_error)?;
                spilled.extend(
                    bytes.as_chunks().0.as_chunks().0.iter().map(|xyz| Vec3::from(xyz.map(f32::from_le_bytes))),
                );
            }
            spilled.extend_from_slice(&data.points);
            points = spilled.into();
        }
        if points.len() > MAX_BUCKET_POINTS {
            points = thin_points(&points).into();
        }
        let pose = Affine3A::from_mat3_translation(self.pose.matrix3.as_mat3(), (bucket.corners[0] - origin).as_vec3());
        Ok(PointBatch { points, pose })
    }
}

/// Keeps a random subset of about [`MAX_VOXEL_POINTS`] points in each voxel.
fn thin_points(points: &[Vec3]) -> Vec<Vec3> {
    let voxel = |point: &Vec3| {
        let at = (point * (VOXELS_PER_SIDE / BUCKET_SIZE as f32)).min(Vec3::splat(VOXELS_PER_SIDE - 1.0)).as_ivec3();
        (at.x << 12 | at.y << 6 | at.z) as usize
    };
    let mut counts = vec![0u32; 1 << 18];
    points.iter().for_each(|point| counts[voxel(point)] += 1);
    let is_kept = |&(index, point): &(u64, _)| (hash_counter(index) as u32) % counts[voxel(point)] < MAX_VOXEL_POINTS;
    (1..).zip(points).filter(is_kept).map(|(_, &point)| point).collect()
}

/// The priority below which a point is in the sample of a scan with `count` points.
fn max_priority(count: u64) -> u64 {
    let size = (count / SAMPLE_RATIO).clamp(SAMPLE_SIZE, MAX_SAMPLE_SIZE);
    u64::MAX / count.max(size) * size
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spilled_points_round_trip() {
        let origin = DVec3::new(674_032.0, 6_580_822.0, -25.0);
        let points: Vec<_> =
            (0..5000).map(|k| origin + DVec3::new(f64::from(k % 97) * 0.1001, f64::from(k) * 1e-4, 0.5)).collect();
        let mut cloud = PointCloud::default();
        points.chunks(300).for_each(|batch| cloud.extend(batch, DVec3::ONE).unwrap());
        assert!(cloud.file.is_some());
        let load = |bucket: Bucket| cloud.load_points(&bucket, origin).unwrap().iter().collect_vec();
        let loaded = cloud.list_buckets().into_iter().flat_map(load).sorted_by(|a, b| a.y.total_cmp(&b.y));
        assert!(loaded.zip_eq(points).all(|(offset, point)| (origin + offset.as_dvec3()).distance(point) < 2e-6));
    }
}
