//! The sink that receives the points of every format's reader.

use super::mark::Mark;
use super::metadata::{MAX_FINE_STEP, ScanMetadata};
use super::unit::{ScanUnits, Unit};
use super::{BATCH_SIZE, is_valid_point, quantisation};
use glam::{DAffine3, DMat3, DVec3};
use shotcrete_core::error::{Error, Result};
use shotcrete_core::progress::Progress;

/// Relative scale error allowed in a pose: a grid's scale factor, or numbers written with three decimals.
const SCALE_TOLERANCE: f64 = 0.002;
/// Progress is reported in steps of at least this many bytes.
const PROGRESS_BYTES: u64 = 1 << 20;

/// Selects the points that a reader emits.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ReadMode {
    /// Every stored point, or the vertices of a mesh.
    Vertices,
    /// The measured points, or samples of a mesh's faces. Holds the unit that the user gave, if any.
    Surface(Option<Unit>),
}

pub(super) type BatchConsumer<'a> = &'a mut dyn FnMut(&[DVec3], ScanUnits) -> Result<()>;
/// Returns whether the points within some bounds, in the file's units, may be skipped.
pub(super) type SkipPredicate<'a> = &'a dyn Fn([DVec3; 2], ScanUnits) -> bool;

/// Receives single points, and passes the valid ones to `consume` in batches.
pub(super) struct Sink<'a> {
    consume: BatchConsumer<'a>,
    progress: &'a dyn Progress,
    pub mode: ReadMode,
    pub can_skip: SkipPredicate<'a>,
    batch: Vec<DVec3>,
    pose: Option<DAffine3>,
    /// A reader sets the units before its first point.
    pub metadata: ScanMetadata,
    bytes_reported: u64,
}

impl<'a> Sink<'a> {
    pub fn new(
        mode: ReadMode,
        can_skip: SkipPredicate<'a>,
        progress: &'a dyn Progress,
        consume: BatchConsumer<'a>,
    ) -> Self {
        let metadata = ScanMetadata::default();
        Self { consume, progress, mode, can_skip, batch: Vec::new(), pose: None, metadata, bytes_reported: 0 }
    }

    /// Records the units that another part of the file states, if they conflict.
    pub fn record_other_units(&mut self, other: ScanUnits) {
        self.metadata.other_units = Some(other).filter(|&other| !other.is_equivalent(self.metadata.units));
    }

    pub fn record_steps(&mut self, steps: DVec3) {
        self.metadata.steps = self.metadata.steps.max(steps);
    }

    /// Records the quantisation steps that are evident in `points`.
    pub fn detect_steps(&mut self, points: &[DVec3]) {
        let given = if let ReadMode::Surface(given) = self.mode { given } else { None };
        if let Ok(metres) = self.metadata.units.resolve_scale(given) {
            self.record_steps(quantisation::estimate_steps(points, MAX_FINE_STEP.0 / metres));
        }
    }

    /// Starts `station`. The points that follow are in its frame, and are transformed by `pose`.
    pub fn begin_station(&mut self, station: usize, pose: DAffine3) -> Result<()> {
        self.flush()?;
        let rotation = pose.matrix3;
        let is_usable = pose.to_cols_array_2d().into_iter().all(|column| is_valid_point(column.into()));
        let is_rotation = (rotation * rotation.transpose()).abs_diff_eq(DMat3::IDENTITY, 2.0 * SCALE_TOLERANCE)
            && rotation.determinant() > 0.0;
        if !is_usable || (!is_rotation && self.mode != ReadMode::Vertices) {
            return Err(non_rigid_pose_error(station));
        } else if !is_rotation {
            self.metadata.distorted_station.get_or_insert(station);
        }
        self.pose = Some(pose);
        Ok(())
    }

    #[inline(always)]
    pub fn push(&mut self, point: DVec3) -> Result<()> {
        if is_valid_point(point) {
            self.batch.push(point);
        } else {
            self.metadata.invalid_count += 1;
        }
        if self.batch.len() == BATCH_SIZE { self.flush() } else { Ok(()) }
    }

    #[inline(always)]
    pub fn push_marked(&mut self, point: DVec3, mark: Option<Mark>) -> Result<()> {
        if let Some(mark) = mark.filter(|_| is_valid_point(point)) {
            self.metadata.marked.add(mark);
            if self.mode != ReadMode::Vertices {
                return Ok(());
            }
        }
        self.push(point)
    }

    fn flush(&mut self) -> Result<()> {
        self.progress.check_cancelled()?;
        let mut batch = std::mem::take(&mut self.batch);
        // Before the pose is applied: a rotation would hide the steps.
        self.detect_steps(&batch);
        if let Some(pose) = self.pose {
            batch.iter_mut().for_each(|point| *point = pose.transform_point3(*point));
        }
        (self.consume)(&batch, self.metadata.units)?;
        batch.clear();
        self.batch = batch;
        Ok(())
    }

    /// Advances the progress to the file offset `bytes`.
    pub fn report_progress(&mut self, bytes: u64) {
        if bytes >= self.bytes_reported + PROGRESS_BYTES {
            self.progress.advance(bytes - std::mem::replace(&mut self.bytes_reported, bytes));
        }
    }

    /// Passes on the last batch, and completes the progress of a file of `file_bytes`.
    pub fn finish(mut self, file_bytes: u64) -> Result<ScanMetadata> {
        self.flush()?;
        self.progress.advance(file_bytes.saturating_sub(self.bytes_reported));
        Ok(self.metadata)
    }
}

pub(super) fn non_rigid_pose_error(station: usize) -> Error {
    let cause = "its pose is not a rotation and a shift, so its points would be distorted";
    let remedy = "Register the station again and export it, or export the points in the project's coordinates";
    Error::new("pose_not_rigid", cause, remedy).at(format!("station {station}"))
}
