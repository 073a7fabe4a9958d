//! The code, the scope and the severity of every diagnostic. Codes are public API: never change or reuse one.

use super::DiagnosticScope::{self, Bolts, Panels, Scans};
use super::diagnostic::BOLTS_PER_PANEL;
use super::{Diagnostic, EarlierDiagnostic, StoredDiagnostic, Verdict, table_code};
use crate::model::design::DesignDiagnostic;
use shotcrete_core::map::table::MapDiagnostic;
use shotcrete_pointcloud::scan::FileIssue;
use shotcrete_pointcloud::survey::AxisDiagnostic;

impl Diagnostic {
    pub fn code(&self) -> &str {
        self.classify().0
    }

    pub fn scope(&self) -> DiagnosticScope {
        self.classify().1
    }

    /// Whether it prevents a pass regardless of the panels' verdicts.
    pub fn blocks_pass(&self) -> bool {
        self.classify().2
    }

    pub fn to_stored(&self) -> StoredDiagnostic {
        let (code, scope, blocks_pass) = self.classify();
        StoredDiagnostic { code: code.into(), text: self.to_string(), scope, blocks_pass }
    }

    /// The code, the scope, and whether it prevents a pass. If in doubt choose `Scans`, which is inherited longest.
    fn classify(&self) -> (&str, DiagnosticScope, bool) {
        use EarlierDiagnostic::{Replaced, VerdictRetained};
        match *self {
            Self::File(ref file) => (file_code(&file.issue), Scans, file.blocks_pass()),
            Self::Table(MapDiagnostic::Negative { .. }) => ("map_negative", Scans, false),
            Self::Table(MapDiagnostic::NoDataSentinel { .. }) => ("map_no_data_value", Scans, false),
            Self::Table(MapDiagnostic::MaybeMetres) => ("map_possibly_metres", Scans, false),
            Self::Table(MapDiagnostic::OnlyLargestRegion { .. }) => ("map_regions_ignored", Scans, false),
            Self::Input(ref table) => (table_code(&table.kind), Scans, false),
            Self::Holes(ref holes) if holes.blocks_pass() => (holes.code(), Scans, true),
            Self::Holes(ref holes) => (holes.code(), Panels, false),
            Self::Axis(AxisDiagnostic::NoHeights) => ("axis_without_heights", Scans, false),
            Self::Axis(AxisDiagnostic::ChainageJumps { .. }) => ("axis_chainage_jump", Scans, false),
            Self::Axis(AxisDiagnostic::Unplaced { .. }) => ("axis_lines_ignored", Scans, false),
            Self::LowDensity { .. } => ("low_density", Scans, false),
            Self::SparseScan { .. } => ("sparse_scan", Scans, true),
            Self::NotRegistered => ("not_registered", Scans, false),
            Self::UnconstrainedMotions { .. } => ("unconstrained_motion", Scans, false),
            Self::WeakRegistration { .. } => ("weak_registration", Scans, true),
            Self::NothingSprayed => ("nothing_sprayed", Scans, true),
            Self::Unchanged { is_lined, .. } => ("unchanged_stretch", Scans, !is_lined),
            Self::PossibleSkippedRing { .. } => ("possible_skipped_ring", Scans, true),
            Self::WireMesh { .. } => ("wire_mesh", Scans, false),
            // After registration, negative thickness is fallen rock and does not indicate a survey error.
            Self::NegativeThickness { registered, .. } => ("negative_thickness", Scans, !registered),
            Self::DoubledLining { .. } => ("doubled_lining", Scans, true),
            Self::StableNotAssessed { .. } => ("stable_not_assessed", Scans, false),
            Self::SprayedStableStretch { .. } => ("stable_stretch_sprayed", Scans, true),
            Self::AsymmetricWalls { .. } => ("asymmetric_walls", Scans, false),
            Self::UnresolvedRelief { .. } => ("unresolved_relief", Scans, false),
            Self::PossiblyFeet { is_likely, .. } => ("possibly_feet", Scans, is_likely),
            Self::NotUnrolled { fits_panel, .. } => ("not_unrolled", Scans, fits_panel),
            Self::NotFlattened { fits_panel, .. } => ("not_flattened", Scans, fits_panel),
            Self::OpeningNotScanned { may_be_niche, .. } => ("opening_not_scanned", Scans, may_be_niche),
            Self::StretchOffMap { .. } => ("stretch_beyond_map", Scans, true),
            Self::MoreThanDelivered => ("more_than_delivered", Scans, true),
            Self::RegionsUnknown => ("regions_unknown", Scans, true),
            Self::MapWithoutResult => ("map_without_result", Scans, false),
            Self::PartsNotRegistered { .. } => ("parts_not_registered", Scans, false),
            Self::PartsDisagree { .. } => ("parts_disagree", Scans, false),
            Self::Inherited { diagnostic: ref stored, .. } => (&stored.code, stored.scope, stored.blocks_pass),
            Self::Earlier(Replaced { ref change, .. }) => (change.code(), Scans, false),
            Self::Earlier(VerdictRetained { verdict, .. }) => ("verdict_retained", Panels, verdict > Verdict::Thin),
            Self::Project(ref project) => (project.code(), Scans, project.blocks_pass()),
            // Reassessing the map does not recompute it, so it is inherited with the map.
            Self::SecondOpinion { .. } => ("second_opinion_fails", Scans, true),

            Self::BoltList(ref table) => (table_code(&table.kind), Bolts, false),
            Self::BoltsOffLining { .. } => ("bolts_beyond_lining", Bolts, true),
            // If this many are detected and form no panel, the others are missing rather than buried.
            Self::TooFewBoltsFound { count, has_list } => {
                ("too_few_bolts_found", Bolts, !has_list && count >= BOLTS_PER_PANEL)
            }

            Self::Design(DesignDiagnostic::AllDefaults) => ("default_design", Panels, false),
            Self::Design(DesignDiagnostic::SomeDefaults { .. }) => ("default_design_values", Panels, false),
            Self::Design(DesignDiagnostic::BrittleYieldLines) => ("brittle_yield_lines", Panels, false),
            Self::Design(DesignDiagnostic::BondTooStrong { .. }) => ("bond_too_strong", Panels, false),
            Self::Design(DesignDiagnostic::OutsideZones) => ("outside_zones", Panels, false),
            Self::FailureModel(_) => ("failure_model", Panels, false),
            Self::CoarseCells { hides_band, .. } => ("coarse_cells", Panels, hides_band),
            Self::RoofUnknown => ("roof_unknown", Panels, false),
            Self::ZoneOffScans { .. } => ("zone_off_scans", Panels, true),
            Self::ZonesWithoutAxis => ("zones_without_axis", Panels, false),
            Self::UnusedZones { .. } => ("unused_zones", Panels, false),
            Self::BoltsNotSeen { .. } => ("bolts_not_seen", Panels, false),
            Self::NoBoltsFound { .. } => ("no_bolts_found", Panels, true),
            Self::Unbolted { .. } => ("unbolted", Panels, true),
            Self::BoltsPossiblyFeet { .. } => ("bolts_possibly_feet", Panels, false),
            Self::WidePanels { .. } => ("wide_panels", Panels, false),
            Self::ThreeBoltPanels { .. } => ("three_bolt_panels", Panels, false),
            Self::FailsOutsideBolts { .. } => ("fails_outside_bolts", Panels, true),
            Self::ThinOutsideBolts { .. } => ("thin_outside_bolts", Panels, false),
            Self::NoRoomForPanel { .. } => ("no_room_for_panel", Panels, true),
            Self::LocallyThin { kind, .. } => (kind.into(), Panels, false),
            Self::MostlyInNoPanel { .. } => ("mostly_in_no_panel", Panels, false),
            Self::BareRock { .. } => ("bare_rock", Panels, false),
            Self::Unconfirmed { .. } => ("rule_not_confirmed", Panels, false),
        }
    }
}

fn file_code(issue: &FileIssue) -> &'static str {
    match issue {
        FileIssue::InvalidPoints { .. } => "invalid_points",
        FileIssue::Marked(_) => "marked_points",
        FileIssue::MaybeNorthFirst => "possibly_north_first",
        FileIssue::UnitOverridden { .. } => "unit_overridden",
        FileIssue::UnitConflict { .. } => "unit_conflict",
        FileIssue::MixedUnits { .. } => "mixed_units",
        FileIssue::CoarseCoordinates { .. } => "coarse_coordinates",
        FileIssue::NonRigidPose { .. } => "non_rigid_pose",
        FileIssue::LargeFaces { .. } => "large_faces",
        FileIssue::FarFiles => "far_files_skipped",
        FileIssue::UnreadEntries { .. } => "unread_entries",
    }
}

#[test]
fn an_inherited_diagnostic_keeps_its_class_even_if_it_was_stored_without_a_code() {
    let inherit = |json| Diagnostic::Inherited { from: Vec::new(), diagnostic: serde_json::from_str(json).unwrap() };
    let stored = serde_json::to_string(&Diagnostic::NothingSprayed.to_stored()).unwrap();
    assert_eq!(inherit(&stored).classify(), ("nothing_sprayed", Scans, true));
    let without_code = r#"{"text": "", "scope": "bolts", "blocks_pass": true}"#;
    assert_eq!(inherit(without_code).classify(), ("unknown", Bolts, true));
}
