//! The project's own axis, without a fitted surface.

use super::alignment::{Alignment, AxisDiagnostic, OVERRUN};
use super::axis::{Axis, SectionPlane, find_section};
use super::coarse_scan::SurfaceSample;
use glam::{DVec2, DVec3};
use shotcrete_core::error::Result;

/// The part of an alignment that runs through a scan.
#[derive(Debug)]
pub struct ProjectAxis {
    axis: Axis,
    /// The project's chainage at the axis's first station.
    start: f64,
    /// Whether cross-sections are vertical, and not perpendicular to the axis.
    is_plumb: bool,
    pub diagnostics: Vec<AxisDiagnostic>,
}

impl ProjectAxis {
    /// `unit` is the length of the scan's unit along x, y and z, in metres.
    pub fn new(alignment: &Alignment, samples: &[SurfaceSample], unit: DVec3, is_plumb: bool) -> Result<Self> {
        let selected = alignment.select_axis(samples, unit)?;
        Ok(Self { axis: selected.axis, start: selected.start, is_plumb, diagnostics: selected.diagnostics })
    }

    /// The chainages, to a metre, between which the file defines the axis beside the scan. Beyond them it is
    /// extrapolated.
    pub fn defined_range(&self) -> [f64; 2] {
        [self.start + OVERRUN, self.start + self.axis.length() - OVERRUN]
    }

    /// The sine of the axis's slope.
    pub fn slope_at(&self, chainage: f64) -> f64 {
        self.axis.frame_at(chainage - self.start).forward.z
    }

    pub fn plane_at(&self, chainage: f64) -> SectionPlane {
        let frame = self.axis.frame_at(chainage - self.start);
        if self.is_plumb { SectionPlane { forward: DVec3::Z.cross(frame.right), up: DVec3::Z, ..frame } } else { frame }
    }

    /// The chainage whose cross-section contains `point`, and the point in that section.
    pub fn locate(&self, point: DVec3) -> (f64, DVec2) {
        let guess = self.start + self.axis.estimate_chainage(point);
        let (chainage, _) = find_section(|chainage| self.plane_at(chainage), point, guess, 1e-4);
        (chainage, self.plane_at(chainage).to_section(point))
    }
}
