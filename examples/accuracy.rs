//! Measures simulated linings, and compares each cell with the true thickness.
//!
//! `cargo run --release --example accuracy`
//!
//! The truth is the distance to the nearest point in a second scan of the same rock, which is very dense and has no noise.
//! It owes nothing to the surfaces that a check fits.

use kiddo::{ImmutableKdTree, SquaredEuclidean};
use shotcrete::units::{Metres, Millimetres};
use shotcrete::{CheckOptions, SynthOptions};
use std::path::Path;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// In points a square metre. They are 6 mm apart, which adds under 0.1 mm to a distance of 100 mm.
const TRUE_DENSITY: f64 = 30_000.0;

struct Surface {
    points: Vec<[f64; 3]>,
    tree: ImmutableKdTree<f64, 3>,
}

impl Surface {
    fn read(path: &Path) -> Result<Self> {
        let stored = las::Reader::from_path(path)?.read_all()?;
        let points =
            stored.points().map(|point| point.map(|at| [at.x, at.y, at.z])).collect::<las::Result<Vec<_>>>()?;
        Ok(Self { tree: ImmutableKdTree::new_from_slice(&points).map_err(|e| format!("{e:?}"))?, points })
    }

    /// The nearest point, and its distance in metres.
    fn find_nearest(&self, to: [f64; 3]) -> ([f64; 3], f64) {
        let nearest = self.tree.query(&to).nearest_one::<SquaredEuclidean<f64>>().execute();
        (self.points[nearest.item as usize], nearest.distance.sqrt())
    }
}

fn simulate_scans(directory: &Path, scene: &SynthOptions, density: f64, noise: Millimetres) -> Result<()> {
    let mut options = scene.clone();
    (options.density, options.noise, options.overwrite) = (density, noise, true);
    Ok(shotcrete::synth(directory, &options, &()).map(drop)?)
}

fn main() -> Result<()> {
    let directory = tempfile::tempdir()?;
    let [rock, lining] = ["rock.laz", "shotcrete.laz"].map(|name| directory.path().join(name));
    println!("scene     points/m²  noise   bias   RMSE  within twice the uncertainty  cells");
    for (name, jointed, junction) in [("smooth", false, false), ("jointed", true, false), ("junction", true, true)] {
        let mut scene = SynthOptions::default();
        (scene.length, scene.jointed, scene.junction) = (Metres(8.0), jointed, junction);
        simulate_scans(directory.path(), &scene, TRUE_DENSITY, Millimetres(0.0))?;
        let (true_rock, true_lining) = (Surface::read(&rock)?, Surface::read(&lining)?);
        for (density, noise) in [(5000.0, 3.0), (5000.0, 15.0)] {
            simulate_scans(directory.path(), &scene, density, Millimetres(noise))?;
            let check = shotcrete::check_scans(&rock, &lining, &CheckOptions::default(), &())?;
            let (mut cells, mut sum, mut squares, mut within) = (0.0, 0.0, 0.0, 0.0);
            for cell in check.maps().flat_map(|(_, map)| map.cells()) {
                let on_lining = true_lining.find_nearest(cell.position.map(|at| at.0)).0;
                let error = cell.thickness.0 - 1e3 * true_rock.find_nearest(on_lining).1;
                let is_within = cell.uncertainty.is_some_and(|sd| error.abs() <= 2.0 * sd.0);
                (cells, sum, squares) = (cells + 1.0, sum + error, squares + error * error);
                within += f64::from(is_within);
            }
            let (bias, rmse, within) = (sum / cells, f64::sqrt(squares / cells), 100.0 * within / cells);
            println!("{name:9} {density:9} {noise:6} {bias:6.2} {rmse:6.2} {within:27.0} % {cells:6}");
        }
    }
    Ok(())
}
