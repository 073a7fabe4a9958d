//! The two scans in metres, and the tests of whether they can be rock and lining.

use super::loading::{ScanSource, read_scan};
use super::spatial_filter::SpatialFilter;
use crate::model::verdict::Diagnostics;
use glam::{DAffine3, DVec3, Vec3Swizzles};
use shotcrete_core::error::{Error, Result};
use shotcrete_core::progress::Progress;
use shotcrete_pointcloud::registration::Registration;
use shotcrete_pointcloud::scan::ScanFiles;
use shotcrete_pointcloud::survey::{CoarseScan, SurfaceSample};
use shotcrete_pointcloud::thickness::{MAX_THICKNESS, Method, Scan, ThicknessJob, Tile};

/// Minimum cosine between the normals of two samples of one surface.
const MIN_NORMAL_COSINE: f64 = 0.7;
/// Number of samples from which the overlap is estimated.
const OVERLAP_SAMPLES: usize = 1000;

pub(super) const COMMON_FRAME_REMEDY: &str = "Export the same stretch in the same coordinate system and unit, or tie them together \
    with the option `control`, or let both scans take in at least 5 m of rough surface that was not sprayed between them";

pub(super) struct ScanPair<'a> {
    pub sources: [ScanSource<'a>; 2],
    pub scans: [Scan; 2],
    /// Both scans as a single tile, once it is known that they fit in one.
    pub tile: Option<Tile>,
    /// The length of each scan's unit.
    pub metres: [DVec3; 2],
    /// Of the sparser scan, in points per m².
    pub density: f64,
    pub unit_assumed: bool,
}

impl<'a> ScanPair<'a> {
    pub fn read(
        sources: [ScanSource<'a>; 2],
        filter: SpatialFilter,
        progress: &dyn Progress,
    ) -> Result<(Self, Diagnostics)> {
        let files = [sources[0].list_files()?, sources[1].list_files()?];
        progress.begin("Reading the scans", files.iter().map(ScanFiles::total_bytes).sum());
        let read = |role, k: usize| read_scan(role, sources[k], &files[k], filter, progress);
        let (rock, lining) = rayon::join(|| read("rock", 0), || read("lining", 1));
        let (rock, lining) = (rock?, lining?);
        let (metres, unit_assumed) = ([rock.metres, lining.metres], rock.unit_assumed && lining.unit_assumed);
        let density = rock.density.min(lining.density);
        let pair = Self { sources, scans: [rock.scan, lining.scan], tile: None, metres, density, unit_assumed };
        let mut diagnostics = rock.diagnostics;
        if diagnostics.inputs.iter().any(|a| lining.diagnostics.inputs.iter().any(|b| a.sha256 == b.sha256)) {
            return Err(pair.make_identical_error());
        }
        diagnostics.append(lining.diagnostics);
        Ok((pair, diagnostics))
    }

    pub fn move_lining(&mut self, pose: DAffine3) {
        rayon::join(|| self.scans[1].transform(pose), || self.tile.as_mut().map(|tile| tile.transform_lining(pose)));
    }

    pub fn job<'s>(&'s self, method: Method, registration: Option<&'s Registration>) -> ThicknessJob<'s> {
        let (scans, whole_tile) = (self.scans.each_ref(), self.tile.as_ref());
        ThicknessJob { scans, whole_tile, method, registration, is_preview: false }
    }

    /// `cause` continues a sentence whose subject is the two scans.
    pub fn make_error(&self, code: &'static str, cause: &str, remedy: &str) -> Error {
        let subject = match self.sources.map(ScanSource::path) {
            [Some(rock), Some(lining)] => format!("{} and {}", rock.display(), lining.display()),
            _ => "the two sets of points".into(),
        };
        Error::new(code, format!("{subject} {cause}"), remedy)
    }

    pub fn make_identical_error(&self) -> Error {
        let remedy = "Give the scan of the rock, and then the scan of the lining";
        self.make_error("scans_identical", "hold the same scan", remedy)
    }

    pub fn coarse_scans(&self) -> [&CoarseScan; 2] {
        self.scans.each_ref().map(|scan| &scan.coarse)
    }

    /// The fraction of one scan that lies along the other, whichever is greater.
    pub fn estimate_overlap(&self) -> f64 {
        let fraction = |scan: &CoarseScan, other: &CoarseScan| {
            let probes = scan.samples.iter().step_by(scan.samples.len().div_ceil(OVERLAP_SAMPLES));
            let is_along = |sample: &&SurfaceSample| {
                let near = other.find_sample(sample.point, MAX_THICKNESS.into());
                near.is_some_and(|near| near.normal.dot(sample.normal).abs() > MIN_NORMAL_COSINE)
            };
            probes.clone().filter(is_along).count() as f64 / probes.count() as f64
        };
        let [rock, lining] = self.coarse_scans();
        fraction(rock, lining).max(fraction(lining, rock))
    }

    pub fn check_overlap(&self) -> Result<()> {
        let [rock, lining] = self.coarse_scans();
        if lining.samples.iter().any(|sample| rock.find_sample(sample.point, MAX_THICKNESS.into()).is_some()) {
            return Ok(());
        }
        let [a, b] = [rock.centroid(), lining.centroid()];
        let cause = format!(
            "do not overlap, or nowhere come within the {MAX_THICKNESS} m that can be measured: their middles are {:.1} m apart, at {a:.1} and {b:.1}",
            a.distance(b)
        );
        let remedy = match a.distance(b.yxz()) < 0.01 * a.distance(b) {
            true => "One seems to have x and y exchanged: export both in the same coordinate system",
            false => COMMON_FRAME_REMEDY,
        };
        Err(self.make_error("scans_disjoint", &cause, remedy))
    }
}
