//! Writes all files of a check into one directory, atomically.

use super::check::{tabulate_bolts, tabulate_lots, tabulate_panels, tabulate_respray, tabulate_spacing};
use super::export::{self, Export};
use super::figures::RegionView;
use super::format::{protect_inputs, write_thickness_csv};
use super::page::{OperatorPage, ReportPage};
use super::{profile, project};
use crate::inspection::check::Check;
use crate::inspection::check::stored::{self, RegionsFile};
use crate::inspection::project::Project;
use crate::model::design::Design;
use askama::Template;
use itertools::chain;
use rayon::prelude::*;
use shotcrete_core::error::Result;
use shotcrete_core::output::OutputTransaction;
use shotcrete_core::progress::Progress;
use std::io::Write;
use std::path::Path;

const STORED: [&str; 5] = [stored::THICKNESS, stored::SUMMARY, stored::PLACED_BOLTS, stored::REGIONS, stored::OVERLAP];
const TABLES: [&str; 5] = ["panels.csv", "lots.csv", "respray.csv", "bolt-spacing.csv", "panels.xlsx"];
const PAGES: [&str; 3] = ["thickness.png", "report.html", "operator.html"];
const POINT_CLOUD: &str = "thickness.laz";

/// Checks that results can be written to `directory`, and leaves it unchanged. Call it before a long job.
pub fn probe_folder(directory: impl AsRef<Path>) -> Result<()> {
    OutputTransaction::begin(directory.as_ref()).map(drop)
}

impl Check {
    /// Writes `report.html`, `operator.html` (the screen for the spraying rig), `summary.json`, the map as
    /// `thickness.csv`, `.laz` and `.png`, and the tables `panels.csv`, `lots.csv`, `respray.csv` and `panels.xlsx`
    /// into `directory`, with `placed-bolts.csv` and `bolt-spacing.csv` if there are bolts. `regions.json`, and
    /// `overlap.csv` if regions meet, serve a later check or merge of the map.
    ///
    /// An earlier result in `directory`, with its exports, is replaced atomically.
    pub fn write(&self, directory: impl AsRef<Path>, progress: &dyn Progress) -> Result<()> {
        self.write_with(directory, &[], progress)
    }

    /// As [`write`](Self::write), plus the files of `exports`.
    pub fn write_with(&self, directory: impl AsRef<Path>, exports: &[Export], progress: &dyn Progress) -> Result<()> {
        let directory = directory.as_ref();
        let optional = [export::list_replaced_files(directory, exports), project::list_round_pages(directory)].concat();
        let optional = optional.iter().map(String::as_str);
        let names: Vec<_> = chain!(STORED, TABLES, PAGES, [POINT_CLOUD], profile::FILES, optional).collect();
        protect_inputs(self.diagnostics.inputs.iter().map(|input| input.path.as_path()), directory, &names)?;
        progress.begin("Writing the results", self.maps().map(|(_, map)| map.shape()[0] as u64).sum());
        let mut output = OutputTransaction::begin(directory)?;
        output.remove_on_commit(&names);
        // No group keeps all cores busy, so they run in parallel.
        let write_others =
            || rayon::join(|| self.write_maps(&output, progress), || self.write_tables(&output, exports));
        let (pages, (maps, tables)) = rayon::join(|| self.write_pages(&output), write_others);
        maps.and(tables).and(pages)?;
        progress.check_cancelled()?;
        output.commit()
    }

    fn write_maps(&self, output: &OutputTransaction, progress: &dyn Progress) -> Result<()> {
        output.write(POINT_CLOUD, |file| export::laz(self, file))?;
        output.write(stored::THICKNESS, |file| write_thickness_csv(self.maps(), file, progress))?;
        let with_seams = self.assessment.regions.par_iter().filter(|_| self.assessment.regions.len() > 1);
        let overlaps: Vec<_> = with_seams.map(|assessed| (assessed.region.number, assessed.overlap())).collect();
        let cells = overlaps.iter().map(|(_, map)| map.measured_values().count()).sum();
        if cells > 0 {
            let maps = overlaps.iter().map(|(number, map)| (*number, map.as_ref()));
            output.write(stored::OVERLAP, |file| write_thickness_csv(maps, file, &()))?;
        }
        output.write(stored::REGIONS, |file| Ok(serde_json::to_writer(file, &RegionsFile::from_check(self, cells))?))
    }

    fn write_tables(&self, output: &OutputTransaction, exports: &[Export]) -> Result<()> {
        let [.., spacing, workbook] = TABLES;
        let tables = [tabulate_panels(self), tabulate_lots(self), tabulate_respray(self)];
        TABLES.iter().zip(&tables).try_for_each(|(name, table)| output.write(name, |file| table.write_csv(file)))?;
        let worksheets: Vec<_> = ["Panels", "Lots", "Respray"].into_iter().zip(&tables).collect();
        output.write(workbook, |file| export::workbook(self, &worksheets, file))?;
        if let Some(bolts) = &self.assessment.bolts {
            output.write(stored::PLACED_BOLTS, |file| tabulate_bolts(bolts).write_csv(file))?;
            output.write(spacing, |file| tabulate_spacing(self).write_csv(file))?;
        }
        output.write(stored::SUMMARY, |file| writeln!(file, "{}", self.to_json()))?;
        self.profile().map_or(Ok(()), |profile| profile.write_files(output))?;
        exports.iter().try_for_each(|&format| export::write(self, format, output))
    }

    fn write_pages(&self, output: &OutputTransaction) -> Result<()> {
        let ([image, report, operator], views) = (PAGES, RegionView::build_all(self));
        let page = ReportPage::new(self, &views)?;
        output.write(image, |file| file.write_all(&page.maps.png))?;
        output.write(report, |file| page.write_into(file))?;
        output.write(operator, |file| OperatorPage::new(self, &views).write_into(file))?;
        project::write_pages(self, output)
    }
}

impl Project {
    /// As [`check`](Self::check), and also renders a report of each round, which [`Check::write`] saves with the whole.
    pub fn report(&self, design: Option<&Design>, progress: &dyn Progress) -> Result<Check> {
        let render_page = |check: &Check| Ok(Some(ReportPage::new(check, &RegionView::build_all(check))?.to_string()));
        self.check_with(design, &render_page, progress)
    }
}
