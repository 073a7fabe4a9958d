//! One panel cut from a map, with no gaps left in it.

use crate::model::design::{BOLT_SPACING, Design};
use crate::model::verdict::{Assessment, MIN_COVERAGE};
use glam::DVec2;
use ndarray::Array2;
use shotcrete_core::error::{Error, Limits, Result};
use shotcrete_core::map::{Grid, ThicknessMap, table};
use shotcrete_core::units::{Metres, SquareMetres};
use shotcrete_structural::capacity::PanelShape;
use shotcrete_structural::mechanics::Quad;
use shotcrete_structural::panel::Footprint;
use std::collections::VecDeque;
use std::path::{Path, PathBuf};

/// The margin of lining that is kept around a panel, in metres, because bond acts outside the block.
pub(crate) const PANEL_MARGIN: f64 = 0.6;
const SIDE: Limits = Limits::new(0.1, BOLT_SPACING.max, "m");
const COORDINATE: Limits = Limits::new(-1e7, 1e7, "m");

/// How to fill a panel's gaps. The result states the filled area.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum GapFill {
    /// Bare rock, which is on the safe side.
    Bare,
    /// The nearest measured cell, which is a guess. At least 80 % of the panel must be measured.
    Nearest,
}

/// Which panel of a map to analyse, and by what design. By default the whole map is the panel.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct PanelChoice {
    /// The strengths, the bolts and the block.
    pub design: Design,
    /// The chainage and the arc of the centre of a panel of the design's bolt pattern.
    pub centre: Option<[Metres; 2]>,
    /// Without it, a panel with gaps is refused.
    pub fill: Option<GapFill>,
}

#[derive(Debug, Clone)]
pub(crate) struct Specimen {
    /// The panel and its margin. Gaps outside the panel are bare rock.
    pub map: ThicknessMap,
    pub outline: Quad,
    pub design: Design,
    /// The minimum rule on this same thickness.
    pub rule: Assessment,
    pub filled: Option<(GapFill, SquareMetres)>,
    /// The area of the gaps in the margin, which count as bare rock.
    pub bare_around: SquareMetres,
    pub file: Option<PathBuf>,
    pub warnings: Vec<String>,
}

impl Specimen {
    pub fn read(path: &Path, choice: &PanelChoice) -> Result<Self> {
        let (map, diagnostics) = table::read_largest_region(path)?;
        let mut specimen = Self::from_choice(&map, choice).map_err(|error| error.in_file(path))?;
        specimen.warnings.extend(diagnostics.iter().map(ToString::to_string));
        Ok(Self { file: Some(path.to_owned()), ..specimen })
    }

    pub fn from_choice(map: &ThicknessMap, choice: &PanelChoice) -> Result<Self> {
        let (spacing, size) = (choice.design.panel_size(), map.grid.size());
        let mut warnings = choice.design.format_panel_warnings();
        let outline = if let Some([chainage, arc]) = choice.centre {
            let chainage = COORDINATE.check("the centre's chainage", chainage.0)?;
            let centre = DVec2::new(chainage, COORDINATE.check("the centre's arc", arc.0)?);
            Quad::rectangle(centre - spacing / 2.0, centre + spacing / 2.0)
        } else {
            let extent = format!("{:.2} by {:.2} m", size.x, size.y);
            if size.min_element() < SIDE.min - 1e-9 || size.max_element() > SIDE.max + 1e-9 {
                let cause = format!("the map is {extent}, and a panel's sides are from {} to {} m", SIDE.min, SIDE.max);
                let remedy = "Give the map of one panel, or pick one from it with the option `centre`";
                return Err(Error::new("option_missing", cause, remedy));
            }
            if (size / spacing - 1.0).abs().max_element() > 0.01 {
                warnings.push(format!(
                    "The whole map of {extent} was taken as one panel, though the design has bolts at {} by {} m. \
                     To pick a panel from it, give the option `centre`.",
                    spacing.x, spacing.y
                ));
            }
            Quad::rectangle(map.grid.origin, map.grid.end())
        };
        let specimen = Self::from_outline(crop_map(map, &outline)?, outline, &choice.design, choice.fill)?;
        Ok(Self { warnings: [warnings, specimen.warnings.clone()].concat(), ..specimen })
    }

    /// `map` must come from [`crop_map`].
    pub fn from_outline(mut map: ThicknessMap, outline: Quad, design: &Design, fill: Option<GapFill>) -> Result<Self> {
        let (polygon, mut warnings) = (outline.polygon(), Vec::new());
        let mut gaps = polygon.compute_overlaps(&map.grid);
        gaps.retain(|&(index, _)| map.thickness[index].is_nan());
        let area: f64 = gaps.iter().map(|gap| gap.1).sum();
        if let Some(&(first, _)) = gaps.first() {
            let (DVec2 { x, y }, missing) = (map.grid.centre(first), area / polygon.area());
            let cause = format!("the panel has gaps over {area:.4} m², {:.1} % of it", 100.0 * missing);
            let reject =
                |remedy| Err(Error::new("map_gaps", &cause, remedy).at(format!("chainage {x:.3}, arc {y:.3}")));
            let fill_description = match fill {
                _ if missing > 1.0 - 1e-6 => return reject("Choose a panel that lies on the map"),
                None => return reject("Measure them, or set the option `fill` to bare or nearest"),
                Some(GapFill::Nearest) if missing > 1.0 - MIN_COVERAGE => {
                    return reject("That is too much to guess: measure them, or set the option `fill` to bare");
                }
                Some(GapFill::Nearest) => {
                    let nearest = fill_nearest(&map.thickness);
                    gaps.iter().for_each(|&(index, _)| map.thickness[index] = nearest[index]);
                    "the nearest measured thickness. That is a guess, and may overstate the capacity"
                }
                Some(GapFill::Bare) => "bare rock",
            };
            warnings.push(format!("Gaps over {area:.4} m² of the panel were filled with {fill_description}."));
        }
        let unknown = map.thickness.iter().filter(|t| t.is_nan()).count() as f64 * map.grid.cell_area();
        let is_unfilled = |gap: &&([usize; 2], f64)| map.thickness[gap.0].is_nan();
        let bare_around = SquareMetres(unknown - gaps.iter().filter(is_unfilled).count() as f64 * map.grid.cell_area());
        map.thickness.mapv_inplace(|t| if t.is_nan() { 0.0 } else { t });
        let means = Footprint::new(&polygon, design.band, &map.grid)
            .compute_means(map.thickness.view(), design.support.bond_band());
        let sides = [0, 1, 2, 3].map(|k| Metres(outline.0[k].distance(outline.0[(k + 1) % 4])));
        let rule = Assessment::new(means, PanelShape::new(SquareMetres(polygon.area()), sides), design);
        let filled = fill.filter(|_| !gaps.is_empty()).map(|fill| (fill, SquareMetres(area)));
        Ok(Self { map, outline, design: design.clone(), rule, filled, bare_around, file: None, warnings })
    }
}

/// The cells under `outline`, as gaps where they are outside the map, and the map's cells in the margin around it.
pub(super) fn crop_map(map: &ThicknessMap, outline: &Quad) -> Result<ThicknessMap> {
    let (grid, (low, high)) = (map.grid, outline.polygon().bounds());
    let first = |margin: f64| (grid.to_cell_units(low - margin) + 1e-6).floor();
    let last = |margin: f64| (grid.to_cell_units(high + margin) - 1e-6).ceil();
    let from = first(0.0).min(first(PANEL_MARGIN).max(DVec2::ZERO));
    let to = last(0.0).max(last(PANEL_MARGIN).min(grid.to_cell_units(grid.end()).round()));
    let cropped = Grid::new(grid.origin + from * grid.cell, grid.cell, (to - from).to_array().map(|n| n as usize))?;
    let value = |(i, j)| grid.find_cell(cropped.centre([i, j])).map_or(f64::NAN, |index| map.thickness[index]);
    Ok(ThicknessMap::new(cropped, Array2::from_shape_fn(cropped.shape, value)))
}

/// Fills every gap with the nearest value, by breadth-first search.
pub(super) fn fill_nearest(thickness: &Array2<f64>) -> Array2<f64> {
    let mut filled = thickness.clone();
    let mut queue: VecDeque<_> = thickness.indexed_iter().filter(|cell| !cell.1.is_nan()).map(|cell| cell.0).collect();
    while let Some((i, j)) = queue.pop_front() {
        for next in [(i + 1, j), (i, j + 1), (i.wrapping_sub(1), j), (i, j.wrapping_sub(1))] {
            if filled.get(next).is_some_and(|t| t.is_nan()) {
                filled[next] = filled[(i, j)];
                queue.push_back(next);
            }
        }
    }
    filled
}

shotcrete_core::impl_names!(GapFill, Bare = "bare", Nearest = "nearest");
