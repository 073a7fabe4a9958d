//! Triangulates faces by ear clipping. A triangle fan would cover the notch of a concave face, which was not scanned.

use earcut::Earcut;
use glam::DVec3;
use shotcrete_core::error::Result;

pub(super) fn compute_area([a, b, c]: [DVec3; 3]) -> f64 {
    (b - a).cross(c - a).length() / 2.0
}

/// Keeps its buffers from one face to the next.
#[derive(Default)]
pub(super) struct Triangulator {
    earcut: Earcut<f64>,
    indices: Vec<u32>,
}

impl Triangulator {
    pub fn triangulate(
        &mut self,
        vertices: &[DVec3],
        corners: &[u32],
        visit: &mut impl FnMut([DVec3; 3]) -> Result<()>,
    ) -> Result<()> {
        let corner = |k: usize| vertices[corners[k] as usize];
        if corners.len() == 3 {
            return visit([0, 1, 2].map(corner));
        }
        let offset = |k: usize| corner(k) - corner(0);
        let normal: DVec3 = (2..corners.len()).map(|k| offset(k - 1).cross(offset(k))).sum();
        let Some(normal) = normal.try_normalize() else { return Ok(()) };
        let (across, up) = normal.any_orthonormal_pair();
        let projected = (0..corners.len()).map(|k| [offset(k).dot(across), offset(k).dot(up)]);
        self.earcut.earcut(projected, &[], &mut self.indices);
        self.indices.as_chunks::<3>().0.iter().try_for_each(|triangle| visit(triangle.map(|k| corner(k as usize))))
    }
}
