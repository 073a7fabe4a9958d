//! The design file's keys for the lining, the bolts, the block and the rules.

use shotcrete_core::error::{Limits, Result};
use shotcrete_core::input::Settings;
use shotcrete_core::units::{Megapascals, Metres, Millimetres};
use shotcrete_structural::capacity::{
    Annex, Bond, CapacityRules, Concrete, Flexure, LooseBlock, Moment, RebarBolt, STRENGTH_CLASSES, Support,
    tensile_fractile,
};
use shotcrete_structural::reliability::Class;

pub(crate) const BOND_STRENGTH: Limits = Limits::new(0.0, 5.0, "MPa");
pub(super) const FLEXURAL_STRENGTH: Limits = Limits::new(0.0, 20.0, "MPa");
pub(super) const UNIT_WEIGHT: Limits = Limits::new(10.0, 60.0, "kN/m³");
pub(super) const SIDE_ANGLE: Limits = Limits::new(10.0, 85.0, "degrees");
const PARTIAL_FACTOR: Limits = Limits::new(1.0, 5.0, "");
const NORMAL_STRESS: Limits = Limits::new(0.0, 50.0, "MPa");
const TENSILE_STRENGTH: Limits = Limits::new(0.1, 6.0, "MPa");
const BOND_BAND: Limits = Limits::new(5.0, 50.0, "mm");
const ALPHA: Limits = Limits::new(0.3, 1.0, "");
const RESIDUAL_FACTOR: Limits = Limits::new(0.0, 250.0, "");

/// The example characteristic value and distribution of a strength, in MPa.
pub(super) struct ExampleStrength {
    pub characteristic: f64,
    mean: f64,
    sd: f64,
}

pub(super) const BOND: ExampleStrength = ExampleStrength { characteristic: 0.5, mean: 0.81, sd: 0.32 };
pub(super) const RESIDUAL: ExampleStrength = ExampleStrength { characteristic: 3.0, mean: 3.8, sd: 0.8 };

impl ExampleStrength {
    /// The mean and the sd for a `stated` characteristic value. Rounding keeps them readable in the record.
    pub fn scale_to(&self, stated: Megapascals) -> [f64; 2] {
        [self.mean, self.sd].map(|value| (1e9 * value * stated.0 / self.characteristic).round() / 1e9)
    }
}

/// `class` is the reliability class, if the file states one.
pub(super) fn take_support(settings: &mut Settings, class: Option<Class>) -> Result<Support> {
    let concrete = take_concrete(settings)?;
    let bond = settings.take_number("lining.bond_strength_mpa", BOND.characteristic, BOND_STRENGTH)?;
    let residual = settings.take_number("lining.residual_strength_mpa", RESIDUAL.characteristic, FLEXURAL_STRENGTH)?;
    let support = Support {
        concrete,
        bond_strength: Megapascals(bond),
        residual_strength: Megapascals(residual),
        plate: Millimetres(settings.take_number("bolts.plate_mm", 160.0, Limits::new(10.0, 500.0, "mm"))?),
        bolt: take_bolt(settings)?,
        block: LooseBlock::new(
            settings.take_number("block.unit_weight_kn_m3", 27.0, UNIT_WEIGHT)?,
            settings.take_number("block.side_angle_deg", 60.0, SIDE_ANGLE)?,
        ),
        concrete_factor: settings.take_number("factors.concrete", 1.5, PARTIAL_FACTOR)?,
        load_factor: settings.take_number("factors.load", 1.35, PARTIAL_FACTOR)?,
        k_fi: class.map_or(1.0, Class::k_fi),
        model_factor: 1.0,
        rules: take_rules(settings, concrete.fibres)?,
    };
    let limit = (100.0 * concrete.normal_stress_limit(support.concrete_factor).0).floor().max(0.0) / 100.0;
    let key = "lining.normal_stress_mpa";
    let range = Limits::new(0.0, limit, "MPa, where the shear formula holds for this concrete");
    range.check(key, concrete.normal_stress.0).map_err(|error| settings.locate_error(key, error))?;
    Ok(support)
}

fn take_strength_class(settings: &mut Settings) -> Result<Megapascals> {
    let (key, (strongest, max_strength)) = ("lining.concrete", STRENGTH_CLASSES[STRENGTH_CLASSES.len() - 1]);
    let stated =
        settings.peek(key).and_then(|value| value.as_str()?.trim().get(1..)?.split('/').next()?.trim().parse().ok());
    if stated.is_some_and(|strength: f64| strength > max_strength) {
        let cause = format!("{key} is stronger than {strongest}, where the formulas of EN 1992-1-1 end");
        let remedy = format!("Give {strongest:?}, which is on the safe side");
        return Err(settings.create_error(key, "out_of_range", &cause, &remedy));
    }
    settings.take_choice(key, "C35/45", &STRENGTH_CLASSES).map(Megapascals)
}

fn take_concrete(settings: &mut Settings) -> Result<Concrete> {
    let cylinder_strength = take_strength_class(settings)?;
    let fibres = settings.take_bool("lining.fibres", true)?;
    let annex = settings.take_choice("factors.annex", "finland", &Annex::NAMED)?;
    let [alpha_cc, alpha_ct] = if fibres { annex.with_fibres } else { annex.plain };
    Ok(Concrete {
        cylinder_strength,
        class_tensile: tensile_fractile(cylinder_strength),
        fibres,
        alpha_cc: settings.take_optional_number("factors.alpha_cc", ALPHA)?.unwrap_or(alpha_cc),
        alpha_ct: settings.take_optional_number("factors.alpha_ct", ALPHA)?.unwrap_or(alpha_ct),
        normal_stress: Megapascals(settings.take_number("lining.normal_stress_mpa", 0.0, NORMAL_STRESS)?),
        tested_tensile: settings
            .take_optional_number("lining.tensile_strength_mpa", TENSILE_STRENGTH)?
            .map(Megapascals),
        tested_flexural: settings
            .take_optional_number("lining.flexural_strength_mpa", FLEXURAL_STRENGTH)?
            .map(Megapascals),
    })
}

fn take_bolt(settings: &mut Settings) -> Result<RebarBolt> {
    let mut take = |key, default, limits| settings.take_number(key, default, limits);
    Ok(RebarBolt {
        diameter: Millimetres(take("bolts.diameter_mm", 25.0, Limits::new(8.0, 50.0, "mm"))?),
        yield_strength: Megapascals(take("bolts.yield_strength_mpa", 500.0, Limits::new(400.0, 600.0, "MPa"))?),
        grout_strength: Megapascals(take("bolts.grout_strength_mpa", 35.0, Limits::new(8.0, 50.0, "MPa"))?),
        bond_conditions: take("bolts.bond_conditions", 0.7, Limits::new(0.7, 1.0, ""))?,
        steel_factor: settings.take_number("factors.steel", 1.15, PARTIAL_FACTOR)?,
        length: settings.take_optional_number("bolts.length_m", Limits::new(0.5, 30.0, "m"))?.map(Metres),
    })
}

fn take_rules(settings: &mut Settings, fibres: bool) -> Result<CapacityRules> {
    let r10_5 = settings.take_optional_number("lining.r10_5", RESIDUAL_FACTOR)?;
    let factors = r10_5.zip(settings.take_optional_number("lining.r30_10", RESIDUAL_FACTOR)?);
    let choices = [
        ("residual", Some(Flexure::Residual)),
        ("elastic", Some(Flexure::Elastic)),
        ("holmgren", factors.map(|pair| Flexure::Holmgren(pair.into()))),
    ];
    let key = "capacity.flexure";
    let Some(flexure) = settings.take_choice(key, if fibres { "residual" } else { "elastic" }, &choices)? else {
        let cause = "Holmgren's capacity needs the residual factors";
        let remedy = "Give r10_5 and r30_10 under [lining]; `shotcrete lab beam` finds them";
        return Err(settings.create_error(key, "flexure_rule_invalid", cause, remedy));
    };
    if !fibres && flexure != Flexure::Elastic {
        let cause = "concrete without fibres carries nothing after it cracks";
        return Err(settings.create_error(
            key,
            "flexure_rule_invalid",
            cause,
            "Set flexure = \"elastic\", or leave it out",
        ));
    }
    let default_moment = if flexure == Flexure::Elastic { "elastic" } else { "yield-line" };
    Ok(CapacityRules {
        flexure,
        moment: settings.take_choice("capacity.moment", default_moment, &Moment::NAMED)?,
        bond: settings.take_choice("capacity.bond", "governing", &Bond::NAMED)?,
        bond_band: settings.take_optional_number("capacity.bond_band_mm", BOND_BAND)?.map(Millimetres),
    })
}
