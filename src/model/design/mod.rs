//! The design file: the values that a lining is assessed against.

mod acceptance;
mod agreement;
mod keys;
mod project;
mod scatter;
mod support;
mod unsprayed;
mod zone;

pub(crate) use acceptance::{Acceptance, ThicknessLimit, ThicknessRule};

pub(crate) use agreement::ScatterConflict;
pub use keys::DesignKey;
pub(crate) use project::ProjectNames;
pub(crate) use scatter::{RandomParameter, ReliabilityTarget, Scatter, TARGET_PF_LIMITS};
pub(crate) use support::BOND_STRENGTH;
pub(crate) use unsprayed::Unsprayed;
pub(crate) use zone::{SurfacePart, Zone};

use glam::DVec2;
use itertools::Itertools;
use shotcrete_core::error::{Error, Limits, Result};
use shotcrete_core::input::{Settings, SettingsRecord};
use shotcrete_core::units::{Megapascals, Metres, Millimetres};
use shotcrete_structural::capacity::{Bond, Moment, PanelShape, Support};
use shotcrete_structural::panel::Band;
use std::io::Write;
use std::path::{Path, PathBuf};

pub(crate) const BOLT_SPACING: Limits = Limits::new(0.5, 10.0, "m");
/// Keys whose defaults are only examples, which a result must disclose. Other defaults are the standard rules.
const EXAMPLE_KEYS: [&str; 13] = [
    "lining.required_thickness_mm",
    "lining.concrete",
    "lining.fibres",
    "lining.bond_strength_mpa",
    "lining.residual_strength_mpa",
    "bolts.spacing_m",
    "bolts.plate_mm",
    "block.unit_weight_kn_m3",
    "block.side_angle_deg",
    "block.inset_m",
    "block.band_m",
    "factors.concrete",
    "factors.load",
];

/// A warning about the design values that a result depends on.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum DesignDiagnostic {
    AllDefaults,
    SomeDefaults { keys: Vec<String> },
    BrittleYieldLines,
    BondTooStrong { bond: Megapascals },
    OutsideZones,
}

/// Checked design values: lining, bolts, block, partial factors, scatter and zones.
///
/// ```
/// use shotcrete::{Design, units::Metres};
/// let design = Design::from_toml("[bolts]\nspacing_m = 1.5")?;
/// assert_eq!(design.bolt_spacing(), Metres(1.5));
/// assert!(Design::from_toml("[bolts]\nspacing_m = 1500").is_err());
/// # Ok::<(), shotcrete::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Design {
    required_thickness: Millimetres,
    /// Along the tunnel and around it, in metres.
    bolt_spacing: DVec2,
    /// Whether a panel that hangs on its bolts must also carry its block by limit analysis.
    pub(crate) confirm_by_analysis: bool,
    pub(crate) support: Support,
    pub(crate) band: Band,
    pub(crate) unsprayed: Unsprayed,
    pub(crate) acceptance: Acceptance,
    pub(crate) scatter: Scatter,
    pub(crate) target: ReliabilityTarget,
    pub(crate) zones: Vec<Zone>,
    /// Empty in the design of a zone.
    pub(crate) project: ProjectNames,
    /// The name and the chainage of the zone that [`Self::zone`] took these values from.
    pub(crate) source_zone: Option<(String, [f64; 2])>,
    pub(crate) record: SettingsRecord,
    pub(crate) file: Option<PathBuf>,
}

impl Design {
    /// A commented design file that shows every key and its default.
    pub const TEMPLATE: &str = concat!(include_str!("template.toml"), include_str!("acceptance.toml"));

    /// Writes [`Self::TEMPLATE`] to `path`, replacing any existing file atomically.
    pub fn write_template(path: impl AsRef<Path>) -> Result<()> {
        shotcrete_core::output::write_file(path.as_ref(), |file| file.write_all(Self::TEMPLATE.as_bytes()))
    }

    /// Reads a design file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let design = Self::from_settings(Settings::read(path)?).map_err(|e| e.in_file(path))?;
        Ok(Self { file: Some(path.to_owned()), ..design })
    }

    /// Reads the text of a design file.
    pub fn from_toml(text: &str) -> Result<Self> {
        Self::from_settings(Settings::parse(text)?)
    }

    /// The thickness under which a panel is thin.
    pub fn required_thickness(&self) -> Millimetres {
        self.required_thickness
    }

    /// The nominal bolt pattern's spacing along the tunnel.
    pub fn bolt_spacing(&self) -> Metres {
        Metres(self.bolt_spacing.x)
    }

    /// Its spacing around the tunnel.
    pub fn bolt_spacing_around(&self) -> Metres {
        Metres(self.bolt_spacing.y)
    }

    /// The nominal panel's sides on a map, in metres.
    pub(crate) fn panel_size(&self) -> DVec2 {
        self.bolt_spacing
    }

    pub(crate) fn panel_shape(&self) -> PanelShape {
        PanelShape::rectangle(self.bolt_spacing)
    }

    pub(crate) fn max_spacing(&self) -> Metres {
        Metres(self.bolt_spacing.max_element())
    }

    /// The maximum bolt spacing over the base design and all zones.
    pub(crate) fn max_spacing_of_zones(&self) -> Metres {
        Metres(self.iter_designs().map(|design| design.max_spacing().0).fold(0.0, f64::max))
    }

    /// The side of a square of the nominal panel's area.
    pub(crate) fn mean_spacing(&self) -> Metres {
        Metres(self.bolt_spacing.element_product().sqrt())
    }

    /// The keys that affect a verdict and were left at their defaults, such as `bolts.spacing_m`.
    pub fn defaults_used(&self) -> Vec<&str> {
        self.record.defaulted.iter().map(String::as_str).filter(|key| EXAMPLE_KEYS.contains(key)).collect()
    }

    /// The warning for a result that depends on default values.
    pub fn defaults_notice(&self) -> Option<String> {
        self.diagnose_defaults().map(|diagnostic| diagnostic.to_string())
    }

    fn diagnose_defaults(&self) -> Option<DesignDiagnostic> {
        let keys: Vec<_> = self.defaults_used().into_iter().map(str::to_owned).collect();
        (!keys.is_empty()).then(|| {
            if self.is_all_defaults() { DesignDiagnostic::AllDefaults } else { DesignDiagnostic::SomeDefaults { keys } }
        })
    }

    pub(crate) fn is_all_defaults(&self) -> bool {
        self.defaults_used().len() == EXAMPLE_KEYS.len()
    }

    /// Reports the defaults in use and questionable choices.
    pub(crate) fn collect_diagnostics(&self) -> Vec<DesignDiagnostic> {
        let is_brittle =
            |design: &Self| !design.support.concrete.fibres && design.support.rules.moment == Moment::YieldLine;
        let brittle = self.iter_designs().any(is_brittle).then_some(DesignDiagnostic::BrittleYieldLines);
        let is_too_strong = |support: &&Support| support.bond_strength > support.concrete.mean_tensile_strength();
        let too_strong = self.iter_designs().map(|design| &design.support).find(is_too_strong);
        let bond = too_strong.map(|support| DesignDiagnostic::BondTooStrong { bond: support.bond_strength });
        self.diagnose_defaults().into_iter().chain(brittle).chain(bond).collect()
    }

    /// The formatted diagnostics for a single-panel calculation, which ignores zones.
    pub(crate) fn format_panel_warnings(&self) -> Vec<String> {
        let zones = (!self.zones.is_empty()).then_some(DesignDiagnostic::OutsideZones);
        self.collect_diagnostics().into_iter().chain(zones).map(|diagnostic| diagnostic.to_string()).collect()
    }

    /// The base design, followed by the design of each zone.
    pub(crate) fn iter_designs(&self) -> impl Iterator<Item = &Self> {
        std::iter::once(self).chain(self.zones.iter().map(|zone| &zone.design))
    }

    /// Element `index` of [`Self::iter_designs`].
    pub(crate) fn get_design(&self, index: usize) -> &Self {
        index.checked_sub(1).map_or(self, |zone| &self.zones[zone].design)
    }

    /// The values of the zone called `name`.
    pub fn zone(&self, name: &str) -> Result<Self> {
        let Some(zone) = self.zones.iter().find(|zone| zone.name == name) else {
            let names = self.zones.iter().take(20).map(|zone| format!("{:?}", zone.name)).join(", ");
            let remedy =
                if names.is_empty() { "Add [[zone]] tables to it".into() } else { format!("Give one of {names}") };
            return Err(Error::new("zone_unknown", format!("the design has no zone called {name:?}"), remedy));
        };
        let source_zone = Some((zone.name.clone(), zone.chainage));
        Ok(Self { source_zone, file: self.file.clone(), project: self.project.clone(), ..zone.design.clone() })
    }

    /// Whether the bond carries any load.
    pub(crate) fn uses_bond(&self) -> bool {
        self.support.rules.bond != Bond::NotCounted && self.support.bond_strength.0 > 0.0
    }

    /// The same design with another bolt spacing along the tunnel. The spacing around keeps its ratio to it.
    pub(crate) fn with_bolt_spacing(&self, spacing: Metres) -> Result<Self> {
        let along = BOLT_SPACING.check("bolt spacing", spacing.0)?;
        let around = BOLT_SPACING.check("the spacing around", along * (self.bolt_spacing.y / self.bolt_spacing.x))?;
        let bolt_spacing = DVec2::new(along, around);
        check_band(self.band, bolt_spacing)?;
        Ok(Self { bolt_spacing, ..self.clone() })
    }

    pub(crate) fn from_settings(mut settings: Settings) -> Result<Self> {
        let design = Self::take_design(&mut settings)?;
        settings.reject_unknown_keys().map(|()| design)
    }

    /// Consumes the design's keys, which must be the first keys requested from `settings`.
    pub(crate) fn take_design(settings: &mut Settings) -> Result<Self> {
        let design = Self::take_values(settings)?;
        let zones = zone::take_zones(settings, &design.record)?;
        // After the zones, which inherit every key that was read before them.
        let project = ProjectNames::from_settings(settings)?;
        Ok(Self { zones, project, record: settings.record.clone(), ..design })
    }

    fn take_values(settings: &mut Settings) -> Result<Self> {
        let required = settings.take_number("lining.required_thickness_mm", 75.0, Limits::new(10.0, 1000.0, "mm"))?;
        let along = settings.take_number("bolts.spacing_m", 1.7, BOLT_SPACING)?;
        let spacing =
            DVec2::new(along, settings.take_optional_number("bolts.spacing_around_m", BOLT_SPACING)?.unwrap_or(along));
        let target = ReliabilityTarget::from_settings(settings)?;
        let support = support::take_support(settings, target.class)?;
        let band = Band {
            inset: Metres(settings.take_number("block.inset_m", 0.10, Limits::new(0.005, 2.0, "m"))?),
            width: Metres(settings.take_number("block.band_m", 0.10, Limits::new(0.01, 1.0, "m"))?),
        };
        check_band(band, spacing).map_err(|error| settings.locate_error("block.inset_m", error))?;
        Ok(Self {
            required_thickness: Millimetres(required),
            bolt_spacing: spacing,
            confirm_by_analysis: settings.take_bool("capacity.confirm", true)?,
            support,
            band,
            unsprayed: Unsprayed::from_settings(settings)?,
            scatter: Scatter::from_settings(settings, &support)?,
            acceptance: Acceptance::from_settings(settings)?,
            target,
            zones: Vec::new(),
            project: ProjectNames::default(),
            source_zone: None,
            record: settings.record.clone(),
            file: None,
        })
    }
}

impl Default for Design {
    /// The example values of [`Design::TEMPLATE`].
    fn default() -> Self {
        Self::from_settings(Settings::default()).expect("the defaults are within their own limits")
    }
}

fn check_band(band: Band, size: DVec2) -> Result<()> {
    let (key, spacing) = if size.y < size.x { ("spacing_around_m", size.y) } else { ("spacing_m", size.x) };
    if band.fits(Metres(spacing)) {
        return Ok(());
    }
    let cause = format!(
        "a band of block.band_m = {}, centred block.inset_m = {} inside the bolt lines, \
         does not fit in a panel of bolts.{key} = {spacing}",
        band.width.0, band.inset.0
    );
    let remedy = "Keep inset_m at least half of band_m, and inset_m plus half of band_m under half of the spacing";
    Err(Error::new("band_invalid", cause, remedy))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_template_states_every_default() {
        let (template, default) = (Design::from_toml(Design::TEMPLATE).unwrap(), Design::default());
        assert!(template.defaults_used().is_empty());
        for key in &default.record.defaulted {
            assert!(Design::TEMPLATE.contains(&format!("{} = ", key.rsplit('.').next().unwrap())), "{key}");
        }
        for ((key, stated), (_, value)) in template.record.used.iter().zip(&default.record.used) {
            assert!(stated == value || stated.as_f64().is_some_and(|n| Some(n) == value.as_f64()), "{key}");
        }
    }

    #[test]
    fn defaults_are_disclosed() {
        assert_eq!(Design::default().collect_diagnostics(), [DesignDiagnostic::AllDefaults]);
        let partial = Design::from_toml(&Design::TEMPLATE.replace("plate_mm = 160", "")).unwrap();
        assert_eq!(partial.defaults_used(), ["bolts.plate_mm"]);
        assert_eq!(Design::from_toml(Design::TEMPLATE).unwrap().defaults_notice(), None);
    }

    #[test]
    fn invalid_values_are_rejected_with_key_and_line() {
        for (text, code, detail) in [
            ("[lining]\nrequired_thickness_mm = 0.075", "out_of_range", "line 2: lining.required_thickness_mm"),
            ("[lining]\nbond_strength_mpa = -0.5", "out_of_range", "0 to 5 MPa"),
            ("[lining]\nbond_strength_mpa = nan", "value_invalid", "bond_strength_mpa"),
            ("[lining]\nbond_strength_mpa = 0,5", "toml_invalid", "line 2"),
            ("[lining]\nconcrete = \"C33/44\"", "value_invalid", "\"C35/45\""),
            ("[lining]\nfibres = \"yes\"", "value_invalid", "lining.fibres"),
            ("[lining]\nfibers = true", "key_unknown", "`fibres` under [lining]"),
            ("[bolt]\n\nspacing = 1.5", "key_unknown", "line 3: `bolt.spacing`"),
            ("[bolt]\n\nspacing = 1.5", "key_unknown", "`spacing_m` under [bolts]"),
            ("plate_mm = 100", "key_unknown", "`plate_mm` under [bolts]"),
            ("[block]\ninset_m = 0.9", "band_invalid", "line 2"),
            ("[factors]\nload = 0.5", "out_of_range", "factors.load"),
            ("[scatter]\nbond_strength_mpa = { mean = 1, sd = -1 }", "out_of_range", "bond_strength_mpa.sd"),
            ("[scatter]\nbond_strength_mpa = { mean = 1 }", "distribution_invalid", "line 2: scatter.bond"),
            ("[lining]\nnormal_stress_mpa = 9", "out_of_range", "line 2: lining.normal_stress_mpa"),
            ("[capacity]\nflexure = 'holmgren'", "flexure_rule_invalid", "line 2: Holmgren"),
            ("capacity.flexure = 'residual'\nlining.fibres = false", "flexure_rule_invalid", "fibres"),
            ("[project]\nclient = true", "value_invalid", "line 2: project.client"),
            ("[zone]\npart = 'roof'", "zone_invalid", "[[zone]]"),
            ("[[zone]]\nname = 'A'\nrequired_thickness_mm = 90", "zone_invalid", "line 2: zone \"A\""),
            ("[[zone]]\nchainage_m = [9, 3]", "value_invalid", "line 2"),
            ("[[zone]]\npart = 'roof'\nspacing_m = 0", "out_of_range", "line 3, zone \"zone 1\": bolts.spacing_m"),
            ("[[zone]]\nchainage = [1, 2]", "key_unknown", "`chainage_m`"),
            ("[[zone]]\n[[zone]]\npart = 'roof'", "key_unknown", "line 1: `zone.1`"),
        ] {
            let error = Design::from_toml(text).unwrap_err();
            assert!(error.code() == code && error.to_string().contains(detail), "{text:?} gave {error:?}");
        }
    }
}
