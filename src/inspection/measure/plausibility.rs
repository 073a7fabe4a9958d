//! Plausibility checks of a measured map: survey error, a wrong unit, or relief that the scan did not resolve.

use super::exclusions::{locate_cells, median_location};
use super::regions::MeasuredRegions;
use super::request::MeasureRequest;
use crate::model::region::Region;
use crate::model::verdict::{Diagnostic, MIN_REPORTED_AREA};
use glam::{DVec2, DVec3};
use itertools::iproduct;
use shotcrete_core::stats::median;
use shotcrete_core::units::{Millimetres, SquareMetres};
use shotcrete_pointcloud::registration::Registration;
use shotcrete_pointcloud::spatial::KdTree;
use shotcrete_pointcloud::thickness::{CellStatus, DOUBLING_STEP, MAX_SCANNER_NOISE};

/// A difference between the two walls that spraying alone seldom gives: in millimetres, and as a fraction of their sum.
const MAX_ASYMMETRY: f64 = 25.0;
const MAX_ASYMMETRY_FRACTION: f64 = 0.12;
/// Signs of feet that are read as metres: thickness over the required one, noise in millimetres, and width in metres.
const FEET_THICKNESS_RATIO: f64 = 2.4;
const FEET_NOISE: f64 = 4.5;
const FEET_WIDTH: f64 = 12.0;
/// A tunnel that reads narrower than this, in metres, would be too small to work in if the scans were in feet.
const MIN_FEET_WIDTH: f64 = 8.0;
/// A registration that leaves a greater standard deviation anywhere, in millimetres, verifies nothing.
const MAX_REGISTRATION_SD: f64 = 5.0;
/// Thicker than this, in millimetres, a stable stretch has been sprayed.
const MAX_STABLE_THICKNESS: f64 = 10.0;

pub(super) fn diagnose(
    measured: &MeasuredRegions,
    registration: Option<&Registration>,
    unit_assumed: bool,
    request @ &MeasureRequest { design, stable, .. }: &MeasureRequest,
) -> impl Iterator<Item = Diagnostic> {
    let is_fitted = stable.is_some() || registration.is_some() && request.control.is_none();
    let fits = measured.summarise_fits();
    let [rock, lining] = fits.map(|fit| Millimetres(1e3 * fit.noise));
    let has_fine_relief = rock.0 > 1.3 * lining.0.max(1e3 * f64::from(MAX_SCANNER_NOISE));
    // With bolts, their spacing reveals a wrong unit.
    let may_be_feet = unit_assumed && !request.has_bolts;
    let diagnostics = [
        registration.map_or(Some(Diagnostic::NotRegistered), diagnose_unconstrained),
        registration.and_then(|registration| diagnose_weak_registration(measured, registration)),
        diagnose_negative(measured, is_fitted),
        diagnose_doubling(measured),
        stable.map(|stable| Diagnostic::StableNotAssessed { stretch: [stable.from, stable.to] }),
        stable.and_then(|_| diagnose_stable_stretch(&measured.regions[0], design.mean_spacing().0)),
        diagnose_asymmetry(measured).filter(|_| !is_fitted),
        fits[0].has_mesh.then_some(Diagnostic::WireMesh { role: "rock" }),
        fits[1].has_mesh.then_some(Diagnostic::WireMesh { role: "lining" }),
        has_fine_relief.then_some(Diagnostic::UnresolvedRelief { rock, lining }),
        may_be_feet.then(|| diagnose_feet(measured, lining, design.required_thickness())).flatten(),
    ];
    diagnostics.into_iter().flatten()
}

fn diagnose_unconstrained(Registration { basis, unconstrained: motions, .. }: &Registration) -> Option<Diagnostic> {
    (!motions.is_empty()).then(|| Diagnostic::UnconstrainedMotions { basis: basis.clone(), motions: motions.clone() })
}

/// An error in rotation grows with distance, so it is greatest in the first or the last assessed row.
fn diagnose_weak_registration(measured: &MeasuredRegions, registration: &Registration) -> Option<Diagnostic> {
    let (grid, extent) = (&measured.regions[0].map.grid, &measured.regions[0].extent);
    let chainage = |row: usize| grid.centre([row, 0]).x;
    let mut assessed = (0..grid.shape[0]).filter(|&row| !extent.is_stable(chainage(row), chainage(row)));
    let cells = iproduct!([assessed.next(), assessed.next_back()].into_iter().flatten(), 0..grid.shape[1]);
    let rays = cells.map(|index| measured.reference.ray_at(grid.centre(index.into())));
    let variance = rays.map(|ray| registration.variance(ray.origin, ray.direction)).fold(0.0, f64::max);
    let sd = Millimetres(1e3 * variance.sqrt());
    (sd.0 > MAX_REGISTRATION_SD).then(|| Diagnostic::WeakRegistration { basis: registration.basis.clone(), sd })
}

fn diagnose_negative(measured: &MeasuredRegions, registered: bool) -> Option<Diagnostic> {
    let (area, locations) = locate_cells(measured, CellStatus::Negative);
    let at = median_location(&locations).filter(|_| area >= MIN_REPORTED_AREA)?;
    Some(Diagnostic::NegativeThickness { area: SquareMetres(area), at, registered })
}

/// The edge of an object doubles the surface at isolated cells. Misregistered stations double it over whole areas.
fn diagnose_doubling(measured: &MeasuredRegions) -> Option<Diagnostic> {
    let (_, mut locations) = locate_cells(measured, CellStatus::Doubled);
    let tree = KdTree::new(locations.iter().map(|location| location.position.extend(0.0)));
    locations.retain(|location| tree.find_within(location.position.extend(0.0), 1.5 * DOUBLING_STEP).len() > 3);
    let area = locations.len() as f64 * DOUBLING_STEP * DOUBLING_STEP;
    let at = median_location(&locations).filter(|_| area >= 2.0 * MIN_REPORTED_AREA)?;
    Some(Diagnostic::DoubledLining { area: SquareMetres(area), at })
}

fn diagnose_stable_stretch(main @ Region { map, extent, .. }: &Region, spacing: f64) -> Option<Diagnostic> {
    let cells = extent.stable.iter().flat_map(|stable| map.iter_cells(map.grid.find_rows(stable.from, stable.to)));
    let sprayed = cells.filter(|cell| cell.thickness.0 > MAX_STABLE_THICKNESS);
    let locations: Vec<_> = sprayed.map(|cell| main.locate(cell.map_position())).collect();
    let area = locations.len() as f64 * map.grid.cell_area();
    let at = median_location(&locations).filter(|_| area >= spacing * spacing)?;
    Some(Diagnostic::SprayedStableStretch { area: SquareMetres(area), at })
}

/// A sideways survey error adds to one wall what it subtracts from the other.
fn diagnose_asymmetry(MeasuredRegions { reference, regions, .. }: &MeasuredRegions) -> Option<Diagnostic> {
    let map = &regions[0].map;
    let centre = map.grid.origin.x + map.grid.size().x / 2.0;
    let right = reference.forward_at(centre).cross(DVec3::Z).normalize_or_zero();
    let facing = |j: usize| reference.ray_at(DVec2::new(centre, map.grid.centre([0, j]).y)).direction.dot(right);
    let wall_mean = |side: f64| {
        let columns = (0..map.shape()[1]).filter(|&j| side * facing(j) > 0.8).map(|j| map.thickness.column(j));
        let values: Vec<_> = columns.flatten().copied().filter(|t| !t.is_nan()).collect();
        let count = values.len() as f64;
        (count * map.grid.cell_area() > 10.0).then(|| Millimetres(values.iter().sum::<f64>() / count))
    };
    let (left, right) = (wall_mean(1.0)?, wall_mean(-1.0)?);
    let limit = MAX_ASYMMETRY.max(MAX_ASYMMETRY_FRACTION * (left.0 + right.0));
    ((left.0 - right.0).abs() > limit).then_some(Diagnostic::AsymmetricWalls { left, right })
}

/// Reading feet as metres multiplies the tunnel's width, the scanner's noise and the thickness by 3.28. One large value
/// is reported. Two prevent a pass, as does more noise than any scanner has.
fn diagnose_feet(measured: &MeasuredRegions, noise: Millimetres, required: Millimetres) -> Option<Diagnostic> {
    let values = measured.regions.iter().flat_map(|region| region.map.measured_values());
    let (thickness, width) = (Millimetres(median(values.step_by(7)).unwrap_or(0.0)), measured.reference.width());
    let signs = [thickness.0 > FEET_THICKNESS_RATIO * required.0, noise.0 > FEET_NOISE, width > Some(FEET_WIDTH)];
    let sign_count = signs.into_iter().filter(|&sign| sign).count();
    let is_likely = sign_count >= 2 || noise.0 > 1e3 * f64::from(MAX_SCANNER_NOISE);
    let is_possible = (is_likely || sign_count > 0) && !width.is_some_and(|width| width < MIN_FEET_WIDTH);
    is_possible.then_some(Diagnostic::PossiblyFeet { thickness, noise, is_likely })
}
