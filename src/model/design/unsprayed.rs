//! The strips of rock that a round leaves bare on purpose.

use serde::{Deserialize, Serialize};
use shotcrete_core::error::{Limits, Result};
use shotcrete_core::input::Settings;

const AT_FACE: &str = "unsprayed_at_face_m";
const AT_FOOT: &str = "unsprayed_at_foot_m";
/// A wider strip is an unlined wall, which is declared as a zone.
const WIDTH: Limits = Limits::new(0.0, 5.0, "m");

/// Bare rock within these distances of the working face and of the floor is not assessed.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Unsprayed {
    pub at_face_m: f64,
    pub at_foot_m: f64,
}

impl Unsprayed {
    /// Under `[lining]`.
    pub(super) const KEYS: [&str; 2] = [AT_FACE, AT_FOOT];

    pub(super) fn from_settings(settings: &mut Settings) -> Result<Self> {
        Ok(Self {
            at_face_m: settings.take_number(&format!("lining.{AT_FACE}"), 1.0, WIDTH)?,
            at_foot_m: settings.take_number(&format!("lining.{AT_FOOT}"), 0.5, WIDTH)?,
        })
    }
}
