//! Results in the formats of the users' other programs.

pub(super) mod dxf;
mod laz;
mod ply;
mod workbook;

pub(super) use laz::write as laz;
pub(super) use workbook::write as workbook;

use super::check::tabulate_panel_cells;
use super::figures::{RegionView, plot_histogram, plot_respray, plot_thickness};
use crate::inspection::check::Check;
use itertools::Itertools;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::map::Cell;
use shotcrete_core::output::OutputTransaction;
use std::path::Path;
use std::str::FromStr;

const PLOTS: [&str; 3] = ["histogram", "variogram", "respray"];

/// Files that a check writes only on request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Export {
    /// `ply`: the map as `thickness.ply`, with scalar fields for CloudCompare.
    Ply,
    /// `dxf`: the outlines of the areas to respray, as `respray.dxf`.
    Dxf,
    /// `plots`: the map, the histogram, the variogram and the respray plan, each as PNG and SVG.
    Plots,
    /// `panel-N`: the cells of the panel with this number, as `panel-N.csv`, for a finite-element model.
    Panel(usize),
}

impl FromStr for Export {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim().to_lowercase().as_str() {
            "ply" => Ok(Self::Ply),
            "dxf" => Ok(Self::Dxf),
            "plots" => Ok(Self::Plots),
            other if let Some(Ok(number)) = other.strip_prefix("panel-").map(str::parse) => Ok(Self::Panel(number)),
            _ => {
                let remedy =
                    "Give ply, dxf, plots, or a panel's number as in panel-12. LAZ and xlsx are always written";
                Err(Error::new("export_unknown", format!("{text:?} is no export"), remedy))
            }
        }
    }
}

fn list_file_names(export: Export) -> Vec<String> {
    match export {
        Export::Ply => vec!["thickness.ply".into()],
        Export::Dxf => vec!["respray.dxf".into()],
        Export::Plots => {
            let both = PLOTS.iter().flat_map(|stem| ["png", "svg"].map(|format| format!("{stem}.{format}")));
            ["thickness.svg".into()].into_iter().chain(both).collect()
        }
        Export::Panel(number) => vec![format!("panel-{number}.csv")],
    }
}

/// Lists the files of the `requested` exports, and any exports of an earlier result in `directory`.
pub(super) fn list_replaced_files(directory: &Path, requested: &[Export]) -> Vec<String> {
    let present =
        directory.read_dir().into_iter().flatten().flatten().filter_map(|entry| entry.file_name().into_string().ok());
    let panels =
        present.filter_map(|name| name.strip_prefix("panel-")?.strip_suffix(".csv")?.parse().ok()).map(Export::Panel);
    let has_result = directory.join("summary.json").exists();
    let earlier = panels.chain([Export::Ply, Export::Dxf, Export::Plots]).filter(|_| has_result);
    earlier.chain(requested.iter().copied()).flat_map(list_file_names).sorted().dedup().collect()
}

pub(super) fn write(check: &Check, export: Export, output: &OutputTransaction) -> Result<()> {
    let name = &list_file_names(export)[0];
    match export {
        Export::Ply => output.write(name, |file| ply::write(check, file)),
        Export::Dxf => output.write(name, |file| dxf::write(&check.review().respray, file)),
        Export::Plots => {
            let regions = RegionView::build_all(check);
            plot_thickness(check, &regions).write_svg(output, name)?;
            let plots = [plot_histogram(check), check.fit().map(|fit| fit.plot()), plot_respray(check, &regions)];
            plots
                .into_iter()
                .zip(PLOTS)
                .filter_map(|(plot, stem)| Some(plot?.write_png_and_svg(output, stem)))
                .collect()
        }
        Export::Panel(number) => {
            let panel = check.panels().get(number.wrapping_sub(1)).ok_or_else(|| {
                let remedy = format!("Give a number from panels.csv, which has {} panels", check.panels().len());
                Error::new("panel_unknown", format!("there is no panel {number} to export"), remedy)
            })?;
            output.write(name, |file| tabulate_panel_cells(check, panel).write_csv(file))
        }
    }
}

/// Thickness and uncertainty as `thickness.csv` rounds them. An unknown uncertainty is NaN.
fn round_scalars(cell: &Cell) -> [f32; 2] {
    let rounded = |value: f64| ((value * 100.0 + 0.5).floor() / 100.0) as f32;
    [rounded(cell.thickness.0), rounded(cell.uncertainty.map_or(f64::NAN, |u| u.0))]
}
