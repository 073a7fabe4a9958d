//! Areas and volumes between the profile and what was scanned.

use super::layout::{CellRay, ProfileRow};
use super::reading::ProfileReading;
use ndarray::ArrayView1;
use std::iter::Sum;

/// Totals over some rows. Areas are on the profile, in m², and volumes are in m³. A gap adds only to `total_area`.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ProfileTotals {
    pub total_area: f64,
    pub measured: f64,
    pub overbreak: f64,
    pub underbreak: f64,
    pub beyond_pay_line: f64,
    /// The minimum and maximum deviation, in metres.
    pub range: Option<[f64; 2]>,
}

impl ProfileTotals {
    /// `size` integrates from the profile along a ray, giving a volume or an area in the section.
    pub fn from_row(
        row: &ProfileRow,
        readings: ArrayView1<ProfileReading>,
        pay_line: f64,
        size: impl Fn(&CellRay, f64) -> f64,
    ) -> Self {
        let cell = |(column, ray): (usize, &CellRay)| match readings[column] {
            ProfileReading::Measured { along, deviation } => {
                let (signed, area) = (size(ray, along.into()), row.cell_area(ray));
                Self {
                    total_area: area,
                    measured: area,
                    overbreak: signed.max(0.0),
                    underbreak: (-signed).max(0.0),
                    beyond_pay_line: (signed - size(ray, ray.distance_to_offset(pay_line))).max(0.0),
                    range: Some([deviation.into(); 2]),
                }
            }
            ProfileReading::Gap(_) => Self { total_area: row.cell_area(ray), ..Self::default() },
            ProfileReading::Excluded => Self::default(),
        };
        row.rays().map(cell).sum()
    }

    /// Returns `None` if nothing was measured, since a zero would read as rock on the profile.
    pub fn if_measured(&self, value: f64) -> Option<f64> {
        self.range.map(|_| value)
    }

    /// The deepest underbreak and the deepest overbreak, in millimetres.
    pub fn max_depths(&self) -> [Option<f64>; 2] {
        [(0, -1e3), (1, 1e3)].map(|(end, factor)| self.range.map(|range| (factor * range[end]).max(0.0) + 0.0))
    }

    pub fn coverage(&self) -> f64 {
        if self.total_area > 0.0 { self.measured / self.total_area } else { 0.0 }
    }
}

impl Sum for ProfileTotals {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |a, b| Self {
            total_area: a.total_area + b.total_area,
            measured: a.measured + b.measured,
            overbreak: a.overbreak + b.overbreak,
            underbreak: a.underbreak + b.underbreak,
            beyond_pay_line: a.beyond_pay_line + b.beyond_pay_line,
            range: a.range.into_iter().chain(b.range).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]),
        })
    }
}

/// The concrete where both the rock and the lining were measured, in m³. The three parts add up to all of it.
#[derive(Debug, Clone, Copy, Default, derive_more::Add, derive_more::Sum)]
pub(crate) struct ConcreteVolumes {
    /// That area, on the profile, in m².
    pub measured: f64,
    /// Up to the required thickness, counted from the finished face.
    pub design: f64,
    /// The rest that lies outside the profile.
    pub overbreak: f64,
    /// The rest that lies inside it.
    pub surplus: f64,
}

impl ConcreteVolumes {
    /// `rock` and `lining` are distances along `ray`; `required` is the thickness in metres.
    pub fn from_cell(row: &ProfileRow, ray: &CellRay, [rock, lining]: [f64; 2], required: f64) -> Self {
        let back = (lining + ray.distance_to_offset(required)).min(rock);
        let between = |from: f64, to: f64| (row.wedge_volume(ray, to) - row.wedge_volume(ray, from)).max(0.0);
        Self {
            measured: row.cell_area(ray),
            design: between(lining, back),
            overbreak: between(back.max(0.0), rock),
            surplus: between(back, rock.min(0.0)),
        }
    }

    pub fn total(&self) -> f64 {
        self.design + self.overbreak + self.surplus
    }
}
