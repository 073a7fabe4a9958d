//! Excludes the unchanged stretches, so that only the new lining is assessed.

use super::aligner::AlignedScans;
use super::regions::MeasuredRegions;
use super::request::{Context, MeasureRequest};
use super::roughness::detect_skipped_ring;
use super::scan_pair::ScanPair;
use crate::model::region::{CellClass, Region, Stretch};
use crate::model::verdict::Diagnostic;
use shotcrete_core::error::Result;
use shotcrete_core::units::{Metres, SquareMetres};
use shotcrete_pointcloud::excavation::SurfaceClass;
use shotcrete_pointcloud::thickness::CellStatus;

/// A shorter unchanged stretch, in metres, is the ragged end of the scans, and is assessed with the lining.
const MIN_STRETCH: f64 = 0.5;
/// An end wall that is further than this from the new lining, in metres, is not this round's face. It is three rounds.
const MAX_FACE_DISTANCE: f64 = 15.0;
/// Minimum drift, as a fraction of the scanner's noise. A moving scanner drifts more than the fit's residual shows.
const MIN_DRIFT_FRACTION: f64 = 0.4;

/// Marks the unchanged stretches, and adds the drift that they show to every uncertainty. Also returns that drift.
pub(super) fn exclude_unchanged(
    mut aligned: AlignedScans,
    pair: &ScanPair,
    &Context { request, .. }: &Context,
) -> Result<(AlignedScans, Option<f64>)> {
    let AlignedScans { measured, change, registration, .. } = &mut aligned;
    if request.stable.is_some() {
        // The fit's residual already contains the visible drift, so only the minimum is added.
        add_drift(measured, 0.0);
        return Ok((aligned, None));
    }
    let reference = &measured.reference;
    let Some(excavation) = measured.excavation.as_ref().filter(|_| change.has_data() && reference.is_tunnel()) else {
        return Ok((aligned, None));
    };
    let grid = measured.regions[0].map.grid;
    let scanned = Stretch { from: grid.origin.x, to: grid.end().x };
    let fit_drift = registration.as_ref().and_then(|_| change.estimate_drift(&change.select_windows(), None));
    let new_lining = change.find_new_lining(fit_drift.unwrap_or(0.0));
    let face = excavation.samples.iter().find(|sample| sample.class == SurfaceClass::Face);
    let face = face.map(|sample| reference.unroll(sample.point).position.x);
    let (job, mut stretches) = (pair.job(request.method, registration.as_ref()), Vec::new());
    for side in new_lining.into_iter().flat_map(|new| RoundSide::list_both(new, scanned, request.lined_to)) {
        let Some(stretch) = side.find_unchanged(scanned, face).filter(|&range| !is_unlined(range, request)) else {
            continue;
        };
        let (area, is_lined) = (compute_area(&measured.regions, stretch), request.round || side.lined_to.is_some());
        measured.diagnostics.push(Diagnostic::Unchanged { stretch: [stretch.from, stretch.to], area, is_lined });
        if is_lined
            && side.lined_to.is_none()
            && let Some(is_rock) = detect_skipped_ring(&job, excavation, reference, side.edge, side.outwards)?
        {
            measured.diagnostics.push(Diagnostic::PossibleSkippedRing { chainage: Metres(side.edge), is_rock });
        }
        stretches.push(stretch);
    }
    if new_lining.is_none() {
        measured.diagnostics.push(Diagnostic::NothingSprayed);
        stretches.push(scanned);
    }
    let drift = change.estimate_drift(&stretches, new_lining);
    if !stretches.is_empty() {
        drift.into_iter().for_each(|drift| add_drift(measured, drift));
        clear_stretches(measured, &stretches, registration.is_some(), request.prior.is_some());
    }
    measured.regions[0].extent.stable = stretches;
    Ok((aligned, drift))
}

/// The scanned range beyond one end of the new lining. `outwards` is ±1, and the other fields are chainages.
struct RoundSide {
    edge: f64,
    far: f64,
    outwards: f64,
    /// The end of the earlier lining, if it was given and lies on this side.
    lined_to: Option<f64>,
}

impl RoundSide {
    fn list_both(new: Stretch, scanned: Stretch, lined_to: Option<Metres>) -> [Self; 2] {
        [(new.from, scanned.from, -1.0), (new.to, scanned.to, 1.0)].map(|(edge, far, outwards)| {
            let lined_to = lined_to.map(|at| at.0).filter(|at| (at - new.from.midpoint(new.to)) * outwards > 0.0);
            Self { edge, far, outwards, lined_to }
        })
    }

    /// The stretch to exclude on this side, if any. `face` is the chainage of the working face.
    fn find_unchanged(&self, scanned: Stretch, face: Option<f64>) -> Option<Stretch> {
        let Self { edge, far, outwards, lined_to } = *self;
        // What lies between the new lining and the face is bare rock.
        let is_on_this_side = |face: f64| (face - far).abs() < (scanned.to - scanned.from) / 2.0;
        let is_at_face = face.is_some_and(|face| is_on_this_side(face) && (face - edge).abs() < MAX_FACE_DISTANCE);
        // So is what lies between it and the known end of the earlier lining.
        let near = lined_to.filter(|&at| (at - edge) * outwards > 0.0).unwrap_or(edge);
        let is_excluded = !is_at_face && (far - near) * outwards >= MIN_STRETCH;
        is_excluded.then(|| Stretch { from: near.min(far), to: near.max(far) })
    }
}

/// Whether the design already says that the centre of `stretch` is not to be lined.
fn is_unlined(stretch: Stretch, request: &MeasureRequest) -> bool {
    let mut zones = request.design.zones.iter().filter(|zone| zone.is_located && !zone.lined);
    zones.any(|zone| (zone.chainage[0]..zone.chainage[1]).contains(&stretch.from.midpoint(stretch.to)))
}

/// `drift` is in metres.
fn add_drift(measured: &mut MeasuredRegions, drift: f64) {
    let added = (1e3 * drift.max(MIN_DRIFT_FRACTION * measured.noise())) as f32;
    let layers = measured.regions.iter_mut().flat_map(|region| &mut region.map.uncertainty);
    layers.flatten().for_each(|sd| *sd = sd.hypot(added));
}

fn clear_stretches(measured: &mut MeasuredRegions, stretches: &[Stretch], is_registered: bool, keeps_readings: bool) {
    let main = measured.regions[0].map.grid;
    for (region, statuses) in measured.regions.iter_mut().zip(&mut measured.statuses) {
        for index in region.map.grid.indices() {
            let at = region.chainage(region.map.grid.centre(index)).min(main.end().x - main.cell.x).max(main.origin.x);
            if stretches.iter().any(|stretch| stretch.contains(at)) {
                if !keeps_readings {
                    region.map.clear_cell(index);
                }
                // Without registration, negative thickness there is still evidence of a survey error.
                if statuses[index] != CellStatus::Negative || is_registered {
                    statuses[index] = CellStatus::None;
                }
            }
        }
    }
}

/// The area of walls and roof within `stretch`.
fn compute_area(regions: &[Region], stretch: Stretch) -> SquareMetres {
    let area = |region @ Region { map, extent, .. }: &Region| {
        let is_counted = |at| extent.class_at(at) == CellClass::Own && stretch.contains(region.chainage(at));
        map.grid.indices().filter(|&index| is_counted(map.grid.centre(index))).count() as f64 * map.grid.cell_area()
    };
    SquareMetres(regions.iter().map(area).sum())
}

#[test]
fn rock_before_the_face_or_beyond_the_declared_earlier_lining_is_never_excluded() {
    let stretch = |from, to| Stretch { from, to };
    let find_unchanged = |face, lined_to| {
        let sides = RoundSide::list_both(stretch(7.0, 10.0), stretch(0.0, 12.0), lined_to);
        sides.map(|side| side.find_unchanged(stretch(0.0, 12.0), face))
    };
    assert_eq!(find_unchanged(None, None), [Some(stretch(0.0, 7.0)), Some(stretch(10.0, 12.0))]);
    assert_eq!(find_unchanged(Some(12.0), Some(Metres(5.0))), [Some(stretch(0.0, 5.0)), None]);
    assert_eq!(find_unchanged(Some(12.0), Some(Metres(0.4))), [None, None]);
}
