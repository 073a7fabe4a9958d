//! A beam in four-point bending: toughness indices, residual factors and residual strength.

use super::Curve;
use crate::studies::worked::Worked;
use glam::DVec2;
use serde::Serialize;
use shotcrete_core::error::{Error, Limits, Result};
use shotcrete_core::units::{Kilonewtons, Megapascals, Millimetres};
use shotcrete_structural::capacity::Step;
use shotcrete_structural::mechanics::numeric::find_crossing;

/// The linear part is fitted between these fractions of the peak: above the seating, and under any first crack.
const LINEAR_RANGE: [f64; 2] = [0.15, 0.4];
/// The curve has left that line when its load is this fraction under it.
const LINEAR_TOLERANCE: f64 = 0.05;
/// A beam that ends under this fraction of its peak has broken, and would have absorbed no more work.
const BROKEN_FRACTION: f64 = 0.02;
/// The residual strength is the minimum from this deflection on, in millimetres.
const RESIDUAL_FROM: f64 = 0.5;
const CRACKING: Limits = Limits::new(0.3, 30.0, "MPa: check the load's unit and the beam's size");

/// A beam that is loaded at its third points. The default is that of EN 14488-3.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct BeamOptions {
    /// Between the supports.
    pub span: Millimetres,
    /// The section's width.
    pub width: Millimetres,
    /// The section's depth.
    pub depth: Millimetres,
    /// The load at first crack, in place of the one found from the curve.
    pub first_crack: Option<Kilonewtons>,
    /// The deflection up to which the residual strength must hold.
    pub residual_to: Millimetres,
}

impl Default for BeamOptions {
    fn default() -> Self {
        let [span, width, depth, residual_to] = [450.0, 125.0, 75.0, 2.0].map(Millimetres);
        Self { span, width, depth, first_crack: None, residual_to }
    }
}

/// The results of one beam. `None` means that the test ended too early.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Beam {
    /// The deflection at first crack, without the seating.
    #[serde(rename = "first_crack_mm")]
    pub first_crack: Millimetres,
    /// The stress at first crack.
    #[serde(rename = "flexural_strength_mpa")]
    pub flexural_strength: Megapascals,
    /// The least stress from 0.5 mm to the options' deflection.
    #[serde(rename = "residual_strength_mpa")]
    pub residual_strength: Option<Megapascals>,
    /// The work up to 3 times the deflection at first crack, over the work up to it.
    pub i5: Option<f64>,
    /// The same up to 5.5 times.
    pub i10: Option<f64>,
    /// The same up to 15.5 times.
    pub i30: Option<f64>,
    /// 20 (I10 − I5), which is 100 for a perfectly plastic beam.
    pub r10_5: Option<f64>,
    /// 5 (I30 − I10).
    pub r30_10: Option<f64>,
}

/// Evaluates one beam's curve (Bjureland et al. 2020, eq. 8 and 9).
pub fn beam(curve: &Curve, options: &BeamOptions) -> Result<Worked<Beam>> {
    let BeamOptions { span, width, depth, residual_to, .. } = *options;
    for (name, size) in [("span", span), ("width", width), ("depth", depth)] {
        Limits::new(10.0, 3000.0, "mm").check(name, size.0)?;
    }
    Limits::new(0.6, 50.0, "mm").check("the residual deflection", residual_to.0)?;
    let (origin, compliance) = fit_linear_part(curve)?;
    let load = match options.first_crack {
        Some(load) => Limits::new(0.01, curve.peak().0, "kN").check("the first crack", load.0)?,
        None => find_cracking_load(curve, origin, compliance),
    };
    let stress = |load: f64| Megapascals(1e3 * load * span.0 / (width.0 * depth.0.powi(2)));
    let rounded = (100.0 * stress(load).0).round() / 100.0;
    CRACKING.check("the stress at first crack", rounded).map_err(|error| curve.add_file(error))?;

    let (crack, end) = (load * compliance, curve.last_point());
    let is_broken = end.y < BROKEN_FRACTION * curve.peak().0;
    let reached = |deflection: f64| is_broken || end.x >= origin + deflection - 1e-9;
    let elastic = load * crack / 2.0;
    let work_to = |to: f64| reached(to).then(|| elastic + curve.integrate_work(origin + crack, origin + to));
    let work = [3.0, 5.5, 15.5].map(|times| work_to(times * crack));
    let [i5, i10, i30] = work.map(|work| work.map(|work| work / elastic));
    let [r10_5, r30_10] = [(20.0, i5, i10), (5.0, i10, i30)].map(|(scale, from, to)| Some(scale * (to? - from?)));
    let ends_within = end.x < origin + residual_to.0 - 1e-9;
    // The final unloading is caused by the machine, and is skipped.
    let segments = curve.clip_segments(origin + RESIDUAL_FROM, origin + residual_to.0);
    let loads = segments.filter(|[a, b]| a.x < b.x || a.x < end.x).flatten().map(|point| point.y);
    let min_load = loads.fold(if ends_within { 0.0 } else { f64::INFINITY }, f64::min);
    let residual = reached(residual_to.0).then_some(min_load.max(0.0));
    let (first_crack, flexural_strength, residual_strength) = (Millimetres(crack), stress(load), residual.map(stress));
    let result = Beam { first_crack, flexural_strength, residual_strength, i5, i10, i30, r10_5, r30_10 };

    let section = |load: Option<f64>| format!("{} kN × {span} / ({width} × ({depth})²)", format_value(load, 2));
    let source = "Bjureland et al. 2020, 3.3.2";
    let step = Step::new("First crack", "f = P L / (b d²)", "ours: where the curve leaves its straight part");
    let cracking = format!("{flexural_strength:.2}, at {first_crack:.4}");
    let mut working = vec![step.with_result(section(Some(load)), cracking)];
    let [i5, i10, i30] = [i5, i10, i30].map(|index| format_value(index, 2));
    let [r10_5, r30_10] = [r10_5, r30_10].map(|factor| format_value(factor, 1));
    let indices = [("I5", "W(3 δ) / W(δ)", &i5), ("I10", "W(5.5 δ) / W(δ)", &i10), ("I30", "W(15.5 δ) / W(δ)", &i30)];
    for ((name, formula, index), work) in indices.into_iter().zip(work) {
        let numbers = format!("{} J / {elastic:.3} J", format_value(work, 3));
        working.push(Step::new(name, formula, source).with_result(numbers, index.clone()));
    }
    let strength = format_value(residual_strength, 2);
    let headline =
        format!("First crack at {flexural_strength:.2}; R10/5 {r10_5}, R30/10 {r30_10}; residual strength {strength}.");
    working.extend([
        Step::new("R10/5", "20 (I10 − I5)", source).with_result(format!("20 × ({i10} − {i5})"), r10_5),
        Step::new("R30/10", "5 (I30 − I10)", source).with_result(format!("5 × ({i30} − {i10})"), r30_10),
        Step::new("Residual", "P L / (b d²), at the least load from 0.5 mm on", "ours")
            .with_result(format!("{}, up to {residual_to}", section(residual)), strength),
    ]);
    let early = (result.i30.is_none() || residual.is_none()).then(|| {
        format!("The test ends under load at {:.2} mm, too early for every value to be found.", end.x - origin)
    });
    // The indices scale with the deflection at first crack, which a gauge on the machine's frame overstates.
    let modulus = 23.0 * span.0.powi(3) / (108.0 * width.0 * depth.0.powi(3) * compliance);
    let soft = (!(10.0..80.0).contains(&modulus)).then(|| {
        format!("The straight part gives a modulus of {modulus:.1} GPa, which is not concrete's. The indices need the beam's own deflection, in millimetres.")
});
    Ok(Worked { result, headline, working, warnings: early.into_iter().chain(soft).collect() })
}

fn format_value(value: Option<impl std::fmt::Display>, decimals: usize) -> String {
    value.map_or("not reached".into(), |value| format!("{value:.decimals$}"))
}

impl Curve {
    /// The load at first crack, where the curve leaves its straight start for good.
    pub fn first_crack(&self) -> Result<Kilonewtons> {
        let (origin, compliance) = fit_linear_part(self)?;
        Ok(Kilonewtons(find_cracking_load(self, origin, compliance)))
    }
}

/// Least-squares fit of the linear part: its deflection at zero load, and its compliance in mm/kN.
fn fit_linear_part(curve: &Curve) -> Result<(f64, f64)> {
    let ([low, high], peak) = (LINEAR_RANGE, curve.peak().0);
    let point_at = |load| Some(DVec2::new(find_crossing(curve.points.iter().map(|p| (p.x, p.y)), load)?, load));
    let points: Vec<_> = (0..=20).filter_map(|k| point_at(peak * (low + (high - low) * f64::from(k) / 20.0))).collect();
    let centroid = points.iter().sum::<DVec2>() / points.len() as f64;
    let sums: DVec2 = points.iter().map(|&point| (point - centroid) * (point.y - centroid.y)).sum();
    let compliance = Some(sums.x / sums.y).filter(|&compliance| compliance > 1e-9).ok_or_else(|| {
        let remedy = "Log the deflection from the start of the test, to 0.001 mm";
        curve.add_file(Error::new("curve_invalid", "the curve has no straight, rising start", remedy))
    })?;
    Ok((centroid.x - compliance * centroid.y, compliance))
}

/// The maximum load up to the last point on the fitted line. Searching from the end tolerates noise near the start.
fn find_cracking_load(curve: &Curve, origin: f64, compliance: f64) -> f64 {
    let is_on_line = |p: &DVec2| p.y > 0.0 && p.y >= (1.0 - LINEAR_TOLERANCE) * (p.x - origin) / compliance;
    let last = curve.points.iter().rposition(is_on_line).unwrap_or(0);
    curve.points[..=last].iter().map(|point| point.y).fold(0.0, f64::max)
}
