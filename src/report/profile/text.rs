//! The text of a comparison with the design profile, shared by the terminal and the page.

use crate::inspection::profile::{
    Clearance, ConcreteVolumes, LiningComparison, ProfileCheck, SurfaceComparison, TightSpot,
};
use crate::model::verdict::MIN_REPORTED_AREA;
use crate::report::format::{Fact, format_coverage, format_fixed, write_facts};
use glam::DVec2;
use shotcrete_core::text::format_count;
use std::fmt;

/// Names the part of a section whose outward normal is `outward`.
pub(super) fn name_section_part(outward: DVec2) -> &'static str {
    let is_left = outward.x < 0.0;
    match outward.x.abs().atan2(outward.y).to_degrees() {
        ..15.0 => "crown",
        ..70.0 if is_left => "left shoulder",
        ..70.0 => "right shoulder",
        ..135.0 if is_left => "left wall",
        ..135.0 => "right wall",
        _ => "invert",
    }
}

/// In millimetres. Rounded up, so that a tight spot never seems within the tolerance.
pub(super) fn round_depth(spot: &TightSpot) -> f64 {
    spot.depth.0.ceil()
}

/// In m³.
pub(super) fn sum_volumes(spots: &[TightSpot]) -> f64 {
    spots.iter().fold(0.0, |sum, spot| sum + spot.volume.0)
}

/// Formats two lengths in metres, without a sign on zero.
pub(super) fn format_range([from, to]: [f64; 2]) -> String {
    format!("{} to {}", format_fixed(from, 1), format_fixed(to, 1))
}

fn format_location(spot: &TightSpot) -> String {
    let part = name_section_part(spot.outward);
    format!("in the {part} at chainage {:.1}, {:.1} above the axis", spot.chainage, spot.height)
}

fn format_measured(surface: &SurfaceComparison) -> String {
    let totals = surface.totals();
    let coverage_text = format!("{} of {:.0} m²", format_coverage(totals.coverage()), totals.total_area);
    let largest = surface.gaps.first().map_or(String::new(), |gap| {
        let chainage = format_range(gap.bounds.map(|corner| corner.x));
        format!("; the largest is {:.1} m² at chainage {chainage} m ({})", gap.area, gap.cause)
    });
    match totals.total_area - totals.measured {
        ..0.05 => coverage_text,
        gaps => format!("{coverage_text}; gaps of {gaps:.1} m² are in no volume, and may be tight{largest}"),
    }
}

impl ProfileCheck {
    /// The answer in one line, such as `TIGHT: rock stands up to 120 mm inside the profile, in 3 spots.`
    pub fn headline(&self) -> String {
        format!("{}: {}.", self.clearance(), self.format_clearance(&self.rock, "rock", "the profile"))
    }

    fn format_clearance(&self, surface: &SurfaceComparison, subject: &str, line: &str) -> String {
        let tolerance = self.design.tolerance;
        let beyond = if tolerance.0 > 0.0 { format!(" by more than {tolerance}") } else { String::new() };
        match (surface.spots.first(), surface.clearance()) {
            (Some(deepest), _) => {
                let spots = format_count(surface.spots.len(), "spot");
                format!("{subject} stands inside {line}{beyond} in {spots}, by up to {} mm", round_depth(deepest))
            }
            _ if surface.totals().measured == 0.0 => format!("no {subject} was measured"),
            (None, Clearance::Clear) => format!("no {subject} stands inside {line}{beyond} where it was measured"),
            (None, _) if surface.is_truncated => {
                format!("no measured {subject} stands inside {line}{beyond}, but the axis ends before the scan does")
            }
            (None, _) => format!("no measured {subject} stands inside {line}{beyond}, but the gaps could hide some"),
        }
    }

    pub(super) fn format_chainage(&self) -> String {
        format!("chainage {} m", format_range([self.layout.grid.origin.x, self.layout.grid.end().x]))
    }

    /// The labelled lines that follow the headline.
    pub(super) fn list_facts(&self) -> Vec<Fact> {
        let (totals, design) = (self.rock.totals(), &self.design);
        let mut facts = Vec::new();
        if let Some([_, max_depth]) = totals.range {
            let beyond_pay_line = design.pay_line.map_or(String::new(), |line| {
                format!("; {:.2} m³ lies beyond the pay line, {line} outside the profile", totals.beyond_pay_line)
            });
            let (volume, depth) = (totals.overbreak, 1e3 * max_depth.max(0.0));
            facts.push(("Overbreak", format!("{volume:.2} m³, up to {depth:.0} mm deep{beyond_pay_line}")));
            let area = self.tight_spots().iter().map(|spot| spot.area.0).reduce(|a, b| a + b);
            let spots = area.map_or(String::new(), |area| format!("; the tight spots cover {area:.1} m²"));
            facts.push(("Underbreak", format!("{:.2} m³{spots}", totals.underbreak)));
        }
        if let Some(spot) = self.tight_spots().first() {
            facts.push(("Tightest", format!("{} mm, {}", round_depth(spot), format_location(spot))));
        }
        facts.push(("Measured", format_measured(&self.rock)));
        let kinds =
            self.excluded_areas.into_iter().zip(["objects", "muck"]).filter(|&(area, _)| area >= MIN_REPORTED_AREA);
        let kinds: Vec<_> = kinds.map(|(area, name)| format!("{area:.0} m² of {name}")).collect();
        facts.extend((!kinds.is_empty()).then(|| ("Left out", kinds.join(" and "))));
        let orientation = if design.plumb { "plumb" } else { "square to the axis" };
        let floor = if self.has_invert { "all the way round" } else { "without the floor" };
        let ragged = match self.trimmed_area {
            ..MIN_REPORTED_AREA => String::new(),
            area => format!(", less {area:.1} m² beyond the scan's ragged ends"),
        };
        facts.push(("Compared", format!("{}{ragged}; {orientation} and {floor}", self.format_chainage())));
        facts
    }

    pub(super) fn list_lining_facts(&self, lining: &LiningComparison) -> Vec<Fact> {
        let deepest = lining.face.spots.first().map_or(String::new(), |spot| format!(", {}", format_location(spot)));
        let concrete @ ConcreteVolumes { measured, design, overbreak, surplus } = lining.concrete.iter().copied().sum();
        let split = format!(
            "{:.2} m³ on {measured:.0} m²: {design:.2} m³ is the required thickness, {overbreak:.2} m³ went into \
             overbreak, and {surplus:.2} m³ is surplus",
            concrete.total()
        );
        vec![
            ("Intrusion", self.format_clearance(&lining.face, "lining", "its design line") + &deepest),
            ("Concrete", split),
            ("Measured", format_measured(&lining.face)),
        ]
    }

    /// The lines that a check adds to its own.
    pub(in crate::report) fn list_check_facts(&self) -> Vec<Fact> {
        let (over, under, coverage) = (self.overbreak(), self.underbreak(), format_coverage(self.coverage()));
        let rock = format!("overbreak {over:.2} and underbreak {under:.2}, with {coverage} of the rock measured");
        let lining = self.lining.iter().flat_map(|lining| self.list_lining_facts(lining));
        [("Profile", rock)].into_iter().chain(lining.filter(|&(label, _)| label != "Measured")).collect()
    }
}

impl fmt::Display for ProfileCheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let step = match self.clearance() {
            Clearance::Clear => None,
            Clearance::Tight => Some("Remove the rock at the tight spots that the report shows, and scan again."),
            Clearance::Unverified if self.rock.is_truncated => Some("Lengthen the axis, and compare again."),
            Clearance::Unverified => Some("Scan the gaps that the report shows from another place, and compare again."),
        };
        let facts: Vec<_> = step.map(|step| ("Next", step.to_owned())).into_iter().chain(self.list_facts()).collect();
        write_facts(f, &self.headline(), &facts)
    }
}
