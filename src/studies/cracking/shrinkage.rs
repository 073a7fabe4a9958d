//! When a drying lining cracks, and how wide.

use super::ageing::{AgeingConcrete, Cement};
use super::drying::{CELLS, SURFACE_FACTOR, THICKNESS};
use super::mapped_strip::{LikelyCrack, MappedStrip, StripChoice};
use super::materials::{Fibres, tensile_strength};
use super::restraint::{DryingState, Exposure, FirstCrack, STEPS, ShrinkageCurve};
use super::width::{DriedLining, UNBONDED};
use crate::inspection::analysis::validate_bond_energy;
use crate::model::design::Design;
use shotcrete_core::error::{Error, ErrorKind, Limits, Result};
use shotcrete_core::map::{ThicknessMap, table};
use shotcrete_core::units::{Metres, Millimetres, NewtonsPerMetre};
use shotcrete_structural::mechanics::{BondLaw, CrackLaw, POISSON};
use std::path::Path;

/// The code's shrinkage is tabulated from 20 %.
const HUMIDITY: Limits = Limits::new(20.0, 100.0, "%");
/// Wetter air causes too little drying for a measured drying shrinkage to refer to it.
const MEASURED_HUMIDITY: Limits = Limits::new(HUMIDITY.min, 95.0, "% with a final shrinkage");
const CURED: Limits = Limits::new(1.0, 365.0, "days");
/// The code's creep applies from this humidity, in per cent.
const MIN_CREEP_HUMIDITY: f64 = 40.0;
const FINAL_SHRINKAGE: Limits = Limits::new(50.0, 3000.0, "microstrain; 0.6 mm/m is 600");
const CRACK_LIMIT: Limits = Limits::new(0.01, 10.0, "mm");

/// The options of [`shrinkage`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ShrinkageOptions {
    /// The concrete and its fibres.
    pub design: Design,
    /// The air's relative humidity, from 20 to 100 %.
    pub humidity_percent: f64,
    /// The age at which drying begins, from 1 to 365 days.
    pub cured_days: f64,
    /// The length without bond, as over a drain, up to 50 m. Without it, or at 0, the lining is bonded all over.
    pub unbonded: Option<Metres>,
    /// The cement's class.
    pub cement: Cement,
    /// The mix's measured final drying shrinkage in that air, from 50 to 3000 microstrain, in place of the code's.
    pub final_microstrain: Option<f64>,
    /// The widest crack that is accepted, from 0.01 to 10 mm.
    pub crack_limit: Millimetres,
    /// Whether creep relieves the stress.
    pub creep: bool,
    /// What carries stress across a crack.
    pub fibres: Fibres,
    /// The bond's fracture energy, from 1 to 500 N/m. It tells only whether a crack may peel the lining.
    pub bond_energy: Option<NewtonsPerMetre>,
}

impl Default for ShrinkageOptions {
    /// A bonded lining in air of 70 %, after three days of curing, and a limit of 0.3 mm.
    fn default() -> Self {
        Self {
            design: Design::default(),
            humidity_percent: 70.0,
            cured_days: 3.0,
            unbonded: None,
            cement: Cement::default(),
            final_microstrain: None,
            crack_limit: Millimetres(0.3),
            creep: true,
            fibres: Fibres::default(),
            bond_energy: None,
        }
    }
}

/// A restrained lining that has dried for ten years.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Shrinkage {
    /// The earlier of the two curves' days.
    pub first_crack: FirstCrack,
    /// The curve that cracks it first.
    pub governing_curve: ShrinkageCurve,
    /// The unrestrained shrinkage, by diffusion.
    pub free_microstrain: f64,
    /// The width of a crack, if one forms.
    pub crack_width: Millimetres,
    /// The same without fibres.
    pub crack_width_plain: Millimetres,
    /// The length whose shrinkage one crack collects. Bonded cracks lie about this far apart, or closer and finer.
    pub crack_spacing: Metres,
    /// The longest unbonded length that keeps to the crack limit; `None` if not even a bonded lining does.
    pub longest_unbonded: Option<Metres>,
    /// Warning messages.
    pub warnings: Vec<String>,
    pub(crate) thickness: Millimetres,
    pub(crate) options: ShrinkageOptions,
    pub(crate) history: Vec<DryingState>,
    pub(crate) by_curve: [FirstCrack; 2],
    pub(crate) restraint: f64,
    pub(crate) law: CrackLaw,
    pub(crate) strip: Option<MappedStrip>,
}

impl Shrinkage {
    /// Where the strip would crack, if it was taken from a map.
    pub fn likely_crack(&self) -> Option<LikelyCrack> {
        self.strip.as_ref().map(|strip| strip.crack)
    }

    /// The length without bond, if there is any.
    pub(crate) fn unbonded(&self) -> Option<Metres> {
        self.options.unbonded.filter(|length| length.0 > 0.0)
    }
}

/// The air's humidity, from 0 to 1.
fn validate_humidity(options: &ShrinkageOptions) -> Result<f64> {
    let percent = options.humidity_percent;
    if percent > 0.0 && percent <= 1.0 {
        let cause = format!("humidity is {percent}, which looks like a fraction, but it is given in per cent");
        let remedy = format!("For {0:.0} %, give {0:.0}", 100.0 * percent);
        return Err(Error::new("out_of_range", cause, remedy).with_kind(ErrorKind::OutOfRange));
    }
    let limits = if options.final_microstrain.is_some() { MEASURED_HUMIDITY } else { HUMIDITY };
    Ok(limits.check("humidity", percent)? / 100.0)
}

pub(super) fn build_exposure(thickness: Millimetres, options: &ShrinkageOptions) -> Result<Exposure> {
    let support = &options.design.support;
    let concrete = AgeingConcrete {
        characteristic: support.concrete.cylinder_strength.0,
        mean: support.concrete.mean_strength().0,
        tensile: tensile_strength(support),
        modulus: 1e3 * support.concrete.modulus().0,
        cement: options.cement,
        thickness: THICKNESS.check("thickness", thickness.0)?,
        air_humidity: validate_humidity(options)?,
    };
    let measured =
        options.final_microstrain.map(|strain| FINAL_SHRINKAGE.check("final shrinkage", strain)).transpose()?;
    let unbonded = UNBONDED.check("the unbonded length", options.unbonded.unwrap_or_default().0)?;
    Ok(Exposure {
        concrete,
        cured: CURED.check("the curing time", options.cured_days)?,
        surface_factor: SURFACE_FACTOR,
        scale: measured.map_or(1.0, |strain| 1e-6 * strain / concrete.drying_shrinkage(concrete.air_humidity)),
        creeps: options.creep,
        // A bonded lining is restrained biaxially.
        restraint: if unbonded > 0.0 { 1.0 } else { 1.0 / (1.0 - POISSON) },
    })
}

/// Dries an even lining of 10 to 1000 mm.
///
/// ```
/// use shotcrete::cracking::{ShrinkageOptions, shrinkage};
/// use shotcrete::units::{Metres, Millimetres};
/// let mut options = ShrinkageOptions::default();
/// options.unbonded = Some(Metres(1.0));
/// assert!((shrinkage(Millimetres(75.0), &options)?.crack_width.0 - 0.43).abs() < 0.01);
/// # Ok::<(), shotcrete::Error>(())
/// ```
pub fn shrinkage(thickness: Millimetres, options: &ShrinkageOptions) -> Result<Shrinkage> {
    let (design, exposure) = (&options.design, build_exposure(thickness, options)?);
    let limit = CRACK_LIMIT.check("the crack limit", options.crack_limit.0)?;
    let law = options.fibres.build_crack_law(design, thickness)?;
    let bond_energy = BondLaw::new(design.support.bond_strength.0, validate_bond_energy(options.bond_energy)?).energy();
    let history = exposure.compute_history(CELLS, STEPS);
    let by_curve =
        [ShrinkageCurve::Diffusion, ShrinkageCurve::En1992].map(|curve| FirstCrack::from_history(&history, curve));
    let ((first_crack, governing_curve), last) = (FirstCrack::select_earliest(by_curve), history[history.len() - 1]);
    let dried =
        DriedLining { thickness: thickness.0, strain: last.shrinkage[0], stress: last.stress[0] / exposure.restraint };
    let unbonded = Millimetres::from(options.unbonded.unwrap_or_default()).0;

    let mut warnings = design.format_panel_warnings();
    // A crack releases f_t² t / (2E), which may peel the lining.
    let released = 1e3 * law.strength.powi(2) * thickness.0 / (2.0 * exposure.concrete.modulus);
    if first_crack.early.is_some() && released > bond_energy {
        warnings.push(format!(
"A crack frees {released:.0} N/m, which is more than the bond's fracture energy of {bond_energy:.0} N/m. It \
             may peel the lining, and then opens wider. This is a hint, and is not validated."
));
    }
    if options.creep && options.humidity_percent < MIN_CREEP_HUMIDITY {
        warnings.push(format!(
            "The creep of EN 1992-1-1 holds for air of {MIN_CREEP_HUMIDITY} % or more, so it is extrapolated."
        ));
    }
    Ok(Shrinkage {
        first_crack,
        governing_curve,
        free_microstrain: 1e6 * dried.strain,
        crack_width: Millimetres(dried.solve_crack_width(&law, unbonded)),
        crack_width_plain: Millimetres(dried.solve_crack_width(&CrackLaw::plain(law.strength), unbonded)),
        crack_spacing: Millimetres(dried.tributary_length(unbonded)).into(),
        longest_unbonded: dried.find_max_unbonded(&law, limit),
        warnings,
        thickness,
        options: options.clone(),
        history,
        by_curve,
        restraint: exposure.restraint,
        law,
        strip: None,
    })
}

/// Dries an unbonded strip of a map, and finds where it would crack. Without an unbonded length, the whole map is the strip.
pub fn shrinkage_on_map(map: &ThicknessMap, strip: &StripChoice, options: &ShrinkageOptions) -> Result<Shrinkage> {
    dry_strip(MappedStrip::find(map, strip, options.unbonded)?, options)
}

/// The same for a table of `chainage_m`, `arc_m` and `thickness_mm` at cell centres.
pub fn shrinkage_file(path: impl AsRef<Path>, strip: &StripChoice, options: &ShrinkageOptions) -> Result<Shrinkage> {
    let path = path.as_ref();
    let (map, diagnostics) = table::read_largest_region(path)?;
    let mut strip = MappedStrip::find(&map, strip, options.unbonded).map_err(|error| error.in_file(path))?;
    strip.file = Some(path.to_owned());
    strip.warnings.extend(diagnostics.iter().map(ToString::to_string));
    dry_strip(strip, options)
}

fn dry_strip(mut strip: MappedStrip, options: &ShrinkageOptions) -> Result<Shrinkage> {
    let mut result =
        shrinkage(strip.thickness, &ShrinkageOptions { unbonded: Some(strip.unbonded), ..options.clone() })?;
    result.warnings.append(&mut strip.warnings);
    Ok(Shrinkage { strip: Some(strip), ..result })
}
