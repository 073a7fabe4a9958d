//! Checks a drilling log, alone or against a lining.

use super::map_file::check_map_file;
use super::options::CheckOptions;
use super::pipeline::check_scans;
use super::stored::StoredResult;
use crate::inspection::holes::{DrillingLog, HoleCheck, validate_log};
use crate::model::verdict::{HoleDiagnostic, SourceFile};
use shotcrete_core::error::Result;
use shotcrete_core::progress::Progress;
use shotcrete_pointcloud::thickness::Method;
use std::path::Path;

/// What drilled holes are compared with.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum HoleReference<'a> {
    /// No reference: only the groups are assessed.
    None,
    /// The scans of the rock and the lining. Thickness is measured along the surface normal, as a hole is drilled.
    Scans(&'a Path, &'a Path),
    /// A thickness map, such as the `thickness.csv` of a check.
    Map(&'a Path),
}

/// Assesses a table of drilled holes by the design's acceptance rules, and compares each with the scanned thickness.
///
/// The table has `thickness_mm` and either `x,y,z` or `chainage_m,arc_m`. The options `method` and `bolts` are ignored.
pub fn check_holes(
    log: impl AsRef<Path>,
    reference: HoleReference,
    options: &CheckOptions,
    progress: &dyn Progress,
) -> Result<HoleCheck> {
    let log = DrillingLog { path: log.as_ref(), round: None, is_outdated: &|_| false };
    validate_log(log.path)?;
    let options =
        CheckOptions { method: Method::Normal, bolts: None, bolt_points: None, holes: None, ..options.clone() };
    let (method, check) = match reference {
        HoleReference::None => (Some(Method::Normal), None),
        HoleReference::Scans(rock, lining) => {
            (Some(Method::Normal), Some(check_scans(rock, lining, &options, progress)?))
        }
        HoleReference::Map(map) => {
            let method = StoredResult::find_for_map(map)?.and_then(|result| result.summary.settings.method);
            (method, Some(check_map_file(map, &options, progress)?))
        }
    };
    let mut holes = HoleCheck::assess(&[log], &options.to_hole_basis(check.as_ref()))?;
    let mut warnings =
        Vec::from_iter((method != Some(Method::Normal)).then(|| HoleDiagnostic::NotNormal(method).to_string()));
    if let Some(check) = check {
        warnings.extend(check.messages);
        holes.inputs.extend(check.diagnostics.inputs);
    } else {
        warnings.extend(options.design.defaults_notice());
        let design_file = options.design.file.as_deref().map(|file| SourceFile::new("design", file, None));
        holes.inputs.extend(design_file.transpose()?);
    }
    holes.warnings.splice(..0, warnings);
    Ok(holes)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{ThicknessMap, Verdict, check_map};
    use shotcrete_core::units::{Metres, Millimetres};

    #[test]
    fn each_round_has_its_own_groups_and_bias() {
        let map = ThicknessMap::from_fn([100, 50], Metres(0.05), |_, _| Some(Millimetres(100.0))).unwrap();
        let check_with = |logs: &[DrillingLog]| {
            check_map(map.clone(), &CheckOptions::default()).and_then(|check| check.with_holes(logs)).unwrap()
        };
        let directory = tempfile::tempdir().unwrap();
        // The two rounds' biases of 4 mm cancel.
        let paths = [(1.0, 104.0), (4.0, 96.0)].map(|(chainage, thickness): (f64, f64)| {
            let cross = [(0.0, 1.2), (0.6, 1.2), (-0.6, 1.2), (0.0, 0.6), (0.0, 1.8)];
            let rows = cross.map(|(offset, arc)| format!("A,{},{arc},{thickness}\n", chainage + offset));
            let path = directory.path().join(format!("{chainage}.csv"));
            std::fs::write(&path, "group,chainage,arc,thickness\n".to_owned() + &rows.concat()).unwrap();
            path
        });
        let log = |round, path| DrillingLog { path, round: Some(round), is_outdated: &|_| false };
        let logs = [log("r1", &paths[0]), log("r2", &paths[1])];
        let check = check_with(&logs);
        let groups: Vec<_> = check.holes().unwrap().groups.iter().map(|group| group.name.as_str()).collect();
        assert_eq!((groups, check.verdict()), (vec!["r1/A", "r2/A"], Verdict::Unverified));
        assert!(check.messages.iter().any(|message| message.contains("4.0 mm") && message.contains("r2")));
        let check = check_with(&logs[..1]);
        assert_eq!((check.verdict(), check.diagnostics.inputs.len()), (Verdict::Pass, 1));

        // Only a newer log of the same round corrects thin holes that lie off the map.
        let path = directory.path().join("misplaced.csv");
        std::fs::write(&path, "chainage,arc,thickness\n1201,1.2,40\n").unwrap();
        for (round, expected) in [("r1", Verdict::Pass), ("r2", Verdict::Unverified)] {
            assert_eq!(check_with(&[log(round, &path), logs[0]]).verdict(), expected, "{round}");
        }
    }
}
