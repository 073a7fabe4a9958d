//! A test's load against its deflection.

use glam::DVec2;
use shotcrete_core::error::{Error, Limits, Result};
use shotcrete_core::input::{Column, Table};
use shotcrete_core::units::{Kilonewtons, Millimetres};
use std::path::{Path, PathBuf};

const POINTS: Limits = Limits::new(3.0, 1e7, "");
const PEAK: Limits = Limits::new(0.05, 1000.0, "kN, or name the column load_n if it is in newtons");
const DEFLECTION: Column = Column {
    name: "deflection_mm",
    aliases: &[
        "deflection",
        "netdeflection",
        "midspandeflection",
        "displacement",
        "deformation",
        "nedbøyning",
        "nedböjning",
        "taipuma",
        "durchbiegung",
    ],
    metres_per_unit: 1e-3,
};
const LOAD: Column = Column {
    name: "load_kn",
    aliases: &["loadkn", "forcekn", "load", "force", "lastkn", "kraftkn", "kuormakn", "voimakn"],
    metres_per_unit: 1.0,
};
const NEWTONS: Column = Column {
    name: "load_n",
    aliases: &["loadn", "forcen", "lastn", "kraftn", "kuorman", "voiman"],
    metres_per_unit: 1.0,
};

/// A load-deflection curve, in the order that it was logged.
#[derive(Debug, Clone)]
pub struct Curve {
    /// The deflection in millimetres, which never decreases, and the load in kilonewtons.
    pub(super) points: Vec<DVec2>,
    file: Option<PathBuf>,
}

impl Curve {
    /// From 3 to 10⁷ points. Both may be logged as negative. The peak must be from 0.05 to 1000 kN.
    pub fn new(points: impl IntoIterator<Item = (Millimetres, Kilonewtons)>) -> Result<Self> {
        let mut points = Vec::from_iter(points.into_iter().map(|(deflection, load)| DVec2::new(deflection.0, load.0)));
        POINTS.check("the number of points", points.len() as f64)?;
        if !points.iter().all(|point| point.is_finite()) {
            return Err(Error::new("curve_invalid", "a point of the curve is not finite", "Remove it"));
        }
        let start = points[0].x;
        let larger = |a: DVec2, b: DVec2| DVec2::select(b.abs().cmpge(a.abs()), b, a);
        let extreme = points.iter().map(|point| point.with_x(point.x - start)).fold(DVec2::ZERO, larger);
        PEAK.check("the peak load", extreme.y.abs())?;
        if points[0].y.abs() > extreme.y.abs() / 2.0 {
            let remedy = "Give it from the start of the test, in the order logged";
            return Err(Error::new("curve_invalid", "the curve does not start unloaded", remedy));
        }
        // A gauge jitters, and the final unloading runs backwards. Neither does any work on the specimen.
        let mut max_deflection = 0.0f64;
        for point in &mut points {
            max_deflection = max_deflection.max((point.x - start) * extreme.x.signum());
            *point = DVec2::new(max_deflection, point.y * extreme.y.signum());
        }
        Ok(Self { points, file: None })
    }

    /// Reads a table with the columns `deflection_mm`, and `load_kn` or `load_n`.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let table = Table::open(path, &[DEFLECTION, LOAD, NEWTONS])?;
        let (column, scale) = if table.find_column(&NEWTONS)?.is_some() { (&NEWTONS, 1e-3) } else { (&LOAD, 1.0) };
        let (fields, mut points) = (table.require_columns([&DEFLECTION, column])?, Vec::new());
        table.for_each_row(|row| {
            let [deflection, load] = row.parse_numbers(fields)?;
            points.push((Millimetres(deflection), Kilonewtons(scale * load)));
            POINTS.check("the number of points", POINTS.min.max(points.len() as f64)).map(drop)
        })?;
        Ok(Self { file: Some(path.to_owned()), ..Self::new(points).map_err(|error| error.in_file(path))? })
    }

    /// The greatest load.
    pub fn peak(&self) -> Kilonewtons {
        Kilonewtons(self.points.iter().map(|point| point.y).fold(0.0, f64::max))
    }

    pub(super) fn add_file(&self, error: Error) -> Error {
        self.file.iter().fold(error, |error, file| error.in_file(file))
    }

    pub(super) fn last_point(&self) -> DVec2 {
        self.points[self.points.len() - 1]
    }

    /// The segments, clipped to a range of deflection.
    pub(super) fn clip_segments(&self, from: f64, to: f64) -> impl Iterator<Item = [DVec2; 2]> {
        self.points.array_windows().filter(move |[a, b]| b.x >= from && a.x <= to).map(move |&[a, b]| {
            let at = |x: f64| a.lerp(b, (x - a.x) / (b.x - a.x));
            [if a.x < from { at(from) } else { a }, if b.x > to { at(to) } else { b }]
        })
    }

    /// The work done over a range of deflection, in joules.
    pub(super) fn integrate_work(&self, from: f64, to: f64) -> f64 {
        self.clip_segments(from, to).map(|[a, b]| (b.x - a.x) * (a.y + b.y) / 2.0).sum()
    }
}
