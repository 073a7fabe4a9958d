//! A simulated tunnel: a horseshoe of rough lining, and the rock a known depth behind it.

use super::drives::Horseshoe;
use super::texture::{Texture, compute_thinning};
use super::{MAX_BOLT_OFFSET, ORIGIN, SynthOptions, SyntheticScene, rotate_to_grid};
use glam::{DVec2, DVec3};
use itertools::iproduct;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand_distr::StandardNormal;

/// In metres. The thin patch covers the one panel that it is centred on.
pub(super) const PATCH_RADII: [f64; 2] = [1.05, 1.7];

/// Positions are (chainage, arc), with arc 0 at the crown and positive to the right.
pub(super) struct TunnelScene {
    length: f64,
    pub section: Horseshoe,
    texture: Texture,
    /// The scanner's standard deviation, in metres.
    noise: f64,
    thin_patch: Option<DVec2>,
}

impl TunnelScene {
    /// The thin patch is centred on a panel of bolts at this `spacing`.
    pub fn new(options: &SynthOptions, spacing: f64) -> Self {
        let (section, texture) = (Horseshoe::new(options.width.0), Texture::new(options, options.seed));
        let scene = Self { length: options.length.0, section, texture, noise: options.noise.0 / 1e3, thin_patch: None };
        let marks = scene.bolt_pattern(spacing);
        let midpoint = |marks: &[f64], fraction: f64| {
            let k = ((marks.len() - 1) as f64 * fraction) as usize;
            (marks[k] + marks[k + 1]) / 2.0
        };
        let thin_patch = options.thin_patch.then(|| DVec2::new(midpoint(&marks[0], 0.65), midpoint(&marks[1], 0.6)));
        Self { thin_patch, ..scene }
    }

    /// The chainages and the arcs of a square pattern, centred on the tunnel.
    pub fn bolt_pattern(&self, spacing: f64) -> [Vec<f64>; 2] {
        [(self.length / 2.0, self.length), (0.0, 2.0 * self.section.half_arc())].map(|(midpoint, size)| {
            let panels = ((size - 0.8) / spacing) as u32;
            (0..=panels).map(|k| midpoint + spacing * (f64::from(k) - f64::from(panels) / 2.0)).collect()
        })
    }

    /// A point of the lining, from [`ORIGIN`].
    fn lining_point(&self, position: DVec2) -> DVec3 {
        let across = self.section.point(position.y, self.texture.relief(|noise| noise.sample_2d(position)));
        rotate_to_grid(DVec3::new(position.x, -across.x, across.y))
    }

    /// A point of the lining, and its unit normal into the tunnel.
    pub fn lining_and_normal(&self, position: DVec2) -> (DVec3, DVec3) {
        let point = self.lining_point(position);
        let [along, around] = [DVec2::X, DVec2::Y].map(|axis| self.lining_point(position + 1e-4 * axis) - point);
        (point, along.cross(around).normalize())
    }
}

impl SyntheticScene for TunnelScene {
    fn point_count(&self, density: f64) -> f64 {
        density * self.length * 2.0 * self.section.half_arc()
    }

    fn sample_point(&self, is_rock: bool, index: u64, points: u64, rng: &mut ChaCha8Rng) -> DVec3 {
        let chainage = self.length * (index as f64 + rng.random::<f64>()) / points as f64;
        let position = DVec2::new(chainage, self.section.half_arc() * rng.random_range(-1.0..1.0));
        let (lining, normal) = self.lining_and_normal(position);
        let noise = self.noise * rng.sample::<f64, _>(StandardNormal);
        let thinning = compute_thinning(self.thin_patch.map(|centre| position.distance(centre)), PATCH_RADII);
        let depth = if is_rock { self.texture.thickness(|noise| noise.sample_2d(position)) * thinning } else { 0.0 };
        ORIGIN + lining + normal * (noise - depth)
    }

    fn sample_bolts(&self, spacing: f64, rng: &mut ChaCha8Rng) -> Vec<DVec3> {
        let [chainages, arcs] = self.bolt_pattern(spacing);
        let mut offset = || DVec2::from_array([(); 2].map(|()| rng.random_range(-MAX_BOLT_OFFSET..MAX_BOLT_OFFSET)));
        iproduct!(chainages, arcs).map(|mark| ORIGIN + self.lining_point(DVec2::from(mark) + offset())).collect()
    }

    fn describe_patch(&self) -> Option<String> {
        let at = self.thin_patch?;
        Some(format!("A patch round chainage {:.1} m, arc {:.1} m, has only 30 % of the thickness.", at.x, at.y))
    }
}
