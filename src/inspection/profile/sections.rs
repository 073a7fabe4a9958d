//! Cross-sections at multiples of the interval, and the totals between them.

use super::layout::CellRay;
use super::reading::ReadingGrid;
use super::{ConcreteVolumes, ProfileCheck, ProfileTotals};
use glam::DVec2;
use itertools::Itertools;

/// The lines of one cross-section, as offset and height. A scanned line breaks at each gap.
pub(crate) struct ProfileSection {
    pub chainage: f64,
    pub profile: Vec<DVec2>,
    pub pay_line: Vec<DVec2>,
    /// Each point comes with the point of the profile that it was measured from, and whether it lies outside that.
    pub rock: Vec<Vec<(DVec2, DVec2, bool)>>,
    /// The parts of the profile at which the rock was not measured.
    pub gaps: Vec<Vec<DVec2>>,
    pub lining: Vec<Vec<DVec2>>,
    pub lining_design: Vec<DVec2>,
    /// With areas in the section, in m², in place of volumes.
    pub areas: ProfileTotals,
    /// The measured fraction of the whole profile.
    pub coverage: f64,
}

/// The chainage range from one cross-section to the next.
pub(crate) struct SectionInterval {
    pub chainage: [f64; 2],
    pub totals: ProfileTotals,
    pub concrete: Option<ConcreteVolumes>,
}

impl SectionInterval {
    /// Returns one `part` of the concrete, or `None` unless both the rock and the lining were measured.
    pub fn get_concrete(&self, part: fn(&ConcreteVolumes) -> f64) -> Option<f64> {
        self.concrete.as_ref().filter(|concrete| concrete.measured > 0.0).map(part)
    }
}

/// Splits `items` into the runs of consecutive `Some` values.
fn split_runs<T>(items: impl Iterator<Item = Option<T>>) -> Vec<Vec<T>> {
    let runs = items.chunk_by(Option::is_some);
    runs.into_iter().filter(|(is_some, _)| *is_some).map(|(_, run)| run.flatten().collect()).collect()
}

impl ProfileCheck {
    /// The rows that begin closest to a multiple of the interval.
    fn find_interval_rows(&self) -> Vec<usize> {
        let (grid, interval) = (&self.layout.grid, self.design.interval.0);
        let multiples = (grid.origin.x / interval).floor() as i64..=(grid.end().x / interval).ceil() as i64;
        let rows = multiples.map(|k| ((k as f64 * interval - grid.origin.x) / grid.cell.x).round());
        rows.filter(|row| (0.0..grid.shape[0] as f64).contains(row)).map(|row| row as usize).dedup().collect()
    }

    /// The rows that have a cross-section. A range shorter than the interval has one at its centre.
    pub(crate) fn find_section_rows(&self) -> Vec<usize> {
        Some(self.find_interval_rows()).filter(|rows| !rows.is_empty()).unwrap_or(vec![self.layout.grid.shape[0] / 2])
    }

    pub(crate) fn build_sections(&self) -> impl Iterator<Item = ProfileSection> {
        self.find_section_rows().into_iter().map(|row| self.build_section(row))
    }

    pub(crate) fn build_section(&self, index: usize) -> ProfileSection {
        let (row, rock) = (self.layout.row(index), &self.rock.surface);
        let along = |surface: &ReadingGrid, column: usize| surface[[index, column]].along();
        let parallel = |distance: &dyn Fn(usize) -> f64| {
            row.rays().map(|(j, ray)| ray.point_at(ray.distance_to_offset(distance(j)))).collect::<Vec<_>>()
        };
        let (lining, lining_design) = self.lining.as_ref().map_or_else(Default::default, |lining| {
            let points = row.rays().map(|(j, ray)| along(&lining.face.surface, j).map(|along| ray.point_at(along)));
            (split_runs(points), parallel(&|j| -f64::from(lining.required[[index, j]])))
        });
        let areas = ProfileTotals::from_row(&row, rock.row(index), self.design.pay_distance(), CellRay::wedge_area);
        let measured = |(j, ray): (usize, &CellRay)| {
            along(rock, j).map(|along| (ray.point_at(along), ray.point_at(0.0), along > 0.0))
        };
        ProfileSection {
            chainage: self.layout.row_start(index),
            profile: row.fan.line.points.clone(),
            pay_line: self.design.pay_line.map_or(Vec::new(), |_| parallel(&|_| self.design.pay_distance())),
            rock: split_runs(row.rays().map(measured)),
            gaps: split_runs(row.rays().map(|(j, ray)| along(rock, j).is_none().then(|| ray.point_at(0.0)))),
            lining,
            lining_design,
            coverage: areas.measured
                / row.rays().map(|(_, ray)| row.cell_area(ray)).sum::<f64>().max(f64::MIN_POSITIVE),
            areas,
        }
    }

    /// The intervals partition the rows.
    pub(crate) fn build_intervals(&self) -> Vec<SectionInterval> {
        let cuts = [0].into_iter().chain(self.find_interval_rows()).chain([self.layout.grid.shape[0]]).dedup();
        let interval = |(start, end): (usize, usize)| SectionInterval {
            chainage: [start, end].map(|row| self.layout.row_start(row)),
            totals: self.rock.row_totals[start..end].iter().copied().sum(),
            concrete: self.lining.as_ref().map(|lining| lining.concrete[start..end].iter().copied().sum()),
        };
        cuts.tuple_windows().map(interval).collect()
    }
}
