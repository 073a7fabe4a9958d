//! Finds the working face: the one end wall of the main drive that may be left unsprayed.

use shotcrete_core::error::Result;
use shotcrete_pointcloud::excavation::{Excavation, SampleIndex, SurfaceClass};
use shotcrete_pointcloud::registration::END_WALL;
use shotcrete_pointcloud::survey::{Ray, ReferenceSurface};
use shotcrete_pointcloud::thickness::ThicknessJob;

/// A face lies within this distance of the tube's end, in metres. A blasted face is hollow by about a metre.
const MAX_END_DISTANCE: f64 = 2.5;
/// Number of rays on which its thickness is tested.
const PROBE_COUNT: usize = 200;

/// Marks the face's samples, unless most of it is lined. Of two bare ends, the one at the higher chainage is the face.
pub(super) fn mark_unsprayed_face(
    excavation: &mut Excavation,
    reference: &ReferenceSurface,
    job: &ThicknessJob,
) -> Result<()> {
    let (Some(width), grid) = (reference.width(), &reference.grid) else { return Ok(()) };
    for (end, outwards) in [(grid.end().x, 1.0), (grid.origin.x, -1.0)] {
        let (samples, ahead) = (&excavation.samples, reference.forward_at(end) * outwards);
        let faces_back = |normal| END_WALL.matches_normal(normal, ahead) && normal.dot(ahead) < 0.0;
        let is_at_end = |&k: &usize| {
            let at = reference.unroll(samples[k].point);
            (at.position.x - end).abs() < MAX_END_DISTANCE && at.offset > *reference.offset_range().start()
        };
        let walls = (0..samples.len()).filter(|&k| samples[k].class == SurfaceClass::Wall);
        let face: Vec<_> = walls.filter(|&k| faces_back(samples[k].normal)).filter(is_at_end).collect();
        if !END_WALL.matches_area(excavation.sum_area(&face), width * width) {
            continue;
        }
        let probes = face.iter().step_by(face.len().div_ceil(PROBE_COUNT));
        let rays: Vec<_> = probes.map(|&k| Ray { origin: samples[k].point, direction: samples[k].normal }).collect();
        if job.compute_lined_fraction(&rays)? < 0.5 {
            face.into_iter().for_each(|k| excavation.samples[k].class = SurfaceClass::Face);
            break;
        }
    }
    Ok(())
}

/// Indexes the surfaces that need no lining: the floor, muck and the unsprayed face.
pub(super) fn index_bare_surfaces(excavation: &Excavation) -> SampleIndex {
    excavation.build_index(|class| matches!(class, SurfaceClass::Floor | SurfaceClass::Muck | SurfaceClass::Face))
}
