//! The rounds' bolts: located when a list is added, and merged when the project is assessed.

use super::range::{ChainageRange, RangeExt};
use super::store::{ProjectStore, StagedFile};
use super::timeline::Timeline;
use crate::inspection::check::bolts::{BoltConflict, merge_bolt_lists};
use crate::inspection::check::record::PLACED_BOLTS_STEM;
use crate::model::design::Design;
use crate::model::region::{Bolt, CellClass, Confidence, Locator, Region};
use crate::model::verdict::{Exclusion, ExclusionKind, PLATE_MARGIN};
use glam::{DVec2, DVec3};
use serde::{Deserialize, Serialize};
use shotcrete_core::error::{Error, Result};
use shotcrete_core::map::{Cell, Location, MAIN_REGION, Polygon, ThicknessMap};

/// Maximum difference, in metres, between the arcs that two rounds give one point.
const MAX_ARC_OFFSET: f64 = 0.6;
/// A round keeps the bolts within this distance of its stretch, in metres, for the panels across its seams.
const SEAM_MARGIN: f64 = 3.0;

#[derive(Serialize, Deserialize)]
struct StoredBolt {
    name: Option<String>,
    /// Chainage and arc in the main region. `None` in other regions, which are renumbered when rounds are composited.
    place_m: Option<[f64; 2]>,
    point_m: Option<[f64; 3]>,
    /// As in a bolt list.
    confidence: Option<String>,
}

impl StoredBolt {
    fn new(bolt: &Bolt, locator: &Locator) -> Self {
        let is_on_main = bolt.location.is_on_main();
        Self {
            name: bolt.name.as_deref().map(str::to_owned),
            place_m: is_on_main.then_some(bolt.location.position.into()),
            point_m: bolt.point.or((!is_on_main).then(|| locator.point_at(bolt.location))).map(Into::into),
            confidence: bolt.confidence.map(|confidence| confidence.name().to_owned()),
        }
    }

    /// `locator` covers the secondary regions.
    fn locate(self, locator: &Locator) -> Option<Bolt> {
        let parse = |name: String| Confidence::ALL.into_iter().find(|confidence| confidence.name() == name);
        let confidence = self.confidence.map(|name| parse(name).unwrap_or(Confidence::Doubtful));
        let on_main = self.place_m.map(|position| Location { region: MAIN_REGION, position: position.into() });
        let point = self.point_m.map(DVec3::from);
        let location = on_main.or_else(|| locator.locate_point(point?))?;
        Some(Bolt { name: self.name.map(Into::into), location, point, confidence })
    }
}

/// Whether `bolt` is in `range` on the main region. Its position in another region does not give a chainage.
pub(super) fn may_lie_in(bolt: &Bolt, range: ChainageRange) -> bool {
    !bolt.location.is_on_main() || range.includes(bolt.location.position.x)
}

/// Stages the located `bolts` of a round that covers `range`.
pub(super) fn stage_bolts(
    store: &ProjectStore,
    bolts: &[Bolt],
    locator: &Locator,
    range: [f64; 2],
) -> Result<StagedFile> {
    let near = bolts.iter().filter(|bolt| may_lie_in(bolt, range.expand(SEAM_MARGIN)));
    store.stage_json(PLACED_BOLTS_STEM, &near.map(|bolt| StoredBolt::new(bolt, locator)).collect::<Vec<_>>())
}

/// Loads the bolts of the rounds in `window`, without duplicates, and locates them on the composited `regions`.
pub(super) fn load_bolts(
    store: &ProjectStore,
    timeline: &Timeline,
    window: ChainageRange,
    regions: &[Region],
) -> Result<Vec<Bolt>> {
    let (locator, mut names, mut lists) = (Locator::new(&regions[1..], None), Vec::new(), Vec::new());
    for (_, round) in timeline.active_rounds().filter(|(_, round)| round.assessed.expand(SEAM_MARGIN).overlaps(window))
    {
        let Some(event) = round.bolts_event() else { continue };
        let parse = |json: &[u8]| serde_json::from_slice::<Vec<StoredBolt>>(json).ok();
        let stored = store.read_event_file(event, PLACED_BOLTS_STEM, parse)?;
        names.push(round.name);
        lists.push(stored.into_iter().filter_map(|bolt| bolt.locate(&locator)).collect());
    }
    let mut bolts = merge_bolt_lists(&lists).map_err(|BoltConflict { list, other, location }| {
        let (round, other) = (names[list], names[other]);
        let cause =
            format!("round {round:?} has a bolt at {location}, in a panel of round {other:?}, whose list lacks it");
        let remedy = "Correct the wrong list, and add it to its round with the option `bolts`";
        Error::new("bolt_lists_conflict", cause, remedy).in_file(&store.directory)
    })?;
    for Bolt { location, point, .. } in bolts.iter_mut().filter(|bolt| bolt.location.is_on_main()) {
        let corrected = point.and_then(|point| correct_arc(&regions[0].map, point, location.position));
        location.position = corrected.unwrap_or(location.position);
    }
    Ok(bolts)
}

/// Each round is unrolled slightly differently, so at a seam a surveyed `head` may lie beside its stored arc.
fn correct_arc(map: &ThicknessMap, head: DVec3, position: DVec2) -> Option<DVec2> {
    let [row, column] = map.grid.find_cell(position)?;
    let distance = |cell: &Cell| cell.point().distance(head);
    let near = map.iter_cells(row..row + 1).filter(|cell| (cell.arc.0 - position.y).abs() < MAX_ARC_OFFSET);
    let nearest = near.min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
    (distance(&map.cell([row, column])?) > distance(&nearest) + map.grid.cell.y).then(|| position.with_y(nearest.arc.0))
}

/// Removes the cells under bolt plates, which would be measured as lining.
pub(super) fn mask_bolt_heads(regions: &mut [Region], bolts: &[Bolt], design: &Design) -> Exclusion {
    let plate = design.iter_designs().map(|design| design.support.plate.0).fold(0.0, f64::max);
    let (radius, mut area) = (plate / 2e3 + PLATE_MARGIN, 0.0);
    for Region { number, map, extent, .. } in regions {
        let grid = map.grid;
        for at in bolts.iter().filter(|bolt| bolt.location.region == *number).map(|bolt| bolt.location.position) {
            for (index, _) in Polygon::square(at - radius, 2.0 * radius).compute_overlaps(&grid) {
                let centre = grid.centre(index);
                if centre.distance(at) <= radius && map.clear_cell(index) && extent.class_at(centre) == CellClass::Own {
                    area += grid.cell_area();
                }
            }
        }
    }
    Exclusion { kind: ExclusionKind::BoltHeads, area: Some(area), points: None, location: None }
}
