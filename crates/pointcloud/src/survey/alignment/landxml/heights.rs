//! An alignment's grades and vertical curves.

use super::{LandXmlReader, find_children};
use glam::DVec2;
use roxmltree::Node;
use shotcrete_core::error::Result;

impl LandXmlReader<'_> {
    /// The points of vertical intersection, each with the length of its vertical curve before and after.
    pub(super) fn read_grades(&self, alignment: Node) -> Result<Vec<(DVec2, [f64; 2])>> {
        let design = find_children(alignment, "Profile").flat_map(|profile| find_children(profile, "ProfAlign")).next();
        let mut grades = Vec::new();
        for node in design.iter().flat_map(|design| design.children()) {
            let lengths = match node.tag_name().name() {
                "PVI" => [0.0; 2],
                // A circle and a parabola of one length differ by less than a millimetre at a tunnel's grades.
                "ParaCurve" | "CircCurve" => [self.read_length(node, "length")?.abs() / 2.0; 2],
                "UnsymParaCurve" => [self.read_length(node, "lengthIn")?, self.read_length(node, "lengthOut")?],
                _ => continue,
            };
            grades.push((self.read_pair(node)?, lengths));
        }
        grades.dedup_by(|next, previous| next.0.x - previous.0.x < 1e-6);
        Ok(grades)
    }
}

pub(super) fn interpolate_height(grades: &[(DVec2, [f64; 2])], chainage: f64) -> f64 {
    let slope = |k: usize| (grades[k].0.y - grades[k - 1].0.y) / (grades[k].0.x - grades[k - 1].0.x);
    let next = grades.partition_point(|(at, _)| at.x < chainage).clamp(1, grades.len() - 1);
    let curve_offset = |k: usize| {
        let (at, [before, after]) = grades[k];
        let (length, distance) = (if chainage < at.x { before } else { after }, (chainage - at.x).abs());
        let mid_ordinate = || (slope(k + 1) - slope(k)) * before * after / (2.0 * (before + after));
        if k > 0 && k + 1 < grades.len() && distance < length {
            mid_ordinate() * (1.0 - distance / length).powi(2)
        } else {
            0.0
        }
    };
    grades[next].0.y + slope(next) * (chainage - grades[next].0.x) + curve_offset(next - 1) + curve_offset(next)
}
