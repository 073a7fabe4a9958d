//! Simulated scan pairs of any size, to try the program on.

mod bolts;
mod drives;
mod excavation;
mod joints;
mod noise;
mod rounds;
mod scene;
mod texture;

use crate::model::design::Design;
use excavation::ExcavationScene;
use glam::{DVec2, DVec3};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rayon::prelude::*;
use scene::TunnelScene;
use shotcrete_core::error::{Error, Limits, Result};
use shotcrete_core::output::OutputTransaction;
use shotcrete_core::progress::Progress;
use shotcrete_core::units::{Metres, Millimetres};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

const DESIGN: &str = "design.toml";
const LABEL: &str = "SIMULATED.txt";
const FILES: [&str; 5] = ["rock.laz", "shotcrete.laz", "bolts.csv", DESIGN, LABEL];
/// Grid coordinates of a realistic size.
const ORIGIN: DVec3 = DVec3::new(500_000.0, 6_700_000.0, -40.0);
/// No wall lies along an axis of the grid.
const HEADING_DEG: f64 = 25.0;
/// The points of one slice of tunnel, which has a random stream of its own.
const SLICE_POINTS: u64 = 50_000;
const MAX_POINTS: f64 = 2e9;
/// The maximum offset of a bolt from its nominal position, in metres.
const MAX_BOLT_OFFSET: f64 = 0.08;

/// What to simulate. Start from the default, which makes the sample in `scans/`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct SynthOptions {
    /// The tunnel's length.
    pub length: Metres,
    /// Between the walls. The tunnel is 0.9 times as high.
    pub width: Metres,
    /// Points a square metre in each scan.
    pub density: f64,
    /// The scanner's standard deviation.
    pub noise: Millimetres,
    /// The mean of the lining's thickness, which is lognormal.
    pub mean: Millimetres,
    /// The thickness's coefficient of variation.
    pub cov: f64,
    /// The thickness's scale of fluctuation.
    pub theta: Metres,
    /// Whether one panel in the roof gets only 30 % of the thickness. In a junction it is on the brow.
    pub thin_patch: bool,
    /// Whether the rock breaks into flat facets with ledges between them, which the lining rounds off.
    pub jointed: bool,
    /// Whether a side drive leaves the middle of the tunnel. This scene also has a floor, which is not sprayed.
    pub junction: bool,
    /// If above 0, the tunnel is driven in this many rounds, each with its own scans and bolts, for a project. With the
    /// thin patch, the first round is resprayed and the last of three or more skips a ring.
    pub rounds: u32,
    /// The same seed gives the same scans.
    pub seed: u64,
    /// Whether files of the same names may be replaced.
    pub overwrite: bool,
}

impl Default for SynthOptions {
    fn default() -> Self {
        Self {
            length: Metres(15.0),
            width: Metres(5.0),
            density: 1500.0,
            noise: Millimetres(2.0),
            mean: Millimetres(100.0),
            cov: 0.32,
            theta: Metres(0.8),
            thin_patch: true,
            jointed: false,
            junction: false,
            rounds: 0,
            seed: 1,
            overwrite: false,
        }
    }
}

impl SynthOptions {
    fn validate(&self) -> Result<()> {
        Limits::new(3.0, 10_000.0, "m").check("length", self.length.0)?;
        Limits::new(2.5, 30.0, "m").check("width", self.width.0)?;
        Limits::new(10.0, 1e6, "points a square metre").check("density", self.density)?;
        Limits::new(0.0, 20.0, "mm").check("noise", self.noise.0)?;
        Limits::new(1.0, 400.0, "mm").check("mean", self.mean.0)?;
        Limits::new(0.0, 1.0, "").check("cov", self.cov)?;
        Limits::new(0.2, 100.0, "m").check("theta", self.theta.0)?;
        if self.rounds > 0 && (self.jointed || self.junction) {
            let remedy = "Leave out the options `jointed` and `junction`";
            return Err(Error::new("option_conflict", "rounds are simulated only in a plain tunnel", remedy));
        }
        Ok(())
    }
}

/// A scene that can be scanned. Its points are in grid coordinates.
trait SyntheticScene: Sync {
    /// How many points a scan has at this density.
    fn point_count(&self, density: f64) -> f64;
    /// The point at `index` among the `points` of the rock's scan, or of the lining's.
    fn sample_point(&self, is_rock: bool, index: u64, points: u64, rng: &mut ChaCha8Rng) -> DVec3;
    /// The bolts' heads.
    fn sample_bolts(&self, spacing: f64, rng: &mut ChaCha8Rng) -> Vec<DVec3>;
    /// Where the thin patch is, if there is one.
    fn describe_patch(&self) -> Option<String>;
}

/// Writes simulated scans of a tunnel before and after spraying into `directory`, with their bolts and a design file.
///
/// Returns the number of points in each scan, or in those of the first round.
pub fn synth(directory: impl AsRef<Path>, options: &SynthOptions, progress: &dyn Progress) -> Result<u64> {
    let (directory, spacing) = (directory.as_ref(), Design::default().bolt_spacing().0);
    options.validate()?;
    if options.rounds > 0 {
        let output = begin_output(directory, &["1-rock.laz", "1-lining.laz", rounds::AXIS, DESIGN, LABEL], options)?;
        let points = rounds::write_rounds(&output, options, spacing, progress)?;
        return output.commit().map(|()| points);
    }
    let scene: &dyn SyntheticScene = if options.jointed || options.junction {
        &ExcavationScene::new(options)?
    } else {
        &TunnelScene::new(options, spacing)
    };
    let points = scene.point_count(options.density);
    let points = Limits::new(1.0, MAX_POINTS, "points").check("length × perimeter × density", points.round())? as u64;
    let output = begin_output(directory, &FILES, options)?;

    progress.begin("Simulating the scans", 2 * points);
    let [rock, lining, bolts, ..] = FILES;
    let write = |name| output.write(name, |file| write_scan(scene, name == rock, points, options.seed, progress, file));
    let (first, second) = rayon::join(|| write(rock), || write(lining));
    progress.check_cancelled().and(first).and(second)?;
    output.write(bolts, |file| write_bolts(scene, spacing, options.seed, file))?;
    output.write(LABEL, |file| write_label(scene, options, file))?;
    output.commit().map(|()| points)
}

/// Starts the output with the design file, unless one of `names` exists in `directory` and may not be replaced.
fn begin_output(directory: &Path, names: &[&str], options: &SynthOptions) -> Result<OutputTransaction> {
    if let Some(path) = names.iter().map(|name| directory.join(name)).find(|path| !options.overwrite && path.exists()) {
        let remedy = "Choose another directory, or replace it with the option `overwrite`";
        return Err(Error::new("output_exists", "it is there already", remedy).in_file(&path));
    }
    let output = OutputTransaction::begin(directory)?;
    output.write(DESIGN, |file| file.write_all(Design::TEMPLATE.as_bytes())).map(|()| output)
}

/// Rotates a vector from the tunnel's frame to the grid's.
fn rotate_to_grid(vector: DVec3) -> DVec3 {
    DVec2::from_angle(HEADING_DEG.to_radians()).rotate(vector.truncate()).extend(vector.z)
}

fn write_bolts(scene: &dyn SyntheticScene, spacing: f64, seed: u64, file: &mut impl Write) -> io::Result<()> {
    writeln!(file, "x,y,z")?;
    for head in scene.sample_bolts(spacing, &mut ChaCha8Rng::seed_from_u64(seed)) {
        writeln!(file, "{:.3},{:.3},{:.3}", head.x, head.y, head.z)?;
    }
    Ok(())
}

fn write_label(scene: &dyn SyntheticScene, options: &SynthOptions, file: &mut impl Write) -> io::Result<()> {
    let SynthOptions { length, width, density, noise, mean, cov, theta, seed, .. } = options;
    let flags =
        [(!options.thin_patch, " --no-thin-patch"), (options.jointed, " --jointed"), (options.junction, " --junction")];
    let flags: String = flags.into_iter().filter_map(|(given, flag)| given.then_some(flag)).collect();
    let flags = if options.rounds > 0 { format!("{flags} --rounds {}", options.rounds) } else { flags };
    writeln!(file, "These scans and bolts are simulated. No real tunnel was measured. They were made by\n")?;
    writeln!(
        file,
        "  shotcrete synth --out . --length {} --width {} --density {density} --noise {} --mean {} --cov {cov} --theta {} --seed {seed}{flags}",
        length.0, width.0, noise.0, mean.0, theta.0
    )?;
    scene.describe_patch().map_or(Ok(()), |text| writeln!(file, "\n{text}"))
}

/// Writes a LAZ file of `count` points. Cancellation truncates it, so the caller must not commit it then.
fn write_scan(
    scene: &dyn SyntheticScene,
    is_rock: bool,
    count: u64,
    seed: u64,
    progress: &dyn Progress,
    file: &mut BufWriter<File>,
) -> io::Result<()> {
    let sample_slice = |&index: &u64| {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(1 + 2 * index + u64::from(is_rock));
        let indices = index * SLICE_POINTS..((index + 1) * SLICE_POINTS).min(count);
        indices.map(|k| scene.sample_point(is_rock, k, count, &mut rng)).collect::<Vec<_>>()
    };
    let indices: Vec<_> = (0..count.div_ceil(SLICE_POINTS)).collect();
    let batches = indices.chunks(8).take_while(|_| !progress.is_cancelled());
    let slices = batches.flat_map(|batch| batch.par_iter().map(sample_slice).collect::<Vec<_>>());
    let points = slices.inspect(|slice| progress.advance(slice.len() as u64)).flatten();
    shotcrete_pointcloud::scan::write_laz(file.get_ref(), "SIMULATED", ORIGIN, points)
}
