//! The page's tables, rounded for display.

use crate::inspection::assess::Panel;
use crate::inspection::check::Check;
use crate::inspection::holes::HoleCheck;
use crate::inspection::qa::{ChainageInterval, Gap, SprayArea};
use crate::model::verdict::Verdict;
use crate::report::check::format_panel_remark;
use crate::report::format::*;
use crate::report::studies::format_probability;
use itertools::{Itertools, chain, izip};
use shotcrete_core::map::Location;
use shotcrete_core::units::Millimetres;

const MAX_GAPS: usize = 20;
/// Maximum arc that is described as in the crown, in metres.
const CROWN_TOLERANCE: f64 = 0.25;

fn or_dash(text: Option<impl ToString>) -> String {
    text.map_or("–".into(), |text| text.to_string())
}

fn format_mean(thickness: Option<Millimetres>) -> String {
    or_dash(thickness.map(format_thickness))
}

fn format_range(from: f64, to: f64) -> String {
    format!("{} to {}", format_fixed(from, 1), format_fixed(to, 1))
}

/// Builds the tables of a check.
#[derive(Clone, Copy)]
pub struct PageTables<'a> {
    pub check: &'a Check,
    pub has_regions: bool,
}

impl PageTables<'_> {
    /// Empty if the lining has one region, so that the column is omitted.
    fn format_region(self, number: usize) -> String {
        if self.has_regions { number.to_string() } else { String::new() }
    }

    /// Describes `location` in any region. Empty if there is one region, where chainage and arc suffice.
    pub fn describe(self, location: Location) -> String {
        let (chainage, arc) = (format_fixed(location.position.x, 1), location.position.y);
        let side = if arc < 0.0 { "left" } else { "right" };
        match self.check.describe_location(location) {
            description if !self.has_regions || !description.is_empty() => description,
            _ if !self.check.main_region().has_crown => {
                format!("at chainage {chainage} m and arc {} m", format_fixed(arc, 1))
            }
            _ if arc.abs() < CROWN_TOLERANCE => format!("at chainage {chainage} m: in the crown"),
            _ => format!("at chainage {chainage} m: {:.1} m {side} of the crown, along the lining", arc.abs()),
        }
    }

    pub fn list_regions(self) -> HtmlTable {
        let rows = self.check.regions().map(|region| (region, self.check.review().totals_in(region.region.number)));
        html_table!(for (assessed, totals) in rows => {
            "Region" "" Number: assessed.region.number,
            "Name" "" Text: self.check.name_region(assessed),
            "Area" "m²" Number: format_fixed(totals.area, 1),
            "Measured" "" Number: format_coverage(totals.coverage()),
            "Mean" "mm" Number: format_mean(totals.mean()),
            "Panels" "" Number: assessed.layout.panels.len(),
            "Verdict" "" Badge: assessed.layout.verdict().map_or("none".into(), |verdict| verdict.to_string()),
        })
    }

    /// `panels` are all listed panels in order, and then the worst placement.
    pub fn list_panels(self, panels: &[&Panel]) -> HtmlTable {
        let review = self.check.review();
        let rows = izip!(1.., panels, chain(&review.margins, &review.placement_margin));
        let bracket_unverified = |panel: &Panel, text: Option<String>| match panel.assessment.verdict() {
            Verdict::Unverified => or_dash(text.map(|text| format!("({text})"))),
            _ => or_dash(text),
        };
        let format_remark = |panel: &Panel, alternative: Option<Verdict>| {
            let remark = Some(format_panel_remark(panel)).filter(|remark| !remark.is_empty());
            chain(remark, alternative.map(|verdict| format!("could be {verdict}"))).join("; ")
        };
        html_table!(for (number, &panel @ Panel { assessment, .. }, margin) in rows => {
            "Panel" "" Number: if number <= review.margins.len() { number.to_string() } else { "Placed".into() },
            "Verdict" "" Badge: format!("{}{}", assessment.verdict(), margin.alternative.map_or("", |_| " ±")),
            "Region" "" Number: self.format_region(panel.region),
            "Zone" "" Text: panel.zone.as_deref().unwrap_or_default(),
            "Chainage" "m" Number: format_fixed(panel.chainage.0, 1),
            "Arc" "m" Number: format_fixed(panel.arc.0, 1),
            "Slab" "mm" Number: format_mean(assessment.slab_mean()),
            "Periphery" "mm" Number: format_mean(assessment.periphery_mean()),
            "Governing" "mm" Number: bracket_unverified(panel, assessment.governing().map(format_thickness)),
            "Uncertainty" "mm, 1 sd" Number: margin.uncertainty.map_or_default(|sd| format_fixed(sd.0, 1)),
            "Required" "mm" Number: self.check.panel_design(panel).required_thickness().0,
            "Measured" "" Number: format_coverage(assessment.coverage()),
            "Utilisation" "" Number: bracket_unverified(panel, assessment.capacity().map(format_utilisation)),
            "Mode" "" Text: or_dash(assessment.capacity().map(|capacity| capacity.mode())),
            "Failure" "probability" Number: or_dash(panel.failure_probability.as_ref().map(format_probability)),
            "Bolts" "" Detail: panel.bolt_names.join(" / "),
            "Remark" "" Text: format_remark(panel, margin.alternative),
        })
    }

    pub fn list_lots(self) -> HtmlTable {
        let format_position = |position: glam::DVec2| position.to_array().map(|x| format_fixed(x, 1)).join(", ");
        html_table!(for (number, lot) in (1..).zip(self.check.lots()) => {
            "Lot" "" Number: number,
            "Decision" "" Badge: format!("{}{}", lot.decision, if lot.marginal { " ±" } else { "" }),
            "Region" "" Number: self.format_region(lot.region),
            "Chainage" "m" Number: format_range(lot.chainage[0].0, lot.chainage[1].0),
            "Zone" "" Text: lot.zones.join(" / "),
            "Required" "mm" Number: lot.required.0,
            "Measured" "" Number: format_coverage(lot.totals.coverage()),
            "Mean" "mm" Number: format_mean(lot.totals.mean()),
            "Limit" "mm" Number: format_fixed(lot.mean_limit.0, 1),
            "Minimum" "mm" Number: format_mean(lot.minimum.map(|(minimum, _)| minimum)),
            "Limit" "mm" Number: format_fixed(lot.minimum_limit.0, 1),
            "Minimum at" "chainage, arc" Number: or_dash(lot.minimum.map(|(_, position)| format_position(position))),
            "Remark" "" Text: chain(&lot.reasons, lot.marginal.then_some(&"within the uncertainty of a limit")).join("; "),
        })
    }

    pub fn list_respray(self) -> HtmlTable {
        let has_positions = self.check.map().position.is_some();
        let format_centre = |x: f64| if has_positions { format_fixed(x, 2) } else { String::new() };
        let format_sides = |size: glam::DVec2| format!("{:.1} × {:.1}", size.x, size.y);
        // In print, the description replaces the coordinates.
        let coordinate = if self.has_regions { ColumnKind::Detail } else { ColumnKind::Number };
        html_table!(for (number, area @ &SprayArea { bounds: (low, high), .. }) in (1..).zip(self.check.respray()) => {
            "Area" "" Number: format!("R{number}"),
            "Region" "" Number: self.format_region(area.region),
            "Where its middle is" "" Text: self.describe(area.location()),
            "Sides" "m" Number: if self.has_regions { format_sides(high - low) } else { String::new() },
            "Chainage" "m" coordinate: format_range(low.x, high.x),
            "Side" "" Text: if self.has_regions { "" } else { area.side },
            "Arc" "m" coordinate: format_range(low.y, high.y),
            "Add" "mm" Number: area.depth.0,
            "Size" "m²" Number: format_fixed(area.area.0, 1),
            "Volume" "m³" Number: format_fixed(area.volume().0, 3),
            "Centre x" "m" coordinate: format_centre(area.centre.x),
            "y" "m" coordinate: format_centre(area.centre.y),
            "z" "m" coordinate: format_centre(area.centre.z),
            "Panels" "" Text: area.panels.iter().join(", "),
        })
    }

    pub fn list_by_chainage(self) -> HtmlTable {
        let count_verdicts = |&ChainageInterval { region, chainage: [from, to], .. }| {
            let panels = self.check.panels().iter().filter(|panel| panel.region == region);
            let inside =
                panels.filter(|panel| !panel.location().is_on_main() || (from..to).contains(&panel.chainage.0));
            let verdicts = inside.map(|panel| panel.assessment.verdict()).collect_vec();
            let counts = Verdict::ALL.map(|verdict| (verdicts.iter().filter(|&&v| v == verdict).count(), verdict));
            counts
                .iter()
                .filter(|(count, _)| *count > 0)
                .map(|(count, verdict)| format!("{count} {verdict}"))
                .join(", ")
        };
        let rows =
            self.check.review().by_chainage.iter().map(|row| (row, Some(row.totals).filter(|t| t.measured > 0.0)));
        html_table!(for (row, totals) in rows => {
            "Region" "" Number: self.format_region(row.region),
            "Chainage" "m" Number: format_range(row.chainage[0], row.chainage[1]),
            "Measured" "" Number: format_coverage(row.totals.coverage()),
            "Mean" "mm" Number: format_mean(row.totals.mean()),
            "Under required" "of the area" Number: or_dash(totals.map(|t| format_percent(t.under_required / t.measured))),
            "Bare" "m²" Number: or_dash(totals.map(|t| format_fixed(t.bare, 2))),
            "In place" "m³" Number: or_dash(totals.map(|t| format_fixed(t.volume, 2))),
            "Beyond required" "m³" Number: or_dash(totals.map(|t| format_fixed(t.beyond_required, 2))),
            "Panels centred here" "" Text: count_verdicts(row),
        })
    }

    pub fn list_gaps(self) -> HtmlTable {
        let table = html_table!(for &Gap { region, area, bounds: (low, high), .. } in &self.check.review().gaps => {
            "Region" "" Number: self.format_region(region),
            "Gap" "m²" Number: format_fixed(area, 1),
            "Chainage" "m" Number: format_range(low.x, high.x),
            "Arc" "m" Number: format_range(low.y, high.y),
            "Where its middle is" "" Text: self.describe(Location { region, position: low.midpoint(high) }),
        });
        HtmlTable { max_rows: MAX_GAPS, ..table }
    }

    /// The panels that are larger than designed, each with the bolt to add.
    pub fn list_large_panels(self) -> HtmlTable {
        let spacings = izip!(1.., self.check.panels(), &self.check.review().spacings);
        let rows = spacings.filter_map(|(number, panel, spacing)| Some((number, panel, spacing, spacing.remedy?)));
        html_table!(for (number, panel, spacing, bolt) in rows => {
            "Panel" "" Number: number,
            "Finding" "" Text: bolt.defect.label(),
            "Longest side" "m" Number: format_fixed(spacing.longest_side.0, 2),
            "Area" "m²" Number: format_fixed(spacing.area.0, 1),
            "Design" "m²" Number: format_fixed(spacing.designed_area.0, 1),
            "Region" "" Number: self.format_region(panel.region),
            "New bolt" "chainage, m" Number: format_fixed(bolt.location.position.x, 2),
            "New bolt" "arc, m" Number: format_fixed(bolt.location.position.y, 2),
        })
    }

    /// The bolts that have a confidence from the scans, the unconfirmed ones first.
    pub fn list_bolts(self) -> HtmlTable {
        let bolts = self.check.assessment.bolts.iter().flatten().sorted_by_key(|bolt| !bolt.is_unconfirmed());
        html_table!(for (bolt, confidence) in bolts.filter_map(|bolt| Some((bolt, bolt.confidence?))) => {
            "Bolt" "" Text: bolt.name.as_deref().unwrap_or_default(),
            "Confidence" "" Text: confidence.name(),
            "Region" "" Number: self.format_region(bolt.location.region),
            "Chainage" "m" Number: format_fixed(bolt.location.position.x, 2),
            "Arc" "m" Number: format_fixed(bolt.location.position.y, 2),
        })
    }
}

pub fn list_hole_groups(holes: &HoleCheck) -> HtmlTable {
    html_table!(for group in holes.sort_groups_worst_first() => {
        "Group" "" Text: group.name,
        "By the holes" "" Badge: group.decision,
        "Holes" "" Number: group.hole_count,
        "Mean" "mm" Number: format_mean(group.mean),
        "Least" "mm" Number: format_mean(group.minimum),
        "Required" "mm" Number: format_thickness(group.required),
        "By the scan" "at the holes" Text: or_dash(group.scan_decision),
        "Reason" "" Text: group.reason,
    })
}

pub fn list_holes(holes: &HoleCheck) -> HtmlTable {
    html_table!(for hole in &holes.holes => {
        "Hole" "" Text: hole.name,
        "Group" "" Text: hole.group,
        "Chainage" "m" Number: or_dash(hole.position.map(|position| format_fixed(position.x, 2))),
        "Arc" "m" Number: or_dash(hole.position.map(|position| format_fixed(position.y, 2))),
        "Drilled" "mm" Number: or_dash(hole.drilled.map(|t| format_fixed(t.0, 1))),
        "Scanned" "mm" Number: or_dash(hole.scanned.map(|t| format_fixed(t.0, 1))),
        "Scan less hole" "mm" Number: or_dash(hole.difference().map(|t| format_fixed(t, 1))),
        "Remark" "" Text: hole.difference().map_or(hole.status.label(), |_| ""),
    })
}
