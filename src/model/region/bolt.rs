//! Bolts on the map, and the evidence for them in the scans.

use super::{CellClass, Locator};
use glam::DVec3;
use ordered_float::OrderedFloat;
use shotcrete_core::map::Location;
use shotcrete_pointcloud::spatial::KdTree;
use std::sync::Arc;

/// Maximum distance between a listed bolt and its detection, in metres. It allows for a head that was surveyed on the
/// rock and detected on the lining.
const MATCH_RADIUS: f64 = 0.3;

/// The evidence for a bolt in the scans.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumString, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub(crate) enum Confidence {
    /// It has a plate or a cone at its base, and protrudes clearly from the surface.
    Sure,
    /// It could be a hook or a corner of the lining, but it fills a vacancy in the pattern.
    Doubtful,
    /// It is listed, and the scans show other bolts but not this one.
    #[strum(serialize = "not seen")]
    NotSeen,
}

impl Confidence {
    pub const ALL: [Self; 3] = [Self::Sure, Self::Doubtful, Self::NotSeen];

    /// The value in the `confidence` column of a bolt list.
    pub fn name(self) -> &'static str {
        self.into()
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct DetectedBolt {
    pub point: DVec3,
    pub confidence: Confidence,
}

/// A bolt on the map.
#[derive(Debug, Clone)]
pub(crate) struct Bolt {
    pub name: Option<Arc<str>>,
    /// In the region that owns the surrounding lining.
    pub location: Location,
    /// In the scans' coordinates, if known.
    pub point: Option<DVec3>,
    /// `None` for a listed bolt that the scans do not contradict.
    pub confidence: Option<Confidence>,
}

impl Bolt {
    /// Whether it was detected in the scans rather than surveyed.
    pub fn is_detected(&self) -> bool {
        matches!(self.confidence, Some(Confidence::Sure | Confidence::Doubtful))
    }

    pub fn is_unseen(&self) -> bool {
        self.confidence == Some(Confidence::NotSeen)
    }

    /// Whether no panel may rely on it.
    pub fn is_unconfirmed(&self) -> bool {
        matches!(self.confidence, Some(Confidence::Doubtful | Confidence::NotSeen))
    }
}

/// Locates the `detected` bolts, and names them F1, F2 and so on in order of region and chainage.
pub(crate) fn locate_detected(detected: &[DetectedBolt], locator: &Locator) -> Vec<Bolt> {
    let locate = |&DetectedBolt { point, confidence }: &DetectedBolt| {
        let location = locator.locate_point(point)?;
        Some(Bolt { name: None, location, point: Some(point), confidence: Some(confidence) })
    };
    let mut bolts: Vec<_> = detected.iter().filter_map(locate).collect();
    bolts.sort_by_key(|bolt| (bolt.location.region, OrderedFloat(bolt.location.position.x)));
    (1..).zip(&mut bolts).for_each(|(number, bolt)| bolt.name = Some(format!("F{number}").into()));
    bolts
}

/// Marks the `listed` bolts that are on the assessed lining but not among the `detected` ones.
pub(crate) fn mark_unseen(listed: &mut [Bolt], detected: &[DetectedBolt], locator: &Locator) {
    let tree = KdTree::new(detected.iter().map(|bolt| bolt.point));
    for bolt in listed.iter_mut().filter(|bolt| bolt.confidence.is_none()) {
        let Some((region, _)) = locator.regions.iter().find(|(region, _)| region.number == bolt.location.region) else {
            continue;
        };
        let (extent, at) = (&region.extent, bolt.location.position);
        let is_owned = region.map.grid.find_cell(at).is_some() && extent.class_at(at) == CellClass::Own;
        let point = || bolt.point.unwrap_or_else(|| locator.point_at(bolt.location));
        if is_owned && extent.assesses_panel((at, at)) && tree.find_nearest_within(point(), MATCH_RADIUS).is_none() {
            bolt.confidence = Some(Confidence::NotSeen);
        }
    }
}
