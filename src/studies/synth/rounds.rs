//! A tunnel that is driven round by round, with the scans that a site takes for a project.

use super::scene::{PATCH_RADII, TunnelScene};
use super::texture::{Texture, compute_falloff, compute_thinning};
use super::{LABEL, ORIGIN, SynthOptions, SyntheticScene, rotate_to_grid, write_bolts, write_label, write_scan};
use glam::{DVec2, DVec3};
use itertools::iproduct;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand_distr::StandardNormal;
use shotcrete_core::error::{Limits, Result};
use shotcrete_core::output::OutputTransaction;
use shotcrete_core::progress::Progress;
use std::io::Write;

const ROUND_LENGTH: Limits = Limits::new(3.5, 50.0, "m");
/// In metres: how far a scan extends back over the earlier lining, what a round leaves bare at the face, how far the
/// next round overlaps it, and the width of its tapered edge.
const SCAN_BACK_LENGTH: f64 = 5.0;
const BARE_AT_FACE: f64 = 0.5;
const OVERLAP: f64 = 1.0;
const TAPER_WIDTH: f64 = 0.3;
/// The width of the ring that the last round skips, in metres.
const SKIPPED_WIDTH: f64 = 1.0;
/// The respray adds this fraction of the mean. It is full to the first radius and ends at the second, in metres.
const RESPRAY_FRACTION: f64 = 0.8;
const RESPRAY_RADII: [f64; 2] = [1.1, 1.7];
/// The survey error of its scan, in metres.
const SURVEY_ERROR: DVec3 = DVec3::new(0.012, -0.016, 0.008);

struct RoundTunnel<'a> {
    options: &'a SynthOptions,
    /// Its surface is the rock.
    scene: TunnelScene,
    length: f64,
    /// Where the first round is thin, and is then resprayed.
    patch: Option<DVec2>,
}

/// One round at one time.
struct RoundScene<'a> {
    tunnel: &'a RoundTunnel<'a>,
    /// From 0.
    round: u32,
    is_resprayed: bool,
    /// The textures of the rounds that its scans cover, up to its own.
    textures: Vec<(u32, Texture)>,
}

impl RoundTunnel<'_> {
    fn face_chainage(&self, round: u32) -> f64 {
        self.length * f64::from(round + 1)
    }

    /// The chainage range that `round` sprays.
    fn sprayed_range(&self, round: u32) -> [f64; 2] {
        let skips = self.patch.is_some() && round >= 2 && round + 1 == self.options.rounds;
        let last_end = self.face_chainage(round) - self.length - BARE_AT_FACE;
        let from = if skips { last_end + SKIPPED_WIDTH } else { last_end - OVERLAP };
        [from, self.face_chainage(round) - BARE_AT_FACE]
    }

    fn build_scene(&self, round: u32, is_resprayed: bool) -> RoundScene<'_> {
        let visible = round.saturating_sub((SCAN_BACK_LENGTH / self.length).ceil() as u32)..=round;
        let textures = visible.map(|index| (index, Texture::new(self.options, self.derive_seed(index, 0)))).collect();
        RoundScene { tunnel: self, round, is_resprayed, textures }
    }

    fn derive_seed(&self, round: u32, scan: u64) -> u64 {
        self.options.seed.wrapping_add(u64::from(round + 1) << 32 | scan << 28)
    }
}

impl RoundScene<'_> {
    fn scanned_range(&self) -> [f64; 2] {
        let face = self.tunnel.face_chainage(self.round);
        [(face - self.tunnel.length - SCAN_BACK_LENGTH).max(0.0), face]
    }

    /// The area of the walls and the roof, and that of the face, in m².
    fn areas(&self) -> [f64; 2] {
        let ([from, to], section) = (self.scanned_range(), self.tunnel.scene.section);
        [(to - from) * 2.0 * section.half_arc(), section.area()]
    }

    /// The total of all layers, in metres. The rock's scan is taken before the round's own layer.
    fn thickness(&self, position: DVec2, is_rock: bool) -> f64 {
        let tunnel = self.tunnel;
        let layer = |(round, texture): &(u32, Texture)| {
            let [from, to] = tunnel.sprayed_range(*round);
            let fraction = ((position.x - from).min(to - position.x) / TAPER_WIDTH).clamp(0.0, 1.0);
            if fraction == 0.0 {
                return 0.0;
            }
            let distance = tunnel.patch.filter(|_| *round == 0).map(|centre| position.distance(centre));
            let falloff = distance.filter(|_| self.is_resprayed).map_or(0.0, |at| compute_falloff(at, RESPRAY_RADII));
            let respray = RESPRAY_FRACTION * tunnel.options.mean.0 / 1e3 * falloff;
            let thickness = texture.thickness(|noise| noise.sample_2d(position));
            fraction * (compute_thinning(distance, PATCH_RADII) * thickness + respray)
        };
        self.textures.iter().filter(|(round, _)| *round < self.round || !is_rock).map(layer).sum()
    }

    fn surface_point(&self, position: DVec2, is_rock: bool, noise: f64) -> DVec3 {
        let (rock, normal) = self.tunnel.scene.lining_and_normal(position);
        ORIGIN + rock + normal * (self.thickness(position, is_rock) + noise)
    }
}

impl SyntheticScene for RoundScene<'_> {
    fn point_count(&self, density: f64) -> f64 {
        density * self.areas().iter().sum::<f64>()
    }

    fn sample_point(&self, is_rock: bool, index: u64, points: u64, rng: &mut ChaCha8Rng) -> DVec3 {
        let ([from, face], [walls, end], scene) = (self.scanned_range(), self.areas(), &self.tunnel.scene);
        let along = (index as f64 + rng.random::<f64>()) / points as f64 * (walls + end) / walls;
        let noise = self.tunnel.options.noise.0 / 1e3 * rng.sample::<f64, _>(StandardNormal);
        let arc = scene.section.half_arc() * rng.random_range(-1.0..1.0);
        let point = if along < 1.0 {
            self.surface_point(DVec2::new(from + along * (face - from), arc), is_rock, noise)
        } else {
            // The face is a triangle fan from the centre of the floor.
            let (axis, edge) = (rotate_to_grid(DVec3::X), self.surface_point(DVec2::new(face, arc), true, 0.0));
            (ORIGIN + axis * face).lerp(edge, rng.random::<f64>().sqrt()) + axis * noise
        };
        if self.round == 0 && self.is_resprayed { point + SURVEY_ERROR } else { point }
    }

    fn sample_bolts(&self, spacing: f64, _: &mut ChaCha8Rng) -> Vec<DVec3> {
        let ([chainages, arcs], tunnel) = (self.tunnel.scene.bolt_pattern(spacing), self.tunnel);
        let end = tunnel.sprayed_range(self.round)[1] - TAPER_WIDTH;
        let in_round = chainages.into_iter().filter(|at| (end - tunnel.length..end).contains(at));
        iproduct!(in_round, arcs).map(|mark| self.surface_point(mark.into(), false, 0.0)).collect()
    }

    fn describe_patch(&self) -> Option<String> {
        let (at, tunnel) = (self.tunnel.patch?, self.tunnel);
        let thin = format!("Round 1 is thin round chainage {:.1} m, arc {:.1} m, and is resprayed there.", at.x, at.y);
        let from = tunnel.sprayed_range(tunnel.options.rounds - 1)[0];
        let skipped = format!(" The last round leaves chainage {:.1} to {from:.1} m bare.", from - SKIPPED_WIDTH);
        Some(thin + if tunnel.options.rounds > 2 { &skipped } else { "" })
    }
}

pub(super) const AXIS: &str = "axis.csv";

/// Returns the number of points in the first round's scans. `spacing` is that of the bolts.
pub(super) fn write_rounds(
    output: &OutputTransaction,
    options: &SynthOptions,
    spacing: f64,
    progress: &dyn Progress,
) -> Result<u64> {
    let length = ROUND_LENGTH.check("the length of one round", options.length.0 / f64::from(options.rounds))?;
    let scene = TunnelScene::new(options, spacing);
    let [chainages, arcs] = scene.bolt_pattern(spacing);
    let midpoint = |marks: &[f64], k: usize| Some(marks.get(k)?.midpoint(*marks.get(k + 1)?));
    let centre = midpoint(&chainages, 0).zip(midpoint(&arcs, (arcs.len() - 1) / 2));
    let patch = centre.filter(|_| options.thin_patch).map(DVec2::from);
    let tunnel = RoundTunnel { options, scene, length, patch };
    let count = |scene: &RoundScene| scene.point_count(options.density).round() as u64;
    progress.begin("Simulating the scans", options.rounds.into());
    for round in 0..options.rounds {
        let scans = [("rock", round > 0), ("lining", round > 0), ("respray", true)];
        for (k, (name, is_resprayed)) in (1..).zip(scans).take(if round == 0 && patch.is_some() { 3 } else { 2 }) {
            progress.check_cancelled()?;
            let (scene, seed) = (tunnel.build_scene(round, is_resprayed), tunnel.derive_seed(round, k));
            let write = |file: &mut _| write_scan(&scene, name == "rock", count(&scene), seed, &(), file);
            output.write(format!("{}-{name}.laz", round + 1), write)?;
        }
        let scene = tunnel.build_scene(round, round > 0);
        output.write(format!("{}-bolts.csv", round + 1), |file| write_bolts(&scene, spacing, options.seed, file))?;
        progress.advance(1);
    }
    output.write(AXIS, |file| {
        writeln!(file, "chainage,x,y,z")?;
        [-10.0, options.length.0 + 10.0].into_iter().try_for_each(|chainage| {
            let at = ORIGIN + rotate_to_grid(DVec3::X) * chainage;
            writeln!(file, "{chainage},{:.4},{:.4},{:.4}", at.x, at.y, at.z)
        })
    })?;
    let first = tunnel.build_scene(0, false);
    output.write(LABEL, |file| write_label(&first, options, file)).map(|()| count(&first))
}
