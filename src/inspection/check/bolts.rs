//! Merges the bolt lists of several results or rounds, and detects conflicts between them.

use super::stored::{PLACED_BOLTS, StoredResult};
use crate::model::region::{Bolt, BoltList, Lining, Locator};
use glam::{DVec2, DVec3};
use itertools::Itertools;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::map::{Location, Polygon};
use shotcrete_pointcloud::spatial::KdTree;
use shotcrete_structural::panel::build_bolt_panels;

/// Bolts of two lists within this distance, in metres, are the same bolt. It is about a plate's width.
const BOLT_TOLERANCE: f64 = 0.15;

/// The list with index `list` has a bolt at `location`, inside a panel of the list `other`.
#[derive(Debug)]
pub(crate) struct BoltConflict {
    pub list: usize,
    pub other: usize,
    pub location: Location,
}

/// Loads the bolts that `parts` were assessed with, located on the merged `lining`.
pub(super) fn load_stored_bolts(parts: &[StoredResult], lining: &Lining) -> Result<Vec<Bolt>> {
    let locator = Locator::new(&lining.regions, None);
    let read = |part: &StoredResult| {
        let path = part.directory.join(PLACED_BOLTS);
        if !path.exists() {
            let cause = format!("it was checked with bolts, but its {PLACED_BOLTS} is missing");
            let remedy = "Restore that file, or give the option `bolts`";
            return Err(Error::new("result_bolts_missing", cause, remedy).in_file(&part.directory));
        }
        Ok(BoltList::read(&path)?.to_stored_bolts(|position, point| {
            // The secondary regions may have new numbers, and so new arcs.
            let point = point.filter(|_| position.y > part.grid.end().y + BoltList::MAP_MARGIN);
            point.and_then(|point| locator.locate_point(point)).unwrap_or_else(|| locator.locate_position(position))
        }))
    };
    let lists: Vec<_> = parts.iter().map(read).try_collect()?;
    merge_bolt_lists(&lists).map_err(|BoltConflict { list, other, location }| {
        let other = parts[other].directory.display();
        let cause = format!("its bolts are not those of {other}, which has no bolt at {location}");
        let remedy = "Give the correct list with the option `bolts`";
        Error::new("bolt_lists_conflict", cause, remedy).in_file(&parts[list].directory)
    })
}

/// Returns each bolt once. Interleaved lists would halve the panels, so a bolt in another list's panel is a conflict.
pub(crate) fn merge_bolt_lists(lists: &[Vec<Bolt>]) -> std::result::Result<Vec<Bolt>, BoltConflict> {
    let (owners, bolts): (Vec<_>, Vec<_>) =
        lists.iter().enumerate().flat_map(|(k, list)| list.iter().map(move |bolt| (k, bolt))).unzip();
    let on_map = |bolt: &&Bolt| bolt.location.position.extend(0.0);
    let in_space = |bolt: &&Bolt| -> DVec3 { bolt.point.unwrap_or(on_map(bolt)) };
    let (map_index, space_index) = (KdTree::new(bolts.iter().map(on_map)), KdTree::new(bolts.iter().map(in_space)));
    let find_duplicates = |bolt| {
        let on_map = map_index.find_within(on_map(bolt), BOLT_TOLERANCE);
        on_map.into_iter().chain(space_index.find_within(in_space(bolt), BOLT_TOLERANCE)).collect_vec()
    };
    let duplicates = bolts.iter().map(find_duplicates).collect_vec();
    for (other, list) in lists.iter().enumerate().filter(|_| lists.len() > 1) {
        for outline in compute_panel_outlines(list) {
            let (min, max) = outline.bounds();
            for k in map_index.find_within(min.midpoint(max).extend(0.0), min.distance(max) / 2.0 + BOLT_TOLERANCE) {
                let (location, is_shared) = (bolts[k].location, duplicates[k].iter().any(|&j| owners[j] == other));
                if !is_shared && touches_outline(&outline, location.position) {
                    return Err(BoltConflict { list: owners[k], other, location });
                }
            }
        }
    }
    let first_occurrences = (0..bolts.len()).filter(|&k| duplicates[k].iter().all(|&j| owners[j] >= owners[k]));
    // A bolt that is doubtful in any list stays doubtful.
    let with_confidence = |k: usize| {
        let doubtful = duplicates[k].iter().map(|&j| bolts[j]).find(|bolt| bolt.is_unconfirmed());
        Bolt { confidence: doubtful.unwrap_or(bolts[k]).confidence, ..bolts[k].clone() }
    };
    Ok(first_occurrences.map(with_confidence).collect())
}

fn compute_panel_outlines(list: &[Bolt]) -> impl Iterator<Item = Polygon> {
    let by_region = list.iter().map(|bolt| (bolt.location.region, bolt.location.position)).into_group_map();
    by_region.into_iter().sorted_by_key(|&(region, _)| region).flat_map(|(_, positions)| {
        let panels = build_bolt_panels(&positions, &[]).panels.into_iter();
        panels.map(move |corners| Polygon(corners.into_iter().map(|corner| positions[corner]).collect()))
    })
}

fn touches_outline(outline: &Polygon, position: DVec2) -> bool {
    let is_near_edge = |(a, b): (DVec2, DVec2)| {
        let fraction = ((position - a).dot(b - a) / a.distance_squared(b)).clamp(0.0, 1.0);
        a.lerp(b, fraction).distance(position) < BOLT_TOLERANCE
    };
    outline.contains(position) || outline.edges().any(is_near_edge)
}
