//! Progress reporting and cancellation of long jobs.

use crate::error::{Error, ErrorKind, Result};

/// Receives a job's progress, from any thread, and can cancel the job. Pass `&()` to ignore it.
pub trait Progress: Sync {
    /// A stage of `steps` steps begins, and the previous stage has ended.
    fn begin(&self, _stage: &str, _steps: u64) {}

    /// `steps` more steps of the current stage are complete.
    fn advance(&self, _steps: u64) {}

    /// Return `true` to stop the job. It then returns [`ErrorKind::Cancelled`], and leaves its output as it was.
    fn is_cancelled(&self) -> bool {
        false
    }
}

impl Progress for () {}

impl dyn Progress + '_ {
    /// Returns an error of kind [`ErrorKind::Cancelled`] if the caller has cancelled the job.
    pub fn check_cancelled(&self) -> Result<()> {
        if self.is_cancelled() {
            return Err(
                Error::new("cancelled", "the job was cancelled", "Start it again").with_kind(ErrorKind::Cancelled)
            );
        }
        Ok(())
    }
}
