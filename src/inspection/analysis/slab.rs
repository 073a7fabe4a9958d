//! The collapse load of one panel, with an estimate of its discretisation error.

use super::specimen::{PanelChoice, Specimen};
use crate::model::design::Design;
use glam::DVec2;
use ndarray::Array2;
use shotcrete_core::error::{Error, Limits, Result};
use shotcrete_core::map::ThicknessMap;
use shotcrete_core::units::{DesignValue, Kilonewtons, Millimetres};
use shotcrete_structural::capacity::Flexure;
use shotcrete_structural::mechanics::{
    CollapseResult, LOAD_TOLERANCE, MechanismFacet, Quad, SlabLoad, SlabModel, SlabSupport,
};
use std::path::Path;

const MESH: Limits = Limits::new(4.0, 150.0, "divisions");
/// With fewer divisions, the halved mesh is identical around the plates, which hides their error.
const MESH_ON_BOLTS: Limits = Limits::new(10.0, 100.0, "divisions on bolts");
/// Sufficient for a uniform slab.
const UNIFORM_SLAB_MESH: usize = 17;
/// The default mesh has at least this many divisions along its longer side, and at most this many cells.
const MIN_DIVISIONS: f64 = 28.0;
const MAX_CELLS: f64 = 5200.0;
/// The error halves with the element size, so it is about the last change of load. This is the safety factor on that.
const ERROR_MARGIN: f64 = 1.5;
/// A larger relative error causes one refinement, and then a warning.
const MAX_RELATIVE_ERROR: f64 = 0.1;

/// How to analyse a slab.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct SlabOptions {
    /// Which panel.
    pub panel: PanelChoice,
    /// Its supports.
    pub support: SlabSupport,
    /// Its load.
    pub load: SlabLoad,
    /// The divisions along its longer side, from 4 to 150, or on bolts from 10 to 100. By default the mesh follows the map's cells.
    pub mesh: Option<usize>,
}

/// A slab at collapse.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct SlabCollapse {
    /// The whole load at which the slab becomes a mechanism.
    pub load: DesignValue<Kilonewtons>,
    /// How far that may be from the load of an infinitely fine mesh: an estimate, from one half as fine.
    pub error: Kilonewtons,
    /// Warning messages.
    pub warnings: Vec<String>,
    pub(crate) specimen: Specimen,
    pub(crate) slab: SlabModel,
    pub(crate) divisions: [usize; 2],
    pub(crate) mechanism: Vec<MechanismFacet>,
}

/// Finds the plastic collapse load of a slab whose moment capacity follows its thickness.
///
/// ```
/// use shotcrete::units::{Metres, Millimetres};
/// use shotcrete::{SlabLoad, SlabOptions, ThicknessMap};
/// let map = ThicknessMap::from_fn([34, 34], Metres(0.05), |_, _| Some(Millimetres(75.0)))?;
/// let mut options = SlabOptions::default();
/// options.load = SlabLoad::Uniform;
/// // 24 m, with m = 1.875 kNm a metre.
/// assert!((shotcrete::slab(&map, &options)?.load.get().0 - 45.0).abs() < 0.1);
/// # Ok::<(), shotcrete::Error>(())
/// ```
pub fn slab(map: &ThicknessMap, options: &SlabOptions) -> Result<SlabCollapse> {
    analyse_slab(Specimen::from_choice(map, &options.panel)?, options)
}

/// The same for a table of `chainage_m`, `arc_m` and `thickness_mm` at cell centres.
pub fn slab_file(path: impl AsRef<Path>, options: &SlabOptions) -> Result<SlabCollapse> {
    analyse_slab(Specimen::read(path.as_ref(), &options.panel)?, options)
}

/// The slab of `design` on `outline`. A brittle lining is an error.
pub(crate) fn build_slab(outline: Quad, design: &Design, support: SlabSupport, load: SlabLoad) -> Result<SlabModel> {
    if design.support.rules.flexure == Flexure::Elastic {
        let cause = "the design takes the lining to be brittle, so it has no plastic collapse load";
        let remedy = "Use `shotcrete capacity` for its elastic limit, or give it fibres and a residual strength";
        let error = Error::new("design_not_applicable", cause, remedy);
        return Err(design.file.iter().fold(error, |error, file| error.in_file(file)));
    }
    Ok(SlabModel { outline, support, load, inset: design.band.inset.0, plate_radius: design.support.plate.0 / 2e3 })
}

pub(crate) fn compute_moments(thickness: &Array2<f64>, design: &Design) -> Array2<f64> {
    thickness.mapv(|t| design.support.moment_capacity(Millimetres(t)))
}

/// Ignores `options.panel`, from which `specimen` was made.
pub(crate) fn analyse_slab(specimen: Specimen, options: &SlabOptions) -> Result<SlabCollapse> {
    let (map, sides) = (&specimen.map, specimen.outline.sides());
    let slab = build_slab(specimen.outline, &specimen.design, options.support, options.load)?;
    let cells = (sides / map.grid.cell).round().max(DVec2::ONE);
    let limits = if options.support == SlabSupport::Bolts { MESH_ON_BOLTS } else { MESH };
    // A mesh that follows the cells keeps a thin groove at its full depth.
    let mut mesh = match options.mesh {
        Some(count) => sides * limits.check("mesh", count as f64)? / sides.max_element(),
        None if cells.element_product() > MAX_CELLS => cells / (cells.element_product() / MAX_CELLS).sqrt().ceil(),
        None => cells * (MIN_DIVISIONS / cells.max_element()).ceil(),
    };
    let divisions = |mesh: DVec2| mesh.to_array().map(|count| (count.round() as usize).max(2));
    let moments = compute_moments(&map.thickness, &specimen.design);
    let solve = |mesh: DVec2| slab.build_mesh(divisions(mesh), &map.grid)?.solve_collapse(moments.view());
    let estimate_error =
        |pair: &[CollapseResult; 2]| ERROR_MARGIN * (pair[1].load - pair[0].load).abs() + LOAD_TOLERANCE * pair[1].load;
    let is_unconverged = |pair: &[CollapseResult; 2]| estimate_error(pair) > MAX_RELATIVE_ERROR * pair[1].load;

    let (coarse, fine) = rayon::join(|| solve(mesh / 2.0), || solve(mesh));
    let mut pair = [coarse?, fine?];
    // The grading round bolt plates would make a doubled mesh take minutes.
    let may_refine = options.mesh.is_none() && options.support != SlabSupport::Bolts;
    if may_refine && is_unconverged(&pair) && 4.0 * mesh.element_product() <= MAX_CELLS {
        mesh *= 2.0;
        let [_, fine] = pair;
        pair = [fine, solve(mesh)?];
    }

    let zero_load = match moments.iter().any(|&m| m > 0.0) {
        true => "The slab carries nothing: the load stands on bare rock, or on lining that bare rock cuts loose.",
        false => "The slab carries nothing: it has no thickness or no residual strength.",
    };
    let coarse = "The mesh is coarser than the map, so a groove narrower than its cells may not show in full.";
    let unconverged = "The load is still changing with the mesh. Increase the option `mesh`.";
    let mut warnings = specimen.warnings.clone();
    warnings.extend(is_unconverged(&pair).then(|| unconverged.into()));
    warnings.extend(mesh.round().cmplt(cells).any().then(|| coarse.into()));
    warnings.extend((pair[1].load == 0.0).then(|| zero_load.into()));
    let (error, [_, CollapseResult { load, mechanism }]) = (Kilonewtons(estimate_error(&pair)), pair);
    let load = DesignValue(Kilonewtons(load));
    Ok(SlabCollapse { load, error, warnings, specimen, slab, divisions: divisions(mesh), mechanism })
}

impl SlabCollapse {
    /// The collapse load in kN of the same slab on `support`, with a uniform `thickness`.
    pub(crate) fn compute_uniform_load(&self, thickness: Millimetres, support: SlabSupport) -> Result<f64> {
        let (grid, design) = (&self.specimen.map.grid, &self.specimen.design);
        let moments = Array2::from_elem(grid.shape, design.support.moment_capacity(thickness));
        let slab = SlabModel { support, ..self.slab }.build_mesh([UNIFORM_SLAB_MESH; 2], grid)?;
        Ok(slab.solve_collapse(moments.view())?.load)
    }
}
