//! Tests whether the scan reads significantly thicker than the drilled holes.
//!
//! The test is one-sided, since a scan that reads too thin cannot cause a wrong pass.

use super::{Hole, group_holes_by};
use crate::model::verdict::{HoleDiagnostic, HoleSubset};
use itertools::Itertools;
use shotcrete_core::stats::mean_and_sd;
use shotcrete_core::units::Millimetres;
use shotcrete_structural::reliability::normal::student_quantile;

/// False alarm probability of each kind of test: one side of a 95 % interval.
const SIGNIFICANCE: f64 = 0.025;
/// Resolution of a hole reading in millimetres. A smaller bias is not evidence.
const READING_RESOLUTION: f64 = 1.0;
/// Typical error in millimetres that the holes of one cross share: the scan's local error and their position error.
const GROUP_TOLERANCE: f64 = 5.0;
/// Maximum height in millimetres of a rock crest that one hole can hit and the scan cannot resolve.
const MAX_CREST_HEIGHT: f64 = 20.0;

/// Tests all holes together, then by round, by group and singly, and reports the first level that fails.
///
/// The finer levels keep agreement or scatter elsewhere from masking a local error of the scan.
pub(super) fn find_contradiction(holes: &[Hole]) -> Option<HoleDiagnostic> {
    let all = || Some((find_significant_bias(&[holes.iter().collect()], READING_RESOLUTION)?.0, HoleSubset::All));
    let in_round = || {
        let (bias, rounds) = find_significant_bias(&group_holes_by(holes, |hole| &hole.round), READING_RESOLUTION)?;
        Some((bias, HoleSubset::Round(rounds.iter().map(|first| &first.round).join(", "))))
    };
    let in_group = || {
        let (bias, groups) = find_significant_bias(&group_holes_by(holes, |hole| &hole.group), GROUP_TOLERANCE)?;
        Some((bias, HoleSubset::Groups(groups.iter().map(|first| first.group.clone()).collect())))
    };
    let single = || {
        let deficit = |hole: &Hole| Some(hole.min_scanned?.0 - hole.drilled?.0);
        let under = holes.iter().filter(|hole| deficit(hole) > Some(MAX_CREST_HEIGHT));
        let bias = under.clone().filter_map(Hole::difference).reduce(f64::max)?;
        Some((bias, HoleSubset::Single(under.map(|hole| hole.name.clone()).collect())))
    };
    let (bias, subset) = all().or_else(in_round).or_else(in_group).or_else(single)?;
    Some(HoleDiagnostic::Contradiction { bias: Millimetres(bias), subset })
}

/// The largest bias significantly above `allowed`, and the first hole of each set with such a bias.
///
/// The Bonferroni correction keeps the false alarm rate independent of the number of sets.
fn find_significant_bias<'a>(sets: &[Vec<&'a Hole>], allowed: f64) -> Option<(f64, Vec<&'a Hole>)> {
    let confidence = 1.0 - SIGNIFICANCE / sets.len() as f64;
    let significant = sets.iter().filter_map(|set| {
        let differences = set.iter().filter_map(|hole| hole.difference()).collect_vec();
        let count = Some(differences.len() as f64).filter(|&count| count >= 2.0)?;
        let (bias, sd) = mean_and_sd(&differences);
        (bias - student_quantile(confidence, count - 1.0) * sd / count.sqrt() > allowed).then_some((bias, set[0]))
    });
    let (biases, firsts): (Vec<_>, _) = significant.unzip();
    Some((biases.into_iter().reduce(f64::max)?, firsts))
}
