//! Inputs from memory and cancellation, and the fixtures that the tests of checks and projects share.

mod merge;
mod stored;
mod stretches;

use crate::scenes::{horseshoe, parse_summary, sample_surface};
use crate::support::TestDirectory;
use glam::DVec3;
use itertools::{Itertools, iproduct};
use shotcrete::units::Metres;
use shotcrete::{Check, CheckOptions, ErrorKind, Progress, Result, check_points};
use std::path::Path;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

/// Each file's relative path and content.
pub type Files = Vec<(String, Vec<u8>)>;

/// Reads every file under `directory`, and prepends `prefix` to its path.
pub fn read_files(directory: &Path, prefix: &str) -> Files {
    let entries = directory.read_dir().unwrap().map(|entry| entry.unwrap().path()).sorted();
    let files = entries.flat_map(|path| {
        let name = format!("{prefix}{}", path.file_name().unwrap().display());
        if path.is_dir() { read_files(&path, &(name + "/")) } else { vec![(name, std::fs::read(path).unwrap())] }
    });
    files.collect()
}

pub fn write_files(files: &Files) -> TestDirectory {
    let dir = TestDirectory::new();
    for (name, bytes) in files {
        std::fs::create_dir_all(dir.path(name).parent().unwrap()).unwrap();
        dir.write(name, bytes);
    }
    dir
}

/// Copies the directory `tests/NAME`, which a release wrote.
pub fn copy_fixture(name: &str) -> TestDirectory {
    write_files(&read_files(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join(name), ""))
}

/// Cancels a job when the stage with this index begins.
pub struct CancelAtStage(pub AtomicIsize);

impl Progress for CancelAtStage {
    fn begin(&self, _: &str, _: u64) {
        self.0.fetch_sub(1, Relaxed);
    }

    fn is_cancelled(&self) -> bool {
        self.0.load(Relaxed) < 0
    }
}

/// Cancels `job` at each stage in turn, and calls `verify` each time, until the job completes.
pub fn cancel_each_stage(job: impl Fn(&dyn Progress) -> Result<Check>, verify: impl Fn()) {
    let errors = (0..).map_while(|stage| job(&CancelAtStage(stage.into())).err());
    let errors = errors.inspect(|error| assert_eq!(error.kind(), ErrorKind::Cancelled, "{error}"));
    assert!(errors.inspect(|_| verify()).count() >= 2);
}

fn to_metres(points: &[DVec3]) -> Vec<[Metres; 3]> {
    points.iter().map(|point| point.to_array().map(Metres)).collect()
}

fn check_tunnel(options: &CheckOptions, progress: &dyn Progress) -> Result<Check> {
    let scan =
        |seed, radius| to_metres(&sample_surface(seed, 30_000, 0.001, |u, v| horseshoe(5.0 * u, v, radius, 1.0)));
    check_points(&scan(1, 1.5), &scan(2, 1.4), options, progress)
}

#[test]
fn bolts_and_axis_from_memory_give_the_same_panels_as_files() {
    let (dir, mut files, mut memory) = (TestDirectory::new(), CheckOptions::default(), CheckOptions::default());
    let bolts = iproduct!([0.8, 2.4, 4.0], [0.25, 0.5, 0.75]).map(|(x, v)| horseshoe(x, v, 1.4, 1.0)).collect_vec();
    let rows = bolts.iter().map(|bolt| format!("{},{},{}\n", bolt.x, bolt.y, bolt.z)).join("");
    files.bolts = Some(dir.write("bolts.csv", format!("x,y,z\n{rows}")));
    files.axis = Some(dir.write("axis.csv", "chainage,x,y,z\n990,-10,0,-1\n1020,20,0,-1\n"));
    memory.bolt_points = Some(to_metres(&bolts));
    memory.axis_points = Some(to_metres(&[-10.0, 20.0].map(|x| DVec3::new(x, 0.0, -1.0))));
    memory.axis_start = Metres(990.0);
    let [expected, actual] = [&files, &memory].map(|options| parse_summary(&check_tunnel(options, &()).unwrap()));
    assert_eq!(actual["panels"]["total"], 4);
    for key in ["panel_results", "surface", "settings"] {
        assert_eq!(actual[key], expected[key], "{key}");
    }
    memory.bolts = files.bolts;
    assert_eq!(check_tunnel(&memory, &()).unwrap_err().code(), "option_conflict");
}

#[test]
fn array_views_have_the_values_of_the_cells() {
    let check = check_tunnel(&CheckOptions::default(), &()).unwrap();
    let (map, index) = (check.map(), [20, 30]);
    let cell = map.cell(index).unwrap();
    assert_eq!(map.thickness_mm()[index], cell.thickness.0);
    assert_eq!(f64::from(map.uncertainty_mm().unwrap()[index]), cell.uncertainty.unwrap().0);
    assert_eq!(map.position_m().unwrap()[index].to_array().map(Metres), cell.position);
    assert_eq!([map.chainage_m()[20], map.arc_m()[30]].map(Metres), [cell.chainage, cell.arc]);
}

#[test]
fn check_can_be_cancelled_at_every_stage() {
    cancel_each_stage(|progress| check_tunnel(&CheckOptions::default(), progress), || ());
}
