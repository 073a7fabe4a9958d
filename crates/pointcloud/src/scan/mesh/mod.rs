//! A polygon mesh from any format. A check measures on the faces, and not only at the vertices.

mod precision;
mod sample;
mod triangles;

use super::metadata::{LONG_EDGE, MeshStatistics};
use super::number::{parse_number, quote_token};
use super::{ReadMode, Sink, damaged_error, is_valid_point, no_vertices_error};
use glam::DVec3;
use precision::VertexPrecision;
use shotcrete_core::error::{Error, Result};

/// A mesh is held in memory, at 24 bytes a vertex and 20 a triangle.
const MAX_VERTICES: u64 = 100_000_000;
const MAX_TRIANGLES: u64 = 200_000_000;
/// Triangulation takes up to quadratic time in the number of corners.
pub(super) const MAX_CORNERS: usize = 10_000;
/// In m²: 10 km of a typical tunnel. Any mesh in millimetres that is read as metres is larger.
const MAX_AREA: f64 = 200_000.0;

/// How an error locates a face in its file.
#[derive(Debug, Clone, Copy)]
pub(super) enum FacePosition {
    LineNumber,
    FaceNumber,
}

#[derive(Debug, Clone, Copy)]
struct MeshFace {
    corner_count: u32,
    position: u32,
}

#[derive(Debug)]
pub(super) struct Mesh {
    vertices: Vec<DVec3>,
    /// The corners of all faces, concatenated, as indices into `vertices`.
    corners: Vec<u32>,
    faces: Vec<MeshFace>,
    position_kind: FacePosition,
    /// The number that the file gives its first vertex.
    first_number: u32,
    pub precision: VertexPrecision,
}

/// Rejects a mesh that is too large for memory.
pub(super) fn check_size(vertices: u64, triangles: u64) -> Result<()> {
    let (limit, item) = if vertices > MAX_VERTICES {
        (MAX_VERTICES, "vertices")
    } else if triangles > MAX_TRIANGLES {
        (MAX_TRIANGLES, "triangles")
    } else {
        return Ok(());
    };
    let cause = format!("it has more than the {} million {item} that a mesh may have", limit / 1_000_000);
    let remedy = "Cut it into several files in one directory, or export it again if it is damaged";
    Err(Error::new("mesh_too_large", cause, remedy))
}

pub(super) fn vertex_index_error(number: impl std::fmt::Display) -> Error {
    damaged_error(format!("a face uses vertex {number}, which the file does not have"))
}

impl Mesh {
    pub fn new(position_kind: FacePosition, first_number: u32) -> Self {
        let (vertices, corners, faces, precision) = Default::default();
        Self { vertices, corners, faces, position_kind, first_number, precision }
    }

    pub fn vertex_count(&self) -> usize {
        self.vertices.len()
    }

    /// Parses three coordinates, and records their written precision.
    pub fn parse_vertex(&mut self, tokens: [&[u8]; 3]) -> Result<DVec3> {
        let mut vertex = DVec3::ZERO;
        for (axis, token) in tokens.into_iter().enumerate() {
            vertex[axis] = parse_number(token).ok_or_else(|| {
                let remedy = "Export it again, with decimal points and with only spaces between the numbers";
                Error::new("number_invalid", format!("{} is not a number", quote_token(token)), remedy)
            })?;
            self.precision.add_token(axis, token);
        }
        Ok(vertex)
    }

    /// Returns the index of `vertex`.
    pub fn add_vertex(&mut self, vertex: DVec3) -> Result<u32> {
        let index = self.vertices.len();
        check_size(index as u64 + 1, 0)?;
        self.vertices.push(vertex);
        Ok(index as u32)
    }

    /// `corners` are zero-based, and may refer to vertices that come later in the file.
    pub fn add_face(&mut self, corners: &[u32], position: usize) -> Result<()> {
        let count = corners.len();
        if count < 3 {
            return Err(damaged_error(format!("a face needs 3 corners, and this one has {count}")));
        } else if count > MAX_CORNERS {
            let cause = format!("a face has more than {MAX_CORNERS} corners");
            return Err(Error::new("mesh_face_invalid", cause, "Export the mesh as triangles"));
        }
        self.corners.extend(corners);
        self.faces.push(MeshFace { corner_count: count as u32, position: position.try_into().unwrap_or(u32::MAX) });
        // A face has two more corners than triangles.
        check_size(0, (self.corners.len() - 2 * self.faces.len()) as u64)
    }

    fn faces(&self) -> impl Iterator<Item = (&MeshFace, &[u32])> {
        self.faces.iter().scan(0, |end, face| {
            let start = std::mem::replace(end, *end + face.corner_count as usize);
            Some((face, &self.corners[start..*end]))
        })
    }

    fn check_corners(&self) -> Result<()> {
        for (face, corners) in self.faces() {
            for &corner in corners {
                let number = u64::from(corner) + u64::from(self.first_number);
                let error = match self.vertices.get(corner as usize) {
                    Some(&vertex) if is_valid_point(vertex) => continue,
                    Some(_) => Error::new(
                        "mesh_face_invalid",
                        "a corner of the face has a coordinate that is not a number, or is far too large",
                        "Remove such faces, and export the mesh again",
                    ),
                    None => vertex_index_error(number),
                };
                return Err(match self.position_kind {
                    FacePosition::LineNumber => error.at_line(face.position as usize),
                    FacePosition::FaceNumber => error.at(format!("face {} of {}", face.position, self.faces.len())),
                });
            }
        }
        Ok(())
    }

    fn for_each_triangle(&self, mut visit: impl FnMut([DVec3; 3]) -> Result<()>) -> Result<()> {
        let mut triangulator = triangles::Triangulator::default();
        self.faces().try_for_each(|(_, corners)| triangulator.triangulate(&self.vertices, corners, &mut visit))
    }

    /// `metres` is the length of the file's unit.
    fn compute_statistics(&self, metres: f64) -> Result<MeshStatistics> {
        let vertices = self.vertices.iter().filter(|&&vertex| is_valid_point(vertex)).count() as u64;
        let mut statistics = MeshStatistics { vertex_count: vertices, area: 0.0, long_edged_area: 0.0 };
        self.for_each_triangle(|triangle @ [a, b, c]| {
            let area = triangles::compute_area(triangle) * metres * metres;
            statistics.area += area;
            if [a - b, b - c, c - a].iter().any(|edge| edge.length() * metres > LONG_EDGE) {
                statistics.long_edged_area += area;
            }
            Ok(())
        })?;
        Ok(statistics)
    }

    /// Emits the vertices, or samples of the faces, according to the mode of `sink`.
    pub fn emit_points(self, sink: &mut Sink) -> Result<()> {
        if self.vertices.is_empty() {
            return Err(no_vertices_error());
        }
        self.check_corners()?;
        sink.record_steps(DVec3::splat(self.precision.estimate_step(&self.vertices)));
        let unit = match sink.mode {
            ReadMode::Surface(unit) if !self.faces.is_empty() => unit,
            _ => return self.vertices.iter().try_for_each(|&vertex| sink.push(vertex)),
        };
        // No mesh format states a unit, so all three axes have the same one.
        let metres = sink.metadata.units.resolve_scale(unit)?.x;
        let statistics = self.compute_statistics(metres)?;
        check_area(statistics.area)?;
        sink.metadata.invalid_count += self.vertices.len() as u64 - statistics.vertex_count;
        sink.metadata.mesh = Some(statistics);
        // The samples do not show the quantisation of the vertices.
        for batch in self.vertices.chunks(super::BATCH_SIZE) {
            sink.detect_steps(&batch.iter().copied().filter(|&vertex| is_valid_point(vertex)).collect::<Vec<_>>());
        }
        let mut sampler = sample::TriangleSampler::new(metres);
        self.for_each_triangle(|triangle| sampler.sample_triangle(triangle, |point| sink.push(point)))
    }
}

fn check_area(area: f64) -> Result<()> {
    if area > MAX_AREA {
        let cause = format!("its faces cover {area:.0} square metres, and a mesh may cover {MAX_AREA}");
        let remedy = "If its coordinates are millimetres or centimetres, set the option `unit` to mm or cm. \
                      If they are metres, cut it into several files in one directory";
        Err(Error::new("mesh_too_large", cause, remedy))
    } else if area * sample::DENSITY < 1.0 {
        let remedy =
            "Check the option `unit`, and export the mesh again, in double precision if its coordinates are large";
        Err(Error::new("mesh_no_area", "its faces have no area, or too little to measure on", remedy))
    } else {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use shotcrete_core::testing::assert_near;

    #[test]
    fn statistics_are_in_metres_and_exclude_the_notch_of_a_concave_face() {
        let mut mesh = Mesh::new(FacePosition::FaceNumber, 0);
        // In millimetres: an L of 3 square metres that begins beside its notch, and a small triangle.
        let vertices =
            [[2e3, 1e3], [1e3, 1e3], [1e3, 2e3], [0.0, 2e3], [0.0, 0.0], [2e3, 0.0], [-300.0, 0.0], [0.0, -300.0]];
        for [x, z] in vertices {
            mesh.add_vertex(DVec3::new(x, 7.0, z)).unwrap();
        }
        mesh.add_face(&[0, 1, 2, 3, 4, 5], 1).unwrap();
        mesh.add_face(&[4, 6, 7], 2).unwrap();
        let statistics = mesh.compute_statistics(0.001).unwrap();
        assert_near(statistics.area, 3.045, 1e-9);
        assert_near(statistics.long_edged_area, 3.0, 1e-9);
    }
}
