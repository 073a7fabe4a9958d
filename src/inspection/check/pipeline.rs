//! The stages of a check, in order.

use super::Check;
use super::options::CheckOptions;
use crate::inspection::assess::{AssessedRegion, BoltSource};
use crate::inspection::measure::{MeasuredLining, ScanSource, Survey, measure_scans};
use crate::inspection::profile::{ProfileCheck, ProfileJob, ProfileOptions, ProfileRequest};
use crate::model::region::{Lining, Region};
use shotcrete_core::error::{Error, Result};
use shotcrete_core::map::ThicknessMap;
use shotcrete_core::progress::Progress;
use shotcrete_core::units::Metres;
use shotcrete_pointcloud::thickness::Scan;
use std::path::Path;

/// Checks a lining from a scan of the rock and a scan of the finished surface.
///
/// Each is a file of LAS, LAZ, COPC, E57, PLY, OBJ, STL, PTS, PTX, PCD or delimited text, or a directory of stations.
///
/// ```no_run
/// use shotcrete::{CheckOptions, Design};
/// let mut options = CheckOptions::default();
/// options.design = Design::read("scans/design.toml")?;
/// options.bolts = Some("scans/bolts.csv".into());
/// let check = shotcrete::check_scans("scans/rock.laz", "scans/shotcrete.laz", &options, &())?;
/// println!("{}", check.headline());
/// check.write("result", &())?;
/// # Ok::<(), shotcrete::Error>(())
/// ```
pub fn check_scans(
    rock: impl AsRef<Path>,
    lining: impl AsRef<Path>,
    options: &CheckOptions,
    progress: &dyn Progress,
) -> Result<Check> {
    let sources = [rock.as_ref(), lining.as_ref()].map(ScanSource::Path);
    rayon::scope(|_| check_sources(sources, options.clone(), progress))
}

/// [`check_scans`] for points in memory, as x, y and z with z upwards. The option `unit` is ignored.
pub fn check_points(
    rock: &[[Metres; 3]],
    lining: &[[Metres; 3]],
    options: &CheckOptions,
    progress: &dyn Progress,
) -> Result<Check> {
    rayon::scope(|_| check_sources([rock, lining].map(ScanSource::Points), options.clone(), progress))
}

fn check_sources(sources: [ScanSource; 2], mut options: CheckOptions, progress: &dyn Progress) -> Result<Check> {
    if !options.has_axis() {
        // The scans' chainage is then arbitrary, so it cannot locate the design's zones.
        options.design.mark_chainage_unknown();
    }
    // The small inputs come first, so that an error in them is reported before the scans are read.
    let (log, mut bolt_list, axis) = (options.load_drilling_log()?, options.load_bolts()?, options.load_axis()?);
    let profile_job = load_profile(&options)?;
    let mut diagnostics = options.design_diagnostics();
    diagnostics.add_input("profile", options.profile.as_ref().map(|profile| profile.file.as_path()))?;

    let MeasuredLining { lining, survey, scans, diagnostics: scan_diagnostics } =
        measure_scans(sources, &options.to_measure_request(axis.as_ref()), progress)?;
    diagnostics.append(scan_diagnostics);
    diagnostics.add_input("axis", options.axis.as_deref())?;
    diagnostics.add_input("control", options.control.as_deref())?;
    // Only the profile needs the scans, so without one their memory is freed here.
    let profile_job = profile_job.map(|job| (job, scans));
    if let Some((list, surroundings)) = bolt_list.as_mut().zip(survey.surroundings.as_ref()) {
        list.retain_within(surroundings);
    }

    progress.check_cancelled()?;
    progress.begin("Checking the panels", 1);
    let list = bolt_list.as_ref();
    let bolts = if options.find_bolts { BoltSource::Detected(&survey.bolts, list) } else { list.into() };
    let check = Check::assess(lining, bolts, options.clone(), diagnostics)?;

    progress.check_cancelled()?;
    let compare = |(job, scans)| compare_with_profile(job, &scans, &survey, check.main_region(), progress);
    let profile = profile_job.map(compare).transpose()?;
    Check { survey: Some(survey), profile, ..check }.with_holes(log.as_slice())
}

/// Checks a lining whose thickness is known.
///
/// ```
/// use shotcrete::units::{Metres, Millimetres};
/// use shotcrete::{CheckOptions, ThicknessMap, Verdict};
/// let map = ThicknessMap::from_fn([34, 34], Metres(0.05), |_, _| Some(Millimetres(60.0)))?;
/// assert_eq!(shotcrete::check_map(map, &CheckOptions::default())?.verdict(), Verdict::Thin);
/// # Ok::<(), shotcrete::Error>(())
/// ```
pub fn check_map(map: ThicknessMap, options: &CheckOptions) -> Result<Check> {
    let (log, bolt_list) = (options.load_drilling_log()?, options.load_bolts()?);
    let mut region = Region::from_map(map);
    options.restrict_extent(&mut region.extent);
    let lining = Lining::new(vec![region]);
    Check::assess(lining, bolt_list.as_ref().into(), options.clone(), options.design_diagnostics())?
        .with_holes(log.as_slice())
}

fn load_profile(options: &CheckOptions) -> Result<Option<ProfileJob>> {
    let Some(profile) = &options.profile else { return Ok(None) };
    let cause = "a profile is defined relative to the project's axis, and none was given";
    let axis = options.load_axis()?.ok_or_else(|| Error::new("axis_required", cause, "Give the option `axis`"))?;
    ProfileJob::new(profile, axis, options.axis.as_deref()).map(Some)
}

/// A stretch that is unchanged between the scans is omitted, since the first scan may not show rock there.
fn compare_with_profile(
    job: ProfileJob,
    [rock, lining]: &[Scan; 2],
    survey: &Survey,
    main: &AssessedRegion,
    progress: &dyn Progress,
) -> Result<ProfileCheck> {
    let extent = &main.region.extent;
    let request = ProfileRequest {
        rock,
        metres: survey.frames[0].to_scale_rotation_translation().0,
        cell: ProfileOptions::default().cell.0,
        stretch: None,
        includes_chainage: &|chainage| {
            (extent.full_grid.origin.x..extent.full_grid.end().x).contains(&chainage)
                && extent.stretch.is_none_or(|stretch| stretch.contains(chainage))
                && !extent.is_stable(chainage, chainage)
        },
    };
    let mut profile = job.run(&request, progress)?;
    profile.add_lining(lining, |position| Metres::from(main.criteria.required_at(position)).0, progress)?;
    Ok(profile)
}
