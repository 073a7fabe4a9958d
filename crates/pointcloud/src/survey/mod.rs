//! The reference surface: a smooth approximation of the rock, on which chainage and arc length are measured.
//!
//! It determines only the positions of the cells and which side is air. Thickness is measured between the scans
//! themselves.

mod alignment;
mod axis;
mod bounds;
mod face;
mod geometry;
mod project_axis;

mod coarse_scan;
mod cross_section;
mod sections;
mod trace;
mod tunnel;

pub use alignment::{Alignment, AxisCorridor, AxisDiagnostic};
pub use axis::SectionPlane;
pub use bounds::EndMargins;
pub use coarse_scan::{CoarseScan, SurfaceSample};
pub use project_axis::ProjectAxis;

use face::OpenFace;

pub(crate) use geometry::decompose_tensor;
pub use geometry::{compute_pca, compute_principal_axes};
use glam::{DVec2, DVec3};
use shotcrete_core::error::{Error, Result};
use shotcrete_core::map::Grid;
use tunnel::Tunnel;

/// A point in the reference surface's own coordinates.
#[derive(Debug, Clone, Copy)]
pub struct Unrolled {
    /// Chainage and arc.
    pub position: DVec2,
    /// Distance from the surface, positive into the air.
    pub offset: f64,
}

/// A point of the reference surface and its unit normal, into the air.
#[derive(Debug, Clone, Copy)]
pub struct Ray {
    pub origin: DVec3,
    pub direction: DVec3,
}

impl Ray {
    pub fn at(&self, offset: f64) -> DVec3 {
        self.origin + self.direction * offset
    }
}

#[derive(Debug)]
enum ReferenceShape {
    Tunnel(Box<Tunnel>),
    Face(OpenFace),
}

/// Seen from the air, chainage runs to the right and arc upwards.
#[derive(Debug)]
pub struct ReferenceSurface {
    shape: ReferenceShape,
    /// 1, or −1 to rotate the shape's local coordinates by 180°.
    orientation: f64,
    /// Added to the rotated coordinates.
    shift: DVec2,
    /// Covers the union of both scans, without the floor.
    pub grid: Grid,
    pub end_margins: EndMargins,
    /// The name of the alignment that gives the chainage, where the file names it.
    pub alignment: Option<String>,
}

impl ReferenceSurface {
    /// Finds the surface of two scans from their points alone.
    pub fn fit(rock: &CoarseScan, lining: &CoarseScan, cell: f64) -> Result<Self> {
        let (tunnel, face) = rayon::join(|| Tunnel::fit(&concat_samples(rock, lining)), || OpenFace::fit(rock, lining));
        let (orientation, shape) = match tunnel.filter(|tunnel| tunnel.fits_better_than(&face, rock, lining)) {
            Some(tunnel) => (choose_orientation(tunnel.chord()), ReferenceShape::Tunnel(Box::new(tunnel))),
            None => (face.orientation(), ReferenceShape::Face(face)),
        };
        let mut reference = Self::new(shape, orientation, DVec2::ZERO).with_grid([rock, lining], cell, None)?;
        reference.shift = -reference.grid.origin * if reference.is_tunnel() { DVec2::X } else { DVec2::ONE };
        reference.grid.origin += reference.shift;
        Ok(reference)
    }

    /// Fits a tunnel around the project's own centre line. `unit` is the length of the scans' unit, in metres.
    pub fn from_alignment(
        alignment: &Alignment,
        scans @ [rock, lining]: [&CoarseScan; 2],
        unit: DVec3,
        cell: f64,
    ) -> Result<(Self, Vec<AxisDiagnostic>)> {
        let samples = concat_samples(rock, lining);
        let selected = alignment.select_axis(&samples, unit)?;
        let tunnel = Tunnel::fit_sections(selected.axis, &samples, Some(0.0)).filter(|tunnel| tunnel.fits_scan(rock));
        let shape = ReferenceShape::Tunnel(Box::new(tunnel.ok_or_else(|| alignment.mismatch_error())?));
        // Cells on whole multiples of their size let the maps of successive rounds join.
        let reference = Self::new(shape, 1.0, DVec2::X * selected.start).with_grid(scans, cell, Some(0.0))?;
        Ok((Self { alignment: selected.name, ..reference }, selected.diagnostics))
    }

    fn new(shape: ReferenceShape, orientation: f64, shift: DVec2) -> Self {
        Self { shape, orientation, shift, grid: Grid::UNIT, end_margins: EndMargins::default(), alignment: None }
    }

    fn tunnel(&self) -> Option<&Tunnel> {
        match &self.shape {
            ReferenceShape::Tunnel(tunnel) => Some(tunnel),
            ReferenceShape::Face(_) => None,
        }
    }

    pub fn is_tunnel(&self) -> bool {
        self.tunnel().is_some()
    }

    pub fn has_varying_section(&self) -> bool {
        self.tunnel().is_some_and(|tunnel| tunnel.sections.is_varying())
    }

    /// The span of a tunnel's most common section, in metres.
    pub fn width(&self) -> Option<f64> {
        self.tunnel().map(|tunnel| tunnel.sections.common.width())
    }

    fn to_local(&self, position: DVec2) -> DVec2 {
        (position - self.shift) * self.orientation
    }

    fn to_local_chainage(&self, chainage: f64) -> f64 {
        (chainage - self.shift.x) * self.orientation
    }

    fn to_global_arcs(&self, [low, high]: [f64; 2]) -> [f64; 2] {
        (if self.orientation > 0.0 { [low, high] } else { [-high, -low] }).map(|arc| arc + self.shift.y)
    }

    /// The arcs that a tunnel's profile spans at a chainage, floor included.
    pub fn profile_ends(&self, chainage: f64) -> Option<[f64; 2]> {
        Some(self.to_global_arcs(self.tunnel()?.sections.profile_at(self.to_local_chainage(chainage)).ends()))
    }

    /// The arcs at which the walls meet the floor; infinite on a side that has none.
    pub fn floor_arcs(&self, chainage: f64) -> [f64; 2] {
        let arcs = self.tunnel().map(|tunnel| tunnel.floor_arcs(self.to_local_chainage(chainage)));
        self.to_global_arcs(arcs.unwrap_or([f64::NEG_INFINITY, f64::INFINITY]))
    }

    /// Whether the lining goes all the way round, as in a shaft, so that the map's two long edges meet.
    pub fn is_closed(&self) -> bool {
        self.tunnel().is_some_and(Tunnel::is_closed)
    }

    /// The range of offsets in which scanned surface can lie.
    pub fn offset_range(&self) -> std::ops::RangeInclusive<f64> {
        match &self.shape {
            ReferenceShape::Tunnel(tunnel) => tunnel.offset_range(),
            ReferenceShape::Face(face) => face.offset_range(),
        }
    }

    fn to_global(&self, local: Unrolled) -> Unrolled {
        Unrolled { position: local.position * self.orientation + self.shift, offset: local.offset }
    }

    pub fn unroll(&self, point: DVec3) -> Unrolled {
        self.to_global(match &self.shape {
            ReferenceShape::Tunnel(tunnel) => tunnel.unroll(point),
            ReferenceShape::Face(face) => face.unroll(point),
        })
    }

    /// A faster [`Self::unroll`], to a few millimetres, for a point within a few metres of `chainage`.
    pub(crate) fn unroll_near(&self, point: DVec3, chainage: f64) -> Unrolled {
        let unroll = |tunnel: &Tunnel| self.to_global(tunnel.unroll_near(point, self.to_local_chainage(chainage)));
        self.tunnel().map_or_else(|| self.unroll(point), unroll)
    }

    /// Unrolls a point near the surface. `None` if it is outside the offset range, or beyond an end of the surface.
    pub fn project(&self, point: DVec3) -> Option<Unrolled> {
        let at @ Unrolled { position, offset } = self.unroll(point);
        (self.offset_range().contains(&offset) && self.ray_at(position).at(offset).distance(point) < 0.1).then_some(at)
    }

    pub fn ray_at(&self, position: DVec2) -> Ray {
        match &self.shape {
            ReferenceShape::Tunnel(tunnel) => tunnel.ray_at(self.to_local(position)),
            ReferenceShape::Face(face) => face.ray_at(self.to_local(position)),
        }
    }

    /// The unit direction of rising chainage.
    pub fn forward_at(&self, chainage: f64) -> DVec3 {
        match &self.shape {
            ReferenceShape::Tunnel(tunnel) => self.orientation * tunnel.forward_at(self.to_local_chainage(chainage)),
            ReferenceShape::Face(face) => self.orientation * face.along,
        }
    }
}

fn concat_samples(rock: &CoarseScan, lining: &CoarseScan) -> Vec<SurfaceSample> {
    [&rock.samples[..], &lining.samples].concat()
}

/// Chainage rises with whichever of x, y and z changes most along the way.
fn choose_orientation(direction: DVec3) -> f64 {
    direction[direction.abs().max_position()].signum()
}

fn no_surface_error() -> Error {
    let remedy = "Check the unit of the coordinates, and that the scan has at least 400 points a square metre";
    Error::new("scan_no_surface", "the points form no surface", remedy)
}
