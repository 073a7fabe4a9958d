//! The five-hole check of EN 14488-6, with the acceptance rule that Sjölander (2020, section 4.1.2) reports.

use glam::DVec2;
use shotcrete_core::map::Grid;

/// Distance from the centre hole to each other hole, and the standard's tolerance on it, in metres.
pub(crate) const ARM_LENGTH: f64 = 0.6;
const ARM_TOLERANCE: f64 = 0.05;

/// The cells of a cross at `centre`, if it fits on `grid`.
pub(crate) fn locate_cross(grid: &Grid, centre: DVec2) -> Option<[[usize; 2]; 5]> {
    let [i, j] = grid.find_cell(centre + 1e-9)?;
    let [along, around] = (ARM_LENGTH / grid.cell).to_array().map(|cells| (cells + 0.5) as usize);
    let fits = i >= along && j >= around && i + along < grid.shape[0] && j + around < grid.shape[1];
    fits.then(|| [[i, j], [i + along, j], [i - along, j], [i, j + around], [i, j - around]])
}

pub(crate) fn diagnose_spacing(cell: f64) -> Option<String> {
    let arm = (ARM_LENGTH / cell).round() * cell;
    ((arm - ARM_LENGTH).abs() > ARM_TOLERANCE + 1e-9)
        .then(|| format!("On these cells the five holes are {arm:.2} m apart, not {ARM_LENGTH} m."))
}

/// Confusion matrix of the five-hole check against the known governing thickness. A panel under the required thickness
/// is thin.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct FiveHole {
    /// Panels by `[thin][accepted]`.
    counts: [[u64; 2]; 2],
}

impl FiveHole {
    pub(crate) fn add(&mut self, thin: bool, accepted: bool) {
        self.counts[usize::from(thin)][usize::from(accepted)] += 1;
    }

    pub(crate) fn merge(&self, other: &Self) -> Self {
        Self { counts: [0, 1].map(|i| [0, 1].map(|j| self.counts[i][j] + other.counts[i][j])) }
    }

    pub(crate) fn count(&self) -> u64 {
        self.counts.as_flattened().iter().sum()
    }

    fn compute_rate(&self, count: u64) -> f64 {
        count as f64 / self.count() as f64
    }

    /// The fraction of all panels that the holes misclassify.
    pub(crate) fn wrong_rate(&self) -> f64 {
        self.compute_rate(self.counts[0][0] + self.counts[1][1])
    }

    /// The fraction of all panels that the holes accept.
    pub fn accept_rate(&self) -> f64 {
        self.compute_rate(self.counts[0][1] + self.counts[1][1])
    }

    /// The fraction of all panels that are thin.
    pub fn thin_rate(&self) -> f64 {
        self.compute_rate(self.counts[1][0] + self.counts[1][1])
    }

    /// The fraction of thin panels that the holes accept; `None` if no panel was thin.
    pub fn accept_when_thin(&self) -> Option<f64> {
        let [rejected, accepted] = self.counts[1];
        (rejected + accepted > 0).then(|| accepted as f64 / (rejected + accepted) as f64)
    }

    /// The fraction of sound panels that the holes reject; `None` if no panel was sound.
    pub fn reject_when_sound(&self) -> Option<f64> {
        let [rejected, accepted] = self.counts[0];
        (rejected + accepted > 0).then(|| rejected as f64 / (rejected + accepted) as f64)
    }
}
