//! Jointed rock. Each block is the Voronoi cell of its centre, and ends in one flat facet.
//!
//! Where two facets do not meet, the side of the protruding block is the riser of a ledge.

use super::drives::{Drives, ShapePoint, smooth_min};
use super::texture::Texture;
use glam::{DVec3, IVec3};
use itertools::iproduct;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rustc_hash::FxHashMap;

/// Centres are at least this far apart, in metres, which makes facets about 0.7 m across.
const SPACING: f64 = 0.56;
/// Candidate centres per square metre. With fewer, gaps remain that make very large facets.
const CANDIDATE_DENSITY: f64 = 80.0;
/// In metres. No block touches one whose centre is farther away.
const SEARCH_RADIUS: f64 = 1.5;
/// The normals of three joint sets: two steep ones across the drives, and the bedding.
const JOINT_SETS: [DVec3; 3] =
    [DVec3::new(0.80, 0.55, 0.24), DVec3::new(-0.57, 0.78, 0.26), DVec3::new(0.2, -0.3, 0.93)];
/// A facet leans towards the nearest set by up to this slope, and lies up to this many metres in or out. Together
/// they give ledges of up to about 0.15 m.
const MAX_TILT: f64 = 0.13;
const MAX_SHIFT: f64 = 0.03;
/// In square metres. The lining blends two facets over about 0.15 m to each side of their ledge.
const BLEND: f64 = 0.1;
/// The fraction of the mean thickness that covers even the edge of a ledge.
const MIN_COVER: f64 = 0.21;
/// In metres: the lining's radius over such an edge, and the depth over which it blends into the rest.
const EDGE_RADIUS: f64 = 0.1;
const BLEND_DEPTH: f64 = 0.015;
/// At a corner, a facet's plane extends far into the tunnel. The lining follows it only to this cosine between the
/// normals, and to this many metres inside the facet's centre.
const MIN_COSINE: f64 = 0.5;
const MAX_RISE: f64 = 0.25;

#[derive(Debug, Clone, Copy)]
struct JointPlane {
    point: DVec3,
    normal: DVec3,
}

impl JointPlane {
    /// Its normal points to `far`.
    fn bisecting(near: DVec3, far: DVec3) -> Self {
        Self { point: near.midpoint(far), normal: (far - near).normalize() }
    }

    fn flipped(self) -> Self {
        Self { normal: -self.normal, ..self }
    }

    fn signed_distance(self, point: DVec3) -> f64 {
        (point - self.point).dot(self.normal)
    }

    /// The part of the plane that is near its point and behind all of `others`.
    fn build_polygon(self, others: impl Iterator<Item = JointPlane>) -> Vec<DVec3> {
        let (a, b) = self.normal.any_orthonormal_pair();
        let square = [a, b, -a, -b].map(|corner| self.point + SEARCH_RADIUS * corner).to_vec();
        others.fold(square, |polygon, plane| plane.clip(&polygon))
    }

    fn clip(self, polygon: &[DVec3]) -> Vec<DVec3> {
        let mut kept = Vec::new();
        for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
            let [start, end] = [from, to].map(|corner| self.signed_distance(corner));
            kept.extend((start <= 0.0).then_some(from));
            kept.extend(((start <= 0.0) != (end <= 0.0)).then(|| from.lerp(to, start / (start - end))));
        }
        kept
    }
}

#[derive(Debug, Clone, Copy)]
struct RockBlock {
    /// On the smooth shape.
    centre: DVec3,
    /// How far outside the centre the facet lies.
    depth: f64,
    /// Its normal points into the rock.
    facet: JointPlane,
}

pub(super) struct JointedRock {
    blocks: Vec<RockBlock>,
    /// For each voxel of side [`SPACING`], the blocks that may be within [`SEARCH_RADIUS`] of a point in it.
    voxels: FxHashMap<IVec3, Vec<u32>>,
    /// The triangles of facets and risers, each with the cumulative area.
    triangles: Vec<(f64, [DVec3; 3])>,
    min_cover: f64,
}

fn voxel_key(point: DVec3) -> IVec3 {
    (point / SPACING).floor().as_ivec3()
}

fn sample_block(surface: ShapePoint, texture: &Texture, mean: f64, rng: &mut ChaCha8Rng) -> RockBlock {
    let along = |set: &DVec3| set.dot(surface.outwards);
    let set = JOINT_SETS.into_iter().max_by(|a, b| along(a).abs().total_cmp(&along(b).abs())).unwrap_or_default();
    let slope = (set / along(&set) - surface.outwards).clamp_length_max(MAX_TILT * rng.random_range(0.5..1.0));
    // A facet that did not follow the waviness would add its slope to the ledges.
    let waviness = |offset: DVec3| texture.waviness(|noise| noise.sample_3d(surface.point + offset));
    let (a, b) = surface.outwards.any_orthonormal_pair();
    let gradient = |axis: DVec3| axis * (waviness(SPACING / 2.0 * axis) - waviness(-SPACING / 2.0 * axis)) / SPACING;
    let rise = gradient(a) + gradient(b);
    let depth = mean + waviness(DVec3::ZERO) + rng.random_range(-MAX_SHIFT..MAX_SHIFT);
    let facet = JointPlane { point: surface.at_depth(depth), normal: (surface.outwards + slope - rise).normalize() };
    RockBlock { centre: surface.point, depth, facet }
}

impl JointedRock {
    /// The rock lies about `mean` metres outside the smooth shape.
    pub fn new(drives: &Drives, texture: &Texture, mean: f64, rng: &mut ChaCha8Rng) -> Self {
        let (blocks, voxels, triangles) = Default::default();
        let mut joints = Self { blocks, voxels, triangles, min_cover: MIN_COVER * mean };
        for _ in 0..(CANDIDATE_DENSITY * drives.trial_area()) as u64 {
            let Some(surface) = drives.sample_surface(rng) else { continue };
            let is_clear = |block: &RockBlock| block.centre.distance_squared(surface.point) > SPACING * SPACING;
            if joints.find_near(surface.point).all(is_clear) {
                joints.add_block(sample_block(surface, texture, mean, rng));
            }
        }
        let (mut area, mut triangles) = (0.0, Vec::new());
        for polygon in joints.blocks.iter().flat_map(|block| joints.build_polygons(block, drives.length)) {
            for k in 2..polygon.len() {
                let [a, b, c] = [polygon[0], polygon[k - 1], polygon[k]];
                area += (b - a).cross(c - a).length() / 2.0;
                triangles.push((area, [a, b, c]));
            }
        }
        Self { triangles, ..joints }
    }

    fn add_block(&mut self, block: RockBlock) {
        let [low, high] = [block.centre - SEARCH_RADIUS, block.centre + SEARCH_RADIUS].map(voxel_key);
        for key in iproduct!(low.x..=high.x, low.y..=high.y, low.z..=high.z).map(IVec3::from) {
            let corner = key.as_dvec3() * SPACING;
            if block.centre.clamp(corner, corner + SPACING).distance(block.centre) < SEARCH_RADIUS {
                self.voxels.entry(key).or_default().push(self.blocks.len() as u32);
            }
        }
        self.blocks.push(block);
    }

    fn find_near(&self, point: DVec3) -> impl Iterator<Item = &RockBlock> + Clone {
        self.voxels.get(&voxel_key(point)).into_iter().flatten().map(|&index| &self.blocks[index as usize])
    }

    /// A block's facet, and the risers of its protruding neighbours.
    fn build_polygons(&self, block: &RockBlock, length: f64) -> Vec<Vec<DVec3>> {
        let edges = [(0.0, DVec3::NEG_Z), (0.0, DVec3::NEG_X), (length, DVec3::X)];
        let edges = edges.map(|(x, normal)| JointPlane { point: x * DVec3::X, normal });
        let neighbours = self.find_near(block.centre).filter(|other| other.centre != block.centre);
        let side = |other: &RockBlock| JointPlane::bisecting(block.centre, other.centre);
        let riser = |other: &RockBlock| {
            let sides = neighbours.clone().filter(|third| third.centre != other.centre).map(side);
            side(other).build_polygon([block.facet, other.facet.flipped()].into_iter().chain(sides).chain(edges))
        };
        let facet = block.facet.build_polygon(neighbours.clone().map(side).chain(edges));
        neighbours.clone().map(riser).chain([facet]).collect()
    }

    pub fn area(&self) -> f64 {
        self.triangles.last().map_or(0.0, |&(area, _)| area)
    }

    /// A random point of the rock, and the normal there.
    pub fn sample_point(&self, rng: &mut ChaCha8Rng) -> (DVec3, DVec3) {
        let area = self.area() * rng.random::<f64>();
        let (_, [a, b, c]) = self.triangles[self.triangles.partition_point(|&(cumulative, _)| cumulative < area)];
        let [outwards, across]: [f64; 2] = rng.random();
        (a + outwards.sqrt() * (b - a + across * (c - b)), (b - a).cross(c - a).normalize_or_zero())
    }

    pub fn is_air(&self, point: DVec3) -> bool {
        let distance = |block: &RockBlock| block.centre.distance_squared(point);
        let nearest = self.find_near(point).min_by(|a, b| distance(a).total_cmp(&distance(b)));
        nearest.is_some_and(|block| block.facet.signed_distance(point) < 0.0)
    }

    /// The lining's depth outside `surface`: `thickness` inside the blended facets, and clear of every edge.
    pub fn lining_depth(&self, surface: ShapePoint, thickness: f64) -> f64 {
        let blocks = self.find_near(surface.point).map(|block| (block, block.centre.distance_squared(surface.point)));
        let nearest = blocks.clone().map(|(_, squared)| squared).fold(f64::INFINITY, f64::min);
        let (mut weights, mut sum, mut deepest) = (0.0, 0.0, SEARCH_RADIUS);
        for (block, squared) in blocks.filter(|&(_, squared)| squared < SEARCH_RADIUS * SEARCH_RADIUS) {
            let cosine = block.facet.normal.dot(surface.outwards).max(MIN_COSINE);
            let depth = (-block.facet.signed_distance(surface.point) / cosine).max(block.depth - MAX_RISE);
            let weight = ((nearest - squared) / BLEND).exp();
            weights += weight;
            sum += weight * depth;
            // The block is at least this far to the side.
            let lateral = (squared.sqrt() - nearest.sqrt()) / 2.0;
            let clear = depth - self.min_cover / cosine + lateral * lateral / (2.0 * EDGE_RADIUS);
            deepest = smooth_min(deepest, clear, BLEND_DEPTH).0;
        }
        smooth_min(sum / weights - thickness, deepest, BLEND_DEPTH).0
    }
}
