//! The comparison as a page of its own, and as some sections of a check's page. The templates escape every value.

use super::map::DeviationMap;
use super::section::{self, LINING, OVERBREAK, PAY_LINE, ROCK, UNDERBREAK};
use super::text::{format_range, name_section_part, round_depth};
use crate::inspection::profile::{Clearance, ProfileCheck, ProfileGap, ProfileSection, SurfaceComparison, TightSpot};
use crate::report::format::{Fact, HtmlTable, STYLE, encode_base64, format_coverage, html_table};
use crate::report::plot::{FOREGROUND, GAP, RGBColor};
use askama::Template;
use shotcrete_core::error::{Error, Result};

/// More cross-sections would make the page slow, and the DXF has them all.
const MAX_DRAWN_SECTIONS: usize = 120;

#[derive(Template)]
#[template(path = "profile/page.html")]
pub(super) struct ProfilePage<'a> {
    check: &'a ProfileCheck,
    body: String,
}

impl<'a> ProfilePage<'a> {
    pub fn new(check: &'a ProfileCheck) -> Result<Self> {
        Ok(Self { check, body: check.render_html()? })
    }

    /// The class that colours the header.
    fn banner_class(&self) -> &'static str {
        match self.check.clearance() {
            Clearance::Clear => "pass",
            Clearance::Unverified => "unverified",
            Clearance::Tight => "fail",
        }
    }
}

#[derive(Template)]
#[template(path = "profile/body.html")]
struct ProfileBody<'a> {
    check: &'a ProfileCheck,
    rock: SurfaceView,
    lining: Option<SurfaceView>,
    sections: Vec<SectionFigure>,
    /// The number of all cross-sections, drawn or not.
    section_count: usize,
    /// Each entry's class, colour and name.
    key: Vec<(&'static str, String, &'static str)>,
    stretches: HtmlTable,
}

/// The data shown for the rock, or for the lining.
struct SurfaceView {
    facts: Vec<Fact>,
    /// A PNG file in base 64, and the chainages of its edges.
    map: String,
    edges: [f64; 2],
    spots: HtmlTable,
    gaps: HtmlTable,
}

struct SectionFigure {
    chainage: f64,
    caption: String,
    svg: String,
}

impl SurfaceView {
    fn new(surface: &SurfaceComparison, map: &DeviationMap, facts: Vec<Fact>) -> Result<Self> {
        let (spots, gaps) = (build_spot_listing(&surface.spots), build_gap_listing(&surface.gaps));
        Ok(Self { facts, map: encode_base64(&map.to_png()?), edges: map.edges(), spots, gaps })
    }
}

impl ProfileCheck {
    /// Renders sections for a page that includes the report's style sheet.
    pub(in crate::report) fn render_html(&self) -> Result<String> {
        let rows = self.find_section_rows();
        let sections: Vec<_> =
            rows.iter().step_by(rows.len().div_ceil(MAX_DRAWN_SECTIONS)).map(|&row| self.build_section(row)).collect();
        let extent = section::compute_extent(&sections);
        let draw = |section: &ProfileSection| {
            let svg = section::plot_section(section, extent).to_svg()?;
            Ok(SectionFigure { chainage: section.chainage, caption: self.format_caption(section), svg })
        };
        let lining = self.lining.as_ref().map(|lining| {
            SurfaceView::new(&lining.face, &DeviationMap::for_lining(self, lining), self.list_lining_facts(lining))
        });
        let body = ProfileBody {
            check: self,
            rock: SurfaceView::new(&self.rock, &DeviationMap::for_rock(self), self.list_facts())?,
            lining: lining.transpose()?,
            sections: sections.iter().map(draw).collect::<Result<_>>()?,
            section_count: rows.len(),
            key: self.build_legend(),
            stretches: build_interval_listing(self),
        };
        body.render().map_err(|error| {
            Error::new("render_failed", format!("the page could not be made: {error}"), "Please report this as a bug")
        })
    }

    fn format_caption(&self, section: &ProfileSection) -> String {
        let areas = &section.areas;
        let [Some(under), Some(over)] = areas.max_depths() else { return "Nothing was measured here.".into() };
        let paid = self.beyond_pay_line(areas).map(|area| format!(", with {area:.2} m² beyond the pay line"));
        let overbreak = format!("Overbreak {:.2} m², up to {over:.0} mm{}", areas.overbreak, paid.unwrap_or_default());
        let coverage = format_coverage(section.coverage);
        format!("{overbreak}. Underbreak {:.2} m², up to {under:.0} mm. {coverage} was measured.", areas.underbreak)
    }

    fn build_legend(&self) -> Vec<(&'static str, String, &'static str)> {
        let (has_lining, has_pay_line) = (self.lining.is_some(), self.design.pay_line.is_some());
        let entries = [
            (true, "solid", FOREGROUND, "profile"),
            (has_pay_line, "dashed", PAY_LINE, "pay line"),
            (true, "solid", ROCK, "rock"),
            (has_lining, "solid", LINING, "lining"),
            (has_lining, "dashed", LINING, "lining's design line"),
            (true, "filled", OVERBREAK, "overbreak"),
            (true, "filled", UNDERBREAK, "underbreak"),
            (true, "filled", GAP, "rock not measured"),
        ];
        let visible = entries.into_iter().filter(|&(is_shown, ..)| is_shown);
        visible.map(|(_, class, RGBColor(r, g, b), name)| (class, format!("#{r:02x}{g:02x}{b:02x}"), name)).collect()
    }
}

fn build_spot_listing(spots: &[TightSpot]) -> HtmlTable {
    html_table!(for (k, spot) in (1..).zip(spots) => {
        "Spot" "" Number: k,
        "Depth" "mm" Number: round_depth(spot),
        "Chainage" "m" Number: format!("{:.2}", spot.chainage.0),
        "Part" "" Text: name_section_part(spot.outward),
        "Offset" "m" Number: format!("{:.2}", spot.offset.0),
        "Height" "m" Number: format!("{:.2}", spot.height.0),
        "Extent" "chainage, m" Number: format_range(spot.bounds.map(|corner| corner.x)),
        "Area" "m²" Number: format!("{:.3}", spot.area.0),
        "Volume" "m³" Number: format!("{:.3}", spot.volume.0),
    })
}

fn build_gap_listing(gaps: &[ProfileGap]) -> HtmlTable {
    html_table!(for gap in gaps => {
        "Area" "m²" Number: format!("{:.1}", gap.area),
        "Chainage" "m" Number: format_range(gap.bounds.map(|corner| corner.x)),
        "Arc" "m" Number: format_range(gap.bounds.map(|corner| corner.y)),
        "Likely cause" "" Text: gap.cause,
    })
}

fn build_interval_listing(check: &ProfileCheck) -> HtmlTable {
    let format_value = |value: Option<f64>, decimals| value.map_or(String::new(), |v| format!("{v:.decimals$}"));
    html_table!(for row in check.build_intervals() => {
        "Chainage" "m" Number: format!("{:.2} to {:.2}", row.chainage[0], row.chainage[1]),
        "Overbreak" "m³" Number: format_value(row.totals.if_measured(row.totals.overbreak), 2),
        "Deepest" "mm" Number: format_value(row.totals.max_depths()[1], 0),
        "Beyond the pay line" "m³" Number: format_value(check.beyond_pay_line(&row.totals), 2),
        "Underbreak" "m³" Number: format_value(row.totals.if_measured(row.totals.underbreak), 2),
        "Tightest" "mm" Number: format_value(row.totals.max_depths()[0].map(f64::ceil), 0),
        "Measured" "" Number: format_coverage(row.totals.coverage()),
        "Concrete required" "m³" Number: format_value(row.get_concrete(|all| all.design), 2),
        "In overbreak" "m³" Number: format_value(row.get_concrete(|all| all.overbreak), 2),
        "Surplus" "m³" Number: format_value(row.get_concrete(|all| all.surplus), 2),
    })
}
