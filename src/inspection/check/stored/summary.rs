//! The part of `summary.json` that describes the map and that later jobs read back. Add keys, and never rename one.
//!
//! Of the fields of type [`Value`], a later job reads only whether they are present.

use super::design::StoredDesign;
use super::input::InputFile;
use super::{FORMAT_VERSION, round_vector, rounded};
use crate::inspection::check::Check;
use crate::inspection::measure::Survey;
use crate::model::region::Stretch;
use crate::model::verdict::{Diagnostic, DiagnosticScope, StoredDiagnostic};
use glam::{DMat4, DVec2};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use shotcrete_core::map::{Grid, Statistics};
use shotcrete_pointcloud::registration::Registration;
use shotcrete_pointcloud::thickness::Method;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Summary {
    pub format_version: u64,
    /// `None` if nothing was measured.
    pub statistics: Option<Value>,
    pub surface: StoredSurface,
    registration: Option<Value>,
    pub settings: StoredSettings,
    pub inputs: Vec<InputFile>,
    warnings: Vec<String>,
    /// The blocking diagnostics: all, those about the scans, and those about the bolts.
    doubts: Vec<String>,
    scan_doubts: Vec<String>,
    bolt_doubts: Vec<String>,
    /// The oldest results lack it.
    warning_details: Option<Vec<StoredDiagnostic>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum SurfaceKind {
    Map,
    Tunnel,
    Face,
}

/// The main region's surface.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct StoredSurface {
    kind: SurfaceKind,
    chainage_m: [f64; 2],
    arc_m: [f64; 2],
    cell_m: [f64; 2],
    pub closed_ring: bool,
    #[serde(default)]
    pub sparse: bool,
    #[serde(flatten)]
    survey: Option<Value>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum PanelSource {
    Bolts,
    Nominal,
}

/// The options that the check was made with.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct StoredSettings {
    cell_m: Option<f64>,
    pub method: Option<Method>,
    chainage_m: Option<[f64; 2]>,
    stable_m: Vec<[f64; 2]>,
    #[serde(default)]
    round: bool,
    lined_to_m: Option<f64>,
    /// Whether the chainage is counted from one end of the scans. Older results lack it.
    chainage_from_scans: Option<bool>,
    unit: Option<String>,
    pub panels: PanelSource,
    #[serde(flatten)]
    pub design: StoredDesign,
}

impl Summary {
    pub fn from_check(check: &Check) -> Self {
        let (options, survey, main) = (&check.options, check.survey.as_ref(), check.main_region());
        let (grid, extent) = (main.map().grid, &main.region.extent);
        let to_array = |stretch: &Stretch| [stretch.from, stretch.to];
        let details: Vec<_> = check.diagnostics.items.iter().map(Diagnostic::to_stored).collect();
        let list_blocking = |scope: Option<DiagnosticScope>| {
            let in_scope = details.iter().filter(|detail| scope.is_none_or(|scope| detail.scope == scope));
            in_scope.filter(|detail| detail.blocks_pass).map(|detail| detail.text.clone()).collect()
        };
        let has_relative_chainage = survey.is_some() && !options.has_axis() || check.inherited.has_relative_chainage;
        Self {
            format_version: FORMAT_VERSION,
            statistics: check.statistics().map(|statistics| statistics_to_json(check, &statistics)),
            surface: StoredSurface {
                kind: match survey {
                    Some(survey) if survey.tunnel => SurfaceKind::Tunnel,
                    Some(_) => SurfaceKind::Face,
                    None => SurfaceKind::Map,
                },
                chainage_m: [grid.origin.x, grid.end().x].map(rounded),
                arc_m: [grid.origin.y, grid.end().y].map(rounded),
                cell_m: grid.cell.to_array(),
                closed_ring: extent.is_closed,
                sparse: main.criteria.is_sparse(),
                survey: survey.map(survey_to_json),
            },
            registration: survey.and_then(|survey| survey.registration.as_ref()).map(registration_to_json),
            settings: StoredSettings {
                cell_m: survey.map(|_| options.cell.0),
                method: survey.map(|_| options.method),
                chainage_m: options.chainage.as_ref().map(to_array),
                stable_m: extent.stable.iter().map(to_array).collect(),
                round: options.round,
                lined_to_m: options.lined_to.map(|chainage| chainage.0),
                chainage_from_scans: Some(has_relative_chainage),
                unit: options.unit.map(|unit| unit.to_string()),
                panels: if check.assessment.bolts.is_some() { PanelSource::Bolts } else { PanelSource::Nominal },
                design: StoredDesign::new(&options.design),
            },
            inputs: check.input_files(),
            warnings: check.messages.clone(),
            doubts: list_blocking(None),
            scan_doubts: list_blocking(Some(DiagnosticScope::Scans)),
            bolt_doubts: list_blocking(Some(DiagnosticScope::Bolts)),
            warning_details: Some(details),
        }
    }

    pub fn has_relative_chainage(&self) -> bool {
        let has_axis = self.inputs.iter().any(|input| input.role == "axis");
        self.settings.chainage_from_scans.unwrap_or(self.surface.kind != SurfaceKind::Map && !has_axis)
    }

    /// Whether its scans were not registered, and it is too old to have stored that non-blocking diagnostic.
    pub fn lacks_registration_diagnostic(&self) -> bool {
        self.warning_details.is_none() && self.surface.kind != SurfaceKind::Map && self.registration.is_none()
    }

    /// The SHA-256 of the bolt list that it was assessed with, if that was a single file.
    pub fn bolts_hash(&self) -> Option<&String> {
        let mut hashes = self.inputs.iter().filter(|input| input.role == "bolts").map(|input| &input.sha256);
        hashes.next().filter(|&first| hashes.all(|hash| hash == first))
    }

    /// The diagnostics of `scope`, blocking ones first. Without `warning_details`, only those have a known scope.
    pub fn diagnostics_in_scope(&self, scope: DiagnosticScope) -> Vec<StoredDiagnostic> {
        let texts = if scope == DiagnosticScope::Bolts { &self.bolt_doubts } else { &self.scan_doubts };
        let details = self.warning_details.iter().flatten().filter(|detail| detail.scope == scope).cloned();
        let blocking = texts.iter().map(|text| {
            let detail = details.clone().find(|detail| detail.blocks_pass && detail.text == *text);
            detail.unwrap_or_else(|| StoredDiagnostic::from_blocking_text(text.clone(), scope))
        });
        blocking.chain(details.clone().filter(|detail| !texts.contains(&detail.text))).collect()
    }
}

impl StoredSurface {
    /// `None` if the values do not describe a valid grid.
    pub fn grid(&self) -> Option<Grid> {
        let [origin, end] = [0, 1].map(|k| DVec2::new(self.chainage_m[k], self.arc_m[k]));
        let cell = DVec2::from(self.cell_m);
        let shape = ((end - origin) / cell).round().to_array().map(|count| count as usize);
        Grid::new(origin, cell, shape).ok().filter(|_| cell.min_element() > 0.0)
    }
}

impl StoredSettings {
    pub fn is_stretch(&self) -> bool {
        self.chainage_m.is_some()
    }

    pub fn stable(&self) -> Vec<Stretch> {
        self.stable_m.iter().map(|&[from, to]| Stretch { from, to }).collect()
    }
}

fn statistics_to_json(check: &Check, statistics: &Statistics) -> Value {
    json!({
        "mean_mm": rounded(statistics.mean.0),
        "sd_mm": rounded(statistics.sd.0),
        "cov": rounded(statistics.cov()),
        "min_mm": rounded(statistics.min.0),
        "p05_mm": rounded(statistics.p05.0),
        "median_mm": rounded(statistics.median.0),
        "p95_mm": rounded(statistics.p95.0),
        "max_mm": rounded(statistics.max.0),
        "median_uncertainty_mm": statistics.median_uncertainty.map(|sd| rounded(sd.0)),
        "coverage": rounded(statistics.coverage),
        "measured_area_m2": rounded(statistics.area.0),
        "bare_area_m2": rounded(statistics.bare_area.0),
        "under_required_area_m2": rounded(check.assessment.summary.under_required.0),
        "outside_panels_area_m2": check.assessment.outside_area().map(|area| rounded(area.0)),
    })
}

fn survey_to_json(survey: &Survey) -> Value {
    let fits =
        survey.fitting.map(|fit| json!({ "radius_m": rounded(fit.radius), "noise_mm": rounded(1e3 * fit.noise) }));
    json!({
        "alignment": survey.alignment,
        "start": round_vector(survey.ends[0]),
        "end": round_vector(survey.ends[1]),
        "rock_fit": fits[0],
        "lining_fit": fits[1],
        "drift_mm": survey.drift.map(|drift| rounded(1e3 * drift)),
    })
}

/// The rigid transform from the lining scan to the rock scan's frame.
fn registration_to_json(registration: &Registration) -> Value {
    json!({
        "basis": registration.basis,
        "shift_mm": round_vector(1e3 * registration.translation()),
        "rotation_mrad": rounded(1e3 * registration.rotation_angle()),
        "about": round_vector(registration.centre),
        "matrix": DMat4::from(registration.pose).transpose().to_cols_array_2d(),
        "residual_mm": rounded(1e3 * registration.residual),
        "unconstrained": registration.unconstrained,
    })
}
