//! Drawings as DXF R12, which every CAD program and most rigs read.
//!
//! The `dxf` crate is not used for writing, since it cannot stream. It holds all entities and then all their group
//! codes in memory, and the cross-sections of a kilometre have about a million vertices.

use crate::inspection::qa::ResprayPlan;
use glam::DVec3;
use std::io::{self, Write};

/// In metres.
const TEXT_HEIGHT: f64 = 0.15;
/// The flags of a polyline and of its vertices.
const CLOSED: u32 = 1;
const POLYLINE_3D: u32 = 8;
const VERTEX_3D: u32 = 32;

/// The groups of a point whose x has the group code `code`.
fn format_point(code: u32, point: DVec3) -> String {
    format!("{code}\n{:.4}\n{}\n{:.4}\n{}\n{:.4}", point.x, code + 10, point.y, code + 20, point.z)
}

/// A drawing that is being written.
pub(in crate::report) struct DxfWriter<W>(W);

impl<W: Write> DxfWriter<W> {
    /// It opens with a view of the box round `points`.
    pub fn begin(mut file: W, title: &str, points: impl Iterator<Item = DVec3>) -> io::Result<Self> {
        writeln!(file, "999\n{title}\n0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009")?;
        if let Some((low, high)) = points.map(|point| (point, point)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))) {
            writeln!(file, "9\n$EXTMIN\n{}\n9\n$EXTMAX\n{}", format_point(10, low), format_point(10, high))?;
        }
        writeln!(file, "0\nENDSEC\n0\nSECTION\n2\nENTITIES")?;
        Ok(Self(file))
    }

    /// A closed polyline in space.
    fn write_outline(&mut self, layer: &str, corners: impl Iterator<Item = DVec3>) -> io::Result<()> {
        self.write_polyline(&format!("8\n{layer}"), [CLOSED | POLYLINE_3D, VERTEX_3D], corners)
    }

    /// An open polyline in the plane z = 0. `colour` is an AutoCAD colour index.
    pub fn write_line(&mut self, layer: &str, colour: u8, corners: impl Iterator<Item = DVec3>) -> io::Result<()> {
        self.write_polyline(&format!("8\n{layer}\n62\n{colour}"), [0, 0], corners)
    }

    fn write_polyline(&mut self, style: &str, flags: [u32; 2], corners: impl Iterator<Item = DVec3>) -> io::Result<()> {
        writeln!(self.0, "0\nPOLYLINE\n{style}\n66\n1\n{}\n70\n{}", format_point(10, DVec3::ZERO), flags[0])?;
        for corner in corners {
            writeln!(self.0, "0\nVERTEX\n{style}\n{}\n70\n{}", format_point(10, corner), flags[1])?;
        }
        writeln!(self.0, "0\nSEQEND\n{style}")
    }

    pub fn write_text(&mut self, layer: &str, point: DVec3, height: f64, text: &str) -> io::Result<()> {
        writeln!(self.0, "0\nTEXT\n8\n{layer}\n{}\n40\n{height}\n1\n{text}", format_point(10, point))
    }

    pub fn end(mut self) -> io::Result<()> {
        writeln!(self.0, "0\nENDSEC\n0\nEOF")
    }
}

/// The areas to respray: a closed 3D polyline and a label each.
pub(super) fn write(respray: &ResprayPlan, file: &mut impl Write) -> io::Result<()> {
    let corners = respray.areas.iter().flat_map(|area| area.outline.iter().copied());
    let mut drawing = DxfWriter::begin(file, "Areas to respray, in metres", corners)?;
    for (number, area) in (1..).zip(&respray.areas) {
        let layer = format!("RESPRAY_{}MM", area.depth.0);
        drawing.write_outline(&layer, area.outline.iter().copied())?;
        drawing.write_text(&layer, area.centre, TEXT_HEIGHT, &format!("R{number} +{}", area.depth))?;
    }
    drawing.end()
}
