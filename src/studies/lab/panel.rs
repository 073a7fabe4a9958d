//! A panel test's plastic moment, by yield lines, and its ductility (Uotinen 2011, sections 3.2, 4.2 and 5.1).

use super::series::{MIN_COUNT, Series, Side, series, validate_all};
use crate::model::design::Design;
use crate::studies::worked::Worked;
use serde::Serialize;
use shotcrete_core::error::{Error, Limits, Result};
use shotcrete_core::units::{DesignValue, KilonewtonMetresPerMetre, Kilonewtons, Megapascals, Millimetres};
use shotcrete_structural::capacity::{Step, depth_factor, section_moment};

/// A ductile panel's ultimate load is at least this many times its cracking load.
const MIN_DUCTILE_RATIO: f64 = 1.20;
const PEAK: Limits = Limits::new(1.0, 500.0, "kN");

/// A standard panel, and the yield lines that it is taken to fail by.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum PanelTest {
    /// The square panel of EN 14488-5, with its corners held down: F = 10 m.
    En14488,
    /// The same panel with its corners lifting: F = 8 m. It predicts a lower load, but gives a tested panel a higher moment.
    En14488Lifted,
    /// The round panel of ASTM C1550: F = 3√3 m.
    AstmC1550,
}

impl PanelTest {
    /// The thickness that the standard gives.
    pub fn thickness(self) -> Millimetres {
        Millimetres(if self == Self::AstmC1550 { 75.0 } else { 100.0 })
    }

    /// The peak load of a standard panel that cracks at a `tensile` strength (Uotinen eq. 21 to 23).
    pub fn cracking_load(self, tensile: Megapascals) -> Kilonewtons {
        let t = self.thickness();
        Kilonewtons(self.load_per_moment() * section_moment(Megapascals(tensile.0 * depth_factor(t)), t))
    }

    fn load_per_moment(self) -> f64 {
        [10.0, 8.0, 3.0 * 3f64.sqrt()][self as usize]
    }
}

/// The results of a set of panels. The values are from the mean peak load, unless they say otherwise.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Panel {
    /// The plastic moment.
    #[serde(rename = "moment_knm_per_m")]
    pub moment: KilonewtonMetresPerMetre,
    /// 6 m / t².
    #[serde(rename = "flexural_strength_mpa")]
    pub flexural_strength: Megapascals,
    /// The peak load that the same concrete would give in [`PanelTest::En14488`].
    #[serde(rename = "as_en_14488_kn")]
    pub as_en_14488: Kilonewtons,
    /// The same in [`PanelTest::En14488Lifted`].
    #[serde(rename = "as_en_14488_lifted_kn")]
    pub as_en_14488_lifted: Kilonewtons,
    /// The same in [`PanelTest::AstmC1550`].
    #[serde(rename = "as_astm_c1550_kn")]
    pub as_astm_c1550: Kilonewtons,
    /// The peak loads, if there are three or more.
    #[serde(rename = "peaks_kn")]
    pub peaks: Option<Series>,
    /// The plastic moment at their 5 % fractile, over the concrete's partial factor.
    #[serde(rename = "design_moment_knm_per_m")]
    pub design_moment: Option<DesignValue<KilonewtonMetresPerMetre>>,
}

/// Evaluates the `peaks` of panels of one `thickness`, which must be within 20 % of the standard's.
pub fn panel(test: PanelTest, peaks: &[Kilonewtons], thickness: Millimetres, design: &Design) -> Result<Worked<Panel>> {
    let standard = test.thickness().0;
    let limits = Limits::new(0.8 * standard, 1.2 * standard, "mm for this test");
    let t = Millimetres(limits.check("thickness", thickness.0)?);
    let peaks = validate_all("a peak load", PEAK, peaks.iter().map(|peak| peak.0))?;
    if peaks.is_empty() {
        return Err(Error::new("too_few_results", "there is no peak load", "Give one for each panel"));
    }
    let (mean, factor) = (peaks.iter().sum::<f64>() / peaks.len() as f64, test.load_per_moment());
    let moment = KilonewtonMetresPerMetre(mean / factor);
    let strength = Megapascals(moment.0 / section_moment(Megapascals(1.0), t));
    let tensile = Megapascals(strength.0 / depth_factor(t));
    let [square, lifted, round] =
        [PanelTest::En14488, PanelTest::En14488Lifted, PanelTest::AstmC1550].map(|test| test.cracking_load(tensile));
    let formula = "F = k (1.6 − t/1000) f_ct t²/6, with k = 10, 8 and 3√3";
    let mut working = vec![
        Step::new("Moment", ["m = F/10", "m = F/8", "m = F/(3√3)"][test as usize], "Uotinen 2011, table 4-2")
            .with_result(format!("{mean:.2} kN / {factor:.3}"), format!("{moment:.3}")),
        Step::new("Strength", "f = 6 m / t²", "Uotinen 2011, eq. 20")
            .with_result(format!("6 × {moment:.3} / ({t})²"), format!("{strength:.2}")),
        Step::new("Other panels", formula, "Uotinen 2011, eq. 21 to 26").with_result(
            format!("f_ct = {strength:.3} / {:.3}", depth_factor(t)),
            format!("EN 14488-5 {square:.1}, with lifting corners {lifted:.1}, ASTM C1550 {round:.1}"),
        ),
    ];
    let (mut peak_series, mut design_moment, mut warnings) = (None, None, Vec::new());
    if peaks.len() >= MIN_COUNT {
        let (statistics, gamma) = (series(&peaks, Side::Low)?, design.support.concrete_factor);
        let fractile = statistics.result.fractile;
        let moment = DesignValue(KilonewtonMetresPerMetre(fractile / factor / gamma));
        let step = Step::new("Design moment", "m_d = F_fractile / k / γc", "Uotinen 2011, 4.2");
        working.extend(statistics.working);
        working.push(step.with_result(format!("{fractile:.2} kN / {factor:.3} / {gamma}"), format!("{moment:.3}")));
        (peak_series, design_moment, warnings) = (Some(statistics.result), Some(moment), statistics.warnings);
    } else {
        warnings.push(format!("A design value needs at least {MIN_COUNT} panels."));
    }
    let caveat = "m = F/8 is a quarter more than m = F/10. Use it only if the cracks show that the corners lifted.";
    warnings.extend((test == PanelTest::En14488Lifted).then(|| caveat.into()));
    let headline =
        format!("Plastic moment {moment:.3}, from a mean peak of {mean:.1} kN; flexural strength {strength:.2}.");
    let result = Panel {
        moment,
        flexural_strength: strength,
        as_en_14488: square,
        as_en_14488_lifted: lifted,
        as_astm_c1550: round,
        peaks: peak_series,
        design_moment,
    };
    Ok(Worked { result, headline, working, warnings })
}

/// What one panel carried after it had cracked.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Ductility {
    /// The load at first crack.
    #[serde(rename = "cracking_load_kn")]
    pub cracking_load: Kilonewtons,
    /// The greatest load.
    #[serde(rename = "ultimate_load_kn")]
    pub ultimate_load: Kilonewtons,
    /// The second over the first.
    pub ratio: f64,
    /// Whether that is 1.20 or more.
    pub ductile: bool,
}

/// Compares a panel's `ultimate` load with its `cracking` load, which [`Curve::first_crack`](super::Curve::first_crack) finds.
pub fn ductility(cracking: Kilonewtons, ultimate: Kilonewtons) -> Result<Worked<Ductility>> {
    PEAK.check("a peak load", ultimate.0)?;
    // No fibres raise the load tenfold, so a lower one is in another unit.
    Limits::new(ultimate.0 / 10.0, ultimate.0, "kN, up to that panel's peak")
        .check("the load at first crack", cracking.0)?;
    let ratio = ultimate.0 / cracking.0;
    // Rounded down, so that a panel that falls short never shows the limit.
    let rounded = (100.0 * ratio + 1e-9).floor() / 100.0;
    let ductile = rounded >= MIN_DUCTILE_RATIO;
    let result = Ductility { cracking_load: cracking, ultimate_load: ultimate, ratio, ductile };
    let outcome = format!("{rounded:.2}: {}", if ductile { "ductile" } else { "NOT ductile" });
    let headline = format!("The ultimate load over the cracking load is {outcome}.");
    let step = Step::new("Ductility", "F_ultimate / F_crack ≥ 1.20", "Uotinen 2011, 5.1");
    let working = vec![step.with_result(format!("{ultimate:.2} / {cracking:.2}"), outcome)];
    Ok(Worked { result, headline, working, warnings: Vec::new() })
}
