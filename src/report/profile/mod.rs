//! A comparison with the design profile, as files.

mod drawing;
mod map;
mod page;
mod section;
mod tables;
mod text;

use super::format::{format_document, merge_json, protect_inputs, round_json, serialize_inputs};
use crate::inspection::check::stored;
use crate::inspection::profile::{ConcreteVolumes, LiningComparison, ProfileCheck, SurfaceComparison, TightSpot};
use askama::Template;
use serde_json::{Value, json};
use shotcrete_core::error::{Error, Result};
use shotcrete_core::output::OutputTransaction;
use std::io::Write;
use std::path::Path;

/// None is called `profile.csv`, which is the likeliest name of the input.
pub(super) const FILES: [&str; 8] = [
    "profile-map.csv",
    "profile-map.png",
    "profile-sections.csv",
    "profile-sections.dxf",
    "profile-stretches.csv",
    "profile-tight-spots.csv",
    "profile-gaps.csv",
    "profile-intrusions.csv",
];
const PAGE: &str = "report.html";
/// Limits the spots and gaps in the JSON. The tables list them all.
const MAX_JSON_ITEMS: usize = 100;

impl ProfileCheck {
    /// Writes `report.html`, `summary.json`, the map, the cross-sections and the tables into `directory`.
    ///
    /// An earlier comparison there is replaced atomically. The result of a check is never replaced.
    pub fn write(&self, directory: impl AsRef<Path>) -> Result<()> {
        let (directory, names) = (directory.as_ref(), [&FILES[..], &[PAGE, stored::SUMMARY]].concat());
        if [stored::THICKNESS, stored::SUMMARY].iter().all(|name| directory.join(name).exists()) {
            let cause = "this directory holds the result of a check, whose report would be lost";
            return Err(Error::new("output_has_check", cause, "Choose another directory").in_file(directory));
        }
        protect_inputs(self.diagnostics.inputs.iter().map(|input| input.path.as_path()), directory, &names)?;
        let mut output = OutputTransaction::begin(directory)?;
        output.remove_on_commit(&names);
        let page = || {
            let page = page::ProfilePage::new(self)?;
            output.write(PAGE, |file| page.write_into(file))
        };
        let (page, files) = rayon::join(page, || self.write_files(&output));
        page.and(files)?;
        output.write(stored::SUMMARY, |file| writeln!(file, "{}", self.to_json()))?;
        output.commit()
    }

    /// Writes all but the page and the summary, since a check has its own.
    pub(super) fn write_files(&self, output: &OutputTransaction) -> Result<()> {
        let [cells, picture, sections, drawing, stretches, spots, gaps, intrusions] = FILES;
        let png = map::DeviationMap::for_rock(self).to_png()?;
        output.write(cells, |file| tables::write_cells(self, file))?;
        output.write(picture, |file| file.write_all(&png))?;
        output.write(drawing, |file| drawing::write(self, file))?;
        let sheets = [
            (sections, tables::build_section_table(self)),
            (stretches, tables::build_interval_table(self)),
            (spots, tables::build_spot_table(self.tight_spots())),
            (gaps, tables::build_gap_table(&self.rock.gaps)),
        ];
        let lining_table = self.intrusions().map(|spots| (intrusions, tables::build_spot_table(spots)));
        let mut tables = sheets.into_iter().chain(lining_table);
        tables.try_for_each(|(name, table)| output.write(name, |file| table.write_csv(file)))
    }

    /// The content of `summary.json`.
    pub fn to_json(&self) -> String {
        let details: Vec<_> = self.diagnostics().map(|(code, text)| json!({ "code": code, "text": text })).collect();
        let rest = json!({ "warning_details": details, "inputs": serialize_inputs(&self.diagnostics.inputs) });
        format_document(merge_json(self.to_json_value(), rest))
    }

    /// Programs depend on these keys: add to them, and never rename one.
    pub(super) fn to_json_value(&self) -> Value {
        let (totals, grid, design) = (self.rock.totals(), &self.layout.grid, &self.design);
        let leading = json!({
            "headline": self.headline(),
            "overbreak_m3": round_json(totals.overbreak),
            "underbreak_m3": round_json(totals.underbreak),
            "beyond_pay_line_m3": design.pay_line.map(|_| round_json(totals.beyond_pay_line)),
            "beyond_ragged_ends_m2": round_json(self.trimmed_area),
            "chainage_m": [round_json(grid.origin.x), round_json(grid.end().x)],
        });
        let rest = json!({
            "tight_spot_count": self.tight_spots().len(),
            "tight_spots": spots_to_json(self.tight_spots()),
            "lining": self.lining.as_ref().map(lining_to_json),
            "settings": {
                "tolerance_mm": design.tolerance,
                "pay_line_mm": design.pay_line,
                "interval_m": design.interval,
                "cell_m": grid.cell.x,
                "plumb": design.plumb,
                "invert": self.has_invert,
            },
            "warnings": self.warnings(),
        });
        merge_json(merge_json(leading, coverage_to_json(&self.rock)), rest)
    }
}

fn spots_to_json(spots: &[TightSpot]) -> Value {
    tables::build_spot_table(&spots[..spots.len().min(MAX_JSON_ITEMS)]).to_json()
}

/// The clearance, the coverage and the gaps of `surface`.
fn coverage_to_json(surface: &SurfaceComparison) -> Value {
    let totals = surface.totals();
    json!({
        "clearance": surface.clearance(),
        "coverage": round_json(totals.coverage()),
        "measured_area_m2": round_json(totals.measured),
        "gap_area_m2": round_json(totals.total_area - totals.measured),
        "gaps": tables::build_gap_table(&surface.gaps[..surface.gaps.len().min(MAX_JSON_ITEMS)]).to_json(),
    })
}

fn lining_to_json(lining: &LiningComparison) -> Value {
    let concrete: ConcreteVolumes = lining.concrete.iter().copied().sum();
    let leading = json!({
        "inside_profile_m3": round_json(lining.face.totals().underbreak),
        "intrusion_m3": round_json(text::sum_volumes(&lining.face.spots)),
        "intrusion_count": lining.face.spots.len(),
        "intrusions": spots_to_json(&lining.face.spots),
        "concrete": {
            "in_place_m3": round_json(concrete.total()),
            "design_m3": round_json(concrete.design),
            "overbreak_m3": round_json(concrete.overbreak),
            "surplus_m3": round_json(concrete.surplus),
            "measured_area_m2": round_json(concrete.measured),
        },
    });
    merge_json(coverage_to_json(&lining.face), leading)
}
